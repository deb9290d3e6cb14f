"""What a worker does for a study. Outcomes are plain JSON values."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...heuristics.search import Improvement, Search
from ...problem.constraints import Constraint
from ...problem.costs import PairCosts
from ...problem.instance import Instance
from ...problem.objective import Objective
from ...problem.problem import Problem
from ...runtime import environment
from ...runtime.clock import Clock, allowance_for
from ...runtime.errors import InputError
from ...runtime.tasks import cancellation
from ..algorithms.algorithm import Algorithm
from ..algorithms.running import run_heuristic, run_once
from ..solve import solve
from .exact_algorithms import Claim, ExactAlgorithm, Proof


class Statement(NamedTuple):
    """A problem as it travels to a worker: the arguments of `Problem.of`, without all that is derived from them."""

    instance: Instance
    constraints: tuple[Constraint, ...]
    objective: Objective | PairCosts

    @classmethod
    def of(cls, problem: Problem) -> Statement:
        return cls(problem.instance, problem.constraints, problem.objective or problem.costs)


class Budget(NamedTuple):
    """What one run may spend. Either or both may be None."""

    time_limit: float | None
    max_evaluations: int | None


@cache
def warm_up() -> None:
    """Import the libraries and load the usual kernels, which is no part of any run."""
    for name in ("memetic", "ga"):
        run_heuristic(Instance.from_rankings([[1, 2, 3], [2, 3, 1]]), name, max_evaluations=30)


def find_reference(statement: Statement, time_limit: float) -> dict[str, Any]:
    instance, constraints, objective = statement
    options: dict[str, Any] = {"objective": objective, "stop": cancellation.get()}
    result = solve(instance, constraints, time_limit=time_limit, threads=1, **options)
    if result.status == "infeasible":
        return {"conflict": result.conflict}
    return {"reference": result.lower_bound, "proven": result.status == "optimal"}


def run_algorithm(
    statement: Statement, algorithm: Algorithm, seed: int, budget: Budget, target: float
) -> dict[str, Any]:
    """Make one run. A heuristic may stop at the `target`. What a run finds after its time does not count."""
    problem = Problem.of(*statement)
    limit = math.inf if budget.time_limit is None else budget.time_limit
    orders: list[np.ndarray] = []

    def keep(bucket_of: np.ndarray) -> None:
        orders.append(bucket_of.astype(np.uint16))

    facts: dict[str, Any] = {"machine": environment.machine(), "versions": environment.versions()}
    clock = Clock(budget.time_limit, cancellation.get())
    try:
        if isinstance(algorithm, ExactAlgorithm):
            search = Search(problem, seed, clock, on_improvement=keep)
            proof = algorithm.prove(search)
            seconds = clock.elapsed
            facts |= _proven_in_time(proof, seconds, limit) | {"solver": algorithm.solver_version}
        else:
            search = run_once(algorithm, problem, seed, clock, budget.max_evaluations, target, on_improvement=keep)
            seconds = clock.elapsed
    except InputError as error:
        return {"error": str(error), "trace": []} | facts
    if not orders:
        return {"error": "it found no order", "trace": []} | facts
    trace = _within_time(search.convergence, seconds, limit)
    return {
        "order": problem.order(orders[len(trace) - 1]).named_buckets,
        "seconds": seconds,
        "found_after": trace[-1].seconds,
        "trace": [list(point) for point in trace],
    } | facts


def _proven_in_time(proof: Proof, seconds: float, limit: float) -> dict[str, Any]:
    claims = _within_time(proof.claims, seconds, limit)
    last = claims[-1]
    return {
        "optimal": last.optimal,
        "proof_seconds": next((claim.seconds for claim in claims if claim.optimal), None),
        "lower_bound": last.lower_bound,
        "nodes": proof.nodes,
    }


def _within_time[Point: (Improvement, Claim)](trace: list[Point], seconds: float, limit: float) -> list[Point]:
    """Cut a trace at the time limit, but keep its first point. A run that ended within the allowance keeps all.

    The allowance is for ending. If it also counted for a run that goes on, that would get more time than the others.
    """
    if seconds <= limit + allowance_for(limit):
        return trace
    return [point for point in trace if point.seconds <= limit] or trace[:1]
