"""The checker's view of the objective: each pair's three costs as exact fractions, and what follows from them alone."""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...problem.constraints import Before, Tied
from ...problem.items import find_items
from ...problem.problem import Problem
from .linear import states_left
from .refutation import require
from .rows import is_strict

States = tuple[Any, Any, Any]  # the costs of r before s, of a tie and of s before r, for r < s; None where forbidden


class Costs(NamedTuple):
    """The pair r < s has the costs `kinds[kind_of[r, s]]`."""

    kinds: list[States]
    kind_of: np.ndarray

    def among(self, items: np.ndarray) -> np.ndarray:
        """The kind of each pair of some sorted items, row by row."""
        return self.kind_of[np.ix_(items, items)][np.triu_indices(items.size, 1)]

    def tally(self, pairs: np.ndarray) -> list[tuple[States, int]]:
        kinds, counts = np.unique(pairs, return_counts=True)
        return [(self.kinds[kind], count) for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True)]


def exact_costs(problem: Problem) -> Costs:
    """Each pair's three costs. Constraints on more than single pairs count only through their rows."""
    (before, tie), upper = problem.costs.fractions, np.triu_indices(problem.size, 1)
    columns = [array[upper].tolist() for array in (*before, *tie, *(array.T for array in before))]
    numbers: dict[tuple[int, ...], int] = {}
    kind_of = np.zeros((problem.size,) * 2, np.int64)
    kind_of[upper] = [numbers.setdefault(key, len(numbers)) for key in zip(*columns, strict=True)]
    fraction = cache(Fraction)
    kinds: list[Any] = [tuple(map(fraction, key[::2], key[1::2])) for key in numbers]
    if is_strict(problem):
        kinds = [(ahead, None, behind) for ahead, _, behind in kinds]
    limits = list(states_left(problem))
    for constraint in problem.constraints:
        if isinstance(constraint, Before | Tied):
            r, s = find_items((constraint.first, constraint.second), problem.instance.names)
            kept = 1 if isinstance(constraint, Tied) else 0 if r < s else 2
            limits.append((min(r, s), max(r, s), [state == kept for state in range(3)]))
    for r, s, allowed in limits:
        states = zip(kinds[kind_of[r, s]], allowed, strict=True)
        kinds.append(tuple(cost if is_allowed else None for cost, is_allowed in states))
        kind_of[r, s] = len(kinds) - 1
    return Costs(kinds, kind_of)


def without_ties(costs: Costs, pairs: np.ndarray) -> Costs:
    """If no tie costs less than the mean of its pair's other states, some optimum is strict.

    Put a bucket's items in any sequence, or in its reverse: the two together cost at most twice what the bucket did.
    """
    for (before, tie, after), _ in costs.tally(pairs):
        never_pays = tie is None or (before is not None and after is not None and 2 * tie >= before + after)
        require(never_pays, "it leaves out ties, though they can pay")
    return costs._replace(kinds=[(before, None, after) for before, _, after in costs.kinds])


def raise_to_grid(bound: Fraction, pairs: list[tuple[States, int]]) -> Fraction:
    """All orders' values differ by multiples of the gcd of the differences between a pair's states."""
    steps = {cost - cheapest(states) for states, _ in pairs for cost in states if cost is not None}
    common = math.lcm(*(step.denominator for step in steps))
    step = Fraction(math.gcd(*(int(step * common) for step in steps)), common)
    base = total((cheapest(states), count) for states, count in pairs)
    return base + max(0, math.ceil((bound - base) / step)) * step if step else base


def total(terms: Iterable[tuple[Fraction, int]]) -> Fraction:
    """The sum of fractions, each so many times."""
    numerators: dict[int, int] = defaultdict(int)  # summing by denominator is much faster than adding fractions
    for fraction, count in terms:
        numerators[fraction.denominator] += count * fraction.numerator
    return sum((Fraction(numerator, denominator) for denominator, numerator in numerators.items()), Fraction(0))


def cheapest(states: Any) -> Fraction:
    return min(cost for cost in states if cost is not None)
