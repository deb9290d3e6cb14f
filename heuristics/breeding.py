"""The memetic algorithm's children: how they are made, and how each is taken to a local optimum."""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import below, uniform
from .constrained import repair
from .greedy import borda_order
from .labels import places_of, renumber
from .local import ANY_PASSES, QUICK_ITEMS, descend, descend_in_time
from .mutation import cross, perturb
from .search import Search, energy
from .strict import descend_strictly

# What a descent takes for each entry of the matrix, and besides, in seconds of a reference machine.
_STRICT_WORK, _WORK_WITH_TIES, _WORK_WITH_RULES = (3e-9, 1e-5), (8e-9, 1e-5), (2e-7, 5e-4)
_FAIRNESS_FACTOR = 4
_TASK_WORK = 1e-3  # a thread's task; smaller ones share the work more evenly, but each has its overhead
LEAST_MIX, MOST_MIX = 0.1, 0.6  # of the items, which follow the second parent
_LEAST_STRAYING, _MOST_STRAYING = 0.3, 3.0  # of a newcomer's items, as a share of the order's length


class OrderOperators:
    """The `Operators` for single orders. It improves them with the search that suits the problem."""

    def __init__(self, search: Search) -> None:
        self.search, problem = search, search.problem
        self.is_strict = search.landscape.lag is not None
        for_each_entry, besides = _STRICT_WORK if self.is_strict else _WORK_WITH_TIES
        if not problem.rules.pairwise:
            for_each_entry, besides = _WORK_WITH_RULES
        if problem.rules.shares:
            for_each_entry *= _FAIRNESS_FACTOR
        self.work = for_each_entry * problem.size**2 + besides
        self._random = np.random.default_rng(search.seed)

    def founder(self) -> np.ndarray:
        return borda_order(self.search) if self.search.start is None else self.search.start

    def newcomers(self, model: np.ndarray, count: int) -> np.ndarray:
        """Some also have other buckets than the model."""
        size, labels = model.size, np.sort(model)
        orders = np.empty((count, size), np.int64)
        for index, order in enumerate(orders):
            straying = self._random.uniform(_LEAST_STRAYING, _MOST_STRAYING) * (labels[-1] + 1)
            buckets = min(2 + below(self.search.random, 2 * int(labels[-1]) + 2), size)
            has_own_buckets = index % 2 and not self.is_strict
            shape = np.arange(size) * buckets // size if has_own_buckets else labels
            order[np.argsort(model + straying * self._random.standard_normal(size))] = shape
            renumber(order)
        return orders

    def children(self, ranked: np.ndarray, count: int) -> np.ndarray:
        return _offspring(ranked, count, self.is_strict, self.search.random)

    def places(self, orders: np.ndarray) -> np.ndarray:
        return places_of(orders)

    def energy(self, bucket_of: np.ndarray) -> float:
        return energy(self.search.landscape.ahead, bucket_of)

    def improve(self, orders: np.ndarray) -> np.ndarray:
        """Improve the orders in place, on all idle cores, and return their energies."""
        energies, states = np.empty(len(orders)), generators(self.search.random, len(orders))
        share = max(1, int(_TASK_WORK / self.work))

        def task(first: int) -> None:
            own = slice(first, first + share)
            self._improve_some(orders[own], states[own], energies[own])

        self.search.workers.map(task, range(0, len(orders), share))
        return energies

    def _improve_some(self, orders: np.ndarray, states: np.ndarray, energies: np.ndarray) -> None:
        search, landscape = self.search, self.search.landscape
        if search.problem.size > QUICK_ITEMS or not search.problem.rules.pairwise:
            energies[:] = [self._improve_one(order, state) for order, state in zip(orders, states, strict=True)]
        elif landscape.lag is not None:
            _descend_all_strictly(landscape.lag, landscape.ahead, landscape.drift, orders, states, energies)
        else:
            _descend_all(landscape.ahead, landscape.behind, orders, states, energies)

    def _improve_one(self, bucket_of: np.ndarray, state: np.ndarray) -> float:
        if self.search.clock.expired:
            return np.inf
        own = self.search.branch()
        own.random = state
        if not own.problem.rules.pairwise:
            return repair(own, bucket_of)
        descend_in_time(own, bucket_of)
        return self.energy(bucket_of)


@kernel
def _offspring(ranked: np.ndarray, count: int, is_strict: bool, random: np.ndarray) -> np.ndarray:
    """Children of parents that each won a tournament of two. The orders come best first."""
    children, parents = np.empty((count, ranked.shape[1]), np.int64), len(ranked)
    for index in range(count):
        first = ranked[min(below(random, parents), below(random, parents))]
        second = ranked[min(below(random, parents), below(random, parents))]
        if is_strict or uniform(random) < 0.5:
            child = reordered(first, second, LEAST_MIX + (MOST_MIX - LEAST_MIX) * uniform(random), random)
        else:
            child = cross(first, second, random)
        if not is_strict and uniform(random) < 0.5:  # with few buckets, mixing alone soon runs out of new orders
            perturb(child, random)
        for item in range(child.size):
            children[index, item] = child[item]
    return children


@kernel
def reordered(first: np.ndarray, second: np.ndarray, share: float, random: np.ndarray) -> np.ndarray:
    """Order-based crossover: some items trade their places in the first parent, so as to follow the second."""
    size, child = first.size, first.copy()
    vacant, latest, waiting = np.zeros(size, np.int64), np.full(size, -1), np.empty(size, np.int64)
    offset = below(random, size)
    for index in range(size):
        item = (index + offset) % size
        if uniform(random) < share:  # each of the second parent's buckets gets a linked list of such items
            vacant[first[item]] += 1
            waiting[item], latest[second[item]] = latest[second[item]], item
    bucket = 0
    for item in latest:
        while item >= 0:
            while vacant[bucket] == 0:
                bucket += 1
            vacant[bucket] -= 1
            child[item], item = bucket, waiting[item]
    renumber(child)
    return child


@kernel
def generators(random: np.ndarray, count: int) -> np.ndarray:
    """A generator for each individual, so that the outcome does not depend on how threads share them."""
    states = np.empty((count, 1), np.uint64)
    for index in range(count):
        states[index, 0] = below(random, 2**53)
    return states


@kernel
def _descend_all(
    ahead: np.ndarray, behind: np.ndarray, orders: np.ndarray, states: np.ndarray, energies: np.ndarray
) -> None:
    for index in range(len(orders)):
        descend(ahead, behind, orders[index], states[index])
        energies[index] = energy(ahead, orders[index])


@kernel
def _descend_all_strictly(
    lag: np.ndarray, ahead: np.ndarray, drift: float, orders: np.ndarray, states: np.ndarray, energies: np.ndarray
) -> None:
    for index in range(len(orders)):
        descend_strictly(lag, orders[index], drift, np.int64(ANY_PASSES), states[index])
        energies[index] = energy(ahead, orders[index])
