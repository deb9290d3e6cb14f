"""The memetic algorithm's operators for single orders: they make children, and take each to a local optimum."""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import below, uniform
from .constrained import repair
from .greedy import borda_order
from .labels import places_of, renumber
from .local import QUICK_ITEMS, UNLIMITED_PASSES, descend, descend_in_time
from .mutation import cross, perturb
from .search import Search, energy
from .strict import descend_strictly
from .tuning import MemeticParameters


class _DescentWork(NamedTuple):
    """The expected work of one descent, in seconds of a reference machine.

    Work is estimated and never timed, so that a seed repeats a run.

    Attributes
    ----------
    per_entry
        The work for each entry of the cost matrix.
    overhead
        The work that does not depend on the number of items.
    """

    per_entry: float
    overhead: float


_STRICT_WORK = _DescentWork(per_entry=3e-9, overhead=1e-5)
_WORK_WITH_TIES = _DescentWork(per_entry=8e-9, overhead=1e-5)
_WORK_WITH_RULES = _DescentWork(per_entry=2e-7, overhead=5e-4)
_WORK_PER_TERM = 6e-7  # of the linear rows
_ITEMS_PER_STRICT_FACTOR = 5  # with counts on a strict order, an entry takes the items over this times more work
_FAIRNESS_FACTOR = 4  # how many times more work an entry takes under rules on groups' shares
# The work of one task for a thread, in reference seconds. Smaller tasks share out more evenly, but each has overhead.
_TASK_WORK = 1e-3

MIN_CROSSOVER_SHARE = 0.1  # the least share of the items that follow the second parent in order-based crossover
MAX_CROSSOVER_SHARE = 0.6  # the largest such share
_ORDER_CROSSOVER_CHANCE = 0.5  # the chance that a child with ties comes from `order_crossover`, and not from `cross`
_MIN_NOISE = 0.3  # the least standard deviation of the noise on a newcomer's buckets, as a share of their number
_MAX_NOISE = 3.0  # the largest such standard deviation


class OrderOperators:
    """The memetic algorithm's `Operators` for single orders. They improve with the descent that suits the problem."""

    def __init__(self, search: Search, mutation_chance: float = MemeticParameters.mutation_chance) -> None:
        self.search = search
        self.mutation_chance = mutation_chance
        self.is_strict = search.landscape.lag is not None
        self.work = self._work_of_a_descent()
        self._random = np.random.default_rng(search.seed)

    def founder(self) -> np.ndarray:
        """Return the search's start, or Borda's order if there is none."""
        return borda_order(self.search) if self.search.start is None else self.search.start

    def newcomers(self, model: np.ndarray, count: int) -> np.ndarray:
        """Make orders by sorting the items by their bucket in the model plus noise.

        They keep the model's bucket sizes. Where ties are needed, every second one gets a random number of even
        buckets instead, so that the population also differs in that.
        """
        size = model.size
        model_shape = np.sort(model)  # the bucket at each position
        model_buckets = int(model_shape[-1]) + 1
        orders = np.empty((count, size), np.int64)
        for index, order in enumerate(orders):
            noise = self._random.uniform(_MIN_NOISE, _MAX_NOISE) * model_buckets
            buckets = min(2 + below(self.search.random, 2 * model_buckets), size)
            has_own_buckets = index % 2 and not self.is_strict
            shape = np.arange(size) * buckets // size if has_own_buckets else model_shape
            sequence = np.argsort(model + noise * self._random.standard_normal(size))
            order[sequence] = shape
            renumber(order)
        return orders

    def children(self, ranked: np.ndarray, count: int) -> np.ndarray:
        """Breed `count` children from orders that come best first."""
        return _offspring(ranked, count, self.is_strict, self.mutation_chance, self.search.random)

    def places(self, orders: np.ndarray) -> np.ndarray:
        """Return the items' doubled positions, by which the distance between two orders is measured."""
        return places_of(orders)

    def energy(self, bucket_of: np.ndarray) -> float:
        """Return the order's value relative to tying everything."""
        return energy(self.search.landscape.ahead, bucket_of)

    def improve(self, orders: np.ndarray) -> np.ndarray:
        """Improve the orders in place, on all idle cores, and return their energies."""
        energies = np.empty(len(orders))
        states = generators(self.search.random, len(orders))
        orders_per_task = max(1, int(_TASK_WORK / self.work))

        def task(first: int) -> None:
            own = slice(first, first + orders_per_task)
            self._improve_some(orders[own], states[own], energies[own])

        self.search.workers.map(task, range(0, len(orders), orders_per_task))
        return energies

    def _work_of_a_descent(self) -> float:
        """Estimate one descent's work on this problem, in seconds of a reference machine."""
        problem = self.search.problem
        if not problem.rules.pairwise:
            work = _WORK_WITH_RULES
        elif self.is_strict:
            work = _STRICT_WORK
        else:
            work = _WORK_WITH_TIES
        per_entry = work.per_entry * _FAIRNESS_FACTOR if problem.rules.shares else work.per_entry
        if problem.rules.strict and problem.rules.limits_counts:  # each trial move counts through all the buckets
            per_entry *= max(problem.size / _ITEMS_PER_STRICT_FACTOR, 1)
        return per_entry * problem.size**2 + _WORK_PER_TERM * self.search.landscape.terms.row.size + work.overhead

    def _improve_some(self, orders: np.ndarray, states: np.ndarray, energies: np.ndarray) -> None:
        """Improve orders in this thread, and fill in their energies. Short descents share one kernel call."""
        problem = self.search.problem
        landscape = self.search.landscape
        if problem.size > QUICK_ITEMS or not problem.rules.pairwise:
            energies[:] = [self._improve_one(order, state) for order, state in zip(orders, states, strict=True)]
        elif landscape.lag is not None:
            _descend_all_strictly(landscape.lag, landscape.ahead, landscape.drift, orders, states, energies)
        else:
            _descend_all(landscape.ahead, landscape.behind, orders, states, energies)

    def _improve_one(self, bucket_of: np.ndarray, state: np.ndarray) -> float:
        """Improve one order with its own random generator. Return its energy, or infinity if no time is left."""
        if self.search.clock.expired:
            return np.inf
        own_search = self.search.branch()
        own_search.random = state
        if not own_search.problem.rules.pairwise:
            return repair(own_search, bucket_of)
        descend_in_time(own_search, bucket_of)
        return self.energy(bucket_of)


@kernel
def _offspring(
    ranked: np.ndarray, count: int, is_strict: bool, mutation_chance: float, random: np.ndarray
) -> np.ndarray:
    """Breed children by crossover of parents that each won a tournament of two. The orders come best first."""
    children = np.empty((count, ranked.shape[1]), np.int64)
    parents = len(ranked)
    for index in range(count):
        first = ranked[min(below(random, parents), below(random, parents))]
        second = ranked[min(below(random, parents), below(random, parents))]
        child = child_of(first, second, is_strict, random)
        # With few buckets, crossover alone soon runs out of new orders.
        if not is_strict and uniform(random) < mutation_chance:
            perturb(child, random)
        for item in range(child.size):
            children[index, item] = child[item]
    return children


@kernel
def child_of(first: np.ndarray, second: np.ndarray, is_strict: bool, random: np.ndarray) -> np.ndarray:
    """Cross two orders, by one of the two crossovers that suits them."""
    if is_strict or uniform(random) < _ORDER_CROSSOVER_CHANCE:
        share = MIN_CROSSOVER_SHARE + (MAX_CROSSOVER_SHARE - MIN_CROSSOVER_SHARE) * uniform(random)
        return order_crossover(first, second, share, random)
    return cross(first, second, random)


@kernel
def order_crossover(first: np.ndarray, second: np.ndarray, share: float, random: np.ndarray) -> np.ndarray:
    """Return the first parent, with a random `share` of the items trading places so as to follow the second."""
    size = first.size
    child = first.copy()
    vacant = np.zeros(size, np.int64)  # the places that the chosen items leave in each bucket of the first parent
    # Each bucket of the second parent gets a linked list of its chosen items.
    head = np.full(size, -1)
    next_item = np.empty(size, np.int64)
    offset = below(random, size)
    for index in range(size):
        item = (index + offset) % size
        if uniform(random) < share:
            vacant[first[item]] += 1
            next_item[item] = head[second[item]]
            head[second[item]] = item

    # Fill the vacant places from the front, in the second parent's sequence.
    bucket = 0
    for item in head:
        while item >= 0:
            while vacant[bucket] == 0:
                bucket += 1
            vacant[bucket] -= 1
            child[item] = bucket
            item = next_item[item]
    renumber(child)
    return child


@kernel
def generators(random: np.ndarray, count: int) -> np.ndarray:
    """Seed a generator for each individual, so that the outcome does not depend on how threads share them."""
    states = np.empty((count, 1), np.uint64)
    for index in range(count):
        states[index, 0] = below(random, 2**53)  # all the random bits of one draw
    return states


@kernel
def _descend_all(
    ahead: np.ndarray, behind: np.ndarray, orders: np.ndarray, states: np.ndarray, energies: np.ndarray
) -> None:
    """Take each order to a local optimum with ties, and fill in its energy."""
    for index in range(len(orders)):
        descend(ahead, behind, orders[index], states[index])
        energies[index] = energy(ahead, orders[index])


@kernel
def _descend_all_strictly(
    lag: np.ndarray, ahead: np.ndarray, drift: float, orders: np.ndarray, states: np.ndarray, energies: np.ndarray
) -> None:
    """Take each order to a strict local optimum, and fill in its energy."""
    for index in range(len(orders)):
        descend_strictly(lag, orders[index], drift, np.int64(UNLIMITED_PASSES), states[index])
        energies[index] = energy(ahead, orders[index])
