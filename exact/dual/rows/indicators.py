"""The variables that constraints add to the dual method: whether an item is behind a given bucket, or in the last.

They follow the pairs in the same vectors, each as a pair of its own whose second variable is held at 1. Projection,
bounds and branching then treat them as they treat any pair: the state TIE stands for 1, and AFTER for 0.
"""

import numpy as np

from ....problem.rules import AFTER, TIE, Rules

Level = int | str  # a bucket's index from −1, or TAIL
TAIL = "tail"

# The most levels times n² that a round may look through. Beyond that, only the last bucket has indicators.
_MOST_LINKS = 40_000_000


class Indicators:
    """The table of indicator variables, with a row for each item.

    Column u + 1 holds z_ru, "r is in a bucket after u", from u = −1. So column 0 is always 1.

    Attributes
    ----------
    levels
        How many buckets have a column.
    prefixes, buckets
        The levels whose prefix, and whose bucket, get rows. In a strict order each bucket is one position, and only
        those that a rule names need any. The other columns are then held at 0, and are in no row.
    closed
        Whether no order has more buckets than that.
    zero
        The column that is always 0.
    tail
        The column for "r is in the last bucket", or None if the rules do not need it.
    has_own_tail
        Whether that is an extra column. With a fixed number of buckets, one of the others serves.
    width
        The number of columns.
    first
        The index of the first indicator in the method's vectors, after all pairs.
    variable
        The index of each entry in those vectors.
    """

    def __init__(self, rules: Rules) -> None:
        size = rules.size
        tables = rules.tables
        wanted = rules.most if rules.most < size else len(tables.limits) - 1
        self.levels = wanted if wanted * size**2 <= _MOST_LINKS else 0
        self.prefixes, self.buckets = _levels_with_rows(rules, self.levels)
        self.closed = self.levels >= rules.most
        self.zero = self.levels if self.closed else self.levels + 1
        limits_tail = bool((tables.tail != [0, size]).any())
        self.has_own_tail = limits_tail and not (self.closed and rules.fewest == rules.most)
        self.tail: int | None = None
        if self.has_own_tail:
            self.tail = self.zero + 1
        elif limits_tail:
            self.tail = self.levels - 1
        self.width = self.zero + 1 + self.has_own_tail
        self.first = size * (size - 1)
        self.variable = self.first + 2 * np.arange(size * self.width).reshape(size, self.width)

    @property
    def proper_prefixes(self) -> list[int]:
        """The levels whose prefix gets rows, and need not hold all items."""
        return [level for level in self.prefixes if level + 1 != self.zero]

    @property
    def _held_at_zero(self) -> list[int]:
        return [self.zero, *(level + 1 for level in range(self.levels) if level not in self.prefixes)]

    def states(self) -> np.ndarray:
        """Return the allowed states of the entries, as if each were a pair."""
        states = np.full(self.variable.shape, TIE | AFTER, np.uint8)
        states[:, 0] = TIE
        states[:, self._held_at_zero] = AFTER
        return states.ravel()

    def point(self, bucket_of: np.ndarray) -> np.ndarray:
        """Return an order's values of the indicators, laid out as in the method's vectors."""
        values = np.ones((*self.variable.shape, 2))
        _, level = np.unique(bucket_of, return_inverse=True)
        values[:, :, 0] = level[:, None] >= np.arange(self.width)
        values[:, self._held_at_zero, 0] = 0
        if self.has_own_tail:
            values[:, self.tail, 0] = bucket_of == bucket_of.max()
        return values.ravel()

    def level_of(self, column: int) -> Level | None:
        """Return a column's name in a certificate, or None for the column that is always 0."""
        if column == self.zero:
            return None
        return TAIL if self.has_own_tail and column == self.tail else column - 1

    def entry(self, variable: int) -> tuple[int, int]:
        """Return the item and the column of a variable."""
        return divmod((variable - self.first) // 2, self.width)


def _levels_with_rows(rules: Rules, count: int) -> tuple[list[int], list[int]]:
    """Choose among the first `count` levels those whose prefix needs rows, and those whose bucket does."""
    places = {(place, level) for place, level, *_ in rules.counts} | {("prefix", level) for level, *_ in rules.shares}
    # A rule on every bucket or prefix needs them all. One on the last bucket may borrow a level's column.
    if not rules.strict or any(place == "tail" or level is None for place, level in places):
        return list(range(count)), list(range(count))
    buckets = [level for level in range(count) if ("bucket", level) in places]
    named = {level for _, level in places} | {level - 1 for level in buckets}
    return [level for level in range(count) if level in named], buckets
