"""The state of a search for a mixture. Every stage reports here, and only this decides what is proven."""

import math
from collections.abc import Callable

import numpy as np

from ...problem.grid import PROMISE
from ...problem.mixtures import Mixture, distance_of
from ...runtime.clock import Clock
from ..bounds import Bounds
from ..stage_log import StageLog

SLACK = PROMISE / 2  # a bound this close to the incumbent's value proves it
_LEAST_GAIN = 1e-10  # less is only rounding
_MOST_ITEMS_FOR_LP = 120  # beyond, the program for the weights takes longer than finding the orders


class MixtureBounds(StageLog):
    """The best mixture of at most `orders` orders, valued here, and the best lower bound."""

    def __init__(
        self,
        margins: np.ndarray,
        names: tuple[str, ...],
        orders: int,
        clock: Clock,
        listener: Callable[[MixtureBounds], None] | None = None,
    ) -> None:
        super().__init__(clock, "zero", listener)
        self.margins, self.names, self.orders = margins, names, orders
        self.best = Mixture.tidied(np.zeros((1, len(names))), np.ones(1), names)
        self.upper = self.of_one_tier = math.fsum(np.abs(row).sum() for row in margins) / 2
        self.lower = 0.0
        self.bound_by = "zero"
        self.found_by: str | None = None

    @property
    def goal(self) -> float:
        """The bound that would prove the incumbent optimal."""
        return self.upper - SLACK

    @property
    def closed(self) -> bool:
        return self.lower >= self.goal

    @property
    def proven(self) -> float:
        """The bound as reported: equal to the incumbent's value once that is optimal."""
        return self.upper if self.closed else self.lower

    @property
    def finished(self) -> bool:
        return self.closed or self.clock.expired

    def offer(self, orders: np.ndarray, weights: np.ndarray) -> None:
        """Keep a mixture if it is better, and then try its orders with their best weights."""
        if self.keep(Mixture.tidied(orders, weights, self.names)) and len(self.best) > 2 and not self.finished:
            self.refit(self.best.orders)

    def refit(self, orders: np.ndarray) -> float:
        """Offer the orders with their best weights, and return a bound for all weights."""
        from .weights import best_weights  # HiGHS loads slowly

        fit = best_weights(self.margins, orders) if len(self.names) <= _MOST_ITEMS_FOR_LP else None
        if fit is None:
            return 0.0
        self.keep(Mixture.tidied(orders, fit.weights, self.names))
        return fit.bound

    def keep(self, mixture: Mixture, value: float | None = None) -> bool:
        """Keep a mixture if it is better, and return whether so. Its `value` may be known already."""
        if value is None:
            value = distance_of(self.margins, mixture.orders, mixture.weights)
        if value >= self.upper - _LEAST_GAIN or len(mixture) > self.orders:
            return False
        self.best, self.upper, self.found_by = mixture, value * (value > _LEAST_GAIN), self.current_stage
        self._changed()
        return True

    def take_over(self, solved: Bounds) -> None:
        """For one order: adopt what the solver for single orders has found and proven."""
        self.seconds, self.notices = solved.seconds, solved.notices
        if solved.best is not None:
            self.best = Mixture.tidied(solved.best[None], np.ones(1), self.names)
            self.upper, self.found_by = solved.upper, solved.found_by
        self.lower, self.bound_by = max(solved.proven, 0.0), solved.bound_by

    def raise_to(self, bound: float) -> None:
        """Record that no mixture is below `bound`."""
        if self.lower < bound < math.inf:
            self.bound_by = self.bound_by if self.closed else self.current_stage
            self.lower = bound
            self._changed()

    def _changed(self) -> None:
        if self.lower > self.upper + 10 * PROMISE:
            raise RuntimeError(f"a fault in obop or its solver: the bound {self.lower} exceeds the value {self.upper}")
        self._listener(self)
