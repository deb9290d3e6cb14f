"""The stages of a proof that are more than one call into the exact layer. Each yields the work of its steps."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...runtime.memory import require_memory
from .schedule import Stage
from .workspace import Workspace

_MIP_BYTES_PER_ENTRY = 30  # before the first row is built
_LIBRARY_BYTES = 150_000_000  # an import that runs out of memory does not raise MemoryError
_MOST_MIP_CUTS = 2400  # of the dual method's stronger rows; each makes every node of the MIP dearer
_FEASIBILITY_SHARE = 0.5  # of the time left


def tail(space: Workspace) -> Iterator[float]:
    if space.tail is not None:
        space.bounds.raise_to(space.tail.bound)
    yield 0.0


def relaxation(space: Workspace) -> Iterator[float]:
    """The bound without the constraints on more than single pairs. Its order may happen to meet them."""
    relaxed = space.relaxation()
    if relaxed.bounds.best is not None:
        space.bounds.offer(relaxed.bounds.best)
    space.bounds.raise_to(relaxed.bounds.lower)
    yield 0.0 if relaxed.proof is None else relaxed.proof.work


def feasibility(space: Workspace) -> Iterator[float]:
    """Without an incumbent nothing prunes the prefix search, while the MIP often sees a clash at once."""
    trial = space.beside(space.problem.without_costs(), space.clock.within(_FEASIBILITY_SHARE * space.clock.remaining))
    sum(_solve_mip(trial, None))
    if trial.bounds.best is not None:
        space.bounds.offer(trial.bounds.best)
    elif trial.bounds.closed:
        space.bounds.raise_to(math.inf)
    yield 0.0


def mip(space: Workspace, allowed: np.ndarray | None) -> Stage:
    """The whole MIP, or the one reduced to the `allowed` states. No thread runs beside a solver that is forked."""
    return Stage("mip", _solve_mip(space, allowed), math.inf if space.settings.solver == "highs" else 0.0)


def free_pairs(allowed: np.ndarray) -> int:
    return int(np.triu(allowed & (allowed - 1), 1).astype(bool).sum())


def require_mip_libraries() -> None:
    require_memory(0 if "pyomo.environ" in sys.modules else _LIBRARY_BYTES, "loading Pyomo and HiGHS")


def _solve_mip(space: Workspace, allowed: np.ndarray | None) -> Iterator[float]:
    bounds, settings, problem = space.bounds, space.settings, space.problem
    if not space.clock.suffices_to_fill(_MIP_BYTES_PER_ENTRY * problem.size**2):
        return
    with bounds.within_memory():
        require_mip_libraries()
        from ...exact.mip import assembly, builder, solving, weak_order

        with suppress(builder.OutOfTime):
            built = assembly.build(problem, settings.formulation, space.clock, allowed)
            if space.proof is not None and problem.rules.pairwise:
                weak_order.add_transitivity(built, space.proof.triangle_multipliers().triangles.tolist())
                weak_order.add_inequalities(built, space.proof.heaviest_cuts(_MOST_MIP_CUTS))
            loop = solving.MipLoop(built, settings.solver, settings.threads, settings.seed)
            polish = space.incumbents.polish if settings.warm_start else None
            loop.close(bounds, settings.formulation.lazy, settings.warm_start, polish)
    yield 0.0
