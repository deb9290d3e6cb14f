"""Branch and bound for a part that needs no ties.

A pair then has one variable and a triple one multiplier, so that a node is solved in one kernel call. Nodes are solved
in batches on all cores: best first, and depth first once the open nodes fill their memory.
"""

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
from .splits import Split
from .strict_nodes import FREE, NO_SPLIT, ONE, UNFINISHED, ZERO, Rows, solve_node
from .tree import Node, Tree

MAX_ITEMS = 160  # in a part that gets such a tree, as every round looks at all triples
_BYTES_PER_TRIPLE = 100  # while the rows are set up
_LEAST_STEP_SIZE = 5.0  # for costs of mean 1

_FEWEST_ROUNDS = 3  # before a node can count as stalled
_FEWEST_AT_ROOT = 150  # rounds; a flat objective stalls for long before its step size has grown enough
_MOST_ROUNDS = 200  # in one kernel call, between two looks at the clock
_MOST_ROUNDS_TIMES_TRIPLES = 20_000_000  # which shortens the calls on large parts

# Nodes that are split together. More keep the cores busier, but are less well chosen.
_SMALLEST_BATCH = 2  # nodes
_LARGEST_BATCH = 16  # nodes
_BATCH_TIMES_TRIPLES = 200_000  # between those two, a batch has this many nodes over the number of triples

_MOST_CUTS = 20_000  # of the root's cutting planes, which the nodes go on using
_MOST_RECORDED_ROWS = 5_000_000  # in the leaves that a certificate gets
_MOST_OPEN_BYTES = 500_000_000  # in open nodes; beyond that, the search goes depth first


@dataclass(eq=False, slots=True)
class _Branch:
    """A node of the tree on strict orders.

    Attributes
    ----------
    fixed
        ZERO, ONE or FREE for each pair.
    centre, step_size
        The proximal centre and the step size from which its rounds go on.
    held, weight
        The indices of its active rows, and their multipliers.
    bound
        Its lower bound, without the objective's constant.
    split
        The pair to branch on, or UNFINISHED or NO_SPLIT.
    rounds_owed
        The rounds that it must still have before it can count as stalled.
    is_recorded, children
        Whether it is kept for a certificate, and its children if they are kept too.
    """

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
        """Return the node that has the branching pair fixed at `value`, and starts from this one's multipliers."""
        fixed = self.fixed.copy()
        fixed[self.split] = value
        return _Branch(fixed, self.centre.copy(), self.held, self.weight, self.step_size, self.bound)

    @property
    def bytes(self) -> int:
        """The memory that the arrays take."""
        return self.fixed.nbytes + self.centre.nbytes + self.held.nbytes + self.weight.nbytes


class StrictTree(Tree):
    """A tree that branches over strict orders only.

    Its root is that of any tree, and its bound holds for orders with ties too. The bounds of its branches hold for
    strict orders, which suffices where some optimum is strict.
    """

    def __init__(self, items: np.ndarray, costs: PairCosts, *others: Any) -> None:
        super().__init__(items, costs, *others)
        self._strict_grid = costs.strict_grid
        self._anchor = costs.value(np.arange(costs.size))  # a strict order's value; all others lie whole steps from it
        self._top: _Branch | None = None  # the root of the branches, once branching has begun
        self._queue: list[tuple[float, int, _Branch]] = []  # the heap of open nodes, for best-first search
        self._stack: list[_Branch] = []  # the open nodes of a depth-first search
        self._lowest_leaf = math.inf  # the least bound of a finished leaf
        self._lowest_recorded = math.inf  # the least bound of a node whose children the certificate lacks
        self._work = 0.0
        self._open_bytes = 0
        self._recorded_rows = 0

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
        """Return the recorded branches for a certificate, or the root alone if they show no more than it does."""
        if self._top is None or self._constant + min(self._lowest, self._lowest_recorded) <= self.root.bound:
            return self.root
        return self._node_of(self._top)

    def branch(
        self, clock: Clock, most_nodes: float, most_work: float, stalled: Callable[[list[float]], bool]
    ) -> Iterator[None]:
        """Split the leaves with the lowest bounds, again and again."""
        if self._top is None and not (self.closed or clock.expired):
            self._start_branching()
        nodes = 0
        end = self.work + most_work
        while self.can_branch and not clock.expired and nodes < most_nodes and self.work < end:
            batch = self._next_batch()
            solve = partial(self._solve, self._goal(), clock)
            self._work += sum(self.relaxation.workers.map(solve, batch))
            for branch in batch:
                self._close_or_queue(branch)
            if batch:  # for the heuristics to round
                centre = min(batch, key=lambda branch: branch.bound).centre
                self.relaxation.centre[0::2] = centre
                self.relaxation.centre[1::2] = 1 - centre
            nodes += len(batch)
            yield

    @property
    def _lowest(self) -> float:
        """The least bound of all finished and open leaves, without the objective's constant."""
        unsplit = [branch.bound for branch in self._stack] + [entry[0] for entry in self._queue[:1]]
        return min([self._lowest_leaf, *unsplit])

    def _goal(self) -> float:
        """Return the bound from which a branch can hold no order better than the incumbent."""
        grid = self._strict_grid
        slack = grid.slack - grid.tolerance / 2 if grid.decisive else self.tolerance
        return grid.round_up(self.upper, self._anchor) - slack - self._constant

    def _start_branching(self) -> None:
        """Write out all triples and the root's heaviest cutting planes, and open the first branch."""
        relaxation = self.relaxation
        size = self.items.size
        require_memory(_BYTES_PER_TRIPLE * math.comb(size, 3), "branching")
        self._triples = _triples(size)
        multipliers = self.root.multipliers
        heaviest = np.argsort(-multipliers.cut_weight, kind="stable")[:_MOST_CUTS]
        is_active = multipliers.cut_weight[heaviest] > 0
        self._cuts = multipliers.cuts[heaviest[is_active]]
        self._rows = _rows(relaxation, self._triples, self._cuts)
        self._constant = relaxation.constant + float(relaxation.cost[1::2].sum()) - self.grid.rounding
        self._least_step_size = _LEAST_STEP_SIZE / (float(np.abs(self._rows.cost).mean()) or 1.0)
        self._most_open_bytes = min(_MOST_OPEN_BYTES, available_bytes() / 4)
        fixed = np.where(self.allowed & BEFORE, np.where(self.allowed & AFTER, FREE, ONE), ZERO).astype(np.int8)
        centre = ((1 + relaxation.centre[0::2] - relaxation.centre[1::2]) / 2).astype(np.float32)
        self._top = _Branch(fixed, centre, np.empty(0, np.uint32), np.empty(0), self._least_step_size)
        self._top.rounds_owed = _FEWEST_AT_ROOT
        self._close_or_queue(self._top)

    def _next_batch(self) -> list[_Branch]:
        """Take the next open nodes, and return what must be solved: the unfinished ones, and the others' children."""
        batch: list[_Branch] = []
        splits = min(max(_BATCH_TIMES_TRIPLES // len(self._triples), _SMALLEST_BATCH), _LARGEST_BATCH)
        wanted = 2 * splits
        goal = self._goal()
        while len(batch) < wanted and (self._stack or self._queue):
            branch = self._stack.pop() if self._stack else heapq.heappop(self._queue)[2]
            self._open_bytes -= branch.bytes
            self._recorded_rows -= branch.held.size * branch.is_recorded
            if branch.bound >= goal:
                self._close_or_queue(branch)
            elif branch.split == UNFINISHED:
                batch.append(branch)
            else:
                batch += self._children_of(branch)
        return batch

    def _children_of(self, branch: _Branch) -> tuple[_Branch, ...]:
        """Split a node, and record its children for the certificate while there is room."""
        children = branch.child(ZERO), branch.child(ONE)
        if branch.is_recorded and self._recorded_rows < _MOST_RECORDED_ROWS:
            branch.children = children
            # A certificate needs the multipliers of its leaves only.
            branch.held = branch.held[:0].copy()
            branch.weight = branch.weight[:0].copy()
            return children
        if branch.is_recorded:
            self._recorded_rows += branch.held.size
            self._lowest_recorded = min(self._lowest_recorded, branch.bound)
        for child in children:
            child.is_recorded = False
        return children

    def _solve(self, goal: float, clock: Clock, branch: _Branch) -> float:
        """Give a node one kernel call's worth of rounds, and return their work."""
        if clock.expired:
            return 0.0
        most_rounds = min(_MOST_ROUNDS_TIMES_TRIPLES // len(self._triples), _MOST_ROUNDS)
        step_sizes = (branch.step_size, self._least_step_size)
        rounds = (branch.rounds_owed, most_rounds)
        solved = solve_node(
            self._rows, branch.fixed, branch.centre, branch.held, branch.weight, step_sizes, rounds, goal
        )
        branch.bound, branch.held, branch.weight, branch.step_size, branch.split, work = solved
        branch.rounds_owed = max(branch.rounds_owed - most_rounds, _FEWEST_ROUNDS)
        return work

    def _close_or_queue(self, branch: _Branch) -> None:
        """Close a node that is pruned or fully fixed, and put any other among the open nodes."""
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
        """Convert a recorded branch and all below it into the nodes that a certificate is written from."""
        if branch.children:
            children = tuple(map(self._node_of, branch.children))
            return Node(
                branch.bound + self._constant, Multipliers(), split=Split(branch.split, AFTER), children=children
            )
        is_triple = branch.held < len(self._triples)
        triples = self._triples[branch.held[is_triple]]
        weight = branch.weight[is_triple]
        # A negative multiplier belongs to the transitivity row of the reversed triple.
        triangles = np.where(weight[:, None] > 0, triples, triples[:, ::-1])
        cuts = self._cuts[branch.held[~is_triple] - len(self._triples)]
        return Node(
            branch.bound + self._constant, Multipliers(triangles, np.abs(weight), cuts, branch.weight[~is_triple])
        )


def _triples(size: int) -> np.ndarray:
    """Return all i > j > k in random sequence, as the sweeps converge far more slowly in a regular one."""
    flat = itertools.chain.from_iterable(itertools.combinations(range(size - 1, -1, -1), 3))
    triples = np.fromiter(flat, np.uint16).reshape(-1, 3)
    return triples[np.random.default_rng(0).permutation(len(triples))]


def _rows(relaxation: Relaxation, triples: np.ndarray, cuts: np.ndarray) -> Rows:
    """Write the objective and the rows with one variable y = x_rs for each pair r > s, by putting x_sr = 1 − y."""
    i, j, k = triples.T.astype(np.int64)
    of_triples = np.stack([pairs.variables_of(*ends) // 2 for ends in ((i, j), (j, k), (i, k))], axis=1)
    start = np.zeros(1, np.int64)
    variables = np.empty(0, np.uint32)
    factors = np.empty((0, 2))
    limit = np.empty(0)
    if relaxation.cuts is not None and len(cuts):
        start, variables, factors, limit = relaxation.cuts.written_out(cuts)
    # A term lists its own variable's coefficient first, and an odd variable is the complement 1 − y.
    of_y, of_complement = np.where(variables % 2, factors.T[::-1], factors.T)
    row_of = np.repeat(np.arange(limit.size), np.diff(start))
    limit = limit - np.bincount(row_of, of_complement, limit.size)
    norm = np.maximum(np.bincount(row_of, (of_y - of_complement) ** 2, limit.size), 1.0)
    cost = relaxation.cost[0::2] - relaxation.cost[1::2]
    return Rows(cost, of_triples.astype(np.uint32), start, variables // 2, of_y - of_complement, limit, norm)
