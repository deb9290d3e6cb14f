import itertools

import numpy as np
import oracle
import pytest
from hypothesis import given
from samples import constrained, hard_instance, matrices, noisy_instance, random_matrix

import obop
from obop.heuristics.catalogue import HEURISTICS
from obop.heuristics.memetic import _survivors
from obop.heuristics.mutation import MUTATIONS, mutate
from obop.heuristics.strict import descend_strictly
from obop.runtime.random_numbers import generator

every_heuristic = pytest.mark.parametrize("name", HEURISTICS)


@every_heuristic
def test_a_run_is_repeatable_and_keeps_its_budget(name):
    instance = hard_instance(25)
    first, second = (obop.run_heuristic(instance, name, seed=3, max_evaluations=150) for _ in range(2))
    assert first.order == second.order
    assert first.objective == pytest.approx(instance.distance(first.order))
    assert 1 <= first.evaluations <= 150
    values = [point.objective for point in first.convergence]
    assert values == sorted(values, reverse=True) and values[-1] == first.objective


@every_heuristic
@pytest.mark.parametrize("order", ["1", "2 | 1", "3 5 | 1 | 2 4 6"])
def test_a_bucket_matrix_is_recovered(name, order):
    instance = obop.Instance.from_matrix(obop.BucketOrder.parse(order).matrix())
    assert str(obop.run_heuristic(instance, name, max_evaluations=20).order) == order


@every_heuristic
def test_each_can_start_a_constrained_solve(name):
    instance, constraints = noisy_instance(14), [obop.Buckets(3), obop.proportional({"odd": range(1, 15, 2)})]
    result = obop.solve(instance, constraints, heuristic=name)
    assert result.heuristic_objective >= result.objective == pytest.approx(obop.solve(instance, constraints).objective)


@pytest.mark.parametrize("name", ["ils", "memetic"])
@given(matrix=matrices())
def test_the_strong_heuristics_reach_small_optima(name, matrix):
    best = oracle.distances(matrix).min()
    run = obop.run_heuristic(obop.Instance.from_matrix(matrix), name, max_evaluations=500, target=best)
    assert run.objective == pytest.approx(best)


@pytest.mark.parametrize("name", ["es", "brkga"])
def test_evolution_improves_on_its_start(name):
    instance = hard_instance(30)
    assert (
        obop.run_heuristic(instance, name, max_evaluations=3000).objective
        < obop.run_heuristic(instance, "borda").objective
    )


@given(constrained(6))
def test_the_constrained_search_reaches_small_optima(case):
    matrix, constraints = case
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    if optima:
        run = obop.run_heuristic(
            obop.Instance.from_matrix(matrix), "ils", constraints, max_evaluations=2000, target=best
        )
        assert run.order.bucket_of in optima


def test_the_pivot_keeps_a_quarter_in_its_bucket():
    assert len(obop.run_heuristic(obop.Instance.from_matrix([[0.5, 0.25], [0.75, 0.5]]), "pivot").order) == 1


def test_an_item_never_compared_is_not_lias_first_pivot():
    instance = obop.Instance.from_rankings([[1, 2, 3, 4]] * 9 + [[4, 3, 2, 1]], names=range(1, 6))
    assert len(obop.run_heuristic(instance, "lia").order) > 1


@pytest.mark.parametrize("kind", range(MUTATIONS))
def test_each_mutation_changes_orders_and_keeps_them_valid(kind):
    random, seen = generator(0), set()
    for _ in range(30):
        bucket_of = np.array([0, 0, 1, 2, 2, 3])
        mutate(bucket_of, kind, random)
        assert set(bucket_of) == set(range(bucket_of.max() + 1))
        seen.add(tuple(bucket_of))
    assert len(seen) > 2


@pytest.mark.parametrize("constraints", [(), obop.Strict()], ids=["ties", "strict"])
def test_windows_improve_a_large_instance(constraints, monkeypatch):
    monkeypatch.setattr("obop.heuristics.iterated._MAX_WHOLE_ITEMS", 0)  # so that any gain is theirs
    instance = noisy_instance(400, voters=3, noise=0.05)
    with_windows = obop.run_heuristic(instance, "ils", constraints, max_evaluations=40).objective
    monkeypatch.setattr("obop.heuristics.iterated._MAX_ITERATIONS_PER_CALL", 0)  # which leaves only the descents
    assert with_windows < obop.run_heuristic(instance, "ils", constraints, max_evaluations=40).objective - 0.1


@pytest.mark.parametrize("name", ["ils", "memetic"])
@given(matrix=matrices(3))
def test_the_strict_kernels_reach_small_optima_under_rules_on_pairs(name, matrix):
    constraints = [obop.Strict(), obop.Before(3, 1)]
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    run = obop.run_heuristic(obop.Instance.from_matrix(matrix), name, constraints, max_evaluations=500, target=best)
    assert run.order.bucket_of in optima


@pytest.mark.parametrize("constraints", [(), obop.Strict()], ids=["ties", "strict"])
@pytest.mark.parametrize("seed", range(3))
def test_no_single_move_improves_a_descent(constraints, seed):
    instance = obop.Instance.from_matrix(random_matrix(14, seed, [0, 0.1, 0.5, 0.8, 1]))
    run = obop.run_heuristic(instance, "local", constraints, seed=seed, max_evaluations=1)
    slots = 2 * run.order.array() + 1
    for item, slot in itertools.product(range(14), range(0, slots.max() + 2, 2 if constraints else 1)):
        assert instance.distance(np.where(np.arange(14) == item, slot, slots)) >= run.objective - 1e-9


def test_a_strict_descent_drifts_across_a_plateau():
    ends = set()
    for seed in range(20):
        order = np.arange(6)
        descend_strictly(np.zeros((6, 6), np.int32), order, 0.9, 100, generator(seed))
        ends.add(tuple(order))
    assert len(ends) > 10


def test_survivors_keep_their_distance_while_they_can():
    places = np.array([[0, 2, 4, 6], [2, 0, 4, 6], [0, 2, 4, 6], [6, 4, 2, 0]], np.int32)
    assert _survivors(places, 2, 0.0).tolist() == [True, True, False, False]
    assert _survivors(places, 2, 5.0).tolist() == _survivors(places, 2, 99.0).tolist() == [True, False, False, True]
