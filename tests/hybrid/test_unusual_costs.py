"""Objectives given in every way, and costs of very different sizes."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import noisy_instance

import obop

VOTES = obop.Instance.from_rankings([list("dcab"), list("abdc")], names="abcd")
OTHER = obop.Instance.from_rankings([list("bcda")], names="abcd")
DISTANCE, KEMENY = obop.PairCosts.obop(VOTES), obop.PairCosts.kemeny(VOTES)
WAYS = {
    "by name": (VOTES, "obop", DISTANCE),
    "kemeny by name": (VOTES, "kemeny", KEMENY),
    "bare costs": (DISTANCE, "obop", DISTANCE),
    "bare kemeny": (KEMENY, "obop", KEMENY),
    "another instance's": (OTHER, DISTANCE, DISTANCE),
    "arrays": (OTHER, obop.PairCosts.from_arrays(DISTANCE.before, DISTANCE.tie), DISTANCE),
    "misnamed": (VOTES, replace(KEMENY, name="obop"), KEMENY),
    "reordered": (VOTES, DISTANCE.restricted(np.array([3, 0, 2, 1])), DISTANCE.restricted(np.array([3, 0, 2, 1]))),
}
ROUTES = [{}, {"engine": "mip"}, {"formulation": "linear", "warm_start": False}]


@pytest.mark.parametrize("formulation", obop.FORMULATIONS)
@pytest.mark.parametrize("way", WAYS)
def test_every_formulation_solves_the_costs_however_they_are_given(way, formulation):
    subject, objective, costs = WAYS[way]
    best, _ = oracle.optima(oracle.pair_cost_values(costs.before, costs.tie), 4, [obop.Strict()])
    options = {"objective": objective, "formulation": formulation}
    solved = obop.solve(subject, obop.Strict(), engine="mip", warm_start=False, **options)
    modelled = obop.solve_model(obop.build_model(subject, obop.Strict(), **options))
    for result in (solved, modelled):
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_greedy_heuristics_read_the_costs():
    instance = noisy_instance(12)
    for name in ("lia", "pivot"):
        assert obop.run_heuristic(obop.PairCosts.obop(instance), name).order == obop.run_heuristic(instance, name).order


def random_costs(size, seed, whole=True):
    random = np.random.default_rng(seed)
    before, tie = random.integers(0, 6, (2, size, size)) + (0.0 if whole else random.random((2, size, size)))
    return before, np.triu(tie, 1) + np.triu(tie, 1).T


def exact_optimum(before, tie, constraints):
    """Floating point only narrows the orders down; fractions decide."""
    size = len(before)
    values = np.where(oracle.satisfying(size, constraints), oracle.pair_cost_values(before, tie), np.inf)
    near = oracle.weak_orders(size)[values <= values.min() + 1e-12 * abs(values.min()) + 1e-6]
    return min(exact_value(before, tie, order) for order in near)


def exact_value(before, tie, order):
    order = np.array(order)
    return sum(map(Fraction, [*before[order[:, None] < order], *tie[np.triu(order[:, None] == order, 1)]]))


@pytest.mark.parametrize("route", ROUTES, ids=str)
@examples(30)
@given(
    seed=st.integers(0, 999),
    whole=st.booleans(),
    huge=st.lists(st.sampled_from([1e4, 1e7, 1e9, 1e12, 1e15, 1e18, -1e12]), min_size=1, max_size=9),
    constraints=st.sampled_from([[], [obop.Strict()], [obop.Buckets(3)], [obop.Top(2)], [obop.Before(1, 2)]]),
)
def test_huge_costs_lead_to_no_wrong_claim(route, seed, whole, huge, constraints):
    before, tie = random_costs(5, seed, whole)
    random = np.random.default_rng(seed)
    for cost in huge:
        r, s = random.permutation(5)[:2]
        if random.random() < 0.7:
            before[r, s] = cost
        else:
            tie[r, s] = tie[s, r] = cost
    best = exact_optimum(before, tie, constraints)
    result = obop.solve(obop.PairCosts.from_arrays(before, tie), constraints, time_limit=20, **route)
    value = exact_value(before, tie, result.order.bucket_of)
    assert result.objective == pytest.approx(float(value), rel=1e-15, abs=1e-6)
    assert all(step.lower_bound <= float(best) + 1e-6 for step in (result, *result.history))
    if result.status == "optimal":
        assert value - best <= 1e-6
    else:
        assert "too large" in result.notices[0] and (abs(best) > 1e6 or min(huge) < 0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [1, 25])
def test_huge_costs_forbid_their_states_with_a_proof(seed, count):
    before, tie = random_costs(12, seed)
    behind = np.random.default_rng(seed).permutation(np.argwhere(np.tri(12, k=-1)))[:count]
    before[tuple(behind.T)] = 500
    expected = obop.solve(obop.PairCosts.from_arrays(before, tie)).objective
    before[tuple(behind.T)] = 1e12
    costs = obop.PairCosts.from_arrays(before, tie)
    result = obop.solve(costs, certificate=True)
    assert (result.status, result.objective, result.lower_bound) == ("optimal", expected, expected)
    assert obop.verify(costs, result.certificate).optimal


def test_small_costs_are_not_rounded_away_beside_a_huge_one():
    for small in (0.3, np.pi):
        costs = obop.PairCosts.from_arrays([[0, 1e12], [small, 0]], [[0, 0.25], [0.25, 0]])
        assert (costs.before[1, 0], costs.before[0, 1], costs.tie[0, 1]) == (small, 1e12, 0.25)
