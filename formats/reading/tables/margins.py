"""Tell the titles above a table and the notes below it from its rows."""

import re
from collections import Counter

from ....runtime.wording import option
from ..context import Context
from ..numbers import looks_numeric

Rows = list[list[str]]

_SAMPLE = 200  # rows that a title or note is compared with
MOST_TITLES = 30
_COMMENT_MARK = re.compile(r"(?:#+|%+|//+) *(?=[^ #%/])")


def stated_header(rows: Rows, lines: list[int], context: Context) -> int:
    """Find the row that --header-row names, and take a comment mark off its first cell."""
    assert context.header_row is not None
    if context.header_row not in lines:
        raise context.error(f"{option('header_row', context.header_row)} names a line on which no row starts")
    top = lines.index(context.header_row)
    if mark := _COMMENT_MARK.match(rows[top][0]):
        rows[top][0] = rows[top][0][mark.end() :]
    return top


def table_extent(rows: Rows, lines: list[int], starts_at_top: bool) -> tuple[int, int]:
    """The first row of the table itself, and the one after its last."""
    # Some files have a blank line after every row. Only a wider gap sets a row apart.
    spacing = min((_gap(rows, lines, index) for index in range(min(len(rows) - 1, _SAMPLE))), default=0)
    first, end = 0, len(rows)
    most_titles = 0 if starts_at_top else min(end - 1, MOST_TITLES)
    while first < most_titles and _is_title(rows, first, _gap(rows, lines, first) > spacing):
        first += 1
    while end - first > 2 and _gap(rows, lines, end - 2) > 0:
        last, above = rows[end - 1], rows[max(first, end - 1 - _SAMPLE) : end - 1]
        is_prose = any(" " in cell for cell in last)
        if not (_is_note(last, above) and (is_prose or _gap(rows, lines, end - 2) > spacing)):
            break
        end -= 1
    return first, end


def _gap(rows: Rows, lines: list[int], index: int) -> int:
    """The blank lines below a row, whose cells may hold line breaks."""
    return max(lines[index + 1] - lines[index] - 1 - sum(cell.count("\n") for cell in rows[index]), 0)


def _is_title(rows: Rows, index: int, set_apart: bool) -> bool:
    row, below = rows[index], rows[index + 1 : index + _SAMPLE]
    usual = Counter(map(_filled, below)).most_common(1)[0][0]
    filled = _filled(row)
    if row[0].startswith("# ") and filled != usual:
        return True
    if not set_apart and _heads_a_group(row, below):
        return False
    return _is_note(row, below, filled if set_apart and filled < usual - 1 else 1)


def _heads_a_group(row: list[str], below: Rows) -> bool:
    """A title starts at the table's left edge, and the header of a group above one of several later headers."""
    start = _start(row)
    return min(map(_start, below)) < start and _filled(below[0][start:]) > 1


def _is_note(row: list[str], others: Rows, most_cells: int = 1) -> bool:
    filled = [cell for cell in row if cell]
    if len(filled) > most_cells or looks_numeric(filled[0]) or all(_filled(other) < 2 for other in others):
        return False
    return not any(cell in other for other in others for cell in filled)


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _start(row: list[str]) -> int:
    return next(index for index, cell in enumerate(row) if cell)
