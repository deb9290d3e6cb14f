"""Local search on orders with ties.

A *descent* alternates two moves until neither helps. It moves one item at a time to its best slot, and it *re-cuts*:
it lists the items in a sequence that agrees with the order, and cuts that into its best buckets. Re-cutting merges
and splits whole buckets, which moves of single items rarely manage.

The costs `ahead` and `behind` are those of a `Landscape`, and `labels` explains slots.
"""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import shuffled, uniform
from .labels import bucket_count, move_to_slot
from .search import Search
from .strict import descend_strictly

MIN_GAIN = 1e-7  # the least fall in energy that counts as an improvement, in units of the costs' scale
QUICK_ITEMS = 500  # up to this many items, a descent is too short to need a look at the clock
UNLIMITED_PASSES = 1_000_000  # more passes than a strict descent ever needs
_EQUAL_COST = 1e-12  # slots whose costs differ by no more than this are equally good
_DRIFT_CHANCE = 0.15  # the chance that, after re-cutting, items also move to slots of equal cost


@kernel
def slot_costs(
    ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, item: int, count: int, cost: np.ndarray
) -> None:
    """Fill `cost[slot]` with the item's cost in each slot of `count` buckets, relative to slot 0."""
    for slot in range(2 * count + 1):
        cost[slot] = 0.0
    # Collect the change from each slot to the next, and then add the changes up.
    for other in range(bucket_of.size):
        other_slot = np.uint64(2 * bucket_of[other] + 1)  # an unsigned index needs no test for being negative
        cost[other_slot] -= ahead[item, other]
        cost[other_slot + np.uint64(1)] += behind[item, other]
    for slot in range(2 * count):
        cost[slot + 1] += cost[slot]


@kernel
def move_items(
    ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, drifting: bool, random: np.ndarray
) -> bool:
    """Give each item that can gain its best slot, in random sequence. Return whether that gained anything.

    When `drifting`, the other items move too, to a random one of the slots that are as good as their own.
    """
    count = bucket_count(bucket_of)
    improved = False
    cost = np.empty(2 * bucket_of.size + 1)
    gains = _gains(ahead, behind, bucket_of, count)
    for item in shuffled(random, bucket_of.size):
        if gains[item] <= MIN_GAIN and not drifting:
            continue
        slot_costs(ahead, behind, bucket_of, item, count, cost)
        own = 2 * bucket_of[item] + 1
        best = own
        equals = 1  # the slots so far that are as good as the best
        for slot in range(2 * count + 1):
            if cost[slot] < cost[best] - MIN_GAIN:
                best = slot
                equals = 1
                improved = True
            elif cost[slot] <= cost[best] + _EQUAL_COST and slot != best:
                equals += 1
                best = slot if uniform(random) * equals < 1 else best  # reservoir sampling
        if best != own:
            count = move_to_slot(bucket_of, item, best)
    return improved


@kernel
def _gains(ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, count: int) -> np.ndarray:
    """Return what each item's best move would gain. All items pass through the slots together, which vectorises."""
    size = bucket_of.size
    # Each bucket gets a linked list of its items.
    head = np.full(count, -1)
    next_item = np.empty(size, np.int64)
    for item in range(size):
        next_item[item] = head[bucket_of[item]]
        head[bucket_of[item]] = item

    in_gap = np.zeros(size)  # each item's cost in the gap that the pass has reached
    lowest = np.zeros(size)  # its least cost so far
    own = np.empty(size)  # its cost in its own bucket
    to_join = np.zeros(size)  # the change from the gap before a bucket into that bucket
    to_leave = np.zeros(size)  # the change from the bucket into the gap after it
    for bucket in range(count):
        other = head[bucket]
        while other >= 0:
            for item in range(size):
                to_join[item] -= behind[other, item]
                to_leave[item] += ahead[other, item]
            other = next_item[other]
        for item in range(size):
            in_bucket = in_gap[item] + to_join[item]
            in_gap[item] = in_bucket + to_leave[item]
            to_join[item] = 0.0
            to_leave[item] = 0.0
            lowest[item] = min(lowest[item], in_bucket, in_gap[item])
            own[item] = in_bucket if bucket_of[item] == bucket else own[item]
    for item in range(size):
        own[item] -= lowest[item]
    return own


@kernel
def linear_extension(ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, random: np.ndarray) -> np.ndarray:
    """List the items by bucket, and within a bucket by how much they beat its other items.

    Some noise is added, so that repeated re-cutting tries different splits of a bucket.
    """
    size = bucket_of.size
    bucket_start = np.zeros(size + 1, np.int64)
    for item in range(size):
        bucket_start[bucket_of[item] + 1] += 1
    for bucket in range(size):
        bucket_start[bucket + 1] += bucket_start[bucket]

    sequence = np.empty(size, np.int64)
    key = np.empty(size)  # how much more an item costs before the rest of its bucket than after it
    for item in range(size):
        own = bucket_of[item]
        total = uniform(random)
        for other in range(size):
            total += (ahead[item, other] - behind[item, other]) * (bucket_of[other] == own)
        key[item] = total

    # Sort each bucket by insertion.
    placed = np.zeros(size, np.int64)
    for item in range(size):
        own = bucket_of[item]
        position = bucket_start[own] + placed[own]
        while position > bucket_start[own] and key[sequence[position - 1]] > key[item]:
            sequence[position] = sequence[position - 1]
            position -= 1
        sequence[position] = item
        placed[own] += 1
    return sequence


@kernel
def recut(behind: np.ndarray, sequence: np.ndarray, bucket_of: np.ndarray) -> None:
    """Set `bucket_of` to the best way to cut the sequence into buckets, by dynamic programming in O(n²).

    Values are relative to leaving the sequence strict, so a bucket saves what its pairs would cost untied.
    """
    size = sequence.size
    untied_cost = np.zeros(size)  # what the pairs of sequence[first:end] would cost if they were not tied
    best = np.zeros(size + 1)  # the least value of sequence[:end]
    start = np.zeros(size + 1, np.int64)  # where its last bucket then starts
    for end in range(1, size + 1):
        item = sequence[end - 1]
        item_cost = 0.0  # of this item after all others of the bucket
        lowest = np.inf
        best_first = 0
        for first in range(end - 1, -1, -1):
            item_cost += behind[item, np.uint64(sequence[first])]
            untied_cost[first] += item_cost
            if best[first] - untied_cost[first] < lowest:
                lowest = best[first] - untied_cost[first]
                best_first = first
        best[end] = lowest
        start[end] = best_first

    # Trace the buckets back from the last: once to count them, and once to label their items.
    count = 0
    end = size
    while end:
        count += 1
        end = start[end]
    end = size
    while end:
        count -= 1
        for position in range(start[end], end):
            bucket_of[sequence[position]] = count
        end = start[end]


@kernel
def descend(ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, random: np.ndarray) -> None:
    """Take the order to a local optimum in place: alternate item moves and re-cutting until neither helps."""
    no_drift = bucket_of.size < 0  # False, but not a literal, for which Numba would compile the callee a second time
    while move_items(ahead, behind, bucket_of, no_drift, random):
        pass
    while True:
        recut(behind, linear_extension(ahead, behind, bucket_of, random), bucket_of)
        drifting = uniform(random) < _DRIFT_CHANCE
        if not move_items(ahead, behind, bucket_of, drifting, random):
            return
        while move_items(ahead, behind, bucket_of, no_drift, random):
            pass


def descend_in_time(search: Search, bucket_of: np.ndarray) -> None:
    """Run the descent that suits the search's landscape. On large instances, stop between passes if time is up."""
    landscape = search.landscape
    ahead = landscape.ahead
    behind = landscape.behind
    is_quick = bucket_of.size <= QUICK_ITEMS
    if landscape.lag is not None:
        passes = UNLIMITED_PASSES if is_quick else 1
        while not descend_strictly(landscape.lag, bucket_of, landscape.drift, passes, search.random):
            if search.clock.expired:
                return
    elif is_quick:
        descend(ahead, behind, bucket_of, search.random)
    else:
        while not search.clock.expired:
            recut(behind, linear_extension(ahead, behind, bucket_of, search.random), bucket_of)
            if not move_items(ahead, behind, bucket_of, False, search.random):
                return
