"""What a user has done to a model since it was built: rows and variables added, variables fixed, bounds changed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.component import ActiveComponent

from ....problem.linear import Linear
from ....runtime.errors import InputError
from ...formulation import Formulation
from ..builder import OrderBuilder
from ..deferred import DeferredRows
from .expressions import LinearForm, NotLinear, Total
from .extension import Extension
from .user_rows import Key, UserRow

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
    def of(cls, builder: OrderBuilder, formulation: Formulation) -> Blueprint:
        blocks = builder.model.component_objects(pyo.Constraint)
        rows = {one.name: [] if isinstance(one, DeferredRows) else [row.expr for row in one.values()] for one in blocks}
        return cls(builder, formulation, builder.model.objective.expr, rows)


@dataclass(frozen=True)
class Edits:
    """All rows that a user has added to a model, and the variables beside x that are there to be given values."""

    model: Any
    rows: list[UserRow]
    extension: Extension

    @classmethod
    def of(cls, model: Any, blueprint: Blueprint) -> Edits:
        """Compare a model with its blueprint.

        Raises
        ------
        InputError
            For a change that cannot be honoured, by its name.
        """
        _refuse_other_parts(model, blueprint)
        reader = _RowReader(model, blueprint.builder)
        rows = [*reader.bound_rows(), *map(reader.row, _added_rows(model, blueprint))]
        with_others = tuple(row for row in rows if row.others)
        return cls(model, rows, Extension(with_others, tuple(reader.others), reader.determined))

    def constraints(self, names: tuple[str, ...]) -> list[Linear]:
        """The rows on x alone."""
        return [linear for row in self.rows if not row.others for linear in row.on_x(names, {})]

    def broken_rows(self) -> list[UserRow]:
        """The rows that the values in the model's variables do not meet."""
        broken = []
        for row in self.rows:
            values: dict[Key, float] = {(r, s): self.model.x[r + 1, s + 1].value for r, s in row.pairs}
            values |= {number: self.extension.variables[number].value for number in row.others}
            if None in values.values() or not all(side.holds(values) for side in row.sides):
                broken.append(row)
        return broken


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
        for family in model.component_objects(pyo.Var, active=True):
            for variable in family.values() if family.name not in builder.families else ():
                self._number(variable)

    def row(self, constraint: Any) -> UserRow:
        what = f"the row {constraint.name!r}"
        try:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            limits = None if low is None else float(low), None if high is None else float(high)
            form = LinearForm.of(body)
        except NotLinear:
            raise InputError(f"{what} is not linear") from None
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{what} cannot be evaluated: {error}") from None
        sizes = [total.size for total in (form.constant, *form.factors.values())]
        if not math.isfinite(sum(sizes) + sum(abs(limit or 0) for limit in limits)):
            raise InputError(f"{what} has a number that is not finite")
        return self._user_row(constraint.name, form, limits)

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
                    form = LinearForm(ComponentMap([(variable, Total(1.0, 1.0))]), count=1)
                    yield self._user_row(variable.name, form, (low, high))

    def _bounds_as_built(self, name: str, index: Any) -> tuple[float, float]:
        if name != "x":
            return 0, 1 if self.builder.families[name].is_binary else math.inf
        r, s = index
        value = 1 if r == s else int(self.builder.fixed[r - 1, s - 1])
        return (0, 1) if value < 0 else (value, value)

    def _user_row(self, name: str, form: LinearForm, limits: tuple[float | None, float | None]) -> UserRow:
        factors: dict[Key, Total] = {}
        constant = form.constant
        has_real_variables = False
        for variable, total in form.factors.items():
            if variable.parent_component() is not self.model.x:
                factors[self._number(variable, name)] = total
                has_real_variables |= not variable.is_integer()
                continue
            r, s = variable.index()
            if r == s:  # an item is tied with itself
                constant = Total(constant.value + total.value, constant.size + total.size)
            else:
                factors[r - 1, s - 1] = total
        return UserRow.of(name, factors, constant, limits, form.count, has_real_variables)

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
