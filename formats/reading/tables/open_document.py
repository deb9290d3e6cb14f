"""The sheets of an .ods spreadsheet.

Its XML can repeat a cell a billion times in a few bytes. So a sheet is kept as the runs that the file states, and is
spread out only once its size has been checked.
"""

import datetime
import re
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple
from xml.parsers import expat

from .table import cell_text

_OFFICE = "urn:oasis:names:tc:opendocument:xmlns:office:1.0 "
_STYLE = "urn:oasis:names:tc:opendocument:xmlns:style:1.0 "
_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_TEXT = "urn:oasis:names:tc:opendocument:xmlns:text:1.0 "
_CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 "
_DRAW = "urn:oasis:names:tc:opendocument:xmlns:drawing:1.0 "

_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_PARAGRAPHS = (_TEXT + "p", _TEXT + "h")
_BLANKS = (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break")
# These may hold texts and tables that are no cells of a sheet.
_ASIDES = (_OFFICE + "annotation", _TABLE + "dde-links", _TABLE + "tracked-changes", _TABLE + "shapes")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_MOST_BLANKS = 100  # in a run of them inside a cell

Place = tuple[int, int]  # a row and a column, from 0


class EqualCells(NamedTuple):
    """Equal cells side by side."""

    left: int
    length: int
    text: str


@dataclass
class OpenSheet:
    """Rows and columns count from 0.

    Attributes
    ----------
    height, width
        How far its values reach.
    stated, characters
        The number of cells with a value that the file spells out, and the length of all texts once spread out.
    blocks
        Each range of equal rows that holds a value, with its runs.
    merged
        The first and the last cell of each merged area.
    """

    name: str
    is_visible: bool
    height: int = 0
    width: int = 0
    stated: int = 0
    characters: int = 0
    blocks: list[tuple[range, list[EqualCells]]] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    uncomputed_row: int | None = None

    def cells(self) -> list[list[str]]:
        rows = [[""] * self.width for _ in range(self.height)]
        for numbers, runs in self.blocks:
            first = rows[numbers[0]]
            for left, length, text in runs:
                first[left : left + length] = [text] * length
            for number in numbers[1:]:
                rows[number][:] = first
        return rows


def sheets_of(content: IO[bytes]) -> list[OpenSheet]:
    """Read a spreadsheet's content.xml. Raise ValueError or ExpatError if it is damaged."""
    reader = _SheetReader()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler = reader.start
    parser.EndElementHandler = reader.end
    parser.CharacterDataHandler = reader.characters
    parser.EntityDeclHandler = _refuse_entity
    parser.ParseFile(content)
    return reader.sheets


def _refuse_entity(*_: Any) -> None:
    raise ValueError("it declares an XML entity")


class _SheetReader:
    """Follows the parser's events, and collects the sheets."""

    def __init__(self) -> None:
        self.sheets: list[OpenSheet] = []
        self._style: str | None = None
        self._hidden_styles: set[str | None] = set()
        self._depth_aside = 0
        self._rows = range(0)
        self._declared_columns = 0
        self._column = 0
        self._runs: list[EqualCells] = []
        self._cell: dict[str, str] | None = None
        self._pieces: list[str] = []
        self._in_paragraph = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth_aside or tag in _ASIDES or tag.startswith(_DRAW):
            self._depth_aside += 1
        elif self._cell is not None:
            self._start_in_cell(tag, attributes)
        elif tag in _CELLS:
            self._cell = attributes
            self._pieces = []
        elif tag == _TABLE + "table-row":
            self._rows = range(self._rows.stop, self._rows.stop + _count(attributes, "number-rows-repeated"))
            self._column = 0
            self._runs = []
            if _is_hidden(attributes):
                self.sheets[-1].hidden_rows.append(self._rows)
        elif tag == _TABLE + "table-column":
            left = self._declared_columns
            self._declared_columns += _count(attributes, "number-columns-repeated")
            if _is_hidden(attributes):
                self.sheets[-1].hidden_columns.append(range(left, self._declared_columns))
        elif tag == _TABLE + "table":
            is_visible = attributes.get(_TABLE + "style-name", "") not in self._hidden_styles
            self.sheets.append(OpenSheet(attributes.get(_TABLE + "name", f"Sheet{len(self.sheets) + 1}"), is_visible))
            self._rows = range(0)
            self._declared_columns = 0
        elif tag == _STYLE + "style":
            self._style = attributes.get(_STYLE + "name")
        elif tag == _STYLE + "table-properties" and attributes.get(_TABLE + "display") == "false":
            self._hidden_styles.add(self._style)

    def characters(self, text: str) -> None:
        if self._in_paragraph and not self._depth_aside:
            self._pieces.append(text)

    def end(self, tag: str) -> None:
        if self._depth_aside:
            self._depth_aside -= 1
        elif tag in _PARAGRAPHS:
            self._in_paragraph = False
        elif tag in _CELLS and self._cell is not None:
            self._add_cell(self._cell)
            self._cell = None
        elif tag == _TABLE + "table-row" and self._runs:
            sheet = self.sheets[-1]
            sheet.blocks.append((self._rows, self._runs))
            sheet.height = self._rows.stop
            sheet.width = max(sheet.width, self._runs[-1].left + self._runs[-1].length)
            sheet.stated += len(self._runs)
            repeats = self._rows.stop - self._rows.start
            sheet.characters += repeats * sum(run.length * len(run.text) for run in self._runs)

    def _start_in_cell(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _PARAGRAPHS:
            self._in_paragraph = True
            self._pieces += ["\n"] if self._pieces else [""]
        elif tag in _BLANKS:
            self._pieces.append(" " * min(int(attributes.get(_TEXT + "c", 1)), _MOST_BLANKS))
        elif tag == _TABLE + "table":
            self._depth_aside = 1

    def _add_cell(self, attributes: dict[str, str]) -> None:
        sheet = self.sheets[-1]
        top = self._rows.start
        left = self._column
        self._column += _count(attributes, "number-columns-repeated")
        has_result = self._pieces or _OFFICE + "value-type" in attributes
        if _TABLE + "formula" in attributes and not has_result and sheet.uncomputed_row is None:
            sheet.uncomputed_row = top
        if text := cell_text(_value(attributes, "".join(self._pieces))):
            self._runs.append(EqualCells(left, self._column - left, text))
        bottom = top + _count(attributes, "number-rows-spanned") - 1
        right = left + _count(attributes, "number-columns-spanned") - 1
        if (bottom, right) != (top, left):
            sheet.merged.append(((top, left), (bottom, right)))


def _count(attributes: dict[str, str], name: str) -> int:
    count = int(attributes.get(_TABLE + name, 1))
    if count < 1:
        raise ValueError(f"its {name} is {count}")
    return count


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get(_TABLE + "visibility", "visible") != "visible"


def _value(attributes: dict[str, str], shown: str) -> Any:
    """What a cell holds. That is its stored value, and not the rounded one that it shows."""
    if attributes.get(_CALC + "value-type") == "error":
        return shown or "#ERROR"
    if (number := attributes.get(_OFFICE + "value")) is not None:
        return float(number)
    if (truth := attributes.get(_OFFICE + "boolean-value")) is not None:
        return truth.lower() in ("true", "1")
    if (day := attributes.get(_OFFICE + "date-value")) is not None:
        return day.replace("T", " ")
    if found := _DURATION.fullmatch(attributes.get(_OFFICE + "time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        duration = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        return -duration if found[1] else duration
    return attributes.get(_OFFICE + "string-value") or shown  # some programs leave an error's stored text empty
