"""Spread the branching of one proof over local processes or a Dask cluster.

This process keeps the tree. Each free worker gets some of its lowest leaves and the best order, and sends back what has
grown from them. Work is counted in seconds of a reference machine.
"""

import itertools
import math
import secrets
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

from ...exact.dual.lending import Lender, Loan
from ...exact.dual.proof import DualProof
from ...runtime.cluster import require_dask
from ...runtime.errors import InputError, whole_number
from ...runtime.executors import Executor, executor_for, outcomes
from ...runtime.jit import always_compile
from ...runtime.tasks import Task
from ...runtime.wording import option_name
from ..engine.schedule import StageTask
from . import tasks

_WORK_BEFORE_WORKERS = 1.0  # of the proof in this process, with its root; an easy problem ends within it
_WORK_OF_A_SPLIT = 1e-9  # any work above 0 lets each part choose its first split, which only this process can
_WORK_OF_A_LOAN = 0.5  # a shorter task spends more on travel, and a longer one hears of better orders later
_WORK_OF_A_SEARCH = 0.2  # for the memetic algorithm on a worker that has no leaf, as one may come soon
_FAILURES_PER_SLOT = 3  # tasks that may fail in a row, before the workers are given up


class Cluster(NamedTuple):
    """The workers that a user asks for: those of the Dask `scheduler`, or else so many local processes."""

    workers: int | None
    scheduler: str | None

    @classmethod
    def of(cls, workers: int | None, scheduler: str | None) -> Cluster | None:
        """Check a user's options. Nothing is started or contacted yet."""
        if workers is not None:
            whole_number(workers, 1, "the number of workers")
        if scheduler is not None:
            if not (isinstance(scheduler, str) and scheduler):
                raise InputError(f"{option_name('scheduler')} must be an address, such as tcp://127.0.0.1:8786")
            require_dask()
        return None if workers is None and scheduler is None else cls(workers, scheduler)


class Spread:
    """Branches for one proof: here at first, and then on the cluster. Its tasks go on running between its turns."""

    def __init__(self, cluster: Cluster, seed: int) -> None:
        self.cluster = cluster
        self._seed = seed
        self._needs_workers = False
        self._exits = ExitStack()
        self._steps: Iterator[float] | None = None
        self._loans: dict[str, Loan] = {}  # by their tasks' keys

    def branch(self, proof: DualProof, most_work: float, idle_share: float) -> Iterator[StageTask]:
        """Yield the tasks of branching for so much more work."""
        work_before = proof.work
        if not self._needs_workers:
            work = min(most_work, max(_WORK_BEFORE_WORKERS - work_before, _WORK_OF_A_SPLIT))
            yield StageTask("branching", proof.branch(proof.bounds.clock, most_work=work), idle_share)
            self._needs_workers = proof.work >= _WORK_BEFORE_WORKERS
        if self._needs_workers:
            # Nothing runs beside it, as this process must be ready for the workers.
            yield StageTask("branching", self._branch_on_workers(proof, work_before + most_work), idle_share=0.0)

    def close(self) -> None:
        """End all tasks, and release the workers."""
        self._exits.close()

    def _branch_on_workers(self, proof: DualProof, end: float) -> Iterator[float]:
        self._steps = self._steps or self._exits.enter_context(closing(self._all_steps(proof)))
        while proof.can_branch and proof.work < end:
            if (work := next(self._steps, None)) is None:
                return
            yield work

    def _all_steps(self, proof: DualProof) -> Generator[float]:
        """Start the workers, and yield the work of each task that comes back. If they fail, end the solve."""
        bounds = proof.bounds
        assert bounds.best is not None
        lender = Lender(proof)
        key = secrets.token_hex(8)
        values = {key: tasks.Workshop(bounds.problem, lender.roots(), bounds.best)}
        try:
            with (
                closing(executor_for(*self.cluster, always_compile, values, bounds.clock)) as executor,
                closing(
                    outcomes(executor, self._tasks(key, lender, executor), bounds.clock, bounds.notices)
                ) as finished,
            ):
                failures = 0
                for task_key, outcome in finished:
                    failures = failures + 1 if "error" in outcome else 0
                    work = self._take_in(lender, task_key, outcome)
                    if failures > _FAILURES_PER_SLOT * executor.slots:
                        raise InputError(f"the workers' tasks keep failing, with {outcome['error']}")
                    yield work
        except InputError as error:
            bounds.notices.append(f"The solve ended early: {error}.")
            bounds.clock.run_out()

    def _tasks(self, key: str, lender: Lender, executor: Executor) -> Iterator[Task]:
        """Make each task when a worker is free for it: a loan, or a search if no leaf is open."""
        proof = lender.proof
        for number in itertools.count():
            name = str(number)
            best = proof.bounds.best
            loan = lender.lend(_WORK_OF_A_LOAN, executor.slots)
            if loan is None:
                yield Task(name, tasks.search_orders, (key, best, self._seed + 1 + number, _WORK_OF_A_SEARCH), math.inf)
            else:
                self._loans[name] = loan
                yield Task(name, tasks.grow_subtrees, (key, loan, best, proof.allows_polish()), math.inf)

    def _take_in(self, lender: Lender, task_key: str, outcome: dict[str, Any]) -> float:
        """Enter a task's outcome into the proof, and return the work that it did on the bound."""
        proof = lender.proof
        loan = self._loans.pop(task_key, None)
        if "error" in outcome:
            if loan is not None:
                lender.write_off(loan)
            return 0.0
        proof.bounds.offer(outcome["best"])
        if loan is not None:
            lender.take_back(loan, outcome["growth"])
        proof.synchronise()
        return 0.0 if loan is None else float(outcome["growth"].work)
