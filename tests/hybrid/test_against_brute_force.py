import math

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from routes import ALL_STAGES, solve_by
from samples import constrained, hard_instance, matrices, random_matrix

import obop

ROUTES = [
    {},
    {"engine": "mip", "warm_start": False},
    *({"formulation": name} for name in obop.FORMULATIONS if name != "auto"),
]
every_route = pytest.mark.parametrize("route", ROUTES, ids=str)


def assert_agrees(result, best, optima):
    if best == math.inf:
        assert (result.status, result.order) == ("infeasible", None)
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, abs=1e-7)
    assert result.order.bucket_of in optima
    assert max(progress.lower_bound for progress in result.history or [result]) <= best + 1e-6
    if result.optima is not None:
        assert len(set(result.optima)) == len(result.optima)
        found = {order.bucket_of for order in result.optima}
        assert found == optima if result.optima_complete else len(optima) > len(found) > 0 and found < optima


def check(matrix, constraints, **options):
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    try:
        result = obop.solve(obop.Instance.from_matrix(matrix), constraints, threads=1, **options)
    except obop.ContradictionError:
        assert best == math.inf
    except obop.InputError as error:
        assert "representative" in options["formulation"] and "cannot express" in str(error)
    else:
        assert_agrees(result, best, optima)


@every_route
@examples(6)
@given(matrix=matrices())
def test_the_optimum(route, matrix):
    check(matrix, [], **route)


@every_route
@pytest.mark.parametrize("size, values", [(1, [0.5]), (2, [0.25]), (2, [1]), (5, [0.5]), (5, [0.25, 0.75])])
def test_edge_cases(route, size, values):
    check(random_matrix(size, 1, values), [], all_optima=True, max_optima=12, **route)


@examples(300)
@given(constrained())
def test_constraints_with_all_optima(case):
    check(*case, all_optima=True)


@pytest.mark.parametrize("route", ROUTES[1:], ids=str)
@examples(15)
@given(case=constrained(6))
def test_constraints_in_every_formulation(route, case):
    check(*case, all_optima=True, max_optima=3, **route)


@pytest.mark.parametrize("decides", ["dual rows cuts branching mip", "dual prefixes mip", "subsets", "dual mip"])
@examples(35)
@given(case=constrained(5), data=st.data())
def test_the_exact_layer_needs_no_good_incumbent(decides, case, data):
    matrix, constraints = case
    feasible = oracle.weak_orders(len(matrix))[oracle.satisfying(len(matrix), constraints)]
    start = (
        feasible[data.draw(st.integers(0, len(feasible) - 1))] if len(feasible) and data.draw(st.booleans()) else None
    )
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    try:
        result = solve_by(ALL_STAGES.only(*decides.split()), obop.Instance.from_matrix(matrix), constraints, start)
    except obop.ContradictionError:
        assert best == math.inf
    else:
        assert_agrees(result, best, optima)


@pytest.mark.parametrize("route", [{}, {"engine": "mip"}], ids=str)
@given(size=st.integers(2, 6), seed=st.integers(0, 999), scale=st.sampled_from([1e-5, 1 / 3, 1, 1e6]))
def test_own_costs_of_any_sign_and_size(route, size, seed, scale):
    before, tie = np.random.default_rng(seed).integers(-9, 10, (2, size, size))
    best, optima = oracle.optima(oracle.pair_cost_values(before, tie + tie.T), size)
    result = obop.solve(obop.PairCosts.from_arrays(before * scale, (tie + tie.T) * scale), all_optima=True, **route)
    assert result.status == "optimal"
    assert result.objective / scale == pytest.approx(best)
    assert {order.bucket_of for order in result.optima} == optima


@given(size=st.integers(2, 6), seed=st.integers(0, 999))
def test_kemeny_counts_disagreements_with_each_voter(size, seed):
    ranks = np.random.default_rng(seed).integers(0, 4, (5, size))
    orders = oracle.weak_orders(size)
    signs = [np.sign(rows[:, :, None] - rows[:, None, :]) for rows in (orders, ranks)]
    values = np.abs(signs[0][:, None] - signs[1]).sum(axis=(1, 2, 3)) / 4
    rankings = [[np.flatnonzero(row == rank) + 1 for rank in np.unique(row)] for row in ranks]
    result = obop.solve(obop.Instance.from_rankings(rankings), objective="kemeny", all_optima=True)
    assert_agrees(result, *oracle.optima(values, size))


@pytest.mark.parametrize("seed", range(8))
def test_instances_that_need_stronger_rows(seed):
    instance = hard_instance(11, seed)
    result = obop.solve(instance, certificate=True)
    assert result.objective == pytest.approx(oracle.optimum_by_subsets(instance.matrix))
    assert obop.verify(instance, result.certificate).optimal
