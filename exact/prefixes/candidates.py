"""List the sets of items that can be a prefix of an order whose value is at most a limit.

A depth-first search puts one item after another inside or outside the prefix. Its bound starts at the dual bound.
Pairs across the cut pay their reduced cost, and a transitivity row across the cut, which then holds by itself,
hands its multiplier back.
"""

from typing import NamedTuple

import numpy as np

from obop.exact.dual.relaxation import Multipliers
from obop.problem.clock import Clock
from obop.problem.jit import kernel
from obop.problem.problem import Problem
from obop.problem.rules import AFTER, BEFORE, TIE, prefix_window

_SLICE = 2_000_000  # steps times items between looks at the clock
_INSIDE, _OUTSIDE, _UNSET = 0, 1, -1


class Candidates(NamedTuple):
    """Sets as rows of 64-bit words, and for each a bound on the items outside it, relative to tying them."""

    sets: np.ndarray
    rest: np.ndarray


class Allowance:
    """The work that a search may still do."""

    def __init__(self, steps: float, sets: int, clock: Clock) -> None:
        self.steps, self.sets, self.clock = steps, sets, clock

    @property
    def spent(self) -> bool:
        return self.steps < 0 or self.sets < 0 or self.clock.expired


class _Layout(NamedTuple):
    """The problem with its items in the sequence of the search."""

    item: np.ndarray
    allowed: np.ndarray
    excess: np.ndarray  # of r before s over the pair's cheapest state
    rest_cost: np.ndarray  # a pair's cheapest state, relative to its tie
    member: np.ndarray
    rows: np.ndarray
    weight: np.ndarray
    row_start: np.ndarray  # rows are grouped by their last item
    most_outside: np.ndarray  # of each group
    most_inside: np.ndarray


class _Path(NamedTuple):
    """The state of the search, by depth, so that it can pause."""

    side: np.ndarray
    bound: np.ndarray
    rest: np.ndarray
    pull: np.ndarray  # [depth, side, item]: what the item would pay on that side
    count: np.ndarray  # [depth, side, group]
    reduced: np.ndarray


class PrefixBound:
    """Reduced costs from transitivity multipliers, and the listing that they prune."""

    def __init__(self, problem: Problem, multipliers: Multipliers) -> None:
        before, tie, self.rules = problem.costs.before, problem.costs.tie, problem.rules
        self.rows, self.weight = multipliers.triangles.astype(np.int64), multipliers.triangle_weight
        self.reduced = tie - before.T
        for first, second, sign in ((0, 1, 1), (1, 2, 1), (0, 2, -1)):
            np.add.at(self.reduced, (self.rows[:, first], self.rows[:, second]), sign * self.weight)
        states = {BEFORE: self.reduced, TIE: self.reduced + self.reduced.T, AFTER: self.reduced.T}
        masked = [np.where(self.rules.allowed & bit, cost, np.inf) for bit, cost in states.items()]
        cheapest = np.minimum.reduce(masked)
        self.excess = masked[0] - cheapest
        self.rest_cost = before + before.T - 2 * tie + cheapest
        self.bound = float(np.triu(self.rest_cost + tie, 1).sum() - self.weight.sum())
        self.position = np.argsort(np.argsort((before - before.T).sum(axis=1), kind="stable"))

    def candidates(self, length: int, limit: float, allowance: Allowance) -> Candidates:
        """The sets of `length` items. The list is cut short if the allowance is spent."""
        size, words = self.rules.size, -(-self.rules.size // 64)
        found = [Candidates(np.empty((0, words), np.uint64), np.empty(0))]
        low, high = self._window(length)
        if (low > high).any() or length > size - self.rules.tables.tail[0, 0] or allowance.spent:
            return found[0]
        layout = self._layout(length, low, high)
        path = _Path(
            np.full(size + 1, _UNSET),
            np.full(size + 1, self.bound),
            np.zeros(size + 1),
            np.zeros((size + 1, 2, size)),
            np.zeros((size + 1, 2, low.size), np.int64),
            self.reduced[np.ix_(layout.item, layout.item)],
        )
        depth, most_steps = 0, _SLICE // size
        while depth >= 0 and not allowance.spent:
            batch = Candidates(np.empty((most_steps, words), np.uint64), np.empty(most_steps))
            depth, count, steps = _search(layout, path, depth, limit, batch)
            found.append(Candidates(batch.sets[:count].copy(), batch.rest[:count].copy()))
            allowance.steps -= steps
            allowance.sets -= count
        return Candidates(*map(np.concatenate, zip(*found, strict=True)))

    def _window(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The counts of each group that at least one level allows."""
        member, limits, _, _ = self.rules.tables
        groups, levels = range(member.shape[1]), range(min(len(limits), length))
        windows = np.array([[prefix_window(limits, level, group, length) for group in groups] for level in levels])
        low, high = windows[..., 0].min(axis=0), np.minimum(windows[..., 1].max(axis=0), member.sum(axis=0))
        low[0], high[0] = max(low[0], length), min(high[0], length)
        return low, high

    def _layout(self, length: int, low: np.ndarray, high: np.ndarray) -> _Layout:
        item = np.argsort(-np.abs(self.position - length + 0.5), kind="stable")  # the clearest cases first
        rows, cells, member = np.argsort(item)[self.rows], np.ix_(item, item), self.rules.tables.member
        by_last = np.argsort(rows.max(axis=1, initial=0), kind="stable")
        row_start = np.searchsorted(rows.max(axis=1, initial=0)[by_last], np.arange(item.size + 1))
        matrices = self.rules.allowed[cells], self.excess[cells], self.rest_cost[cells]
        return _Layout(
            item, *matrices, member[item], rows[by_last], self.weight[by_last], row_start, member.sum(axis=0) - low, high
        )


@kernel
def _search(layout: _Layout, path: _Path, depth: int, limit: float, batch: Candidates) -> tuple[int, int, int]:
    """Go on for as many steps as the batch has rows. Return the depth (−1 at the end), the sets and the steps."""
    size, side, count, steps = layout.item.size, path.side, 0, 0
    while depth >= 0 and steps < batch.rest.size:
        steps += 1
        if depth == size:
            for word in range(batch.sets.shape[1]):
                batch.sets[count, word] = 0
            for index in range(size):
                item = layout.item[index]
                batch.sets[count, item >> 6] |= np.uint64(side[index] == _INSIDE) << np.uint64(item & 63)
            batch.rest[count] = path.rest[size]
            count += 1
        elif side[depth] != _OUTSIDE:
            side[depth] += 1
            ahead = _place(layout, path, depth)
            if path.bound[depth + 1] + ahead <= limit:
                gain, rest_gain = _release_rows(layout, path, depth, 1.0)
                path.bound[depth + 1] += gain
                path.rest[depth + 1] += rest_gain
                if path.bound[depth + 1] + ahead <= limit:
                    depth += 1
                else:
                    _release_rows(layout, path, depth, -1.0)
            continue
        side[depth] = _UNSET
        depth -= 1
        if depth >= 0:
            _release_rows(layout, path, depth, -1.0)
    return depth, count, steps


@kernel
def _place(layout: _Layout, path: _Path, depth: int) -> float:
    """Fill in the next depth, and return the least that the remaining items must pay."""
    size, side, pull = layout.item.size, path.side[depth], path.pull
    most = layout.most_inside if side == _INSIDE else layout.most_outside
    for group in range(layout.member.shape[1]):
        path.count[depth + 1, 1 - side, group] = path.count[depth, 1 - side, group]
        path.count[depth + 1, side, group] = path.count[depth, side, group] + layout.member[depth, group]
        if path.count[depth + 1, side, group] > most[group]:
            return np.inf
    path.bound[depth + 1] = path.bound[depth] + pull[depth, side, depth]
    rest, ahead = path.rest[depth], 0.0
    if side == _OUTSIDE:
        for other in range(depth):
            rest += layout.rest_cost[depth, other] * path.side[other]
    path.rest[depth + 1] = rest
    for other in range(depth + 1, size):
        across = layout.excess[depth, other] if side == _INSIDE else layout.excess[other, depth]
        same, opposite = pull[depth, side, other], pull[depth, 1 - side, other] + across
        pull[depth + 1, side, other], pull[depth + 1, 1 - side, other] = same, opposite
        ahead += min(same, opposite)
    return ahead


@kernel
def _release_rows(layout: _Layout, path: _Path, depth: int, sign: float) -> tuple[float, float]:
    """Take out the rows that this item completes across the cut, or with a sign of −1 put them back.

    Return the gain in the bound, and in the bound of the outside items alone.
    """
    side, reduced, rows, allowed = path.side, path.reduced, layout.rows, layout.allowed
    gain = rest_gain = 0.0
    for row in range(layout.row_start[depth], layout.row_start[depth + 1]):
        r, s, t, weight = rows[row, 0], rows[row, 1], rows[row, 2], sign * layout.weight[row]
        if side[r] == side[s] == side[t]:
            rest_gain -= weight * side[r]
            continue
        if side[r] == side[t]:
            first, second, change = r, t, weight
        else:
            first, second, change = (r, s, -weight) if side[r] == side[s] else (s, t, -weight)
            gain += weight
        own, partner, states = reduced[first, second], reduced[second, first], allowed[first, second]
        with_own = min(0.0 if states & BEFORE else np.inf, partner if states & TIE else np.inf)
        without = partner if states & AFTER else np.inf
        rise = min(own + change + with_own, without) - min(own + with_own, without)
        reduced[first, second] = own + change
        gain += rise
        rest_gain += rise * side[first]
    return gain, rest_gain
