"""Run tasks in local processes or on a Dask cluster. A task that kills or blocks its process only fails itself."""

import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Protocol

import psutil

from .clock import Clock
from .errors import InputError, whole_number

_POLL = 0.003
_TIMED_OUT = "TimeoutError: no result within"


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

    def close(self) -> None:
        """Release everything."""


class LocalProcesses:
    """One process for each slot, replaced when it dies. A new one runs `warm_up` before any time counts."""

    def __init__(self, slots: int, warm_up: Callable[[], None]) -> None:
        self.slots, self._warm_up = slots, warm_up
        self._pools: dict[int, Any] = {}
        self._ready: dict[int, Any] = {}
        self._timeouts: dict[int, float] = {}
        self._started: dict[int, float] = {}

    def submit(self, slot: int, task: Task) -> Any:
        from loky import ProcessPoolExecutor

        if slot not in self._pools:
            self._pools[slot] = ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=(os.getpid(),))
            self._ready[slot] = self._pools[slot].submit(self._warm_up)
        self._timeouts[slot] = task.timeout
        self._started.pop(slot, None)
        return self._pools[slot].submit(task.function, *task.arguments)

    def overdue(self, slot: int) -> bool:
        now = time.monotonic()
        return self._ready[slot].done() and now - self._started.setdefault(slot, now) > self._timeouts[slot]

    def abandon(self, slot: int, future: Any = None) -> None:
        self._pools.pop(slot).shutdown(kill_workers=True)

    def close(self) -> None:
        for slot in list(self._pools):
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

    def close(self) -> None:
        self._client.close()


def executor_for(workers: int | None, scheduler: str | None, warm_up: Callable[[], None]) -> Executor:
    if scheduler:
        return DaskCluster(scheduler, warm_up)
    return LocalProcesses(whole_number(workers or 0, 1, "the number of workers"), warm_up)


def outcomes(executor: Executor, tasks: Iterable[Task], clock: Clock) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each task's key and outcome as it finishes, until the clock expires. A task is taken when a slot is free."""
    waiting = iter(tasks)
    running: dict[int, tuple[Task, Any]] = {}
    while not clock.expired:
        for slot in range(executor.slots):
            if slot not in running and (task := next(waiting, None)):
                running[slot] = task, executor.submit(slot, task)
        if not running:
            return
        time.sleep(_POLL)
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
    """On a Dask worker: run the task in a thread of its own, so that one that hangs does not block those behind it."""
    warm_up()
    future: Future[dict[str, Any]] = Future()

    def run() -> None:
        try:
            future.set_result(task.function(*task.arguments))
        except BaseException as error:
            future.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(min(task.timeout, threading.TIMEOUT_MAX))
    if future.done():
        return future.result()
    # This ends a loop in Python, which would slow the worker's other runs. A call that blocks just stays behind.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt))
    return _timed_out(task)


def _prepare_worker(parent: int) -> None:
    """Leave signals and standard output to the parent, and end with it if it is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)  # Windows gives an orphan no new parent id
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()
