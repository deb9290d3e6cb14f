"""Valid inequalities on a few items, as arrays for the kernels."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .inequalities import inequalities


class Templates(NamedTuple):
    """Template t says: the sum of `coefficient[t, i, j]` · x_ij over its `roles[t]` items is at most `limit[t]`.

    `terms[term_start[t] : term_start[t + 1]]` lists its pairs as (i, j, coefficient of x_ij, coefficient of x_ji).
    `factors` repeats those coefficients as floats, and `stride` is the step of an ascent. A template that
    `is_strict` is an inequality of strict orders, with opposite coefficients for x_ij and x_ji.
    """

    coefficient: np.ndarray
    roles: np.ndarray
    limit: np.ndarray
    terms: np.ndarray
    term_start: np.ndarray
    factors: np.ndarray
    stride: np.ndarray
    is_strict: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[tuple[np.ndarray, int]]) -> "Templates":
        width = max(len(matrix) for matrix, _ in rows)
        coefficient = np.array([np.pad(matrix, (0, width - len(matrix))) for matrix, _ in rows], np.float32)
        pairs = [
            [(i, j, matrix[i, j], matrix[j, i]) for i, j in np.argwhere(np.triu(abs(matrix) + abs(matrix.T)))]
            for matrix, _ in rows
        ]
        terms = np.array([term for template in pairs for term in template], np.int64)
        return cls(
            coefficient,
            np.array([len(matrix) for matrix, _ in rows]),
            np.array([limit for _, limit in rows], np.float64),
            terms,
            np.cumsum([0, *map(len, pairs)]),
            terms[:, 2:].astype(np.float64),
            1.65 / (coefficient.astype(np.float64) ** 2).sum(axis=(1, 2)),
            np.array([np.array_equal(matrix, -matrix.T) for matrix, _ in rows]),
        )


@cache
def catalogue() -> Templates:
    """The templates that the dual method separates."""
    templates = Templates.of(inequalities())
    for array in templates:
        array.setflags(write=False)
    return templates
