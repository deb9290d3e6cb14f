"""Run tasks in local processes or on a Dask cluster. A task that kills or blocks its process only fails itself."""

import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple, Protocol

import psutil

from .clock import Clock
from .errors import InputError, whole_number
from .jit import compile_seconds

_POLL = 0.003  # seconds between two looks at the running tasks
_WORKER_POLL = 0.05  # seconds between a worker's looks at its parent or its scheduler
_SECONDS_TO_STOP = 1.0  # for a cancelled task to end by itself
_TIMED_OUT = "TimeoutError: no result within"

# Set when nobody waits for the running task any more. A task gives it to its clock.
cancellation: ContextVar[threading.Event | None] = ContextVar("cancellation", default=None)


class Task(NamedTuple):
    key: str
    function: Callable[..., dict[str, Any]]
    arguments: tuple[Any, ...]
    timeout: float


class Executor(Protocol):
    """Has `slots` places, in each of which one task runs at a time. A task's timeout counts from when it starts."""

    slots: int

    def submit(self, slot: int, task: Task) -> Any:
        """Queue a task and return its future."""

    def overdue(self, slot: int) -> bool:
        """Whether the slot's task should be given up."""

    def abandon(self, slot: int, future: Any) -> None:
        """Give up on a task, and make the slot usable again."""

    def seconds_preparing(self) -> float:
        """How long workers are known to have been starting or compiling so far, which no time limit counts."""

    def close(self) -> None:
        """Release everything."""


class _Process:
    """One worker process. It runs `warm_up` first, and reports how long it has been compiling since."""

    def __init__(self, warm_up: Callable[[], None]) -> None:
        from loky import ProcessPoolExecutor

        self._reports, self._reporter = Pipe(duplex=False)
        self._born = time.monotonic()
        self._seconds_starting = 0.0
        self._seconds_compiling = 0.0
        self.pool = ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=(os.getpid(), self._reporter))
        self.ready = self.pool.submit(warm_up)

    def seconds_preparing(self) -> float:
        if not self.ready.done():
            self._seconds_starting = time.monotonic() - self._born
        while self._reports.poll():
            self._seconds_compiling = self._reports.recv()
        return self._seconds_starting + self._seconds_compiling

    def kill(self) -> None:
        self.pool.shutdown(kill_workers=True)
        self._reports.close()
        self._reporter.close()


class LocalProcesses:
    """One process for each slot, replaced when it dies. A new one runs `warm_up` before any time counts."""

    def __init__(self, slots: int, warm_up: Callable[[], None]) -> None:
        self.slots = slots
        self._warm_up = warm_up
        self._processes: dict[int, _Process] = {}
        self._timeouts: dict[int, float] = {}
        self._started: dict[int, float] = {}
        self._longest_preparation = 0.0

    def submit(self, slot: int, task: Task) -> Any:
        if slot not in self._processes:
            self._processes[slot] = _Process(self._warm_up)
        self._timeouts[slot] = task.timeout
        self._started.pop(slot, None)
        return self._processes[slot].pool.submit(task.function, *task.arguments)

    def overdue(self, slot: int) -> bool:
        now = time.monotonic()
        return self._processes[slot].ready.done() and now - self._started.setdefault(slot, now) > self._timeouts[slot]

    def abandon(self, slot: int, future: Any = None) -> None:
        if process := self._processes.pop(slot, None):
            process.kill()

    def seconds_preparing(self) -> float:
        for process in self._processes.values():
            self._longest_preparation = max(self._longest_preparation, process.seconds_preparing())
        return self._longest_preparation

    def close(self) -> None:
        for slot in list(self._processes):
            self.abandon(slot)


class DaskCluster:
    """An existing cluster, whose workers have obop installed. They time their tasks, as only they see them start."""

    def __init__(self, address: str, warm_up: Callable[[], None]) -> None:
        self._warm_up = warm_up
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: in the checkout, run pip install ".[dask]"') from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
            self._client.wait_for_workers(1, timeout=30)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot use the Dask scheduler at {address}: {error}") from None
        self.slots = sum(self._client.nthreads().values())

    def submit(self, slot: int, task: Task) -> Any:
        return self._client.submit(partial(_run_in_time, task, self._warm_up), pure=False)

    def overdue(self, slot: int) -> bool:
        return False

    def abandon(self, slot: int, future: Any) -> None:
        future.cancel()

    def seconds_preparing(self) -> float:
        return 0.0

    def close(self) -> None:
        self._client.close()


def executor_for(workers: int | None, scheduler: str | None, warm_up: Callable[[], None]) -> Executor:
    if scheduler:
        return DaskCluster(scheduler, warm_up)
    return LocalProcesses(whole_number(workers or 0, 1, "the number of workers"), warm_up)


def outcomes(executor: Executor, tasks: Iterable[Task], clock: Clock) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each task's key and outcome as it finishes, until the clock expires. A task is taken when a slot is free."""
    running: dict[int, tuple[Task, Any]] = {}
    try:
        yield from _outcomes(executor, iter(tasks), running, clock)
    finally:
        for slot, (_, future) in running.items():
            executor.abandon(slot, future)


def _outcomes(
    executor: Executor, waiting: Iterator[Task], running: dict[int, tuple[Task, Any]], clock: Clock
) -> Iterator[tuple[str, dict[str, Any]]]:
    left_out = executor.seconds_preparing()
    while not clock.expired:
        for slot in range(executor.slots):
            if slot not in running and (task := next(waiting, None)):
                running[slot] = task, executor.submit(slot, task)
        if not running:
            return
        time.sleep(_POLL)
        preparing = executor.seconds_preparing()
        clock.leave_out(preparing - left_out)
        left_out = preparing
        for slot, (task, future) in list(running.items()):
            if not future.done() and not executor.overdue(slot):
                continue
            del running[slot]
            try:
                outcome = future.result() if future.done() else _timed_out(task)
            except Exception as error:
                outcome = {"error": f"{type(error).__name__}: {' '.join(str(error).split())[:200]}", "crashed": True}
            if "timeout" in outcome or "crashed" in outcome:
                executor.abandon(slot, future)
                if clock.interrupted:
                    return
            yield task.key, outcome


def still_stands(outcome: dict[str, Any], task: Task) -> bool:
    """Whether a logged outcome holds for a task. A timeout does only if the run had at least as long as it has now."""
    timed_out = str(outcome.get("error")).startswith(_TIMED_OUT)
    return not timed_out or outcome.get("timeout", 0) >= task.timeout


def _timed_out(task: Task) -> dict[str, Any]:
    return {"error": f"{_TIMED_OUT} {task.timeout:g} s", "timeout": task.timeout}


def _run_in_time(task: Task, warm_up: Callable[[], None]) -> dict[str, Any]:
    """On a Dask worker: run the task in a thread of its own, and stop it once it is overdue or cancelled.

    Dask itself lets a cancelled task run on, where it would hold up those behind it.
    """
    from distributed import get_worker

    warm_up()
    worker = get_worker()
    record = worker.state.tasks[worker.get_current_task()]
    future: Future[dict[str, Any]] = Future()
    cancelled = threading.Event()

    def run() -> None:
        cancellation.set(cancelled)
        try:
            future.set_result(task.function(*task.arguments))
        except BaseException as error:
            future.set_exception(error)

    deadline = time.monotonic() + task.timeout
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive() and time.monotonic() < deadline:
        thread.join(min(_WORKER_POLL, max(deadline - time.monotonic(), 0)))
        if record.state == "cancelled" and not cancelled.is_set():
            cancelled.set()
            deadline = min(deadline, time.monotonic() + _SECONDS_TO_STOP)
    if future.done():
        return future.result()
    # This ends a loop in Python, which would slow the worker's other runs. A call that blocks just stays behind.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt))
    return _timed_out(task)


def _prepare_worker(parent: int, reporter: Connection) -> None:
    """Leave signals and standard output to the parent, tell it the time spent compiling, and end if it is killed."""

    def watch() -> None:
        reported = 0.0
        with suppress(psutil.NoSuchProcess, OSError):
            process = psutil.Process(parent)  # Windows gives an orphan no new parent id
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WORKER_POLL)
                if (seconds := compile_seconds()) > reported:
                    reporter.send(seconds)
                    reported = seconds
        os._exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()
