"""Write a certificate that the checker has accepted as a VIPR file.

Each part's costs are written in whole units above its cheapest states. To assume that their sum is below the part's
goal leads to a contradiction at every leaf. The objective is then at least the goals plus the cheapest states.
"""

import json
import math
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from itertools import batched
from typing import Any, NamedTuple

import numpy as np

from ...problem.problem import Problem
from ...runtime.files import AnyPath, replacing
from ...runtime.memory import require_memory
from ..checker import argument
from ..checker.costs import (
    AFTER,
    BEFORE,
    TIED,
    Costs,
    cheapest,
    cheapest_total,
    exact_costs,
    grid_step,
    stated_costs,
    without_ties,
)
from ..checker.document import PART, opened
from .derivation import Derivation, fraction_text, terms_text
from .leaves import Case, Leaves
from .model import Fact, Model, Terms
from .pairs import Pairs
from .patterns import AS_IT_IS, TIES_TO_THE_HIGHER, TIES_TO_THE_LOWER, View
from .requirements import Requirements, Unexportable, why_unexportable
from .shapes import Statements
from .trees import Tree

_BYTES_PER_ENTRY = 1200  # of the matrix, for the model's rows as Python objects
_WORDS_IN_A_LINE = 20


class _PartBound(NamedTuple):
    """That the sum of `weights[pair, state]` over some `pairs` reaches a goal. The objective has a `share` of it."""

    pairs: np.ndarray
    weights: np.ndarray
    goal: int
    fact: Fact
    share: Fraction


def export(
    problem: Problem, certificate: dict[str, Any], verdict: argument.Verdict, path: AnyPath
) -> tuple[Fraction, Fraction]:
    """Write the file, and return the range that it proves for the optimum. Raise Unexportable if there is none."""
    if reason := why_unexportable(problem.constraints):
        raise Unexportable(reason)
    require_memory(_BYTES_PER_ENTRY * problem.size**2, "the VIPR file")
    assert verdict.objective is not None
    model = Model(Requirements.of(problem))
    with replacing(path) as scratch, tempfile.TemporaryFile(dir=scratch.parent) as spool:
        proof = _Proof(problem, certificate, Derivation(model, spool))
        part_bounds = [
            bound
            for part, shown in zip(certificate["parts"], verdict.part_bounds, strict=True)
            for bound in proof.bound_a_part(opened(part, PART), shown)
        ]
        objective, lower = proof.bound_the_objective(part_bounds)
        with scratch.open("w", encoding="ascii", newline="") as file:
            order = problem.feasible_order(certificate["order"])
            file.writelines(_comments(problem))
            file.writelines(_sections(proof.derivation, objective, order.array(), f"{lower} {verdict.objective}"))
    return lower, verdict.objective


class _Proof:
    """The derivation for one certificate."""

    def __init__(self, problem: Problem, certificate: dict[str, Any], derivation: Derivation) -> None:
        self.derivation = derivation
        self._model = derivation.model
        self._scale = certificate["scale"]
        self._stated = stated_costs(problem)
        self._drops_ties = argument.drops_ties(certificate)
        self._allowed = exact_costs(problem)
        self._costs = without_ties(self._allowed) if self._drops_ties else self._allowed
        is_allowed = np.array([[cost is not None for cost in states] for states in self._allowed.kinds], bool)
        self._pairs = Pairs.of_all_items(derivation, is_allowed.reshape(-1, 3)[self._allowed.of_all_pairs()])
        rows = argument.constraint_rows(problem, certificate)
        self._statements = None if rows is None else Statements(derivation, rows, certificate["rows"])

    def bound_a_part(self, part: dict[str, Any], shown: Fraction) -> Iterator[_PartBound]:
        """Derive the bound that the checker has `shown` for a part, in each view that it needs."""
        items = np.array(sorted(part["items"]), np.int64)
        kinds = self._costs.among(items)
        tally = self._costs.tally(kinds)
        step = grid_step(tally)
        unit = max(step, Fraction(1, self._scale))
        goal = math.floor((shown - cheapest_total(tally)) / unit)
        if unit != step:  # the grid is too fine to write, so each pair's cost is rounded down, which may lose a unit
            goal -= kinds.size + 1
        if goal <= 0:
            return
        distinct, index_of = np.unique(kinds, return_inverse=True)
        table = [_in_units(self._costs.kinds[kind], unit) for kind in distinct.tolist()]
        weights = np.array(table, object)[index_of]
        r, s = (items[end] for end in np.triu_indices(items.size, 1))
        indices = r * (2 * self._model.size - r - 3) // 2 + s - 1  # among all pairs, row by row
        views = self._views(distinct)
        for view in views:
            seen = weights[:, view.states]
            fact = self._reach_the_goal(part["tree"], view, self._pairs.chosen(indices), seen, goal, unit)
            yield _PartBound(indices, seen, goal, fact, unit / len(views))

    def _views(self, kinds: np.ndarray) -> list[View]:
        """Where ties never pay, an order costs at least the mean of its two strict forms. Often one is enough."""
        if not self._drops_ties:
            return [AS_IT_IS]
        with_ties = [states for kind in kinds.tolist() if (states := self._allowed.kinds[kind])[TIED] is not None]
        for view, state in ((TIES_TO_THE_LOWER, BEFORE), (TIES_TO_THE_HIGHER, AFTER)):
            if all(states[TIED] >= states[state] for states in with_ties):
                return [view]
        return [TIES_TO_THE_LOWER, TIES_TO_THE_HIGHER]

    def _reach_the_goal(
        self, tree: Any, view: View, pairs: Pairs, weights: np.ndarray, goal: int, unit: Fraction
    ) -> Fact:
        derivation = self.derivation
        terms, constant = _as_terms(self._model, pairs, weights)
        below_goal, at_goal = cases = derivation.cases(terms, goal - 1 - constant)
        leaves = Leaves(derivation, view, self._statements, pairs, below_goal, unit * self._scale)
        contradiction = Tree(derivation, view, self._statements, leaves).refute(tree, Case(pairs, {}))
        return derivation.join("part", cases, contradiction, at_goal)

    def bound_the_objective(self, part_bounds: list[_PartBound]) -> tuple[str, Fraction]:
        """Derive the claim. Return the objective's terms as text, and its bound."""
        denominators = {cost.denominator for states in self._stated.kinds for cost in states}
        divisor = math.lcm(*denominators, *(bound.share.denominator for bound in part_bounds))
        costs = _whole_costs(self._stated, divisor)
        terms, constant = _as_terms(self._model, self._pairs, costs)
        left = costs.copy()
        for bound in part_bounds:
            left[bound.pairs] -= int(bound.share * divisor) * bound.weights
        refs, multipliers = self._pairs.closing(left)
        refs += [bound.fact.ref for bound in part_bounds]
        multipliers += [int(bound.share * divisor) for bound in part_bounds]
        if constant:
            terms[self._model.one] = constant
            refs.append(~self._model.number(("unit",)))  # an equation takes a multiplier of either sign
            multipliers.append(constant)
        lower = Fraction(self._pairs.least(left).sum(), divisor) + sum(
            bound.share * bound.goal for bound in part_bounds
        )
        self.derivation.claim(lower, refs, multipliers, divisor)
        entries = (f"{variable} {fraction_text(factor, divisor)}" for variable, factor in terms.items())
        return "".join([f"{len(terms)}\n", *_wrapped(entries)]), lower


def _in_units(states: Any, unit: Fraction) -> list[int]:
    """A state that is ruled out may have any weight."""
    least = cheapest(states)
    return [0 if cost is None else (cost - least) // unit for cost in states]


def _whole_costs(costs: Costs, divisor: int) -> np.ndarray:
    table = [[cost.numerator * (divisor // cost.denominator) for cost in states] for states in costs.kinds]
    return np.array(table, object).reshape(-1, 3)[costs.of_all_pairs()]


def _as_terms(model: Model, pairs: Pairs, values: np.ndarray) -> tuple[Terms, int]:
    """Write the sum of each pair's value in its state as terms and a constant."""
    before, tied, after = values.T
    variables = np.concatenate([model.x(pairs.first, pairs.second), model.x(pairs.second, pairs.first)])
    factors = np.concatenate([tied - after, tied - before])
    used = np.flatnonzero(factors)
    used = used[variables[used].argsort()]
    return dict(zip(variables[used].tolist(), factors[used].tolist(), strict=True)), int((before + after - tied).sum())


def _comments(problem: Problem) -> Iterator[str]:
    """The names are written as JSON, so that none can end its comment."""
    yield "% A bucket order problem, written by obop. x3_5 is 1 if item 3 is before or tied with item 5.\n"
    yield f"% Objective: {json.dumps(problem.costs.name)}\n"
    for number, constraint in enumerate(problem.constraints, 1):
        yield f"% Constraint {number}: {json.dumps(str(constraint))}\n"
    for number, name in enumerate(problem.instance.names, 1):
        yield f"% Item {number}: {json.dumps(name)}\n"


def _sections(derivation: Derivation, objective: str, bucket_of: np.ndarray, claim: str) -> Iterator[str]:
    model = derivation.model
    values = dict(model.variables(bucket_of))
    names = list(values)
    listed = model.listed()
    yield f"VER 1.0\nVAR {len(names)}\n"
    yield from _wrapped(iter(names))
    yield f"INT {len(names)}\n"
    yield from _wrapped(map(str, range(len(names))))
    yield f"OBJ min\n{objective}CON {len(listed)} {model.count_bounds()}\n"
    place_of = [0] * len(listed)
    for place, (name, number) in enumerate(listed):
        place_of[number] = place
        terms, sense, limit = model.row(name)
        yield f"{model.label(name, names)} {sense} {limit} {terms_text(terms)}\n"
    solution = {variable: value for variable, value in enumerate(values.values()) if value}
    yield f"RTP range {claim}\nSOL 1\norder {terms_text(solution)}\nDER {derivation.count}\n"
    yield from derivation.lines(place_of)


def _wrapped(words: Iterator[str]) -> Iterator[str]:
    return (" ".join(line) + "\n" for line in batched(words, _WORDS_IN_A_LINE, strict=False))
