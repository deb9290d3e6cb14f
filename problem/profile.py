"""A profile: the voters' rankings, which may have ties and may leave items out."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..runtime.errors import InputError, listing
from ..runtime.jit import kernel
from .items import check_item_count, item_names
from .large_numbers import refuse_merged
from .votes import Votes
from .weights import Weights, WholeWeights, whole_weights


@dataclass(frozen=True, eq=False)
class Profile:
    """Rankings as three parallel arrays: `voter[k]` gives `item[k]` the place `rank[k]`.

    Attributes
    ----------
    names
        The items' names.
    voter, item
        Indices from 0, in any order. A voter mentions an item at most once.
    rank
        Smaller is better, and equal values are a tie.
    weights
        One non-negative number for each voter; 1 each if absent.
    """

    names: tuple[str, ...]
    voter: np.ndarray
    item: np.ndarray
    rank: np.ndarray
    weights: Weights | None = None

    @classmethod
    def from_rankings(
        cls,
        rankings: Iterable[Iterable[object]],
        names: Iterable[object] | None = None,
        weights: Weights | None = None,
    ) -> Profile:
        """Read rankings such as `["a", ["b", "c"], "d"]`: best first, an inner collection being a tie.

        Parameters
        ----------
        rankings
            One for each voter. Items are compared as text, and a ranking may leave some out.
        names
            All items, in the sequence wanted. By default as they first appear, or by value if all are numbers.
        weights
            One for each ranking, not negative; 1 each by default.

        Returns
        -------
        Profile
            The rankings as arrays.

        Raises
        ------
        InputError
            If a ranking is empty, repeats an item or has one outside `names`, or the weights differ in number.
        """
        entries = [
            (voter, label, rank) for voter, ranking in enumerate(rankings) for rank, label in _places(ranking, voter)
        ]
        labels = list(dict.fromkeys(label for _, label, _ in entries))
        if names is None and all(label.isdecimal() for label in labels):
            labels.sort(key=lambda label: (len(label), label))
        known = item_names(labels if names is None else names)
        index = {name: position for position, name in enumerate(known)}
        if unknown := [label for label in labels if label not in index]:
            raise InputError(f"the rankings hold items that are not among the names: {listing(unknown)}")
        columns = np.array([(voter, index[label], rank) for voter, label, rank in entries], np.int64).reshape(-1, 3)
        if weights is not None and len(weights) != (voters := int(columns[:, 0].max(initial=-1)) + 1):
            raise InputError(f"{len(weights)} weights were given for {voters} rankings")
        return cls(known, columns[:, 0], columns[:, 1], columns[:, 2], weights)

    def count_pairs(self, unranked_last: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray, int | Fraction]:
        """Count how the voters rank each pair.

        Parameters
        ----------
        unranked_last
            Tie the items that a voter left out behind the others, instead of not comparing them.

        Returns
        -------
        wins, ties, weights, vote
            In whole units: `Instance.wins`, `Instance.ties`, each voter's weight, and a weight of 1.

        Raises
        ------
        InputError
            If the arrays or the weights are not valid.
        """
        wins, ties = replace(self.votes, unranked_last=unranked_last).count_pairs()
        self.whole_weights.refuse_lost_pairs(wins, ties, self.names)
        return wins, ties, self.votes.units, self.votes.vote

    @cached_property
    def votes(self) -> Votes:
        """The rankings, checked and sorted into ballots."""
        size = len(self.names)
        if size > np.iinfo(np.uint16).max:
            check_item_count(size)
        units, vote, _ = self.whole_weights
        voter, item, rank = self.voter, self.item, np.asarray(self.rank)
        if rank.dtype.kind not in "iu":
            rank = np.asarray(rank, np.float64)
            refuse_merged(self.rank, rank, "the ranks")
        if np.isnan(rank).any() or not ((item >= 0) & (item < size) & (voter >= 0)).all():
            raise InputError("a profile needs a number for every rank, and item indices within its names")
        if not _is_sorted(voter, rank):
            ranks = np.unique(rank)
            order = np.argsort(voter.astype(np.int64) * ranks.size + np.searchsorted(ranks, rank), kind="stable")
            voter, item, rank = voter[order], item[order], rank[order]
        offsets = np.searchsorted(voter, np.arange(len(units) + 1)).astype(np.int64)
        items, places = item.astype(np.uint16), np.zeros(item.size, np.uint16)
        twice = _number_places(offsets, items, rank[1:] != rank[:-1], np.full(size, -1, np.int64), places)
        if twice >= 0:
            raise InputError(f"ranking {voter[twice] + 1} repeats {self.names[items[twice]]!r}")
        return Votes(size, offsets, items, places, units, vote)

    @cached_property
    def whole_weights(self) -> WholeWeights:
        """The voters' weights as whole numbers."""
        voters = int(self.voter.max(initial=-1)) + 1
        if self.weights is None:
            return WholeWeights(np.ones(voters, np.int64), 1)
        if len(self.weights) < voters:
            raise InputError(f"{len(self.weights)} weights were given for {voters} rankings")
        whole = whole_weights(self.weights)
        if voters and not whole.units.any():
            raise InputError("all weights are 0")
        return whole


def _places(ranking: Iterable[object], voter: int) -> list[tuple[int, str]]:
    if isinstance(ranking, str | dict | set | frozenset) or not isinstance(ranking, Iterable):
        raise InputError(f"ranking {voter + 1} must be a list of items, best first, not {ranking!r}")
    places = [
        (rank, str(label))
        for rank, entry in enumerate(ranking)
        for label in (entry if isinstance(entry, Iterable) and not isinstance(entry, str) else [entry])
    ]
    if not places:
        raise InputError(f"ranking {voter + 1} is empty")
    if repeated := [label for label, times in Counter(label for _, label in places).items() if times > 1]:
        raise InputError(f"ranking {voter + 1} repeats {listing(repeated)}")
    return places


def _is_sorted(voter: np.ndarray, rank: np.ndarray) -> bool:
    same_voter = voter[1:] == voter[:-1]
    return bool(((voter[1:] > voter[:-1]) | (same_voter & (rank[1:] >= rank[:-1]))).all())


@kernel
def _number_places(
    offsets: np.ndarray, items: np.ndarray, next_is_worse: np.ndarray, last_ballot: np.ndarray, places: np.ndarray
) -> int:
    """Fill `places`. Return the first entry that repeats an item on its ballot, or -1."""
    for ballot in range(offsets.size - 1):
        for entry in range(offsets[ballot], offsets[ballot + 1]):
            if last_ballot[items[entry]] == ballot:
                return entry
            last_ballot[items[entry]] = ballot
            if entry > offsets[ballot]:
                places[entry] = places[entry - 1] + next_is_worse[entry - 1]
    return -1
