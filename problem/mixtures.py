"""Mixtures of bucket orders.

The solving code works with *margins* m_rs = 2 c_rs − 1, and with *signs*, which are 1, 0 or −1 where an order has r
before, tied with or after s. A mixture's distance is then the sum over r < s of |m_rs − Σ_k w_k · sign_k|.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..runtime.errors import InputError
from .cost_kernels import fill_margins
from .instance import Instance
from .order import BucketOrder, OrderLike, to_order
from .rationals import ExactNumber, to_fraction

NO_WEIGHT = 1e-12  # a weight that is only rounding


class Component(NamedTuple):
    """One order of a mixture.

    Attributes
    ----------
    weight
        Its part in the mixture, above 0 and up to 1.
    order
        An order of all items.
    """

    weight: float
    order: BucketOrder

    @property
    def buckets(self) -> list[list[str]]:
        """The order as lists of item names, best first."""
        return self.order.named_buckets


@dataclass(frozen=True)
class Mixture:
    """Different orders with positive weights that add up to 1. Build it with `Mixture.of`.

    Attributes
    ----------
    components
        The heaviest first.
    """

    components: tuple[Component, ...]

    @classmethod
    def of(cls, given: MixtureLike, names: Sequence[str]) -> Mixture:
        """Check a mixture.

        Parameters
        ----------
        given
            Pairs of a weight and an order, or a mixture, a result or its JSON. Only the weights' ratios count. An order
            may have any form that `Instance.order` takes.
        names
            The names of all items.

        Returns
        -------
        Mixture
            Identical orders are merged, and those without weight dropped.

        Raises
        ------
        InputError
            If an order is not valid, a weight is negative, or all are 0.
        """
        entries = given.get("components") if isinstance(given, Mapping) else getattr(given, "components", given)
        if isinstance(entries, str) or not isinstance(entries, Iterable):
            raise InputError(f"a mixture is a list of (weight, order) pairs, not {given!r:.80}")
        components = []
        for number, entry in enumerate(entries, 1):
            try:
                components.append(_component(entry, names))
            except InputError as error:
                raise InputError(f"component {number} of the mixture: {error.cause}") from None
        if not any(weight for weight, _ in components):
            raise InputError("a mixture needs an order with a weight above 0")
        weights = np.array([weight for weight, _ in components])
        return cls.tidied(np.array([order.array() for _, order in components]), weights / weights.max(), names)

    @classmethod
    def tidied(cls, orders: np.ndarray, weights: np.ndarray, names: Sequence[str]) -> Mixture:
        """Build from arrays.

        Parameters
        ----------
        orders, weights
            A row of ranks for each order, and its weight.
        names
            The names of all items.

        Returns
        -------
        Mixture
            Identical orders are merged, and those without weight dropped.
        """
        merged: dict[BucketOrder, float] = {}
        for ranks, weight in zip(orders, weights.tolist(), strict=True):
            if weight > NO_WEIGHT:
                order = BucketOrder.from_ranks(ranks, names)
                merged[order] = merged.get(order, 0.0) + weight
        total = math.fsum(merged.values())
        ranked = sorted(merged, key=lambda order: (-merged[order], order.bucket_of))
        return cls(tuple(Component(merged[order] / total, order) for order in ranked))

    @property
    def weights(self) -> np.ndarray:
        """The weight of each order."""
        return np.array([weight for weight, _ in self.components])

    @property
    def orders(self) -> np.ndarray:
        """A row for each order, with each item's bucket."""
        return np.array([order.bucket_of for _, order in self.components], np.int64)

    def padded(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Fill up with orders that tie everything and weigh nothing.

        Parameters
        ----------
        count
            The number of orders wanted, no fewer than there are.

        Returns
        -------
        tuple of numpy.ndarray
            `orders` and `weights`.
        """
        missing = count - len(self)
        return np.pad(self.orders, ((0, missing), (0, 0))), np.pad(self.weights, (0, missing))

    def matrix(self) -> np.ndarray:
        """The shares that the mixture predicts.

        Returns
        -------
        numpy.ndarray
            The weighted sum of the orders' bucket matrices.
        """
        return sum((weight * order.matrix() for weight, order in self.components), np.zeros(()))

    def distance(self, instance: Instance) -> float:
        """The objective value of this mixture.

        Parameters
        ----------
        instance
            One with the same items.

        Returns
        -------
        float
            The sum of the absolute differences between `matrix` and the instance's pair order matrix.

        Raises
        ------
        InputError
            If the items differ.
        """
        own = Mixture.of(self, instance.names)
        return distance_of(margins_of(instance), own.orders, own.weights)

    def __len__(self) -> int:
        return len(self.components)


class HasComponents(Protocol):
    """A mixture, or the result of a search for one."""

    @property
    def components(self) -> tuple[Component, ...]: ...


MixtureLike = HasComponents | Iterable[tuple[ExactNumber, OrderLike] | Mapping[str, Any]] | Mapping[str, Any]


def margins_of(instance: Instance) -> np.ndarray:
    margins = np.empty(instance.wins.shape)
    fill_margins(*instance.counts, margins)
    return margins


def signs_of(orders: np.ndarray, first: Any, second: Any) -> np.ndarray:
    """A row for each order, with its sign for each of the pairs."""
    return np.sign(orders[:, second] - orders[:, first])


def distance_of(margins: np.ndarray, orders: np.ndarray, weights: np.ndarray) -> float:
    """Row by row, which needs no second matrix."""
    rows = (
        np.abs(margins[r, r + 1 :] - weights @ signs_of(orders, [r], slice(r + 1, None))).sum()
        for r in range(len(margins))
    )
    return math.fsum(rows)


def _component(entry: Any, names: Sequence[str]) -> Component:
    if isinstance(entry, Mapping) and {"weight", "buckets"} <= entry.keys():
        entry = entry["weight"], entry["buckets"]
    if isinstance(entry, str) or not isinstance(entry, Sequence) or len(entry) != 2:
        raise InputError(f"expected a weight and an order, not {entry!r:.80}")
    weight = to_fraction(entry[0], "the weight")
    if not 0 <= weight < 1e300:
        raise InputError(f"the weight must be 0 or more, and finite, not {entry[0]!r:.40}")
    return Component(float(weight), to_order(entry[1], names))
