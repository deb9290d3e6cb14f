"""Which stage a solve is in, how long each took, and what was left undone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..runtime.clock import Clock


class StageLog:
    """What the states of all solves share.

    Attributes
    ----------
    seconds
        The time spent in each stage.
    notices
        Why work was left undone, other than for lack of time.
    """

    def __init__(self, clock: Clock, first_stage: str, listener: Callable[[Any], None] | None) -> None:
        self.clock, self.current_stage = clock, first_stage
        self.seconds: dict[str, float] = {}
        self.notices: list[str] = []
        self._listener = listener or (lambda _: None)

    @contextmanager
    def within_memory(self) -> Iterator[None]:
        """End the block if memory runs out, and keep what it has found."""
        try:
            yield
        except MemoryError as error:
            self.notices.append(
                f"Memory ran out in the {self.current_stage} stage{f': {error}' if str(error) else ''}."
            )

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Credit what happens in the block, and its time, to a stage."""
        self.current_stage, started = name, self.clock.elapsed
        self._listener(self)
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + self.clock.elapsed - started
