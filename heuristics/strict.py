"""Local search on strict orders. It moves one item at a time in a sequence, and does no work on ties.

It serves problems that forbid ties, and those where some optimum has none. The latter holds if no tie costs less than
the mean of its pair's other two states: a bucket then costs at least as much as some sequence of its items or the
reverse of that.

The *lag* `lag[r, s]` is how much more r before s costs than s before r. It is a whole number, so that sums are quick
and a move of no gain is seen exactly. Here, slot p is the place just before position p of the sequence.
"""

import numpy as np

from ..runtime.jit import Index, kernel
from ..runtime.random_numbers import below, shuffled, uniform

_SLOT_MASK = 2**16 - 1  # the low bits of a packed cost, which name its slot
_MAX_ROW_SUM = 2**30  # the limit on the sum of an item's absolute lags, so that all sums fit in 32 bits


def whole_lags(ahead: np.ndarray, behind: np.ndarray, step: float) -> np.ndarray:
    """Return the lags in multiples of the grid's step, or of a larger unit where sums would not fit in 32 bits."""
    lag = np.empty(ahead.shape, np.int32)
    smallest_unit = _largest_row_sum(ahead, behind) / _MAX_ROW_SUM
    unit = max(step, smallest_unit) or 1.0  # if both are 0, so are all lags
    _fill_lags(ahead, behind, unit, lag)
    return lag


@kernel
def _largest_row_sum(ahead: np.ndarray, behind: np.ndarray) -> float:
    """Return the largest sum of one item's absolute lags, before rounding."""
    largest = 0.0
    for r in range(len(ahead)):
        total = 0.0
        for s in range(len(ahead)):
            total += abs(ahead[r, s] - behind[r, s])
        largest = max(largest, total)
    return largest


@kernel
def _fill_lags(ahead: np.ndarray, behind: np.ndarray, unit: float, lag: np.ndarray) -> None:
    """Fill `lag` with the lags, rounded to whole units."""
    for r in range(len(ahead)):
        for s in range(len(ahead)):
            lag[r, s] = np.rint((ahead[r, s] - behind[r, s]) / unit)


@kernel
def descend_strictly(lag: np.ndarray, bucket_of: np.ndarray, drift: float, passes: Index, random: np.ndarray) -> bool:
    """Break any ties at random, and move items until none gains. Return whether so many `passes` sufficed.

    At a local optimum, with the chance `drift`, all items move to random slots of equal cost. That may open new gains.
    """
    size = bucket_of.size
    sequence = _sequence_of(bucket_of, random)
    settled = False
    scratch = np.empty((3, size), np.int32)
    movable = np.empty(size + 1, np.int64)
    while passes > 0 and not settled:
        passes -= 1
        count = _find_movable(lag, sequence, scratch, movable)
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
    """List the items by bucket with a counting sort, in random sequence within each bucket."""
    next_position = np.zeros(bucket_of.size + 1, np.int64)
    sequence = np.empty(bucket_of.size, np.uint32)
    for bucket in bucket_of:
        next_position[bucket + 1] += 1
    for bucket in range(bucket_of.size):
        next_position[bucket + 1] += next_position[bucket]
    for item in shuffled(random, bucket_of.size):
        sequence[next_position[bucket_of[item]]] = item
        next_position[bucket_of[item]] += 1
    return sequence


@kernel
def _find_movable(lag: np.ndarray, sequence: np.ndarray, scratch: np.ndarray, movable: np.ndarray) -> int:
    """List in `movable` the items that have a better slot, and return their number.

    All items pass through the slots together, which vectorises.
    """
    size = sequence.size
    running = scratch[0]  # each item's cost in the slot that the pass has reached, relative to the first
    lowest = scratch[1]  # its least cost so far
    own = scratch[2]  # its cost where it stands
    for item in range(size):
        running[item] = 0
        lowest[item] = 0
    for passed in sequence:
        own[passed] = running[passed]
        row = lag[passed]
        for item in range(size):
            cost = np.int32(running[item] + row[item])
            running[item] = cost
            lowest[item] = min(lowest[item], cost)
    count = 0
    for item in range(size):  # an item that cannot gain is overwritten by the next, which avoids a branch
        movable[count] = item
        count += lowest[item] < own[item]
    return count


@kernel
def _move(lag: np.ndarray, sequence: np.ndarray, item: Index, random: np.ndarray) -> None:
    """Put an item in its best slot, or in a random one of them if several are equally good.

    Each slot's cost is packed into one number with the slot in its low bits, so that a plain minimum finds both.
    Those bits are scrambled with a random number, which decides among equal costs.
    """
    row = lag[item]
    scramble = below(random, _SLOT_MASK + 1)
    cost = 0
    best = scramble  # slot 0, at no cost
    own_position = 0
    for position in range(sequence.size):
        if sequence[position] == item:
            own_position = position
        cost -= int(row[sequence[position]]) * (_SLOT_MASK + 1)
        best = min(best, cost + ((position + 1) ^ scramble))
    slot = (best & _SLOT_MASK) ^ scramble

    # Shift the items in between by one. Unsigned indices need no test for being negative.
    if slot > own_position:
        for position in range(np.uint64(own_position), np.uint64(slot - 1)):
            sequence[position] = sequence[position + np.uint64(1)]
        sequence[slot - 1] = item
    else:
        for position in range(own_position, slot, -1):
            sequence[np.uint64(position)] = sequence[np.uint64(position - 1)]
        sequence[slot] = item
