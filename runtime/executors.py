"""Run tasks in local processes or on a Dask cluster. A task that kills or blocks its process only fails itself."""

import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any, Protocol

from .clock import Clock
from .cluster import DaskCluster
from .errors import whole_number
from .processes import LocalProcesses
from .tasks import Task, crashed, timed_out

_POLL = 0.003  # seconds between two looks at the running tasks


class Executor(Protocol):
    """Runs tasks outside this process."""

    @property
    def slots(self) -> int:
        """The number of places, in each of which one task runs at a time."""

    def submit(self, slot: int, task: Task) -> Any:
        """Queue a task and return its future."""

    def overdue(self, slot: int) -> bool:
        """Return whether the slot's task has passed its timeout, and should be given up."""

    def abandon(self, slot: int, future: Any) -> None:
        """Give up on a task, and make the slot usable again."""

    def seconds_preparing(self) -> float:
        """Return how long workers are known to have been starting or compiling, which no time limit counts."""

    def news(self) -> list[str]:
        """Return what the user has not yet been told about the workers, or raise ClusterError if they are lost."""

    def close(self) -> None:
        """Release all processes and connections."""


def executor_for(
    workers: int | None,
    scheduler: str | None,
    warm_up: Callable[[], None],
    values: Mapping[str, Any] | None = None,
    clock: Clock | None = None,
) -> Executor:
    """Connect to the Dask scheduler at this address if one is given, or else prepare so many local processes.

    Each worker finds the `values` in `shared`. The wait for a cluster's first worker ends with the `clock`.
    """
    if scheduler:
        return DaskCluster(scheduler, warm_up, values or {}, clock or Clock())
    return LocalProcesses(whole_number(workers or 0, 1, "the number of workers"), warm_up, values or {})


def outcomes(
    executor: Executor, tasks: Iterable[Task], clock: Clock, notices: list[str] | None = None
) -> Generator[tuple[str, dict[str, Any]]]:
    """Run the tasks, and yield each one's key and outcome as it finishes, until the clock expires.

    A task is taken from `tasks` only when a slot is free. Those that are still running at the end are abandoned.
    Trouble with a worker gives a warning at once, as the user may want to act, and is also added to the `notices`.

    Raises
    ------
    ClusterError
        If a Dask cluster cannot be used, or no longer.
    """
    running: dict[int, tuple[Task, Any]] = {}
    try:
        yield from _outcomes(executor, iter(tasks), running, clock, [] if notices is None else notices)
    finally:
        for slot, (_, future) in running.items():
            executor.abandon(slot, future)


def _outcomes(
    executor: Executor, waiting: Iterator[Task], running: dict[int, tuple[Task, Any]], clock: Clock, notices: list[str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Keep the slots filled and yield the outcomes. `running` always holds each busy slot's task and future."""
    left_out = executor.seconds_preparing()
    while not clock.expired:
        for slot in range(executor.slots):
            if slot in running:
                continue
            task = next(waiting, None)
            if task is not None:
                running[slot] = (task, executor.submit(slot, task))
        if not running:
            return

        time.sleep(_POLL)
        for notice in executor.news():
            notices.append(notice)
            warnings.warn(notice, stacklevel=1)
        preparing = executor.seconds_preparing()
        clock.leave_out(preparing - left_out)
        left_out = preparing

        for slot, (task, future) in list(running.items()):
            if not future.done() and not executor.overdue(slot):
                continue
            del running[slot]
            try:
                outcome = future.result() if future.done() else timed_out(task)
            except Exception as error:
                outcome = crashed(error)
            if "timeout" in outcome or "crashed" in outcome:
                executor.abandon(slot, future)
                if clock.interrupted:
                    return
            yield task.key, outcome
