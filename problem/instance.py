"""An instance: named items and how often each is preferred to each other."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError, listing
from .estimates import Estimates, checked_estimates, in_parts
from .items import item_names
from .order import BucketOrder, OrderLike, to_order
from .profile import Profile
from .rationals import denominators
from .votes import Votes
from .weights import Weights, whole_weights

SUM_TOLERANCE = 1e-6
_VOTERS_NAMED = 12


@dataclass(frozen=True)
class Origin:
    """How an instance was read.

    Attributes
    ----------
    source
        The file's name.
    layout, direction
        In words, such as "table of scores, items in rows" and "high is good".
    notices
        What the reader accepted but the user should know.
    columns
        For a table, each column's name and the role that it was given.
    voter_names
        Where the voters are columns or files, their names.
    options
        Keywords of `read` that give this reading again, as pairs of name and value: a table's roles, and all that
        were given.
    """

    source: str = ""
    layout: str = ""
    direction: str = ""
    notices: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    voter_names: tuple[str, ...] = ()
    options: tuple[tuple[str, str | int | tuple[str, ...]], ...] = field(default=(), repr=False)

    @property
    def roles(self) -> dict[str, list[str]]:
        """The columns' names by role."""
        names: dict[str, list[str]] = {}
        for name, role in self.columns:
            names.setdefault(role, []).append(name)
        return names


@dataclass(frozen=True, eq=False)
class Instance:
    """The data of a problem, in whole numbers so that the pair order matrix is exact.

    Build one with `obop.read`, `from_rankings`, `from_matrix`, `from_counts`, `from_profile`,
    `from_estimates` or `from_chances`.

    Attributes
    ----------
    names
        The items' names, in the sequence of all arrays.
    wins, ties
        `wins[r, s]` is the weight that puts r strictly before s, and `ties[r, s]` the weight that ties them.
    vote
        The weight of one voter, or None where only shares are known.
    voters
        The voters' total weight, where known.
    origin
        How it was read: `source`, `layout`, `direction`, `notices` and `columns`.
    votes
        The ballots or matches that were counted, or None where only counts or shares were given.
    holds_chances
        Whether `matrix` holds the chances that one item is better than another, and no shares of votes.
    estimates
        The `values` and `errors` that those chances come from, if they do, and which end is `best`.
    """

    names: tuple[str, ...]
    wins: np.ndarray = field(repr=False)
    ties: np.ndarray = field(repr=False)
    vote: int | Fraction | None = None
    voters: float | None = None
    origin: Origin = Origin()
    votes: Votes | None = field(default=None, repr=False)
    holds_chances: bool = field(default=False, repr=False)
    estimates: Estimates | None = field(default=None, repr=False)

    @classmethod
    def from_profile(cls, profile: Profile, unranked_last: bool = False) -> Instance:
        """Count a profile's pairs.

        Parameters
        ----------
        profile
            The voters' rankings.
        unranked_last
            Tie the items that a voter left out behind the others, instead of not comparing them.

        Returns
        -------
        Instance
            With its ballots.

        Raises
        ------
        InputError
            If the profile's arrays or weights are not valid.
        """
        wins, ties, weights, vote = profile.count_pairs(unranked_last)
        total = Fraction(int(weights.sum())) / vote
        voters = int(total) if total.denominator == 1 else float(total)
        origin = Origin(notices=profile.whole_weights.notices)
        votes = replace(profile.votes, unranked_last=unranked_last)
        return cls(profile.names, wins, ties if ties.any() else _no_ties(wins), vote, voters, origin, votes)

    @classmethod
    def from_rankings(
        cls,
        rankings: Iterable[Iterable[object]],
        names: Iterable[object] | None = None,
        weights: Weights | None = None,
        unranked_last: bool = False,
    ) -> Instance:
        """Build from rankings such as `["a", ["b", "c"], "d"]`: best first, an inner list being a tie.

        Parameters
        ----------
        rankings
            One for each voter. Items are compared as text, and a ranking may leave some out.
        names
            All items, in the sequence wanted. By default as they first appear, or by value if all are numbers.
        weights
            One for each ranking, not negative; 1 each by default.
        unranked_last
            Tie the items that a voter left out behind the others, instead of not comparing them.

        Returns
        -------
        Instance
            With its ballots.

        Raises
        ------
        InputError
            If a ranking is empty, repeats an item or has one outside `names`, or the weights are not valid.

        Examples
        --------
        >>> instance = obop.Instance.from_rankings([["a", ["b", "c"]], ["b", "a"]], weights=[3, 1])
        >>> instance.matrix.tolist()
        [[0.5, 0.75, 1.0], [0.25, 0.5, 0.5], [0.0, 0.5, 0.5]]
        """
        return cls.from_profile(Profile.from_rankings(rankings, names, weights), unranked_last)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, names: Iterable[object] | None = None) -> Instance:
        """Build from a pair order matrix. Fractions with a denominator up to 10⁶ and 12 decimals stay exact.

        Parameters
        ----------
        matrix
            `matrix[r, s]` is the share that prefers r to s. The diagonal holds 0.5 or 0.
        names
            By default a DataFrame's columns, or the numbers from 1.

        Returns
        -------
        Instance
            Without voters.

        Raises
        ------
        InputError
            Unless the matrix is square, from 0 to 1, and mirror entries add up to 1 within 1e-6.
        """
        shares, known = square_matrix(matrix, names, "the pair order matrix")
        refuse_entries((shares < 0) | (shares > 1), shares, known, "is not between 0 and 1")
        off_diagonal = ~np.eye(len(known), dtype=bool)
        unbalanced = np.abs(shares + shares.T - 1) > SUM_TOLERANCE
        refuse_entries(unbalanced & off_diagonal, shares, known, "and its mirror entry do not add up to 1")
        refuse_entries(unbalanced & (shares != 0), shares, known, "is on the diagonal, which must hold 0.5 or 0")
        values, position = np.unique(np.triu(shares, 1), return_inverse=True)
        total = np.triu(denominators(values)[position].reshape(shares.shape), 1)
        upper = np.rint(shares * total).astype(np.int64)
        wins = upper + (total - upper).T
        return cls(known, wins, _no_ties(wins))

    @classmethod
    def from_counts(
        cls, wins: ArrayLike, names: Iterable[object] | None = None, ties: ArrayLike | None = None
    ) -> Instance:
        """Build from pairwise counts.

        Parameters
        ----------
        wins
            `wins[r, s]` is how often r beat s. The diagonal is ignored.
        names
            By default a DataFrame's columns, or the numbers from 1.
        ties
            `ties[r, s]` is how often they drew; never by default.

        Returns
        -------
        Instance
            Without ballots.

        Raises
        ------
        InputError
            If an array is not square, a count is negative, or `ties` is not symmetric.
        """
        won, known = square_matrix(wins, names, "the counts")
        drawn = np.zeros_like(won) if ties is None else square_matrix(ties, known, "the ties")[0]
        for counts in (won, drawn):
            refuse_entries(counts < 0, counts, known, "is negative")
            np.fill_diagonal(counts, 0)
        refuse_entries(drawn != drawn.T, drawn, known, "differs from its mirror entry among the ties")
        whole = whole_weights(np.stack([won, drawn]), summed=False)
        whole.refuse_lost_pairs(whole.units[0], whole.units[1], known)
        return cls(known, whole.units[0], whole.units[1], whole.vote, origin=Origin(notices=whole.notices))

    @classmethod
    def from_estimates(
        cls, values: ArrayLike, errors: ArrayLike, names: Iterable[object] | None = None, *, best: str = "high"
    ) -> Instance:
        """Build from one estimate for each item, as a league table gives them. It is solved with a `confidence`.

        Parameters
        ----------
        values, errors
            The estimates and their standard errors, which are taken as independent and normal.
        names
            By default the labels of a pandas Series, or the numbers from 1.
        best
            Which end of the values is good: `high` or `low`.

        Returns
        -------
        Instance
            Its `matrix` holds the chances.

        Raises
        ------
        InputError
            If a number is missing, or an error is negative.

        Examples
        --------
        >>> arena = obop.Instance.from_estimates([1250, 1246, 1200], [7, 7, 9], names=["a", "b", "c"])
        >>> obop.solve(arena).order
        BucketOrder('a b | c')
        """
        estimates, known = checked_estimates(values, errors, names, best)
        wins = in_parts(estimates.chances())
        return cls(known, wins, _no_ties(wins), holds_chances=True, estimates=estimates)

    @classmethod
    def from_chances(cls, matrix: ArrayLike, names: Iterable[object] | None = None) -> Instance:
        """Build from chances that a model of your own has given. It is solved with a `confidence`.

        Parameters
        ----------
        matrix
            `matrix[r, s]` is the chance that r is really better than s. The diagonal holds 0.5 or 0.
        names
            By default a DataFrame's columns, or the numbers from 1.

        Returns
        -------
        Instance
            Its `matrix` holds the chances as they are.

        Raises
        ------
        InputError
            Unless the matrix is square, from 0 to 1, and mirror entries add up to 1 within 1e-6.
        """
        return replace(cls.from_matrix(*square_matrix(matrix, names, "the matrix of chances")), holds_chances=True)

    @property
    def size(self) -> int:
        """The number of items."""
        return len(self.names)

    @property
    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """`wins` and `ties` in the one form that the kernels are compiled for."""
        wins, ties = np.ascontiguousarray(self.wins, np.int64), np.asarray(self.ties, np.int64)
        return wins, np.broadcast_to(ties, wins.shape)

    @cached_property
    def matrix(self) -> np.ndarray:
        """The pair order matrix C, in which a tie counts a half and a pair never compared is 0.5."""
        total = self.wins + self.wins.T + self.ties
        return np.divide(self.wins + self.ties / 2, total, out=np.full(total.shape, 0.5), where=total > 0)

    def order(self, order: OrderLike) -> BucketOrder:
        """Check an order of these items.

        Parameters
        ----------
        order
            Text such as `"4 | 1 3 | 2"` or a list of buckets, with names or numbers from 1; a NumPy array with a rank
            for each item, where low is best; or a BucketOrder.

        Returns
        -------
        BucketOrder
            With this instance's names.

        Raises
        ------
        InputError
            If items are unknown, repeated or missing.
        """
        return to_order(order, self.names)

    def distance(self, order: OrderLike) -> float:
        """The paper's D(B, C) between an order and this instance.

        Parameters
        ----------
        order
            In any form that `Instance.order` takes.

        Returns
        -------
        float
            The sum of the absolute differences between the order's bucket matrix and `matrix`.

        Raises
        ------
        InputError
            If it is no order of these items.
        """
        return float(np.abs(self.order(order).matrix() - self.matrix).sum())

    def __str__(self) -> str:
        voters = "" if self.voters is None else f"{self.voters:.12g} voter{'s' * (self.voters != 1)}"
        voters += f" ({listing(self.origin.voter_names, _VOTERS_NAMED)})" if self.origin.voter_names else ""
        facts = [f"{self.size} item{'s' * (self.size != 1)}", voters, self.origin.layout, self.origin.direction]
        return (f"{self.origin.source}: " if self.origin.source else "") + ", ".join(filter(None, facts))


def square_matrix(matrix: Any, names: Iterable[object] | None, what: str) -> tuple[np.ndarray, tuple[str, ...]]:
    """A checked copy of a square array of finite numbers, and its items' names."""
    if names is None and hasattr(matrix, "columns"):
        names = list(matrix.columns)
        matrix = aligned(matrix)
    try:
        values = np.array(matrix, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a square table of numbers: {error}") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"{what} must be square, but has shape {values.shape}")
    known = item_names(names, len(values))
    refuse_entries(~np.isfinite(values), values, known, "is not a finite number")
    return values, known


def aligned(matrix: Any) -> Any:
    """Put a DataFrame's rows in the sequence of its columns, if both have the same labels."""
    if hasattr(matrix, "columns") and set(matrix.index) == set(matrix.columns):
        return matrix.loc[list(matrix.columns)]
    return matrix


def refuse_entries(bad: np.ndarray, values: np.ndarray, names: Sequence[str], fault: str) -> None:
    """Raise for the first marked entry, naming its row and column."""
    if bad.any():
        row, column = divmod(int(bad.argmax()), len(bad))
        raise InputError(f"the entry {values[row, column]:g} in row {names[row]!r}, column {names[column]!r} {fault}")


def _no_ties(wins: np.ndarray) -> np.ndarray:
    return np.broadcast_to(np.int64(0), wins.shape)
