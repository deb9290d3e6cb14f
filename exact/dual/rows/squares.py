"""Rows that are sums of squares. They bound large, noisy buckets, where small rows would be needed by the million.

Let t_rs = x_rs + x_sr − 1, which is 1 for tied items, and t_rr = 1. For any vector v, Σ v_r v_s t_rs is the sum over
the buckets of (Σ v_r)², so it is not negative. All such rows on a *block* of items have one multiplier together: the
positive semidefinite matrix Z = V Vᵀ. An ascent step moves Z against t, and drops its negative eigenvalues.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....runtime.blas import one_blas_thread
from ....runtime.clock import Clock
from ....runtime.jit import kernel
from ....runtime.memory import require_memory
from ....runtime.workers import Workers
from ..pairs import project, variable

_BLOCK = 1250  # the most items in a block; a step takes their cube, and items far apart in the order are rarely tied
_PRECISE_ITEMS = 500  # larger blocks take their eigenvalues in single precision; any V gives a valid bound
_OVERSHOOT = 1.5  # an ascent step, as a multiple of the step that would just meet the rows

_DIGITS = 19  # binary digits that V keeps below the square root of the costs' scale
_LARGEST = 2**26  # the largest entry of V, in whole units

_BYTES_PER_ENTRY = 30  # for each entry of a block's matrix
_LIBRARY_BYTES = 100_000_000  # for the linear algebra library's buffers, whose lack would end the process

# The work of a block's step, in seconds of a reference machine.
_ENTRY_WORK = 1e-7  # for each entry of its matrix
_DECOMPOSITION_WORK = 1.5e-10  # times the cube of its items


class Square(NamedTuple):
    """A block's multiplier. V is `vectors` times `unit`: whole numbers, so that a certificate holds it exactly."""

    items: np.ndarray
    vectors: np.ndarray
    unit: float


class Squares:
    """The pool of the sums of squares, on blocks of items that are adjacent in an order.

    A *sheet* is a partition of the items into blocks. If one block cannot hold all items, there are two sheets, shifted
    against each other by half a block. The blocks of a sheet share no variable, so they are swept in parallel.
    """

    def __init__(self, bucket_of: np.ndarray, scale: float, workers: Workers) -> None:
        size = bucket_of.size
        sequence = np.argsort(bucket_of, kind="stable")
        require_memory(_LIBRARY_BYTES + 2 * _BYTES_PER_ENTRY * size * min(size, _BLOCK), "the sums of squares")
        self.workers = workers
        unit = 2.0 ** (round(math.log2(scale) / 2) - _DIGITS)
        halves = 2 * math.ceil(size / _BLOCK)
        edges = (np.arange(halves + 1) * size // halves).tolist()
        self._sheets: list[range] = []
        self.squares: list[Square] = []
        sheet_borders = [edges[::2]]
        if halves > 2:
            sheet_borders.append([0, *edges[1::2], size])
        for borders in sheet_borders:
            self._sheets.append(range(len(self.squares), len(self.squares) + len(borders) - 1))
            for first, end in pairwise(borders):
                self.squares.append(Square(sequence[first:end], np.zeros((end - first, 0), np.int32), unit))
        self.arrange(())

    @property
    def sweep_work(self) -> float:
        """What a sweep costs, in seconds of a reference machine."""
        sizes = [square.items.size for square in self.squares]
        return sum(_ENTRY_WORK * size**2 + _DECOMPOSITION_WORK * size**3 for size in sizes)

    def arrange(self, squares: tuple[Square, ...]) -> None:
        """Go on from earlier multipliers, or from 0 if they date from before this pool and so are empty."""
        self.squares = list(squares) or [square._replace(vectors=square.vectors[:, :0]) for square in self.squares]
        with one_blas_thread():
            self._matrices = [_matrix_of(square) for square in self.squares]

    def sweep(self, target: np.ndarray, step_size: float, clock: Clock) -> None:
        """Give each block's multiplier one ascent step."""

        def step(index: int) -> None:
            if clock.expired:
                return
            square = self.squares[index]
            old = self._matrices[index]
            moved = np.empty_like(old, np.float64 if square.items.size <= _PRECISE_ITEMS else np.float32)
            _move_against_ties(square.items, target, old, _OVERSHOOT / (4 * step_size), moved)
            self.squares[index] = square._replace(vectors=_positive_part(moved, square.unit))
            self._matrices[index] = _matrix_of(self.squares[index])
            change = np.subtract(self._matrices[index], old, out=old)
            _add_to_pairs(square.items, change, 2 * step_size, target)

        with one_blas_thread():
            for sheet in self._sheets:
                self.workers.map(step, sorted(sheet, key=lambda index: -self.squares[index].items.size))

    def add_to(self, reduced: np.ndarray) -> tuple[float, float]:
        """Add Aᵀy to the costs. Return b · y, and the magnitude of all terms, on which rounding depends."""
        limit = 0.0
        magnitude = 0.0
        for square, matrix in zip(self.squares, self._matrices, strict=True):
            _add_to_pairs(square.items, matrix, -2.0, reduced)
            limit += 2 * float(matrix.trace()) - float(matrix.sum())
            magnitude += square.items.size * float(matrix.trace())
        return limit, magnitude


def _matrix_of(square: Square) -> np.ndarray:
    """Return a block's multiplier Z = V Vᵀ."""
    vectors = square.vectors * square.unit
    return vectors @ vectors.T


@kernel
def _move_against_ties(items: np.ndarray, target: np.ndarray, old: np.ndarray, step: float, moved: np.ndarray) -> None:
    """Write Z − `step` · t into `moved`, where Z is `old` and t tells how far the current point ties each pair."""
    for i in range(items.size):
        moved[i, i] = old[i, i] - step
        for j in range(i):
            at = variable(items[i], items[j])
            tied = project(target[at], target[at ^ 1]) + project(target[at ^ 1], target[at]) - 1
            moved[i, j] = moved[j, i] = old[i, j] - step * tied


@kernel
def _positive_part(matrix: np.ndarray, unit: float) -> np.ndarray:
    """Drop a symmetric matrix's negative eigenvalues, and return the factor V of the rest in whole units.

    This is a kernel because NumPy has no single precision for the decomposition, and SciPy keeps the GIL.
    """
    values, vectors = np.linalg.eigh(matrix)
    first = np.searchsorted(values, unit**2)
    whole = np.empty((values.size, values.size - first), np.int32)
    for column in range(first, values.size):
        length = np.sqrt(values[column]) / unit
        for row in range(values.size):
            whole[row, column - first] = min(max(np.rint(vectors[row, column] * length), -_LARGEST), _LARGEST)
    return whole


@kernel
def _add_to_pairs(items: np.ndarray, matrix: np.ndarray, factor: float, vector: np.ndarray) -> None:
    """Add `factor` times each pair's entry of a block's matrix to both of the pair's variables in `vector`."""
    for i in range(items.size):
        for j in range(i):
            at = variable(items[i], items[j])
            vector[at] += factor * matrix[i, j]
            vector[at ^ 1] += factor * matrix[i, j]
