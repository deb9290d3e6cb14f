"""A Pyomo model as the arrays that solvers take, handed over as it grows."""

import math
from itertools import islice
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ....runtime.errors import InputError
from ..builder import ModelBuilder
from .session import Columns, Rows


class Matrix:
    """Numbers a model's variables, and remembers which of them and of its rows a solver has got.

    Attributes
    ----------
    variables
        Those of the columns so far.
    constant
        That of the objective.
    row_count
        The rows so far.
    """

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder = builder
        self.variables: list[Any] = []
        self.row_count = 0
        self._column_of: dict[int, int] = {}
        self._column_count = 0  # of those that have been handed over
        self._rows_taken: dict[int, int] = {}  # from each block
        self.constant, columns, factors = self._linear(builder.model.objective.expr, "the objective")
        self._cost_of = dict(zip(columns, factors, strict=True))

    def column_of(self, variable: Any) -> int:
        """Return a variable's column, which it gets now if it has none."""
        if id(variable) not in self._column_of:
            self._column_of[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._column_of[id(variable)]

    def news(self) -> tuple[Columns, Rows]:
        """Return the columns and the rows that have come since the last call."""
        rows = self._new_rows()
        if rows.low.size and not self.variables:  # solvers do not look at the rows of a model without columns
            self.column_of(self._builder.zero())
        new = range(self._column_count, len(self.variables))
        bounds = np.array([self.variables[column].bounds for column in self._builder.in_time(new)], float).reshape(
            -1, 2
        )
        low = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        high = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        self._column_count = len(self.variables)
        self.row_count += rows.low.size
        return Columns(low, high, np.array([self._cost_of.get(column, 0.0) for column in new], float)), rows

    def set_values(self, values: np.ndarray) -> None:
        """Give the model's variables a solution's values."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _new_rows(self) -> Rows:
        lows = []
        highs = []
        starts = [0]
        columns: list[int] = []
        factors: list[float] = []
        for block in self._builder.model.component_objects(pyo.Constraint, active=True):
            for row in self._builder.in_time(islice(block.values(), self._rows_taken.get(id(block), 0), None)):
                if not row.active:
                    continue
                low, body, high = row.to_bounded_expression(evaluate_bounds=True)
                constant, row_columns, row_factors = self._linear(body, row)
                is_range = low is not None and high is not None and low != high  # not all solvers have those
                for least, most in ((low, None), (None, high)) if is_range else ((low, high),):
                    lows.append(-math.inf if least is None else least - constant)
                    highs.append(math.inf if most is None else most - constant)
                    columns += row_columns
                    factors += row_factors
                    starts.append(len(columns))
            self._rows_taken[id(block)] = len(block)
        terms = np.array(starts, np.int32), np.array(columns, np.int32), np.array(factors, float)
        return Rows(np.array(lows, float), np.array(highs, float), *terms)

    def _linear(self, expression: Any, name: object) -> tuple[float, list[int], list[float]]:
        """Return an expression's constant, columns and factors."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{name} is not linear")
        return float(form.constant), list(map(self.column_of, form.linear_vars)), list(form.linear_coefs)
