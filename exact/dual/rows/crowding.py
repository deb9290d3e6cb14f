"""The pool of rows which say that a limit on the buckets' size holds in each *case* of a pair, and not just on average.

With at most K items in a bucket, each item r has Σ_k t_rk ≤ K, where t_rk is 1 for tied items and t_rr = 1. A
fractional point gets round that by mixing overfull buckets with small ones. So take a case c, such as "r is before s",
which is 0 or 1, and multiply: Σ_k c · t_rk ≤ K · c. For each k, a linear *underestimate* on r, s and k then stands in
for the product. The checker proves each one that a certificate uses.
"""

from typing import NamedTuple

import numpy as np

from ....runtime.jit import kernel
from ....runtime.random_numbers import below
from ..pairs import variable
from .long_rows import LongRows

# Each case, as its factors of x_rs, x_sr and 1.
CASES = np.array(
    [
        (0, -1, 1),  # r is before s
        (-1, 0, 1),  # r is after s
        (1, 1, -1),  # they are tied
        (1, 0, 0),  # r is not after s
        (0, 1, 0),  # r is not before s
        (-1, -1, 2),  # they are not tied
    ],
    np.float32,
)
# For each case, the facets below c · t_rk, as factors of x_rs, x_sr, x_rk, x_kr, x_sk, x_ks and 1. The first is 0.
_NONE = (0, 0, 0, 0, 0, 0, 0)
UNDERESTIMATES = np.array(
    [
        (_NONE, (-1, -1, 1, 1, 0, 1, -1), (0, -1, 1, 1, 0, 0, -1), (0, 0, 1, 1, -1, 0, -1), (1, 0, 1, 1, -1, -1, -1)),
        (_NONE, (-1, -1, 1, 1, 1, 0, -1), (-1, 0, 1, 1, 0, 0, -1), (0, 0, 1, 1, 0, -1, -1), (0, 1, 1, 1, -1, -1, -1)),
        (_NONE, (0, 1, 1, 0, 0, 1, -2), (1, 0, 0, 1, 1, 0, -2), _NONE, _NONE),
        (_NONE, (0, 0, 1, 1, 0, 1, -2), (0, 1, 1, 0, 0, 1, -2), (1, 0, 0, 1, 1, 0, -2), (1, 0, 1, 1, 0, 0, -2)),
        (_NONE, (0, 0, 1, 1, 1, 0, -2), (0, 1, 1, 0, 0, 1, -2), (0, 1, 1, 1, 0, 0, -2), (1, 0, 0, 1, 1, 0, -2)),
        (_NONE, (-1, -1, 1, 1, 0, 0, 0), (0, 0, 1, 1, -1, -1, 0), _NONE, _NONE),
    ],
    np.float32,
)

MAX_ITEMS = 1000  # with more, a round of separation would take seconds
_PARTNERS = 24  # items s that separation tries for each r, drawn from those whose pair with r is fractional
_ROWS_PER_ITEM = 2  # new rows in a round, each for another case
_MOST_ROWS_PER_ITEM = 60  # in the pool
_FRACTIONAL = 0.49  # a variable is fractional if it is nearer than this to ½
_VIOLATED = 0.02  # the violation from which a row joins the pool
_WORTH_ITS_TERMS = 1e-3  # the value from which an underestimate is preferred to 0
_LOOKS_PER_TERM = 900  # entries of a round's separation that count as much work as one term in each of its sweeps


class CrowdingRows(NamedTuple):
    """Rows with their Lagrange multipliers.

    Attributes
    ----------
    heads
        Each row's r, s and case.
    choices
        Each row's underestimate for each item k.
    """

    heads: np.ndarray = np.empty((0, 3), np.int64)
    choices: np.ndarray = np.empty((0, 0), np.uint8)
    weight: np.ndarray = np.empty(0)


class Crowding:
    """The pool for buckets of at most `most` items. Its `matrix` has the rows written out, and sweeps them."""

    def __init__(self, size: int, most: int) -> None:
        self.size = size
        self.most = most
        self.arrange(CrowdingRows())

    @property
    def swept_terms(self) -> int:
        """The terms that a sweep visits, with a share of those that separation does."""
        looked_at = self.size**2 * _PARTNERS * UNDERESTIMATES[:, :, 0].size
        return self.matrix.swept_terms + looked_at // _LOOKS_PER_TERM

    def active(self) -> CrowdingRows:
        """Return a snapshot of the rows whose multiplier is not 0."""
        kept, weight = self.matrix.active()
        return CrowdingRows(self._heads[kept], self._choices[kept], weight)

    def arrange(self, rows: CrowdingRows) -> None:
        """Make these the rows of the pool."""
        self._heads = rows.heads
        self._choices = rows.choices.reshape(-1, self.size)
        written = _written_out(self._heads, self._choices, CASES, UNDERESTIMATES, self.most)
        self.matrix = LongRows.on_pairs(*written, rows.weight.copy())

    def refresh(self, point: np.ndarray, target: np.ndarray, random: np.ndarray) -> None:
        """Drop the inactive rows, and add each item's most violated ones."""
        rows = self.active()
        if len(rows.heads) < _MOST_ROWS_PER_ITEM * self.size:
            heads, choices = _separate(point, point.T.copy(), CASES, UNDERESTIMATES, self.most, random)
            rows = CrowdingRows(
                np.concatenate([rows.heads, heads]),
                np.concatenate([rows.choices, choices]),
                np.concatenate([rows.weight, np.zeros(len(heads))]),
            )
        self.arrange(rows)
        self.matrix.refresh(target, random)


@kernel
def _separate(
    point: np.ndarray, transposed: np.ndarray, cases: np.ndarray, forms: np.ndarray, most: int, random: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the heads and the choices of each item's most violated rows."""
    size = len(point)
    heads = np.empty((_ROWS_PER_ITEM * size, 3), np.int64)
    choices = np.empty((_ROWS_PER_ITEM * size, size), np.uint8)
    count = 0
    partners = np.empty(size, np.int64)
    estimates = np.empty(size, np.float32)
    choice = np.empty(size, np.uint8)
    worst = np.empty(len(cases))  # each case's largest violation, and the s that has it
    worst_partner = np.zeros(len(cases), np.int64)
    for r in range(size):
        fractional = 0
        for s in range(size):
            partners[fractional] = s
            fractional += min(abs(point[r, s] - 0.5), abs(transposed[r, s] - 0.5)) < _FRACTIONAL
        worst[:] = 0.0
        for _ in range(min(fractional, _PARTNERS)):
            drawn = below(random, fractional)
            s = partners[drawn]
            fractional -= 1
            partners[drawn] = partners[fractional]
            for case in range(len(cases)):
                _estimate(point, transposed, r, s, forms[case], estimates, choice)
                holds = cases[case, 0] * point[r, s] + cases[case, 1] * point[s, r] + cases[case, 2]
                with_partner = cases[case].sum() * (point[r, s] + point[s, r] - 1)
                violation = estimates.sum() + with_partner + (1 - most) * holds
                if violation > worst[case]:
                    worst[case] = violation
                    worst_partner[case] = s
        for _ in range(_ROWS_PER_ITEM):
            chosen = worst.argmax()
            if worst[chosen] > _VIOLATED:
                _estimate(point, transposed, r, worst_partner[chosen], forms[chosen], estimates, choices[count])
                heads[count, 0] = r
                heads[count, 1] = worst_partner[chosen]
                heads[count, 2] = chosen
                count += 1
            worst[chosen] = 0.0
    return heads[:count], choices[:count]


@kernel
def _estimate(
    point: np.ndarray, transposed: np.ndarray, r: int, s: int, forms: np.ndarray, values: np.ndarray, choice: np.ndarray
) -> None:
    """Find for each item k the underestimate that is highest at the point, and its value. For r and s it is 0."""
    x_rk = point[r]
    x_kr = transposed[r]
    x_sk = point[s]
    x_ks = transposed[s]
    for k in range(values.size):
        values[k] = 0
        choice[k] = 0
    for index in range(1, len(forms)):
        of_rs, of_sr, of_rk, of_kr, of_sk, of_ks, constant = forms[index]
        base = of_rs * point[r, s] + of_sr * point[s, r] + constant
        for k in range(values.size):
            value = base + of_rk * x_rk[k] + of_kr * x_kr[k] + of_sk * x_sk[k] + of_ks * x_ks[k]
            is_higher = value > values[k] + np.float32(_WORTH_ITS_TERMS)
            values[k] = value if is_higher else values[k]
            choice[k] = np.uint8(index) if is_higher else choice[k]
    for own in (r, s):
        values[own] = 0
        choice[own] = 0


@kernel
def _written_out(
    heads: np.ndarray, choices: np.ndarray, cases: np.ndarray, forms: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Write rows as a sparse matrix: where each one's terms start, their variables and factors, and its limit."""
    room = 2 * len(heads) + 4 * np.count_nonzero(choices)
    start = np.zeros(len(heads) + 1, np.int64)
    variables = np.empty(room, np.uint32)
    factors = np.empty(room, np.float32)
    limit = np.empty(len(heads))
    at = 0
    for row in range(len(heads)):
        r, s, case = heads[row]
        if_tied = cases[case].sum()
        # The products for k = r and k = s are exact.
        of_rs = (1 - most) * cases[case, 0] + if_tied
        of_sr = (1 - most) * cases[case, 1] + if_tied
        constant = (1 - most) * cases[case, 2] - if_tied
        for k in range(choices.shape[1]):
            if choices[row, k] == 0:
                continue
            form = forms[case, choices[row, k]]
            of_rs += form[0]
            of_sr += form[1]
            constant += form[6]
            for term in range(4):
                if form[2 + term] != 0:
                    variables[at] = variable(r if term < 2 else s, k) ^ (term % 2)
                    factors[at] = form[2 + term]
                    at += 1
        variables[at] = variable(r, s)
        variables[at + 1] = variable(s, r)
        factors[at] = of_rs
        factors[at + 1] = of_sr
        at += 2
        start[row + 1] = at
        limit[row] = -constant
    return start, variables[:at], factors[:at], limit
