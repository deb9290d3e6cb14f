"""The rows that constraints put on counts: of the items in a place, of a group's items there, and of tied pairs.

A *place* is a numbered bucket or prefix, all buckets but the last (the *head*), an item's own bucket, or the prefix
that ends with or just before that bucket. If it holds T items, H of them in a group, then (T, H) lies in the convex
hull of the pairs that the constraints allow, and each side of that hull is a row.

Each row comes with the `statement` from which a certificate's checker makes the same row again.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....problem.rules import Rules
from ..pairs import variables_of
from .extents import Direction, Extent, Extents, hull_directions
from .indicators import Indicators

_LENGTH: set[Direction] = {(1, 0), (-1, 0)}  # the directions that bound T alone
_MEMBERS: set[Direction] = {(0, 1), (0, -1)}  # those that bound H alone
_MOST_QUOTA_LEVELS = 8  # prefixes with quotas that get rows for each item; more would slow every round too much
_MOST_SEPARATE_HULLS = 2  # cases up to which each adds the sides of its own hull to those of their common one


class StatedRow(NamedTuple):
    """A row Σ `factors` · `variables` ≤ `limit`, with the `statement` that describes it in a certificate."""

    variables: np.ndarray
    factors: np.ndarray
    limit: int
    statement: dict[str, Any]


def rows_of(rules: Rules, indicators: Indicators) -> Iterator[StatedRow]:
    """Yield all rows that are known from the start. The linear rows come first, so that they keep their indices."""
    for row in rules.rows:
        first, second, factors = row.terms
        yield StatedRow(
            variables_of(first.astype(np.int64), second.astype(np.int64)), factors, row.limit, row.statement
        )
    yield from _nesting(rules, indicators)
    if rules.fewest > 1 and not rules.strict:
        yield _few_ties(rules)
    by_group = [Extents(rules, group) for group in range(len(rules.groups))]
    for extents in by_group:
        yield from _place_rows(extents, indicators)
        yield from _item_rows(extents, indicators)
    for extents in by_group:  # last, as these are the ones to leave out if the pool is full
        yield from _quota_rows(extents, indicators)


def forest_row(first: np.ndarray, second: np.ndarray, rules: Rules) -> StatedRow:
    """Return the row of the forest with the edges (`first`, `second`).

    Each tied edge takes away one bucket, so with at least k buckets at most n − k edges are tied.
    """
    variables = np.concatenate([variables_of(first, second), variables_of(second, first)])
    statement = {"kind": "forest", "edges": np.stack([first, second], axis=1).tolist()}
    return StatedRow(variables, np.ones(variables.size), rules.size - rules.fewest + first.size, statement)


def _few_ties(rules: Rules) -> StatedRow:
    """Return the row that limits the tied pairs. The most are tied if all buckets but one hold a single item."""
    size = rules.size
    largest = rules.size - rules.fewest + 1
    limit = (size * (size - 1) + largest * (largest - 1)) // 2
    return StatedRow(np.arange(size * (size - 1)), np.ones(size * (size - 1)), limit, {"kind": "ties"})


def _nesting(rules: Rules, indicators: Indicators) -> Iterator[StatedRow]:
    """Yield the rows by which one of an item's indicators implies another."""
    columns = [level + 1 for level in indicators.proper_prefixes]
    implications = [(later, earlier) for earlier, later in pairwise(columns)]
    if indicators.has_own_tail and indicators.tail is not None:
        if 1 < rules.fewest <= indicators.zero:
            implications.append((indicators.tail, rules.fewest - 1))
        if indicators.closed:
            implications.append((indicators.levels - 1, indicators.tail))
    for item, table in enumerate(indicators.variable):
        for pair in implications:
            statement = {"kind": "implies", "item": item, "levels": [indicators.level_of(one) for one in pair]}
            yield StatedRow(table[list(pair)], np.array([1.0, -1.0]), 0, statement)


def _directions(extents: Extents, cases: list[Extent]) -> list[Direction]:
    """Return the directions (a, b) in which a · T + b · H may be worth bounding for these cases.

    The group of all items bounds T alone, so the other groups leave those two directions out.
    """
    if extents.group == 0:
        return sorted(_LENGTH)
    directions = _MEMBERS | hull_directions([point for case in cases for point in case.points()])
    if len(cases) <= _MOST_SEPARATE_HULLS:
        for case in cases:
            directions |= hull_directions(case.points())
    return sorted(directions - _LENGTH)


def _binds(extent: Extent, free: Extent, direction: Direction) -> bool:
    """Return whether an extent is narrower in a direction than `free`, the extent without constraints."""
    limit = extent.largest(*direction)
    return limit is not None and limit < (free.largest(*direction) or 0)


def _place_rows(extents: Extents, indicators: Indicators) -> Iterator[StatedRow]:
    """Yield the rows on the counts of the numbered prefixes and buckets, and of the head.

    Such a place holds the items whose indicator is 1 in the column `inside`, and 0 in the column `outside`.
    """
    places = [("prefix", level, 0, level + 1, extents.prefix(level)) for level in indicators.prefixes]
    places += [("bucket", level, level, level + 1, extents.bucket(level)) for level in indicators.buckets]
    if indicators.tail is not None and indicators.has_own_tail:
        places.append(("head", 0, 0, indicators.tail, extents.head()))
    member = extents.rules.tables.member[:, extents.group]
    table = indicators.variable
    if indicators.tail and not indicators.has_own_tail and extents.group:
        places.append(("head", 0, 0, indicators.tail, extents.head()))
    for place, level, inside, outside, extent in places:
        for a, b in _directions(extents, [extent]):
            if _binds(extent, extents.free, (a, b)) and (inside, outside) != (0, indicators.zero):
                factors = a + b * member
                limit = extent.largest(a, b) or 0
                statement = {"kind": "count", "place": place, "level": level, "group": extents.group}
                statement |= {"factors": [a, b], "limits": [limit]}
                variables = np.concatenate([table[:, inside], table[:, outside]])
                yield StatedRow(variables, np.concatenate([factors, -factors]), limit, statement)


def _item_rows(extents: Extents, indicators: Indicators) -> Iterator[StatedRow]:
    """Yield the rows on each item's own places: its bucket, and the prefixes with and without that bucket.

    The limit depends on where the item is. It starts at that of the first case, and each indicator that is 1 moves it
    on to the next. Under fairness, the prefix before an item is what rules out large unfair ties.
    """
    rules = extents.rules
    table = indicators.variable
    member = rules.tables.member[:, extents.group]
    for place, split, columns, cases in _item_cases(extents, indicators):
        for is_member in map(bool, np.unique(member)):
            narrow = extents.lacking if place == "before" else extents.holding
            own = [narrow(case, is_member) for case in cases]
            free = narrow(extents.free, is_member)
            for a, b in _directions(extents, own):
                found = [case.largest(a, b) for case in own]
                if not any(_binds(case, free, (a, b)) for case in own):
                    continue
                # A case that cannot occur may have any limit.
                least = min(limit for limit in found if limit is not None)
                limits = [least if limit is None else limit for limit in found]
                statement = {"kind": "count", "place": place, "split": split, "group": extents.group}
                statement |= {"factors": [a, b], "limits": limits}
                for item in np.flatnonzero(member == is_member).tolist():
                    variables, factors, constant = _left_side(place, item, a + b * member)
                    variables = np.append(variables, table[item, columns])
                    factors = np.append(factors, -np.diff(limits))
                    yield StatedRow(variables, factors, limits[0] - constant, statement | {"item": item})


def _quota_rows(extents: Extents, indicators: Indicators) -> Iterator[StatedRow]:
    """Yield the rows that carry a quota for a numbered prefix over to the items ahead of each item.

    An item in the prefix has at most the upper quota up to its bucket, and one behind it at least the lower quota
    before it. Without these, a fractional point meets any quota by putting every item partly into the prefix.
    """
    rules = extents.rules
    levels = {level for place, level, *_ in rules.counts if place == "prefix"} | {level for level, *_ in rules.shares}
    if rules.stated_sizes or len(levels) > _MOST_QUOTA_LEVELS:  # with stated sizes, the rows for each bucket say more
        return
    a, b = (0, 1) if extents.group else (1, 0)
    member = rules.tables.member[:, extents.group]
    for level in indicators.proper_prefixes:
        if level not in levels:
            continue
        prefix = extents.prefix(level)
        sides = (
            ("up to", (a, b), [prefix.largest(a, b), extents.members]),
            ("before", (-a, -b), [0, prefix.largest(-a, -b)]),
        )
        for place, direction, (inside, outside) in sides:
            if inside is None or outside is None or not _binds(prefix, extents.free, direction):
                continue
            statement = {"kind": "count", "place": place, "split": level, "group": extents.group}
            statement |= {"factors": list(direction), "limits": [inside, outside]}
            for item in range(rules.size):
                variables, factors, constant = _left_side(place, item, sum(direction) * member)
                variables = np.append(variables, indicators.variable[item, level + 1])
                factors = np.append(factors, inside - outside)
                yield StatedRow(variables, factors, inside - constant, statement | {"item": item})


def _item_cases(extents: Extents, indicators: Indicators) -> Iterator[tuple[str, str, list[int], list[Extent]]]:
    """Yield each of an item's places that the constraints restrict.

    An entry holds the place, what splits it into cases, the columns that lead from each case to the next, and the
    extent of each case.
    """
    rules = extents.rules
    lengths = extents.lengths
    prefix = extents.any_prefix()
    is_fair = any(level is None and group == extents.group for level, group, _, _ in rules.shares)
    if extents.group and not is_fair:
        return
    if not extents.group and rules.fewest > 1 and not rules.strict:
        yield "own", "none", [], [extents.own_bucket()]
    if indicators.closed and rules.stated_sizes:
        levels = range(indicators.levels)
        columns = list(range(1, indicators.levels))
        yield "up to", "bucket", columns, [extents.prefix(level) for level in levels]
        yield "before", "bucket", columns, [extents.prefix(level - 1) for level in levels]
    elif indicators.tail:
        ahead = rules.size - max(int(rules.tables.tail[0, 0]), 1)
        yield "up to", "tail", [indicators.tail], [prefix.where(lengths <= ahead), prefix.where(lengths == rules.size)]
        yield "before", "tail", [indicators.tail], [prefix.where(lengths < ahead), extents.head()]
    elif is_fair:
        yield "up to", "none", [], [prefix]
        yield "before", "none", [], [prefix]


def _left_side(place: str, item: int, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Write the sum of `factors` over one of an item's places as variables, coefficients and a constant."""
    others = np.delete(np.arange(factors.size), item)
    own = int(factors[item])
    theirs = factors[others]
    items = np.full(others.size, item)
    if place == "up to":
        return variables_of(others, items), theirs, own
    if place == "before":
        return variables_of(items, others), -theirs, int(theirs.sum())
    both = np.concatenate([variables_of(others, items), variables_of(items, others)])
    return both, np.tile(theirs, 2), own - int(theirs.sum())
