"""Constraints on how groups of items are represented."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import cast

from ..runtime.errors import InputError, whole_number
from .constraints import Constraint
from .items import find_items
from .order import BucketOrder
from .rationals import ExactNumber, to_fraction
from .rules import Place, Rules

_MAX_DENOMINATOR = 10**6


@dataclass(frozen=True)
class Group:
    """A named set of items. Groups may overlap.

    Attributes
    ----------
    name
        For output and messages.
    items
        Each by name or by number from 1.

    Raises
    ------
    InputError
        If `items` is not a collection.
    """

    name: str
    items: tuple[str | int, ...]

    def __post_init__(self) -> None:
        if isinstance(self.items, str) or not isinstance(self.items, Iterable):
            raise InputError(f"group {self.name!r} needs a list of items, not {self.items!r}")
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "items", tuple(map(str, self.items)))

    def members(self, names: Sequence[str]) -> set[int]:
        """Find the group's items.

        Parameters
        ----------
        names
            The names of all items.

        Returns
        -------
        set of int
            Indices from 0.

        Raises
        ------
        InputError
            If an item is unknown.
        """
        try:
            return set(find_items(self.items, names))
        except InputError as error:
            raise InputError(f"group {self.name!r} has {error}") from None

    def count_by_bucket(self, order: BucketOrder) -> list[int]:
        """How many of the group's items each bucket holds.

        Parameters
        ----------
        order
            An order of all items.

        Returns
        -------
        list of int
            Best bucket first.

        Raises
        ------
        InputError
            If an item is unknown.
        """
        members = self.members(order.names)
        return [len(members.intersection(bucket)) for bucket in order.buckets]


@dataclass(frozen=True)
class Share(Constraint):
    """Among the T items of a prefix of buckets, the group has from ⌊low · T⌋ to ⌈high · T⌉.

    Attributes
    ----------
    group
        The items that are counted.
    low, high
        The paper's λ and μ, kept as exact fractions. With neither, both are the group's share of all items;
        with one, the other is 0 or 1.
    prefix
        The number of buckets in the prefix, or None for every prefix.

    Raises
    ------
    InputError
        Unless 0 ≤ low ≤ high ≤ 1, with denominators up to 10⁶, and the prefix is a whole number from 1.
    """

    group: Group
    low: ExactNumber | None = None
    high: ExactNumber | None = None
    prefix: int | None = None

    def __post_init__(self) -> None:
        if self.prefix is not None:
            object.__setattr__(self, "prefix", whole_number(self.prefix, 1, "a prefix"))
        if self.low is None and self.high is None:
            return
        low = to_fraction(0 if self.low is None else self.low, "a lower share")
        high = to_fraction(1 if self.high is None else self.high, "an upper share")
        if not 0 <= low <= high <= 1:
            raise InputError(f"the shares of group {self.group.name!r} need 0 ≤ {low} ≤ {high} ≤ 1")
        if max(low.denominator, high.denominator) > _MAX_DENOMINATOR:
            raise InputError(f"the shares of group {self.group.name!r} have over 6 decimals; write them like 1/3")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    def bounds(self, names: Sequence[str]) -> tuple[Fraction, Fraction]:
        """The shares that apply.

        Parameters
        ----------
        names
            The names of all items.

        Returns
        -------
        tuple of Fraction
            λ and μ.

        Raises
        ------
        InputError
            If the share is proportional and an item of the group is unknown.
        """
        if self.low is None:
            return (Fraction(len(self.group.members(names)), len(names)),) * 2
        return cast(tuple[Fraction, Fraction], (self.low, self.high))

    def restrict(self, rules: Rules) -> None:
        rules.limit_share(self.group.members(rules.names), _level(self.prefix, rules), *self.bounds(rules.names))

    def violation(self, order: BucketOrder) -> str | None:
        low, high = self.bounds(order.names)
        lengths, held = accumulate(map(len, order.buckets)), accumulate(self.group.count_by_bucket(order))
        for prefix, (length, count) in enumerate(zip(lengths, held, strict=True), 1):
            applies = self.prefix is None or prefix == min(self.prefix, len(order))
            if applies and not math.floor(low * length) <= count <= math.ceil(high * length):
                return f"the group has {count} of the {length} items in prefix {prefix}"
        return None

    def __str__(self) -> str:
        share = "a proportional share" if self.low is None else f"a share from {self.low} to {self.high}"
        return f"{share} of group {self.group.name!r} in {f'prefix {self.prefix}' if self.prefix else 'every prefix'}"


@dataclass(frozen=True)
class Count(Constraint):
    """The group has from `low` to `high` items in one place.

    Attributes
    ----------
    group
        The items that are counted.
    low, high
        Numbers of items; a `high` of None sets no limit.
    bucket, prefix, tail
        Exactly one names the place: the bucket with that number, the first so many buckets, or the last bucket.

    Raises
    ------
    InputError
        Unless exactly one place is named, and the numbers are whole with 0 ≤ low ≤ high.
    """

    group: Group
    low: int = 0
    high: int | None = None
    bucket: int | None = None
    prefix: int | None = None
    tail: bool = False

    def __post_init__(self) -> None:
        if (self.bucket is not None) + (self.prefix is not None) + bool(self.tail) != 1:
            raise InputError(f"a count of group {self.group.name!r} needs exactly one of bucket, prefix and tail")
        for name in ("low", "high", "bucket", "prefix"):
            if (value := getattr(self, name)) is not None or name == "low":
                least = {"low": 0, "high": self.low}.get(name, 1)
                object.__setattr__(self, name, whole_number(value, least, f"{name!r} for group {self.group.name!r}"))

    @property
    def place(self) -> Place:
        """`bucket`, `prefix` or `tail`."""
        return "tail" if self.tail else "bucket" if self.bucket else "prefix"

    def restrict(self, rules: Rules) -> None:
        level = _level(self.bucket or self.prefix, rules)
        high = rules.size if self.high is None else self.high
        members = self.group.members(rules.names)
        rules.limit_count(members, self.place, level, self.low, high)
        # Saying how many buckets this takes gives the bound its rows on ties.
        if self.low > len(members):
            rules.limit_buckets(1, 0)
        elif self.bucket and self.low:
            rules.limit_buckets(self.bucket, rules.size if self.bucket + self.low <= rules.size + 1 else 0)
        elif self.prefix and high < len(members):
            has_room = self.prefix <= high + rules.size - len(members)
            rules.limit_buckets(self.prefix + 1, rules.size if has_room else 0)

    def violation(self, order: BucketOrder) -> str | None:
        counts = self.group.count_by_bucket(order)
        first = -1 if self.tail else (self.bucket or 1) - 1
        count = sum(counts[first : self.bucket or self.prefix])
        return None if self.low <= count and (self.high is None or count <= self.high) else f"it has {count} there"

    def __str__(self) -> str:
        amount = f"at least {self.low}" if self.high is None else f"{self.low} to {self.high}"
        place = "the tail" if self.tail else f"{self.place} {self.bucket or self.prefix}"
        return f"{amount} of group {self.group.name!r} in {place}"


def proportional(groups: Mapping[str, Iterable[str | int]] | Iterable[Group]) -> list[Share]:
    """Ask that every prefix holds each group in proportion to its size.

    Parameters
    ----------
    groups
        Groups, or each group's items under its name.

    Returns
    -------
    list of Share
        One constraint for each group.
    """
    if isinstance(groups, Mapping):
        return [Share(Group(name, tuple(items))) for name, items in groups.items()]
    return [Share(group) for group in groups]


def _level(number: int | None, rules: Rules) -> int | None:
    if number is not None and number > rules.size:
        raise InputError(f"there is no bucket or prefix {number} in an order of {rules.size} items")
    return None if number is None else number - 1
