"""What a user has done to a model since it was built: rows and variables added, variables fixed, bounds changed."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from ...problem.linear import Linear
from ...runtime.errors import InputError
from ..formulation import Formulation
from .builder import OrderBuilder
from .deferred import DeferredRows
from .extension import Extension, UserRow

_UNDERSTOOD = (pyo.Constraint, pyo.Objective, pyo.Block, pyo.Suffix)  # of the components that can restrict a solution
_REBUILD = "give build_model other constraints instead, or use a Pyomo solver"


@dataclass
class Blueprint:
    """A model as it was built. A clone of the model gets a clone of this, which refers to the clone's own parts."""

    builder: OrderBuilder
    formulation: Formulation
    objective: Any
    rows: dict[str, list[Any]]

    @classmethod
    def of(cls, builder: OrderBuilder, formulation: Formulation) -> "Blueprint":
        blocks = builder.model.component_objects(pyo.Constraint)
        rows = {one.name: [] if isinstance(one, DeferredRows) else [row.expr for row in one.values()] for one in blocks}
        return cls(builder, formulation, builder.model.objective.expr, rows)


def read_edits(model: Any, blueprint: Blueprint) -> tuple[list[Linear], Extension]:
    """The user's rows on x alone, and those with further variables.

    Raises
    ------
    InputError
        For a change that cannot be honoured, by its name.
    """
    _refuse_other_parts(model, blueprint)
    reader = _RowReader(model, blueprint.builder)
    rows = [*reader.bound_rows(), *map(reader.row, _added_rows(model, blueprint))]
    linear = [row.with_values(()) for row in rows if not row.on_others]
    extension = Extension(tuple(row for row in rows if row.on_others), tuple(reader.others), reader.determined)
    return [row for row in linear if row is not None], extension


def _refuse_other_parts(model: Any, blueprint: Blueprint) -> None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].expr is not blueprint.objective or not objectives[0].is_minimizing():
        raise InputError("the model's objective was changed; give PairCosts to build_model, or use a Pyomo solver")
    for part in model.component_objects(active=True):
        if isinstance(part, ActiveComponent) and part.ctype not in _UNDERSTOOD:
            raise InputError(f"{part.name!r} is a {part.ctype.__name__}; only linear constraints can be honoured")


def _added_rows(model: Any, blueprint: Blueprint) -> Iterator[Any]:
    """The active rows that were not built with the model. Those that were must all be there as they were."""
    for name, stated in blueprint.rows.items():
        block = model.component(name)
        if block is None or not block.active:
            raise InputError(f"the model's own rows {name!r} were removed or deactivated; {_REBUILD}")
        if isinstance(block, DeferredRows) and block.fill is not None:
            continue
        stated = block.stated if isinstance(block, DeferredRows) else stated
        for number, expression in enumerate(stated, 1):
            if number not in block or not block[number].active or block[number].expr is not expression:
                raise InputError(f"the model's own row '{name}[{number}]' was changed or deactivated; {_REBUILD}")
        yield from (row for number, row in block.items() if number > len(stated) and row.active)
    for block in model.component_objects(pyo.Constraint, active=True):
        if block.name not in blueprint.rows:
            yield from (row for row in block.values() if row.active)


class _RowReader:
    """Splits rows into their terms on x and those on other variables, which it numbers.

    Attributes
    ----------
    determined
        For those of the other variables that are the formulation's own: their family and indices from 0.
    """

    def __init__(self, model: Any, builder: OrderBuilder) -> None:
        self.model, self.builder = model, builder
        self.others: list[Any] = []
        self.determined: dict[int, tuple[str, tuple[int, ...]]] = {}
        self._number_of: dict[int, int] = {}
        if missing := [name for name in builder.families if model.component(name) is None]:
            raise InputError(f"the model's own variables {missing[0]!r} were removed")
        for family in model.component_objects(pyo.Var):
            for variable in family.values() if family.name not in builder.families else ():
                self._number(variable)

    def row(self, constraint: Any) -> UserRow:
        what = f"the row {constraint.name!r}"
        try:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            form = generate_standard_repn(body, quadratic=False)
            constant, factors = float(form.constant), [float(factor) for factor in form.linear_coefs]
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{what} cannot be evaluated: {error}") from None
        if not form.is_linear():
            raise InputError(f"{what} is not linear")
        low, high = (-math.inf if low is None else low - constant), (math.inf if high is None else high - constant)
        if not all(map(math.isfinite, [constant, *factors])) or math.isnan(low) or math.isnan(high):
            raise InputError(f"{what} has a number that is not finite")
        return self._split(constraint.name, list(zip(form.linear_vars, factors, strict=True)), low, high)

    def bound_rows(self) -> Iterator[UserRow]:
        """A row for each of the model's own variables that was fixed, or given narrower bounds."""
        for name, family in self.builder.families.items():
            for index, variable in self.model.component(name).items():
                built = self._bounds_as_built(name, index)
                low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
                is_wider = low is None or low < built[0] or (math.inf if high is None else high) > built[1]
                is_relaxed = family.is_binary and not (variable.is_integer() or variable.fixed)
                if is_relaxed or (is_wider and not (variable.fixed and low is not None)):
                    raise InputError(f"the model's own variable {variable.name!r} was freed or relaxed; {_REBUILD}")
                if (low, math.inf if high is None else high) != built:
                    yield self._split(variable.name, [(variable, 1.0)], low, math.inf if high is None else high)

    def _bounds_as_built(self, name: str, index: Any) -> tuple[float, float]:
        if name != "x":
            return 0, 1 if self.builder.families[name].is_binary else math.inf
        r, s = index
        value = 1 if r == s else int(self.builder.fixed[r - 1, s - 1])
        return (0, 1) if value < 0 else (value, value)

    def _split(self, name: str, terms: list[tuple[Any, float]], low: float, high: float) -> UserRow:
        on_x: dict[tuple[int, int], float] = defaultdict(float)
        on_others: dict[int, float] = defaultdict(float)
        x = self.model.x
        for variable, factor in terms:
            if variable.parent_component() is not x:
                on_others[self._number(variable, name)] += factor
            elif (pair := variable.index())[0] == pair[1]:
                low, high = low - factor, high - factor
            else:
                on_x[pair[0] - 1, pair[1] - 1] += factor
        return UserRow(name, dict(on_x), dict(on_others), low, high, self.builder.problem.instance.names)

    def _number(self, variable: Any, row: str = "") -> int:
        if id(variable) not in self._number_of:
            family = variable.parent_component().name
            if family in self.builder.families and variable.model() is self.model:
                if not self.builder.families[family].is_binary:
                    raise InputError(f"{row!r} limits {variable.name!r}, which only serves the objective; use x")
                index = variable.index() if isinstance(variable.index(), tuple) else (variable.index(),)
                self.determined[len(self.others)] = family, tuple(number - 1 for number in index)
            self._number_of[id(variable)] = len(self.others)
            self.others.append(variable)
        return self._number_of[id(variable)]
