"""The clock that tells every stage of a solve when to stop: at the time limit, or on Ctrl-C.

A kernel cannot be interrupted, so stages read the clock between kernel calls, and ask it before a long set-up.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real

from .errors import InputError
from .jit import compile_seconds

_SECONDS_PER_BYTE = 3e-9  # the time to fill memory that is touched for the first time, on a slow virtual machine
_ALLOWED_OVERRUN = 0.5  # seconds past the limit that a set-up may risk
_LEAST_ALLOWANCE = 0.03  # seconds
_ALLOWED_SHARE = 0.05  # of a limit


def checked_seconds(limit: float | None, what: str) -> float:
    """Return a time limit as a float, or infinity for None. If it is invalid, the InputError calls it `what`."""
    if limit is not None and not (isinstance(limit, Real) and float(limit) >= 0):
        raise InputError(f"{what} must be a number of seconds, 0 or more, not {limit!r}")
    return math.inf if limit is None else float(limit)


def allowance_for(limit: float) -> float:
    """Return the seconds by which a run may pass its limit, to see that it has and to hand over its order."""
    return _LEAST_ALLOWANCE + _ALLOWED_SHARE * limit


class Clock:
    """Counts solving time against a limit. It leaves out compilation, so that a first run gets as far as later ones.

    Parameters
    ----------
    limit
        The seconds after which it expires, or None for no limit.
    stop
        An event that makes it expire at once, as Ctrl-C does. Several clocks can share one.
    """

    def __init__(self, limit: float | None = None, stop: threading.Event | None = None) -> None:
        self.limit = checked_seconds(limit, "the time limit")
        self._start = time.perf_counter() - compile_seconds()
        self._interrupt = stop or threading.Event()

    @property
    def elapsed(self) -> float:
        """The seconds that have counted so far."""
        return max(0.0, time.perf_counter() - compile_seconds() - self._start)

    @property
    def remaining(self) -> float:
        """The seconds until the limit, or 0 after an interrupt."""
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    @property
    def expired(self) -> bool:
        """Whether work should stop, for the time limit or for an interrupt."""
        return self.remaining <= 0

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C, or a call of `interrupt`, has stopped the clock."""
        return self._interrupt.is_set()

    def has_time_to_allocate(self, size: float) -> bool:
        """Return whether there is time to set up `size` bytes. Such a step cannot be stopped, so it asks first."""
        return size * _SECONDS_PER_BYTE < self.remaining + _ALLOWED_OVERRUN

    def leave_out(self, seconds: float) -> None:
        """Do not count so many of the seconds that have passed."""
        self._start += seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Do not count the time of the block. Within it, the clock seems to go on."""
        started = self.elapsed
        try:
            yield
        finally:
            self.leave_out(self.elapsed - started)

    def run_out(self) -> None:
        """Make this clock expire now, as if its limit were reached."""
        self.limit = min(self.limit, self.elapsed)

    def interrupt(self) -> None:
        """Make this clock, and every clock that shares its interrupt, expire now."""
        self._interrupt.set()

    def within(self, seconds: float | None) -> Clock:
        """Return a clock for one step, which expires after `seconds`, or with this one."""
        return Clock(self.remaining if seconds is None else min(seconds, self.remaining), self._interrupt)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into an expired clock. A second one raises KeyboardInterrupt.

        SIGTERM counts as Ctrl-C where the program has given it Ctrl-C's handler, as the command does.
        """

        def handle(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        # Only the main thread may set handlers, and a handler of the program's own is left alone.
        is_main_thread = threading.current_thread() is threading.main_thread()
        signals = (signal.SIGINT, signal.SIGTERM) if is_main_thread else ()
        caught = [number for number in signals if signal.getsignal(number) is signal.default_int_handler]
        for number in caught:
            signal.signal(number, handle)
        try:
            yield
        finally:
            for number in caught:
                signal.signal(number, signal.default_int_handler)
