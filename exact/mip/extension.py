"""A user's rows that hold variables besides x. With the order given they are a tiny MIP, and with those variables
given they are linear rows on x."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from ...problem.constraints import Constraint
from ...problem.costs import PairCosts
from ...problem.linear import Linear
from ...problem.order import BucketOrder
from ...problem.rules import Rules
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from .builder import OrderBuilder
from .families import FAMILIES

_ROUNDING = 1e-9  # of a row's limits beside its largest coefficient; Pyomo adds up a row's constants as floats
_SIMPLE = 10**6  # denominator
_STATUS = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class UserRow:
    """`low` ≤ Σ `on_x[r, s]` · x_rs + Σ `on_others[k]` · (variable k) ≤ `high`."""

    name: str
    on_x: dict[tuple[int, int], float]
    on_others: dict[int, float]
    low: float
    high: float
    item_names: tuple[str, ...]

    def with_values(self, values: Sequence[float]) -> Linear | None:
        """The row for given values of the other variables, in the fractions that its floats stand for."""
        if self.low == -math.inf and self.high == math.inf:
            return None
        names, shift = self.item_names, sum(factor * values[number] for number, factor in self.on_others.items())
        coefficients = {
            (names[r], names[s]): _simplest(factor, 1e-13 * abs(factor)) for (r, s), factor in self.on_x.items()
        }
        is_simple = all(coefficient.denominator <= _SIMPLE for coefficient in coefficients.values())
        rounding = _ROUNDING * max(map(abs, self.on_x.values()), default=1.0)
        ends: list[Fraction | None] = []
        for end, outwards in ((self.low - shift, -1), (self.high - shift, 1)):
            simplest = _simplest(end, rounding) if math.isfinite(end) else None
            if simplest is not None and not (is_simple and simplest.denominator <= _SIMPLE):
                simplest = Fraction(end + outwards * rounding)
            ends.append(simplest)
        low, high = ends
        if (low is None and high is None) or (low is not None and high is not None and low > high):
            return Linear({}, low=1, name=self.name)
        return Linear(coefficients, low, high, self.name)

    def __str__(self) -> str:
        return f"the row {self.name!r}"


@lru_cache(maxsize=1000)
def _simplest(number: float, error: float) -> Fraction:
    """A simple fraction that is so near, or else the number itself."""
    simple = Fraction(number).limit_denominator(_SIMPLE)
    return simple if abs(simple - Fraction(number)) <= error else Fraction(number)


@dataclass(frozen=True, eq=False)
class Extension(Constraint):
    """An order meets it if the `variables` can be given values that meet the `rows`.

    Attributes
    ----------
    determined
        The formulation's own variables among them, whose values follow from the order: their family and indices.
    """

    rows: tuple[UserRow, ...]
    variables: tuple[Any, ...]
    determined: dict[int, tuple[str, tuple[int, ...]]] = field(default_factory=dict)

    def restrict(self, rules: Rules) -> None:
        """No rule can say it, so only a model that `add_to` has extended may prove anything about it."""

    def violation(self, order: BucketOrder) -> str | None:
        return None if self.completion(order.bucket_of) is not None else "its other variables have no fitting values"

    def completion(self, bucket_of: Sequence[int]) -> list[float] | None:
        """Values of the variables that go with an order."""
        highs = self._solver()
        for number, (family, index) in self.determined.items():
            value = float(FAMILIES[family].value(list(bucket_of), *index))
            highs.changeColBounds(number, value, value)
        for row in self.rows:
            total = math.fsum(factor for (r, s), factor in row.on_x.items() if bucket_of[r] <= bucket_of[s])
            _add_row(highs, row.on_others, row.low - total, row.high - total)
        return self._solution(highs)

    def cases(self, costs: PairCosts, clock: Clock) -> Generator[list[Linear], None, bool]:
        """Yield the rows on x that values of the variables leave, the most promising first.

        Return whether every order that meets the rows is in one of the cases. That takes binary variables.
        """
        highs, columns = self._solver(), dict[tuple[int, int], int]()
        for r, s in {(min(pair), max(pair)) for row in self.rows for pair in row.on_x}:
            for first, second in ((r, s), (s, r)):
                columns[first, second] = highs.getNumCol()
                highs.addCol(float(costs.tie[first, second] - costs.before[second, first]), 0, 1, 0, [], [])
            _add_row(highs, {columns[r, s]: 1, columns[s, r]: 1}, 1, 2)
        for row in self.rows:
            _add_row(highs, row.on_others | {columns[pair]: one for pair, one in row.on_x.items()}, row.low, row.high)
        linking = sorted({number for row in self.rows if row.on_x for number in row.on_others})
        are_binary = all(_is_binary(self.variables[number]) for number in linking) and not self.determined
        while not clock.expired:
            highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
            if (values := self._solution(highs)) is None:
                return highs.getModelStatus() == _STATUS.kInfeasible
            yield [linear for row in self.rows if row.on_x and (linear := row.with_values(values))]
            if not (are_binary and linking):
                return are_binary
            ones = sum(values[number] for number in linking)
            _add_row(highs, {number: 1 - 2 * values[number] for number in linking}, 1 - ones, math.inf)
        return False

    def add_to(self, builder: OrderBuilder) -> Callable[[np.ndarray], None]:
        """Give another model copies of the variables and rows. Return what sets the copies for an order."""
        copies = builder.model.others = pyo.Var(range(len(self.variables)))
        variables = list(copies.values())
        for number, variable in enumerate(self.variables):
            copies[number].domain = pyo.Integers if variable.is_integer() else pyo.Reals
            copies[number].bounds = _bounds(variable)
            if number in self.determined:
                family, index = self.determined[number]
                builder.add("same", [copies[number] == builder.variable(family, *index)])
        for row in self.rows:
            terms = [factor * builder.x(*pair) for pair, factor in row.on_x.items()]
            terms += [factor * variables[number] for number, factor in row.on_others.items()]
            ends = [end if math.isfinite(end) else None for end in (row.low, row.high)]
            builder.add("extension", [(ends[0], pyo.quicksum(terms), ends[1])] if ends != [None, None] else [])
        return lambda bucket_of: self.set_values(bucket_of.tolist(), variables)

    def set_values(self, bucket_of: Sequence[int], variables: Sequence[Any]) -> None:
        """Give these variables, or their copies, the values that go with an order that meets the rows."""
        for variable, value in zip(variables, self.completion(bucket_of) or (), strict=False):
            variable.set_value(value, skip_validation=True)

    def _solver(self) -> Any:
        highs = highspy.Highs()
        highs.silent()
        for name, value in (("mip_feasibility_tolerance", 1e-8), ("primal_feasibility_tolerance", 1e-8)):
            highs.setOptionValue(name, value)
        for number, variable in enumerate(self.variables):
            highs.addVar(*_bounds(variable))
            if variable.is_integer():
                highs.changeColIntegrality(number, highspy.HighsVarType.kInteger)
        return highs

    def _solution(self, highs: Any) -> list[float] | None:
        if not self.variables:
            return []
        highs.run()
        highs.resetGlobalScheduler(False)  # or a later model could not choose its number of threads
        if highs.getModelStatus() != _STATUS.kOptimal:
            return None
        values = zip(self.variables, highs.getSolution().col_value, strict=False)
        return [float(round(value)) if variable.is_integer() else value for variable, value in values]

    def __str__(self) -> str:
        return "the rows with further variables"


def _bounds(variable: Any) -> tuple[float, float]:
    low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
    if variable.fixed and low is None:
        raise InputError(f"the variable {variable.name!r} is fixed, but has no value")
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"the variable {variable.name!r} has a domain that is neither real nor whole numbers")
    return -math.inf if low is None else low, math.inf if high is None else high


def _is_binary(variable: Any) -> bool:
    low, high = _bounds(variable)
    return variable.is_integer() and low >= 0 and high <= 1


def _add_row(highs: Any, factors: dict[int, Any], low: float, high: float) -> None:
    columns, values = np.array(list(factors), np.int32), np.array(list(factors.values()), float)
    if highs.addRow(low, high, len(factors), columns, values) == highspy.HighsStatus.kError:
        raise InputError("HiGHS rejects the model's rows; a coefficient may be too large")
