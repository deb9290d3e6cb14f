"""Restate a user's inequality so that a solver which computes in floats cuts off no point that meets it.

A solver goes wrong where a row's factors differ by many powers of ten. It gets a row without that defect, which may
let too much through, and its answers are then checked against the row itself.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from .user_rows import Inequality, Key

_WIDEST_RATIO = 2**17  # between the largest and the smallest factor of a row
_UNNOTICED = 1e-9  # of the largest factor; the solver's own tolerance covers so small an allowance
_LARGEST_LIMIT = 1e15  # beside factors near 1; solvers take much larger numbers for infinity


class Range(NamedTuple):
    """The values that a variable may take. An open end is an infinite float."""

    low: float
    high: float
    is_whole: bool


BINARY = Range(0, 1, True)


class SolverRow(NamedTuple):
    """Σ factor · variable ≤ `limit`."""

    factors: dict[Key, float]
    limit: float


def for_solver(side: Inequality, ranges: Mapping[Key, Range]) -> SolverRow | None:
    """A well-scaled row that every point of the inequality meets, or None if no such row says anything.

    Variables without an entry in `ranges` are binary.
    """
    factors = {key: Fraction(term.factor) for key, term in side.terms.items() if term.factor}
    ranges = {key: ranges.get(key, BINARY) for key in side.terms}
    allowance = side.allowance + Fraction(
        math.fsum(term.allowance * _largest_end(ranges[key]) for key, term in side.terms.items())
    )
    most = _extreme_sum(factors, ranges, largest=True)
    if most is not None and most <= side.limit + side.allowance:
        return None
    limit = side.limit if most is None else _shrink_big_factors(factors, ranges, side.limit, most)
    if not factors:
        return None if limit + allowance >= 0 else SolverRow({}, -1.0)
    largest = max(map(abs, factors.values()))
    scale = Fraction(2) ** (largest.numerator.bit_length() - largest.denominator.bit_length())
    if all(ranges[key].is_whole and math.isfinite(ranges[key].low) for key in factors):
        return _in_whole_numbers(factors, ranges, limit + allowance, scale / _WIDEST_RATIO)
    tiny = {key: factor for key, factor in factors.items() if abs(factor) * _WIDEST_RATIO < scale}
    if (least := _extreme_sum(tiny, ranges, largest=False)) is None:
        return None
    limit += (allowance if allowance > _UNNOTICED * scale else 0) - least
    return _row({key: factor / scale for key, factor in factors.items() if key not in tiny}, limit / scale)


def _largest_end(values: Range) -> float:
    return max((abs(end) for end in (values.low, values.high) if math.isfinite(end)), default=0.0)


def _extreme_sum(factors: dict[Key, Fraction], ranges: Mapping[Key, Range], largest: bool) -> Fraction | None:
    """The largest or the least value of Σ factor · variable, or None if it has no such bound."""
    total = Fraction(0)
    for key, factor in factors.items():
        end = ranges[key].high if (factor > 0) == largest else ranges[key].low
        if not math.isfinite(end):
            return None
        total += factor * Fraction(end)
    return total


def _shrink_big_factors(
    factors: dict[Key, Fraction], ranges: Mapping[Key, Range], limit: Fraction, most: Fraction
) -> Fraction:
    """Cut each binary variable's "big M" down to what switches the row off, and return the new limit."""
    excess = most - limit
    for key, factor in factors.items():
        if ranges[key] == BINARY and abs(factor) > excess:
            factors[key] = excess if factor > 0 else -excess
            limit -= max(factor - excess, Fraction(0))
    return limit


def _in_whole_numbers(
    factors: dict[Key, Fraction], ranges: Mapping[Key, Range], limit: Fraction, unit: Fraction
) -> SolverRow | None:
    """Round a row of integer variables down to multiples of `unit`, so that no point misses it only narrowly."""
    whole: dict[Key, int] = {}
    for key, factor in factors.items():
        whole[key], remainder = divmod(factor, unit)
        limit -= remainder * Fraction(ranges[key].low)
    divisor = math.gcd(*whole.values())
    reduced = {key: Fraction(factor, divisor) for key, factor in whole.items() if factor}
    return _row(reduced, Fraction(limit // (unit * divisor)))


def _row(factors: dict[Key, Fraction], limit: Fraction) -> SolverRow | None:
    if limit > _LARGEST_LIMIT:
        return None
    return SolverRow(
        {key: float(factor) for key, factor in factors.items()}, float(max(limit, Fraction(-_LARGEST_LIMIT)))
    )
