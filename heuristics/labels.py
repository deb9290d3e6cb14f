"""Kernels that edit an order held as `bucket_of`. A *slot* is a place for an item: 2b + 1 is bucket b, and 2b the
gap before it."""

import numpy as np

from ..runtime.jit import kernel


@kernel
def bucket_count(bucket_of: np.ndarray) -> int:
    last = 0
    for bucket in bucket_of:
        last = max(last, bucket)
    return last + 1


@kernel
def copy_order(source: np.ndarray, target: np.ndarray) -> None:
    for item in range(source.size):
        target[item] = source[item]


@kernel
def renumber(bucket_of: np.ndarray) -> int:
    """Close the gaps between non-negative labels, and return the number of buckets."""
    label = np.zeros(bucket_count(bucket_of), np.int64)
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
    """Twice each item's position in each order; tied items share their mean position."""
    count, size = orders.shape
    places, ends = np.empty((count, size), np.int32), np.empty(size + 1, np.int32)
    for index in range(count):
        for bucket in range(size + 1):
            ends[bucket] = 0
        for bucket in orders[index]:
            ends[bucket + 1] += 1
        for bucket in range(size):
            ends[bucket + 1] += ends[bucket]
        for item in range(size):
            places[index, item] = ends[orders[index, item]] + ends[orders[index, item] + 1]
    return places
