"""The base model: x is a weak order, and the objective in its two forms."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...problem.rows import Sum
from ...problem.rules import TIE
from ...runtime.clock import Clock
from .builder import OrderBuilder, OutOfTime, require_room
from .families import Family, deviation

_TERMS_PER_ROW = 10  # of a long row, that take as much memory as a short one

Triple = tuple[int, int, int]


def add_comparability(builder: OrderBuilder, base_inequalities: bool) -> None:
    x, may_tie = builder.x, (builder.allowed & TIE) > 0
    if base_inequalities:
        builder.add("comparability", (x(r, s) + x(s, r) >= 1 for r, s in builder.pairs() if may_tie[r, s]))
    builder.add("no_tie", (x(r, s) + x(s, r) == 1 for r, s in builder.pairs() if not may_tie[r, s]))


def add_transitivity(builder: OrderBuilder, triples: Iterable[Triple]) -> None:
    x = builder.x
    builder.add("transitivity", (x(r, s) + x(s, t) <= 1 + x(r, t) for r, s, t in triples))


def add_inequalities(builder: OrderBuilder, rows: Iterable[tuple[np.ndarray, int, np.ndarray]]) -> None:
    """Add valid rows given as (coefficients, limit, items)."""

    def left_side(matrix: np.ndarray, items: list[int]) -> Any:
        return sum(int(matrix[i, j]) * builder.x(items[i], items[j]) for i, j in np.argwhere(matrix))

    builder.add("stronger", (left_side(matrix, items.tolist()) <= limit for matrix, limit, items in rows))


def add_linear_rows(builder: OrderBuilder) -> None:
    def left_side(terms: Sum) -> Any:
        require_room(terms.factors.size / _TERMS_PER_ROW)
        entries = builder.in_time(zip(*(array.tolist() for array in terms), strict=True))
        return pyo.quicksum(factor * builder.x(r, s) for r, s, factor in entries)

    builder.add("linear", (left_side(row.terms) <= row.limit for row in builder.problem.rules.rows))


def exclude(builder: OrderBuilder, bucket_of: np.ndarray, pairs: Iterable[tuple[int, int]] | None = None) -> None:
    """The paper's exclusion cut: some x differs from this order's, among all or those of the given pairs."""
    x = builder.x
    pairs = builder.ordered_pairs() if pairs is None else pairs
    differences = (1 - x(r, s) if bucket_of[r] <= bucket_of[s] else x(r, s) for r, s in pairs)
    builder.add("excluded", [pyo.quicksum(differences) >= 1])


def open_triples(builder: OrderBuilder, among: np.ndarray | None = None) -> Iterator[Triple]:
    """The triples whose row the fixed variables do not settle; with `among`, only the cycles of that relation."""
    may_be_one, may_be_zero = builder.fixed != 0, builder.fixed != 1
    if among is not None:
        may_be_one, may_be_zero = may_be_one & among, may_be_zero & among.T
    np.fill_diagonal(may_be_one, False)
    np.fill_diagonal(may_be_zero, False)
    for r in builder.items:
        for s in np.flatnonzero(may_be_one[r]).tolist():
            yield from ((r, s, t) for t in np.flatnonzero(may_be_one[s] & may_be_zero[r]).tolist())


def violated_triples(point: np.ndarray, random: np.random.Generator, clock: Clock | None = None) -> list[Triple]:
    """For each (r, t), its most violated row. With a `clock`, raise OutOfTime once that expires."""
    found: list[Triple] = []
    noise = 1e-6 * random.random(point.shape)  # spreads the rows over the middle items
    for r in range(len(point)):
        if clock is not None and clock.expired:
            raise OutOfTime
        through = (point[r] + noise[r])[:, None] + point + noise
        middle = through.argmax(axis=0)
        violated = np.flatnonzero(through.max(axis=0) - point[r] > 1 + 1e-4).tolist()
        found += [(r, int(middle[t]), t) for t in violated if t != r]
    return found


def linear_objective(builder: OrderBuilder) -> Any:
    """Given comparability, a pair's three costs are linear in its two variables."""
    x, before, tie = builder.x, builder.problem.costs.before, builder.problem.costs.tie
    constant, cost = float(np.triu(before + before.T - tie, 1).sum()), tie - before.T
    return constant + pyo.quicksum(float(cost[r, s]) * x(r, s) for r, s in builder.in_time(builder.ordered_pairs()))


def deviation_objective(builder: OrderBuilder, matrix: np.ndarray) -> Any:
    """The paper's form: d_rs is at least the distance between b_rs and c_rs."""
    x, c = builder.x, matrix.tolist()
    d = builder.variables("d", Family(2, partial(deviation, c), is_binary=False), pyo.NonNegativeReals)
    builder.add("deviation_above", (d(r, s) >= (x(r, s) - x(s, r) + 1) / 2 - c[r][s] for r, s in builder.pairs()))
    builder.add("deviation_below", (d(r, s) >= c[r][s] - (x(r, s) - x(s, r) + 1) / 2 for r, s in builder.pairs()))
    return 2 * pyo.quicksum(d(r, s) for r, s in builder.pairs())
