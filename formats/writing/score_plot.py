"""The plot of a result with a confidence: each item's score and interval, grouped by tier."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...hybrid.results import summary
from ...hybrid.results.evidence import on_separation, tells_nothing
from ...hybrid.results.result import Result
from .figures import BLUE, GREY, label, new_figure

_MOST_LABELLED = 80  # items; with more, only each tier's first names are shown
_INCHES_PER_ITEM = 0.17
_LARGE_HEIGHT = 10.0  # inches for all items together, where they have no labels
_INCHES_PER_LINE = 0.16  # of the names beside a tier


def plot_scores(result: Result) -> Figure:
    """The result must have an order and scores."""
    assert result.evidence is not None and result.evidence.scores is not None
    index_of = {name: item for item, name in enumerate(result.names)}
    names = [name for tier in result.tiers for name in tier]
    items = [index_of[name] for name in names]
    is_labelled = len(items) <= _MOST_LABELLED
    height = max(_INCHES_PER_ITEM * len(items), 1.5) if is_labelled else _LARGE_HEIGHT
    figure, (axes,) = new_figure(8, height + 1.2)
    rows = np.arange(len(items))
    lows, highs = np.array(result.evidence.intervals)[items].T
    axes.hlines(rows, lows, highs, BLUE, linewidth=1.5 if is_labelled else 0.6, alpha=0.6)
    axes.plot(np.array(result.evidence.scores)[items], rows, "o", color=BLUE, markersize=4 if is_labelled else 1.5)
    axes.set_ylim(len(items) - 0.5, -0.5)
    if is_labelled:
        axes.set_yticks(rows, [label(name, 32) for name in names], fontsize=9)
    _mark_tiers(axes, result, height / len(items), is_labelled)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", linewidth=0.4, alpha=0.5)
    scale = f"{result.evidence.best} is good" if result.evidence.comparisons is None else "log-odds against the average"
    axes.set_xlabel(f"score with its 95 % interval ({scale})")
    figure.suptitle(title_of(result), x=0.01, ha="left", fontsize=10)
    return figure


def title_of(result: Result) -> str:
    """The answer, with the confidence that it is for."""
    assert result.evidence is not None
    if tells_nothing(result):
        return summary.headline(replace(result, given_order=None))[0]
    proof = "proven optimal for the chances" if result.status == "optimal" else "the best found, not proven optimal"
    tiers = f"Tiers at a confidence of {100 * result.evidence.confidence:.6g} %, best first ({proof})"
    return "\n".join([tiers, *on_separation(result)])


def _mark_tiers(axes: Axes, result: Result, inches_per_item: float, is_labelled: bool) -> None:
    """Shade every other tier, and number those that have room. Without labels, their first names stand beside them."""
    top = -0.5
    middles: list[float] = []
    texts = []
    for at, (number, tier) in enumerate(zip(summary.tier_labels(result), result.tiers, strict=True)):
        if at % 2 == 0:
            axes.axhspan(top, top + len(tier), color=GREY, alpha=0.13, linewidth=0)
        middle = top + len(tier) / 2
        lines = int(len(tier) * inches_per_item / _INCHES_PER_LINE)
        has_room = not middles or (middle - middles[-1]) * inches_per_item >= _INCHES_PER_LINE
        if has_room:
            size = "" if is_labelled else f" ({len(tier)})"
            axes.text(1.01, middle, f"tier {number}{size}", transform=axes.get_yaxis_transform(), va="center", size=9)
            middles.append(middle)
            texts.append(_first_names(tier, min(max(lines - 1, 1), 5)))
        top += len(tier)
    if not is_labelled:
        axes.set_yticks(middles, texts, fontsize=8)


def _first_names(tier: list[str], count: int) -> str:
    return "\n".join(label(name, 28) for name in tier[:count]) + (", …" if len(tier) > count else "")
