"""DEAP's own algorithms and tools on our toolbox."""

import copy
import pickle
import random

import numpy as np
import oracle
import pytest
from deap import algorithms, base, tools
from hypothesis import assume, given
from samples import constrained, hard_instance, linearly_constrained, noisy_instance

import obop

INSTANCE = hard_instance(70)
LOOPS = {
    "simple": lambda people, toolbox, **more: algorithms.eaSimple(people, toolbox, 0.6, 0.4, 25, **more),
    "plus": lambda people, toolbox, **more: algorithms.eaMuPlusLambda(people, toolbox, 20, 20, 0.6, 0.4, 25, **more),
}


def evolved(loop, toolbox):
    best = tools.HallOfFame(3)
    statistics = tools.Statistics(lambda individual: individual.fitness.values)
    statistics.register("min", np.min)
    population, logbook = LOOPS[loop](toolbox.population(n=20), toolbox, stats=statistics, halloffame=best, verbose=0)
    return population, best, logbook.select("min")


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("constraints", [(), obop.Strict(), [obop.Buckets(4), obop.Position(1, high=5)]], ids=str)
def test_deaps_loops_improve_and_repeat(loop, constraints):
    population, best, least = evolved(loop, obop.toolbox(INSTANCE, constraints, seed=1))
    (value,) = best[0].fitness.values
    assert value <= min(least) and (value < least[0] or isinstance(constraints, list))  # repair is a search itself
    assert [one.fitness.values[0] for one in population] == pytest.approx(list(map(INSTANCE.distance, population)))
    assert obop.certify(INSTANCE, best[0], constraints, time_limit=0).heuristic_objective == pytest.approx(value)
    assert evolved(loop, obop.toolbox(INSTANCE, constraints, seed=1))[2] == least
    assert evolved(loop, obop.toolbox(INSTANCE, constraints, seed=2))[2] != least


@given(constrained(6) | linearly_constrained(6))
def test_the_operators_keep_to_the_constraints_and_value_as_the_brute_force_does(case):
    matrix, constraints = case
    is_feasible = oracle.satisfying(len(matrix), constraints)
    assume(is_feasible.any())
    orders = oracle.weak_orders(len(matrix))
    values = np.where(is_feasible, oracle.distances(matrix), np.inf)
    value_of = dict(zip(map(tuple, orders.tolist()), values, strict=True))
    toolbox = obop.toolbox(obop.Instance.from_matrix(matrix), constraints, seed=0)
    assert toolbox.evaluate(orders[0]) == pytest.approx((values[0],))
    first, second = (toolbox.individual(orders[is_feasible][at]) for at in (0, -1))
    for _ in range(5):
        for individual in (*toolbox.mate(first, second), *toolbox.mutate(first)):
            assert toolbox.evaluate(individual) == pytest.approx((value_of[tuple(individual)],))
            assert value_of[tuple(individual)] < np.inf
        before = value_of[tuple(second)]
        toolbox.improve(second)
        assert (
            second.fitness.values[0] == pytest.approx(value_of[tuple(second)])
            and second.fitness.values[0] <= before + 1e-9
        )


def test_an_individual_is_an_order_everywhere():
    instance = noisy_instance(7)
    toolbox = obop.toolbox(instance, objective="kemeny", seed=0)
    individual = toolbox.individual("3 | 1 2 | 7 | 4 5 6")
    assert isinstance(toolbox, base.Toolbox) and individual == [1, 1, 0, 3, 3, 3, 2]
    (value,) = toolbox.evaluate(individual)
    assert obop.solve(instance, objective="kemeny", start=individual, formulation="linear").mip_start == value
    assert str(obop.solve(instance, obop.Near(individual, 0)).order) == "3 | 1 2 | 7 | 4 5 6"
    assert obop.run_heuristic(instance, lambda _: individual, objective="kemeny").objective == value
    obop.set_start(obop.build_model(instance), individual)


def test_deaps_own_operators_copies_and_pickles_work():
    toolbox = obop.toolbox(INSTANCE, seed=0)
    first, second = toolbox.population(2)
    tools.cxTwoPoint(first, second)
    tools.mutUniformInt(first, -5, 99, 0.5)
    before = toolbox.evaluate(first)
    toolbox.improve(first)
    assert first.fitness.values == toolbox.evaluate(first) < before
    for twin in (copy.deepcopy(first), pickle.loads(pickle.dumps(first))):
        assert twin == first and twin.fitness == first.fitness and twin.fitness is not first.fitness
    assert pickle.loads(pickle.dumps(toolbox.evaluate))(first) == first.fitness.values


def test_only_a_given_seed_touches_the_module_random():
    random.seed(5)
    state = random.getstate()
    obop.run_heuristic(INSTANCE, "ga", max_evaluations=200)
    assert random.getstate() == state
    first = obop.toolbox(INSTANCE).individual()
    assert obop.toolbox(INSTANCE).individual() != first
    random.seed(5)
    assert obop.toolbox(INSTANCE).individual() == first


@pytest.mark.parametrize("ranks", [[0, 3, 3, 2], [-3, 1, 1, 0], [7, 10**15, 10**15, 9], [0, 0.8, 0.8, 0.1]])
def test_an_individual_may_hold_any_ranks(ranks):
    instance = obop.generate("mallows", 4)
    toolbox = obop.toolbox(instance)
    individual = toolbox.individual()
    individual[:] = ranks
    assert toolbox.evaluate(individual) == pytest.approx([instance.distance(np.array([0, 2, 2, 1]))])
