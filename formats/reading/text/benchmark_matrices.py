"""The matrices of two benchmark collections: the paper's .dat files, and LOLIB's linear ordering instances."""

import re
from dataclasses import replace

import numpy as np

from ....problem.instance import Instance
from ..context import Context
from ..source import numbered_lines
from ..votes.ballots import check_count, described

Lines = list[tuple[int, str]]

_FIELD = re.compile(r"([A-Za-z]\w*)\s*:\s*(.*)")
_WHOLE = re.compile(r"[0-9]{1,18}")
_NUMBERS = re.compile(r"[-+.0-9eE\s]+")
_FOR_BALLOTS = ("most_rated", "unranked_last", "repeats", "missing")
_COUNTS = "pairwise counts", "the row's item beat the column's"
_SHARES = "pair order matrix", "share for the row's item"
_HEADER_LINES = 20  # within which a .dat file's matrix starts
_MANY_NUMBERS = 20_000  # that show a LOLIB file even where its end is out of sight
_PRINTED_DIGITS = 7
_PRINTED = 10**_PRINTED_DIGITS


def recognises_dat(name: str, glance: Lines) -> bool:
    """By content alone, as files of all kinds end in .dat."""
    fields = {found[1]: found[2] for _, text in glance[:_HEADER_LINES] if (found := _FIELD.fullmatch(text))}
    has_matrix = any(fields[key][:1] in ("", "[", "!") for key in ("a", "c") if key in fields)
    return has_matrix and bool(_WHOLE.match(fields.get("n", "")))


def read_dat(text: str, context: Context) -> Instance:
    """`n:` items and `m:` voters, then `c:` with shares or `a:` with counts in square brackets."""
    context.refuse("a matrix", *_FOR_BALLOTS)
    fields = _fields(numbered_lines(re.sub("!.*", "", text)), context)
    if "n" not in fields or ("a" in fields) == ("c" in fields):
        raise context.error("expected 'n:' with the number of items, and either 'c:' with shares or 'a:' with counts")
    size = _size(fields["n"], context)
    voters = _whole(fields["m"], "the number of voters", context) if "m" in fields else None
    body = fields.get("c") or fields["a"]
    values = _square(_inside_brackets(body, context), size, context)
    with context.placing_errors(body[0][0]):
        if "a" in fields:
            instance = Instance.from_counts(values)
        else:
            instance = Instance.from_matrix(values)
            if voters and (exact := _unrounded(values, 2 * voters)) is not None:
                context.notice(f"the rounded shares were read as fractions with denominators up to {2 * voters:,}")
                instance = Instance.from_matrix(exact)
    words = _COUNTS if "a" in fields else _SHARES
    return described(replace(instance, voters=voters or None), *words, context)


def recognises_lolib(name: str, glance: Lines) -> bool:
    lines = _without_title(glance)
    if len(lines) < 2 or not _WHOLE.fullmatch(lines[0][1]) or (size := int(lines[0][1])) < 2:
        return False
    if not all(_NUMBERS.fullmatch(text) for _, text in lines):
        return False
    widths = [len(text.split()) for _, text in lines[1:]]
    if max(widths) == 1 and len({text for _, text in lines[1:]}) == len(widths):  # one ranking of numbers
        return False
    cut_short = sum(widths) < size**2 and (widths[0] == size or sum(widths) >= _MANY_NUMBERS)
    return sum(widths) == size**2 or cut_short


def read_lolib(text: str, context: Context) -> Instance:
    """An optional title, the number of items, and the matrix row by row, wrapped anyhow."""
    context.refuse("a matrix", *_FOR_BALLOTS)
    if not (lines := _without_title(numbered_lines(text))):
        raise context.error("expected the number of items, and then a matrix")
    line, (first, *more) = lines[0][0], lines[0][1].split()
    values = _square([(line, " ".join(more)), *lines[1:]], _size([(line, first)], context), context)
    np.fill_diagonal(values, 0)
    if values.min() < 0:
        # A strict order takes one entry of each pair, so adding the same to both moves all orders alike.
        values -= np.minimum(np.minimum(values, values.T), 0)
        context.notice("where a pair has a negative entry, both of its entries were raised until the lower is 0")
    with context.placing_errors():
        return described(Instance.from_counts(values), *_COUNTS, context)


def _without_title(lines: Lines) -> Lines:
    return lines[1:] if lines and not _NUMBERS.fullmatch(lines[0][1]) else lines


def _fields(lines: Lines, context: Context) -> dict[str, Lines]:
    """The lines of each field's value, from the one that names it."""
    fields: dict[str, Lines] = {}
    value: Lines | None = None
    for line, text in lines:
        if found := _FIELD.fullmatch(text):
            if found[1] in fields:
                raise context.error(f"'{found[1]}:' stands twice", line)
            value = fields[found[1]] = [(line, found[2])]
        elif value is None:
            raise context.error(f"expected a field such as 'n: 50', not {text[:40]!r}", line)
        else:
            value.append((line, text))
    return fields


def _whole(value: Lines, what: str, context: Context) -> int:
    text = " ".join(text for _, text in value).strip()
    if not _WHOLE.fullmatch(text):
        raise context.error(f"{what} must be a whole number, not {text[:40]!r}", value[0][0])
    return int(text)


def _size(value: Lines, context: Context) -> int:
    size = _whole(value, "the number of items", context)
    if size == 0:
        raise context.error("there are no items", value[0][0])
    check_count(size, context, value[0][0])
    return size


def _inside_brackets(value: Lines, context: Context) -> Lines:
    lines = [line for line in value if line[1]] or value
    if not lines[0][1].startswith("["):
        raise context.error("expected a matrix in square brackets", lines[0][0])
    if not lines[-1][1].endswith("]"):
        raise context.error("the matrix does not end in ]", lines[-1][0])
    lines[0] = lines[0][0], lines[0][1][1:]
    lines[-1] = lines[-1][0], lines[-1][1][:-1]
    return lines


def _square(lines: Lines, size: int, context: Context) -> np.ndarray:
    values, filled = np.empty(size**2), 0
    for line, text in lines:
        words = text.split()
        if filled + len(words) > values.size:
            raise context.error(f"{size} items need {values.size:,} numbers, but there are more", line)
        if (row := _numbers(words)) is None:
            wrong = next(word for word in words if _numbers([word]) is None)
            raise context.error(f"{wrong[:40]!r} is not a number", line)
        values[filled : filled + row.size] = row
        filled += row.size
    if filled < values.size:
        raise context.error(f"{size} items need {values.size:,} numbers, but there are {filled:,}", lines[-1][0])
    return values.reshape(size, size)


def _numbers(words: list[str]) -> np.ndarray | None:
    try:
        values = np.array(words, np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _unrounded(shares: np.ndarray, largest_denominator: int) -> np.ndarray | None:
    """The simple fractions that the shares were rounded from. None if one has none, or if nothing would change."""
    distinct, position = np.unique(shares.ravel(), return_inverse=True)
    exact = []
    for share in distinct.tolist():
        if float(f"{share:.{_PRINTED_DIGITS}g}") != share:  # printed with more digits, and so to be trusted
            return None
        numerator, denominator = _simplest_near(share)
        if denominator > largest_denominator:
            return None
        exact.append(numerator / denominator)
    return None if exact == distinct.tolist() else np.array(exact)[position].reshape(shares.shape)


def _simplest_near(share: float) -> tuple[int, int]:
    """The fraction with the least denominator within half a unit of the seventh decimal."""
    scale = _PRINTED**2
    middle, margin = round(share * scale), _PRINTED // 2
    return _simplest_between(max(middle - margin, 0), scale, middle + margin, scale)


def _simplest_between(low: int, low_scale: int, high: int, high_scale: int) -> tuple[int, int]:
    """Follow the continued fractions of low / low_scale and high / high_scale until they part."""
    whole, rest = divmod(low, low_scale)
    if rest == 0:
        return whole, 1
    if (whole + 1) * high_scale <= high:
        return whole + 1, 1
    numerator, denominator = _simplest_between(high_scale, high - whole * high_scale, low_scale, rest)
    return whole * numerator + denominator, numerator
