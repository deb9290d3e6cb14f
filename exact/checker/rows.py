"""The rows that a certificate takes from the constraints.

Beside x_rs, rows use *indicators*: (r, u) is 1 if item r is in a bucket after the one with index u, and (r, "tail")
is 1 if it is in the last. A certificate only names a row. Its terms are made here, and its limits are checked against
the constraints themselves.
"""

import math
from functools import cache
from itertools import pairwise, permutations
from typing import Any

from ...problem.problem import Problem
from .crowding import size_limit
from .linear import stated_row
from .places import Group, Item, Place, Places
from .refutation import require
from .shape import buckets_for_counts, shape_of

TAIL = "tail"

Key = tuple[Any, ...]  # ("x", r, s), ("z", r, level), or ONE
Terms = list[tuple[Key, int]]  # a row says that their sum is at most 0
ONE: Key = ("one",)


class ConstraintRows:
    """Makes the rows that a certificate names.

    Attributes
    ----------
    fewest, most
        The number of buckets that an order may have.
    size_limit
        The most items in any bucket, or None.
    row
        Returns the terms of the statement with an index.
    """

    def __init__(
        self, problem: Problem, groups: list[list[int]], statements: list[dict[str, Any]], version: int
    ) -> None:
        shape = shape_of(problem)
        if version >= 4:
            shape = shape._replace(fewest=max(shape.fewest, buckets_for_counts(problem)))
        self.size = problem.size
        self.fewest = shape.fewest
        self.most = shape.most
        self.size_limit = size_limit(problem)
        self.row = cache(self._make_row)
        self._problem = problem
        self._groups = [frozenset(map(self._item, group)) for group in groups]
        self._statements = statements
        self._places = Places(problem, shape)

    def indicator(self, item: int, level: Any, factor: int = 1) -> Terms:
        """Return an indicator times a factor. There is no term where it is 0 in every order, as for the level None."""
        require(level in (None, TAIL) or (type(level) is int and level >= -1), "an indicator's level is misshapen")
        if level == TAIL and self.fewest == self.most:
            level = self.most - 2  # the last bucket has a known number
        if level is None or (level != TAIL and level >= self.most - 1):
            return []
        if level == -1:
            return [(ONE, factor)]
        return [(("z", self._item(item), level), factor)]

    def link(self, r: int, s: int, first: Any, second: Any) -> Terms:
        """Return the row that ties x_rs to the indicators of r and s at two levels."""
        x = ("x", self._item(r), self._item(s))
        require(r != s, "a link joins an item to itself")
        if first == second:
            # If r is behind a cut and s is not, r is after s.
            return [(x, 1), *self.indicator(r, first), *self.indicator(s, first, -1), (ONE, -1)]
        # If s is in bucket u or later and r in u or earlier, or if s is in the last, r is not after s.
        is_bucket = first not in (TAIL, None) and self.indicator(r, first + 1) == self.indicator(r, second)
        is_last_bucket = first == TAIL and second is None
        require(is_bucket or is_last_bucket, "a link's levels do not make one bucket")
        return [*self.indicator(s, first), *self.indicator(r, second, -1), (x, -1)]

    def _make_row(self, index: int) -> Terms:
        require(index >= 0, "a row's index is misshapen")
        statement = self._statements[index]
        makers = {
            "linear": self._linear,
            "implies": self._implies,
            "ties": self._ties,
            "forest": self._forest,
            "count": self._count,
        }
        return makers[statement["kind"]](statement)

    def _linear(self, statement: dict[str, Any]) -> Terms:
        coefficients, limit = stated_row(self._problem, statement)
        terms: Terms = [(("x", r, s), factor) for (r, s), factor in coefficients.items() if factor]
        return [*terms, (ONE, -limit)]

    def _implies(self, statement: dict[str, Any]) -> Terms:
        """An item's first indicator is at most its second."""
        item = statement["item"]
        first, second = statement["levels"]
        terms = [*self.indicator(item, first), *self.indicator(item, second, -1)]
        if first == TAIL:
            holds = second <= self.fewest - 2  # the last bucket is after those that every order has before it
        elif second == TAIL:
            holds = first >= self.most - 2  # only the last bucket can be so late
        else:
            holds = first >= second
        require(holds, "one indicator does not imply the other")
        return terms

    def _ties(self, _: dict[str, Any]) -> Terms:
        """A pair adds 1 to the sum of all x, or 2 if tied. The most are tied if only one bucket has several items."""
        largest_bucket = self.size - self.fewest + 1
        limit = math.comb(self.size, 2) + math.comb(largest_bucket, 2)
        terms: Terms = [(("x", r, s), 1) for r, s in permutations(range(self.size), 2)]
        return [*terms, (ONE, -limit)]

    def _forest(self, statement: dict[str, Any]) -> Terms:
        """In a graph without cycles, each tied edge takes away one of the n possible buckets."""
        tree_of = list(range(self.size))
        terms: Terms = [(ONE, self.fewest - self.size)]
        for r, s in statement["edges"]:
            own = tree_of[self._item(r)]
            other = tree_of[self._item(s)]
            require(own != other, "a forest has a cycle")
            tree_of = [own if tree == other else tree for tree in tree_of]
            terms += _tied(r, s)
        return terms

    def _count(self, statement: dict[str, Any]) -> Terms:
        """a · T + b · H ≤ c, for a place of T items, H of them in a group. c may depend on an item's case."""
        require(statement["group"] >= 0, "a group's index is misshapen")
        group = self._groups[statement["group"]]
        if statement["place"] in ("prefix", "bucket", "head"):
            insiders, limit = self._numbered_place(statement, group)
        else:
            insiders, limit = self._place_of_an_item(statement, group)
        a, b = statement["factors"]
        terms = [(key, -factor) for key, factor in limit]
        for other, is_inside in enumerate(insiders):
            weight = a + b * (other in group)
            terms += [(key, weight * factor) for key, factor in is_inside]
        return terms

    def _numbered_place(self, statement: dict[str, Any], group: Group) -> tuple[list[Terms], Terms]:
        """Return for each item the terms that are 1 if it is in the place, and then the checked limit as terms."""
        kind = statement["place"]
        level = statement["level"]
        require(level >= 0, "a place's level is misshapen")
        self._require_limits(statement, group, [Place(kind, level)], None)
        # An item is inside if it is behind one cut, and not behind another.
        start, end = {"prefix": (-1, level), "bucket": (level - 1, level), "head": (-1, TAIL)}[kind]
        insiders = [[*self.indicator(other, start), *self.indicator(other, end, -1)] for other in range(self.size)]
        return insiders, [(ONE, statement["limits"][0])]

    def _place_of_an_item(self, statement: dict[str, Any], group: Group) -> tuple[list[Terms], Terms]:
        """Return the same for the items up to one item's bucket, before it, or in it."""
        kind = statement["place"]
        item = self._item(statement["item"])
        limits = statement["limits"]
        cases, levels = self._cases(kind, statement["split"])
        self._require_limits(statement, group, cases, Item(is_inside=kind != "before", is_member=item in group))
        # Each indicator that is 1 moves the limit on to that of the next case.
        limit: Terms = [(ONE, limits[0])]
        for level, (earlier, later) in zip(levels, pairwise(limits), strict=True):
            limit += self.indicator(item, level, later - earlier)
        return [_is_in_place_of(item, other, kind) for other in range(self.size)], limit

    def _cases(self, kind: str, split: Any) -> tuple[list[Place], list[Any]]:
        """Return what an item's place is in each case, and the levels whose indicators lead from each to the next."""
        lacks_own_bucket = {"up to": False, "before": True, "own": False}[kind]
        if split == "none":
            return [Place("own" if kind == "own" else "any prefix")], []
        require(kind != "own", "an item's own bucket has no cases")
        if type(split) is int and split >= 0:  # an item's place lies within a prefix that holds it, or else covers it
            return [Place("within prefix", split), Place("beyond prefix", split)], [split]
        if split == "bucket":
            prefixes = [Place("prefix", level - lacks_own_bucket) for level in range(self.most)]
            return prefixes, list(range(self.most - 1))
        require(split == TAIL, "a row's cases are unknown")
        in_the_tail = Place("head") if lacks_own_bucket else Place("prefix", self.size)
        return [Place("within head", int(lacks_own_bucket)), in_the_tail], [TAIL]

    def _require_limits(self, statement: dict[str, Any], group: Group, cases: list[Place], item: Item | None) -> None:
        a, b = statement["factors"]
        for place, limit in zip(cases, statement["limits"], strict=True):
            largest = self._places.largest(place, group, item, a, b)
            require(largest <= limit, f"some order breaks a count in the place {statement['place']!r}")

    def _item(self, item: Any) -> int:
        require(type(item) is int and 0 <= item < self.size, "a row names an item that does not exist")
        return int(item)


def _tied(r: int, s: int) -> Terms:
    return [(("x", r, s), 1), (("x", s, r), 1), (ONE, -1)]


def _is_in_place_of(item: int, other: int, kind: str) -> Terms:
    """Return terms whose sum is 1 if `other` is up to the item's bucket, before it, or in it, and else 0."""
    if other == item:
        return [] if kind == "before" else [(ONE, 1)]
    if kind == "up to":
        return [(("x", other, item), 1)]
    if kind == "before":
        return [(ONE, 1), (("x", item, other), -1)]
    return _tied(other, item)
