"""The pool of the rules' rows with many terms. Rows are only ever added, so an index names one for good."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ....runtime.jit import kernel
from ....runtime.memory import require_memory
from ....runtime.random_numbers import shuffled
from ..pairs import project
from .counting import Row

MAX_TERMS = 40_000_000
_OVERSHOOT = 1.4  # times the step that would just meet a row
_NEARLY_TIGHT = -0.01  # a row's excess, over its norm, from which it is swept


class LongRows:
    """`weight[k]` ≥ 0 is the multiplier of the row that `statements[k]` describes."""

    def __init__(self, first_indicator: int, damping: float) -> None:
        self.first_indicator, self.damping = first_indicator, damping
        self.statements: list[dict[str, Any]] = []
        self.start, self.variables, self.factors = (
            np.zeros(1, np.int64),
            np.empty(0, np.uint32),
            np.empty(0, np.float32),
        )
        self.limit, self.norm, self.weight = np.empty(0), np.empty(0), np.empty(0)
        self._swept = np.empty(0, np.int64)

    @property
    def swept_terms(self) -> int:
        return int(np.diff(self.start)[self._swept].sum())

    def extend(self, rows: Iterable[Row], most_terms: float = MAX_TERMS) -> None:
        """Add rows, as far as there is room. Leaving some out only weakens the bound."""
        variables, factors, limits, norms, terms = [], [], [], [], int(self.start[-1])
        statements = self.statements.copy()  # a copy of the pool keeps its own
        for row in rows:
            used = row.factors != 0
            if (terms := terms + int(used.sum())) > most_terms:
                break
            if used.any():
                variables.append(row.variables[used].astype(np.uint32))
                factors.append(row.factors[used].astype(np.float32))
                step_size = np.where(variables[-1] < self.first_indicator, 1, self.damping)
                norms.append(float(step_size @ np.square(factors[-1], dtype=float)))
                limits.append(row.limit)
                statements.append(row.statement)
        require_memory(8 * min(terms, MAX_TERMS), "the constraints' rows")
        self.start = np.append(
            self.start, self.start[-1] + np.cumsum([part.size for part in variables], dtype=np.int64)
        )
        self.variables, self.factors = (
            np.concatenate([self.variables, *variables]),
            np.concatenate([self.factors, *factors]),
        )
        self.statements = statements
        self.limit, self.norm = np.append(self.limit, limits), np.append(self.norm, norms)
        self.weight = np.append(self.weight, np.zeros(len(limits)))

    def active(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the rows with weight, and their weights."""
        rows = np.flatnonzero(self.weight)
        return rows, self.weight[rows]

    def arrange(self, rows: np.ndarray, weight: np.ndarray) -> None:
        self.weight = np.zeros(self.limit.size)
        self.weight[rows] = weight

    def refresh(self, target: np.ndarray, random: np.ndarray) -> None:
        """Choose the rows for the next sweeps: those with weight, and those that are violated or nearly so."""
        excess = _excesses(self.start, self.variables, self.factors, self.limit, target)
        rows = np.flatnonzero((self.weight > 0) | (excess > _NEARLY_TIGHT * np.sqrt(self.norm)))
        self._swept = rows[shuffled(random, rows.size)]

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        shape = self.start, self.variables, self.factors, self.limit, self.norm
        _sweep(self._swept, *shape, self.weight, target, step_size, self.first_indicator, self.damping)

    def add_to(self, reduced: np.ndarray) -> tuple[float, float]:
        """Add Aᵀy to the costs. Return b · y, and the size of all terms, on which rounding depends."""
        size = _add_rows(self.start, self.variables, self.factors, self.weight, reduced)
        return float(self.limit @ self.weight), size

    def load(self, length: int, rows: int) -> np.ndarray:
        """For each variable, the weight that it carries in the first so many rows."""
        load = np.zeros(length)
        _add_rows(self.start, self.variables, np.abs(self.factors), self.weight[:rows], load)
        return load


@kernel
def _left_side(first: int, end: int, variables: np.ndarray, factors: np.ndarray, target: np.ndarray) -> float:
    total, flip = 0.0, np.uint32(1)
    for term in range(np.uint64(first), np.uint64(end)):
        total += factors[term] * project(target[variables[term]], target[variables[term] ^ flip])
    return total


@kernel
def _excesses(
    start: np.ndarray, variables: np.ndarray, factors: np.ndarray, limit: np.ndarray, target: np.ndarray
) -> np.ndarray:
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
    size = 0.0
    for row in range(weight.size):
        if weight[row] > 0:
            for term in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                reduced[variables[term]] += weight[row] * factors[term]
                size += weight[row] * abs(factors[term])
    return size
