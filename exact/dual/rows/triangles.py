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

MAX_ROWS = 20_000_000  # in the pool
_LOOKED_UP_ROWS = 4_000_000  # for more rows, the variables' indices are not kept, as that would double their memory

_STEP = 0.55  # a multiplier's ascent step for each unit of violation, times the step size
_PREFETCH_ROWS = 16  # how far ahead of a sweep the variables are loaded into the cache
_FRACTIONAL = 0.48  # a variable is fractional if it is nearer than this to ½

# Separation tries only a sample of middle items. That is cheaper than trying all, and better: the best of all would be
# the same few items for many rows, which then get in each other's way.
_SAMPLED_ITEMS = 250  # up to so many items, all are tried
_FIRST_SAMPLE = 64  # middle items in the sample at first
_FEWEST_NEW_SHARE = 0.1  # new rows for each one that is kept; with fewer, the sample doubles

# Threads pay only on large inputs. The result does not depend on their number.
_THREADED_ROWS = 40_000  # from so many rows on, the pool is split into tiles
_THREADED_ITEMS = 120  # above so many items, the scan for violated rows uses threads
_THREADED_COPY_ITEMS = 4 * _THREADED_ITEMS  # and so do the cheaper steps before and after it
_PIECE_ROWS = 500_000  # rows that one task sorts into tiles
_RUNS_PER_THREAD = 2  # tasks for each thread in a phase
_FEWEST_BLOCKS = 5  # blocks of items in a pool that has tiles
_ITEMS_PER_BLOCK_STEP = 250  # each so many items add two blocks
_MOST_BLOCK_STEPS = 14  # at most so many times


class _Piece(NamedTuple):
    """A task's share of the rows on their way into the pool. Those with a multiplier below `least` stay out."""

    items: np.ndarray
    weight: np.ndarray
    least: float


class Triangles:
    """The pool of transitivity rows, stored tile by tile and in random sequence within a tile.

    Attributes
    ----------
    items, weight
        The items (r, s, t) of each row, and its Lagrange multiplier, which is never negative.
    sample
        About how many middle items s the separation tries for each (r, t).
    """

    def __init__(self, size: int, workers: Workers) -> None:
        self.size = size
        self.workers = workers
        self.items = np.empty((0, 3), np.uint16)
        self.weight = np.empty(0)
        self._variables: np.ndarray | None = None
        self.sample = size if size <= _SAMPLED_ITEMS else _FIRST_SAMPLE
        self._phases: list[list[tuple[int, int]]] = []  # for each phase, the ranges of rows that make its tasks

    def __len__(self) -> int:
        return self.weight.size

    def refresh(self, point: np.ndarray, random: np.ndarray, clock: Clock) -> None:
        """Drop the inactive rows, and add for each (r, t) the most violated row of a sample."""
        size = self.size
        is_large = size > _THREADED_ITEMS
        is_very_large = size > _THREADED_COPY_ITEMS
        tag = shuffled(random, size)
        middle = np.empty((size, size), np.int16)
        # Each band has a generator of its own, so that the threads' timing does not matter.
        bands = {first: np.array([below(random, 2**53)], np.uint64) for first in range(0, size, BAND)}

        packed = room_for_packed(size)
        self.workers.map(lambda first: pack(point, first, packed), list(bands), is_very_large)

        def search(first: int) -> None:
            if not clock.expired:
                scan(packed, tag, first, self.sample, bands[first], middle)

        self.workers.map(search, list(bands), is_large)
        if clock.expired:
            return
        old = _pieces(self.items, self.weight, np.finfo(float).tiny)
        kept = sum(self.workers.map(lambda piece: forget_known(piece.items, piece.weight, middle), old))
        found = self.workers.map(lambda first: listed(middle, first), list(bands), is_very_large)
        count = sum(map(len, found))
        room = max(MAX_ROWS - kept, 0)
        if count < _FEWEST_NEW_SHARE * kept or not count:
            self.sample = min(2 * self.sample, size)
        if count > room:  # thin out the new rows evenly
            found = [rows[np.linspace(0, len(rows) - 1, len(rows) * room // count, dtype=int)] for rows in found]
        new = [piece for rows in found for piece in _pieces(rows, np.zeros(len(rows)), 0.0)]
        self._store_in_tiles(old + new, kept + min(count, room), random)

    def arrange(self, items: np.ndarray, weight: np.ndarray, random: np.ndarray) -> None:
        """Make these the rows of the pool."""
        self._store_in_tiles(_pieces(items, weight, 0.0), weight.size, random)

    def sweep(self, target: np.ndarray, step_size: float, times: int, clock: Clock) -> None:
        """Give each row's multiplier `times` ascent steps."""
        at_once = times if len(self._phases) == 1 else 1
        for _ in range(0, times, at_once):
            if not clock.expired:
                self._by_phases(lambda variables, weight: sweep_rows(variables, weight, target, step_size, at_once))

    def fractional(self, point: np.ndarray) -> np.ndarray:
        """Return the items of the active rows whose x_rs or x_rt is fractional."""
        return self.items[_fractional(self.items, self.weight, point)]

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        self._by_phases(lambda variables, weight: add_rows(variables, weight, reduced, -1.0))
        return float(self.weight.sum())

    def load(self, length: int) -> np.ndarray:
        """Return for each variable the sum of the multipliers of the rows that it is in."""
        load = np.zeros(length)
        self._by_phases(lambda variables, weight: add_rows(variables, weight, load, 1.0))
        return load

    def _by_phases(self, work: Callable[[np.ndarray, np.ndarray], object]) -> None:
        """Call `work` with the variables and multipliers of each run of rows, in parallel within each phase."""

        def task(run: tuple[int, int]) -> None:
            rows = slice(*run)
            variables = variables_in(self.items[rows]) if self._variables is None else self._variables[rows]
            work(variables, self.weight[rows])

        for phase in self._phases:
            self.workers.map(task, phase)

    def _store_in_tiles(self, pieces: list[_Piece], rows: int, random: np.ndarray) -> None:
        """Sort about so many rows into tiles, each at a random place in its tile."""
        block_steps = min(self.size // _ITEMS_PER_BLOCK_STEP, _MOST_BLOCK_STEPS)
        blocks = 1 if rows < _THREADED_ROWS else _FEWEST_BLOCKS + 2 * block_steps
        block_of = np.arange(self.size) * blocks // self.size
        tile_of, phase_ends = _tiles(blocks)
        is_large = rows > _THREADED_ROWS

        # A counting sort, in which each piece has its own stretch of each tile to fill.
        def count(piece: _Piece) -> np.ndarray:
            return _count_by_tile(*piece, block_of, tile_of, phase_ends[-1])

        counts = np.array(self.workers.map(count, pieces, is_large))
        ends = np.concatenate([[0], counts.sum(axis=0).cumsum()])
        starts = ends[:-1] + counts.cumsum(axis=0) - counts
        items = np.empty((ends[-1], 3), np.uint16)
        weight = np.empty(ends[-1])

        def place(index: int) -> None:
            _place(*pieces[index], block_of, tile_of, starts[index], items, weight)

        self.workers.map(place, range(len(pieces)), is_large)

        phases = [ends[first : last + 1] for first, last in pairwise([0, *phase_ends])]
        seed = below(random, 2**53)
        self.workers.map(lambda edges: _shuffle(items, weight, edges, seed), phases)
        runs = [self._runs(edges) for edges in phases]
        self.items = items
        self.weight = weight
        self._phases = runs
        self._variables = variables_in(items) if weight.size <= _LOOKED_UP_ROWS else None

    def _runs(self, edges: np.ndarray) -> list[tuple[int, int]]:
        """Group a phase's tiles into a few ranges of rows, longest first, to keep the overhead of threads small."""
        if len(edges) > 2:
            even = np.linspace(edges[0], edges[-1], _RUNS_PER_THREAD * self.workers.count + 1)
            edges = np.unique(edges[np.abs(edges[:, None] - even).argmin(axis=0)])
        return sorted(pairwise(edges.tolist()), key=lambda run: run[0] - run[1])


def _pieces(items: np.ndarray, weight: np.ndarray, least: float) -> list[_Piece]:
    """Cut rows into pieces for the threads. There is always one, if only an empty one."""
    parts = [slice(at, at + _PIECE_ROWS) for at in range(0, weight.size + 1, _PIECE_ROWS)]
    return [_Piece(items[part], weight[part], least) for part in parts]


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
    """Do what `Triangles.refresh` does, inside a kernel and for at most `BAND` items.

    Return the items and the multipliers of the new pool.
    """
    size = len(point)
    first = 0 * size  # for a literal 0, Numba would compile the callees again
    middle = np.empty((size, size), np.int16)
    packed = room_for_packed(size)
    pack(point, first, packed)
    scan(packed, shuffled(random, size), first, size, random, middle)
    kept = forget_known(items, weight, middle)
    found = listed(middle, first)
    merged = np.empty((kept + len(found), 3), np.uint16)
    merged_weight = np.empty(kept + len(found))
    block_of = np.zeros(size, np.int64)
    tile_of = np.zeros((1, 1, 1), np.int64)
    at = np.zeros(1, np.int64)
    _place(items, weight, np.finfo(np.float64).tiny, block_of, tile_of, at, merged, merged_weight)
    _place(found, np.zeros(len(found)), 0.0, block_of, tile_of, at, merged, merged_weight)
    _shuffle(merged, merged_weight, np.array([first, at[0]]), below(random, 2**53 + first))
    return merged, merged_weight


@kernel
def _count_by_tile(
    items: np.ndarray, weight: np.ndarray, least: float, block_of: np.ndarray, tile_of: np.ndarray, tiles: int
) -> np.ndarray:
    """Count in each tile the rows with a multiplier of at least `least`."""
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
    placed: np.ndarray,
    placed_weight: np.ndarray,
) -> None:
    """Copy the rows with a multiplier of at least `least` to their tiles, whose next free indices are `filled`."""
    for row in range(weight.size):
        if weight[row] >= least:
            tile = tile_of[block_of[items[row, 0]], block_of[items[row, 1]], block_of[items[row, 2]]]
            at = filled[tile]
            filled[tile] += 1
            placed[at, 0] = items[row, 0]
            placed[at, 1] = items[row, 1]
            placed[at, 2] = items[row, 2]
            placed_weight[at] = weight[row]


@kernel
def _shuffle(items: np.ndarray, weight: np.ndarray, edges: np.ndarray, seed: int) -> None:
    """Shuffle the rows in place within each tile. `edges` holds the tiles' borders."""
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
    """Return the indices of each row's x_rs, x_st and x_rt."""
    variables = np.empty((len(items), 3), np.uint32)
    for row in range(len(items)):
        r = np.int64(items[row, 0])
        s = np.int64(items[row, 1])
        t = np.int64(items[row, 2])
        variables[row, 0] = variable(r, s)
        variables[row, 1] = variable(s, t)
        variables[row, 2] = variable(r, t)
    return variables


@kernel
def sweep_rows(variables: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float, times: int) -> None:
    """Give each row's multiplier an ascent step by its violation, `times` over, and update `target` to match."""
    flip = np.uint32(1)  # turns a variable's index into its partner's
    stride = _STEP / step_size
    lead = np.uint64(_PREFETCH_ROWS)
    last = np.uint64(max(weight.size - 1, 0))
    for _ in range(times):
        for row in range(np.uint64(weight.size)):
            for role in range(3):  # on large instances, waiting for memory is most of the time
                prefetch(target, variables[min(row + lead, last), role])
            rs = variables[row, 0]
            st = variables[row, 1]
            rt = variables[row, 2]
            excess = project(target[rs], target[rs ^ flip]) + project(target[st], target[st ^ flip])
            excess -= 1.0 + project(target[rt], target[rt ^ flip])
            change = max(-weight[row], stride * excess)
            weight[row] += change
            target[rs] -= step_size * change
            target[st] -= step_size * change
            target[rt] += step_size * change


@kernel
def add_rows(variables: np.ndarray, weight: np.ndarray, vector: np.ndarray, direct: float) -> None:
    """Add each row's multiplier to its x_rs and x_st in `vector`, and `direct` times as much to its x_rt."""
    for row in range(weight.size):
        vector[variables[row, 0]] += weight[row]
        vector[variables[row, 1]] += weight[row]
        vector[variables[row, 2]] += direct * weight[row]


@kernel
def _fractional(items: np.ndarray, weight: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Mark the active rows whose x_rs or x_rt is fractional."""
    marked = np.empty(weight.size, np.bool_)
    for row in range(weight.size):
        r = items[row, 0]
        s = items[row, 1]
        t = items[row, 2]
        marked[row] = weight[row] > 0 and min(abs(point[r, s] - 0.5), abs(point[r, t] - 0.5)) < _FRACTIONAL
    return marked
