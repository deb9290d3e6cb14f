"""What a problem's constraints ask, in the few terms that the exported model has."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...problem.constraints import Before, Constraint, Tied, Top
from ...problem.fairness import Count, Share
from ...problem.items import find_items
from ...problem.linear import Linear
from ...problem.problem import Problem
from ...problem.records import why_uncheckable
from ...problem.requirements import Apart, MaxSize, Near, Parity, Position
from ...runtime.errors import InputError
from ..checker.linear import range_of
from ..checker.shape import shape_of


class Unexportable(InputError):
    """A proof cannot be written in VIPR."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the proof cannot be exported to VIPR: {reason}")
        self.reason = reason

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Unexportable, (self.reason,)


def why_unexportable(constraints: Iterable[Constraint]) -> str | None:
    """Say why no proof under these constraints can be exported, or return None if one can."""
    constraints = list(constraints)
    if on_groups := next((one for one in constraints if isinstance(one, Count | Share)), None):
        return f"no short derivation is known for counts and shares of groups, such as {on_groups}"
    return why_uncheckable(constraints)


class Rule(NamedTuple):
    """The sum of `factors[r, s]` times x_rs is from `low` to `high`, each of which may be None."""

    factors: dict[tuple[int, int], int]
    low: int | None
    high: int | None


class Requirements(NamedTuple):
    """All that is asked of an order of `size` items.

    Attributes
    ----------
    fewest, most, sizes
        The number of buckets, and their sizes if those are stated.
    top
        The number of items ahead of the last bucket, if that is stated.
    max_size
        The most items in a bucket. With a top, the last is exempt.
    rules
        The linear constraints and those on single pairs, by their index among all constraints.
    """

    size: int
    fewest: int
    most: int
    sizes: tuple[int, ...] | None
    top: int | None
    max_size: int | None
    rules: dict[int, Rule]

    @classmethod
    def of(cls, problem: Problem) -> Requirements:
        """Read a problem's constraints, but for those that `why_unexportable` names."""
        constraints = problem.constraints
        rules = {index: _rule_of(one, problem) for index, one in enumerate(constraints)}
        return cls(
            problem.size,
            *shape_of(problem),
            top=next((one.k for one in constraints if isinstance(one, Top)), None),
            max_size=min((one.size for one in constraints if isinstance(one, MaxSize)), default=None),
            rules={index: rule for index, rule in rules.items() if rule is not None},
        )

    @property
    def is_strict(self) -> bool:
        return self.fewest == self.size

    @property
    def numbers_buckets(self) -> bool:
        """Whether the model must say which bucket each item is in."""
        is_limited = self.fewest > 1 or self.most < self.size
        return is_limited and (self.top is not None or not self.is_strict)

    @property
    def marks_the_tail(self) -> bool:
        """Whether the last bucket needs variables of its own, as it has no fixed number."""
        return self.top is not None and self.fewest < self.most

    def record(self) -> dict[str, Any]:
        """Return the same as JSON values, with items and constraints numbered from 1."""
        rules = {
            str(index + 1): {
                "terms": [[r + 1, s + 1, factor] for (r, s), factor in rule.factors.items()],
                "low": rule.low,
                "high": rule.high,
            }
            for index, rule in self.rules.items()
        }
        shape = {name: getattr(self, name) for name in ("fewest", "most", "sizes", "top", "max_size")}
        return shape | {"rules": rules}


def _rule_of(constraint: Constraint, problem: Problem) -> Rule | None:
    if isinstance(constraint, Before | Tied):
        r, s = find_items((constraint.first, constraint.second), problem.instance.names)
        return Rule({(s, r): 1}, None, 0) if isinstance(constraint, Before) else Rule({(r, s): 1, (s, r): 1}, 2, None)
    if not isinstance(constraint, Linear | Apart | Position | Parity | Near):
        return None
    factors, low, high = range_of(problem, constraint, {})
    return Rule(
        {pair: factor for pair, factor in factors.items() if factor},
        None if low is None else math.ceil(low),  # the sum is a whole number
        None if high is None else math.floor(high),
    )
