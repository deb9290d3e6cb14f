"""Vectors over the variables x_rs, with the two variables of a pair side by side.

The pair r > s has the index p = r(r − 1)/2 + s. Entry 2p belongs to x_rs and entry 2p + 1 to x_sr.
"""

import numpy as np

from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.jit import Index, kernel

_PINNED = 1e4  # an offset that holds a variable at its bound whatever the multipliers do


@kernel
def variable(r: Index, s: Index) -> int:
    """The index of x_rs."""
    high = max(r, s)
    return high * (high - 1) + 2 * min(r, s) + (r < s)


@kernel
def project(own: float, partner: float) -> float:
    """One coordinate of the nearest point with x_rs + x_sr ≥ 1 in the unit square."""
    return min(max(max(own, 0.5 * (1.0 + own - partner)), 0.0), 1.0)


@kernel
def linear_costs(before: np.ndarray, tie: np.ndarray, cost: np.ndarray) -> float:
    """Fill in each variable's cost and return the objective's constant."""
    constant = 0.0
    for r in range(len(before)):
        row = 0.0
        for s in range(r):
            at = r * (r - 1) + 2 * s
            cost[at], cost[at + 1] = tie[r, s] - before[s, r], tie[r, s] - before[r, s]
            row += before[r, s] + before[s, r] - tie[r, s]
        constant += row
    return constant


@kernel
def order_point(bucket_of: np.ndarray, point: np.ndarray) -> None:
    """Fill in the x of an order."""
    for r in range(bucket_of.size):
        for s in range(r):
            at = r * (r - 1) + 2 * s
            point[at], point[at + 1] = bucket_of[r] <= bucket_of[s], bucket_of[s] <= bucket_of[r]


@kernel
def order_cost(bucket_of: np.ndarray, cost: np.ndarray) -> float:
    """The cost of an order's x."""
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
    """The sum over all pairs of the cheapest allowed state."""
    total = 0.0
    for pair in range(allowed.size):
        first, second, states = reduced[2 * pair], reduced[2 * pair + 1], allowed[pair]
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
    """Move the centre to the current point."""
    for pair in range(target.size // 2):
        first, second = target[2 * pair], target[2 * pair + 1]
        centre[2 * pair], centre[2 * pair + 1] = project(first, second), project(second, first)


@kernel
def spread_point(target: np.ndarray, square: np.ndarray, first_row: int, end_row: int) -> None:
    """Write the current x into a matrix with a zero diagonal, for the pairs whose later item is in a range."""
    for left in range(0, end_row, 32):
        for r in range(max(first_row, left), end_row):
            for s in range(left, min(left + 32, r)):
                at = r * (r - 1) + 2 * s
                first, second = target[at], target[at + 1]
                square[r, s], square[s, r] = project(first, second), project(second, first)


def square_of(vector: np.ndarray, size: int) -> np.ndarray:
    """A vector over the variables as a matrix."""
    square, lower = np.zeros((size, size)), np.tri(size, k=-1, dtype=bool)
    square[lower], square.T[lower] = vector[0 : size * (size - 1) : 2], vector[1 : size * (size - 1) : 2]
    return square


def pair_states(allowed: np.ndarray) -> np.ndarray:
    """A matrix of allowed states as a vector over the pairs."""
    return allowed[np.tri(len(allowed), k=-1, dtype=bool)]


def variables_of(r: np.ndarray, s: np.ndarray) -> np.ndarray:
    """The index of each x_rs."""
    return np.where(r > s, r * (r - 1) + 2 * s, s * (s - 1) + 2 * r + 1)


def items_of(variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The r and s of each x_rs."""
    pair, flipped = np.divmod(variables.astype(np.int64), 2)
    high = ((1 + np.sqrt(1 + 8 * pair)) // 2).astype(np.int64)
    low = pair - high * (high - 1) // 2
    return np.where(flipped, low, high), np.where(flipped, high, low)
