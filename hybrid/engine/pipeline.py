"""The course of a solve: a first order, and then a plan of stages for the schedule."""

import math
from collections.abc import Iterator

import numpy as np

from ...exact.precedence import consistent_order
from ...exact.prefixes.search import FEW_ITEMS
from ...exact.subsets import Subsets
from ...problem.costs import PairCosts
from ...problem.problem import Problem
from . import stages
from .constrained import plan_with_rules
from .improver import Improver
from .incumbents import WINDOW
from .schedule import Schedule, Shortcut, Stage
from .workspace import Workspace

_ROUNDS_BEFORE_WINDOWS, _ROUNDS_IN_WINDOW = 30, 20  # of stronger rows; most problems that they close need fewer
_NODES_BEFORE_MIP = 200
_MOST_FREE_PAIRS = 600  # with more, branching goes on, as its proof can be checked
_WAIT_FOR_SUBSETS, _LEAST_WAIT = 0.5, 0.2  # of their work; the plan is often quicker, and its proof can be checked
_QUICK_SUBSETS = 1.0  # work; without an incumbent nothing prunes the plan, so such a search does not wait for it
_PATIENCE, _SIDE_PATIENCE = 1.0, 0.02  # work for the order, once the plan has ended with a gap
_LEFT_BY_DUAL, _LEFT_BY_EIGENVALUES = 0.1, 1.0  # the latter keep only one core busy
_ITEMS_FOR_EIGENVALUES = 400  # from so many, they take most of a round with sums of squares


def run(space: Workspace, start: np.ndarray | None = None) -> None:
    """Solve, from a start that meets the constraints if one is given."""
    bounds, settings, rules = space.bounds, space.settings, space.problem.rules
    if consistent_order(rules) is None or rules.bucket_range[1] == 0:
        bounds.raise_to(math.inf)
        return
    if start is not None:
        with bounds.stage("start"):
            bounds.offer(start)
        space.heuristic_objective = bounds.upper
    with bounds.within_memory():
        if settings.engine == "auto" or settings.heuristic or (settings.warm_start and start is None):
            space.find_incumbent()
        space.cap_costs()
        # A MIP that is given its start, or none, is there to show what that is worth.
        improves = settings.engine == "auto" or (settings.warm_start and start is None and not settings.heuristic)
        _prove(space, improves)
        while not space.clock.expired and space.cap_costs():
            _prove(space, improves)
    if bounds.best is None and not bounds.closed and (bounds.notices or not settings.warm_start):
        with bounds.within_memory(), bounds.stage("heuristic"):
            space.incumbents.find_any()


def bound_pairwise(space: Workspace, most_rounds: float) -> None:
    """A solve of bounded work, for a side problem with pairwise rules: it does not branch."""
    improver = Improver(space.incumbents, space.workers)
    Schedule(space.bounds, space.workers, _root_plan(space, most_rounds), improver, None).run()
    improver.go_on_alone(_SIDE_PATIENCE)


def _prove(space: Workspace, improves: bool) -> None:
    bounds, settings = space.bounds, space.settings
    improver, shortcut = Improver(space.incumbents, space.workers), None
    if settings.engine == "mip":
        plan = _mip_plan(space, improves)
    else:
        shortcut = _shortcut(space)
        plan = (_pairwise_plan if space.problem.rules.pairwise else plan_with_rules)(space, shortcut is None)
    Schedule(bounds, space.workers, plan, improver if improves else None, shortcut).run()
    if settings.engine == "auto" and not bounds.exhausted:
        improver.go_on_alone(_PATIENCE)


def _shortcut(space: Workspace) -> Shortcut | None:
    subsets = None if space.bounds.finished else Subsets.of(space.problem)
    if subsets is None:
        return None
    stage = Stage("subsets", subsets.solve(space.bounds, space.workers), 0.0)
    if space.bounds.best is None and space.problem.size > FEW_ITEMS and subsets.work < _QUICK_SUBSETS:
        return Shortcut(stage, 0.0)
    return Shortcut(stage, max(_WAIT_FOR_SUBSETS * subsets.work, _LEAST_WAIT))


def _mip_plan(space: Workspace, improves: bool) -> Iterator[Stage]:
    if improves and (space.problem.rules.pairwise or space.bounds.best is None):  # rules had a long first search
        yield Stage("evolution", space.incumbents.evolve(), 0.0)
    yield stages.mip(space, None)


def _root_plan(space: Workspace, most_rounds: float) -> Iterator[Stage]:
    yield Stage("dual", space.start_proof(), _LEFT_BY_DUAL)
    if (proof := space.proof) is None:
        return
    left_by_squares = _LEFT_BY_EIGENVALUES if space.problem.size >= _ITEMS_FOR_EIGENVALUES else _LEFT_BY_DUAL
    if proof.wants_squares:
        yield Stage("squares", proof.try_squares(space.clock, most_rounds), left_by_squares)
    leaves = left_by_squares if proof.has_squares else _LEFT_BY_DUAL
    if space.problem.size > 2 * WINDOW:
        yield Stage("cuts", proof.strengthen(space.clock, min(most_rounds, _ROUNDS_BEFORE_WINDOWS)), leaves)
        yield Stage("windows", space.incumbents.solve_windows(lambda *window: _solve_window(space, *window)))
    yield Stage("cuts", proof.strengthen(space.clock, most_rounds), leaves)


def _pairwise_plan(space: Workspace, with_mip: bool) -> Iterator[Stage]:
    yield from _root_plan(space, math.inf)
    if (proof := space.proof) is None:
        return
    if proof.is_strict or not with_mip:
        yield Stage("branching", proof.branch(space.clock))
    if not with_mip:
        return
    yield Stage("branching", proof.branch(space.clock, _NODES_BEFORE_MIP), _LEFT_BY_DUAL)
    if stages.free_pairs(space.states_within(space.bounds.goal)) > _MOST_FREE_PAIRS:
        yield Stage("branching", proof.branch(space.clock), _LEFT_BY_DUAL)
    yield stages.mip(space, space.states_within(space.bounds.goal))


def _solve_window(space: Workspace, costs: PairCosts, bucket_of: np.ndarray) -> tuple[np.ndarray, float]:
    window = space.quick(Problem.of(costs), space.clock, bucket_of)
    bound_pairwise(window, _ROUNDS_IN_WINDOW)
    assert window.bounds.best is not None
    return window.bounds.best, 0.0 if window.proof is None else window.proof.work
