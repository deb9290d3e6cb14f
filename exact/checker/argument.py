"""The argument that a certificate makes, followed step by step.

Let x_rs be 1 if r is before or tied with s, else 0. The argument has four steps:

1. If every order meets the inequality a · x ≤ b and y ≥ 0, then adding y (a · x − b) never raises an order's value.
2. After such terms are added, no order is below the sum over all pairs of the pair's cheapest allowed state.
3. A branch covers both cases, r before s or not, so the smaller of their bounds holds.
4. However the items are split into parts, an order pays at least each part's bound, and at least the cheapest
   state of each pair across parts.

In version 2, step 1 also takes the rows of `rows`, which hold for the orders that meet the constraints. Their
indicators count in step 2 at the cheaper of 0 and 1, and step 3 may branch on one.

In version 3, step 1 also takes sums of squares, and the argument may be about strict orders alone where ties never pay.

Version 4 has all of these, and rows from linear constraints. Its rows also know how many buckets the counts need.

In version 5, step 3 may also branch on whether r and s are tied, and step 1 takes the rows of `crowding`.

Arrays of `object` hold Python's integers, which cannot overflow.

The costs and the constraints' own checks come from `obop.problem`, which defines what is asked.
"""

import hashlib
import json
import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import chain, combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from ...problem.constraints import Constraint
from ...problem.problem import Problem
from ...runtime.errors import InputError
from .costs import cheapest, exact_costs, raise_to_grid, total, without_ties
from .crowding import add_crowding
from .refutation import Refuted, require
from .rows import ONE, ConstraintRows, Key, is_strict

FORMAT, VERSIONS = "obop-certificate", (1, 2, 3, 4, 5)
MAX_ROLES = 10


class Scope(NamedTuple):
    """What a branch of the tree is about: its items, their pairs' costs, and the indicators that branching has fixed.

    `costs[pair, state]` is in units of 1 / scale, rounded down, and infinite where the state is ruled out.
    """

    items: np.ndarray
    costs: np.ndarray
    rows: ConstraintRows | None
    fixed: dict[Key, int]

    def places(self, items: Any) -> np.ndarray:
        """Where the items stand in `self.items`, which must hold them."""
        items = whole_numbers(items, "an item").astype(np.int64)
        require(bool(np.isin(items, self.items).all()), "a row reaches outside its part")
        place_of = np.zeros(self.items.max(initial=0) + 1, np.int64)
        place_of[self.items] = np.arange(self.items.size)
        return place_of[items]


@dataclass(frozen=True)
class Verdict:
    """Whether a certificate holds, which is also its truth value, and what it proves.

    Attributes
    ----------
    valid
        Whether it holds. It may then still show only a bound.
    statement
        What it proves, or why it fails.
    optimal
        Whether it proves its order optimal, to within 1e-6.
    objective, lower_bound
        The order's exact value, and one that no order is below; None if it fails.
    constraints, objective_name
        The problem that the certificate states. All of the verdict is about that one.
    """

    valid: bool
    statement: str
    optimal: bool = False
    objective: Fraction | None = None
    lower_bound: Fraction | None = None
    constraints: tuple[Constraint, ...] = ()
    objective_name: str | None = None

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return self.statement


def check(problem: Problem, certificate: dict[str, Any]) -> Verdict:
    """Check a certificate against the problem that it names."""
    try:
        require(certificate["fingerprint"] == fingerprint(problem), "it was made for other data")
        shown, claimed = evaluate(problem, certificate), certificate["claim"]
        may_understate = is_strict(problem)  # releases differ in the ways to say strict that they see
        for key, value in claim_of(shown).items():
            is_true = claimed[key] == value or (may_understate and _is_weaker(key, claimed[key], value))
            require(is_true, f"it claims {key} {claimed[key]!r:.40}, but order and proof give {value!r}")
        require(certificate["digest"] == digest(certificate), "it was altered after it was written")
        return shown
    except (Refuted, InputError) as error:
        return Verdict(False, f"The certificate fails: {error}.")
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        return Verdict(False, f"The certificate fails: it is malformed ({type(error).__name__}: {error}).")


def _is_weaker(key: str, claimed: Any, shown: Any) -> bool:
    return claimed < shown if key == "lower_bound" else (key, claimed) == ("status", "feasible")


def evaluate(problem: Problem, certificate: dict[str, Any]) -> Verdict:
    """What the order and the proof show, whatever is claimed."""
    bucket_of = np.array(problem.feasible_order(certificate["order"]).bucket_of)
    costs, scale, parts = exact_costs(problem), certificate["scale"], certificate["parts"]
    require(type(scale) is int and scale > 0, "its scale is not a positive whole number")
    require(sorted(item for part in parts for item in part["items"]) == list(range(problem.size)), "parts overlap")
    (r, s), pairs = np.triu_indices(problem.size, 1), costs.among(np.arange(problem.size))
    state = 1 + np.sign(bucket_of[r] - bucket_of[s])
    value = total((states[taken], count) for taken in range(3) for states, count in costs.tally(pairs[state == taken]))
    largest = max((abs(cost) for states, _ in costs.tally(pairs) for cost in states if cost), default=1)
    version, rows = certificate["version"], None
    drops_ties = version >= 3 and certificate["without_ties"]
    if drops_ties:
        costs = without_ties(costs, pairs)
    if version == 2 or (version >= 4 and "rows" in certificate):
        require(not drops_ties, "it leaves out ties, though its constraints may need them")
        require(len(parts) == 1, "constraints join all items, so there can be only one part")
        rows = ConstraintRows(problem, certificate["groups"], certificate["rows"], version)
    floors = [[math.inf if cost is None else math.floor(cost * scale) for cost in states] for states in costs.kinds]
    floor_table, part_of, bound = np.array(floors, object).reshape(-1, 3), np.empty(problem.size, int), Fraction(0)
    for index, part in enumerate(parts):
        items = np.sort(whole_numbers(part["items"], "an item").astype(np.int64))
        own, part_of[items] = costs.among(items), index
        shown = tree_bound(part["tree"], Scope(items, floor_table[own], rows, {}))
        bound += raise_to_grid(Fraction(shown, scale), costs.tally(own))
    bound += total((cheapest(states), count) for states, count in costs.tally(pairs[part_of[r] != part_of[s]]))
    bound = raise_to_grid(bound, costs.tally(pairs))
    optimal = value - bound <= Fraction(1, 10**6) * min(1, largest)
    if value == bound:
        statement = f"The order is optimal: its value is {float(value):.6f}, and no order has a smaller one."
    elif optimal:
        statement = f"The order is optimal to within {float(value - bound):.1e}: its value is {float(value):.6f}."
    else:
        statement = (
            f"The order is within {float(value - bound):.6f} of the optimum: its value is {float(value):.6f}, "
            f"and no order is below {float(bound):.6f}. This certificate does not prove it optimal."
        )
    return Verdict(True, statement, optimal, value, bound, problem.constraints, problem.costs.name)


def tree_bound(node: dict[str, Any], scope: Scope) -> Any:
    """Step 3. The bound is infinite where no order is left."""
    if "indicator" in node:
        if scope.rows is None:
            raise Refuted("version 1 has no indicators")
        keys = [key for key, _ in scope.rows.indicator(*node["indicator"])]  # two levels may name one indicator
        return min(
            tree_bound(child, scope._replace(fixed=scope.fixed | dict.fromkeys(keys, value)))
            for child, value in ((node["zero"], 0), (node["one"], 1))
        )
    if "split" not in node:
        return leaf_bound(node, scope)
    r, s = scope.places(node["split"]).tolist()
    require(r != s, "it branches on an item and itself")
    first, second = min(r, s), max(r, s)
    pair = first * (2 * scope.items.size - first - 3) // 2 + second - 1
    case, state = ("tied", 1) if "tied" in node else ("before", 0 if r < s else 2)
    is_the_case = np.arange(3) == state
    bounds = [math.inf]
    for child, ruled_out in ((node[case], ~is_the_case), (node["otherwise"], is_the_case)):
        costs = scope.costs.copy()
        costs[pair, ruled_out] = math.inf
        if costs[pair].min() < math.inf:
            bounds.append(tree_bound(child, scope._replace(costs=costs)))
    return min(bounds)


def leaf_bound(leaf: dict[str, Any], scope: Scope) -> int:
    """Steps 1 and 2. `added[i, j]` collects what the rows add to the cost of x between the scope's items i and j."""
    added, bound = np.zeros((scope.items.size,) * 2, object), 0
    for inequality in leaf["inequalities"]:
        bound += add_inequality(inequality, scope, added)
    for square in leaf.get("squares", ()):
        bound += add_squares(square, scope, added)
    for row in leaf.get("crowding", ()):
        if scope.rows is None or scope.rows.size_limit is None:
            raise Refuted("it has a row on crowding, but no limit holds for every bucket")
        bound += add_crowding(row, scope.rows.size_limit, added)
    for key, amount in constraint_terms(leaf, scope).items():
        if key[0] == "x":
            added[key[1:]] += amount  # with constraints, the scope holds all items
        else:
            bound += amount if key == ONE else amount * scope.fixed[key] if key in scope.fixed else min(amount, 0)
    upper = np.triu_indices(scope.items.size, 1)
    ahead, behind, (before, tie, after) = added[upper], added.T[upper], scope.costs.T
    return bound + np.minimum(np.minimum(before + ahead, after + behind), tie + ahead + behind).sum()


def add_inequality(inequality: dict[str, Any], scope: Scope, added: np.ndarray) -> int:
    """Add y · a, and return −y · b. A row is the items that take the inequality's roles, then its multiplier."""
    if all(row[-1] == 0 for row in inequality["rows"]):
        return 0  # it adds nothing, and proving it valid takes time
    matrix, limit = tuple(map(tuple, inequality["coefficients"])), inequality["limit"]
    require(all(type(number) is int for row in (*matrix, [limit]) for number in row), "a coefficient is not whole")
    require(len(matrix) <= MAX_ROLES and all(len(row) == len(matrix) for row in matrix), "a matrix is misshapen")
    require(largest_left_side(matrix) <= limit, f"some order breaks the inequality {matrix} ≤ {limit}")
    require(set(map(len, inequality["rows"])) == {len(matrix) + 1}, "a row does not give each role its own item")
    rows = np.fromiter(chain.from_iterable(inequality["rows"]), object).reshape(-1, len(matrix) + 1)
    multipliers, roles = whole_numbers(rows[:, -1], "a multiplier"), scope.places(rows[:, :-1])
    require(multipliers.min() >= 0, "a multiplier is not a whole number, 0 or more")
    for i, j in combinations(range(len(matrix)), 2):
        require(bool((roles[:, i] != roles[:, j]).all()), "a row does not give each role its own item")
    for factor in {factor for row in matrix for factor in row} - {0}:
        amounts = multipliers if factor == 1 else multipliers * factor
        for i, j in permutations(range(len(matrix)), 2):
            if matrix[i][j] == factor:
                np.add.at(added.reshape(-1), roles[:, i] * len(added) + roles[:, j], amounts)
    return -limit * multipliers.sum()


def add_squares(square: dict[str, Any], scope: Scope, added: np.ndarray) -> int:
    """The same for the row Σ v_r v_s (x_rs + x_sr − 1) ≥ 0 of each vector v, with x_rr = 1.

    The bracket is 1 for tied items and else 0, so the sum is that of the squares of v's totals in the buckets.
    """
    places, multiplier = scope.places(square["items"]), square["multiplier"]
    vectors = whole_numbers(square["vectors"], "a vector's entry").reshape(len(square["vectors"]), places.size)
    require(type(multiplier) is int and multiplier >= 0, "a multiplier is not a whole number, 0 or more")
    require(places.ndim == 1 and np.unique(places).size == places.size, "a square names an item twice")
    require(len(vectors) * np.abs(vectors).max(initial=0) ** 2 < 2**63, "a square's vectors are too large")
    by_item = np.ascontiguousarray(vectors.T, np.int64)
    products = np.inner(by_item, by_item).astype(object) * multiplier
    added[np.ix_(places, places)] -= 2 * products
    return products.sum() - 2 * products.trace()


def constraint_terms(leaf: dict[str, Any], scope: Scope) -> dict[Key, int]:
    """The sum of the constraints' rows, each times its multiplier. `rows` names them by their place in the list."""
    amounts: dict[Key, int] = defaultdict(int)
    if scope.rows is None:
        return amounts
    links = ((scope.rows.link(*link), multiplier) for *link, multiplier in leaf["links"])
    named = ((scope.rows.row(index), multiplier) for index, multiplier in leaf["rows"])
    for terms, multiplier in chain(links, named):
        require(type(multiplier) is int and multiplier >= 0, "a multiplier is not a whole number, 0 or more")
        for key, factor in terms:
            amounts[key] += multiplier * factor
    return amounts


@lru_cache(maxsize=10_000)
def largest_left_side(matrix: tuple[tuple[int, ...], ...]) -> int:
    """The maximum of a · x over all orders of the roles, by choosing the first bucket of every subset."""
    roles = range(len(matrix))
    best = [0] * (1 << len(matrix))
    for subset in range(1, len(best)):
        members = [i for i in roles if subset >> i & 1]
        buckets = [(0, 0)]  # each subset of the members, with what it adds as the first bucket
        for i in members:
            gain = sum(matrix[i][j] for j in members if j != i)
            buckets += [(bucket | 1 << i, added + gain) for bucket, added in buckets]
        best[subset] = max(added + best[subset ^ bucket] for bucket, added in buckets[1:])
    return best[-1]


def claim_of(verdict: Verdict) -> dict[str, Any]:
    """The claim as a certificate states it."""
    return {
        "status": "optimal" if verdict.optimal else "feasible",
        "objective": float(verdict.objective or 0),
        "lower_bound": float(verdict.lower_bound or 0),
    }


def fingerprint(problem: Problem) -> str:
    """SHA-256 of the item names and of all costs in lowest terms."""
    hashed = hashlib.sha256(json.dumps(problem.instance.names).encode())
    for units, denominator in problem.costs.fractions:
        divisor = np.gcd(units, denominator)
        hashed.update(np.stack([units // divisor, denominator // divisor]).astype("<i8").tobytes())
    return hashed.hexdigest()


def digest(certificate: dict[str, Any]) -> str:
    """SHA-256 of all other fields. It shows edits that leave the proof valid; no claim rests on it."""
    return hashlib.sha256(canonical_text(certificate).encode()).hexdigest()


def canonical_text(certificate: dict[str, Any]) -> str:
    fields = {key: value for key, value in certificate.items() if key != "digest"}
    return json.dumps(fields, sort_keys=True, separators=(",", ":"))


def whole_numbers(numbers: Any, what: str) -> np.ndarray:
    array = np.asarray(numbers, object)
    require(set(map(type, array.ravel().tolist())) <= {int}, f"{what} is not a whole number")
    return array
