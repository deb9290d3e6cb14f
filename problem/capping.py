"""Lower the huge costs with which users forbid a state, so that floating point still sees the small ones."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from . import cost_kernels
from .costs import Extremes, PairCosts

_LEAST_CAP = 100  # leaves costs of ordinary size alone
_LEAST_GAIN = 4  # the factor by which the widest spread must shrink for a fresh start to pay


@dataclass(frozen=True, eq=False, kw_only=True)
class CappedCosts(PairCosts):
    """The `stated` costs, in which no state is much more than `cap` above its pair's cheapest.

    No cost has risen, so a bound for these costs holds for the stated ones, and so do its multipliers.
    """

    stated: PairCosts = field(repr=False)
    cap: float

    @classmethod
    def of(cls, stated: PairCosts, cap: float) -> CappedCosts:
        before, denominator, tie, of_ties = stated.units
        is_shared = stated.tie_denominator is None
        if not is_shared:
            denominator = denominator.copy()
            of_ties = of_ties.copy()
        lowered = cost_kernels.Units(before.copy(), denominator, tie.copy(), of_ties)
        cost_kernels.cap_states(lowered, cap, is_shared)
        own_of_ties = None if is_shared else of_ties
        return cls(lowered.before, lowered.tie, denominator, stated.name, own_of_ties, stated=stated, cap=cap)

    @cached_property
    def extremes(self) -> Extremes:
        return Extremes(*cost_kernels.extremes(self.units, self.cap))

    def _step(self) -> Fraction:
        """No wider than the stated step, which is the one that a certificate's checker knows."""
        own, stated = super()._step(), self.stated.grid.step
        common = own.denominator * stated.denominator
        return Fraction(math.gcd(int(own * common), int(stated * common)), common) if own else own

    def restricted(self, items: np.ndarray) -> CappedCosts:
        return CappedCosts.of(self.stated.restricted(items), self.cap)


def capped(costs: PairCosts, value: float) -> CappedCosts | None:
    """Smaller costs with the same optima, given the value of an order that is allowed; None if that gains little.

    A state whose excess alone is more than that order's is in no optimum, whether its cost is capped or not.
    """
    cap = 2 * (value - costs.utopian_bound + costs.grid.rounding) + _LEAST_CAP
    if costs.extremes.widest_spread <= _LEAST_GAIN * cap:
        return None
    return CappedCosts.of(uncapped(costs), cap)


def uncapped(costs: PairCosts) -> PairCosts:
    return costs.stated if isinstance(costs, CappedCosts) else costs
