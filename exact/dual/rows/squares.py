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

_BLOCK = 1250  # items; a step takes their cube, and items far apart in the order are rarely tied
_PRECISE_ITEMS = 500  # larger blocks take their eigenvalues in single precision; any V gives a valid bound
_OVERSHOOT = 1.5  # times the step that would just meet the rows
_DIGITS, _LARGEST = 19, 2**26  # binary digits of V below the costs' scale, and its largest whole entry
_BYTES_PER_ENTRY = 30  # of a block
_LIBRARY_BYTES = 100_000_000  # its buffers, whose lack would end the process


class Square(NamedTuple):
    """A block's multiplier. V is `vectors` times `unit`: whole numbers, so that a certificate holds it exactly."""

    items: np.ndarray
    vectors: np.ndarray
    unit: float


class Squares:
    """Blocks of items that are adjacent in an order, in two *sheets* that overlap by half a block."""

    def __init__(self, bucket_of: np.ndarray, scale: float, workers: Workers) -> None:
        size, sequence = bucket_of.size, np.argsort(bucket_of, kind="stable")
        require_memory(_LIBRARY_BYTES + 2 * _BYTES_PER_ENTRY * size * min(size, _BLOCK), "the sums of squares")
        self.workers, unit = workers, 2.0 ** (round(math.log2(scale) / 2) - _DIGITS)
        halves = 2 * math.ceil(size / _BLOCK)
        edges = (np.arange(halves + 1) * size // halves).tolist()
        self._sheets: list[range] = []
        self.squares: list[Square] = []
        for cuts in (edges[::2], [0, *edges[1::2], size])[: 1 + (halves > 2)]:
            self._sheets.append(range(len(self.squares), len(self.squares) + len(cuts) - 1))
            for first, end in pairwise(cuts):
                self.squares.append(Square(sequence[first:end], np.zeros((end - first, 0), np.int32), unit))
        self.arrange(())

    @property
    def sweep_work(self) -> float:
        """In seconds of a reference machine."""
        return sum(1e-7 * square.items.size**2 + 1.5e-10 * square.items.size**3 for square in self.squares)

    def arrange(self, squares: tuple[Square, ...]) -> None:
        """Go on from earlier multipliers. There are none from before the pool was made."""
        self.squares = list(squares) or [square._replace(vectors=square.vectors[:, :0]) for square in self.squares]
        with one_blas_thread():
            self._matrices = [_matrix_of(square) for square in self.squares]

    def sweep(self, target: np.ndarray, step_size: float, clock: Clock) -> None:
        """Give each block's multiplier one ascent step."""

        def step(index: int) -> None:
            if clock.expired:
                return
            square, old = self.squares[index], self._matrices[index]
            moved = np.empty_like(old, np.float64 if square.items.size <= _PRECISE_ITEMS else np.float32)
            _move_against_ties(square.items, target, old, _OVERSHOOT / (4 * step_size), moved)
            self.squares[index] = square._replace(vectors=_positive_part(moved, square.unit))
            self._matrices[index] = _matrix_of(self.squares[index])
            _add_to_pairs(square.items, np.subtract(self._matrices[index], old, out=old), 2 * step_size, target)

        with one_blas_thread():
            for sheet in self._sheets:
                self.workers.map(step, sorted(sheet, key=lambda index: -self.squares[index].items.size))

    def add_to(self, reduced: np.ndarray) -> tuple[float, float]:
        """Add Aᵀy to the costs. Return b · y, and the size of all terms, on which rounding depends."""
        limit = size = 0.0
        for square, matrix in zip(self.squares, self._matrices, strict=True):
            _add_to_pairs(square.items, matrix, -2.0, reduced)
            limit += 2 * float(matrix.trace()) - float(matrix.sum())
            size += square.items.size * float(matrix.trace())
        return limit, size


def _matrix_of(square: Square) -> np.ndarray:
    vectors = square.vectors * square.unit
    return vectors @ vectors.T


@kernel
def _move_against_ties(items: np.ndarray, target: np.ndarray, old: np.ndarray, step: float, moved: np.ndarray) -> None:
    for i in range(items.size):
        moved[i, i] = old[i, i] - step
        for j in range(i):
            at = variable(items[i], items[j])
            tied = project(target[at], target[at ^ 1]) + project(target[at ^ 1], target[at]) - 1
            moved[i, j] = moved[j, i] = old[i, j] - step * tied


@kernel
def _positive_part(matrix: np.ndarray, unit: float) -> np.ndarray:
    """V in whole units. It is a kernel as NumPy has no single precision for this, and SciPy keeps the GIL."""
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
    for i in range(items.size):
        for j in range(i):
            at = variable(items[i], items[j])
            vector[at] += factor * matrix[i, j]
            vector[at ^ 1] += factor * matrix[i, j]
