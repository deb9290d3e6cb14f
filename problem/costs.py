"""The objective, as a cost for each of a pair's three states: before, tied, after."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from . import cost_kernels
from .grid import PROMISE, Grid
from .instance import Instance, aligned, refuse_entries, square_matrix
from .items import check_item_count
from .large_numbers import lost_in_floats
from .rationals import ExactNumber, as_fractions, binary_denominator, to_fraction
from .weights import MAX_TOTAL

_MOST_UNITS = 2**61  # two such numbers still add up in 64 bits
_ROUNDING = 1e-14  # of a floating-point sum, relative to the sizes of its terms; about 100 times what is usual


class Extremes(NamedTuple):
    """A pair's *spread* is the difference between its dearest and its cheapest state."""

    cheapest_sum: float
    dearest_sum: float
    mean_spread: float
    widest_spread: float
    largest_size: float


@dataclass(frozen=True, eq=False)
class PairCosts:
    """Exact costs: r before s costs `before_units[r, s] / denominator[r, s]`, a tie likewise with `tie_units`.

    An order's value is the sum over unordered pairs. Build with `obop`, `kemeny` or `from_arrays`.

    Attributes
    ----------
    before_units, tie_units, denominator
        Square arrays of whole numbers. `before` and `tie` give the quotients.
    name
        A label for output. Nothing is computed from it.
    tie_denominator
        Where costs differ too much in size for a pair to share one denominator: those of the ties.

    Examples
    --------
    >>> costs = obop.PairCosts.from_arrays(before=[[0, 3], [1, 0]], tie=[[0, 2], [2, 0]])
    >>> result = obop.solve(costs)
    >>> result.order, result.objective
    (BucketOrder('2 | 1'), 1.0)
    """

    before_units: np.ndarray
    tie_units: np.ndarray
    denominator: np.ndarray
    name: str = "custom"
    tie_denominator: np.ndarray | None = None

    @classmethod
    def obop(cls, instance: Instance) -> PairCosts:
        """The paper's distance: 2(1 − c) for r before s, and |2c − 1| for a tie.

        Parameters
        ----------
        instance
            Its pair order matrix gives c.

        Returns
        -------
        PairCosts
            The costs of the objective `obop`.
        """
        wins, ties, largest = _counts(instance)
        before, tie, denominator = (np.empty(wins.shape, _integers(4 * largest)) for _ in range(3))
        cost_kernels.fill_distance(wins, ties, before, tie, denominator)
        return cls(before, tie, denominator, "obop")

    @classmethod
    def kemeny(cls, instance: Instance, tie_penalty: ExactNumber = 0.5) -> PairCosts:
        """The sum of the Kendall distances to the voters, in which a reversed pair costs 1.

        Parameters
        ----------
        instance
            The votes. A bare matrix counts as one voter.
        tie_penalty
            The cost of a pair that only one side ties: from 0 to 1, with up to 3 decimals.

        Returns
        -------
        PairCosts
            By default, the costs of the objective `kemeny`.

        Raises
        ------
        InputError
            If the penalty is not valid, or the weights are too large or too small to count exactly.
        """
        penalty = to_fraction(tie_penalty, "the tie penalty")
        if not 0 <= penalty <= 1 or penalty.denominator > 1000:
            raise InputError(f"the tie penalty must be from 0 to 1, with at most 3 decimals, not {tie_penalty!r}")
        wins, ties, largest = _counts(instance)
        vote = _fitting_vote(Fraction(instance.vote or 1), largest, _MOST_UNITS // penalty.denominator)
        reversal, half_tie = penalty.denominator * vote.denominator, penalty.numerator * vote.denominator
        kind = _integers(max(3 * largest * reversal, penalty.denominator * vote.numerator))
        before, tie = np.empty(wins.shape, kind), np.empty(wins.shape, kind)
        cost_kernels.fill_kemeny(wins, ties, reversal, half_tie, before, tie)
        if instance.vote is None:
            denominator = (penalty.denominator * np.maximum(wins + wins.T, 1)).astype(kind)
        else:
            denominator = np.full(wins.shape, penalty.denominator * vote.numerator, kind)
        return cls(before, tie, denominator, "kemeny" if penalty == Fraction(1, 2) else "custom")

    @classmethod
    def from_arrays(cls, before: ArrayLike, tie: ArrayLike) -> PairCosts:
        """One's own costs: `before[r, s]` for r ahead of s, and the symmetric `tie[r, s]`.

        Whole numbers are kept exact. A cost far above the others, up to 1e18, forbids its state wherever some order
        can do without it.

        Parameters
        ----------
        before, tie
            Square arrays of one size, whose diagonals are ignored.

        Returns
        -------
        PairCosts
            For `solve`, as its `objective` or in place of an instance.

        Raises
        ------
        InputError
            If the shapes differ, `tie` is not symmetric, or the largest nonzero size is outside 1e-6 to 1e18.
        """
        if (plain := cls._from_plain_arrays(before, tie)) is not None:
            return plain
        ahead, names = square_matrix(before, None, "the costs of going before")
        tied, _ = square_matrix(tie, None, "the costs of ties")
        if tied.shape != ahead.shape:
            raise InputError(f"the two cost arrays differ in shape: {ahead.shape} and {tied.shape}")
        for costs in (ahead, tied):
            np.fill_diagonal(costs, 0)
        units, denominators = as_fractions(np.stack([ahead, tied]), "the costs")
        lost = np.stack([lost_in_floats(aligned(before), ahead), lost_in_floats(aligned(tie), tied)])
        units += lost * denominators
        is_lopsided = (tied != tied.T) | (lost[1] != lost[1].T)
        refuse_entries(is_lopsided, tied, names, "differs from its mirror entry among the costs of ties")
        shared = np.array_equal(*denominators)
        return cls(units[0], units[1], denominators[0], tie_denominator=None if shared else denominators[1])

    @classmethod
    def _from_plain_arrays(cls, before: ArrayLike, tie: ArrayLike) -> PairCosts | None:
        """Take faultless NumPy arrays of whole numbers, halves and the like as they are. None for any other input."""
        if not (type(before) is np.ndarray and type(tie) is np.ndarray):
            return None
        is_square = before.ndim == 2 and before.shape == before.shape[::-1] == tie.shape and before.size > 0
        if not is_square or not all(array.dtype.kind in "iu" or array.dtype == np.float64 for array in (before, tie)):
            return None
        check_item_count(len(before))
        if (denominator := binary_denominator([before, tie])) is None or not _is_symmetric(tie):
            return None
        ends = [int(end) for array in (before, tie) for end in (array.min(), array.max())]
        kind = _integers(denominator * (1 + max(map(abs, ends))))
        units = np.empty((2, *before.shape), kind)
        for array, whole in zip((before, tie), units, strict=True):
            np.multiply(array, np.int64(denominator), out=whole, casting="unsafe")
            np.fill_diagonal(whole, 0)
        return cls(units[0], units[1], np.full(before.shape, denominator, kind))

    @property
    def size(self) -> int:
        """The number of items."""
        return len(self.before_units)

    @property
    def fractions(self) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """The numerators and denominators of going before, and those of ties."""
        of_ties = self.denominator if self.tie_denominator is None else self.tie_denominator
        return (self.before_units, self.denominator), (self.tie_units, of_ties)

    @cached_property
    def units(self) -> cost_kernels.Units:
        """The same four arrays, as the kernels take them."""
        arrays = [array for fraction in self.fractions for array in fraction]
        return cost_kernels.Units(*(np.ascontiguousarray(array, np.result_type(*arrays)) for array in arrays))

    @cached_property
    def before(self) -> np.ndarray:
        """The cost of the row's item being ahead of the column's, as floats."""
        return np.ascontiguousarray(np.divide(*self.fractions[0]))

    @cached_property
    def tie(self) -> np.ndarray:
        """The cost of tying each pair, as floats."""
        return np.ascontiguousarray(np.divide(*self.fractions[1]))

    def distance_matrix(self) -> np.ndarray | None:
        """The pair order matrix from which these costs are the paper's distance.

        Returns
        -------
        numpy.ndarray or None
            None if there is no such matrix.
        """
        before, whole = self.before_units.astype(np.int64), self.denominator.astype(np.int64)
        fits = (before >= 0) & (before + before.T == 2 * whole) & (self.tie_units == np.abs(whole - before))
        fits &= (whole == whole.T) & (whole == self.fractions[1][1])
        np.fill_diagonal(fits, True)
        if not fits.all():
            return None
        matrix = (2 * whole - before) / (2 * whole)
        np.fill_diagonal(matrix, 0.5)
        return matrix

    def shares(self) -> np.ndarray:
        """How strongly each item is preferred to each other.

        Returns
        -------
        numpy.ndarray
            From 0 to 1: the `distance_matrix`, or else what the costs imply.
        """
        if (matrix := self.distance_matrix()) is not None:
            return matrix
        excess = self.before - np.minimum(np.minimum(self.before, self.before.T), self.tie)
        total = excess + excess.T
        return np.ascontiguousarray(np.divide(excess.T, total, out=np.full(total.shape, 0.5), where=total > 0))

    @property
    def utopian_bound(self) -> float:
        """The value with each pair in its cheapest state, which no order beats."""
        return self.extremes.cheapest_sum

    @property
    def ceiling(self) -> float:
        """A value that no order exceeds."""
        return self.extremes.dearest_sum

    @property
    def scale(self) -> float:
        """The mean spread between a pair's dearest and cheapest state; 1 if all are equal."""
        return self.extremes.mean_spread or 1.0

    @cached_property
    def grid(self) -> Grid:
        """The tolerance is half of the promise, less for small costs, and more where rounding needs it."""
        rounding = _ROUNDING * max(self.extremes.largest_size, self.scale) * (self.size**2 + 100)
        return Grid(self._step(), rounding, max(PROMISE / 2 * min(1.0, self.scale), 4 * rounding))

    @cached_property
    def strict_grid(self) -> Grid:
        """The grid of the orders without ties, whose step may be wider."""
        common = self._common_denominator
        step = Fraction(cost_kernels.strict_step(self.units, common), common) if common else Fraction(0)
        return replace(self.grid, step=step)

    @cached_property
    def extremes(self) -> Extremes:
        """The sums of the pairs' cheapest and dearest states, and the spreads between them."""
        return Extremes(*cost_kernels.extremes(self.units, math.inf))

    @cached_property
    def _common_denominator(self) -> int:
        """One in which all costs are whole and fit in 64 bits, or 0."""
        common = cost_kernels.common_multiple(self.units.before_denominator) if self.tie_denominator is None else 0
        return common if self.extremes.largest_size * common <= _MOST_UNITS else 0

    def _step(self) -> Fraction:
        common = self._common_denominator
        return Fraction(cost_kernels.common_step(self.units, common), common) if common else Fraction(0)

    def value(self, bucket_of: np.ndarray) -> float:
        """The objective value of an order.

        Parameters
        ----------
        bucket_of
            Each item's bucket, as `BucketOrder.array` gives it.

        Returns
        -------
        float
            The sum of the pairs' costs.
        """
        return cost_kernels.order_value(self.units, bucket_of)

    def exact_value(self, bucket_of: np.ndarray) -> Fraction:
        """An order's `value` without rounding.

        Parameters
        ----------
        bucket_of
            Each item's bucket.

        Returns
        -------
        Fraction
            The sum of the pairs' costs.
        """
        if common := self._common_denominator:
            high, low = cost_kernels.exact_order_value(self.units, common, np.ascontiguousarray(bucket_of, np.int64))
            return Fraction((high << 32) + low, common)
        taken = bucket_of[:, None] < bucket_of, np.triu(bucket_of[:, None] == bucket_of, 1)
        sums: dict[int, int] = {}
        for entries, (units, denominators) in zip(taken, self.fractions, strict=True):
            for unit, denominator in zip(units[entries].tolist(), denominators[entries].tolist(), strict=True):
                sums[denominator] = sums.get(denominator, 0) + unit
        return sum((Fraction(total, denominator) for denominator, total in sums.items()), Fraction(0))

    def reported_value(self, bucket_of: np.ndarray, value: float) -> float:
        """An order's value as a user is told it.

        Parameters
        ----------
        bucket_of, value
            Each item's bucket, and the order's `value`.

        Returns
        -------
        float
            That value, or the exact sum where costs are so large that rounding could show.
        """
        extremes = self.extremes
        largest = max(abs(extremes.cheapest_sum), abs(extremes.dearest_sum), extremes.largest_size)
        return value if _ROUNDING * largest <= PROMISE else float(self.exact_value(bucket_of))

    def with_surcharge(self, before: Fraction, tie: Fraction) -> PairCosts:
        """Add an amount to the costs of every pair.

        Parameters
        ----------
        before, tie
            The amounts for a pair that is not tied, and for one that is.

        Returns
        -------
        PairCosts
            New costs.

        Raises
        ------
        InputError
            If they could not be kept exact.
        """
        factor = math.lcm(before.denominator, tie.denominator)
        largest = factor * math.ceil(2 + max(before, tie)) * max(int(np.abs(array).max()) for array in self.units)
        if largest > _MOST_UNITS or self.tie_denominator is not None:
            raise InputError("with this data, the majority or confidence needs fewer decimals to be counted exactly")
        denominator = self.denominator.astype(_integers(largest))
        raised = []
        for units, amount in ((self.before_units, before), (self.tie_units, tie)):
            raised.append(units.astype(denominator.dtype) * factor + int(amount * factor) * denominator)
            np.fill_diagonal(raised[-1], 0)
        return PairCosts(raised[0], raised[1], denominator * factor)

    def restricted(self, items: np.ndarray) -> PairCosts:
        """The costs among some items.

        Parameters
        ----------
        items
            Indices from 0.

        Returns
        -------
        PairCosts
            A copy, with the items in that sequence.
        """
        entries = np.ix_(items, items)
        of_ties = None if self.tie_denominator is None else self.tie_denominator[entries]
        return PairCosts(
            self.before_units[entries], self.tie_units[entries], self.denominator[entries], self.name, of_ties
        )


def _counts(instance: Instance) -> tuple[np.ndarray, np.ndarray, int]:
    """The wins, the ties and the largest of them."""
    wins, ties = instance.counts
    return wins, ties, int(max(wins.max(), ties.max(), 1))


def _is_symmetric(matrix: np.ndarray) -> bool:
    """Compare band by band, so that the transposed entries stay in the cache."""
    bands = (slice(first, first + cost_kernels.TILE) for first in range(0, len(matrix), cost_kernels.TILE))
    return all(np.array_equal(matrix[: band.stop, band], matrix[band, : band.stop].T) for band in bands)


def _integers(largest: int) -> type[np.signedinteger]:
    """Halve the memory of large instances where the numbers allow it."""
    return np.int32 if largest < 2**30 else np.int64


def _fitting_vote(vote: Fraction, largest_count: int, most: int) -> Fraction:
    """The units of one vote, as a fraction with which no cost passes `most`. It scales all costs alike."""
    largest = max(3 * largest_count, math.ceil(vote))
    fitting = vote.limit_denominator(max(most // largest, 1))
    # Only ratios of such large weights are kept, and those can hide a whole vote.
    has_lost_votes = vote < 1 and 3 * largest_count / vote > MAX_TOTAL
    if largest > most or has_lost_votes or abs(fitting - vote) > vote / 10**9:
        raise InputError("the weights are too large or too small for Kemeny's counts; rescale them to be near 1")
    return fitting
