"""Branch and bound for a part that needs no ties. Nodes are solved in batches, on all cores."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...problem.costs import PairCosts
from ...problem.rules import AFTER, BEFORE
from ...runtime.clock import Clock
from ...runtime.memory import available_bytes, require_memory
from . import pairs
from .relaxation import Multipliers, Relaxation
from .strict_nodes import FREE, NO_SPLIT, ONE, UNFINISHED, ZERO, Rows, solve_node
from .tree import Node, Tree

MAX_ITEMS = 160  # every round looks at all triples
_BYTES_PER_TRIPLE = 100
_STEP_SIZE = 5.0  # the least, over the mean cost
_FEWEST_ROUNDS, _FEWEST_AT_ROOT = 3, 150  # a flat objective stalls for long before its step size has grown enough
_MOST_ROUNDS, _MOST_ROUNDS_TIMES_TRIPLES = 200, 20_000_000  # in one call, between two looks at the clock
# Nodes that are split together. More keep the cores busier, but are less well chosen.
_BATCH_TIMES_TRIPLES, _LARGEST_BATCH = 200_000, 16
_MOST_CUTS = 20_000  # of the root's stronger rows, which the nodes go on using
_MOST_RECORDED_ROWS = 5_000_000  # in the leaves that a certificate gets
_MOST_OPEN_BYTES = 500_000_000  # beyond, the search goes depth first


@dataclass(eq=False, slots=True)
class _Branch:
    """A node. Its bound leaves out the objective's constant."""

    fixed: np.ndarray
    centre: np.ndarray
    held: np.ndarray
    weight: np.ndarray
    step_size: float
    bound: float = -math.inf
    split: int = UNFINISHED
    rounds_owed: int = _FEWEST_ROUNDS
    is_recorded: bool = True
    children: tuple["_Branch", ...] = ()

    def child(self, value: int) -> "_Branch":
        fixed = self.fixed.copy()
        fixed[self.split] = value
        return _Branch(fixed, self.centre.copy(), self.held, self.weight, self.step_size, self.bound)

    @property
    def bytes(self) -> int:
        return self.fixed.nbytes + self.centre.nbytes + self.held.nbytes + self.weight.nbytes


class StrictTree(Tree):
    """Its root is that of any tree, and holds for orders with ties too. Its branches hold for strict orders."""

    def __init__(self, items: np.ndarray, costs: PairCosts, *others: Any) -> None:
        super().__init__(items, costs, *others)
        self._strict_grid, self._anchor = costs.strict_grid, costs.value(np.arange(costs.size))
        self._top: _Branch | None = None
        self._queue: list[tuple[float, int, _Branch]] = []
        self._stack: list[_Branch] = []
        self._lowest_leaf = self._lowest_recorded = math.inf
        self._work, self._open_bytes, self._recorded_rows = 0.0, 0, 0

    @property
    def work(self) -> float:
        return super().work + self._work

    @property
    def lower(self) -> float:
        if self._top is None:
            return super().lower
        lowest = max(self._constant + self._lowest, self.root.bound)
        return min(self._strict_grid.round_up(lowest, self._anchor), self.upper)

    @property
    def can_branch(self) -> bool:
        return not self.closed and (self._top is None or bool(self._queue or self._stack))

    @property
    def drops_ties(self) -> bool:
        return self._top is not None

    def proof(self) -> Node:
        if self._top is None or self._constant + min(self._lowest, self._lowest_recorded) <= self.root.bound:
            return self.root
        return self._node_of(self._top)

    def branch(
        self, clock: Clock, most_nodes: float, most_work: float, stalled: Callable[[list[float]], bool]
    ) -> Iterator[None]:
        """Split the leaves with the lowest bounds, again and again."""
        if self._top is None and not (self.closed or clock.expired):
            self._plant()
        nodes, end = 0, self.work + most_work
        while self.can_branch and not clock.expired and nodes < most_nodes and self.work < end:
            batch = self._next_batch()
            solve = partial(self._solve, self._goal(), clock)
            self._work += sum(self.relaxation.workers.map(solve, batch))
            for branch in batch:
                self._file(branch)
            if batch:  # for the heuristics to round
                centre = min(batch, key=lambda branch: branch.bound).centre
                self.relaxation.centre[0::2], self.relaxation.centre[1::2] = centre, 1 - centre
            nodes += len(batch)
            yield

    @property
    def _lowest(self) -> float:
        unsplit = [branch.bound for branch in self._stack] + [entry[0] for entry in self._queue[:1]]
        return min([self._lowest_leaf, *unsplit])

    def _goal(self) -> float:
        """A branch whose bound reaches this holds no better order."""
        grid = self._strict_grid
        slack = grid.slack - grid.tolerance / 2 if grid.decisive else self.tolerance
        return grid.round_up(self.upper, self._anchor) - slack - self._constant

    def _plant(self) -> None:
        relaxation, size = self.relaxation, self.items.size
        require_memory(_BYTES_PER_TRIPLE * math.comb(size, 3), "branching")
        self._triples = _triples(size)
        heaviest = np.argsort(-self.root.multipliers.cut_weight, kind="stable")[:_MOST_CUTS]
        self._cuts = self.root.multipliers.cuts[heaviest[self.root.multipliers.cut_weight[heaviest] > 0]]
        self._rows = _rows(relaxation, self._triples, self._cuts)
        self._constant = relaxation.constant + float(relaxation.cost[1::2].sum()) - self.grid.rounding
        self._least_step_size = _STEP_SIZE / (float(np.abs(self._rows.cost).mean()) or 1.0)
        self._most_open_bytes = min(_MOST_OPEN_BYTES, available_bytes() / 4)
        fixed = np.where(self.allowed & BEFORE, np.where(self.allowed & AFTER, FREE, ONE), ZERO).astype(np.int8)
        centre = ((1 + relaxation.centre[0::2] - relaxation.centre[1::2]) / 2).astype(np.float32)
        self._top = _Branch(fixed, centre, np.empty(0, np.uint32), np.empty(0), self._least_step_size)
        self._top.rounds_owed = _FEWEST_AT_ROOT
        self._file(self._top)

    def _next_batch(self) -> list[_Branch]:
        batch: list[_Branch] = []
        wanted, goal = 2 * min(max(_BATCH_TIMES_TRIPLES // len(self._triples), 2), _LARGEST_BATCH), self._goal()
        while len(batch) < wanted and (self._stack or self._queue):
            branch = self._stack.pop() if self._stack else heapq.heappop(self._queue)[2]
            self._open_bytes -= branch.bytes
            self._recorded_rows -= branch.held.size * branch.is_recorded
            if branch.bound >= goal:
                self._file(branch)
            elif branch.split == UNFINISHED:
                batch.append(branch)
            else:
                batch += self._children_of(branch)
        return batch

    def _children_of(self, branch: _Branch) -> tuple[_Branch, ...]:
        children = branch.child(ZERO), branch.child(ONE)
        if branch.is_recorded and self._recorded_rows < _MOST_RECORDED_ROWS:
            branch.children, branch.held, branch.weight = children, branch.held[:0].copy(), branch.weight[:0].copy()
            return children
        if branch.is_recorded:
            self._recorded_rows += branch.held.size
            self._lowest_recorded = min(self._lowest_recorded, branch.bound)
        for child in children:
            child.is_recorded = False
        return children

    def _solve(self, goal: float, clock: Clock, branch: _Branch) -> float:
        if clock.expired:
            return 0.0
        most = min(_MOST_ROUNDS_TIMES_TRIPLES // len(self._triples), _MOST_ROUNDS)
        start = branch.fixed, branch.centre, branch.held, branch.weight, (branch.step_size, self._least_step_size)
        solved = solve_node(self._rows, *start, (branch.rounds_owed, most), goal)
        branch.bound, branch.held, branch.weight, branch.step_size, branch.split, work = solved
        branch.rounds_owed = max(branch.rounds_owed - most, _FEWEST_ROUNDS)
        return work

    def _file(self, branch: _Branch) -> None:
        self._recorded_rows += branch.held.size * branch.is_recorded
        if branch.bound >= self._goal() or branch.split == NO_SPLIT:
            self._lowest_leaf = min(self._lowest_leaf, branch.bound)
            return
        self._open_bytes += branch.bytes
        if self._stack or self._open_bytes > self._most_open_bytes:
            self._stack.append(branch)
        else:
            heapq.heappush(self._queue, (branch.bound, next(self._serial), branch))

    def _node_of(self, branch: _Branch) -> Node:
        if branch.children:
            children = tuple(map(self._node_of, branch.children))
            return Node(branch.bound + self._constant, Multipliers(), split=2 * branch.split, children=children)
        is_triple = branch.held < len(self._triples)
        triples, weight = self._triples[branch.held[is_triple]], branch.weight[is_triple]
        triangles = np.where(weight[:, None] > 0, triples, triples[:, ::-1])
        cuts = self._cuts[branch.held[~is_triple] - len(self._triples)]
        return Node(
            branch.bound + self._constant, Multipliers(triangles, np.abs(weight), cuts, branch.weight[~is_triple])
        )


def _triples(size: int) -> np.ndarray:
    """All i > j > k, in random sequence: the sweeps converge far more slowly in a regular one."""
    flat = itertools.chain.from_iterable(itertools.combinations(range(size - 1, -1, -1), 3))
    triples = np.fromiter(flat, np.uint16).reshape(-1, 3)
    return triples[np.random.default_rng(0).permutation(len(triples))]


def _rows(relaxation: Relaxation, triples: np.ndarray, cuts: np.ndarray) -> Rows:
    """The rows in y, with x_sr = 1 − x_rs."""
    i, j, k = triples.T.astype(np.int64)
    of_triples = np.stack([pairs.variables_of(*ends) // 2 for ends in ((i, j), (j, k), (i, k))], axis=1)
    start, variables, factors, limit = np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty((0, 2)), np.empty(0)
    if relaxation.cuts is not None and len(cuts):
        start, variables, factors, limit = relaxation.cuts.written_out(cuts)
    of_y, of_complement = np.where(variables % 2, factors.T[::-1], factors.T)
    row_of = np.repeat(np.arange(limit.size), np.diff(start))
    limit = limit - np.bincount(row_of, of_complement, limit.size)
    norm = np.maximum(np.bincount(row_of, (of_y - of_complement) ** 2, limit.size), 1.0)
    cost = relaxation.cost[0::2] - relaxation.cost[1::2]
    return Rows(cost, of_triples.astype(np.uint32), start, variables // 2, of_y - of_complement, limit, norm)
