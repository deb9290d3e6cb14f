"""A linear row on x in the form that all solving code takes: small whole coefficients, and an upper limit."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..runtime.memory import require_memory

_LARGEST = 2**24  # coefficient; single precision holds it exactly
_BYTES_PER_TERM = 100  # in the rules, the heuristics and the dual method together


class Sum(NamedTuple):
    """Σ `factors[k]` · x[`first[k]`, `second[k]`], with whole factors and no variable twice."""

    first: np.ndarray
    second: np.ndarray
    factors: np.ndarray

    @classmethod
    def over_pairs(cls, first: Any, second: Any, forward: Any, backward: Any) -> Sum:
        """`forward` times x_rs and `backward` times x_sr, for each pair (r, s). Arguments are broadcast."""
        first, second, forward, backward = map(np.ravel, np.broadcast_arrays(first, second, forward, backward))
        return cls(*map(np.concatenate, ([first, second], [second, first], [forward, backward])))

    @classmethod
    def ties_of(cls, item: int, size: int) -> Sum:
        """Each other item adds 1, or 2 if it is tied with this one."""
        return cls.over_pairs(item, np.delete(np.arange(size), item), 1, 1)

    @property
    def least(self) -> int:
        return int(np.minimum(self.factors, 0).sum())

    @property
    def most(self) -> int:
        return int(np.maximum(self.factors, 0).sum())

    def negated(self) -> Sum:
        return self._replace(factors=-self.factors)


class Row(NamedTuple):
    """`terms` ≤ `limit`. A certificate's checker makes the same row again from the `statement`.

    Attributes
    ----------
    exact_terms, exact_limit
        The row without any rounding that changes its meaning. For most rows these are `terms` and `limit` themselves.
    """

    terms: Sum
    limit: int
    statement: dict[str, Any]
    exact_terms: Sum
    exact_limit: int

    @classmethod
    def of(cls, terms: Sum, limit: Fraction | int, statement: dict[str, Any]) -> Row:
        """Divide, and round down both sides, which cuts off no order.

        That is exact if the divisor is common to all factors. Where they are too large for that, the row may let
        through orders that barely break the constraint, and only the constraint's own check refuses those.
        """
        common = max(int(np.gcd.reduce(terms.factors)), 1) if terms.factors.size else 1
        coarsening = max(-(-int(np.abs(terms.factors).max(initial=0)) // (common * _LARGEST)), 1)
        divisor = common * coarsening
        small = _divided(terms, divisor, np.int64)
        exact = small if coarsening == 1 else _divided(terms, common, object)
        stated = statement | {"divisor": divisor}
        return cls(small, Fraction(limit) // divisor, stated, exact, Fraction(limit) // common)

    def meaning(self) -> tuple[object, ...]:
        """Equal for rows that differ only in the sequence of their terms, or by a common factor."""
        sequence = np.lexsort(self.exact_terms[:2])
        first, second, factors = (array[sequence] for array in self.exact_terms)
        return self.exact_limit, first.tobytes(), second.tobytes(), tuple(factors.tolist())


def _divided(terms: Sum, divisor: int, dtype: type) -> Sum:
    """Round each quotient down, and drop the terms that become 0."""
    factors = (terms.factors // divisor).astype(dtype)
    used = factors != 0
    return Sum(terms.first[used].astype(np.int32), terms.second[used].astype(np.int32), factors[used])


def require_terms(count: float, what: object) -> None:
    require_memory(_BYTES_PER_TERM * count, str(what))
