"""Write the dual method's trees as a certificate's JSON values.

As Python's lists, the rows take 16 times the memory of their arrays. So each leaf, and each batch of its rows, is a
*piece* as `checker/document.py` describes it: a function that makes the values when they are needed.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..problem.problem import Problem
from .dual.leaves import Leaf, Outline
from .dual.pairs import items_of
from .dual.relaxation import Multipliers
from .dual.rows.crowding import CASES, UNDERESTIMATES
from .dual.rows.inequalities import inequalities
from .dual.rows.rule_rows import RuleMultipliers, RuleRows
from .dual.rows.squares import Square
from .dual.splits import Split

TRANSITIVITY = [[0, 1, -1], [0, 0, 1], [0, 0, 0]]
_ROWS_IN_A_PIECE = 200_000
_BITS_OF_SCALE = 44  # below the costs' own scale, to which multipliers are rounded


class TreeWriter:
    """Writes the trees of one certificate, and notes what they need of the format.

    Attributes
    ----------
    scale
        Multipliers are written as whole numbers, to be divided by this.
    has_rule_rows, has_squares, needs_version_5
        What the trees so far have used.
    """

    def __init__(self, problem: Problem, rule_rows: RuleRows | None) -> None:
        self.scale = 2 ** (_BITS_OF_SCALE - round(math.log2(min(problem.costs.scale, 1))))
        self.has_rule_rows = rule_rows is not None
        self.has_squares = False
        self.needs_version_5 = False
        self._indicators = rule_rows.indicators if rule_rows else None
        self._all_statements = rule_rows.long.statements if rule_rows else []
        self._place_of: dict[int, int] = {}  # of each statement that is used, in the document's list

    @property
    def statements(self) -> list[dict[str, Any]]:
        """The statements of the constraints' rows that the trees so far have used."""
        return [self._all_statements[index] for index in self._place_of]

    def write(self, outline: Outline, items: np.ndarray) -> Any:
        """Return the tree of a part with these items."""
        return self._subtree(iter(outline), items)

    def _subtree(self, outline: Iterator[Split | Leaf], items: np.ndarray) -> Any:
        """Write the subtree that comes next in an outline."""
        entry = next(outline)
        if isinstance(entry, Split):
            return self._branch(entry, items, self._subtree(outline, items), self._subtree(outline, items))
        assert isinstance(entry.multipliers, Multipliers)
        self._note_needs(entry.multipliers.active())
        return partial(self._leaf, entry.multipliers, items)

    def _branch(self, split: Split, items: np.ndarray, first: Any, second: Any) -> dict[str, Any]:
        if self._indicators is not None and split.variable >= self._indicators.first:
            item, column = self._indicators.entry(split.variable)
            return {"indicator": [item, self._indicators.level_of(column)], "zero": first, "one": second}
        s, r = (int(item[0]) for item in items_of(np.array([split.variable])))  # x_sr = 0 puts r before s
        self.needs_version_5 |= split.is_on_tie
        return {"split": items[[r, s]].tolist(), "tied" if split.is_on_tie else "before": first, "otherwise": second}

    def _note_needs(self, rows: Multipliers) -> None:
        """Note what a leaf needs, as the document's other keys are written before any leaf is made."""
        self.has_squares |= bool(rows.squares)
        if rows.of_rules is None:
            return
        self.needs_version_5 |= bool(rows.of_rules.crowding.weight.size)
        for index in rows.of_rules.rows.tolist():
            self._place_of.setdefault(index, len(self._place_of))
            # A row of a quota is split at a numbered level, and older rows at a named place.
            self.needs_version_5 |= type(self._all_statements[index].get("split")) is int

    def _leaf(self, multipliers: Multipliers, items: np.ndarray) -> dict[str, Any]:
        rows = multipliers.active()
        families = self._family(TRANSITIVITY, 1, items, rows.triangles, rows.triangle_weight)
        for template in np.unique(rows.cuts[:, 0]):
            matrix, limit = inequalities()[template]
            chosen = rows.cuts[:, 0] == template
            roles = rows.cuts[chosen, 1 : 1 + len(matrix)]
            families += self._family(matrix.tolist(), limit, items, roles, rows.cut_weight[chosen])
        leaf: dict[str, Any] = {"inequalities": families}
        if rows.squares:
            leaf["squares"] = [partial(self._square, square, items) for square in rows.squares]
        if rows.of_rules is not None:
            leaf |= self._rule_rows(rows.of_rules)
        return leaf

    def _family(
        self, matrix: list[list[int]], limit: int, items: np.ndarray, roles: np.ndarray, weight: np.ndarray
    ) -> list[Any]:
        """Return the rows of one inequality, as a piece for each batch. `roles` holds indices into `items`."""
        batches = (slice(first, first + _ROWS_IN_A_PIECE) for first in range(0, len(roles) or 1, _ROWS_IN_A_PIECE))
        return [partial(self._inequality, matrix, limit, items, roles[batch], weight[batch]) for batch in batches]

    def _inequality(
        self, matrix: list[list[int]], limit: int, items: np.ndarray, roles: np.ndarray, weight: np.ndarray
    ) -> dict[str, Any]:
        multipliers = np.rint(weight * self.scale)
        if multipliers.max(initial=0) < 2**63:
            rows = np.column_stack([items[roles], multipliers.astype(np.int64)])
        else:
            rows = np.column_stack([items[roles], np.array(list(map(int, multipliers)), object)])
        return {"coefficients": matrix, "limit": limit, "rows": rows.tolist()}

    def _square(self, square: Square, items: np.ndarray) -> dict[str, Any]:
        multiplier = round(square.unit**2 * self.scale)
        return {"items": items[square.items].tolist(), "vectors": square.vectors.T.tolist(), "multiplier": multiplier}

    def _rule_rows(self, multipliers: RuleMultipliers) -> dict[str, Any]:
        assert self._indicators is not None
        level = [self._indicators.level_of(column) for column in range(self._indicators.width)]
        links = zip(multipliers.links.tolist(), (multipliers.link_weight * self.scale).tolist(), strict=True)
        rows = zip(multipliers.rows.tolist(), (multipliers.row_weight * self.scale).tolist(), strict=True)
        fields: dict[str, Any] = {
            "links": [[r, s, level[a], level[b], round(weight)] for (r, s, a, b), weight in links],
            "rows": [[self._place_of[index], round(weight)] for index, weight in rows],
        }
        if multipliers.crowding.weight.size:
            fields["crowding"] = [self._crowding(*row) for row in zip(*multipliers.crowding, strict=True)]
        return fields

    def _crowding(self, head: np.ndarray, choices: np.ndarray, weight: float) -> dict[str, Any]:
        r, s, case = head.tolist()
        terms = [
            {
                "factors": UNDERESTIMATES[case, choice].astype(int).tolist(),
                "items": np.flatnonzero(choices == choice).tolist(),
            }
            for choice in np.unique(choices[choices > 0])
        ]
        multiplier = round(float(weight) * self.scale)
        return {"pair": [r, s], "case": CASES[case].astype(int).tolist(), "terms": terms, "multiplier": multiplier}
