"""Run tasks in local processes or on a Dask cluster. A task that kills or blocks its process only fails itself."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from importlib.util import find_spec
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple, Protocol

import psutil

from .clock import Clock
from .errors import InputError, whole_number
from .jit import compile_seconds
from .wording import option_name

_POLL = 0.003  # seconds between two looks at the running tasks
_WORKER_POLL = 0.05  # seconds between a worker's looks at its parent or its scheduler
_SECONDS_TO_STOP = 1.0  # seconds that a cancelled task on a cluster gets to end by itself
_SECONDS_TO_CONNECT = 10  # seconds to wait for a Dask scheduler to answer
_SECONDS_TO_FIRST_WORKER = 30  # seconds to wait for a Dask cluster to have a worker
_SECONDS_PER_COUNT = 5.0  # seconds between two counts of a Dask cluster's threads, as workers come and go
_MAX_ERROR_LENGTH = 200  # characters of an exception's message that an outcome keeps
_HOW_TO_GET_DASK = 'in the checkout, run pip install ".[dask]"'
_TIMED_OUT = "TimeoutError: no result within"  # how the error of a task that timed out begins
# Loky would replace a worker that grows by 300 MB, and with it lose the shared values and all that was built from them.
_WITHOUT_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}

# This event is set when nobody waits for the running task any more. A task gives it to its clock.
cancellation: ContextVar[threading.Event | None] = ContextVar("cancellation", default=None)

# In a worker: the values that its executor was given to share, by their keys. They travel to each worker once.
shared: dict[str, Any] = {}


class Task(NamedTuple):
    """A call to make in another process.

    Attributes
    ----------
    key
        The name under which its outcome is reported.
    function, arguments
        What to call. It returns the *outcome*, a dictionary. If it fails, the outcome has an "error" instead.
    timeout
        The seconds after which it is given up, counted from when it starts.
    """

    key: str
    function: Callable[..., dict[str, Any]]
    arguments: tuple[Any, ...]
    timeout: float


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

    def close(self) -> None:
        """Release all processes and connections."""


class _Process:
    """One worker process. It runs `warm_up` first, and reports how long it has been compiling since."""

    def __init__(self, warm_up: Callable[[], None], values: Mapping[str, Any]) -> None:
        from loky import ProcessPoolExecutor

        self._reports, self._reporter = Pipe(duplex=False)
        self._born = time.monotonic()
        self._seconds_starting = 0.0
        self._seconds_compiling = 0.0
        self.pool = ProcessPoolExecutor(
            1, initializer=_prepare_worker, initargs=(os.getpid(), self._reporter), env=_WITHOUT_RESTARTS
        )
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

    def close(self) -> None:
        """Kill all processes."""
        for slot in list(self._processes):
            self.abandon(slot)


class DaskCluster:
    """An `Executor` on an existing Dask cluster, whose workers have obop installed. Each of their threads is a slot.

    The workers time their own tasks, as only they see them start. So no task is ever overdue here.
    """

    def __init__(self, address: str, warm_up: Callable[[], None], values: Mapping[str, Any], clock: Clock) -> None:
        require_dask()
        from distributed import Client

        self._address = address
        self._warm_up = warm_up
        self._plugin_name: str | None = None
        self._slots = 0
        self._counted_at = time.monotonic()
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot use the Dask scheduler at {address}: {error}") from None
        try:
            self._wait_for_a_worker(clock)
            if values:
                self._share(values)
        except Exception as error:
            self.close()
            raise InputError(f"cannot use the Dask scheduler at {address}: {error}") from None

    @property
    def slots(self) -> int:
        """The cluster's threads, as last counted. Without any, one task waits for the next worker."""
        if time.monotonic() > self._counted_at + _SECONDS_PER_COUNT and self._client.status == "running":
            with suppress(OSError):
                self._count_slots()
        return max(self._slots, 1)

    def submit(self, slot: int, task: Task) -> Any:
        """Queue a task and return its future, or raise InputError if the scheduler is gone."""
        import dask

        if self._client.status != "running":
            raise InputError(f"the Dask scheduler at {self._address} has gone away")
        # Dask warns of a large task, as its data could often be sent once instead. Ours differs each time.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": sys.maxsize}):
            return self._client.submit(partial(_run_in_time, task, self._warm_up), pure=False)

    def overdue(self, slot: int) -> bool:
        return False

    def abandon(self, slot: int, future: Any) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                future.cancel()

    def seconds_preparing(self) -> float:
        return 0.0

    def close(self) -> None:
        if self._plugin_name is not None and self._client.status == "running":
            with suppress(OSError, ValueError):
                self._client.unregister_worker_plugin(self._plugin_name)
        self._client.close()

    def _count_slots(self) -> None:
        self._counted_at = time.monotonic()
        self._slots = sum(self._client.nthreads().values())

    def _wait_for_a_worker(self, clock: Clock) -> None:
        patience = Clock(_SECONDS_TO_FIRST_WORKER)
        self._count_slots()
        while not (self._slots or clock.expired):
            if patience.expired:
                raise TimeoutError(f"no worker has joined it within {_SECONDS_TO_FIRST_WORKER} s")
            time.sleep(_WORKER_POLL)
            self._count_slots()

    def _share(self, values: Mapping[str, Any]) -> None:
        """Send the values as a plugin. Unlike scattered data, that outlives any worker, and reaches later ones."""
        import cloudpickle
        from distributed import WorkerPlugin

        class Sharing(WorkerPlugin):
            def __init__(self, content: bytes) -> None:
                self.content = content  # the scheduler need not unpack it
                self.keys: list[str] = []

            def setup(self, worker: Any) -> None:
                self.keys = _receive(self.content)

            def teardown(self, worker: Any) -> None:
                _forget(self.keys)

        self._plugin_name = f"obop-{'-'.join(values)}"
        self._client.register_plugin(Sharing(cloudpickle.dumps(values)), name=self._plugin_name)


def _receive(content: bytes) -> list[str]:
    """Put the values that came from the client among the shared ones, and return their keys."""
    values = pickle.loads(content)
    shared.update(values)
    return list(values)


def _forget(keys: list[str]) -> None:
    for key in keys:
        shared.pop(key, None)


def require_dask() -> None:
    """Raise InputError unless Dask is installed."""
    if find_spec("distributed") is None:
        raise InputError(f"{option_name('scheduler')} needs Dask: {_HOW_TO_GET_DASK}")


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
    executor: Executor, tasks: Iterable[Task], clock: Clock
) -> Generator[tuple[str, dict[str, Any]], None, None]:
    """Run the tasks, and yield each one's key and outcome as it finishes, until the clock expires.

    A task is taken from `tasks` only when a slot is free. Those that are still running at the end are abandoned.
    """
    running: dict[int, tuple[Task, Any]] = {}
    try:
        yield from _outcomes(executor, iter(tasks), running, clock)
    finally:
        for slot, (_, future) in running.items():
            executor.abandon(slot, future)


def _outcomes(
    executor: Executor, waiting: Iterator[Task], running: dict[int, tuple[Task, Any]], clock: Clock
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
                outcome = _crashed(error)
            if "timeout" in outcome or "crashed" in outcome:
                executor.abandon(slot, future)
                if clock.interrupted:
                    return
            yield task.key, outcome


def is_reusable(outcome: dict[str, Any], task: Task) -> bool:
    """Return whether a logged outcome holds for a task, so that the task need not run again.

    A timeout holds only if that run had at least as long as the task has now.
    """
    timed_out = str(outcome.get("error")).startswith(_TIMED_OUT)
    return not timed_out or outcome.get("timeout", 0) >= task.timeout


def _crashed(error: Exception) -> dict[str, Any]:
    """Return the outcome of a task that raised an exception or lost its process, with the message on one line."""
    message = " ".join(str(error).split())[:_MAX_ERROR_LENGTH]
    return {"error": f"{type(error).__name__}: {message}", "crashed": True}


def _timed_out(task: Task) -> dict[str, Any]:
    """Return the outcome of a task that passed its timeout."""
    return {"error": f"{_TIMED_OUT} {task.timeout:g} s", "timeout": task.timeout}


def _run_in_time(task: Task, warm_up: Callable[[], None]) -> dict[str, Any]:
    """Run a task on a Dask worker, in a thread of its own, and stop it once it is overdue or cancelled.

    Dask itself lets a cancelled task run on, where it would hold up those behind it.
    """
    from distributed import get_worker

    warm_up()
    worker = get_worker()
    dask_task = worker.state.tasks[worker.get_current_task()]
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
        if dask_task.state == "cancelled" and not cancelled.is_set():
            cancelled.set()
            deadline = min(deadline, time.monotonic() + _SECONDS_TO_STOP)
    if future.done():
        return future.result()
    # This ends a loop in Python, which would slow the worker's other runs. A call that blocks just stays behind.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt))
    return _timed_out(task)


def _start_worker(warm_up: Callable[[], None], values: Mapping[str, Any]) -> None:
    shared.update(values)
    warm_up()


def _prepare_worker(parent: int, reporter: Connection) -> None:
    """Set up a new worker process.

    It leaves signals and standard output to its parent. A thread tells the parent the time spent compiling, and ends
    the worker if the parent is killed.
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
        os._exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    os.dup2(2, 1)  # whatever a task prints goes to standard error
    threading.Thread(target=watch, daemon=True).start()
