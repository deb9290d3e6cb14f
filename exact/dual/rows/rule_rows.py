"""The variables and rows that the dual method needs for constraints beyond single pairs."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from ....problem.rules import Rules
from ....runtime.jit import kernel
from ..pairs import items_of
from .counting import StatedRow, forest_row, rows_of
from .crowding import MAX_ITEMS, Crowding, CrowdingRows
from .indicators import Indicators
from .links import Links
from .long_rows import LongRows

DAMPING = 0.1  # an indicator's step size as a share of a pair's; it is in far more rows
_MOST_FORESTS = 5000  # rows of forests that separation may add
_VIOLATED_FOREST = 0.01  # the violation from which a forest's row is added
_TERMS_PER_ROW = 4  # terms of long rows that take a sweep as long as one row of three terms

# The factor on a linear row's multiplier when a branching variable is chosen. A fractional point mostly comes from such
# a row, so a branching on it moves the bound most.
_LINEAR_LOAD = 30


class RuleMultipliers(NamedTuple):
    """The active rows of the constraints, with their Lagrange multipliers.

    Attributes
    ----------
    links, link_weight
        The links as (r, s, a, b), and their multipliers.
    rows, row_weight
        The indices of the long rows, and their multipliers.
    crowding
        The rows on the buckets' size in each case of a pair.
    """

    links: np.ndarray
    link_weight: np.ndarray
    rows: np.ndarray
    row_weight: np.ndarray
    crowding: CrowdingRows = CrowdingRows()

    @property
    def bytes(self) -> int:
        """The memory that the arrays take."""
        return sum(array.nbytes for array in (*self[:4], *self.crowding))


class ItemRows(NamedTuple):
    """One row for each item r: the sum of its rows on counts, each times its multiplier.

    It says: Σ_s (as_later[s, r] x_sr + as_earlier[s, r] x_rs) ≤ limit[r].
    """

    as_later: np.ndarray
    as_earlier: np.ndarray
    limit: np.ndarray

    @classmethod
    def none(cls, size: int) -> ItemRows:
        """Return rows that say nothing."""
        return cls(np.zeros((size, size)), np.zeros((size, size)), np.zeros(size))


class RuleRows:
    """The indicators with the pools `links`, `long` and perhaps `crowding`, which act as one pool.

    Attributes
    ----------
    seeks_forests
        Whether separation adds the rows of forests. It must not where several processes share the rows' indices.
    """

    def __init__(self, rules: Rules, with_crowding: bool = True) -> None:
        self.rules = rules
        self.indicators = Indicators(rules)
        self.links = Links(self.indicators, DAMPING)
        self.long = LongRows(self.indicators.first, DAMPING)
        self.long.extend(rows_of(rules, self.indicators))
        self.crowding: Crowding | None = None
        if with_crowding and rules.size_limit is not None and rules.size <= MAX_ITEMS:
            self.crowding = Crowding(rules.size, rules.size_limit)
        self.seeks_forests = rules.fewest > 1 and not rules.strict
        self._first_forest = len(self.long.statements)
        self._new_forests: dict[int, StatedRow] = {}  # by their indices

    @property
    def swept_size(self) -> int:
        """The size of a sweep, in rows of three terms."""
        terms = self.long.swept_terms + (self.crowding.swept_terms if self.crowding else 0)
        return len(self.links) + terms // _TERMS_PER_ROW

    @property
    def _matrices(self) -> list[LongRows]:
        return [self.long, self.crowding.matrix] if self.crowding else [self.long]

    @property
    def prices(self) -> np.ndarray:
        """The multipliers of the rules' linear rows; 0 for those that found no room."""
        prices = self.long.weight[: len(self.rules.rows)]
        return np.pad(prices, (0, len(self.rules.rows) - prices.size))

    @property
    def forests(self) -> list[np.ndarray]:
        """The edges of each forest that separation has added."""
        return [np.array(statement["edges"], np.int64) for statement in self.long.statements[self._first_forest :]]

    def add_forests(self, forests: list[np.ndarray]) -> None:
        """Give a new pool the forests of an earlier one, under the same indices."""
        self.long.extend([forest_row(edges[:, 0], edges[:, 1], self.rules) for edges in forests], math.inf)

    def multipliers(self) -> RuleMultipliers:
        """Return a snapshot of the active rows and their multipliers."""
        kept = self.links.weight > 0
        crowding = self.crowding.active() if self.crowding else CrowdingRows()
        return RuleMultipliers(self.links.rows[kept], self.links.weight[kept], *self.long.active(), crowding)

    def arrange(self, multipliers: RuleMultipliers) -> None:
        """Go on from earlier multipliers."""
        self.links.arrange(multipliers.links, multipliers.link_weight.copy())
        self.long.arrange(multipliers.rows, multipliers.row_weight)
        if self.crowding:
            self.crowding.arrange(multipliers.crowding)

    def item_rows(self, multipliers: RuleMultipliers) -> ItemRows:
        """Sum up for each item its active rows on counts that need no indicators."""
        found = ItemRows.none(self.rules.size)
        long = self.long
        for row, weight in zip(multipliers.rows.tolist(), multipliers.row_weight.tolist(), strict=True):
            if long.statements[row].get("split") == "none":
                item = long.statements[row]["item"]
                terms = slice(long.start[row], long.start[row + 1])
                r, s = items_of(long.variables[terms])
                amounts = weight * long.factors[terms].astype(float)
                found.as_later[r[s == item], item] += amounts[s == item]
                found.as_earlier[s[r == item], item] += amounts[r == item]
                found.limit[item] += weight * long.limit[row]
        return found

    def fork(self) -> RuleRows:
        """Return a copy for another thread. It needs multipliers of its own from `arrange`."""
        fork = copy(self)
        fork.links = copy(self.links)
        fork.long = copy(self.long)
        fork.crowding = copy(self.crowding)
        fork._new_forests = {}
        return fork

    def adopt(self, fork: RuleRows, multipliers: RuleMultipliers) -> RuleMultipliers:
        """Take over the rows that a fork has added and its multipliers use. Return these with our indices."""
        rows = multipliers.rows.copy()
        first = len(self.long.statements)
        is_new = np.isin(rows, list(fork._new_forests))
        if is_new.any():
            self.long.extend([fork._new_forests[row] for row in rows[is_new].tolist()], math.inf)
            rows[is_new] = np.arange(first, len(self.long.statements))
        return multipliers._replace(rows=rows)

    def refresh(self, point: np.ndarray, target: np.ndarray, random: np.ndarray) -> None:
        """Separate links and, if several buckets are required, a forest. Then choose the long rows to sweep."""
        self.links.refresh(point, target, random)
        has_room = len(self.long.statements) < self._first_forest + _MOST_FORESTS
        if self.seeks_forests and has_room:
            self._add_heaviest_forest(point)
        self.long.refresh(target, random)
        if self.crowding:
            self.crowding.refresh(point, target, random)

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        """Give the multipliers of all pools one ascent step."""
        self.links.sweep(target, step_size)
        for matrix in self._matrices:
            matrix.sweep(target, step_size)

    def add_to(self, reduced: np.ndarray) -> tuple[float, float]:
        """Add Aᵀy to the costs. Return b · y, and the magnitude of all terms, on which rounding depends."""
        limits, magnitude = map(sum, zip(*(matrix.add_to(reduced) for matrix in self._matrices), strict=True))
        return limits + self.links.add_to(reduced), magnitude + 3 * float(self.links.weight.sum())

    def load(self, length: int) -> np.ndarray:
        """Return for each variable the sum of the multipliers of the links and the linear rows that it is in."""
        of_links = np.bincount(self.links.variables.ravel(), self.links.weight.repeat(3), length)
        return of_links + _LINEAR_LOAD * self.long.load(length, len(self.rules.rows))

    def _add_heaviest_forest(self, point: np.ndarray) -> None:
        """Add the row of the most violated forest, if any is violated. It is a heaviest spanning tree of the ties."""
        parent, ties = _heaviest_tree(point)
        if ties.sum() > self.rules.size - self.rules.fewest + _VIOLATED_FOREST:
            children = np.flatnonzero(ties > 0)
            row = forest_row(parent[children], children, self.rules)
            self._new_forests[len(self.long.statements)] = row
            self.long.extend([row])


@kernel
def _heaviest_tree(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find a heaviest spanning tree by Prim's algorithm, where an edge weighs as much as its pair is tied.

    Return each item's parent, and how far the two are tied.
    """
    size = len(point)
    parent = np.zeros(size, np.int64)
    ties = np.zeros(size)
    outside = np.ones(size, np.bool_)
    newest = 0
    for _ in range(size - 1):
        outside[newest] = False
        following = -1
        for item in range(size):
            if outside[item]:
                tie = point[newest, item] + point[item, newest] - 1
                if tie > ties[item]:
                    parent[item] = newest
                    ties[item] = tie
                if following < 0 or ties[item] > ties[following]:
                    following = item
        newest = following
    return parent, ties
