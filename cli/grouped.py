"""`obop solve --by`: a consensus for each group of a file's rows."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..hybrid.many import solve_many
from ..hybrid.results.result import Result
from ..hybrid.solve import solve
from ..problem.instance import Instance
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from .inputs import constraints_from

_FOR_ONE_PROBLEM = {
    "start": "an order is for one group's items",
    "certificate": "a certificate proves one problem",
    "plot": "a plot shows one order; --report shows all",
}
_BEYOND_A_BATCH = {
    **dict.fromkeys(("heuristic", "stability")),
    **{"all_optima": False, "engine": "auto", "formulation": "auto", "solver": "highs", "no_warm_start": False},
}


def refuse_options(options: Namespace) -> None:
    for name, reason in _FOR_ONE_PROBLEM.items():
        if getattr(options, name) is not None:
            raise InputError(f"--{name} does not go with --by: {reason}. --where NAME=VALUE solves one group")


def solve_groups(
    instances: dict[str, Instance], options: Namespace, status: Callable[[str], None]
) -> dict[str, Result]:
    """A batch finds all orders. What only a whole solve can add is then added to each, while the time lasts."""
    clock = Clock(options.time_limit)
    common: dict[str, Any] = {
        name: getattr(options, name) for name in ("objective", "majority", "smooth", "seed", "threads")
    }
    all_names = tuple(dict.fromkeys(name for instance in instances.values() for name in instance.names))
    batch = solve_many(
        instances,
        lambda instance: constraints_from(options, instance, all_names),
        **common,
        time_limit=options.time_limit,
        progress=lambda done, total: status(f"{done} of {total} groups"),
    )
    results = {label: replace(result, notices=batch.notices) for label, result in batch.items()}
    if batch.interrupted or all(getattr(options, name) == usual for name, usual in _BEYOND_A_BATCH.items()):
        return results
    common |= {name: getattr(options, name) for name in (*_BEYOND_A_BATCH, "max_optima")}
    common["warm_start"] = not common.pop("no_warm_start")
    for done, (label, instance) in enumerate(instances.items()):
        status(f"{done} of {len(instances)} groups")
        known, seconds = results[label], clock.remaining / (len(instances) - done)
        start = known.order if common["warm_start"] and options.heuristic is None else None
        whole = solve(instance, known.constraints, **common, start=start, time_limit=seconds)
        is_weaker = known.status in ("optimal", "infeasible") and whole.status != known.status
        results[label] = replace(known, interrupted=whole.interrupted) if is_weaker else whole
        if whole.interrupted:
            break
    return results
