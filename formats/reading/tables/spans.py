"""Cells that span several rows or columns, in a workbook or in LaTeX."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..context import Context
from ..numbers import looks_numeric


class Span(NamedTuple):
    text: str
    rows: range
    columns: range


@dataclass
class CellGrid:
    """Cells as the source places them: blank rows and columns are still there."""

    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    title: str = ""
    spans: list[Span] = field(default_factory=list)


def fill_spans(grid: CellGrid, context: Context) -> None:
    """Repeat each span's text in its cells, and take out titles and notes. The rows must be of equal width."""
    spans = [span for span in grid.spans if span.text]
    if not spans:
        return
    banners = _banners(grid, spans)
    first_row = next((at for at, row in enumerate(grid.rows) if any(row) and at not in banners), 0)
    for at, span in sorted(banners.items()):
        context.notice(f"skipped as a title or note: {span.text[:60]!r}", grid.lines[at])
        grid.rows[at] = [""] * len(grid.rows[at])
        if at < first_row:
            grid.title = f"{grid.title} {span.text}".strip()
    # A row or column with nothing of its own only makes its neighbour larger. Filled, it would count twice.
    has_own = [any(row[column] for row in grid.rows) for column in range(len(grid.rows[0]))]
    for span in spans:
        for row in grid.rows[span.rows.start : span.rows.stop]:
            if any(row):
                for column in span.columns:
                    if has_own[column]:
                        row[column] = span.text


def _banners(grid: CellGrid, spans: list[Span]) -> dict[int, Span]:
    """The rows that hold only one wide text, which starts at the left edge and is no cell of the table."""
    alone = {}
    for span in spans:
        row = grid.rows[span.rows.start]
        if len(span.columns) > 1 and row.count("") == len(row) - 1 and row[span.columns.start] == span.text:
            alone[span.rows.start] = span
    if not alone:
        return {}
    others = [row for at, row in enumerate(grid.rows) if at not in alone]
    left = next((column for column in range(len(grid.rows[0])) if any(row[column] for row in others)), -1)
    cells = {cell for row in others for cell in row}
    return {
        at: span
        for at, span in alone.items()
        if span.columns.start <= left and span.text not in cells and not looks_numeric(span.text)
    }
