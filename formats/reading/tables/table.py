"""A table of text cells, whatever it came from."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..context import Context
from ..numbers import looks_numeric
from ..options import COLUMN_OPTIONS, TABLE_LAYOUTS
from ..source import tidy
from . import markup
from .cell_limit import check_cells
from .delimited import GLANCE, choose_delimiter, from_header_row, split_rows
from .margins import stated_header, table_extent
from .spans import CellGrid, fill_spans

_REPORT_CELLS = 1_000_000  # between two reports of progress


@dataclass
class Table:
    """Rows of equal width, trimmed, without blank rows and columns. `lines` gives each row's place in the source.

    `in_full` gives it with the columns that are held in reserve: nested values, or the name of each row's file.
    `left_out` are the notices for a reading without them.

    `has_header` says that the first row is known to be the whole header. Where files were joined, `lacking` has the
    headers that not all of them have, each with the header line of a file that lacks it.
    """

    rows: list[list[str]]
    lines: list[int]
    title: str = ""
    delimiter: str = ""
    in_full: Callable[[], Table] | None = None
    left_out: Sequence[str] = ()
    has_header: bool = False
    lacking: Mapping[str, int] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def body(self) -> Table:
        """Without the header, and without its repeats in files that were joined."""
        header, rows, lines = self.rows[0], self.rows[1:], self.lines[1:]
        if header in rows and not all(map(looks_numeric, header)):
            lines = [line for line, row in zip(lines, rows, strict=True) if row != header]
            rows = [row for row in rows if row != header]
        return Table(rows, lines, self.title, self.delimiter)

    def whole(self) -> Table:
        """With the columns that are held in reserve, if there are any."""
        return self.in_full() if self.in_full else self

    def head(self, count: int) -> Table:
        in_full = self.in_full and (lambda: self.in_full().head(count))  # type: ignore[misc]
        return replace(self, rows=self.rows[:count], lines=self.lines[:count], in_full=in_full)

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def columns(self, indices: Sequence[int]) -> Table:
        return Table([[row[index] for index in indices] for row in self.rows], self.lines, self.title, self.delimiter)


def is_stated_to_be_a_table(text: str, context: Context) -> bool:
    """The options' word counts, even where cells look like rankings or like another format."""
    if context.layout not in (None, *TABLE_LAYOUTS):
        return False
    if context.header_row or context.delimiter or context.split or context.join:
        return True
    has_roles = any(getattr(context, option) for option in COLUMN_OPTIONS)
    top = tidy(text[:GLANCE]).casefold() if has_roles else ""
    return has_roles and all(name.casefold() in top for name in context.named_headers() if name != context.by)


def table_from_text(text: str, context: Context) -> Table:
    """A Markdown or LaTeX table, or text split at commas, semicolons, tabs, `::`, bars or spaces."""
    text = tidy(text)
    if context.delimiter is None and markup.recognises(text):
        return table_from_grid(markup.read_grid(text, context), context)
    text = from_header_row(text, context)
    delimiter = choose_delimiter(text, context)
    table = _assemble(split_rows(text, delimiter, context), context)
    table.delimiter = "\t" if delimiter == "::" else delimiter
    return table


def table_from_values(rows: Iterable[Iterable[Any]], context: Context) -> Table:
    """A table from a DataFrame or JSON, in which None is an empty cell."""
    context.refuse("a table that is not text", "delimiter")
    return _assemble(((number, list(map(cell_text, row))) for number, row in enumerate(rows, 1)), context)


def table_from_grid(grid: CellGrid, context: Context) -> Table:
    context.refuse("a workbook", "delimiter")
    _pad(grid.rows, context)
    fill_spans(grid, context)
    table = _assemble(zip(grid.lines, grid.rows, strict=True), context)
    table.title = f"{grid.title} {table.title}".strip()
    return table


def rectangular(rows: list[list[str]], lines: list[int], context: Context) -> Table:
    """The rows at equal width, without blank columns."""
    width = _pad(rows, context)
    table = Table(rows, lines)
    used = [index for index in range(width) if any(row[index] for row in rows)]
    return table if len(used) == width else table.columns(used)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        number = f"{value:.0f}" if value.is_integer() else repr(float(value))
        if number[-4:-3] == "." and "e" not in number:
            number += "0"  # a fourth decimal keeps 1.234 from being taken for a thousand and more
        return "" if value != value else number
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value, None) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return _clock_text(value)
    return "" if value is None else tidy(str(value)).strip()


def _clock_text(duration: datetime.timedelta) -> str:
    """H:MM:SS, with milliseconds if there are any."""
    total = round(duration.total_seconds() * 1000)
    seconds, milliseconds = divmod(abs(total), 1000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    text = f"{'-' if total < 0 else ''}{hours}:{minutes:02}:{seconds:02}"
    return f"{text}.{milliseconds:03}" if milliseconds else text


def _assemble(numbered: Iterable[tuple[int, list[str]]], context: Context) -> Table:
    rows, lines, cells, next_report = [], [], 0, _REPORT_CELLS
    for line, row in numbered:
        cells += len(row) + 1
        if cells > next_report:
            check_cells(cells, context, line)
            context.report(f"reading line {line:,}")
            next_report += _REPORT_CELLS
        if any(row):
            rows.append(row)
            lines.append(line)
    if not rows:
        raise context.error("the table is empty")
    if context.header_row is not None:
        top = stated_header(rows, lines, context)
        rows = rows[top:]
        lines = lines[top:]
    first, end = table_extent(rows, lines, starts_at_top=context.header_row is not None)
    for index in (*range(first), *range(end, len(rows))):
        context.notice(f"skipped as a title or note: {' '.join(filter(None, rows[index]))[:60]!r}", lines[index])
    table = rectangular(rows[first:end], lines[first:end], context)
    table.title = " ".join(cell for row in rows[:first] for cell in row if cell)
    table.has_header = context.header_row is not None
    return table


def _pad(rows: list[list[str]], context: Context) -> int:
    width = max(map(len, rows), default=0)
    check_cells(width * len(rows), context)
    for row in rows:
        if len(row) < width:
            row += [""] * (width - len(row))
    return width
