"""A table's first rows beside the outcome of reading it, for programs that let a person point at columns."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ...problem.instance import Instance
from ...runtime.errors import InputError
from ...runtime.wording import option
from .context import Context
from .labels import column_labels
from .layouts.columns.sheet import Column, Sheet
from .questions import cut_short
from .read import Data, read_in
from .relevance import relevant_options
from .tables.table import Table

_ROWS, _ROWS_FOR_HEADER, _CELL_WIDTH = 6, 500, 80


class ShownColumn(NamedTuple):
    name: str
    role: str | None


class Preview(NamedTuple):
    """What `preview` found.

    Attributes
    ----------
    columns
        For a table, each column's `name` as the keywords of `read` take it, and its `role` if the table was read.
    rows
        The first rows below the header. Long cells are cut short.
    instance, error
        What `read` returns, or else what it raises. The other one is None.
    """

    columns: list[ShownColumn]
    rows: list[list[str]]
    instance: Instance | None
    error: InputError | None

    @property
    def labels(self) -> list[str]:
        """The columns' names for display, without a question that they share."""
        return column_labels([column.name for column in self.columns])

    @property
    def relevant_options(self) -> list[str]:
        """The keywords of `read` that can matter for this data, for a form that shows no others."""
        source = self.instance.origin.source if self.instance else self.error and self.error.source
        return relevant_options(source or "", bool(self.columns), self.instance)


def preview(data: Data, **options: Any) -> Preview:
    """Read data, and keep the top of its table whether that succeeds or not.

    Parameters
    ----------
    data
        What `read` takes.
    **options
        The keywords of `read`, but for `by`.

    Returns
    -------
    Preview
        It holds any `InputError`, and raises none.

    Examples
    --------
    >>> found = obop.preview("examples/league.csv")
    >>> found.error is None and len(found.columns) == len(found.rows[0])
    True
    """
    tops: list[Table] = []
    instance, error = None, None
    try:
        if options.get("by") is not None:
            raise InputError(f"a preview is of one instance, so it does not go with {option('by')}")
        context = Context(**options)
        read = read_in(context, data, lambda table: tops.extend(_tops(table)))
        instance = read if isinstance(read, Instance) else None
    except InputError as refusal:
        error = refusal
    views = []
    for top in tops:
        with suppress(InputError):
            views.append(Sheet(top, replace(context, notices=[], where=())).columns)
    roles = instance.origin.columns if instance else ()
    # The reader may have done without columns that the source holds in reserve.
    columns = next((view for view in views if len(view) == len(roles)), views[-1] if views else [])
    return Preview(_with_roles(columns, roles), _first_rows(columns), instance, error)


def _tops(table: Table) -> list[Table]:
    top = table.head(_ROWS_FOR_HEADER)
    return [replace(top, in_full=None), *([top.in_full()] if top.in_full else [])]


def _with_roles(columns: list[Column], roles: tuple[tuple[str, str], ...]) -> list[ShownColumn]:
    known = [role for _, role in roles] if len(roles) == len(columns) else [None] * len(columns)
    return [ShownColumn(column.name, role) for column, role in zip(columns, known, strict=True)]


def _first_rows(columns: list[Column]) -> list[list[str]]:
    rows = zip(*(column.cells[:_ROWS] for column in columns), strict=True)
    return [[cut_short(cell, _CELL_WIDTH) for cell in row] for row in rows]
