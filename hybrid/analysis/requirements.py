"""What the constraints do to a problem: which of them clash, and what the best order is without them."""

import math

from ...exact.bounds import Bounds
from ...runtime.workers import Workers
from ..engine import pipeline
from ..engine.proofs import Proofs
from ..engine.settings import Settings
from ..results.progress import result_of
from ..results.result import Result

_CONFLICT_SECONDS = 2  # for each trial without one requirement, beyond three times what the proof took
_ROUNDS = 100  # of stronger rows, for the optimum without constraints


def conflict(infeasible: Bounds, workers: Workers) -> tuple[str, ...]:
    """Drop each requirement without which the rest is still proven infeasible."""
    problem, clock = infeasible.problem.without_costs(), infeasible.clock
    needed, seconds = list(problem.constraints), _CONFLICT_SECONDS + 3 * clock.elapsed
    for constraint in problem.constraints:
        if clock.expired:
            break
        rest = list(needed)
        rest.remove(constraint)
        trial = Bounds(problem.with_constraints(rest), clock.within(seconds))
        pipeline.run(trial, Settings(threads=workers.count), workers=workers)
        if trial.lower == math.inf:
            needed = rest
    return tuple(map(str, needed))


def unconstrained(proofs: Proofs) -> Result:
    """It goes on from the solve's own relaxation, if that has no constraints left."""
    if proofs.relaxed is not None and not proofs.relaxed.problem.constraints:
        free = proofs.relaxed.bounds
    else:
        free = Bounds(proofs.problem.with_constraints(()), proofs.bounds.clock.within(None))
    if free.best is None or not free.finished:
        settings = Settings(proofs.seed, proofs.workers.count)
        pipeline.run(free, settings, pipeline.bounded_plan(_ROUNDS), workers=proofs.workers)
    return result_of(free)
