"""A Pyomo model under construction. Items and buckets are numbered from 1 in the model, as in the paper."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...problem.problem import Problem
from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.clock import Clock
from ...runtime.memory import require_memory
from .families import FAMILIES, Family
from .solvers.backend import magnification

_BYTES_PER_ROW = 2500  # in Pyomo and in the solver together
_BATCH = 10_000  # rows between looks at the memory


class OutOfTime(Exception):
    """The clock expired while a model was being built or loaded."""


def require_room(rows: float) -> None:
    """Raise MemoryError unless so many more rows fit, with room left for the solver's search."""
    require_memory(rows * _BYTES_PER_ROW / 0.7, f"a MIP of {rows:,.0f} rows")


class ModelBuilder:
    """Any model that a solver can be given, and that grows while the clock and the memory allow.

    Attributes
    ----------
    magnification
        The objective's factor in the solver.
    gap
        The absolute gap at which the solver may stop.
    """

    def __init__(self, clock: Clock, magnification: float, gap: float) -> None:
        self.clock, self.magnification, self.gap = clock, magnification, gap
        self.model = pyo.ConcreteModel("obop")

    def add(self, name: str, rows: Iterable[Any]) -> None:
        """Add rows to the named block. Rows among constants are left out if they hold."""
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.ConstraintList())
        block = self.model.component(name)
        for row in self.in_time(rows):
            if row is False:
                block.add(self.zero() >= 1)
            elif row is not True:
                block.add(row)

    def in_time(self, entries: Iterable[Any]) -> Iterator[Any]:
        """Pass the entries on, and raise OutOfTime once the clock expires, or MemoryError near the limit."""
        for count, entry in enumerate(entries):
            if count % 32 == 0 and self.clock.expired:
                raise OutOfTime
            if count % _BATCH == _BATCH - 1:
                require_room(_BATCH)
            yield entry

    def zero(self) -> Any:
        """A variable fixed at 0 by its bounds, for rows that would have none."""
        if self.model.component("zero") is None:
            self.model.zero = pyo.Var(bounds=(0, 0), initialize=0)
        return self.model.zero


class OrderBuilder(ModelBuilder):
    """The model of one order, with what its blocks share.

    Attributes
    ----------
    allowed
        The states left to each pair. Where they fix x_rs, the model has a constant instead of a variable.
    set_others
        Gives the variables beyond the `families` their values in an order.
    """

    def __init__(self, problem: Problem, allowed: np.ndarray, relax_pairs: bool, clock: Clock) -> None:
        costs = problem.costs
        super().__init__(clock, magnification(costs), max(costs.grid.slack - 1e-4 * costs.scale, 0))
        self.problem, self.allowed = problem, allowed
        self.items = range(problem.size)
        self.model.item_numbers = pyo.RangeSet(problem.size)
        self.fixed = np.where((allowed & AFTER) == 0, 1, np.where((allowed & (BEFORE | TIE)) == 0, 0, -1))
        self.families: dict[str, Family] = {}
        self.set_others: Callable[[np.ndarray], None] | None = None
        self._x = self.variables("x", FAMILIES["x"]._replace(is_binary=not relax_pairs), pyo.UnitInterval)

    def x(self, r: int, s: int) -> Any:
        """1 if r is before or tied with s."""
        fixed = self.fixed[r, s]
        return self._x(r, s) if fixed < 0 else int(fixed)

    def pairs(self) -> Iterator[tuple[int, int]]:
        return combinations(self.items, 2)

    def ordered_pairs(self) -> Iterator[tuple[int, int]]:
        return permutations(self.items, 2)

    def variables(self, name: str, family: Family | None = None, domain: Any = None) -> Callable[..., Any]:
        """Declare variables, which are made on first use. `domain` is theirs unless they are binary."""
        family = self.families[name] = family or FAMILIES[name]
        bounds = _bounds_of_x if name == "x" else None
        sets, domain = [self.model.item_numbers] * family.indices, pyo.Binary if family.is_binary else domain
        self.model.add_component(name, pyo.Var(*sets, domain=domain, bounds=bounds, dense=False))
        return _by_index(self.model.component(name))

    def variable(self, name: str, *index: int) -> Any:
        return self.model.component(name)[tuple(number + 1 for number in index)]

    def on(self, model: Any, clock: Clock) -> OrderBuilder:
        """This builder for its own model or a clone of it, with another clock."""
        other = copy(self)
        other.model, other.clock, other._x = model, clock, _by_index(model.x)
        return other

    def __deepcopy__(self, _: object) -> OrderBuilder:
        """A clone of the model shares its builder, until `on` ties a copy to it."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        """A pickled builder leaves out all that `on` supplies."""
        return {name: value for name, value in vars(self).items() if name not in ("model", "clock", "_x")}

    def set_start(self, bucket_of: np.ndarray) -> None:
        """Give every variable its value in an order."""
        buckets = bucket_of.tolist()
        for name, family in self.families.items():
            for index, variable in self.in_time(self.model.component(name).items()):
                numbers = index if isinstance(index, tuple) else (index,)
                variable.set_value(
                    float(family.value(buckets, *(number - 1 for number in numbers))), skip_validation=True
                )
        if self.set_others is not None:
            self.set_others(bucket_of)

    def show_fixed(self) -> None:
        """Give the constants a fixed variable each, for a user's own rows."""
        for r, s in self.ordered_pairs():
            if self.fixed[r, s] >= 0:
                self._x(r, s).fix(int(self.fixed[r, s]))

    def point(self) -> np.ndarray:
        """The variables' current x, with a zero diagonal."""
        point = np.maximum(self.fixed, 0).astype(np.float64)
        for (r, s), variable in self.model.x.items():
            point[r - 1, s - 1] = 1.0 if variable.value is None else variable.value
        np.fill_diagonal(point, 0)
        return point

    def ranks(self) -> np.ndarray:
        """A number for each item, lower for earlier items, that gives the variables' order if they hold one."""
        point = self.point()
        return (point.sum(axis=0) - point.sum(axis=1)).round()


def _bounds_of_x(_: Any, r: int, s: int) -> tuple[int, int]:
    """A user's sum over all items may ask for x[r, r]."""
    return int(r == s), 1


def _by_index(family: Any) -> Callable[..., Any]:
    """Look up a family's variables by indices from 0, faster than Pyomo does."""
    made: dict[tuple[int, ...], Any] = {}

    def variable(*index: int) -> Any:
        if index not in made:
            made[index] = family[tuple(number + 1 for number in index)]
        return made[index]

    return variable
