"""The state of a solve. Every stage reports here, and only this decides what is proven."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..problem.capping import capped, uncapped
from ..problem.grid import PROMISE
from ..problem.problem import Problem
from ..runtime.clock import Clock
from .mip.solvers.backend import MipFigures
from .stage_log import BoundError, StageLog

# Takes a rough order, as a number for each item, and offers `Bounds` what a local search makes of it.
Polish = Callable[[np.ndarray], None]


class Bounds(StageLog):
    """The best order, checked and valued here, and the best lower bound.

    Attributes
    ----------
    stated, problem
        The problem as it was given, and the one to work on, in which huge costs may be capped.
    best, upper
        The incumbent as each item's bucket, and its value; None and infinity without one.
    lower
        The bound; infinity once no order can exist.
    heuristic_objective
        The value of the incumbent that the exact layer was given.
    mip_start, mip_runs
        The value of the first order that a MIP solver was handed, and how often it has searched for whole numbers.
    mip
        The figures of the latest model that a solver has run on.
    prices
        The latest multipliers of the linear rows, to guide the heuristics.
    exhausted
        Whether a MIP solver has searched everything, which leaves a gap only where its arithmetic is too coarse.
    """

    def __init__(self, problem: Problem, clock: Clock, listener: Callable[[Bounds], None] | None = None) -> None:
        super().__init__(clock, "utopian", listener)
        self.problem = problem
        self.stated = replace(problem, costs=uncapped(problem.costs))
        self.best: np.ndarray | None = None
        self.upper = math.inf
        self.lower = problem.costs.utopian_bound - problem.costs.grid.rounding
        self.bound_by = "utopian"
        self.found_by: str | None = None
        self.heuristic_objective: float | None = None
        self.mip_start: float | None = None
        self.mip_runs = 0
        self.mip: MipFigures | None = None
        self.prices = np.zeros(len(problem.rules.rows))
        self.exhausted = False

    @property
    def goal(self) -> float:
        """The bound that would prove the incumbent optimal."""
        return self.upper - self.problem.costs.grid.slack

    @property
    def closed(self) -> bool:
        """Whether the search is over: the bound has met the incumbent, or the problem is infeasible."""
        return self.lower >= self.goal

    @property
    def settled(self) -> bool:
        """Whether the search is over, and the arithmetic is fine enough for that to be a proof."""
        grid = self.problem.costs.grid
        return self.closed and (grid.decisive or self.lower >= self.upper - PROMISE)

    @property
    def proven(self) -> float:
        """The bound as reported: on the grid, and equal to the incumbent's value once that is optimal."""
        if self.settled:
            return self.upper
        grid = self.problem.costs.grid
        on_grid = grid.round_up(self.lower, self.upper)
        return on_grid - grid.rounding if grid.rounding > PROMISE else on_grid

    @property
    def finished(self) -> bool:
        return self.closed or self.clock.expired

    def offer(self, ranks: np.ndarray) -> None:
        """Keep an order if it is better and meets the constraints."""
        problem = self.problem
        bucket_of = np.unique(ranks, return_inverse=True)[1].astype(np.int64)
        value = self.stated.costs.value(bucket_of)
        if value >= self.upper - problem.costs.grid.rounding:
            return
        if problem.admits(bucket_of):
            self.best, self.upper, self.found_by = (
                bucket_of,
                self.stated.costs.reported_value(bucket_of, value),
                self.current_stage,
            )
            self._changed()

    def raise_to(self, bound: float, stage: str | None = None) -> None:
        """Record that no order is below `bound`. The credit goes to `stage`, or else to the current one."""
        if bound > self.lower:
            self.bound_by = self.bound_by if self.closed else stage or self.current_stage
            self.lower = bound
            self._changed()

    def record_mip_run(self, figures: MipFigures | None, start_value: float | None, is_relaxed: bool) -> None:
        """Note that a MIP solver has run, with its figures so far and the value of its start, if it had one."""
        self.mip = figures or self.mip
        self.mip_runs += not is_relaxed
        if self.mip_start is None:
            self.mip_start = start_value

    def cap_costs(self) -> bool:
        """Go on with smaller costs, if the incumbent shows that some are too large to matter. Return whether so."""
        costs = None if self.best is None or self.settled else capped(self.problem.costs, self.upper)
        if costs is not None:
            self.lower, self.exhausted = self.proven, False
            self.problem = replace(self.problem, costs=costs)
            self.raise_to(costs.utopian_bound - costs.grid.rounding, "utopian")
        return costs is not None

    def _changed(self) -> None:
        if self.lower > self.upper + 10 * self.problem.costs.grid.tolerance:
            raise BoundError(f"a fault in obop or its solver: the bound {self.lower} exceeds the value {self.upper}")
        self._listener(self)
