"""The search for a mixture, and its descent. An individual is a NumPy record with `orders` and `weights`."""

from dataclasses import dataclass, field

import numpy as np

from ...problem.mixtures import distance_of
from ...runtime.random_numbers import shuffled
from ..local import GAIN, descend_in_time
from ..search import Improvement, Landscape, Search
from .moves import fill_landscape, improve_orders, move_jointly
from .weights import fit_weights

_QUICK_ENTRIES = 1_000_000  # items² × orders², up to which a pass is too short to need a look at the clock
_ITEMS_AT_ONCE = 8  # in the joint moves of a larger problem


def genome_of(orders: np.ndarray, weights: np.ndarray) -> np.ndarray:
    kind = np.dtype([("orders", np.int64, orders.shape), ("weights", np.float64, weights.shape)])
    return np.array([(orders, weights)], kind)[0]


@dataclass
class MixtureSearch(Search):
    """Its `problem` is that of one order, and its `start` and `best` are mixtures."""

    margins: np.ndarray = field(kw_only=True)

    def distance(self, genome: np.ndarray) -> float:
        return distance_of(self.margins, genome["orders"], genome["weights"])

    def offer(self, genome: np.ndarray, evaluations: int = 1) -> None:
        self.evaluations += evaluations
        if (objective := self.distance(genome)) < self.objective - GAIN:
            self.best, self.objective = genome.copy(), objective
            self.convergence.append(Improvement(self.clock.elapsed, self.evaluations, objective))

    def descend(self, genome: np.ndarray, random: np.ndarray) -> float:
        """Alternate all moves until none helps, and return the distance; infinity if there was no time at all."""
        orders, weights, distance = genome["orders"], genome["weights"], np.inf
        is_quick = orders.size**2 <= _QUICK_ENTRIES
        improve = improve_orders if is_quick else self._improve_orders_in_time
        while not self.clock.expired:
            last, distance = distance, improve(self.margins, orders, weights, random)
            if distance > last - GAIN and not self._move_jointly(orders, weights, is_quick, random):
                break
        return distance

    def _improve_orders_in_time(
        self, margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, random: np.ndarray
    ) -> float:
        one = Search(self.problem, clock=self.clock)
        one.random, one.landscape = random, Landscape(np.empty(margins.shape), np.empty(margins.shape))
        for k in shuffled(random, weights.size):
            if not self.clock.expired:
                fill_landscape(margins, orders, weights, k, one.landscape.ahead, one.landscape.behind)
                descend_in_time(one, orders[k])
        return fit_weights(margins, orders, weights, int(not self.clock.expired))

    def _move_jointly(self, orders: np.ndarray, weights: np.ndarray, is_quick: bool, random: np.ndarray) -> bool:
        items, improved = shuffled(random, orders.shape[1]), False
        step = items.size if is_quick else _ITEMS_AT_ONCE
        for first in range(0, items.size, step):
            if not self.clock.expired:
                improved |= move_jointly(self.margins, orders, weights, items[first : first + step], random)
        return improved
