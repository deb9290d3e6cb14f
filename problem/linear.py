"""Linear constraints on x, where x_rs is 1 if item r is before or tied with item s, and else 0."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..runtime.errors import InputError
from .constraints import Constraint, items_in
from .items import find_items
from .order import BucketOrder
from .rationals import ExactNumber, as_text, exact_range, to_fraction
from .rows import Sum
from .rules import AFTER, BEFORE, TIE, Rules

Pair = tuple[str | int, str | int]

_TERMS_SHOWN = 4


class LinearConstraint(Constraint):
    """A requirement that is one or more linear rows on x."""

    @abstractmethod
    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        """Check an order, without the rows.

        Parameters
        ----------
        order
            An order of all items.

        Returns
        -------
        holds, attained
            Whether it meets this requirement, and what it attains, in words.
        """

    def violation(self, order: BucketOrder) -> str | None:
        holds, attained = self.measure(order)
        return None if holds else attained


@dataclass(frozen=True)
class Linear(LinearConstraint):
    """`low` ≤ Σ coefficient · x[r, s] ≤ `high`, where x[r, s] is 1 if item r is before or tied with s, else 0.

    Parameters
    ----------
    coefficients
        For each pair (r, s) of names or numbers from 1, its coefficient. Numbers are kept exact: 0.1 is a tenth.
    low, high
        The limits; at least one is needed. Compute one with fractions, as a sum of floats is already rounded.
    name
        What messages and results call it, in place of its terms.

    Raises
    ------
    InputError
        If a number is not finite, a key is not a pair of items, or the range is empty.

    Examples
    --------
    >>> lunch = obop.read("examples/lunch.txt")
    >>> either = obop.Linear({("Salad", "Pizza"): 1, ("Burgers", "Pizza"): 1}, low=1)
    >>> print(either)
    x['Salad', 'Pizza'] + x['Burgers', 'Pizza'] ≥ 1
    >>> obop.solve(lunch, either).status
    'optimal'
    """

    coefficients: (
        Mapping[Pair, ExactNumber] | Mapping[tuple[str, str], ExactNumber] | Iterable[tuple[Pair, ExactNumber]]
    ) = field(hash=False)
    low: ExactNumber | None = None
    high: ExactNumber | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        what = "a Linear" if self.name is None else f"the row {self.name!r}"
        object.__setattr__(self, "coefficients", _checked(self.coefficients, what))
        low, high = exact_range(self.low, self.high, what)
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)

    @cached_property
    def terms(self) -> dict[tuple[str, str], Fraction]:
        """The coefficients as fractions."""
        return _checked(self.coefficients, "a Linear")

    def restrict(self, rules: Rules) -> None:
        denominator, units = self._whole_terms(rules.names)
        low, high = (None if end is None else Fraction(end) * denominator for end in (self.low, self.high))
        if len({frozenset(pair) for pair in units}) == 1:
            _limit_states(rules, units, low, high)
            return
        first, second = np.array(list(units), np.int64).reshape(-1, 2).T
        rules.limit_sum(Sum(first, second, np.array(list(units.values()), object)), low, high)

    def measure(self, order: BucketOrder) -> tuple[bool, str]:
        items = iter(find_items((item for pair in self.terms for item in pair), order.names))
        numerators: dict[int, int] = defaultdict(int)  # summing by denominator is much faster than adding fractions
        for r, s, coefficient in zip(items, items, self.terms.values(), strict=True):
            if order.bucket_of[r] <= order.bucket_of[s]:
                numerators[coefficient.denominator] += coefficient.numerator
        total = sum((Fraction(numerator, denominator) for denominator, numerator in numerators.items()), Fraction(0))
        return is_within(total, self.low, self.high), f"its sum is {as_text(total)}"

    def _whole_terms(self, names: tuple[str, ...]) -> tuple[int, dict[tuple[int, int], int]]:
        """A common denominator, and the numerators that are not 0, by the items' indices."""
        denominator = math.lcm(*{coefficient.denominator for coefficient in self.terms.values()})
        items = iter(items_in(self, (item for pair in self.terms for item in pair), names))
        units: dict[tuple[int, int], int] = defaultdict(int)
        for r, s, coefficient in zip(items, items, self.terms.values(), strict=True):
            if r == s:
                raise InputError(f"{self.in_messages} pairs {names[r]!r} with itself")
            units[r, s] += coefficient.numerator * (denominator // coefficient.denominator)
        return denominator, {pair: unit for pair, unit in units.items() if unit}

    def __str__(self) -> str:
        if self.name is not None:
            return f"the row {self.name!r}"
        text = ""
        for (r, s), coefficient in list(self.terms.items())[:_TERMS_SHOWN]:
            factor = "" if abs(coefficient) == 1 else f"{as_text(abs(coefficient))} "
            text += f" {'-' if coefficient < 0 else '+'} {factor}x[{r!r}, {s!r}]"
        text = text.removeprefix(" +").strip() or "0"
        if len(self.terms) > _TERMS_SHOWN:
            text += f" + … ({len(self.terms)} terms)"
        low, high = (None if end is None else as_text(Fraction(end)) for end in (self.low, self.high))
        if low is None or high is None:
            return f"{text} ≤ {high}" if low is None else f"{text} ≥ {low}"
        return f"{text} = {low}" if self.low == self.high else f"{low} ≤ {text} ≤ {high}"


def is_within(value: Fraction | int, low: ExactNumber | None, high: ExactNumber | None) -> bool:
    return (low is None or Fraction(low) <= value) and (high is None or value <= Fraction(high))


def _checked(given: object, what: str) -> dict[tuple[str, str], Fraction]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{what} needs a coefficient for each pair, as in {{('A', 'B'): 1}}, not {given!r:.80}")
    terms: dict[tuple[str, str], Fraction] = {}
    for entry in given.items() if isinstance(given, Mapping) else given:
        pair, number = entry if isinstance(entry, tuple | list) and len(entry) == 2 else (entry, None)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"{what} needs pairs of items such as ('A', 'B'), not {pair!r:.80}")
        key = str(pair[0]), str(pair[1])
        coefficient = number if type(number) is Fraction else to_fraction(number, f"the coefficient of {key} in {what}")
        terms[key] = terms[key] + coefficient if key in terms else coefficient
    return terms


def _limit_states(rules: Rules, units: dict[tuple[int, int], int], low: Fraction | None, high: Fraction | None) -> None:
    """A row on one pair only rules out some of its states, and every stage is quicker for knowing that."""
    r, s = next(iter(units))
    sums = {BEFORE: units[r, s], TIE: sum(units.values()), AFTER: units.get((s, r), 0)}
    rules.limit_states(r, s, sum(state for state, total in sums.items() if is_within(total, low, high)))
