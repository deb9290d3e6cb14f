"""Branch and bound on one independent part, with the dual method as its bound."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...problem.costs import PairCosts
from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.clock import Clock
from ...runtime.memory import available_bytes
from ...runtime.random_numbers import below
from ...runtime.workers import Workers
from . import pairs
from .relaxation import Multipliers, Relaxation
from .rows.rule_rows import RuleRows

_BATCH = 8  # nodes; it is the same with any number of threads, so that solves repeat
_MOST_BYTES = 1_000_000_000  # of multipliers held in a tree
_MOST_ROWS_WITH_GAP = 1_000_000  # in a certificate, where each takes some 200 bytes while it is checked


@dataclass(eq=False)
class Node:
    """A set of orders, and multipliers that bound it. Its children have the variable `split` at 0, and at 1."""

    bound: float
    multipliers: Multipliers
    limits: tuple[tuple[int, int], ...] = ()  # (pair, states) for each branching above this node
    split: int | None = None
    children: tuple["Node", ...] = ()
    centre: np.ndarray | None = field(default=None, repr=False)

    def as_leaf(self) -> "Node":
        return Node(self.bound, self.multipliers)


class _Solved(NamedTuple):
    leaf: Node
    relaxation: Relaxation


class Tree:
    """The proof for some items. Its methods are generators that yield after each round, so parts can take turns.

    Attributes
    ----------
    best, upper
        The best order of these items alone, and its value.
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
        self.items, self.grid, self.tolerance = items, costs.grid, tolerance  # the costs are too large to keep
        self.allowed = pairs.pair_states(allowed)
        if rule_rows is not None:
            self.allowed = np.concatenate([self.allowed, rule_rows.indicators.states()])
        self.best, self.upper = bucket_of, costs.value(bucket_of)
        self.relaxation = Relaxation(costs, self.allowed, bucket_of, workers, seed, rule_rows)
        self.root = Node(self.relaxation.bound, self.relaxation.multipliers)
        self._serial = itertools.count(1)
        self._open: list[tuple[float, int, Node]] = [(self.root.bound, 0, self.root)]
        self._lowest_closed = np.inf
        self._bytes, self._most_bytes = 0, float(_MOST_BYTES)

    @property
    def work(self) -> float:
        return self.relaxation.work

    @property
    def drops_ties(self) -> bool:
        """Whether the bound rests on there being a strict optimum."""
        return False

    def proof(self) -> Node:
        """The tree for a certificate. Of one that leaves a gap it is the top, where rows raise the bound most."""
        if self.closed:
            return self.root
        top, rows = self.root.as_leaf(), self.root.multipliers.rows
        leaves = [(top.bound, 0, top, self.root)]
        while rows < _MOST_ROWS_WITH_GAP and leaves[0][3].children:
            _, _, leaf, node = heapq.heappop(leaves)
            leaf.split, leaf.children = node.split, tuple(child.as_leaf() for child in node.children)
            rows += sum(child.multipliers.rows for child in node.children) - node.multipliers.rows
            for copy, child in zip(leaf.children, node.children, strict=True):
                heapq.heappush(leaves, (copy.bound, next(self._serial), copy, child))
        return top

    @property
    def lower(self) -> float:
        """The bound over all leaves, raised to the grid."""
        lowest = min(self._lowest_closed, self._open[0][0] if self._open else np.inf)
        return min(self.grid.round_up(lowest, self.upper), self.upper)

    @property
    def closed(self) -> bool:
        return self.upper - self.lower <= self.tolerance

    def offer(self, bucket_of: np.ndarray) -> None:
        if (value := self.relaxation.value(bucket_of)) < self.upper - self.grid.rounding:
            self.best, self.upper = bucket_of, value

    def ascend(self, clock: Clock, stalled: Callable[[list[float]], bool]) -> Iterator[None]:
        """Raise the root's bound until it closes the gap, or `stalled` says so of the gaps so far."""
        for _ in (
            self._rounds(self.root, self.relaxation, clock, stalled) if self.root.split is None and self._open else ()
        ):
            self._open[0] = (self.root.bound, 0, self.root)
            yield

    def reset_root(self) -> None:
        """Give the root the relaxation's present multipliers, even if its own were better."""
        self.root.bound, self.root.multipliers = self.relaxation.bound, self.relaxation.multipliers
        self._open[0] = (self.root.bound, 0, self.root)

    @property
    def can_branch(self) -> bool:
        return bool(self._open) and self._bytes < self._most_bytes and not self.closed

    def branch(
        self, clock: Clock, most_nodes: float, most_work: float, stalled: Callable[[list[float]], bool]
    ) -> Iterator[None]:
        """Solve and split the leaves with the lowest bounds, a batch at a time."""
        relaxation, nodes, end = self.relaxation, 0, self.work + most_work
        self._most_bytes = min(_MOST_BYTES, self._bytes + available_bytes() / 2)
        while self.can_branch and not clock.expired and nodes < most_nodes and self.work < end:
            lowest = heapq.nsmallest(_BATCH, self._open)
            batch = [(node, below(relaxation.random, 2**53)) for _, _, node in lowest if not self._settles(node.bound)]
            solved = relaxation.workers.map(lambda task: self._solve_node(*task, clock, stalled), batch)
            for (node, _), outcome in zip(batch, solved, strict=True):
                self._take(node, outcome)
            for _, _, node in [heapq.heappop(self._open) for _ in lowest]:
                node.centre = None  # not before: a node that is left open starts from it again
                for child in node.children:
                    heapq.heappush(self._open, (child.bound, next(self._serial), child))
                if not node.children:
                    self._lowest_closed = min(self._lowest_closed, node.bound)
            nodes += len(batch)
            yield

    def _solve_node(self, node: Node, seed: int, clock: Clock, stalled: Callable[[list[float]], bool]) -> _Solved:
        """It changes nothing in the tree, so nodes can be solved at the same time."""
        relaxation, leaf = self.relaxation, node.as_leaf()
        if node.centre is not None:
            allowed = self.allowed.copy()
            for pair, states in node.limits:
                allowed[pair] &= states
            relaxation = relaxation.fork(allowed, node.multipliers, node.centre, seed)
            for _ in self._rounds(leaf, relaxation, clock, stalled):
                pass
            leaf.multipliers = leaf.multipliers.active()
        if not self._settles(leaf.bound):
            leaf.split = _choose_split(relaxation)
        return _Solved(leaf, relaxation)

    def _take(self, node: Node, solved: _Solved) -> None:
        (leaf, fork), own = solved, self.relaxation
        if fork is not own:
            own.work, own.centre[:] = own.work + fork.work, fork.centre
            if own.cuts is not None and fork.cuts is not None:
                own.cuts.success = fork.cuts.success
            if own.rule_rows and fork.rule_rows and leaf.multipliers.of_rules:
                of_rules = own.rule_rows.adopt(fork.rule_rows, leaf.multipliers.of_rules)
                leaf.multipliers = leaf.multipliers._replace(of_rules=of_rules)
            self._bytes += leaf.multipliers.bytes
        node.bound, node.multipliers, node.split = leaf.bound, leaf.multipliers, leaf.split
        if node.split is not None:
            centre = fork.centre.astype(np.float32)
            self._bytes += centre.nbytes
            node.children = tuple(
                Node(node.bound, node.multipliers, (*node.limits, case), centre=centre) for case in _cases(node.split)
            )

    def _settles(self, bound: float) -> bool:
        return self.upper - self.grid.round_up(bound, self.upper) <= self.tolerance

    def _rounds(
        self, node: Node, relaxation: Relaxation, clock: Clock, stalled: Callable[[list[float]], bool]
    ) -> Iterator[None]:
        bounds: list[float] = []
        while not (self._settles(node.bound) or clock.expired or stalled([self.upper - bound for bound in bounds])):
            relaxation.round(clock)
            if relaxation.bound > node.bound:
                node.bound, node.multipliers = relaxation.bound, relaxation.multipliers
            bounds.append(relaxation.bound if node is self.root else relaxation.latest)
            yield


def _choose_split(relaxation: Relaxation) -> int | None:
    """A fractional variable that much weight rests on. None if every pair is fixed."""
    allowed = relaxation.allowed
    may_be_zero = np.stack([allowed & AFTER, allowed & BEFORE], axis=1) > 0
    may_be_one = np.stack([allowed & (BEFORE | TIE), allowed & (AFTER | TIE)], axis=1) > 0
    doubt = np.minimum(relaxation.centre, 1 - relaxation.centre) + 1e-6
    score = (doubt**2 * (relaxation.load() + 0.01 / relaxation.step_size)) * (may_be_zero & may_be_one).ravel()
    return int(score.argmax()) if score.any() else None


def _cases(variable: int) -> list[tuple[int, int]]:
    """The variable's pair, with its states for 0 and for 1."""
    zero = BEFORE if variable % 2 else AFTER  # x_sr = 0 puts r before s
    return [(variable // 2, zero), (variable // 2, (BEFORE | TIE | AFTER) ^ zero)]
