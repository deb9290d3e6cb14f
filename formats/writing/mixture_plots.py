"""The plot of a mixture: its orders side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ...hybrid.mixtures import summary
from ...hybrid.mixtures.result import MixtureResult
from .figures import BLUE, GREY, ORANGE, label, new_figure

_MOST_NAMED, _MOST_LINES = 80, 400  # items
_BAND = 0.62  # the width of an order, as a share of the distance to the next
_FOOTNOTE = "A mixture fits the shares of the pairs. It does not prove that such camps exist."


def plot_mixture(result: MixtureResult) -> Figure:
    """Each order's tiers as bands, best at the top. Lines follow the items, in orange where they move far.

    Parameters
    ----------
    result
        What `mixture` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.
    """
    orders, size = result.mixture.orders, len(result.names)
    rows = np.array([np.lexsort((*orders[::-1], order)).argsort() for order in orders])
    is_named = size <= _MOST_NAMED
    figure, (axes,) = new_figure(max(6.5, 3.0 * len(orders)), 1.7 + (0.24 * size if is_named else 7))
    for column, order in enumerate(orders):
        _draw_tiers(axes, column, np.bincount(order), is_named)
        for name, row in zip(result.names, rows[column], strict=True) if is_named else ():
            axes.text(column + 0.08, row + 0.5, label(name, 20), va="center", fontsize=9)
    for column in range(len(orders) - 1):
        _draw_moves(axes, column, rows[column], rows[column + 1])
    heads = ["\n".join(head) for head in summary.column_heads(result)]
    axes.set_xticks(np.arange(len(orders)) + _BAND / 2, heads)
    axes.tick_params(top=False, labeltop=True, bottom=False, labelbottom=False, left=False, labelleft=not is_named)
    axes.set(xlim=(0, len(orders) - 1 + _BAND), ylim=(size, 0), ylabel="" if is_named else "position")
    axes.spines[:].set_visible(False)
    figure.suptitle(summary.in_short(result), x=0.01, ha="left")
    figure.supxlabel(_FOOTNOTE, x=0.01, ha="left", fontsize=9, color=GREY)
    return figure


def _draw_tiers(axes: Axes, column: int, sizes: np.ndarray, is_named: bool) -> None:
    ends, left, right = np.cumsum(sizes), column, column + _BAND
    spans = list(zip(ends - sizes + 0.07, ends - 0.07, strict=True))
    corners = [[(left, top), (right, top), (right, bottom), (left, bottom)] for top, bottom in spans]
    shades = 0.08 + 0.3 * (1 - np.arange(sizes.size) / sizes.size)
    axes.add_collection(PolyCollection(corners, facecolors=[(BLUE, shade) for shade in shades], linewidths=0))
    for tier, (top, bottom) in enumerate(spans if is_named else (), 1):
        axes.text(left + 0.04, (top + bottom) / 2, str(tier), ha="center", va="center", weight="bold", fontsize=8)


def _draw_moves(axes: Axes, column: int, left: np.ndarray, right: np.ndarray) -> None:
    shown = np.argsort(left)[:: -(-left.size // _MOST_LINES)]
    lines = [[(column + _BAND, left[item] + 0.5), (column + 1, right[item] + 0.5)] for item in shown]
    colours = [ORANGE if abs(left[item] - right[item]) > left.size / 3 else GREY for item in shown]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1 if left.size <= _MOST_NAMED else 0.4))
