"""Raise the bound of one node by sweeps, until it reaches the goal or stalls."""

import math

import numpy as np

from ...runtime.clock import Clock
from .messages import extrapolate, sweep
from .states import Transitivity

_ROUND, _MOST_SWEEPS = 6, 300  # sweeps between two looks at the progress, and in one node
_STALL = 0.12  # of the gap; a round that gains less ends the ascent


class Ascent:
    """Sweeps with Nesterov's momentum, which takes several times fewer. The last one rules out states in `costs`."""

    def __init__(self, tables: Transitivity, size: int, costs: np.ndarray, start: np.ndarray | None) -> None:
        shape = len(costs), size, costs.shape[1]
        self.messages = np.zeros(shape) if start is None else start.astype(np.float64)
        self.excess, self.bound, self.sweeps = np.zeros(costs.shape), -math.inf, 0
        self._arrays = tables, costs, self.messages, np.zeros(len(costs)), self.excess

    def run(self, goal: float, clock: Clock) -> None:
        previous, bounds = np.zeros(self.messages.size), [self._sweep(math.inf)]
        while self.bound < goal and not clock.expired and not _has_stalled(bounds, goal):
            extrapolate(self.messages.ravel(), previous, (self.sweeps - 1) / (self.sweeps + 2))
            bounds.append(self._sweep(math.inf))
        if self.bound < goal and not clock.expired:
            self._sweep(goal)

    def _sweep(self, goal: float) -> float:
        bound = sweep(*self._arrays, goal)
        self.bound, self.sweeps = max(self.bound, bound), self.sweeps + 1
        return bound


def _has_stalled(bounds: list[float], goal: float) -> bool:
    if len(bounds) <= _ROUND:
        return False
    return len(bounds) >= _MOST_SWEEPS or bounds[-1] - bounds[-1 - _ROUND] < _STALL * (goal - bounds[-1])
