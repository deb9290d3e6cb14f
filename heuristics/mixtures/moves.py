"""Local search on a mixture's orders: improve one while the others stay, or move an item in two orders at once.

The second is a *joint move*. It finds gains where either half alone would make the fit worse.
"""

import numpy as np

from ...runtime.jit import kernel
from ...runtime.random_numbers import shuffled
from ..labels import bucket_count, move_to_slot
from ..local import MIN_GAIN, descend
from .weights import MAX_ROUNDS, fit_weights

_RADIUS = 60  # slots on each side of its own that an item tries in the first of a joint move's two orders


@kernel
def improve_orders(margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, random: np.ndarray) -> float:
    """Take each order to a local optimum, then fit the weights, and return the distance."""
    ahead = np.empty(margins.shape)
    behind = np.empty(margins.shape)
    for k in shuffled(random, weights.size):
        fill_landscape(margins, orders, weights, k, ahead, behind)
        descend(ahead, behind, orders[k], random)
    return fit_weights(margins, orders, weights, np.int64(MAX_ROUNDS))


@kernel
def fill_landscape(
    margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, own: int, ahead: np.ndarray, behind: np.ndarray
) -> None:
    """Fill `ahead` and `behind` with the costs of the order `own`, while the other orders and the weights stay.

    Each pair then has three costs, as in the problem of one order, so the usual descent applies.
    """
    residual = np.empty(len(margins))
    weight = weights[own]
    for r in range(len(margins)):
        _fill_residual(margins, orders, weights, r, own, own, residual)
        for s in range(residual.size):
            ahead[r, s] = abs(residual[s] - weight) - abs(residual[s])
            behind[r, s] = abs(residual[s] + weight) - abs(residual[s])
        ahead[r, r] = 0.0
        behind[r, r] = 0.0


@kernel
def move_jointly(
    margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, items: np.ndarray, random: np.ndarray
) -> bool:
    """Give each of the items its best pair of slots in each two orders. Return whether that gained anything."""
    count, size = orders.shape
    residual = np.empty(size)
    changes = np.empty((size, 3, 3))
    improved = False
    for item in items:
        sequence = shuffled(random, count)
        for later in range(count):
            for earlier in range(later):
                one = sequence[later]
                two = sequence[earlier]
                _fill_residual(margins, orders, weights, item, one, two, residual)
                _fill_changes(residual, item, weights[one], weights[two], changes)
                improved |= _move_in_both(changes, item, orders[one], orders[two])
    return improved


@kernel
def _fill_residual(
    margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, item: int, one: int, two: int, residual: np.ndarray
) -> None:
    """Fill `residual` with what the other orders leave of the item's margins, for `one` and `two` to explain."""
    for other in range(residual.size):
        residual[other] = margins[item, other]
    for k in range(weights.size):
        if k not in (one, two):
            own = orders[k, item]
            weight = weights[k]
            for other in range(residual.size):
                residual[other] -= weight * (int(own < orders[k, other]) - int(own > orders[k, other]))


@kernel
def _fill_changes(
    residual: np.ndarray, item: int, first_weight: float, second_weight: float, changes: np.ndarray
) -> None:
    """Fill `changes` with the costs of the item's pairs in two orders, as differences from one state to the next.

    The states 0, 1 and 2 put the item before, with and after the other. A pair's cost in the states i and j of the
    two orders is the sum of `changes[other, a, b]` over a ≤ i and b ≤ j.
    """
    for other in range(residual.size):
        for a in range(3):
            left_to_second = residual[other] + (a - 1) * first_weight
            before = abs(left_to_second - second_weight)
            tied = abs(left_to_second)
            after = abs(left_to_second + second_weight)
            changes[other, a, 0] = before
            changes[other, a, 1] = tied - before
            changes[other, a, 2] = after - tied
        for b in range(3):
            changes[other, 2, b] -= changes[other, 1, b]
            changes[other, 1, b] -= changes[other, 0, b]
    for a in range(3):
        for b in range(3):
            changes[item, a, b] = 0.0


@kernel
def _move_in_both(changes: np.ndarray, item: int, first: np.ndarray, second: np.ndarray) -> bool:
    """Move the item to its best pair of slots in two orders, if that gains. Return whether it moved.

    The item's costs form a table, with a row for each slot of the first order and a column for each of the second.
    Only one row is kept, as the steps between its columns. The next row differs by the pairs with one bucket.
    """
    first_buckets = bucket_count(first)
    columns = 2 * bucket_count(second) + 1
    # Each bucket of the first order gets a linked list of its items.
    head = np.full(first_buckets, -1)
    next_item = np.empty(first.size, np.int64)
    steps = np.zeros(columns)
    for other in range(first.size):
        next_item[other] = head[first[other]]
        head[first[other]] = other
        _add_steps(steps, changes, other, 0, second[other])

    own_cost = np.inf
    lowest = np.inf
    own_row = 2 * first[item] + 1
    best_row = 0
    best_column = 0
    for row in range(min(2 * first_buckets, own_row + _RADIUS) + 1):
        # In an odd row the item joins a bucket, which is state 1. In an even row it has passed it, which is state 2.
        other = head[(row - 1) // 2] if row else -1
        while other >= 0:
            _add_steps(steps, changes, other, 2 - row % 2, second[other])
            other = next_item[other]
        if row < own_row - _RADIUS:
            continue
        cost = 0.0
        for column in range(columns):
            cost += steps[column]
            if cost < lowest:
                lowest = cost
                best_row = row
                best_column = column
        if row == own_row:
            own_cost = 0.0
            for column in range(2 * second[item] + 2):
                own_cost += steps[column]
    if lowest > own_cost - MIN_GAIN:
        return False
    move_to_slot(first, item, best_row)
    move_to_slot(second, item, best_column)
    return True


@kernel
def _add_steps(steps: np.ndarray, changes: np.ndarray, other: int, state: int, bucket: int) -> None:
    """Update `steps` as the pair with `other` enters a state in the first order. `bucket` is other's in the second."""
    steps[0] += changes[other, state, 0]
    steps[2 * bucket + 1] += changes[other, state, 1]
    steps[2 * bucket + 2] += changes[other, state, 2]
