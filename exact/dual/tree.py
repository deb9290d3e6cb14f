"""Branch and bound on one independent part, with the dual method as its bound."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ...problem.costs import PairCosts
from ...runtime.clock import Clock
from ...runtime.memory import available_bytes
from ...runtime.random_numbers import below
from ...runtime.workers import Workers
from . import pairs, validation
from .branches import Branches, Node
from .leaves import Leaf, Limits, Outline, folded, leaves_of, with_leaves, with_limits
from .relaxation import Multipliers, Relaxation
from .rows.rule_rows import RuleRows
from .splits import Split, SplitGains, best_of_each_kind
from .state import Lessons, TreeState

Stalled = Callable[[list[float]], bool]  # tells from the gaps after each round whether to stop

_BATCH = 8  # nodes solved at a time; it is the same with any number of threads, so that solves repeat
_MOST_BYTES = 1_000_000_000  # of the leaves; branching ends there, unless the solve is a long one
_BYTES_PER_CERTIFIED_ROW = 30  # for the copy that a certificate may need

# The choice between the kinds of split.
_GOOD_GAIN = 0.15  # share of the gap; if both children of the root's first split gain that, no other is tried
_EXPLORING_EVERY = 25  # one in so many nodes takes the kind that promises less, so that its gains stay known,
_EXPLORING_DEPTH = 4  # but only below so many splits, as a poor split near the root doubles much of the tree


@dataclass(eq=False)
class BestBound:
    """The highest bound that the rounds at one node have reached, and the multipliers that prove it."""

    bound: float
    multipliers: Multipliers


class _Solved(NamedTuple):
    """The outcome of solving a node: its bound, its splits from the best down, and the relaxation behind them."""

    best: BestBound
    splits: list[Split]
    relaxation: Relaxation


class Tree:
    """A best-first branch and bound on one independent part.

    The methods that do the work are generators that yield after each round or batch, so that parts can take turns.

    Attributes
    ----------
    items
        The part's items, as indices of the whole problem.
    allowed
        The allowed states of each pair, followed by those of the indicators.
    best, upper
        The incumbent for these items alone, and its value.
    relaxation, root
        The dual method at the root, and its best bound there.
    branches, solved_nodes
        The nodes, once branching has begun, and how many this run has solved.
    is_long
        Whether they may fill half of the memory, as the user expects a long solve.
    resumed_stages
        The stages at the root that a stored state had begun, and that this run has not come to yet.
    """

    def __init__(
        self,
        items: np.ndarray,
        costs: PairCosts,
        allowed: np.ndarray,
        bucket_of: np.ndarray,
        tolerance: float,
        workers: Workers,
        seed: int,
        rule_rows: RuleRows | None = None,
    ) -> None:
        self.items = items
        self.grid = costs.grid  # the costs themselves are too large to keep
        self.tolerance = tolerance
        self.allowed = pairs.pair_states(allowed)
        if rule_rows is not None:
            self.allowed = np.concatenate([self.allowed, rule_rows.indicators.states()])
        self.best = bucket_of
        self.upper = costs.value(bucket_of)
        self.relaxation = Relaxation(costs, self.allowed, bucket_of, workers, seed, rule_rows)
        self.root = BestBound(self.relaxation.bound, self.relaxation.multipliers)
        self.branches: Branches | None = None
        self.solved_nodes = 0
        self.is_long = False
        self.resumed_stages: set[str] = set()
        self._ascents: dict[str, list[float] | None] = {}
        self._gains = SplitGains()
        self._other_first_split: Split | None = None  # while the root's children are unsolved
        self._most_bytes = math.inf

    @property
    def work(self) -> float:
        """What the tree has cost so far, in seconds of a reference machine."""
        return self.relaxation.work

    @property
    def drops_ties(self) -> bool:
        """Whether the bound rests on there being a strict optimum."""
        return False

    @property
    def lower(self) -> float:
        """The least bound of all leaves, rounded up to a value that an order can have."""
        lowest = self.root.bound if self.branches is None else self.branches.lowest
        return min(self.grid.round_up(lowest, self.upper), self.upper)

    @property
    def closed(self) -> bool:
        """Whether the incumbent is proven optimal for this part."""
        return self.upper - self.lower <= self.tolerance

    @property
    def is_full(self) -> bool:
        """Whether the leaves have used up their memory."""
        return self.branches is not None and self.branches.bytes >= self._most_bytes

    @property
    def can_branch(self) -> bool:
        """Whether a gap is left, with unfinished nodes and the memory to solve them."""
        is_finished = self.branches is not None and self.branches.is_finished
        return not (is_finished or self.is_full or self.closed)

    def offer(self, bucket_of: np.ndarray) -> None:
        """Make an order the incumbent, if it is better by more than rounding."""
        value = self.relaxation.value(bucket_of)
        if value < self.upper - self.grid.rounding:
            self.best = bucket_of
            self.upper = value

    def proof(self) -> Outline:
        """Return the tree that goes into a certificate. That is only its top, if a gap is left or memory is short."""
        if self.branches is None:
            return (Leaf(self.root.bound, self.root.multipliers),)
        is_whole = self.closed and _BYTES_PER_CERTIFIED_ROW * self.branches.rows < available_bytes()
        return folded(self.branches.outline() if is_whole or not self.branches.top else self.branches.top)

    # The root.

    def ascend(self, stage: str, clock: Clock, stalled: Stalled) -> Iterator[None]:
        """Raise the root's bound until it closes the gap, or stalls. A stored stage goes on where it was stopped."""
        bounds = self._ascents[stage] if stage in self.resumed_stages else []
        self.resumed_stages.discard(stage)
        if bounds is None or self.branches is not None:
            return
        self._ascents[stage] = bounds
        yield from self._rounds(self.root, self.relaxation, clock, stalled, bounds)
        if not clock.expired:
            self._ascents[stage] = None

    def reset_root(self) -> None:
        """Give the root the relaxation's present multipliers, even if its own were better."""
        self.root = BestBound(self.relaxation.bound, self.relaxation.multipliers)

    # Branching.

    def branch(self, clock: Clock, most_nodes: float, most_work: float, stalled: Stalled) -> Iterator[None]:
        """Solve and split the leaves with the lowest bounds, a batch at a time."""
        if self.closed or clock.expired:
            return
        if self.branches is None:
            self.branches = Branches([Node(self._first_leaf())])
        self._share_out_memory(self.branches, (self.branches.bytes + available_bytes()) / 2)
        self.branches.reopen_all()
        last_node = self.solved_nodes + most_nodes
        end = self.work + most_work
        while self.can_branch and not clock.expired and self.solved_nodes < last_node and self.work < end:
            self.branches.take_stock()
            self.solved_nodes += self._solve_batch(self.branches, clock, stalled)
            yield

    def _first_leaf(self) -> Leaf:
        """Make the leaf with which branching begins."""
        return Leaf(self.root.bound, self.root.multipliers, self._root_centre())

    def _root_centre(self) -> np.ndarray:
        """Return the relaxation's centre in the form that a leaf holds."""
        return self.relaxation.centre.astype(np.float32)

    def _share_out_memory(self, branches: Branches, room: float) -> None:
        """Decide how much of the memory that there is `room` for the tree may use."""
        self._most_bytes = room if self.is_long else min(room, _MOST_BYTES)

    def _take_unpruned(self, branches: Branches, count: int) -> list[Node]:
        """Take up to so many open nodes, and close those among them that the incumbent prunes."""
        nodes = []
        for _ in range(min(count, branches.open_count)):
            node = branches.take()
            if self._prunes(node.bound):
                branches.close(node)
            else:
                nodes.append(node)
        return nodes

    def _close_or_reopen(self, branches: Branches, node: Node) -> None:
        if node.leaf.centre is None or self._prunes(node.bound):
            branches.close(node)
        else:
            branches.reopen(node)

    def _solve_batch(self, branches: Branches, clock: Clock, stalled: Stalled) -> int:
        """Solve the next few nodes, and return how many they were."""
        batch = self._take_unpruned(branches, _BATCH)
        solved = self._solve_nodes(batch, clock, stalled)
        if self._other_first_split is not None:
            branches, batch, solved = self._better_first_split(branches, batch, solved, clock, stalled)
        for node, outcome in zip(batch, solved, strict=True):
            self._record(branches, node, outcome)
        return len(batch)

    def _solve_nodes(self, batch: Sequence[Node], clock: Clock, stalled: Stalled) -> list[_Solved]:
        """Solve nodes on all cores, each with a seed of its own, and note what their splits have gained."""
        relaxation = self.relaxation
        tasks = [(node, below(relaxation.random, 2**53)) for node in batch]
        solved = relaxation.workers.map(lambda task: self._solve_node(*task, clock, stalled), tasks)
        for node, outcome in zip(batch, solved, strict=True):
            if node.origin is not None:
                self._gains.record(*node.origin, min(outcome.best.bound, self.upper) - node.bound)
                relaxation.work += outcome.relaxation.work
        return solved

    def _better_first_split(
        self, branches: Branches, children: list[Node], solved: list[_Solved], clock: Clock, stalled: Stalled
    ) -> tuple[Branches, list[Node], list[_Solved]]:
        """If the root's split has gained little, try the other kind. Return the better tree, children and outcomes."""
        other = self._other_first_split
        self._other_first_split = None
        good_bound = self.root.bound + _GOOD_GAIN * (self.upper - self.root.bound)
        if all(outcome.best.bound >= good_bound for outcome in solved):
            return branches, children, solved
        assert other is not None and children[0].origin is not None
        first, _ = children[0].origin
        root = Node(children[0].leaf)
        other_branches = Branches([root])
        other_children = list(other_branches.split(root, other, root.leaf))
        other_solved = self._solve_nodes(other_children, clock, stalled)
        if self._gains.ranked([first, other])[0] != other:
            return branches, children, solved
        self.branches = other_branches
        return other_branches, other_children, other_solved

    def _solve_node(self, node: Node, seed: int, clock: Clock, stalled: Stalled) -> _Solved:
        """Raise a node's bound, and choose its split unless the bound prunes it. The root is solved already.

        This changes nothing in the tree, so nodes can be solved at the same time.
        """
        relaxation = self.relaxation
        assert isinstance(node.leaf.multipliers, Multipliers)
        best = BestBound(node.bound, node.leaf.multipliers)
        if node.limits:
            relaxation = self._relaxation_at(node.leaf, node.limits, seed)
            for _ in self._rounds(best, relaxation, clock, stalled, []):
                pass
            best.multipliers = best.multipliers.active()
        splits = [] if self._prunes(best.bound) else self._gains.ranked(best_of_each_kind(relaxation))
        if len(node.limits) >= _EXPLORING_DEPTH and seed % _EXPLORING_EVERY == 0:
            splits.reverse()
        return _Solved(best, splits, relaxation)

    def _relaxation_at(self, leaf: Leaf, limits: Limits, seed: int) -> Relaxation:
        """Set up the dual method for the orders within some limits, from a leaf's multipliers."""
        assert isinstance(leaf.multipliers, Multipliers)
        centre = self.relaxation.centre if leaf.centre is None else leaf.centre
        return self.relaxation.fork(self._allowed_within(limits), leaf.multipliers, centre, seed)

    def _allowed_within(self, limits: Limits) -> np.ndarray:
        allowed = self.allowed.copy()
        for pair, states in limits:
            allowed[pair] &= states
        return allowed

    def _record(self, branches: Branches, node: Node, solved: _Solved) -> None:
        """Enter a solved node into the tree, with its children and whatever its relaxation has learnt."""
        best, splits, fork = solved
        multipliers = best.multipliers
        own = self.relaxation
        if fork is not own:
            own.centre[:] = fork.centre  # for the heuristics to round
            if own.cuts is not None and fork.cuts is not None:
                own.cuts.success = fork.cuts.success
            if own.rule_rows and fork.rule_rows and multipliers.of_rules:
                multipliers = multipliers._replace(of_rules=own.rule_rows.adopt(fork.rule_rows, multipliers.of_rules))
        if not splits:
            branches.update(node, Leaf(best.bound, multipliers))
            branches.close(node)
            return
        leaf = Leaf(best.bound, multipliers, fork.centre.astype(np.float32))
        for child in branches.split(node, splits[0], leaf):
            branches.reopen(child)
        if not node.limits and len(splits) > 1:
            self._other_first_split = splits[1]

    def _prunes(self, bound: float) -> bool:
        """Return whether a node with this bound can hold no order better than the incumbent."""
        return self.upper - self.grid.round_up(bound, self.upper) <= self.tolerance

    def _rounds(
        self, best: BestBound, relaxation: Relaxation, clock: Clock, stalled: Stalled, bounds: list[float]
    ) -> Iterator[None]:
        """Run rounds of the dual method, and keep the `best` bound. After each, add to `bounds` and yield."""
        while not (self._prunes(best.bound) or clock.expired or stalled([self.upper - bound for bound in bounds])):
            relaxation.round(clock)
            if relaxation.bound > best.bound:
                best.bound = relaxation.bound
                best.multipliers = relaxation.multipliers
            if not clock.expired:
                # Below the root the bound first falls, so its best value would hide the progress.
                bounds.append(float(relaxation.bound if best is self.root else relaxation.latest))
            yield

    # Subtrees that are solved elsewhere.

    @property
    def lessons(self) -> Lessons:
        """What the search has learnt, for others to go on with."""
        cuts = self.relaxation.cuts
        return Lessons(self._gains.sums.copy(), np.empty(0) if cuts is None else cuts.success)

    def learn(self, lessons: Lessons) -> None:
        self._gains = SplitGains(lessons.gains)
        cuts = self.relaxation.cuts
        if cuts is not None and lessons.success.shape == cuts.success.shape:
            cuts.success = lessons.success

    def lend(self, count: int) -> list[Node]:
        """Take up to so many open nodes for another process to solve. None are left if the list is empty."""
        nodes: list[Node] = []
        self._other_first_split = None
        while not nodes and self.branches is not None and self.branches.open_count:
            nodes = self._take_unpruned(self.branches, count)
        return nodes

    def offshoot(self, stems: list[Node], seed: int) -> Self:
        """Return a tree below some lent nodes alone. It shares nothing that changes, so it can run on any thread."""
        tree = copy(self)
        tree.relaxation = self._relaxation_at(Leaf(self.root.bound, self.root.multipliers), (), seed)
        tree.branches = Branches(stems)
        tree.is_long = True
        tree.learn(self.lessons)
        return tree

    def take_back(self, node: Node, outline: Outline) -> None:
        """Put what has grown from a lent node in its place. With an empty outline, it is open again as it was."""
        assert self.branches is not None
        self.branches.take_stock()
        for end in self.branches.graft(node, outline):
            self._close_or_reopen(self.branches, end)

    # The stored state.

    def state(self) -> TreeState:
        """Return what the tree has reached. Another thread may call this at any time."""
        # Pools and branches are read after the root, so that nothing which it needs is missing.
        multipliers = self.root.multipliers.active()
        root = Leaf(self.root.bound, multipliers, self.relaxation.centre.astype(np.float32))
        has_squares = self.relaxation.squares is not None or bool(multipliers.squares)
        ascents = {stage: bounds and list(bounds) for stage, bounds in self._ascents.copy().items()}
        branches = self.branches
        outlines = ((), ()) if branches is None else (branches.outline(), branches.top)
        return TreeState(self.items, root, has_squares, ascents, self.lessons, *outlines)

    def restore(self, state: TreeState, clock: Clock) -> None:
        """Go on from a stored state, whose bounds are all computed again. If the clock expires, no branches are kept.

        Raises
        ------
        ValueError
            If the state is not valid for this part.
        """
        relaxation = self.relaxation
        if state.has_squares:
            relaxation.use_squares(self.best)
        validation.check_lessons(state.lessons)
        validation.check_ascents(state.ascents)
        validation.check_leaf(state.root, relaxation)
        assert isinstance(state.root.multipliers, Multipliers)
        if state.root.centre is not None:
            relaxation.centre[:] = state.root.centre
        relaxation.restart(self.allowed, state.root.multipliers)
        self.root = BestBound(relaxation.bound, state.root.multipliers)
        self.learn(state.lessons)
        self._ascents = {stage: bounds and list(bounds) for stage, bounds in state.ascents.items()}
        self.resumed_stages = set(state.ascents)
        if self._prepare_for(state) and state.branches:
            self._restore_branches(state, clock)

    def _prepare_for(self, state: TreeState) -> bool:
        """Get ready for a state's branches. Return False if they are of the other kind of tree."""
        return state.triples is None

    def _restore_branches(self, state: TreeState, clock: Clock) -> None:
        whole = self._with_recomputed_bounds(state.branches, clock)
        top = self._with_recomputed_bounds(state.top, clock)
        if not clock.expired:
            stem = Node(Leaf(-math.inf, Multipliers()))
            self.branches = Branches([stem])
            self.take_back(stem, whole)
            self.branches.top = top

    def _with_recomputed_bounds(self, outline: Outline, clock: Clock) -> Outline:
        """Check a stored outline, and give its leaves their bounds, as far as the time allows."""
        if not outline:
            return outline
        validation.check_outline(outline, self.allowed)
        places = [(entry, limits) for entry, limits in with_limits(folded(outline)) if isinstance(entry, Leaf)]
        old_leaves = leaves_of(outline)
        validation.require(len(places) == len(old_leaves), "two branches share a leaf")
        new_leaves = self.relaxation.workers.map(
            lambda place: place[0] if clock.expired else self._recomputed(*place), places
        )
        return with_leaves(outline, dict(zip(old_leaves, new_leaves, strict=True)))

    def _recomputed(self, leaf: Leaf, limits: Limits) -> Leaf:
        """Return a stored leaf with the bound that its multipliers prove. If that does not prune it, it is open."""
        self._check(leaf)
        bound = self._bound_of(leaf, limits)
        is_reopened = leaf.centre is None and not self._prunes(bound)
        return replace(leaf, bound=bound, centre=self._root_centre() if is_reopened else leaf.centre)

    def _check(self, leaf: Leaf) -> None:
        validation.check_leaf(leaf, self.relaxation)

    def _bound_of(self, leaf: Leaf, limits: Limits) -> float:
        return self._relaxation_at(leaf, limits, seed=0).bound
