"""The integer program of an exported proof. `docs/vipr.md` explains its variables and rows.

The rows that make it exact are always listed. Any other holds for every order that meets the constraints, and is
listed only once a derivation uses it. Here everything counts from 0, and in the file's names from 1.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from ..checker.rows import TAIL
from .requirements import Requirements, Unexportable

Terms = dict[int, int]  # each variable's factor
Name = tuple[Any, ...]  # a row's kind, which is also a method of `Model`, and the arguments of that

_BOUNDS = ("hi", "lo", "unit")  # the kinds of row that VIPR wants first


class Row(NamedTuple):
    """A row as the file has it. The sense is `L`, `G` or `E`, for ≤, ≥ and =."""

    terms: Terms
    sense: str
    limit: int


class Fact(NamedTuple):
    """That the `terms` add up to at most the `limit`.

    `ref` is the number of the row that says so, or its complement `~number` if that row must be multiplied by −1.
    """

    ref: int
    terms: Terms
    limit: int


def turned(terms: Terms) -> Terms:
    return {variable: -factor for variable, factor in terms.items()}


class Model:
    """Knows every variable and row, and which rows are in use.

    Attributes
    ----------
    one
        The variable that is fixed at 1. All x come before it.
    levels
        Those that have indicators: the numbers u for "after bucket u", and perhaps TAIL.
    """

    def __init__(self, requirements: Requirements) -> None:
        self.requirements = requirements
        self.size = size = requirements.size
        self.one = size * (size - 1)
        self.levels: list[Any] = list(range(requirements.most - 1)) if requirements.numbers_buckets else []
        self.levels += [TAIL] * requirements.marks_the_tail
        self._column_of = {level: column for column, level in enumerate(self.levels)}
        self.indicators = range(self.one + 1 + size, self.one + 1 + size + size * len(self.levels))
        self._number_of: dict[Name, int] = {}
        for name in self._defining_rows():
            self.number(name)

    def x(self, r: Any, s: Any) -> Any:
        """The variable that is 1 if r is before or tied with s. It also takes arrays."""
        return r * (self.size - 1) + s - (s > r)

    def position(self, r: int) -> int:
        return self.one + 1 + r

    def z(self, r: int, level: Any) -> int | None:
        """The variable that is 1 if r is after the bucket `level`, or in the last. None if that is never so."""
        requirements = self.requirements
        if level == TAIL and requirements.fewest == requirements.most:
            level = requirements.most - 2
        if level == -1:
            return self.one
        if level is None or (level != TAIL and level >= requirements.most - 1):
            return None
        if level not in self._column_of:
            raise Unexportable("it speaks of buckets that no constraint is about")
        return self.indicators[r * len(self.levels) + self._column_of[level]]

    def leader(self, r: int, s: int) -> int:
        """The variable that is 1 if s is the one item that stands for r's bucket."""
        return self.indicators.stop + r * self.size + s

    def number(self, name: Name) -> int:
        """Return a row's number, and list it from now on."""
        return self._number_of.setdefault(name, len(self._number_of))

    def row(self, name: Name) -> Row:
        row: Row = getattr(self, f"_{name[0]}")(*name[1:])
        return row

    def fact(self, name: Name, other_way: bool = False) -> Fact:
        """Return what a row says, and list it. An equation says ≤, or the `other_way`."""
        terms, sense, limit = self.row(name)
        if sense == "G" or other_way:
            return Fact(~self.number(name), turned(terms), -limit)
        return Fact(self.number(name), terms, limit)

    def listed(self) -> list[tuple[Name, int]]:
        """Return the rows in use with their numbers, kind by kind, as the file has them."""
        by_kind: dict[str, list[tuple[Name, int]]] = {kind: [] for kind in _BOUNDS}
        for entry in self._number_of.items():
            by_kind.setdefault(entry[0][0], []).append(entry)
        return [entry for entries in by_kind.values() for entry in entries]

    def count_bounds(self) -> int:
        return sum(name[0] in _BOUNDS for name in self._number_of)

    def label(self, name: Name, variables: list[str]) -> str:
        """Return a row's name in the file."""
        kind, *arguments = name
        if kind in ("hi", "lo"):
            return f"{kind}_{variables[arguments[0]]}"
        return kind + "_".join([str(argument + 1) for argument in arguments])

    def variables(self, bucket_of: np.ndarray) -> Iterator[tuple[str, int]]:
        """Yield each variable's name, and its value for an order."""
        bucket = bucket_of.tolist()
        items = range(self.size)
        for r, s in permutations(items, 2):
            yield f"x{r + 1}_{s + 1}", int(bucket[r] <= bucket[s])
        yield "one", 1
        for r in items:
            yield f"p{r + 1}", bucket[r]
        last = max(bucket)
        for r in items:
            for level in self.levels:
                if level == TAIL:
                    yield f"tail{r + 1}", int(bucket[r] == last)
                else:
                    yield f"z{r + 1}_{level + 1}", int(bucket[r] > level)
        if ("leaders",) in self._number_of:
            for r in items:
                first = bucket.index(bucket[r])
                yield from ((f"lead{r + 1}_{s + 1}", int(s == first)) for s in items)

    def _defining_rows(self) -> Iterator[Name]:
        """Yield the rows by which the solutions are exactly the orders that meet the constraints."""
        requirements = self.requirements
        items = range(self.size)
        yield ("unit",)
        yield from (("hi", variable) for variable in (*range(self.one), *self.indicators))
        yield from (("lo", variable) for variable in self.indicators)
        yield from (("any", r, s) for r, s in combinations(items, 2))
        yield from (("pos", r, s) for r, s in permutations(items, 2))
        if requirements.is_strict:
            yield from (("strict", r, s) for r, s in combinations(items, 2))
        for index, rule in requirements.rules.items():
            yield from [("low", index)] * (rule.low is not None) + [("high", index)] * (rule.high is not None)
        if requirements.max_size is not None:
            yield from (("size", r) for r in items)
        if requirements.numbers_buckets:
            yield from (("level", r) for r in items)
            yield from (("steps", r, level) for r in items for level in range(requirements.most - 2))
            if requirements.most > 1:
                yield from (("filled", level) for level in range(requirements.fewest))
            if requirements.sizes:
                yield from (("prefix", level) for level in range(requirements.most - 1))
        if requirements.top is not None:
            yield ("top",)
            yield from ((kind, r, s) for kind in ("last", "head") for r, s in permutations(items, 2))

    def _sum(self, terms: Iterable[tuple[int | None, int]], sense: str, limit: int) -> Row:
        """Make a row from terms whose variable may be `one`, or None for 0."""
        total: Terms = {}
        for variable, factor in terms:
            if variable == self.one:
                limit -= factor
            elif variable is not None:
                total[variable] = total.get(variable, 0) + factor
        return Row({variable: factor for variable, factor in total.items() if factor}, sense, limit)

    def _in_bucket(self, level: int, factor: int = 1) -> list[tuple[int | None, int]]:
        """Return terms that count the items in a bucket."""
        return [(self.z(r, level - 1), factor) for r in range(self.size)] + self._after(level, -factor)

    def _after(self, level: Any, factor: int = 1) -> list[tuple[int | None, int]]:
        return [(self.z(r, level), factor) for r in range(self.size)]

    # Bounds, and the rows that make x an order.

    def _unit(self) -> Row:
        return Row({self.one: 1}, "E", 1)

    def _hi(self, variable: int) -> Row:
        return Row({variable: 1}, "L", 1)

    def _lo(self, variable: int) -> Row:
        return Row({variable: 1}, "G", 0)

    def _any(self, r: int, s: int) -> Row:
        return Row({self.x(r, s): 1, self.x(s, r): 1}, "G", 1)

    def _pos(self, r: int, s: int) -> Row:
        """If r is not after s, neither is its position. If r is before s, so is its position."""
        terms = {self.position(r): 1, self.position(s): -1, self.x(r, s): self.size, self.x(s, r): -1}
        return Row(terms, "L", self.size - 1)

    def _tri(self, r: int, s: int, t: int) -> Row:
        return Row({self.x(r, s): 1, self.x(s, t): 1, self.x(r, t): -1}, "L", 1)

    # Constraints that need only x.

    def _strict(self, r: int, s: int) -> Row:
        return Row({self.x(r, s): 1, self.x(s, r): 1}, "L", 1)

    def _low(self, index: int) -> Row:
        factors, low, _ = self.requirements.rules[index]
        return Row({self.x(*pair): factor for pair, factor in factors.items()}, "G", low or 0)

    def _high(self, index: int) -> Row:
        factors, _, high = self.requirements.rules[index]
        return Row({self.x(*pair): factor for pair, factor in factors.items()}, "L", high or 0)

    def _size(self, r: int) -> Row:
        """Each other item adds 1 to the sum, or 2 if it is tied with r. With a top, the row gives way in the tail."""
        most = self.requirements.max_size or self.size
        terms = [(variable, 1) for s in range(self.size) if s != r for variable in (self.x(r, s), self.x(s, r))]
        if self.requirements.top is not None:
            terms.append((self.z(r, TAIL), -max(self.size - self.requirements.top - most, 0)))
        return self._sum(terms, "L", self.size - 1 + most - 1)

    # Numbered buckets.

    def _level(self, r: int) -> Row:
        behind = ((self.z(r, level), -1) for level in range(self.requirements.most - 1))
        return self._sum([(self.position(r), 1), *behind], "E", 0)

    def _steps(self, r: int, level: int) -> Row:
        return self._sum([(self.z(r, level + 1), 1), (self.z(r, level), -1)], "L", 0)

    def _filled(self, level: int) -> Row:
        return self._sum(self._in_bucket(level), "G", 1)

    def _gapless(self, level: int) -> Row:
        """No item is after an empty bucket."""
        return self._sum([*self._after(level), *self._in_bucket(level, -self.size)], "L", 0)

    def _prefix(self, level: int) -> Row:
        return self._sum(self._after(level), "E", sum((self.requirements.sizes or ())[level + 1 :]))

    def _cut(self, r: int, s: int, level: Any) -> Row:
        """If r is after a bucket and s is not, r is after s."""
        return self._sum([(self.x(r, s), 1), (self.z(r, level), 1), (self.z(s, level), -1)], "L", 1)

    def _same(self, r: int, s: int, level: int) -> Row:
        """If s is in a bucket or later, and r is there or earlier, r is not after s."""
        return self._sum([(self.z(s, level - 1), 1), (self.z(r, level), -1), (self.x(r, s), -1)], "L", 0)

    # The last bucket.

    def _top(self) -> Row:
        return self._sum(self._after(TAIL), "E", self.size - (self.requirements.top or 0))

    def _last(self, r: int, s: int) -> Row:
        return self._sum([(self.z(s, TAIL), 1), (self.x(r, s), -1)], "L", 0)

    def _head(self, r: int, s: int) -> Row:
        return self._cut(r, s, TAIL)

    def _late(self, r: int) -> Row:
        """The last bucket comes after all but one of the fewest buckets."""
        return self._sum([(self.z(r, TAIL), 1), (self.z(r, self.requirements.fewest - 2), -1)], "L", 0)

    def _latest(self, r: int) -> Row:
        """An item that is after all but one of the most buckets is in the last."""
        return self._sum([(self.z(r, self.requirements.most - 2), 1), (self.z(r, TAIL), -1)], "L", 0)

    # One leader for each bucket, by which the buckets are counted without numbering them.

    def _led(self, r: int) -> Row:
        return Row({self.leader(r, s): 1 for s in range(self.size)}, "E", 1)

    def _joins(self, r: int, s: int, leader: int) -> Row:
        """If r is tied with s, its leader is that of s too."""
        return Row({self.leader(r, leader): 1, self.leader(s, leader): -1, self.x(r, s): 1, self.x(s, r): 1}, "L", 2)

    def _leaders(self) -> Row:
        return Row({self.leader(r, r): 1 for r in range(self.size)}, "G", self.requirements.fewest)
