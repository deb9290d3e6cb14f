"""Plots of a comparison. Each function returns a Matplotlib figure."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...hybrid.study.statistics import Study
from .figures import BLUE, ORANGE, Plot, label, line_style, new_figure


def plot_gaps(study: Study) -> Figure:
    """Each run's gap as a dot, and each algorithm's mean as a bar.

    Parameters
    ----------
    study
        What `compare` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    standings, random = study.standings, np.random.default_rng(0)
    figure, (axes,) = new_figure(7.5, 1 + 0.4 * len(standings))
    for row, standing in enumerate(standings):
        gaps = 100 * np.array(_finite_gaps(study, standing.algorithm))
        axes.plot(
            gaps, row + random.uniform(-0.2, 0.2, gaps.size), "o", color=BLUE, alpha=0.35, markersize=4, clip_on=False
        )
        if gaps.size:
            axes.plot(gaps.mean(), row, "|", color=ORANGE, markersize=18, markeredgewidth=2.5, clip_on=False)
    axes.set_yticks(range(len(standings)), [label(standing.algorithm) for standing in standings])
    axes.set_xscale("symlog", linthresh=0.1)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(
        xlabel="gap in % (a dot for each run, a bar for the mean)", xlim=(0, None), ylim=(len(standings) - 0.4, -0.6)
    )
    return figure


def plot_profiles(study: Study) -> Figure:
    """Performance profiles: the share of runs within a gap, and the share that has hit the optimum by a time.

    Parameters
    ----------
    study
        What `compare` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    figure = Plot((9, 3.8), layout="constrained")
    quality, speed = figure.subplots(1, 2, sharey=True)
    widest = max([100 * run.gap for run in study.runs if run.gap and math.isfinite(run.gap)], default=1)
    times = [max(run.time_to_target, 1e-6) for run in study.runs if run.time_to_target is not None] or [1.0]
    lines = []
    for index, standing in enumerate(study.standings):
        hits = [run.time_to_target for run in study.runs if run.algorithm == standing.algorithm]
        curves = (
            (speed, [max(time, 1e-6) for time in hits if time is not None], min(times) / 2, 2 * max(times)),
            (quality, [100 * gap for gap in _finite_gaps(study, standing.algorithm)], 0, 2 * widest),
        )
        for axes, values, start, end in curves:
            shares = 100 * np.array([*range(len(values) + 1), len(values)]) / standing.runs
            (line,) = axes.step([start, *sorted(values), end], shares, where="post", **line_style(index))
        lines.append(line)
    quality.set_xscale("symlog", linthresh=0.1)
    quality.xaxis.set_major_formatter("{x:g}")
    quality.set(xlabel="within this gap, in %", ylabel="% of runs", xlim=(0, None))
    speed.set(xlabel="at the reference within these seconds", xscale="log")
    add_legend(figure, lines, study)
    return figure


def add_legend(figure: Figure, lines: list[Line2D], study: Study) -> None:
    """Name a line for each algorithm, in the sequence of the standings."""
    names = [label(row.algorithm, 28) for row in study.standings]
    figure.legend(lines, names, loc="outside right center", frameon=False)


def plot_ranks(study: Study) -> Figure:
    """A critical-difference diagram: the mean ranks on one axis, and a bar across those that cannot be told apart.

    Parameters
    ----------
    study
        What `compare` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    rank = {row.algorithm: row.mean_rank for row in study.standings if row.mean_rank is not None}
    groups, count = [group for group in study.groups if len(group) > 1], max(len(rank), 2)
    first_name, on_left = 1 + 0.5 * len(groups), math.ceil(len(rank) / 2)
    figure, (axes,) = new_figure(7.5, 1.1 + 0.3 * (first_name + on_left))
    for index, (name, place) in enumerate(rank.items()):
        is_left = index < on_left
        depth, edge = first_name + (index if is_left else len(rank) - 1 - index), 1 if is_left else count
        axes.plot([place, place, edge], [0, depth, depth], color=BLUE, linewidth=1, clip_on=False)
        offset, side = (-5, "right") if is_left else (5, "left")
        text = f"{label(name, 24)} ({place:.2f})"
        axes.annotate(text, (edge, depth), (offset, 0), textcoords="offset points", ha=side, va="center")
    for index, group in enumerate(groups):
        ends = [rank[group[0]], rank[group[-1]]]
        axes.plot(ends, [0.5 + 0.5 * index] * 2, color=ORANGE, linewidth=4, solid_capstyle="round", clip_on=False)
    axes.set(xlim=(1, count), ylim=(first_name + on_left - 0.5, 0), xticks=range(1, count + 1), yticks=[])
    axes.set_xlabel("mean rank (a bar joins algorithms that cannot be told apart)" if study.groups else "mean rank")
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.grid(visible=False)
    for side, spine in axes.spines.items():
        spine.set_visible(side == "top")
    return figure


def _finite_gaps(study: Study, algorithm: str) -> list[float]:
    gaps = (run.gap for run in study.runs if run.algorithm == algorithm and run.counts)
    return [gap for gap in gaps if gap is not None and math.isfinite(gap)]
