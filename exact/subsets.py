"""Dynamic programming over all subsets of the items. It needs no bound, so its work is known before it starts.

For each set of items that may begin an order, it finds the least that the other items add. Each bucket pays for
following the items before it, relative to being tied with them, and that is a sum over the bucket's items.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from ..problem.problem import Problem
from ..problem.rules import BEFORE, BUCKET_HIGH, BUCKET_LOW, TIE, Rules, Tables, prefix_window
from ..runtime.jit import Index, kernel
from ..runtime.memory import available_bytes, require_memory
from ..runtime.workers import Workers
from .bounds import Bounds

_MOST_ITEMS = 27  # without ties; with them, the limit on the work is reached at about 22
_MOST_BYTES = 1_100_000_000  # of the tables
_MOST_WORK = 60.0  # seconds of a reference machine
_WORK_PER_TRY = 1e-9  # of one bucket after one set
_STEP_TRIES, _STEP_TASKS = 50_000_000, 4  # between two looks at the clock
_INNER_ITEMS = 8  # whose subsets make the innermost loop


class Subsets:
    """Solves a problem in `work` seconds of a reference machine. A *layer* counts the buckets so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem, size, self._can_end = problem, problem.size, can_end_by_layer(problem.rules)
        layers = self._can_end.size
        if problem.needs_no_ties:
            self.work, self.bytes = _WORK_PER_TRY * size * 2.0**size, 8 * 2**size
            return
        last = size if self._can_end[-1] else int(np.flatnonzero(self._can_end).max(initial=0))
        open_layers = max(min(last - 2, layers - 1), 0)  # after the first bucket, and before the last
        tries = sum(math.comb(size, k) * (2 ** (size - k) * min(k, open_layers) + size**2) for k in range(size))
        self.work, self.bytes = _WORK_PER_TRY * tries, (8 * layers + 30) * 2**size

    @classmethod
    def of(cls, problem: Problem) -> Subsets | None:
        """None unless the problem is small enough, and has no linear rows: those join the buckets."""
        if problem.size > _MOST_ITEMS or problem.rules.rows:
            return None
        subsets = cls(problem)
        fits = subsets.work <= _MOST_WORK and subsets.bytes <= min(_MOST_BYTES, available_bytes() / 2)
        return subsets if fits else None

    def solve(self, bounds: Bounds, workers: Workers) -> Iterator[float]:
        """Yield the work of each step, and in the end report the optimum."""
        require_memory(self.bytes, "the search over subsets")
        costs, allowed = self.problem.costs, self.problem.rules.allowed
        ahead = np.where(allowed & BEFORE, costs.before - costs.tie, np.inf)
        ranks = np.zeros(costs.size, np.int64)
        if self.problem.needs_no_ties:
            least = yield from _best_sequence(ahead, ranks)
        else:
            least = yield from self._best_buckets(ahead, ranks, workers)
        if least < math.inf:
            bounds.offer(ranks)
        bounds.raise_to(float(np.triu(costs.tie, 1).sum()) + least - costs.grid.rounding)

    def _best_buckets(self, ahead: np.ndarray, ranks: np.ndarray, workers: Workers) -> Generator[float, None, float]:
        size, rules, can_end = len(ahead), self.problem.rules, self._can_end
        bits = 1 << np.arange(size)
        as_bucket, as_prefix = allowed_sets(rules)
        rest = np.full((can_end.size, 2**size), np.inf)
        model = ahead, can_end, len(rules.tables.limits), as_bucket, rest
        lengths = np.bitwise_count(np.arange(2**size))
        for length in range(size, 0, -1):
            sets = np.flatnonzero(lengths == length)
            tries = 2 ** (size - length) * min(length, can_end.size) + size**2
            for step in np.array_split(sets, min(math.ceil(sets.size * tries / _STEP_TRIES), sets.size)):
                workers.map(lambda task: _settle(*model, as_prefix, task), np.array_split(step, _STEP_TASKS))
                yield _WORK_PER_TRY * step.size * tries
        prefix = layer = 0
        least, _ = _best_next(*model, prefix, layer)
        while least < math.inf and prefix < 2**size - 1:
            ranks += (prefix & bits) == 0
            prefix, layer = prefix | _best_next(*model, prefix, layer)[1], min(layer + 1, can_end.size - 1)
        return least


def can_end_by_layer(rules: Rules) -> np.ndarray:
    """There are so many layers that all ways into the last have the same limits."""
    can_end = rules.tables.can_end
    return can_end[np.minimum(np.arange(max(can_end.size, len(rules.tables.limits) + 1)), can_end.size - 1)]


def allowed_sets(rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    bits = 1 << np.arange(rules.size)
    return _allowed_sets(rules.tables, bits @ rules.tables.member, (rules.allowed & TIE == 0) @ bits)


def _best_sequence(ahead: np.ndarray, ranks: np.ndarray) -> Generator[float, None, float]:
    size, low_bits = len(ahead), len(ahead) // 2
    after_low, after_high = _sums_over_subsets(ahead[:low_bits]), _sums_over_subsets(ahead[low_bits:])
    rest, step = np.zeros(2**size), _STEP_TRIES // size
    for end in range(2**size - 1, 0, -step):
        _settle_strictly(after_low, after_high, low_bits, rest, max(end - step, 0), end)
        yield _WORK_PER_TRY * size * min(step, end)
    prefix, bits = 0, 1 << np.arange(size)
    for position in range(size):
        following = after_low[prefix % 2**low_bits] + after_high[prefix >> low_bits] + rest[prefix | bits]
        item = int(np.where(prefix & bits, np.inf, following).argmin())
        ranks[item], prefix = position, prefix | 1 << item
    return float(rest[0])


def _sums_over_subsets(rows: np.ndarray) -> np.ndarray:
    sums = np.zeros((1, rows.shape[1]))
    for row in rows:
        sums = np.concatenate([sums, sums + row])
    return sums


@kernel
def _settle_strictly(
    after_low: np.ndarray, after_high: np.ndarray, low_bits: int, rest: np.ndarray, first: int, end: int
) -> None:
    for prefix in range(end - 1, first - 1, -1):
        low, high, least = after_low[prefix & ((1 << low_bits) - 1)], after_high[prefix >> low_bits], np.inf
        for item in range(low.size):
            following = low[item] + high[item] + rest[np.uint64(prefix | 1 << item)]
            least = min(least, np.inf if prefix >> item & 1 else following)
        rest[prefix] = least


@kernel
def _ones(bits: Index) -> int:
    count = 0
    while bits:
        bits, count = bits & (bits - 1), count + 1
    return count


@kernel
def _allowed_sets(tables: Tables, groups: np.ndarray, never_tied: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each set, a bit for each level at which it may be the bucket, and the prefix.

    Among the first, the bit after the items' count says that it may be the last bucket.
    """
    size, limits = never_tied.size, tables.limits
    as_bucket, as_prefix = np.empty(1 << size, np.int32), np.empty(1 << size, np.int32)
    for members in range(1 << size):
        bucket = prefix = -1
        for item in range(size):
            if members >> item & 1 and members & never_tied[item] & ~(1 << item):
                bucket = 0
        length = _ones(members)
        for group in range(groups.size):
            held = _ones(members & groups[group])
            if not tables.tail[group, 0] <= held <= tables.tail[group, 1]:
                bucket &= ~(1 << size)
            for level in range(min(len(limits), size)):
                low, high = prefix_window(limits, level, group, length)
                if not low <= held <= high:
                    prefix &= ~(1 << level)
                if not limits[level, group, BUCKET_LOW] <= held <= limits[level, group, BUCKET_HIGH]:
                    bucket &= ~(1 << level)
        as_bucket[members], as_prefix[members] = bucket, prefix
    return as_bucket, as_prefix


@kernel
def _settle(
    ahead: np.ndarray,
    can_end: np.ndarray,
    depth: int,
    as_bucket: np.ndarray,
    rest: np.ndarray,
    as_prefix: np.ndarray,
    sets: np.ndarray,
) -> None:
    """Fill in `rest[layer, set]`, which stays infinite where the set may not be that prefix."""
    for prefix in sets:
        for layer in range(1, min(can_end.size, _ones(prefix) + 1)):
            if not as_prefix[prefix] >> min(layer - 1, depth - 1) & 1:
                continue
            if prefix < as_prefix.size - 1:
                rest[layer, prefix] = _best_next(ahead, can_end, depth, as_bucket, rest, prefix, layer)[0]
            elif can_end[layer]:
                rest[layer, prefix] = 0.0


@kernel
def _best_next(
    ahead: np.ndarray, can_end: np.ndarray, depth: int, as_bucket: np.ndarray, rest: np.ndarray, prefix: int, layer: int
) -> tuple[float, Index]:
    """The least that the items outside a prefix add, and the bucket that then comes next."""
    size, level, following = len(ahead), 1 << min(layer, depth - 1), rest[min(layer + 1, can_end.size - 1)]
    items, after, count, everyone = np.empty(size, np.int64), np.zeros(size), 0, as_bucket.size - 1
    for item in range(size):
        if not prefix >> item & 1:
            for earlier in range(size):
                after[count] += ahead[earlier, item] if prefix >> earlier & 1 else 0.0
            items[count], count = item, count + 1
    others, least, may_go_on = everyone ^ prefix, np.inf, can_end[-1]
    if as_bucket[others] & level and as_bucket[others] >> size & 1:
        least = after.sum() + following[everyone]
    for later in range(layer + 2, can_end.size):
        may_go_on |= can_end[later]
    if not may_go_on:
        return least, others
    inner, best = min(count, _INNER_ITEMS), others
    inner_sets, inner_costs = _subsets_of(items[:inner], after[:inner])
    outer_sets, outer_costs = _subsets_of(items[inner:count], after[inner:count])
    for outer in range(outer_sets.size):
        longer, paid = np.uint32(prefix | outer_sets[outer]), outer_costs[outer]
        for index in range(inner_sets.size):
            value = paid + inner_costs[index] + following[longer | inner_sets[index]]
            if value < least:
                bucket = (outer_sets[outer] | inner_sets[index]) & everyone
                if bucket != 0 and bucket != others and as_bucket[bucket] & level:
                    least, best = value, bucket
    return least, best


@kernel
def _subsets_of(items: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sets, sums = np.zeros(1 << items.size, np.uint32), np.zeros(1 << items.size)
    for index in range(items.size):
        for earlier in range(1 << index):
            sets[earlier + (1 << index)] = sets[earlier] | 1 << items[index]
            sums[earlier + (1 << index)] = sums[earlier] + costs[index]
    return sets, sums
