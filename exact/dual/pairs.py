"""Vectors over the variables x_rs, with the two variables of a pair side by side.

The variable x_rs is 1 if r is before or tied with s. The pair r > s has the index p = r(r − 1)/2 + s. Entry 2p belongs
to x_rs and entry 2p + 1 to x_sr, so the *partner* of a variable has its index with the lowest bit flipped.
"""

import numpy as np

from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.jit import Index, kernel

_PINNED = 1e4  # an offset that holds a variable at 0 or 1, whatever the multipliers do
_BLOCK_COLUMNS = 32  # columns that are written together, so that the transposed entries stay in the cache


@kernel
def variable(r: Index, s: Index) -> int:
    """Return the index of x_rs."""
    high = max(r, s)
    return high * (high - 1) + 2 * min(r, s) + (r < s)


@kernel
def project(own: float, partner: float) -> float:
    """Project a pair onto the triangle x_rs + x_sr ≥ 1 in the unit square, and return the coordinate of `own`."""
    return min(max(max(own, 0.5 * (1.0 + own - partner)), 0.0), 1.0)


@kernel
def linear_costs(before: np.ndarray, tie: np.ndarray, cost: np.ndarray) -> float:
    """Fill in each variable's cost and return the objective's constant."""
    constant = 0.0
    for r in range(len(before)):
        row = 0.0
        for s in range(r):
            at = r * (r - 1) + 2 * s
            cost[at] = tie[r, s] - before[s, r]
            cost[at + 1] = tie[r, s] - before[r, s]
            row += before[r, s] + before[s, r] - tie[r, s]
        constant += row
    return constant


@kernel
def order_point(bucket_of: np.ndarray, point: np.ndarray) -> None:
    """Write the x of an order into `point`."""
    for r in range(bucket_of.size):
        for s in range(r):
            at = r * (r - 1) + 2 * s
            point[at] = bucket_of[r] <= bucket_of[s]
            point[at + 1] = bucket_of[s] <= bucket_of[r]


@kernel
def order_cost(bucket_of: np.ndarray, cost: np.ndarray) -> float:
    """Return the cost of an order's x, without the objective's constant."""
    total = 0.0
    for r in range(bucket_of.size):
        row = 0.0
        for s in range(r):
            at = r * (r - 1) + 2 * s
            row += cost[at] * (bucket_of[r] <= bucket_of[s]) + cost[at + 1] * (bucket_of[s] <= bucket_of[r])
        total += row
    return total


@kernel
def cheapest_states(reduced: np.ndarray, allowed: np.ndarray) -> float:
    """Return the sum over all pairs of the reduced cost of their cheapest allowed state."""
    total = 0.0
    for pair in range(allowed.size):
        first = reduced[2 * pair]
        second = reduced[2 * pair + 1]
        states = allowed[pair]
        before = first if states & BEFORE else np.inf
        after = second if states & AFTER else np.inf
        total += min(before, after, first + second if states & TIE else np.inf)
    return total


@kernel
def aim(centre: np.ndarray, reduced: np.ndarray, allowed: np.ndarray, step_size: float, target: np.ndarray) -> None:
    """Set the unprojected point, `centre` − `step_size` · `reduced`, pushed away from forbidden states."""
    for pair in range(allowed.size):
        states = allowed[pair]
        no_tie = 0.0 if states & TIE else _PINNED
        for side, excluded_by_one in ((0, AFTER), (1, BEFORE)):
            push = (0.0 if states & excluded_by_one else _PINNED) - no_tie
            target[2 * pair + side] = centre[2 * pair + side] - step_size * reduced[2 * pair + side] + push


@kernel
def recentre(target: np.ndarray, centre: np.ndarray) -> None:
    """Move the centre to the current point, which is the projection of `target`."""
    for pair in range(target.size // 2):
        first = target[2 * pair]
        second = target[2 * pair + 1]
        centre[2 * pair] = project(first, second)
        centre[2 * pair + 1] = project(second, first)


@kernel
def spread_point(target: np.ndarray, square: np.ndarray, first_row: int, end_row: int) -> None:
    """Write the current x into a matrix with a zero diagonal, for the pairs whose later item is in a range."""
    for left in range(0, end_row, _BLOCK_COLUMNS):
        for r in range(max(first_row, left), end_row):
            for s in range(left, min(left + _BLOCK_COLUMNS, r)):
                at = r * (r - 1) + 2 * s
                first = target[at]
                second = target[at + 1]
                square[r, s] = project(first, second)
                square[s, r] = project(second, first)


def square_of(vector: np.ndarray, size: int) -> np.ndarray:
    """Return the pairs' part of a vector as a matrix, with x_rs at [r, s]."""
    square = np.zeros((size, size))
    lower = np.tri(size, k=-1, dtype=bool)
    square[lower] = vector[0 : size * (size - 1) : 2]
    square.T[lower] = vector[1 : size * (size - 1) : 2]
    return square


def pair_states(allowed: np.ndarray) -> np.ndarray:
    """Return a matrix of allowed states as a vector over the pairs."""
    return allowed[np.tri(len(allowed), k=-1, dtype=bool)]


def variables_of(r: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Return the index of x_rs for arrays of r and s."""
    return np.where(r > s, r * (r - 1) + 2 * s, s * (s - 1) + 2 * r + 1)


def items_of(variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the r and the s of each x_rs. This is the inverse of `variables_of`."""
    pair, flipped = np.divmod(variables.astype(np.int64), 2)
    high = ((1 + np.sqrt(1 + 8 * pair)) // 2).astype(np.int64)
    low = pair - high * (high - 1) // 2
    return np.where(flipped, low, high), np.where(flipped, high, low)
