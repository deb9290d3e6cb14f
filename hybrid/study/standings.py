"""How one algorithm did over all instances and seeds, and the table of that."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..results.text import percent
from .over_time import has_times, primal_integral
from .runs import Run

NOTHING = "–"


class Standing(NamedTuple):
    """One algorithm over all instances and seeds.

    Attributes
    ----------
    failures, late
        The runs that gave no order, and those that gave none in time.
    mean_gap, worst_gap
        Over all other runs.
    median_time_to_target, time_is_upper_limit
        Over the hits, and whether some of those may have come earlier.
    primal_integral
        Its mean over all runs, in seconds.
    """

    algorithm: str
    runs: int
    failures: int
    mean_gap: float | None
    worst_gap: float | None
    hit_rate: float
    median_time_to_target: float | None
    mean_rank: float | None
    late: int = 0
    primal_integral: float | None = None
    time_is_upper_limit: bool = False

    @classmethod
    def of(cls, runs: Sequence[Run], mean_rank: float | None, horizon: float) -> Standing:
        """Sum up the runs of one algorithm."""
        gaps = [run.gap for run in runs if run.gap is not None and run.counts]
        times = [run.time_to_target for run in runs if run.time_to_target is not None]
        integrals = [primal_integral(run, horizon) for run in runs if has_times(run)]
        return cls(
            algorithm=runs[0].algorithm,
            runs=len(runs),
            failures=sum(run.gap is None for run in runs),
            mean_gap=float(np.mean(gaps)) if gaps else None,
            worst_gap=max(gaps, default=None),
            hit_rate=sum(run.hit for run in runs) / len(runs),
            median_time_to_target=float(np.median(times)) if times else None,
            mean_rank=mean_rank,
            late=sum(run.late for run in runs),
            primal_integral=float(np.mean(integrals)) if len(integrals) == len(runs) else None,
            time_is_upper_limit=any(run.time_is_upper_limit for run in runs),
        )


def standings_table(standings: Sequence[Standing], star: str) -> list[list[str]]:
    """Return a header and a row for each algorithm. The `star` marks the headings of the gaps."""
    columns: dict[str, Callable[[Standing], str]] = {
        "Algorithm": lambda row: row.algorithm,
        "Runs": lambda row: str(row.runs),
        "Failed": lambda row: str(row.failures),
        "Late": lambda row: str(row.late),
        f"Mean gap{star}": lambda row: NOTHING if row.mean_gap is None else percent(row.mean_gap),
        f"Worst gap{star}": lambda row: NOTHING if row.worst_gap is None else percent(row.worst_gap),
        "Hit rate": lambda row: f"{100 * row.hit_rate:.0f} %",
        "Time to target": lambda row: _seconds(row.median_time_to_target, row.time_is_upper_limit),
        "Mean rank": lambda row: NOTHING if row.mean_rank is None else f"{row.mean_rank:.2f}",
        "Primal integral": lambda row: _seconds(row.primal_integral, row.time_is_upper_limit),
    }
    if not any(row.late for row in standings):
        del columns["Late"]
    return [list(columns), *([cell(row) for cell in columns.values()] for row in standings)]


def _seconds(seconds: float | None, is_upper_limit: bool) -> str:
    return NOTHING if seconds is None else f"{'≤ ' * is_upper_limit}{seconds:.4f} s"
