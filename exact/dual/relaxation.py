"""The linear relaxation, solved from the dual side by proximal coordinate ascent.

The current point is the projection of `target` = centre − step_size · (cost + Aᵀy) onto each pair's triangle of states.
A *round* separates violated rows, *sweeps* over the Lagrange multipliers y to give each an ascent step, and moves the
centre to the point. Any y ≥ 0 gives a valid bound, so nothing here needs to converge for the bound to hold.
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
    """The settings of a round's ascent.

    Attributes
    ----------
    step_size
        The proximal step size, for costs of mean 1. A shorter step lets the sweeps keep up with the point.
    sweeps
        The number of sweeps over the multipliers before the centre moves.
    passes
        How often a round sweeps and moves the centre. Several passes pay where separation is the dear part.
    """

    step_size: float
    sweeps: int
    passes: int = 1


TRANSITIVITY_PACE = Pace(step_size=10, sweeps=6)  # with transitivity rows alone
SQUARES_PACE = Pace(step_size=1.5, sweeps=4)  # with the sums of squares
RULES_PACE = Pace(step_size=3, sweeps=4, passes=3)  # with the rows of constraints
LINEAR_PACE = Pace(step_size=10, sweeps=20)  # once that has stalled, if no constraint counts buckets or their items
CROWDING_PACE = Pace(step_size=10, sweeps=4, passes=4)  # the same with rows on crowding, which are dear to sweep
_SQUARES_EVERY = 2  # sweeps for each step of the sums of squares, as such a step is dear

# The number of local searches for cutting planes in a round grows with the active rows that they start from.
_FEWEST_TRIES = 400  # searches in any case
_MOST_SEED_TRIES = 20_000  # further searches at most, one for each fractional transitivity row
_CUTS_PER_TRY = 4  # cutting planes in the pool for each further search
_MOST_TRIES = 60_000  # searches in all

_STRIP_PAIRS = 100_000  # pairs in one task for a thread
_BAND_ROWS = 400  # rows of the point's matrix in one task for a thread

_FORK_BYTES = 40  # that a fork needs for each entry of the matrix
_ROUND_BYTES = 10  # that a round needs for each entry of the matrix
_TRIANGLE_BYTES = 30  # for each transitivity row, while its pool is rebuilt
_CUT_BYTES = 120  # for each cutting plane, while its pool is rebuilt

_RELATIVE_ROUNDING = 1e-14  # the most that rounding is taken to add to a sum, as a share of its terms' magnitude

# The work of a round, in seconds of a reference machine.
_ROUND_WORK = 4e-4  # for a round of any size
_ROW_WORK = 7e-9  # for one visit to a row of three terms
_TRY_WORK = 2e-6  # for one local search for a cutting plane
_SCAN_WORK = 1e-10  # for one triple that the separation of transitivity looks at
_REBUILD_VISITS = 7  # visits to each row that rebuilding its pool is worth
_ROWS_PER_CUT = 8  # rows of three terms that a cutting plane is worth


class Multipliers(NamedTuple):
    """The rows of all pools with their Lagrange multipliers, which together prove a bound.

    Attributes
    ----------
    triangles, triangle_weight
        The items (r, s, t) of each transitivity row, and its multiplier.
    cuts, cut_weight
        The template and items of each stronger cutting plane, and its multiplier.
    of_rules
        The multipliers of the constraints' rows, if there are any.
    squares
        The multiplier of each block of the sums of squares.
    """

    triangles: np.ndarray = np.empty((0, 3), np.uint16)
    triangle_weight: np.ndarray = np.empty(0)
    cuts: np.ndarray = np.empty((0, 1), np.uint16)
    cut_weight: np.ndarray = np.empty(0)
    of_rules: RuleMultipliers | None = None
    squares: tuple[Square, ...] = ()

    @property
    def bytes(self) -> int:
        """The memory that the arrays take."""
        vectors = (square.vectors for square in self.squares)
        return sum(array.nbytes for array in (*self[:4], *vectors)) + (self.of_rules.bytes if self.of_rules else 0)

    @property
    def rows(self) -> int:
        """The number of transitivity rows, cutting planes and links, and of the items in rows on crowding."""
        rows = len(self.triangles) + len(self.cuts)
        if self.of_rules is not None:
            rows += len(self.of_rules.links) + int(np.count_nonzero(self.of_rules.crowding.choices))
        return rows

    def active(self) -> Multipliers:
        """Return a copy without the rows whose multiplier is 0."""
        is_active_triangle = self.triangle_weight > 0
        is_active_cut = self.cut_weight > 0
        return Multipliers(
            self.triangles[is_active_triangle],
            self.triangle_weight[is_active_triangle],
            self.cuts[is_active_cut],
            self.cut_weight[is_active_cut],
            self.of_rules,
            self.squares,
        )


class Relaxation:
    """The state of the dual method, for pairs limited to their `allowed` states.

    Attributes
    ----------
    constant, cost
        The objective, as a constant and a cost for each variable.
    reduced
        The reduced costs, cost + Aᵀy.
    centre, target
        The proximal centre, and the current point before its projection.
    point
        The projected point as a matrix, as the last separation saw it.
    triangles, cuts, squares, rule_rows
        The pools of rows. Those that are not in use are None.
    seeks_cuts
        Whether rounds separate new cutting planes. Those in the pool are swept in any case.
    bound, multipliers
        The best bound since the last `restart`, and the multipliers that prove it.
    latest
        The bound of the present multipliers. After a branching it falls before it rises.
    work
        What all rounds have cost, in seconds of a reference machine.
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
        self.size = costs.size
        self.grid = costs.grid
        self.workers = workers
        self.random = generator(seed)
        self.scale = costs.scale
        self.rule_rows = rule_rows
        self.pace = TRANSITIVITY_PACE if rule_rows is None else RULES_PACE
        self.cost, self.centre, self.target, self.reduced = np.zeros((4, 2 * allowed.size))
        if rule_rows is not None:
            self.centre[rule_rows.indicators.first :] = rule_rows.indicators.point(bucket_of)
        self.constant = pairs.linear_costs(costs.before, costs.tie, self.cost)
        self.point = np.zeros((costs.size, costs.size), np.float32)
        self._strips = [slice(first, first + _STRIP_PAIRS) for first in range(0, allowed.size, _STRIP_PAIRS)]
        self.triangles = Triangles(costs.size, workers)
        self.cuts: Cuts | None = None
        self.squares: Squares | None = None
        self.seeks_cuts = False
        self.work = 0.0
        pairs.order_point(bucket_of, self.centre)
        self.restart(allowed)

    @property
    def step_size(self) -> float:
        """The pace's step size, scaled to the costs."""
        return self.pace.step_size / self.scale

    def change_pace(self, pace: Pace) -> None:
        """Go on at another pace, and renew `target` for its step size."""
        self.pace = pace
        self._evaluate()

    def use_cuts(self, with_ties: bool = True, strict: bool = False) -> None:
        """Separate the stronger cutting planes from now on: those for orders with ties, for strict orders, or both."""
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
        self.squares = None
        self.pace = TRANSITIVITY_PACE
        self.restart(self.allowed, multipliers)

    def restart(self, allowed: np.ndarray, multipliers: Multipliers | None = None) -> None:
        """Go on with other allowed states, from the given multipliers or the current ones."""
        self.allowed = allowed
        self.bound = -np.inf
        if multipliers is not None:
            self.triangles.arrange(multipliers.triangles, multipliers.triangle_weight, self.random)
            if self.cuts is not None:
                self.cuts.arrange(multipliers.cuts, multipliers.cut_weight.copy())
            if self.rule_rows is not None and multipliers.of_rules is not None:
                self.rule_rows.arrange(multipliers.of_rules)
            if self.squares is not None:
                self.squares.arrange(multipliers.squares)
        self._evaluate()

    def fork(self, allowed: np.ndarray, multipliers: Multipliers, centre: np.ndarray, seed: int) -> Relaxation:
        """Return a relaxation for a node. It shares nothing that changes, so it can run on another thread."""
        require_memory(_FORK_BYTES * self.size**2, "branching")
        fork = copy(self)
        fork.random = np.array([seed], np.uint64)
        fork.work = 0.0
        fork.point = np.zeros_like(self.point)
        fork.centre = centre.astype(float)
        fork.target, fork.reduced = np.empty((2, centre.size))
        fork.triangles = copy(self.triangles)
        fork.cuts = copy(self.cuts)
        fork.squares = copy(self.squares)
        fork.seeks_cuts &= self.rule_rows is None  # under constraints, more nodes gain more than new cuts
        fork.rule_rows = self.rule_rows and self.rule_rows.fork()
        fork.restart(allowed, multipliers)
        return fork

    def round(self, clock: Clock) -> None:
        """Separate, sweep and recentre once. If the clock expires on the way, the bound stays as it was."""
        self._require_memory_for_round()
        tries = self._separate(clock)
        self._count_work(tries)
        for _ in range(self.pace.passes):
            self._sweep(clock)
            if clock.expired:
                return
            self._in_strips(lambda _, at: pairs.recentre(self.target[at], self.centre[at]))
            self._evaluate()

    def value(self, bucket_of: np.ndarray) -> float:
        """Return an order's objective value."""
        return self.constant + pairs.order_cost(bucket_of, self.cost)

    def load(self) -> np.ndarray:
        """Return for each variable the sum of the multipliers of the rows that it is in."""
        load = self.triangles.load(self.cost.size)
        if self.cuts:
            load += self.cuts.load(self.cost.size)
        return load if self.rule_rows is None else load + self.rule_rows.load(self.cost.size)

    def reduced_costs(self, multipliers: Multipliers) -> np.ndarray:
        """Return cost + Aᵀy for earlier multipliers. The method then goes on from those."""
        self.restart(self.allowed, multipliers)
        return self.reduced

    def _require_memory_for_round(self) -> None:
        """Check that the pools have room to grow by a round's new rows."""
        rows = min(len(self.triangles) + self.size**2 // 2, MAX_ROWS)
        cuts = len(self.cuts) + _MOST_TRIES if self.cuts else 0
        needed = _ROUND_BYTES * self.size**2 + _TRIANGLE_BYTES * rows + _CUT_BYTES * cuts
        require_memory(needed, "a round of the dual method")

    def _separate(self, clock: Clock) -> int:
        """Refresh the pools at the current point, and return the number of searches for cutting planes."""
        bands = [(max(end - _BAND_ROWS, 0), end) for end in range(self.size, 0, -_BAND_ROWS)]
        self.workers.map(lambda band: pairs.spread_point(self.target, self.point, *band), bands)
        self.triangles.refresh(self.point, self.random, clock)
        if self.rule_rows is not None and not clock.expired:
            self.rule_rows.refresh(self.point, self.target, self.random)
        if self.cuts is None or not self.seeks_cuts:
            return 0
        seeds = self.triangles.fractional(self.point)
        if not len(seeds) or clock.expired:
            return 0
        wanted = _FEWEST_TRIES + min(len(seeds), _MOST_SEED_TRIES) + len(self.cuts) // _CUTS_PER_TRY
        tries = min(wanted, _MOST_TRIES)
        self.cuts.refresh(self.point, self.point.T.copy(), seeds, tries, self.random, clock)
        return tries

    def _sweep(self, clock: Clock) -> None:
        """Make the sweeps of one pass, in which the pools take turns."""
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
        of_rules, rules_magnitude = self.rule_rows.add_to(self.reduced) if self.rule_rows else (0.0, 0.0)
        of_squares, squares_magnitude = self.squares.add_to(self.reduced) if self.squares else (0.0, 0.0)
        bound = self.constant - limits - of_rules - of_squares + sum(self._in_strips(self._aim))
        # The right sides of cutting planes can be 0 or negative, and so hide large multipliers.
        magnitude = self.triangles.weight.sum() + (self.cuts.magnitude if self.cuts else 0.0)
        bound -= self.grid.rounding + _RELATIVE_ROUNDING * (float(magnitude) + rules_magnitude + squares_magnitude)
        self.latest = bound
        if bound > self.bound:
            self.multipliers = self._multipliers()  # first, so that a lack of memory leaves no bound without its proof
            self.bound = bound
        if self.rule_rows is not None:  # the indicators take a shorter step than `_aim` gave them
            first = self.rule_rows.indicators.first
            states = self.allowed[first // 2 :]
            pairs.aim(self.centre[first:], self.reduced[first:], states, DAMPING * self.step_size, self.target[first:])

    def _aim(self, allowed: np.ndarray, at: slice) -> float:
        """Renew a strip of `target`, and return the sum of its pairs' cheapest states."""
        pairs.aim(self.centre[at], self.reduced[at], allowed, self.step_size, self.target[at])
        return pairs.cheapest_states(self.reduced[at], allowed)

    def _in_strips(self, work: Callable[[np.ndarray, slice], Any]) -> list[Any]:
        """Call `work` in parallel, with the allowed states of each strip of pairs and the slice of its variables."""
        return self.workers.map(lambda at: work(self.allowed[at], slice(2 * at.start, 2 * at.stop)), self._strips)

    def _count_work(self, tries: int) -> None:
        """Add the work of a round, as the sizes of the pools predict it."""
        rows = len(self.triangles) + (_ROWS_PER_CUT * len(self.cuts) if self.cuts else 0)
        rows += self.rule_rows.swept_size if self.rule_rows else 0
        visits = (self.pace.sweeps + 1) * self.pace.passes + _REBUILD_VISITS  # each pass also evaluates the bound
        scan_work = _SCAN_WORK * self.size**2 * self.triangles.sample
        self.work += _ROUND_WORK + _ROW_WORK * visits * rows + _TRY_WORK * tries + scan_work
        if self.squares is not None:
            self.work += self.squares.sweep_work * self.pace.passes * self.pace.sweeps / _SQUARES_EVERY

    def _multipliers(self) -> Multipliers:
        """Return a snapshot of the present multipliers, which later sweeps leave alone."""
        found = Multipliers(self.triangles.items, self.triangles.weight.copy())
        if self.cuts:
            found = found._replace(cuts=self.cuts.rows, cut_weight=self.cuts.weight.copy())
        if self.squares is not None:
            found = found._replace(squares=tuple(self.squares.squares))
        return found._replace(of_rules=self.rule_rows.multipliers()) if self.rule_rows else found
