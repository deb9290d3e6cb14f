"""Follow the branches of a part's tree, and derive a contradiction in each case."""

from typing import Any

import numpy as np

from ..checker.costs import AFTER, BEFORE, TIED
from ..checker.document import NODE, opened
from .derivation import Derivation
from .leaves import Case, Leaves
from .model import Fact
from .pairs import ALLOWED, indicator, not_negative
from .patterns import View
from .shapes import Statements


class Tree:
    """Refutes the assumption that `leaves` holds."""

    def __init__(self, derivation: Derivation, view: View, statements: Statements | None, leaves: Leaves) -> None:
        self._derivation = derivation
        self._model = derivation.model
        self._view = view
        self._statements = statements
        self._leaves = leaves
        self._ruling_out: dict[tuple[int, int], int] = {}  # by an assumption's row and a state

    def refute(self, node: Any, case: Case) -> Fact:
        """Derive the contradiction for a subtree."""
        node = opened(node, NODE)
        if "indicator" in node:
            return self._split_an_indicator(node, case)
        if "split" in node:
            return self._split_a_pair(node, case)
        return self._leaves.refute(node, case)

    def _split_an_indicator(self, branch: dict[str, Any], case: Case) -> Fact:
        assert self._statements is not None
        variable = self._statements.variable(*branch["indicator"])
        if variable is None:
            return self.refute(branch["zero"], case)  # nothing is fixed, so either tree holds
        cases = self._derivation.cases({variable: 1}, 0)
        first, second = (
            self.refute(branch[key], case._replace(fixed=case.fixed | {variable: assumed}))
            for key, assumed in zip(("zero", "one"), cases, strict=True)
        )
        return self._derivation.join("both", cases, first, second)

    def _split_a_pair(self, branch: dict[str, Any], case: Case) -> Fact:
        r, s = sorted(branch["split"])
        key = "tied" if "tied" in branch else "before"
        asked = TIED if key == "tied" else BEFORE if branch["split"][0] == r else AFTER
        inside = [state for state, seen in enumerate(self._view.states) if seen == asked]
        outside = [state for state in range(3) if state not in inside]
        if not inside:
            return self.refute(branch["otherwise"], case)
        (pair,) = np.flatnonzero((case.pairs.first == r) & (case.pairs.second == s)).tolist()
        terms, constant = indicator(self._model, r, s, inside)
        cases = self._derivation.cases(terms, -constant)
        first = self._refute_without(branch["otherwise"], case, pair, inside, cases[0])
        second = self._refute_without(branch[key], case, pair, outside, cases[1])
        return self._derivation.join("both", cases, first, second)

    def _refute_without(self, node: Any, case: Case, pair: int, states: list[int], assumed: Fact) -> Fact:
        """Refute a subtree under the assumption that a pair is in none of these states."""
        r = int(case.pairs.first[pair])
        s = int(case.pairs.second[pair])
        ruled_out = case.pairs.ruled_out.copy()
        for state in states:
            if (assumed.ref, state) not in self._ruling_out:
                terms, constant = indicator(self._model, r, s, [state])
                others = [(not_negative(self._model, r, s, other), 1) for other in states if other != state]
                fact = (
                    self._derivation.conclude("not", terms, -constant, [(assumed, 1), *others]) if others else assumed
                )
                self._ruling_out[assumed.ref, state] = fact.ref
            ruled_out[pair, state] = self._ruling_out[assumed.ref, state]
        if ALLOWED not in ruled_out[pair]:  # the three indicators add up to 1
            return self._derivation.contradict("none", ruled_out[pair].tolist(), [1, 1, 1])
        return self.refute(node, case._replace(pairs=case.pairs._replace(ruled_out=ruled_out)))
