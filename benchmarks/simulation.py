"""Record the tasks of a proof on workers, and replay them for any number of workers."""

import heapq
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from obop.hybrid.long.spread import Spread


class RecordedTask(NamedTuple):
    """The seconds that a worker took for some leaves, and the numbers of the earlier tasks that made those."""

    seconds: float
    needs: frozenset[int]


@dataclass
class Recording:
    """The tasks in the sequence in which they came back.

    Attributes
    ----------
    seconds_before
        The time of the solve until it first needed a worker.
    central_seconds
        The processor time of the calling process from then on, with that of a scheduler inside it.
    """

    tasks: list[RecordedTask] = field(default_factory=list)
    seconds_before: float = 0.0
    central_seconds: float = 0.0

    @property
    def longest_chain(self) -> float:
        """The seconds of the longest sequence of tasks in which each needs the one before."""
        ends: list[float] = []
        for task in self.tasks:
            ends.append(task.seconds + max((ends[needed] for needed in task.needs), default=0.0))
        return max(ends, default=0.0)


class Recorder(Spread):
    """Spreads a proof as usual, and fills a `Recording`."""

    def __init__(self, recording: Recording, *given: Any) -> None:
        super().__init__(*given)
        self.recording = recording
        self._busy_at_start = 0.0
        self._lent_in: dict[Any, int] = {}  # the last task that had each node

    def _all_steps(self, proof: Any) -> Any:
        self.recording.seconds_before = proof.bounds.clock.elapsed
        self._busy_at_start = time.process_time()
        return super()._all_steps(proof)

    def _take_in(self, lender: Any, task_key: str, outcome: dict[str, Any]) -> float:
        tasks = self.recording.tasks
        if "growth" in outcome:
            loan = self._loans[task_key]
            above = ((loan.part, node.limits[:depth]) for node in loan.nodes for depth in range(len(node.limits) + 1))
            needs = frozenset(self._lent_in[place] for place in above if place in self._lent_in)
            self._lent_in |= {(loan.part, node.limits): len(tasks) for node in loan.nodes}
            tasks.append(RecordedTask(outcome["seconds"], needs))
        work = super()._take_in(lender, task_key, outcome)
        self.recording.central_seconds = time.process_time() - self._busy_at_start
        return work


def simulate(recording: Recording, workers: int) -> float:
    """Return the seconds of the whole solve with so many workers. A free one takes the earliest task that is ready."""
    tasks = recording.tasks
    handling = recording.central_seconds / max(len(tasks), 1)
    missing = [len(task.needs) for task in tasks]
    followers: list[list[int]] = [[] for _ in tasks]
    for number, task in enumerate(tasks):
        for needed in task.needs:
            followers[needed].append(number)
    ready = [number for number, count in enumerate(missing) if not count]
    running: list[tuple[float, int]] = []
    now = recording.seconds_before
    while ready or running:
        while ready and len(running) < workers:
            number = heapq.heappop(ready)
            heapq.heappush(running, (now + tasks[number].seconds, number))
        end, number = heapq.heappop(running)
        now = max(now, end) + handling
        for follower in followers[number]:
            missing[follower] -= 1
            if not missing[follower]:
                heapq.heappush(ready, follower)
    return now
