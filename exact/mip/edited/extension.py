"""A user's rows that hold variables besides x. With the order given they are a tiny MIP, and with those variables
given they are linear rows on x."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ....problem.constraints import Constraint
from ....problem.linear import Linear
from ....problem.order import BucketOrder
from ....problem.problem import Problem
from ....problem.rules import Rules
from ....runtime.clock import Clock
from ....runtime.errors import InputError
from ..builder import OrderBuilder
from ..families import FAMILIES
from .completion import Ranges, SmallModel, Values, completion, nearest
from .solver_rows import BINARY, Range, SolverRow, for_solver
from .user_rows import Inequality, Key, Pair, UserRow

_BOUND_ROUNDING = 2e-15  # of an integer variable's bound, as for a row with one term
_LARGEST_BOUND_ROUNDING = 1e-3  # so that a huge whole bound stays what it is


@dataclass(frozen=True, eq=False)
class Extension(Constraint):
    """An order meets it if the `variables` can be given values that meet the `rows`.

    Attributes
    ----------
    variables
        Pyomo's, in the sequence of their numbers in the rows. One that stands in no row restricts nothing.
    determined
        The formulation's own variables among them, whose values follow from the order: their family and indices.
    """

    rows: tuple[UserRow, ...]
    variables: tuple[Any, ...]
    determined: dict[int, tuple[str, tuple[int, ...]]] = field(default_factory=dict)

    @cached_property
    def pairs(self) -> list[Pair]:
        """The pairs (r, s) whose x stands in a row."""
        return sorted({pair for row in self.rows for pair in row.pairs})

    @cached_property
    def _sides(self) -> list[Inequality]:
        return [side for row in self.rows for side in row.sides]

    @cached_property
    def _ranges(self) -> Ranges:
        numbers = sorted({number for row in self.rows for number in row.others})
        return {number: range_of(self.variables[number]) for number in numbers}

    @cached_property
    def _solver_rows(self) -> list[SolverRow]:
        if any(own.low > own.high for own in self._ranges.values()):
            return [SolverRow({}, -1.0)]
        return [row for side in self._sides if (row := for_solver(side, self._ranges)) is not None]

    def restrict(self, rules: Rules) -> None:
        """No rule can say it, so only a model that `add_to` has extended may prove anything about it."""

    def violation(self, order: BucketOrder) -> str | None:
        return None if self.completion(order.bucket_of) is not None else "its other variables have no fitting values"

    def completion(self, bucket_of: Sequence[int], preferred: Values | None = None) -> Values | None:
        """Values that go with an order, for the variables in the rows. The `preferred` ones are kept if they do."""
        x: Values = {(r, s): bucket_of[r] <= bucket_of[s] for r, s in self.pairs}
        sides = [side.given(x) for side in self._sides]
        ranges = dict(self._ranges)
        for number, (family, index) in self.determined.items():
            if number in ranges:
                value = float(FAMILIES[family].value(list(bucket_of), *index))
                ranges[number] = Range(value, value, True)
        if preferred is not None:
            kept = {key: nearest(preferred.get(key, 0.0), own) for key, own in ranges.items()}
            if all(side.holds(kept) for side in sides):
                return kept
        return completion(sides, ranges)

    def cases(self, problem: Problem, clock: Clock) -> Generator[list[Linear], None, bool]:
        """Yield the rows on x that values of the variables leave, the most promising first.

        Return whether every order that meets the rows is in one of the cases. That takes binary variables.
        """
        model = self._model_without_transitivity(problem)
        rows_on_x = [row for row in self.rows if row.pairs]
        linking = sorted({number for row in rows_on_x for number in row.others})
        are_binary = not self.determined and all(_is_binary(self._ranges[number]) for number in linking)
        while not clock.expired:
            if (values := model.solve(clock.remaining)) is None:
                return model.is_infeasible
            others: Values = {number: values[number] for number in linking}
            yield [linear for row in rows_on_x for linear in row.on_x(problem.instance.names, others)]
            if not (are_binary and linking):
                return are_binary
            model.add(SolverRow({key: 2 * value - 1 for key, value in others.items()}, sum(others.values()) - 1))
        return False

    def add_to(self, builder: OrderBuilder) -> Callable[[np.ndarray], None]:
        """Give another model copies of the variables and rows. Return what sets the copies for an order."""
        copies = builder.model.others = pyo.Var(list(self._ranges))
        for key, (low, high, is_whole) in self._ranges.items():
            copies[key].domain = pyo.Integers if is_whole else pyo.Reals
            copies[key].bounds = low, high
        for number, (family, index) in self.determined.items():
            if number in copies:
                builder.add("same", [copies[number] == builder.variable(family, *index)])

        def variable(key: Key) -> Any:
            return builder.x(*key) if isinstance(key, tuple) else copies[key]

        for factors, limit in self._solver_rows:
            builder.add("extension", [pyo.quicksum(factor * variable(key) for key, factor in factors.items()) <= limit])

        def set_copies(bucket_of: np.ndarray) -> None:
            for key, value in (self.completion(bucket_of.tolist()) or {}).items():
                copies[key].set_value(value, skip_validation=True)

        return set_copies

    def set_values(self, bucket_of: Sequence[int]) -> None:
        """Give the variables the values that go with an order that meets the rows. Fitting values stay."""
        held: Values = {
            number: variable.value
            for number, variable in enumerate(self.variables)
            if variable.value is not None and math.isfinite(variable.value)
        }
        values = self.completion(bucket_of, held) or {}
        for number, variable in enumerate(self.variables):
            if number in values:
                variable.set_value(values[number], skip_validation=True)
            elif not variable.fixed and _has_plain_domain(variable):
                variable.set_value(nearest(held.get(number, 0.0), range_of(variable)), skip_validation=True)

    def _model_without_transitivity(self, problem: Problem) -> SmallModel:
        """The rows, with a real variable for each x that stands in them, and the costs of those pairs."""
        unordered = sorted({(min(pair), max(pair)) for pair in self.pairs})
        ordered = [pair for r, s in unordered for pair in ((r, s), (s, r))]
        costs: Values = {(r, s): float(problem.costs.tie[r, s] - problem.costs.before[s, r]) for r, s in ordered}
        model = SmallModel(self._ranges | dict.fromkeys(costs, BINARY._replace(is_whole=False)), costs)
        for r, s in unordered:
            model.add(SolverRow({(r, s): -1, (s, r): -1}, -1))
        for row in self._solver_rows:
            model.add(row)
        return model

    def __str__(self) -> str:
        return "the rows with further variables"


def range_of(variable: Any) -> Range:
    """The values that a Pyomo variable may take."""
    if not _has_plain_domain(variable):
        raise InputError(f"the variable {variable.name!r} has a domain that is neither real nor whole numbers")
    low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
    low = -math.inf if low is None else float(low)
    high = math.inf if high is None else float(high)
    if variable.is_integer():
        return Range(-_whole_up_to(-low), _whole_up_to(high), True)
    return Range(low, high, False)


def _whole_up_to(bound: float) -> float:
    return float(np.floor(bound + min(_BOUND_ROUNDING * abs(bound), _LARGEST_BOUND_ROUNDING)))


def _has_plain_domain(variable: Any) -> bool:
    return variable.is_integer() or variable.is_continuous()


def _is_binary(values: Range) -> bool:
    return values.is_whole and values.low >= 0 and values.high <= 1
