"""Words as ratings, by --scale."""

from collections import Counter
from dataclasses import replace

from .....runtime.errors import listing
from .....runtime.wording import option, option_name
from ...context import Context
from ...source import folded
from ...tables.table import Table
from . import header_words
from .sheet import Sheet

_LEAST_SHARE = 0.1  # of a column's other cells; fewer words of the scale are remarks
_LOWEST = 1000  # so that no check takes the ratings for places, nor --missing for a mark


def with_scale(table: Table, context: Context) -> tuple[Table, Context]:
    """The table with numbers in place of the words, and options that say which columns these are."""
    if context.scale is None:
        return table, context
    grades = [[folded(word.strip()) for word in grade.split(" = ")] for grade in context.scale.split(">")]
    worth = {word: str(_LOWEST + at) for at, grade in enumerate(reversed(grades)) for word in grade}
    if len(grades) < 2 or "" in worth or len(worth) < sum(map(len, grades)):
        raise context.error(
            f"{option_name('scale')} needs different words from best to worst, as in 'Good > Fair', "
            f"not {context.scale!r}"
        )
    if context.best == "low" or context.layout == "ranks":
        raise context.error(f"{option_name('scale')} lists the best word first, so it does not go with low being good")
    sheet, graded = Sheet(table, replace(context, notices=[], where=(), by=None)), []
    for column in sheet.chosen(sheet.columns):
        times = Counter(column.cells)
        strangers = [cell for cell in times if folded(cell) not in worth and not sheet.is_missing(cell)]
        on_the_scale = sum(count for cell, count in times.items() if folded(cell) in worth)
        if on_the_scale > _LEAST_SHARE * sum(times[cell] for cell in strangers) and column.name not in (
            *context.item_column,
            *context.voter_column,
        ):
            graded.append(column)
            for cell in strangers:
                line = sheet.body.lines[column.cells.index(cell)]
                raise context.question(
                    f"{cell[:60]!r} is not on the {option('scale')}",
                    [{"missing": [cell]}, {"ignore": [column.name]}],
                    line,
                )
    if not graded:
        held = listing(dict.fromkeys(cell for row in sheet.body.rows[:5] for cell in row))
        raise context.error(f"no column holds the words of {option('scale')}; the cells are such as {held}")
    places = {column.index for column in graded}
    header = table.rows[: len(table.rows) - len(sheet.body.rows)]
    numbers = {cell: worth.get(folded(cell), cell) for cell in {cell for column in graded for cell in column.cells}}
    rows = [[numbers.get(cell, cell) if at in places else cell for at, cell in enumerate(row)] for row in table.rows]
    blank = [one for one in sheet.chosen(sheet.columns) if one.header and one.kind == "empty"]
    unrated = [
        one for one in blank if {one.index - 1, one.index + 1} & places and not one.means(header_words.BOOKKEEPING)
    ]
    only = context.only or [column.name for column in (*graded, *unrated)]
    return replace(table, rows=[*header, *rows[len(header) :]]), replace(context, best="high", only=only)
