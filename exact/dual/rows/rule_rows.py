"""All that constraints beyond single pairs add to the dual method."""

from typing import NamedTuple

import numpy as np

from ....problem.rules import Rules
from ....runtime.jit import kernel
from .counting import forest_row, rows_of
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


class RuleRows:
    """The indicators, and the two pools of rows on them."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.indicators = rules, Indicators(rules)
        self.links, self.long = Links(self.indicators, DAMPING), LongRows(self.indicators.first, DAMPING)
        self.long.extend(rows_of(rules, self.indicators))
        self._forests = 0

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

    def refresh(self, point: np.ndarray, target: np.ndarray, random: np.ndarray) -> None:
        self.links.refresh(point, target, random)
        if self.rules.fewest > 1 and not self.rules.strict and self._forests < _MOST_FORESTS:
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
            self.long.extend([forest_row(parent[children], children, self.rules)])
            self._forests += 1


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
