"""Share the work of a solve between raising the bound and improving the order, by what each has gained lately.

The two sides run at the same time, and exchange orders after each turn. Work is counted in seconds of a reference
machine and never timed, so the turns are the same on every machine and with any number of threads.
"""

import bisect
import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...exact.bounds import Bounds
from ...runtime.workers import Workers
from .improver import Improver

_HEAD_START = 0.15  # work that the bound has to itself; easy problems end within it
_TURN_SHARE = 0.2  # of the bound's work so far; in longer turns the sides wait less, but hear of each other later
_SHORTEST_TURN = 0.05  # work
_LONGEST_TURN = 1.0  # work
_QUICK_TASK = 0.5  # seconds that a task which cannot pause has to itself
USUAL_IDLE_SHARE = 0.05  # work that idle cores can do for each unit of a task's own


@dataclass(frozen=True)
class _Sharing:
    """How much work the order gets for each unit of the bound's.

    Attributes
    ----------
    order_worth
        A gain of the order counts so many times an equal gain of the bound, as the order is what users take home.
    most_for_order
        The largest ratio of the order's work to the bound's.
    bound_memory, order_memory
        What "lately" means, as a share of that side's work so far. The order gains in rare bursts.
    exploration_bonus
        This share of the gap counts as a gain of the order, so that a bound which only creeps makes room for it.
    narrowest_explored_gap
        The relative gap below which there is no bonus. The rounded fractional point then finds better orders.
    exploration_work
        Times the items cubed: the order's work after which only its real gains count.
    """

    order_worth: float = 10
    most_for_order: float = 3.0
    bound_memory: float = 0.5
    order_memory: float = 0.75
    exploration_bonus: float = 0.05
    narrowest_explored_gap: float = 0.003
    exploration_work: float = 5e-6


_SHARING = _Sharing()


class StageTask(NamedTuple):
    """A resumable piece of a stage's work. It may be left for good after any step.

    Attributes
    ----------
    steps
        Does a little more each time it is resumed, reports to `Bounds`, and yields the work that this took.
    idle_share
        The work that idle cores can do beside each unit of its own. Infinite if its steps can last for any time, and
        0 if it must run alone.
    delay
        For a task that is sure to close the gap: it takes over once the tasks after it have had so much work.
    """

    stage: str
    steps: Iterator[float]
    idle_share: float = USUAL_IDLE_SHARE
    delay: float | None = None


class Schedule:
    """Runs tasks in their sequence, and beside them the improver, if there is one."""

    def __init__(self, bounds: Bounds, workers: Workers, tasks: Iterable[StageTask], improver: Improver | None) -> None:
        self.bounds = bounds
        self.workers = workers
        self.improver = improver
        self._tasks = iter(tasks)
        self._bound = _Gains(bounds.lower)
        self._order = _Gains(-bounds.upper)
        self._task: StageTask | None = None
        self._delayed: StageTask | None = None

    def run(self) -> None:
        """Go on until the gap closes, the clock expires or the tasks end."""
        owed = 0.0  # to the order, as neither side's work comes out exactly as planned
        while not self.bounds.finished and (task := self._current_task()):
            turn = min(max(_TURN_SHARE * self._bound.work, _SHORTEST_TURN), _LONGEST_TURN)
            if task.idle_share == math.inf:
                self._take_turn(task, math.inf, math.inf)
            elif task.idle_share == 0 or self._bound.work < _HEAD_START:
                self._take_turn(task, turn, 0.0)
            else:
                ratio = max(self._order_ratio(), task.idle_share)
                for_order = max(owed + ratio * turn, 0.0)
                bound_work, order_work = self._take_turn(task, turn, for_order)
                most_owed = _SHARING.most_for_order * max(bound_work, turn)
                owed = min(owed + ratio * bound_work - order_work, most_owed)

    def _current_task(self) -> StageTask | None:
        """Choose the task for the next turn. A delayed one waits until its time has come, or nothing else is left."""
        if self._task is None:
            self._task = next(self._tasks, None)
            if self._task is not None and self._task.delay:
                self._delayed = self._task
                self._task = next(self._tasks, None)
        if self._delayed and (self._task is None or self._bound.work >= (self._delayed.delay or 0)):
            self._task = self._delayed
            self._delayed = None
        return self._task

    def _order_ratio(self) -> float:
        """Decide the order's work for each unit of the bound's, from what each has gained lately."""
        bounds = self.bounds
        if bounds.best is None:
            return 1.0
        gap = bounds.upper - bounds.lower
        order_gain = min(_SHARING.order_worth * self._order.gain(_SHARING.order_memory), gap)
        is_wide = gap > _SHARING.narrowest_explored_gap * abs(bounds.upper)
        if is_wide and self._order.work < _SHARING.exploration_work * bounds.problem.size**3:
            order_gain += _SHARING.exploration_bonus * gap
        if order_gain <= 0:
            return 0.0
        bound_gain = self._bound.gain(_SHARING.bound_memory)
        return order_gain / max(bound_gain, order_gain / _SHARING.most_for_order)

    def _take_turn(self, task: StageTask, for_bound: float, for_order: float) -> tuple[float, float]:
        """Let both sides work, on two cores if one is idle. Return the work that the bound and the order did."""
        improver = self.improver
        if improver is None or for_order == 0 or not improver.prepare():
            return self._advance(task, for_bound), 0.0
        stop = threading.Event()
        work_before = improver.work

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
        order_work = improver.work - work_before
        self._order.add(order_work, -self.bounds.upper)
        return bound_work, order_work

    def _advance(self, task: StageTask, wanted: float) -> float:
        """Resume a task until it has done the `wanted` work, or ends. Return the work that it did."""
        work = 0.0
        with self.bounds.stage(task.stage):
            while work < wanted and not self.bounds.finished:
                if (step := next(task.steps, None)) is None:
                    self._task = None
                    break
                work += step
        self._bound.add(work, self.bounds.lower)
        return work


class _Gains:
    """How one side's figure has risen with its work. For the order, that figure is the negated value."""

    def __init__(self, figure: float) -> None:
        self._works = [0.0]
        self._figures = [figure]

    @property
    def work(self) -> float:
        return self._works[-1]

    def add(self, work: float, figure: float) -> None:
        self._works.append(self.work + work)
        self._figures.append(figure)

    def gain(self, share: float) -> float:
        """Measure the rise in the latest `share` of the work. The step from no order to the first does not count."""
        since = bisect.bisect_right(self._works, (1 - share) * self.work) - 1
        earlier = self._figures[since]
        return self._figures[-1] - earlier if math.isfinite(earlier) else 0.0
