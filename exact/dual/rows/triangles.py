"""The pool of transitivity rows x_rs + x_st − x_rt ≤ 1: separation, sweeps and reduced costs.

For threading, items are split into B blocks, and a row belongs to the *tile* of its three blocks. Two tiles whose
blocks have the same sum modulo B share no variable, so the tiles of such a *phase* can be swept at once.
"""

from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations

import numpy as np

from ....runtime.clock import Clock
from ....runtime.jit import kernel, prefetch
from ....runtime.random_numbers import below, shuffled, uniform
from ....runtime.workers import Workers
from ..pairs import project, variable

MAX_ROWS = 16_000_000
_THREADED_ROWS = 40_000
_THREADED_ITEMS = 120
_BAND = 32  # rows of the matrix that one separation task scans


class Triangles:
    """Rows as `items[k] = (r, s, t)`, with `weight[k]` ≥ 0, stored tile by tile in random sequence."""

    def __init__(self, size: int, workers: Workers) -> None:
        self.size, self.workers = size, workers
        self.items = np.empty((0, 3), np.uint16)
        self.variables = np.empty((0, 3), np.uint32)
        self.weight = np.empty(0)
        self._phases: list[list[tuple[int, int]]] = []

    def __len__(self) -> int:
        return self.weight.size

    def refresh(self, point: np.ndarray, transposed: np.ndarray, random: np.ndarray, clock: Clock) -> None:
        """Drop the rows without weight, and add for each (r, t) its most violated row."""
        size, shift = self.size, max(self.size - 1, 1).bit_length()
        tag = shuffled(random, size)
        left, right = np.empty((2, size, size), np.int32)
        span = np.empty((2, size, 2), np.int64)
        middle = np.full((size, size), -1, np.int16)
        packing = [(point, tag, left, span[0]), (transposed, 0 * tag, right, span[1])]
        self.workers.map(lambda task: _pack(*task, shift), packing, size > 4 * _THREADED_ITEMS)
        item_of = np.argsort(tag)

        def scan(first: int) -> None:
            if not clock.expired:
                _scan(left, right, span, item_of, shift, first, min(first + band, size), middle)

        band = _BAND if size > _THREADED_ITEMS else size
        self.workers.map(scan, range(0, size, band))
        if not clock.expired:
            self.arrange(*_merge(self.items, self.weight, middle, MAX_ROWS, random), random)

    def arrange(self, items: np.ndarray, weight: np.ndarray, random: np.ndarray) -> None:
        """Make these the rows of the pool."""
        blocks = 1 if weight.size < _THREADED_ROWS else 5 + 2 * min(self.size // 400, 8)
        tile_of, phase_ends = _tiles(blocks)
        block_of = np.arange(self.size) * blocks // self.size
        self.items, self.weight = np.empty_like(items), np.empty_like(weight)
        self.variables = np.empty((len(items), 3), np.uint32)
        ends = _deal(items, weight, block_of, tile_of, random, self.items, self.weight, self.variables)
        self._phases = []
        for first, last in pairwise([0, *phase_ends]):
            # Several tiles make one task, to keep the overhead of threads small.
            cuts = ends[first : last + 1]
            even = np.linspace(cuts[0], cuts[-1], 2 * self.workers.count + 1)
            edges = sorted(set(cuts[np.abs(cuts[:, None] - even).argmin(axis=0)].tolist())) if blocks > 1 else cuts
            self._phases.append(sorted(pairwise(edges), key=lambda run: run[0] - run[1]))

    def sweep(self, target: np.ndarray, step_size: float, times: int, clock: Clock) -> None:
        """Give each row's multiplier `times` ascent steps."""
        if len(self._phases) == 1:
            sweep_rows(self.variables, self.weight, target, step_size, 0, len(self), times)
            return
        for phase in self._phases * times:
            if clock.expired:
                return
            self.workers.map(lambda run: sweep_rows(self.variables, self.weight, target, step_size, *run, 1), phase)

    def fractional(self, point: np.ndarray) -> np.ndarray:
        """The rows that carry weight and touch a fractional variable."""
        return self.items[_fractional(self.items, self.weight, point)]

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        return add_rows(self.variables, self.weight, reduced)


@cache
def _tiles(blocks: int) -> tuple[np.ndarray, list[int]]:
    """Number the tiles phase by phase. Return each block triple's tile, and where each phase ends."""
    triples = sorted(combinations_with_replacement(range(blocks), 3), key=lambda triple: sum(triple) % blocks)
    tile_of = np.empty((blocks,) * 3, np.int64)
    for tile, triple in enumerate(triples):
        for arrangement in permutations(triple):
            tile_of[arrangement] = tile
    return tile_of, np.cumsum(np.bincount([sum(triple) % blocks for triple in triples])).tolist()


@kernel
def refreshed(
    items: np.ndarray, weight: np.ndarray, point: np.ndarray, transposed: np.ndarray, random: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Triangles.refresh` for a kernel, on up to 64 items. Return the rows' items, weights and variables."""
    size = len(point)
    shift, most = 6 + 0 * size, MAX_ROWS + 0 * size  # not literals, for which Numba would compile the callees again
    tag, item_of, zeros = shuffled(random, size), np.empty(size, np.int64), np.zeros(size, np.int64)
    for item in range(size):
        item_of[tag[item]] = item
    left, right = np.empty((size, size), np.int32), np.empty((size, size), np.int32)
    span, middle = np.empty((2, size, 2), np.int64), np.full((size, size), -1, np.int16)
    _pack(point, tag, left, span[0], shift)
    _pack(transposed, zeros, right, span[1], shift)
    _scan(left, right, span, item_of, shift, zeros[0], size, middle)
    items, weight = _merge(items, weight, middle, most, random)
    dealt, dealt_weight, variables = np.empty_like(items), np.empty_like(weight), np.empty(items.shape, np.uint32)
    _deal(items, weight, zeros, np.zeros((1, 1, 1), np.int64), random, dealt, dealt_weight, variables)
    return dealt, dealt_weight, variables


@kernel
def _pack(point: np.ndarray, tag: np.ndarray, packed: np.ndarray, span: np.ndarray, shift: int) -> None:
    """Put x in the high bits and the column's tag in the low ones: an integer maximum then vectorises and names
    its own position. `span` gets each row's range of non-zero entries."""
    size, unit = len(point), np.float32(1 << (29 - shift))
    for r in range(size):
        for s in range(size):
            packed[r, s] = (np.int32(point[r, s] * unit) << shift) | tag[s]
        first, end = 0, size
        while first < end and point[r, first] == 0:
            first += 1
        while first < end and point[r, end - 1] == 0:
            end -= 1
        span[r, 0], span[r, 1] = first, end


@kernel
def _scan(
    left: np.ndarray,
    right: np.ndarray,
    span: np.ndarray,
    item_of: np.ndarray,
    shift: int,
    first_row: int,
    end_row: int,
    middle: np.ndarray,
) -> None:
    size, unit = len(left), 1 << (29 - shift)
    for t in range(size):
        for r in range(first_row, end_row):
            direct = left[r, t] >> shift
            first, end = max(span[0, r, 0], span[1, t, 0]), min(span[0, r, 1], span[1, t, 1])
            if direct >= unit or r == t or first >= end:
                continue
            # Draws are decided anew for each (r, t), or all rows would share a few middle items.
            best, mask = np.int32(0), np.int32(((r * size + t + item_of[0]) * 2654435761 >> 13) & ((1 << shift) - 1))
            for s in range(np.uint64(first & -32), np.uint64(min((end + 31) & -32, size))):
                best = max(best, np.int32(np.int32(left[r, s] + right[t, s]) ^ mask))
            if (best >> shift) > unit + direct + 1:
                middle[r, t] = item_of[(best ^ mask) & ((1 << shift) - 1)]


@kernel
def _merge(
    items: np.ndarray, weight: np.ndarray, middle: np.ndarray, most: int, random: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    kept = found = 0
    for row in range(weight.size):
        if weight[row] > 0:
            kept += 1
            if middle[items[row, 0], items[row, 2]] == items[row, 1]:
                middle[items[row, 0], items[row, 2]] = -1
    for s in middle.flat:
        found += s >= 0
    room = min(found, max(most - kept, 0), most // 4)
    merged, merged_weight = np.empty((kept + room, 3), np.uint16), np.zeros(kept + room)
    at = 0
    for row in range(weight.size):
        if weight[row] > 0:
            merged[at, 0], merged[at, 1], merged[at, 2] = items[row, 0], items[row, 1], items[row, 2]
            merged_weight[at] = weight[row]
            at += 1
    for r in range(len(middle)):
        for t in range(len(middle)):
            if middle[r, t] >= 0:
                if room == found or uniform(random) * found < room:  # a uniform sample, where not all fit
                    merged[at, 0], merged[at, 1], merged[at, 2] = r, middle[r, t], t
                    at, room = at + 1, room - 1
                found -= 1
    return merged, merged_weight


@kernel
def _deal(
    items: np.ndarray,
    weight: np.ndarray,
    block_of: np.ndarray,
    tile_of: np.ndarray,
    random: np.ndarray,
    dealt: np.ndarray,
    dealt_weight: np.ndarray,
    variables: np.ndarray,
) -> np.ndarray:
    """Sort the rows into tiles, each at a random place in its tile. Return the tiles' boundaries."""
    ends = np.zeros(tile_of.size + 1, np.int64)
    for row in range(weight.size):
        ends[tile_of[block_of[items[row, 0]], block_of[items[row, 1]], block_of[items[row, 2]]] + 1] += 1
    for tile in range(tile_of.size):
        ends[tile + 1] += ends[tile]
    filled = ends.copy()
    for row in range(weight.size):
        tile = tile_of[block_of[items[row, 0]], block_of[items[row, 1]], block_of[items[row, 2]]]
        at = filled[tile]
        filled[tile] += 1
        dealt[at, 0], dealt[at, 1], dealt[at, 2] = items[row, 0], items[row, 1], items[row, 2]
        dealt_weight[at] = weight[row]
    for tile in range(tile_of.size):
        for at in range(ends[tile + 1] - 1, ends[tile] - 1, -1):
            other = ends[tile] + below(random, at - ends[tile] + 1)
            for role in range(3):
                dealt[at, role], dealt[other, role] = dealt[other, role], dealt[at, role]
            dealt_weight[at], dealt_weight[other] = dealt_weight[other], dealt_weight[at]
            r, s, t = np.int64(dealt[at, 0]), np.int64(dealt[at, 1]), np.int64(dealt[at, 2])
            variables[at, 0], variables[at, 1], variables[at, 2] = variable(r, s), variable(s, t), variable(r, t)
    return ends


@kernel
def sweep_rows(
    variables: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float, first: int, end: int, times: int
) -> None:
    flip, stride, lead, last = np.uint32(1), 0.55 / step_size, np.uint64(16), np.uint64(max(end - 1, 0))
    for _ in range(times):
        for row in range(np.uint64(first), np.uint64(end)):
            for role in range(3):  # on large instances, waiting for memory is most of the time
                prefetch(target, variables[min(row + lead, last), role])
            rs, st, rt = variables[row, 0], variables[row, 1], variables[row, 2]
            excess = project(target[rs], target[rs ^ flip]) + project(target[st], target[st ^ flip])
            excess -= 1.0 + project(target[rt], target[rt ^ flip])
            change = max(-weight[row], stride * excess)
            weight[row] += change
            target[rs] -= step_size * change
            target[st] -= step_size * change
            target[rt] += step_size * change


@kernel
def add_rows(variables: np.ndarray, weight: np.ndarray, reduced: np.ndarray) -> float:
    total = 0.0
    for row in range(weight.size):
        reduced[variables[row, 0]] += weight[row]
        reduced[variables[row, 1]] += weight[row]
        reduced[variables[row, 2]] -= weight[row]
        total += weight[row]
    return total


@kernel
def _fractional(items: np.ndarray, weight: np.ndarray, point: np.ndarray) -> np.ndarray:
    marked = np.empty(weight.size, np.bool_)
    for row in range(weight.size):
        r, s, t = items[row, 0], items[row, 1], items[row, 2]
        marked[row] = weight[row] > 0 and min(abs(point[r, s] - 0.5), abs(point[r, t] - 0.5)) < 0.48
    return marked
