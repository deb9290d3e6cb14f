"""Regions: the sets of weights that the tree branches on.

For fixed orders the distance is piecewise linear in the weights, with a *kink* wherever a pair is fitted exactly. So
some optimal weights lie at a *vertex*, where G − 1 independent kinks or zero weights meet. A region is halved until few
kinks cross it, and from then on it is only the list of its vertices. That makes the search finite.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...runtime.jit import kernel
from .states import joint_signs

PRECISION = 1e-12  # of a vertex
_DIGITS = 13  # to which two kinks or vertices must agree to count as one
_NEAR = 1e-11  # what is this close to a region counts as inside
_MOST_CROSSINGS = 20_000  # of kinks, that are worked out at once
_MOST_KINKS = 20_000  # before equal ones are merged


@dataclass(frozen=True, eq=False)
class Region:
    """The simplex with the corners `points`; or, if it `is_finite`, only these points."""

    points: np.ndarray
    is_finite: bool = False

    @classmethod
    def whole(cls, orders: int) -> Region:
        """All falling weights, which is enough, as the orders can be renumbered."""
        return cls(np.tri(orders) / np.arange(1, orders + 1)[:, None])

    @property
    def is_point(self) -> bool:
        return len(self.points) == 1

    @property
    def centre(self) -> np.ndarray:
        return self.points.mean(axis=0)

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest margin that each joint state can give."""
        levels = self.points @ joint_signs(self.points.shape[1]).T
        return levels.min(axis=0), levels.max(axis=0)

    def costs(self, margins: np.ndarray) -> np.ndarray:
        """For each margin and joint state, the least misfit with any of these weights."""
        low, high = self.levels
        return np.maximum(np.maximum(low - margins[:, None], margins[:, None] - high), 0)

    def split(self, margins: np.ndarray, alive: np.ndarray) -> list[Region]:
        """Smaller regions that hold all vertices of the mixtures whose pairs have states that are `alive`."""
        if self.is_finite:
            return _halved_list(self.points)
        vertices = self._vertices(margins, alive)
        if vertices is not None:
            return _halved_list(vertices)
        lengths = np.abs(self.points[:, None] - self.points).sum(axis=2)
        if lengths.max() < PRECISION:
            return [Region(self.centre[None], True)]
        ends = list(np.unravel_index(lengths.argmax(), lengths.shape))
        halves = self.points.copy(), self.points.copy()
        halves[0][ends[0]] = halves[1][ends[1]] = self.points[ends].mean(axis=0)
        return [Region(half) for half in halves]

    def _vertices(self, margins: np.ndarray, alive: np.ndarray) -> np.ndarray | None:
        """None if there are too many to list."""
        kinks, free = self._kinks(margins, alive), len(self.points) - 1
        if kinks is None or math.comb(len(kinks), free) > _MOST_CROSSINGS:
            return None
        to_corners = np.linalg.inv(self.points)
        sides = to_corners / np.abs(to_corners).sum(axis=0)
        return _distinct(_crossings(kinks, np.ascontiguousarray(sides.T)).clip(0, 1))

    def _kinks(self, margins: np.ndarray, alive: np.ndarray) -> np.ndarray | None:
        """The planes that cross the region, as the factors of all weights but the last, and then the right side."""
        orders, (low, high) = len(self.points), self.levels
        pairs, states = np.nonzero(alive & (margins[:, None] >= low - _NEAR) & (margins[:, None] <= high + _NEAR))
        if len(pairs) > _MOST_KINKS:
            return None
        signs = np.vstack([joint_signs(orders)[states], np.eye(orders)])
        planes = np.column_stack([signs[:, :-1], np.concatenate([margins[pairs], np.zeros(orders)])]) - signs[:, -1:]
        planes = planes[planes[:, :-1].any(axis=1)]
        largest = np.abs(planes[:, :-1]).argmax(axis=1)
        return _distinct(planes / planes[np.arange(len(planes)), largest, None])


def _halved_list(points: np.ndarray) -> list[Region]:
    if len(points) < 2:
        return [Region(points, True)] if len(points) else []
    widest = points[:, np.ptp(points, axis=0).argmax()]
    is_high = widest > (widest.min() + widest.max()) / 2
    return [Region(points[is_high], True), Region(points[~is_high], True)]


def _distinct(rows: np.ndarray) -> np.ndarray:
    rounded = rows.round(_DIGITS)
    sequence = np.lexsort(rounded.T)
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rounded[sequence[1:]] != rounded[sequence[:-1]]).any(axis=1)
    return rows[sequence[is_new]]


@kernel
def _crossings(kinks: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The weights w with `sides` · w ≥ 0 at which up to three kinks meet, by Cramer's rule."""
    count, free = len(kinks), kinks.shape[1] - 1
    planes = np.zeros((count + 2, 4))  # two more fix the coordinates that fewer than four orders leave unused
    for kink in range(count):
        for column in range(free):
            planes[kink, column] = kinks[kink, column]
        planes[kink, 3] = kinks[kink, free]
    planes[count, 1] = planes[count + 1, 2] = 1.0
    points, found = np.empty((_MOST_CROSSINGS + 1, free + 1)), 0
    for i in range(count):
        for j in range(i) if free > 1 else range(count, count + 1):
            for k in range(j) if free > 2 else range(count + 1, count + 2):
                whole = _determinant(planes, i, j, k, 0, 1, 2)
                if abs(whole) < 0.1:  # it is a multiple of 1/8
                    continue
                x = _determinant(planes, i, j, k, 3, 1, 2) / whole
                y = _determinant(planes, i, j, k, 0, 3, 2) / whole
                z = _determinant(planes, i, j, k, 0, 1, 3) / whole
                for column in range(free):
                    points[found, column] = (x, y, z)[column]
                points[found, free], is_inside = 1 - x - y - z, True
                for side in range(free + 1):
                    height = 0.0
                    for column in range(free + 1):
                        height += sides[side, column] * points[found, column]
                    is_inside &= height >= -_NEAR
                found += is_inside
    return points[:found]


@kernel
def _determinant(m: np.ndarray, i: int, j: int, k: int, a: int, b: int, c: int) -> float:
    """Of the rows i, j and k, and the columns a, b and c."""
    return (
        m[i, a] * (m[j, b] * m[k, c] - m[j, c] * m[k, b])
        - m[i, b] * (m[j, a] * m[k, c] - m[j, c] * m[k, a])
        + m[i, c] * (m[j, a] * m[k, b] - m[j, b] * m[k, a])
    )
