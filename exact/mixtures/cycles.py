"""The bound for any number of orders. It is above 0 only if the margins have strong cycles.

In every order, and so in every mixture, the margins around a triple add up to at most 1. A ranking of all items is an
order, so this takes partial rankings, matches or a matrix.
"""

from contextlib import suppress

import numpy as np

from ...problem.problem import Problem
from ...runtime.clock import Clock
from .bounds import MixtureBounds

_MOST_ITEMS = 150  # the linear program gets too slow


def has_strong_cycles(margins: np.ndarray) -> bool:
    """False too if there are too many items for the bound."""
    if len(margins) > _MOST_ITEMS:
        return False
    return any((row[:, None] + margins - row).max() > 1 + 1e-4 for row in margins)


def bound_by_cycles(bounds: MixtureBounds, problem: Problem, clock: Clock) -> None:
    """Solve the relaxation of the paper's model for one order, with the rows of the triples added on demand."""
    import pyomo.environ as pyo  # it loads slowly

    from ..mip import weak_order
    from ..mip.builder import OrderBuilder, OutOfTime
    from ..mip.solvers.embedded import Embedded

    with suppress(OutOfTime):
        builder, random = OrderBuilder(problem, problem.rules.allowed, True, clock), np.random.default_rng(0)
        weak_order.add_comparability(builder, True)
        builder.model.objective = pyo.Objective(expr=weak_order.deviation_objective(builder, (bounds.margins + 1) / 2))
        solver = Embedded(builder, 1, 0)
        while (outcome := solver.run(True, False, lambda *_: None)).complete:
            bounds.raise_to(outcome.bound)
            if not (triples := weak_order.violated_triples(builder.point(), random, clock)):
                return
            weak_order.add_transitivity(builder, triples)
