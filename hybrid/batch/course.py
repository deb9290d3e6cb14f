"""The course of a batch: the kernels on all small problems, and then the engine on what is still open."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...exact.bounds import Bounds
from ...runtime.clock import Clock
from ...runtime.cluster import ClusterError
from ...runtime.executors import Executor, outcomes
from ...runtime.jit import CompilationCancelled, compiling_unless
from ...runtime.memory import available_bytes
from ...runtime.tasks import Task
from ...runtime.workers import Workers
from ..engine import pipeline
from ..engine.settings import Settings
from ..engine.stages import Selection
from . import chunks
from .chunks import Answers
from .stacks import MOST_ITEMS, Stack

_TIMES_THE_SHARE, _LEAST_SECONDS = 3, 0.25  # for a problem in the engine; most need far less than an even share
_SECONDS_PAST_THE_LIMIT = 0.5  # for fits, and for orders that meet the constraints
_OF_THE_REST = 0.8  # of the time left, for another process, whose answer must be back within the limit
_ITEMS_FOR_THREADS = 50  # with fewer, the engine spends its time in Python, where threads only hinder each other
_BYTES_PER_ENTRY = 300  # of the matrix, for each problem that is in the engine
_NO_ANSWER = (
    "The time ran out before the workers answered. Those of a cluster may be busy or still compiling; "
    "obop compile on their machines prepares them."
)


@dataclass
class StackState:
    """A stack, an order that meets its constraints if one is known, and what has been found for its problems.

    A problem `is_done` once it is settled, or the engine has given it all that it gets before the batch's time is up.
    """

    stack: Stack
    start: np.ndarray | None = None
    found: Answers = field(init=False)
    is_done: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.found = Answers.nothing(len(self.stack), self.stack.size)
        self.is_done = np.zeros(len(self.stack), bool)

    @property
    def is_open(self) -> np.ndarray:
        return (self.found.proofs == 0) & (self.found.lower_bound < math.inf)


Piece = tuple[StackState, int, int]  # and the first and the end of some of its problems


@dataclass
class Course:
    """Without an `executor`, the work goes to threads. Either way each problem gets the same steps and the same seed.

    Attributes
    ----------
    selection, most_seconds
        For each problem in the engine.
    """

    jobs: Sequence[StackState]
    settings: Settings
    clock: Clock
    executor: Executor | None = None
    progress: Callable[[int], None] = lambda _: None
    selection: Selection | None = None
    most_seconds: float = math.inf
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        largest = max((job.stack.size for job in self.jobs), default=1)
        self._workers = Workers(
            int(max(1, min(self.settings.threads, available_bytes() / _BYTES_PER_ENTRY / largest**2)))
        )
        self._engine_threads = self._workers.count if largest >= _ITEMS_FOR_THREADS else 1
        self._timed_out: list[Piece] = []
        self._has_answers = False  # from the executor

    def run(self) -> None:
        """Go on until all is settled or the clock expires. Problems that it has not reached then have nothing."""
        for job in self.jobs:
            if self.clock.expired:
                return
            self._find_start(job, self.clock.within(self.clock.remaining / 2))
        small = [job for job in self.jobs if job.stack.size <= MOST_ITEMS]
        self._do([piece for job in small for piece in _chunks_of(job, job.is_open)], self._in_kernels, True)
        if self.clock.expired:
            return
        pieces = [(job, at, at + 1) for job in self.jobs for at in np.flatnonzero(job.is_open).tolist()]
        while pieces and not self.clock.expired:
            self._timed_out = []
            self._do(pieces, self._in_engine, self._engine_threads > 1)
            pieces = self._timed_out if self.most_seconds == math.inf else []  # they get the time that is left over

    def fill_in(self) -> None:
        """Give the problems that have nothing a rough order and the utopian bound, after the clock has expired.

        A chunk of plain counts takes microseconds for each problem, and is always done. Fits, and the search for an
        order that meets a stack's constraints, share a short allowance.
        """
        allowance = Clock(_SECONDS_PAST_THE_LIMIT)

        def sketch(piece: Piece) -> None:
            job, first, end = piece
            if job.stack.is_fitted and allowance.expired:
                return
            outcome = chunks.solve_chunk(job.stack.part(first, end), job.start, 0, is_rough=True)
            lacking = np.isnan(job.found.objective[first:end]) & job.is_open[first:end]
            for own, rough in zip(job.found, outcome["found"], strict=True):
                own[first:end][lacking] = rough[lacking]

        for job in self.jobs:
            if not (np.isnan(job.found.objective) & job.is_open).any():
                continue
            if job.start is None and allowance.expired and job.stack.is_constrained:
                continue
            self._find_start(job, allowance)
            self._workers.map(sketch, _chunks_of(job, np.isnan(job.found.objective) & job.is_open))

    def _find_start(self, job: StackState, clock: Clock) -> None:
        """The constraints do not depend on the votes, so one order, or one conflict, serves a whole stack."""
        shape = job.stack.shape
        if job.start is None and not shape.constraints:
            job.start = np.zeros(shape.size, np.int64)
        elif job.start is None:
            trial = Bounds(shape.without_costs(), clock)
            pipeline.run(trial, Settings())
            job.start = trial.best
            if trial.lower == math.inf:
                job.found.lower_bound[:] = math.inf
                self.progress(len(job.stack))

    def _in_kernels(self, piece: Piece, _: int) -> tuple[Any, ...]:
        job, first, end = piece
        return chunks.solve_chunk, job.stack.part(first, end), job.start, self.settings.seed

    def _in_engine(self, piece: Piece, left: int) -> tuple[Any, ...]:
        (job, at, end), slots = piece, self.executor.slots if self.executor else self._engine_threads
        share = self.clock.remaining * _TIMES_THE_SHARE * slots / (left - 1 + _TIMES_THE_SHARE * slots)
        seconds = min(max(share, _LEAST_SECONDS), self.most_seconds)
        found = Answers(*(array[at:end].copy() for array in job.found))
        if not found.ranks.any() and job.start is not None:
            found.ranks[0] = job.start + 1
        call = chunks.solve_one, job.stack.problem(at), found, self.settings.seed, self.selection
        if self.executor:
            return *call, min(seconds, _OF_THE_REST * self.clock.remaining)
        return *call, self.clock.within(seconds), self._workers

    def _do(self, pieces: list[Piece], call_for: Callable[[Piece, int], tuple[Any, ...]], is_threaded: bool) -> None:
        """`call_for` gives a function and its arguments, when a piece's turn comes and so many are left."""

        def task(index: int) -> Task:
            function, *arguments = call_for(pieces[index], len(pieces) - index)
            return Task(str(index), function, tuple(arguments), math.inf)

        def do_here(index: int) -> None:
            if self.clock.expired:
                return
            try:
                with compiling_unless(lambda: self.clock.interrupted):
                    _, function, arguments, _ = task(index)
                    self._take(pieces[index], function(*arguments))
            except CompilationCancelled:
                return

        if self.executor is None:
            self._workers.map(do_here, range(len(pieces)), is_threaded)
            return
        answers = 0
        try:
            for key, outcome in outcomes(self.executor, map(task, range(len(pieces))), self.clock, self.notices):
                self._take(pieces[int(key)], outcome)
                self._has_answers = True
                answers += 1
        except ClusterError as error:
            if not self._has_answers:
                raise
            self.notices.append(f"The batch ended early: {error}.")
            self.clock.run_out()
            return
        if pieces and not answers and not self.clock.interrupted:
            self.notices.append(_NO_ANSWER)

    def _take(self, piece: Piece, outcome: dict[str, Any]) -> None:
        job, first, end = piece
        if "error" in outcome:
            self.notices.append(f"A worker failed: {outcome['error']}")
            return
        found: Answers = outcome["found"]
        job.found.update(first, found)
        self.notices += outcome.get("notices", [])
        settled = (found.proofs > 0) | (found.lower_bound == math.inf)
        job.is_done[first:end] = settled | ("timed_out" in outcome and not self.clock.expired)
        self.progress(int(settled.sum()))
        if outcome.get("timed_out") and not settled.any():
            self._timed_out.append(piece)


def _chunks_of(job: StackState, wanted: np.ndarray) -> list[Piece]:
    length, count = chunks.chunk_length(job.stack), len(job.stack)
    firsts = (first for first in range(0, count, length) if wanted[first : first + length].any())
    return [(job, first, min(first + length, count)) for first in firsts]
