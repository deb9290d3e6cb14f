"""Cut off an order that a solver has returned, and that a constraint's own check refuses.

The solver's tolerance, or a rounded row, may let through an order that barely breaks a constraint. Excluding that one
order would leave all those that break the constraint in the same way, so the cuts here remove the reason.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...problem.problem import Problem
from ...problem.rows import Row
from .builder import OrderBuilder
from .edited.extension import Extension
from .weak_order import exclude

_LARGEST_WEIGHT = 1000  # in a cut; a solver's tolerance then hides no unit


def cut_off(builder: OrderBuilder, problem: Problem, ranks: np.ndarray) -> None:
    """Add rows that this refused order breaks, and that every order of the problem meets."""
    exclude(builder, ranks)
    for row in problem.rules.rows:
        builder.add("refused", _cuts_for(row, builder, ranks))
    order = problem.order(ranks)
    for constraint in problem.constraints:
        if isinstance(constraint, Extension) and not constraint.determined and constraint.violation(order):
            exclude(builder, ranks, constraint.pairs)


def _cuts_for(row: Row, builder: OrderBuilder, ranks: np.ndarray) -> Iterator[Any]:
    """Yield cuts from the unrounded row, if the order breaks it.

    The row is a knapsack whose items are x, or 1 − x where the factor is negative. Once its heaviest items are taken
    as packed, the lighter ones make a row of their own, which loses less by rounding.
    """
    first, second, factors = (array.tolist() for array in row.exact_terms)
    weights = [abs(factor) for factor in factors]
    room = row.exact_limit - row.exact_terms.least

    def item(at: int) -> Any:
        x = builder.x(first[at], second[at])
        return x if factors[at] > 0 else 1 - x

    packed = [at for at, factor in enumerate(factors) if (ranks[first[at]] <= ranks[second[at]]) == (factor > 0)]
    packed.sort(key=lambda at: -weights[at])
    if sum(weights[at] for at in packed) <= room:
        return
    has_cut = False
    for count, heaviest in enumerate(packed):
        unit = -(-weights[heaviest] // _LARGEST_WEIGHT)
        is_tried = count & (count - 1) == 0  # trying 0, 1, 2, 4, … keeps the work near linear
        if is_tried and not has_cut and sum(weights[at] // unit for at in packed[count:]) > room // unit:
            taken = set(packed[:count])
            lighter = {at: weight // unit for at, weight in enumerate(weights) if weight <= weights[heaviest]}
            lighter = {at: weight for at, weight in lighter.items() if weight and at not in taken}
            switch_off = (sum(lighter.values()) - room // unit) * pyo.quicksum(1 - item(at) for at in packed[:count])
            yield pyo.quicksum(weight * item(at) for at, weight in lighter.items()) <= room // unit + switch_off
            has_cut = True
        room -= weights[heaviest]
        if room < 0:  # these items cannot all be packed
            yield pyo.quicksum(item(at) for at in packed[: count + 1]) <= count
            return
