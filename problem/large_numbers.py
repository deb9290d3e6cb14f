"""Whole numbers above 2⁵³, which floating point rounds. None of them may change unnoticed."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np

from ..runtime.errors import InputError

LARGEST_EXACT = 2**53  # up to here, every whole number is a float


def lost_in_floats(given: Any, floats: np.ndarray) -> np.ndarray:
    """What each whole number among the `given` ones exceeds its float by. All must fit into 64 bits."""
    lost = np.zeros(floats.shape, np.int64)
    for index, number in _large_whole_numbers(given, floats):
        lost.flat[index] = number - int(floats.flat[index])
    return lost


def refuse_merged(given: Any, converted: np.ndarray, what: str) -> None:
    """Raise InputError if two different whole numbers among the `given` ones are the same float.

    `converted` is the same input as an array of numbers.
    """
    by_float: dict[float, int] = {}
    for _, number in _large_whole_numbers(given, converted):
        if (other := by_float.setdefault(float(number), number)) != number:
            raise InputError(too_close(what, other, number))


def too_close(what: str, first: object, second: object) -> str:
    """Word the error for two numbers that are the same float."""
    return f"{what} {first} and {second} are too large to be told apart; subtract a common amount from all"


def _large_whole_numbers(given: Any, converted: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yield the flat index and the exact value of each whole number that a float may not hold."""
    if not converted.size or (isinstance(given, np.ndarray) and given.dtype.kind == "f"):
        return
    highest = float(np.fmax.reduce(converted, axis=None))
    lowest = float(np.fmin.reduce(converted, axis=None))
    if not max(highest, -lowest) >= LARGEST_EXACT:
        return
    # A DataFrame would otherwise turn all its columns into floats first, if one of them is.
    exact = np.asarray(given.astype(object) if hasattr(given, "astype") else given, object).ravel()
    for index in np.flatnonzero((converted >= LARGEST_EXACT) | (converted <= -LARGEST_EXACT)).tolist():
        number = exact[index]
        if isinstance(number, Integral) or getattr(number, "denominator", None) == 1 or _is_digits(number):
            yield index, int(number)


def _is_digits(number: Any) -> bool:
    """Whether text, or a Decimal, is written as a whole number."""
    return not isinstance(number, float) and str(number).strip().lstrip("+-").isdecimal()
