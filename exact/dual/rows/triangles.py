"""The pool of transitivity rows x_rs + x_st − x_rt ≤ 1: separation, sweeps and reduced costs.

For threading, items are split into B blocks, and a row belongs to the *tile* of its three blocks. Two tiles whose
blocks have the same sum modulo B share no variable, so the tiles of such a *phase* can be swept at once.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations
from typing import NamedTuple

import numpy as np

from ....runtime.clock import Clock
from ....runtime.jit import kernel, mixed, prefetch
from ....runtime.random_numbers import below, shuffled
from ....runtime.workers import Workers
from ..pairs import project, variable
from .triangle_search import BAND, forget_known, listed, pack, room_for_packed, scan

MAX_ROWS = 20_000_000
_THREADED_ROWS = 40_000
_THREADED_ITEMS = 120
_PIECE = 500_000  # rows that one task sorts into tiles
_FIRST_SAMPLE = 64  # middle items; the best of more would be the same few for many rows, which then share their room
_SAMPLED_ITEMS = 250  # up to so many, all are tried
_PLENTY = 0.1  # new rows for each one that is kept; with fewer, the sample doubles
_LOOKED_UP_ROWS = 4_000_000  # of more, the variables are not kept, as that would double their memory


class _Piece(NamedTuple):
    """Rows on their way into the pool. Those with a weight below `least` stay out."""

    items: np.ndarray
    weight: np.ndarray
    least: float


class Triangles:
    """Rows as `items[k] = (r, s, t)`, with `weight[k]` ≥ 0, stored tile by tile in random sequence."""

    def __init__(self, size: int, workers: Workers) -> None:
        self.size, self.workers = size, workers
        self.items, self.weight = np.empty((0, 3), np.uint16), np.empty(0)
        self._variables: np.ndarray | None = None
        self.sample = size if size <= _SAMPLED_ITEMS else _FIRST_SAMPLE
        self._phases: list[list[tuple[int, int]]] = []

    def __len__(self) -> int:
        return self.weight.size

    def refresh(self, point: np.ndarray, random: np.ndarray, clock: Clock) -> None:
        """Drop the rows without weight, and add for each (r, t) the most violated row of a sample."""
        size, is_large = self.size, self.size > _THREADED_ITEMS
        tag, middle = shuffled(random, size), np.empty((size, size), np.int16)
        bands = {first: np.array([below(random, 2**53)], np.uint64) for first in range(0, size, BAND)}

        packed = room_for_packed(size)
        self.workers.map(lambda first: pack(point, first, packed), list(bands), size > 4 * _THREADED_ITEMS)

        def search(first: int) -> None:
            if not clock.expired:
                scan(packed, tag, first, self.sample, bands[first], middle)

        self.workers.map(search, list(bands), is_large)
        if clock.expired:
            return
        old = _pieces(self.items, self.weight, np.finfo(float).tiny)
        kept = sum(self.workers.map(lambda piece: forget_known(piece.items, piece.weight, middle), old))
        found = self.workers.map(lambda first: listed(middle, first), list(bands), size > 4 * _THREADED_ITEMS)
        count, room = sum(map(len, found)), max(MAX_ROWS - kept, 0)
        if count < _PLENTY * kept or not count:
            self.sample = min(2 * self.sample, size)
        if count > room:
            found = [rows[np.linspace(0, len(rows) - 1, len(rows) * room // count, dtype=int)] for rows in found]
        new = [piece for rows in found for piece in _pieces(rows, np.zeros(len(rows)), 0.0)]
        self._deal(old + new, kept + min(count, room), random)

    def arrange(self, items: np.ndarray, weight: np.ndarray, random: np.ndarray) -> None:
        """Make these the rows of the pool."""
        self._deal(_pieces(items, weight, 0.0), weight.size, random)

    def sweep(self, target: np.ndarray, step_size: float, times: int, clock: Clock) -> None:
        """Give each row's multiplier `times` ascent steps."""
        at_once = times if len(self._phases) == 1 else 1
        for _ in range(0, times, at_once):
            if not clock.expired:
                self._by_phases(lambda variables, weight: sweep_rows(variables, weight, target, step_size, at_once))

    def fractional(self, point: np.ndarray) -> np.ndarray:
        """The rows that carry weight and touch a fractional variable."""
        return self.items[_fractional(self.items, self.weight, point)]

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        self._by_phases(lambda variables, weight: add_rows(variables, weight, reduced, -1.0))
        return float(self.weight.sum())

    def load(self, length: int) -> np.ndarray:
        """For each variable, the weight of the rows that it is in."""
        load = np.zeros(length)
        self._by_phases(lambda variables, weight: add_rows(variables, weight, load, 1.0))
        return load

    def _by_phases(self, work: Callable[[np.ndarray, np.ndarray], object]) -> None:
        """`work` gets the variables and the weights of some rows."""

        def task(run: tuple[int, int]) -> None:
            rows = slice(*run)
            work(
                variables_in(self.items[rows]) if self._variables is None else self._variables[rows], self.weight[rows]
            )

        for phase in self._phases:
            self.workers.map(task, phase)

    def _deal(self, pieces: list[_Piece], rows: int, random: np.ndarray) -> None:
        """Sort about so many rows into tiles, each at a random place in its tile."""
        blocks = 1 if rows < _THREADED_ROWS else 5 + 2 * min(self.size // 250, 14)
        tile_of, phase_ends = _tiles(blocks)
        layout, is_large = (np.arange(self.size) * blocks // self.size, tile_of), rows > _THREADED_ROWS
        counts = np.array(self.workers.map(lambda piece: _tally(*piece, *layout, phase_ends[-1]), pieces, is_large))
        ends = np.concatenate([[0], counts.sum(axis=0).cumsum()])
        starts = ends[:-1] + counts.cumsum(axis=0) - counts
        items, weight = np.empty((ends[-1], 3), np.uint16), np.empty(ends[-1])
        self.workers.map(
            lambda at: _place(*pieces[at], *layout, starts[at], items, weight), range(len(pieces)), is_large
        )
        phases, seed = [ends[first : last + 1] for first, last in pairwise([0, *phase_ends])], below(random, 2**53)
        self.workers.map(lambda edges: _shuffle(items, weight, edges, seed), phases)
        self.items, self.weight, self._phases = items, weight, [self._runs(edges) for edges in phases]
        self._variables = variables_in(items) if weight.size <= _LOOKED_UP_ROWS else None

    def _runs(self, edges: np.ndarray) -> list[tuple[int, int]]:
        """Several tiles make one task, to keep the overhead of threads small."""
        if len(edges) > 2:
            even = np.linspace(edges[0], edges[-1], 2 * self.workers.count + 1)
            edges = np.unique(edges[np.abs(edges[:, None] - even).argmin(axis=0)])
        return sorted(pairwise(edges.tolist()), key=lambda run: run[0] - run[1])


def _pieces(items: np.ndarray, weight: np.ndarray, least: float) -> list[_Piece]:
    return [
        _Piece(items[at : at + _PIECE], weight[at : at + _PIECE], least) for at in range(0, weight.size + 1, _PIECE)
    ]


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
    items: np.ndarray, weight: np.ndarray, point: np.ndarray, random: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`Triangles.refresh` for a kernel, on one band of items. Return the rows' items and weights."""
    size = len(point)
    first, middle = 0 * size, np.empty((size, size), np.int16)  # for a literal, Numba would compile the callees again
    packed = room_for_packed(size)
    pack(point, first, packed)
    scan(packed, shuffled(random, size), first, size, random, middle)
    kept, found = forget_known(items, weight, middle), listed(middle, first)
    merged, merged_weight = np.empty((kept + len(found), 3), np.uint16), np.empty(kept + len(found))
    block_of, tile_of, at = np.zeros(size, np.int64), np.zeros((1, 1, 1), np.int64), np.zeros(1, np.int64)
    _place(items, weight, np.finfo(np.float64).tiny, block_of, tile_of, at, merged, merged_weight)
    _place(found, np.zeros(len(found)), 0.0, block_of, tile_of, at, merged, merged_weight)
    _shuffle(merged, merged_weight, np.array([first, at[0]]), below(random, 2**53 + first))
    return merged, merged_weight


@kernel
def _tally(
    items: np.ndarray, weight: np.ndarray, least: float, block_of: np.ndarray, tile_of: np.ndarray, tiles: int
) -> np.ndarray:
    if tiles == 1:
        return np.full(1, np.count_nonzero(weight >= least))
    counts = np.zeros(tiles, np.int64)
    for row in range(weight.size):
        tile = tile_of[block_of[items[row, 0]], block_of[items[row, 1]], block_of[items[row, 2]]]
        counts[tile] += weight[row] >= least
    return counts


@kernel
def _place(
    items: np.ndarray,
    weight: np.ndarray,
    least: float,
    block_of: np.ndarray,
    tile_of: np.ndarray,
    filled: np.ndarray,
    dealt: np.ndarray,
    dealt_weight: np.ndarray,
) -> None:
    for row in range(weight.size):
        if weight[row] >= least:
            tile = tile_of[block_of[items[row, 0]], block_of[items[row, 1]], block_of[items[row, 2]]]
            at = filled[tile]
            filled[tile] += 1
            dealt[at, 0], dealt[at, 1], dealt[at, 2] = items[row, 0], items[row, 1], items[row, 2]
            dealt_weight[at] = weight[row]


@kernel
def _shuffle(items: np.ndarray, weight: np.ndarray, edges: np.ndarray, seed: int) -> None:
    random = np.empty(1, np.uint64)
    random[0] = mixed(edges[0], 0x9E3779B97F4A7C15, seed)
    for tile in range(edges.size - 1):
        for at in range(edges[tile + 1] - 1, edges[tile], -1):
            other = edges[tile] + below(random, at - edges[tile] + 1)
            for role in range(3):
                items[at, role], items[other, role] = items[other, role], items[at, role]
            weight[at], weight[other] = weight[other], weight[at]


@kernel
def variables_in(items: np.ndarray) -> np.ndarray:
    """Each row's x_rs, x_st and x_rt."""
    variables = np.empty((len(items), 3), np.uint32)
    for row in range(len(items)):
        r, s, t = np.int64(items[row, 0]), np.int64(items[row, 1]), np.int64(items[row, 2])
        variables[row, 0], variables[row, 1], variables[row, 2] = variable(r, s), variable(s, t), variable(r, t)
    return variables


@kernel
def sweep_rows(variables: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float, times: int) -> None:
    flip, stride, lead, last = np.uint32(1), 0.55 / step_size, np.uint64(16), np.uint64(max(weight.size - 1, 0))
    for _ in range(times):
        for row in range(np.uint64(weight.size)):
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
def add_rows(variables: np.ndarray, weight: np.ndarray, vector: np.ndarray, direct: float) -> None:
    """Add each row's weight to its x_rs and x_st, and `direct` times as much to its x_rt."""
    for row in range(weight.size):
        vector[variables[row, 0]] += weight[row]
        vector[variables[row, 1]] += weight[row]
        vector[variables[row, 2]] += direct * weight[row]


@kernel
def _fractional(items: np.ndarray, weight: np.ndarray, point: np.ndarray) -> np.ndarray:
    marked = np.empty(weight.size, np.bool_)
    for row in range(weight.size):
        r, s, t = items[row, 0], items[row, 1], items[row, 2]
        marked[row] = weight[row] > 0 and min(abs(point[r, s] - 0.5), abs(point[r, t] - 0.5)) < 0.48
    return marked
