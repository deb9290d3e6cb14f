"""How much independent evidence an instance's votes hold about each pair."""

from dataclasses import dataclass

import numpy as np

from .bradley_terry import Record
from .instance import Instance
from .votes import Votes

_COUNTING_UNITS = 2.0**52  # that fractional weights are spread over, so that their sums are exact in any sequence
_MOST_MEETINGS = 1e9  # of a pair in the model; more would add only rounding errors


@dataclass(frozen=True)
class Meetings:
    """The same pairs in two measures.

    Attributes
    ----------
    own, drawn
        Each pair's results, and the draws among them, with each voter counted once.
    pooled
        The same for a model of all items. A ballot's pairs are not independent, so there they count for less.
    spread
        The variance of the items' wins less losses, relative to that without any draws.
    """

    own: Record
    drawn: np.ndarray
    pooled: Record
    spread: float

    @classmethod
    def of(cls, instance: Instance) -> Meetings:
        """Counts without ballots are taken as independent matches."""
        assert instance.vote is not None
        votes = instance.votes
        own = Record.of((instance.wins + instance.ties / 2) / float(instance.vote))
        drawn = instance.ties[own.first, own.second] / float(instance.vote)
        if votes is None or not own.met.size:
            pooled = own
            spread = 1 - drawn.sum() / own.met.sum() if own.met.size else 1.0
        else:
            weights = votes.units / float(votes.vote)
            lengths = np.full(len(votes), votes.size) if votes.unranked_last else np.diff(votes.offsets)
            # With this share, complete rankings get the variance of Friedman's test. It is 1 for a match.
            pooled = _recounted(own, votes, weights * 3 / (lengths + 1))
            spread = _spread(votes, weights, lengths)
            if votes.vote != 1:
                # These weights are no counts. Kish's effective sample size is at most the number of ballots.
                largest = weights.max()
                effective = own.met / largest / largest / _recounted(own, votes, (weights / largest) ** 2).met
                own = _scaled(own, effective)
                pooled = _scaled(pooled, effective)
                drawn = drawn * effective
        return cls(own, drawn, _scaled(pooled, np.minimum(_MOST_MEETINGS / pooled.met, 1)), spread)


def separate_groups(record: Record) -> list[np.ndarray]:
    """The sets of items that are linked by meetings, largest first."""
    if record.met.size == record.size * (record.size - 1) // 2:
        return [np.arange(record.size)]
    from scipy.sparse import coo_array  # SciPy loads slowly
    from scipy.sparse.csgraph import connected_components

    links = coo_array((record.met, (record.first, record.second)), (record.size,) * 2)
    count, group_of = connected_components(links, directed=False)
    return sorted((np.flatnonzero(group_of == group) for group in range(count)), key=len, reverse=True)


def _scaled(record: Record, factors: np.ndarray) -> Record:
    return record._replace(won=record.won * factors, met=record.met * factors)


def _recounted(record: Record, votes: Votes, weights: np.ndarray) -> Record:
    """The same pairs, with other weights for the ballots. A ballot that counted before still does."""
    unit = weights.sum() / _COUNTING_UNITS
    wins, ties = votes.count_pairs(np.maximum(np.rint(weights / unit), votes.units > 0).astype(np.int64))
    won = wins[record.first, record.second]
    lost = wins[record.second, record.first]
    drawn = ties[record.first, record.second]
    return record._replace(won=unit * (won + drawn / 2), met=unit * (won + lost + drawn))


def _spread(votes: Votes, weights: np.ndarray, lengths: np.ndarray) -> float:
    """Friedman's correction for ties: t tied items take t³ − t from the k³ − k of a ballot of k items."""
    listed = np.diff(votes.offsets)
    ballot_of = np.repeat(np.arange(len(votes)), listed)
    tie_sizes = np.bincount(votes.offsets[ballot_of] + votes.places, minlength=ballot_of.size).astype(float)
    unlisted = (lengths - listed).astype(float)
    taken = np.bincount(ballot_of, tie_sizes**3 - tie_sizes, len(votes)) + unlisted**3 - unlisted
    whole = lengths.astype(float) ** 3 - lengths
    shares = weights / weights.max() / (lengths + 1) ** 2
    return float(1 - shares @ taken / (shares @ whole))
