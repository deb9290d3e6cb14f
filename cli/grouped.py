"""`obop solve --by`: a consensus for each group of a file's rows."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from threading import Event

from ..hybrid.batch.results import Results, all_in_time
from ..hybrid.batch.stacks import naming
from ..hybrid.engine.settings import Settings
from ..hybrid.many import solve_stacks, stacks_of
from ..hybrid.results.result import Result
from ..hybrid.solve import solve
from ..problem.constraints import Constraints
from ..problem.instance import Instance
from ..problem.objective import objective_of
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.wording import flag_of
from .algorithms import heuristic_from, solver_options_from
from .inputs import constraint_maker, objective_from
from .terminal import say

_SECONDS_FOR_UNIQUENESS = 20  # for all groups together, as nobody has asked for it
_LEAST_SECONDS = 0.1  # for a group's own solve; an even share of the time may be too short for anything
_FOR_ONE_PROBLEM = {
    "start": "an order is for one group's items",
    "certificate": "a certificate proves one problem",
    "vipr": "a VIPR file proves one problem",
    "plot": "a plot shows one order; --report shows all",
    "solver_log": "a log is of one solve",
    "checkpoint": "a checkpoint is for one problem",
    "workers": "the workers share the proof of one problem",
    "scheduler": "the workers share the proof of one problem",
}
_BEYOND_A_BATCH = {
    **dict.fromkeys(("heuristic", "stability")),
    "program": [],
    "solver_option": [],
    **{"all_optima": False, "engine": "auto", "formulation": "auto", "solver": "highs", "no_warm_start": False},
}


def refuse_options(options: Namespace) -> None:
    for name, reason in _FOR_ONE_PROBLEM.items():
        if getattr(options, name) is not None:
            raise InputError(f"{flag_of(name)} does not go with --by: {reason}. --where NAME=VALUE solves one group")


def constraints_by_items(instances: dict[str, Instance], options: Namespace) -> dict[tuple[str, ...], Constraints]:
    """The constraints for each list of items that some group has."""
    all_names = tuple(dict.fromkeys(name for instance in instances.values() for name in instance.names))
    constraints_of = constraint_maker(options, next(iter(instances.values())), all_names)
    found: dict[tuple[str, ...], Constraints] = {}
    for label, instance in instances.items():
        if instance.names not in found:
            found[instance.names] = tuple(naming(label, constraints_of, instance))
    return found


def solve_groups(
    instances: dict[str, Instance], options: Namespace, status: Callable[[str], None]
) -> dict[str, Result]:
    """Find all orders in one batch. Then add to each what only a whole solve can, while the time lasts."""
    stop = Event()
    clock = Clock(options.time_limit, stop)
    needs_solves = any(getattr(options, name) != usual for name, usual in _BEYOND_A_BATCH.items())
    with clock.catching_interrupts():
        batch = _solve_batch(instances, options, clock, status)
        looking = clock.within(0 if needs_solves else _SECONDS_FOR_UNIQUENESS)
        answers, in_full = all_in_time(batch, looking, lambda done: status(f"checking {done} of {len(batch)} groups"))
        results = dict(zip(instances, answers, strict=True))
        if needs_solves:
            in_full = _solve_each(results, instances, options, clock, stop, status)
    if in_full < len(results):
        left = len(results) - in_full
        undone = "all that the flags ask for" if needs_solves else "a look for another order that is just as good"
        say(f"notice: {left:,} of the {len(results):,} groups had no time for {undone}")
    if clock.interrupted:
        last = next(reversed(results))
        results[last] = replace(results[last], interrupted=True)
    return results


def _solve_batch(
    instances: dict[str, Instance], options: Namespace, clock: Clock, status: Callable[[str], None]
) -> Results:
    constraints = constraints_by_items(instances, options)
    goal = objective_of(**objective_from(options))
    stacks = stacks_of(instances, lambda instance: constraints[instance.names], goal)
    settings = Settings.of(options.seed, options.threads)
    return solve_stacks(stacks, list(instances), settings, clock, lambda done, all: status(f"{done} of {all} groups"))


def _solve_each(
    results: dict[str, Result],
    instances: dict[str, Instance],
    options: Namespace,
    clock: Clock,
    stop: Event,
    status: Callable[[str], None],
) -> int:
    """Replace the batch's results by those of whole solves. Return how many groups got one."""
    keywords = {name: getattr(options, name) for name in (*_BEYOND_A_BATCH, "max_optima", "seed", "threads")}
    keywords |= objective_from(options)
    keywords["warm_start"] = not keywords.pop("no_warm_start")
    keywords["heuristic"] = heuristic_from(options)
    keywords["solver_options"] = solver_options_from(options)
    del keywords["program"], keywords["solver_option"]
    for done, (label, instance) in enumerate(instances.items()):
        if clock.expired:
            return done
        status(f"{done} of {len(instances)} groups")
        known = results[label]
        seconds = min(max(clock.remaining / (len(instances) - done), _LEAST_SECONDS), clock.remaining)
        start = known.order if keywords["warm_start"] and keywords["heuristic"] is None else None
        whole = solve(instance, known.constraints, **keywords, start=start, time_limit=seconds, stop=stop)
        is_weaker = known.status in ("optimal", "infeasible") and whole.status != known.status
        results[label] = known if is_weaker else whole
    return len(instances)
