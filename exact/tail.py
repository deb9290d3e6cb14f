"""A bound for orders whose last bucket has a known size, and the items that must be in it."""

import numpy as np

from ..problem.problem import Problem
from ..problem.rules import BEFORE, TIE


class TailBound:
    """With k items ahead of the tail, each of them precedes all items but at most k − 1, and the tail is tied."""

    def __init__(self, problem: Problem, top: int) -> None:
        self.tolerance, units, all_tied = problem.costs.grid.tolerance, problem.costs.units, 0.0
        self.as_top = np.empty(problem.size)  # the least that each item adds to the all-tied order as a top item
        for item in range(problem.size):
            tied = units.tie[item] / units.tie_denominator[item]
            ahead = units.before[item] / units.before_denominator[item] - tied
            all_tied += tied.sum() / 2
            spared = np.partition(ahead, problem.size - top)[problem.size - top + 1 :]
            self.as_top[item] = ahead.sum() - spared[spared > 0].sum()
        self.cheapest = np.sort(self.as_top)[:top]
        self.bound = float(all_tied + self.cheapest.sum() - problem.costs.grid.rounding)

    @classmethod
    def of(cls, problem: Problem) -> TailBound | None:
        low, high = problem.rules.tables.tail[0].tolist()
        return cls(problem, problem.size - low) if 0 < low == high < problem.size else None

    def states_within(self, limit: float) -> np.ndarray:
        """The states left to each pair in orders of value at most `limit`."""
        in_tail = self.bound + self.as_top - self.cheapest[-1] > limit + self.tolerance
        behind = np.where(in_tail[:, None], np.uint8(255 ^ BEFORE), np.uint8(255))
        return behind & np.where(in_tail, np.uint8(BEFORE | TIE), np.uint8(255))
