"""Run tasks in local processes, each of which can be killed without harm to the others."""

import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

import psutil

from .jit import compile_seconds
from .programs import kill_children
from .tasks import Task, shared

_WORKER_POLL = 0.05  # seconds between a worker's looks at its parent
# Loky would replace a worker that grows by 300 MB, and with it lose the shared values and all that was built from them.
_WITHOUT_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


class _Process:
    """One worker process. It runs `warm_up` first, and reports how long it has been compiling since."""

    def __init__(self, warm_up: Callable[[], None], values: Mapping[str, Any]) -> None:
        from loky import ProcessPoolExecutor

        self._reports, self._reporter = Pipe(duplex=False)
        self._born = time.monotonic()
        self._seconds_starting = 0.0
        self._seconds_compiling = 0.0
        self._folder = tempfile.mkdtemp(prefix="obop-")  # for its temporary files, as it is killed in the end
        preparation = (os.getpid(), self._reporter, self._folder)
        self.pool = ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=preparation, env=_WITHOUT_RESTARTS)
        self.ready = self.pool.submit(_start_worker, warm_up, values)

    def seconds_preparing(self) -> float:
        """Return the time that the process has spent on starting and compiling so far."""
        if not self.ready.done():
            self._seconds_starting = time.monotonic() - self._born
        while self._reports.poll():
            self._seconds_compiling = self._reports.recv()
        return self._seconds_starting + self._seconds_compiling

    def kill(self) -> None:
        """End the process at once, whatever it is running."""
        self.pool.shutdown(kill_workers=True)
        self._reports.close()
        self._reporter.close()
        shutil.rmtree(self._folder, ignore_errors=True)


class LocalProcesses:
    """An `Executor` with one process for each slot, so that a task can be killed without harming the others.

    A process starts with its slot's first task, and is replaced if it dies. It runs `warm_up` before any time counts.
    """

    def __init__(self, slots: int, warm_up: Callable[[], None], values: Mapping[str, Any]) -> None:
        self.slots = slots
        self._warm_up = warm_up
        self._values = values
        self._processes: dict[int, _Process] = {}
        self._timeouts: dict[int, float] = {}  # of each slot's task
        self._started: dict[int, float] = {}  # when each slot's task was first seen on a process that had warmed up
        self._longest_preparation = 0.0

    def submit(self, slot: int, task: Task) -> Any:
        """Queue a task in the slot's process, which is started if need be, and return its future."""
        if slot not in self._processes:
            self._processes[slot] = _Process(self._warm_up, self._values)
        self._timeouts[slot] = task.timeout
        self._started.pop(slot, None)
        return self._processes[slot].pool.submit(task.function, *task.arguments)

    def overdue(self, slot: int) -> bool:
        """Return whether the slot's task has passed its timeout. The first call after the warm-up starts its time."""
        now = time.monotonic()
        if not self._processes[slot].ready.done():
            return False
        started = self._started.setdefault(slot, now)
        return now - started > self._timeouts[slot]

    def abandon(self, slot: int, future: Any = None) -> None:
        """Kill the slot's process. Its next task gets a new one."""
        if process := self._processes.pop(slot, None):
            process.kill()

    def seconds_preparing(self) -> float:
        """Return the longest time that any one process has spent on preparing, as they all do so side by side."""
        for process in self._processes.values():
            self._longest_preparation = max(self._longest_preparation, process.seconds_preparing())
        return self._longest_preparation

    def news(self) -> list[str]:
        return []

    def close(self) -> None:
        """Kill all processes."""
        for slot in list(self._processes):
            self.abandon(slot)


def _start_worker(warm_up: Callable[[], None], values: Mapping[str, Any]) -> None:
    shared.update(values)
    warm_up()


def _prepare_worker(parent: int, reporter: Connection, folder: str) -> None:
    """Set up a new worker process.

    It leaves signals and standard output to its parent. A thread tells the parent the time spent compiling, and ends
    the worker and its programs if the parent is killed.
    """

    def watch() -> None:
        reported = 0.0
        with suppress(psutil.NoSuchProcess, OSError):
            process = psutil.Process(parent)  # Windows gives an orphan no new parent id
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WORKER_POLL)
                seconds = compile_seconds()
                if seconds > reported:
                    reporter.send(seconds)
                    reported = seconds
        kill_children()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    tempfile.tempdir = folder
    os.dup2(2, 1)  # whatever a task prints goes to standard error
    threading.Thread(target=watch, daemon=True).start()
