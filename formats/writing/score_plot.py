"""The plot of a result with a confidence: each item's score and interval, grouped by tier."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...hybrid.results import summary
from ...hybrid.results.result import Result
from .figures import BLUE, GREY, label, new_figure

_MOST_LABELLED = 80  # items; with more, only each tier's first names are shown
_FIRST_NAMES = 5  # of such a tier
_LINE = 0.17  # inches for a name
_CROWD_HEIGHT = 8.0  # inches for all items together, where they have no labels
_MOST_LINES = 60  # that small tiers are stretched to, in all, so that their names fit


def plot_scores(result: Result, title: str) -> Figure:
    """Draw a result that has an order and scores. Heights are in inches, from the top."""
    assert result.evidence is not None and result.evidence.scores is not None
    index_of = {name: item for item, name in enumerate(result.names)}
    names = [name for tier in result.tiers for name in tier]
    items = [index_of[name] for name in names]
    is_labelled = len(items) <= _MOST_LABELLED
    sizes = np.array([len(tier) for tier in result.tiers])
    heights = _LINE * sizes if is_labelled else _heights_in_a_crowd(sizes)
    row_heights = np.repeat(heights / sizes, sizes)
    rows = np.cumsum(row_heights) - row_heights / 2
    figure, (axes,) = new_figure(8, max(heights.sum(), 1.5) + 1.0 + _LINE * title.count("\n"))
    lows, highs = np.array(result.evidence.intervals)[items].T
    axes.hlines(rows, lows, highs, BLUE, linewidth=1.5 if is_labelled else 0.6, alpha=0.6)
    axes.plot(np.array(result.evidence.scores)[items], rows, "o", color=BLUE, markersize=4 if is_labelled else 2)
    axes.set_ylim(heights.sum(), 0)
    if is_labelled:
        axes.set_yticks(rows, [label(name, 32) for name in names], fontsize=9)
    _mark_tiers(axes, result, heights, is_labelled)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", linewidth=0.4, alpha=0.5)
    scale = f"{result.evidence.best} is good" if result.evidence.comparisons is None else "log-odds against the average"
    axes.set_xlabel(f"score with its 95 % interval ({scale})")
    figure.suptitle(title, x=0.01, ha="left", fontsize=10)
    return figure


def _heights_in_a_crowd(sizes: np.ndarray) -> np.ndarray:
    """Share the height by size, but stretch the small tiers, which are often the ones that matter most."""
    lines = np.minimum(sizes, _FIRST_NAMES)
    return np.maximum(_CROWD_HEIGHT * sizes / sizes.sum(), _LINE * lines * min(_MOST_LINES / lines.sum(), 1))


def _mark_tiers(axes: Axes, result: Result, heights: np.ndarray, is_labelled: bool) -> None:
    """Shade every other tier, and number those that have room. Without labels, their first names stand beside them."""
    tops = np.cumsum(heights) - heights
    middles: list[float] = []
    texts = []
    for at, (number, tier) in enumerate(zip(summary.tier_labels(result), result.tiers, strict=True)):
        if at % 2 == 0:
            axes.axhspan(tops[at], tops[at] + heights[at], color=GREY, alpha=0.13, linewidth=0)
        middle = tops[at] + heights[at] / 2
        if not middles or middle - middles[-1] > 0.9 * _LINE:
            size = "" if is_labelled else f" ({len(tier)})"
            axes.text(1.01, middle, f"tier {number}{size}", transform=axes.get_yaxis_transform(), va="center", size=9)
            middles.append(middle)
            texts.append(_first_names(tier, min(max(round(heights[at] / _LINE), 1), _FIRST_NAMES)))
    if not is_labelled:
        axes.set_yticks(middles, texts, fontsize=8)


def _first_names(tier: list[str], count: int) -> str:
    return "\n".join(label(name, 28) for name in tier[:count]) + (", …" if len(tier) > count else "")
