"""The table of all stages, and plans, which are made of some of them.

A stage's function runs when a solve reaches it. It hands the schedule the tasks that suit the problem as it then
stands, or none.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...exact.dual.proof import TINY_ITEMS
from ...exact.formulation import Formulation
from ...exact.prefixes.search import FEW_ITEMS
from ...exact.subsets import Subsets
from .incumbents import Incumbents
from .mip import find_feasible, free_pairs, guided_mip_task, mip_task, small_mip_task
from .proofs import Proofs
from .schedule import Task
from .settings import Settings
from .turns import Turns

_NODES_BEFORE_MIP = 200
_MOST_ITEMS_FOR_SMALL_MIP = 16
_MOST_FREE_PAIRS = 600  # with more, branching goes on, as its proof can be checked
_WAIT_FOR_SUBSETS, _LEAST_WAIT = 0.5, 0.2  # of their work; the others are often quicker, and their proof can be checked
_QUICK_SUBSETS = 1.0  # work; without an incumbent nothing prunes the others, so such a search does not wait for them
_SPARED_BY_DUAL, _SPARED_BY_EIGENVALUES = 0.1, 1.0  # the latter keep only one core busy
_ITEMS_FOR_EIGENVALUES = 400  # from so many, they take most of a round with sums of squares


class Stage(NamedTuple):
    """`proof` ends the sentence "Proven by …". Without `tasks`, a stage runs before or after the schedule."""

    name: str
    tasks: Callable[["Workspace"], Iterator[Task]] = lambda _: iter(())
    proof: str | None = None


@dataclass(frozen=True)
class Plan:
    """The stages that a solve may use, in their sequence.

    Attributes
    ----------
    most_rounds
        Of the dual method, with each kind of stronger rows.
    patience
        Work for the order, once the stages have ended with a gap.
    """

    stages: tuple[Stage, ...]
    most_rounds: float = math.inf
    patience: float = 1.0

    def __contains__(self, name: str) -> bool:
        return any(stage.name == name for stage in self.stages)

    def only(self, *names: str) -> "Plan":
        kept = {STAGES[name].name for name in names}
        return replace(self, stages=tuple(stage for stage in self.stages if stage.name in kept))

    def without(self, *names: str) -> "Plan":
        dropped = {STAGES[name].name for name in names}
        return replace(self, stages=tuple(stage for stage in self.stages if stage.name not in dropped))

    def tasks(self, settings: Settings, incumbents: Incumbents, proofs: Proofs) -> Iterator[Task]:
        """Stages that take turns hand out each other's tasks, which count only if the plan has that stage too."""
        space = Workspace(self, settings, incumbents, proofs)
        for stage in self.stages:
            yield from (task for task in stage.tasks(space) if task.stage in self)


class Workspace:
    """What the functions of the stages choose from. A task gets only the parts that it needs."""

    def __init__(self, plan: Plan, settings: Settings, incumbents: Incumbents, proofs: Proofs) -> None:
        self.plan, self.settings, self.incumbents, self.proofs = plan, settings, incumbents, proofs
        self.bounds, self.problem, self.clock = proofs.bounds, proofs.problem, proofs.bounds.clock
        self.is_pairwise = self.problem.rules.pairwise
        self.subsets = Subsets.of(self.problem) if "subsets" in plan and not self.bounds.finished else None
        self.uses_mip = "mip" in plan and self.subsets is None

    @cached_property
    def turns(self) -> Turns:
        return Turns(self.proofs, self.mip if self.uses_mip else None)

    def mip(self, allowed: np.ndarray | None) -> Task:
        return mip_task(self.settings, self.proofs, allowed)

    def spared(self, with_squares: bool) -> float:
        return (
            _SPARED_BY_EIGENVALUES if with_squares and self.problem.size >= _ITEMS_FOR_EIGENVALUES else _SPARED_BY_DUAL
        )


def _subsets(space: Workspace) -> Iterator[Task]:
    if (subsets := space.subsets) is not None:
        is_urgent = space.bounds.best is None and space.problem.size > FEW_ITEMS and subsets.work < _QUICK_SUBSETS
        delay = 0.0 if is_urgent else max(_WAIT_FOR_SUBSETS * subsets.work, _LEAST_WAIT)
        yield Task("subsets", subsets.solve(space.bounds, space.proofs.workers), 0.0, delay)


def _heuristic(space: Workspace) -> Iterator[Task]:
    """Where its first search has met the constraints with no order, it goes on from one that the MIP finds."""
    is_small = space.problem.size <= _MOST_ITEMS_FOR_SMALL_MIP
    if is_small and space.problem.rules.rows and space.uses_mip and space.settings.engine == "auto":
        yield small_mip_task(space.settings, space.proofs)
        return
    is_searchable = space.problem.size <= FEW_ITEMS and not space.problem.rules.rows
    is_lost = space.bounds.best is None and not (space.is_pairwise or is_searchable)
    if is_lost and space.uses_mip and space.settings.engine == "auto":
        yield Task("mip", find_feasible(space.bounds, space.settings), 0.0)
        if space.bounds.best is not None:
            space.incumbents.find_first()


def _evolution(space: Workspace) -> Iterator[Task]:
    """Before a MIP it also has a short run of its own, unless constraints have made the first search a long one."""
    if space.settings.engine == "mip" and (space.is_pairwise or space.bounds.best is None):
        yield Task("evolution", space.incumbents.evolve(), 0.0)


def _tail(space: Workspace) -> Iterator[Task]:
    if not space.is_pairwise and space.proofs.tail is not None:
        yield Task("tail", space.proofs.bound_tail())


def _dual(space: Workspace) -> Iterator[Task]:
    if space.is_pairwise:
        yield Task("dual", space.proofs.ascend(), _SPARED_BY_DUAL)
    else:
        yield Task("dual", space.proofs.bound_relaxation())


def _prefixes(space: Workspace) -> Iterator[Task]:
    if not space.is_pairwise:
        yield from space.turns.first_look() if "branching" in space.plan else space.turns.search_prefixes(math.inf)


def _rows(space: Workspace) -> Iterator[Task]:
    if not space.is_pairwise:
        yield Task("rows", space.proofs.ascend())
        yield from space.turns.second_look()


def _squares(space: Workspace) -> Iterator[Task]:
    if (dual := space.proofs.dual) and space.is_pairwise and dual.wants_squares:
        yield Task("squares", dual.try_squares(space.clock, space.plan.most_rounds), space.spared(True))


def _cuts(space: Workspace) -> Iterator[Task]:
    if (dual := space.proofs.dual) is None or (space.subsets is not None and space.problem.size <= TINY_ITEMS):
        return
    if space.is_pairwise:
        yield Task("cuts", dual.strengthen(space.clock, space.plan.most_rounds), space.spared(dual.has_squares))
    else:
        yield Task("cuts", dual.try_cuts(space.clock))


def _branching(space: Workspace) -> Iterator[Task]:
    if (dual := space.proofs.dual) is None:
        return
    if not space.is_pairwise:
        yield from space.turns.alternate(dual)
        return
    if dual.is_strict or not space.uses_mip:
        yield Task("branching", dual.branch(space.clock))
    if space.uses_mip:
        yield Task("branching", dual.branch(space.clock, _NODES_BEFORE_MIP), _SPARED_BY_DUAL)
        if free_pairs(space.proofs.states_within(space.bounds.goal)) > _MOST_FREE_PAIRS:
            yield Task("branching", dual.branch(space.clock), _SPARED_BY_DUAL)


def _mip(space: Workspace) -> Iterator[Task]:
    if not space.uses_mip:
        return
    if space.settings.engine == "auto":
        yield space.mip(space.proofs.states_within(space.bounds.goal))
    elif space.settings.formulation == Formulation():
        yield guided_mip_task(space.settings, space.proofs, "evolution" in space.plan)
    else:
        yield space.mip(None)


STAGES = {
    stage.name: stage
    for stage in (
        Stage("utopian", proof="every pair being in its cheapest state"),
        Stage("start"),
        Stage("subsets", _subsets, "an exact search over subsets"),
        Stage("heuristic", _heuristic),
        Stage("evolution", _evolution),
        Stage("tail", _tail, "the bound for a top-k order"),
        Stage("dual", _dual, "the dual bound"),
        Stage("prefixes", _prefixes, "an exact search over prefixes"),
        Stage("rows", _rows, "the dual bound with the constraints' rows"),
        Stage("squares", _squares, "the dual bound with sums of squares"),
        Stage("cuts", _cuts, "the dual bound with stronger rows"),
        Stage("branching", _branching, "branching on the dual bound"),
        Stage("mip", _mip, "the MIP solver"),
        Stage("optima"),
        Stage("certificate"),
    )
}
FULL_PLAN = Plan(tuple(STAGES.values()))
