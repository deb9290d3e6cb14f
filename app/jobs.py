"""Work that runs on a thread of its own, so that the server goes on answering, and that reports as it goes."""

import asyncio
import json
import threading
import traceback
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Any

from .. import InputError
from .wording import without_flags

_PAUSE = 0.1  # seconds between two reports of progress


class Abandoned(Exception):
    """Ends work that nobody waits for any more."""


class Job:
    """The page gets a line of JSON for each piece of news. Of each kind it gets only the latest."""

    def __init__(self, work: Callable[[Job], None]) -> None:
        self.stop = threading.Event()
        self.is_abandoned = False
        self._farewell: str | None = None
        self._news: dict[str, Any] = {}
        self._loop, self._is_urgent = asyncio.get_running_loop(), asyncio.Event()
        self.thread = threading.Thread(target=self._run, args=(work,), name="obop-app", daemon=True)
        self.thread.start()

    def report(self, kind: str, value: Any) -> None:
        """News that can wait for a moment."""
        self._news[kind] = value

    def deliver(self, kind: str, value: Any) -> None:
        self._news[kind] = value
        with suppress(RuntimeError):  # the server has ended
            self._loop.call_soon_threadsafe(self._is_urgent.set)

    def abandon(self, farewell: str | None = None) -> None:
        """End the work and its news. A page that still waits for it gets the `farewell`."""
        self._farewell = farewell
        self.is_abandoned = True
        self.stop.set()

    def check(self) -> None:
        if self.is_abandoned:
            raise Abandoned

    async def lines(self) -> AsyncIterator[str]:
        """A page that goes away stops the work."""
        try:
            while True:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._is_urgent.wait(), _PAUSE)
                self._is_urgent.clear()
                if self.is_abandoned:
                    if self._farewell is not None:
                        yield json.dumps({"gone": self._farewell}) + "\n"
                    return
                for kind in list(self._news):
                    if kind == "end":
                        return
                    yield json.dumps({kind: self._news.pop(kind)}) + "\n"
        finally:
            self.stop.set()

    def _run(self, work: Callable[[Job], None]) -> None:
        try:
            work(self)
        except Abandoned:
            pass
        except InputError as error:
            self.report("error", without_flags(str(error)))
        except MemoryError:
            self.report("error", without_flags("There is not enough memory for this. --most-rated keeps fewer items."))
        except Exception:
            traceback.print_exc()
            self.report("error", "This is a fault in obop. The terminal shows the details.")
        self.deliver("end", None)
