"""Branch and bound for a part that needs no ties.

A pair then has one variable and a triple one multiplier, so that a node is solved in one kernel call. Nodes are solved
in batches on all cores: best first, and depth first once the open nodes fill their memory.
"""

import itertools
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...problem.costs import PairCosts
from ...problem.rules import AFTER, BEFORE
from ...runtime.clock import Clock
from ...runtime.memory import require_memory
from . import pairs, validation
from .branches import Branches, Node
from .leaves import Leaf, Limits, Outline, StrictMultipliers, leaves_of, with_leaves
from .relaxation import Multipliers, Relaxation
from .splits import Split
from .state import TreeState
from .strict_nodes import FREE, NO_SPLIT, ONE, UNFINISHED, ZERO, Rows, solve_node
from .tree import Stalled, Tree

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
_MOST_RECORDED_ROWS = 5_000_000  # in the leaves that a certificate gets, unless the solve is a long one
_MOST_OPEN_BYTES = 500_000_000  # in open nodes, likewise; beyond that, the search goes depth first
_BYTES_PER_RECORDED_ROW = 20  # with its share of the leaf's centre


class StrictTree(Tree):
    """A tree that branches over strict orders only.

    Its root is that of any tree, and its bound holds for orders with ties too. The bounds of its branches hold for
    strict orders, which suffices where some optimum is strict. A node is solved as soon as it is made, and waits
    among the open ones to be split.
    """

    def __init__(self, items: np.ndarray, costs: PairCosts, *others: Any) -> None:
        super().__init__(items, costs, *others)
        self._strict_grid = costs.strict_grid
        self._anchor = costs.value(np.arange(costs.size))  # a strict order's value; all others lie whole steps from it
        self._triples = np.empty((0, 3), np.uint16)  # until the rows are written out
        self._work = 0.0

    @property
    def work(self) -> float:
        return super().work + self._work

    @property
    def lower(self) -> float:
        if self.branches is None:
            return super().lower
        lowest = max(self.branches.lowest, self.root.bound)
        return min(self._strict_grid.round_up(lowest, self._anchor), self.upper)

    @property
    def drops_ties(self) -> bool:
        return self.branches is not None

    def proof(self) -> Outline:
        """Return the recorded branches for a certificate, or the root alone if they show no more than it does."""
        outline = super().proof()
        if self.branches is None:
            return outline
        leaves = leaves_of(outline)
        if any(leaf.bound <= self.root.bound for leaf in leaves):
            return (Leaf(self.root.bound, self.root.multipliers),)
        return with_leaves(outline, {leaf: self._in_general_form(leaf) for leaf in leaves})

    def state(self) -> TreeState:
        state = super().state()
        return state._replace(triples=self._triples) if state.branches else state

    def _first_leaf(self) -> Leaf:
        require_memory(_BYTES_PER_TRIPLE * math.comb(self.items.size, 3), "branching")
        self._write_rows(_triples(self.items.size))
        none = np.empty(0, np.uint32), np.empty(0)
        multipliers = StrictMultipliers(*none, self._least_step_size, UNFINISHED, _FEWEST_AT_ROOT)
        return Leaf(-math.inf, multipliers, self._root_centre())

    def _root_centre(self) -> np.ndarray:
        centre = self.relaxation.centre
        return ((1 + centre[0::2] - centre[1::2]) / 2).astype(np.float32)

    def _write_rows(self, triples: np.ndarray) -> None:
        """Write out the triples and the root's heaviest cutting planes, as the kernel takes them."""
        relaxation = self.relaxation
        multipliers = self.root.multipliers
        heaviest = np.argsort(-multipliers.cut_weight, kind="stable")[:_MOST_CUTS]
        is_active = multipliers.cut_weight[heaviest] > 0
        self._triples = triples
        self._cuts = multipliers.cuts[heaviest[is_active]]
        self._rows = _rows(relaxation, triples, self._cuts)
        self._constant = relaxation.constant + float(relaxation.cost[1::2].sum()) - self.grid.rounding
        self._least_step_size = _LEAST_STEP_SIZE / (float(np.abs(self._rows.cost).mean()) or 1.0)
        self._fixed = np.where(self.allowed & BEFORE, np.where(self.allowed & AFTER, FREE, ONE), ZERO).astype(np.int8)

    def _share_out_memory(self, branches: Branches, room: float) -> None:
        """Half is for the open nodes. This tree is never full, as it can go depth first and record nothing."""
        branches.most_open_bytes = room / 2 if self.is_long else min(room / 2, _MOST_OPEN_BYTES)
        branches.most_recorded_rows = room / 2 / _BYTES_PER_RECORDED_ROW if self.is_long else _MOST_RECORDED_ROWS

    def _prunes(self, bound: float) -> bool:
        return super()._prunes(bound) if not len(self._triples) else bound >= self._goal()

    def _goal(self) -> float:
        """Return the bound from which a branch can hold no order better than the incumbent."""
        grid = self._strict_grid
        slack = grid.slack - grid.tolerance / 2 if grid.decisive else self.tolerance
        return grid.round_up(self.upper, self._anchor) - slack

    def _solve_batch(self, branches: Branches, clock: Clock, stalled: Stalled) -> int:
        goal = self._goal()
        batch = self._next_batch(branches, goal)
        solved = self.relaxation.workers.map(partial(self._solve, goal, clock), batch)
        if batch:  # for the heuristics to round
            centre = min((leaf for leaf, _ in solved), key=lambda leaf: leaf.bound).centre
            assert centre is not None
            self.relaxation.centre[0::2] = centre
            self.relaxation.centre[1::2] = 1 - centre
        self._work += sum(work for _, work in solved)
        for node, (leaf, _) in zip(batch, solved, strict=True):
            if leaf.bound >= goal or _multipliers_of(leaf).split == NO_SPLIT:
                branches.update(node, Leaf(leaf.bound, leaf.multipliers))
                branches.close(node)
            else:
                branches.update(node, leaf)
                branches.reopen(node)
        return len(batch)

    def _next_batch(self, branches: Branches, goal: float) -> list[Node]:
        """Take the next open nodes, and return what must be solved: the unfinished ones, and the others' children."""
        batch: list[Node] = []
        splits = min(max(_BATCH_TIMES_TRIPLES // len(self._triples), _SMALLEST_BATCH), _LARGEST_BATCH)
        while len(batch) < 2 * splits and branches.open_count:
            node = branches.take()
            held, weight, step_size, pair, _ = _multipliers_of(node.leaf)
            if node.bound >= goal:
                branches.close(node)
            elif pair == UNFINISHED:
                batch.append(node)
            else:
                unsolved = StrictMultipliers(held, weight, step_size, UNFINISHED, _FEWEST_ROUNDS)
                batch += branches.split(node, Split(pair, AFTER), Leaf(node.bound, unsolved, node.leaf.centre))
        return batch

    def _solve(self, goal: float, clock: Clock, node: Node) -> tuple[Leaf, float]:
        """Give a node one kernel call's worth of rounds. Return its new leaf, and their work."""
        if clock.expired:
            return node.leaf, 0.0
        most_rounds = min(_MOST_ROUNDS_TIMES_TRIPLES // len(self._triples), _MOST_ROUNDS)
        return self._after_rounds(node.leaf, node.limits, most_rounds, goal)

    def _after_rounds(self, leaf: Leaf, limits: Limits, most_rounds: int, goal: float) -> tuple[Leaf, float]:
        held, weight, step_size, _, rounds_owed = _multipliers_of(leaf)
        fixed = self._fixed.copy()
        for pair, states in limits:
            fixed[pair] = ONE if states & BEFORE else ZERO
        centre = self._root_centre() if leaf.centre is None else leaf.centre.copy()
        step_sizes = (step_size, self._least_step_size)
        rounds = (rounds_owed, most_rounds)
        solved = solve_node(self._rows, fixed, centre, held, weight, step_sizes, rounds, goal - self._constant)
        bound, held, weight, step_size, split, work = solved
        rounds_owed = max(rounds_owed - most_rounds, _FEWEST_ROUNDS)
        multipliers = StrictMultipliers(held, weight, float(step_size), int(split), rounds_owed)
        return Leaf(bound + self._constant, multipliers, centre), work

    def _in_general_form(self, leaf: Leaf) -> Leaf:
        """Convert a leaf's rows into those that a certificate is written from."""
        held, weight, *_ = _multipliers_of(leaf)
        is_triple = held < len(self._triples)
        triples = self._triples[held[is_triple]]
        of_triples = weight[is_triple]
        # A negative multiplier belongs to the transitivity row of the reversed triple.
        triangles = np.where(of_triples[:, None] > 0, triples, triples[:, ::-1])
        cuts = self._cuts[held[~is_triple] - len(self._triples)]
        return Leaf(leaf.bound, Multipliers(triangles, np.abs(of_triples), cuts, weight[~is_triple]))

    def _prepare_for(self, state: TreeState) -> bool:
        if state.triples is None:
            return False
        validation.check_triples(state.triples, self.items.size)
        splits = (entry for entry in (*state.branches, *state.top) if isinstance(entry, Split))
        is_on_direction = (split.state == AFTER and self.allowed[split.pair] & BEFORE for split in splits)
        validation.require(all(is_on_direction), "a split is not on a direction")
        self._write_rows(state.triples)
        return True

    def _recomputed(self, leaf: Leaf, limits: Limits) -> Leaf:
        """A leaf that has no free pair to be split on is solved again, which finds one."""
        renewed = super()._recomputed(leaf, limits)
        multipliers = _multipliers_of(renewed)
        pair = multipliers.split
        if 0 <= pair < self._fixed.size and self._fixed[pair] == FREE and pair not in dict(limits):
            return renewed
        return replace(renewed, multipliers=multipliers._replace(split=UNFINISHED))

    def _check(self, leaf: Leaf) -> None:
        validation.check_strict_leaf(leaf, self.allowed.size, len(self._triples), self._rows.limit.size)

    def _bound_of(self, leaf: Leaf, limits: Limits) -> float:
        return self._after_rounds(leaf, limits, most_rounds=0, goal=math.inf)[0].bound


def _multipliers_of(leaf: Leaf) -> StrictMultipliers:
    assert isinstance(leaf.multipliers, StrictMultipliers)
    return leaf.multipliers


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
