"""The chance that one item is really better than another, as far as the data shows.

For votes, "better" means that most voters of the population would say so. The manual's page on the method gives the
formulas.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..runtime.blas import one_blas_thread
from ..runtime.errors import InputError, listing
from ..runtime.memory import require_memory
from ..runtime.wording import option, option_name
from .bradley_terry import Posterior, Record, posterior, score_statistic, win_shares
from .estimates import PARTS, in_parts, within_doubt
from .head_to_head import comparisons
from .instance import Instance
from .meetings import Meetings, separate_groups

_BYTES_PER_ENTRY = 100  # of the matrix, during a fit
_LEAST_DEPARTURE = 0.01  # the variance of a pair's log-odds around the model's, at the least
_MOST_STEPS = 100  # of Newton's method for a pair's own log-odds
_LAST_STEP = 1e-10
_CLEAR_DOUBT = 0.1  # a pair's own result counts in full up to this corrected p-value, and not from twice that
_SAME_FIT = 1e-6  # by so much, two machines' chances may differ before rounding
_GROUPS_NAMED = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """What the data says about the items' true order.

    Attributes
    ----------
    chances
        That the row's item is better than the column's, before rounding. None if the instance states them.
    scores, errors, comparisons
        For each item, where the data has them.
    best
        Which end of the scores is good.
    notices
        What the fit had to assume.
    """

    chances: np.ndarray | None = field(default=None, repr=False)
    scores: np.ndarray | None = None
    errors: np.ndarray | None = None
    comparisons: np.ndarray | None = None
    best: str = "high"
    notices: tuple[str, ...] = ()

    def as_shares(self, instance: Instance) -> Instance:
        """An instance whose pair order matrix holds the rounded chances."""
        if self.chances is None:
            return instance
        wins = in_parts(self.chances)
        return replace(instance, wins=wins, ties=np.broadcast_to(np.int64(0), wins.shape), vote=None, votes=None)

    def rounded(self) -> list[int]:
        """The chances above the diagonal, row by row, in whole `PARTS`."""
        return [] if self.chances is None else in_parts(self.chances)[np.triu_indices(len(self.chances), 1)].tolist()

    def rounded_as(self, rounded: list[int]) -> Fit:
        """Take over how another machine has `rounded` these chances. Raise InputError if they are other ones."""
        if self.chances is None:
            return self
        upper = np.triu_indices(len(self.chances), 1)
        theirs = np.array(rounded, np.float64) / PARTS
        if theirs.shape != upper[0].shape or not (abs(theirs - self.chances[upper]) <= 0.5 / PARTS + _SAME_FIT).all():
            raise InputError("its chances are not those that follow from this data")
        chances = self.chances.copy()
        chances[upper] = theirs
        return replace(self, chances=chances)


def chances(instance: Instance) -> np.ndarray:
    """Estimate the chance that each item is really better than each other. `confidence` makes tiers from these.

    Parameters
    ----------
    instance
        Votes, matches, counts, estimates, or chances that are already known.

    Returns
    -------
    numpy.ndarray
        The chance for the row's item against the column's, with 0.5 on the diagonal. Estimated ones have four decimals.

    Raises
    ------
    InputError
        For a bare matrix of shares, which does not say how many voted.

    Examples
    --------
    >>> few = obop.Instance.from_rankings([["a", "b"], ["b", "a"]], weights=[6, 4])
    >>> many = obop.Instance.from_rankings([["a", "b"], ["b", "a"]], weights=[600, 400])
    >>> float(obop.chances(few)[0, 1]), float(obop.chances(many)[0, 1])
    (0.51, 1.0)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, from obop.read or obop.Instance, not {type(instance).__name__}")
    return fit_of(instance).as_shares(instance).matrix.copy()


def fit_of(instance: Instance) -> Fit:
    if (estimates := instance.estimates) is not None:
        return Fit(estimates.chances(), estimates.values, estimates.errors, best=estimates.best)
    if instance.holds_chances:
        return Fit()
    if instance.vote is None:
        raise InputError(
            f"{option_name('confidence')} needs counts of how often each pair met, and a bare matrix of shares has "
            f"none; if its entries are chances already, read it with {option('layout', 'chances')}"
        )
    require_memory(_BYTES_PER_ENTRY * instance.size**2, "--confidence")
    meetings = Meetings.of(instance)
    groups = separate_groups(meetings.own)
    with one_blas_thread():
        model = posterior(meetings.pooled)
        p_value = _p_value_of_equal_items(meetings, len(groups))
    found = _from_model_and_results(model, meetings)
    _respect_clear_results(found, meetings)
    notices = (*_on_groups(instance.names, groups), *_on_weights(instance))
    return Fit(within_doubt(found, p_value), model.scores, model.errors, comparisons(instance), notices=notices)


def _from_model_and_results(model: Posterior, meetings: Meetings) -> np.ndarray:
    """Start each pair from the model, and let its own results move it as far as pairs depart from the model.

    The model alone would overrule a clear majority, and a pair's own results alone say little where data is sparse.
    """
    from scipy.special import ndtr  # SciPy loads slowly

    own = meetings.own
    pairs = own.first, own.second
    log_odds = model.scores[:, None] - model.scores
    of_scores = model.covariance.diagonal()
    of_model = np.maximum(of_scores[:, None] + of_scores - 2 * model.covariance, 0)
    departure = _departure_variance(log_odds[pairs], meetings)
    variances = departure + of_model
    log_odds[pairs], precision = _own_log_odds(own, log_odds[pairs], departure)
    variances[pairs] = 1 / precision + of_model[pairs] / (departure * precision) ** 2
    found = ndtr(log_odds / np.sqrt(variances))
    found[own.second, own.first] = 1 - found[pairs]
    return found


def _departure_variance(modelled: np.ndarray, meetings: Meetings) -> float:
    """Estimate how far the pairs' true log-odds lie from the model's, by what luck leaves of their misses."""
    repeated = meetings.own.met > 1
    met = meetings.own.met[repeated]
    share, other_share = win_shares(modelled[repeated])
    of_one_match = share * other_share
    misses = (meetings.own.won[repeated] - met * share) ** 2
    luck = (met - meetings.drawn[repeated]) * of_one_match
    scale = (met * (met - 1) * of_one_match**2).sum()
    return _LEAST_DEPARTURE + (max((misses - luck).sum() / scale, 0.0) if scale > 0 else 0.0)


def _own_log_odds(own: Record, modelled: np.ndarray, departure: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's most probable log-odds under a normal prior around the model's, and the precision of that."""
    log_odds = modelled.copy()
    for _ in range(_MOST_STEPS):
        surplus, variance = own.surplus_and_variance(log_odds)
        precision = variance + 1 / departure
        step = (surplus - (log_odds - modelled) / departure) / precision
        longest = np.maximum(np.abs(log_odds) / 2, 1)  # far from the optimum, a full step would overshoot
        log_odds += step.clip(-longest, longest)
        if np.abs(step).max(initial=0) < _LAST_STEP:
            break
    return log_odds, precision


def _respect_clear_results(found: np.ndarray, meetings: Meetings) -> None:
    """Make each pair at least as sure as a sign test of its own results, corrected for the number of pairs.

    The model is too timid where voters nearly all agree, and where most results are draws. The correction is
    Benjamini and Hochberg's.
    """
    from scipy.special import betainc

    own = meetings.own
    won = np.maximum(own.won - meetings.drawn / 2, 0)
    lost = np.maximum(own.met - own.won - meetings.drawn / 2, 0)
    p_values = 2 * betainc(np.maximum(np.maximum(won, lost), 1), np.minimum(won, lost) + 1, 0.5)
    descending = np.argsort(-p_values)
    doubt = np.empty(p_values.size)
    doubt[descending] = np.minimum.accumulate(p_values[descending] * p_values.size / np.arange(p_values.size, 0, -1))
    # An unclear result must not overrule the model. It fades out, as a step would make rounding errors matter.
    sure = (1 - doubt) * (2 - doubt / _CLEAR_DOUBT).clip(0, 1)
    least = np.where(won > lost, sure, 0)
    most = np.where(won < lost, 1 - sure, 1)
    found[own.first, own.second] = found[own.first, own.second].clip(least, most)
    found[own.second, own.first] = 1 - found[own.first, own.second]


def _p_value_of_equal_items(meetings: Meetings, group_count: int) -> float:
    """Test whether the items differ at all. For complete rankings this is Friedman's test."""
    from scipy.special import chdtrc

    if not meetings.own.met.size or meetings.spread <= 0:
        return 1.0
    return float(chdtrc(meetings.own.size - group_count, max(score_statistic(meetings.pooled), 0) / meetings.spread))


def _on_groups(names: tuple[str, ...], groups: list[np.ndarray]) -> list[str]:
    if len(groups) < 2:
        return []
    smaller = "; ".join(listing((names[item] for item in group), 3) for group in groups[1 : 1 + _GROUPS_NAMED])
    more = "; …" if len(groups) > 1 + _GROUPS_NAMED else ""
    return [
        f"The items fall into {len(groups)} groups that never meet each other. Apart from the largest, these are: "
        f"{smaller}{more}. An order between groups only assumes that they are equally strong."
    ]


def _on_weights(instance: Instance) -> list[str]:
    if instance.votes is None:
        fractions = " Some are not whole numbers; if they are weighted, the chances may be too sure."
        return ["The counts are taken as independent matches." + fractions * (instance.vote not in (1, 2))]
    if instance.vote != 1:
        return ["The weights are not whole numbers, so no ballot counts as more than one voter."]
    if "weight" in instance.origin.roles and instance.votes.units.max() > 1:
        remedy = "If they are survey weights, divide them by their mean, or the tiers will be far too sure."
        return [f"The weights are whole numbers, so they are taken as numbers of independent votes. {remedy}"]
    return []
