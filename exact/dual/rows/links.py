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

_OVERSHOOT = 1.4  # times the step that would just meet a row
_VIOLATED = 1e-4


class Links:
    """`weight[k]` ≥ 0 is the multiplier of `rows[k]`."""

    def __init__(self, indicators: Indicators, damping: float) -> None:
        self.indicators, self.damping = indicators, damping
        cuts = [(column, column) for column in range(1, indicators.width) if column != indicators.zero]
        buckets = [(column, column + 1) for column in range(indicators.levels)]
        if indicators.has_own_tail:
            buckets.append((indicators.width - 1, indicators.zero))
        self._kinds = [np.array(columns, np.int64).reshape(-1, 2) for columns in (cuts, buckets)]
        self.arrange(np.empty((0, 4), np.uint16), np.empty(0))

    def __len__(self) -> int:
        return self.weight.size

    def arrange(self, rows: np.ndarray, weight: np.ndarray) -> None:
        self.rows, self.weight = rows, weight
        self.variables = _expand(rows, self.indicators.variable)

    def refresh(self, point: np.ndarray, target: np.ndarray, random: np.ndarray) -> None:
        """Drop the rows without weight, and add for each ordered pair its most violated row of each kind."""
        if not any(map(len, self._kinds)):
            return
        kept = self.weight > 0
        rows, values = self.rows[kept], target[self.indicators.variable].clip(0, 1)
        cuts, buckets = self._kinds
        found = _violated(point, values, cuts, buckets, rows)
        weight = np.concatenate([self.weight[kept], np.zeros(len(found))])
        sequence = shuffled(random, weight.size)
        self.arrange(np.concatenate([rows, found])[sequence], weight[sequence])

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        _sweep(self.rows, self.variables, self.weight, target, step_size, self.damping)

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        return _add_rows(self.rows, self.variables, self.weight, reduced)


@kernel
def _violated(
    point: np.ndarray, values: np.ndarray, cuts: np.ndarray, buckets: np.ndarray, known: np.ndarray
) -> np.ndarray:
    size = len(point)
    choice = np.full((2, size, size), -1, np.int16)
    for r in range(size):
        for s in range(size):
            worst = _VIOLATED
            for at in range(len(cuts) if r != s and point[r, s] > 0 else 0):
                excess = point[r, s] + values[r, cuts[at, 0]] - values[s, cuts[at, 0]] - 1
                if excess > worst:
                    worst, choice[0, r, s] = excess, at
            worst = _VIOLATED
            for at in range(len(buckets) if r != s and point[r, s] < 1 else 0):
                excess = values[s, buckets[at, 0]] - values[r, buckets[at, 1]] - point[r, s]
                if excess > worst:
                    worst, choice[1, r, s] = excess, at
    for row in range(len(known)):
        r, s, kind = known[row, 0], known[row, 1], 0 if known[row, 2] == known[row, 3] else 1
        columns, at = buckets if kind else cuts, choice[kind, r, s]
        if at >= 0 and columns[at, 0] == known[row, 2]:
            choice[kind, r, s] = -1
    count = 0
    for chosen in choice.flat:
        if chosen >= 0:
            count += 1
    found, count = np.empty((count, 4), np.uint16), 0
    for kind in range(2):
        columns = buckets if kind else cuts
        for r in range(size):
            for s in range(size):
                at = choice[kind, r, s]
                if at >= 0:
                    found[count, 0], found[count, 1] = r, s
                    found[count, 2], found[count, 3] = columns[at, 0], columns[at, 1]
                    count += 1
    return found


@kernel
def _expand(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For each row: its x, the indicator with the factor 1, and the one with −1."""
    variables = np.empty((len(rows), 3), np.uint32)
    for row in range(len(rows)):
        r, s, a, b = np.int64(rows[row, 0]), np.int64(rows[row, 1]), rows[row, 2], rows[row, 3]
        variables[row, 0] = variable(r, s)
        variables[row, 1], variables[row, 2] = (table[r, a], table[s, a]) if a == b else (table[s, a], table[r, b])
    return variables


@kernel
def _sweep(
    rows: np.ndarray, variables: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float, damping: float
) -> None:
    flip, stride = np.uint32(1), _OVERSHOOT / (step_size * (1 + 2 * damping))
    for row in range(weight.size):
        x, plus, minus = variables[row, 0], variables[row, 1], variables[row, 2]
        limit = 1.0 if rows[row, 2] == rows[row, 3] else 0.0
        sign = 2 * limit - 1
        excess = sign * project(target[x], target[x ^ flip]) - limit
        excess += min(max(target[plus], 0.0), 1.0) - min(max(target[minus], 0.0), 1.0)
        change = max(-weight[row], stride * excess)
        weight[row] += change
        target[x] -= step_size * change * sign
        target[plus] -= step_size * damping * change
        target[minus] += step_size * damping * change


@kernel
def _add_rows(rows: np.ndarray, variables: np.ndarray, weight: np.ndarray, reduced: np.ndarray) -> float:
    total = 0.0
    for row in range(weight.size):
        is_ordered = rows[row, 2] == rows[row, 3]
        reduced[variables[row, 0]] += weight[row] if is_ordered else -weight[row]
        reduced[variables[row, 1]] += weight[row]
        reduced[variables[row, 2]] -= weight[row]
        total += weight[row] * is_ordered
    return total
