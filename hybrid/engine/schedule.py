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
_QUICK_STAGE = 0.5  # seconds that a stage which cannot pause gets to itself


class Stage(NamedTuple):
    """A resumable unit of a proof.

    Attributes
    ----------
    steps
        Does a little more each time it is resumed, reports to `Bounds`, and yields the work that this took.
    leaves
        The work that idle cores can do beside each unit of its own. Infinite if its steps can last for any time, and
        0 if it must run alone.
    """

    name: str
    steps: Iterator[float]
    leaves: float = 0.05


class Shortcut(NamedTuple):
    """A stage that is sure to finish, and takes over once the plan has had so much work."""

    stage: Stage
    after: float


class Schedule:
    """Runs the stages of a plan in their sequence, and beside them the improver, if there is one."""

    def __init__(
        self,
        bounds: Bounds,
        workers: Workers,
        plan: Iterable[Stage],
        improver: Improver | None,
        shortcut: Shortcut | None,
    ) -> None:
        self.bounds, self.workers, self.improver = bounds, workers, improver
        self._plan, self._shortcut = iter(plan), shortcut
        self._bound, self._order = _Record(bounds.lower), _Record(-bounds.upper)
        self._stage: Stage | None = None

    def run(self) -> None:
        """Go on until the gap closes, the clock expires or the plan ends."""
        owed = 0.0
        while not self.bounds.finished and (stage := self._current_stage()):
            turn = min(max(_TURN * self._bound.work, _SHORTEST_TURN), _LONGEST_TURN)
            if stage.leaves == math.inf:
                self._take_turn(stage, math.inf, math.inf)
            elif stage.leaves == 0 or self._bound.work < _HEAD_START:
                self._take_turn(stage, turn, 0.0)
            else:
                ratio = max(self._order_ratio(), stage.leaves)
                for_order = max(owed + ratio * turn, 0.0)
                bound_work, order_work = self._take_turn(stage, turn, for_order)
                owed = min(owed + ratio * bound_work - order_work, _MOST_FOR_ORDER * max(bound_work, turn))

    def _current_stage(self) -> Stage | None:
        if self._stage is None:
            self._stage = next(self._plan, None)
        if self._shortcut and (self._stage is None or self._bound.work >= self._shortcut.after):
            self._stage, self._shortcut = self._shortcut.stage, None
        return self._stage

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

    def _take_turn(self, stage: Stage, for_bound: float, for_order: float) -> tuple[float, float]:
        """Return the work that each side did."""
        improver, stop = self.improver, threading.Event()
        if improver is None or for_order == 0 or not improver.prepare():
            return self._advance(stage, for_bound), 0.0
        earlier = improver.work

        def improve() -> None:
            if for_order < math.inf or not stop.wait(_QUICK_STAGE):
                improver.advance(for_order, stop)

        try:
            started = self.workers.start(improve)
            bound_work = self._advance(stage, for_bound)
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

    def _advance(self, stage: Stage, wanted: float) -> float:
        work = 0.0
        with self.bounds.stage(stage.name):
            while work < wanted and not self.bounds.finished:
                if (step := next(stage.steps, None)) is None:
                    self._stage = None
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
