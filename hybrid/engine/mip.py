"""The MIP as a solve uses it. Pyomo is loaded only once a model is built."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...exact.bounds import Bounds, Polish
from ...exact.dual.proof import DualProof
from ...runtime.memory import require_memory
from .schedule import Task
from .settings import Settings

_MIP_BYTES_PER_ENTRY = 30  # before the first row is built
_LIBRARY_BYTES = 150_000_000  # an import that runs out of memory does not raise MemoryError
_MOST_MIP_CUTS = 2400  # of the dual method's stronger rows; each makes every node of the MIP dearer
_FEASIBILITY_SHARE = 0.5  # of the time left


def mip_task(
    bounds: Bounds, settings: Settings, allowed: np.ndarray | None, dual: DualProof | None, polish: Polish
) -> Task:
    """The whole MIP, or the one reduced to the `allowed` states. No thread runs beside a solver that is forked."""
    steps = _solve(bounds, settings, allowed, dual, polish if settings.warm_start else None)
    return Task("mip", steps, math.inf if settings.solver == "highs" else 0.0)


def find_feasible(bounds: Bounds, settings: Settings) -> Iterator[float]:
    """Without an incumbent nothing prunes the prefix search, while the MIP often sees a clash at once."""
    trial = Bounds(bounds.problem.without_costs(), bounds.clock.within(_FEASIBILITY_SHARE * bounds.clock.remaining))
    sum(_solve(trial, settings, None, None, None))
    if trial.best is not None:
        bounds.offer(trial.best)
    elif trial.closed:
        bounds.raise_to(math.inf)
    yield 0.0


def free_pairs(allowed: np.ndarray) -> int:
    return int(np.triu(allowed & (allowed - 1), 1).astype(bool).sum())


def require_mip_libraries() -> None:
    require_memory(0 if "pyomo.environ" in sys.modules else _LIBRARY_BYTES, "loading Pyomo and HiGHS")


def _solve(
    bounds: Bounds, settings: Settings, allowed: np.ndarray | None, dual: DualProof | None, polish: Polish | None
) -> Iterator[float]:
    problem = bounds.problem
    if not bounds.clock.suffices_to_fill(_MIP_BYTES_PER_ENTRY * problem.size**2):
        return
    with bounds.guarded():
        require_mip_libraries()
        from ...exact.mip import assembly, builder, solving, weak_order

        with suppress(builder.OutOfTime):
            built = assembly.build(problem, settings.formulation, bounds.clock, allowed)
            if dual is not None and problem.rules.pairwise:
                weak_order.add_transitivity(built, dual.triangle_multipliers().triangles.tolist())
                weak_order.add_inequalities(built, dual.heaviest_cuts(_MOST_MIP_CUTS))
            loop = solving.MipLoop(built, settings.solver, settings.threads, settings.seed)
            loop.close(bounds, settings.formulation.lazy, settings.warm_start, polish)
    yield 0.0
