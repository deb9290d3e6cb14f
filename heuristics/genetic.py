"""DEAP's own (μ + λ) algorithm on our toolbox, with a local search from every child."""

import sys
from collections.abc import Callable
from contextlib import suppress
from random import Random
from types import FunctionType
from typing import Any

from deap import algorithms

from .search import Search
from .toolbox import Individual, ToolboxOperators
from .tuning import GeneticParameters


class _BudgetSpent(Exception):
    """It ends DEAP's loop, which knows only a number of generations."""


def genetic_algorithm(search: Search, parameters: GeneticParameters) -> None:
    """Run `eaMuPlusLambda` until the budget ends. One descent counts as one evaluation."""
    operators = ToolboxOperators(search)
    toolbox = operators.as_toolbox()

    def improved_fitness(individual: Individual) -> tuple[float]:
        operators.improve(individual)
        search.evaluations += 1
        if individual.fitness.values[0] < search.objective:
            search.offer(search.problem.buckets_in(individual), 0)
        if search.done:
            raise _BudgetSpent
        return individual.fitness.values

    toolbox.register("evaluate", improved_fitness)
    toolbox.register("select", operators.select, tournsize=parameters.tournament_size)
    with suppress(_BudgetSpent):
        population = [operators.individual(operators.founder)]
        population[0].fitness.values = improved_fitness(population[0])
        while len(population) < parameters.population_size:  # one by one, as making each can take a repair
            population.append(operators.individual())
            population[-1].fitness.values = improved_fitness(population[-1])
        _loop_with(operators.random)(
            population,
            toolbox,
            mu=parameters.population_size,
            lambda_=parameters.offspring,
            cxpb=parameters.crossover_chance,
            mutpb=1 - parameters.crossover_chance,
            ngen=sys.maxsize,
            verbose=False,
        )


def _loop_with(random: Random) -> Callable[..., Any]:
    """Return DEAP's loop with a generator of its own.

    As it stands, it draws from the module `random`. To seed that would disturb the caller, and other runs' threads.
    """
    names = vars(algorithms) | {"random": random}
    for function in (algorithms.varOr, algorithms.eaMuPlusLambda):
        names[function.__name__] = FunctionType(function.__code__, names, argdefs=function.__defaults__)
    return names["eaMuPlusLambda"]
