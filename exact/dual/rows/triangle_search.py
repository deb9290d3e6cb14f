"""Separation of the transitivity rows: for each (r, t), find the middle item s with the largest x_rs + x_st.

The search works on *packed* integers, with x in the high bits and room for an item in the low ones. A plain maximum
then vectorises, and also tells which item reached it.
"""

import numpy as np

from ....runtime.jit import kernel
from ....runtime.random_numbers import below

BAND = 64  # items r in one call
_NEIGHBOURS = 16  # items r that share their sample, which keeps their rows' variables together in the cache
_RUN = 4  # neighbouring middle items that are sampled together, as their variables share a line of the cache

# Items t share a sample too. If they are more than half the sample, their rows get in each other's way.
_LANES = 32  # the fewest items t that share one; they are handled as one vector
_MOST_VECTORS = 16  # the most such vectors that share one

_ONE = 1 << 29  # a packed x of 1


@kernel
def _item_bits(size: int) -> int:
    """Return the number of bits that an item's index needs."""
    bits = 1
    while 1 << bits < size:
        bits += 1
    return bits


@kernel
def room_for_packed(size: int) -> np.ndarray:
    """Allocate the matrix of packed values, with its rows padded to whole vectors."""
    return np.empty((size, -(-size // _LANES) * _LANES), np.int32)


@kernel
def pack(point: np.ndarray, first: int, packed: np.ndarray) -> None:
    """Write the x of the band of items r from `first` into the high bits of `packed`."""
    shift = _item_bits(len(point))
    for r in range(first, min(first + BAND, len(point))):
        for s in range(len(point)):
            packed[r, s] = np.int32(point[r, s] * np.float32(_ONE >> shift)) << shift
        for s in range(len(point), packed.shape[1]):
            packed[r, s] = 0


@kernel
def scan(packed: np.ndarray, tag: np.ndarray, first: int, sample: int, random: np.ndarray, middle: np.ndarray) -> None:
    """For the band of items r from `first`, set `middle[r, t]` to the s of the most violated row, or to −1.

    Of the middle items that could give a violated row, about `sample` are tried. `tag` is a random permutation.
    """
    size = len(packed)
    shift = _item_bits(len(packed))
    low_bits = (1 << shift) - 1
    widest = _LANES * max(min(sample // (2 * _LANES), _MOST_VECTORS), 1)
    item_of = np.empty(size, np.int64)
    best = np.empty(widest, np.int32)
    masks = np.empty(widest, np.int32)
    for item in range(size):
        item_of[tag[item]] = item
    end = min(first + BAND, size)
    salt = below(random, 1 << 30)
    earliest = _first_column(packed, first, end)
    for left in range(0, size, widest):  # the items t from `left` to `right` share their samples
        right = min(left + widest, size)
        latest = _last_row(packed, left, right)
        stride = _RUN * max((latest - earliest) // sample, 1)
        offset = 0
        for r in range(first, end):
            if r % _NEIGHBOURS == 0:
                offset = earliest + _RUN * below(random, stride // _RUN)
            start = np.uint64(left)
            count = right - left
            for t in range(np.uint64(count)):
                middle[r, start + t] = -1
            # No row is violated where x_rt is 1, so such items t are dropped from the end.
            while count and (packed[r, left + count - 1] == _ONE or left + count - 1 == r):
                count -= 1
            width = np.uint64(-(-count // _LANES) * _LANES)
            for t in range(width):
                best[t] = 0
                # A hash scrambles the low bits, so that draws are decided anew for each (r, t).
                # Otherwise all rows would share a few middle items.
                masks[t] = ((r * size + left + salt + np.int64(t)) * 2654435761 >> 13) & low_bits
            for run in range(offset, latest + 1 if count else 0, stride):
                for s in range(run, min(run + _RUN, size)):
                    ahead = np.int32(packed[r, s] | tag[s])
                    for t in range(width if packed[r, s] else np.uint64(0)):
                        best[t] = max(best[t], np.int32(np.int32(ahead + packed[s, start + t]) ^ masks[t]))
            for at in range(count):
                # The row is violated if x_rs + x_st exceeds 1 + x_rt by more than one step of the packing.
                if left + at != r and best[at] >> shift > ((_ONE + packed[r, left + at]) >> shift) + 1:
                    middle[r, left + at] = item_of[(best[at] ^ masks[at]) & low_bits]


@kernel
def _first_column(packed: np.ndarray, first: int, end: int) -> int:
    """Return the first column that is not 0 in these rows. No earlier middle item gives a violated row."""
    earliest = len(packed)
    for r in range(first, end):
        s = 0
        while s < earliest and packed[r, s] == 0:
            s += 1
        earliest = s
    return earliest


@kernel
def _last_row(packed: np.ndarray, left: int, right: int) -> int:
    """Return the last row that is not 0 in these columns. No later middle item gives a violated row."""
    for s in range(len(packed) - 1, 0, -1):
        bits = np.int32(0)
        for t in range(np.uint64(left), np.uint64(right)):
            bits = np.int32(bits | packed[s, t])
        if bits:
            return s
    return 0


@kernel
def forget_known(items: np.ndarray, weight: np.ndarray, middle: np.ndarray) -> int:
    """Remove from `middle` the rows that are already active, and return the number of all active rows."""
    kept = 0
    for row in range(weight.size):
        if weight[row] > 0:
            kept += 1
            if middle[items[row, 0], items[row, 2]] == items[row, 1]:
                middle[items[row, 0], items[row, 2]] = -1
    return kept


@kernel
def listed(middle: np.ndarray, first: int) -> np.ndarray:
    """Return the rows (r, s, t) that `middle` holds for the band of items r from `first`."""
    end = min(first + BAND, len(middle))
    count = 0
    for r in range(first, end):
        for t in range(len(middle)):
            count += middle[r, t] >= 0
    rows = np.empty((count + 1, 3), np.uint16)
    at = 0
    for r in range(first, end):
        for t in range(len(middle)):
            rows[at, 0] = r
            rows[at, 1] = middle[r, t]
            rows[at, 2] = t
            at += middle[r, t] >= 0
    return rows[:count]
