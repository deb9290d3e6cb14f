"""An order is a chain of prefixes, so the best order is a shortest path through the candidate sets."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from obop.exact.prefixes.candidates import Allowance, Candidates
from obop.problem.jit import kernel
from obop.problem.problem import Problem
from obop.problem.rules import BEFORE, BUCKET_HIGH, BUCKET_LOW, Tables, prefix_window

_BLOCK = 32  # sets that are skipped together if even their union is no superset
_SLICE = 20_000_000  # units of work between looks at the clock
_WORK_PER_STEP = 50


class _Graph(NamedTuple):
    """The sets by length, from the empty to the full one. Values are relative to tying everything."""

    sets: np.ndarray
    rest: np.ndarray
    cut: np.ndarray  # the cost of the pairs across the set's border
    held: np.ndarray  # [set, group]
    union: np.ndarray  # of each block of sets
    longer: np.ndarray  # [length]: the first set with more items
    cost: np.ndarray  # [set, buckets so far]: the least cost of all pairs that touch the set
    ahead: np.ndarray
    apart: np.ndarray  # the pairs that may not share a bucket


class Chains:
    """All orders of value at most `limit` whose prefixes are among the candidates, given by length from 1."""

    def __init__(self, problem: Problem, candidates: Sequence[Candidates], limit: float) -> None:
        size, self.tables = problem.size, problem.rules.tables
        self.fewest, self.most = problem.rules.bucket_range
        self.all_tied = float(np.triu(problem.costs.tie, 1).sum())
        self.limit = limit - self.all_tied
        full = np.packbits(np.arange(-(-size // 64) * 64) < size, bitorder="little").view("<u8")[None]
        sets = np.concatenate([0 * full, *(some.sets for some in candidates), full]).astype(np.uint64)
        apart = [pair[:2] for pair in problem.rules.pairs if pair[2] == BEFORE]
        self.graph = _Graph(
            sets,
            np.concatenate([[0], *(some.rest for some in candidates), [0]]).astype(np.float64),
            np.empty(len(sets)),
            np.zeros((len(sets), self.tables.member.shape[1]), np.int16),
            np.bitwise_or.reduceat(sets, np.arange(0, len(sets), _BLOCK)),
            np.cumsum([1, *(some.rest.size for some in candidates), 1]),
            np.full((len(sets), self.tables.can_end.size), np.inf),
            problem.costs.before - problem.costs.tie,
            np.array(apart, np.int64).reshape(-1, 2),
        )
        self.graph.cost[0, 0] = 0

    def search(self, allowance: Allowance) -> bool:
        """Find the shortest paths. Return whether the allowance sufficed."""
        count, stride = len(self.graph.sets), max(1, 10 * _SLICE // len(self.graph.ahead) ** 2)
        for first in range(0, count, stride):
            if not allowance.spent:
                _describe(self.graph, self.tables.member, first, min(first + stride, count))
        source = 0
        while source < count - 1 and not allowance.spent:
            source, work = _extend(self.graph, self.tables, self.fewest, self.most, self.limit, source)
            allowance.steps -= work / _WORK_PER_STEP
        return source == count - 1

    @property
    def optimum(self) -> float:
        """The least value of an order, or infinity if none is within the limit."""
        return self.all_tied + float(self.graph.cost[-1, self.tables.can_end].min(initial=np.inf))

    def orders(self, limit: float) -> Iterator[np.ndarray]:
        """Each order of value at most `limit`, once, by walking back from the full set."""
        graph, layers = self.graph, self.tables.can_end.size
        reached = np.flatnonzero(np.isfinite(graph.cost).any(axis=1))
        sets, size = graph.sets[reached], len(graph.ahead)
        ends = np.flatnonzero(self.tables.can_end).tolist()
        stack = [(len(graph.sets) - 1, layer, limit - self.all_tied, np.zeros(size, np.int64)) for layer in ends]
        while stack:
            target, layer, room, ranks = stack.pop()
            if target == 0:
                yield ranks
                continue
            inside = _members(graph.sets[target], size)
            sources = reached[~(sets & ~graph.sets[target]).any(axis=1) & (reached != target)]
            steps = (inside & ~_members(graph.sets[sources], size)) @ (graph.ahead @ ~inside)
            for earlier in [layer - 1] * (layer > 0) + [layer] * (layer == layers - 1):
                for index in np.flatnonzero(graph.cost[sources, earlier] + steps <= room):
                    if _may_follow(graph, self.tables, int(sources[index]), target, earlier):
                        stack.append((int(sources[index]), earlier, room - steps[index], ranks - inside))


def _members(sets: np.ndarray, size: int) -> np.ndarray:
    return np.unpackbits(sets.astype("<u8").view(np.uint8), axis=-1, count=size, bitorder="little").view(bool)


@kernel
def _holds(sets: np.ndarray, index: int, item: int) -> bool:
    return (sets[index, item >> 6] >> np.uint64(item & 63)) & np.uint64(1) != 0


@kernel
def _describe(graph: _Graph, member: np.ndarray, first: int, end: int) -> None:
    size, ahead = len(graph.ahead), graph.ahead
    outside = np.empty(size)
    for index in range(first, end):
        for item in range(size):
            outside[item] = not _holds(graph.sets, index, item)
        cut = 0.0
        for item in range(size):
            if not outside[item]:
                for other in range(size):
                    cut += ahead[item, other] * outside[other]
                for group in range(member.shape[1]):
                    graph.held[index, group] += member[item, group]
        graph.cut[index] = cut


@kernel
def _may_follow(graph: _Graph, tables: Tables, source: int, target: int, layer: int) -> bool:
    """Whether the items of `target` that are not in `source` may form the next bucket."""
    held, limits, sets = graph.held, tables.limits, graph.sets
    level, last = min(layer, len(limits) - 1), target == len(sets) - 1
    for group in range(held.shape[1]):
        bucket = held[target, group] - held[source, group]
        low, high = prefix_window(limits, level, group, np.int64(held[target, 0]))
        if not low <= held[target, group] <= high:
            return False
        if not limits[level, group, BUCKET_LOW] <= bucket <= limits[level, group, BUCKET_HIGH]:
            return False
        if last and not tables.tail[group, 0] <= bucket <= tables.tail[group, 1]:
            return False
    for pair in range(len(graph.apart)):
        if not _holds(sets, source, graph.apart[pair, 0]) and _holds(sets, target, graph.apart[pair, 1]):
            return False
    return True


@kernel
def _extend(graph: _Graph, tables: Tables, fewest: int, most: int, limit: float, source: int) -> tuple[int, int]:
    """Extend the paths that end in `source` and the sets after it. Return where to go on, and the work done."""
    sets, cost, cut, rest, held = graph.sets, graph.cost, graph.cut, graph.rest, graph.held
    size, layers, work = len(graph.ahead), cost.shape[1], 0
    table = np.zeros(((size + 7) // 8, 256))
    while source < len(sets) - 1 and work < _SLICE:
        cheapest = np.inf
        for layer in range(layers):
            cheapest = min(cheapest, cost[source, layer])
        work += layers
        if cheapest < np.inf:
            _tabulate(graph, source, table)
            first = graph.longer[held[source, 0]]
            work += table.size + (len(sets) - first) // _BLOCK
            for block in range(first // _BLOCK, len(graph.union)):
                if not _within(sets, source, graph.union, block):
                    continue
                work += _BLOCK
                for target in range(max(first, block * _BLOCK), min(len(sets), (block + 1) * _BLOCK)):
                    if not _within(sets, source, sets, target):
                        continue
                    step = cut[target]
                    for byte in range(len(table)):
                        step -= table[byte, (~sets[target, byte >> 3] >> np.uint64(8 * (byte & 7))) & np.uint64(255)]
                    if cheapest + step + rest[target] > limit:
                        continue
                    left = size - held[target, 0]
                    for layer in range(max(0, fewest - 1 - left), min(layers, most - (left > 0))):
                        value, following = cost[source, layer] + step, min(layer + 1, layers - 1)
                        useful = value < cost[target, following] and value + rest[target] <= limit
                        if useful and _may_follow(graph, tables, source, target, layer):
                            cost[target, following] = value
        source += 1
    return source, work


@kernel
def _within(sets: np.ndarray, index: int, others: np.ndarray, other: int) -> bool:
    missing = np.uint64(0)
    for word in range(sets.shape[1]):
        missing |= sets[index, word] & ~others[other, word]
    return missing == 0


@kernel
def _tabulate(graph: _Graph, source: int, table: np.ndarray) -> None:
    """For each byte of a set of items, the cost of putting the source's items before them."""
    size, ahead = len(graph.ahead), graph.ahead
    column = np.zeros(8 * len(table))
    for item in range(size):
        if _holds(graph.sets, source, item):
            for other in range(size):
                column[other] += ahead[item, other]
    for byte in range(len(table)):
        for bit in range(8):
            for lower in range(1 << bit):
                table[byte, lower + (1 << bit)] = table[byte, lower] + column[8 * byte + bit]
