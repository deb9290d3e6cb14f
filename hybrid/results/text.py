"""Numbers, tables and lists of names as plain text."""

import textwrap

from ...problem.notation import printable

LINE_WIDTH = 118


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:.3g}" if 0 < abs(value) < 1e-4 else f"{value:.6f}".rstrip("0").rstrip(".")


def percent(share: float | None) -> str:
    if share is None:
        return "undefined"
    return f"{100 * share:.2g} %" if 0 < share < 1e-4 else f"{100 * share:.2f} %"


def count_in_words(count: float, noun: str) -> str:
    """A count, which weights may have made fractional, with its noun."""
    return f"{round(count, 2):,.12g} {noun}{'s' * (count != 1)}"


def time_in_words(seconds: float, stages: dict[str, float]) -> str:
    parts = ", ".join(f"{stage} {own:.2f}" for stage, own in stages.items())
    return f"{seconds:.2f} s ({parts})" if parts else f"{seconds:.2f} s"


def aligned(rows: list[list[str]], to_left: int = 1) -> list[str]:
    """Rows as lines of padded columns, the first so many to the left and the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            [
                *map(str.ljust, row[:to_left], widths, strict=False),
                *map(str.rjust, row[to_left:], widths[to_left:], strict=False),
            ]
        )
        for row in rows
    ]


def wrapped_names(margin: str, names: list[str], width: int) -> list[str]:
    """Lines that break between names only. The first begins with the margin, and the others are indented to match."""
    unbroken = ", ".join(name.replace(" ", "\0") for name in names)
    wrapper = textwrap.TextWrapper(width, margin, " " * len(margin), break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in wrapper.wrap(unbroken)]
