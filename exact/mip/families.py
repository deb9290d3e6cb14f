"""The variables of the formulations, and their values in an order. Indices count from 0 here."""

from collections.abc import Callable
from typing import NamedTuple


class Family(NamedTuple):
    """`value(bucket_of, *index)` is a variable's value in an order."""

    indices: int
    value: Callable[..., float]
    is_binary: bool = True


def _represents(bucket_of: list[int], r: int) -> bool:
    return bucket_of[r] not in bucket_of[r + 1 :]


FAMILIES = {
    "x": Family(2, lambda bucket_of, r, s: bucket_of[r] <= bucket_of[s]),
    "y": Family(2, lambda bucket_of, r, u: bucket_of[r] == u),
    "z": Family(2, lambda bucket_of, r, u: bucket_of[r] > u),
    "tail": Family(1, lambda bucket_of, r: bucket_of[r] == max(bucket_of)),
    "alpha": Family(1, _represents),
    "beta": Family(2, lambda bucket_of, r, s: bucket_of[r] == bucket_of[s] and _represents(bucket_of, s)),
}
