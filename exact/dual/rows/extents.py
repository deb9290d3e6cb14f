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
    """A set of pairs (T, H), held as the range of H for each T from 0 to n.

    Attributes
    ----------
    low, high
        For each T, the fewest and the most items of the group. A T is ruled out where `low` is above `high`.
    """

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self.low = low
        self.high = high

    def within(self, low: np.ndarray | int, high: np.ndarray | int) -> Extent:
        """Return the part with H between two further limits."""
        return Extent(np.maximum(self.low, low), np.minimum(self.high, high))

    def where(self, allowed: np.ndarray) -> Extent:
        """Return the part with the values of T that the mask `allowed` marks."""
        return Extent(self.low, np.where(allowed, self.high, -1))

    def points(self) -> list[tuple[int, int]]:
        """Return both ends (T, H) of the range of each possible T, which suffice for the convex hull."""
        lengths = np.flatnonzero(self.low <= self.high)
        points: list[tuple[int, int]] = []
        for ends in (self.low, self.high):
            points += zip(lengths.tolist(), ends[lengths].tolist(), strict=True)
        return points

    def largest(self, a: int, b: int) -> int | None:
        """Return the most that a · T + b · H can be, or None if the set is empty."""
        best_counts = self.high if b > 0 else self.low
        is_possible = self.low <= self.high
        values = (a * np.arange(self.low.size) + b * best_counts)[is_possible]
        return int(values.max()) if values.size else None


class Extents:
    """The extents of all places, for one group of the rules. Group 0 holds all items.

    Attributes
    ----------
    members
        The number of items in the group.
    lengths
        All values of T, from 0 to n.
    free
        The extent of a place without any constraint.
    """

    def __init__(self, rules: Rules, group: int) -> None:
        self.rules = rules
        self.group = group
        self.members = len(rules.groups[group])
        self.lengths = np.arange(rules.size + 1)
        self.free = Extent(
            np.maximum(self.lengths - rules.size + self.members, 0), np.minimum(self.lengths, self.members)
        )

    def any_prefix(self) -> Extent:
        """Return the extent of a prefix of any number of buckets, the empty one included."""
        least = int(self.rules.tables.tail[0, 0])
        possible = (self.lengths <= self.rules.size - least) | (self.lengths == self.rules.size)
        return self._shares(-1).where(possible)

    def prefix(self, level: int) -> Extent:
        """Return the extent of the buckets up to and including `level`."""
        rules = self.rules
        lengths = self.lengths
        if level < 0:
            return self.free.where(lengths == 0)
        sizes = rules.stated_sizes
        if sizes is not None:
            possible = lengths == sum(sizes[: level + 1])
        elif level + 1 >= rules.most:
            possible = lengths == rules.size
        else:
            possible = (level < lengths) & (lengths <= rules.size - max(rules.fewest - level - 1, 0))
        limits = self._limits(level)
        fair = self._shares(level)
        return (
            self.any_prefix()
            .within(fair.low, fair.high)
            .within(limits[PREFIX_LOW], limits[PREFIX_HIGH])
            .where(possible)
        )

    def bucket(self, level: int) -> Extent:
        """Return the extent of the bucket `level`."""
        rules = self.rules
        lengths = self.lengths
        limits = self._limits(level)
        sizes = rules.stated_sizes
        if sizes is not None:
            possible = lengths == sizes[level]
        else:
            possible = (lengths >= (level < rules.fewest)) & (lengths <= rules.size - rules.fewest + 1)
        extent = self.free.where(possible)
        return extent if rules.strict and not self.group else extent.within(limits[BUCKET_LOW], limits[BUCKET_HIGH])

    def head(self) -> Extent:
        """Return the extent of all buckets but the last."""
        size = self.rules.size
        tail = self.rules.tables.tail
        possible = (size - tail[0, 1] <= self.lengths) & (self.lengths < size)
        low, high = tail[self.group].tolist()
        return self.any_prefix().within(self.members - high, self.members - low).where(possible)

    def own_bucket(self) -> Extent:
        """Return the extent of a bucket that is not empty, wherever it lies."""
        sizes = self.rules.stated_sizes or range(1, self.rules.size - self.rules.fewest + 2)
        return self.free.where(np.isin(self.lengths, sizes))

    def holding(self, extent: Extent, is_member: bool) -> Extent:
        """Narrow an extent to places that hold a given item, which is in the group or not."""
        return extent.within(int(is_member), self.lengths - (not is_member))

    def lacking(self, extent: Extent, is_member: bool) -> Extent:
        """Narrow an extent to places that lack a given item, which is in the group or not."""
        others = self.rules.size - self.members - (not is_member)
        return extent.within(self.lengths - others, self.members - is_member)

    def _limits(self, level: int) -> list[int]:
        """Return the group's limits at a level. The table's last entry serves all later levels, and the level −1."""
        limits = self.rules.tables.limits
        return list(limits[min(level, len(limits) - 1), self.group].tolist())

    def _shares(self, level: int) -> Extent:
        """Return the extent that the group's least and greatest share leave to the prefix up to a level."""
        limits = self._limits(level)
        low = limits[LOW_TOP] * self.lengths // limits[LOW_BOTTOM]
        high = -(-limits[HIGH_TOP] * self.lengths // limits[HIGH_BOTTOM])  # rounded up
        return self.free.within(low, high)


def hull_directions(points: list[tuple[int, int]]) -> set[Direction]:
    """Return the outward normals of the convex hull's sides, in lowest terms.

    The lower and the upper half of the hull are each built as a monotone chain.
    """
    ordered = sorted(set(points))
    found = set()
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
    """Return a cross product that is positive if the path through three points turns left."""
    return (second[0] - first[0]) * (third[1] - first[1]) - (second[1] - first[1]) * (third[0] - first[0])
