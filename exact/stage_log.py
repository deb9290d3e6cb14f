"""Which stage a solve is in, how long each took, and what was left undone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..runtime.clock import Clock
from ..runtime.jit import CompilationCancelled, compiling_unless


class BoundError(RuntimeError):
    """A lower bound exceeds the value of an order, so one of them is wrong."""


class StageLog:
    """What the states of all solves share.

    Attributes
    ----------
    seconds
        The time spent in each stage.
    notices
        Why work was left undone, other than for lack of time.
    was_cut_short
        Whether a stage was ended in the middle of a step.
    """

    def __init__(self, clock: Clock, first_stage: str, listener: Callable[[Any], None] | None) -> None:
        self.clock, self.current_stage = clock, first_stage
        self.seconds: dict[str, float] = {}
        self.notices: list[str] = []
        self.was_cut_short = False
        self._listener = listener or (lambda _: None)

    @contextmanager
    def guarded(self, is_brief: bool = False) -> Iterator[None]:
        """End the block if memory runs out, or on Ctrl-C while it compiles a kernel, and keep what it has found.

        A block that `is_brief` may finish compiling.
        """
        try:
            with compiling_unless(lambda: self.clock.interrupted and not is_brief):
                yield
        except CompilationCancelled:
            self.was_cut_short = True
        except MemoryError as error:
            self.was_cut_short = True
            self.notices.append(
                f"Memory ran out in the {self.current_stage} stage{f': {error}' if str(error) else ''}."
            )

    @contextmanager
    def adding(self, extra: str) -> Iterator[None]:
        """For what is added to a finished solve. No fault in it may cost the result, unless it refutes the result."""
        try:
            with self.guarded():
                yield
        except BoundError:
            raise
        except Exception as error:
            self.notices.append(f"The result lacks {extra}, which failed with {type(error).__name__}: {error}.")

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Credit what happens in the block, and its time, to a stage."""
        self.current_stage, started = name, self.clock.elapsed
        self._listener(self)
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + self.clock.elapsed - started
