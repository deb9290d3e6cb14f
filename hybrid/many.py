"""The entry point for many problems at once."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..problem.constraints import Constraint, Constraints
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.objective import Objective, objective_of
from ..problem.problem import flattened
from ..problem.rationals import ExactNumber
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.executors import Executor, executor_for
from ..runtime.memory import collector_paused
from .batch import chunks
from .batch.course import Course, StackState
from .batch.results import Results
from .batch.stacks import Arrayed, Stack, listed
from .engine.settings import Settings


def solve_many(
    instances: Iterable[Instance | PairCosts] | Mapping[str, Instance] | None = None,
    constraints: Constraints | Callable[[Instance], Constraints] = (),
    *,
    ranks: ArrayLike | None = None,
    matrices: ArrayLike | None = None,
    objective: str | PairCosts = "obop",
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | Callable[[int, int], None] | None = None,
) -> Results:
    """Solve many problems, and prove each optimum. Small ones take microseconds.

    Parameters
    ----------
    instances
        Of any sizes, in a list or by label, as `read` gives them with `by`.
    ranks
        In their place, `ranks[problem, voter, item]`: low is best, equal is tied, and NaN is not ranked.
    matrices
        Or pair order matrices, `matrices[problem, r, s]`. The items of an array are the numbers from 1.
    constraints
        For every problem, or a function that gives them for each problem's instance.
    objective, majority, smooth, confidence, seed, threads
        As in `solve`. Equal input gives equal output with any number of threads or workers.
    time_limit
        In seconds, for all. At the limit, or on Ctrl-C, the problems not yet reached get a rough order and a bound.
    workers, scheduler
        Use so many local processes, or the Dask cluster at this address, in place of threads.
    progress
        True for a progress bar, or a function that gets the number of problems settled and of all.

    Returns
    -------
    Results
        Arrays with an entry for each problem. It keeps a copy of the input, from which `[i]` makes a `Result`.

    Raises
    ------
    InputError
        If an argument is not valid. Where one problem is at fault, it names that problem's index or label.

    Examples
    --------
    >>> results = obop.solve_many(ranks=[[[1, 2, 3], [1, 3, 2]], [[3, 2, 1], [2, 3, 1]]])
    >>> results.ranks.tolist(), results.optimal.tolist()
    ([[1, 2, 2], [2, 2, 1]], [True, True])
    >>> results[0].order
    BucketOrder('1 | 2 3')
    """
    clock = Clock(time_limit)
    settings = Settings.of(seed, threads)
    with clock.catching_interrupts(), ExitStack() as exits:
        stacks = stacks_of(
            instances, constraints, objective_of(objective, majority, smooth, confidence), ranks, matrices
        )
        executor = None
        if workers is not None or scheduler is not None:
            executor = exits.enter_context(closing(executor_for(workers, scheduler, chunks.warm_up, clock=clock)))
        labels = list(map(str, instances)) if isinstance(instances, Mapping) else None
        return solve_stacks(stacks, labels, settings, clock, progress, executor)


def solve_stacks(
    stacks: list[tuple[Stack, np.ndarray]],
    labels: list[str] | None,
    settings: Settings,
    clock: Clock,
    progress: bool | Callable[[int, int], None] | None,
    executor: Executor | None = None,
) -> Results:
    """Solve the problems of `stacks_of` on the caller's clock."""
    with _counting(progress, sum(len(stack) for stack, _ in stacks)) as count_settled:
        course = Course([StackState(stack) for stack, _ in stacks], settings, clock, executor, count_settled)
        course.run()
        course.fill_in()
    return Results(course, [indices for _, indices in stacks], labels)


def stacks_of(
    instances: Any, constraints: Any, goal: Objective | PairCosts, ranks: Any = None, matrices: Any = None
) -> list[tuple[Stack, np.ndarray]]:
    """Check what `solve_many` was given, and sort it into stacks, each with its problems' indices."""
    if sum(given is not None for given in (instances, ranks, matrices)) != 1:
        raise InputError("give exactly one of instances, ranks and matrices")
    common = () if callable(constraints) else flattened(constraints)

    def constraints_of(instance: Instance) -> tuple[Constraint, ...]:
        return flattened(constraints(instance)) if callable(constraints) else common

    if instances is None:
        kind, data = ("ranks", ranks) if matrices is None else ("matrices", matrices)
        if (stack := Arrayed.of(data, kind, common, goal)) is None:
            return []
        if not callable(constraints):
            return [(stack, np.arange(len(stack)))]
        instances = map(stack.instance, range(len(stack)))
    if isinstance(instances, np.ndarray | str) or not isinstance(instances, Iterable):
        kind = type(instances).__name__
        raise InputError(f"expected a list of instances, not {kind}; give an array as ranks= or matrices=")
    labelled = instances.items() if isinstance(instances, Mapping) else enumerate(instances)
    with collector_paused():
        return listed(labelled, constraints_of, goal)


@contextmanager
def _counting(progress: bool | Callable[[int, int], None] | None, total: int) -> Iterator[Callable[[int], None]]:
    """Yield what any thread calls with the number of problems that it has just settled."""
    if progress is True:
        from tqdm.auto import tqdm

        with tqdm(total=total, unit=" problems") as bar, _counting(lambda n, _: bar.update(n - bar.n), total) as add:
            yield add
        return
    lock, done = threading.Lock(), 0

    def add_settled(count: int) -> None:
        nonlocal done
        with lock:
            done += count
            if progress:
                progress(done, total)

    yield add_settled
