"""The rows that a certificate of version 2 or 4 takes from the constraints.

Beside x_rs, rows use *indicators*: (r, u) is 1 if item r is in a bucket after the one with index u, and (r, "tail")
is 1 if it is in the last. A certificate only names a row. Its terms are made here, and its limits are checked here
against the constraints themselves.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise, permutations
from typing import Any

from ...problem.constraints import Buckets, EqualSizes, Sizes, Strict, Top
from ...problem.fairness import Count, Share
from ...problem.problem import Problem
from ...problem.requirements import MaxSize
from .crowding import size_limit
from .linear import stated_row
from .refutation import require

TAIL = "tail"

Key = tuple[Any, ...]  # ("x", r, s), ("z", r, level), or ONE
Terms = list[tuple[Key, int]]  # a row says that their sum is at most 0
Place = tuple[str, int]
ONE: Key = ("one",)


def shape_of(problem: Problem) -> tuple[int, int, tuple[int, ...] | None]:
    """The fewest and the most buckets that the constraints allow, and the buckets' sizes, if they are stated."""
    fewest, most, sizes = 1, problem.size, None
    has_top = any(isinstance(constraint, Top) for constraint in problem.constraints)
    for constraint in problem.constraints:
        low, high = 1, problem.size
        if isinstance(constraint, Sizes):
            sizes, low, high = constraint.sizes, len(constraint.sizes), len(constraint.sizes)
        elif isinstance(constraint, EqualSizes):
            low = high = problem.size // constraint.size
            sizes = (constraint.size,) * low
        elif isinstance(constraint, Buckets):
            low, high = constraint.low, constraint.high or constraint.low
        elif isinstance(constraint, Strict) or (constraint == MaxSize(1) and not has_top):
            low = problem.size
        fewest, most = max(fewest, low), min(most, high)
    return fewest, most, sizes


def buckets_for_counts(problem: Problem) -> int:
    """Past the last bucket, a bucket is empty and a prefix holds all. So a count can need so many buckets."""
    fewest, names = 1, problem.instance.names
    for count in (constraint for constraint in problem.constraints if isinstance(constraint, Count)):
        if count.bucket and count.low:
            fewest = max(fewest, count.bucket)
        elif count.prefix and count.high is not None and count.high < len(set(count.group.members(names))):
            fewest = max(fewest, count.prefix + 1)
    return fewest


def is_strict(problem: Problem) -> bool:
    return max(shape_of(problem)[0], buckets_for_counts(problem)) == problem.size


class ConstraintRows:
    """Makes the rows that a certificate names."""

    def __init__(
        self, problem: Problem, groups: list[list[int]], statements: list[dict[str, Any]], version: int
    ) -> None:
        self.size, self.names, self.constraints = problem.size, problem.instance.names, problem.constraints
        self.groups = [frozenset(map(self._item, group)) for group in groups]
        self.fewest, self.most, self.sizes = shape_of(problem)
        if version >= 4:
            self.fewest = max(self.fewest, buckets_for_counts(problem))
        self._on: dict[frozenset[int], list[Share | Count]] = defaultdict(list)
        for constraint in self.constraints:
            if isinstance(constraint, Share | Count):
                self._on[frozenset(constraint.group.members(self.names))].append(constraint)
        self.size_limit = size_limit(problem)
        self._problem = problem
        self._statements, self.row = statements, cache(self._make_row)
        self._points = cache(self._find_points)
        self._largest = cache(self._find_largest)

    def indicator(self, item: int, level: Any, factor: int = 1) -> Terms:
        """No term where the indicator is 0 in every order; the level None stands for that."""
        require(level in (None, TAIL) or (type(level) is int and level >= -1), "an indicator's level is misshapen")
        if level == TAIL and self.fewest == self.most:
            level = self.most - 2
        if level is None or (level != TAIL and level >= self.most - 1):
            return []
        return [(ONE if level == -1 else ("z", self._item(item), level), factor)]

    def link(self, r: int, s: int, first: Any, second: Any) -> Terms:
        x = ("x", self._item(r), self._item(s))
        require(r != s, "a link joins an item to itself")
        if first == second:  # if r is behind a cut and s is not, r is after s
            return [(x, 1), *self.indicator(r, first), *self.indicator(s, first, -1), (ONE, -1)]
        # If s is in bucket u or later and r in u or earlier, or if s is in the last, r is not after s.
        is_bucket = first != TAIL and first is not None and self.indicator(r, first + 1) == self.indicator(r, second)
        require(is_bucket or (first, second) == (TAIL, None), "a link's levels do not make one bucket")
        return [*self.indicator(s, first), *self.indicator(r, second, -1), (x, -1)]

    def _make_row(self, index: int) -> Terms:
        require(index >= 0, "a row's index is misshapen")
        statement = self._statements[index]
        makers = {"implies": self._implies, "ties": self._ties, "forest": self._forest, "count": self._count}
        return (makers | {"linear": self._linear})[statement["kind"]](statement)

    def _linear(self, statement: dict[str, Any]) -> Terms:
        coefficients, limit = stated_row(self._problem, statement)
        return [*((("x", *pair), factor) for pair, factor in coefficients.items() if factor), (ONE, -limit)]

    def _implies(self, statement: dict[str, Any]) -> Terms:
        first, second = statement["levels"]
        terms = [*self.indicator(statement["item"], first), *self.indicator(statement["item"], second, -1)]
        if first == TAIL:
            holds = second + 2 <= self.fewest
        else:
            holds = first + 2 >= self.most if second == TAIL else first >= second
        require(holds, "one indicator does not imply the other")
        return terms

    def _ties(self, _: dict[str, Any]) -> Terms:
        """A pair adds 1 to the sum of all x, or 2 if tied. The most are tied if only one bucket has several items."""
        most = math.comb(self.size, 2) + math.comb(self.size - self.fewest + 1, 2)
        return [*((("x", r, s), 1) for r, s in permutations(range(self.size), 2)), (ONE, -most)]

    def _forest(self, statement: dict[str, Any]) -> Terms:
        """In a graph without cycles, each tied edge takes away one of the n possible buckets."""
        component, terms = list(range(self.size)), [(ONE, self.fewest - self.size)]
        for r, s in statement["edges"]:
            own, other = component[self._item(r)], component[self._item(s)]
            require(own != other, "a forest has a cycle")
            component = [own if label == other else label for label in component]
            terms += [(("x", r, s), 1), (("x", s, r), 1), (ONE, -1)]
        return terms

    def _count(self, statement: dict[str, Any]) -> Terms:
        """a · T + b · H ≤ c, for a place of T items, H of them in a group. c may depend on an item's case."""
        (a, b), limits, place = statement["factors"], statement["limits"], statement["place"]
        require(statement["group"] >= 0, "a group's index is misshapen")
        group = self.groups[statement["group"]]
        terms: Terms = [(ONE, -limits[0])]
        if place in ("prefix", "bucket", "head"):
            level, item = statement["level"], -1
            require(level >= 0, "a place's level is misshapen")
            cases, inside = [(place, level)], None
        else:
            item, level = self._item(statement["item"]), 0
            cases, levels = self._cases(place, statement["split"])
            inside = (place != "before", item in group)
            for at, (earlier, later) in zip(levels, pairwise(limits), strict=True):
                terms += self.indicator(item, at, earlier - later)
        for case, limit in zip(cases, limits, strict=True):
            require(
                self._largest(case, group, inside, a, b) <= limit, f"some order breaks a count in the place {place!r}"
            )
        for other in range(self.size):
            factor = a + b * (other in group)
            terms += [(key, factor * sign) for key, sign in self._is_in(other, place, level, item)]
        return terms

    def _is_in(self, other: int, place: str, level: int, item: int) -> Terms:
        """Terms whose sum is 1 if `other` is in the place, else 0."""
        if place in ("prefix", "head"):
            return [(ONE, 1), *self.indicator(other, level if place == "prefix" else TAIL, -1)]
        if place == "bucket":
            return [*self.indicator(other, level - 1), *self.indicator(other, level, -1)]
        if other == item:
            return [] if place == "before" else [(ONE, 1)]
        if place == "up to":
            return [(("x", other, item), 1)]
        if place == "before":
            return [(ONE, 1), (("x", item, other), -1)]
        return [(("x", other, item), 1), (("x", item, other), 1), (ONE, -1)]

    def _cases(self, place: str, split: Any) -> tuple[list[Place], list[Any]]:
        """What an item's place is in each case, and the levels whose indicators lead from each case to the next."""
        before = {"up to": 0, "before": 1, "own": 0}[place]
        if split == "none":
            return [("own" if place == "own" else "any prefix", 0)], []
        require(place != "own", "an item's own bucket has no cases")
        if type(split) is int and split >= 0:  # an item's place lies within a prefix that holds it, or else covers it
            return [("within prefix", split), ("beyond prefix", split)], [split]
        if split == "bucket":
            return [("prefix", level - before) for level in range(self.most)], list(range(self.most - 1))
        require(split == TAIL, "a row's cases are unknown")
        return [("within head", before), ("head", 0) if before else ("prefix", self.size)], [TAIL]

    def _find_largest(self, place: Place, group: frozenset[int], inside: Any, a: int, b: int) -> float:
        """`inside` says whether a given item is in the place, and whether it is in the group."""
        best, others = -math.inf, self.size - len(group)
        for length, low, high in self._points(place, group):
            if inside is not None and inside[0]:
                low, high = max(low, inside[1]), min(high, length - (not inside[1]))
            elif inside is not None:
                low, high = max(low, length - others + (not inside[1])), min(high, len(group) - inside[1])
            if low <= high:
                best = max(best, a * length + max(b * low, b * high))
        return best

    def _find_points(self, place: Place, group: frozenset[int]) -> list[tuple[int, int, int]]:
        """Each length that the place can have, with the fewest and the most of the group that it then holds."""
        if place[0] in ("within prefix", "beyond prefix"):
            return self._points_beside(place, group)
        everyone, points = frozenset(range(self.size)), []
        for length in self._lengths(place):
            (least, most), (low, high) = self._window(place, everyone, length), self._window(place, group, length)
            if least <= length <= most and low <= high:
                points.append((length, low, high))
        return points

    def _points_beside(self, place: Place, group: frozenset[int]) -> list[tuple[int, int, int]]:
        """A part of a prefix holds no more than the prefix can, and a place that covers it no less than it must."""
        kind, level = place
        if not (of_prefix := self._points(("prefix", level), group)):
            return []
        lengths, lows, highs = zip(*of_prefix, strict=True)
        if kind == "within prefix":
            return [(length, 0, max(highs)) for length in range(max(lengths) + 1)]
        return [(length, min(lows), len(group)) for length in range(min(lengths), self.size + 1)]

    def _lengths(self, place: Place) -> Iterator[int]:
        """Yield each number of items that the place may hold, given the buckets' number and sizes.

        A length too many only weakens the rows. A length too few would let a false proof through.
        """
        (kind, level), size, sizes = place, self.size, self.sizes
        heads = [length for length in range(size) if self._head_may_be(length)]
        for length in range(size + 1):
            is_prefix = length <= max(heads, default=0) or length == size
            if kind == "prefix" and (sizes or level < 0):
                fits = length == sum((sizes or ())[: level + 1])
            elif kind == "prefix":
                shortest = size if level + 1 >= self.most else level + 1
                fits = is_prefix and shortest <= length <= size - max(self.fewest - level - 1, 0)
            elif kind == "bucket":
                fits = length == sum(sizes[level : level + 1]) if sizes else length >= (level < self.fewest)
                fits = fits and length <= size - self.fewest + 1
            elif kind == "own":
                fits = length in sizes if sizes else 1 <= length <= size - self.fewest + 1
            elif kind == "within head":
                fits = length <= max(heads, default=0) - level
            else:
                fits = length in heads if kind == "head" else is_prefix
            if fits:
                yield length

    def _head_may_be(self, length: int) -> bool:
        """The head is all buckets but the last."""
        low, high = self._window(("head", 0), frozenset(range(self.size)), length)
        tops = all(constraint.k == length for constraint in self.constraints if isinstance(constraint, Top))
        return tops and low <= length <= high and (self.sizes is None or length == self.size - self.sizes[-1])

    def _window(self, place: Place, group: frozenset[int], length: int) -> tuple[int, int]:
        """The fewest and most of a group's items in a place of `length` items. No valid order may fall outside."""
        (kind, level), low, high = place, max(0, length - self.size + len(group)), min(length, len(group))
        for constraint in self._on[group]:
            number = level + 1 if kind in ("prefix", "bucket") and level >= 0 else None
            if isinstance(constraint, Share):
                if kind not in ("bucket", "own") and constraint.prefix in (None, number):
                    lower, upper = constraint.bounds(self.names)
                    low, high = max(low, math.floor(lower * length)), min(high, math.ceil(upper * length))
                continue
            fewest, most = constraint.low, self.size if constraint.high is None else constraint.high
            if constraint.tail and kind == "head":
                low, high = max(low, len(group) - most), min(high, len(group) - fewest)
            elif number is not None and getattr(constraint, kind) == number:
                low, high = max(low, fewest), min(high, most)
        return low, high

    def _item(self, item: Any) -> int:
        require(type(item) is int and 0 <= item < self.size, "a row names an item that does not exist")
        return int(item)
