"""What all plots share: making a figure without a window, safe labels, and saving."""

import io
import warnings

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...problem.notation import printable

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"


class Plot(Figure):
    """A figure that a notebook shows. It knows how to show a plain one only once pyplot has drawn there."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", self.dpi)


def new_figure(width: float, height: float, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Plot((width, height), layout="constrained")
    axes = list(figure.subplots(rows, squeeze=False, sharex=True)[:, 0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def shortened(text: str, most: int) -> str:
    """Text of at most `most` characters. The end is kept too, as names often differ only there."""
    text = printable(text)
    return text if len(text) <= most else text[: most - most // 3 - 1] + "…" + text[-(most // 3) :]


def label(text: str, most: int = 40) -> str:
    """A user's text, in which Matplotlib finds no formula."""
    return shortened(text, most).replace("$", r"\$")


def rendered(figure: Figure, kind: str, dpi: float = 130) -> bytes:
    """The figure's file. An SVG keeps its text as text, so that the viewer's fonts show any script."""
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(content, format=kind, dpi=dpi)
    return content.getvalue()
