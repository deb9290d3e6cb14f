"""Local search: move one item to its best place, and re-cut a linear extension into its best buckets."""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import shuffled, uniform
from .labels import bucket_count, move_to_slot
from .search import Search
from .strict import descend_strictly

GAIN = 1e-7  # the least change that counts as an improvement
QUICK_ITEMS = 500  # up to so many, a descent is too short to need a look at the clock
ANY_PASSES = 1_000_000
_LEVEL = 1e-12  # a change that counts as none
_DRIFT = 0.15  # the chance of a pass across plateaus, at a local optimum


@kernel
def slot_costs(
    ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, item: int, count: int, cost: np.ndarray
) -> None:
    """Fill `cost[slot]` with the item's cost in each slot, relative to the very first."""
    for slot in range(2 * count + 1):
        cost[slot] = 0.0
    for other in range(bucket_of.size):
        theirs = np.uint64(2 * bucket_of[other] + 1)
        cost[theirs] -= ahead[item, other]
        cost[theirs + np.uint64(1)] += behind[item, other]
    for slot in range(2 * count):
        cost[slot + 1] += cost[slot]


@kernel
def move_items(
    ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, drifting: bool, random: np.ndarray
) -> bool:
    """Give each item that can gain its best slot, in random sequence. Return whether that gained anything.

    When `drifting`, the other items move too, to a random one of the slots that are as good as their own.
    """
    count, improved = bucket_count(bucket_of), False
    cost, gains = np.empty(2 * bucket_of.size + 1), _gains(ahead, behind, bucket_of, count)
    for item in shuffled(random, bucket_of.size):
        if gains[item] <= GAIN and not drifting:
            continue
        slot_costs(ahead, behind, bucket_of, item, count, cost)
        own = best = 2 * bucket_of[item] + 1
        equals = 1
        for slot in range(2 * count + 1):
            if cost[slot] < cost[best] - GAIN:
                best, equals, improved = slot, 1, True
            elif cost[slot] <= cost[best] + _LEVEL and slot != best:
                equals += 1
                best = slot if uniform(random) * equals < 1 else best
        if best != own:
            count = move_to_slot(bucket_of, item, best)
    return improved


@kernel
def _gains(ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, count: int) -> np.ndarray:
    """What each item's best move would gain. All items pass through the slots together, which vectorises."""
    size = bucket_of.size
    latest, earlier = np.full(count, -1), np.empty(size, np.int64)  # each bucket's items, as a linked list
    for item in range(size):
        earlier[item], latest[bucket_of[item]] = latest[bucket_of[item]], item
    in_gap, lowest, own = np.zeros(size), np.zeros(size), np.empty(size)
    to_join, to_leave = np.zeros(size), np.zeros(size)
    for bucket in range(count):
        other = latest[bucket]
        while other >= 0:
            for item in range(size):
                to_join[item] -= behind[other, item]
                to_leave[item] += ahead[other, item]
            other = earlier[other]
        for item in range(size):
            inside = in_gap[item] + to_join[item]
            in_gap[item], to_join[item], to_leave[item] = inside + to_leave[item], 0.0, 0.0
            lowest[item] = min(lowest[item], inside, in_gap[item])
            own[item] = inside if bucket_of[item] == bucket else own[item]
    for item in range(size):
        own[item] -= lowest[item]
    return own


@kernel
def linear_extension(ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, random: np.ndarray) -> np.ndarray:
    """The items by bucket; within a bucket, by how much they beat its other items, with some noise."""
    size = bucket_of.size
    filled = np.zeros(size + 1, np.int64)
    for item in range(size):
        filled[bucket_of[item] + 1] += 1
    for bucket in range(size):
        filled[bucket + 1] += filled[bucket]
    sequence, lag = np.empty(size, np.int64), np.empty(size)
    for item in range(size):
        own, total = bucket_of[item], uniform(random)
        for other in range(size):
            total += (ahead[item, other] - behind[item, other]) * (bucket_of[other] == own)
        lag[item] = total
    placed = np.zeros(size, np.int64)
    for item in range(size):
        own = bucket_of[item]
        position = filled[own] + placed[own]
        while position > filled[own] and lag[sequence[position - 1]] > lag[item]:
            sequence[position] = sequence[position - 1]
            position -= 1
        sequence[position] = item
        placed[own] += 1
    return sequence


@kernel
def recut(behind: np.ndarray, sequence: np.ndarray, bucket_of: np.ndarray) -> None:
    """Set `bucket_of` to the best way to cut the sequence into buckets."""
    size = sequence.size
    inside = np.zeros(size)  # what the pairs of sequence[first : end] would cost if they were not tied
    best, start = np.zeros(size + 1), np.zeros(size + 1, np.int64)
    for end in range(1, size + 1):
        item, column, lowest, choice = sequence[end - 1], 0.0, np.inf, 0
        for first in range(end - 1, -1, -1):
            column += behind[item, np.uint64(sequence[first])]
            inside[first] += column
            if best[first] - inside[first] < lowest:
                lowest, choice = best[first] - inside[first], first
        best[end], start[end] = lowest, choice
    count, end = 0, size
    while end:
        count, end = count + 1, start[end]
    end = size
    while end:
        count -= 1
        for position in range(start[end], end):
            bucket_of[sequence[position]] = count
        end = start[end]


@kernel
def descend(ahead: np.ndarray, behind: np.ndarray, bucket_of: np.ndarray, random: np.ndarray) -> None:
    """Alternate item moves and re-cutting until neither helps."""
    never = bucket_of.size < 0  # not a literal, for which Numba would compile the callee a second time
    while move_items(ahead, behind, bucket_of, never, random):
        pass
    while True:
        recut(behind, linear_extension(ahead, behind, bucket_of, random), bucket_of)
        if not move_items(ahead, behind, bucket_of, uniform(random) < _DRIFT, random):
            return
        while move_items(ahead, behind, bucket_of, never, random):
            pass


def descend_in_time(search: Search, bucket_of: np.ndarray) -> None:
    """The descent that suits the landscape, with a look at the clock between passes on large instances."""
    ahead, behind, _, lag, drift, _ = search.landscape
    is_quick = bucket_of.size <= QUICK_ITEMS
    if lag is not None:
        while not descend_strictly(lag, bucket_of, drift, ANY_PASSES if is_quick else 1, search.random):
            if search.clock.expired:
                return
    elif is_quick:
        descend(ahead, behind, bucket_of, search.random)
    else:
        while not search.clock.expired:
            recut(behind, linear_extension(ahead, behind, bucket_of, search.random), bucket_of)
            if not move_items(ahead, behind, bucket_of, False, search.random):
                return
