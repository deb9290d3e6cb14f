"""The three plans of a solve. Each is a list of steps, which follow the first heuristic from the top down.

A solve ends as soon as the gap closes, so most never reach the end of their plan. Meanwhile the memetic algorithm goes
on improving the order, on another core.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from . import steps
from .schedule import StageTask
from .workspace import Workspace


class Step(NamedTuple):
    """A step belongs to a stage. When the solve reaches it, `tasks` yields the work that then suits the problem."""

    stage: str
    tasks: Callable[[Workspace], Iterator[StageTask]]


Plan = tuple[Step, ...]

# Without constraints, or with constraints on single pairs only.
PAIRWISE: Plan = (
    Step("subsets", steps.search_subsets_if_small),
    Step("dual", steps.bound_by_transitivity),
    Step("squares", steps.add_sums_of_squares),
    Step("cuts", steps.add_cutting_planes),
    Step("branching", steps.branch_until_the_mip_is_small),
    Step("mip", steps.solve_reduced_mip),
)

# With constraints on buckets, on prefixes or on sums over pairs.
CONSTRAINED: Plan = (
    Step("subsets", steps.search_subsets_if_small),
    Step("heuristic", steps.solve_small_mip_or_find_any_order),
    Step("tail", steps.bound_the_tail),
    Step("dual", steps.bound_without_the_constraints),
    Step("prefixes", steps.search_prefixes_briefly),
    Step("rows", steps.bound_with_the_constraints),
    Step("cuts", steps.try_cutting_planes),
    Step("branching", steps.alternate_branching_and_prefixes),
    Step("mip", steps.solve_reduced_mip),
)

# For `--engine mip`, which a named formulation or solver implies: the heuristic seeds a Pyomo model, and the MIP solver
# certifies or improves its order.
MIP: Plan = (
    Step("evolution", steps.improve_the_start),
    Step("mip", steps.solve_chosen_mip),
)


def tasks_of(space: Workspace) -> Iterator[StageTask]:
    """Choose the plan, and yield the tasks of its selected stages. A step may hand out tasks of another stage."""
    if space.settings.engine == "mip":
        plan = MIP
    elif space.problem.rules.pairwise:
        plan = PAIRWISE
    else:
        plan = CONSTRAINED
    for step in plan:
        if step.stage in space.selection:
            yield from (task for task in step.tasks(space) if task.stage in space.selection)
