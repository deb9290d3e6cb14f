"""The course of a solve whose rows hold variables of the user's own.

The engine solves the problem without those rows, and then the cases that values of the variables leave. If these are
few, they settle the problem. Otherwise they give the MIP its start.
"""

import math
from dataclasses import replace

import numpy as np

from ...exact.bounds import Bounds
from ...exact.mip.edited.extension import Extension
from ...exact.precedence import states_of
from ...problem.problem import Problem
from ...problem.starts import completed, on_repair
from ...runtime.workers import Workers
from . import pipeline
from .mip import solve_mip
from .settings import Settings
from .stages import ALL_STAGES

_MOST_CASES = 64  # that are solved one by one
_ROUNDS = 30  # of cutting planes, for the problem without the user's rows
_RELAXATION_SHARE = 0.15  # of the time left, for that problem
_LISTING_SHARE = 0.3  # of the time left, for listing the cases and running the heuristic on each


def extended(problem: Problem, extension: Extension) -> Problem:
    """Add the user's rows as a last constraint, by which `Bounds` checks each order."""
    return replace(problem, constraints=(*problem.constraints, extension))


def run(bounds: Bounds, settings: Settings, extension: Extension, start: object = None, proves: bool = True) -> None:
    """Solve an `extended` problem. Unless it `proves`, this ends once the start or a heuristic gives an order."""
    hint = None
    broken = []
    if start is not None:
        hint, bounds.notices = completed(bounds.problem, start)
        broken = bounds.problem.violations(bounds.problem.order(hint))
        with bounds.stage("start"):
            bounds.offer(hint)
        bounds.heuristic_objective = None if broken else bounds.upper
    if proves or bounds.best is None:
        _search(bounds, settings, extension, hint, proves)
    if broken:
        bounds.notices.append(on_repair(broken, bounds.best is not None))


def _search(bounds: Bounds, settings: Settings, extension: Extension, hint: np.ndarray | None, proves: bool) -> None:
    """Bound the problem without the user's rows, then try the cases, and leave what remains to the MIP."""
    clock = bounds.clock
    workers = Workers(settings.threads)
    plain = Settings(settings.seed, settings.threads)
    base = replace(bounds.problem, constraints=bounds.problem.constraints[:-1])
    with bounds.guarded():
        with bounds.stage("dual"):
            relaxed = Bounds(base, clock.within(_RELAXATION_SHARE * clock.remaining if extension.rows else None))
            selection = pipeline.bounded_selection(_ROUNDS) if proves else ALL_STAGES.only("heuristic")
            proofs = pipeline.run(relaxed, plain, selection, hint=hint, workers=workers)
            _take_order(bounds, relaxed, settings.warm_start)
            bounds.raise_to(min(relaxed.proven, bounds.upper))
        if settings.warm_start and extension.rows and not bounds.finished:
            with bounds.stage("heuristic"):
                cases, are_all = _search_cases(bounds, base, plain, extension, hint)
            if are_all and proves and settings.engine == "auto":
                with bounds.stage("branching"):
                    _settle(bounds, cases, plain, workers)
        if not bounds.finished and (proves or bounds.best is None):
            allowed = None if bounds.best is None else proofs.states_within(bounds.upper) | states_of(bounds.best)
            mip = bounds if proves else Bounds(bounds.problem.without_costs(), clock)
            with bounds.stage("mip"):
                solve_mip(mip, settings, allowed, proofs.strongest, None, extension.add_to)
                _take_order(bounds, mip)
                if mip.lower == math.inf:
                    bounds.raise_to(math.inf)


def _take_order(bounds: Bounds, other: Bounds, is_wanted: bool = True) -> None:
    """Offer a side problem's order. It becomes the incumbent only if it meets the user's rows too."""
    if other.best is not None and is_wanted:
        bounds.offer(other.best)


def _search_cases(
    bounds: Bounds, base: Problem, settings: Settings, extension: Extension, hint: np.ndarray | None
) -> tuple[list[Bounds], bool]:
    """Give each case to the heuristic. Return them, and whether they are all."""
    clock = bounds.clock.within(_LISTING_SHARE * bounds.clock.remaining)
    listing = extension.cases(base, clock)
    cases: list[Bounds] = []
    are_all = False
    while len(cases) <= _MOST_CASES and not bounds.closed:
        try:
            rows = next(listing)
        except StopIteration as end:
            are_all = end.value
            break
        cases.append(Bounds(base.with_constraints([*base.constraints, *rows]), clock.within(None)))
        pipeline.run(cases[-1], settings, ALL_STAGES.only("heuristic"), hint=hint)
        _take_order(bounds, cases[-1])
    if bounds.heuristic_objective is None and bounds.best is not None:
        bounds.heuristic_objective = bounds.upper
    return cases, are_all


def _settle(bounds: Bounds, cases: list[Bounds], settings: Settings, workers: Workers) -> None:
    """Solve each case until it cannot beat the incumbent. The worst go first, and leave their time to the best."""

    def stop_if_beaten(case: Bounds) -> None:
        if case.lower >= bounds.goal:
            case.clock.limit = 0

    lowest = math.inf
    for done, case in enumerate(sorted(cases, key=lambda case: -case.upper)):
        clock = bounds.clock.within(bounds.clock.remaining / (len(cases) - done))
        proof = Bounds(case.stated, clock, stop_if_beaten)
        pipeline.run(proof, settings, start=case.best, workers=workers)
        _take_order(bounds, proof)
        lowest = min(lowest, proof.proven)
    bounds.raise_to(min(lowest, bounds.upper))
