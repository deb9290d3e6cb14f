"""Random changes to a bucket order, for iterated local search and the evolutionary algorithms."""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import below
from .labels import bucket_count, renumber, to_slots

MOVE_BUCKET, SWAP_BUCKETS, REVERSE_BUCKETS, MERGE_BUCKETS, SPLIT_BUCKET, MOVE_ITEM, SWAP_ITEMS = range(7)
MUTATIONS = 7


@kernel
def mutate(bucket_of: np.ndarray, kind: int, random: np.ndarray) -> None:
    """Apply one of the seven bucket mutations."""
    size, count = bucket_of.size, bucket_count(bucket_of)
    to_slots(bucket_of)
    one, two = 2 * below(random, count) + 1, 2 * below(random, count) + 1
    item, other = below(random, size), below(random, size)
    if kind == MOVE_ITEM:
        bucket_of[item] = below(random, 2 * count + 1)
    elif kind == SWAP_ITEMS:
        bucket_of[item], bucket_of[other] = bucket_of[other], bucket_of[item]
    else:
        gap = two + 2 * below(random, 2) - 1
        for item in range(size):
            slot = bucket_of[item]
            if kind == MOVE_BUCKET and slot == one:
                bucket_of[item] = gap
            elif (kind == SWAP_BUCKETS and slot in (one, two)) or (
                kind == REVERSE_BUCKETS and min(one, two) <= slot <= max(one, two)
            ):
                bucket_of[item] = one + two - slot
            elif kind == MERGE_BUCKETS and slot == one + 2:
                bucket_of[item] = one
            elif kind == SPLIT_BUCKET and slot == one:
                bucket_of[item] += below(random, 2)
    renumber(bucket_of)


@kernel
def perturb(bucket_of: np.ndarray, random: np.ndarray) -> None:
    """Kick an order out of its local optimum: scatter some items, or deal a few adjacent buckets anew."""
    size, count = bucket_of.size, bucket_count(bucket_of)
    choice = below(random, 4)
    if choice == 0:
        to_slots(bucket_of)
        for _ in range(2 + below(random, 2 + size // 4)):
            bucket_of[below(random, size)] = below(random, 2 * count + 1)
    elif choice == 1:
        for _ in range(1 + below(random, 2)):
            mutate(bucket_of, below(random, MUTATIONS), random)
    else:
        first = bucket_of[below(random, size)] - below(random, 2)
        span = 1 + below(random, 3 + count // 8)
        parts = 1 + below(random, span + 2)
        for item in range(size):
            if bucket_of[item] >= first + span:
                bucket_of[item] += parts
            elif bucket_of[item] >= first:
                bucket_of[item] = max(first, 0) + below(random, parts)
    renumber(bucket_of)


@kernel
def cross(first: np.ndarray, second: np.ndarray, random: np.ndarray) -> np.ndarray:
    """A child with a run of the first parent's buckets; the items before and after it follow the second parent."""
    size = first.size
    one, two = first[below(random, size)], first[below(random, size)]
    child = np.empty(size, np.int64)
    for item in range(size):
        if first[item] < min(one, two):
            child[item] = second[item]
        elif first[item] <= max(one, two):
            child[item] = size + first[item]
        else:
            child[item] = 2 * size + second[item]
    renumber(child)
    return child
