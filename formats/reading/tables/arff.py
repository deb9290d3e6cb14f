"""ARFF, the table format of Weka, OpenML and ASlib: a line for each column, and then rows with commas."""

import re
from collections.abc import Iterator

from ..context import Context
from ..source import numbered_lines
from .table import Table, rectangular

_GLANCE = 100_000  # characters in which the first declaration is sought
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_START = re.compile(r"(?:\s*+%.*+)*+\s*+@(?:relation|attribute)\b", re.IGNORECASE)
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.IGNORECASE)
_CELL = re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,]*+)\s*+(,|$)""")
_ESCAPED = re.compile(r"\\(.)")
_BLANKS = {"n": " ", "r": " ", "t": " "}  # what the escapes of these letters become
_MISSING = "?"


def recognises(text: str) -> bool:
    return bool(_START.match(text[:_GLANCE]))


def table_from_arff(text: str, context: Context) -> Table:
    """Read the attributes' names as the header, and a `?` as an empty cell."""
    context.refuse("an ARFF file", "header_row", "delimiter")
    numbered = (line for line in numbered_lines(text) if not line[1].startswith("%"))
    header, header_line = _declarations(numbered, context)
    rows = [header]
    lines = [header_line]
    for number, line in numbered:
        row = _cells(line, number, context)
        if len(row) != len(header):
            raise context.error(f"the row has {len(row)} values, but there are {len(header)} attributes", number)
        if any(row):
            rows.append(row)
            lines.append(number)
    table = rectangular(rows, lines, context)
    table.has_header = True
    return table


def _declarations(numbered: Iterator[tuple[int, str]], context: Context) -> tuple[list[str], int]:
    """Take the lines up to `@data`. Return the attributes' names, and the number of that line."""
    names: list[str] = []
    for number, line in numbered:
        if line.lower().startswith("@data") and names:
            return names, number
        if attribute := _ATTRIBUTE.fullmatch(line):
            if attribute[2].lower().startswith("relational"):
                raise context.error("a relational attribute holds a table of its own, which cannot be read", number)
            names.append(_unquoted(attribute[1]))
        elif not line.lower().startswith("@relation"):
            raise context.error(f"expected an @attribute, or @data after them, but found {line[:60]!r}", number)
    raise context.error("the ARFF file has no line @data")


def _cells(line: str, number: int, context: Context) -> list[str]:
    if line.startswith("{"):
        raise context.error("sparse ARFF rows cannot be read; save the file with all values of each row", number)
    if "'" not in line and '"' not in line:
        return [_unquoted(cell.strip()) for cell in line.split(",")]
    cells = []
    start = 0
    while found := _CELL.match(line, start):
        cells.append(_unquoted(found[1].strip()))
        if not found[2]:
            return cells
        start = found.end()
    raise context.error("a quote is opened and not closed, or text follows it", number)


def _unquoted(cell: str) -> str:
    if not cell.startswith(("'", '"')):
        return "" if cell == _MISSING else cell
    return _ESCAPED.sub(lambda escape: _BLANKS.get(escape[1], escape[1]), cell[1:-1]).strip()
