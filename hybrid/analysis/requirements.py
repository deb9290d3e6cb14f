"""What the constraints do to a problem: which of them clash, and what the best order is without them."""

import math
from collections.abc import Callable, Sequence

from ...exact.bounds import Bounds
from ...problem.constraints import Constraint
from ...problem.linear import LinearConstraint
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ..engine import pipeline
from ..engine.proofs import Proofs
from ..engine.settings import Settings
from ..results.progress import result_of
from ..results.result import Result

_CONFLICT_SECONDS = 2  # for each trial without one requirement, beyond three times what the proof took
_ROUNDS = 100  # of stronger rows, for the optimum without constraints


def conflict(infeasible: Bounds, settings: Settings) -> tuple[str, ...]:
    problem = infeasible.problem.without_costs()

    def is_infeasible(constraints: list[Constraint], clock: Clock) -> bool:
        trial = Bounds(problem.with_constraints(constraints), clock)
        pipeline.run(trial, Settings(threads=settings.threads))
        return trial.lower == math.inf

    return clashing(problem.constraints, is_infeasible, infeasible.clock)


def clashing[Requirement](
    requirements: Sequence[Requirement], is_infeasible: Callable[[list[Requirement], Clock], bool], clock: Clock
) -> tuple[str, ...]:
    """Drop each requirement without which the rest is still proven infeasible."""
    needed, seconds = list(requirements), _CONFLICT_SECONDS + 3 * clock.elapsed
    for requirement in requirements:
        if clock.expired:
            break
        rest = list(needed)
        rest.remove(requirement)
        if is_infeasible(rest, clock.within(seconds)):
            needed = rest
    return tuple(dict.fromkeys(map(str, needed)))  # the two sides of a model's row share its name


def has_price(problem: Problem) -> bool:
    """Whether a solve says what its constraints cost."""
    is_linear = any(isinstance(constraint, LinearConstraint) for constraint in problem.constraints)
    return is_linear or len(problem.rules.groups) > 1 or bool(problem.rules.shares)


def unconstrained(proofs: Proofs) -> Result:
    """It goes on from the solve's own relaxation, if that has no constraints left."""
    if proofs.relaxed is not None and not proofs.relaxed.problem.constraints:
        free = proofs.relaxed.bounds
    else:
        free = Bounds(proofs.problem.with_constraints(()), proofs.bounds.clock.within(None))
    if free.best is None or not free.finished:
        settings = Settings(proofs.seed, proofs.workers.count)
        pipeline.run(free, settings, pipeline.bounded_selection(_ROUNDS), workers=proofs.workers)
    return result_of(free)
