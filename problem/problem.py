"""A problem: an instance with an objective and constraints."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ..runtime.errors import ContradictionError, InputError
from ..runtime.wording import Worded
from .constraints import Buckets, Constraint, Strict, Top
from .cost_kernels import ties_never_pay
from .costs import PairCosts
from .instance import Instance
from .items import item_names
from .objective import Objective, objective_of
from .order import BucketOrder, holds_ranks, to_order
from .parts import Parts
from .requirements import MaxSize, as_meant
from .rules import AFTER, BEFORE, TIE, Rules


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that decides which order is best. Build it with `Problem.of`.

    Attributes
    ----------
    objective, estimate
        What made the costs, and from which data; None for costs of one's own.
    wants_linear_proof
        Whether its proof must do without sums of squares and rows on crowding, which cannot be exported.
    """

    instance: Instance
    costs: PairCosts
    constraints: tuple[Constraint, ...]
    rules: Rules
    objective: Objective | None = None
    estimate: Instance | None = None
    wants_linear_proof: bool = False

    @classmethod
    def of(
        cls,
        instance: Instance | PairCosts,
        constraints: Any = (),
        objective: Any = "obop",
        majority: Any = None,
        smooth: Any = None,
        confidence: Any = None,
    ) -> Problem:
        """Check the parts and put them together. Bare pair costs stand for an instance of numbered items."""
        names = names_of(instance)
        if isinstance(instance, PairCosts):
            nothing = np.broadcast_to(np.int64(0), (instance.size,) * 2)
            instance, objective = Instance(names, nothing, nothing, 1), instance
        given, named, estimate = objective_of(objective, majority, smooth, confidence), None, None
        if isinstance(given, PairCosts):
            costs = given
        else:
            named = given.fitted(instance)
            estimate = named.estimate(instance)
            costs = named.costs(estimate)
        if costs.size != instance.size:
            raise InputError(f"the costs are for {costs.size} items, but the instance has {instance.size}")
        flat = flattened(constraints)
        rules = _rules(instance.names, flat)
        _refuse_contradictions(instance.names, [constraint for constraint in flat if constraint.shape_only])
        return cls(instance, costs, flat, rules, named, estimate)

    @property
    def size(self) -> int:
        return self.instance.size

    @cached_property
    def needs_no_ties(self) -> bool:
        """Whether only single pairs are constrained, and some strict order is optimal.

        If no tie costs less than the mean of its pair's other states, a bucket can be broken up at no loss: into any
        sequence, or else into its reverse.
        """
        rules = self.rules
        if not rules.pairwise or any(states in (TIE, BEFORE | TIE, AFTER | TIE) for *_, states in rules.pairs):
            return False
        return rules.strict or (self.costs.tie_denominator is None and ties_never_pay(self.costs.units))

    @cached_property
    def parts(self) -> Parts:
        """The parts that can be solved on their own. A constraint on more than single pairs joins all items."""
        return Parts.of(self.costs, self.rules.allowed) if self.rules.pairwise else Parts.whole(self.costs)

    def with_constraints(self, constraints: Iterable[Constraint]) -> Problem:
        other = Problem.of(self.instance, constraints, self.costs)
        return replace(self, constraints=other.constraints, rules=other.rules)

    def without_costs(self) -> Problem:
        """The question of whether any order meets the constraints."""
        nothing = np.zeros((self.size, self.size), np.int64)
        return Problem(self.instance, PairCosts(nothing, nothing, nothing + 1), self.constraints, self.rules)

    def pairwise_part(self) -> Problem:
        """The relaxation that keeps only the constraints on single pairs."""
        names, meant = self.instance.names, (as_meant(one, self.constraints) for one in self.constraints)
        return self.with_constraints(one for one in meant if one in self.constraints and _rules(names, [one]).pairwise)

    def order(self, bucket_of: np.ndarray) -> BucketOrder:
        return BucketOrder.from_ranks(bucket_of, self.instance.names)

    def buckets_in(self, order: Any) -> np.ndarray:
        """Check an order in any form, and return a new array of each item's bucket. It is quick for whole ranks."""
        if holds_ranks(order):
            ranks = np.asarray(order)
            if ranks.shape == (self.size,) and ranks.dtype.kind in "iu":
                return np.unique(ranks, return_inverse=True)[1].astype(np.int64)
        return to_order(order, self.instance.names).array()

    def violations(self, order: BucketOrder) -> list[str]:
        """One line for each constraint that the order breaks."""
        return [f"{constraint}: {how}" for constraint, how in _violations(order, self.constraints)]

    def admits(self, bucket_of: np.ndarray) -> bool:
        """Whether an order, given as each item's bucket, meets all constraints."""
        return not (self.constraints and self.violations(self.order(bucket_of)))

    def feasible_order(self, order: Any) -> BucketOrder:
        return checked_order(order, self.instance.names, self.constraints)


def names_of(instance: Instance | PairCosts) -> tuple[str, ...]:
    if isinstance(instance, PairCosts):
        return item_names(None, instance.size)
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, from obop.read or obop.Instance, not {type(instance).__name__}")
    return instance.names


def flattened(constraints: Any) -> tuple[Constraint, ...]:
    if isinstance(constraints, Constraint):
        return (constraints,)
    if type(constraints) is tuple and all(isinstance(part, Constraint) for part in constraints):
        return constraints
    if isinstance(constraints, Iterable) and not isinstance(constraints, str):
        return tuple(constraint for part in constraints for constraint in flattened(part))
    raise InputError(f"{constraints!r:.80} is not a constraint such as obop.Buckets(3)")


def checked_order(order: Any, names: tuple[str, ...], constraints: Sequence[Constraint]) -> BucketOrder:
    """A user's order, checked against the items and the constraints."""
    checked = to_order(order, names)
    if broken := _violations(checked, constraints):
        raise InputError("the order breaks " + "; ".join(f"{one.in_messages}: {how}" for one, how in broken))
    return checked


def _violations(order: BucketOrder, constraints: Sequence[Constraint]) -> list[tuple[Constraint, str]]:
    """Each constraint that the order breaks, with how it does."""
    return [(one, how) for one in constraints if (how := as_meant(one, constraints).violation(order))]


def _rules(names: tuple[str, ...], constraints: Sequence[Constraint]) -> Rules:
    """A `MaxSize` goes last, as it looks at the shapes that the others leave."""
    rules = Rules(names)
    for index, constraint in sorted(enumerate(constraints), key=lambda entry: isinstance(entry[1], MaxSize)):
        rules.source = index
        as_meant(constraint, constraints).restrict(rules)
    return rules


def _refuse_contradictions(names: tuple[str, ...], shapes: Sequence[Constraint]) -> None:
    for first, second in combinations(shapes, 2):
        rules = _rules(names, (first, second))
        _, limits, tail, _ = rules.tables
        low, high = tail[0]
        fewest, most = max(rules.fewest, 1 + (high < len(names))), min(rules.most, len(names) - max(low, 1) + 1)
        if fewest > most or low > high or (limits[:, 0, 0] > limits[:, 0, 1]).any():
            tops = [shape for shape in (first, second) if isinstance(shape, Top)]
            hint = ""
            if tops and Strict() in (first, second):
                both = tops[0].in_messages, Buckets(tops[0].k + 1).in_messages
                hint = f"; for a top without ties, use {Worded(' '.join(both), ', '.join(both))}"
            clash = f"{first.in_messages} and {second.in_messages}"
            raise ContradictionError(f"{clash} contradict each other for {len(names)} items{hint}")
