"""Weights and counts as whole numbers. Only their ratios decide how, so their scale cannot change the matrix."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..runtime.errors import InputError, listing
from .rationals import ExactNumber, denominators, to_fraction

Weights = Sequence[ExactNumber] | np.ndarray

MAX_TOTAL = 10**15  # twice this is still a whole number in floating point
_FEWEST_UNITS = 10**6  # that a pair must rest on, for rounding not to show in its share
_MOST_EXACT = 10_000  # distinct numbers that are worth trying as fractions one by one


class WholeWeights(NamedTuple):
    """`units[k] / vote` is weight k, exactly unless `rounded`."""

    units: np.ndarray
    vote: int | Fraction
    rounded: bool = False

    @property
    def notices(self) -> tuple[str, ...]:
        if not self.rounded:
            return ()
        digits = math.floor(math.log10(self.units.max()))
        return (f"the weights are in no simple ratio, so they were rounded to {digits} digits of the largest",)

    def refuse_lost_pairs(self, wins: np.ndarray, ties: np.ndarray, names: Sequence[str]) -> None:
        """Raise if a pair rests on weights so small that rounding has changed its share."""
        if not self.rounded:
            return
        total = wins + wins.T + ties
        if (lost := (total > 0) & (total < _FEWEST_UNITS)).any():
            first, second = divmod(int(lost.argmax()), len(lost))
            raise InputError(
                f"{names[first]!r} and {names[second]!r} are compared only with weights that are too small beside "
                "the others to be counted; raise those weights or drop them"
            )


def whole_weights(weights: Sequence[Any] | np.ndarray, summed: bool = True) -> WholeWeights:
    """Weights given as numbers or as text such as `1/3`. Unless `summed`, each may be as large as a sum."""
    if isinstance(weights, np.ndarray) and weights.dtype.kind in "iuf":
        values, position, times = np.unique(weights, return_inverse=True, return_counts=True)
        distinct = values.tolist()
    else:
        index: dict[Any, int] = {}
        position = np.array([index.setdefault(weight, len(index)) for weight in weights], np.int64)
        distinct, times = list(index), np.bincount(position, minlength=len(index))
    sizes = np.array([_checked_size(weight) for weight in distinct])
    if negative := [weight for weight, size in zip(distinct, sizes, strict=True) if size < 0]:
        raise InputError(f"weights cannot be negative: {listing(negative)}")
    if not summed:
        times = 3 * (sizes == sizes.max())  # a pair has three counts
    whole = _as_given(distinct, sizes, times) or _by_ratios(sizes, times)
    return whole._replace(units=whole.units[position].reshape(np.shape(weights)))


def _checked_size(weight: Any) -> float:
    if isinstance(weight, float) and math.isfinite(weight):
        return weight
    exact = to_fraction(weight, "a weight")
    if exact and not Fraction(1, 10**300) < abs(exact) < 10**300:
        raise InputError(f"a weight must be 0, or between 1e-300 and 1e300, not {str(weight)[:20]}")
    return float(exact)


def _as_given(distinct: list[Any], sizes: np.ndarray, times: np.ndarray) -> WholeWeights | None:
    """In units of the weights' common denominator, if those stay countable."""
    if len(distinct) <= _MOST_EXACT:
        exact = [to_fraction(weight, "a weight") for weight in distinct]
        vote = math.lcm(*(value.denominator for value in exact))
        units = [value.numerator * (vote // value.denominator) for value in exact]
        total = sum(unit * count for unit, count in zip(units, times.tolist(), strict=True))
        return WholeWeights(np.array(units, np.int64), vote) if total <= MAX_TOTAL else None
    common = _common_denominator(sizes, times)
    return None if common is None else WholeWeights(np.rint(sizes * common).astype(np.int64), common)


def _by_ratios(sizes: np.ndarray, times: np.ndarray) -> WholeWeights:
    """In fractions of the largest weight."""
    ratios, largest = sizes / sizes.max(), Fraction(f"{sizes.max():.15g}")
    common = _common_denominator(ratios, times)
    parts = common or 10 ** math.floor(math.log10(MAX_TOTAL / (ratios @ times)))
    units = np.maximum(np.rint(ratios * parts), sizes > 0).astype(np.int64)
    vote = parts / largest
    return WholeWeights(units, vote.numerator if vote.denominator == 1 else vote, common is None)


def _common_denominator(values: np.ndarray, times: np.ndarray) -> int | None:
    """The least number that makes all values whole and keeps them countable, if they are simple fractions."""
    common, most = 1, MAX_TOTAL / float(values @ times)
    for denominator in np.unique(denominators(values, otherwise=0, relative=True)).tolist():
        common = math.lcm(common, denominator)
        if not 0 < common <= most:
            return None
    return common
