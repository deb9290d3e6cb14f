"""The tasks that solve a MIP, each with the part of the model that suits it. `warm_start` does the solving."""

import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...exact.bounds import Bounds, Polish
from ...exact.dual.proof import DualProof
from ...exact.formulation import FORMULATIONS
from ...exact.mip.solvers.backend import SolverFailure
from ...exact.mip.solvers.choice import Solver
from ...runtime.memory import require_memory
from .proofs import Proofs
from .schedule import StageTask
from .settings import Settings
from .warm_start import certify_or_improve

_BYTES_PER_ENTRY = 30  # of the matrix, before the model's first row is built
_LIBRARY_BYTES = 150_000_000  # for loading Pyomo and HiGHS
_MOST_CUTS = 2400  # of the dual method's cutting planes in the model, as each makes every node dearer
_FEASIBILITY_SHARE = 0.5  # of the time left, for finding any order
_GUIDE_SHARE = 0.3  # of the time left, for the dual method before a MIP that was asked for
_GUIDE_ROUNDS = 30  # of cutting planes in that time
_FEW_FREE_PAIRS = 1500  # HiGHS takes about half a second for so many
_WORK_BEFORE_SMALL_MIP = 0.05  # for the dual method, whose proof can be checked


def mip_task(settings: Settings, proofs: Proofs, allowed: np.ndarray | None) -> StageTask:
    """Solve the whole MIP, or the one that is reduced to the `allowed` states of the pairs."""

    def steps() -> Iterator[float]:
        solve_mip(proofs.bounds, settings, allowed, proofs.dual, proofs.polish)
        yield 0.0

    return StageTask("mip", steps(), _idle_share(settings))


def small_mip_task(settings: Settings, proofs: Proofs) -> StageTask:
    """Solve the MIP for a few items under linear rows, unless the dual method ends almost at once.

    A row with arbitrary factors is a knapsack, which the solver's cuts and propagation handle far better.
    """

    def steps() -> Iterator[float]:
        bounds = proofs.bounds
        with_all_rows = replace(settings, formulation=FORMULATIONS["linear"])
        solve_mip(bounds, with_all_rows, proofs.states_within(bounds.goal), None, proofs.polish)
        yield 0.0

    delay = None if proofs.bounds.best is None else _WORK_BEFORE_SMALL_MIP
    return StageTask("mip", steps(), idle_share=0.0, delay=delay)


def guided_mip_task(settings: Settings, proofs: Proofs, takes_orders: bool) -> StageTask:
    """Solve the MIP that a user has asked for, after the dual method has picked its rows and states.

    The dual method keeps its bound to itself, and a small model keeps the states of orders that equal the incumbent.
    So it is the solver that makes the proof. The dual bound counts only if a large model has no state left for a
    better order, or the solver is cut short. Its orders count only if the solve `takes_orders`.
    """

    def steps() -> Iterator[float]:
        bounds = proofs.bounds
        guide = proofs.run_aside(_GUIDE_SHARE, _GUIDE_ROUNDS)
        if takes_orders and guide.best is not None:
            bounds.offer(guide.best)
        allowed = proofs.states_within(bounds.upper) if settings.warm_start else None
        is_large = allowed is not None and free_pairs(allowed) > _FEW_FREE_PAIRS
        if is_large:
            allowed = proofs.states_within(bounds.goal)
        if not (is_large and guide.lower >= bounds.goal):
            solve_mip(bounds, settings, allowed, proofs.dual, proofs.polish)
        if not bounds.closed:
            with bounds.stage("dual"):
                bounds.raise_to(guide.lower)
        yield 0.0

    return StageTask("mip", steps(), _idle_share(settings))


def find_feasible(bounds: Bounds, settings: Settings) -> Iterator[float]:
    """Find any order that meets the constraints, or prove that none does, by a MIP without an objective.

    Without an incumbent nothing prunes the search over prefixes, while the MIP often sees a clash at once.
    """
    clock = bounds.clock.within(_FEASIBILITY_SHARE * bounds.clock.remaining)
    trial = Bounds(bounds.problem.without_costs(), clock)
    solve_mip(trial, settings, None, None, None)
    bounds.notices += trial.notices
    if trial.best is not None:
        bounds.offer(trial.best)
    elif trial.closed:
        bounds.raise_to(math.inf)
    yield 0.0


def solve_mip(
    bounds: Bounds,
    settings: Settings,
    allowed: np.ndarray | None,
    dual: DualProof | None,
    polish: Polish | None,
    extend: Callable[[Any], Callable[[np.ndarray], None]] | None = None,
) -> None:
    """Solve a MIP as far as time and memory allow.

    Its model starts with the rows that have multipliers in the `dual`. `extend` adds a user's own variables, and
    returns what sets them for an order.
    """
    problem = bounds.problem
    if not bounds.clock.has_time_to_allocate(_BYTES_PER_ENTRY * problem.size**2):
        return
    with bounds.guarded(), _noting_trouble(bounds, settings.solver):
        require_mip_libraries()
        from ...exact.mip import builder, weak_order

        def add_to_model(model: builder.OrderBuilder) -> None:
            if extend is not None:
                model.set_others = extend(model)
            if dual is not None and (problem.rules.pairwise or problem.rules.rows):
                weak_order.add_transitivity(model, dual.triangle_multipliers().triangles.tolist())
                weak_order.add_inequalities(model, dual.heaviest_cuts(_MOST_CUTS))

        with suppress(builder.OutOfTime):
            certify_or_improve(bounds, settings, allowed, add_to_model, polish)


@contextmanager
def _noting_trouble(bounds: Bounds, solver: Solver) -> Iterator[None]:
    """Keep the result if the solver fails in the block, and say why it has made no proof though there was time."""
    try:
        yield
    except SolverFailure as failure:
        is_too_large = re.search("too large for|size limit|too many rows", str(failure), re.IGNORECASE)
        remedy = (
            " A formulation with rows on demand, such as the default, makes a smaller model." if is_too_large else ""
        )
        bounds.notices.append(f"The solver {solver.name!r} failed: {failure}.{remedy}")
        bounds.was_cut_short = True
        return
    if solver.unsafe_options:
        names = ", ".join(solver.unsafe_options)
        bounds.notices.append(f"The solver's bound was not used, as it may be false under these options: {names}.")
    elif solver.options and not bounds.finished:
        bounds.notices.append("The solver stopped before it had closed the gap, as its options asked.")


def free_pairs(allowed: np.ndarray) -> int:
    """Count the pairs that may still take more than one state. `allowed` has a bit for each state."""
    without_lowest_bit = allowed & (allowed - 1)
    return int(np.count_nonzero(np.triu(without_lowest_bit, 1)))


def require_mip_libraries() -> None:
    """Raise MemoryError if Pyomo would not fit, as an import that runs out of memory fails in worse ways."""
    require_memory(0 if "pyomo.environ" in sys.modules else _LIBRARY_BYTES, "loading Pyomo and HiGHS")


def _idle_share(settings: Settings) -> float:
    """Let the improver run beside an embedded solver. Any other is forked, and no thread may run during a fork."""
    return math.inf if settings.solver.is_embedded else 0.0
