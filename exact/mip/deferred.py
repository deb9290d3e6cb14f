"""A block of rows that is built when somebody first looks at it."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo


class DeferredRows(pyo.ConstraintList):
    """Pyomo reaches a block's rows only through `_data`, so solvers and writers see all of them.

    Attributes
    ----------
    fill
        Adds the rows to this block of the model that it is given; None once it has.
    stated
        The expressions that it added.
    """

    fill: Callable[[Any], None] | None = None  # a clone is looked at before it has its own

    def __init__(self) -> None:
        self.stated: list[Any] = []
        super().__init__()

    @property
    def _data(self) -> dict[int, Any]:
        self._make_rows()
        return self._rows

    @_data.setter
    def _data(self, rows: dict[int, Any]) -> None:
        self._rows = rows

    def clear(self) -> None:
        """Rows that were never built go too. A stand-in in `stated` then shows that some are missing."""
        if self.fill is not None:
            self.fill = None
            self.stated = [None]
        super().clear()

    def index_set(self) -> Any:
        self._make_rows()
        return super().index_set()

    def add(self, expr: Any) -> Any:
        self._make_rows()
        return super().add(expr)

    def _make_rows(self) -> None:
        if (fill := self.fill) is None:
            return
        self.fill = None
        try:
            fill(self.parent_block())
        except BaseException:  # a part of the rows must never pass for all
            self._rows.clear()
            self._index_set.clear()
            self.fill = fill
            raise
        self.stated = [row.expr for row in self._rows.values()]

    def _create_objects_for_deepcopy(self, *arguments: Any) -> Any:
        """Cloning is no look at the rows."""
        fill, self.fill = self.fill, None
        try:
            return super()._create_objects_for_deepcopy(*arguments)
        finally:
            self.fill = fill
