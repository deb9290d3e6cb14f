"""Numbers as people write them: decimal commas, grouped thousands, percentages, fractions, ordinals."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from ...problem.large_numbers import LARGEST_EXACT, too_close
from ...runtime.wording import option
from .context import Context

_MISSING = {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none"}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBER = re.compile(
    r"'?(?P<sign>[-+−]?)[$€£]? ?(?P<digits>\d[\d.,' ’]{0,40}?|[.,]\d{1,40})(?P<exponent>[eE][-+]?\d{1,3})?"
    r"(?: ?/ ?(?P<divisor>[1-9]\d{0,17}))? ?(?P<unit>%|[$€£]|(?:st|nd|rd|th)(?: choice| place)?)?",
    re.ASCII,
)
_WITH_POINT = re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ’]\d{3})+)(?:\.\d*)?")
_WITH_COMMA = re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ’]\d{3})+)(?:,\d+)?")


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_FULL_WIDTH))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def looks_numeric(cell: str) -> bool:
    found = _match(cell)
    return bool(found and (_WITH_POINT.fullmatch(found["digits"]) or _WITH_COMMA.fullmatch(found["digits"])))


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], context: Context, delimiter: str = "", are_ranked: bool = False
) -> np.ndarray:
    """Floats, with NaN where a cell is empty. The cells run row by row, and `lines` has one entry for each row.

    If they `are_ranked`, two that rounding would tie are refused.
    """

    def line_of(cell: str) -> int:
        return lines[cells.index(cell) * len(lines) // len(cells)]

    distinct = dict.fromkeys(cells)
    found = {cell: _match(cell) for cell in distinct if not is_missing(cell)}
    digits = {cell: match["digits"] for cell, match in found.items() if match}
    with_point = {cell for cell, text in digits.items() if _WITH_POINT.fullmatch(text)}
    with_comma = {cell for cell, text in digits.items() if _WITH_COMMA.fullmatch(text)}
    decimal = context.decimal or ("point" if with_point - with_comma else "comma" if with_comma - with_point else None)
    if decimal is None:
        unclear = [cell for cell, text in digits.items() if "," in text or ("." in text and delimiter == ";")]
        if unclear and unclear[0] in with_point:
            choices = [{"decimal": "point"}, {"decimal": "comma"}]
            raise context.question(
                f"{unclear[0]!r} can be read two ways ({option('decimal')})", choices, line_of(unclear[0])
            )
    values = dict.fromkeys(distinct, math.nan)
    large: dict[float, tuple[Decimal, str]] = {}  # the exact size and the cell behind each large float
    for cell, match in found.items():
        if match is None or cell not in (with_comma if decimal == "comma" else with_point):
            how = f" with a decimal {decimal}, as the others are" if cell in with_point | with_comma else ""
            raise context.error(f"{cell[:60]!r} is not a number{how}", line_of(cell))
        plain = match["digits"].translate(_PLAIN[decimal or "point"]) + (match["exponent"] or "")
        value = float(plain) / int(match["divisor"] or 1)
        if not math.isfinite(value):
            raise context.error(f"{cell!r} is too large", line_of(cell))
        values[cell] = value * (1 if match["sign"] in "+" else -1) / (100 if match["unit"] == "%" else 1)
        if are_ranked and value >= LARGEST_EXACT:
            exact, first = large.setdefault(values[cell], (Decimal(plain), cell))
            if exact != Decimal(plain):
                raise context.error(too_close("the numbers", first, cell), line_of(cell))
    return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))


def parse_weights(cells: Sequence[str], lines: Sequence[int], context: Context, delimiter: str = "") -> list[float]:
    weights = parse_numbers(cells, lines, context, delimiter)
    if (bad := np.flatnonzero(~(weights >= 0))).size:
        raise context.error(f"a weight or count must be a number, 0 or more, not {cells[bad[0]]!r}", lines[bad[0]])
    return weights.tolist()


_PLAIN = {"point": str.maketrans("", "", ",' ’"), "comma": str.maketrans(",", ".", ".' ’")}
