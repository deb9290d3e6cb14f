"""One sheet of an .xlsx or .ods workbook."""

import datetime
import io
import posixpath
import re
import zipfile
from functools import lru_cache
from itertools import groupby
from typing import Any

from ....runtime.errors import InputError, listing
from ....runtime.wording import option
from ..context import Context
from ..source import check_size
from .cell_limit import check_cells
from .open_document import sheets_of
from .sheet_xml import SheetXml, column_letters
from .spans import CellGrid, Span
from .table import Table, cell_text, table_from_grid

_GLANCE = 2**20  # bytes of a sheet that show whether it holds a table
# calamine keeps 32 bytes for every cell up to the last filled one, and ends the process if it cannot get them.
_MOST_EMPTY_CELLS = 16_000_000
_MOST_NAMED = 10  # runs of hidden rows or columns in a notice
_UNCOMPUTED = "a formula has no stored value; open the workbook and save it again"
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def table_from_workbook(content: bytes, context: Context) -> Table:
    try:
        grid = _read_grid(content, context)
    except InputError, MemoryError:
        raise
    except BaseException as error:
        # The parsers raise many kinds of errors, and a panic in Rust is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise context.error(f"the workbook is damaged: {type(error).__name__}: {error}") from None
    return table_from_grid(grid, context)


def _read_grid(content: bytes, context: Context) -> CellGrid:
    from python_calamine import CalamineWorkbook

    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(sum(member.file_size for member in archive.infolist()), "unpacked, the workbook is", context)
    if "xl/workbook.xml" not in archive.namelist():
        return _read_open_document(archive, context)
    _check_string_count(archive)
    name, path = _choose_from_archive(archive, context)
    context.report(f"reading the sheet {name!r}")
    xml = SheetXml(archive.read(path))
    _check_extent(*xml.extent(), context)
    if line := xml.uncomputed_row():
        raise context.error(_UNCOMPUTED, line)
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name, load_merged_cells=True)
    rows = _cells(sheet)
    for line, column, error in xml.errors():  # calamine gives them as empty
        rows[line - 1][column - 1] = error
    if not rows:
        raise context.error(f"the sheet {name!r} is empty")
    _notice_hidden(xml.hidden_rows(), xml.hidden_columns(len(rows[0])), rows, context)
    return CellGrid(rows, list(range(1, len(rows) + 1)), spans=_spans(sheet.merged_cell_ranges or [], rows))


def _read_open_document(archive: zipfile.ZipFile, context: Context) -> CellGrid:
    with archive.open("content.xml") as content:
        sheets = sheets_of(content)
    by_name = {sheet.name: sheet for sheet in sheets}
    if len(by_name) < len(sheets):
        raise ValueError("two sheets have the same name")
    filled = {sheet.name: sheet.width > 1 for sheet in sheets if sheet.is_visible and sheet.height}
    sheet = by_name[_choose_sheet(list(by_name), filled, context)]
    _check_extent(sheet.height, sheet.width, sheet.stated, context)
    check_size(sheet.characters, "with its repeated cells, the sheet is", context)
    if sheet.uncomputed_row is not None:
        raise context.error(_UNCOMPUTED, sheet.uncomputed_row + 1)
    if not (rows := sheet.cells()):
        raise context.error(f"the sheet {sheet.name!r} is empty")
    hidden_rows = [row + 1 for run in sheet.hidden_rows for row in range(run.start, min(run.stop, sheet.height))]
    hidden_columns = [at + 1 for run in sheet.hidden_columns for at in range(run.start, min(run.stop, sheet.width))]
    _notice_hidden(hidden_rows, hidden_columns, rows, context)
    return CellGrid(rows, list(range(1, len(rows) + 1)), spans=_spans(sheet.merged, rows))


def _cells(sheet: Any) -> list[list[str]]:
    text = lru_cache(maxsize=2**16, typed=True)(_text)  # also lets equal cells share one string
    rows: list[Any] = sheet.to_python(skip_empty_area=False)
    for index, row in enumerate(rows):
        rows[index] = list(map(text, row))
    return rows


def _check_string_count(archive: zipfile.ZipFile) -> None:
    """calamine reserves room for as many shared strings as the workbook states."""
    for member in archive.infolist():
        if member.filename.lower().endswith("sharedstrings.xml"):
            with archive.open(member) as file:
                stated = re.search(rb"""uniqueCount\s*=\s*["'](\d+)""", file.read(_GLANCE))
            if stated and int(stated[1]) > max(member.file_size, _GLANCE):
                raise ValueError("it states more strings than it holds")


def _sheets(archive: zipfile.ZipFile) -> list[tuple[str, str, bool]]:
    """Each sheet's name, its path in the archive, and whether it is visible."""
    from defusedxml.ElementTree import fromstring

    members = {name.lower(): name for name in archive.namelist()}
    targets = {link.get("Id"): link.get("Target") for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
    sheets = []
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        sheets.append((sheet.attrib["name"], members[path.lower()], sheet.get("state", "visible") == "visible"))
    return sheets


def _choose_from_archive(archive: zipfile.ZipFile, context: Context) -> tuple[str, str]:
    sheets, filled = _sheets(archive), {}
    paths = {name: path for name, path, _ in sheets}
    if len(paths) < len(sheets):
        raise ValueError("two sheets have the same name")
    for name, path, is_visible in sheets if context.sheet is None else ():
        with archive.open(path) as file:
            start = SheetXml(file.read(_GLANCE))
        if is_visible and (start.extent()[0] or archive.getinfo(path).file_size > _GLANCE):
            filled[name] = start.has_two_columns()
    name = _choose_sheet(list(paths), filled, context)
    return name, paths[name]


def _choose_sheet(names: list[str], filled: dict[str, bool], context: Context) -> str:
    """`filled` has the visible sheets with any value, and whether each has two columns."""
    if context.sheet is not None:
        if context.sheet not in names:
            cause = f"there is no sheet {context.sheet!r}, only {listing(names)}"
            raise context.question(cause, [{"sheet": name} for name in names])
        return context.sheet
    if not (tables := [name for name in filled if filled[name]] or list(filled)):
        raise context.error("it is empty")
    if len(tables) > 1:
        cause = f"choose one of the sheets {listing(filled, 30)} with {option('sheet')}"
        raise context.question(cause, [{"sheet": name} for name in tables])
    if len(filled) > 1:
        context.notice(f"read the sheet {tables[0]!r}, the only one with a table; --sheet chooses another")
    return tables[0]


def _check_extent(height: int, width: int, filled: int, context: Context) -> None:
    if height * width - filled > _MOST_EMPTY_CELLS:
        raise context.error(
            f"the sheet reaches to row {height:,} and column {column_letters(width)}, but is nearly empty; "
            "delete the stray cells, or copy the table to a new sheet"
        )
    check_cells(height * width, context)


def _text(value: Any) -> str:
    # Under a format of hours and minutes, a time of 24 hours or more arrives as a day in January 1900.
    if isinstance(value, datetime.date) and (value.year, value.month) == (1900, 1):
        value = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    return cell_text(value)


def _spans(merged: list[tuple[tuple[int, int], tuple[int, int]]], rows: list[list[str]]) -> list[Span]:
    height, width = len(rows), len(rows[0])
    spans = [
        Span(rows[top][left], range(top, min(bottom + 1, height)), range(left, min(right + 1, width)))
        for (top, left), (bottom, right) in merged
        if top < height and left < width
    ]
    if sum(len(span.rows) * len(span.columns) for span in spans) > 2 * height * width:
        raise ValueError("its merged cells overlap")
    return spans


def _notice_hidden(hidden_rows: list[int], hidden_columns: list[int], rows: list[list[str]], context: Context) -> None:
    """Name those that hold anything. They count from 1."""
    lines = [line for line in hidden_rows if 0 < line <= len(rows) and any(rows[line - 1])]
    columns = [column for column in hidden_columns if any(row[column - 1] for row in rows)]
    for kind, numbers, label in (("rows", lines, str), ("columns", columns, column_letters)):
        names = []
        for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
            run = [label(number) for _, number in pairs]
            names.append(run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}")
        if names:
            more = " and more" if len(names) > _MOST_NAMED else ""
            context.notice(f"hidden {kind} were read like the others: {', '.join(names[:_MOST_NAMED])}{more}")
