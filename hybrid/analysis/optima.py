"""All optimal orders of a solved problem."""

from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from ...exact.mip.solvers.backend import SolverFailure
from ...exact.prefixes.chains import Budget
from ...problem.order import BucketOrder
from ..engine.proofs import Proofs
from ..engine.settings import Settings

_WORK, _WORK_WITH_GROUPS = 7e8, 1e10  # for the prefix search, before the MIP, which is slow with groups


def all_optima(proofs: Proofs, settings: Settings, most: int) -> tuple[tuple[BucketOrder, ...], bool]:
    """Up to `most` orders with exactly the optimal value, the incumbent first, and whether there are no more."""
    bounds, problem = proofs.bounds, proofs.problem
    if bounds.best is None or not bounds.settled:
        return (), bounds.settled
    optimum, found = problem.costs.exact_value(bounds.best), {problem.order(bounds.best): None}
    with bounds.adding("the other optima"), bounds.stage("optima"):
        for ranks in _near_optima(proofs, settings, bounds.best, bounds.upper + problem.costs.grid.tolerance):
            if ranks is None:
                return tuple(found), True
            order = problem.order(ranks)
            value = problem.costs.exact_value(order.array())
            if value <= optimum and order not in found and not problem.violations(order):
                if value < optimum:  # by less than the tolerance
                    optimum, found = value, {}
                    bounds.offer(ranks)
                if len(found) == most:
                    break
                found[order] = None
            if bounds.clock.expired:
                break
    return tuple(found), False


def _near_optima(proofs: Proofs, settings: Settings, best: np.ndarray, limit: float) -> Iterator[np.ndarray | None]:
    """Yield orders of value up to `limit`, and None once none is left."""
    clock = proofs.bounds.clock
    if settings.engine == "auto":
        chains = proofs.chains(limit)
        if chains and chains.search(
            limit, Budget(_WORK_WITH_GROUPS if len(proofs.problem.rules.groups) > 1 else _WORK, clock)
        ):
            yield from chains.best_orders()
            yield None
            return
    from ...exact.mip import assembly, builder, row_generation

    with suppress(builder.OutOfTime, SolverFailure):
        built = assembly.build(proofs.problem, settings.formulation, clock, proofs.states_within(limit))
        loop = row_generation.MipLoop(
            built, settings.solver, settings.threads, settings.seed, settings.formulation.lazy
        )
        with closing(loop) as solver:
            yield from solver.other_orders(best, limit)
