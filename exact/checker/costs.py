"""The checker's view of the objective: each pair's three costs as exact fractions, and what follows from them alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...problem.constraints import Before, Tied
from ...problem.items import find_items
from ...problem.problem import Problem
from .linear import states_left
from .refutation import require
from .shape import is_strict

BEFORE, TIED, AFTER = range(3)  # the states of a pair r < s: r before s, a tie, and s before r

States = tuple[Any, Any, Any]  # the cost of each state, or None where that is forbidden
Tally = list[tuple[States, int]]  # some pairs, as how many have each set of costs


class Costs(NamedTuple):
    """The pair r < s has the costs `kinds[kind_of[r, s]]`. Most problems have far fewer kinds than pairs."""

    kinds: list[States]
    kind_of: np.ndarray

    def among(self, items: np.ndarray) -> np.ndarray:
        """Return the kind of each pair of some sorted items, row by row."""
        return self.kind_of[np.ix_(items, items)][np.triu_indices(items.size, 1)]

    def of_all_pairs(self) -> np.ndarray:
        """Return the kind of every pair, row by row."""
        return self.among(np.arange(len(self.kind_of)))

    def tally(self, pairs: np.ndarray) -> Tally:
        """Count the pairs of each kind."""
        kinds, counts = np.unique(pairs, return_counts=True)
        return [(self.kinds[kind], count) for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True)]

    def value_of(self, bucket_of: np.ndarray) -> Fraction:
        """Return the value of an order, which must take no forbidden state."""
        r, s = np.triu_indices(bucket_of.size, 1)
        state_of = TIED + np.sign(bucket_of[r] - bucket_of[s])
        pairs = self.of_all_pairs()
        tallies = {state: self.tally(pairs[state_of == state]) for state in (BEFORE, TIED, AFTER)}
        return _total((states[state], count) for state, tally in tallies.items() for states, count in tally)

    def largest_size(self) -> Fraction:
        """Return the largest absolute cost, or 1 if all are 0."""
        sizes = (abs(cost) for states, _ in self.tally(self.of_all_pairs()) for cost in states if cost)
        return max(sizes, default=Fraction(1))

    def rounded_down(self, scale: int) -> np.ndarray:
        """Return each kind's three costs in whole units of 1 / scale, with infinity for a forbidden state."""
        table = [[math.inf if cost is None else math.floor(cost * scale) for cost in states] for states in self.kinds]
        return np.array(table, object).reshape(-1, 3)


def exact_costs(problem: Problem) -> Costs:
    """Return each pair's three costs. Constraints on more than single pairs count only through their rows."""
    kinds, kind_of = stated_costs(problem)
    if is_strict(problem):
        kinds = [(before, None, after) for before, _, after in kinds]
    for r, s, allowed in _limits_on_pairs(problem):
        states = zip(kinds[kind_of[r, s]], allowed, strict=True)
        before, tied, after = (cost if is_allowed else None for cost, is_allowed in states)
        kinds.append((before, tied, after))
        kind_of[r, s] = len(kinds) - 1
    return Costs(kinds, kind_of)


def stated_costs(problem: Problem) -> Costs:
    """Return the costs without any constraint."""
    before, tied = problem.costs.fractions  # each is the numerators and the denominators
    after = [array.T for array in before]
    upper = np.triu_indices(problem.size, 1)
    columns = [array[upper].tolist() for array in (*before, *tied, *after)]
    index_of: dict[tuple[int, ...], int] = {}  # of each kind, by its six whole numbers
    kind_of = np.zeros((problem.size, problem.size), np.int64)
    kind_of[upper] = [index_of.setdefault(numbers, len(index_of)) for numbers in zip(*columns, strict=True)]
    fraction = cache(Fraction)
    return Costs([(fraction(*six[:2]), fraction(*six[2:4]), fraction(*six[4:])) for six in index_of], kind_of)


def _limits_on_pairs(problem: Problem) -> Iterator[tuple[int, int, list[bool]]]:
    """Yield each pair r < s that a constraint is about, with whether it allows each state."""
    yield from states_left(problem)
    for constraint in problem.constraints:
        if isinstance(constraint, Before | Tied):
            r, s = find_items((constraint.first, constraint.second), problem.instance.names)
            r_first = BEFORE if r < s else AFTER
            kept = TIED if isinstance(constraint, Tied) else r_first
            yield min(r, s), max(r, s), [state == kept for state in (BEFORE, TIED, AFTER)]


def without_ties(costs: Costs) -> Costs:
    """Forbid all ties, after checking that some optimum is strict.

    That holds if no tie costs less than the mean of its pair's other states. Put a bucket's items in any sequence, or
    in its reverse: the two together cost at most twice what the bucket did.
    """
    for (before, tied, after), _ in costs.tally(costs.of_all_pairs()):
        never_pays = tied is None or (before is not None and after is not None and 2 * tied >= before + after)
        require(never_pays, "it leaves out ties, though they can pay")
    return costs._replace(kinds=[(before, None, after) for before, _, after in costs.kinds])


def raise_to_grid(bound: Fraction, pairs: Tally) -> Fraction:
    """Raise a bound on the sum over some pairs to the next value that this sum can have."""
    least = cheapest_total(pairs)
    step = grid_step(pairs)
    if not step:
        return least
    return least + max(0, math.ceil((bound - least) / step)) * step


def grid_step(pairs: Tally) -> Fraction:
    """Return the greatest common divisor of the differences between a pair's states, or 0 if there are none.

    Any two sums over these pairs differ by a multiple of it.
    """
    differences = {cost - cheapest(states) for states, _ in pairs for cost in states if cost is not None}
    common = math.lcm(*(difference.denominator for difference in differences))
    return Fraction(math.gcd(*(int(difference * common) for difference in differences)), common)


def cheapest_total(pairs: Tally) -> Fraction:
    """Return the sum with each pair in its cheapest state."""
    return _total((cheapest(states), count) for states, count in pairs)


def cheapest(states: States) -> Fraction:
    return min(cost for cost in states if cost is not None)


def _total(terms: Iterable[tuple[Fraction, int]]) -> Fraction:
    """Add fractions, each so many times. Summing by denominator is much faster than adding them one by one."""
    numerators: dict[int, int] = defaultdict(int)
    for fraction, count in terms:
        numerators[fraction.denominator] += count * fraction.numerator
    return sum((Fraction(numerator, denominator) for denominator, numerator in numerators.items()), Fraction(0))
