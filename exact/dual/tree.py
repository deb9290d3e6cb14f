"""Branch and bound on one independent part, with the dual method as its bound."""

import heapq
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...problem.costs import PairCosts
from ...runtime.clock import Clock
from ...runtime.memory import available_bytes
from ...runtime.random_numbers import below
from ...runtime.workers import Workers
from . import pairs
from .relaxation import Multipliers, Relaxation
from .rows.rule_rows import RuleRows
from .splits import Split, SplitGains, best_of_each_kind

_BATCH = 8  # nodes solved at a time; it is the same with any number of threads, so that solves repeat
_MOST_BYTES = 1_000_000_000  # of multipliers and centres in a tree; branching ends there
_MOST_ROWS_WITH_GAP = 1_000_000  # rows in a certificate with a gap; each takes some 200 bytes while it is checked

# The choice between the kinds of split.
_GOOD_GAIN = 0.15  # share of the gap; if both children of the root's first split gain that, no other is tried
_EXPLORING_EVERY = 25  # one in so many nodes takes the kind that promises less, so that its gains stay known,
_EXPLORING_DEPTH = 4  # but only below so many splits, as a poor split near the root doubles much of the tree


@dataclass(eq=False)
class Node:
    """A set of orders, with the multipliers that bound their values.

    Attributes
    ----------
    bound, multipliers
        A lower bound on these orders, and the multipliers that prove it.
    limits
        The pair and its remaining states, for each branching above this node.
    split, children
        How the node branches, and the nodes of its two cases.
    origin
        The parent's split, and which of its children this is.
    centre
        The parent's proximal centre, from which the node starts. It is None at the root and once the node is solved.
    """

    bound: float
    multipliers: Multipliers
    limits: tuple[tuple[int, int], ...] = ()
    split: Split | None = None
    children: tuple["Node", ...] = ()
    origin: tuple[Split, int] | None = None
    centre: np.ndarray | None = field(default=None, repr=False)

    def children_by(self, split: Split, centre: np.ndarray) -> tuple["Node", ...]:
        """Make the unsolved nodes of a split's two cases."""
        return tuple(
            Node(self.bound, self.multipliers, (*self.limits, case), origin=(split, child), centre=centre)
            for child, case in enumerate(split.cases)
        )

    def as_leaf(self) -> "Node":
        """Return a new node with only this one's bound and multipliers."""
        return Node(self.bound, self.multipliers)


class _Solved(NamedTuple):
    """The outcome of solving a node: its bound, its splits from the best down, and the relaxation behind them."""

    leaf: Node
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
        The dual method at the root, and the root's node.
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
        self.root = Node(self.relaxation.bound, self.relaxation.multipliers)
        self._serial = itertools.count(1)  # breaks ties between equal bounds in a heap
        self._open: list[tuple[float, int, Node]] = [(self.root.bound, 0, self.root)]
        self._gains = SplitGains()
        self._other_first_split: Split | None = None  # while the root's children are unsolved
        self._lowest_closed = np.inf
        self._bytes = 0
        self._most_bytes = float(_MOST_BYTES)

    @property
    def work(self) -> float:
        """What the tree has cost so far, in seconds of a reference machine."""
        return self.relaxation.work

    @property
    def drops_ties(self) -> bool:
        """Whether the bound rests on there being a strict optimum."""
        return False

    def proof(self) -> Node:
        """Return the root of the tree that goes into a certificate.

        If a gap is left, only the top of the tree is kept, up to `_MOST_ROWS_WITH_GAP` rows. The leaf with the lowest
        bound is expanded first, as rows raise the bound most there.
        """
        if self.closed:
            return self.root
        top = self.root.as_leaf()
        rows = self.root.multipliers.rows
        leaves = [(top.bound, 0, top, self.root)]  # each leaf of the copy, with the node that it stands for
        while rows < _MOST_ROWS_WITH_GAP and leaves[0][3].children:
            _, _, leaf, node = heapq.heappop(leaves)
            leaf.split = node.split
            leaf.children = tuple(child.as_leaf() for child in node.children)
            rows += sum(child.multipliers.rows for child in node.children) - node.multipliers.rows
            for copy, child in zip(leaf.children, node.children, strict=True):
                heapq.heappush(leaves, (copy.bound, next(self._serial), copy, child))
        return top

    @property
    def lower(self) -> float:
        """The least bound of all leaves, rounded up to a value that an order can have."""
        lowest = min(self._lowest_closed, self._open[0][0] if self._open else np.inf)
        return min(self.grid.round_up(lowest, self.upper), self.upper)

    @property
    def closed(self) -> bool:
        """Whether the incumbent is proven optimal for this part."""
        return self.upper - self.lower <= self.tolerance

    def offer(self, bucket_of: np.ndarray) -> None:
        """Make an order the incumbent, if it is better by more than rounding."""
        value = self.relaxation.value(bucket_of)
        if value < self.upper - self.grid.rounding:
            self.best = bucket_of
            self.upper = value

    def ascend(self, clock: Clock, stalled: Callable[[list[float]], bool]) -> Iterator[None]:
        """Raise the root's bound until it closes the gap, or `stalled` is true of the gaps after each round."""
        if self.root.split is not None or not self._open:
            return  # branching has begun
        for _ in self._rounds(self.root, self.relaxation, clock, stalled):
            self._open[0] = (self.root.bound, 0, self.root)
            yield

    def reset_root(self) -> None:
        """Give the root the relaxation's present multipliers, even if its own were better."""
        self.root.bound = self.relaxation.bound
        self.root.multipliers = self.relaxation.multipliers
        self._open[0] = (self.root.bound, 0, self.root)

    @property
    def can_branch(self) -> bool:
        """Whether a gap is left, with open nodes and the memory to solve them."""
        return bool(self._open) and self._bytes < self._most_bytes and not self.closed

    def branch(
        self, clock: Clock, most_nodes: float, most_work: float, stalled: Callable[[list[float]], bool]
    ) -> Iterator[None]:
        """Solve and split the leaves with the lowest bounds, a batch at a time."""
        nodes = 0
        end = self.work + most_work
        self._most_bytes = min(_MOST_BYTES, self._bytes + available_bytes() / 2)
        while self.can_branch and not clock.expired and nodes < most_nodes and self.work < end:
            lowest = heapq.nsmallest(_BATCH, self._open)
            batch = [node for _, _, node in lowest if not self._prunes(node.bound)]
            solved = self._solve_nodes(batch, clock, stalled)
            if self._other_first_split is not None:
                batch, solved = self._better_first_split(batch, solved, clock, stalled)
            for node, outcome in zip(batch, solved, strict=True):
                self._record(node, outcome)
            self._replace_by_children(len(lowest))
            nodes += len(batch)
            yield

    def _solve_nodes(
        self, batch: Sequence[Node], clock: Clock, stalled: Callable[[list[float]], bool]
    ) -> list[_Solved]:
        """Solve nodes on all cores, each with a seed of its own, and note what their splits have gained."""
        relaxation = self.relaxation
        tasks = [(node, below(relaxation.random, 2**53)) for node in batch]
        solved = relaxation.workers.map(lambda task: self._solve_node(*task, clock, stalled), tasks)
        for node, outcome in zip(batch, solved, strict=True):
            if node.origin is not None:
                self._gains.record(*node.origin, min(outcome.leaf.bound, self.upper) - node.bound)
                relaxation.work += outcome.relaxation.work
        return solved

    def _better_first_split(
        self, children: list[Node], solved: list[_Solved], clock: Clock, stalled: Callable[[list[float]], bool]
    ) -> tuple[list[Node], list[_Solved]]:
        """If the root's split has gained little, try the other kind. Return the better children, and their outcomes."""
        root = self.root
        other = self._other_first_split
        self._other_first_split = None
        good_bound = root.bound + _GOOD_GAIN * (self.upper - root.bound)
        if all(outcome.leaf.bound >= good_bound for outcome in solved):
            return children, solved
        assert other is not None and root.split is not None and children[0].centre is not None
        other_children = root.children_by(other, children[0].centre)
        other_solved = self._solve_nodes(other_children, clock, stalled)
        if self._gains.ranked([root.split, other])[0] != other:
            return children, solved
        root.split = other
        root.children = other_children
        self._open = [(child.bound, next(self._serial), child) for child in other_children]
        return list(other_children), other_solved

    def _replace_by_children(self, count: int) -> None:
        """Take the `count` lowest nodes off the heap of open nodes, and put their children on it."""
        finished = [heapq.heappop(self._open) for _ in range(count)]
        for _, _, node in finished:
            node.centre = None  # only now, as a node that is left open starts from it again
            for child in node.children:
                heapq.heappush(self._open, (child.bound, next(self._serial), child))
            if not node.children:
                self._lowest_closed = min(self._lowest_closed, node.bound)

    def _solve_node(self, node: Node, seed: int, clock: Clock, stalled: Callable[[list[float]], bool]) -> _Solved:
        """Raise a node's bound, and choose its split unless the bound prunes it.

        This changes nothing in the tree, so nodes can be solved at the same time.
        """
        relaxation = self.relaxation
        leaf = node.as_leaf()
        if node.centre is not None:
            allowed = self.allowed.copy()
            for pair, states in node.limits:
                allowed[pair] &= states
            relaxation = relaxation.fork(allowed, node.multipliers, node.centre, seed)
            for _ in self._rounds(leaf, relaxation, clock, stalled):
                pass
            leaf.multipliers = leaf.multipliers.active()
        splits = [] if self._prunes(leaf.bound) else self._gains.ranked(best_of_each_kind(relaxation))
        if len(node.limits) >= _EXPLORING_DEPTH and seed % _EXPLORING_EVERY == 0:
            splits.reverse()
        return _Solved(leaf, splits, relaxation)

    def _record(self, node: Node, solved: _Solved) -> None:
        """Enter a solved node into the tree, with its children and whatever its relaxation has learnt."""
        leaf, splits, fork = solved
        own = self.relaxation
        if fork is not own:
            own.centre[:] = fork.centre  # for the heuristics to round
            if own.cuts is not None and fork.cuts is not None:
                own.cuts.success = fork.cuts.success
            if own.rule_rows and fork.rule_rows and leaf.multipliers.of_rules:
                of_rules = own.rule_rows.adopt(fork.rule_rows, leaf.multipliers.of_rules)
                leaf.multipliers = leaf.multipliers._replace(of_rules=of_rules)
            self._bytes += leaf.multipliers.bytes
        node.bound = leaf.bound
        node.multipliers = leaf.multipliers
        if splits:
            centre = fork.centre.astype(np.float32)
            self._bytes += centre.nbytes
            node.split = splits[0]
            node.children = node.children_by(node.split, centre)
        if node is self.root and len(splits) > 1:
            self._other_first_split = splits[1]

    def _prunes(self, bound: float) -> bool:
        """Return whether a node with this bound can hold no order better than the incumbent."""
        return self.upper - self.grid.round_up(bound, self.upper) <= self.tolerance

    def _rounds(
        self, node: Node, relaxation: Relaxation, clock: Clock, stalled: Callable[[list[float]], bool]
    ) -> Iterator[None]:
        """Run rounds of the dual method for a node, and keep the best bound in it. Yield after each round."""
        bounds: list[float] = []
        while not (self._prunes(node.bound) or clock.expired or stalled([self.upper - bound for bound in bounds])):
            relaxation.round(clock)
            if relaxation.bound > node.bound:
                node.bound = relaxation.bound
                node.multipliers = relaxation.multipliers
            # Below the root the bound first falls, so its best value would hide the progress.
            bounds.append(relaxation.bound if node is self.root else relaxation.latest)
            yield
