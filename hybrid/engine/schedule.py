"""Shares the work of a solve between raising the bound and improving the order, by what each has gained lately.

The two sides run at the same time, and meet after each turn. Work is counted in seconds of a reference machine and
never timed, so the turns are the same on every machine and with any number of threads.
"""

import bisect
import math
import threading
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...exact.bounds import Bounds
from ...runtime.workers import Workers
from .improver import Improver

_HEAD_START = 0.15  # work that the bound has to itself; easy problems end within it
_SHORTEST_TURN, _LONGEST_TURN = 0.05, 1.0
_TURN = 0.2  # of the bound's work so far; in longer turns the sides wait less, but hear of each other later
_ORDER_WORTH = 10  # times an equal gain of the bound, as the order is what users take home
_DOUBT = 0.05  # of the gap, counted as a gain of the order: a bound that creeps makes room for it
_WIDE_GAP = 0.003  # below it there is no doubt: the fractional point finds better orders than the improver
_DOUBT_WORK = 5e-6  # times the items cubed; after so much work for the order, only real gains count
_MOST_FOR_ORDER = 3.0  # times the bound's work
_BOUND_MEMORY, _ORDER_MEMORY = 0.5, 0.75  # "lately", as a share of a side's work; the order gains in rare bursts
_QUICK_TASK = 0.5  # seconds that a task which cannot pause gets to itself


class Task(NamedTuple):
    """A resumable piece of a stage's work. It may be left for good after any step.

    Attributes
    ----------
    steps
        Does a little more each time it is resumed, reports to `Bounds`, and yields the work that this took.
    spare
        The work that idle cores can do beside each unit of its own. Infinite if its steps can last for any time, and
        0 if it must run alone.
    delay
        For a task that is sure to close the gap: it takes over once the tasks after it have had so much work.
    """

    stage: str
    steps: Iterator[float]
    spare: float = 0.05
    delay: float | None = None


class Schedule:
    """Runs tasks in their sequence, and beside them the improver, if there is one."""

    def __init__(self, bounds: Bounds, workers: Workers, tasks: Iterable[Task], improver: Improver | None) -> None:
        self.bounds, self.workers, self.improver, self._tasks = bounds, workers, improver, iter(tasks)
        self._bound, self._order = _Record(bounds.lower), _Record(-bounds.upper)
        self._task: Task | None = None
        self._delayed: Task | None = None

    def run(self) -> None:
        """Go on until the gap closes, the clock expires or the tasks end."""
        owed = 0.0
        while not self.bounds.finished and (task := self._current_task()):
            turn = min(max(_TURN * self._bound.work, _SHORTEST_TURN), _LONGEST_TURN)
            if task.spare == math.inf:
                self._take_turn(task, math.inf, math.inf)
            elif task.spare == 0 or self._bound.work < _HEAD_START:
                self._take_turn(task, turn, 0.0)
            else:
                ratio = max(self._order_ratio(), task.spare)
                for_order = max(owed + ratio * turn, 0.0)
                bound_work, order_work = self._take_turn(task, turn, for_order)
                owed = min(owed + ratio * bound_work - order_work, _MOST_FOR_ORDER * max(bound_work, turn))

    def _current_task(self) -> Task | None:
        if self._task is None:
            self._task = next(self._tasks, None)
            if self._task is not None and self._task.delay:
                self._delayed, self._task = self._task, next(self._tasks, None)
        if self._delayed and (self._task is None or self._bound.work >= (self._delayed.delay or 0)):
            self._task, self._delayed = self._delayed, None
        return self._task

    def _order_ratio(self) -> float:
        """The order's work for each unit of the bound's."""
        if self.bounds.best is None:
            return 1.0
        bounds = self.bounds
        gap = bounds.upper - bounds.lower
        claim = min(_ORDER_WORTH * self._order.gain(_ORDER_MEMORY), gap)
        if gap > _WIDE_GAP * abs(bounds.upper) and self._order.work < _DOUBT_WORK * bounds.problem.size**3:
            claim += _DOUBT * gap
        if claim <= 0:
            return 0.0
        return claim / max(self._bound.gain(_BOUND_MEMORY), claim / _MOST_FOR_ORDER)

    def _take_turn(self, task: Task, for_bound: float, for_order: float) -> tuple[float, float]:
        """Return the work that each side did."""
        improver, stop = self.improver, threading.Event()
        if improver is None or for_order == 0 or not improver.prepare():
            return self._advance(task, for_bound), 0.0
        earlier = improver.work

        def improve() -> None:
            if for_order < math.inf or not stop.wait(_QUICK_TASK):
                improver.advance(for_order, stop)

        try:
            started = self.workers.start(improve)
            bound_work = self._advance(task, for_bound)
            if self.bounds.finished or for_order == math.inf:
                stop.set()
            if started is None:
                improve()
            else:
                self.workers.finish(started)
        except BaseException:
            stop.set()
            raise
        improver.report()
        self._order.add(improver.work - earlier, -self.bounds.upper)
        return bound_work, improver.work - earlier

    def _advance(self, task: Task, wanted: float) -> float:
        work = 0.0
        with self.bounds.stage(task.stage):
            while work < wanted and not self.bounds.finished:
                if (step := next(task.steps, None)) is None:
                    self._task = None
                    break
                work += step
        self._bound.add(work, self.bounds.lower)
        return work


class _Record:
    """How one side's figure has risen with its work."""

    def __init__(self, figure: float) -> None:
        self._works, self._figures = [0.0], [figure]

    @property
    def work(self) -> float:
        return self._works[-1]

    def add(self, work: float, figure: float) -> None:
        self._works.append(self.work + work)
        self._figures.append(figure)

    def gain(self, share: float) -> float:
        """In the latest share of the work. The step from no order to the first one does not count."""
        earlier = self._figures[bisect.bisect_right(self._works, (1 - share) * self.work) - 1]
        return self._figures[-1] - earlier if math.isfinite(earlier) else 0.0
