"""What the runs' traces say about an algorithm at each moment. A failed or late run counts as never having an order."""

from collections.abc import Sequence

import numpy as np

from .runs import Run

# The gaps that count as targets, as in COCO: evenly spaced on a logarithmic scale, and then the reference itself.
TARGETS = (*(10 ** (-exponent / 2) for exponent in range(2, 11)), 0.0)

_SAME_VALUE = 1e-12  # relative


def horizon_of(runs: Sequence[Run], time_limit: float | None) -> float:
    """Return the time up to which all runs are followed: the limit, or else the end of the longest run."""
    return time_limit if time_limit is not None else max((run.seconds or 0.0 for run in runs), default=0.0)


def has_times(run: Run) -> bool:
    """Whether the run's course is known. That of a submitted result without its seconds is not."""
    return bool(run.trace) or run.gap is None


def primal_integral(run: Run, horizon: float) -> float:
    """Return Berthold's primal integral, in seconds: the area under the run's primal gap, up to the horizon.

    That gap is the excess over the reference as a share of the larger of the two values, and 1 without an order.
    """
    times, objectives = _steps(run)
    sizes = np.maximum(np.abs(objectives), abs(run.reference))
    gaps = np.divide(objectives - run.reference, sizes, out=np.zeros(sizes.shape), where=sizes > 0).clip(0, 1)
    durations = np.diff([0.0, *times.clip(max=horizon), horizon])
    return float(durations @ [1.0, *gaps])


def gaps_at(run: Run, moments: np.ndarray) -> np.ndarray:
    """Return the run's gap at each moment, which is infinite before its first order."""
    times, objectives = _steps(run)
    excess = objectives - run.reference
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.where(excess > _SAME_VALUE * abs(run.reference), excess / abs(run.reference), 0.0)
    if run.time_to_target is not None:
        gaps[times >= run.time_to_target] = 0.0
    return np.array([np.inf, *gaps])[np.searchsorted(times, moments, side="right")]


def mean_gap_at(runs: Sequence[Run], moments: np.ndarray) -> np.ndarray:
    """Return the mean gap of the runs that count. It is infinite until each of them has an order."""
    curves = [gaps_at(run, moments) for run in runs if run.counts and run.trace]
    return np.mean(curves, axis=0) if curves else np.full(moments.shape, np.inf)


def share_of_targets_at(runs: Sequence[Run], moments: np.ndarray) -> np.ndarray:
    """Return the share of all pairs of a run and a target in which the run has reached the target."""
    shares = [(gaps_at(run, moments)[:, None] <= TARGETS).mean(axis=1) for run in runs if has_times(run)]
    return np.mean(shares, axis=0) if shares else np.full(moments.shape, np.nan)


def _steps(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and the values of a run's improvements."""
    trace = run.trace if run.counts else ()
    return np.array([point.seconds for point in trace]), np.array([point.objective for point in trace])
