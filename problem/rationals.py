"""Recover the exact fractions that floating-point input stands for."""

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from ..runtime.errors import InputError

ExactNumber = float | Fraction | str  # text such as "1/3"; a float stands for the simple fraction that it rounds

_SIMPLE_DENOMINATOR = 10**6
_FINEST = 10**12
_LARGEST_BINARY = 64  # denominator that is found without a search
_ROWS_AT_ONCE = 32  # of a matrix, so that they stay in the cache
_LARGE = 1e6  # from here on, the last digits of a value come near the 1e-6 that `optimal` promises
_LARGEST = 1e18  # fits in 64 bits
_HARMLESS = 2e-7  # in all, beside the 1e-6 that `optimal` promises


def to_fraction(value: object, what: str) -> Fraction:
    """An exact fraction from a number or from text such as `0.3` or `1/3`."""
    try:
        if isinstance(value, float):
            simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
            return simple if math.isclose(simple, value, rel_tol=1e-15) else Fraction(str(value))
        if len(str(value).lower().partition("e")[2]) <= 3:  # a huge exponent would take minutes to expand
            return Fraction(str(value))
    except ValueError, ZeroDivisionError, OverflowError:
        pass
    raise InputError(f"{what} must be a {'finite ' * isinstance(value, float)}number, not {value!r}")


def exact_range(low: object, high: object, what: str) -> tuple[Fraction | None, Fraction | None]:
    """The ends of a range as fractions. None or an infinity leaves an end open, but not both."""
    least = None if low is None or low == -math.inf else to_fraction(low, f"the lower limit of {what}")
    most = None if high is None or high == math.inf else to_fraction(high, f"the upper limit of {what}")
    if least is None and most is None:
        raise InputError(f"{what} needs a lower or an upper limit")
    if least is not None and most is not None and least > most:
        raise InputError(f"{what} has an empty range, from {as_text(least)} to {as_text(most)}")
    return least, most


def as_text(number: Fraction) -> str:
    """With decimals where up to six are exact, else as a fraction if that is short, else rounded to 17 digits."""
    if abs(number) < _FINEST and (number * _SIMPLE_DENOMINATOR).denominator == 1:
        return f"{float(number):.6f}".rstrip("0").rstrip(".")
    if max(abs(number.numerator), number.denominator) < _FINEST:
        return str(number)
    with localcontext(prec=17):
        return f"{(Decimal(number.numerator) / number.denominator).normalize():g}"


def denominators(values: np.ndarray, otherwise: int = _FINEST, relative: bool = False) -> np.ndarray:
    """For each value, the denominator of the simple fraction that it equals, or `otherwise` if there is none.

    Equal is to the last digits of 1 or of the value, whichever is larger; if `relative`, of the value. The last digits
    of a large value can decide an optimum, so there the fraction must round to the very value.
    """
    result = np.full(values.shape, otherwise, dtype=np.int64)
    flat = np.abs(values).ravel()
    pending = np.arange(flat.size)
    rest, previous, current = flat % 1, np.zeros(flat.size), np.ones(flat.size)
    while pending.size:  # continued fractions, all values at once
        scaled = flat[pending] * current
        allowance = 8e-16 * scaled if relative else 4e-16 * np.maximum(scaled, current)
        found = np.abs(scaled - np.rint(scaled)) <= allowance
        if not relative:
            found &= (flat[pending] < _LARGE) | (np.rint(scaled) / current == flat[pending])
        result.flat[pending[found]] = current[found]
        with np.errstate(all="ignore"):
            term, rest = np.divmod(1 / rest, 1)
            previous, current = current, term * current + previous
        keep = ~found & (current <= _SIMPLE_DENOMINATOR)
        pending, rest, previous, current = pending[keep], rest[keep], previous[keep], current[keep]
    return result


def binary_denominator(matrices: Sequence[np.ndarray]) -> int | None:
    """The least power of two that makes all entries whole, if it is small and so are they.

    Such entries need no search for their fractions, which sorts them and takes many times their memory.
    """
    denominator = 1
    largest = 0.0
    for matrix in matrices:
        for first in range(0, len(matrix), _ROWS_AT_ONCE):
            rows = matrix[first : first + _ROWS_AT_ONCE]
            largest = max(largest, abs(float(rows.max())), abs(float(rows.min())))
            while rows.dtype.kind == "f" and denominator <= _LARGEST_BINARY and not _is_whole(rows * denominator):
                denominator *= 2
            if denominator > _LARGEST_BINARY or not largest * denominator < _FINEST:
                return None
    return denominator


def _is_whole(values: np.ndarray) -> bool:
    return np.array_equal(values, np.rint(values))


def as_fractions(values: np.ndarray, what: str) -> tuple[np.ndarray, np.ndarray]:
    """Numerators and denominators. One denominator serves all values, unless that would change a sum of them."""
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return values.astype(np.int64), np.ones(values.shape, np.int64)
    if not 1e-6 <= (largest := float(sizes.max())) <= _LARGEST:
        raise InputError(f"{what} must be finite, with the largest between 1e-6 and 1e18; rescale them")
    distinct, position = np.unique(values.ravel(), return_inverse=True)
    own, common = denominators(distinct, otherwise=0), 1
    decimal = 10 ** max(12 - math.floor(math.log10(largest)), 0)  # keeps 13 digits of the largest
    for denominator in np.unique(own).tolist():
        common = min(math.lcm(common, denominator), 2**63)
    rounded = np.rint(values * decimal)
    harmless = np.abs(rounded / decimal - values).sum() <= _HARMLESS * min(1.0, float(np.median(sizes)))
    simple = 0 < common <= decimal or (0 < common * largest <= 2 * _LARGEST and common < 2**62 and not harmless)
    if simple:
        units = np.rint(distinct * own).astype(np.int64) * (common // own)
        return units[position].reshape(values.shape), np.full(values.shape, common)
    if harmless:
        return rounded.astype(np.int64), np.full(values.shape, decimal)
    bits = np.clip(53 - np.frexp(values)[1], 0, 61).astype(np.int64)  # a float is a binary fraction
    return np.rint(np.ldexp(values, bits)).astype(np.int64), np.int64(1) << bits
