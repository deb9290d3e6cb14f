"""Put a formulation's blocks together."""

from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...problem.problem import Problem
from ...runtime.clock import Clock
from ..formulation import Formulation
from . import groups, positions, representatives, weak_order
from .builder import OrderBuilder, require_room
from .deferred import DeferredRows


def build(
    problem: Problem, formulation: Formulation, clock: Clock, allowed: np.ndarray | None = None, defers: bool = False
) -> OrderBuilder:
    """Build the model, on fewer states than the rules allow if `allowed` is given.

    If it `defers`, the transitivity rows are built when somebody first looks at them.

    Raises
    ------
    MemoryError, OutOfTime
        Before the memory is taken, and when the clock expires.
    """
    formulation = formulation.for_rules(problem.rules)
    builder = OrderBuilder(
        problem, problem.rules.allowed if allowed is None else allowed, formulation.relax_pairs, clock
    )
    transitivity_rows = _expected_transitivity(builder, formulation)
    require_room(_expected_rows(builder, formulation) + (0 if defers else transitivity_rows))
    fewest, most = problem.rules.bucket_range
    if fewest > most or not builder.allowed.all():
        builder.add("contradiction", [False])
        builder.model.objective = pyo.Objective(expr=0)
        return builder
    weak_order.add_comparability(builder, formulation.transitivity != "none")
    if formulation.transitivity in ("all", "quarter") and defers:
        builder.model.transitivity = DeferredRows()
        builder.model.transitivity.fill = partial(_fill_transitivity, builder, formulation)
    elif formulation.transitivity in ("all", "quarter"):
        _add_transitivity(builder, formulation)
    if formulation.buckets == "assignment":
        positions.add_assignment(builder)
    elif formulation.buckets == "cumulative":
        positions.add_cumulative(builder)
    else:
        if formulation.buckets != "pairs":
            representatives.add_representatives(builder, formulation.buckets == "representative-alt")
        groups.add_share_rows_by_item(builder)
        groups.add_tail(builder)
    weak_order.add_linear_rows(builder)
    if not formulation.deviations:
        groups.add_tail_sums(builder)
    matrix = problem.costs.distance_matrix() if formulation.deviations else None
    objective = (
        weak_order.linear_objective(builder) if matrix is None else weak_order.deviation_objective(builder, matrix)
    )
    builder.model.objective = pyo.Objective(expr=objective)
    return builder


def _add_transitivity(builder: OrderBuilder, formulation: Formulation) -> None:
    require_room(_expected_transitivity(builder, formulation))
    among = builder.problem.costs.shares() >= 0.25 if formulation.transitivity == "quarter" else None
    weak_order.add_transitivity(builder, weak_order.open_triples(builder, among))


def _fill_transitivity(builder: OrderBuilder, formulation: Formulation, model: Any) -> None:
    """Add the deferred rows to the builder's model, or to a copy of it."""
    _add_transitivity(builder.on(model, Clock()), formulation)


def _expected_transitivity(builder: OrderBuilder, formulation: Formulation) -> float:
    size, free = len(builder.items), int((builder.fixed < 0).sum())
    return free * {"all": size, "quarter": size / 3, "demand": 4, "none": 0}[formulation.transitivity]


def _expected_rows(builder: OrderBuilder, formulation: Formulation) -> float:
    size, free, (_, most) = len(builder.items), int((builder.fixed < 0).sum()), builder.problem.rules.bucket_range
    levels = {
        "assignment": 1.5 * most * (1 + most / 30),
        "cumulative": 2 * positions.cumulative_levels(builder)[0],
        "pairs": 0,
    }
    return free + size**2 * (0.02 + levels.get(formulation.buckets, 3))
