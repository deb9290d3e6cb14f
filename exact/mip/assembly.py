"""Put a formulation's blocks together."""

import numpy as np
import pyomo.environ as pyo

from ...problem.problem import Problem
from ...runtime.clock import Clock
from ..formulation import Formulation
from . import groups, positions, representatives, weak_order
from .builder import OrderBuilder, require_room


def build(problem: Problem, formulation: Formulation, clock: Clock, allowed: np.ndarray | None = None) -> OrderBuilder:
    """Build the model, on fewer states than the rules allow if `allowed` is given.

    Raises
    ------
    MemoryError, OutOfTime
        Before the memory is taken, and when the clock expires.
    """
    formulation = formulation.for_rules(problem.rules)
    builder = OrderBuilder(
        problem, problem.rules.allowed if allowed is None else allowed, formulation.relax_pairs, clock
    )
    require_room(_expected_rows(builder, formulation))
    fewest, most = problem.rules.bucket_range
    if fewest > most or not builder.allowed.all():
        builder.add("contradiction", [False])
        builder.model.objective = pyo.Objective(expr=0)
        return builder
    weak_order.add_comparability(builder, formulation.transitivity != "none")
    if formulation.transitivity == "all":
        weak_order.add_transitivity(builder, weak_order.open_triples(builder))
    elif formulation.transitivity == "quarter":
        weak_order.add_transitivity(builder, weak_order.open_triples(builder, problem.costs.shares() >= 0.25))
    if formulation.buckets == "assignment":
        positions.add_assignment(builder)
    elif formulation.buckets == "cumulative":
        positions.add_cumulative(builder)
    else:
        if formulation.buckets != "pairs":
            representatives.add_representatives(builder, formulation.buckets == "representative-alt")
        groups.add_share_rows_by_item(builder)
        groups.add_tail(builder)
    if not formulation.deviations:
        groups.add_tail_sums(builder)
    matrix = problem.costs.distance_matrix() if formulation.deviations else None
    objective = (
        weak_order.linear_objective(builder) if matrix is None else weak_order.deviation_objective(builder, matrix)
    )
    builder.model.objective = pyo.Objective(expr=objective)
    return builder


def _expected_rows(builder: OrderBuilder, formulation: Formulation) -> float:
    size, free, (_, most) = len(builder.items), int((builder.fixed < 0).sum()), builder.problem.rules.bucket_range
    transitivity = {"all": size, "quarter": size / 3, "demand": 4, "none": 0}[formulation.transitivity]
    levels = {
        "assignment": 1.5 * most * (1 + most / 30),
        "cumulative": 2 * positions.cumulative_levels(builder)[0],
        "pairs": 0,
    }
    return free * (1 + transitivity) + size**2 * (0.02 + levels.get(formulation.buckets, 3))
