"""Transitivity rows for a solver that asks for them within its tree, as the paper does it."""

import numpy as np

from .builder import OrderBuilder
from .solvers.matrix import Matrix
from .solvers.session import Rows
from .weak_order import violated_triples

_FACTORS = np.array([1.0, 1.0, -1.0])  # of x_rs, x_st and x_rt


class Transitivity:
    """Finds the rows that a solver's point breaks. It runs on the solver's thread, so it leaves the model alone."""

    def __init__(self, builder: OrderBuilder, matrix: Matrix, random: np.random.Generator) -> None:
        self._random = random
        self._constants = np.maximum(builder.fixed, 0).astype(float)
        np.fill_diagonal(self._constants, 0)
        self._column = np.full(builder.fixed.shape, -1)  # of each x that is a variable
        for r, s in builder.in_time(builder.ordered_pairs()):
            if builder.fixed[r, s] < 0:
                self._column[r, s] = matrix.column_of(builder.x(r, s))

    def __call__(self, values: np.ndarray) -> Rows:
        point = np.where(self._column >= 0, values[self._column], self._constants)
        r, s, t = np.array(violated_triples(point, self._random), np.int64).reshape(-1, 3).T
        entries = np.column_stack([r, s, r]), np.column_stack([s, t, t])
        columns = self._column[entries]
        is_variable = columns >= 0
        return Rows(
            low=np.full(r.size, -np.inf),
            high=1 - self._constants[entries] @ _FACTORS,
            start=np.concatenate([[0], is_variable.sum(axis=1).cumsum()]),
            column=columns[is_variable],
            factor=np.broadcast_to(_FACTORS, columns.shape)[is_variable],
        )
