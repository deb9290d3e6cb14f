"""Plots of a comparison over time, from the runs' traces. Each function returns a Matplotlib figure."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...hybrid.study import over_time
from ...hybrid.study.runs import Run
from ...hybrid.study.statistics import Study
from .figures import line_style, new_figure
from .study_plots import add_legend

_MOMENTS = 400  # at which each curve is computed
_EARLIEST = 1e-5  # seconds
_LINEAR_BELOW = 0.001  # the gap in % below which its axis is no longer logarithmic, so that it can show 0


def plot_convergence(study: Study) -> Figure:
    """Each algorithm's mean gap over time. A line begins once all of its runs have an order.

    Parameters
    ----------
    study
        What `compare` returned. Its failed and late runs are left out.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    figure, axes = _plot_over_time(study, over_time.mean_gap_at)
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.autoscale(axis="y")
    axes.set(ylabel="mean gap in %", ylim=(max(axes.get_ylim()[0], -_LINEAR_BELOW / 5), None))
    return figure


def plot_targets(study: Study) -> Figure:
    """The share of targets that each algorithm has reached over time, over all its runs.

    A run's ten targets are the gaps 10, 3.2, 1, … 0.001 % and the reference itself.

    Parameters
    ----------
    study
        What `compare` returned. Its failed and late runs reach no target.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    figure, axes = _plot_over_time(study, over_time.share_of_targets_at)
    axes.set(ylabel="% of targets reached", ylim=(-2, 102))
    return figure


def _plot_over_time(study: Study, curve_of: Callable[[Sequence[Run], np.ndarray], np.ndarray]) -> tuple[Figure, Axes]:
    """Draw a curve of shares for each algorithm, in percent, with a dot at its end."""
    times = [point.seconds for run in study.runs if run.counts for point in (*run.trace[:1], *run.trace[-1:])]
    first = max(min(times, default=study.horizon) / 1.5, _EARLIEST)
    moments = np.geomspace(first, max(study.horizon, *times, 10 * first), _MOMENTS)
    figure, (axes,) = new_figure(8, 4.2)
    lines = []
    for index, standing in enumerate(study.standings):
        curve = 100 * curve_of([run for run in study.runs if run.algorithm == standing.algorithm], moments)
        shown = np.where(np.isfinite(curve), curve, np.nan)
        lines += axes.step(moments, shown, where="post", marker="o", markersize=4, markevery=[-1], **line_style(index))
    axes.set(xlabel="seconds", xscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    add_legend(figure, lines, study)
    return figure, axes
