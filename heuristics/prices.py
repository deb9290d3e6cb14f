"""Linear rows in the local search, handled as in an augmented Lagrangian method.

Each row has a *price*, which is its Lagrange multiplier, and a quadratic penalty, whose factor is its *stiffness*.
A row's *excess* is its sum less its limit, so the row holds where that is 0 or less. After each descent the prices
follow the excesses, and the broken rows get stiffer. In a solve, the prices start from the dual method's multipliers.
"""

from typing import NamedTuple

import numpy as np

from ..problem.rules import Rules
from ..runtime.jit import kernel

_FIRST_STIFFNESS = 0.3  # a row's usual first stiffness is this, divided by the sum of its squared coefficients
_STIFFNESS_GROWTH = 1.5  # the factor by which it rises each time that a descent ends with the row broken
_HARD_STIFFNESS = 1e6  # a stiffness that no gain outweighs


class Terms(NamedTuple):
    """The terms of all linear rows, listed by item, so that a move touches only those of the moved item.

    A term says how a row's sum changes if its item is not tied with another. Each pair in a row has a term for each
    of its two items.

    Attributes
    ----------
    start
        The terms of item r are those from `start[r]` up to `start[r + 1]`.
    other, row
        Each term's other item, and its row.
    if_before, if_after
        What each term adds to its row if the item is before the other, or after it.
    room
        Each row's limit, less its sum when everything is tied.
    norm
        Each row's sum of squared coefficients.
    """

    start: np.ndarray
    other: np.ndarray
    row: np.ndarray
    if_before: np.ndarray
    if_after: np.ndarray
    room: np.ndarray
    norm: np.ndarray

    @staticmethod
    def rows_of(rules: Rules) -> list[int]:
        """The indices of the rules' rows that the search handles by prices. It counts the buckets' sizes instead."""
        return [index for index in range(len(rules.rows)) if index not in rules.size_rows]

    @classmethod
    def of(cls, rules: Rules) -> Terms:
        """List the terms of the rules' linear rows."""
        size = rules.size
        rows = [rules.rows[index] for index in cls.rows_of(rules)]

        def joined(parts: list[np.ndarray]) -> np.ndarray:
            return np.concatenate([np.empty(0, np.int64), *parts])

        # These have an entry for each summand, factor · x[first, second], of each row.
        first = joined([row.terms.first for row in rows])
        second = joined([row.terms.second for row in rows])
        factors = joined([row.terms.factors for row in rows])
        row_of = joined([np.full(row.terms.factors.size, index) for index, row in enumerate(rows)])

        # x_rs falls from 1 to 0 where s is before r. That is a change "if before" for s, and "if after" for r.
        # A key packs an item, the other item and the row, so that x_rs and x_sr of one row meet in the same terms.
        before_keys = (second * size + first) * len(rows) + row_of
        after_keys = (first * size + second) * len(rows) + row_of
        keys, term_of = np.unique(np.concatenate([before_keys, after_keys]), return_inverse=True)
        before_terms, after_terms = np.split(term_of, 2)
        pair_of_term, row_of_term = np.divmod(keys, max(len(rows), 1))
        return cls(
            start=np.searchsorted(pair_of_term, size * np.arange(size + 1)),
            other=(pair_of_term % size).astype(np.uint32),
            row=row_of_term.astype(np.uint32),
            if_before=np.bincount(before_terms, -factors, keys.size).astype(np.float64),
            if_after=np.bincount(after_terms, -factors, keys.size).astype(np.float64),
            room=np.array([row.limit - row.terms.factors.sum() for row in rows], np.float64),
            norm=np.array([np.square(row.terms.factors, dtype=float).sum() for row in rows], np.float64),
        )


NO_TERMS = Terms.of(Rules(()))


class Penalties(NamedTuple):
    """The state of the linear rows during a repair. The arrays have an entry for each row, and change in place.

    Attributes
    ----------
    excess
        By how much the present order's sum is above the row's limit.
    price
        The row's Lagrange multiplier.
    stiffness
        The factor of the row's quadratic penalty.
    """

    excess: np.ndarray
    price: np.ndarray
    stiffness: np.ndarray

    @classmethod
    def of(cls, terms: Terms, bucket_of: np.ndarray, prices: np.ndarray | None, stiffness_factor: float) -> Penalties:
        """Start from an order, with the given prices or none, and with a multiple of the usual first stiffness."""
        price = np.zeros(terms.room.size) if prices is None else prices.copy()
        return cls(excesses(terms, bucket_of), price, stiffness_factor * _FIRST_STIFFNESS / terms.norm)

    @property
    def broken(self) -> float:
        """The total excess of the broken rows, which is 0 if all rows hold."""
        return float(np.maximum(self.excess, 0).sum())

    def tighten(self) -> bool:
        """Update the prices after a descent, and stiffen the broken rows. Return False once that can help no more."""
        np.maximum(self.price + 2 * self.stiffness * self.excess, 0, out=self.price)
        self.stiffness[self.excess > 0] *= _STIFFNESS_GROWTH
        return bool(self.stiffness.max() < _HARD_STIFFNESS)

    def as_hard_limits(self) -> Penalties:
        """Return penalties for an order that meets the rows: only the true costs count, and no move may break a row."""
        return Penalties(self.excess, np.zeros_like(self.price), np.full_like(self.stiffness, _HARD_STIFFNESS))


@kernel
def _penalty(excess: float, price: float, stiffness: float) -> float:
    """Return a row's penalty: price · excess + stiffness · excess², plus a constant that makes its minimum 0.

    Below the excess at that minimum, the penalty stays 0.
    """
    above = max(excess + price / (2 * stiffness), 0.0)
    return stiffness * above * above


@kernel
def total_penalty(penalties: Penalties, excess: np.ndarray) -> float:
    """Return the sum of all rows' penalties, if they had these excesses."""
    total = 0.0
    for row in range(excess.size):
        total += _penalty(excess[row], penalties.price[row], penalties.stiffness[row])
    return total


@kernel
def excesses(terms: Terms, bucket_of: np.ndarray) -> np.ndarray:
    """Return each row's excess for an order."""
    excess = np.empty(terms.room.size)
    for row in range(excess.size):
        excess[row] = -terms.room[row]
    for item in range(bucket_of.size):
        for term in range(terms.start[item], terms.start[item + 1]):
            excess[terms.row[term]] += terms.if_before[term] * (bucket_of[item] < bucket_of[terms.other[term]])
    return excess


@kernel
def priced(behind: np.ndarray, terms: Terms, penalties: Penalties) -> np.ndarray:
    """Return the costs `behind` with each row added at the present slope of its penalty.

    This linearises the penalties for re-cutting, which can handle only costs of pairs.
    """
    costs = behind.copy()
    for item in range(len(behind)):
        for term in range(terms.start[item], terms.start[item + 1]):
            row = terms.row[term]
            slope = max(penalties.price[row] + 2 * penalties.stiffness[row] * penalties.excess[row], 0.0)
            costs[item, terms.other[term]] += slope * terms.if_after[term]
    return costs


@kernel
def shift_excess(terms: Terms, excess: np.ndarray, bucket_of: np.ndarray, item: int, source: int, target: int) -> None:
    """Update the rows' excesses for an item's move from the slot `source` to the slot `target`."""
    for term in range(terms.start[item], terms.start[item + 1]):
        other_slot = 2 * bucket_of[terms.other[term]] + 1
        before_change = terms.if_before[term] * (int(target < other_slot) - int(source < other_slot))
        after_change = terms.if_after[term] * (int(target > other_slot) - int(source > other_slot))
        excess[terms.row[term]] += before_change + after_change


@kernel
def add_slot_penalties(
    terms: Terms, penalties: Penalties, bucket_of: np.ndarray, item: int, count: int, cost: np.ndarray
) -> None:
    """Add to `cost[slot]` how the rows' penalties would change if the item moved there.

    The item walks from its own slot to each end of the order. A step changes only its terms with one bucket.
    """
    first = terms.start[item]
    end = terms.start[item + 1]
    own = 2 * bucket_of[item] + 1
    # Each bucket gets a linked list of the terms whose other item it holds.
    head = np.full(count, -1)
    next_term = np.empty(end - first, np.int64)
    for term in range(first, end):
        bucket = bucket_of[terms.other[term]]
        next_term[term - first] = head[bucket]
        head[bucket] = term

    for step in (-1, 1):
        excess = penalties.excess.copy()
        change = 0.0
        slot = own
        while 0 <= slot + step <= 2 * count:
            # Each step is between a bucket and a gap beside it. Leaving the bucket adds its terms, and joining it
            # takes them away.
            gap_slot = slot + step * (slot % 2)
            bucket_slot = slot + step * (1 - slot % 2)
            term = head[bucket_slot // 2]
            sign = 1.0 if slot == bucket_slot else -1.0
            while term >= 0:
                row = terms.row[term]
                amount = terms.if_before[term] if gap_slot < bucket_slot else terms.if_after[term]
                price = penalties.price[row]
                stiffness = penalties.stiffness[row]
                change += _penalty(excess[row] + sign * amount, price, stiffness)
                change -= _penalty(excess[row], price, stiffness)
                excess[row] += sign * amount
                term = next_term[term - first]
            slot += step
            cost[slot] += change
