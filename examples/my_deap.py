"""A DEAP algorithm on obop's toolbox: DEAP's (μ + λ) loop, with the local search after each mutation."""

from deap import algorithms, tools

import obop


def evolve(instance, costs, constraints, seed, report, size=20):
    toolbox = obop.toolbox(instance, constraints, objective=costs, seed=seed)
    perturb = toolbox.mutate
    toolbox.register("mutate", lambda individual: toolbox.improve(*perturb(individual)))
    population = toolbox.population(size)
    best = tools.HallOfFame(1)
    while True:
        algorithms.eaMuPlusLambda(population, toolbox, size, size, 0.5, 0.5, ngen=1, halloffame=best, verbose=False)
        if report(best[0]):
            return
