"""How far an order is from meeting the rules, in items that would have to move."""

import numpy as np

from ..problem.rules import BUCKET_HIGH, BUCKET_LOW, Tables, prefix_window
from ..runtime.jit import kernel


@kernel
def outside(count: int, low: int, high: int) -> int:
    return max(low - count, 0) + max(count - high, 0)


@kernel
def tally(member: np.ndarray, bucket_of: np.ndarray, held: np.ndarray, count: int) -> None:
    """Fill `held[slot, group]` with each group's items in each slot."""
    for slot in range(2 * count + 1):
        for group in range(member.shape[1]):
            held[slot, group] = 0
    for item in range(bucket_of.size):
        for group in range(member.shape[1]):
            held[2 * bucket_of[item] + 1, group] += member[item, group]


@kernel
def shift(member: np.ndarray, held: np.ndarray, item: int, source: int, target: int) -> None:
    """Account for an item's move between slots."""
    for group in range(member.shape[1]):
        held[source, group] -= member[item, group]
        held[target, group] += member[item, group]


@kernel
def violation(tables: Tables, held: np.ndarray, count: int) -> int:
    """The total excess over all limits, for an order tallied in the slots of `count` buckets."""
    limits, total, buckets = tables.limits, 0, 0
    for group in range(held.shape[1]):
        buckets = length = prefix = last = 0
        for slot in range(2 * count + 1):
            if held[slot, 0]:
                level, last = min(buckets, len(limits) - 1), held[slot, group]
                buckets, length, prefix = buckets + 1, length + held[slot, 0], prefix + last
                low, high = prefix_window(limits, level, group, length)
                total += outside(prefix, low, high)
                total += outside(last, limits[level, group, BUCKET_LOW], limits[level, group, BUCKET_HIGH])
        total += outside(last, tables.tail[group, 0], tables.tail[group, 1])
    return total + miscount(tables.can_end, buckets)


@kernel
def miscount(can_end: np.ndarray, buckets: int) -> int:
    """The distance to the nearest allowed number of buckets."""
    top = can_end.size - 1
    for distance in range(can_end.size + buckets):
        if can_end[min(buckets + distance, top)] or can_end[min(max(buckets - distance, 0), top)]:
            return distance
    return 1
