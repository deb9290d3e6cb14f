"""The course of a solve: a first order, and then the steps of a plan, with the improver beside them."""

import math
from contextlib import closing, nullcontext
from dataclasses import replace

import numpy as np

from ...exact.bounds import Bounds
from ...exact.precedence import consistent_order
from ...problem.starts import on_repair
from ...runtime.workers import Workers
from ..long.keeper import Keeper
from ..long.spread import Cluster, Spread
from . import plans
from .improver import Improver
from .incumbents import Incumbents
from .proofs import Proofs
from .schedule import Schedule
from .settings import Settings
from .stages import ALL_STAGES, Selection
from .workspace import Workspace

_SIDE_PATIENCE = 0.02  # work for a side problem's order, once its bound has stalled
_REPAIRS = 20  # tries for a user's start


def run(
    bounds: Bounds,
    settings: Settings,
    selection: Selection | None = None,
    *,
    start: np.ndarray | None = None,
    hint: np.ndarray | None = None,
    workers: Workers | None = None,
    keeper: Keeper | None = None,
    cluster: Cluster | None = None,
) -> Proofs:
    """Solve the problem of `bounds`, and leave the best order and bound there. Return what the exact layer has shown.

    Parameters
    ----------
    selection
        The stages that may be used; by default those that the settings ask for.
    start
        The user's order. If it breaks a constraint it is repaired, with a notice.
    hint
        The order of a similar problem, which is repaired without a notice.
    keeper
        It holds a checkpoint's state to go on from, and follows the solve to store the next.
    cluster
        The processes that take over branching, if that lasts.
    """
    workers = workers or Workers(settings.threads)
    incumbents = Incumbents(bounds, settings.seed)
    proofs = Proofs(bounds, workers, settings.seed, bounds.offer)
    rules = bounds.problem.rules
    _, most_buckets = rules.bucket_range
    if consistent_order(rules) is None or most_buckets == 0:
        bounds.raise_to(math.inf)
        return proofs
    if start is not None:
        _take_start(start, incumbents)
    selection = selection or _selection_for(settings, has_start=bounds.best is not None)
    polish = incumbents.polish if "heuristic" in selection else bounds.offer
    is_long = cluster is not None or (keeper is not None and keeper.checkpoint.path is not None)
    if keeper is not None:
        keeper.offer_order()
    is_resumed = keeper is not None and keeper.stored.proof is not None
    with bounds.guarded():
        if hint is not None:
            with bounds.stage("start"):
                incumbents.repair(hint)
        if "heuristic" in selection and _begins_with_heuristic(settings, bounds.best is not None, is_resumed):
            incumbents.find_first(settings.heuristic)
        incumbents.cap_costs()
        while True:  # once, unless a better order lets huge costs be capped, which makes a finer proof possible
            proofs = Proofs(bounds, workers, settings.seed, polish)
            if keeper is not None:
                keeper.follow(proofs, takes_up_proof=settings.engine == "auto")
            with nullcontext() if cluster is None else closing(Spread(cluster, settings.seed)) as spread:
                _follow_plan(Workspace(selection, settings, incumbents, proofs, spread, is_long))
            if bounds.clock.expired or not incumbents.cap_costs():
                break
    was_stopped = bounds.was_cut_short or bounds.clock.expired
    may_be_poor = was_stopped or (bounds.best is None and not settings.warm_start)
    if settings.falls_back and may_be_poor and not bounds.closed:
        incumbents.fall_back()
    return proofs


def bounded_selection(most_rounds: float) -> Selection:
    """Select the stages for a side problem. Their work is bounded, as none of them branches."""
    selection = ALL_STAGES.only("heuristic", "evolution", "dual", "rows", "squares", "cuts")
    return replace(selection, most_rounds=most_rounds, patience=_SIDE_PATIENCE)


def _follow_plan(space: Workspace) -> None:
    """Run the plan's tasks with the improver beside them. If they leave a gap, the improver goes on for a while."""
    workers = space.proofs.workers
    improver = Improver(space.incumbents, workers) if "evolution" in space.selection else None
    Schedule(space.bounds, workers, plans.tasks_of(space), improver).run()
    if improver is not None and not space.bounds.exhausted:
        improver.go_on_alone(space.selection.patience)


def _take_start(start: np.ndarray, incumbents: Incumbents) -> None:
    """Make the user's order the incumbent, after repair if it needs that."""
    bounds = incumbents.bounds
    broken = bounds.problem.violations(bounds.problem.order(start))
    with bounds.guarded(is_brief=not broken), bounds.stage("start"):
        incumbents.repair(start, _REPAIRS)
    if broken:
        bounds.notices.append(on_repair(broken, is_repaired=bounds.best is not None))
    incumbents.record_heuristic_value()


def _selection_for(settings: Settings, has_start: bool) -> Selection:
    """Select the stages that the user's options ask for."""
    if settings.engine == "auto":
        return ALL_STAGES
    selection = replace(ALL_STAGES.only("heuristic", "evolution", "mip"), patience=0.0)
    # Whoever chooses the MIP's start, or none, wants to see what that is worth. So nothing may improve it.
    start_is_chosen = has_start or settings.heuristic is not None or not settings.warm_start
    return selection.without("evolution") if start_is_chosen else selection


def _begins_with_heuristic(settings: Settings, has_start: bool, is_resumed: bool) -> bool:
    """Whether a first heuristic runs. One that was named always does.

    Ours is left out if a checkpoint is past that point. Before a MIP, it runs only to supply the start.
    """
    if settings.heuristic is not None:
        return True
    return not is_resumed if settings.engine == "auto" else settings.warm_start and not has_start
