"""Local search on a mixture: improve one order while the others stay, or move an item in two orders at once."""

import numpy as np

from ...runtime.jit import kernel
from ...runtime.random_numbers import shuffled
from ..labels import bucket_count, move_to_slot
from ..local import GAIN, descend
from .weights import ROUNDS, fit_weights

_RADIUS = 60  # slots on each side of its own, that a joint move tries in one of its two orders


@kernel
def improve_orders(margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, random: np.ndarray) -> float:
    """Take each order to a local optimum, then fit the weights, and return the distance."""
    ahead, behind = np.empty(margins.shape), np.empty(margins.shape)
    for k in shuffled(random, weights.size):
        fill_landscape(margins, orders, weights, k, ahead, behind)
        descend(ahead, behind, orders[k], random)
    return fit_weights(margins, orders, weights, np.int64(ROUNDS))


@kernel
def fill_landscape(
    margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, own: int, ahead: np.ndarray, behind: np.ndarray
) -> None:
    """With all else fixed, each pair has three costs in the order `own`, as in the problem of one order."""
    rest, weight = np.empty(len(margins)), weights[own]
    for r in range(len(margins)):
        _left_to(margins, orders, weights, r, own, own, rest)
        for s in range(rest.size):
            ahead[r, s] = abs(rest[s] - weight) - abs(rest[s])
            behind[r, s] = abs(rest[s] + weight) - abs(rest[s])
        ahead[r, r] = behind[r, r] = 0.0


@kernel
def move_jointly(
    margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, items: np.ndarray, random: np.ndarray
) -> bool:
    """Give each of the items its best pair of slots in each two orders. Return whether that gained anything."""
    count, size = orders.shape
    rest, changes, improved = np.empty(size), np.empty((size, 3, 3)), False
    for item in items:
        sequence = shuffled(random, count)
        for later in range(count):
            for earlier in range(later):
                one, two = sequence[later], sequence[earlier]
                _left_to(margins, orders, weights, item, one, two, rest)
                _fill_changes(rest, item, weights[one], weights[two], changes)
                improved |= _move_in_both(changes, item, orders[one], orders[two])
    return improved


@kernel
def _left_to(
    margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, item: int, one: int, two: int, rest: np.ndarray
) -> None:
    """Fill `rest` with what the other orders leave of the item's margins, for `one` and `two` to explain."""
    for other in range(rest.size):
        rest[other] = margins[item, other]
    for k in range(weights.size):
        if k not in (one, two):
            own, weight = orders[k, item], weights[k]
            for other in range(rest.size):
                rest[other] -= weight * (int(own < orders[k, other]) - int(own > orders[k, other]))


@kernel
def _fill_changes(rest: np.ndarray, item: int, first_weight: float, second_weight: float, changes: np.ndarray) -> None:
    """`changes[other, a, b]` sum, over a ≤ i and b ≤ j, to a pair's cost in the states i and j of the two orders.

    The states 0, 1 and 2 put the item before, with and after the other.
    """
    for other in range(rest.size):
        for a in range(3):
            left = rest[other] + (a - 1) * first_weight
            before, tied, after = abs(left - second_weight), abs(left), abs(left + second_weight)
            changes[other, a, 0], changes[other, a, 1], changes[other, a, 2] = before, tied - before, after - tied
        for b in range(3):
            changes[other, 2, b] -= changes[other, 1, b]
            changes[other, 1, b] -= changes[other, 0, b]
    for a in range(3):
        for b in range(3):
            changes[item, a, b] = 0.0


@kernel
def _move_in_both(changes: np.ndarray, item: int, first: np.ndarray, second: np.ndarray) -> bool:
    """Walk through the slots of the first order, and keep up the item's cost in each slot of the second."""
    rows, columns = bucket_count(first), 2 * bucket_count(second) + 1
    latest, earlier = np.full(rows, -1), np.empty(first.size, np.int64)  # each bucket's items, as a linked list
    steps = np.zeros(columns)  # from each slot of the second order to the next
    for other in range(first.size):
        earlier[other], latest[first[other]] = latest[first[other]], other
        _add_steps(steps, changes, other, 0, second[other])
    own = lowest = np.inf
    own_row, best_row, best_column = 2 * first[item] + 1, 0, 0
    for row in range(min(2 * rows, own_row + _RADIUS) + 1):
        other = latest[(row - 1) // 2] if row else -1
        while other >= 0:
            _add_steps(steps, changes, other, 2 - row % 2, second[other])
            other = earlier[other]
        if row < own_row - _RADIUS:
            continue
        cost = 0.0
        for column in range(columns):
            cost += steps[column]
            if cost < lowest:
                lowest, best_row, best_column = cost, row, column
        if row == own_row:
            own = 0.0
            for column in range(2 * second[item] + 2):
                own += steps[column]
    if lowest > own - GAIN:
        return False
    move_to_slot(first, item, best_row)
    move_to_slot(second, item, best_column)
    return True


@kernel
def _add_steps(steps: np.ndarray, changes: np.ndarray, other: int, state: int, bucket: int) -> None:
    steps[0] += changes[other, state, 0]
    steps[2 * bucket + 1] += changes[other, state, 1]
    steps[2 * bucket + 2] += changes[other, state, 2]
