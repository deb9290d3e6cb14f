"""The memetic algorithm's children for mixtures. They come from the operators on single orders."""

import numpy as np

from ..breeding import LEAST_MIX, MOST_MIX, generators, reordered
from ..labels import bucket_count, places_of, renumber, to_slots
from ..mutation import cross, perturb
from .search import MixtureSearch

_CELL_WORK, _WORK_BESIDES = 6e-8, 2e-4  # of a descent, for items² × orders², in seconds of a reference machine
_THREAD_WORK = 5e-4  # shorter descents are mostly Python, which threads do not speed up
_LEAST_WEIGHT = 0.02  # of a child's order; one without weight would have nothing to go by
_EVENNESS = 3.0  # of a newcomer's weights, as the parameter of a Dirichlet distribution
_SHAKE = 0.3  # the share of the weight that is dealt anew


class MixtureOperators:
    """The `Operators` for mixtures of two or more orders. An individual's orders are kept heaviest first."""

    def __init__(self, search: MixtureSearch) -> None:
        assert search.start is not None
        self.search, self._start = search, search.start
        self.work = _CELL_WORK * self._start["orders"].size ** 2 + _WORK_BESIDES
        self._random = np.random.default_rng(search.seed)
        self._strength = search.margins.mean(axis=1)

    def founder(self) -> np.ndarray:
        """The start, in which each order without weight gets an even share."""
        genome = self._start.copy()
        weights = genome["weights"]
        weights[weights == 0] = 1 / weights.size
        weights /= weights.sum()
        return genome

    def newcomers(self, model: np.ndarray, count: int) -> np.ndarray:
        """Orders that follow the items' mean margins, with little or much noise."""
        genomes, random = np.array([model] * count), self._random
        for orders, weights in zip(genomes["orders"], genomes["weights"], strict=True):
            noise = random.random((len(orders), 1)) * random.standard_normal(orders.shape)
            orders[:] = (noise - self._strength).argsort().argsort()
            weights[:] = random.dirichlet(np.full(weights.size, _EVENNESS))
        return genomes

    def children(self, ranked: np.ndarray, count: int) -> np.ndarray:
        winners = self._random.integers(len(ranked), size=(2, count, 2)).min(axis=2)  # of tournaments of two
        children, mates = ranked[winners[0]], ranked[winners[1]]
        for orders, weights, mate in zip(children["orders"], children["weights"], mates["orders"], strict=True):
            self._vary(orders, weights, mate)
            np.maximum(weights, _LEAST_WEIGHT, out=weights)
            weights /= weights.sum()
        return children

    def improve(self, genomes: np.ndarray) -> np.ndarray:
        states = generators(self.search.random, len(genomes))

        def task(index: int) -> float:
            genome = genomes[index]
            distance = self.search.descend(genome, states[index])
            by_weight = np.argsort(-genome["weights"])
            genome["orders"], genome["weights"] = genome["orders"][by_weight], genome["weights"][by_weight]
            return distance

        return np.array(self.search.workers.map(task, range(len(genomes)), self.work > _THREAD_WORK))

    def energy(self, genome: np.ndarray) -> float:
        return self.search.distance(genome)

    def places(self, genomes: np.ndarray) -> np.ndarray:
        orders = np.ascontiguousarray(genomes["orders"])
        return places_of(orders.reshape(-1, orders.shape[2])).reshape(len(genomes), -1)

    def _vary(self, orders: np.ndarray, weights: np.ndarray, mate: np.ndarray) -> None:
        random, state = self._random, generators(self.search.random, 1)[0]
        one, two = random.permutation(len(orders))[:2]
        match random.integers(6):
            case 0:  # the same items follow the mate in every order, as each gets the same random numbers
                share = random.uniform(LEAST_MIX, MOST_MIX)
                orders[:] = [reordered(*parents, share, state.copy()) for parents in zip(orders, mate, strict=True)]
            case 1:  # two orders trade parts
                first, second = orders[one].copy(), orders[two].copy()
                orders[one], orders[two] = cross(first, second, state.copy()), cross(second, first, state)
            case 2:
                perturb(orders[one], state)
                perturb(orders[two], state)
            case 3:  # one order makes way for a second version of another
                orders[one] = orders[two]
                perturb(orders[one], state)
                weights[one] = weights[two] = weights[two] / 2
            case 4:
                self._scatter(orders)
            case _:
                weights += _SHAKE * (random.dirichlet(np.ones(weights.size)) - weights)

    def _scatter(self, orders: np.ndarray) -> None:
        """Give a few items a random slot in every order."""
        size = orders.shape[1]
        items = self._random.permutation(size)[: self._random.integers(2, 3 + size // 4)]
        for order in orders:
            slots = 2 * bucket_count(order) + 1
            to_slots(order)
            order[items] = self._random.integers(slots, size=items.size)
            renumber(order)
