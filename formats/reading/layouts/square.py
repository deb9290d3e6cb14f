"""Square tables: a pair order matrix, chances, or counts of how often the row's item beat the column's."""

from typing import NamedTuple

import numpy as np

from ....problem.instance import Instance
from ....runtime.errors import listing
from ....runtime.wording import option
from ..context import Context
from ..numbers import is_missing, looks_numeric, parse_numbers
from ..options import LAYOUT_OPTIONS
from ..source import folded
from ..tables.table import Table
from ..votes.ballots import check_count, check_declared, described

_SAMPLE = 1000  # cells that show whether a row or column holds names
_ROUNDING_OF_CHANCES = 0.0011  # a model gives more decimals, and so a larger miss is a mistake
_ROUNDING = 0.0101  # two entries rounded to two decimals can miss 1 by this much


class _Labels(NamedTuple):
    header: bool
    side: bool


@np.errstate(over="ignore", invalid="ignore")  # huge values only fail the tests
def square_layout(table: Table) -> str | None:
    """`matrix` or `counts` if the table is clearly one of them."""
    header, side = labels = _labels(table)
    rows = [row[side:] for row in table.rows[header : header + 50]]
    diagonal = [row[index] for index, row in enumerate(rows) if index < len(row)]
    halves = sum(
        cell.replace(",", ".").replace(" ", "").strip("0") in (".5", "50%", "5.0%", "1/2") for cell in diagonal
    )
    same_names = labels == (True, True) and {*map(folded, table.rows[0][1:])} == {*map(folded, table.column(0)[1:])}
    has_halves = 2 * halves > len(diagonal)
    other_names = labels == (True, True) and set(table.rows[0][1:]).isdisjoint(table.column(0)) and not same_names
    if has_halves and not other_names:  # scores from 0 to 1 may have them by chance
        return "matrix"
    if len(table.rows) - header != table.width - side or not diagonal:
        return None
    try:
        values = _values(table, labels, Context())
    except ValueError:
        return "matrix" if same_names else None
    if (values.diagonal() == 50).all():
        return "matrix"
    sums = (values + values.T)[~np.eye(len(values), dtype=bool)]
    balanced = not ((np.abs(sums - 1) > _ROUNDING).any() or (values > 1).any())
    if same_names:
        shares = ((values > 0) & (values < 1) & (values != 0.5)).any() and not (values > 2).any()
        return "matrix" if balanced or shares else "counts"
    return "matrix" if balanced and (has_halves or not np.nan_to_num(values.diagonal()).any()) else None


def read_square(table: Table, layout: str, context: Context) -> Instance:
    context.refuse("a square table", *LAYOUT_OPTIONS, "most_rated", "unranked_last")
    header, side = labels = _labels(table)
    size, lines = len(table.rows) - header, table.lines[header:]
    check_count(max(size, table.width - side), context)
    if size != table.width - side or not size:
        longest = next((line for line, row in zip(table.lines, table.rows, strict=True) if row[-1]), None)
        raise context.error(
            f"a matrix must be square, but there are {size} rows and {table.width - side} columns", longest
        )
    names, values = [str(number + 1) for number in range(size)], _values(table, labels, context)
    if header:
        names = table.rows[0][side:]
        check_declared(names, table.lines[:1] * size, context)
    if side:
        row_names = table.column(0)[header:]
        check_declared(row_names, lines, context if not header else Context(context.source))
        if header and set(names) != set(row_names):  # the header may be in capitals
            spelling = {folded(name): name for name in row_names}
            names = [spelling.get(folded(name), name) for name in names]
        if header and (strangers := [name for name in row_names if name not in names]):
            raise context.error(f"no column is named {listing(strangers)}", lines[row_names.index(strangers[0])])
        values, names = values[:, [names.index(name) for name in row_names]] if header else values, row_names

    def refuse(bad: np.ndarray, fault: str) -> None:
        if bad.any():
            row, column = np.unravel_index(bad.argmax(), bad.shape)
            shown = "" if np.isnan(values[row, column]) else f" {values[row, column]:g}"
            raise context.error(f"the entry{shown} for {names[row]!r} against {names[column]!r} {fault}", lines[row])

    columns = (*[(table.rows[0][0] if header else "1", "item")] * side, *((name, "opponent") for name in names))
    refuse(values < 0, "is negative")
    diagonal = np.eye(size, dtype=bool)
    if layout == "counts":
        refuse(diagonal & (values > 0), "must be 0 or empty in a table of counts")
        instance = Instance.from_counts(np.nan_to_num(values), names)
        return described(instance, "pairwise counts", "the row's item beat the column's", context, columns)
    if (values.diagonal() == 50).all():
        context.notice("the entries were read as percentages")
        values /= 100
    are_chances = layout == "chances"
    hint = "" if are_chances else f"; for counts, use {option('layout', 'counts')}"
    refuse(values > 1, f"is above 1{hint}")
    refuse(diagonal & (values > 0) & (values != 0.5), "must be 0.5, 0 or empty")
    np.fill_diagonal(values, 0.5)
    values = _mirrored(values, context)
    refuse(np.isnan(values), "is missing, and so is its mirror entry; write 0.5 for a pair never compared")
    sums = values + values.T
    rounding = _ROUNDING_OF_CHANCES if are_chances else _ROUNDING
    refuse(np.abs(sums - 1) > rounding, f"and its mirror entry do not add up to 1{hint}")
    if (np.abs(sums - 1) > 1e-9).any():
        context.notice("some mirror entries miss 1 by rounding; each such pair was scaled to add up to 1")
        values = np.where(np.abs(sums - 1) > 1e-9, values / sums, values)
    if are_chances:
        direction = "that the row's item is better"
        return described(Instance.from_chances(values, names), "matrix of chances", direction, context, columns)
    return described(
        Instance.from_matrix(values, names), "pair order matrix", "share for the row's item", context, columns
    )


def _labels(table: Table) -> _Labels:
    """Whether the first row and the first column hold names."""

    def named(cells: list[str]) -> bool:
        cells = cells[:_SAMPLE]
        return 2 * sum(not (looks_numeric(cell) or is_missing(cell)) for cell in cells) > len(cells)

    top, left = table.rows[0], table.column(0)
    corner_is_data = top[0].replace(",", ".").strip("0") in (".5", "50%", "1/2") or top[0] == "0"
    if top[1:] == left[1:] and len(set(top[1:])) == len(top) - 1 > 0 and not corner_is_data and "." not in top[1]:
        return _Labels(True, True)
    extra_rows = len(left) - len(top)
    header = (
        table.has_header
        or named(top[1:] or top)
        or (extra_rows == 1 and len(set(top)) == len(top) and all(map(str.isdecimal, top)))
    )
    return _Labels(header, len(top) > 1 and named(left[header:]))


def _values(table: Table, labels: _Labels, context: Context) -> np.ndarray:
    cells = [cell for row in table.rows[labels.header :] for cell in row[labels.side :]]
    values = parse_numbers(cells, table.lines[labels.header :], context, table.delimiter)
    return values.reshape(len(table.rows) - labels.header, -1)


def _mirrored(values: np.ndarray, context: Context) -> np.ndarray:
    """Fill a triangle that is empty or all zero, and single empty cells, from the mirror entries."""
    lower = np.tri(len(values), k=-1, dtype=bool)
    for blank in (lower, lower.T):
        if not np.nan_to_num(values[blank]).any() and np.nan_to_num(values[blank.T]).any():
            values = np.where(blank & (values.T < 1), np.nan, values)
    if (filled := np.isnan(values) & ~np.isnan(values.T)).any():
        context.notice(f"{filled.sum()} entries were filled in as 1 minus their mirror entry")
    return np.where(filled, 1 - values.T, values)
