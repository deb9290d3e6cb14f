"""Words as ratings, by --scale."""

from dataclasses import replace

from .....runtime.errors import listing
from ...context import Context
from ...tables.table import Table
from .sheet import Sheet

_LOWEST = 1000  # so that no check takes the ratings for places, nor --missing for a mark


def with_scale(table: Table, context: Context) -> tuple[Table, Context]:
    """The table with numbers in place of the words, and options that say which columns these are."""
    if context.scale is None:
        return table, context
    grades = [[word.strip().casefold() for word in grade.split(" = ")] for grade in context.scale.split(">")]
    worth = {word: str(_LOWEST + at) for at, grade in enumerate(reversed(grades)) for word in grade}
    if len(grades) < 2 or "" in worth or len(worth) < sum(map(len, grades)):
        raise context.error(
            f"--scale needs different words from best to worst, as in 'Good > Fair', not {context.scale!r}"
        )
    if context.best == "low" or context.layout == "ranks":
        raise context.error("--scale lists the best word first, so it does not go with low being good")
    sheet, graded = Sheet(table, replace(context, notices=[], where=(), by=None)), []
    for column in sheet.chosen(sheet.columns):
        filled = [cell for cell in column.cells if cell.casefold() in worth or not sheet.is_missing(cell)]
        strangers = [cell for cell in filled if cell.casefold() not in worth]
        if 2 * len(strangers) < len(filled) and column.name not in (*context.item_column, *context.voter_column):
            graded.append(column)
            for cell in strangers:
                line = sheet.body.lines[column.cells.index(cell)]
                raise context.question(f"{cell[:60]!r} is not on the --scale", [{"missing": [cell]}], line)
    if not graded:
        held = listing(dict.fromkeys(cell for row in sheet.body.rows[:5] for cell in row))
        raise context.error(f"no column holds the words of --scale; the cells are such as {held}")
    places = {column.index for column in graded}
    header = table.rows[: len(table.rows) - len(sheet.body.rows)]
    rows = [
        [worth.get(cell.casefold(), cell) if at in places else cell for at, cell in enumerate(row)]
        for row in table.rows
    ]
    only = context.only or [column.name for column in graded]
    return replace(table, rows=[*header, *rows[len(header) :]]), replace(context, best="high", only=only)
