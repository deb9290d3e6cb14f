"""Kernels that read and edit an order held as `bucket_of`: each item's bucket, counted from 0.

A *slot* is a place to which an item can move. Slot 2b + 1 is bucket b. Slot 2b is the *gap* before that bucket, where
the item would make a new bucket of its own. So an order of k buckets has the slots 0 to 2k.
"""

import numpy as np

from ..runtime.jit import kernel


@kernel
def bucket_count(bucket_of: np.ndarray) -> int:
    """Return the number of buckets, which is the largest label plus one."""
    last = 0
    for bucket in bucket_of:
        last = max(last, bucket)
    return last + 1


@kernel
def copy_order(source: np.ndarray, target: np.ndarray) -> None:
    """Overwrite `target` with the order `source`."""
    for item in range(source.size):
        target[item] = source[item]


@kernel
def renumber(bucket_of: np.ndarray) -> int:
    """Turn any non-negative labels into 0, 1, 2 and so on, in the same order. Return the number of buckets."""
    label = np.zeros(bucket_count(bucket_of), np.int64)  # at first whether a label is used, and then its new value
    for bucket in bucket_of:
        label[bucket] = 1
    count = 0
    for bucket in range(label.size):
        used = label[bucket]
        label[bucket] = count
        count += used
    for item in range(bucket_of.size):
        bucket_of[item] = label[bucket_of[item]]
    return count


@kernel
def to_slots(bucket_of: np.ndarray) -> None:
    """Label each item with its slot, so that items can be put in the gaps. `renumber` turns slots into buckets."""
    for item in range(bucket_of.size):
        bucket_of[item] = 2 * bucket_of[item] + 1


@kernel
def move_to_slot(bucket_of: np.ndarray, item: int, slot: int) -> int:
    """Move one item, and return the new number of buckets."""
    to_slots(bucket_of)
    bucket_of[item] = slot
    return renumber(bucket_of)


@kernel
def places_of(orders: np.ndarray) -> np.ndarray:
    """Return twice each item's position in each order, where tied items share the middle of their bucket.

    Doubling keeps the numbers whole.
    """
    count, size = orders.shape
    places = np.empty((count, size), np.int32)
    borders = np.empty(size + 1, np.int32)  # bucket b lies between borders[b] and borders[b + 1]
    for index in range(count):
        for bucket in range(size + 1):
            borders[bucket] = 0
        for bucket in orders[index]:
            borders[bucket + 1] += 1
        for bucket in range(size):
            borders[bucket + 1] += borders[bucket]
        for item in range(size):
            places[index, item] = borders[orders[index, item]] + borders[orders[index, item] + 1]
    return places
