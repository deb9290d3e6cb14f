"""Run the engine on a checked problem, and add what was asked for besides, such as a certificate or advice."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from ..exact.bounds import Bounds
from ..problem import starts
from ..problem.order import BucketOrder
from ..problem.problem import Problem
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from .analysis import advice, optima, requirements, stability, uniqueness
from .engine import pipeline
from .engine.checkable_proof import certificate_of
from .engine.settings import Settings
from .engine.stages import Selection
from .long.checkpoint import Checkpoint
from .long.keeper import keeping
from .long.spread import Cluster
from .results.facts import Progress
from .results.progress import ProgressLog, course_of, result_of
from .results.result import Result


class Extras(NamedTuple):
    """What to add to the order and its bound; `solve` documents them."""

    most_optima: int = 0
    certificate: bool | str = False
    advice: bool = False
    resamples: int = 0


def solve_problem(
    problem: Problem,
    settings: Settings,
    clock: Clock,
    extras: Extras,
    *,
    start: Any = None,
    progress: Callable[[Progress], None] | None = None,
    on_order: Callable[[BucketOrder], None] | None = None,
    selection: Selection | None = None,
    checkpoint: Checkpoint | None = None,
    cluster: Cluster | None = None,
) -> Result:
    """Solve, and then add the extras. A fault in one of those gives a notice, and never costs the result."""
    if isinstance(extras.certificate, str):
        if extras.certificate != "linear":
            raise InputError(f"certificate must be True, False or 'linear', not {extras.certificate!r:.80}")
        problem = replace(problem, wants_linear_proof=True)
    if extras.resamples:
        stability.check_resampling(problem)
    settings.formulation.for_rules(problem.rules)  # raises at once if the formulation cannot express the constraints
    log = ProgressLog(progress, on_order)
    whole_limit = clock.limit
    if extras.resamples:
        clock.limit /= 2
    bounds = Bounds(problem, clock, log)
    first = None
    if start is not None:
        first, bounds.notices = starts.completed(problem, start)
    with nullcontext() if checkpoint is None else keeping(checkpoint, bounds) as keeper:
        if keeper is not None:  # with the same seed, each run would repeat the searches of the last
            settings = replace(settings, seed=settings.seed + keeper.stored.runs)
        proofs = pipeline.run(bounds, settings, selection, start=first, keeper=keeper, cluster=cluster)
    if bounds.mip is None:
        bounds.notices += _why_no_solver_ran(bounds, settings)
    added: dict[str, Any] = {}
    if extras.most_optima:
        added["optima"], added["optima_complete"] = optima.all_optima(proofs, settings, extras.most_optima)
    if bounds.lower == math.inf:
        with bounds.adding("the conflict"):
            added["conflict"] = requirements.conflict(bounds, settings)
    elif requirements.has_price(problem):
        with bounds.adding("the price"):
            added["unconstrained"] = requirements.unconstrained(proofs)
    if extras.certificate:
        with bounds.adding("the certificate"):
            added["certificate"] = certificate_of(proofs)
    with bounds.adding("the search for another optimum"):
        known = added["optima"] if len(added.get("optima", ())) > 1 or added.get("optima_complete") else None
        added["unique"], added["equally_good"] = uniqueness.settle(bounds, known, is_thorough=extras.advice)
    clock.limit = whole_limit
    result = result_of(bounds)
    if extras.advice and problem.objective is not None:
        with bounds.adding("the advice"):
            added["advice"] = advice.advice_on(problem.instance, result, clock.within(advice.SECONDS), settings)
    if extras.resamples and bounds.best is not None:
        with bounds.adding("the resamples"), bounds.stage("stability"):
            added["stability"] = stability.resample(bounds, extras.resamples, settings, clock.elapsed)
    return replace(result, **course_of(bounds, log), **added)


def _why_no_solver_ran(bounds: Bounds, settings: Settings) -> list[str]:
    """Tell a user who has asked for a MIP solver, or for its log."""
    if settings.engine == "mip" and bounds.clock.expired and not (bounds.closed or bounds.clock.interrupted):
        return [f"The time ran out before the model had reached the solver {settings.solver.name!r}."]
    if settings.solver.log is not None and bounds.closed:
        return ["No MIP solver was needed, so it has written no log."]
    return []
