"""The pairs (T, H) that the rules leave to a place of an order: T items, of which H are in a group.

Every row on a place's counts is a side of the convex hull of these points.
"""

import math
from itertools import pairwise

import numpy as np

from ....problem.rules import (
    BUCKET_HIGH,
    BUCKET_LOW,
    HIGH_BOTTOM,
    HIGH_TOP,
    LOW_BOTTOM,
    LOW_TOP,
    PREFIX_HIGH,
    PREFIX_LOW,
    Rules,
)

Direction = tuple[int, int]  # (a, b), for the row a · T + b · H ≤ c


class Extent:
    """For each T from 0 to n, the fewest and the most of the group. A T is ruled out where they cross."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self.low, self.high = low, high

    def within(self, low: np.ndarray | int, high: np.ndarray | int) -> "Extent":
        return Extent(np.maximum(self.low, low), np.minimum(self.high, high))

    def where(self, allowed: np.ndarray) -> "Extent":
        return Extent(self.low, np.where(allowed, self.high, -1))

    def points(self) -> list[tuple[int, int]]:
        lengths = np.flatnonzero(self.low <= self.high)
        return [
            point
            for ends in (self.low, self.high)
            for point in zip(lengths.tolist(), ends[lengths].tolist(), strict=True)
        ]

    def largest(self, a: int, b: int) -> int | None:
        """The most that a · T + b · H can be; None if there is no point."""
        values = (a * np.arange(self.low.size) + b * (self.high if b > 0 else self.low))[self.low <= self.high]
        return int(values.max()) if values.size else None


class Extents:
    """For one group of the rules; group 0 holds all items."""

    def __init__(self, rules: Rules, group: int) -> None:
        self.rules, self.group, self.members = rules, group, len(rules.groups[group])
        self.lengths = np.arange(rules.size + 1)
        self.free = Extent(
            np.maximum(self.lengths - rules.size + self.members, 0), np.minimum(self.lengths, self.members)
        )

    def any_prefix(self) -> Extent:
        """Of any number of buckets, none included."""
        least = int(self.rules.tables.tail[0, 0])
        possible = (self.lengths <= self.rules.size - least) | (self.lengths == self.rules.size)
        return self._shares(-1).where(possible)

    def prefix(self, level: int) -> Extent:
        """Of the buckets up to `level`."""
        rules, lengths = self.rules, self.lengths
        if level < 0:
            return self.free.where(lengths == 0)
        if (sizes := self._sizes()) is not None:
            possible = lengths == sum(sizes[: level + 1])
        elif level + 1 >= rules.most:
            possible = lengths == rules.size
        else:
            possible = (level < lengths) & (lengths <= rules.size - max(rules.fewest - level - 1, 0))
        limits, fair = self._limits(level), self._shares(level)
        return (
            self.any_prefix()
            .within(fair.low, fair.high)
            .within(limits[PREFIX_LOW], limits[PREFIX_HIGH])
            .where(possible)
        )

    def bucket(self, level: int) -> Extent:
        rules, lengths, limits = self.rules, self.lengths, self._limits(level)
        if (sizes := self._sizes()) is not None:
            possible = lengths == sizes[level]
        else:
            possible = (lengths >= (level < rules.fewest)) & (lengths <= rules.size - rules.fewest + 1)
        extent = self.free.where(possible)
        return extent if rules.strict and not self.group else extent.within(limits[BUCKET_LOW], limits[BUCKET_HIGH])

    def head(self) -> Extent:
        """All buckets but the last."""
        size, tail = self.rules.size, self.rules.tables.tail
        possible = (size - tail[0, 1] <= self.lengths) & (self.lengths < size)
        low, high = tail[self.group].tolist()
        return self.any_prefix().within(self.members - high, self.members - low).where(possible)

    def own_bucket(self) -> Extent:
        sizes = self._sizes() or range(1, self.rules.size - self.rules.fewest + 2)
        return self.free.where(np.isin(self.lengths, sizes))

    def holding(self, extent: Extent, is_member: bool) -> Extent:
        """With a given item inside."""
        return extent.within(int(is_member), self.lengths - (not is_member))

    def lacking(self, extent: Extent, is_member: bool) -> Extent:
        """With a given item outside."""
        others = self.rules.size - self.members - (not is_member)
        return extent.within(self.lengths - others, self.members - is_member)

    def _sizes(self) -> list[int] | None:
        return self.rules.stated_sizes

    def _limits(self, level: int) -> list[int]:
        limits = self.rules.tables.limits
        return list(limits[min(level, len(limits) - 1), self.group].tolist())

    def _shares(self, level: int) -> Extent:
        limits = self._limits(level)
        low = limits[LOW_TOP] * self.lengths // limits[LOW_BOTTOM]
        return self.free.within(low, -(-limits[HIGH_TOP] * self.lengths // limits[HIGH_BOTTOM]))


def hull_directions(points: list[tuple[int, int]]) -> set[Direction]:
    """The outward normals of the convex hull's sides, in lowest terms."""
    ordered, found = sorted(set(points)), set()
    for side in (ordered, ordered[::-1]):
        chain: list[tuple[int, int]] = []
        for point in side:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], point) <= 0:
                chain.pop()
            chain.append(point)
        for (t, h), (next_t, next_h) in pairwise(chain):
            divisor = math.gcd(next_t - t, next_h - h)
            found.add(((next_h - h) // divisor, (t - next_t) // divisor))
    return found


def _turn(first: tuple[int, int], second: tuple[int, int], third: tuple[int, int]) -> int:
    return (second[0] - first[0]) * (third[1] - first[1]) - (second[1] - first[1]) * (third[0] - first[0])
