"""Turn an outcome into a `Run`. Its value always comes from the order, never from the algorithm's word."""

import math
from dataclasses import replace
from typing import Any

from ...heuristics.search import Improvement
from ...problem.problem import Problem
from ...runtime.clock import allowance_for
from ...runtime.errors import InputError
from .references import Reference
from .runs import Run


def measured(
    labels: tuple[str, str, int | None],
    outcome: dict[str, Any],
    problem: Problem,
    reference: Reference,
    time_limit: float | None,
    tells_its_times: bool,
) -> Run:
    """Measure a run against its reference. `labels` are its instance, its algorithm and its seed."""
    shared: dict[str, Any] = dict(zip(("instance", "algorithm", "seed"), labels, strict=True))
    shared |= {"reference": reference.value, "proven": reference.proven, "best_known": reference.best_known}
    try:
        if "error" in outcome:
            raise InputError(outcome["error"])
        order = problem.feasible_order(outcome.get("order"))
    except InputError as error:
        return Run(**shared, objective=None, gap=None, hit=False, seconds=None, time_to_target=None, error=str(error))

    value = problem.costs.value(order.array())
    tolerance = problem.costs.grid.sameness
    trace = _trace_of(outcome, value)
    is_late = bool(trace) and time_limit is not None and trace[0].seconds > time_limit + allowance_for(time_limit)
    gap = gap_to(reference.value, value, tolerance)
    is_hit = gap == 0 and not is_late
    times_at_target = (point.seconds for point in trace if point.objective <= reference.value + tolerance)
    return Run(
        **shared,
        objective=value,
        order=str(order),
        gap=gap,
        hit=is_hit,
        seconds=outcome.get("seconds"),
        time_to_target=next(times_at_target, None) if is_hit else None,
        trace=trace,
        late=is_late,
        time_is_upper_limit=not tells_its_times,
    )


def with_its_proof(run: Run, outcome: dict[str, Any], time_limit: float) -> Run:
    """Add what the run of an exact algorithm has proven. Even one that crashed counts among those."""
    is_optimal = run.counts and outcome.get("optimal", False)
    return replace(
        run,
        optimal=is_optimal,
        proof_seconds=outcome["proof_seconds"] if is_optimal else time_limit,
        lower_bound=outcome.get("lower_bound"),
        nodes=outcome.get("nodes"),
    )


def gap_to(reference: float, objective: float, tolerance: float) -> float:
    if objective <= reference + tolerance:
        return 0.0
    return (objective - reference) / abs(reference) if reference else math.inf


def _trace_of(outcome: dict[str, Any], value: float) -> tuple[Improvement, ...]:
    """A submitted result, and a run in a log without traces, has only the point of its best order."""
    if "trace" in outcome:
        return tuple(Improvement(*point) for point in outcome["trace"])
    return () if outcome.get("found_after") is None else (Improvement(outcome["found_after"], 0, value),)
