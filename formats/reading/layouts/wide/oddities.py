"""Rows or columns of numbers that are unlike the others, or follow from them.

Each test looks at `lines`, a matrix with one row for each of the suspects, which are a table's rows or its columns.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .places import MOSTLY, are_permutations, share_of_rankings

Suspicion = tuple[int, str]

_MOST_LEFT_OUT = 40  # lines, each of which is left out in turn
_MOST_COMBINED = 14  # lines, of which several are left out at once
_MOST_AT_ONCE = 4
_FAR_ABOVE, _FAR_BELOW = 3, 10  # times the other values
_FEW = 4  # values in a line; so few may fit a pattern by chance
_MOSTLY_FRACTIONS = 0.75  # share of the values, beside which a line of whole numbers stands out
_SUMMARY_LINES = 4  # at the end of a table, such as mean, spread, least and greatest
_MOST_DECIMALS = 7
_YEARS, _UNIX_TIMES, _SERIAL_NUMBERS = (1900, 2100), 1e9, 1000
_SPARE_VALUES, _CLOSE = 3, 0.02  # beyond the number of lines; and a fit's misses, as a share of the line's range
_EXACT = 1e-9


def blends_in(lines: np.ndarray, at: int) -> bool:
    """Whether a line's values are like the others: in or near their range, and not the only whole numbers."""
    line, others = lines[at], np.delete(lines, at, 0)
    line, others = line[np.isfinite(line)], others[np.isfinite(others)]
    if not line.size or not others.size:
        return True
    if not (line % 1).any() and np.mean(others % 1 != 0) > _MOSTLY_FRACTIONS:
        return False
    margin = max(np.ptp(others) / 2, 0 if (others % 1).any() else 2)
    return bool(others.min() - margin <= line.min() and line.max() <= others.max() + margin)


def among_items(lines: np.ndarray, are_columns: bool, may_be_ranks: bool) -> Iterator[Suspicion]:
    """The items' values are compared with each other, so they must be alike."""
    if len(lines) < 3 or (with_all := share_of_rankings(lines.T)) == 1:
        return
    if with_all < MOSTLY and lines.shape[1] > 1:
        for at in _spoilers(lines):
            if may_be_ranks or lines.shape[1] > _FEW or not blends_in(lines, at):
                yield at, "without it, the voters' numbers are the places 1, 2, 3 and so on"
    if are_columns:
        yield from _outliers(lines)


def _spoilers(lines: np.ndarray) -> list[int]:
    """The lines that keep the others from being rankings: any single one, or else a few together."""
    if len(lines) > _MOST_LEFT_OUT:
        return []
    everyone = range(len(lines))
    if single := [at for at in everyone if share_of_rankings(np.delete(lines, at, 0).T) == 1]:
        return sorted(single, key=lambda at: (_ties(np.delete(lines, at, 0).T), -at))
    if len(lines) > _MOST_COMBINED:
        return []
    for count in range(2, min(len(lines) - 3, _MOST_AT_ONCE) + 1):
        for some in combinations(everyone, count):
            if are_permutations(np.delete(lines, some, 0).T):
                return list(some)
    return []


def _ties(voters: np.ndarray) -> int:
    return int((np.diff(np.sort(voters, axis=1), axis=1) == 0).sum())


def _outliers(lines: np.ndarray) -> Iterator[Suspicion]:
    filled = np.flatnonzero(np.isfinite(lines).any(axis=1))
    if filled.size < 3:
        return
    lows, highs = np.nanmin(lines[filled], axis=1), np.nanmax(lines[filled], axis=1)
    fractions = (lines[filled] % 1 > 0).mean(axis=1)
    usual_low, usual_high = np.median(lows), np.median(highs)
    for at, low, high, fraction in zip(filled.tolist(), lows, highs, fractions, strict=True):
        alone_whole = fraction == 0 and (fractions == 0).mean() < 0.5
        alone_constant = low == high and lines.shape[1] > 2 and (lows == highs).sum() == 1
        above, below = (1, 1) if alone_whole else (_FAR_ABOVE, _FAR_BELOW)
        if low > above * usual_high > 0 or (high >= 0 and below * high < usual_low):
            yield at, "its values are far from the others"
        elif alone_whole and lines.shape[1] >= _FEW and np.median(fractions) > _MOSTLY_FRACTIONS:
            yield at, "it alone holds whole numbers"
        elif alone_constant:
            is_apart = _FAR_ABOVE * high < usual_low or low > max(usual_high + 1, len(lines) + 2)
            if alone_whole or is_apart:
                yield at, "it is the same in every row"


def among_voters(lines: np.ndarray) -> Iterator[Suspicion]:
    """Voters may use any scale, so only final places, years and clock times stand out."""
    if (size := lines.shape[1]) < 3:
        return
    is_ranking = [share_of_rankings(line[None]) == 1 for line in lines]
    is_date = ((lines >= _YEARS[0]) & (lines <= _YEARS[1])) | (lines >= _UNIX_TIMES)
    is_serial = (is_date & (lines % 1 == 0)).all(axis=1)
    is_serial |= (lines >= _SERIAL_NUMBERS).all(axis=1) & (np.diff(lines, 2) == 0).all(axis=1)
    for at, line in enumerate(lines):
        others = np.delete(lines, at, 0)
        if np.isnan(line).all() or np.isnan(others).all():
            continue
        if _holds_final_places(line, others, is_ranking[at], sum(is_ranking) <= len(lines) / 3):
            yield at, "it holds the places that the others give"
        elif is_serial[at] and is_serial.mean() < 0.5 and np.nanmedian(others) < _SERIAL_NUMBERS:
            yield at, "it holds years, times or serial numbers"
        elif len(others) > 1 and sum(is_ranking) == len(others) and np.nanmin(line) > size + 2:
            yield at, "the others hold places, and it does not"


def _holds_final_places(line: np.ndarray, others: np.ndarray, is_ranking: bool, among_scores: bool) -> bool:
    """Among scores, places stand out by themselves. Elsewhere they must follow the totals, in more than a few rows."""
    if not np.isfinite(line).all() or (line % 1).any() or line.min() < 1 or np.unique(line).size <= line.size / 2:
        return False
    steps = np.diff(np.nansum(others, axis=0)[np.argsort(line)])
    if is_ranking and among_scores and (np.nanmax(others) > line.size + 2 or np.nansum(others % 1) > 0):
        return bool(line.size > _FEW or (steps >= 0).all() or (steps <= 0).all())
    is_repeated = (others == line).all(axis=1).any()
    follows = (steps >= 0).all() if is_ranking and not among_scores else (steps <= 0).all()
    return bool(follows and line.size >= 2 * _FEW and len(others) > 2 and not is_repeated)


def weighted_sums(lines: np.ndarray) -> Iterator[Suspicion]:
    """Lines that are a sum of others with positive weights, but for a constant and rounding."""
    complete = lines[:, np.isfinite(lines).all(axis=0)]
    if not 3 <= len(lines) <= min(_MOST_LEFT_OUT, complete.shape[1] - _SPARE_VALUES) or np.abs(complete).max() > 1e100:
        return
    centred, blur = complete - complete.mean(axis=1, keepdims=True), np.array([_rounding(line) for line in complete])
    for at, line in enumerate(centred):
        others = np.delete(centred, at, 0)
        weights = np.linalg.lstsq(others.T, line)[0]
        shares = weights * others.std(axis=1) / (line.std() or np.inf)
        allowance = max(blur[at], 0.5 * (blur[at] <= _EXACT)) + np.abs(weights) @ np.delete(blur, at)
        is_close = np.abs(weights @ others - line).max() <= min(1.5 * allowance, _CLOSE * np.ptp(line))
        if is_close and shares.min() > -_CLOSE and (shares > 2 * _CLOSE).sum() > 1:
            yield at, "it is a weighted sum of others"


def summaries(lines: np.ndarray, are_items: bool) -> Iterator[Suspicion]:
    """Lines that are the sum or the mean of all others, or of those before them."""
    count, size = lines.shape
    if count < 3 or size < 2 or (count, size) == (3, 2) or (are_items and share_of_rankings(lines.T) == 1):
        return
    for at, line in enumerate(lines):
        if np.isnan(line).any() or np.ptp(line) == 0 or (lines == line).all(axis=1).sum() > 1:
            continue
        is_telling = size > _FEW or at == 0 or at >= count - 2  # summaries stand at an edge
        allowance = _rounding(line) if is_telling else _EXACT
        for others in (np.delete(lines, at, 0), lines[:at]):
            given = np.isfinite(others).sum(axis=0)
            if len(others) < 2 or not given.all() or (np.nanmin(others, 0) == np.nanmax(others, 0)).all():
                continue
            total = np.nansum(others, axis=0)
            if np.abs(total - line).max() <= allowance:
                yield at, "it is the sum of the others"
            elif np.abs(total / given - line).max() <= allowance and (is_telling or (line % 1).any()):
                yield at, "it is the mean of the others"


def _rounding(line: np.ndarray) -> float:
    """By how much values with these decimals may have been rounded."""
    exact = (digits for digits in range(_MOST_DECIMALS) if np.allclose(line.round(digits), line, 0, _EXACT))
    decimals = next(exact, _MOST_DECIMALS)
    return _EXACT + 0.51 * 10.0**-decimals if decimals else _EXACT


def is_extreme(lines: np.ndarray, at: int) -> bool:
    """Whether a line near the end holds the least or the greatest of the others throughout."""
    others = np.delete(lines, at, 0)
    if len(others) < 2 or at < len(lines) - _SUMMARY_LINES or (others == lines[at]).all(axis=1).any():
        return False
    return any((pick.reduce(others) == lines[at]).all() for pick in (np.fmin, np.fmax))
