"""A call that is made in another process, and what comes back from it."""

import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

_MAX_ERROR_LENGTH = 200  # characters of an exception's message that an outcome keeps
_TIMED_OUT = "TimeoutError: no result within"  # how the error of a task that timed out begins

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


def is_reusable(outcome: dict[str, Any], task: Task) -> bool:
    """Return whether a logged outcome holds for a task, so that the task need not run again.

    A timeout holds only if that run had at least as long as the task has now.
    """
    timed_out = str(outcome.get("error")).startswith(_TIMED_OUT)
    return not timed_out or outcome.get("timeout", 0) >= task.timeout


def crashed(error: Exception) -> dict[str, Any]:
    """Return the outcome of a task that raised an exception or lost its process, with the message on one line."""
    message = " ".join(str(error).split())[:_MAX_ERROR_LENGTH]
    return {"error": f"{type(error).__name__}: {message}", "crashed": True}


def timed_out(task: Task) -> dict[str, Any]:
    """Return the outcome of a task that passed its timeout."""
    return {"error": f"{_TIMED_OUT} {task.timeout:g} s", "timeout": task.timeout}
