"""What a Dask worker does for us: it says which build of obop it has, keeps shared values, and runs tasks in time."""

import ctypes
import hashlib
import pickle
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from .tasks import Task, cancellation, shared, timed_out

_POLL = 0.05  # seconds between two looks at whether a task is still wanted
_SECONDS_TO_STOP = 1.0  # that a cancelled task gets to end by itself
_ENGINE_FOLDERS = ("runtime", "problem", "heuristics", "exact", "hybrid")


def _digest_of_engine() -> str:
    """Hash the code that tasks run. Two checkouts can differ though their version numbers are the same."""
    root = Path(__file__).parents[1]
    paths = sorted(path.as_posix() for folder in _ENGINE_FOLDERS for path in (root / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(Path(path).read_bytes().replace(b"\r\n", b"\n") for path in paths)).hexdigest()


_BUILD = _digest_of_engine()  # now, as the files may be replaced while this process goes on with the old code


def build() -> str:
    """Return what tells this process's obop from any other."""
    return _BUILD


class Parcel:
    """Shared values, as the result of a Dask task. Dask drops it when its client ends or is killed, and they go too."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.values: dict[str, Any] = pickle.loads(content)
        weakref.finalize(self, _forget, list(self.values))

    def __reduce__(self) -> tuple[Any, ...]:
        """If Dask moves it to disk, leave out what has been built from the values."""
        return Parcel, (self._content,)


def _forget(keys: list[str]) -> None:
    for key in keys:
        shared.pop(key, None)


def run_in_time(task: Task, warm_up: Callable[[], None], parcel: Parcel) -> dict[str, Any]:
    """Run a task on a Dask worker, in a thread of its own, and stop it once it is overdue or cancelled.

    Dask itself lets a cancelled task run on, where it would hold up those behind it.
    """
    from distributed import get_worker

    shared.update(parcel.values)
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
        thread.join(min(_POLL, max(deadline - time.monotonic(), 0)))
        if dask_task.state == "cancelled" and not cancelled.is_set():
            cancelled.set()
            deadline = min(deadline, time.monotonic() + _SECONDS_TO_STOP)
    if future.done():
        return future.result()
    # This ends a loop in Python, which would slow the worker's other runs. A call that blocks just stays behind.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt))
    return timed_out(task)
