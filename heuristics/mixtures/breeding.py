"""The memetic algorithm's operators for mixtures. They build on the operators for single orders."""

from dataclasses import dataclass

import numpy as np

from ..breeding import MAX_CROSSOVER_SHARE, MIN_CROSSOVER_SHARE, generators, order_crossover
from ..labels import bucket_count, places_of, renumber, to_slots
from ..mutation import ITEMS_PER_SCATTERED, cross, perturb
from .search import MixtureSearch

# The expected work of a descent, in seconds of a reference machine.
_WORK_PER_ENTRY = 6e-8  # for each of items² × orders²
_WORK_OVERHEAD = 2e-4  # for each descent, whatever its size
_MIN_THREADED_WORK = 5e-4  # shorter descents are mostly Python, which threads do not speed up


@dataclass(frozen=True)
class _WeightParameters:
    """The tuning of new individuals' weights.

    Attributes
    ----------
    min_child_weight
        A child's weights are raised to this, before they are scaled to add up to 1. An order without weight would
        have no costs to guide its descent.
    newcomer_concentration
        The parameter of the Dirichlet distribution of a newcomer's weights. A larger one makes them more even.
    mutated_share
        The share of the total weight that a mutation of the weights deals anew.
    """

    min_child_weight: float = 0.02
    newcomer_concentration: float = 3.0
    mutated_share: float = 0.3


_WEIGHTS = _WeightParameters()


class MixtureOperators:
    """The memetic algorithm's `Operators` for mixtures of two or more orders.

    An individual's orders are kept heaviest first, so that crossover and distances compare like with like.
    """

    def __init__(self, search: MixtureSearch) -> None:
        assert search.start is not None
        self.search = search
        self._start = search.start
        self.work = _WORK_PER_ENTRY * self._start["orders"].size ** 2 + _WORK_OVERHEAD
        self._random = np.random.default_rng(search.seed)
        self._mean_margins = search.margins.mean(axis=1)

    def founder(self) -> np.ndarray:
        """Return the search's start, in which each order without weight gets an even share."""
        genome = self._start.copy()
        weights = genome["weights"]
        weights[weights == 0] = 1 / weights.size
        weights /= weights.sum()
        return genome

    def newcomers(self, model: np.ndarray, count: int) -> np.ndarray:
        """Make mixtures of strict orders that follow the items' mean margins, with little or much noise.

        The model gives only the number of orders and of items.
        """
        genomes = np.array([model] * count)
        random = self._random
        for orders, weights in zip(genomes["orders"], genomes["weights"], strict=True):
            noise = random.random((len(orders), 1)) * random.standard_normal(orders.shape)
            sequences = (noise - self._mean_margins).argsort()
            orders[:] = sequences.argsort()
            weights[:] = random.dirichlet(np.full(weights.size, _WEIGHTS.newcomer_concentration))
        return genomes

    def children(self, ranked: np.ndarray, count: int) -> np.ndarray:
        """Breed children from parents that each won a tournament of two. The mixtures come best first."""
        contestants = self._random.integers(len(ranked), size=(2, count, 2))
        winners = contestants.min(axis=2)
        children = ranked[winners[0]]
        mates = ranked[winners[1]]
        for orders, weights, mate in zip(children["orders"], children["weights"], mates["orders"], strict=True):
            self._vary(orders, weights, mate)
            np.maximum(weights, _WEIGHTS.min_child_weight, out=weights)
            weights /= weights.sum()
        return children

    def improve(self, genomes: np.ndarray) -> np.ndarray:
        """Take the mixtures to local optima in place, on all idle cores, and return their distances."""
        states = generators(self.search.random, len(genomes))

        def task(index: int) -> float:
            genome = genomes[index]
            distance = self.search.descend(genome, states[index])
            by_weight = np.argsort(-genome["weights"])
            genome["orders"] = genome["orders"][by_weight]
            genome["weights"] = genome["weights"][by_weight]
            return distance

        distances = self.search.workers.map(task, range(len(genomes)), worthwhile=self.work > _MIN_THREADED_WORK)
        return np.array(distances)

    def energy(self, genome: np.ndarray) -> float:
        """Return the mixture's distance from the voters' margins."""
        return self.search.distance(genome)

    def places(self, genomes: np.ndarray) -> np.ndarray:
        """Return a row for each mixture, with the items' doubled positions in one order after another."""
        orders = np.ascontiguousarray(genomes["orders"])
        all_orders = orders.reshape(-1, orders.shape[2])
        return places_of(all_orders).reshape(len(genomes), -1)

    def _vary(self, orders: np.ndarray, weights: np.ndarray, mate: np.ndarray) -> None:
        """Change a mixture in place, by one of six equally likely crossovers and mutations."""
        random = self._random
        state = generators(self.search.random, 1)[0]
        one, two = random.permutation(len(orders))[:2]
        match random.integers(6):
            case 0:  # the same items follow the mate in every order, as each gets the same random numbers
                share = random.uniform(MIN_CROSSOVER_SHARE, MAX_CROSSOVER_SHARE)
                for order, mates_order in zip(orders, mate, strict=True):
                    order[:] = order_crossover(order, mates_order, share, state.copy())
            case 1:  # two orders trade parts
                first = orders[one].copy()
                second = orders[two].copy()
                orders[one] = cross(first, second, state.copy())
                orders[two] = cross(second, first, state)
            case 2:  # two orders are perturbed
                perturb(orders[one], state)
                perturb(orders[two], state)
            case 3:  # one order makes way for a second version of another, and they share that one's weight
                orders[one] = orders[two]
                perturb(orders[one], state)
                weights[two] /= 2
                weights[one] = weights[two]
            case 4:
                self._scatter(orders)
            case _:  # the weights move towards random ones
                weights += _WEIGHTS.mutated_share * (random.dirichlet(np.ones(weights.size)) - weights)

    def _scatter(self, orders: np.ndarray) -> None:
        """Give a few items a random slot in every order."""
        size = orders.shape[1]
        shuffled_items = self._random.permutation(size)
        count = self._random.integers(2, 3 + size // ITEMS_PER_SCATTERED)
        items = shuffled_items[:count]
        for order in orders:
            slots = 2 * bucket_count(order) + 1
            to_slots(order)
            order[items] = self._random.integers(slots, size=items.size)
            renumber(order)
