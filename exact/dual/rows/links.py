"""The pool of rows that tie the pairs to the indicators. For two items r and s, and columns a and b:

    ordered:    x_rs + z_ra − z_sa ≤ 1    if r is behind a cut and s is not, r is after s
    not after:  z_sa − z_rb − x_rs ≤ 0    if s is in bucket u or later, and r in u or earlier, r is not after s

A row is held as (r, s, a, b), with b = a for the first kind.
"""

import numpy as np

from ....runtime.jit import kernel
from ....runtime.random_numbers import shuffled
from ..pairs import project, variable
from .indicators import Indicators

_OVERSHOOT = 1.4  # an ascent step, as a multiple of the step that would just meet the row
_VIOLATED = 1e-4  # the violation from which a row joins the pool


class Links:
    """The pool of the rows that link pairs and indicators.

    Attributes
    ----------
    rows, weight
        Each row as (r, s, a, b), and its Lagrange multiplier, which is never negative.
    variables
        The indices of each row's three variables.
    damping
        An indicator's step size, as a share of a pair's.
    """

    def __init__(self, indicators: Indicators, damping: float) -> None:
        self.indicators = indicators
        self.damping = damping
        cuts = [(level + 1, level + 1) for level in indicators.proper_prefixes]
        buckets = [(level, level + 1) for level in indicators.buckets]
        if indicators.has_own_tail:
            cuts.append((indicators.width - 1, indicators.width - 1))
            buckets.append((indicators.width - 1, indicators.zero))
        self._kinds = [np.array(columns, np.int64).reshape(-1, 2) for columns in (cuts, buckets)]
        self.arrange(np.empty((0, 4), np.uint16), np.empty(0))

    def __len__(self) -> int:
        return self.weight.size

    def has_kinds(self, columns: np.ndarray) -> bool:
        """Return whether each pair of columns (a, b) is one on which this pool has rows."""
        as_number = np.array([np.iinfo(np.uint16).max + 1, 1])
        return bool(np.isin(columns @ as_number, np.concatenate(self._kinds) @ as_number).all())

    def arrange(self, rows: np.ndarray, weight: np.ndarray) -> None:
        """Make these the rows of the pool."""
        self.rows = rows
        self.weight = weight
        self.variables = _expand(rows, self.indicators.variable)

    def refresh(self, point: np.ndarray, target: np.ndarray, random: np.ndarray) -> None:
        """Drop the inactive rows, and add for each ordered pair its most violated row of each kind."""
        if not any(map(len, self._kinds)):
            return
        kept = self.weight > 0
        rows = self.rows[kept]
        values = target[self.indicators.variable].clip(0, 1)
        cuts, buckets = self._kinds
        found = _violated(point, values, cuts, buckets, rows)
        weight = np.concatenate([self.weight[kept], np.zeros(len(found))])
        sequence = shuffled(random, weight.size)
        self.arrange(np.concatenate([rows, found])[sequence], weight[sequence])

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        """Give each row's multiplier one ascent step."""
        _sweep(self.rows, self.variables, self.weight, target, step_size, self.damping)

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        return _add_rows(self.rows, self.variables, self.weight, reduced)


@kernel
def _violated(
    point: np.ndarray, values: np.ndarray, cuts: np.ndarray, buckets: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """Return each ordered pair's most violated row of each kind, unless it is among the `known` rows.

    `values` holds the indicators. `cuts` and `buckets` list the columns (a, b) of the first and of the second kind.
    """
    size = len(point)
    choice = np.full((2, size, size), -1, np.int16)
    for r in range(size):
        for s in range(size):
            worst = _VIOLATED
            for at in range(len(cuts) if r != s and point[r, s] > 0 else 0):
                excess = point[r, s] + values[r, cuts[at, 0]] - values[s, cuts[at, 0]] - 1
                if excess > worst:
                    worst = excess
                    choice[0, r, s] = at
            worst = _VIOLATED
            for at in range(len(buckets) if r != s and point[r, s] < 1 else 0):
                excess = values[s, buckets[at, 0]] - values[r, buckets[at, 1]] - point[r, s]
                if excess > worst:
                    worst = excess
                    choice[1, r, s] = at
    for row in range(len(known)):  # the pool has these already
        r = known[row, 0]
        s = known[row, 1]
        kind = 0 if known[row, 2] == known[row, 3] else 1
        columns = buckets if kind else cuts
        at = choice[kind, r, s]
        if at >= 0 and columns[at, 0] == known[row, 2]:
            choice[kind, r, s] = -1
    count = 0
    for chosen in choice.flat:
        if chosen >= 0:
            count += 1
    found = np.empty((count, 4), np.uint16)
    count = 0
    for kind in range(2):
        columns = buckets if kind else cuts
        for r in range(size):
            for s in range(size):
                at = choice[kind, r, s]
                if at >= 0:
                    found[count, 0] = r
                    found[count, 1] = s
                    found[count, 2] = columns[at, 0]
                    found[count, 3] = columns[at, 1]
                    count += 1
    return found


@kernel
def _expand(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return three variables for each row: its x, the indicator with the coefficient 1, and the one with −1."""
    variables = np.empty((len(rows), 3), np.uint32)
    for row in range(len(rows)):
        r = np.int64(rows[row, 0])
        s = np.int64(rows[row, 1])
        a = rows[row, 2]
        b = rows[row, 3]
        variables[row, 0] = variable(r, s)
        if a == b:
            variables[row, 1] = table[r, a]
            variables[row, 2] = table[s, a]
        else:
            variables[row, 1] = table[s, a]
            variables[row, 2] = table[r, b]
    return variables


@kernel
def _sweep(
    rows: np.ndarray, variables: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float, damping: float
) -> None:
    """Give each row's multiplier an ascent step by its violation, and update `target` to match."""
    flip = np.uint32(1)
    stride = _OVERSHOOT / (step_size * (1 + 2 * damping))
    for row in range(weight.size):
        x = variables[row, 0]
        plus = variables[row, 1]
        minus = variables[row, 2]
        limit = 1.0 if rows[row, 2] == rows[row, 3] else 0.0
        sign = 2 * limit - 1  # the coefficient of x
        excess = sign * project(target[x], target[x ^ flip]) - limit
        excess += min(max(target[plus], 0.0), 1.0) - min(max(target[minus], 0.0), 1.0)
        change = max(-weight[row], stride * excess)
        weight[row] += change
        target[x] -= step_size * change * sign
        target[plus] -= step_size * damping * change
        target[minus] += step_size * damping * change


@kernel
def _add_rows(rows: np.ndarray, variables: np.ndarray, weight: np.ndarray, reduced: np.ndarray) -> float:
    """Add Aᵀy to `reduced`, and return b · y."""
    total = 0.0
    for row in range(weight.size):
        is_ordered = rows[row, 2] == rows[row, 3]
        reduced[variables[row, 0]] += weight[row] if is_ordered else -weight[row]
        reduced[variables[row, 1]] += weight[row]
        reduced[variables[row, 2]] -= weight[row]
        total += weight[row] * is_ordered
    return total
