"""What a row of a user's Pyomo model means, although its numbers are floats.

A row of whole numbers and integer variables must be met exactly. Any other row of k terms may miss its limit by
k · 1e-15 times the sum of the absolute values of its limit, its constants and its terms at the point in question.
That covers what rounding can do to a row that is met exactly, and a term that is 0 at the point excuses nothing.
Everything here applies that rule in exact fractions.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ....problem.linear import Linear
from .expressions import Total

Pair = tuple[int, int]
Key = Pair | int  # x_rs as the indices of its items, or the number of another variable

_ROUNDING = 1e-15  # of a row's size, for each of its terms
_WHOLE_BELOW = 2**53  # floats hold every whole number below this
_SIMPLE_DENOMINATOR = 10**6  # the largest that a float is taken to stand for


class Term(NamedTuple):
    """A variable's factor, and by how much the row may miss its limit for each unit of the variable's size."""

    factor: float
    allowance: float

    @property
    def lenient(self) -> Fraction:
        """The factor less its allowance, which is all that counts if the variable is not negative."""
        return Fraction(self.factor) - Fraction(self.allowance)


@dataclass(frozen=True, eq=False)
class Inequality:
    """Σ factor · variable ≤ `limit`, give or take the `allowance` and those of the terms. `name` is its row's."""

    name: str
    terms: dict[Key, Term]
    limit: Fraction
    allowance: Fraction

    def given(self, values: Mapping[Key, float]) -> Inequality:
        """What is left for the other variables, once some have these values."""
        limit = self.limit
        allowance = self.allowance
        known = Counter((term, values[key]) for key, term in self.terms.items() if values.get(key))
        for (term, value), count in known.items():
            limit -= count * Fraction(term.factor) * Fraction(value)
            allowance += count * Fraction(term.allowance) * abs(Fraction(value))
        unknown = {key: term for key, term in self.terms.items() if key not in values}
        return Inequality(self.name, unknown, limit, allowance)

    def holds(self, values: Mapping[Key, float]) -> bool:
        """Whether these values of all its variables meet it."""
        rest = self.given(values)
        return rest.limit + rest.allowance >= 0


@dataclass(frozen=True, eq=False)
class UserRow:
    """A row of the user's, as one inequality for each limit that it has."""

    name: str
    at_most: Inequality | None
    at_least: Inequality | None

    @classmethod
    def of(
        cls,
        name: str,
        factors: Mapping[Key, Total],
        constant: Total,
        limits: tuple[float | None, float | None],
        term_count: int,
        has_real_variables: bool,
    ) -> UserRow:
        """Apply the rule to low ≤ constant + Σ factor · variable ≤ high."""

        def side(limit: float | None, sign: int) -> Inequality | None:
            if limit is None:
                return None
            totals = [Total(limit, abs(limit)), constant, *factors.values()]
            is_exact = not has_real_variables and all(map(_is_whole, totals))
            rounding = 0.0 if is_exact else term_count * _ROUNDING
            terms = {key: Term(sign * total.value, rounding * total.size) for key, total in factors.items()}
            allowance = Fraction(rounding * abs(limit) + rounding * constant.size)
            return Inequality(name, terms, sign * (Fraction(limit) - Fraction(constant.value)), allowance)

        low, high = limits
        return cls(name, at_most=side(high, 1), at_least=side(low, -1))

    @property
    def sides(self) -> list[Inequality]:
        return [side for side in (self.at_most, self.at_least) if side is not None]

    @property
    def pairs(self) -> set[Pair]:
        """The pairs (r, s) whose x it holds."""
        return {key for side in self.sides for key in side.terms if isinstance(key, tuple)}

    @property
    def others(self) -> set[int]:
        """The numbers of the other variables that it holds."""
        return {key for side in self.sides for key in side.terms if isinstance(key, int)}

    def on_x(self, names: tuple[str, ...], others: Mapping[Key, float]) -> list[Linear]:
        """The constraints that admit exactly the orders that meet this row, given its other variables' values."""

        def by_names(factors: dict[Pair, Fraction], sign: int) -> dict[tuple[str, str], Fraction]:
            return {(names[r], names[s]): factor if sign > 0 else -factor for (r, s), factor in factors.items()}

        upper = lower = None
        if self.at_most is not None:
            factors, limit = _exact_form(self.at_most.given(others))
            upper = Linear(by_names(factors, 1), high=limit, name=self.name)
        if self.at_least is not None:
            factors, limit = _exact_form(self.at_least.given(others))
            lower = Linear(by_names(factors, -1), low=-limit, name=self.name)
        if upper and lower and upper.terms == lower.terms and Fraction(lower.low or 0) <= Fraction(upper.high or 0):
            return [Linear(upper.terms, lower.low, upper.high, self.name)]
        return [side for side in (lower, upper) if side is not None]

    def __str__(self) -> str:
        return f"the row {self.name!r}"


def _is_whole(total: Total) -> bool:
    return total.size < _WHOLE_BELOW and float(total.value).is_integer() and float(total.size).is_integer()


def _exact_form(side: Inequality) -> tuple[dict[Pair, Fraction], Fraction]:
    """Factors and an upper limit that need no allowance, for an inequality on x alone.

    Simple fractions such as 1/3 make a row that the solver holds without rounding. They are taken only if every sum
    that they can form falls on the same side of the limit as it does under the rule.
    """
    counts = Counter(side.terms.values())
    limit = side.limit + side.allowance
    factors = {term: _simple_fraction(term.factor) for term in counts}
    errors = [count * (term.lenient - factors[term]) for term, count in counts.items()]
    step = Fraction(1, math.lcm(*(factor.denominator for factor in factors.values())))
    last_allowed = (limit - sum(error for error in errors if error > 0)) // step * step
    if last_allowed + step + sum(error for error in errors if error < 0) > limit:
        limit = last_allowed
    else:
        factors = {term: term.lenient for term in counts}
    return {key: factors[term] for key, term in side.terms.items() if isinstance(key, tuple)}, limit


@lru_cache(maxsize=1000)
def _simple_fraction(number: float) -> Fraction:
    return Fraction(number).limit_denominator(_SIMPLE_DENOMINATOR)
