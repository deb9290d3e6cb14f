"""Run algorithms × instances × seeds, and measure each run against the optimum."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import PurePath
from typing import Any

from ...exact.checker.document import fingerprint
from ...heuristics.catalogue import HEURISTICS
from ...problem.constraints import Constraints
from ...problem.instance import Instance
from ...problem.objective import objective_of
from ...problem.problem import Problem, flattened
from ...problem.rationals import ExactNumber
from ...problem.records import constraint_to_record
from ...runtime.clock import Clock, checked_seconds
from ...runtime.cluster import ClusterError
from ...runtime.errors import InfeasibleError, InputError, listing, whole_number
from ...runtime.executors import executor_for, outcomes
from ...runtime.files import AnyPath
from ...runtime.tasks import Task, is_reusable
from ..engine.algorithms import Algorithm, Heuristic
from ..engine.settings import available_cores
from . import tasks
from .best_known import best_known_values, instances_named, with_best_known
from .runs import Run, RunLog, Submitted
from .statistics import Study, gap_to

_START_UP = 60  # seconds that a worker may need to start and to compile


def compare(
    instances: Mapping[str, Instance] | Iterable[Instance],
    algorithms: Heuristic | Iterable[Heuristic] | Mapping[str, Heuristic] | None = None,
    *,
    seeds: int = 5,
    objective: str = "obop",
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    proof_time_limit: float = 60,
    run_timeout: float | None = None,
    submitted: Iterable[Submitted] = (),
    log: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    best_known: Mapping[str, float] | None = None,
    constraints: Constraints | Callable[[Instance], Constraints] = (),
) -> Study:
    """Compare heuristics against proven optima. On Ctrl-C, the runs so far are returned.

    Parameters
    ----------
    instances
        By name, or in a list, where their files name them.
    algorithms
        Heuristics as `run_heuristic` takes them, in a list or by label in a mapping. By default, all of ours.
    seeds
        Each algorithm runs with the seeds 0 to `seeds` − 1.
    objective, majority, smooth, confidence
        As in `solve`.
    time_limit, max_evaluations
        The budget of a run. With neither, each algorithm's default evaluations, which makes results repeatable.
    proof_time_limit
        For each instance's optimum. Where it does not suffice, gaps are to the lower bound.
    run_timeout
        A run is killed after so many seconds; by default three times its time limit and a minute, or ten minutes.
    submitted
        Results made elsewhere, which are checked and valued here.
    log
        A file that gets each run as it finishes. Runs that it already holds are not repeated.
    workers, scheduler
        The number of local processes, or the address of a Dask scheduler.
    progress
        Called with the runs done and the runs in all.
    best_known
        Objective values by instance, to measure against where no optimum is proven. Other names are ignored.
    constraints
        As in `solve`, or a function that gives them for an instance. An order that breaks them is a failed run.

    Returns
    -------
    Study
        All runs, failed ones too, with standings and tests.

    Raises
    ------
    InputError
        If an argument is not valid, two instances or algorithms share a name, the log is damaged, or no order meets the
        constraints.

    Examples
    --------
    >>> study = obop.compare([obop.read("examples/lunch.txt")], ["ils"], seeds=2, workers=1)
    >>> [(standing.algorithm, standing.runs, standing.hit_rate) for standing in study.standings]
    [('ils', 2, 1.0)]
    """
    goal = objective_of(objective, majority, smooth, confidence)
    problems = _problems(_named(instances), constraints, goal)
    chosen, seed_range = _algorithms(algorithms), range(whole_number(seeds, 1, "the number of seeds"))
    handed_in = [(_instance_named(result.instance, problems), result) for result in submitted]
    tabled = {} if best_known is None else best_known_values(best_known, problems)
    if max_evaluations is not None:
        whole_number(max_evaluations, 1, "the number of evaluations")
    proof_seconds = checked_seconds(proof_time_limit, "the time limit for proofs")
    usual_timeout = 600 if time_limit is None else 3 * checked_seconds(time_limit, "the time limit") + _START_UP
    timeout = checked_seconds(run_timeout or usual_timeout, "the timeout of a run")
    slots = available_cores() if workers is None else whole_number(workers, 1, "the number of workers")
    clock = Clock()
    digests = {name: _digest(problem) for name, problem in problems.items()}
    references = {
        name: Task(
            json.dumps([digests[name], "reference", proof_seconds]),
            tasks.find_reference,
            (problem.instance, problem.constraints, problem.objective or goal, proof_seconds),
            2 * proof_seconds + 2 * _START_UP,
        )
        for name, problem in problems.items()
    }
    planned: dict[tuple[str, str, int], Task] = {}
    with (
        clock.catching_interrupts(),
        closing(executor_for(slots, scheduler, tasks.warm_up, clock=clock)) as executor,
    ):
        book = RunLog(log)

        def is_logged(task: Task) -> bool:
            return task.key in book.outcomes and is_reusable(book.outcomes[task.key], task)

        def work(wanted: Iterable[Task]) -> None:
            missing = list({task.key: task for task in wanted if not is_logged(task)}.values())
            try:
                for done, (key, outcome) in enumerate(outcomes(executor, missing, clock), 1):
                    book.add(key, outcome)
                    if progress:
                        progress(done, len(missing))
            except ClusterError as error:
                if not any(map(is_logged, planned.values())):
                    raise
                warnings.warn(f"The study ended early: {error}.", stacklevel=1)
                clock.interrupt()

        work(references.values())
        known = {name: book.outcomes[task.key] for name, task in references.items() if task.key in book.outcomes}
        for name, outcome in known.items():
            if "conflict" in outcome:
                raise InfeasibleError(f"infeasible: no order meets {'; '.join(outcome['conflict'])}", name)
        known = {name: with_best_known(name, outcome, tabled, problems[name]) for name, outcome in known.items()}
        for label, algorithm in chosen.items():
            evaluations = max_evaluations or (algorithm.default_evaluations if time_limit is None else None)
            budget, identity = {"time_limit": time_limit, "max_evaluations": evaluations}, [label, algorithm.identity]
            for name, seed in ((name, seed) for name in known for seed in seed_range):
                options = budget | {
                    "objective": problems[name].objective or goal,
                    "constraints": problems[name].constraints,
                    "seed": seed,
                    "target": known[name].get("reference"),
                }
                own_target = [tabled[name]] if known[name].get("best_known") else []  # a run stops there
                key = json.dumps([digests[name], *identity, seed, time_limit, evaluations, *own_target])
                planned[name, label, seed] = Task(
                    key, tasks.run_algorithm, (problems[name].instance, algorithm, options), timeout
                )
        resumed = sum(map(is_logged, planned.values()))
        work(planned.values())
    finished: list[tuple[str, str, int | None, dict[str, Any]]]
    finished = [(*run, book.outcomes[task.key]) for run, task in planned.items() if task.key in book.outcomes]
    finished += [
        (
            name,
            result.algorithm,
            result.seed,
            {"order": result.order, "seconds": result.seconds, "found_after": result.seconds},
        )
        for name, result in handed_in
        if name in known
    ]
    return Study(
        tuple(_measured(problems[run[0]], known[run[0]], *run) for run in finished), clock.interrupted, resumed
    )


def _measured(
    problem: Problem, known: dict[str, Any], instance: str, algorithm: str, seed: int | None, outcome: dict[str, Any]
) -> Run:
    """The value always comes from the order, never from the algorithm's word."""
    reference, proven = known.get("reference", problem.costs.utopian_bound), known.get("proven", False)
    is_tabled = known.get("best_known", False)
    try:
        if "error" in outcome:
            raise InputError(outcome["error"])
        order = problem.feasible_order(outcome.get("order"))
    except InputError as error:
        return Run(
            instance, algorithm, seed, None, reference, proven, None, False, None, None, str(error), None, is_tabled
        )
    value = problem.costs.value(order.array())
    gap = gap_to(reference, value, problem.costs.grid.sameness)
    time = outcome.get("found_after") if gap == 0 else None
    return Run(
        instance,
        algorithm,
        seed,
        value,
        reference,
        proven,
        gap,
        gap == 0,
        outcome.get("seconds"),
        time,
        None,
        str(order),
        is_tabled,
    )


def _problems(instances: dict[str, Instance], constraints: Any, objective: Any) -> dict[str, Problem]:
    problems, common = {}, () if callable(constraints) else flattened(constraints)
    for name, instance in instances.items():
        try:
            problems[name] = Problem.of(instance, constraints(instance) if callable(constraints) else common, objective)
        except InputError as error:
            error.source = error.source or name
            raise
    return problems


def _digest(problem: Problem) -> str:
    """Without constraints it is the fingerprint, as in the logs of studies that had none."""
    records = json.dumps([constraint_to_record(constraint) for constraint in problem.constraints])
    return fingerprint(problem) + (f" {hashlib.sha256(records.encode()).hexdigest()}" if problem.constraints else "")


def _named(instances: Mapping[str, Instance] | Iterable[Instance]) -> dict[str, Instance]:
    if isinstance(instances, Mapping):
        return dict(instances)
    listed = [instances] if isinstance(instances, Instance) else list(instances)
    paths = [getattr(getattr(one, "origin", None), "source", "") or f"instance {n}" for n, one in enumerate(listed, 1)]
    for names in ([PurePath(path).name for path in paths], paths):
        if len(set(names)) == len(listed):
            return dict(zip(names, listed, strict=True))
    raise InputError(
        f"instances are given more than once: {listing({path for path in paths if paths.count(path) > 1})}"
    )


def _algorithms(given: Any) -> dict[str, Algorithm]:
    if isinstance(given, Mapping):
        return {str(label): Algorithm.of(algorithm) for label, algorithm in given.items()}
    listed = [
        Algorithm.of(one)
        for one in (HEURISTICS if given is None else [given] if isinstance(given, str) or callable(given) else given)
    ]
    if len(chosen := {algorithm.name: algorithm for algorithm in listed}) < len(listed):
        raise InputError(f"two algorithms have the same name, among {listing(algorithm.name for algorithm in listed)}")
    return chosen


def _instance_named(mention: str, problems: dict[str, Problem]) -> str:
    matches = instances_named(mention, problems)
    if len(matches) != 1:
        raise InputError(f"a submitted result is for {mention!r}, but the instances are {listing(problems)}")
    return matches[0]
