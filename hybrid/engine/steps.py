"""The steps that `plans` lists. Each yields the tasks that suit the problem as it stands when its turn comes.

Work is counted in seconds of a reference machine.
"""

import math
from collections.abc import Iterator

from ...exact.dual.proof import TINY_ITEMS
from ...exact.formulation import Formulation
from ...exact.prefixes.search import FEW_ITEMS
from . import warm_start
from .mip import find_feasible, free_pairs, guided_mip_task, small_mip_task
from .schedule import StageTask
from .workspace import Workspace

Tasks = Iterator[StageTask]

_WAIT_FOR_SUBSETS = 0.5  # share of the subset search's work that the other stages get before it starts
_LEAST_WAIT = 0.2  # work that they get in any case
_QUICK_SUBSETS = 1.0  # work, below which that search does not wait if there is no incumbent
_NODES_BEFORE_MIP = 200  # of the branching tree
_MOST_FREE_PAIRS = 600  # for a MIP to take over from branching
_MOST_ITEMS_FOR_SMALL_MIP = 16
_IDLE_BESIDE_DUAL = 0.1  # work that idle cores can do for each unit of the dual method's
_IDLE_BESIDE_EIGENVALUES = 1.0  # the same while eigenvalues keep only one core busy
_ITEMS_FOR_EIGENVALUES = 400  # from so many items on, those take most of a round with sums of squares


# The steps that several plans share.


def search_subsets_if_small(space: Workspace) -> Tasks:
    """Solve a small problem by dynamic programming, unless the later steps are quicker.

    They often are, and their proof can be checked. Without an incumbent nothing prunes them, so then this goes first.
    """
    if (subsets := space.subsets) is None:
        return
    is_urgent = space.bounds.best is None and space.problem.size > FEW_ITEMS and subsets.work < _QUICK_SUBSETS
    delay = 0.0 if is_urgent else max(_WAIT_FOR_SUBSETS * subsets.work, _LEAST_WAIT)
    yield StageTask("subsets", subsets.solve(space.bounds, space.proofs.workers), idle_share=0.0, delay=delay)


def solve_reduced_mip(space: Workspace) -> Tasks:
    """Solve the MIP without the states of pairs that the bound has ruled out."""
    if space.uses_mip:
        yield space.mip(space.proofs.states_within(space.bounds.goal))


# The steps of the pairwise plan.


def bound_by_transitivity(space: Workspace) -> Tasks:
    """Raise the Lagrangian bound of the transitivity rows. It settles most real problems."""
    yield StageTask("dual", space.proofs.ascend(), _IDLE_BESIDE_DUAL)


def add_sums_of_squares(space: Workspace) -> Tasks:
    """Try semidefinite inequalities, where a wide gap is left on many items."""
    dual = space.proofs.dual
    if dual is not None and dual.wants_squares:
        rounds = dual.try_squares(space.clock, space.selection.most_rounds)
        yield StageTask("squares", rounds, _idle_share(space, with_squares=True))


def add_cutting_planes(space: Workspace) -> Tasks:
    """Go on with inequalities on more than three items, for as long as they raise the bound."""
    dual = space.proofs.dual
    if dual is not None and _repays_cutting_planes(space):
        rounds = dual.strengthen(space.clock, space.selection.most_rounds)
        yield StageTask("cuts", rounds, _idle_share(space, dual.has_squares))


def branch_until_the_mip_is_small(space: Workspace) -> Tasks:
    """Branch with the dual bound, and hand over to the MIP if a first few nodes leave it few free pairs.

    Otherwise branching goes on until its memory is full, as its proof can be checked. The tree for strict orders is
    quicker than the MIP in any case. A long solve keeps to the tree too, as only that can be stored or spread.
    """
    if (dual := space.proofs.dual) is None:
        return
    if dual.is_strict or not space.uses_mip:
        yield from space.branch(dual)
    elif space.is_long:
        yield from space.branch(dual, idle_share=_IDLE_BESIDE_DUAL)
    else:
        yield StageTask("branching", dual.branch(space.clock, _NODES_BEFORE_MIP), _IDLE_BESIDE_DUAL)
        if free_pairs(space.proofs.states_within(space.bounds.goal)) > _MOST_FREE_PAIRS:
            yield from space.branch(dual, idle_share=_IDLE_BESIDE_DUAL)


# The steps of the constrained plan.


def solve_small_mip_or_find_any_order(space: Workspace) -> Tasks:
    """Call the MIP early, for a few items under linear rows, or if the heuristic has found no order at all.

    In the second case the MIP has no objective, and the heuristic goes on from its order.
    """
    if not space.uses_mip:
        return
    size = space.problem.size
    has_rows = bool(space.problem.rules.rows)
    prefixes_would_find_one = size <= FEW_ITEMS and not has_rows
    if has_rows and size <= _MOST_ITEMS_FOR_SMALL_MIP:
        yield small_mip_task(space.settings, space.proofs)
    elif space.bounds.best is None and not prefixes_would_find_one:
        yield StageTask("mip", find_feasible(space.bounds, space.settings), idle_share=0.0)
        if space.bounds.best is not None:
            space.incumbents.find_first()


def bound_the_tail(space: Workspace) -> Tasks:
    """Bound a top-k order by each item's least cost as one of the top."""
    if space.proofs.tail is not None:
        yield StageTask("tail", space.proofs.bound_tail())


def bound_without_the_constraints(space: Workspace) -> Tasks:
    """Take the bound of the pairwise relaxation. Its multipliers also prune the search over prefixes."""
    yield StageTask("dual", space.proofs.bound_relaxation())


def search_prefixes_briefly(space: Workspace) -> Tasks:
    """Give the search over prefixes a first look, which ends most small problems. Without branching, it runs on."""
    if "branching" in space.selection:
        yield from space.turns.first_look()
    else:
        yield from space.turns.search_prefixes(math.inf)


def bound_with_the_constraints(space: Workspace) -> Tasks:
    """Raise the Lagrangian bound with the constraints' own rows, and search the prefixes again with that."""
    yield StageTask("rows", space.proofs.ascend())
    yield from space.turns.second_look()


def try_cutting_planes(space: Workspace) -> Tasks:
    """Try inequalities on more than three items, which under constraints often gain too little to keep."""
    dual = space.proofs.dual
    if dual is not None and _repays_cutting_planes(space):
        yield StageTask("cuts", dual.try_cuts(space.clock))


def alternate_branching_and_prefixes(space: Workspace) -> Tasks:
    """Let branching, the search over prefixes and a small MIP take turns, by which expects to end first."""
    if (dual := space.proofs.dual) is not None:
        yield from space.turns.alternate(dual)


# The steps of the plan for the MIP.


def improve_the_start(space: Workspace) -> Tasks:
    """Run the memetic algorithm briefly, so that the MIP gets a better start.

    Under constraints on buckets or sums, the first heuristic has already searched for long. The step then runs only if
    that found no order.
    """
    if space.problem.rules.pairwise or space.bounds.best is None:
        yield StageTask("evolution", warm_start.improve_start(space.incumbents), idle_share=0.0)


def solve_chosen_mip(space: Workspace) -> Tasks:
    """Solve a named formulation as it stands. For the default one, the dual method first picks rows and states."""
    if not space.uses_mip:
        return
    if space.settings.formulation == Formulation():
        yield guided_mip_task(space.settings, space.proofs, takes_orders="evolution" in space.selection)
    else:
        yield space.mip(None)


def _repays_cutting_planes(space: Workspace) -> bool:
    """Whether the problem is too large for the search over subsets to end before cutting planes are even set up."""
    return space.subsets is None or space.problem.size > TINY_ITEMS


def _idle_share(space: Workspace, with_squares: bool) -> float:
    """The work that idle cores can do for each unit of the dual method's."""
    waits_for_eigenvalues = with_squares and space.problem.size >= _ITEMS_FOR_EIGENVALUES
    return _IDLE_BESIDE_EIGENVALUES if waits_for_eigenvalues else _IDLE_BESIDE_DUAL
