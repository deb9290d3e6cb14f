"""The state that every heuristic works on: the costs as a `Landscape`, and a `Search` with its budget and incumbent.

Heuristics minimise an order's *energy*: its value relative to tying everything, in units of the costs' scale. So
tied pairs need no work, and the same tuning serves costs of any size.
"""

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

LANDSCAPE_BYTES = 16  # bytes that `ahead` and `behind` take for each entry of the matrix
_LAG_BYTES = 4  # bytes that `lag` adds to that
_FORBIDDEN_COST_PER_ITEM = 4  # a forbidden state costs this many times (the largest cost + 1), for each item
# The chance of drifting in a strict descent, if no pair had a preference. It is scaled by the square of the share
# of pairs without one: where they are few, plateaus are rare and not worth the passes.
_MAX_DRIFT_CHANCE = 0.75
_MIN_IMPROVEMENT = 1e-10  # by how much an order must beat the incumbent, in units of the costs' scale


class Landscape(NamedTuple):
    """A problem as the local search reads it. Costs are relative to tying everything, in units of the costs' scale.

    Rules on single pairs are part of the costs: a forbidden state costs more than any move can gain.

    Attributes
    ----------
    ahead
        `ahead[r, s]` is the change in cost from putting r before s, instead of tying them.
    behind
        The same for putting r after s. It is the transpose, kept so that kernels can read both along rows.
    terms
        The linear rows.
    lag
        The costs in the form that `strict` reads, or None if the search needs ties.
    drift
        The chance that a strict descent crosses plateaus when it reaches a local optimum.
    prefixes
        The fair prefixes, or None where `weaving` does not apply.
    """

    ahead: np.ndarray
    behind: np.ndarray
    terms: Terms = NO_TERMS
    lag: np.ndarray | None = None
    drift: float = 0.0
    prefixes: Prefixes | None = None

    @classmethod
    def of(cls, problem: Problem) -> Landscape:
        """Build a problem's landscape, or raise MemoryError if it would not fit."""
        size = problem.size
        rules = problem.rules
        costs = problem.costs
        require_memory((LANDSCAPE_BYTES + _LAG_BYTES * problem.needs_no_ties) * size**2, "the heuristic")
        ahead = np.empty((size, size))
        behind = np.empty((size, size))
        _fill(costs.units, costs.scale, ahead, behind)
        if rules.pairs or rules.strict:
            largest_cost = max(ahead.max(), -ahead.min())
            forbid(rules.allowed, _FORBIDDEN_COST_PER_ITEM * size * (largest_cost + 1), ahead, behind)
        terms = Terms.of(rules)
        prefixes = Prefixes.of(rules)
        if not problem.needs_no_ties:
            return cls(ahead, behind, terms, prefixes=prefixes)
        lag = whole_lags(ahead, behind, float(costs.grid.step) / costs.scale)
        indifferent_share = 1 - np.count_nonzero(lag) / lag.size
        return cls(ahead, behind, terms, lag, _MAX_DRIFT_CHANCE * indifferent_share**2)

    def among(self, items: np.ndarray) -> Landscape:
        """Return the landscape of these items alone. It is valid only if all rules concern single pairs."""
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
    """One seeded run of a heuristic, which offers it orders until it is `done`.

    Attributes
    ----------
    problem
        The costs and the rules.
    seed
        It seeds `random`, the state of the run's random generator.
    clock
        The run ends when it expires.
    max_evaluations, patience
        The run ends after so many evaluations in all, or so many in a row without improvement.
    target
        The run ends on reaching this value.
    start
        An order to go on from, as each item's bucket. It need not meet the constraints.
    on_improvement
        It is called with each new incumbent.
    workers
        The threads that the run may use.
    prices
        Multipliers of the linear rows to go on from, in units of the costs' scale.
    best, objective
        The incumbent, which is the best order so far that meets the constraints, and its value.
    evaluations
        The budget that has been used. Each heuristic says what it counts as one evaluation.
    convergence
        When each incumbent was found.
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
        """The problem's landscape. It is built on first use, unless one has been assigned."""
        return Landscape.of(self.problem)

    def branch(self, **changes: Any) -> Search:
        """Return a new run with the same landscape and settings, apart from the `changes`."""
        other = replace(self, **changes)
        other.landscape = self.landscape
        return other

    @property
    def evaluations_left(self) -> float:
        """The evaluations until the budget or the patience runs out."""
        last_improvement = self.convergence[-1].evaluations if self.convergence else 0
        return min(self.max_evaluations, last_improvement + self.patience) - self.evaluations

    @property
    def share_left(self) -> float:
        """The share of the evaluations or of the time that is left, whichever is less."""
        time_share = self.clock.remaining / self.clock.limit if 0 < self.clock.limit < math.inf else 1.0
        return min(1 - self.evaluations / self.max_evaluations, time_share)

    @property
    def done(self) -> bool:
        """Whether the run is out of evaluations or time, or has reached its target."""
        return self.evaluations_left <= 0 or self.objective <= self.target or self.clock.expired

    def offer(self, bucket_of: np.ndarray, evaluations: int = 1, seconds: float | None = None) -> None:
        """Count the evaluations, and make the order the incumbent if it is better and meets the constraints.

        It was found after so many `seconds`, or else just now.
        """
        self.evaluations += evaluations
        problem = self.problem
        objective = problem.costs.value(bucket_of)
        if objective >= self.objective - _MIN_IMPROVEMENT * problem.costs.scale:
            return
        if not problem.admits(bucket_of):
            return
        self.best = bucket_of.copy()
        self.objective = objective
        found_after = self.clock.elapsed if seconds is None else seconds
        self.convergence.append(Improvement(found_after, self.evaluations, objective))
        if self.on_improvement:
            self.on_improvement(self.best)


@kernel
def energy(ahead: np.ndarray, bucket_of: np.ndarray) -> float:
    """Return an order's value in the landscape: the sum of `ahead` over its pairs that are not tied."""
    total = 0.0
    for r in range(bucket_of.size):
        own = bucket_of[r]
        for s in range(bucket_of.size):
            total += ahead[r, s] * (own < bucket_of[s])
    return total


@kernel
def _fill(units: Units, scale: float, ahead: np.ndarray, behind: np.ndarray) -> None:
    """Fill a landscape's two matrices from the costs. Going tile by tile keeps the transposed writes in the cache."""
    before, before_denominator, tie, tie_denominator = units
    size = len(ahead)
    for top in range(0, size, TILE):
        for left in range(0, size, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, size)):
                    change = before[r, s] / before_denominator[r, s] - tie[r, s] / tie_denominator[r, s]
                    scaled = change / scale * (r != s)
                    ahead[r, s] = scaled
                    behind[s, r] = scaled


@kernel
def forbid(allowed: np.ndarray, penalty: float, ahead: np.ndarray, behind: np.ndarray) -> None:
    """Add the penalty to each state of a pair that is not `allowed`.

    Costs are relative to a tie, so a forbidden tie makes the other two states cheaper instead.
    """
    for r in range(len(ahead)):
        for s in range(len(ahead)):
            if r != s:
                tie_penalty = 0.0 if allowed[r, s] & TIE else penalty
                ahead[r, s] += (0.0 if allowed[r, s] & BEFORE else penalty) - tie_penalty
                behind[r, s] += (0.0 if allowed[r, s] & AFTER else penalty) - tie_penalty
