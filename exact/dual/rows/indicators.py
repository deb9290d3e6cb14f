"""The variables that constraints add to the dual method: whether an item is behind a given bucket, or in the last.

They follow the pairs in the same vectors, each as a pair of its own whose second variable is held at 1. Projection,
bounds and branching then treat them as they treat any pair: the state TIE stands for 1, and AFTER for 0.
"""

import numpy as np

from ....problem.rules import AFTER, TIE, Rules

Level = int | str  # a bucket's index from −1, or TAIL
TAIL = "tail"

_MOST_LINKS = 40_000_000  # levels times ordered pairs that one round may look through


class Indicators:
    """A table with a row for each item. Column u + 1 holds z_ru, "r is in a bucket after u", from u = −1.

    Attributes
    ----------
    levels, closed
        How many buckets have a column, and whether no order has more.
    zero, tail
        The column that is always 0, and the one for "r is in the last bucket", if the rules need it.
    variable
        The index of each entry in the method's vectors.
    """

    def __init__(self, rules: Rules) -> None:
        size, tables = rules.size, rules.tables
        wanted = rules.most if rules.most < size else len(tables.limits) - 1
        self.levels = wanted if wanted * size**2 <= _MOST_LINKS else 0
        self.closed = self.levels >= rules.most
        self.zero = self.levels if self.closed else self.levels + 1
        limits_tail = bool((tables.tail != [0, size]).any())
        self.has_own_tail = limits_tail and not (self.closed and rules.fewest == rules.most)
        self.tail = self.zero + 1 if self.has_own_tail else self.levels - 1 if limits_tail else None
        self.width, self.first = self.zero + 1 + self.has_own_tail, size * (size - 1)
        self.variable = self.first + 2 * np.arange(size * self.width).reshape(size, self.width)

    def states(self) -> np.ndarray:
        """The allowed states of the entries, as of pairs."""
        states = np.full(self.variable.shape, TIE | AFTER, np.uint8)
        states[:, 0], states[:, self.zero] = TIE, AFTER
        return states.ravel()

    def point(self, bucket_of: np.ndarray) -> np.ndarray:
        """An order's part of the vector."""
        values = np.ones((*self.variable.shape, 2))
        values[:, :, 0] = np.unique(bucket_of, return_inverse=True)[1][:, None] >= np.arange(self.width)
        values[:, self.zero, 0] = 0
        if self.has_own_tail:
            values[:, self.tail, 0] = bucket_of == bucket_of.max()
        return values.ravel()

    def level_of(self, column: int) -> Level | None:
        """A column's name in a certificate; None for the one that is always 0."""
        if column == self.zero:
            return None
        return TAIL if self.has_own_tail and column == self.tail else column - 1

    def entry(self, variable: int) -> tuple[int, int]:
        """The item and the column of a variable."""
        return divmod((variable - self.first) // 2, self.width)
