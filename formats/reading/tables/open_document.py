"""How far the sheets of an .ods spreadsheet reach, and which of their cells are merged."""

import re
from dataclasses import dataclass, field

_TAG = re.compile(rb"<(?:\w+:)?(table|table-row|table-cell|covered-table-cell)(?=[\s/>])((?:[^>\"]|\"[^\"]*\")*)>")
_NUMBER = re.compile(rb"""number-(\w+-\w+)\s*=\s*["'](\d{1,18})""")


@dataclass
class Extent:
    """Of a sheet's values. Its XML can repeat a cell a billion times in a few bytes, so this comes first."""

    height: int = 0
    width: int = 0
    stated: int = 0
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)  # first and last cell


def extents(xml: bytes) -> list[Extent]:
    sheets, row, rows, column = [], 0, 0, 0
    for found in _TAG.finditer(xml):
        tag, numbers = found[1], {name: int(number) for name, number in _NUMBER.findall(found[2])}
        if tag == b"table":
            sheets.append(Extent())
            row = rows = 0
        elif tag == b"table-row":
            row, rows, column = row + rows, numbers.get(b"rows-repeated", 1), 0
        else:
            left, column, sheet = column, column + numbers.get(b"columns-repeated", 1), sheets[-1]
            if b"value" in found[2] or not found[2].endswith(b"/"):
                sheet.height, sheet.width, sheet.stated = row + rows, max(sheet.width, column), sheet.stated + 1
            down, across = (numbers.get(name, 1) - 1 for name in (b"rows-spanned", b"columns-spanned"))
            if down or across:
                sheet.merged.append(((row, left), (row + down, left + across)))
    return sheets
