"""Run another program, read its lines as they come, and end it with all its children."""

import os
import queue
import secrets
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO

import psutil

_MOST_BYTES = 250_000_000  # of all output
_MOST_LINES = 200_000
_CHUNK = 1 << 16  # bytes that are read at a time
_KEPT_OF_ERRORS = 2000  # bytes, from the end
_SECONDS_TO_DRAIN = 1.0  # for the pipes to end, once all their writers are killed
_MARK = "OBOP_RUN"  # the variable by which a child is known that has left its parent and its process group


class Running:
    """A program that has been started. `end` must be called.

    Attributes
    ----------
    lines
        Gets each line of its standard output, with the `now` at which that came.
    flood
        What it has printed too much of, if anything. Nothing further is then read.
    """

    def __init__(self, words: Sequence[str], now: Callable[[], float]) -> None:
        self.lines: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self.flood: str | None = None
        self._now = now
        self._mark = secrets.token_hex(8)
        self._born = time.time()
        self._bytes = 0
        self._unfinished: list[bytes] = []  # the pieces of a line whose end has not come
        self._unfinished_at = 0.0
        self._errors = b""
        self._process = subprocess.Popen(
            words,
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {_MARK: self._mark},
            start_new_session=True,  # so that Ctrl-C is ours to handle, and one signal reaches its children
        )
        self._readers = [threading.Thread(target=read, daemon=True) for read in (self._read_lines, self._read_errors)]
        for reader in self._readers:
            reader.start()

    @property
    def status(self) -> int | None:
        """Its exit status, or minus the signal that ended it; None while it runs."""
        return self._process.poll()

    @property
    def last_error_line(self) -> str:
        """The last line that it wrote to standard error, or nothing."""
        return self._errors.decode(errors="replace").strip().rpartition("\n")[2]

    def end(self) -> None:
        """Kill it and all its children, and read what it had printed. A line that the kill has cut is dropped."""
        has_ended = self.status is not None
        _kill_family(self._process.pid, self._mark, self._born)
        self._process.wait()
        for reader in self._readers:
            reader.join(_SECONDS_TO_DRAIN)
        if has_ended and self._unfinished and not self.flood:
            self.lines.put((self._unfinished_at, b"".join(self._unfinished)))

    def _read_lines(self) -> None:
        count = 0
        with self._process.stdout as stream:  # type: ignore[union-attr]
            while chunk := self._next_chunk(stream):
                came_at = self._now()
                *ends, rest = chunk.split(b"\n")
                for end in ends:
                    self.lines.put((came_at, b"".join([*self._unfinished, end])))
                    self._unfinished = []
                if rest:
                    self._unfinished.append(rest)
                    self._unfinished_at = came_at
                count += len(ends)
                if count > _MOST_LINES:
                    self.flood = f"{_MOST_LINES:,} lines"

    def _read_errors(self) -> None:
        with self._process.stderr as stream:  # type: ignore[union-attr]
            while chunk := self._next_chunk(stream):
                self._errors = (self._errors + chunk)[-_KEPT_OF_ERRORS:]

    def _next_chunk(self, stream: IO[bytes]) -> bytes:
        """Wait for more output. It is empty at the end, and after a flood."""
        chunk = stream.read(_CHUNK)
        self._bytes += len(chunk)
        if self._bytes > _MOST_BYTES:
            self.flood = f"{_MOST_BYTES // 10**6} MB"
        return b"" if self.flood else chunk


def kill_children() -> None:
    """Kill all that this process has started, before it ends without a chance to tidy up."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()


def _kill_family(leader: int, mark: str, born: float) -> None:
    """Kill a process, its group, its descendants, and every process since `born` that has inherited its mark."""
    family = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            # Processes' times of birth are known only roughly.
            if process.pid == leader or (process.create_time() > born - 60 and process.environ().get(_MARK) == mark):
                family += [process, *process.children(recursive=True)]
    with suppress(OSError, AttributeError):  # Windows has no such groups
        os.killpg(leader, signal.SIGKILL)
    for process in family:
        with suppress(psutil.Error):
            process.kill()
