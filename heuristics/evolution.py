"""Two evolutionary heuristics without local search: DEAP selects, and Numba kernels vary and evaluate.

They are in the style of the published algorithms, not reproductions of them.
"""

from collections.abc import Iterator

import numpy as np
from deap import base, tools

from ..runtime.jit import kernel
from ..runtime.random_numbers import below, uniform
from .greedy import best_cut, borda_order
from .mutation import MUTATIONS, mutate
from .search import Search, energy


class _Energy(base.Fitness):
    weights = (-1.0,)


class Individual:
    """An order or a mixture, with its DEAP fitness and, in the random-key algorithm, the keys that decode to it."""

    def __init__(self, genome: np.ndarray, energy: float, keys: np.ndarray | None = None) -> None:
        self.genome, self.energy, self.keys = genome, energy, keys
        self.fitness = _Energy((energy,))


def _valued(search: Search, bucket_of: np.ndarray, keys: np.ndarray | None = None) -> Individual:
    return Individual(bucket_of, energy(search.landscape.ahead, bucket_of), keys)


def evolution_strategy(search: Search, offspring: int = MUTATIONS) -> None:
    """A (1 + λ) strategy whose children take the seven bucket mutations in turn."""
    parent = _valued(search, borda_order(search) if search.start is None else search.start.copy())
    search.offer(parent.genome)
    while not search.done:
        children = []
        for child in _while_budget(search, offspring):
            bucket_of = parent.genome.copy()
            mutate(bucket_of, child % MUTATIONS, search.random)
            children.append(_valued(search, bucket_of))
        (parent,) = tools.selBest([*children, parent], 1)  # a child wins a draw, so the search drifts on plateaus
        search.offer(parent.genome, 0)


def random_key_algorithm(search: Search, population_size: int = 60, elite: int = 12, mutants: int = 6) -> None:
    """A biased random-key genetic algorithm. Keys sort the items, and re-cutting makes the buckets."""
    size, random = search.problem.size, np.random.default_rng(search.seed)

    def decoded(keys: np.ndarray) -> Individual:
        return _valued(search, best_cut(search, keys), keys)

    def near(bucket_of: np.ndarray, noise: float) -> np.ndarray:
        position = np.argsort(np.argsort(bucket_of + random.random(size))) / size
        return position + noise * random.standard_normal(size)

    start = borda_order(search) if search.start is None else search.start
    population = [decoded(near(start, 0))]
    search.offer(population[0].genome)
    population += [decoded(near(start, 0.1)) for _ in _while_budget(search, population_size - 1)]
    while True:
        population = tools.selBest(population, population_size)
        search.offer(population[0].genome, 0)
        if search.done:
            return
        elites, others = population[:elite], population[elite:]
        population = list(elites)
        for child in _while_budget(search, population_size - elite):
            if child < mutants:
                keys = near(elites[0].genome, 0.2 * random.random())
            else:
                good, other = elites[below(search.random, elite)], others[below(search.random, len(others))]
                keys = _biased_mix(good.keys, other.keys, search.random)
            population.append(decoded(keys))


def _while_budget(search: Search, count: int) -> Iterator[int]:
    """Count up to `count` evaluations, stopping with the budget."""
    for index in range(count):
        if search.done:
            return
        search.evaluations += 1
        yield index


@kernel
def _biased_mix(good: np.ndarray, other: np.ndarray, random: np.ndarray) -> np.ndarray:
    keys = good.copy()
    for item in range(keys.size):
        if uniform(random) > 0.7:
            keys[item] = other[item]
    return keys
