"""What a dual proof has reached, as plain data. A checkpoint stores it, and a worker sets up its trees from it.

These names and fields are part of the checkpoint's format.
"""

from typing import NamedTuple

import numpy as np

from .leaves import Leaf, Outline


class Lessons(NamedTuple):
    """What a tree has learnt about its problem. No bound rests on it.

    Attributes
    ----------
    gains
        What each kind of split has gained, as `SplitGains` holds it.
    success
        How well each template of cutting planes has paid. It is empty if the tree uses none.
    """

    gains: np.ndarray
    success: np.ndarray


class TreeState(NamedTuple):
    """The state of the tree on one part.

    Attributes
    ----------
    items
        The part's items, in the sequence by which its rows number them.
    root
        The root's best multipliers, and its centre.
    has_squares
        Whether the sums of squares are in use.
    ascents
        For each stage that the root has begun, its bounds after each round, or None once the stage has ended.
    branches, top
        The tree, which is empty before branching, and as much of it as a certificate with a gap takes.
    triples
        In a tree on strict orders, the items of each transitivity row. None in any other.
    """

    items: np.ndarray
    root: Leaf
    has_squares: bool
    ascents: dict[str, list[float] | None]
    lessons: Lessons
    branches: Outline = ()
    top: Outline = ()
    triples: np.ndarray | None = None


class ProofState(NamedTuple):
    """The state of each part's tree, and the edges of each forest that has joined the constraints' rows."""

    trees: list[TreeState]
    forests: list[np.ndarray]

    def without_branches(self) -> ProofState:
        return self._replace(trees=[tree._replace(branches=(), top=()) for tree in self.trees])

    @property
    def is_linear(self) -> bool:
        """Whether no root has sums of squares or rows on crowding."""
        of_rules = [getattr(tree.root.multipliers, "of_rules", None) for tree in self.trees]
        has_crowding = any(rows is not None and rows.crowding.weight.size for rows in of_rules)
        return not (has_crowding or any(tree.has_squares for tree in self.trees))
