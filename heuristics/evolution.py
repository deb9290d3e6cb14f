"""Two evolutionary heuristics without local search: an evolution strategy and a random-key genetic algorithm.

DEAP selects, and Numba kernels vary and evaluate. Both are in the style of the published algorithms, and are not
reproductions of them.
"""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
from deap import base, tools

from ..runtime.jit import kernel
from ..runtime.random_numbers import below, uniform
from .greedy import best_cut, borda_order
from .mutation import MUTATIONS, mutate
from .search import Search, energy
from .tuning import RandomKeyParameters, StrategyParameters


class Minimised(base.Fitness):
    """DEAP's fitness for a single value that is minimised."""

    weights = (-1.0,)


class Individual:
    """An order or a mixture, with its DEAP fitness and, in the random-key algorithm, the keys that decode to it."""

    def __init__(self, genome: np.ndarray, energy: float, keys: np.ndarray | None = None) -> None:
        self.genome = genome
        self.energy = energy
        self.keys = keys
        self.fitness = Minimised((energy,))


def _evaluated(search: Search, bucket_of: np.ndarray, keys: np.ndarray | None = None) -> Individual:
    """Make an individual of an order, with its energy."""
    return Individual(bucket_of, energy(search.landscape.ahead, bucket_of), keys)


def evolution_strategy(search: Search, parameters: StrategyParameters) -> None:
    """Run a (1 + λ) evolution strategy, whose λ children take the seven bucket mutations in turn."""
    start = borda_order(search) if search.start is None else search.start.copy()
    parent = _evaluated(search, start)
    search.offer(parent.genome)
    kinds = cycle(range(MUTATIONS))
    while not search.done:
        children = []
        for _ in _while_budget(search, parameters.offspring):
            bucket_of = parent.genome.copy()
            mutate(bucket_of, next(kinds), search.random)
            children.append(_evaluated(search, bucket_of))
        (parent,) = tools.selBest([*children, parent], 1)  # a child wins a draw, so the search drifts on plateaus
        search.offer(parent.genome, 0)


def random_key_algorithm(search: Search, parameters: RandomKeyParameters) -> None:
    """Run a biased random-key genetic algorithm. Keys sort the items, and re-cutting makes the buckets."""
    size = search.problem.size
    random = np.random.default_rng(search.seed)

    def decoded(keys: np.ndarray) -> Individual:
        return _evaluated(search, best_cut(search, keys), keys)

    def keys_near(bucket_of: np.ndarray, noise: float) -> np.ndarray:
        sequence = np.argsort(bucket_of + random.random(size))  # ties are broken at random
        relative_position = np.argsort(sequence) / size
        return relative_position + noise * random.standard_normal(size)

    start = borda_order(search) if search.start is None else search.start
    population = [decoded(keys_near(start, 0))]
    search.offer(population[0].genome)
    for _ in _while_budget(search, parameters.population_size - 1):
        population.append(decoded(keys_near(start, parameters.first_noise)))
    while True:
        population = tools.selBest(population, parameters.population_size)
        search.offer(population[0].genome, 0)
        if search.done:
            return
        elites = population[: parameters.elites]
        others = population[parameters.elites :]
        population = list(elites)
        for index in _while_budget(search, parameters.population_size - parameters.elites):
            if index < parameters.mutants:
                keys = keys_near(elites[0].genome, parameters.max_mutant_noise * random.random())
            else:
                elite = elites[below(search.random, parameters.elites)]
                other = others[below(search.random, len(others))]
                keys = _biased_crossover(elite.keys, other.keys, parameters.elite_bias, search.random)
            population.append(decoded(keys))


def _while_budget(search: Search, count: int) -> Iterator[int]:
    """Yield 0 to `count` − 1 and count an evaluation for each, but stop when the budget ends."""
    for index in range(count):
        if search.done:
            return
        search.evaluations += 1
        yield index


@kernel
def _biased_crossover(elite: np.ndarray, other: np.ndarray, elite_bias: float, random: np.ndarray) -> np.ndarray:
    """Return a child's keys. Each comes from either parent, and more often from the elite one."""
    keys = elite.copy()
    for item in range(keys.size):
        if uniform(random) > elite_bias:
            keys[item] = other[item]
    return keys
