"""The pool of the rules' rows with many terms. Rows are only ever added, so an index names one for good."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....runtime.jit import kernel
from ....runtime.memory import require_memory
from ....runtime.random_numbers import shuffled
from ..pairs import project
from .counting import StatedRow

MAX_TERMS = 40_000_000  # in the pool
_BYTES_PER_TERM = 8  # for its variable and its coefficient
_OVERSHOOT = 1.4  # an ascent step, as a multiple of the step that would just meet the row
_NEARLY_TIGHT = -0.01  # a row is swept if its violation, over its Euclidean norm, is above this


class LongRows:
    """The pool of rows with any number of terms, held as a sparse matrix.

    Attributes
    ----------
    statements
        What describes each row in a certificate.
    start
        Where each row's terms begin in `variables` and `factors`.
    variables, factors
        The variable and the coefficient of each term.
    limit, weight
        Each row's right side, and its Lagrange multiplier, which is never negative.
    norm
        The sum of each row's squared coefficients, in which an indicator's counts `damping` times.
    first_indicator, damping
        The index of the first indicator, and an indicator's step size as a share of a pair's.
    """

    def __init__(self, first_indicator: int, damping: float) -> None:
        self.first_indicator = first_indicator
        self.damping = damping
        self.statements: list[dict[str, Any]] = []
        self.start = np.zeros(1, np.int64)
        self.variables = np.empty(0, np.uint32)
        self.factors = np.empty(0, np.float32)
        self.limit = np.empty(0)
        self.norm = np.empty(0)
        self.weight = np.empty(0)
        self._swept = np.empty(0, np.int64)

    @classmethod
    def on_pairs(
        cls, start: np.ndarray, variables: np.ndarray, factors: np.ndarray, limit: np.ndarray, weight: np.ndarray
    ) -> LongRows:
        """Take a finished matrix of rows without indicators, whose owner describes them to a certificate."""
        rows = cls(first_indicator=np.iinfo(np.uint32).max, damping=1.0)
        rows.start = start
        rows.variables = variables
        rows.factors = factors
        rows.limit = limit
        rows.norm = np.add.reduceat(np.square(factors), start[:-1]).clip(1).astype(float)
        rows.weight = weight
        return rows

    @property
    def swept_terms(self) -> int:
        """The number of terms that a sweep visits."""
        return int(np.diff(self.start)[self._swept].sum())

    def extend(self, rows: Iterable[StatedRow], most_terms: float = MAX_TERMS) -> None:
        """Add rows, as far as there is room. Leaving some out only weakens the bound."""
        variables = []
        factors = []
        limits = []
        norms = []
        terms = int(self.start[-1])
        statements = self.statements.copy()  # a copy of the pool keeps its own
        for row in rows:
            used = row.factors != 0
            terms += int(used.sum())
            if terms > most_terms:
                break
            if used.any():
                variables.append(row.variables[used].astype(np.uint32))
                factors.append(row.factors[used].astype(np.float32))
                step_size = np.where(variables[-1] < self.first_indicator, 1, self.damping)
                norms.append(float(step_size @ np.square(factors[-1], dtype=float)))
                limits.append(row.limit)
                statements.append(row.statement)
        require_memory(_BYTES_PER_TERM * min(terms, MAX_TERMS), "the constraints' rows")
        ends = self.start[-1] + np.cumsum([part.size for part in variables], dtype=np.int64)
        self.start = np.append(self.start, ends)
        # Arrays that belong together are built before either is stored, as memory can run out in between.
        all_variables = np.concatenate([self.variables, *variables])
        all_factors = np.concatenate([self.factors, *factors])
        self.variables = all_variables
        self.factors = all_factors
        self.statements = statements
        all_limits = np.append(self.limit, limits)
        all_norms = np.append(self.norm, norms)
        self.limit = all_limits
        self.norm = all_norms
        self.weight = np.append(self.weight, np.zeros(len(limits)))

    def active(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices of the active rows, and their multipliers."""
        rows = np.flatnonzero(self.weight)
        return rows, self.weight[rows]

    def arrange(self, rows: np.ndarray, weight: np.ndarray) -> None:
        """Give these rows these multipliers, and all others 0."""
        self.weight = np.zeros(self.limit.size)
        self.weight[rows] = weight

    def refresh(self, target: np.ndarray, random: np.ndarray) -> None:
        """Choose the rows for the next sweeps: the active ones, and those that are violated or nearly so."""
        excess = _excesses(self.start, self.variables, self.factors, self.limit, target)
        rows = np.flatnonzero((self.weight > 0) | (excess > _NEARLY_TIGHT * np.sqrt(self.norm)))
        self._swept = rows[shuffled(random, rows.size)]

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        """Give the multiplier of each chosen row one ascent step."""
        row_arrays = self.start, self.variables, self.factors, self.limit, self.norm
        _sweep(self._swept, *row_arrays, self.weight, target, step_size, self.first_indicator, self.damping)

    def add_to(self, reduced: np.ndarray) -> tuple[float, float]:
        """Add Aᵀy to the costs. Return b · y, and the magnitude of all terms, on which rounding depends."""
        magnitude = _add_rows(self.start, self.variables, self.factors, self.weight, reduced)
        return float(self.limit @ self.weight), magnitude

    def load(self, length: int, rows: int) -> np.ndarray:
        """Return for each variable its coefficients' sizes times the multipliers, summed over the first `rows` rows."""
        load = np.zeros(length)
        _add_rows(self.start, self.variables, np.abs(self.factors), self.weight[:rows], load)
        return load


@kernel
def _left_side(first: int, end: int, variables: np.ndarray, factors: np.ndarray, target: np.ndarray) -> float:
    """Return the sum of the terms from `first` to `end`, at the projection of `target`."""
    total = 0.0
    flip = np.uint32(1)
    for term in range(np.uint64(first), np.uint64(end)):
        total += factors[term] * project(target[variables[term]], target[variables[term] ^ flip])
    return total


@kernel
def _excesses(
    start: np.ndarray, variables: np.ndarray, factors: np.ndarray, limit: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """Return each row's left side less its limit, which is positive if the row is violated."""
    excess = np.empty(limit.size)
    for row in range(limit.size):
        excess[row] = _left_side(start[row], start[row + 1], variables, factors, target) - limit[row]
    return excess


@kernel
def _sweep(
    rows: np.ndarray,
    start: np.ndarray,
    variables: np.ndarray,
    factors: np.ndarray,
    limit: np.ndarray,
    norm: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    step_size: float,
    first_indicator: int,
    damping: float,
) -> None:
    """Give the multiplier of each listed row an ascent step by its violation, and update `target` to match."""
    for row in rows:
        excess = _left_side(start[row], start[row + 1], variables, factors, target) - limit[row]
        change = max(-weight[row], _OVERSHOOT * excess / (step_size * norm[row]))
        if change != 0:
            weight[row] += change
            for term in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                own_step_size = step_size if variables[term] < first_indicator else step_size * damping
                target[variables[term]] -= own_step_size * change * factors[term]


@kernel
def _add_rows(
    start: np.ndarray, variables: np.ndarray, factors: np.ndarray, weight: np.ndarray, reduced: np.ndarray
) -> float:
    """Add Aᵀy to `reduced`, and return the magnitude of all terms."""
    magnitude = 0.0
    for row in range(weight.size):
        if weight[row] > 0:
            for term in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                reduced[variables[term]] += weight[row] * factors[term]
                magnitude += weight[row] * abs(factors[term])
    return magnitude
