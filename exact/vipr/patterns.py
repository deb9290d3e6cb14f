"""Derive a certificate's inequalities from transitivity, also for a proof that is about strict orders alone."""

from functools import cache, lru_cache
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from ..checker.costs import AFTER, BEFORE, TIED
from ..checker.leaves import Pattern
from .derivation import Derivation
from .lemmas import Instance, Lemma, System, find_lemma, replay
from .model import Fact, Name, Terms


class View(NamedTuple):
    """The order that a tree speaks of: the model's own, or the strict one that breaks its ties by the items' numbers.

    That is linear. If ties go to the lower number, the strict order has x_rs for r < s, and 1 − x_rs for the reverse.

    Attributes
    ----------
    direction
        1 if ties go to the lower number, −1 if to the higher, and 0 if they stay.
    """

    direction: int

    @property
    def states(self) -> list[int]:
        """What each state of a pair is seen as."""
        return [BEFORE, {0: TIED, 1: BEFORE, -1: AFTER}[self.direction], AFTER]

    def keeps(self, r: Any, s: Any) -> Any:
        """Whether x_rs is seen as it is, and not as 1 − x_sr. It also takes arrays."""
        return (s - r) * self.direction >= 0

    def triangles(self, items: np.ndarray) -> np.ndarray:
        """Return the model's transitivity rows that give those on these triples of items.

        In a strict order, all three rotations of a triple forbid the same cycle. The one from the leading item holds.
        """
        if not self.direction:
            return items
        first = (items * self.direction).argmin(axis=1)
        return np.take_along_axis(items, (first[:, None] + np.arange(3)) % 3, axis=1)


AS_IT_IS = View(0)
TIES_TO_THE_LOWER = View(1)
TIES_TO_THE_HIGHER = View(-1)


class Patterns:
    """Derives each use of a pattern once."""

    def __init__(self, derivation: Derivation, view: View) -> None:
        self._derivation = derivation
        self._model = derivation.model
        self._view = view
        self._is_strict = bool(view.direction) or self._model.requirements.is_strict
        self._refs: dict[tuple[Pattern, int], dict[tuple[int, ...], int]] = {}
        self._facts_of_row = lru_cache(maxsize=200_000)(self._find_facts)

    def refs(self, pattern: Pattern, limit: int, uses: list[list[int]]) -> list[int]:
        """Return the row for each list of items that take the pattern's roles."""
        known = self._refs.setdefault((pattern, limit), {})
        for items in map(tuple, uses):
            if items not in known:
                known[items] = self._derive(pattern, limit, items).ref
        return [known[tuple(items)] for items in uses]

    def _derive(self, pattern: Pattern, limit: int, items: tuple[int, ...]) -> Fact:
        pairs, rows, _ = _system(len(pattern), self._is_strict)
        lemma = _lemma(pattern, limit, self._is_strict)

        def form_of(variable: int) -> tuple[Terms, int]:
            i, j = pairs[variable]
            return self._seen(items[i], items[j])

        def facts_of(row: int) -> list[Fact]:
            kind, *roles = rows[row]
            return self._facts_of_row(kind, *[items[role] for role in roles])

        terms: Terms = {}
        for i, j in pairs:
            if pattern[i][j]:
                form, constant = self._seen(items[i], items[j])
                limit -= pattern[i][j] * constant
                for variable, sign in form.items():
                    terms[variable] = terms.get(variable, 0) + sign * pattern[i][j]
        terms = {variable: factor for variable, factor in terms.items() if factor}
        return replay(lemma, Instance(form_of, facts_of), self._derivation, "facet", terms, limit)

    def _seen(self, r: int, s: int) -> tuple[Terms, int]:
        return ({self._model.x(r, s): 1}, 0) if self._view.keeps(r, s) else ({self._model.x(s, r): -1}, 1)

    def _find_facts(self, kind: str, *items: int) -> list[Fact]:
        """Return the model's rows that add up to a row of the order that is seen."""
        if kind != "tri":  # where ties are broken, a pair's two variables add up to 1 of themselves
            return [] if self._view.direction else [self._model.fact((kind, *sorted(items)))]
        r, s, t = self._view.triangles(np.array([items]))[0].tolist() if self._view.direction else items
        facts = [self._model.fact(("tri", r, s, t))]
        return facts if self._view.keeps(s, t) else [*facts, self._model.fact(("any", *sorted((s, t))))]


@cache
def _system(roles: int, is_strict: bool) -> tuple[list[tuple[int, int]], list[Name], System]:
    """Return the pairs and the rows that hold for any order of so many items, by name and as a system."""
    pairs = [(i, j) for i, j in permutations(range(roles), 2)]
    rows: dict[Name, tuple[dict[tuple[int, int], int], int]] = {}
    for i, j in combinations(range(roles), 2):
        rows["any", i, j] = {(i, j): -1, (j, i): -1}, -1
        if is_strict:
            rows["strict", i, j] = {(i, j): 1, (j, i): 1}, 1
    for i, j, k in permutations(range(roles), 3):
        rows["tri", i, j, k] = {(i, j): 1, (j, k): 1, (i, k): -1}, 1
    matrix = np.array([[terms.get(pair, 0) for pair in pairs] for terms, _ in rows.values()])
    limits = np.array([limit for _, limit in rows.values()])
    ties = [[{*pair} == {i, j} for pair in pairs] for i, j in combinations(range(roles), 2) if not is_strict]
    sums = np.array(ties, np.int64).reshape(-1, len(pairs))
    return pairs, list(rows), System(matrix, limits, np.ones(len(pairs), np.int64), sums)


@lru_cache(maxsize=1000)
def _lemma(pattern: Pattern, limit: int, is_strict: bool) -> Lemma:
    pairs, _, system = _system(len(pattern), is_strict)
    return find_lemma(system, np.array([pattern[i][j] for i, j in pairs]), limit)
