"""Tables in LaTeX: `tabular` and its relatives, or bare rows of `a & b \\\\`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

from ....runtime.errors import listing
from ..context import Context
from .latex_text import Rendered, render, settle_marks
from .spans import CellGrid, Span

_WITH_WIDTH = ("tabular*", "tabularx", "tabulary", "xltabular")  # these state it before their columns
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{(tabular[*xy]?|longtable|xltabular)\}")
_FLOAT = re.compile(r"\\(?:begin|end)\s*\{(?:sideways|wrap|sub)?table\*?\}")
_CAPTION = re.compile(r"\\caption(?:of\{table\})?\*?\s*(?:\[[^\]]*\])?\s*(?=\{)")
_BARE_ROW = re.compile(r"\\\\\s*(?:\[[^\]]*\]|\\[a-z]*(?:line|rule).*)?\s*$")
_STRUCTURE = re.compile(
    r"(?P<row>(?:\\\\\*?|\\tabularnewline\b)(?:\s*\[\s*-?[\d.]+[^\]\n]*\])?)"
    r"|\\end(?P<part>firsthead|head|foot|lastfoot)\b|(?P<open>\{|\\begin\b)|(?P<close>\}|\\end\b)|\\.|&"
)
_LOST_PERCENT = "\x03"  # left where a percent sign after a digit hid the rest of a row
_MOST_COLUMNS = 10_000


class _Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class LatexTable:
    """A table's source, from the line of its `\\begin`. The environment is empty for bare rows."""

    line: int
    source: str
    title: str
    environment: str = ""
    is_closed: bool = True

    def grid(self, context: Context) -> CellGrid:
        if not self.is_closed:
            raise context.error(f"\\begin{{{self.environment}}} has no \\end", self.line)
        if _LOST_PERCENT in self.source:
            line = self.line + self.source.count("\n", 0, self.source.index(_LOST_PERCENT))
            raise context.error("a % starts a comment, which hides the rest of the row; write \\% instead", line)
        start, width = self._columns(context)
        rows = _rows(self.source[start:], self.line + self.source.count("\n", 0, start), context)
        cells = [_placed(row, context) for row in rows]
        width = width or mode([len(row) for row in cells if len(row) > 1] or [1])
        for row, placed in zip(rows, cells, strict=True):
            if any(cell.text.strip() for cell in placed[width:]):
                raise context.error(f"the row has {len(placed)} cells, but the table has {width} columns", row.line)
        _notice_macros([cell for row in cells for cell in row], context)
        texts = settle_marks([[cell.text for cell in row] + [""] * (width - len(row)) for row in cells])
        title = settle_marks([[render(self.title).text]])[0][0]
        return CellGrid(texts, [row.line for row in rows], title, list(_spans(cells, texts)))

    def _columns(self, context: Context) -> tuple[int, int]:
        """Where the rows start, and how many columns are declared."""
        end, declared = 0, ""
        if not self.environment:
            return 0, 0
        for _ in range(2 if self.environment in _WITH_WIDTH else 1):
            opening = re.compile(r"\s*(?:\[\w*\]\s*)?(?=\{)").match(self.source, end)
            end = _group_end(self.source, opening.end()) if opening else 0
            if not (opening and end):
                raise context.error(f"\\begin{{{self.environment}}} lacks its list of columns", self.line)
            declared = self.source[opening.end() + 1 : end - 1]
        return end, _count_columns(declared)


def find_tables(text: str) -> list[LatexTable]:
    if "\\" not in text:
        return []
    text = re.sub(r"\\.|%.*", _without_comment, text)
    tables, depth, previous_end = [], 0, 0
    for found in _ENVIRONMENT.finditer(text):
        if found[1] == "begin":
            if depth == 0:
                opening, line = found, text.count("\n", 0, found.end()) + 1
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                title = _caption(text, previous_end, found.start())
                tables.append(LatexTable(line, text[opening.end() : found.start()], title, opening[2]))
                previous_end = found.end()
    if depth:
        tables.append(LatexTable(line, "", "", opening[2], is_closed=False))
    return tables or _bare_rows(text)


def _without_comment(found: re.Match[str]) -> str:
    if found[0].startswith("\\"):
        return found[0]
    after_digit = found.string[found.start() - 1 : found.start()].isdigit()
    return _LOST_PERCENT if after_digit and ("&" in found[0] or "\\\\" in found[0]) else ""


def _bare_rows(text: str) -> list[LatexTable]:
    lines = text.split("\n")
    rows = [at for at, line in enumerate(lines) if re.search(r"(?<!\\)&", line)]
    ended = sum(bool(_BARE_ROW.search(lines[at])) for at in rows)
    if len(rows) < 2 or 2 * ended < len(rows):
        return []
    above = "\n".join(lines[: rows[0]])
    title = _caption(text, 0, len(text)) or ("" if "\\" in above else above)
    return [LatexTable(rows[0] + 1, "\n".join(lines[rows[0] : rows[-1] + 1]), title)]


def _caption(text: str, start: int, end: int) -> str:
    """The caption of the table that ends at `end`, which in a float may also stand below it."""
    for edge in _FLOAT.finditer(text, start):
        if edge.start() > end:
            end = edge.start() if edge[0].startswith("\\end") else end
            break
        start = edge.end()
    found = _CAPTION.search(text, start, end)
    return text[found.end() : _group_end(text, found.end())] if found else ""


def _group_end(text: str, start: int) -> int:
    """The place after the brace that closes the one at `start`, or 0."""
    depth = 0
    for found in re.compile(r"\\.|[{}]").finditer(text, start):
        depth += (found[0] == "{") - (found[0] == "}")
        if depth == 0:
            return found.end()
    return 0


def _count_columns(declared: str, depth: int = 0) -> int:
    """One for each letter outside braces, with `*{3}{c}` as three."""
    count = at = 0
    while found := re.compile(r"\*\s*\{?\s*(\d{1,5})\s*\}?\s*|\[[^\]]*\]|\\[a-zA-Z]+|[{a-zA-Z]").search(declared, at):
        at = found.end()
        if found[0] == "{":
            at = _group_end(declared, found.start()) or len(declared)
        elif found[1] and depth < 3:
            end = (_group_end(declared, at) if declared.startswith("{", at) else 0) or at + 1
            count += int(found[1]) * _count_columns(declared[at:end].removeprefix("{"), depth + 1)
            at = end
        elif found[0].isalpha():
            count += 1
    return min(count, _MOST_COLUMNS)


def _rows(source: str, line: int, context: Context) -> list[_Row]:
    """Split at `&` and `\\\\` outside braces. A long table's repeated head and its feet are left out."""
    head: list[_Row] | None = None
    rows: list[_Row] = []
    cells: list[str] = []
    start = depth = 0
    row_line = line
    for found in _STRUCTURE.finditer(source + " \\\\"):
        depth += bool(found["open"]) - bool(found["close"])
        if depth < 0:
            raise context.error("a brace is closed and was not opened", line + source.count("\n", start, found.end()))
        if depth or not (found[0] == "&" or found["row"] or found["part"]):
            continue
        cell = source[start : found.start()]
        if not cells:  # a row is placed by its first &, as rules come before it
            row_line = line + cell.count("\n")
        cells.append(cell)
        line += source.count("\n", start, found.end())
        start = found.end()
        if found[0] != "&":
            rows.append(_Row(row_line, cells))
            cells = []
        if found["part"]:
            if found["part"] == "firsthead" or (found["part"] == "head" and head is None):
                head = rows
            rows = []
    if depth:
        raise context.error("a brace is opened and not closed", line + source.count("\n", start, start + 1))
    return (head or []) + rows


def _placed(row: _Row, context: Context) -> list[Rendered]:
    """One cell for each column."""
    placed = []
    for cell in map(render, row.cells):
        if not re.fullmatch(r" *[1-9]\d{0,2} *", cell.columns) or not re.fullmatch(r" *-?\d{1,4}(\.\d*)? *", cell.rows):
            raise context.error("\\multicolumn and \\multirow need the number of cells that they span", row.line)
        placed += [cell, *(Rendered() for _ in range(int(cell.columns) - 1))]
    return placed


def _spans(cells: list[list[Rendered]], texts: list[list[str]]) -> Iterator[Span]:
    for at, row in enumerate(cells):
        for column, cell in enumerate(row):
            height, width = int(float(cell.rows)), int(cell.columns)
            step, last = (1 if height > 0 else -1), at  # a negative height reaches upwards
            while abs(last - at) + 1 < abs(height) and 0 <= last + step < len(texts):
                if any(texts[last + step][column : column + width]):
                    break
                last += step
            if last != at or width > 1:
                columns = range(column, column + width)
                yield Span(texts[at][column], range(min(at, last), max(at, last) + 1), columns)


def _notice_macros(cells: list[Rendered], context: Context) -> None:
    if unwrapped := sorted({name for cell in cells for name in cell.unwrapped}):
        context.notice(f"unknown macros were taken for emphasis, and their argument read: {listing(unwrapped)}")
    if unknown := sorted({name for cell in cells for name in cell.unknown}):
        context.notice(f"unknown macros were left in their cells: {listing(unknown)}")
