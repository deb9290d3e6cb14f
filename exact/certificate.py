"""Certificates: the dual method's multipliers and branching tree, as a JSON document for the checker."""

import hashlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..problem.linear import LinearConstraint
from ..problem.order import BucketOrder
from ..problem.problem import Problem
from ..problem.records import constraint_to_record
from ..runtime.files import AnyPath, write_text
from ..runtime.memory import collector_paused, require_memory
from .checker import argument
from .checker.rows import buckets_for_counts, shape_of
from .dual.leaves import Leaf, Outline
from .dual.pairs import items_of
from .dual.proof import DualProof
from .dual.relaxation import Multipliers
from .dual.rows.crowding import CASES, UNDERESTIMATES
from .dual.rows.indicators import Indicators
from .dual.rows.inequalities import inequalities
from .dual.rows.rule_rows import RuleMultipliers, RuleRows
from .dual.rows.squares import Square
from .dual.splits import Split

_BYTES_PER_ENTRY = 300  # of the matrix, as the checker's Python objects
_WITHOUT_ROWS: Outline = (Leaf(-math.inf, Multipliers()),)
_TRANSITIVITY = [[0, 1, -1], [0, 0, 1], [0, 0, 0]]


class Certificate:
    """The proof behind a result. It claims what the checker derives from it, and no more.

    Get one from `solve(..., certificate=True)`, and check it with `verify`.

    Parameters
    ----------
    problem, order
        What the proof is about.
    parts
        Each part's items, with the outline of its tree.
    rule_rows
        The rows of the constraints, if the trees use any.
    without_ties
        Whether the trees are about strict orders alone.
    """

    def __init__(
        self,
        problem: Problem,
        order: BucketOrder,
        parts: list[tuple[np.ndarray, Outline]],
        rule_rows: RuleRows | None = None,
        without_ties: bool = False,
    ) -> None:
        self._problem, self._order, self._drops_ties = problem, order, without_ties
        self._has_squares = False
        self._needs_version_5 = False
        self._item_numbers = np.arange(problem.size).astype(object)  # millions of rows share these objects
        self._indicators = rule_rows.indicators if rule_rows else None
        self._statements = rule_rows.long.statements if rule_rows else []
        self._used: dict[int, int] = {}  # each statement's place in the document
        self._parts = parts or [(np.arange(problem.size), _WITHOUT_ROWS)]
        alone = np.setdiff1d(np.arange(problem.size), np.concatenate([items for items, _ in self._parts]))
        self._parts = [*self._parts, *((item, _WITHOUT_ROWS) for item in alone[:, None])]
        self._scale = 2 ** (44 - round(math.log2(min(problem.costs.scale, 1))))

    @classmethod
    def of(cls, problem: Problem, order: BucketOrder, proof: DualProof | None) -> "Certificate":
        """Build from the state of the dual method.

        Parameters
        ----------
        problem, order
            What the proof is about.
        proof
            The trees and multipliers; None for the utopian bound alone.

        Returns
        -------
        Certificate
            It is checked when it is first used.
        """
        if proof is None:
            return cls(problem, order, [])
        may_drop_ties = problem.needs_no_ties and not problem.rules.strict  # the proof may have worked on capped costs
        without_ties = may_drop_ties and any(tree.drops_ties for tree in proof.trees)
        return cls(problem, order, [(tree.items, tree.proof()) for tree in proof.trees], proof.rule_rows, without_ties)

    @cached_property
    @collector_paused()
    def _checked(self) -> tuple[dict[str, Any], argument.Verdict, str]:
        """The document, what it proves, and its text without the digest."""
        problem = self._problem
        require_memory(_BYTES_PER_ENTRY * problem.size**2, "the certificate")
        body = {
            "version": 1,
            "order": self._order.named_buckets,
            "scale": self._scale,
            "parts": [{"items": items.tolist(), "tree": self._tree(iter(tree), items)} for items, tree in self._parts],
        }
        if self._indicators is not None:
            groups = [sorted(group) for group in problem.rules.groups]
            body |= {"version": 2, "groups": groups, "rows": [self._statements[index] for index in self._used]}
        if self._drops_ties or self._has_squares:
            body |= {"version": 3, "without_ties": self._drops_ties}
        is_linear = any(isinstance(constraint, LinearConstraint) for constraint in problem.constraints)
        if is_linear or buckets_for_counts(problem) > shape_of(problem)[0]:
            body |= {"version": 4, "without_ties": self._drops_ties}
        if self._needs_version_5:
            body |= {"version": 5, "without_ties": self._drops_ties}
        verdict = argument.evaluate(problem, body)
        document = {
            "format": argument.FORMAT,
            "version": body["version"],
            "claim": argument.claim_of(verdict),
            "fingerprint": argument.fingerprint(problem),
            "objective": problem.costs.name,
            "constraints": [constraint_to_record(constraint) for constraint in problem.constraints],
        } | body
        if problem.objective is not None and problem.objective.smooth:
            document["strengths"] = list(problem.objective.strengths or ())
        if problem.objective is not None and problem.objective.fit is not None:
            document["chances"] = problem.objective.fit.rounded()
        text = argument.canonical_text(document)
        return document | {"digest": hashlib.sha256(text.encode()).hexdigest()}, verdict, text

    @property
    def document(self) -> dict[str, Any]:
        """The certificate as JSON values."""
        return self._checked[0]

    @property
    def verdict(self) -> argument.Verdict:
        """What the certificate proves."""
        return self._checked[1]

    def save(self, path: AnyPath) -> None:
        """Write the certificate as JSON.

        Parameters
        ----------
        path
            The file, which is replaced atomically, or `-` for standard output.

        Raises
        ------
        InputError
            If it cannot be written.
        MemoryError
            If the free memory does not suffice to check it.
        """
        write_text(path, self._as_text())

    def _as_text(self) -> str:
        document, _, text = self._checked  # making the text a second time would take seconds
        return f'{text[:-1]},"digest":"{document["digest"]}"}}\n'

    def _tree(self, outline: Iterator[Split | Leaf], items: np.ndarray) -> dict[str, Any]:
        """Write the subtree that comes next in an outline."""
        entry = next(outline)
        if isinstance(entry, Split):
            return self._branch(entry, items, self._tree(outline, items), self._tree(outline, items))
        assert isinstance(entry.multipliers, Multipliers)
        rows = entry.multipliers.active()
        families = [self._inequality(_TRANSITIVITY, 1, items[rows.triangles], rows.triangle_weight)]
        for template in np.unique(rows.cuts[:, 0]):
            (matrix, limit), chosen = inequalities()[template], rows.cuts[:, 0] == template
            roles = items[rows.cuts[chosen, 1 : 1 + len(matrix)]]
            families.append(self._inequality(matrix.tolist(), limit, roles, rows.cut_weight[chosen]))
        if rows.squares:
            self._has_squares = True
            return {"inequalities": families, "squares": [self._square(square, items) for square in rows.squares]}
        if self._indicators is None or rows.of_rules is None:
            return {"inequalities": families}
        return {"inequalities": families} | self._rule_rows(rows.of_rules, self._indicators)

    def _branch(self, split: Split, items: np.ndarray, first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
        if self._indicators is not None and split.variable >= self._indicators.first:
            item, column = self._indicators.entry(split.variable)
            return {"indicator": [item, self._indicators.level_of(column)], "zero": first, "one": second}
        s, r = (int(item[0]) for item in items_of(np.array([split.variable])))  # x_sr = 0 puts r before s
        self._needs_version_5 |= split.is_on_tie
        return {"split": items[[r, s]].tolist(), "tied" if split.is_on_tie else "before": first, "otherwise": second}

    def _rule_rows(self, multipliers: RuleMultipliers, indicators: Indicators) -> dict[str, Any]:
        level = [indicators.level_of(column) for column in range(indicators.width)]
        links = zip(multipliers.links.tolist(), (multipliers.link_weight * self._scale).tolist(), strict=True)
        rows = list(zip(multipliers.rows.tolist(), (multipliers.row_weight * self._scale).tolist(), strict=True))
        leaf: dict[str, Any] = {
            "links": [[r, s, level[a], level[b], round(weight)] for (r, s, a, b), weight in links],
            "rows": [[self._used.setdefault(row, len(self._used)), round(weight)] for row, weight in rows],
        }
        # A row of a quota is split at a numbered level, and older rows at a named place.
        self._needs_version_5 |= any(type(self._statements[row].get("split")) is int for row, _ in rows)
        if multipliers.crowding.weight.size:
            self._needs_version_5 = True
            leaf["crowding"] = [self._crowding(*row) for row in zip(*multipliers.crowding, strict=True)]
        return leaf

    def _crowding(self, head: np.ndarray, choices: np.ndarray, weight: float) -> dict[str, Any]:
        r, s, case = head.tolist()
        terms = [
            {
                "factors": UNDERESTIMATES[case, choice].astype(int).tolist(),
                "items": self._item_numbers[choices == choice].tolist(),
            }
            for choice in np.unique(choices[choices > 0])
        ]
        multiplier = round(float(weight) * self._scale)
        return {"pair": [r, s], "case": CASES[case].astype(int).tolist(), "terms": terms, "multiplier": multiplier}

    def _inequality(self, matrix: list[list[int]], limit: int, items: np.ndarray, weight: np.ndarray) -> dict[str, Any]:
        rows = np.empty((len(items), items.shape[1] + 1), object)
        rows[:, :-1], rows[:, -1] = self._item_numbers[items], list(map(round, (weight * self._scale).tolist()))
        return {"coefficients": matrix, "limit": limit, "rows": rows.tolist()}

    def _square(self, square: Square, items: np.ndarray) -> dict[str, Any]:
        multiplier = round(square.unit**2 * self._scale)
        return {"items": items[square.items].tolist(), "vectors": square.vectors.T.tolist(), "multiplier": multiplier}
