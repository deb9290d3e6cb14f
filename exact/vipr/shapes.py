"""Derive the rows that a certificate takes from the constraints."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..checker.rows import ONE, TAIL, ConstraintRows
from .derivation import Derivation
from .few_ties import FewTies
from .lemmas import Instance, Lemma, System, find_lemma, replay
from .model import Fact, Name, Terms

_OWN, _OTHER = "own", "other"  # in a row's name, they stand for one item and for each of the others


class Statements:
    """The rows that a certificate names by their index. Each is derived once, when it is first needed."""

    def __init__(self, derivation: Derivation, rows: ConstraintRows, statements: list[dict[str, Any]]) -> None:
        self._derivation = derivation
        self._model = derivation.model
        self._rows = rows
        self._statements = statements
        self._few_ties = FewTies(derivation)
        self.row = cache(self._make_row)
        self.fact = cache(self._derive)
        self._lemma = cache(self._find_lemma)

    def variable(self, item: int, level: Any) -> int | None:
        """Return an indicator's variable, or None if it is the same in all orders."""
        variable = self._model.z(item, level)
        return None if variable == self._model.one else variable

    def link(self, r: int, s: int, first: Any, second: Any) -> Name | None:
        """Return the model's row for a link, or None if it says no more than the variables' bounds."""
        if first == second:
            if self.variable(r, first) is None:
                return None
            return ("head", r, s) if first == TAIL else ("cut", r, s, first)
        if self._model.z(s, first) is None:
            return None
        return ("last", r, s) if first == TAIL else ("same", r, s, first + 1)

    def _make_row(self, index: int) -> tuple[Terms, int]:
        """Return the checker's row in the model's variables."""
        terms: Terms = {}
        limit = 0
        for key, factor in self._rows.row(index):
            if key == ONE:
                limit -= factor
            else:
                variable: Any = self._model.x(*key[1:]) if key[0] == "x" else self._model.z(*key[1:])
                terms[variable] = terms.get(variable, 0) + factor
        return {variable: factor for variable, factor in terms.items() if factor}, limit

    def _derive(self, index: int) -> Fact:
        statement = self._statements[index]
        terms, limit = self.row(index)
        if statement["kind"] == "linear":
            return self._derivation.conclude("rule", terms, limit, self._linear(statement), statement["divisor"])
        if statement["kind"] == "ties":
            return self._few_ties.in_all(terms, limit)
        if statement["kind"] == "forest":
            return self._few_ties.in_a_forest(statement["edges"], terms, limit)
        item = statement.get("item", 0)
        is_on_own_size = statement.get("place") == "own" and sum(statement["factors"]) == 1
        if is_on_own_size and limit >= self._few_ties.most_of_one_item:
            return self._few_ties.of_one_item(item)
        return self._by_symmetry(item, terms, limit)

    def _linear(self, statement: dict[str, Any]) -> list[tuple[Fact, int]]:
        model = self._model
        if statement["constraint"] in model.requirements.rules:
            return [(model.fact((statement["side"], statement["constraint"])), 1)]
        item = statement["item"]
        size = model.fact(("size", item))
        if model.requirements.top is None:
            return [(size, 1)]
        excess = -size.terms.get(model.z(item, TAIL) or 0, 0)
        return [(size, 1), (model.fact(("last", statement["other"], item)), excess)]

    def _by_symmetry(self, item: int, terms: Terms, limit: int) -> Fact:
        """Derive a row that treats all items but one alike. It follows from sums of the model's rows over those."""
        orbits = self._orbits(item)

        def facts_of(row: int) -> Iterator[Fact]:
            template, other_way = self._templates[row]
            return (self._model.fact(name, other_way) for name in self._names(template, item))

        instance = Instance(lambda variable: (dict.fromkeys(orbits[variable], 1), 0), facts_of)
        lemma = self._lemma(tuple(terms.get(orbit[0], 0) for orbit in orbits), limit)
        return replay(lemma, instance, self._derivation, "count", terms, limit)

    def _find_lemma(self, factors: tuple[int, ...], limit: int) -> Lemma:
        return find_lemma(self._system, np.array(factors), limit)

    def _orbits(self, item: int) -> list[list[Any]]:
        """Return the sets of variables whose sums are the lemma's variables."""
        model = self._model
        others = [s for s in range(model.size) if s != item]
        orbits = [[model.x(item, s) for s in others], [model.x(s, item) for s in others]]
        for level in model.levels:
            orbits += [[model.z(item, level)], [model.z(s, level) for s in others]]
        return orbits

    @cached_property
    def _system(self) -> System:
        orbits = self._orbits(0)
        column_of = {orbit[0]: column for column, orbit in enumerate(orbits)}  # all in an orbit have the same factor
        matrix = np.zeros((len(self._templates), len(orbits)), np.int64)
        limits = np.zeros(len(self._templates), np.int64)
        for at, (template, other_way) in enumerate(self._templates):
            for terms, sense, limit in map(self._model.row, self._names(template, 0)):
                sign = -1 if sense == "G" or other_way else 1
                limits[at] += sign * limit
                for variable in terms.keys() & column_of.keys():
                    matrix[at, column_of[variable]] += sign * terms[variable]
        return System(matrix, limits, np.array([len(orbit) for orbit in orbits]))

    @cached_property
    def _templates(self) -> list[tuple[Name, bool]]:
        """The lemma's rows, each with whether an equation is taken the other way."""
        requirements = self._model.requirements
        both_ways = [(_OWN, _OTHER), (_OTHER, _OWN)]
        rows: list[Name] = [("any", _OWN, _OTHER)] + [("strict", _OWN, _OTHER)] * requirements.is_strict
        equations: list[Name] = []
        if requirements.numbers_buckets:
            buckets = range(requirements.most)
            rows += [("cut", *pair, level) for pair in both_ways for level in buckets[:-1]]
            rows += [("same", *pair, level) for pair in both_ways for level in buckets]
            rows += [("steps", item, level) for item in (_OWN, _OTHER) for level in buckets[:-2]]
            rows += [("filled", level) for level in buckets[: requirements.fewest] if requirements.most > 1]
            rows += [("gapless", level) for level in buckets[requirements.fewest : -1]]
            equations += [("prefix", level) for level in buckets[:-1] if requirements.sizes]
        if requirements.top is not None:
            rows += [(kind, *pair) for kind in ("last", "head") for pair in both_ways]
            equations.append(("top",))
        if requirements.numbers_buckets and requirements.marks_the_tail:
            rows += [(kind, item) for kind in ("late", "latest") for item in (_OWN, _OTHER)]
        return [(row, False) for row in (*rows, *equations)] + [(row, True) for row in equations]

    def _names(self, template: Name, item: int) -> Iterator[Name]:
        """Yield the model's rows whose sum a template stands for."""
        kind, *arguments = template
        for other in [s for s in range(self._model.size) if s != item] if _OTHER in arguments else [item]:
            filled = [item if one == _OWN else other if one == _OTHER else one for one in arguments]
            yield (kind, *(sorted(filled) if kind in ("any", "strict") else filled))
