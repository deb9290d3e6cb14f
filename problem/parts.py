"""Split a problem whose constraints concern single pairs at most into parts that can be solved on their own.

Draw an arc from r to s unless "s before r" is a cheapest allowed state of their pair. Put the strongly connected
*components* of that graph into a sequence in which no arc leads backwards. Every pair across two components is then in
a cheapest state, so the components' optima join into an optimum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.jit import kernel
from ..runtime.memory import require_memory
from .cost_kernels import TILE, Units
from .costs import PairCosts
from .rules import AFTER, BEFORE, TIE

_SMALLEST_PART = 30  # items; smaller components are solved together, as each part has its overhead


@dataclass(frozen=True, eq=False)
class Parts:
    """The independent parts of a problem.

    Attributes
    ----------
    component_of
        Each item's component, counted in their sequence.
    items
        The items of each part, which is one or several components. An item that is a component alone needs no
        solving, and is in no part.
    """

    costs: PairCosts
    component_of: np.ndarray
    items: list[np.ndarray]

    @classmethod
    def of(cls, costs: PairCosts, allowed: np.ndarray) -> Parts:
        """Find the parts. A problem that is too small for two is left whole."""
        if costs.size < 2 * _SMALLEST_PART:
            return cls.whole(costs)
        require_memory(costs.size**2, "the search for independent parts")
        arcs = np.empty((costs.size, costs.size), np.bool_)
        _draw_arcs(costs.units, allowed, arcs)
        component_of = _components(arcs)
        return cls(costs, component_of, _gathered(component_of))

    @classmethod
    def whole(cls, costs: PairCosts) -> Parts:
        """One part with all items."""
        return cls(costs, np.zeros(costs.size, np.int64), [np.arange(costs.size)])

    @cached_property
    def between(self) -> float:
        """The least cost of the pairs that lie in no part."""
        if not self.component_of.any():
            return 0.0
        part_of = -1 - np.arange(self.costs.size)
        for part, items in enumerate(self.items):
            part_of[items] = part
        return _cost_between(self.costs.units, self.component_of, part_of)

    def separated(self, ranks: np.ndarray) -> np.ndarray:
        """Put the components into their sequence, and keep the order within each. That never costs more."""
        inner = np.unique(ranks, return_inverse=True)[1]
        return np.unique(self.component_of * inner.size + inner, return_inverse=True)[1]


def _gathered(component_of: np.ndarray) -> list[np.ndarray]:
    """Make a part of each large component, and gather the small ones of several items until they are as large."""
    ends = np.bincount(component_of).cumsum()
    parts = []
    gathered = np.empty(0, np.int64)
    for items in np.split(np.argsort(component_of, kind="stable"), ends[:-1]):
        if items.size >= _SMALLEST_PART:
            parts.append(items)
        elif items.size > 1:
            gathered = np.concatenate([gathered, items])
        if gathered.size >= _SMALLEST_PART:
            parts.append(gathered)
            gathered = gathered[:0]
    return [*parts, gathered] if gathered.size else parts


@kernel
def _draw_arcs(units: Units, allowed: np.ndarray, arcs: np.ndarray) -> None:
    before, before_denominator, tie, tie_denominator = units
    size = len(arcs)
    for top in range(0, size, TILE):
        for left in range(0, top + 1, TILE):
            for r in range(top, min(top + TILE, size)):
                arcs[r, r] = False
                for s in range(left, min(left + TILE, r)):
                    states = allowed[r, s]
                    ahead = before[r, s] / before_denominator[r, s] if states & BEFORE else np.inf
                    behind = before[s, r] / before_denominator[s, r] if states & AFTER else np.inf
                    tied = tie[r, s] / tie_denominator[r, s] if states & TIE else np.inf
                    cheapest = min(ahead, behind, tied)
                    arcs[r, s] = behind > cheapest
                    arcs[s, r] = ahead > cheapest


@kernel
def _components(arcs: np.ndarray) -> np.ndarray:
    """Number the strongly connected components by Tarjan's algorithm, so that no arc leads to a lower number.

    SciPy's would need a sparse copy of these dense arcs, and takes longer to import than most solves do.
    """
    size = len(arcs)
    unseen = -1
    finished = size  # as a visit number, which is above all others
    visit = np.full(size, unseen)
    lowest = np.empty(size, np.int64)  # the earliest visit among the unfinished items that an item reaches
    next_arc = np.zeros(size, np.int64)
    caller = np.empty(size, np.int64)
    unfinished = np.empty(size, np.int64)  # a stack
    component_of = np.empty(size, np.int64)
    visits = 0
    height = 0
    found = 0
    for root in range(size):
        item = root if visit[root] == unseen else -1
        caller[root] = -1
        while item >= 0:
            if visit[item] == unseen:
                visit[item] = visits
                lowest[item] = visits
                visits += 1
                unfinished[height] = item
                height += 1
            other = next_arc[item]
            while other < size and not (arcs[item, other] and visit[other] == unseen):
                if arcs[item, other]:
                    lowest[item] = min(lowest[item], visit[other])
                other += 1
            next_arc[item] = other + 1
            if other < size:
                caller[other] = item
                item = other
                continue
            if lowest[item] == visit[item]:
                while visit[item] != finished:
                    height -= 1
                    visit[unfinished[height]] = finished
                    component_of[unfinished[height]] = found
                found += 1
            if caller[item] >= 0:
                lowest[caller[item]] = min(lowest[caller[item]], lowest[item])
            item = caller[item]
    return found - 1 - component_of  # the algorithm finishes the last component first


@kernel
def _cost_between(units: Units, component_of: np.ndarray, part_of: np.ndarray) -> float:
    before, before_denominator, _, _ = units
    total = 0.0
    for r in range(part_of.size):
        row = 0.0
        for s in range(part_of.size):
            counts = (component_of[r] < component_of[s]) & (part_of[r] != part_of[s])
            row += before[r, s] * counts / before_denominator[r, s]
        total += row
    return total
