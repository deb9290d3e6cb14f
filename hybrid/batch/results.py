"""What `solve_many` returns."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from ...exact.bounds import Bounds
from ...runtime.clock import Clock
from ..analysis import uniqueness
from ..analysis.requirements import conflict
from ..engine.settings import Settings
from ..results.progress import result_of
from ..results.result import Result
from .chunks import PROOFS
from .course import Course, Job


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
        self.objective: np.ndarray = self._joined([job.found.objective for job in self._jobs])
        self.lower_bound: np.ndarray = self._joined([job.found.lower_bound for job in self._jobs])
        self.optimal: np.ndarray = self._joined([job.found.proofs for job in self._jobs]) > 0
        self.ranks: np.ndarray | list[np.ndarray]
        if len({job.stack.shape.size for job in self._jobs}) > 1:
            self.ranks = [job.found.ranks[at] for job, at in self._places]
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
        return self._result(*((self._jobs[0], position) if len(self._jobs) == 1 else self._places[position]))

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
            return arrays[0] if arrays else np.empty(0)
        return np.concatenate(arrays)[np.argsort(np.concatenate(self._indices))]

    @cached_property
    def _places(self) -> list[tuple[Job, int]]:
        places = [(job, at) for job in self._jobs for at in range(len(job.stack))]
        return [places[at] for at in np.argsort(np.concatenate(self._indices))]

    @cached_property
    def _position_of(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels or ())}

    def _result(self, job: Job, at: int) -> Result:
        bounds, (ranks, _, lower, proof) = Bounds(job.stack.problem(at), Clock()), (array[at] for array in job.found)
        if ranks.any():
            bounds.offer(ranks)
        bounds.raise_to(bounds.upper if proof else min(float(lower), bounds.upper))
        result, (unique, equally_good) = result_of(bounds), uniqueness.settle(bounds)
        return replace(
            result,
            seconds=self.seconds / len(self),
            interrupted=self.interrupted,
            found_by=None,
            unique=unique,
            equally_good=equally_good,
            proved_by=PROOFS[proof] or (result.proved_by and "dual"),
            conflict=conflict(bounds, Settings()) if lower == math.inf else (),
        )
