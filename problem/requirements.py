"""Requirements that people often have, each as linear rows on x. Each checks an order without those rows.

b_rs = (x_rs − x_sr + 1) / 2 is 1 if item r is before s, ½ if they are tied, and 0 if it is after.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

import numpy as np

from ..runtime.errors import InputError, whole_number
from ..runtime.wording import python_text
from .constraints import Constraint, NamesTwoItems, Top, items_in, named_as
from .fairness import Group
from .linear import Linear, LinearConstraint, is_within
from .notation import format_buckets
from .order import BucketOrder, OrderLike, holds_ranks, to_order
from .rationals import ExactNumber, as_text, exact_range, to_fraction
from .rows import Sum, require_terms
from .rules import Rules

_ORDER_SHOWN = 60  # characters


@dataclass(frozen=True)
class Position(LinearConstraint):
    """An item's position is in a range. Positions count from 1, and tied items share their mean position.

    Parameters
    ----------
    item
        A name, or a number from 1.
    low, high
        The ends of the range, which belong to it; at least one is needed.

    Raises
    ------
    InputError
        If the range is empty. A solve also refuses one that holds no position from 1 to the number of items.

    Examples
    --------
    >>> lunch = obop.read("examples/lunch.txt")
    >>> obop.solve(lunch, obop.Position("Pizza", high=1)).buckets[0]
    ['Pizza']
    """

    item: str | int
    low: ExactNumber | None = None
    high: ExactNumber | None = None
    flag = "--position"

    def __post_init__(self) -> None:
        object.__setattr__(self, "item", str(self.item))
        low, high = exact_range(self.low, self.high, f"the position of {self.item!r}")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    def restrict(self, rules: Rules) -> None:
        # The position is 1 + Σ_s b_sr, so twice it is n + 1 + Σ_s (x_sr − x_rs).
        (item,) = items_in(self, [self.item], rules.names)
        if not any(is_within(Fraction(twice, 2), self.low, self.high) for twice in range(2, 2 * rules.size + 1)):
            raise InputError(
                f"{self.in_messages} holds no position: they go from 1 to {rules.size}, in steps of a half"
            )
        low, high = (None if end is None else 2 * Fraction(end) - rules.size - 1 for end in (self.low, self.high))
        rules.limit_sum(Sum.over_pairs(np.delete(np.arange(rules.size), item), item, 1, -1), low, high)

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        (item,) = items_in(self, [self.item], order.names)
        bucket = order.bucket_of[item]
        position = sum(map(len, order.buckets[:bucket])) + Fraction(len(order.buckets[bucket]) + 1, 2)
        return is_within(position, self.low, self.high), f"its position is {as_text(position)}"

    @property
    def flag_values(self) -> tuple[str, ...]:
        low, high = self._ends
        return str(self.item), low if low == high else f"{low}:{high}"

    @property
    def in_python(self) -> str:
        ends = [f"{name}={end}" for name, end in zip(("low", "high"), self._ends, strict=True) if end]
        return f"Position({', '.join([python_text(str(self.item)), *ends])})"

    @property
    def in_words(self) -> str:
        low, high = self._ends
        places = low if low == high else f"{low or 1} to {high or 'last'}"
        return f"{self.item!r} at position {places}"

    @property
    def _ends(self) -> list[str]:
        return ["" if end is None else as_text(Fraction(end)) for end in (self.low, self.high)]

    def __str__(self) -> str:
        return f"{self.flag} {self.item!r} {self.flag_values[1]}"


@dataclass(frozen=True)
class MaxSize(LinearConstraint):
    """No bucket has more than `size` items. With `Top`, the tail is exempt.

    Parameters
    ----------
    size
        1 or more.

    Raises
    ------
    InputError
        If the size is not such a whole number.
    """

    size: int
    flag = "--max-size"

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", whole_number(self.size, 1, f"the largest bucket's size ({named_as(MaxSize)})"))

    def restrict(self, rules: Rules) -> None:
        if self.size == 1:
            rules.limit_buckets(rules.size, rules.size)
            return
        self._rule_out_crowding(rules, rules.size, 0)
        require_terms(2 * rules.size**2, self)
        rules.limit_size(self.size)

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        return self._measure_largest(order.buckets)

    def _rule_out_crowding(self, rules: Rules, items: int, tails: int) -> None:
        """Too few or too large buckets are asked for. Fractional points get round that, so no bound would see it."""
        sizes = rules.stated_sizes or []
        if (rules.most - tails) * self.size < items or max(sizes[: len(sizes) - tails], default=0) > self.size:
            rules.limit_buckets(1, 0)

    def _measure_largest(self, buckets: Sequence[Sequence[int]]) -> tuple[bool, str]:
        sizes = [len(bucket) for bucket in buckets] or [0]
        return max(sizes) <= self.size, f"bucket {sizes.index(max(sizes)) + 1} holds {max(sizes)} items"

    @property
    def flag_values(self) -> tuple[str, ...]:
        return (str(self.size),)

    @property
    def in_python(self) -> str:
        return f"MaxSize({self.size})"

    @property
    def in_words(self) -> str:
        return f"tiers of size {self.size} or less"


@dataclass(frozen=True)
class _MaxSizeInTop(MaxSize):
    top: int

    def restrict(self, rules: Rules) -> None:
        """Of any `top` other items, a top item is before at least one, and a tail item before none.

        So an item gets a row for each of these, which gives way by the tail's excess unless it is before that one.
        """
        if self.size >= self.top:
            return
        self._rule_out_crowding(rules, self.top, 1)
        excess = max(rules.size - self.top - self.size, 0)
        require_terms(2 * rules.size**2 * (self.top if excess else 1), self)
        for item in range(rules.size):
            ties = Sum.ties_of(item, rules.size)
            for other in ties.second[: self.top if excess else 1].tolist():
                terms = ties._replace(factors=ties.factors - excess * (ties.first == other))
                rules.limit_sum(terms, None, rules.size - 2 + self.size, item=item, other=other)

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        return self._measure_largest(order.buckets[:-1])


@dataclass(frozen=True)
class Apart(NamesTwoItems, LinearConstraint):
    """Two items are not tied.

    Parameters
    ----------
    first, second
        Each is a name, or a number from 1.
    """

    first: str | int
    second: str | int
    flag = "--apart"

    def __post_init__(self) -> None:
        object.__setattr__(self, "first", str(self.first))
        object.__setattr__(self, "second", str(self.second))

    def restrict(self, rules: Rules) -> None:
        if len(set(items_in(self, (self.first, self.second), rules.names))) == 1:
            raise InputError(f"{self.in_messages} names one item twice")
        Linear({(self.first, self.second): 1, (self.second, self.first): 1}, high=1).restrict(rules)

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        first, second = (order.bucket_of[item] for item in items_in(self, (self.first, self.second), order.names))
        return first != second, f"they are in buckets {first + 1} and {second + 1}"

    @property
    def in_words(self) -> str:
        return f"{self.first!r} not tied with {self.second!r}"


@dataclass(frozen=True)
class Parity(LinearConstraint):
    """A group wins half of its pairs with the other items, give or take `tolerance`. A tie counts as half a win.

    This is the pairwise fairness of Kuhlman and Rundensteiner (VLDB 2020). MANI-Rank (Cachel et al., ICDE 2022)
    limits the largest of the groups' shares less the smallest, which can be twice the tolerance.

    Parameters
    ----------
    group
        Some of the items, but not all.
    tolerance
        From 0 to 0.5.

    Raises
    ------
    InputError
        If the tolerance is outside that range, or the group is no `Group`.
    """

    group: Group
    tolerance: ExactNumber
    flag = "--parity"

    def __post_init__(self) -> None:
        if not isinstance(self.group, Group):
            raise InputError(f"parity needs a group such as obop.Group('new', ['A', 'B']), not {self.group!r:.80}")
        tolerance = to_fraction(self.tolerance, f"the tolerance ({named_as(Parity)})")
        if not 0 <= tolerance <= Fraction(1, 2):
            raise InputError(f"the tolerance ({named_as(Parity)}) must be from 0 to 0.5, not {as_text(tolerance)}")
        object.__setattr__(self, "tolerance", tolerance)

    def share(self, order: BucketOrder) -> Fraction:
        """The share of its pairs with the other items that the group wins in an order.

        Parameters
        ----------
        order
            An order that has the group's items, and others.

        Returns
        -------
        Fraction
            From 0 to 1.
        """
        inside = self.group.count_by_bucket(order)
        later = outside = len(order.names) - sum(inside)
        halves = 0
        for members, bucket in zip(inside, order.buckets, strict=True):
            later -= len(bucket) - members
            halves += members * (2 * later + len(bucket) - members)
        return Fraction(halves, 2 * self._pairs(sum(inside), outside))

    def restrict(self, rules: Rules) -> None:
        inside = np.array(sorted(self.group.members(rules.names)), np.int64)
        outside = np.delete(np.arange(rules.size), inside)
        pairs = self._pairs(inside.size, outside.size)
        require_terms(4 * pairs, self)
        most = 2 * pairs * Fraction(self.tolerance)
        rules.limit_sum(Sum.over_pairs(inside[:, None], outside, 1, -1), -most, most)

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        share = self.share(order)
        return abs(share - Fraction(1, 2)) <= Fraction(self.tolerance), f"it wins {float(share):.4g}"

    def _pairs(self, inside: int, outside: int) -> int:
        if not (inside and outside):
            raise InputError(f"{self.in_messages} needs items both in the group and outside it")
        return inside * outside

    @property
    def flag_values(self) -> tuple[str, ...]:
        return (as_text(Fraction(self.tolerance)),)

    @property
    def in_python(self) -> str:
        return f"Parity(Group({python_text(self.group.name)}, ...), {self.flag_values[0]})"

    @property
    def in_words(self) -> str:
        return f"group {self.group.name!r} winning half of its pairs, give or take {self.flag_values[0]}"

    def __str__(self) -> str:
        return f"{self.flag} {self.flag_values[0]} for group {self.group.name!r}"


@dataclass(frozen=True)
class Near(LinearConstraint):
    """The result is within `distance` of a given order, by Σ |b_rs − b'_rs| over all ordered pairs.

    A pair that is reversed adds 2, and one that only one of the two orders ties adds 1.

    Parameters
    ----------
    order
        In any form that `Instance.order` takes.
    distance
        0 or more.

    Raises
    ------
    InputError
        If the distance is negative or not finite.
    """

    order: OrderLike | dict[str, list[int]]
    distance: ExactNumber
    flag = "--near"

    def __post_init__(self) -> None:
        distance = to_fraction(self.distance, f"the distance ({named_as(Near)})")
        if distance < 0:
            raise InputError(f"the distance ({named_as(Near)}) must be 0 or more, not {as_text(distance)}")
        object.__setattr__(self, "distance", distance)
        object.__setattr__(self, "order", _plain(self.order))

    def reference(self, names: Sequence[str]) -> BucketOrder:
        """The given order, checked against the items.

        Parameters
        ----------
        names
            Those of all items.

        Returns
        -------
        BucketOrder

        Raises
        ------
        InputError
            If it is not an order of exactly these items.
        """
        try:
            return to_order(np.array(self.order["ranks"]) if isinstance(self.order, dict) else self.order, names)
        except InputError as error:
            raise InputError(f"{self.in_messages}: {error}") from None

    def restrict(self, rules: Rules) -> None:
        # A pair adds 1 for each of its two x that differs from the given order's.
        given = self.reference(rules.names).array()
        require_terms(rules.size**2, self)
        first, second = np.nonzero(~np.eye(rules.size, dtype=bool))
        ones = given[first] <= given[second]
        rules.limit_sum(Sum(first, second, np.where(ones, -1, 1)), None, Fraction(self.distance) - int(ones.sum()))

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        distance = int(np.abs(order.matrix() - self.reference(order.names).matrix()).sum())
        return distance <= Fraction(self.distance), f"its distance is {distance}"

    def __hash__(self) -> int:
        return hash(self.distance)

    @property
    def flag_values(self) -> tuple[str, ...]:
        if isinstance(self.order, dict):
            text = str(BucketOrder.from_ranks(self.order["ranks"]))
        else:
            text = (
                self.order if isinstance(self.order, str) else format_buckets(cast(Sequence[Sequence[str]], self.order))
            )
        return text, as_text(Fraction(self.distance))

    @property
    def in_python(self) -> str:
        return f"Near(order, {self.flag_values[1]})"

    @property
    def in_words(self) -> str:
        return f"a distance of at most {self.flag_values[1]} from a given order"

    def __str__(self) -> str:
        text, distance = self.flag_values
        shown = text if len(text) <= _ORDER_SHOWN else text[:_ORDER_SHOWN] + "…"
        return f"{self.flag} {shown!r} {distance}"


def as_meant(constraint: Constraint, others: Sequence[Constraint]) -> Constraint:
    """A constraint as it is meant together with others."""
    if not isinstance(constraint, MaxSize):
        return constraint
    tops = [other.k for other in others if isinstance(other, Top)]
    return _MaxSizeInTop(constraint.size, tops[0]) if tops else constraint


def _plain(order: Any) -> str | tuple[tuple[str, ...], ...] | dict[str, list[int]]:
    """An order as values that can be stored. The items are not yet known, so text and ranks stay what they are."""
    if isinstance(order, str):
        return order
    if isinstance(order, dict) and order.keys() == {"ranks"}:
        order = np.array(order["ranks"])
    if holds_ranks(order):
        return {"ranks": list(BucketOrder.from_ranks(order).bucket_of)}
    buckets = order.named_buckets if isinstance(order, BucketOrder) else order
    if not isinstance(buckets, Sequence | np.ndarray):
        raise InputError(f"{named_as(Near)} needs an order such as '1 3 | 2', not {order!r:.80}")
    return tuple(tuple(map(str, one if np.iterable(one) and not isinstance(one, str) else [one])) for one in buckets)
