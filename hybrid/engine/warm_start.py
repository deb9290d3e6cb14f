"""How a heuristic's order becomes a MIP start, and what the solver makes of it.

1. Heuristic: `pipeline.run` finds a first order, and `improve_start` a better one. It is kept as `bounds.best`.
2. Model: the problem is written as a Pyomo model.
3. Start: the model's variables get their values in that order.
4. Solve: the solver certifies the order, or improves it.
5. Gap: it reports to `bounds`, from which the result takes the heuristic's gap to the proven optimum.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from ...exact.bounds import Bounds, Polish
from .incumbents import Incumbents
from .settings import Settings

if TYPE_CHECKING:
    from ...exact.mip.builder import OrderBuilder


def improve_start(incumbents: Incumbents) -> Iterator[float]:
    """Improve the incumbent before a MIP gets it. The result's heuristic value is then that of the improved order."""
    incumbents.evolve()
    if incumbents.bounds.mip_start is None:
        incumbents.record_heuristic_value()
    yield 0.0


def certify_or_improve(
    bounds: Bounds,
    settings: Settings,
    allowed: np.ndarray | None,
    add_to_model: Callable[["OrderBuilder"], None],
    polish: Polish | None,
) -> None:
    """Solve the MIP from the incumbent, until the gap closes or the time is up.

    `allowed` limits the states of the pairs, and `polish` repairs a solution that still breaks transitivity.
    """
    from ...exact.mip import assembly, row_generation  # Pyomo loads slowly

    model = assembly.build(bounds.problem, settings.formulation, bounds.clock, allowed)
    add_to_model(model)
    loop = row_generation.MipLoop(model, settings.solver, settings.threads, settings.seed, settings.formulation.lazy)
    with closing(loop) as solver:
        # A formulation with rows on demand may collect most of them from its linear relaxations, which take no start.
        goes_on = solver.solve_relaxations(bounds)
        while goes_on and not bounds.finished:
            start = bounds.best if settings.warm_start and solver.takes_starts else None
            if start is not None:
                model.set_start(start)
            goes_on = solver.solve(bounds, start is not None, polish if settings.warm_start else None)
