"""The stages of a proof by the dual method, which needs no MIP solver.

The bound rises with transitivity rows, then sums of squares, then stronger cutting planes, and last by branching. With
constraints on single pairs only, each independent part of the problem has a tree of its own. With any others there is
one tree, whose relaxation holds the constraints' rows.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.clock import Clock
from ...runtime.memory import require_memory
from ...runtime.workers import Workers
from ..bounds import Bounds, Polish
from ..precedence import cheapest_allowed
from . import pairs, validation
from .relaxation import CROWDING_PACE, LINEAR_PACE, Multipliers, Pace
from .rows.inequalities import inequalities
from .rows.rule_rows import ItemRows, RuleRows
from .state import ProofState
from .strict_tree import MAX_ITEMS, StrictTree
from .tree import Tree

BYTES_PER_ENTRY = 80  # for each entry of a part's matrix, while its relaxation is set up
TINY_ITEMS = 10  # so few items branch more quickly than cutting planes are found, and need no compiled code for that
_TOLERANCE_SHARE = 0.99  # of the problem's tolerance, which the parts divide among them

_POLISH_EVERY = 6  # rounds between two local searches from the rounded fractional point
_POLISH_SHARE = 0.3  # under constraints, a search is dear, so it waits until the work has grown by this share

_LEAST_GAP_SHARE_CLOSED = 0.2  # what squares or cutting planes must close of the gap, as they slow every round
_FEWEST_FOR_SQUARES = 50  # items that a part needs for the sums of squares
_GAP_FOR_SQUARES = 0.25  # the gap that it needs, in mean costs for each item; the small rows close less than that
_EARLY_SQUARES_ITEMS = 1500  # from so many items on, rounds are dear, and squares join once transitivity levels off
_WITHIN_REACH = 0.6  # the share of the gap that transitivity must promise to close, or it has levelled off


@dataclass(frozen=True)
class Stall:
    """A rule that tells from the gap after each round when to stop, because the bound rises too slowly.

    Attributes
    ----------
    window
        The number of recent rounds that are judged. If a quarter of all rounds is more, that many are.
    gain
        The share of the gap that those rounds must have closed.
    fewest_rounds
        Up to so many rounds never count as stalled.
    most_rounds
        So many rounds always do.
    """

    window: int
    gain: float
    fewest_rounds: int
    most_rounds: float = math.inf

    def __call__(self, gaps: list[float]) -> bool:
        if len(gaps) >= self.most_rounds:
            return True
        if len(gaps) <= self.fewest_rounds:
            return False
        earlier = gaps[-1 - max(self.window, len(gaps) // 4)]
        return gaps[-1] > (1 - self.gain) * earlier


def _levels_off(gaps: list[float]) -> bool:
    """Return whether much of the gap would be left if the gains went on shrinking as a geometric series."""
    if len(gaps) < 3:
        return False
    earlier_gain = gaps[-3] - gaps[-2]
    last_gain = gaps[-2] - gaps[-1]
    return 0 < last_gain < earlier_gain and last_gain**2 / (earlier_gain - last_gain) < _WITHIN_REACH * gaps[-1]


def _buckets_of(point: np.ndarray, ahead_of_each: np.ndarray) -> np.ndarray:
    """Sort the items, and begin a new bucket with each one that the point does not mostly tie with the last bucket."""
    sequence = np.argsort(ahead_of_each, kind="stable")
    bucket_of = np.zeros(sequence.size, np.int64)
    first = 0
    for position in range(1, sequence.size):
        item = sequence[position]
        bucket = sequence[first:position]
        if (point[item, bucket] + point[bucket, item]).mean() < 1.5:
            first = position
        bucket_of[item] = first
    return bucket_of


# A stage is the more patient, the less the stages after it can do.
_TRANSITIVITY = Stall(window=5, gain=0.2, fewest_rounds=10)  # with transitivity rows alone, and at the linear pace
_RULES = Stall(window=10, gain=0.1, fewest_rounds=20)  # with the rows of constraints
_SQUARES = Stall(window=4, gain=0.06, fewest_rounds=4)  # with the sums of squares
_CUTS_ON_TRIAL = Stall(window=10, gain=0.1, fewest_rounds=15)  # with cutting planes beside the rows of constraints
AT_NODES = Stall(window=4, gain=0.06, fewest_rounds=5)  # at a node below the root

# The courses of the stage of cutting planes, in which each pace goes on until it stalls.
# Short steps close a wide gap sooner, and long ones a narrow one.
_CUTS = (
    (Pace(2.5, sweeps=2, passes=6), Stall(window=3, gain=0.2, fewest_rounds=6)),
    (Pace(7, sweeps=3, passes=6), Stall(window=12, gain=0.02, fewest_rounds=12)),
)
# Cutting planes where no ties are needed. Their gains shrink too slowly to count as a stall, but branching gains more.
_CUTS_WITHOUT_TIES = (
    _CUTS[0],
    (Pace(12, sweeps=2, passes=3), Stall(window=12, gain=0.02, fewest_rounds=12, most_rounds=260)),
)
# Cutting planes beside the sums of squares.
_CUTS_WITH_SQUARES = ((Pace(2.5, sweeps=4, passes=2), Stall(window=25, gain=0.04, fewest_rounds=25)),)
# Cutting planes at the root of a tree on strict orders.
_CUTS_BEFORE_STRICT = ((Pace(10, sweeps=8), Stall(window=8, gain=0.05, fewest_rounds=8)),)
# At the nodes of a tree with ties and cutting planes. They start near their optimum, which short steps find soonest.
_NODE_PACE = Pace(1.5, sweeps=3, passes=6)


class DualProof:
    """A proof by the dual method, with one tree for each independent part.

    Its stages are generators, which yield the work of each round, so that a schedule can pause them.

    Attributes
    ----------
    bounds
        The problem's incumbent and lower bound, which the stages update. It must hold an incumbent from the start.
    polish
        The local search that gets the rounded fractional points.
    rule_rows
        The rows of the constraints, or None if all constraints are on single pairs.
    parts, trees
        The problem's independent parts, and a tree for each. A part numbers its items as one of the `sequences` does,
        if any has just those items.
    is_long
        Whether the trees may fill half of the memory, as the user expects a long solve.
    """

    def __init__(
        self, bounds: Bounds, workers: Workers, seed: int, polish: Polish, sequences: Sequence[np.ndarray] = ()
    ) -> None:
        assert bounds.best is not None
        self.bounds = bounds
        self.polish = polish
        costs = bounds.problem.costs
        allowed = bounds.problem.rules.allowed
        self._is_linear = bounds.problem.wants_linear_proof
        self.rule_rows = None if bounds.problem.rules.pairwise else RuleRows(bounds.problem.rules, not self._is_linear)
        self.parts = bounds.problem.parts
        best = self.parts.separated(bounds.best)
        parts = self.parts.items
        if self.rule_rows is None:  # neighbours in the order share most rows, so they should be neighbours in memory
            parts = [items[np.argsort(best[items], kind="stable")] for items in parts]
            given = {frozenset(items.tolist()): items for items in sequences}
            parts = [given.get(frozenset(items.tolist()), items) for items in parts]
        require_memory(BYTES_PER_ENTRY * sum(items.size**2 for items in parts), "the dual method")
        tolerance = _TOLERANCE_SHARE * costs.grid.tolerance / max(len(parts), 1)
        self._needs_no_ties = bounds.problem.needs_no_ties
        self.trees: list[Tree] = []
        for items in parts:
            tree_class = StrictTree if self._needs_no_ties and 2 < items.size <= MAX_ITEMS else Tree
            tree = tree_class(
                items,
                costs.restricted(items),
                allowed[np.ix_(items, items)],
                best[items],
                tolerance,
                workers,
                seed,
                self.rule_rows,
            )
            self.trees.append(tree)
        self.is_long = False
        self._polished_at = 0.0  # the work at the last local search
        self._before_cuts: Multipliers | None = None  # the root's multipliers before `try_cuts`
        self._merged: np.ndarray | None = None  # the last incumbent that the trees were offered

    @classmethod
    def restored(cls, state: ProofState, bounds: Bounds, workers: Workers, seed: int, polish: Polish) -> DualProof:
        """Go on from a stored state, with the bounds that its multipliers prove.

        If the clock expires meanwhile, branches may be missing. A part that the state lacks starts afresh: huge costs
        that are capped differently can split a problem differently.

        Raises
        ------
        ValueError
            If the state is not valid for this problem.
        """
        size = bounds.problem.size
        for stored in state.trees:
            validation.check_permutation(stored.items, size)
        for edges in state.forests:
            validation.check_forest(edges, size)
        proof = cls(bounds, workers, seed, polish, [stored.items for stored in state.trees])
        if proof.rule_rows is not None:
            proof.rule_rows.add_forests(state.forests)
        by_items = {stored.items.tobytes(): stored for stored in state.trees}
        for tree in proof.trees:
            if (own := by_items.get(tree.items.tobytes())) is not None:
                if len(own.lessons.success):
                    proof._use_cuts([tree])
                tree.restore(own, bounds.clock)
        return proof

    def state(self) -> ProofState:
        """Return what the proof has reached. Another thread may call this at any time."""
        trees = [tree.state() for tree in self.trees]
        return ProofState(trees, self.rule_rows.forests if self.rule_rows else [])  # last, as leaves refer to them

    @property
    def work(self) -> float:
        """What the proof has cost so far, in seconds of a reference machine."""
        return sum(tree.work for tree in self.trees)

    @property
    def can_branch(self) -> bool:
        """Whether branching can go on in some part."""
        return any(tree.can_branch for tree in self.trees)

    @property
    def is_strict(self) -> bool:
        """Whether all open parts can branch without ties, which is much quicker."""
        return all(isinstance(tree, StrictTree) or tree.closed for tree in self.trees)

    @property
    def wants_squares(self) -> bool:
        """Whether the sums of squares are worth trying in some part."""
        return any(map(self._suits_squares, self.trees))

    @property
    def has_squares(self) -> bool:
        """Whether the sums of squares are in use in some part."""
        return any(tree.relaxation.squares is not None for tree in self.trees)

    def ascend(self, clock: Clock) -> Iterator[float]:
        """Raise the bound with transitivity rows and those of the constraints, while that goes well."""

        def rounds(tree: Tree) -> Iterator[None]:
            stalled = partial(self._transitivity_stalled, tree) if self.rule_rows is None else _RULES
            yield from tree.ascend("transitivity", clock, stalled)
            if self.rule_rows is not None and not self.rule_rows.rules.limits_counts:
                tree.relaxation.change_pace(CROWDING_PACE if self.rule_rows.crowding else LINEAR_PACE)
                yield from tree.ascend("linear rows", clock, _TRANSITIVITY)

        return self._take_turns(rounds)

    def try_squares(self, clock: Clock, most_rounds: float = math.inf) -> Iterator[float]:
        """Add the sums of squares where a wide gap is left, and keep them only if they pay."""

        def rounds(tree: Tree) -> Iterator[None]:
            stalled = replace(_SQUARES, most_rounds=most_rounds)
            if "squares" in tree.resumed_stages:  # the multipliers from before them are gone, so there is no way back
                if tree.relaxation.squares is not None:
                    yield from tree.ascend("squares", clock, stalled)
                return
            if tree.branches is not None or not self._suits_squares(tree):
                return
            bound = tree.root.bound
            multipliers = tree.root.multipliers
            tree.relaxation.use_squares(tree.best)
            yield from tree.ascend("squares", clock, stalled)
            if tree.root.bound - bound < _LEAST_GAP_SHARE_CLOSED * (tree.upper - bound) and not clock.expired:
                tree.relaxation.drop_squares(multipliers)
                tree.reset_root()

        return self._take_turns(rounds)

    def try_cuts(self, clock: Clock) -> Iterator[float]:
        """Add the stronger cutting planes, and go on separating them only if they pay."""
        gap = self.bounds.upper - self.trees[0].root.bound
        self._before_cuts = self._before_cuts or self.trees[0].root.multipliers
        self._use_cuts(self.trees)
        yield from self._take_turns(lambda tree: tree.ascend("cuts on trial", clock, _CUTS_ON_TRIAL))
        for tree in self.trees:
            tree.relaxation.seeks_cuts &= self.bounds.upper - tree.root.bound < (1 - _LEAST_GAP_SHARE_CLOSED) * gap

    def tighten(self, clock: Clock, most_rounds: float) -> Iterator[float]:
        """Run the stages between transitivity and branching, on a problem with constraints on single pairs only."""
        yield from self.try_squares(clock, most_rounds)
        if not self.bounds.finished and self.bounds.problem.size > TINY_ITEMS:
            yield from self.strengthen(clock, most_rounds)

    def close(self, clock: Clock, most_work: float) -> Iterator[float]:
        """Run transitivity, cutting planes and branching in turn, from wherever the proof stands."""
        yield from self.ascend(clock)
        if not self.bounds.finished and self.bounds.problem.size > TINY_ITEMS:
            yield from self.strengthen(clock) if self.rule_rows is None else self.try_cuts(clock)
        yield from self.branch(clock, most_work=most_work)

    def strengthen(self, clock: Clock, most_rounds: float = math.inf) -> Iterator[float]:
        """Raise the bound with the stronger cutting planes, until that stalls."""

        def rounds(tree: Tree) -> Iterator[None]:
            course: tuple[tuple[Pace, Stall], ...]
            if self.is_strict:
                course = _CUTS_BEFORE_STRICT
            elif self._needs_no_ties:
                course = _CUTS_WITHOUT_TIES
            elif tree.relaxation.squares is not None:
                course = _CUTS_WITH_SQUARES
            else:
                course = _CUTS
            for number, (pace, stall) in enumerate(course, 1):
                tree.relaxation.change_pace(pace)
                rounds_left = min(stall.most_rounds, most_rounds / len(course))
                yield from tree.ascend(f"cuts {number}", clock, replace(stall, most_rounds=rounds_left))

        self._use_cuts(self.trees)
        yield from self._take_turns(rounds)

    def branch(self, clock: Clock, most_nodes: float = math.inf, most_work: float = math.inf) -> Iterator[float]:
        """Branch, on up to so many more nodes and so much more work in each part."""
        for tree in self.trees:
            tree.is_long = self.is_long
            if tree.relaxation.seeks_cuts and self.rule_rows is None and not self._needs_no_ties:
                tree.relaxation.pace = _NODE_PACE  # each node renews its own point
        return self._take_turns(lambda tree: tree.branch(clock, most_nodes, most_work, AT_NODES))

    def triangle_multipliers(self) -> Multipliers:
        """Return the roots' active transitivity rows, on the item indices of the whole problem."""
        active = [(tree.items, tree.root.multipliers.active()) for tree in self.trees]
        if not active:
            return Multipliers()
        triangles = np.concatenate([items[rows.triangles] for items, rows in active])
        return Multipliers(triangles, np.concatenate([rows.triangle_weight for _, rows in active]))

    def basic_rows(self) -> tuple[Multipliers, ItemRows] | None:
        """Return the root's multipliers from before it had cutting planes, and the items' rows on counts among them.

        The prefix search bounds its remaining items with these. Without a constraint on shares, the result is None.
        """
        if self.rule_rows is None or not self.rule_rows.rules.shares:
            return None
        tree = self.trees[0]
        multipliers = (self._before_cuts or tree.root.multipliers).active()
        return None if multipliers.of_rules is None else (multipliers, self.rule_rows.item_rows(multipliers.of_rules))

    def heaviest_cuts(self, most: int) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
        """Yield each root's `most` cutting planes with the largest multipliers, as (coefficients, limit, items)."""
        for tree in self.trees:
            rows = tree.root.multipliers.active()
            for template, *roles in rows.cuts[np.argsort(-rows.cut_weight)[:most]].tolist():
                matrix, limit = inequalities()[template]
                yield matrix, limit, tree.items[roles[: len(matrix)]]

    def states_within(self, limit: float) -> np.ndarray:
        """Return the states of each pair that reduced-cost fixing leaves to orders of value at most `limit`."""
        costs = self.bounds.problem.costs
        allowed = self.bounds.problem.rules.allowed
        before = costs.before.copy()
        tie = costs.tie.copy()
        for tree in self.trees:
            reduced = pairs.square_of(tree.relaxation.reduced_costs(tree.root.multipliers), tree.items.size)
            part = np.ix_(tree.items, tree.items)
            before[part] = reduced
            tie[part] = reduced + reduced.T
        states = {BEFORE: before, TIE: tie, AFTER: before.T}
        cheapest = cheapest_allowed(before, tie, allowed)
        room = limit - self.parts.between - sum(tree.root.bound for tree in self.trees) + costs.grid.tolerance
        return allowed & sum(np.uint8(bit) * (cost - cheapest <= room) for bit, cost in states.items())

    def _transitivity_stalled(self, tree: Tree, gaps: list[float]) -> bool:
        """Return whether the transitivity stage should end. A very large part hands over to the squares early."""
        is_hurried = tree.items.size >= _EARLY_SQUARES_ITEMS and self._suits_squares(tree)
        return _TRANSITIVITY(gaps) or (is_hurried and _levels_off(gaps))

    def _suits_squares(self, tree: Tree) -> bool:
        """Return whether a part needs ties, is large enough and has a gap wide enough for the sums of squares."""
        is_wide = tree.upper - tree.lower > _GAP_FOR_SQUARES * tree.items.size * tree.relaxation.scale
        return is_wide and tree.items.size >= _FEWEST_FOR_SQUARES and not (self._needs_no_ties or self._is_linear)

    def _use_cuts(self, trees: list[Tree]) -> None:
        """Turn on the cutting planes that suit each part.

        Those for strict orders are sought where no ties are needed, or the incumbent has more buckets than half its
        items.
        """
        for tree in trees:
            is_nearly_strict = 2 * np.unique(tree.best).size > tree.items.size
            tree.relaxation.use_cuts(with_ties=not self._needs_no_ties, strict=self._needs_no_ties or is_nearly_strict)

    def _take_turns(self, stage: Callable[[Tree], Iterator[None]]) -> Iterator[float]:
        """Run a stage on all open trees, a step of each in turn, and yield the work of each step.

        Every few steps, and at the end, the tree's fractional point goes to the local search.
        """
        self.synchronise()
        running = {tree: stage(tree) for tree in self.trees if not tree.closed}
        rounds = dict.fromkeys(running, 0)
        while running and not self.bounds.closed:
            for tree, steps in list(running.items()):
                work_before = tree.work
                ended = next(steps, True)
                rounds[tree] += 1
                if ended:
                    del running[tree]
                is_due = ended or rounds[tree] % _POLISH_EVERY == 0
                if is_due and not (tree.closed or self.bounds.finished) and self.allows_polish():
                    self.bounds.prices = self.prices
                    assert self.bounds.best is not None
                    self.polish(self.rounded_point(tree, self.bounds.best))
                self.synchronise()
                yield tree.work - work_before

    def allows_polish(self) -> bool:
        """Return whether a local search is worth its cost now. If so, it counts as done."""
        if self.rule_rows is not None and self.work <= (1 + _POLISH_SHARE) * self._polished_at:
            return False
        self._polished_at = self.work
        return True

    @property
    def prices(self) -> np.ndarray:
        """The root's multipliers of the linear rows, which guide the heuristics."""
        return self.bounds.prices if self.rule_rows is None else self.rule_rows.prices

    def rounded_point(self, tree: Tree, best: np.ndarray) -> np.ndarray:
        """Return the order that a part's fractional point suggests, in which the other parts are as in `best`."""
        point = pairs.square_of(tree.relaxation.centre, tree.items.size)
        ahead_of_each = point.sum(axis=0) - point.sum(axis=1)
        ranks = best.astype(float)
        # The heuristics cut a sequence into buckets by the costs, unless linear rows would make that a mistake.
        has_rows = bool(self.bounds.problem.rules.rows)
        ranks[tree.items] = _buckets_of(point, ahead_of_each) if has_rows else ahead_of_each.round()
        return self.parts.separated(ranks)

    def synchronise(self) -> None:
        """Share a new incumbent among the trees, and pass on the sum of their lower bounds.

        A part keeps its own order where that is better, which then improves the incumbent.
        """
        bounds = self.bounds
        if bounds.best is not self._merged and bounds.best is not None:
            ranks = self.parts.separated(bounds.best)
            for tree in self.trees:
                tree.offer(ranks[tree.items])
                ranks[tree.items] = tree.best
            if self.parts.between + sum(tree.upper for tree in self.trees) < bounds.upper:
                bounds.offer(self.parts.separated(ranks))
            self._merged = bounds.best
        bounds.raise_to(self.parts.between + sum(tree.lower for tree in self.trees))
