"""The linear relaxation, solved from the dual side by a proximal coordinate method.

The current point is the projection of `target` = centre − step_size · (cost + Aᵀy). A round adds violated rows, sweeps
over the multipliers y, and moves the centre to the point. Any y ≥ 0 gives a valid bound, so nothing here needs to
converge for the bound to hold.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ...problem.costs import PairCosts
from ...runtime.clock import Clock
from ...runtime.memory import require_memory
from ...runtime.random_numbers import generator
from ...runtime.workers import Workers
from . import pairs
from .rows.cuts import Cuts
from .rows.rule_rows import DAMPING, RuleMultipliers, RuleRows
from .rows.squares import Square, Squares
from .rows.templates import catalogue
from .rows.triangles import MAX_ROWS, Triangles


class Pace(NamedTuple):
    """How a round goes on after separating: the step size for costs of mean 1, and so many passes of so many sweeps."""

    step_size: float
    sweeps: int
    passes: int = 1


# A shorter step lets the sweeps keep up with the point.
TRANSITIVITY_PACE, SQUARES_PACE = Pace(10, 6), Pace(1.5, 4)
RULES_PACE, LINEAR_PACE = Pace(3, 4, 3), Pace(10, 20)
_SQUARES_EVERY = 2  # sweeps, as theirs are dear
_MOST_TRIES = 60_000
_STRIP, _BAND = 100_000, 400  # pairs, and rows of the matrix, that make one task for a thread
_FORK_BYTES = 40  # for each entry of the matrix
_TRIANGLE_BYTES, _CUT_BYTES = 30, 120  # for each row, while its pool is rebuilt


class Multipliers(NamedTuple):
    """Rows and their weights, as in the pools."""

    triangles: np.ndarray = np.empty((0, 3), np.uint16)
    triangle_weight: np.ndarray = np.empty(0)
    cuts: np.ndarray = np.empty((0, 1), np.uint16)
    cut_weight: np.ndarray = np.empty(0)
    of_rules: RuleMultipliers | None = None
    squares: tuple[Square, ...] = ()

    @property
    def bytes(self) -> int:
        vectors = (square.vectors for square in self.squares)
        return sum(array.nbytes for array in (*self[:4], *(self.of_rules or ()), *vectors))

    @property
    def rows(self) -> int:
        return len(self.triangles) + len(self.cuts) + (len(self.of_rules.links) if self.of_rules else 0)

    def active(self) -> "Multipliers":
        """Without the rows of weight 0."""
        triangles, cuts = self.triangle_weight > 0, self.cut_weight > 0
        return Multipliers(
            self.triangles[triangles],
            self.triangle_weight[triangles],
            self.cuts[cuts],
            self.cut_weight[cuts],
            self.of_rules,
            self.squares,
        )


class Relaxation:
    """The state of the dual method, for pairs limited to their `allowed` states.

    Attributes
    ----------
    bound, multipliers
        The best bound since the last `restart`, and the multipliers that prove it.
    latest
        The bound of the present multipliers. After a branching it falls before it rises.
    work
        What all rounds have cost, in a measure that does not depend on the machine.
    """

    def __init__(
        self,
        costs: PairCosts,
        allowed: np.ndarray,
        bucket_of: np.ndarray,
        workers: Workers,
        seed: int = 0,
        rule_rows: RuleRows | None = None,
    ) -> None:
        self.size, self.grid, self.workers, self.random = costs.size, costs.grid, workers, generator(seed)
        self.scale, self.rule_rows = costs.scale, rule_rows
        self.pace = TRANSITIVITY_PACE if rule_rows is None else RULES_PACE
        self.cost, self.centre, self.target, self.reduced = np.zeros((4, 2 * allowed.size))
        if rule_rows is not None:
            self.centre[rule_rows.indicators.first :] = rule_rows.indicators.point(bucket_of)
        self.constant = pairs.linear_costs(costs.before, costs.tie, self.cost)
        self.point = np.zeros((costs.size, costs.size), np.float32)
        self._strips = [slice(first, first + _STRIP) for first in range(0, allowed.size, _STRIP)]
        self.triangles = Triangles(costs.size, workers)
        self.cuts: Cuts | None = None
        self.squares: Squares | None = None
        self.seeks_cuts, self.work = False, 0.0
        pairs.order_point(bucket_of, self.centre)
        self.restart(allowed)

    @property
    def step_size(self) -> float:
        return self.pace.step_size / self.scale

    def change_pace(self, pace: Pace) -> None:
        self.pace = pace
        self._evaluate()

    def use_cuts(self, with_ties: bool = True, strict: bool = False) -> None:
        """From now on, separate the stronger rows too: those that were found for ties, or for strict orders."""
        if self.cuts is None:
            templates = catalogue()
            sought = np.where(templates.is_strict, strict, with_ties) & (templates.roles <= self.size)
            self.cuts = Cuts(templates, sought, self.workers) if sought.any() else None
        self.seeks_cuts = self.cuts is not None

    def use_squares(self, bucket_of: np.ndarray) -> None:
        """From now on, sweep the sums of squares too, on blocks of items that are near each other in this order."""
        if self.squares is None:
            self.squares = Squares(bucket_of, self.scale, self.workers)
            self.change_pace(SQUARES_PACE)

    def drop_squares(self, multipliers: Multipliers) -> None:
        """Go back to multipliers from before the sums of squares."""
        self.squares, self.pace = None, TRANSITIVITY_PACE
        self.restart(self.allowed, multipliers)

    def restart(self, allowed: np.ndarray, multipliers: Multipliers | None = None) -> None:
        """Go on with other allowed states, from the given multipliers or the current ones."""
        self.allowed, self.bound = allowed, -np.inf
        if multipliers is not None:
            self.triangles.arrange(multipliers.triangles, multipliers.triangle_weight, self.random)
            if self.cuts is not None:
                self.cuts.arrange(multipliers.cuts, multipliers.cut_weight.copy())
            if self.rule_rows is not None and multipliers.of_rules is not None:
                self.rule_rows.arrange(multipliers.of_rules)
            if self.squares is not None:
                self.squares.arrange(multipliers.squares)
        self._evaluate()

    def fork(self, allowed: np.ndarray, multipliers: Multipliers, centre: np.ndarray, seed: int) -> "Relaxation":
        """A relaxation for a node. It shares nothing that changes, so it can run on another thread."""
        require_memory(_FORK_BYTES * self.size**2, "branching")
        fork = copy(self)
        fork.random, fork.work, fork.point = np.array([seed], np.uint64), 0.0, np.zeros_like(self.point)
        fork.centre, fork.target, fork.reduced = centre.astype(float), *np.empty((2, centre.size))
        fork.triangles, fork.cuts, fork.squares = copy(self.triangles), copy(self.cuts), copy(self.squares)
        fork.seeks_cuts &= self.rule_rows is None  # under constraints, more nodes gain more than new cuts
        fork.rule_rows = self.rule_rows and self.rule_rows.fork()
        fork.restart(allowed, multipliers)
        return fork

    def round(self, clock: Clock) -> None:
        """Separate, sweep and recentre once. If the clock expires on the way, the bound stays as it was."""
        rows = min(len(self.triangles) + self.size**2 // 2, MAX_ROWS)
        cuts = len(self.cuts) + _MOST_TRIES if self.cuts else 0
        require_memory(10 * self.size**2 + _TRIANGLE_BYTES * rows + _CUT_BYTES * cuts, "a round of the dual method")
        bands = [(max(end - _BAND, 0), end) for end in range(self.size, 0, -_BAND)]
        self.workers.map(lambda band: pairs.spread_point(self.target, self.point, *band), bands)
        self.triangles.refresh(self.point, self.random, clock)
        if self.rule_rows is not None and not clock.expired:
            self.rule_rows.refresh(self.point, self.target, self.random)
        tries = 0
        if self.cuts is not None and self.seeks_cuts:
            seeds = self.triangles.fractional(self.point)
            if len(seeds) and not clock.expired:
                tries = min(400 + min(len(seeds), 20_000) + len(self.cuts) // 4, _MOST_TRIES)
                self.cuts.refresh(self.point, self.point.T.copy(), seeds, tries, self.random, clock)
        self._count_work(tries)
        for _ in range(self.pace.passes):
            self._sweep(clock)
            if clock.expired:
                return
            self._in_strips(lambda _, at: pairs.recentre(self.target[at], self.centre[at]))
            self._evaluate()

    def value(self, bucket_of: np.ndarray) -> float:
        """An order's objective value."""
        return self.constant + pairs.order_cost(bucket_of, self.cost)

    def load(self) -> np.ndarray:
        """For each variable, the weight of the transitivity rows that it is in."""
        load = self.triangles.load(self.cost.size)
        if self.cuts:
            load += self.cuts.load(self.cost.size)
        return load if self.rule_rows is None else load + self.rule_rows.load(self.cost.size)

    def reduced_costs(self, multipliers: Multipliers) -> np.ndarray:
        """cost + Aᵀy for earlier multipliers. The method goes on from them."""
        self.restart(self.allowed, multipliers)
        return self.reduced

    def _sweep(self, clock: Clock) -> None:
        others = [pool for pool in (self.cuts, self.rule_rows) if pool is not None]
        if not others and self.squares is None:
            self.triangles.sweep(self.target, self.step_size, self.pace.sweeps, clock)
            return
        for sweep in range(self.pace.sweeps):
            if clock.expired:
                return
            if self.squares is not None and sweep % _SQUARES_EVERY == 0:
                self.squares.sweep(self.target, self.step_size, clock)
            self.triangles.sweep(self.target, self.step_size, 1, clock)
            for pool in others:
                pool.sweep(self.target, self.step_size)

    def _evaluate(self) -> None:
        """Compute the bound afresh from the multipliers, so that no drift in `target` can reach it."""
        self._in_strips(lambda _, at: np.copyto(self.reduced[at], self.cost[at]))
        limits = self.triangles.add_to(self.reduced) + (self.cuts.add_to(self.reduced) if self.cuts else 0.0)
        of_rules, size = self.rule_rows.add_to(self.reduced) if self.rule_rows else (0.0, 0.0)
        of_squares, squares_size = self.squares.add_to(self.reduced) if self.squares else (0.0, 0.0)
        bound = self.constant - limits - of_rules - of_squares + sum(self._in_strips(self._aim))
        bound -= self.grid.rounding + 1e-14 * (abs(limits) + size + squares_size)
        self.latest = bound
        if bound > self.bound:
            self.bound, self.multipliers = bound, self._multipliers()
        if self.rule_rows is not None:
            first = self.rule_rows.indicators.first
            own = self.centre[first:], self.reduced[first:], self.allowed[first // 2 :]
            pairs.aim(*own, DAMPING * self.step_size, self.target[first:])

    def _aim(self, allowed: np.ndarray, at: slice) -> float:
        """Renew a strip of `target`, and return the sum of its pairs' cheapest states."""
        pairs.aim(self.centre[at], self.reduced[at], allowed, self.step_size, self.target[at])
        return pairs.cheapest_states(self.reduced[at], allowed)

    def _in_strips(self, work: Callable[[np.ndarray, slice], Any]) -> list[Any]:
        """`work` gets the allowed states of some pairs, and where their variables are."""
        return self.workers.map(lambda at: work(self.allowed[at], slice(2 * at.start, 2 * at.stop)), self._strips)

    def _count_work(self, tries: int) -> None:
        """In seconds of a reference machine, from the sizes of the pools."""
        rows = len(self.triangles) + (8 * len(self.cuts) if self.cuts else 0)
        rows += self.rule_rows.swept_size if self.rule_rows else 0
        self.work += (
            4e-4
            + 7e-9 * ((self.pace.sweeps + 1) * self.pace.passes + 7) * rows
            + 2e-6 * tries
            + 1e-10 * self.size**2 * self.triangles.sample
        )
        if self.squares is not None:
            self.work += self.squares.sweep_work * self.pace.passes * self.pace.sweeps / _SQUARES_EVERY

    def _multipliers(self) -> Multipliers:
        found = Multipliers(self.triangles.items, self.triangles.weight.copy())
        if self.cuts:
            found = found._replace(cuts=self.cuts.rows, cut_weight=self.cuts.weight.copy())
        if self.squares is not None:
            found = found._replace(squares=tuple(self.squares.squares))
        return found._replace(of_rules=self.rule_rows.multipliers()) if self.rule_rows else found
