"""A node of the tree: raise its bound, and split it by its weights or by the state of one pair."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ...problem.rationals import denominators
from ...runtime.clock import Clock
from .ascent import Ascent
from .regions import PRECISION, Region
from .states import joint_signs, transitivity

_MOST_MESSAGES = 8_000_000  # beyond, the triples are left out, and only the weights are split
_BLUR = 0.2  # of the gap; weights whose spread loses more are split before any pair
_COARSE = 0.2  # the share of its centre's bound that a simplex must keep without the triples, to be worth sweeps
_TEMPERATURE = 0.03  # of the gap; states that would add less to the bound count as about equally good
_FINEST_GRID, _ABOVE_GRID = 100_000, 1e-7
# Seconds of a reference machine: for a node, for one of its costs, for a message, and for two states of a triple.
_NODE_WORK, _COST_WORK, _MESSAGE_WORK, _TRIPLE_WORK = 4e-4, 1e-8, 6e-9, 2.5e-10


@dataclass(frozen=True, eq=False)
class MixtureNode:
    """The mixtures with weights in `region` whose pairs have states that are alive.

    Attributes
    ----------
    packed_alive
        A bit for each pair and joint state; None if all are alive.
    messages
        Those of this node or of an ancestor, to start from.
    """

    bound: float
    region: Region
    packed_alive: np.ndarray | None = None
    messages: np.ndarray | None = None


@dataclass
class Expansion:
    """What became of a node.

    Attributes
    ----------
    orders
        The orders that its cheapest states suggest.
    end
        The node, if it cannot be split. Then `orders`, if there are any, are its only ones.
    """

    work: float
    children: list[MixtureNode] = field(default_factory=list)
    orders: np.ndarray | None = None
    end: MixtureNode | None = None


class Expander:
    """Holds nothing that changes, so that threads can share it."""

    def __init__(self, margins: np.ndarray, orders: int) -> None:
        self.size, self.signs = len(margins), joint_signs(orders)
        self._second, self._first = np.tril_indices(self.size, -1)
        self.margins = margins[self._first, self._second]
        self.message_count = self.margins.size * self.size * len(self.signs)
        self.has_triples = self.message_count <= _MOST_MESSAGES
        self._rounding = 8 * PRECISION * self.margins.size
        self._times = np.ones(self.margins.size)
        if not self.has_triples:  # then pairs with equal margins are alike
            self.margins, times = np.unique(np.abs(self.margins), return_counts=True)
            self._times = times.astype(float)
        self._tables = transitivity(orders)
        self._denominator = _common_denominator(self.margins) if self.has_triples else math.inf
        self._node_work = _NODE_WORK + _COST_WORK * self.margins.size * len(self.signs)
        self._sweep_work = self.message_count * (_MESSAGE_WORK + _TRIPLE_WORK * len(self.signs))

    def expand(self, node: MixtureNode, goal: float, keeps_messages: bool, clock: Clock) -> Expansion:
        """Drop what cannot be below `goal`, and split the rest. If the clock expires, the node stays whole."""
        region, goal = node.region, self._on_grid(node.region, goal) + self._rounding
        costs = self._costs(node)
        apart = float(self._times @ costs.min(axis=1))
        node = replace(node, bound=max(node.bound, apart - self._rounding))
        if apart >= goal:
            return Expansion(self._node_work)
        at_centre = np.abs(self.margins[:, None] - self.signs @ region.centre)
        is_coarse = not region.is_finite and apart <= _COARSE * (self._times @ at_centre.min(axis=1))
        if not self.has_triples and region.is_point:
            return Expansion(self._node_work, end=node)
        if not self.has_triples or is_coarse:
            return Expansion(self._node_work, self._split_weights(node, costs))
        ascent = Ascent(self._tables, self.size, costs, node.messages)
        ascent.run(goal, clock)
        work = self._node_work + ascent.sweeps * self._sweep_work
        if ascent.bound >= goal:
            return Expansion(work)
        messages = ascent.messages.astype(np.float32) if keeps_messages else node.messages
        node = MixtureNode(
            max(node.bound, ascent.bound - self._rounding), region, np.packbits(costs < np.inf), messages
        )
        if clock.expired:
            return Expansion(work, [node])
        cheapest, gap = ascent.excess.argmin(axis=1), goal - ascent.bound
        orders = self._orders_from(cheapest)
        if np.count_nonzero(costs < np.inf) == len(costs):
            return Expansion(work, [], orders, node)
        blur = np.take_along_axis(at_centre - costs, cheapest[:, None], axis=1).sum()
        if not region.is_point and blur > _BLUR * gap:
            return Expansion(work, self._split_weights(node, costs), orders)
        return Expansion(work, self._split_states(node, ascent.excess, gap), orders)

    def _costs(self, node: MixtureNode) -> np.ndarray:
        costs = node.region.costs(self.margins)
        if node.packed_alive is not None:
            costs[np.unpackbits(node.packed_alive, count=costs.size).reshape(costs.shape) == 0] = np.inf
        weightless = node.region.points.max(axis=0) < PRECISION
        costs[:, self.signs[:, weightless].any(axis=1)] = np.inf  # such an order may as well tie everything
        return costs

    def _on_grid(self, region: Region, goal: float) -> float:
        """With known weights all values are multiples of a step, so a bound just above one reaches the next."""
        if not region.is_point or self._denominator > _FINEST_GRID:
            return goal
        weights = region.points[0].tolist()
        fractions = [Fraction(weight).limit_denominator(_FINEST_GRID) for weight in weights]
        steps = math.lcm(int(self._denominator), *(fraction.denominator for fraction in fractions))
        if steps > _FINEST_GRID or np.abs(np.array(fractions, float) - weights).max() > PRECISION:
            return goal
        return min(goal, (math.ceil(goal * steps) - 1) / steps + _ABOVE_GRID)

    def _orders_from(self, states: np.ndarray) -> np.ndarray:
        """Rank the items by their wins less their losses, which is exact if the states are transitive."""
        return np.array(
            [
                np.bincount(self._second, signs, self.size) - np.bincount(self._first, signs, self.size)
                for signs in self.signs[states].T
            ]
        )

    def _split_weights(self, node: MixtureNode, costs: np.ndarray) -> list[MixtureNode]:
        return [replace(node, region=part) for part in node.region.split(self.margins, costs < np.inf)]

    def _split_states(self, node: MixtureNode, excess: np.ndarray, gap: float) -> list[MixtureNode]:
        """Branch on a pair that one heavy order is in doubt about, between items with many such doubts."""
        by_sign = np.array([[excess[:, signs == sign].min(axis=1) for signs in self.signs.T] for sign in (1, 0, -1)])
        odds = np.exp(-np.minimum(by_sign / (_TEMPERATURE * gap), 50)) * (by_sign < np.inf)
        before, tied, after = odds / odds.sum(axis=0)
        doubt = (tied * (before + after) + 6 * before * after) * (node.region.centre[:, None] + 1e-6)
        of_items = np.array(
            [np.bincount(self._first, row, self.size) + np.bincount(self._second, row, self.size) for row in doubt]
        )
        urgency = doubt * of_items[:, self._first] * of_items[:, self._second]
        order, pair = np.unravel_index(urgency.argmax(), urgency.shape)
        sign = 1 if by_sign[0, order, pair] < by_sign[2, order, pair] else -1
        children = []
        for kept in (self.signs[:, order] == sign, self.signs[:, order] != sign):
            alive = excess < np.inf
            alive[pair] &= kept
            children.append(replace(node, packed_alive=np.packbits(alive)))
        return children


def _common_denominator(margins: np.ndarray) -> float:
    common = 1
    for denominator in np.unique(denominators(margins)).tolist():
        common = math.lcm(common, denominator)
        if common > _FINEST_GRID:
            return math.inf
    return common
