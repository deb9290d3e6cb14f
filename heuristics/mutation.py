"""Random changes to a bucket order: mutations, the perturbation of iterated local search, and a crossover."""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import below
from .labels import bucket_count, renumber, to_slots

# The kinds of mutation.
MOVE_BUCKET = 0  # moves a bucket to just before or after another
SWAP_BUCKETS = 1  # lets two buckets trade places
REVERSE_BUCKETS = 2  # reverses a run of buckets
MERGE_BUCKETS = 3  # joins a bucket with the next
SPLIT_BUCKET = 4  # splits a bucket in two at random
MOVE_ITEM = 5  # moves an item to any slot
SWAP_ITEMS = 6  # lets two items trade buckets
MUTATIONS = 7  # the number of kinds

ITEMS_PER_SCATTERED = 4  # a perturbation may scatter one more item for every so many items of the order
_BUCKETS_PER_REDEALT = 8  # a perturbation may deal one more bucket anew for every so many buckets of the order


@kernel
def mutate(bucket_of: np.ndarray, kind: int, random: np.ndarray) -> None:
    """Apply a mutation of the given kind in place, to random buckets or items."""
    size = bucket_of.size
    count = bucket_count(bucket_of)
    to_slots(bucket_of)
    # Draw the slots of two buckets, and two items. Each kind uses those that it needs.
    one = 2 * below(random, count) + 1
    two = 2 * below(random, count) + 1
    item = below(random, size)
    other = below(random, size)
    if kind == MOVE_ITEM:
        bucket_of[item] = below(random, 2 * count + 1)
    elif kind == SWAP_ITEMS:
        bucket_of[item], bucket_of[other] = bucket_of[other], bucket_of[item]
    else:
        gap = two + 2 * below(random, 2) - 1  # just before or after the second bucket
        for item in range(size):
            slot = bucket_of[item]
            is_swapped = kind == SWAP_BUCKETS and slot in (one, two)
            is_reversed = kind == REVERSE_BUCKETS and min(one, two) <= slot <= max(one, two)
            if kind == MOVE_BUCKET and slot == one:
                bucket_of[item] = gap
            elif is_swapped or is_reversed:
                bucket_of[item] = one + two - slot
            elif kind == MERGE_BUCKETS and slot == one + 2:
                bucket_of[item] = one
            elif kind == SPLIT_BUCKET and slot == one:
                bucket_of[item] += below(random, 2)
    renumber(bucket_of)


@kernel
def perturb(bucket_of: np.ndarray, random: np.ndarray) -> None:
    """Change an order in place, enough that a descent may lead to another local optimum.

    A quarter of the time it scatters some items to random slots, and a quarter of the time it applies one or two
    mutations. Otherwise it deals the items of a few adjacent buckets into a random number of new ones.
    """
    size = bucket_of.size
    count = bucket_count(bucket_of)
    choice = below(random, 4)
    if choice == 0:
        to_slots(bucket_of)
        scattered = 2 + below(random, 2 + size // ITEMS_PER_SCATTERED)
        for _ in range(scattered):
            slot = below(random, 2 * count + 1)
            bucket_of[below(random, size)] = slot
    elif choice == 1:
        for _ in range(1 + below(random, 2)):
            mutate(bucket_of, below(random, MUTATIONS), random)
    else:
        first = bucket_of[below(random, size)] - below(random, 2)  # a random item's bucket, or the one before
        old_buckets = 1 + below(random, 3 + count // _BUCKETS_PER_REDEALT)
        new_buckets = 1 + below(random, old_buckets + 2)
        for item in range(size):
            if bucket_of[item] >= first + old_buckets:
                bucket_of[item] += new_buckets
            elif bucket_of[item] >= first:
                bucket_of[item] = max(first, 0) + below(random, new_buckets)
    renumber(bucket_of)


@kernel
def cross(first: np.ndarray, second: np.ndarray, random: np.ndarray) -> np.ndarray:
    """Return the child of a two-point crossover, which keeps a random run of the first parent's buckets.

    The items before that run stay before it, and those after it stay after it, each in the second parent's order.
    """
    size = first.size
    one = first[below(random, size)]
    two = first[below(random, size)]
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
