"""Local search on strict orders. It moves one item at a time in a sequence, and does no work on ties.

`lag[r, s]` is what r before s costs more than s before r, as a whole number: sums are then quick, and a move of no gain
is seen exactly.
"""

import numpy as np

from ..runtime.jit import Index, kernel
from ..runtime.random_numbers import below, shuffled, uniform

_SLOT_MASK = 2**16 - 1  # the low bits of a packed cost name its slot
_MOST_ROW_SUM = 2**30


def whole_lags(ahead: np.ndarray, behind: np.ndarray, step: float) -> np.ndarray:
    """The lags in multiples of the grid's step, or of a larger unit where a row's sum would not fit in 32 bits."""
    lag = np.empty(ahead.shape, np.int32)
    _fill_lags(ahead, behind, max(step, _largest_row_sum(ahead, behind) / _MOST_ROW_SUM) or 1.0, lag)
    return lag


@kernel
def _largest_row_sum(ahead: np.ndarray, behind: np.ndarray) -> float:
    largest = 0.0
    for r in range(len(ahead)):
        total = 0.0
        for s in range(len(ahead)):
            total += abs(ahead[r, s] - behind[r, s])
        largest = max(largest, total)
    return largest


@kernel
def _fill_lags(ahead: np.ndarray, behind: np.ndarray, unit: float, lag: np.ndarray) -> None:
    for r in range(len(ahead)):
        for s in range(len(ahead)):
            lag[r, s] = np.rint((ahead[r, s] - behind[r, s]) / unit)


@kernel
def descend_strictly(lag: np.ndarray, bucket_of: np.ndarray, drift: float, passes: Index, random: np.ndarray) -> bool:
    """Break any ties at random, and move items until none gains. Return whether so many `passes` sufficed.

    At a local optimum, all items drift across their plateaus with the chance `drift`, which may open new gains.
    """
    size, sequence, settled = bucket_of.size, _sequence_of(bucket_of, random), False
    sums, movable = np.empty((3, size), np.int32), np.empty(size + 1, np.int64)
    while passes > 0 and not settled:
        passes -= 1
        count = _find_movable(lag, sequence, sums, movable)
        for index in shuffled(random, count):
            _move(lag, sequence, movable[index], random)
        settled = count == 0 and uniform(random) >= drift
        if count == 0 and not settled:
            for item in shuffled(random, size):
                _move(lag, sequence, item, random)
    for position in range(size):
        bucket_of[sequence[position]] = position
    return settled


@kernel
def _sequence_of(bucket_of: np.ndarray, random: np.ndarray) -> np.ndarray:
    filled, sequence = np.zeros(bucket_of.size + 1, np.int64), np.empty(bucket_of.size, np.uint32)
    for bucket in bucket_of:
        filled[bucket + 1] += 1
    for bucket in range(bucket_of.size):
        filled[bucket + 1] += filled[bucket]
    for item in shuffled(random, bucket_of.size):
        sequence[filled[bucket_of[item]]] = item
        filled[bucket_of[item]] += 1
    return sequence


@kernel
def _find_movable(lag: np.ndarray, sequence: np.ndarray, sums: np.ndarray, movable: np.ndarray) -> int:
    """List the items that have a better place. All items pass through the slots together, which vectorises."""
    size, running, lowest, own = sequence.size, sums[0], sums[1], sums[2]
    for item in range(size):
        running[item] = lowest[item] = 0
    for passed in sequence:
        own[passed], row = running[passed], lag[passed]
        for item in range(size):
            cost = np.int32(running[item] + row[item])
            running[item], lowest[item] = cost, min(lowest[item], cost)
    count = 0
    for item in range(size):
        movable[count] = item
        count += lowest[item] < own[item]
    return count


@kernel
def _move(lag: np.ndarray, sequence: np.ndarray, item: Index, random: np.ndarray) -> None:
    """Put an item in its best slot, with draws decided at random."""
    row, shuffle = lag[item], below(random, _SLOT_MASK + 1)
    cost, best, place = 0, shuffle, 0
    for position in range(sequence.size):
        if sequence[position] == item:
            place = position
        cost -= int(row[sequence[position]]) * (_SLOT_MASK + 1)
        best = min(best, cost + ((position + 1) ^ shuffle))
    slot = (best & _SLOT_MASK) ^ shuffle
    if slot > place:
        for position in range(np.uint64(place), np.uint64(slot - 1)):
            sequence[position] = sequence[position + np.uint64(1)]
        sequence[slot - 1] = item
    else:
        for position in range(place, slot, -1):
            sequence[np.uint64(position)] = sequence[np.uint64(position - 1)]
        sequence[slot] = item
