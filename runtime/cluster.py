"""Run tasks on an existing Dask cluster, so that no part of it can hold up the caller.

Any call to Dask may wait for ever, on a worker or a scheduler that has fallen silent. So all of them are made on a
thread of their own, and the caller only looks at what that has found. The thread watches the workers, gives each task
to one that is fit for it, and gives it to a second one if the first falls silent, pauses or leaves.
"""

import asyncio
import logging
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any

from .clock import Clock
from .errors import InputError
from .tasks import Task
from .wording import option_name

# All times are in seconds.
_POLL = 0.005  # between two looks for a free worker
_BETWEEN_CHECKS = 0.25  # between two looks at the workers' health, in a small cluster
_SECONDS_TO_CONNECT = 10  # for a scheduler to answer at first
_SECONDS_TO_ANSWER = 30  # for it to answer later, when it may be busy
_SECONDS_TO_FIRST_WORKER = 30  # for a cluster to have a worker, or one that is not paused
_SECONDS_OF_SILENCE = 5.0  # after which a worker gets no more tasks, in a small cluster
_SECONDS_TO_CLOSE = 2.0
_SMALL_CLUSTER = 100  # workers; Dask's own signs of life become rarer with more
_MOST_LOSSES = 3  # workers that may leave with one task, before that counts as their cause

_THREAD = "obop-dask"
_HOW_TO_GET_DASK = 'in the checkout, run pip install ".[dask]"'
# Why a worker gets no tasks.
_OTHER_BUILD = "lacks this build of obop; install the same one on every machine"
_PAUSED = "is paused by Dask for lack of memory; start it with a higher --memory-limit"
_SILENT = "has fallen silent"


class ClusterError(InputError):
    """A Dask cluster cannot be used, or no longer."""


class WorkerLostError(Exception):
    """Every worker that was given a task has died or left."""


def require_dask() -> None:
    """Raise InputError unless Dask is installed."""
    if find_spec("distributed") is None:
        raise InputError(f"{option_name('scheduler')} needs Dask: {_HOW_TO_GET_DASK}")


@dataclass(eq=False)
class _Worker:
    """What is known of one of the cluster's workers.

    Attributes
    ----------
    last_seen, heard_at
        The scheduler's time of its last sign of life, and our own time when that last changed.
    has_our_build
        None until it has answered that question.
    parcel
        The Dask future that keeps the shared values on it.
    busy
        How many of our tasks it has.
    """

    address: str
    threads: int
    status: str = "running"
    last_seen: float | None = None
    heard_at: float = field(default_factory=time.monotonic)
    is_silent: bool = False
    has_left: bool = False
    has_our_build: bool | None = None
    parcel: Any = None
    busy: int = 0

    @property
    def trouble(self) -> str | None:
        """Why it is passed over, if the user should know."""
        if self.has_our_build is False:
            return _OTHER_BUILD
        if self.is_silent:
            return _SILENT
        return _PAUSED if self.status == "paused" else None

    @property
    def is_fit(self) -> bool:
        return bool(self.has_our_build) and self.status == "running" and not (self.is_silent or self.has_left)


@dataclass
class _Attempt:
    """One try at a task, with the worker that has it, once one is free."""

    worker: _Worker | None = None


class DaskCluster:
    """An `Executor` on an existing Dask cluster, whose workers have obop installed. Each of their threads is a slot.

    The workers time their own tasks, as only they see them start. So no task is ever overdue here.
    """

    def __init__(self, address: str, warm_up: Callable[[], None], values: Mapping[str, Any], clock: Clock) -> None:
        require_dask()
        import cloudpickle

        _keep_out_of_the_log()
        self._address = address
        self._warm_up = warm_up
        self._values = cloudpickle.dumps(dict(values))
        self._client: Any = None
        self._workers: dict[str, _Worker] = {}
        self._failure: str | None = None
        self._news: deque[str] = deque()
        self._told: set[str] = set()
        self._hopeful_at = time.monotonic()  # when there last was a worker that might do a task
        self._has_had_workers = False
        self._turn = asyncio.Lock()  # of the tasks that wait for a worker, so that the oldest gets the next
        self._loop = asyncio.new_event_loop()
        self._serving = self._loop.create_task(self._serve())
        self._thread = threading.Thread(target=self._run_loop, name=_THREAD, daemon=True)
        self._thread.start()
        while not (self._fit_threads or self._failure or self._news or clock.expired):
            time.sleep(_POLL)

    # What the caller's thread uses. None of it waits for the cluster.

    @property
    def slots(self) -> int:
        """The threads of the workers that are fit. Without any, one task waits for the next worker."""
        return max(self._fit_threads, 1)

    def submit(self, slot: int, task: Task) -> Future[dict[str, Any]]:
        """Queue a task and return its future."""
        return asyncio.run_coroutine_threadsafe(self._run(task), self._loop)

    def overdue(self, slot: int) -> bool:
        return False

    def abandon(self, slot: int, future: Any) -> None:
        future.cancel()

    def seconds_preparing(self) -> float:
        return 0.0

    def news(self) -> list[str]:
        """Return what the user has not yet been told about the workers, or raise ClusterError if all is over."""
        if self._failure is not None:
            raise ClusterError(self._failure)
        return [self._news.popleft() for _ in range(len(self._news))]

    def close(self) -> None:
        """Disconnect, upon which the scheduler drops our tasks and values. If it is silent, that is left to it."""
        with suppress(RuntimeError):  # the loop has ended already
            self._loop.call_soon_threadsafe(self._serving.cancel)
        self._thread.join(_SECONDS_TO_CLOSE)

    @property
    def _fit_threads(self) -> int:
        return sum(worker.threads for worker in list(self._workers.values()) if worker.is_fit)

    # The thread that talks to Dask.

    def _run_loop(self) -> None:
        """Serve until `close`, and then end whatever is left on the loop."""
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(asyncio.wait([self._serving]))

    async def _serve(self) -> None:
        try:
            await self._watch()
        except ClusterError as error:
            self._failure = error.cause
        except Exception as error:
            if self._has_had_workers:
                self._failure = f"the Dask scheduler at {self._address} has gone away"
            else:
                self._failure = self._refusal(str(error) or "it does not answer")
        finally:
            if self._failure is not None:
                with suppress(asyncio.CancelledError):
                    await asyncio.Event().wait()  # the caller may still submit, until it has seen the failure
            if self._client is not None:
                with suppress(Exception):
                    await asyncio.wait_for(self._client.close(), _SECONDS_TO_CLOSE)

    async def _watch(self) -> None:
        """Connect, and keep the workers' states up to date for as long as the scheduler answers."""
        from distributed import Client

        self._client = Client(self._address, timeout=_SECONDS_TO_CONNECT, set_as_default=False, asynchronous=True)
        await asyncio.wait_for(self._client, _SECONDS_TO_CONNECT + 1)
        greetings = set()  # the loop itself keeps no task alive
        while self._client.status == "running":
            cluster = await asyncio.wait_for(self._client.scheduler.identity(), _SECONDS_TO_ANSWER)
            slowness = max(len(cluster["workers"]) / _SMALL_CLUSTER, 1)
            for address, facts in cluster["workers"].items():
                if address not in self._workers:
                    self._workers[address] = _Worker(address, facts["nthreads"])
                    greetings.add(asyncio.create_task(self._greet(self._workers[address])))
                self._update(self._workers[address], facts, slowness * _SECONDS_OF_SILENCE)
            for address in self._workers.keys() - cluster["workers"].keys():
                self._workers.pop(address).has_left = True
            self._take_stock()
            await asyncio.sleep(slowness * _BETWEEN_CHECKS)
        raise ConnectionError("it has closed the connection")

    def _update(self, worker: _Worker, facts: dict[str, Any], most_silence: float) -> None:
        """Take in what the scheduler says of a worker."""
        now = time.monotonic()
        if facts["last_seen"] != worker.last_seen:
            worker.last_seen = facts["last_seen"]
            worker.heard_at = now
        worker.is_silent = now - worker.heard_at > most_silence
        worker.status = facts.get("status", "running")
        if worker.trouble is not None:
            self._tell(f"The Dask worker at {worker.address} is passed over, as it {worker.trouble}.")

    def _take_stock(self) -> None:
        """Raise ClusterError if no worker can be hoped for. Those that leave or fall silent may well come back."""
        troubles = {worker.trouble for worker in self._workers.values()}
        if troubles == {_OTHER_BUILD}:
            raise ClusterError(self._refusal(f"every worker {_OTHER_BUILD}"))
        now = time.monotonic()
        if not troubles <= {_PAUSED, _OTHER_BUILD}:
            self._has_had_workers = True
            self._hopeful_at = now
        elif not troubles and self._has_had_workers:
            if now - self._hopeful_at > _SECONDS_OF_SILENCE:
                self._tell("The Dask cluster has no worker left, so the work waits for the next.")
        elif now - self._hopeful_at > _SECONDS_TO_FIRST_WORKER:
            absent = f"no worker has joined it within {_SECONDS_TO_FIRST_WORKER} s"
            raise ClusterError(self._refusal(f"every worker {_PAUSED}" if troubles else absent))

    def _tell(self, notice: str) -> None:
        if notice not in self._told:
            self._told.add(notice)
            self._news.append(notice)

    def _refusal(self, cause: str) -> str:
        return f"cannot use the Dask scheduler at {self._address}: {cause}"

    async def _greet(self, worker: _Worker) -> None:
        """Ask a worker for its build. Another one could compute wrong bounds from our values, without any error."""
        from .cluster_worker import build

        try:
            worker.has_our_build = await self._call(worker, build) == build()
        except ImportError, AttributeError:
            worker.has_our_build = False

    async def _run(self, task: Task) -> dict[str, Any]:
        """Return the first outcome of any attempt. A silent worker's attempt goes on, as it may only be busy."""
        attempts: dict[asyncio.Task[dict[str, Any]], _Attempt] = {}
        try:
            while True:
                workers = [attempt.worker for attempt in attempts.values()]
                if sum(worker is not None and worker.has_left for worker in workers) >= _MOST_LOSSES:
                    raise WorkerLostError(f"{_MOST_LOSSES} workers in turn died or left while they ran it")
                if all(worker is not None and not worker.is_fit for worker in workers):
                    attempt = _Attempt()
                    attempts[asyncio.create_task(self._attempt(task, attempt))] = attempt
                done, _ = await asyncio.wait(attempts, timeout=_BETWEEN_CHECKS, return_when=asyncio.FIRST_COMPLETED)
                if done and self._client.status != "running":
                    await asyncio.Event().wait()  # the task is not at fault, and `news` will say what is
                if done:
                    return done.pop().result()
        finally:
            for running in attempts:
                running.cancel()

    async def _attempt(self, task: Task, attempt: _Attempt) -> dict[str, Any]:
        from .cluster_worker import Parcel, run_in_time

        async with self._turn:
            while (worker := self._free_worker()) is None:
                await asyncio.sleep(_POLL)
        attempt.worker = worker
        worker.busy += 1
        try:
            if worker.parcel is None:
                worker.parcel = self._call(worker, partial(Parcel, self._values))
            return dict(await self._call(worker, partial(run_in_time, task, self._warm_up), worker.parcel))
        finally:
            worker.busy -= 1

    def _free_worker(self) -> _Worker | None:
        free = (worker for worker in self._workers.values() if worker.is_fit and worker.busy < worker.threads)
        return min(free, key=lambda worker: worker.busy, default=None)

    def _call(self, worker: _Worker, function: Callable[..., Any], *arguments: Any) -> Any:
        """Have one worker call a function, and return the Dask future. The call is cancelled once that is dropped.

        The function travels as bytes, so that the scheduler needs neither obop nor the user's modules.
        """
        import cloudpickle
        import dask

        def obop_task(content: bytes, *given: Any) -> Any:
            return pickle.loads(content)(*given)

        # Dask warns of a large task, as its data could often be sent once instead. Ours differs each time.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": sys.maxsize}):
            content = cloudpickle.dumps(function)
            return self._client.submit(obop_task, content, *arguments, workers=[worker.address], pure=False)


def _keep_out_of_the_log() -> None:
    """Drop what Dask logs on our thread. It is tracebacks of lost connections, which we report in a sentence."""
    import distributed  # noqa: F401  (it sets up its handlers)

    loggers = [logging.getLogger(name) for name in ("asyncio", "tornado.application")]
    for target in (*loggers, *logging.getLogger("distributed").handlers):
        target.addFilter(_is_from_elsewhere)


def _is_from_elsewhere(record: logging.LogRecord) -> bool:
    return record.threadName != _THREAD
