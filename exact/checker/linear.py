"""The rows that a certificate of version 4 takes from linear constraints, made here from what each one states."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations
from typing import Any, NamedTuple

from ...problem.items import find_items
from ...problem.linear import Linear
from ...problem.problem import Problem
from ...problem.requirements import Apart, MaxSize, Near, Parity, Position
from .refutation import Refuted, require
from .shape import tops_of

Coefficients = dict[tuple[int, int], int]  # of x_rs


class Range(NamedTuple):
    """A sum, with the least and the most that it may be. None is no limit."""

    coefficients: Coefficients
    low: Fraction | int | None
    high: Fraction | int | None

    def allows(self, total: int) -> bool:
        return (self.low is None or self.low <= total) and (self.high is None or total <= self.high)


def stated_row(problem: Problem, statement: dict[str, Any]) -> tuple[Coefficients, int]:
    """Return one side of a constraint as a sum and its upper limit.

    Both are divided and rounded down. That keeps the row true, as no x is negative and the new sum is a whole number.
    """
    index = statement["constraint"]
    divisor = statement["divisor"]
    require(index >= 0, "a constraint's index is misshapen")
    require(divisor > 0, "a row's divisor is not a positive whole number")
    coefficients, low, high = range_of(problem, problem.constraints[index], statement)
    sign, limit = {"high": (1, high), "low": (-1, low)}[statement["side"]]
    if limit is None:
        raise Refuted("a row uses a limit that its constraint does not have")
    rounded = {pair: sign * coefficient // divisor for pair, coefficient in coefficients.items()}
    return rounded, sign * limit // divisor


def states_left(problem: Problem) -> Iterator[tuple[int, int, list[bool]]]:
    """Yield for each row on a single pair r < s whether it allows r before s, a tie, and s before r."""
    for constraint in problem.constraints:
        if not isinstance(constraint, Linear | Apart):
            continue
        allowed = range_of(problem, constraint, {})
        pairs = {(min(pair), max(pair)) for pair, factor in allowed.coefficients.items() if factor}
        if len(pairs) == 1:
            r, s = pairs.pop()
            on_rs = allowed.coefficients.get((r, s), 0)
            on_sr = allowed.coefficients.get((s, r), 0)
            yield r, s, [allowed.allows(total) for total in (on_rs, on_rs + on_sr, on_sr)]


def range_of(problem: Problem, constraint: object, statement: dict[str, Any]) -> Range:
    """Return what a linear constraint says, with whole coefficients. Only `MaxSize` needs the statement."""
    names = problem.instance.names
    match constraint:
        case Linear():
            return _in_whole_numbers(constraint, names)
        case Apart():
            r, s = find_items((constraint.first, constraint.second), names)
            return Range({(r, s): 1, (s, r): 1}, None, 1)
        case Position():
            return _position(constraint, names)
        case Parity():
            return _parity(constraint, names)
        case Near():
            return _near(constraint, names)
        case MaxSize():
            return _ties_of_one_item(problem, constraint.size, statement)
    raise Refuted("a linear row names a constraint of another kind")


def _in_whole_numbers(constraint: Linear, names: tuple[str, ...]) -> Range:
    """Multiply the row by the least common multiple of its coefficients' denominators."""
    multiple = math.lcm(*{coefficient.denominator for coefficient in constraint.terms.values()})
    items = find_items([item for pair in constraint.terms for item in pair], names)
    coefficients: Coefficients = defaultdict(int)
    for r, s, coefficient in zip(items[::2], items[1::2], constraint.terms.values(), strict=True):
        coefficients[r, s] += int(coefficient * multiple)
    low = None if constraint.low is None else Fraction(constraint.low) * multiple
    high = None if constraint.high is None else Fraction(constraint.high) * multiple
    return Range(coefficients, low, high)


def _position(constraint: Position, names: tuple[str, ...]) -> Range:
    """From the middle position, each item ahead of this one adds a half, and each item behind it takes a half away."""
    (item,) = find_items([constraint.item], names)
    others = set(range(len(names))) - {item}
    middle = Fraction(len(names) + 1, 2)
    low = None if constraint.low is None else 2 * (Fraction(constraint.low) - middle)
    high = None if constraint.high is None else 2 * (Fraction(constraint.high) - middle)
    return Range(_wins_less_losses(others, {item}), low, high)


def _parity(constraint: Parity, names: tuple[str, ...]) -> Range:
    """The group's share of its pairs with the other items is within the tolerance of a half."""
    group = constraint.group.members(names)
    others = set(range(len(names))) - group
    most = 2 * Fraction(constraint.tolerance) * len(group) * len(others)
    return Range(_wins_less_losses(group, others), -most, most)


def _near(constraint: Near, names: tuple[str, ...]) -> Range:
    """The distance is the number of x that differ from the given order's. Where that has a 1, it counts 1 − x."""
    given = constraint.reference(names).bucket_of
    signs = {(r, s): -1 if given[r] <= given[s] else 1 for r, s in permutations(range(len(names)), 2)}
    ones = sum(sign == -1 for sign in signs.values())
    return Range(signs, None, Fraction(constraint.distance) - ones)


def _wins_less_losses(winners: set[int], losers: set[int]) -> Coefficients:
    coefficients = {}
    for r in winners:
        for s in losers:
            coefficients[r, s] = 1
            coefficients[s, r] = -1
    return coefficients


def _ties_of_one_item(problem: Problem, most: int, statement: dict[str, Any]) -> Range:
    """Each other item adds 1 to the sum, or 2 if it is tied with this one.

    With a top, the tail may be larger. No item is after one of the tail, so the row gives way by the tail's excess
    where an `other` item is not after this one.
    """
    item = statement["item"]
    require(0 <= item < problem.size, "a row names an item that does not exist")
    others = [other for other in range(problem.size) if other != item]
    coefficients = {pair: 1 for other in others for pair in ((item, other), (other, item))}
    if tops := tops_of(problem):
        tail = problem.size - tops[0]
        coefficients[statement["other"], item] -= max(tail - most, 0)
    return Range(coefficients, None, len(others) + most - 1)
