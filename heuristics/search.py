"""The state that every heuristic works on: the landscape, a budget, and the best order so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..problem.cost_kernels import TILE, Units
from ..problem.problem import Problem
from ..problem.rules import AFTER, BEFORE, TIE
from ..runtime.clock import Clock
from ..runtime.jit import kernel
from ..runtime.memory import require_memory
from ..runtime.random_numbers import generator
from ..runtime.workers import Workers
from .prices import NO_TERMS, Terms
from .strict import whole_lags
from .weaving import Prefixes

LANDSCAPE_BYTES = 16  # for each entry of the matrix
_MOST_DRIFT = 0.75  # where no pair has a preference; plateaus are rare where most have one, and not worth the passes


class Landscape(NamedTuple):
    """Costs relative to tying everything, in units of the costs' scale.

    `ahead[r, s]` is the change from putting r before s, and `behind` is its transpose. A forbidden state of a pair
    costs more than any order. Where the search needs no ties, `lag` and `drift` serve the kernels of `strict`.
    Under fairness, `prefixes` serve those of `weaving`.
    """

    ahead: np.ndarray
    behind: np.ndarray
    terms: Terms = NO_TERMS
    lag: np.ndarray | None = None
    drift: float = 0.0
    prefixes: Prefixes | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Landscape":
        require_memory((LANDSCAPE_BYTES + 4 * problem.needs_no_ties) * problem.size**2, "the heuristic")
        ahead, behind = np.empty((problem.size,) * 2), np.empty((problem.size,) * 2)
        _fill(problem.costs.units, problem.costs.scale, ahead, behind)
        if problem.rules.pairs or problem.rules.strict:
            penalty = 4 * problem.size * (max(ahead.max(), -ahead.min()) + 1)
            forbid(problem.rules.allowed, penalty, ahead, behind)
        terms, prefixes = Terms.of(problem.rules), Prefixes.of(problem.rules)
        if not problem.needs_no_ties:
            return cls(ahead, behind, terms, prefixes=prefixes)
        lag = whole_lags(ahead, behind, float(problem.costs.grid.step) / problem.costs.scale)
        return cls(ahead, behind, terms, lag, _MOST_DRIFT * (1 - np.count_nonzero(lag) / lag.size) ** 2)

    def among(self, items: np.ndarray) -> "Landscape":
        """For a problem with pairwise rules."""
        entries = np.ix_(items, items)
        lag = None if self.lag is None else self.lag[entries]
        return Landscape(self.ahead[entries], self.behind[entries], self.terms, lag, self.drift)


class Improvement(NamedTuple):
    """One point of a convergence curve."""

    seconds: float
    evaluations: int
    objective: float


@dataclass
class Search:
    """One seeded run. A heuristic is a function that offers it orders until it is `done`.

    Attributes
    ----------
    max_evaluations, patience
        The run ends after so many evaluations in all, or so many in a row without improvement.
    target
        The run ends on reaching this value.
    start
        An order to go on from, as each item's bucket. It need not meet the constraints.
    prices
        Multipliers of the linear rows to go on from, in units of the costs' scale.
    """

    problem: Problem
    seed: int = 0
    clock: Clock = field(default_factory=Clock)
    max_evaluations: float = math.inf
    patience: float = math.inf
    target: float = -math.inf
    start: np.ndarray | None = None
    on_improvement: Callable[[np.ndarray], object] | None = None
    workers: Workers = field(default_factory=Workers)
    prices: np.ndarray | None = None
    best: np.ndarray | None = field(default=None, init=False)
    objective: float = field(default=math.inf, init=False)
    evaluations: int = field(default=0, init=False)
    convergence: list[Improvement] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.random = generator(self.seed)

    @cached_property
    def landscape(self) -> Landscape:
        return Landscape.of(self.problem)

    def branch(self, **changes: Any) -> "Search":
        """A new run on the same landscape."""
        other = replace(self, **changes)
        other.landscape = self.landscape
        return other

    @property
    def evaluations_left(self) -> float:
        last_gain = self.convergence[-1].evaluations if self.convergence else 0
        return min(self.max_evaluations, last_gain + self.patience) - self.evaluations

    @property
    def share_left(self) -> float:
        """Of the evaluations or of the time, whichever runs out first."""
        of_time = self.clock.remaining / self.clock.limit if 0 < self.clock.limit < math.inf else 1.0
        return min(1 - self.evaluations / self.max_evaluations, of_time)

    @property
    def done(self) -> bool:
        return self.evaluations_left <= 0 or self.objective <= self.target or self.clock.expired

    def offer(self, bucket_of: np.ndarray, evaluations: int = 1) -> None:
        """Count the evaluations, and keep the order if it is the best that meets the constraints."""
        self.evaluations += evaluations
        problem = self.problem
        objective = problem.costs.value(bucket_of)
        if objective >= self.objective - 1e-10 * problem.costs.scale:
            return
        if not problem.admits(bucket_of):
            return
        self.best, self.objective = bucket_of.copy(), objective
        self.convergence.append(Improvement(self.clock.elapsed, self.evaluations, objective))
        if self.on_improvement:
            self.on_improvement(self.best)


@kernel
def energy(ahead: np.ndarray, bucket_of: np.ndarray) -> float:
    """An order's value in the landscape."""
    total = 0.0
    for r in range(bucket_of.size):
        own = bucket_of[r]
        for s in range(bucket_of.size):
            total += ahead[r, s] * (own < bucket_of[s])
    return total


@kernel
def _fill(units: Units, scale: float, ahead: np.ndarray, behind: np.ndarray) -> None:
    before, before_denominator, tie, tie_denominator = units
    size = len(ahead)
    for top in range(0, size, TILE):
        for left in range(0, size, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, size)):
                    change = before[r, s] / before_denominator[r, s] - tie[r, s] / tie_denominator[r, s]
                    ahead[r, s] = behind[s, r] = change / scale * (r != s)


@kernel
def forbid(allowed: np.ndarray, penalty: float, ahead: np.ndarray, behind: np.ndarray) -> None:
    for r in range(len(ahead)):
        for s in range(len(ahead)):
            if r != s:
                no_tie = 0.0 if allowed[r, s] & TIE else penalty
                ahead[r, s] += (0.0 if allowed[r, s] & BEFORE else penalty) - no_tie
                behind[r, s] += (0.0 if allowed[r, s] & AFTER else penalty) - no_tie
