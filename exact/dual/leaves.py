"""The leaves of a branching tree, and the whole tree as plain data.

An *outline* lists a tree from the top down: a split is followed by all of its first case, and then by all of its
second. Certificates are written from outlines, checkpoints store them, and workers send them back.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .relaxation import Multipliers
from .splits import Split

_OBJECT_BYTES = 1000  # that Python needs for a leaf and its node, besides their arrays


class StrictMultipliers(NamedTuple):
    """The multipliers at a node of the tree on strict orders, with how its rounds go on.

    Attributes
    ----------
    held, weight
        The indices of the active rows, and their multipliers.
    step_size
        The proximal step size.
    split
        The pair to branch on, or UNFINISHED or NO_SPLIT.
    rounds_owed
        The rounds that the node must still have before it can count as stalled.
    """

    held: np.ndarray
    weight: np.ndarray
    step_size: float
    split: int
    rounds_owed: int

    @property
    def bytes(self) -> int:
        return self.held.nbytes + self.weight.nbytes

    @property
    def rows(self) -> int:
        return self.held.size


@dataclass(frozen=True, eq=False, slots=True)
class Leaf:
    """What is known about a set of orders. It never changes, so trees, outlines and threads can share it.

    The two cases of a split share one leaf until either is solved. Its bound then holds for both together.

    Attributes
    ----------
    bound, multipliers
        A lower bound on these orders, and the multipliers that prove it.
    centre
        The proximal centre from which the dual method goes on, or None if nothing is left to do here.
    """

    bound: float
    multipliers: Multipliers | StrictMultipliers
    centre: np.ndarray | None = None

    @property
    def bytes(self) -> int:
        """The memory that it takes."""
        return _OBJECT_BYTES + self.multipliers.bytes + (0 if self.centre is None else self.centre.nbytes)


Outline = tuple[Split | Leaf, ...]
Limits = tuple[tuple[int, int], ...]  # the pair and its remaining states, for each split above a node


def leaves_of(outline: Outline) -> list[Leaf]:
    """List the leaves. One that two cases share is listed once."""
    return list(dict.fromkeys(entry for entry in outline if isinstance(entry, Leaf)))


def with_leaves(outline: Outline, replacements: dict[Leaf, Leaf]) -> Outline:
    """Return the same tree with other leaves."""
    return tuple(replacements[entry] if isinstance(entry, Leaf) else entry for entry in outline)


def folded(outline: Outline) -> Outline:
    """Leave out each split whose cases still share their leaf, as it proves nothing yet."""
    entries: list[Split | Leaf] = []
    for entry in outline:
        is_shared = isinstance(entry, Leaf) and len(entries) > 1 and entries[-1] is entry
        if is_shared and isinstance(entries[-2], Split):
            del entries[-2:]
        entries.append(entry)
    return tuple(entries)


def with_limits(outline: Outline) -> Iterator[tuple[Split | Leaf, Limits]]:
    """Yield each entry with the limits above it. Raise ValueError unless the outline is exactly one tree."""
    waiting: list[Limits] = [()]
    for entry in outline:
        if not waiting:
            raise ValueError("a tree goes on after its last leaf")
        limits = waiting.pop()
        yield entry, limits
        if isinstance(entry, Split):
            waiting += [(*limits, case) for case in reversed(entry.cases)]
    if waiting:
        raise ValueError("a tree lacks leaves")
