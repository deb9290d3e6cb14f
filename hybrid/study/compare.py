"""Run algorithms × instances × seeds, and measure each run against the optimum."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import PurePath
from typing import Any

from ...heuristics.catalogue import CATALOGUE
from ...problem.constraints import Constraints
from ...problem.costs import PairCosts
from ...problem.instance import Instance
from ...problem.objective import objective_of
from ...problem.problem import Problem, flattened
from ...problem.rationals import ExactNumber
from ...runtime.clock import Clock, checked_seconds
from ...runtime.errors import InputError, listing, whole_number
from ...runtime.executors import executor_for
from ...runtime.files import AnyPath
from ..algorithms.algorithm import Algorithm
from ..algorithms.choice import Heuristic
from ..engine.settings import available_cores
from . import tasks
from .bench import START_UP, Bench, Plan
from .bundle import Bundle
from .exact_algorithms import algorithm_in_a_study
from .references import best_known_values, instances_named
from .runs import RunLog, Submitted
from .statistics import Study

_TIMEOUT_WITHOUT_LIMIT = 600  # seconds
_TIMES_THE_LIMIT = 3  # after which a run is killed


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
    bundle: AnyPath | None = None,
) -> Study:
    """Compare algorithms against proven optima. On Ctrl-C, the runs so far are returned.

    Parameters
    ----------
    instances
        By name, as `suite` gives them, or in a list, where their files name them.
    algorithms
        Heuristics as `run_heuristic` takes them, in a list or by label in a mapping. By default, all of ours.
        `"solve"` and `"mip(formulation=linear, start=lia, solver=scip)"` also give a bound, and have 60 s by default.
    seeds
        Each algorithm runs with the seeds 0 to `seeds` − 1.
    objective, majority, smooth, confidence
        As in `solve`.
    time_limit, max_evaluations
        The budget of a run. With neither, each algorithm's default evaluations, which makes results repeatable.
        Orders that come after the time limit do not count.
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
    bundle
        A folder for a referee, with the exact costs, the proofs, every run's order, and a script to check them.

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
    problems = _problems(by_name(instances), constraints, objective_of(objective, majority, smooth, confidence))
    evaluations = None if max_evaluations is None else whole_number(max_evaluations, 1, "the number of evaluations")
    usual_timeout: float = _TIMEOUT_WITHOUT_LIMIT
    if time_limit is not None:
        usual_timeout = _TIMES_THE_LIMIT * checked_seconds(time_limit, "the time limit") + START_UP
    plan = Plan(
        problems=problems,
        algorithms=_algorithms(algorithms),
        seeds=whole_number(seeds, 1, "the number of seeds"),
        budget=tasks.Budget(time_limit, evaluations),
        proof_seconds=checked_seconds(proof_time_limit, "the time limit for proofs"),
        run_timeout=checked_seconds(run_timeout or usual_timeout, "the timeout of a run"),
        best_known={} if best_known is None else best_known_values(best_known, problems),
        submitted=[result._replace(instance=_instance_named(result.instance, problems)) for result in submitted],
    )
    slots = available_cores() if workers is None else whole_number(workers, 1, "the number of workers")
    for_referees = None if bundle is None else Bundle(bundle)
    clock = Clock()
    with clock.catching_interrupts(), closing(executor_for(slots, scheduler, tasks.warm_up, clock=clock)) as executor:
        return Bench(plan, RunLog(log), executor, clock, progress, for_referees).study()


def _problems(instances: dict[str, Instance], constraints: Any, objective: Any) -> dict[str, Problem]:
    common = () if callable(constraints) else flattened(constraints)
    problems = {}
    for name, instance in instances.items():
        try:
            problems[name] = Problem.of(instance, constraints(instance) if callable(constraints) else common, objective)
        except InputError as error:
            error.source = error.source or name
            raise
    return problems


def by_name(instances: Mapping[str, Instance] | Iterable[Instance]) -> dict[str, Instance]:
    """Name each instance after its file, with the folder where that is needed to tell them apart."""
    if isinstance(instances, Mapping):
        return dict(instances)
    listed: list[Any] = [instances] if isinstance(instances, Instance | PairCosts) else list(instances)
    paths = [getattr(getattr(one, "origin", None), "source", "") or f"instance {n}" for n, one in enumerate(listed, 1)]
    for names in ([PurePath(path).name for path in paths], paths):
        if len(set(names)) == len(listed):
            return dict(zip(names, listed, strict=True))
    raise InputError(
        f"instances are given more than once: {listing({path for path in paths if paths.count(path) > 1})}"
    )


def _algorithms(given: Any) -> dict[str, Algorithm]:
    if isinstance(given, Mapping):
        return {str(label): algorithm_in_a_study(algorithm) for label, algorithm in given.items()}
    if given is None:
        given = list(CATALOGUE)
    elif isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    listed = [algorithm_in_a_study(one) for one in given]
    chosen = {algorithm.name: algorithm for algorithm in listed}
    if len(chosen) < len(listed):
        raise InputError(f"two algorithms have the same name, among {listing(algorithm.name for algorithm in listed)}")
    return chosen


def _instance_named(mention: str, problems: dict[str, Problem]) -> str:
    matches = instances_named(mention, problems)
    if len(matches) != 1:
        raise InputError(f"a submitted result is for {mention!r}, but the instances are {listing(problems)}")
    return matches[0]
