"""The state of a search for a mixture, and its descent. A mixture is held as a *genome*, which is a NumPy record."""

from dataclasses import dataclass, field

import numpy as np

from ...problem.mixtures import distance_of
from ...runtime.random_numbers import shuffled
from ..local import MIN_GAIN, descend_in_time
from ..search import Improvement, Landscape, Search
from .moves import fill_landscape, improve_orders, move_jointly
from .weights import fit_weights

_QUICK_ENTRIES = 1_000_000  # up to this many items² × orders², a pass is too short to need a look at the clock
_ITEMS_PER_CALL = 8  # on a larger problem, so many items make their joint moves between two looks at the clock


def genome_of(orders: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Pack a mixture into one record with the fields `orders` and `weights`, so that an array can hold many."""
    record = np.dtype([("orders", np.int64, orders.shape), ("weights", np.float64, weights.shape)])
    return np.array([(orders, weights)], record)[0]


@dataclass
class MixtureSearch(Search):
    """One seeded search for a mixture. Its `problem` is that of one order, and its `start` and `best` are genomes.

    Attributes
    ----------
    margins
        The matrix that the mixture should fit: the voters' mean sign for each pair.
    """

    margins: np.ndarray = field(kw_only=True)

    def distance(self, genome: np.ndarray) -> float:
        """Return a mixture's distance from the margins."""
        return distance_of(self.margins, genome["orders"], genome["weights"])

    def offer(self, genome: np.ndarray, evaluations: int = 1, seconds: float | None = None) -> None:
        """Count the evaluations, and make the mixture the incumbent if it is better."""
        self.evaluations += evaluations
        objective = self.distance(genome)
        if objective < self.objective - MIN_GAIN:
            self.best = genome.copy()
            self.objective = objective
            self.convergence.append(Improvement(seconds or self.clock.elapsed, self.evaluations, objective))

    def descend(self, genome: np.ndarray, random: np.ndarray) -> float:
        """Take a mixture to a local optimum in place. Return its distance, or infinity if there was no time at all.

        It improves each order and then the weights, again and again. When that stalls, it tries joint moves.
        """
        orders = genome["orders"]
        weights = genome["weights"]
        distance = np.inf
        is_quick = orders.size**2 <= _QUICK_ENTRIES
        improve = improve_orders if is_quick else self._improve_orders_in_time
        while not self.clock.expired:
            previous = distance
            distance = improve(self.margins, orders, weights, random)
            has_stalled = distance > previous - MIN_GAIN
            if has_stalled and not self._move_jointly(orders, weights, is_quick, random):
                break
        return distance

    def _improve_orders_in_time(
        self, margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, random: np.ndarray
    ) -> float:
        """Do as `improve_orders` does, but read the clock between steps, and fit the weights for one round at most."""
        landscape = Landscape(np.empty(margins.shape), np.empty(margins.shape))
        order_search = Search(self.problem, clock=self.clock)
        order_search.random = random
        order_search.landscape = landscape
        for k in shuffled(random, weights.size):
            if not self.clock.expired:
                fill_landscape(margins, orders, weights, k, landscape.ahead, landscape.behind)
                descend_in_time(order_search, orders[k])
        rounds = 0 if self.clock.expired else 1
        return fit_weights(margins, orders, weights, rounds)

    def _move_jointly(self, orders: np.ndarray, weights: np.ndarray, is_quick: bool, random: np.ndarray) -> bool:
        """Try each item's joint moves in random sequence, while there is time. Return whether any gained."""
        items = shuffled(random, orders.shape[1])
        improved = False
        per_call = items.size if is_quick else _ITEMS_PER_CALL
        for first in range(0, items.size, per_call):
            if not self.clock.expired:
                improved |= move_jointly(self.margins, orders, weights, items[first : first + per_call], random)
        return improved
