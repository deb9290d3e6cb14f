"""A pair's *joint state*: its state in each order, as the digits of a number in base 3.

The digits 0, 1 and 2 put the pair's first item before, with and after the second. So the state of the reversed pair
is the largest state less this one.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

_ANY = 3
# The state of (t, s) that follows from those of (r, s), by row, and of (r, t), by column.
_FOLLOWS = np.array([[_ANY, 0, 0], [2, 1, 0], [2, 2, _ANY]])


class Transitivity(NamedTuple):
    """Tables over *patterns*: joint states in which a digit may also be "any". The states are the first patterns.

    Attributes
    ----------
    follows
        `follows[e, a]` is the pattern of (t, s), if (r, s) has the state e and (r, t) the state a.
    parts
        For each pattern that is no state, three earlier ones that make it up.
    """

    follows: np.ndarray
    parts: np.ndarray


@cache
def joint_signs(orders: int) -> np.ndarray:
    """A row for each joint state, with its sign in each order."""
    return 1 - np.array(list(product(range(3), repeat=orders)))


@cache
def transitivity(orders: int) -> Transitivity:
    patterns = sorted(product(range(4), repeat=orders), key=lambda pattern: pattern.count(_ANY))
    number = {pattern: index for index, pattern in enumerate(patterns)}
    states, parts = patterns[: 3**orders], []
    for pattern in patterns[len(states) :]:
        at = pattern.index(_ANY)
        parts.append([number[(*pattern[:at], digit, *pattern[at + 1 :])] for digit in range(3)])
    follows = [[number[tuple(_FOLLOWS[own, other].tolist())] for other in states] for own in states]
    return Transitivity(np.array(follows), np.array(parts))
