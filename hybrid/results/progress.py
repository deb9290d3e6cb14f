"""The state of a solve, as progress while it runs and as a result at its end."""

import math
from collections.abc import Callable
from typing import Any

from ...exact.bounds import Bounds
from ...exact.mixtures.bounds import MixtureBounds
from ...problem.head_to_head import lead_figures, mean_shares, unmet_pairs
from ...problem.order import BucketOrder
from ...runtime.wording import option
from .evidence import evidence_of
from .facts import Progress, Status
from .result import Result

_MANY_ITEMS = 2000


class ProgressLog:
    """Listens to `Bounds`, keeps its history and passes it on."""

    def __init__(
        self, progress: Callable[[Progress], None] | None = None, on_order: Callable[[BucketOrder], None] | None = None
    ) -> None:
        self.history: list[Progress] = []
        self._progress, self._on_order, self._upper = progress, on_order, math.inf

    def __call__(self, bounds: Bounds | MixtureBounds) -> None:
        if self._on_order and isinstance(bounds, Bounds) and bounds.best is not None and bounds.upper < self._upper:
            self._upper = bounds.upper
            self._on_order(bounds.problem.order(bounds.best))
        if bounds.lower < math.inf:
            objective = None if bounds.best is None else bounds.upper
            self.history.append(Progress(bounds.clock.elapsed, bounds.current_stage, objective, bounds.proven))
            if self._progress:
                self._progress(self.history[-1])


def course_of(bounds: Bounds, log: ProgressLog | None) -> dict[str, Any]:
    """The fields of a result that go on changing once its order and bound are final."""
    fit = None if bounds.problem.objective is None else bounds.problem.objective.fit
    notices = list(dict.fromkeys([*(fit.notices if fit else ()), *bounds.notices]))
    if (bounds.closed or bounds.exhausted) and not bounds.settled:
        notices.append("The search is complete, but the costs are too large for its arithmetic to prove more.")
    if _ran_out_on_many_items(bounds):
        fewer = option("most_rated", "N")
        notices.append(
            f"The time ran out on {bounds.problem.size:,} items, so the order may be far from the best. "
            f"Allow more time, or read the data with {fewer}, which keeps the N most rated items."
        )
    return {
        "seconds": bounds.clock.elapsed,
        "stages": dict(bounds.seconds),
        "history": tuple(log.history) if log else (),
        "interrupted": bounds.clock.interrupted,
        "notices": tuple(notices),
    }


def _ran_out_on_many_items(bounds: Bounds) -> bool:
    """Whether the time limit has left a gap, on ballots with so many items that fewer would help."""
    problem = bounds.problem
    is_out_of_time = bounds.clock.expired and not bounds.clock.interrupted
    return is_out_of_time and not bounds.closed and problem.size >= _MANY_ITEMS and problem.instance.votes is not None


def result_of(bounds: Bounds, log: ProgressLog | None = None) -> Result:
    """The state of a solve as a result."""
    problem, best = bounds.problem, bounds.best
    has_votes = problem.estimate is not None and not problem.instance.holds_chances
    status: Status
    if best is None:
        status = "infeasible" if bounds.closed else "unknown"
    else:
        status = "optimal" if bounds.settled else "feasible"
    return Result(
        status=status,
        order=None if best is None else problem.order(best),
        objective=None if best is None else bounds.upper,
        lower_bound=None if status == "infeasible" else bounds.proven,
        heuristic_objective=bounds.heuristic_objective,
        mip_start=bounds.mip_start,
        mip_runs=bounds.mip_runs,
        mip=bounds.mip,
        names=problem.instance.names,
        objective_name=problem.costs.name,
        constraints=problem.constraints,
        found_by=bounds.found_by,
        proved_by=bounds.bound_by if bounds.settled else None,
        **course_of(bounds, log),
        mean_shares=None if problem.estimate is None else mean_shares(problem.estimate),
        **(lead_figures(problem.instance, best) if has_votes and best is not None else {}),
        unmet_pairs=unmet_pairs(problem.instance, best) if has_votes and best is not None else None,
        evidence=evidence_of(problem, best),
    )
