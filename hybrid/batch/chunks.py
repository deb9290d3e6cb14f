"""What a thread or another process does for a batch: a chunk of problems in the kernels, or one in the engine."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...exact.bounds import Bounds
from ...exact.dual.pairs import pair_states
from ...exact.precedence import consistent_order
from ...exact.tiny import Tiny
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.random_numbers import generator
from ...runtime.tasks import cancellation
from ...runtime.workers import Workers
from ..engine import pipeline
from ..engine.settings import Settings
from ..engine.stages import STAGES, Selection
from . import kernels
from .stacks import Stack

PROOFS = (None, *dict.fromkeys(("utopian", "subsets", "dual", "branching", *STAGES)))  # the kernels' codes come first

_MOST_ROUNDS = 300  # of the dual method in the kernel, over all nodes; a problem that needs more goes to the engine
_ENTRIES, _TRIES = 100_000, 20_000_000  # in a chunk, which then stays in the cache and ends soon
_FITS = 20  # in a chunk, as each takes about a millisecond
_ROUNDING = 1e-13  # of a value, for each entry of the matrix and relative to the largest cost


class Answers(NamedTuple):
    """For each problem: its items' buckets from 1, or 0 without an order; their value; a bound; an index of PROOFS."""

    ranks: np.ndarray
    objective: np.ndarray
    lower_bound: np.ndarray
    proofs: np.ndarray

    @classmethod
    def nothing(cls, count: int, size: int) -> Answers:
        ranks, proofs = np.zeros((count, size), np.int32), np.zeros(count, np.uint8)
        return cls(ranks, np.full(count, np.nan), np.full(count, -np.inf), proofs)

    def update(self, first: int, other: Answers) -> None:
        for own, theirs in zip(self, other, strict=True):
            own[first : first + len(theirs)] = theirs


def chunk_length(stack: Stack) -> int:
    if stack.is_fitted:
        return _FITS
    rules = stack.shape.rules
    return max(min(_ENTRIES // stack.entries, _TRIES // Tiny.tries(rules) if Tiny.suits(rules) else _ENTRIES), 1)


def solve_chunk(stack: Stack, start: np.ndarray | None, seed: int, is_rough: bool = False) -> dict[str, Any]:
    """The kernels may solve only a relaxation, so each order is checked against the constraints.

    `start` meets them. It stands in for an order that does not, and stays where it is as good.
    """
    rules, count = stack.shape.rules, len(stack)
    (ahead, tie), (all_tied, largest, lower) = stack.costs(), np.empty((3, count))
    kernels.split_costs(ahead, tie, all_tied, largest)
    first = np.unique(consistent_order(rules), return_inverse=True)[1] if start is None else start  # type: ignore[call-overload]
    orders, proofs = np.tile(first, (count, 1)), np.zeros(count, np.uint8)
    of_start = kernels.values_of(ahead, orders)
    if is_rough:
        kernels.sketch_each(ahead, orders, lower)
    elif Tiny.suits(rules):
        Tiny(rules).solve(ahead, orders, lower)
        proofs[:] = kernels.BY_SUBSETS
    else:
        states = pair_states(rules.allowed)
        kernels.solve_each(ahead, rules.allowed, states, generator(seed), _MOST_ROUNDS, orders, lower, proofs)
    values, rounding = kernels.values_of(ahead, orders), _ROUNDING * largest * (rules.size**2 + 100)
    refused = ~_admitted(stack.shape, orders)
    proofs[refused | (rounding > kernels.TOLERANCE) | np.isinf(lower)] = kernels.OPEN
    at_start = refused if start is None else refused | (of_start <= values + np.minimum(rounding, kernels.TOLERANCE))
    orders[at_start], values[at_start] = (-1, np.nan) if start is None else (start, of_start[at_start])
    lower = np.where(proofs == kernels.OPEN, np.fmin(lower - rounding, values), values)
    return {"found": Answers(orders + 1, all_tied + values, all_tied + lower, proofs)}


def solve_one(
    problem: Problem,
    found: Answers,
    seed: int,
    selection: Selection | None,
    limit: Clock | float,
    workers: Workers | None = None,
) -> dict[str, Any]:
    """Go on in the engine from what was `found` for this problem. Another process gets its `limit` in seconds."""
    bounds = Bounds(problem, limit if isinstance(limit, Clock) else Clock(limit, cancellation.get()))
    start = found.ranks[0].astype(np.int64) - 1 if found.ranks.any() else None
    pipeline.run(bounds, Settings(seed), selection, start=start, workers=workers)
    better = Answers.nothing(1, problem.size)
    better.lower_bound[0] = bounds.proven if bounds.settled else max(bounds.proven, found.lower_bound[0])
    if bounds.best is not None:
        better.ranks[0], better.objective[0] = bounds.best + 1, bounds.upper
        better.proofs[0] = PROOFS.index(bounds.bound_by if bounds.settled else None)
    return {"found": better, "notices": bounds.notices, "timed_out": bounds.clock.expired}


@cache
def warm_up() -> None:
    """To import this module is all that a new process needs."""


def _admitted(shape: Problem, orders: np.ndarray) -> np.ndarray:
    if not shape.constraints:
        return np.ones(len(orders), bool)
    whole_rows = np.ascontiguousarray(orders).view(f"V{orders[0].nbytes}").ravel()
    _, firsts, inverse = np.unique(whole_rows, return_index=True, return_inverse=True)
    return np.array([shape.admits(orders[first]) for first in firsts])[inverse]
