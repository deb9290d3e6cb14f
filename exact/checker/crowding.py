"""The rows that a certificate of version 5 takes from a limit of K items in each bucket.

Let t_rk be 1 if r and k are tied, with t_rr = 1, so that Σ_k t_rk ≤ K. Multiply that by a case c ≥ 0, which depends
only on the states of r and s: Σ_k c · t_rk ≤ K · c. The row stays true if a product is replaced by anything less.
"""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...problem.problem import Problem
from ...problem.requirements import MaxSize
from .document import CROWDING_TERM, opened
from .refutation import require
from .shape import tops_of


class Case(NamedTuple):
    """The factors of x_rs, x_sr and 1 in the case c."""

    rs: int
    sr: int
    one: int

    def value(self, x_rs: int, x_sr: int) -> int:
        return self.rs * x_rs + self.sr * x_sr + self.one


class StandIn(NamedTuple):
    """The factors of x_rs, x_sr, x_rk, x_kr, x_sk, x_ks and 1 that stand in for the product c · t_rk."""

    rs: int
    sr: int
    rk: int
    kr: int
    sk: int
    ks: int
    one: int


def size_limit(problem: Problem) -> int | None:
    """Return the most items that any bucket may hold. With a top there is no such limit, as the tail is exempt."""
    if tops_of(problem):
        return None
    return min((one.size for one in problem.constraints if isinstance(one, MaxSize)), default=None)


def add_crowding(row: dict[str, Any], most: int, added: np.ndarray) -> int:
    """Add y · a to the matrix `added`, which has all items, and return −y · b."""
    r, s = row["pair"]
    case = Case(*row["case"])
    multiplier = row["multiplier"]
    terms = [opened(term, CROWDING_TERM) for term in row["terms"]]
    items = [r, s, *(item for term in terms for item in term["items"])]
    if_tied = case.value(1, 1)
    require(multiplier >= 0, "a multiplier is not 0 or more")
    require(len(set(items)) == len(items), "a row on crowding names an item twice")
    require(min(items) >= 0 and max(items) < len(added), "a row names an item that does not exist")
    require(min(case.value(1, 0), if_tied, case.value(0, 1)) >= 0, "a case can be negative")

    # For k = r the product is c, and K · c comes over from the right side.
    added[r, s] += multiplier * (1 - most) * case.rs
    added[s, r] += multiplier * (1 - most) * case.sr
    constant = (1 - most) * case.one

    # For k = s it is t_rs times the case's value for a tie.
    added[r, s] += multiplier * if_tied
    added[s, r] += multiplier * if_tied
    constant -= if_tied

    # For any other k it is at least the stand-in, or 0 if k has none.
    for term in terms:
        factors = StandIn(*term["factors"])
        others = np.array(term["items"], np.int64)
        require(_is_underestimate(factors, case), f"the term {tuple(factors)} can exceed its product")
        added[r, s] += multiplier * factors.rs * others.size
        added[s, r] += multiplier * factors.sr * others.size
        added[r, others] += multiplier * factors.rk
        added[others, r] += multiplier * factors.kr
        added[s, others] += multiplier * factors.sk
        added[others, s] += multiplier * factors.ks
        constant += factors.one * others.size
    return int(multiplier * constant)


@lru_cache(maxsize=1000)
def _is_underestimate(factors: StandIn, case: Case) -> bool:
    """Try all orders of three items, which are in the buckets r, s and k."""
    for r, s, k in product(range(3), repeat=3):
        values = (r <= s, s <= r, r <= k, k <= r, s <= k, k <= s, 1)
        stand_in = sum(factor * value for factor, value in zip(factors, values, strict=True))
        if stand_in > case.value(r <= s, s <= r) * (r == k):
            return False
    return True
