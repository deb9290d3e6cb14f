"""How many items a place can hold, and how many of them from a group. The limits of counts are checked against this.

Everything here may err on one side only. To allow a count that no order has only weakens the rows. To miss one that
some order has would let a false proof through.
"""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from ...problem.fairness import Count, Share
from ...problem.problem import Problem
from .shape import Shape, tops_of

Group = frozenset[int]


class Place(NamedTuple):
    """A set of an order's items. Buckets count from 0.

    ===============  ==========================================================================
    kind             the items
    ===============  ==========================================================================
    `bucket`         of the bucket `level`
    `prefix`         of the buckets up to `level`; none for the level −1
    `head`           of all buckets but the last
    `own`            of any one bucket
    `any prefix`     of any prefix
    `within prefix`  of a prefix that ends with the bucket `level` or earlier
    `beyond prefix`  of a prefix that ends with the bucket `level` or later
    `within head`    of a prefix within the head, which lacks at least `level` of the head's items
    ===============  ==========================================================================
    """

    kind: str
    level: int = 0


class Item(NamedTuple):
    """What is known of one item: whether it is in the place, and whether it is in the group."""

    is_inside: bool
    is_member: bool


class Span(NamedTuple):
    """A place of `length` items holds from `low` to `high` of the group."""

    length: int
    low: int
    high: int


class Places:
    """The counts that the constraints of one problem allow."""

    def __init__(self, problem: Problem, shape: Shape) -> None:
        self._size = problem.size
        self._names = problem.instance.names
        self._shape = shape
        self._tops = tops_of(problem)
        self._everyone = frozenset(range(problem.size))
        self._constraints_on: dict[Group, list[Share | Count]] = defaultdict(list)
        for constraint in problem.constraints:
            if isinstance(constraint, Share | Count):
                self._constraints_on[frozenset(constraint.group.members(self._names))].append(constraint)
        self._head_lengths = [length for length in range(problem.size) if self._head_may_have(length)]
        self._longest_head = max(self._head_lengths, default=0)
        self._spans = cache(self._find_spans)
        self.largest = cache(self._find_largest)

    def _find_largest(self, place: Place, group: Group, item: Item | None, a: int, b: int) -> float:
        """Return the most that a · T + b · H can be, for a place of T items of which H are in the group."""
        best = -math.inf
        for span in self._spans(place, group):
            length, low, high = span if item is None else self._knowing(item, span, group)
            if low <= high:
                best = max(best, a * length + max(b * low, b * high))
        return best

    def _knowing(self, item: Item, span: Span, group: Group) -> Span:
        """Narrow a span by one item, which takes up a member or an outsider, inside the place or outside it."""
        length, low, high = span
        members = int(item.is_member)
        outsiders = 1 - members
        if item.is_inside:
            return Span(length, max(low, members), min(high, length - outsiders))
        outsiders_left = self._size - len(group) - outsiders
        return Span(length, max(low, length - outsiders_left), min(high, len(group) - members))

    def _find_spans(self, place: Place, group: Group) -> list[Span]:
        """Return a span for each length that the place can have."""
        if place.kind in ("within prefix", "beyond prefix"):
            return self._spans_beside_a_prefix(place, group)
        spans = []
        for length in range(self._size + 1):
            if self._may_have(place, length) and self._meets_the_limits_on_everyone(place, length):
                low, high = self._window(place, group, length)
                if low <= high:
                    spans.append(Span(length, low, high))
        return spans

    def _spans_beside_a_prefix(self, place: Place, group: Group) -> list[Span]:
        """A part of a prefix holds no more than the prefix can, and a place that covers it no less than it must."""
        of_prefix = self._spans(Place("prefix", place.level), group)
        if not of_prefix:
            return []
        lengths, lows, highs = zip(*of_prefix, strict=True)
        if place.kind == "within prefix":
            return [Span(length, 0, max(highs)) for length in range(max(lengths) + 1)]
        return [Span(length, min(lows), len(group)) for length in range(min(lengths), self._size + 1)]

    def _may_have(self, place: Place, length: int) -> bool:
        """Return whether the buckets' number and sizes let a place hold so many items."""
        fewest, _, sizes = self._shape
        largest_bucket = self._size - fewest + 1
        match place.kind:
            case "prefix":
                return self._prefix_may_have(place.level, length)
            case "bucket" if sizes:
                return length == sum(sizes[place.level : place.level + 1]) and length <= largest_bucket
            case "bucket":
                must_exist = place.level < fewest
                return int(must_exist) <= length <= largest_bucket
            case "own":
                return length in sizes if sizes else 1 <= length <= largest_bucket
            case "head":
                return length in self._head_lengths
            case "within head":
                return length <= self._longest_head - place.level
            case _:
                return self._some_prefix_may_have(length)

    def _prefix_may_have(self, level: int, length: int) -> bool:
        fewest, most, sizes = self._shape
        buckets = level + 1
        if buckets <= 0:
            return length == 0
        if sizes:
            return length == sum(sizes[:buckets])
        shortest = self._size if buckets >= most else buckets
        longest = self._size - max(fewest - buckets, 0)  # each later bucket needs an item
        return shortest <= length <= longest and self._some_prefix_may_have(length)

    def _some_prefix_may_have(self, length: int) -> bool:
        """A prefix lies within the head, or holds all items."""
        return length <= self._longest_head or length == self._size

    def _head_may_have(self, length: int) -> bool:
        sizes = self._shape.sizes
        if any(top != length for top in self._tops) or (sizes is not None and length != self._size - sizes[-1]):
            return False
        return self._meets_the_limits_on_everyone(Place("head"), length)

    def _meets_the_limits_on_everyone(self, place: Place, length: int) -> bool:
        """A constraint on the group of all items limits the length itself."""
        low, high = self._window(place, self._everyone, length)
        return low <= length <= high

    def _window(self, place: Place, group: Group, length: int) -> tuple[int, int]:
        """Return the fewest and the most of a group's items in a place of `length` items."""
        outsiders = self._size - len(group)
        windows = [(max(0, length - outsiders), min(length, len(group)))]
        for constraint in self._constraints_on[group]:
            if isinstance(constraint, Share):
                windows.append(self._window_of_a_share(constraint, place, length))
            else:
                windows.append(self._window_of_a_count(constraint, place, group))
        return max(low for low, _ in windows), min(high for _, high in windows)

    def _window_of_a_share(self, share: Share, place: Place, length: int) -> tuple[int, int]:
        """A share holds for every prefix, or for one of a given number."""
        if place.kind in ("bucket", "own") or share.prefix not in (None, _number_of(place)):
            return 0, self._size
        lower, upper = share.bounds(self._names)
        return math.floor(lower * length), math.ceil(upper * length)

    def _window_of_a_count(self, count: Count, place: Place, group: Group) -> tuple[int, int]:
        most = self._size if count.high is None else count.high
        if count.tail and place.kind == "head":
            return len(group) - most, len(group) - count.low
        number = _number_of(place)
        if number is not None and number == (count.prefix if place.kind == "prefix" else count.bucket):
            return count.low, most
        return 0, self._size


def _number_of(place: Place) -> int | None:
    """Return the number from 1 by which a constraint names a bucket or a prefix, or None if the place has none."""
    return place.level + 1 if place.kind in ("prefix", "bucket") and place.level >= 0 else None
