"""A study's values instance by instance, as a paper prints them: the mean and the deviation, with the best marked."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .runs import Run
from .standings import NOTHING

LEGEND = (
    "Each cell has the mean objective value over the seeds, ± its standard deviation. The best mean of a row is in "
    "bold. A star marks a reference that is not a proven optimum, and a dagger a mean that lacks failed or late runs."
)

_SAME_MEAN = 1e-12  # relative
_MOST_DECIMALS = 6


class Cell(NamedTuple):
    """A text, and whether it is the best of its row."""

    text: str
    is_best: bool = False


def table_by_instance(runs: Sequence[Run], algorithms: Sequence[str]) -> list[list[Cell]]:
    """Return a header, and for each instance its name, its reference and a cell for each algorithm."""
    by_instance: dict[str, list[Run]] = {}
    for run in runs:
        by_instance.setdefault(run.instance, []).append(run)
    header = [Cell(text) for text in ("Instance", "Reference", *algorithms)]
    return [header, *(_row(own, algorithms) for own in by_instance.values())]


def _row(runs: list[Run], algorithms: Sequence[str]) -> list[Cell]:
    first = runs[0]
    values = {
        name: [run.objective or 0.0 for run in runs if run.algorithm == name and run.counts] for name in algorithms
    }
    lacking = {run.algorithm for run in runs if not run.counts}
    means = {name: float(np.mean(own)) for name, own in values.items() if own}
    best = min((mean for name, mean in means.items() if name not in lacking), default=math.nan)
    decimals = _decimals_that_tell_apart(best, [first.reference, *means.values()])

    def cell(name: str) -> Cell:
        if name not in means:
            return Cell(NOTHING)
        deviation = f" ± {np.std(values[name], ddof=1):.{decimals}f}" if len(values[name]) > 1 else ""
        is_best = name not in lacking and math.isclose(means[name], best, rel_tol=_SAME_MEAN)
        return Cell(f"{means[name]:.{decimals}f}{deviation}{'†' * (name in lacking)}", is_best)

    reference = Cell(f"{first.reference:.{decimals}f}{'*' * (not first.proven)}")
    return [Cell(first.instance), reference, *map(cell, algorithms)]


def _decimals_that_tell_apart(best: float, others: list[float]) -> int:
    """Return two, or more if a value would otherwise look like the best though it is not."""
    different = [other for other in others if not math.isclose(other, best, rel_tol=_SAME_MEAN)]
    for decimals in range(2, _MOST_DECIMALS):
        if all(round(other, decimals) != round(best, decimals) for other in different):
            return decimals
    return _MOST_DECIMALS
