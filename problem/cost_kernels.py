"""Passes over all pairs' costs. Those that read both [r, s] and [s, r] go tile by tile, to stay in the cache.

Entries are widened to 64 bits before they meet a large number. Machine code does that by itself, but Python does not.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.jit import kernel

TILE = 64


class Units(NamedTuple):
    """Costs as fractions. Kernels divide as they go, which spares large instances two matrices of floats."""

    before: np.ndarray
    before_denominator: np.ndarray
    tie: np.ndarray
    tie_denominator: np.ndarray


@kernel
def fill_distance(
    wins: np.ndarray, ties: np.ndarray, before: np.ndarray, tie: np.ndarray, denominator: np.ndarray
) -> None:
    """The paper's distance as fractions. A pair that was never compared counts as one tied vote."""
    size = len(wins)
    for top in range(0, size, TILE):
        for left in range(0, size, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, size)):
                    won, lost, drawn = wins[r, s], wins[s, r], ties[r, s]
                    drawn += won + lost + drawn == 0
                    before[r, s], tie[r, s] = (2 * lost + drawn) * (r != s), abs(won - lost)
                    denominator[r, s] = won + lost + drawn


@kernel
def fill_margins(wins: np.ndarray, ties: np.ndarray, margins: np.ndarray) -> None:
    size = len(wins)
    for top in range(0, size, TILE):
        for left in range(0, size, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, size)):
                    margins[r, s] = (wins[r, s] - wins[s, r]) / max(wins[r, s] + wins[s, r] + ties[r, s], 1)


@kernel
def fill_kemeny(
    wins: np.ndarray, ties: np.ndarray, reversal: int, half_tie: int, before: np.ndarray, tie: np.ndarray
) -> None:
    """Each vote that an order reverses costs `reversal`, and each that only one of the two ties `half_tie`."""
    size = len(wins)
    for top in range(0, size, TILE):
        for left in range(0, size, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, size)):
                    before[r, s] = reversal * np.int64(wins[s, r]) + half_tie * np.int64(ties[r, s])
                    tie[r, s] = half_tie * (np.int64(wins[r, s]) + np.int64(wins[s, r]))


@kernel
def order_value(units: Units, bucket_of: np.ndarray) -> float:
    before, before_denominator, tie, tie_denominator = units
    total = 0.0
    for r in range(bucket_of.size):
        row, own = 0.0, bucket_of[r]
        for s in range(bucket_of.size):
            ahead, tied = own < bucket_of[s], (own == bucket_of[s]) & (r < s)
            numerator = before[r, s] * ahead + tie[r, s] * tied
            row += numerator / (before_denominator[r, s] * ahead + tie_denominator[r, s] * (1 - ahead))
        total += row
    return total


@kernel
def exact_order_value(units: Units, common: int, bucket_of: np.ndarray) -> tuple[int, int]:
    """In units of 1 / `common`, as the sums of the terms' high and low 32 bits."""
    before, denominator, tie, _ = units
    high, low, factor, last = 0, 0, common, 1
    for r in range(bucket_of.size):
        for s in range(bucket_of.size):
            if denominator[r, s] != last:
                last = int(denominator[r, s])
                factor = common // last
            ahead, tied = bucket_of[r] < bucket_of[s], (bucket_of[r] == bucket_of[s]) & (r < s)
            term = np.int64(before[r, s] * ahead + tie[r, s] * tied) * factor
            high, low = high + int(term >> 32), low + int(term & 0xFFFFFFFF)
    return high, low


@kernel
def extremes(units: Units, cap: float) -> tuple[float, float, float, float, float]:
    """The fields of `Extremes`. Pairs whose spread reaches `cap` stay out of the mean."""
    before, before_denominator, tie, tie_denominator = units
    size, cheapest, dearest, spreads, differing, widest, largest = len(before), 0.0, 0.0, 0.0, 0, 0.0, 0.0
    for top in range(0, size, TILE):
        for left in range(0, top + 1, TILE):
            lows = highs = 0.0
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, r)):
                    ahead, behind = before[r, s] / before_denominator[r, s], before[s, r] / before_denominator[s, r]
                    tied = tie[r, s] / tie_denominator[r, s]
                    low, high = min(ahead, behind, tied), max(ahead, behind, tied)
                    lows, highs = lows + low, highs + high
                    typical = 0 < high - low < cap
                    spreads, differing = spreads + (high - low) * typical, differing + typical
                    widest, largest = max(widest, high - low), max(largest, high, -low)
            cheapest, dearest = cheapest + lows, dearest + highs
    return cheapest, dearest, spreads / max(differing, 1), widest, largest


@kernel
def cap_states(units: Units, cap: float, keeps_denominators: bool) -> None:
    """Lower in place each cost that is more than about `cap` above its pair's cheapest, to a whole number."""
    before, before_denominator, tie, tie_denominator = units
    size = len(before)
    for top in range(0, size, TILE):
        for left in range(0, top + 1, TILE):
            for r in range(top, min(top + TILE, size)):
                for s in range(left, min(left + TILE, r)):
                    ahead = before[r, s] / before_denominator[r, s]
                    behind = before[s, r] / before_denominator[s, r]
                    tied = tie[r, s] / tie_denominator[r, s]
                    limit = np.ceil(min(ahead, behind, tied) + cap) + 1
                    if not keeps_denominators:  # a large limit times a fine denominator could overflow
                        before_denominator[r, s] = 1 if ahead > limit else before_denominator[r, s]
                        before_denominator[s, r] = 1 if behind > limit else before_denominator[s, r]
                        tie_denominator[r, s] = 1 if tied > limit else tie_denominator[r, s]
                        tie_denominator[s, r] = tie_denominator[r, s]
                    if ahead > limit:
                        before[r, s] = np.int64(limit) * before_denominator[r, s]
                    if behind > limit:
                        before[s, r] = np.int64(limit) * before_denominator[s, r]
                    if tied > limit:
                        tie[r, s] = np.int64(limit) * tie_denominator[r, s]
                        tie[s, r] = np.int64(limit) * tie_denominator[s, r]


@kernel
def common_multiple(denominator: np.ndarray) -> int:
    """The least common multiple of all entries, or 0 once it passes 2⁴⁰."""
    common, last = 1, 1
    for entry in denominator.flat:
        if entry != last and common % np.int64(entry):
            factor = int(entry) // math.gcd(common, int(entry))
            if factor > 2**40 // common:
                return 0
            common *= factor
        last = entry
    return common


@kernel
def common_step(units: Units, common: int) -> int:
    """The greatest common divisor of the differences between states, in units of 1 / `common`."""
    before, denominator, tie, _ = units
    divisor, factor, last = 0, common, 1
    seen = np.zeros(256, np.int64)  # differences that it is known to divide; looking is quicker than dividing
    for r in range(len(before)):
        for s in range(len(before)):
            if denominator[r, s] != last:
                last = int(denominator[r, s])
                factor = common // last
            difference = (np.int64(before[r, s]) - np.int64(tie[r, s])) * factor
            if seen[difference & 255] != difference:
                seen[difference & 255], divisor = difference, math.gcd(divisor, difference)
        if divisor == 1:
            break
    return divisor


@kernel
def ties_never_pay(units: Units) -> bool:
    """Whether each pair has one denominator, and a tie that costs at least the mean of its other two states."""
    before, denominator, tie, _ = units
    for r in range(len(before)):
        for s in range(r):
            both_ways = np.int64(before[r, s]) + np.int64(before[s, r])
            if denominator[r, s] != denominator[s, r] or 2 * np.int64(tie[r, s]) < both_ways:
                return False
    return True


@kernel
def strict_step(units: Units, common: int) -> int:
    """As `common_step`, for the differences between before and after alone."""
    before, denominator, _, _ = units
    divisor = 0
    for r in range(len(before)):
        for s in range(r):
            ahead = np.int64(before[r, s]) * (common // np.int64(denominator[r, s]))
            behind = np.int64(before[s, r]) * (common // np.int64(denominator[s, r]))
            divisor = math.gcd(divisor, ahead - behind)
    return divisor
