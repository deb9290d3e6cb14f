"""The MIP as a solve uses it. Pyomo is loaded only once a model is built."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...exact.bounds import Bounds, Polish
from ...exact.dual.proof import DualProof
from ...exact.formulation import FORMULATIONS
from ...runtime.memory import require_memory
from .proofs import Proofs
from .schedule import Task
from .settings import Settings

_MIP_BYTES_PER_ENTRY = 30  # before the first row is built
_LIBRARY_BYTES = 150_000_000  # an import that runs out of memory does not raise MemoryError
_MOST_MIP_CUTS = 2400  # of the dual method's stronger rows; each makes every node of the MIP dearer
_FEASIBILITY_SHARE, _GUIDE_SHARE = 0.5, 0.3  # of the time left
_FEW_FREE_PAIRS = 1500  # HiGHS takes about half a second for so many
_GUIDE_ROUNDS = 30  # of stronger rows
_WORK_BEFORE_SMALL_MIP = 0.05  # for the dual method, whose proof can be checked


def mip_task(settings: Settings, proofs: Proofs, allowed: np.ndarray | None) -> Task:
    """The whole MIP, or the one reduced to the `allowed` states."""

    def steps() -> Iterator[float]:
        solve_mip(proofs.bounds, settings, allowed, proofs.dual, proofs.polish)
        yield 0.0

    return Task("mip", steps(), _spare(settings))


def small_mip_task(settings: Settings, proofs: Proofs) -> Task:
    """The MIP for few items under linear rows. It takes over unless the dual method ends almost at once.

    A row with arbitrary factors is a knapsack, which the solver's cuts and propagation handle far better.
    """

    def steps() -> Iterator[float]:
        bounds = proofs.bounds
        with_all_rows = replace(settings, formulation=FORMULATIONS["linear"])
        solve_mip(bounds, with_all_rows, proofs.states_within(bounds.goal), None, proofs.polish)
        yield 0.0

    delay = None if proofs.bounds.best is None else _WORK_BEFORE_SMALL_MIP
    return Task("mip", steps(), 0.0, delay)


def guided_mip_task(settings: Settings, proofs: Proofs, takes_orders: bool) -> Task:
    """The MIP for those who ask for it. The dual method only chooses its rows and states, with bounds of its own.

    A small model keeps the states of orders that equal the incumbent, so that the solver makes the proof. Otherwise
    the guide's bound counts where it leaves no state to a better order, or the MIP is cut short. Its orders count
    only if the solve `takes_orders`.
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

    return Task("mip", steps(), _spare(settings))


def find_feasible(bounds: Bounds, settings: Settings) -> Iterator[float]:
    """Without an incumbent nothing prunes the prefix search, while the MIP often sees a clash at once."""
    trial = Bounds(bounds.problem.without_costs(), bounds.clock.within(_FEASIBILITY_SHARE * bounds.clock.remaining))
    solve_mip(trial, settings, None, None, None)
    if trial.best is not None:
        bounds.offer(trial.best)
    elif trial.closed:
        bounds.raise_to(math.inf)
    yield 0.0


def free_pairs(allowed: np.ndarray) -> int:
    return int(np.triu(allowed & (allowed - 1), 1).astype(bool).sum())


def require_mip_libraries() -> None:
    require_memory(0 if "pyomo.environ" in sys.modules else _LIBRARY_BYTES, "loading Pyomo and HiGHS")


def _spare(settings: Settings) -> float:
    """No thread runs beside a solver that is forked."""
    return math.inf if settings.solver == "highs" else 0.0


def solve_mip(
    bounds: Bounds,
    settings: Settings,
    allowed: np.ndarray | None,
    dual: DualProof | None,
    polish: Polish | None,
    extend: Callable[[Any], Callable[[np.ndarray], None]] | None = None,
) -> None:
    """The model starts with the rows that carry weight in the `dual`. `extend` adds variables, and can set them."""
    problem = bounds.problem
    if not bounds.clock.suffices_to_fill(_MIP_BYTES_PER_ENTRY * problem.size**2):
        return
    with bounds.guarded():
        require_mip_libraries()
        from ...exact.mip import assembly, builder, solving, weak_order

        with suppress(builder.OutOfTime):
            built = assembly.build(problem, settings.formulation, bounds.clock, allowed)
            if extend is not None:
                built.set_others = extend(built)
            if dual is not None and (problem.rules.pairwise or problem.rules.rows):
                weak_order.add_transitivity(built, dual.triangle_multipliers().triangles.tolist())
                weak_order.add_inequalities(built, dual.heaviest_cuts(_MOST_MIP_CUTS))
            loop = solving.MipLoop(built, settings.solver, settings.threads, settings.seed)
            loop.close(bounds, settings.formulation.lazy, settings.warm_start, polish if settings.warm_start else None)
