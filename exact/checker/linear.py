"""The rows that a certificate of version 4 takes from linear constraints, made here from what each one states."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations
from typing import Any

from ...problem.constraints import Top
from ...problem.items import find_items
from ...problem.linear import Linear
from ...problem.problem import Problem
from ...problem.requirements import Apart, MaxSize, Near, Parity, Position
from .refutation import Refuted, require

Coefficients = dict[tuple[int, int], int]  # of x_rs
Range = tuple[Coefficients, Any, Any]  # and the least and the most that their sum may be; None for no limit


def stated_row(problem: Problem, statement: dict[str, Any]) -> tuple[Coefficients, int]:
    """One side of a constraint, as a sum and its upper limit. As x is 0 or 1, dividing and rounding down keeps it."""
    index, divisor = statement["constraint"], statement["divisor"]
    require(index >= 0, "a constraint's index is misshapen")
    require(divisor > 0, "a row's divisor is not a positive whole number")
    coefficients, low, high = _range_of(problem, problem.constraints[index], statement)
    sign, limit = {"high": (1, high), "low": (-1, low)}[statement["side"]]
    require(limit is not None, "a row uses a limit that its constraint does not have")
    rounded = {pair: sign * coefficient // divisor for pair, coefficient in coefficients.items()}
    return rounded, math.floor(sign * Fraction(limit) / divisor)


def states_left(problem: Problem) -> Iterator[tuple[int, int, list[bool]]]:
    """For each row on a single pair r < s: whether it allows r before s, a tie, and s before r."""
    for constraint in problem.constraints:
        if isinstance(constraint, Linear | Apart):
            coefficients, low, high = _range_of(problem, constraint, {})
            if len(pairs := {(min(pair), max(pair)) for pair, factor in coefficients.items() if factor}) == 1:
                ((r, s),) = pairs
                ahead, behind = coefficients.get((r, s), 0), coefficients.get((s, r), 0)
                sums = ahead, ahead + behind, behind
                yield r, s, [(low is None or low <= total) and (high is None or total <= high) for total in sums]


def _range_of(problem: Problem, constraint: object, statement: dict[str, Any]) -> Range:
    names, size = problem.instance.names, problem.size
    if isinstance(constraint, Linear):
        return _in_whole_numbers(constraint, names)
    if isinstance(constraint, Apart):
        r, s = find_items((constraint.first, constraint.second), names)
        return {(r, s): 1, (s, r): 1}, None, 1
    if isinstance(constraint, Position):  # each item before this one adds a half to the middle position
        (item,), middle = find_items([constraint.item], names), Fraction(size + 1, 2)
        low, high = (None if end is None else 2 * (Fraction(end) - middle) for end in (constraint.low, constraint.high))
        return _wins_less_losses(set(range(size)) - {item}, {item}), low, high
    if isinstance(constraint, Parity):
        group = constraint.group.members(names)
        most = 2 * Fraction(constraint.tolerance) * len(group) * (size - len(group))
        return _wins_less_losses(group, set(range(size)) - group), -most, most
    if isinstance(constraint, Near):  # a pair's two x that differ from the given ones number 2 |b − b'|
        given = constraint.reference(names).bucket_of
        signs = {(r, s): -1 if given[r] <= given[s] else 1 for r, s in permutations(range(size), 2)}
        return signs, None, Fraction(constraint.distance) - list(signs.values()).count(-1)
    if isinstance(constraint, MaxSize):
        return _ties_of_one_item(problem, constraint.size, statement)
    raise Refuted("a linear row names a constraint of another kind")


def _in_whole_numbers(constraint: Linear, names: tuple[str, ...]) -> Range:
    """Times the least common multiple of the coefficients' denominators."""
    multiple = math.lcm(*{coefficient.denominator for coefficient in constraint.terms.values()})
    items = find_items([item for pair in constraint.terms for item in pair], names)
    coefficients: Coefficients = defaultdict(int)
    for r, s, coefficient in zip(items[::2], items[1::2], constraint.terms.values(), strict=True):
        coefficients[r, s] += int(coefficient * multiple)
    low, high = (None if end is None else Fraction(end) * multiple for end in (constraint.low, constraint.high))
    return coefficients, low, high


def _wins_less_losses(winners: set[int], losers: set[int]) -> Coefficients:
    return {pair: sign for r in winners for s in losers for pair, sign in (((r, s), 1), ((s, r), -1))}


def _ties_of_one_item(problem: Problem, most: int, statement: dict[str, Any]) -> Range:
    """With a top, the row gives way by the tail's excess where an `other` item is not after this one, as in it."""
    item, size = statement["item"], problem.size
    require(0 <= item < size, "a row names an item that does not exist")
    coefficients = {pair: 1 for other in range(size) if other != item for pair in ((item, other), (other, item))}
    if tops := [constraint.k for constraint in problem.constraints if isinstance(constraint, Top)]:
        coefficients[statement["other"], item] -= max(size - tops[0] - most, 0)
    return coefficients, None, size - 1 + most - 1
