"""The rows that the rules put on counts: of a place's items and of a group's, and of tied pairs.

Each comes with the `statement` from which a certificate's checker makes the same row again.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....problem.rules import Rules
from ..pairs import variables_of
from .extents import Direction, Extent, Extents, hull_directions
from .indicators import Indicators

_LENGTH: set[Direction] = {(1, 0), (-1, 0)}


class Row(NamedTuple):
    """The sum of `factors` times `variables` is at most `limit`."""

    variables: np.ndarray
    factors: np.ndarray
    limit: int
    statement: dict[str, Any]


def rows_of(rules: Rules, indicators: Indicators) -> Iterator[Row]:
    """The linear rows come first."""
    for row in rules.rows:
        first, second, factors = row.terms
        yield Row(variables_of(first.astype(np.int64), second.astype(np.int64)), factors, row.limit, row.statement)
    yield from _nesting(rules, indicators)
    if rules.fewest > 1 and not rules.strict:
        yield _few_ties(rules)
    for group in range(len(rules.groups)):
        extents = Extents(rules, group)
        yield from _place_rows(extents, indicators)
        yield from _item_rows(extents, indicators)


def forest_row(first: np.ndarray, second: np.ndarray, rules: Rules) -> Row:
    """Each tied edge of a forest takes away one bucket."""
    variables = np.concatenate([variables_of(first, second), variables_of(second, first)])
    statement = {"kind": "forest", "edges": np.stack([first, second], axis=1).tolist()}
    return Row(variables, np.ones(variables.size), rules.size - rules.fewest + first.size, statement)


def _few_ties(rules: Rules) -> Row:
    """The most pairs are tied if all buckets but one hold a single item."""
    size, largest = rules.size, rules.size - rules.fewest + 1
    limit = (size * (size - 1) + largest * (largest - 1)) // 2
    return Row(np.arange(size * (size - 1)), np.ones(size * (size - 1)), limit, {"kind": "ties"})


def _nesting(rules: Rules, indicators: Indicators) -> Iterator[Row]:
    """Where one indicator implies another."""
    implications = [(column + 1, column) for column in range(1, indicators.zero - 1)]
    if indicators.has_own_tail and indicators.tail is not None:
        if 1 < rules.fewest <= indicators.zero:
            implications.append((indicators.tail, rules.fewest - 1))
        if indicators.closed:
            implications.append((indicators.levels - 1, indicators.tail))
    for item, table in enumerate(indicators.variable):
        for columns in implications:
            statement = {"kind": "implies", "item": item, "levels": [indicators.level_of(one) for one in columns]}
            yield Row(table[list(columns)], np.array([1.0, -1.0]), 0, statement)


def _directions(extents: Extents, cases: list[Extent]) -> list[Direction]:
    """The group of all items bounds T, and the others what is left."""
    if extents.group == 0:
        return sorted(_LENGTH)
    hulls = [hull_directions(case.points()) for case in cases] if len(cases) <= 2 else []
    hulls.append(hull_directions([point for case in cases for point in case.points()]))
    return sorted((set().union(*hulls) | {(0, 1), (0, -1)}) - _LENGTH)


def _binds(extent: Extent, free: Extent, direction: Direction) -> bool:
    limit = extent.largest(*direction)
    return limit is not None and limit < (free.largest(*direction) or 0)


def _place_rows(extents: Extents, indicators: Indicators) -> Iterator[Row]:
    """A place holds the items whose indicator in one column is 1, and in another 0."""
    places = [("prefix", level, 0, level + 1, extents.prefix(level)) for level in range(indicators.levels)]
    places += [("bucket", level, level, level + 1, extents.bucket(level)) for level in range(indicators.levels)]
    if indicators.tail is not None and indicators.has_own_tail:
        places.append(("head", 0, 0, indicators.tail, extents.head()))
    member, table = extents.rules.tables.member[:, extents.group], indicators.variable
    if indicators.tail and not indicators.has_own_tail and extents.group:
        places.append(("head", 0, 0, indicators.tail, extents.head()))
    for place, level, inside, outside, extent in places:
        for a, b in _directions(extents, [extent]):
            if _binds(extent, extents.free, (a, b)) and (inside, outside) != (0, indicators.zero):
                factors, limit = a + b * member, extent.largest(a, b) or 0
                statement = {"kind": "count", "place": place, "level": level, "group": extents.group}
                statement |= {"factors": [a, b], "limits": [limit]}
                yield Row(
                    np.concatenate([table[:, inside], table[:, outside]]),
                    np.concatenate([factors, -factors]),
                    limit,
                    statement,
                )


def _item_rows(extents: Extents, indicators: Indicators) -> Iterator[Row]:
    """An item's own places: its bucket, and the prefixes with and without it. Their limits depend on where it is."""
    rules, table = extents.rules, indicators.variable
    member = rules.tables.member[:, extents.group]
    for place, split, columns, cases in _item_cases(extents, indicators):
        for is_member in map(bool, np.unique(member)):
            narrow = extents.lacking if place == "before" else extents.holding
            own, free = [narrow(case, is_member) for case in cases], narrow(extents.free, is_member)
            for a, b in _directions(extents, own):
                found = [case.largest(a, b) for case in own]
                if not any(_binds(case, free, (a, b)) for case in own):
                    continue
                least = min(limit for limit in found if limit is not None)
                limits = [least if limit is None else limit for limit in found]
                statement = {"kind": "count", "place": place, "split": split, "group": extents.group}
                statement |= {"factors": [a, b], "limits": limits}
                for item in np.flatnonzero(member == is_member).tolist():
                    variables, factors, constant = _left_side(place, item, a + b * member)
                    variables, factors = (
                        np.append(variables, table[item, columns]),
                        np.append(factors, -np.diff(limits)),
                    )
                    yield Row(variables, factors, limits[0] - constant, statement | {"item": item})


def _item_cases(extents: Extents, indicators: Indicators) -> Iterator[tuple[str, str, list[int], list[Extent]]]:
    """A place, what splits it into cases, the columns that lead from each case to the next, and the cases."""
    rules, lengths, prefix = extents.rules, extents.lengths, extents.any_prefix()
    is_fair = any(level is None and group == extents.group for level, group, _, _ in rules.shares)
    if extents.group and not is_fair:
        return
    if not extents.group and rules.fewest > 1 and not rules.strict:
        yield "own", "none", [], [extents.own_bucket()]
    if indicators.closed and rules.stated_sizes:
        levels, columns = range(indicators.levels), list(range(1, indicators.levels))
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
    """The sum of the factors of a place's items, as variables, their factors and a constant."""
    others = np.delete(np.arange(factors.size), item)
    own, theirs, items = int(factors[item]), factors[others], np.full(others.size, item)
    if place == "up to":
        return variables_of(others, items), theirs, own
    if place == "before":
        return variables_of(items, others), -theirs, int(theirs.sum())
    both = np.concatenate([variables_of(others, items), variables_of(items, others)])
    return both, np.tile(theirs, 2), own - int(theirs.sum())
