"""The bound at one leaf of a certificate's tree: steps 1 and 2 of the `argument`.

All amounts are whole numbers, in units of 1 / scale. Arrays of `object` hold Python's integers, which cannot overflow.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import chain, combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from .crowding import add_crowding
from .document import CROWDING, INEQUALITY, SQUARE, opened
from .refutation import Refuted, require
from .rows import ONE, ConstraintRows, Key

MAX_ROLES = 10
_NEGATIVE_MULTIPLIER = "a multiplier is not 0 or more"

Pattern = tuple[tuple[int, ...], ...]  # the coefficient of x between each two roles


class Scope(NamedTuple):
    """What a branch of the tree is about.

    Attributes
    ----------
    items
        Those of its part, sorted.
    costs
        `costs[pair, state]` for their pairs, row by row. Each is rounded down, and infinite if the state is ruled out.
    rows
        What makes the constraints' rows, if the certificate has any.
    fixed
        The indicators that branching has fixed, with their values.
    """

    items: np.ndarray
    costs: np.ndarray
    rows: ConstraintRows | None
    fixed: dict[Key, int]

    def places(self, items: Any) -> np.ndarray:
        """Return where the items stand in `self.items`, which must hold them."""
        items = np.asarray(items, np.int64)
        require(bool(np.isin(items, self.items).all()), "a row reaches outside its part")
        place_of = np.zeros(self.items.max(initial=0) + 1, np.int64)
        place_of[self.items] = np.arange(self.items.size)
        return place_of[items]


def leaf_bound(leaf: dict[str, Any], scope: Scope) -> int:
    """Add the leaf's rows to the costs, and put every pair and every indicator into its cheapest state."""
    size = scope.items.size
    added = np.zeros((size, size), object)  # what the rows add to the cost of x between the scope's items i and j
    constant = 0
    for inequality in leaf["inequalities"]:
        constant += _add_inequality(opened(inequality, INEQUALITY), scope, added)
    for square in leaf.get("squares", ()):
        constant += _add_squares(opened(square, SQUARE), scope, added)
    for row in leaf.get("crowding", ()):
        if scope.rows is None or scope.rows.size_limit is None:
            raise Refuted("it has a row on crowding, but no limit holds for every bucket")
        constant += add_crowding(opened(row, CROWDING), scope.rows.size_limit, added)
    for key, amount in constraint_terms(leaf, scope.rows).items():
        if key == ONE:
            constant += amount
        elif key[0] == "x":
            added[key[1:]] += amount  # with constraints, the scope holds all items
        elif key in scope.fixed:
            constant += amount * scope.fixed[key]
        else:
            constant += min(amount, 0)

    upper = np.triu_indices(size, 1)
    on_x_rs = added[upper]
    on_x_sr = added.T[upper]
    before = scope.costs[:, 0] + on_x_rs
    tied = scope.costs[:, 1] + on_x_rs + on_x_sr
    after = scope.costs[:, 2] + on_x_sr
    return constant + np.minimum(np.minimum(before, after), tied).sum()


def _add_inequality(inequality: dict[str, Any], scope: Scope, added: np.ndarray) -> int:
    """Add y · a, and return −y · b. A row lists the items that take the inequality's roles, and then its multiplier."""
    if all(row[-1] == 0 for row in inequality["rows"]):
        return 0  # it adds nothing, and proving it valid takes time
    pattern = tuple(map(tuple, inequality["coefficients"]))
    limit = inequality["limit"]
    roles = range(len(pattern))
    require(len(pattern) <= MAX_ROLES and all(len(row) == len(pattern) for row in pattern), "a matrix is misshapen")
    require(largest_left_side(pattern) <= limit, f"some order breaks the inequality {pattern} ≤ {limit}")
    require(set(map(len, inequality["rows"])) == {len(pattern) + 1}, "a row does not give each role its own item")

    rows = np.fromiter(chain.from_iterable(inequality["rows"]), object).reshape(-1, len(pattern) + 1)
    multipliers = rows[:, -1]
    places = scope.places(rows[:, :-1])
    require(multipliers.min() >= 0, _NEGATIVE_MULTIPLIER)
    for i, j in combinations(roles, 2):
        require(bool((places[:, i] != places[:, j]).all()), "a row does not give each role its own item")

    for factor in set(chain.from_iterable(pattern)) - {0}:
        amounts = multipliers if factor == 1 else multipliers * factor
        for i, j in permutations(roles, 2):
            if pattern[i][j] == factor:
                np.add.at(added.reshape(-1), places[:, i] * len(added) + places[:, j], amounts)
    return -limit * multipliers.sum()


def _add_squares(square: dict[str, Any], scope: Scope, added: np.ndarray) -> int:
    """Do the same for the row Σ v_r v_s (x_rs + x_sr − 1) ≥ 0 of each vector v, with x_rr = 1.

    The bracket is 1 for tied items and else 0, so the sum is that of the squares of v's totals in the buckets.
    """
    places = scope.places(square["items"])
    multiplier = square["multiplier"]
    vectors = np.array(square["vectors"], object).reshape(len(square["vectors"]), places.size)
    require(multiplier >= 0, _NEGATIVE_MULTIPLIER)
    require(np.unique(places).size == places.size, "a square names an item twice")
    require(len(vectors) * np.abs(vectors).max(initial=0) ** 2 < 2**63, "a square's vectors are too large")

    by_item = np.ascontiguousarray(vectors.T, np.int64)
    products = np.inner(by_item, by_item).astype(object) * multiplier
    added[np.ix_(places, places)] -= 2 * products
    return products.sum() - 2 * products.trace()


def constraint_terms(leaf: dict[str, Any], rows: ConstraintRows | None) -> dict[Key, int]:
    """Sum the leaf's links and rows of the constraints, each times its multiplier."""
    amounts: dict[Key, int] = defaultdict(int)
    if rows is None:
        return amounts
    links = ((rows.link(*link), multiplier) for *link, multiplier in leaf["links"])
    stated = ((rows.row(index), multiplier) for index, multiplier in leaf["rows"])
    for terms, multiplier in chain(links, stated):
        require(multiplier >= 0, _NEGATIVE_MULTIPLIER)
        for key, factor in terms:
            amounts[key] += multiplier * factor
    return amounts


@lru_cache(maxsize=10_000)
def largest_left_side(pattern: Pattern) -> int:
    """Return the maximum of a · x over all orders of the roles, by choosing the first bucket of every subset.

    A subset of the roles is a number, whose bit i is set if it holds role i.
    """
    best = [0] * (1 << len(pattern))
    for subset in range(1, len(best)):
        members = [i for i in range(len(pattern)) if subset >> i & 1]
        buckets = [(0, 0)]  # each subset of the members, with what it adds as the first bucket
        for i in members:
            gain = sum(pattern[i][j] for j in members if j != i)  # an item of the first bucket has x = 1 to all
            buckets += [(bucket | 1 << i, added + gain) for bucket, added in buckets]
        best[subset] = max(added + best[subset ^ bucket] for bucket, added in buckets[1:])
    return best[-1]
