"""What the command shows: results on standard output, everything else on standard error."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO

from ..problem.notation import printable
from ..runtime.errors import InputError

_ERASE = "\r\x1b[K"
_aside = [""]


def say(message: str) -> None:
    remark(_ERASE * _is_terminal() + f"obop: {printable(message)}")


def remark(text: str, end: str = "\n") -> None:
    """Print on standard error. If that fails, there is nowhere left to say so."""
    try:
        print(text, end=end, file=sys.stderr, flush=True)
    except OSError, ValueError:
        _discard(sys.stderr)


def show(text: str) -> None:
    """Print a result. It is no fault if the reader has gone, as after `| head`."""
    try:
        print(text, flush=True)
    except (OSError, ValueError) as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write: {getattr(error, 'strerror', error)}", "standard output") from None


def open_missing_streams() -> None:
    """Stand in for closed standard streams, or the next file to be opened would take their place."""
    for descriptor, name, mode in ((0, "stdin", "r"), (1, "stdout", "w"), (2, "stderr", "w")):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
            setattr(sys, name, os.fdopen(descriptor, mode, closefd=False))


def _discard(stream: TextIO) -> None:
    """Drop what the stream still holds, or Python would fail on it again at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _is_terminal() -> bool:
    return not sys.stderr.closed and sys.stderr.isatty()


def show_aside(text: str) -> None:
    """The live line shows this until the work's own status changes."""
    _aside[0] = text


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that sets a status line, which a terminal shows once the work has taken a second."""
    status, finished, started = [""], threading.Event(), time.monotonic()

    def refresh() -> None:
        pause = 1.0
        while not finished.wait(pause):
            line, pause = f"{time.monotonic() - started:6.1f} s  {_aside[0] or status[0]}", 0.2
            remark(_ERASE + line[: shutil.get_terminal_size().columns - 1], end="")
        remark(_ERASE, end="")

    def set_status(text: str) -> None:
        status[0], _aside[0] = text, ""

    painter = threading.Thread(target=refresh, daemon=True)
    if _is_terminal():
        painter.start()
    try:
        with redirect_stdout(sys.stderr):
            yield set_status
    finally:
        finished.set()
        if painter.is_alive():
            painter.join()
