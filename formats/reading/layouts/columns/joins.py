"""Columns that are made of several others, as --join asks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from .....runtime.wording import option_name
from ...context import Context
from ...tables.table import Table
from .header_rows import Heading

JOINT = " / "  # stands between the cells that are joined


def joined_cells(columns: Iterable[Sequence[str]]) -> list[str]:
    """Join the columns' cells row by row. An empty cell adds nothing."""
    return [JOINT.join(filter(None, parts)) for parts in zip(*columns, strict=True)]


def with_joined_column(
    text: str, headings: list[Heading], body: Table, index_of: Callable[[str], int], context: Context
) -> tuple[Heading, Table]:
    """Carry out a text of the form NAME=A+B. Return the new column's heading, and the rows with that column last."""
    name, _, formula = (part.strip() for part in text.partition("="))
    headers = {heading.name for heading in headings}
    if name in headers:
        raise context.error(f"{option_name('join')}: there is a column {name!r} already; choose a new name")
    sources = tuple(map(index_of, _names_in(formula, headers)))
    if len(sources) < 2:
        raise context.error(f"{option_name('join')} needs two columns or more, as in NAME=A+B, not {text!r}")
    cells = joined_cells(map(body.column, sources))
    rows = [[*row, cell] for row, cell in zip(body.rows, cells, strict=True)]
    return Heading(name, sources=sources), replace(body, rows=rows)


def _names_in(formula: str, headers: set[str]) -> list[str]:
    """Split a text such as `A+B`. A header may hold the sign itself, so the longest one that fits is taken."""
    pieces = formula.split("+")
    names = []
    while pieces:
        candidates = ["+".join(pieces[:count]).strip() for count in range(len(pieces), 0, -1)]
        names.append(next((name for name in candidates if name in headers), candidates[-1]))
        del pieces[: names[-1].count("+") + 1]
    return names
