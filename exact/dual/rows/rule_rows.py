"""All that constraints beyond single pairs add to the dual method."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from ....problem.rules import Rules
from ....runtime.jit import kernel
from ..pairs import items_of
from .counting import Row, forest_row, rows_of
from .indicators import Indicators
from .links import Links
from .long_rows import LongRows

DAMPING = 0.1  # an indicator's step size beside a pair's; it is in far more rows
_MOST_FORESTS = 5000
_LINEAR_LOAD = 30  # a fractional point mostly comes from such a row, so a branching on it moves the bound most


class RuleMultipliers(NamedTuple):
    """The weights of some links, and of the long rows with the given indices."""

    links: np.ndarray
    link_weight: np.ndarray
    rows: np.ndarray
    row_weight: np.ndarray


class ItemRows(NamedTuple):
    """The weighted sum of item r's rows on counts: Σ_s as_later[s, r] x_sr + as_earlier[s, r] x_rs ≤ limit[r]."""

    as_later: np.ndarray
    as_earlier: np.ndarray
    limit: np.ndarray

    @classmethod
    def none(cls, size: int) -> "ItemRows":
        return cls(np.zeros((size, size)), np.zeros((size, size)), np.zeros(size))


class RuleRows:
    """The indicators, and the two pools of rows on them."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.indicators = rules, Indicators(rules)
        self.links, self.long = Links(self.indicators, DAMPING), LongRows(self.indicators.first, DAMPING)
        self.long.extend(rows_of(rules, self.indicators))
        self._fixed = len(self.long.statements)
        self._new_forests: dict[int, Row] = {}  # by their indices

    @property
    def swept_size(self) -> int:
        """Of a sweep, in rows of three terms."""
        return len(self.links) + self.long.swept_terms // 4

    @property
    def prices(self) -> np.ndarray:
        """The multipliers of the rules' linear rows; 0 for those that found no room."""
        prices = self.long.weight[: len(self.rules.rows)]
        return np.pad(prices, (0, len(self.rules.rows) - prices.size))

    def multipliers(self) -> RuleMultipliers:
        kept = self.links.weight > 0
        return RuleMultipliers(self.links.rows[kept], self.links.weight[kept], *self.long.active())

    def arrange(self, multipliers: RuleMultipliers) -> None:
        self.links.arrange(multipliers.links, multipliers.link_weight.copy())
        self.long.arrange(multipliers.rows, multipliers.row_weight)

    def item_rows(self, multipliers: RuleMultipliers) -> ItemRows:
        """The part of the multipliers that needs no indicators."""
        found, long = ItemRows.none(self.rules.size), self.long
        for row, weight in zip(multipliers.rows.tolist(), multipliers.row_weight.tolist(), strict=True):
            if long.statements[row].get("split") == "none":
                item, terms = long.statements[row]["item"], slice(long.start[row], long.start[row + 1])
                (r, s), amounts = items_of(long.variables[terms]), weight * long.factors[terms].astype(float)
                found.as_later[r[s == item], item] += amounts[s == item]
                found.as_earlier[s[r == item], item] += amounts[r == item]
                found.limit[item] += weight * long.limit[row]
        return found

    def fork(self) -> "RuleRows":
        """A copy for another thread. It needs multipliers of its own from `arrange`."""
        fork = copy(self)
        fork.links, fork.long, fork._new_forests = copy(self.links), copy(self.long), {}
        return fork

    def adopt(self, fork: "RuleRows", multipliers: RuleMultipliers) -> RuleMultipliers:
        """Take over the rows that a fork has added and its multipliers use. Return these with our indices."""
        rows, first = multipliers.rows.copy(), len(self.long.statements)
        is_new = np.isin(rows, list(fork._new_forests))
        if is_new.any():
            self.long.extend([fork._new_forests[row] for row in rows[is_new].tolist()], math.inf)
            rows[is_new] = np.arange(first, len(self.long.statements))
        return multipliers._replace(rows=rows)

    def refresh(self, point: np.ndarray, target: np.ndarray, random: np.ndarray) -> None:
        self.links.refresh(point, target, random)
        if self.rules.fewest > 1 and not self.rules.strict and len(self.long.statements) < self._fixed + _MOST_FORESTS:
            self._add_heaviest_forest(point)
        self.long.refresh(target, random)

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        self.links.sweep(target, step_size)
        self.long.sweep(target, step_size)

    def add_to(self, reduced: np.ndarray) -> tuple[float, float]:
        """Add Aᵀy to the costs. Return b · y, and the size of all terms, on which rounding depends."""
        limits, size = self.long.add_to(reduced)
        return limits + self.links.add_to(reduced), size + 3 * float(self.links.weight.sum())

    def load(self, length: int) -> np.ndarray:
        """For each variable, the weight of the links and the linear rows that it is in."""
        of_links = np.bincount(self.links.variables.ravel(), self.links.weight.repeat(3), length)
        return of_links + _LINEAR_LOAD * self.long.load(length, len(self.rules.rows))

    def _add_heaviest_forest(self, point: np.ndarray) -> None:
        parent, ties = _heaviest_tree(point)
        if ties.sum() > self.rules.size - self.rules.fewest + 0.01:
            children = np.flatnonzero(ties > 0)
            row = self._new_forests[len(self.long.statements)] = forest_row(parent[children], children, self.rules)
            self.long.extend([row])


@kernel
def _heaviest_tree(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Prim's algorithm on how far each pair is tied. Return each item's parent, and how far the two are tied."""
    size = len(point)
    parent, ties, outside = np.zeros(size, np.int64), np.zeros(size), np.ones(size, np.bool_)
    newest = 0
    for _ in range(size - 1):
        outside[newest], following = False, -1
        for item in range(size):
            if outside[item]:
                tie = point[newest, item] + point[item, newest] - 1
                if tie > ties[item]:
                    parent[item], ties[item] = newest, tie
                if following < 0 or ties[item] > ties[following]:
                    following = item
        newest = following
    return parent, ties
