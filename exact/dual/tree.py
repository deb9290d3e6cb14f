"""Branch and bound on one independent part, with the dual method as its bound."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...problem.costs import PairCosts
from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.clock import Clock
from ...runtime.memory import available_bytes
from ...runtime.workers import Workers
from . import pairs
from .relaxation import Multipliers, Relaxation
from .rows.rule_rows import RuleRows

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
        for _ in self._rounds(self.root, clock, stalled) if self.root.split is None and self._open else ():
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
        """Split the leaf with the lowest bound, again and again."""
        nodes, end = 0, self.relaxation.work + most_work
        self._most_bytes = min(_MOST_BYTES, self._bytes + available_bytes() / 2)
        while self.can_branch and not clock.expired and nodes < most_nodes and self.relaxation.work < end:
            node, allowed = self._open[0][2], self.allowed.copy()
            for pair, states in node.limits:
                allowed[pair] &= states
            if node is not self.root and not self._settles(node.bound):
                self.relaxation.centre[:] = node.centre
                self.relaxation.restart(allowed, node.multipliers)
                yield from self._rounds(node, clock, stalled)
                node.multipliers = node.multipliers.active()
                self._bytes += node.multipliers.bytes
            heapq.heappop(self._open)
            node.centre = None  # not before: a node that is left open starts from it again
            if self._settles(node.bound) or not self._split(node, allowed):
                self._lowest_closed = min(self._lowest_closed, node.bound)
            nodes += 1
            yield

    def _settles(self, bound: float) -> bool:
        return self.upper - self.grid.round_up(bound, self.upper) <= self.tolerance

    def _rounds(self, node: Node, clock: Clock, stalled: Callable[[list[float]], bool]) -> Iterator[None]:
        bounds: list[float] = []
        while not (self._settles(node.bound) or clock.expired or stalled([self.upper - bound for bound in bounds])):
            self.relaxation.round(clock)
            if self.relaxation.bound > node.bound:
                node.bound, node.multipliers = self.relaxation.bound, self.relaxation.multipliers
            bounds.append(self.relaxation.bound)
            yield

    def _split(self, node: Node, allowed: np.ndarray) -> bool:
        """Branch on a fractional variable that much weight rests on. False if every pair is fixed."""
        relaxation = self.relaxation
        may_be_zero = np.stack([allowed & AFTER, allowed & BEFORE], axis=1) > 0
        may_be_one = np.stack([allowed & (BEFORE | TIE), allowed & (AFTER | TIE)], axis=1) > 0
        doubt = np.minimum(relaxation.centre, 1 - relaxation.centre) + 1e-6
        score = (doubt**2 * (relaxation.load() + 0.01 / relaxation.step_size)) * (may_be_zero & may_be_one).ravel()
        if not score.any():
            return False
        variable = int(score.argmax())
        zero = BEFORE if variable % 2 else AFTER  # x_sr = 0 puts r before s
        centre = relaxation.centre.astype(np.float32)
        self._bytes += centre.nbytes
        node.split = variable
        node.children = tuple(
            Node(node.bound, node.multipliers, (*node.limits, (variable // 2, states)), centre=centre)
            for states in (zero, (BEFORE | TIE | AFTER) ^ zero)
        )
        for child in node.children:
            heapq.heappush(self._open, (child.bound, next(self._serial), child))
        return True
