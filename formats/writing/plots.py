"""Plots of a result or a sweep. Each function returns a Matplotlib figure."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...hybrid.analysis.sweep import THRESHOLDS, Sweep
from ...hybrid.mixtures.result import MixtureResult
from ...hybrid.results import summary
from ...hybrid.results.result import Result
from ...problem.fairness import Count, Group, Share
from ...problem.instance import Instance
from ...problem.order import BucketOrder
from ...runtime.errors import InputError
from .figures import BLUE, GREY, ORANGE, label, new_figure
from .score_plot import plot_scores
from .titles import as_title, statement_of_sweep, title_of

_LINE_WIDTH = 80  # characters
_MOST_LINES = 150  # of names in one plot
_LINES_PER_TIER = 12  # that a long tier keeps, however crowded the plot is
_MOST_LABELS, _MOST_PANELS = 70, 8
_BETWEEN_NAMES = "  ·  "
_NEVER_MET = "#a6a6a6"  # a grey, as an even split is nearly white


def plot_tiers(result: Result, instance: Instance | None = None) -> Figure:
    """The buckets as bands of names, best at the top; with a `confidence`, each item's score and interval by tier.

    Parameters
    ----------
    result
        What `solve` or `certify` returned.
    instance
        The one that was solved, so that the title can name its file.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.

    Raises
    ------
    InputError
        If the result has no order.
    """
    _order(result)
    title = title_of(result, instance.origin.source if instance else "")
    if result.evidence is not None and result.evidence.scores is not None:
        return plot_scores(result, title)
    bands = _bands(result.tiers)
    shown = int(np.searchsorted(np.cumsum([len(band) for band in bands]), _MOST_LINES)) + 1
    height = sum(len(band) + 0.7 for band in bands[:shown]) + (shown < len(bands))
    figure, (axes,) = new_figure(8, 0.55 + 0.17 * title.count("\n") + 0.23 * height)
    top = 0.0
    for index, (tier, band) in enumerate(zip(summary.tier_labels(result), bands[:shown], strict=False)):
        shade = 0.08 + 0.3 * (1 - index / len(bands))
        axes.add_patch(Rectangle((0, top), 1, len(band) + 0.5, color=BLUE, alpha=shade, linewidth=0))
        axes.text(0.035, top + 0.25 + len(band) / 2, tier, ha="center", va="center", weight="bold")
        for row, line in enumerate(band):
            axes.text(0.08, top + 0.75 + row, line, va="center", clip_on=True)
        top += len(band) + 0.7
    if shown < len(bands):
        axes.text(0.08, top + 0.5, f"and {len(bands) - shown} more tiers", va="center")
    axes.set(xlim=(0, 1), ylim=(height, 0))
    axes.set_title(title, loc="left", fontsize=10)
    axes.set_axis_off()
    return figure


def plot_matrix(result: Result, instance: Instance) -> Figure:
    """The pair order matrix in consensus order, with the buckets outlined. Pairs that never met are grey.

    Parameters
    ----------
    result
        What `solve` or `certify` returned.
    instance
        The one that was solved.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.

    Raises
    ------
    InputError
        If the result has no order.
    """
    buckets = _order(result).buckets
    index = {name: item for item, name in enumerate(result.names)}
    sequence = [index[name] for tier in result.tiers for name in tier]
    side = min(5 + 0.09 * len(sequence), 10)
    figure, (axes,) = new_figure(side + 1, side)
    stride = math.ceil(len(sequence) / 1000)
    shown = np.ix_(sequence[::stride], sequence[::stride])
    never_met = (instance.wins[shown] + instance.wins.T[shown] + instance.ties[shown]) == 0
    np.fill_diagonal(never_met, False)
    image = axes.imshow(
        np.ma.masked_where(never_met, instance.matrix[shown]),
        cmap=colormaps["RdBu"].with_extremes(bad=_NEVER_MET),
        vmin=0,
        vmax=1,
        extent=(0.5, len(sequence) + 0.5, len(sequence) + 0.5, 0.5),
        interpolation="nearest",
    )
    meaning = "chance that the row is better than" if instance.holds_chances else "share that prefers the row to"
    figure.colorbar(image, shrink=0.6, label=f"{meaning} the column", format=PercentFormatter(1))
    if never_met.any():
        figure.legend(handles=[Patch(color=_NEVER_MET, label="never met")], loc="outside upper right", frameon=False)
    corner = 0.5
    for bucket in buckets:
        axes.add_patch(Rectangle((corner, corner), len(bucket), len(bucket), fill=False, linewidth=1.5, clip_on=False))
        corner += len(bucket)
    if len(sequence) <= _MOST_LABELS:
        names, size = [label(instance.names[item], 24) for item in sequence], 10 if len(sequence) <= 25 else 7
        axes.set_xticks(range(1, len(names) + 1), names, rotation=90, fontsize=size)
        axes.set_yticks(range(1, len(names) + 1), names, fontsize=size)
    else:
        axes.set(xlabel="position in the consensus", ylabel="position in the consensus")
    return figure


def plot_progress(result: Result | MixtureResult) -> Figure:
    """The incumbent and the bound over time.

    Parameters
    ----------
    result
        What `solve`, `certify` or `mixture` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    figure, (axes,) = new_figure(7.5, 3.2)
    end = (result.seconds, "", result.objective, result.lower_bound)
    seconds, _, objectives, bounds = zip(*result.history, end, strict=True)
    for values, colour, name in ((objectives, ORANGE, "best found"), (bounds, BLUE, "lower bound")):
        axes.step(seconds, np.array(values, float), where="post", color=colour, label=name)
    axes.set(xlabel="seconds", ylabel="objective", xlim=(0, None))
    figure.legend(frameon=False, loc="outside upper right", ncols=2)
    return figure


def plot_sweep(sweep: Sweep, instance: Instance | None = None) -> Figure:
    """The optimum against the number of buckets or the size of the top; or the tiers as a threshold falls.

    Parameters
    ----------
    sweep
        What `sweep` returned.
    instance
        The one that was solved, so that the title of a sweep with constraints can name its file.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    figure = _plot_splitting(sweep) if sweep.over in THRESHOLDS else _plot_optima(sweep)
    if statement := statement_of_sweep(sweep, instance.origin.source if instance else ""):
        figure.suptitle(as_title(statement), x=0.01, ha="left", fontsize=10)
    return figure


def _plot_optima(sweep: Sweep) -> Figure:
    figure, (axes,) = new_figure(7.5, 4)
    values = np.array(list(sweep.results))
    results = list(sweep.results.values())
    objectives = np.array([result.objective for result in results], float)
    unproven = np.array([result.status == "feasible" for result in results], bool)
    axes.plot(values, objectives, color=BLUE, linewidth=1)
    axes.plot(values[~unproven], objectives[~unproven], "o", color=BLUE, markersize=4, label="proven optimum")
    if unproven.any():
        bounds = np.array([result.lower_bound for result in results], float)
        axes.vlines(
            values[unproven], bounds[unproven], objectives[unproven], GREY, label="best found, down to its bound"
        )
    if not np.isnan(objectives).all():
        best = np.isclose(objectives, np.nanmin(objectives), rtol=1e-12)
        axes.plot(values[best], objectives[best], "o", color=ORANGE, label="lowest")
    axes.set(xlabel="number of buckets p" if sweep.over == "buckets" else "items in the top k", ylabel="objective")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure


def _plot_splitting(sweep: Sweep) -> Figure:
    figure, (axes,) = new_figure(7.5, 4.5)
    for column, result in enumerate(sweep.results.values()):
        sizes = np.array([len(tier) for tier in result.tiers])
        tops, colours = np.cumsum(sizes) - sizes + 0.5, [(BLUE, "#8cc3e0")[at % 2] for at in range(sizes.size)]
        axes.bar(
            column,
            sizes,
            0.8,
            tops,
            color=colours,
            hatch="" if result.status == "optimal" else "/",
            edgecolor="w",
            lw=0,
        )
    axes.set_xticks(range(len(sweep.results)), [f"{value:g}" for value in sweep.results])
    axes.set(xlabel=f"{sweep.over} (each block is a tier; hatched: not proven)", ylabel="position")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.invert_yaxis()
    return figure


def plot_shares(result: Result) -> Figure:
    """Each group's share of every prefix with its bounds, with and without the constraints; up to eight groups.

    Parameters
    ----------
    result
        Of a solve with `Share` or `Count` constraints.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.

    Raises
    ------
    InputError
        If the result has no order, or no constraints on groups.
    """
    order, groups = _order(result), summary.groups_of(result)[:_MOST_PANELS]
    if not groups:
        raise InputError("the result has no constraints on groups")
    free = result.unconstrained and result.unconstrained.order
    figure, panels = new_figure(7.5, 0.9 + 1.8 * len(groups), len(groups))
    for axes, group in zip(panels, groups, strict=True):
        rows = summary.prefix_shares(group, order)
        low, high = np.array([_allowed_share(result, group, row, len(rows)) for row in rows]).T
        axes.bar(
            [row.length for row in rows], high - low + 0.02, 0.6, low - 0.01, color=GREY, alpha=0.3, label="allowed"
        )
        for shown, style, colour, name in (
            (free, "x:", ORANGE, "without constraints"),
            (order, "o-", BLUE, "with constraints"),
        ):
            if shown:
                _, lengths, held = np.array(summary.prefix_shares(group, shown)).T
                axes.plot(lengths, held / lengths, style, color=colour, markersize=4, label=name)
        axes.set(ylim=(-0.05, 1.05), ylabel="share")
        axes.set_title(label(group.name), loc="left", fontsize=11)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    panels[-1].set_xlabel("items in the prefix")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    return figure


def _order(result: Result) -> BucketOrder:
    if result.order is None:
        raise InputError(f"there is no order to plot: the result is {result.status}")
    return result.order


def _bands(tiers: list[list[str]]) -> list[list[str]]:
    """The lines of text for each tier. Only if they do not all fit are the longest tiers cut short."""
    wrapped = [_wrapped(tier) for tier in tiers]
    most = _MOST_LINES
    # A tier that is cut takes one more line, which says so.
    while most > _LINES_PER_TIER and sum(min(len(lines), most + 1) for lines in wrapped) > _MOST_LINES:
        most -= 1
    bands = []
    for lines in wrapped:
        band = [_BETWEEN_NAMES.join(line) for line in lines]
        if len(lines) > most + 1:
            band[most:] = [f"and {sum(map(len, lines[most:]))} more"]
        bands.append(band)
    return bands


def _wrapped(names: list[str]) -> list[list[str]]:
    """The names as labels, divided into lines."""
    lines: list[list[str]] = [[]]
    for name in map(label, names):
        if lines[-1] and len(_BETWEEN_NAMES.join(lines[-1])) + len(name) > _LINE_WIDTH:
            lines.append([])
        lines[-1].append(name)
    return lines


def _allowed_share(result: Result, group: Group, row: summary.PrefixShare, buckets: int) -> tuple[float, float]:
    low, high = 0, row.length
    for constraint in result.constraints:
        if not isinstance(constraint, Share | Count) or constraint.group != group:
            continue
        here = constraint.prefix is not None and min(constraint.prefix, buckets) == row.prefix
        if isinstance(constraint, Share) and (here or constraint.prefix is None):
            least, most = constraint.bounds(result.names)
            low, high = max(low, math.floor(least * row.length)), min(high, math.ceil(most * row.length))
        elif isinstance(constraint, Count) and here:
            low, high = max(low, constraint.low), min(high, row.length if constraint.high is None else constraint.high)
    return low / row.length, high / row.length
