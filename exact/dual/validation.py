"""Check a stored state before any kernel reads it.

Any multipliers of 0 or more give a valid bound, provided that their rows are valid inequalities. So these checks, and
computing each bound again, are all that it takes for a checkpoint to prove nothing false. They also keep the kernels,
which never test an index, within their arrays.
"""

from typing import Any

import numpy as np

from ...problem.rules import AFTER, BEFORE, TIE
from .leaves import Leaf, Limits, Outline, StrictMultipliers, with_limits
from .relaxation import Multipliers, Relaxation
from .rows.crowding import CASES, UNDERESTIMATES, CrowdingRows
from .rows.rule_rows import RuleMultipliers, RuleRows
from .rows.squares import Square
from .rows.templates import catalogue
from .splits import Split
from .state import Lessons

_LARGEST = 1e60  # of a stored number, so that no sum or square of them overflows
_MOST_ROUNDS_OWED = 10**6


class InvalidStateError(ValueError):
    """A stored state that no solve of this problem can have written."""


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise InvalidStateError(fault)


def check_outline(outline: Outline, allowed: np.ndarray) -> None:
    """Check that an outline is one tree, in which each split leaves both of its cases some state."""
    require(all(isinstance(entry, Split | Leaf) for entry in outline), "a tree holds something else than nodes")
    for entry, limits in with_limits(outline):
        if isinstance(entry, Split):
            _check_split(entry, limits, allowed)


def _check_split(split: Split, limits: Limits, allowed: np.ndarray) -> None:
    require(type(split.pair) is int and 0 <= split.pair < allowed.size, "a split is on no pair")
    require(type(split.state) is int and split.state in (BEFORE, TIE, AFTER), "a split is on no state")
    require(abs(split.score) < _LARGEST, "a split has no score")
    states = int(allowed[split.pair])
    for pair, left in limits:
        if pair == split.pair:
            states &= left
    require(all(states & left for _, left in split.cases), "a split has an empty case")


def check_lessons(lessons: Lessons) -> None:
    _check_amounts(lessons.gains, (2, 2, 2), least=-_LARGEST)
    _check_amounts(lessons.success, (None,), least=np.finfo(float).tiny)


def check_ascents(ascents: dict[str, list[float] | None]) -> None:
    for bounds in ascents.values():
        require(bounds is None or all(type(bound) is float for bound in bounds), "a stage's bounds are not numbers")


def check_leaf(leaf: Leaf, relaxation: Relaxation) -> None:
    """Check a root, or a leaf of a tree with ties."""
    multipliers = leaf.multipliers
    if not isinstance(multipliers, Multipliers):
        raise InvalidStateError("a leaf is of another kind of tree")
    size = relaxation.size
    _check_centre(leaf.centre, relaxation.centre.size)
    _check_indices(multipliers.triangles, np.uint16, (None, 3), size)
    _check_distinct(multipliers.triangles)
    _check_amounts(multipliers.triangle_weight, (len(multipliers.triangles),))
    _check_cuts(multipliers.cuts, size)
    _check_amounts(multipliers.cut_weight, (len(multipliers.cuts),))
    require(relaxation.cuts is not None or not len(multipliers.cuts), "it has cutting planes that are not in use")
    blocks = 0 if relaxation.squares is None else len(relaxation.squares.squares)
    require(len(multipliers.squares) in (0, blocks), "its sums of squares are on other blocks")
    for square in multipliers.squares:
        _check_square(square, size)
    require((multipliers.of_rules is None) == (relaxation.rule_rows is None), "its rows are for other constraints")
    if multipliers.of_rules is not None and relaxation.rule_rows is not None:
        _check_rule_rows(multipliers.of_rules, relaxation.rule_rows)


def check_strict_leaf(leaf: Leaf, pairs: int, triples: int, cuts: int) -> None:
    """Check a leaf of a tree on strict orders that has so many pairs, and so many rows of each kind."""
    multipliers = leaf.multipliers
    if not isinstance(multipliers, StrictMultipliers):
        raise InvalidStateError("a leaf is of another kind of tree")
    held, weight, step_size, split, rounds_owed = multipliers
    _check_centre(leaf.centre, pairs)
    _check_indices(held, np.uint32, (None,), triples + cuts)
    _check_amounts(weight, held.shape, least=-_LARGEST)  # the sign of a triple's multiplier tells its side
    require((weight[held >= triples] >= 0).all(), "a multiplier is negative")
    require(type(step_size) is float and 0 < step_size < _LARGEST, "a step size is out of range")
    require(type(split) is int, "a split is on no pair")
    require(type(rounds_owed) is int and 0 <= rounds_owed < _MOST_ROUNDS_OWED, "a number of rounds is out of range")


def check_triples(triples: np.ndarray, size: int) -> None:
    """Check that each row holds three items i > j > k."""
    _check_indices(triples, np.uint16, (None, 3), size)
    require(len(triples) and (triples[:, :-1] > triples[:, 1:]).all(), "the items of a triple are out of sequence")


def check_forest(edges: np.ndarray, size: int) -> None:
    """Check that edges close no cycle, as their row would otherwise cut off orders."""
    _check_indices(edges, np.int64, (None, 2), size)
    require(len(edges), "a forest has no edges")
    tree_of = np.arange(size)
    for first, second in edges.tolist():
        require(tree_of[first] != tree_of[second], "a forest has a cycle")
        tree_of[tree_of == tree_of[first]] = tree_of[second]


def check_permutation(items: np.ndarray, size: int) -> None:
    """Check that a part lists some of the items, each once."""
    _check_indices(items, np.int64, (None,), size)
    _check_distinct(items[None])


def _check_cuts(cuts: np.ndarray, size: int) -> None:
    """Each row is a template, and an item of its own for each of the template's roles."""
    _check_array(cuts, np.uint16, (None, None))
    if not len(cuts):
        return
    templates = catalogue()
    width = templates.coefficient.shape[1]
    _check_indices(cuts[:, 0], np.uint16, (None,), templates.roles.size)
    _check_indices(cuts[:, 1:], np.uint16, (None, width), size)
    is_role = np.arange(width) < templates.roles[cuts[:, 0], None]
    _check_distinct(np.where(is_role, cuts[:, 1:], size + np.arange(width, dtype=np.int32)))


def _check_square(square: Square, size: int) -> None:
    check_permutation(square.items, size)
    _check_array(square.vectors, np.int32, (square.items.size, None))
    require(type(square.unit) is float and 0 < square.unit < _LARGEST, "the unit of a square is out of range")


def _check_rule_rows(multipliers: RuleMultipliers, rule_rows: RuleRows) -> None:
    size = rule_rows.rules.size
    links = multipliers.links
    _check_array(links, np.uint16, (None, 4))
    _check_indices(links[:, :2], np.uint16, (None, 2), size)
    _check_distinct(links[:, :2])
    require(rule_rows.links.has_kinds(links[:, 2:]), "a link is on columns that have none")
    _check_amounts(multipliers.link_weight, (len(links),))
    _check_indices(multipliers.rows, np.int64, (None,), len(rule_rows.long.statements))
    _check_amounts(multipliers.row_weight, multipliers.rows.shape)
    require(rule_rows.crowding is not None or not len(multipliers.crowding.heads), "no limit holds for every bucket")
    _check_crowding(multipliers.crowding, size)


def _check_crowding(rows: CrowdingRows, size: int) -> None:
    heads, choices, weight = rows
    _check_array(heads, np.int64, (None, 3))
    _check_indices(heads[:, :2], np.int64, (None, 2), size)
    _check_distinct(heads[:, :2])
    _check_indices(heads[:, 2], np.int64, (None,), len(CASES))
    _check_indices(choices, np.uint8, (len(heads), size if len(heads) else None), UNDERESTIMATES.shape[1])
    _check_amounts(weight, (len(heads),))
    require(not np.take_along_axis(choices, heads[:, :2], axis=1).any(), "a row on crowding counts its pair twice")


def _check_centre(centre: np.ndarray | None, length: int) -> None:
    if centre is not None:
        _check_array(centre, np.float32, (length,))
        require(((centre >= 0) & (centre <= 1)).all(), "a point is outside the unit cube")


def _check_amounts(amounts: np.ndarray, shape: tuple[int | None, ...], least: float = 0.0) -> None:
    _check_array(amounts, np.float64, shape)
    require(((amounts >= least) & (amounts < _LARGEST)).all(), "a multiplier or a score is out of range")


def _check_indices(indices: np.ndarray, kind: type, shape: tuple[int | None, ...], end: int) -> None:
    _check_array(indices, kind, shape)
    require(not indices.size or 0 <= indices.min() <= indices.max() < end, "an index is out of range")


def _check_distinct(rows: np.ndarray) -> None:
    ordered = np.sort(rows, axis=1)
    require((ordered[:, 1:] != ordered[:, :-1]).all(), "a row names an item twice")


def _check_array(array: Any, kind: type, shape: tuple[int | None, ...]) -> None:
    """A length of None in the shape stands for any."""
    is_array = isinstance(array, np.ndarray) and array.dtype == kind and array.ndim == len(shape)
    fits = is_array and all(wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True))
    require(fits, "an array has the wrong type or shape")
