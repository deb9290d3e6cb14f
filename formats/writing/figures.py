"""What all plots share: making a figure without a window, safe labels, and saving."""

import io
import re
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...problem.notation import printable

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
_FONT_WARNINGS = "Glyph|Matplotlib currently does not support"
_ON_MISSING_GLYPHS = "Boxes stand for characters that this plot's font lacks. The report and SVG plots show them."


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


def line_style(index: int) -> dict[str, Any]:
    """The colour and the dashes of one of many lines, which also tell them apart in grey."""
    return {"color": f"C{index % 10}", "linestyle": ("-", "--", "-.", ":")[index % 4]}


def shortened(text: str, most: int) -> str:
    """Text of at most `most` characters. The end is kept too, as names often differ only there."""
    text = printable(text)
    return text if len(text) <= most else text[: most - most // 3 - 1] + "…" + text[-(most // 3) :]


def label(text: str, most: int = 40) -> str:
    """A user's text, in which Matplotlib finds no formula."""
    return shortened(text, most).replace("$", r"\$")


def rendered(figure: Figure, kind: str, dpi: float = 130) -> bytes:
    """The figure's file. If it has to draw boxes for characters that the font lacks, a line at its foot says so.

    An SVG needs no such line. It keeps its text as text, so that the viewer's fonts show any script.
    """
    content, lacks_glyphs = _saved(figure, format=kind, dpi=dpi)
    if kind == "svg" or not lacks_glyphs:
        return content
    footnote = figure.text(0.01, 0, _ON_MISSING_GLYPHS, va="top", fontsize=8, color=GREY)
    try:
        return _saved(figure, format=kind, dpi=dpi, bbox_inches="tight")[0]
    finally:
        footnote.remove()


def _saved(figure: Figure, **options: Any) -> tuple[bytes, bool]:
    """The figure's file, and whether the font lacked a character."""
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", _FONT_WARNINGS)
        figure.savefig(content, **options)
    others = [one for one in raised if not re.match(_FONT_WARNINGS, str(one.message))]
    for other in others:
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return content.getvalue(), len(others) < len(raised)
