"""Columns with a whole ranking in each cell, as Microsoft Forms writes them."""

from collections import Counter

from ...votes.split_names import names_in
from ..columns import header_words
from ..columns.cells import place_of
from ..columns.sheet import Column, Sheet

_MOST_TICKS = 30  # of a list, whose sequence is compared with the others


def list_columns(sheet: Sheet) -> list[Column]:
    columns = [column for column in sheet.chosen(sheet.columns) if column.kind == "text"]
    return [column for column in columns if not column.means(header_words.BOOKKEEPING) and separator_of(column)]


def separator_of(column: Column) -> str | None:
    """What divides the names, if most cells are lists that draw on the same names."""
    if stated := column.sheet.context.split:
        return stated if 2 * sum(stated in cell for cell in column.filled) > len(column.filled) else None
    for separator in (";", ">", ","):
        lists = [parts_of(cell, separator) for cell in column.filled]
        names = Counter(name for parts in lists for place in parts for name in place.split(" = "))
        if 2 * sum(len(parts) > 1 for parts in lists) <= len(lists) or any(map(place_of, names)):
            continue
        if separator == "," and not (len({frozenset(parts) for parts in lists}) == 1 < len(column.values)):
            continue
        if separator == ">" and any(">>" in cell for cell in column.values):  # verdicts, such as A>>B
            continue
        if len(lists) == 1 or max(names.values()) > 1:
            return separator
    return None


def parts_of(cell: str, separator: str) -> list[str]:
    return names_in(cell.replace(" > ", separator), separator)


def may_be_ticked_boxes(column: Column) -> bool:
    lists = [parts_of(cell, separator_of(column) or ";") for cell in column.values]
    pairs = {(a, b) for parts in lists for at, a in enumerate(parts[:_MOST_TICKS]) for b in parts[at + 1 : _MOST_TICKS]}
    return len({len(parts) for parts in lists}) > 1 and not any((b, a) in pairs for a, b in pairs)
