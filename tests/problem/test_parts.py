"""Independent parts, and the plain way from arrays to costs, against brute force."""

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import obop
from obop.exact.bounds import Bounds
from obop.exact.dual.proof import DualProof
from obop.problem import parts
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


def banded_costs(size, seed, reach=1):
    """Only items that are near each other in a hidden sequence can be in conflict."""
    random = np.random.default_rng(seed)
    place = random.permutation(size)
    lead = place - place[:, None]
    is_near = (np.abs(lead) <= reach) & (random.random((size, size)) < 0.8)
    before = np.where(is_near, random.integers(0, 4, (size, size)), 3 * (lead < 0))
    tie = np.triu(np.where(is_near, random.integers(0, 5, (size, size)), 2), 1)
    np.fill_diagonal(before, 0)
    return before, tie + tie.T


@given(
    st.integers(4, 7),
    st.integers(0, 10**6),
    st.sampled_from([[], [obop.Strict()], [obop.Before(2, 1), obop.Tied(3, 4)]]),
)
def test_the_parts_join_into_an_optimum_with_a_certificate(size, seed, constraints):
    before, tie = banded_costs(size, seed)
    best, optima = oracle.optima(oracle.pair_cost_values(before, tie), size, constraints)
    costs = obop.PairCosts.from_arrays(before, tie)
    feasible = oracle.weak_orders(size)[oracle.satisfying(size, constraints)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "_SMALLEST_PART", 2 + seed % 2 * (size > 5))
        result = obop.solve(costs, constraints, certificate=True, all_optima=True, max_optima=10**5)
        bounds = Bounds(Problem.of(costs, constraints), Clock())
        bounds.offer(feasible[seed % len(feasible)])
        proof = DualProof(bounds, Workers(), 0, bounds.offer)
        sum(proof.close(Clock(), 0.05))
    assert (result.status, result.objective) == ("optimal", best)
    assert {order.bucket_of for order in result.optima} == optima
    assert obop.verify(costs, result.certificate).optimal
    shown = obop.Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof).verdict.lower_bound
    assert bounds.lower <= best + 1e-9 and shown <= best


@pytest.mark.parametrize("seed", range(5))
def test_the_components_are_those_of_scipy_in_a_sequence_without_arcs_back(seed):
    before, tie = banded_costs(200, seed, reach=2)
    found = Problem.of(obop.PairCosts.from_arrays(before, tie)).parts
    arcs = np.minimum(np.minimum(before, before.T), tie) < before.T
    count, labels = connected_components(arcs, connection="strong")
    assert 1 < count == found.component_of.max() + 1 == len(set(zip(labels, found.component_of, strict=True)))
    assert not (arcs & (found.component_of[:, None] > found.component_of)).any()
    assert sorted(np.concatenate(found.items)) == np.flatnonzero(np.bincount(labels)[labels] > 1).tolist()


@pytest.mark.parametrize("constraints", [[], [obop.Strict()]], ids=str)
def test_a_large_problem_of_small_parts_needs_no_search_of_the_whole(constraints, monkeypatch):
    costs = obop.PairCosts.from_arrays(*banded_costs(150, 0))
    with monkeypatch.context() as patch:
        patch.setattr(parts, "_SMALLEST_PART", 1000)
        whole = obop.solve(costs, constraints)
    sizes = []
    landscape_of = obop.heuristics.search.Landscape.of
    monkeypatch.setattr("obop.heuristics.search.Landscape.of", lambda one: sizes.append(one.size) or landscape_of(one))
    one, two = (obop.solve(costs, constraints, threads=threads, certificate=True) for threads in (1, 2))
    assert (one.status, one.objective) == (whole.status, whole.objective) and obop.verify(
        costs, one.certificate
    ).optimal
    assert one.certificate.document == two.certificate.document and max(sizes, default=0) < 75


@given(
    st.integers(1, 70), st.integers(0, 10**6), st.sampled_from([1, 2, 8, 3, 128]), st.sampled_from([9, 2**31, 2**60])
)
def test_arrays_give_the_same_fractions_as_lists(size, seed, denominator, largest):
    before, tie = np.random.default_rng(seed).integers(-largest // 4, largest // 4, (2, size, size))
    arrays = [array if denominator == 1 else array / denominator for array in (before, tie + tie.T)]
    quick, general = (obop.PairCosts.from_arrays(*given) for given in (arrays, [one.tolist() for one in arrays]))
    for (units, below), (other_units, other_below) in zip(quick.fractions, general.fractions, strict=True):
        assert (units.astype(object) * other_below == other_units.astype(object) * below).all()


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1.0])
def test_faulty_arrays_are_still_refused(fault):
    tie = np.zeros((100, 100))
    tie[97, 3] = fault
    with pytest.raises(obop.InputError, match="'98'"):
        obop.PairCosts.from_arrays(np.zeros((100, 100)), tie)


def test_huge_costs_that_no_order_needs_leave_the_proof_to_the_utopian_bound():
    before = np.tril(np.full((80, 80), 10**15), -1)
    result = obop.solve(obop.PairCosts.from_arrays(before, before + before.T))
    assert (result.status, result.objective, result.proved_by) == ("optimal", 0, "utopian")
