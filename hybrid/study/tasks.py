"""What a worker does for a study. Outcomes are plain JSON values."""

from functools import cache
from typing import Any

from ...problem.instance import Instance
from ...runtime.errors import InputError
from ..engine.algorithms import Algorithm, run_heuristic
from ..solve import solve


@cache
def warm_up() -> None:
    """Import the libraries and load the usual kernels, which is no part of any run."""
    run_heuristic(Instance.from_rankings([[1, 2, 3], [2, 3, 1]]), "memetic", max_evaluations=30)


def find_reference(instance: Instance, constraints: Any, objective: Any, time_limit: float) -> dict[str, Any]:
    result = solve(instance, constraints, objective=objective, time_limit=time_limit, threads=1)
    if result.status == "infeasible":
        return {"conflict": result.conflict}
    return {"reference": result.lower_bound, "proven": result.status == "optimal"}


def run_algorithm(instance: Instance, algorithm: Algorithm, options: dict[str, Any]) -> dict[str, Any]:
    try:
        run = run_heuristic(instance, algorithm, **options)
    except InputError as error:
        return {"error": str(error)}
    if run.order is None:
        return {"error": "it found no order"}
    return {"order": run.order.named_buckets, "seconds": run.seconds, "found_after": run.convergence[-1].seconds}
