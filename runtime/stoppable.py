"""Run code that does not look at the clock, in a process that can be stopped along with all that it starts."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn

from .clock import Clock

_GRACE_AFTER_CTRL_C = 1.0  # seconds for the work to hand back what it has, after the user's Ctrl-C
_POLL = 0.05  # seconds between two looks at the clock


def run_stoppable[Outcome](work: Callable[[], Outcome], clock: Clock, grace: float) -> Outcome | None:
    """Run `work` in a child process, and return what it returns or raise what it raises.

    When the clock expires, the programs that it has started get a Ctrl-C. If it is still running `grace` seconds
    later, it is killed and the result is None. All its output is dropped.

    A fork hands it everything as it is, with no need to pickle. Where there is no fork, it runs in this process.

    Raises
    ------
    ChildProcessError
        If the process dies.
    """
    if not hasattr(os, "fork"):
        return work()
    ours, theirs = Pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the other threads are idle, and the work needs none
        child = os.fork()
    if child == 0:
        ours.close()
        _serve(work, theirs)
    theirs.close()
    try:
        ours.recv()  # the child has a process group of its own from here on
        if not _wait(ours, child, clock, grace):
            return None
        outcome, error = ours.recv()
    except EOFError, ConnectionError:
        raise ChildProcessError("its process died") from None
    finally:
        ours.close()
        with suppress(OSError):
            os.killpg(child, signal.SIGKILL)
        with suppress(OSError):
            os.waitpid(child, 0)
    if error is not None:
        raise error
    return outcome


def _wait(connection: Connection, child: int, clock: Clock, grace: float) -> bool:
    """Wait for the child's answer, and interrupt its programs once the clock expires. Return whether it answered."""
    while not clock.expired:
        if connection.poll(_POLL):
            return True
    with suppress(OSError):
        os.killpg(child, signal.SIGINT)
    expiry = time.monotonic()
    while time.monotonic() - expiry < (_GRACE_AFTER_CTRL_C if clock.interrupted else grace):
        if connection.poll(_POLL):
            return True
    return False


def _serve(work: Callable[[], object], connection: Connection) -> NoReturn:
    """Be the child: do the work, send its outcome and its error, and exit.

    The child leads a process group of its own, so that one signal reaches all that it starts. If the parent ends
    first, the child kills that group.
    """

    def answer() -> None:
        try:
            connection.send((work(), None))
        except Exception as error:
            connection.send((None, error))
        finally:
            os._exit(0)

    try:
        os.setsid()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: None)  # unlike SIG_IGN, this is not passed on to programs
        for descriptor in (1, 2):  # standard output and standard error
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        connection.send(None)  # tells the parent that the group can be signalled
        # The work needs a new thread. Libraries keep pools of workers for each thread, and those of this one have not
        # survived the fork.
        threading.Thread(target=answer).start()
        connection.poll(None)  # the parent sends nothing, so this waits for it to end
        os.killpg(0, signal.SIGKILL)
    finally:
        os._exit(1)
