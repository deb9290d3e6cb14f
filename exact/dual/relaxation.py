"""The linear relaxation, solved from the dual side by a proximal coordinate method.

The current point is the projection of `target` = centre − step_size · (cost + Aᵀy). A round adds violated rows, sweeps
over the multipliers y, and moves the centre to the point. Any y ≥ 0 gives a valid bound, so nothing here needs to
converge for the bound to hold.
"""

from typing import NamedTuple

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

_STEP_SIZE, _STEP_SIZE_WITH_RULES = 10.0, 3.0  # a shorter step lets the sweeps catch up with the point
_SWEEPS, _SWEEPS_WITH_CUTS, _SWEEPS_WITH_RULES, _SWEEPS_WITH_LONG_STEPS = 6, 8, 10, 20
_STEP_SIZE_WITH_SQUARES, _SQUARES_EVERY = 2.5, 2  # their sweeps are dear, so they get every second one
_MOST_TRIES = 60_000
_TRIANGLE_BYTES, _CUT_BYTES = 50, 120  # for each row, while its pool is rebuilt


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
        self.step_size = (_STEP_SIZE if rule_rows is None else _STEP_SIZE_WITH_RULES) / costs.scale
        self.sweeps = _SWEEPS_WITH_CUTS if rule_rows is None else _SWEEPS_WITH_RULES
        self.cost, self.centre, self.target, self.reduced = np.zeros((4, 2 * allowed.size))
        if rule_rows is not None:
            self.centre[rule_rows.indicators.first :] = rule_rows.indicators.point(bucket_of)
        self.constant = pairs.linear_costs(costs.before, costs.tie, self.cost)
        self.point, self._transposed = np.zeros((2, costs.size, costs.size), np.float32)
        self.triangles = Triangles(costs.size, workers)
        self.cuts: Cuts | None = None
        self.squares: Squares | None = None
        self.seeks_cuts, self.work = False, 0.0
        pairs.order_point(bucket_of, self.centre)
        self.restart(allowed)

    def use_cuts(self, with_ties: bool = True, strict: bool = False) -> None:
        """From now on, separate the stronger rows too: those that were found for ties, or for strict orders."""
        if self.cuts is None:
            templates = catalogue()
            sought = np.where(templates.is_strict, strict, with_ties) & (templates.roles <= self.size)
            self.cuts = Cuts(templates, sought, self.workers) if sought.any() else None
        self.seeks_cuts = self.cuts is not None

    def lengthen_steps(self) -> None:
        """For linear rows, once short steps have brought their multipliers near to where they belong."""
        self.step_size, self.sweeps = _STEP_SIZE / self.scale, _SWEEPS_WITH_LONG_STEPS
        self._evaluate()

    def use_squares(self, bucket_of: np.ndarray) -> None:
        """From now on, sweep the sums of squares too, on blocks of items that are near each other in this order."""
        if self.squares is None:
            self.squares = Squares(bucket_of, self.scale, self.workers)
            self.step_size = min(self.step_size, _STEP_SIZE_WITH_SQUARES / self.scale)
            self._evaluate()

    def drop_squares(self, multipliers: Multipliers) -> None:
        """Go back to multipliers from before the sums of squares."""
        self.squares, self.step_size = None, _STEP_SIZE / self.scale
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

    def round(self, clock: Clock) -> None:
        """Separate, sweep and recentre once. If the clock expires on the way, the bound stays as it was."""
        rows = min(len(self.triangles) + self.size**2 // 2, MAX_ROWS)
        cuts = len(self.cuts) + _MOST_TRIES if self.cuts else 0
        require_memory(10 * self.size**2 + _TRIANGLE_BYTES * rows + _CUT_BYTES * cuts, "a round of the dual method")
        pairs.spread_point(self.target, self.point, self._transposed)
        self.triangles.refresh(self.point, self._transposed, self.random, clock)
        if self.rule_rows is not None and not clock.expired:
            self.rule_rows.refresh(self.point, self.target, self.random)
        tries = 0
        if self.cuts is not None and self.seeks_cuts:
            seeds = self.triangles.fractional(self.point)
            if len(seeds) and not clock.expired:
                tries = min(400 + min(len(seeds), 20_000) + len(self.cuts) // 4, _MOST_TRIES)
                self.cuts.refresh(self.point, self._transposed, seeds, tries, self.random, clock)
        self._sweep(clock)
        self._count_work(tries)
        if not clock.expired:
            pairs.recentre(self.target, self.centre)
            self._evaluate()

    def value(self, bucket_of: np.ndarray) -> float:
        """An order's objective value."""
        return self.constant + pairs.order_cost(bucket_of, self.cost)

    def load(self) -> np.ndarray:
        """For each variable, the weight of the transitivity rows that it is in."""
        load = np.bincount(self.triangles.variables.ravel(), self.triangles.weight.repeat(3), self.cost.size)
        return load if self.rule_rows is None else load + self.rule_rows.load(self.cost.size)

    def reduced_costs(self, multipliers: Multipliers) -> np.ndarray:
        """cost + Aᵀy for earlier multipliers. The method goes on from them."""
        self.restart(self.allowed, multipliers)
        return self.reduced

    def _sweep(self, clock: Clock) -> None:
        others = [pool for pool in (self.cuts, self.rule_rows) if pool is not None]
        if not others and self.squares is None:
            self.triangles.sweep(self.target, self.step_size, _SWEEPS, clock)
            return
        for sweep in range(self.sweeps):
            if clock.expired:
                return
            if self.squares is not None and sweep % _SQUARES_EVERY == 0:
                self.squares.sweep(self.target, self.step_size, clock)
            self.triangles.sweep(self.target, self.step_size, 1, clock)
            for pool in others:
                pool.sweep(self.target, self.step_size)

    def _evaluate(self) -> None:
        """Compute the bound afresh from the multipliers, so that no drift in `target` can reach it."""
        np.copyto(self.reduced, self.cost)
        limits = self.triangles.add_to(self.reduced) + (self.cuts.add_to(self.reduced) if self.cuts else 0.0)
        of_rules, size = self.rule_rows.add_to(self.reduced) if self.rule_rows else (0.0, 0.0)
        of_squares, squares_size = self.squares.add_to(self.reduced) if self.squares else (0.0, 0.0)
        bound = self.constant - limits - of_rules - of_squares + pairs.cheapest_states(self.reduced, self.allowed)
        bound -= self.grid.rounding + 1e-14 * (abs(limits) + size + squares_size)
        if bound > self.bound:
            self.bound, self.multipliers = bound, self._multipliers()
        pairs.aim(self.centre, self.reduced, self.allowed, self.step_size, self.target)
        if self.rule_rows is not None:
            first = self.rule_rows.indicators.first
            own = self.centre[first:], self.reduced[first:], self.allowed[first // 2 :]
            pairs.aim(*own, DAMPING * self.step_size, self.target[first:])

    def _count_work(self, tries: int) -> None:
        """In seconds of a reference machine, from the sizes of the pools."""
        rows = len(self.triangles) + (8 * len(self.cuts) if self.cuts else 0)
        rows += self.rule_rows.swept_size if self.rule_rows else 0
        self.work += 4e-4 + 7e-9 * (self.sweeps + 8) * rows + 2e-6 * tries + 1e-10 * self.size**3
        if self.squares is not None:
            self.work += self.squares.sweep_work * self.sweeps / _SQUARES_EVERY

    def _multipliers(self) -> Multipliers:
        found = Multipliers(self.triangles.items, self.triangles.weight.copy())
        if self.cuts:
            found = found._replace(cuts=self.cuts.rows, cut_weight=self.cuts.weight.copy())
        if self.squares is not None:
            found = found._replace(squares=tuple(self.squares.squares))
        return found._replace(of_rules=self.rule_rows.multipliers()) if self.rule_rows else found
