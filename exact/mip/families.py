"""The variables of the formulations, and their values in an order. Indices count from 0 here."""

from collections.abc import Callable
from typing import NamedTuple


class Family(NamedTuple):
    """`value(bucket_of, *index)` is a variable's value in an order."""

    indices: int
    value: Callable[..., float]
    is_binary: bool = True


def _is_not_after(bucket_of: list[int], r: int, s: int) -> bool:
    return bucket_of[r] <= bucket_of[s]


def _is_in_bucket(bucket_of: list[int], r: int, u: int) -> bool:
    return bucket_of[r] == u


def _is_after_bucket(bucket_of: list[int], r: int, u: int) -> bool:
    return bucket_of[r] > u


def _is_in_tail(bucket_of: list[int], r: int) -> bool:
    return bucket_of[r] == max(bucket_of)


def _represents(bucket_of: list[int], r: int) -> bool:
    return bucket_of[r] not in bucket_of[r + 1 :]


def _is_represented_by(bucket_of: list[int], r: int, s: int) -> bool:
    return bucket_of[r] == bucket_of[s] and _represents(bucket_of, s)


def deviation(matrix: list[list[float]], bucket_of: list[int], r: int, s: int) -> float:
    """The paper's d_rs: the distance between the order's entry and that of the pair order matrix."""
    return abs((bucket_of[r] < bucket_of[s]) + (bucket_of[r] == bucket_of[s]) / 2 - matrix[r][s])


# Named functions, unlike lambdas, let a model be pickled.
FAMILIES = {
    "x": Family(2, _is_not_after),
    "y": Family(2, _is_in_bucket),
    "z": Family(2, _is_after_bucket),
    "tail": Family(1, _is_in_tail),
    "alpha": Family(1, _represents),
    "beta": Family(2, _is_represented_by),
}
