"""The one form that all constraints are translated into. Heuristics, searches and models read only this."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..runtime.jit import kernel
from .rows import Row, Sum

Place = Literal["bucket", "prefix", "tail"]

# Columns of Tables.limits.
BUCKET_LOW, BUCKET_HIGH, PREFIX_LOW, PREFIX_HIGH, LOW_TOP, LOW_BOTTOM, HIGH_TOP, HIGH_BOTTOM = range(8)
# Bits of a pair's entry in Rules.allowed.
BEFORE, TIE, AFTER = 1, 2, 4


class Tables(NamedTuple):
    """Rules as arrays for the kernels. Group 0 holds all items.

    Attributes
    ----------
    member
        `member[item, group]` is 1 or 0.
    limits
        `limits[level, group]` bounds the group's count in bucket `level` and in the prefix that ends with it, and
        its share of that prefix as two fractions. The last level stands for all later ones.
    tail
        `tail[group]` bounds its count in the last bucket.
    can_end
        `can_end[p]` says whether an order may have p buckets. The last entry stands for all larger p, so a search
        need not count buckets beyond it.
    """

    member: np.ndarray
    limits: np.ndarray
    tail: np.ndarray
    can_end: np.ndarray


@dataclass
class Rules:
    """Limits on the number of buckets, on groups' counts and shares, on single pairs, and on linear sums of x.

    Levels count from 0, and None means every level. Past an order's last bucket, a bucket is empty and a prefix
    holds all items, as in the paper. A count for every bucket applies to the buckets that exist.
    """

    names: tuple[str, ...]
    fewest: int = 1
    most: int = 0
    groups: list[frozenset[int]] = field(default_factory=list)
    counts: list[tuple[Place, int | None, int, int, int]] = field(default_factory=list)
    shares: list[tuple[int | None, int, Fraction, Fraction]] = field(default_factory=list)
    pairs: list[tuple[int, int, int]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    source: int = 0  # the index of the constraint that is being translated
    stated_sizes: list[int] | None = None  # where one constraint gives them all
    size_limit: int | None = None  # on every bucket, for the methods that can do more with it than with its rows
    size_rows: set[int] = field(default_factory=set)  # the indices of those rows

    def __post_init__(self) -> None:
        self.most = self.size
        self.groups = [frozenset(range(self.size))]

    @property
    def size(self) -> int:
        return len(self.names)

    def limit_buckets(self, fewest: int, most: int) -> None:
        """Limit the number of buckets. An empty range says that no order is possible."""
        self.fewest = max(self.fewest, fewest)
        self.most = min(self.most, most)

    def limit_count(self, items: Iterable[int], place: Place, level: int | None, low: int, high: int) -> None:
        """Limit how many of the `items` are in a place: bucket `level`, the prefix that ends with it, or the tail.

        For example, `limit_count(range(size), "bucket", 0, 3, 3)` puts exactly three items into the first bucket.
        """
        self.counts.append((place, level, self._group(items), min(low, self.size + 1), min(high, self.size)))

    def limit_share(self, items: Iterable[int], level: int | None, low: Fraction, high: Fraction) -> None:
        """Limit the share that the `items` have of the prefix that ends with bucket `level`, rounded outwards."""
        self.shares.append((level, self._group(items), low, high))

    def limit_states(self, first: int, second: int, states: int) -> None:
        """Allow a pair only the `states`, such as `BEFORE | TIE`, as its first item sees them."""
        self.pairs.append((first, second, states))

    def limit_sum(self, terms: Sum, low: Fraction | int | None, high: Fraction | int | None, **which: int) -> None:
        """Limit a linear sum of x. `which` tells the rows of one constraint apart in a certificate."""
        sides = {} if high is None else {"high": (terms, high)}
        if low is not None:
            sides["low"] = terms.negated(), -low
        for side, (signed, limit) in sides.items():
            if signed.least > limit:
                self.limit_buckets(1, 0)
            elif signed.most > limit:
                statement = {"kind": "linear", "constraint": self.source, "side": side}
                self.rows.append(Row.of(signed, limit, statement | which))

    def limit_size(self, most: int) -> None:
        """Limit the size of every bucket. That takes a row for each item."""
        if most >= self.size:
            return
        first = len(self.rows)
        for item in range(self.size):
            self.limit_sum(Sum.ties_of(item, self.size), None, self.size - 2 + most, item=item)
        self.size_rows.update(range(first, len(self.rows)))
        self.size_limit = min(most, self.size_limit or most)

    def _group(self, items: Iterable[int]) -> int:
        if (group := frozenset(items)) not in self.groups:
            self.groups.append(group)
        return self.groups.index(group)

    def meaning(self) -> tuple[object, ...]:
        """Equal for two lists of constraints that differ only in their sequence or in how they name things."""
        counts = {(place, level, self.groups[group], *ends) for place, level, group, *ends in self.counts}
        shares = {(level, self.groups[group], *ends) for level, group, *ends in self.shares}
        pairs = {(r, s, states) if r < s else (s, r, mirrored(states)) for r, s, states in self.pairs}
        return self.fewest, self.most, counts, shares, pairs, {row.meaning() for row in self.rows}

    @property
    def strict(self) -> bool:
        return self.fewest == self.size > 1

    @property
    def counts_buckets(self) -> bool:
        """Whether the number of buckets is limited in a way that the pairs' states do not already say."""
        return self.most < self.size or (self.fewest > 1 and not self.strict)

    @property
    def limits_counts(self) -> bool:
        """Whether buckets, or the items in them, are counted."""
        return bool(self.counts_buckets or self.counts or self.shares)

    @property
    def pairwise(self) -> bool:
        """Whether `allowed` says everything."""
        return not (self.limits_counts or self.rows)

    @property
    def bucket_range(self) -> tuple[int, int]:
        """The fewest and most buckets that all rules together leave; (1, 0) if they leave none."""
        can_end = self.tables.can_end
        counts = np.flatnonzero(can_end).tolist()
        return (counts[0], self.size if can_end[-1] else counts[-1]) if counts else (1, 0)

    @property
    def known_sizes(self) -> list[int] | None:
        """The buckets' sizes, if the rules fix all of them."""
        (fewest, most), limits = self.bucket_range, self.tables.limits
        everyone = limits[np.minimum(np.arange(most), len(limits) - 1), 0]
        known = fewest == most and (everyone[:, BUCKET_LOW] == everyone[:, BUCKET_HIGH]).all()
        return everyone[:, BUCKET_LOW].tolist() if known else None

    @cached_property
    def allowed(self) -> np.ndarray:
        """For each ordered pair, the bits of the states that it may take."""
        allowed = np.full((self.size, self.size), BEFORE | AFTER | (0 if self.strict else TIE), np.uint8)
        for first, second, state in self.pairs:
            allowed[first, second] &= state
            allowed[second, first] &= mirrored(state)
        return allowed

    @cached_property
    def tables(self) -> Tables:
        size, groups = self.size, len(self.groups)
        member = np.array([[item in group for group in self.groups] for item in range(size)], np.int64)
        levels = [count[1] for count in self.counts] + [share[0] for share in self.shares]
        depth = max((level + 2 for level in levels if level is not None), default=1)
        limits = np.tile(np.array([0, size, 0, size, 0, 1, 1, 1], np.int64), (depth, groups, 1))
        tail = np.tile(np.array([0, size], np.int64), (groups, 1))
        can_end = np.zeros(size + 1, np.bool_)
        can_end[1 if self.strict else self.fewest : self.most + 1] = True
        if self.strict:
            limits[:, 0, BUCKET_HIGH] = 1
        for place, level, group, low, high in self.counts:
            column = BUCKET_LOW if place == "bucket" else PREFIX_LOW
            entries = tail[group] if place == "tail" else limits[_at(level), group, column : column + 2]
            entries[..., 0], entries[..., 1] = np.maximum(entries[..., 0], low), np.minimum(entries[..., 1], high)
            at_end = 0 if place == "bucket" else len(self.groups[group])
            if level is not None and not low <= at_end <= high:
                can_end[: level + 1 + (place == "prefix")] = False
        for level, group, least, most in self.shares:
            for entry in limits[_at(level), group]:
                lower = max(least, Fraction(int(entry[LOW_TOP]), int(entry[LOW_BOTTOM])))
                upper = min(most, Fraction(int(entry[HIGH_TOP]), int(entry[HIGH_BOTTOM])))
                entry[LOW_TOP:] = (*lower.as_integer_ratio(), *upper.as_integer_ratio())
            if not least * size - 1 < len(self.groups[group]) < most * size + 1:
                can_end[: None if level is None else level + 2] = False
        if not can_end[: size - tail[:, 0].max() + 2].any():  # the tail leaves too few items for the buckets needed
            can_end[:] = False
        settled = int(np.flatnonzero(can_end != can_end[-1]).max(initial=0)) + 1
        return Tables(member, limits, tail, can_end[: max(settled, min(depth - 1, size)) + 1].copy())

    @cached_property
    def tables_with_size_limit(self) -> Tables:
        """The `tables`, with the limit on every bucket's size in place of its rows."""
        limits = self.tables.limits.copy()
        limits[:, 0, BUCKET_HIGH] = limits[:, 0, BUCKET_HIGH].clip(max=self.size_limit or self.size)
        return self.tables._replace(limits=limits)


def mirrored(states: int) -> int:
    """A pair's states as its second item sees them."""
    return states & TIE | AFTER * bool(states & BEFORE) | BEFORE * bool(states & AFTER)


def _at(level: int | None) -> slice:
    return slice(None) if level is None else slice(level, level + 1)


@kernel
def prefix_window(limits: np.ndarray, level: int, group: int, length: int) -> tuple[int, int]:
    """The fewest and most of a group's items that a prefix of `length` items may hold at a level."""
    if limits[level, group, LOW_TOP] == 0 and limits[level, group, HIGH_TOP] == limits[level, group, HIGH_BOTTOM]:
        return limits[level, group, PREFIX_LOW], min(length, limits[level, group, PREFIX_HIGH])  # spares two divisions
    low = limits[level, group, LOW_TOP] * length // limits[level, group, LOW_BOTTOM]
    high = -(-limits[level, group, HIGH_TOP] * length // limits[level, group, HIGH_BOTTOM])
    return max(low, limits[level, group, PREFIX_LOW]), min(high, limits[level, group, PREFIX_HIGH])
