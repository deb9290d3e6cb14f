"""What sets a mixture's orders apart, and which of them each voter is nearest to."""

from typing import NamedTuple

import numpy as np

from ...heuristics.labels import places_of
from ...problem.mixtures import Mixture, signs_of
from ...problem.votes import Votes
from ...runtime.clock import Clock
from ...runtime.jit import kernel

_MOST_DISAGREEMENTS = 10
_PAIRS_AT_ONCE = 50_000_000  # between two looks at the clock


class Disagreement(NamedTuple):
    """A pair of items, the share that prefers `first`, and whether each order has it `before`, `tied` or `after`."""

    first: str
    second: str
    share: float
    relations: tuple[str, ...]


class Nearest(NamedTuple):
    """How many voters are nearer to each order than to any other, and how many have no one nearest order."""

    voters: tuple[float, ...]
    undecided: float


def disagreements(mixture: Mixture, margins: np.ndarray) -> tuple[Disagreement, ...]:
    """The pairs whose signs vary most between the orders; among equals, those whose positions are furthest apart."""
    if len(mixture) < 2:
        return ()
    orders, weights, names = mixture.orders, mixture.weights, mixture.components[0].order.names
    found = []
    for r, s in _most_varied_pairs(orders, places_of(orders), weights).tolist():
        signs = signs_of(orders, r, s)
        if signs[signs != 0][0] < 0:
            r, s, signs = s, r, -signs
        relations = tuple(("tied", "before", "after")[sign] for sign in signs)
        found.append(Disagreement(names[r], names[s], float(margins[r, s] + 1) / 2, relations))
    return tuple(found)


def nearest_voters(mixture: Mixture, votes: Votes, clock: Clock) -> Nearest | None:
    """By the paper's distance on the pairs that a ballot compares. None if the clock expires first."""
    if len(mixture) == 1:
        return Nearest((votes.voters_in(votes.units.sum()),), 0.0)
    orders, units = mixture.orders, np.zeros(len(mixture) + 1, np.int64)
    of_blank, to_lift = np.zeros(len(orders), np.int64), np.zeros(orders.shape, np.int64)
    if votes.unranked_last:
        for k, order in enumerate(orders):
            behind = order.size - np.cumsum(np.bincount(order))[order]
            of_blank[k], to_lift[k] = behind.sum(), order.size - 1 - 2 * behind
    longest = int(np.diff(votes.offsets).max(initial=1))
    step = max(1, _PAIRS_AT_ONCE // (len(orders) * max(longest, 1) ** 2))
    for first in range(0, len(votes), step):
        if first and clock.expired:
            return None
        offsets = votes.offsets[first : first + step + 1]
        nearest = _nearest(offsets, votes.items, votes.places, orders, votes.unranked_last, of_blank, to_lift)
        np.add.at(units, nearest, votes.units[first : first + step])
    *voters, undecided = map(votes.voters_in, units)
    return Nearest(tuple(voters), undecided)


@kernel
def _nearest(
    offsets: np.ndarray,
    items: np.ndarray,
    places: np.ndarray,
    orders: np.ndarray,
    unranked_last: bool,
    of_blank: np.ndarray,
    to_lift: np.ndarray,
) -> np.ndarray:
    """Each ballot's nearest order, or the number of orders for a draw.

    With `unranked_last`, the distance starts as that `of_blank` ballots, and `to_lift` an item above all others
    changes it. The pairs among the ranked items are then put right.
    """
    nearest = np.empty(offsets.size - 1, np.int64)
    for ballot in range(nearest.size):
        least = np.inf
        for k in range(len(orders)):
            distance = of_blank[k]
            for worse in range(offsets[ballot], offsets[ballot + 1]):
                own = orders[k, items[worse]]
                distance += to_lift[k, items[worse]]
                for better in range(offsets[ballot], worse):
                    sign = int(orders[k, items[better]] < own) - int(orders[k, items[better]] > own)
                    distance += abs((places[better] < places[worse]) - sign)
                    distance -= unranked_last * (2 - abs(sign))
            if distance <= least:
                least, nearest[ballot] = distance, k if distance < least else len(orders)
    return nearest


@kernel
def _most_varied_pairs(orders: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Up to ten pairs, by the variance of their signs and then of their distances; none whose signs agree."""
    pairs, keys, count = np.zeros((_MOST_DISAGREEMENTS + 1, 2), np.int64), np.zeros((_MOST_DISAGREEMENTS + 1, 2)), 0
    for r in range(orders.shape[1]):
        for s in range(r + 1, orders.shape[1]):
            of_signs = _variance(orders, weights, r, s, 1)
            if of_signs <= 0 or of_signs < keys[_MOST_DISAGREEMENTS - 1, 0]:
                continue
            key, at = (of_signs, _variance(places, weights, r, s, 2 * orders.shape[1])), count
            while at > 0 and (keys[at - 1, 0], keys[at - 1, 1]) < key:
                for column in range(2):
                    pairs[at, column], keys[at, column] = pairs[at - 1, column], keys[at - 1, column]
                at -= 1
            pairs[at, 0], pairs[at, 1], keys[at, 0], keys[at, 1] = r, s, key[0], key[1]
            count = min(count + 1, _MOST_DISAGREEMENTS)
    return pairs[:count]


@kernel
def _variance(values: np.ndarray, weights: np.ndarray, r: int, s: int, cap: int) -> float:
    """Of the two items' differences, each cut off at ±`cap`. It is rounded, so that equal ones are equal numbers."""
    mean = mean_square = 0.0
    for k in range(weights.size):
        difference = min(max(values[k, s] - values[k, r], -cap), cap)
        mean += weights[k] * difference
        mean_square += weights[k] * difference**2
    return np.rint(1e12 * (mean_square - mean**2))
