"""Derive a contradiction from one leaf of a certificate, under the assumption that its part is below the goal.

The leaf's multipliers have about 14 digits. They are rounded to as few as still suffice, which also drops many rows.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain, permutations
from typing import Any, NamedTuple

import numpy as np

from ...runtime.wording import Worded
from ..certificate_trees import TRANSITIVITY
from ..checker.document import INEQUALITY, opened
from .derivation import Derivation
from .model import Fact, Terms
from .pairs import Pairs
from .patterns import Patterns, View
from .requirements import Unexportable
from .shapes import Statements

_LINEAR = Worded("--vipr", 'certificate="linear"')
_LARGEST_SUM = 2.0**62  # that NumPy's integers may reach


class Case(NamedTuple):
    """What the branches above a leaf have assumed: the part's pairs with their states, and the fixed indicators."""

    pairs: Pairs
    fixed: dict[int, Fact]


class _Rows(NamedTuple):
    """Some of a leaf's rows. Term i belongs to the row `row[i]`. `refs` derives those of given indices."""

    row: np.ndarray
    variable: np.ndarray
    factor: np.ndarray
    limit: np.ndarray
    multiplier: np.ndarray
    refs: Callable[[np.ndarray], list[int]]


class Leaves:
    """Refutes the leaves of one part.

    Parameters
    ----------
    below_goal
        The assumption, whose terms are in whole units.
    unit
        What one such unit is in the certificate's multipliers.
    """

    def __init__(
        self,
        derivation: Derivation,
        view: View,
        statements: Statements | None,
        pairs: Pairs,
        below_goal: Fact,
        unit: Fraction,
    ) -> None:
        self._derivation = derivation
        self._model = model = derivation.model
        self._view = view
        self._patterns = Patterns(derivation, view)
        self._statements = statements
        self._below_goal = below_goal
        self._unit = unit
        # A leaf's sum is kept as a vector over these variables.
        self._indicators = model.indicators if statements else range(0)
        variables = [model.x(pairs.first, pairs.second), model.x(pairs.second, pairs.first), self._indicators]
        self._variables = np.concatenate(variables).astype(np.int64)
        self._place_of = np.empty(self._variables.max() + 1, np.int64)
        self._place_of[self._variables] = np.arange(self._variables.size)
        self._objective = np.array([below_goal.terms.get(variable, 0) for variable in self._variables.tolist()], object)

    def refute(self, leaf: dict[str, Any], case: Case) -> Fact:
        """Derive the contradiction."""
        batches = list(self._rows_of(leaf))
        for weight, multipliers in self._roundings(batches):
            total = weight * self._objective.astype(type(weight) if isinstance(weight, np.integer) else object)
            limit = weight * self._below_goal.limit
            for rows, amounts in zip(batches, multipliers, strict=True):
                np.add.at(total, self._place_of[rows.variable], amounts[rows.row] * rows.factor.astype(total.dtype))
                limit += (amounts * rows.limit.astype(total.dtype)).sum()
            count = case.pairs.first.size
            on_rs = total[:count]
            on_sr = total[count : 2 * count]
            values = np.column_stack([on_rs, on_rs + on_sr, on_sr])
            bounds = list(self._bounds_on_indicators(total[2 * count :], case))
            if limit - case.pairs.least(values).sum() + sum(fact.limit * amount for fact, amount in bounds) < 0:
                uses = [(self._below_goal, int(weight)), *bounds]
                refs, amounts_used = case.pairs.closing(values)
                refs += [fact.ref for fact, _ in uses]
                amounts_used += [amount for _, amount in uses]
                for rows, amounts in zip(batches, multipliers, strict=True):
                    chosen = np.flatnonzero(amounts)
                    refs += rows.refs(chosen)
                    amounts_used += amounts[chosen].tolist()
                return self._derivation.contradict("leaf", refs, amounts_used)
        raise Unexportable("a leaf does not reach the bound that the checker has found")

    def _roundings(self, batches: list[_Rows]) -> Iterator[tuple[Any, list[np.ndarray]]]:
        """Yield ever finer multipliers for the assumption and the rows. The last are exact, as Python's integers."""
        exact_weight = self._unit.numerator
        estimates = [rows.multiplier.astype(float) / float(self._unit) for rows in batches]
        magnitude = float(np.abs(self._objective).sum() + abs(self._below_goal.limit))
        for rows, estimate in zip(batches, estimates, strict=True):
            sizes = np.abs(rows.limit).astype(float) + np.bincount(
                rows.row, np.abs(rows.factor).astype(float), estimate.size
            )
            magnitude += float((estimate + 1) @ sizes)
        weight = 1
        while weight < exact_weight and 4 * weight * magnitude < _LARGEST_SUM:
            yield np.int64(weight), [np.rint(weight * estimate).astype(np.int64) for estimate in estimates]
            weight *= 10
        yield exact_weight, [rows.multiplier.astype(object) * self._unit.denominator for rows in batches]

    def _bounds_on_indicators(self, factors: np.ndarray, case: Case) -> Iterator[tuple[Fact, int]]:
        """Yield the bound that cancels each indicator's term."""
        for variable, factor in zip(self._indicators, factors.tolist(), strict=True):
            if factor:
                assumed = case.fixed.get(variable)
                if assumed is not None and assumed.terms[variable] * factor < 0:
                    yield assumed, abs(factor)
                else:
                    yield self._model.fact(("lo" if factor > 0 else "hi", variable)), abs(factor)

    def _rows_of(self, leaf: dict[str, Any]) -> Iterator[_Rows]:
        if any(square["multiplier"] for square in map(_whole, leaf.get("squares", ()))):
            raise Unexportable(f"it has sums of squares; solve again with {_LINEAR}")
        if any(row["multiplier"] for row in map(_whole, leaf.get("crowding", ()))):
            raise Unexportable(f"it has rows on crowding; solve again with {_LINEAR}")
        for piece in leaf["inequalities"]:
            inequality = opened(piece, INEQUALITY)
            if any(row[-1] for row in inequality["rows"]):
                yield self._inequality_rows(inequality)
        if self._statements is not None:
            yield from self._constraint_rows(leaf, self._statements)

    def _inequality_rows(self, inequality: dict[str, Any]) -> _Rows:
        model = self._model
        pattern = tuple(map(tuple, inequality["coefficients"]))
        limit = inequality["limit"]
        table = np.fromiter(chain.from_iterable(inequality["rows"]), object).reshape(-1, len(pattern) + 1)
        items = table[:, :-1].astype(np.int64)
        is_transitivity = (inequality["coefficients"], limit) == (TRANSITIVITY, 1)
        if is_transitivity:
            items = self._view.triangles(items)
        roles = np.array([pair for pair in permutations(range(len(pattern)), 2) if pattern[pair[0]][pair[1]]], int)
        first, second = roles.reshape(-1, 2).T
        factors = np.array(pattern)[first, second]
        r = items[:, first]
        s = items[:, second]
        is_kept = self._view.keeps(r, s) | is_transitivity

        def refs(chosen: np.ndarray) -> list[int]:
            if is_transitivity:
                return [model.number(("tri", *triple)) for triple in items[chosen].tolist()]
            return self._patterns.refs(pattern, limit, items[chosen].tolist())

        return _Rows(
            row=np.arange(len(items)).repeat(factors.size),
            variable=np.where(is_kept, model.x(r, s), model.x(s, r)).ravel(),
            factor=np.where(is_kept, factors, -factors).ravel(),
            limit=limit - (~is_kept * factors).sum(axis=1),
            multiplier=table[:, -1],
            refs=refs,
        )

    def _constraint_rows(self, leaf: dict[str, Any], statements: Statements) -> Iterator[_Rows]:
        model = self._model
        links = [(name, amount) for *link, amount in leaf["links"] if (name := statements.link(*link))]
        yield _listed(
            [(row.terms, row.limit) for row in (model.row(name) for name, _ in links)],
            [amount for _, amount in links],
            lambda at: model.number(links[at][0]),
        )
        yield _listed(
            [statements.row(index) for index, _ in leaf["rows"]],
            [amount for _, amount in leaf["rows"]],
            lambda at: statements.fact(leaf["rows"][at][0]).ref,
        )


def _listed(rows: list[tuple[Terms, int]], multipliers: list[int], ref_of: Callable[[int], int]) -> _Rows:
    return _Rows(
        row=np.arange(len(rows)).repeat([len(terms) for terms, _ in rows]),
        variable=np.fromiter(chain.from_iterable(terms for terms, _ in rows), np.int64),
        factor=np.fromiter(chain.from_iterable(terms.values() for terms, _ in rows), object),
        limit=np.array([limit for _, limit in rows], object),
        multiplier=np.array(multipliers, object),
        refs=lambda chosen: [ref_of(at) for at in chosen.tolist()],
    )


def _whole(piece: Any) -> dict[str, Any]:
    return opened(piece, {})
