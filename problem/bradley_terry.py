"""The Bradley–Terry model: each item has a score, and the difference of two scores is the log-odds of a win.

The scores have a normal prior around 0, which keeps them finite for an item that never lost. A draw is half a win.
"""

import math
from typing import NamedTuple

import numpy as np

_MOST_STEPS = 200  # of Newton's method
_LAST_STEP = 1e-10  # in log-odds
_MOST_ITEMS_FOR_DENSE = 300  # with more, conjugate gradients are quicker than a factorisation
_MOST_MEETINGS_FOR_DENSE = 1e9  # of a pair; beside more, the prior is lost in rounding
_LARGEST_LOG_ODDS = 500  # whose exponential does not overflow
_MOST_VARIANCES = 60  # that are tried for the prior
_VARIANCE_PRECISION = 1e-9  # relative
_LONGEST_LEAP = 2.0  # in the logarithm of the variance
_USUAL_VARIANCE = 1.0  # of the scores; it counts as much as one item does


class Record(NamedTuple):
    """The pairs that met, each once: how often they did, and how often the `first` item won against the `second`."""

    size: int
    first: np.ndarray
    second: np.ndarray
    won: np.ndarray
    met: np.ndarray

    @classmethod
    def of(cls, won: np.ndarray) -> Record:
        """From the matrix of how often the row's item won against the column's."""
        met = won + won.T
        first, second = np.nonzero(np.triu(met, 1))
        return cls(len(won), first, second, won[first, second], met[first, second])

    def net(self, amounts: np.ndarray) -> np.ndarray:
        """For each item, the pairs' amounts where it is first, less those where it is second."""
        return np.bincount(self.first, amounts, self.size) - np.bincount(self.second, amounts, self.size)

    def total(self, amounts: np.ndarray) -> np.ndarray:
        """For each item, the amounts of all its pairs."""
        return np.bincount(self.first, amounts, self.size) + np.bincount(self.second, amounts, self.size)

    def differences(self, scores: np.ndarray) -> np.ndarray:
        return scores[self.first] - scores[self.second]

    def surplus_and_variance(self, log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pair, the wins beyond those that its log-odds let one expect, and their variance."""
        wins, losses = win_shares(log_odds)
        return self.won * losses - (self.met - self.won) * wins, self.met * wins * losses


class Posterior(NamedTuple):
    """The most probable scores, and their covariance by Laplace's approximation."""

    scores: np.ndarray
    covariance: np.ndarray
    prior_variance: float

    @property
    def errors(self) -> np.ndarray:
        """The standard error of each score's distance from the mean of all."""
        return np.sqrt(np.maximum(self.covariance.diagonal() - self.prior_variance / self.scores.size, 0))


def win_shares(log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of wins and of losses. Each keeps its digits where the other is nearly 1."""
    odds = np.exp(log_odds.clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    return odds / (1 + odds), 1 / (1 + odds)


def best_scores(record: Record, prior_variance: float, start: np.ndarray | None = None) -> np.ndarray:
    """Find the most probable scores by Newton's method."""

    def loss(scores: np.ndarray) -> float:
        lead = record.differences(scores)
        misfit = record.won @ np.logaddexp(0, -lead) + (record.met - record.won) @ np.logaddexp(0, lead)
        return float(misfit + scores @ scores / (2 * prior_variance))

    scores = np.zeros(record.size) if start is None else start
    for _ in range(_MOST_STEPS):
        surplus, variance = record.surplus_and_variance(record.differences(scores))
        step = _solve(record, variance, 1 / prior_variance, record.net(surplus) - scores / prior_variance)
        step -= step.mean()  # the best scores add up to 0, and only rounding moves their mean
        while np.abs(step).max() > 1 and loss(scores + step) > loss(scores):  # a long step can overshoot
            step /= 2
        scores = scores + step
        if np.abs(step).max() < _LAST_STEP:
            break
    return scores


def posterior(record: Record) -> Posterior:
    """Fit the scores together with their prior's variance, so that thin data draws them towards each other.

    The variance is the fixed point of an empirical Bayes update. The secant method reaches it in a few steps, each
    of which factorises a matrix of all items.
    """
    from scipy.linalg import cholesky, lapack  # SciPy loads slowly

    scores = np.zeros(record.size)
    log_variance = 0.0
    earlier: tuple[float, float] | None = None
    for _ in range(_MOST_VARIANCES):
        variance = math.exp(log_variance)
        scores = best_scores(record, variance, scores)
        _, weights = record.surplus_and_variance(record.differences(scores))
        curvature = _curvature(record, weights, 1 / variance)
        factor = cholesky(curvature.T, overwrite_a=True, check_finite=False)
        root = lapack.dtrtri(factor, overwrite_c=True)[0]  # the covariance is root · rootᵀ
        determined = record.size - np.einsum("ij,ij->", root, root) / variance  # how many scores the data fixes
        change = math.log((scores @ scores + _USUAL_VARIANCE) / (determined + 1)) - log_variance
        # With millions of meetings, rounding errors keep the change above the precision, and the steps vanish instead.
        if abs(change) < _VARIANCE_PRECISION or (earlier is not None and log_variance == earlier[0]):
            break
        slope = -1.0 if earlier is None else (change - earlier[1]) / (log_variance - earlier[0])
        earlier = log_variance, change
        log_variance += min(max(change / -slope if slope < 0 else change, -_LONGEST_LEAP), _LONGEST_LEAP)
    return Posterior(scores, root @ root.T, variance)


def score_statistic(record: Record) -> float:
    """Measure how far the items' wins less losses are from 0. Among equal items it follows χ²."""
    balance = record.net(2 * record.won - record.met)
    ridge = 1e-10 * record.total(record.met).max()  # the scores' common level is free, and this pins it
    return float(balance @ _solve(record, record.met, ridge, balance))


def _curvature(record: Record, weights: np.ndarray, ridge: float) -> np.ndarray:
    """The Laplacian of the pairs with these weights, plus `ridge` on the diagonal."""
    matrix = np.diag(record.total(weights) + ridge)
    matrix[record.first, record.second] = -weights
    matrix[record.second, record.first] = -weights
    return matrix


def _solve(record: Record, weights: np.ndarray, ridge: float, right_side: np.ndarray) -> np.ndarray:
    """Solve the linear system whose matrix is the `_curvature`."""
    if record.size <= _MOST_ITEMS_FOR_DENSE and record.met.max(initial=0) <= _MOST_MEETINGS_FOR_DENSE:
        return np.linalg.solve(_curvature(record, weights, ridge), right_side)
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import cg

    diagonal = record.total(weights) + ridge
    upper = coo_array((weights, (record.first, record.second)), (record.size,) * 2).tocsr()
    return cg(diags_array(diagonal) - upper - upper.T, right_side, rtol=1e-10, M=diags_array(1 / diagonal))[0]
