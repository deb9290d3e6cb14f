"""Valid inequalities on a few items, as arrays for the kernels."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .inequalities import inequalities

_OVERSHOOT = 1.65  # an ascent step, as a multiple of the step that would just meet the row


class Templates(NamedTuple):
    """Inequalities on roles, which items can fill. Template t says: Σ `coefficient[t, i, j]` · x_ij ≤ `limit[t]`.

    Attributes
    ----------
    coefficient, limit
        Each template's matrix, padded with zeros to the largest, and its right side.
    roles
        The number of items in each template.
    terms, term_start
        `terms[term_start[t] : term_start[t + 1]]` lists template t's pairs, each as i, j and the coefficients of
        x_ij and x_ji.
    factors
        Those two coefficients of each term, as floats.
    stride
        Each template's ascent step for a unit of violation, times the step size.
    is_strict
        Whether a template comes from strict orders, and so has opposite coefficients for x_ij and x_ji.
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
    def of(cls, rows: Sequence[tuple[np.ndarray, int]]) -> Templates:
        """Build the arrays from inequalities that are given as (matrix, limit)."""
        width = max(len(matrix) for matrix, _ in rows)
        coefficient = np.array([np.pad(matrix, (0, width - len(matrix))) for matrix, _ in rows], np.float32)
        terms_by_template = [_terms_of(matrix) for matrix, _ in rows]
        terms = np.array([term for template in terms_by_template for term in template], np.int64)
        return cls(
            coefficient=coefficient,
            roles=np.array([len(matrix) for matrix, _ in rows]),
            limit=np.array([limit for _, limit in rows], np.float64),
            terms=terms,
            term_start=np.cumsum([0, *map(len, terms_by_template)]),
            factors=terms[:, 2:].astype(np.float64),
            stride=_OVERSHOOT / (coefficient.astype(np.float64) ** 2).sum(axis=(1, 2)),
            is_strict=np.array([np.array_equal(matrix, -matrix.T) for matrix, _ in rows]),
        )


def _terms_of(matrix: np.ndarray) -> list[tuple[int, int, int, int]]:
    """List the pairs i < j that an inequality uses, each with the coefficients of x_ij and x_ji."""
    used = np.argwhere(np.triu(abs(matrix) + abs(matrix.T)))
    return [(i, j, matrix[i, j], matrix[j, i]) for i, j in used]


@cache
def catalogue() -> Templates:
    """Return the templates that the dual method separates. All solves share them, so they are read-only."""
    templates = Templates.of(inequalities())
    for array in templates:
        array.setflags(write=False)
    return templates
