"""The course of a solve: a first order, and then the stages of a plan."""

import math
from dataclasses import replace

import numpy as np

from ...exact.bounds import Bounds
from ...exact.precedence import consistent_order
from ...runtime.workers import Workers
from .improver import Improver
from .incumbents import Incumbents
from .proofs import Proofs
from .schedule import Schedule
from .settings import Settings
from .stages import FULL_PLAN, Plan
from .starts import on_repair

_SIDE_PATIENCE = 0.02
_REPAIRS = 20  # tries for a user's start


def run(
    bounds: Bounds,
    settings: Settings,
    plan: Plan | None = None,
    *,
    start: np.ndarray | None = None,
    hint: np.ndarray | None = None,
    workers: Workers | None = None,
) -> Proofs:
    """Solve, by default with the plan that the settings ask for.

    Parameters
    ----------
    start
        The user's order. If it breaks a constraint it is repaired, with a notice.
    hint
        The order of a similar problem, which is repaired without one.
    """
    workers = workers or Workers(settings.threads)
    incumbents, rules = Incumbents(bounds, settings.seed), bounds.problem.rules
    proofs = Proofs(bounds, workers, settings.seed, bounds.offer)
    if consistent_order(rules) is None or rules.bucket_range[1] == 0:
        bounds.raise_to(math.inf)
        return proofs
    if start is not None:
        _take_start(start, incumbents)
    plan = plan or _plan_for(settings, bounds.best is not None)
    polish = incumbents.polish if "heuristic" in plan else bounds.offer
    with bounds.guarded():
        if hint is not None:
            with bounds.stage("start"):
                incumbents.repair(hint)
        if "heuristic" in plan and _begins_with_heuristic(settings, bounds.best is not None):
            incumbents.find_first(settings.heuristic)
        incumbents.cap_costs()
        while True:
            proofs = Proofs(bounds, workers, settings.seed, polish)
            _prove(plan, settings, incumbents, proofs)
            if bounds.clock.expired or not incumbents.cap_costs():
                break
    if bounds.best is None and not bounds.closed and (bounds.was_cut_short or not settings.warm_start):
        incumbents.find_any()
    return proofs


def bounded_plan(most_rounds: float) -> Plan:
    """For a side problem. Its work is bounded, as it does not branch."""
    plan = FULL_PLAN.only("heuristic", "evolution", "dual", "rows", "squares", "cuts")
    return replace(plan, most_rounds=most_rounds, patience=_SIDE_PATIENCE)


def _take_start(start: np.ndarray, incumbents: Incumbents) -> None:
    bounds = incumbents.bounds
    broken = bounds.problem.violations(bounds.problem.order(start))
    with bounds.guarded(is_brief=not broken), bounds.stage("start"):
        incumbents.repair(start, _REPAIRS)
    if broken:
        bounds.notices.append(on_repair(broken, bounds.best is not None))
    if bounds.best is not None:
        bounds.heuristic_objective = bounds.upper


def _plan_for(settings: Settings, has_start: bool) -> Plan:
    if settings.engine == "auto":
        return FULL_PLAN
    plan = replace(FULL_PLAN.only("heuristic", "evolution", "mip"), patience=0.0)
    # A MIP that is given its start, or none, is there to show what that is worth.
    return plan if settings.warm_start and not (has_start or settings.heuristic) else plan.without("evolution")


def _begins_with_heuristic(settings: Settings, has_start: bool) -> bool:
    return settings.engine == "auto" or settings.heuristic is not None or (settings.warm_start and not has_start)


def _prove(plan: Plan, settings: Settings, incumbents: Incumbents, proofs: Proofs) -> None:
    bounds = proofs.bounds
    improver = Improver(incumbents, proofs.workers) if "evolution" in plan else None
    Schedule(bounds, proofs.workers, plan.tasks(settings, incumbents, proofs), improver).run()
    if improver is not None and not bounds.exhausted:
        improver.go_on_alone(plan.patience)
