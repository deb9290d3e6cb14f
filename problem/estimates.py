"""Estimates with standard errors, one for each item, and the chances that follow from them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..runtime.errors import InputError
from ..runtime.memory import require_memory
from ..runtime.wording import option_name
from .items import item_names

ERRORS_IN_95_PERCENT = 1.959964  # standard errors from an estimate to either end of its 95 % interval
PARTS = 10_000  # chances are rounded to four decimals, so that proofs stay exact

_FAINT_CHANCE = 0.51  # is left to the better-looking item where nothing shows that the items differ
_LEAST_ERROR = 1e-9  # of the estimates' range; it stands in for an error of 0
_LEAST_SPREAD = 0.01  # of the usual squared error; the true values are taken to differ by at least this variance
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
        halves = self.values / 2  # the range of the values themselves might overflow
        if (half_range := np.ptp(halves)) == 0:
            return np.full((size, size), 0.5)
        values = (halves - halves.min()) / half_range * (1 if self.best == "high" else -1)
        with np.errstate(over="ignore"):
            noise = np.clip(self.errors / 2 / half_range, _LEAST_ERROR, 1 / _LEAST_ERROR) ** 2

        def misfit(spread: float) -> float:
            weights = 1 / (noise + spread)
            return float(weights @ (values - np.average(values, weights=weights)) ** 2)

        spread = _LEAST_SPREAD * float(noise.min())
        if misfit(spread) > size - 1:
            spread = np.exp(brentq(lambda log: misfit(np.exp(log)) - (size - 1), np.log(spread), 0.0, xtol=1e-13))
        weights = 1 / (noise + spread)
        kept = spread * weights  # of an estimate's distance from the mean
        means = kept * (values - np.average(values, weights=weights))
        variances = kept * noise
        of_differences = variances[:, None] + variances + (kept[:, None] - kept) ** 2 / weights.sum()
        return within_doubt(ndtr((means[:, None] - means) / np.sqrt(of_differences)), chdtrc(size - 1, misfit(0)))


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
    except (TypeError, ValueError) as error:
        raise InputError(f"the estimates and their errors must be lists of numbers: {error}") from None
    if estimates.values.ndim != 1 or estimates.values.shape != estimates.errors.shape:
        shapes = f"{estimates.values.shape} and {estimates.errors.shape}"
        raise InputError(f"each item needs one estimate and one error, but their shapes are {shapes}")
    known = item_names(names, estimates.values.size)
    for bad, fault in (
        (~np.isfinite(estimates.values), "the estimate of {!r} is missing or infinite"),
        (~np.isfinite(estimates.errors), "the error of {!r} is missing or infinite"),
        (estimates.errors < 0, "the error of {!r} is negative"),
    ):
        if bad.any():
            raise InputError(fault.format(known[bad.argmax()]))
    return estimates, known
