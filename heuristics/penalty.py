"""Kernels that measure an order's *violation*: how far it is from meeting the rules on buckets.

The violation counts the items by which groups miss their limits, and the buckets that are too many or too few. It is
computed from a tally of the groups in each slot, so a move can be tried without changing the order.
"""

import numpy as np

from ..problem.rules import (
    BUCKET_HIGH,
    BUCKET_LOW,
    HIGH_BOTTOM,
    HIGH_TOP,
    LOW_TOP,
    PREFIX_HIGH,
    PREFIX_LOW,
    Tables,
    prefix_window,
)
from ..runtime.jit import kernel


@kernel
def outside(count: int, low: int, high: int) -> int:
    """Return by how much a count is below `low` or above `high`."""
    return max(low - count, 0) + max(count - high, 0)


@kernel
def tally(member: np.ndarray, bucket_of: np.ndarray, held: np.ndarray, count: int) -> None:
    """Fill `held[slot, group]` with the number of each group's items in each slot of `count` buckets."""
    for slot in range(2 * count + 1):
        for group in range(member.shape[1]):
            held[slot, group] = 0
    for item in range(bucket_of.size):
        for group in range(member.shape[1]):
            held[2 * bucket_of[item] + 1, group] += member[item, group]


@kernel
def shift(member: np.ndarray, held: np.ndarray, item: int, source: int, target: int) -> None:
    """Update the tally for an item's move from the slot `source` to the slot `target`."""
    for group in range(member.shape[1]):
        held[source, group] -= member[item, group]
        held[target, group] += member[item, group]


@kernel
def violation(tables: Tables, held: np.ndarray, count: int) -> int:
    """Return the total violation of all limits, for an order tallied in the slots of `count` buckets.

    Every slot that holds an item counts as a bucket, as a trial move may have filled a gap or emptied a bucket.
    """
    limits = tables.limits
    total = 0
    buckets = 0
    for group in range(held.shape[1]):
        # Group 0 holds all items, and counts the buckets. Any other is done once no limit on it is left.
        last_level = len(limits) - 1 if group and _is_free_at_the_end(tables, group) else 2 * count + 1
        passed = 0  # buckets
        length = 0  # of the prefix, in items
        in_prefix = 0
        in_bucket = 0
        for slot in range(2 * count + 1):
            if passed == last_level:
                break
            if held[slot, 0]:
                level = min(passed, len(limits) - 1)
                in_bucket = held[slot, group]
                passed += 1
                length += held[slot, 0]
                in_prefix += in_bucket
                low, high = prefix_window(limits, level, group, length)
                total += outside(in_prefix, low, high)
                total += outside(in_bucket, limits[level, group, BUCKET_LOW], limits[level, group, BUCKET_HIGH])
        total += outside(in_bucket, tables.tail[group, 0], tables.tail[group, 1])
        buckets = max(buckets, passed)
    return total + miscount(tables.can_end, buckets)


@kernel
def _is_free_at_the_end(tables: Tables, group: int) -> bool:
    """Return whether a group has no limit in the last bucket, nor at the level that stands for all later ones."""
    size = len(tables.member)
    limits = tables.limits[len(tables.limits) - 1, group]
    has_least = limits[BUCKET_LOW] or limits[PREFIX_LOW] or limits[LOW_TOP] or tables.tail[group, 0]
    most = min(limits[BUCKET_HIGH], limits[PREFIX_HIGH], tables.tail[group, 1])
    return not has_least and most >= size and limits[HIGH_TOP] >= limits[HIGH_BOTTOM]


@kernel
def best_ending(can_end: np.ndarray, values: np.ndarray) -> tuple[int, float]:
    """Return the allowed number of buckets with the least of the `values`, and that value, which may be infinite."""
    buckets = 0
    lowest = np.inf
    for candidate in range(values.size):
        if can_end[candidate] and values[candidate] < lowest:
            buckets = candidate
            lowest = values[candidate]
    return buckets, lowest


@kernel
def miscount(can_end: np.ndarray, buckets: int) -> int:
    """Return the distance from `buckets` to the nearest allowed number of buckets, or 1 if none is allowed."""
    last = can_end.size - 1  # this entry stands for all larger numbers
    for distance in range(can_end.size + buckets):
        if can_end[min(buckets + distance, last)] or can_end[min(max(buckets - distance, 0), last)]:
            return distance
    return 1
