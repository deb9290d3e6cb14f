"""The optimum for every number of buckets, every size of the top, or a range of majorities or confidences."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...exact.bounds import Bounds
from ...problem.constraints import Buckets, Constraints, Top
from ...problem.costs import PairCosts
from ...problem.instance import Instance
from ...problem.objective import USUAL_CONFIDENCE, Objective
from ...problem.problem import Problem
from ...problem.rationals import ExactNumber
from ...runtime.clock import Clock
from ...runtime.errors import ContradictionError, InputError
from ...runtime.wording import option
from ...runtime.workers import Workers
from ..engine import pipeline
from ..engine.settings import Settings
from ..results import summary
from ..results.evidence import share_in_words
from ..results.facts import Progress
from ..results.progress import ProgressLog, result_of
from ..results.result import Result
from ..results.text import aligned, number

# The settings from which a pair is worth separating, each with the values that a sweep tries.
THRESHOLDS = {
    "majority": (0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, 0.5),
    "confidence": (0.99, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5),
}

_NEIGHBOUR_SECONDS = 3  # for the other thresholds in a report
_MOST_FOR_NEIGHBOURS = 2000  # items


@dataclass(frozen=True)
class Sweep:
    """The results of `sweep`. `str` gives them as a table.

    Attributes
    ----------
    over
        `buckets`, `top`, `majority` or `confidence`.
    results
        For each value that was reached.
    complete, interrupted
        Whether that is all of them, and whether Ctrl-C came.
    """

    over: str
    results: dict[float, Result]
    complete: bool
    interrupted: bool = False

    def __str__(self) -> str:
        rows = [
            [str(value), number(result.objective), number(result.lower_bound), result.status]
            for value, result in self.results.items()
        ]
        header = [self.over, "objective", "lower bound", "status"]
        if any(result.evidence for result in self.results.values()):
            header += ["separated", "expected error"]
            for row, result in zip(rows, self.results.values(), strict=True):
                shares = (result.evidence.separated, result.evidence.expected_error) if result.evidence else ()
                row += ["–" if share is None else share_in_words(share) for share in shares]
        lines = aligned([header, *rows])
        if self.over in THRESHOLDS:
            sizes = ["tier sizes", *(summary.tier_sizes(result) for result in self.results.values())]
            lines = [f"{line}  {tiers}" for line, tiers in zip(lines, sizes, strict=True)]
        lines += summary.caveats(next(iter(self.results.values()))) if self.results else []
        if not self.complete:
            lines.append("Stopped before the remaining values.")
        return "\n".join(lines)


def sweep(
    instance: Instance | PairCosts,
    over: str = "buckets",
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
) -> Sweep:
    """Solve for each value of one parameter, each time from the neighbour's order.

    Parameters
    ----------
    instance, constraints, objective, seed, threads, progress, majority, smooth, confidence
        As in `solve`.
    over
        `buckets` for every number of buckets, `top` for every k, `majority` for 0.9 down to 0.5, or `confidence` for
        0.99 down to 0.5.
    time_limit
        In seconds, for the whole sweep.

    Returns
    -------
    Sweep
        Values that contradict the other constraints are left out.

    Raises
    ------
    InputError
        If `over` is unknown or does not go with the objective, and as in `solve`.

    Examples
    --------
    >>> curve = obop.sweep(obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]]), "buckets")
    >>> {buckets: result.objective for buckets, result in curve.results.items()}
    {1: 2.0, 2: 0.0, 3: 1.0}
    """
    if over not in ("buckets", "top", *THRESHOLDS):
        raise InputError(f"a sweep goes over 'buckets', 'top', 'majority' or 'confidence', not {over!r}")
    given = {"majority": majority, "confidence": confidence}
    if given.get(over) is not None:
        raise InputError(f"{option('over', over)} and {option(over)} contradict each other")
    clock = Clock(time_limit)
    settings = Settings.of(seed, threads)
    confidence = USUAL_CONFIDENCE if over == "confidence" else confidence  # one fit then serves all values
    base = Problem.of(instance, constraints, objective, majority, smooth, confidence)
    values = THRESHOLDS.get(over) or range(1, base.size + (over == "buckets"))
    return sweep_values(base, over, values, clock, settings, progress)


def neighbouring_thresholds(instance: Instance, result: Result) -> Sweep | None:
    """Put a result among quick ones for other majorities or confidences, highest first. None if it has neither."""
    objective = Objective.named(result.objective_name)
    if objective is None or not (objective.has_majority or objective.has_confidence):
        return None
    if instance.names != result.names or result.interrupted or instance.size > _MOST_FOR_NEIGHBOURS:
        return None
    clock = Clock(_NEIGHBOUR_SECONDS)
    over = "confidence" if objective.has_confidence else "majority"
    own = float(getattr(objective, over))
    base = Problem.of(instance, result.constraints, objective)
    others = sweep_values(base, over, [value for value in THRESHOLDS[over] if value != own], clock, Settings.of())
    found = {value: other for value, other in others.results.items() if other.order} | {own: result}
    return replace(others, results=dict(sorted(found.items(), reverse=True)))


def sweep_values(
    base: Problem,
    over: str,
    values: Sequence[Any],
    clock: Clock,
    settings: Settings,
    progress: Callable[[Progress], None] | None = None,
) -> Sweep:
    results: dict[float, Result] = {}
    workers, neighbour = Workers(settings.threads), None
    with clock.catching_interrupts():
        for done, value in enumerate(values):
            if clock.expired and results:
                return Sweep(over, results, False, clock.interrupted)
            try:
                problem = _problem_at(base, over, value)
            except ContradictionError:
                continue
            log = ProgressLog(progress)
            # Most values are quick, so each may take up to three times its even share.
            bounds = Bounds(problem, clock.within(clock.remaining * 3 / (len(values) - done + 2)), log)
            pipeline.run(bounds, settings, hint=neighbour, workers=workers)
            results[value] = result_of(bounds, log)
            neighbour = neighbour if bounds.best is None else bounds.best
    return Sweep(over, results, True, clock.interrupted)


def _problem_at(base: Problem, over: str, value: Any) -> Problem:
    if over in THRESHOLDS:
        return Problem.of(base.instance, base.constraints, base.objective or base.costs, **{over: value})
    return base.with_constraints([*base.constraints, (Buckets if over == "buckets" else Top)(value)])
