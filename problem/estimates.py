"""Estimates with standard errors, one for each item, and the chances that follow from them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..runtime.errors import InputError
from ..runtime.memory import require_memory
from ..runtime.wording import option_name
from .items import item_names
from .large_numbers import refuse_merged

ERRORS_IN_95_PERCENT = 1.959964  # standard errors from an estimate to either end of its 95 % interval
PARTS = 10_000  # chances are rounded to four decimals, so that proofs stay exact

_FAINT_CHANCE = 0.51  # is left to the better-looking item where nothing shows that the items differ
_NEGLIGIBLE = 1e-9  # of the finest error or difference; it stands in for an error of 0
_LEAST_ERROR = 1e-305  # of the estimates' range, for floating point to divide by it
_LARGEST_MISS = 1e150  # in standard errors, for floating point to square it
_LEAST_SPREAD = 0.1  # of the least error; the true values are taken to have at least this standard deviation
_BYTES_PER_ENTRY = 48


class Estimates(NamedTuple):
    """A value and its standard error for each item. `best` says which end is good: `high` or `low`."""

    values: np.ndarray
    errors: np.ndarray
    best: str = "high"

    def chances(self) -> np.ndarray:
        """The chance that the row's item is really better than the column's.

        Among many estimates the extreme ones are partly luck. So each is drawn towards the mean, the more the less
        sure it is, under a normal prior whose variance is Paule and Mandel's estimate.
        """
        from scipy.optimize import brentq  # SciPy loads slowly
        from scipy.special import chdtrc, ndtr

        size = self.values.size
        require_memory(_BYTES_PER_ENTRY * size**2, "the chances")
        if (self.values == self.values[0]).all():
            return np.full((size, size), 0.5)
        values, errors = self._in_units_of_the_range()
        from_surest = values - values[errors.argmin()]  # the mean is near that item, and so keeps its digits

        # Beside an outlier, the other items' variances would vanish. So all spreads are standard deviations.
        def from_mean(spread: float) -> np.ndarray:
            totals = np.hypot(errors, spread)
            return from_surest - np.average(from_surest, weights=(totals.min() / totals) ** 2)

        def misfit(spread: float) -> float:
            misses = from_mean(spread) / np.hypot(errors, spread)
            return float(np.square(misses.clip(-_LARGEST_MISS, _LARGEST_MISS)).sum())

        spread = _LEAST_SPREAD * float(errors.min())
        if misfit(spread) > size - 1:
            log_spread = brentq(lambda log: np.log(misfit(np.exp(log)) / (size - 1)), np.log(spread), 1.0, xtol=1e-13)
            spread = np.exp(log_spread)
        totals = np.hypot(errors, spread)
        kept = (spread / totals) ** 2  # of an estimate's distance from the mean
        lost = (errors / totals) ** 2
        # The first form keeps its digits where two estimates hardly move, and the second where one moves far.
        moves = lost * from_mean(spread)
        ends = kept * from_mean(spread)
        hardly_move = (kept > lost)[:, None] & (kept > lost)
        leads = np.where(hardly_move, _differences(values) - _differences(moves), _differences(ends))
        own_errors = errors * (spread / totals)
        error_of_mean = totals.min() / np.linalg.norm(totals.min() / totals)
        of_leads = np.hypot(np.hypot(own_errors[:, None], own_errors), _differences(lost) * error_of_mean)
        return within_doubt(ndtr(leads / of_leads), chdtrc(size - 1, misfit(0)))

    def _in_units_of_the_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The values, so that high is good, and their errors, none of which is 0.

        The unit is a power of two, by which the values keep all their digits.
        """
        halves = self.values / 2  # the range of the values themselves might overflow
        _, exponent = np.frexp(np.ptp(halves))
        values = np.ldexp(halves, -exponent) * (1 if self.best == "high" else -1)
        with np.errstate(over="ignore"):
            errors = np.ldexp(self.errors / 2, -exponent)
        sizes = np.concatenate([errors, np.diff(np.sort(values))])
        finest = sizes[sizes > 0].min(initial=1.0)
        return values, errors.clip(max(_NEGLIGIBLE * finest, _LEAST_ERROR), 1 / _NEGLIGIBLE)


def _differences(values: np.ndarray) -> np.ndarray:
    return values[:, None] - values


def within_doubt(chances: np.ndarray, p_value: float) -> np.ndarray:
    """Let no pair be surer than it is that the items differ at all. `p_value` is that of a test of the latter.

    So a confidence of C separates nothing unless that test rejects at the level 1 − C.
    """
    most = max(1 - p_value, _FAINT_CHANCE)
    return chances.clip(1 - most, most, out=chances)


def in_parts(chances: np.ndarray) -> np.ndarray:
    """Round chances to whole `PARTS`, so that a pair's two add up exactly. The diagonal is 0."""
    upper = np.triu(np.rint(PARTS * chances), 1).astype(np.int64)
    return upper + np.tril(PARTS - upper.T, -1)


def checked_estimates(
    values: Any, errors: Any, names: Iterable[object] | None, best: str
) -> tuple[Estimates, tuple[str, ...]]:
    """A checked copy of a user's estimates, and their items' names. A pandas Series has names of its own."""
    if best not in ("high", "low"):
        raise InputError(f"{option_name('best')} must be one of high, low, not {best!r}")
    if hasattr(values, "reindex") and values.index.dtype.kind != "i":
        names = list(values.index) if names is None else names
        if hasattr(errors, "reindex") and errors.index.dtype.kind != "i" and errors.index.is_unique:
            errors = errors.reindex(values.index)
    try:
        estimates = Estimates(np.array(values, np.float64), np.array(errors, np.float64), best)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the estimates and their errors must be lists of numbers: {error}") from None
    if estimates.values.ndim != 1 or estimates.values.shape != estimates.errors.shape:
        shapes = f"{estimates.values.shape} and {estimates.errors.shape}"
        raise InputError(f"each item needs one estimate and one error, but their shapes are {shapes}")
    refuse_merged(values, estimates.values, "the estimates")
    known = item_names(names, estimates.values.size)
    for bad, fault in (
        (~np.isfinite(estimates.values), "the estimate of {!r} is missing or infinite"),
        (~np.isfinite(estimates.errors), "the error of {!r} is missing or infinite"),
        (estimates.errors < 0, "the error of {!r} is negative"),
    ):
        if bad.any():
            raise InputError(fault.format(known[bad.argmax()]))
    return estimates, known
