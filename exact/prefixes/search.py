"""Prove a constrained optimum by searching all orders below a rising limit."""

import math

from ..bounds import Bounds
from .chains import Budget, Chains

MAX_ITEMS = 400
FEW_ITEMS = 12  # so few that all orders can be searched at once
_SHARES = (0.3, 0.55, 0.78, 1.0)  # of the gap; the work grows so fast that the early limits cost little
_FIRST_WORK = 5e4  # that the first limit is expected to take
_USUAL_GROWTH = 8.0  # of the work from one limit to the next, until it has been measured
_OVERDRAFT = 4  # times the expected work, after which a limit is given up for now


class PrefixSearch:
    """Takes one limit at a time, with chains that may have become sharper meanwhile.

    Attributes
    ----------
    forecast
        The work that closing the gap is likely to take, from how it has grown with the limit.
    """

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.forecast = bounds, 0.0
        self._is_small = bounds.problem.size <= FEW_ITEMS
        self._shares = list(_SHARES[-1:] if self._is_small else _SHARES)
        self._room, self._next_work = bounds.problem.costs.scale / 2, _FIRST_WORK
        self._last_work: float | None = None

    def advance(self, chains: Chains) -> float:
        """Try the next limit, and renew the forecast. Return the work."""
        bounds, costs = self.bounds, self.bounds.problem.costs
        margin, available = costs.grid.tolerance / 4, _OVERDRAFT * self._next_work
        if bounds.best is None:
            room = self._room * (8 if self._is_small else 1.5)
        else:
            room = (bounds.goal + 2 * margin - chains.bound) * self._shares[0]
        limit, budget = chains.bound + room, Budget(available, bounds.clock)
        if not chains.search(limit, budget):
            self._expect(2 * available if budget.spent else math.inf, _USUAL_GROWTH)
            return available
        if bounds.best is not None:
            self._shares.pop(0)
        if (best := next(chains.best_orders(), None)) is not None:
            bounds.offer(best)
        exhausted = bounds.best is None and limit > costs.ceiling + margin
        bounds.raise_to(math.inf if exhausted else min(chains.optimum, limit) - margin)
        work = max(available - budget.work, 1)
        growth = _USUAL_GROWTH if self._last_work is None else _slackened(work / self._last_work)
        self._room, self._last_work = room, max(work, _FIRST_WORK / _USUAL_GROWTH)
        self._expect(max(work * growth, _FIRST_WORK) if self._shares else math.inf, growth)
        return work

    def _expect(self, next_work: float, growth: float) -> None:
        self.forecast = self._next_work = next_work
        for _ in self._shares[1:] if self.bounds.best is not None else ():
            growth = _slackened(growth) if self._last_work else growth
            self.forecast *= growth


def _slackened(growth: float) -> float:
    """The growth slows as the prefixes run out; this fits the series measured on the paper's problems."""
    return 1.5 * math.sqrt(max(growth, 1))
