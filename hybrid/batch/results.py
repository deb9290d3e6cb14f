"""What `solve_many` returns."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from ...exact.bounds import Bounds
from ...problem.head_to_head import stacked_figures
from ...problem.order import BucketOrder
from ...runtime.clock import Clock
from ...runtime.memory import collector_paused
from ..analysis import uniqueness
from ..analysis.requirements import conflict
from ..engine.settings import Settings
from ..results.progress import result_of
from ..results.result import Result
from .chunks import PROOFS
from .course import Course, StackState
from .stacks import Counted


class Results(Sequence[Result]):
    """The answers of `solve_many`, as arrays with one entry for each problem. `[i]` makes problem i's `Result`.

    Attributes
    ----------
    ranks
        Each item's bucket, from 1; all 0 where there is no order. One array if all problems have the same size, and
        otherwise a list of arrays.
    objective
        The order's value; NaN without one.
    lower_bound
        No order has a smaller value; infinite where no order meets the constraints.
    optimal
        Whether the order is proven optimal.
    labels
        The keys of the mapping that was given, or else None. `[label]` works too.
    seconds, interrupted, notices
        As in `Result`, for the whole batch.
    course, indices
        What was solved, and where each stack's problems belong. Only `solve_many` gives these.
    """

    def __init__(self, course: Course, indices: Sequence[np.ndarray], labels: Sequence[str] | None) -> None:
        self._jobs, self._indices, self.labels = course.jobs, indices, labels
        self.seconds, self.interrupted = course.clock.elapsed, course.clock.interrupted
        self.notices = tuple(dict.fromkeys(course.notices))
        self._conflicts: dict[int, tuple[str, ...]] = {}
        self.objective: np.ndarray = self._joined([job.found.objective for job in self._jobs])
        self.lower_bound: np.ndarray = self._joined([job.found.lower_bound for job in self._jobs])
        self.optimal: np.ndarray = self._joined([job.found.proofs for job in self._jobs]) > 0
        self.ranks: np.ndarray | list[np.ndarray]
        if len({job.stack.size for job in self._jobs}) > 1:
            self.ranks = [job.found.ranks[at].copy() for job, at in self._places]
        else:
            self.ranks = self._joined([job.found.ranks for job in self._jobs] or [np.empty((0, 0), np.int32)])

    def __len__(self) -> int:
        return self.objective.size

    @overload
    def __getitem__(self, index: int | str) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        position = self._position_of[index] if isinstance(index, str) else range(len(self))[operator.index(index)]
        return self._in_full(position, Clock())

    def items(self) -> Iterator[tuple[str, Result]]:
        """Go through the problems, as through a mapping.

        Returns
        -------
        iterator of (str, Result)
            Each one's label, or else its index, and its result.
        """
        return zip(self.labels or map(str, range(len(self))), self, strict=True)

    def __repr__(self) -> str:
        counts = {"proven optimal": self.optimal.sum(), "infeasible": (self.lower_bound == math.inf).sum()}
        counts["open"] = len(self) - sum(counts.values())
        states = "".join(f", {count:,} {state}" for state, count in counts.items() if count)
        return f"<Results: {len(self):,} problem{'s' * (len(self) != 1)}{states}>"

    def _joined(self, arrays: list[np.ndarray]) -> np.ndarray:
        if len(arrays) < 2:
            return arrays[0].copy() if arrays else np.empty(0)
        return np.concatenate(arrays)[np.argsort(np.concatenate(self._indices))]

    @cached_property
    def _places(self) -> list[tuple[StackState, int]]:
        places = [(job, at) for job in self._jobs for at in range(len(job.stack))]
        return [places[at] for at in np.argsort(np.concatenate(self._indices))]

    @cached_property
    def _position_of(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels or ())}

    def _place_of(self, position: int) -> tuple[StackState, int]:
        return (self._jobs[0], position) if len(self._jobs) == 1 else self._places[position]

    def _in_full(self, position: int, clock: Clock, notices: tuple[str, ...] = ()) -> Result:
        """Make a problem's result from its exact costs, and look for another optimum or the conflict in time."""
        job, at = self._place_of(position)
        ranks, _, lower, proof = (array[at] for array in job.found)
        bounds = Bounds(job.stack.problem(at), clock.within(None))
        if ranks.any():
            bounds.offer(ranks)
        bounds.raise_to(bounds.upper if proof else min(float(lower), bounds.upper))
        result = result_of(bounds)
        unique, equally_good = (None, None) if clock.expired else uniqueness.settle(bounds)
        if lower == math.inf and id(job) not in self._conflicts:  # it does not depend on the votes
            self._conflicts[id(job)] = conflict(bounds, Settings())
        return replace(
            result,
            seconds=self.seconds / len(self),
            interrupted=self.interrupted,
            notices=(*result.notices, *notices),
            found_by=None,
            unique=unique,
            equally_good=equally_good,
            proved_by=PROOFS[proof] or (result.proved_by and "dual"),
            conflict=self._conflicts[id(job)] if lower == math.inf else (),
        )

    def _in_brief(self, job: StackState, positions: np.ndarray, clock: Clock) -> Iterator[Result]:
        """Make a stack's results from its arrays. Where it has plain counts, each takes microseconds."""
        stack = job.stack
        if not isinstance(stack, Counted):
            yield from (self._in_full(at, clock.within(0), self.notices) for at in positions.tolist())
            return
        bucket_of = job.found.ranks - 1
        rows = zip(stack.instances, bucket_of.tolist(), stacked_figures(stack.counts, bucket_of), strict=True)
        # No named objective has a negative cost.
        values = np.maximum(job.found.objective, 0).tolist()
        bounds = np.maximum(job.found.lower_bound, 0).tolist()
        proofs = [PROOFS[code] for code in job.found.proofs.tolist()]
        common: dict[str, Any] = {
            "heuristic_objective": None,
            "mip_runs": 0,
            "seconds": self.seconds / len(self),
            "objective_name": str(stack.objective),
            "constraints": stack.constraints,
            "interrupted": self.interrupted,
            "notices": self.notices,
        }
        for at, (instance, buckets, figures) in enumerate(rows):
            if bounds[at] == math.inf:
                clash = tuple(map(str, stack.constraints))
                yield Result("infeasible", None, None, None, names=instance.names, conflict=clash, **common)
            elif math.isnan(values[at]):
                yield Result("unknown", None, None, bounds[at], names=instance.names, **common)
            elif stack.is_fitted:
                yield self._in_full(int(positions[at]), clock.within(0), self.notices)
            else:
                yield Result(
                    "optimal" if proofs[at] else "feasible",
                    BucketOrder(tuple(buckets), instance.names),
                    values[at],
                    bounds[at],
                    names=instance.names,
                    proved_by=proofs[at],
                    **figures,
                    **common,
                )


def all_in_time(batch: Results, clock: Clock, progress: Callable[[int], None]) -> tuple[list[Result], int]:
    """Every problem's result, and how many of them are in full. The others leave open whether they are unique."""
    by_position: dict[int, Result] = {}
    with collector_paused():
        for job, positions in zip(batch._jobs, batch._indices, strict=True):
            by_position.update(zip(positions.tolist(), batch._in_brief(job, positions, clock), strict=True))
    results = [by_position[position] for position in range(len(batch))]
    batch._conflicts.clear()  # those had no time
    for position in range(len(batch)):
        if clock.expired:
            return results, position
        progress(position)
        results[position] = batch._in_full(position, clock, batch.notices)
    return results, len(batch)
