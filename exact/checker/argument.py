"""The argument that a certificate makes, followed step by step.

Let x_rs be 1 if r is before or tied with s, else 0. The argument has four steps:

1. If every order meets the inequality a · x ≤ b and y ≥ 0, then adding y (a · x − b) never raises an order's value.
2. After such terms are added, no order is below the sum over all pairs of the pair's cheapest allowed state.
3. A branch covers both cases, r before s or not, so the smaller of their bounds holds.
4. However the items are split into parts, an order pays at least each part's bound, and at least the cheapest
   state of each pair across parts.

Steps 1 and 2 are in `leaves`, and steps 3 and 4 are here. A part's bound is raised to the next value that
its pairs can add up to. Later versions of the format add to the steps:

- Version 2: step 1 also takes the rows of `rows`, which hold for the orders that meet the constraints. Their
  indicators count in step 2 at the cheaper of 0 and 1, and step 3 may branch on one.
- Version 3: step 1 also takes sums of squares, and the argument may be about strict orders alone where ties never pay.
- Version 4: step 1 also takes rows from linear constraints, and the rows know how many buckets the counts need.
- Version 5: step 3 may also branch on whether r and s are tied, and step 1 takes the rows of `crowding`.

The costs and the constraints' own checks come from `obop.problem`, which defines what is asked.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...problem.constraints import Constraint
from ...problem.problem import Problem
from ...runtime.errors import InputError
from .costs import AFTER, BEFORE, TIED, Costs, cheapest_total, exact_costs, raise_to_grid, without_ties
from .document import CERTIFICATE, NODE, PART, digest, fingerprint, opened
from .leaves import Scope, leaf_bound
from .refutation import Refuted, require
from .rows import ConstraintRows
from .shape import is_strict

_TOLERANCE = Fraction(1, 10**6)  # of an order that counts as optimal; less if all costs are below 1
# What reading a certificate can raise, if it lacks a key or has a list of the wrong length.
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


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
    part_bounds
        The bound that it shows for each of its parts.
    given_objective
        The exact value of the `order` that `verify` was given, if any.
    """

    valid: bool
    statement: str
    optimal: bool = False
    objective: Fraction | None = None
    lower_bound: Fraction | None = None
    constraints: tuple[Constraint, ...] = ()
    objective_name: str | None = None
    part_bounds: tuple[Fraction, ...] = field(default=(), repr=False, compare=False)
    given_objective: Fraction | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return self.statement


def check(problem: Problem, certificate: dict[str, Any]) -> Verdict:
    """Check a certificate against the problem that it names."""
    try:
        require(certificate["fingerprint"] == fingerprint(problem), "it was made for other data")
        shown = evaluate(problem, certificate)
        may_understate = is_strict(problem)  # releases differ in the ways to say strict that they see
        for key, value in claim_of(shown).items():
            claimed = certificate["claim"][key]
            is_true = claimed == value or (may_understate and _is_weaker(key, claimed, value))
            require(is_true, f"it claims {key} {claimed!r:.40}, but order and proof give {value!r}")
        require(certificate["digest"] == digest(certificate), "it was altered after it was written")
        return shown
    except (Refuted, InputError) as error:
        return Verdict(False, f"The certificate fails: {error}.")
    except _MALFORMED as error:
        return Verdict(False, f"The certificate fails: it is malformed ({type(error).__name__}: {error}).")


def claim_of(verdict: Verdict) -> dict[str, Any]:
    """Return the claim as a certificate states it."""
    return {
        "status": "optimal" if verdict.optimal else "feasible",
        "objective": float(verdict.objective or 0),
        "lower_bound": float(verdict.lower_bound or 0),
    }


def _is_weaker(key: str, claimed: Any, shown: Any) -> bool:
    if key == "lower_bound":
        return bool(claimed < shown)
    return key == "status" and claimed == "feasible"


def evaluate(problem: Problem, certificate: dict[str, Any]) -> Verdict:
    """Return what the order and the proof show, whatever is claimed."""
    certificate = opened(certificate, CERTIFICATE)
    order = problem.feasible_order(certificate["order"])
    costs = exact_costs(problem)
    value = costs.value_of(np.array(order.bucket_of))
    is_optimal_within = _TOLERANCE * min(Fraction(1), costs.largest_size())
    bound, part_bounds = _lower_bound(problem, costs, certificate)
    is_optimal = value - bound <= is_optimal_within
    statement = _in_words(value, bound, is_optimal)
    return Verdict(True, statement, is_optimal, value, bound, problem.constraints, problem.costs.name, part_bounds)


def with_given_order(verdict: Verdict, problem: Problem, order: Any) -> Verdict:
    """Add to a true verdict how far another order is from its bound. Raise InputError if that is no valid order."""
    assert verdict.lower_bound is not None and verdict.objective is not None
    value = exact_costs(problem).value_of(np.array(problem.feasible_order(order).bucket_of))
    excess = value - verdict.lower_bound
    if not excess:
        judgement = "so it is optimal"
    elif verdict.optimal and value <= verdict.objective:
        judgement = f"so it is optimal to within {float(excess):.1e}"
    else:
        judgement = f"which is {float(excess):.6g} above the {'optimum' if verdict.optimal else 'bound'}"
    on_its_own = verdict.statement.replace(": The order is", ": Its own order is")
    statement = f"{on_its_own} The given order has the value {float(value):.6f}, {judgement}."
    return replace(verdict, statement=statement, given_objective=value)


def _in_words(value: Fraction, bound: Fraction, is_optimal: bool) -> str:
    if value == bound:
        return f"The order is optimal: its value is {float(value):.6f}, and no order has a smaller one."
    if is_optimal:
        return f"The order is optimal to within {float(value - bound):.1e}: its value is {float(value):.6f}."
    return (
        f"The order is within {float(value - bound):.6f} of the optimum: its value is {float(value):.6f}, "
        f"and no order is below {float(bound):.6f}. This certificate does not prove it optimal."
    )


def drops_ties(certificate: dict[str, Any]) -> bool:
    """Return whether the trees are about strict orders alone."""
    return bool(certificate["version"] >= 3 and certificate["without_ties"])


def constraint_rows(problem: Problem, certificate: dict[str, Any]) -> ConstraintRows | None:
    """Return what makes the constraints' rows, or None if the certificate has none."""
    version = certificate["version"]
    if version != 2 and not (version >= 4 and "rows" in certificate):
        return None
    require(not drops_ties(certificate), "it leaves out ties, though its constraints may need them")
    require(len(certificate["parts"]) == 1, "constraints join all items, so there can be only one part")
    return ConstraintRows(problem, certificate["groups"], certificate["rows"], version)


def _lower_bound(problem: Problem, costs: Costs, certificate: dict[str, Any]) -> tuple[Fraction, tuple[Fraction, ...]]:
    """Step 4: add the parts' bounds, and the cheapest states of the pairs across parts. Also return those bounds."""
    scale = certificate["scale"]
    require(scale > 0, "its scale is not a positive whole number")
    parts = [opened(part, PART) for part in certificate["parts"]]
    require(sorted(item for part in parts for item in part["items"]) == list(range(problem.size)), "parts overlap")
    rows = constraint_rows(problem, certificate)
    if drops_ties(certificate):
        costs = without_ties(costs)
    scaled_costs = costs.rounded_down(scale)

    all_pairs = costs.tally(costs.of_all_pairs())
    bound = cheapest_total(all_pairs)
    part_bounds = []
    for part in parts:
        items = np.array(sorted(part["items"]), np.int64)
        kinds = costs.among(items)
        own_pairs = costs.tally(kinds)
        shown = tree_bound(part["tree"], Scope(items, scaled_costs[kinds], rows, {}))
        part_bounds.append(raise_to_grid(Fraction(shown, scale), own_pairs))
        bound += part_bounds[-1] - cheapest_total(own_pairs)
    return bound, tuple(part_bounds)


def tree_bound(node: Any, scope: Scope) -> Any:
    """Step 3: return the least bound of a tree's leaves. It is infinite if no order is left."""
    node = opened(node, NODE)
    if "indicator" in node or "split" in node:
        return min((tree_bound(child, narrower) for child, narrower in cases_of(node, scope)), default=math.inf)
    return leaf_bound(node, scope)


def cases_of(branch: dict[str, Any], scope: Scope) -> list[tuple[Any, Scope]]:
    """Return each case of a branch as its tree and its scope. One that leaves a pair without a state is left out."""
    if "indicator" in branch:
        if scope.rows is None:
            raise Refuted("version 1 has no indicators")
        item, level = branch["indicator"]
        keys = [key for key, _ in scope.rows.indicator(item, level)]  # none if it is 0 in every order
        trees = {0: branch["zero"], 1: branch["one"]}
        return [(tree, scope._replace(fixed=scope.fixed | dict.fromkeys(keys, value))) for value, tree in trees.items()]

    r, s = scope.places(branch["split"]).tolist()
    require(r != s, "it branches on an item and itself")
    first, second = sorted((r, s))
    pair = first * (2 * scope.items.size - first - 3) // 2 + second - 1  # its index, if pairs are listed row by row
    if "tied" in branch:
        first_tree = branch["tied"]
        is_first_case = np.arange(3) == TIED
    else:
        first_tree = branch["before"]
        is_first_case = np.arange(3) == (BEFORE if r < s else AFTER)
    cases = []
    for tree, ruled_out in ((first_tree, ~is_first_case), (branch["otherwise"], is_first_case)):
        costs = scope.costs.copy()
        costs[pair, ruled_out] = math.inf
        if costs[pair].min() < math.inf:
            cases.append((tree, scope._replace(costs=costs)))
    return cases
