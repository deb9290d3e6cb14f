"""The rows that a certificate of version 5 takes from a limit of K items in each bucket.

Let t_rk be 1 if r and k are tied, with t_rr = 1, so that Σ_k t_rk ≤ K. Multiply that by a case c ≥ 0, which depends
only on the states of r and s: Σ_k c · t_rk ≤ K · c. The row stays true if a product is replaced by anything less.
"""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from ...problem.constraints import Top
from ...problem.problem import Problem
from ...problem.requirements import MaxSize
from .document import CROWDING_TERM, opened
from .refutation import require


def size_limit(problem: Problem) -> int | None:
    """The most items that any bucket may hold. With a top there is no such limit, as the tail is exempt."""
    if any(isinstance(constraint, Top) for constraint in problem.constraints):
        return None
    return min((one.size for one in problem.constraints if isinstance(one, MaxSize)), default=None)


def add_crowding(row: dict[str, Any], most: int, added: np.ndarray) -> int:
    """Add y · a to the matrix `added`, which has all items, and return −y · b."""
    r, s = row["pair"]
    case = tuple(row["case"])
    multiplier = row["multiplier"]
    terms = [opened(term, CROWDING_TERM) for term in row["terms"]]
    items = [r, s, *(item for term in terms for item in term["items"])]
    require(multiplier >= 0, "a multiplier is not 0 or more")
    require(len(set(items)) == len(items), "a row on crowding names an item twice")
    require(min(items) >= 0 and max(items) < len(added), "a row names an item that does not exist")
    case_rs, case_sr, case_constant = case
    if_tied = sum(case)
    require(min(if_tied, case_rs + case_constant, case_sr + case_constant) >= 0, "a case can be negative")
    # For k = r the product is c, and for k = s it is t_rs times the case's value for a tie.
    of_rs = (1 - most) * case_rs + if_tied
    of_sr = (1 - most) * case_sr + if_tied
    constant = (1 - most) * case_constant - if_tied
    for term in terms:
        factors = tuple(term["factors"])
        others = np.array(term["items"], np.int64)
        require(_is_underestimate(factors, case), f"the term {factors} can exceed its product")
        of_rs += factors[0] * others.size
        of_sr += factors[1] * others.size
        constant += factors[6] * others.size
        for entries, factor in zip(((r, others), (others, r), (s, others), (others, s)), factors[2:6], strict=True):
            added[entries] += multiplier * factor
    added[r, s] += multiplier * of_rs
    added[s, r] += multiplier * of_sr
    return int(multiplier * constant)


@lru_cache(maxsize=1000)
def _is_underestimate(factors: tuple[int, ...], case: tuple[int, ...]) -> bool:
    """Try all orders of r, s and k. The factors are those of x_rs, x_sr, x_rk, x_kr, x_sk, x_ks and 1."""
    for r, s, k in product(range(3), repeat=3):
        values = (r <= s, s <= r, r <= k, k <= r, s <= k, k <= s, True)
        in_the_case = case[0] * (r <= s) + case[1] * (s <= r) + case[2]
        if sum(factor * value for factor, value in zip(factors, values, strict=True)) > in_the_case * (r == k):
            return False
    return True
