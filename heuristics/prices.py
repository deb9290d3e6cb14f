"""Linear rows in the local search, as an augmented Lagrangian: each row has a price and a quadratic penalty."""

from typing import NamedTuple

import numpy as np

from ..problem.rules import Rules
from ..runtime.jit import kernel

_STIFFNESS = 0.3  # of a row's penalty at first, over the sum of its squared coefficients
_GROWTH = 1.5  # of that, each time a descent ends with the row broken
_WALL = 1e6  # a stiffness that no gain outweighs


class Terms(NamedTuple):
    """The rows' terms by item. Those of item r are from `start[r]` to `start[r + 1]`.

    A term adds to its `row` the `if_before`, if r is before the `other` item, or `if_after`, if it is after.
    `room` is each row's limit less its sum when everything is tied.
    """

    start: np.ndarray
    other: np.ndarray
    row: np.ndarray
    if_before: np.ndarray
    if_after: np.ndarray
    room: np.ndarray
    norm: np.ndarray

    @classmethod
    def of(cls, rules: Rules) -> "Terms":
        size, rows = rules.size, rules.rows
        first, second, factors = (
            np.concatenate([np.empty(0, np.int64), *(row.terms[part] for row in rows)]) for part in range(3)
        )
        row_of = np.repeat(np.arange(len(rows)), [row.terms.factors.size for row in rows]) if rows else first
        # x_rs falls to 0 where s is before r. A pair's two terms in a row become one for each of its items.
        keys = [(item * size + other) * len(rows) + row_of for item, other in ((second, first), (first, second))]
        distinct, place = np.unique(np.concatenate(keys), return_inverse=True)
        amounts = (np.bincount(part, -factors, distinct.size).astype(np.float64) for part in np.split(place, 2))
        pair, row = np.divmod(distinct, max(len(rows), 1))
        return cls(
            np.searchsorted(pair, size * np.arange(size + 1)),
            (pair % size).astype(np.uint32),
            row.astype(np.uint32),
            *amounts,  # type: ignore[call-arg]
            np.array([row.limit - row.terms.factors.sum() for row in rows], np.float64),
            np.array([np.square(row.terms.factors, dtype=float).sum() for row in rows], np.float64),
        )


NO_TERMS = Terms.of(Rules(()))


class Penalties(NamedTuple):
    """For each row: by how much the order's sum is above its limit, its multiplier, and its penalty's factor."""

    excess: np.ndarray
    price: np.ndarray
    stiffness: np.ndarray

    @classmethod
    def of(cls, terms: Terms, bucket_of: np.ndarray, prices: np.ndarray | None, firmness: float) -> "Penalties":
        price = np.zeros(terms.room.size) if prices is None else prices.copy()
        return cls(excesses(terms, bucket_of), price, firmness * _STIFFNESS / terms.norm)

    @property
    def broken(self) -> float:
        return float(np.maximum(self.excess, 0).sum())

    def press(self) -> bool:
        """After a descent: move the prices, and stiffen the broken rows. False once that can change nothing."""
        np.maximum(self.price + 2 * self.stiffness * self.excess, 0, out=self.price)
        self.stiffness[self.excess > 0] *= _GROWTH
        return bool(self.stiffness.max() < _WALL)

    def as_walls(self) -> "Penalties":
        """From an order that meets the rows, only the true costs count, and no move may break a row."""
        return Penalties(self.excess, np.zeros_like(self.price), np.full_like(self.stiffness, _WALL))


@kernel
def _penalty(excess: float, price: float, stiffness: float) -> float:
    """price · excess + stiffness · excess², and level from its lowest point down. A constant is left out."""
    above = max(excess + price / (2 * stiffness), 0.0)
    return stiffness * above * above


@kernel
def total_penalty(penalties: Penalties, excess: np.ndarray) -> float:
    total = 0.0
    for row in range(excess.size):
        total += _penalty(excess[row], penalties.price[row], penalties.stiffness[row])
    return total


@kernel
def excesses(terms: Terms, bucket_of: np.ndarray) -> np.ndarray:
    excess = np.empty(terms.room.size)
    for row in range(excess.size):
        excess[row] = -terms.room[row]
    for item in range(bucket_of.size):
        for term in range(terms.start[item], terms.start[item + 1]):
            excess[terms.row[term]] += terms.if_before[term] * (bucket_of[item] < bucket_of[terms.other[term]])
    return excess


@kernel
def priced(behind: np.ndarray, terms: Terms, penalties: Penalties) -> np.ndarray:
    """The costs of going behind, with each row at the present slope of its penalty."""
    costs = behind.copy()
    for item in range(len(behind)):
        for term in range(terms.start[item], terms.start[item + 1]):
            row = terms.row[term]
            slope = max(penalties.price[row] + 2 * penalties.stiffness[row] * penalties.excess[row], 0.0)
            costs[item, terms.other[term]] += slope * terms.if_after[term]
    return costs


@kernel
def shift_excess(terms: Terms, excess: np.ndarray, bucket_of: np.ndarray, item: int, source: int, target: int) -> None:
    """Account for an item's move between slots."""
    for term in range(terms.start[item], terms.start[item + 1]):
        theirs = 2 * bucket_of[terms.other[term]] + 1
        change = terms.if_before[term] * (int(target < theirs) - int(source < theirs))
        excess[terms.row[term]] += change + terms.if_after[term] * (int(target > theirs) - int(source > theirs))


@kernel
def add_slot_penalties(
    terms: Terms, penalties: Penalties, bucket_of: np.ndarray, item: int, count: int, cost: np.ndarray
) -> None:
    """Add to `cost[slot]` how the penalties would change with the item there. It walks from its slot to each end."""
    first, end, own = terms.start[item], terms.start[item + 1], 2 * bucket_of[item] + 1
    latest, earlier = np.full(count, -1), np.empty(end - first, np.int64)  # each bucket's terms, as a linked list
    for term in range(first, end):
        bucket = bucket_of[terms.other[term]]
        earlier[term - first], latest[bucket] = latest[bucket], term
    for step in (-1, 1):
        excess, change, slot = penalties.excess.copy(), 0.0, own
        while 0 <= slot + step <= 2 * count:
            gap = slot + step * (slot % 2)  # each step is between a bucket and the gap before or after it
            bucket = slot + step * (1 - slot % 2)
            term, sign = latest[bucket // 2], 1.0 if slot == bucket else -1.0
            while term >= 0:
                row, amount = terms.row[term], terms.if_before[term] if gap < bucket else terms.if_after[term]
                price, stiffness = penalties.price[row], penalties.stiffness[row]
                change += _penalty(excess[row] + sign * amount, price, stiffness)
                change -= _penalty(excess[row], price, stiffness)
                excess[row] += sign * amount
                term = earlier[term - first]
            slot += step
            cost[slot] += change
