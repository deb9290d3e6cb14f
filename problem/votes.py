"""The ballots behind an instance, kept compactly so that they can be shown and counted again."""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..runtime.errors import InputError
from ..runtime.jit import kernel

_CACHED_COUNTS = 2**16  # counts that stay in the processor's cache during one pass over the ballots
_PAIRS_FOR_A_PASS = 16  # that an entry must take part in, on average, to pay for one more pass


@dataclass(frozen=True, eq=False)
class Votes:
    """Ballot b holds the entries from `offsets[b]` up to `offsets[b + 1]`, best first. It may be empty.

    Attributes
    ----------
    size
        The number of items.
    items, places
        For each entry, the item's index and its bucket on that ballot, from 0 and without gaps.
    units, vote
        Ballot b weighs `units[b] / vote`.
    unranked_last
        Whether a ballot ties the items that it leaves out behind the others.
    kind
        `voters`, or `matches` if each ballot is one meeting of two items.
    """

    size: int
    offsets: np.ndarray = field(repr=False)
    items: np.ndarray = field(repr=False)
    places: np.ndarray = field(repr=False)
    units: np.ndarray = field(repr=False)
    vote: int | Fraction = 1
    unranked_last: bool = False
    kind: str = "voters"

    def __len__(self) -> int:
        return len(self.units)

    def ranking(self, index: int) -> list[list[int]]:
        """One ballot's buckets of item indices, best first, without the items that it leaves out."""
        ballot = range(len(self))[index]
        entries = slice(self.offsets[ballot], self.offsets[ballot + 1])
        buckets: list[list[int]] = []
        for item, place in zip(self.items[entries].tolist(), self.places[entries].tolist(), strict=True):
            if place == len(buckets):
                buckets.append([])
            buckets[place].append(item)
        return buckets

    def weight(self, index: int) -> float:
        """How many voters one ballot stands for."""
        return self.voters_in(self.units[index])

    def voters_in(self, units: int | np.integer) -> float:
        return float(Fraction(int(units)) / self.vote)

    def count_pairs(self, units: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The wins and ties of each pair. `units` gives the ballots other whole weights, as in a resample."""
        units = np.asarray(self.units if units is None else units)
        if units.shape != self.units.shape or units.dtype.kind not in "iub" or (units < 0).any():
            raise InputError(f"the {len(self)} ballots need one whole weight each, 0 or more")
        units = np.ascontiguousarray(units, np.int64)
        wins, ties = np.zeros((self.size, self.size), np.int64), np.zeros((self.size, self.size), np.int64)
        ranked = np.zeros(self.size, np.int64)
        rows = self._rows_in_a_pass()
        for low in range(0, self.size, rows):
            _count_rows(low, low + rows, self.offsets, self.items, self.places, units, wins, ties, ranked)
        if self.unranked_last:
            both = wins + wins.T + ties
            np.fill_diagonal(both, ranked)
            wins += ranked[:, None] - both
            ties += units.sum() - ranked[:, None] - ranked[None, :] + both
            np.fill_diagonal(ties, 0)
        return wins, ties

    def _rows_in_a_pass(self) -> int:
        """Long ballots of many items are counted a few rows at a time, which then stay in the cache."""
        if self.size**2 <= _CACHED_COUNTS:
            return max(self.size, 1)
        pairs_of_an_entry = np.square(np.diff(self.offsets)).sum() // max(self.items.size, 1)
        most_passes = max(int(pairs_of_an_entry) // _PAIRS_FOR_A_PASS, 1)
        return max(_CACHED_COUNTS // self.size, -(-self.size // most_passes))


@kernel
def _count_rows(
    low: int,
    high: int,
    offsets: np.ndarray,
    items: np.ndarray,
    places: np.ndarray,
    units: np.ndarray,
    wins: np.ndarray,
    ties: np.ndarray,
    ranked: np.ndarray,
) -> None:
    """Fill the rows from `low` up to `high`. `ranked` gets the weight that ranks each item."""
    one = np.uint64(1)  # unsigned indices spare the test for negative ones
    for ballot in range(units.size):
        amount = units[ballot]
        if amount == 0:
            continue
        start, end = np.uint64(offsets[ballot]), np.uint64(offsets[ballot + 1])
        for own in range(start, end):
            r = items[own]
            if r < low or r >= high:
                continue
            ranked[r] += amount
            other = np.uint64(own)
            while other > start and places[other - one] == places[own]:
                other -= one
                ties[r, items[other]] += amount
            other = np.uint64(own) + one
            while other < end and places[other] == places[own]:
                ties[r, items[other]] += amount
                other += one
            for worse in range(other, end):
                wins[r, items[worse]] += amount
