"""Our compiled operators in the form that DEAP's algorithms expect."""

import math
from array import array
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any

import numpy as np
from deap import base

from ..problem.order import OrderLike, Ranks
from ..problem.problem import Problem
from ..runtime.jit import kernel
from ..runtime.random_numbers import below
from .breeding import OrderOperators, child_of
from .constrained import full_penalty_weight, repair
from .evolution import Minimised
from .labels import renumber
from .mutation import perturb
from .search import Search

_REPAIRS = 3  # tries to make an order meet the constraints


class Individual(Ranks):
    """An order as a list of each item's bucket, with DEAP's `fitness`. DEAP's own operators for lists can vary it."""

    def __init__(self, ranks: Any = ()) -> None:
        super().__init__(ranks)
        self.fitness = Minimised()

    def __deepcopy__(self, _: object) -> Individual:
        """DEAP copies every parent, and the general way would take longer than a local search."""
        other = Individual(self)
        vars(other).update(vars(self), fitness=self.fitness.__deepcopy__({}))
        return other


def evaluate(problem: Problem, individual: OrderLike) -> tuple[float]:
    """Return an order's objective value as DEAP's fitness. It is infinite if the order breaks a constraint."""
    return _fitness_of(problem, _buckets_of(problem, individual))


def _buckets_of(problem: Problem, individual: OrderLike) -> np.ndarray:
    """Do as `Problem.buckets_in`, but many times quicker for an individual that holds small whole ranks."""
    if isinstance(individual, Ranks) and len(individual) == problem.size:
        with suppress(TypeError, OverflowError):
            ranks = np.frombuffer(array("q", individual), np.int64)
            if _renumber_if_small(ranks):
                return ranks
    return problem.buckets_in(individual)


@kernel
def _renumber_if_small(ranks: np.ndarray) -> bool:
    for rank in ranks:
        if not 0 <= rank < ranks.size:
            return False
    renumber(ranks)
    return True


def _fitness_of(problem: Problem, bucket_of: np.ndarray) -> tuple[float]:
    return (_value(problem.costs.before, problem.costs.tie, bucket_of) if problem.admits(bucket_of) else math.inf,)


@kernel
def _value(before: np.ndarray, tie: np.ndarray, bucket_of: np.ndarray) -> float:
    """Add up an order's costs as floats. To divide each fraction anew would take as long as a local search."""
    total = 0.0
    for r in range(bucket_of.size):
        own = bucket_of[r]
        row = 0.0
        for s in range(bucket_of.size):
            row += before[r, s] * (own < bucket_of[s]) + tie[r, s] * ((own == bucket_of[s]) & (r < s))
        total += row
    return total


class ToolboxOperators:
    """Makes, varies and improves individuals for one search. Each keeps to the constraints as far as repair can."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem = search.problem
        self.random = Random(below(search.random, 2**53))  # not the same draws as from DEAP, which may have this seed
        self._operators = OrderOperators(search)
        self.founder = self._operators.founder()

    def as_toolbox(self) -> base.Toolbox:
        """Return a toolbox that holds them all."""
        toolbox = base.Toolbox()
        toolbox.register("evaluate", partial(evaluate, self.problem))  # it can be pickled, for a pool's `map`
        for operator in (self.individual, self.population, self.mate, self.mutate, self.improve, self.select):
            toolbox.register(operator.__name__, operator)
        return toolbox

    def individual(self, order: OrderLike | None = None) -> Individual:
        """Make an individual of an order, or a random one: Borda's order with a little or a lot of noise."""
        if order is not None:
            return Individual(self.problem.buckets_in(order).tolist())
        bucket_of = self.random.choice(self._operators.newcomers(self.founder, 2))  # one of each kind
        self._repair(bucket_of)
        return Individual(bucket_of.tolist())

    def population(self, n: int) -> list[Individual]:
        """Make a list of n random individuals."""
        return [self.individual() for _ in range(n)]

    def mate(self, first: Individual, second: Individual) -> tuple[Individual, Individual]:
        """Replace two parents with their two children."""
        one = _buckets_of(self.problem, first)
        other = _buckets_of(self.problem, second)
        self._replace(first, child_of(one, other, self._operators.is_strict, self.search.random))
        self._replace(second, child_of(other, one, self._operators.is_strict, self.search.random))
        return first, second

    def mutate(self, individual: Individual) -> tuple[Individual]:
        """Change an individual at random: scatter some items, or move, merge, split or deal anew some buckets."""
        bucket_of = _buckets_of(self.problem, individual)
        perturb(bucket_of, self.search.random)
        self._replace(individual, bucket_of)
        return (individual,)

    def improve(self, individual: Individual) -> tuple[Individual]:
        """Take an individual to a local optimum, and set its fitness. It never becomes worse."""
        orders = _buckets_of(self.problem, individual)[None]
        # Under such rules, the descent may pass through broken ones and end higher than it began.
        fitness = (math.inf,) if self.problem.rules.pairwise else evaluate(self.problem, individual)
        self._operators.improve(orders)
        improved = _fitness_of(self.problem, orders[0])
        if improved <= fitness:
            individual[:] = orders[0].tolist()
        individual.fitness.values = min(improved, fitness)
        return (individual,)

    def select(self, individuals: list[Individual], k: int, tournsize: int = 3) -> list[Individual]:
        """Choose k individuals, each as the fittest of `tournsize` random ones."""
        return [max(self.random.choices(individuals, k=tournsize), key=lambda one: one.fitness) for _ in range(k)]

    def _replace(self, individual: Individual, bucket_of: np.ndarray) -> None:
        """Give an individual a new order, unless that breaks a constraint and cannot be repaired."""
        if self._repair(bucket_of):
            individual[:] = bucket_of.tolist()
            del individual.fitness.values

    def _repair(self, bucket_of: np.ndarray) -> bool:
        """Make an order meet the constraints in place, and return whether that has worked."""
        size = bucket_of.size
        if self.problem.rules.strict:
            tie_breaks = np.random.default_rng(below(self.search.random, 2**53)).random(size)
            bucket_of[np.lexsort((tie_breaks, bucket_of))] = np.arange(size)
        for attempt in range(_REPAIRS):
            if self.problem.admits(bucket_of):
                return True
            repair(self.search, bucket_of, None if attempt else full_penalty_weight(size))
        return self.problem.admits(bucket_of)
