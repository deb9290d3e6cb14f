"""Branching on ties, against brute force."""

import json

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obop
from obop.exact.bounds import Bounds
from obop.exact.checker.argument import digest
from obop.exact.dual import splits, tree
from obop.exact.dual.proof import DualProof
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


def clustering(size, seed, tilt=0):
    """Direction costs nothing but the `tilt`."""
    random = np.random.default_rng(seed)
    weights = np.triu(random.integers(-4, 5, (size, size)), 1)
    weights += weights.T
    before = np.maximum(weights, 0) + tilt * random.integers(0, 2, (size, size))
    np.fill_diagonal(before, 0)
    return before, np.maximum(-weights, 0)


def branched(costs, ranks, constraints=(), nodes=np.inf, threads=1):
    bounds = Bounds(Problem.of(costs, constraints), Clock())
    bounds.offer(ranks)
    proof = DualProof(bounds, Workers(threads), 0, lambda _: None)
    sum(proof.ascend(Clock())), sum(proof.branch(Clock(), nodes))
    return bounds, obop.Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof)


@given(st.integers(4, 7), st.integers(0, 10**6), st.sampled_from([[], [obop.Before(2, 1)], [obop.Buckets(3)]]))
def test_splits_on_ties_from_a_poor_incumbent_keep_the_bound_valid(size, seed, constraints):
    before, tie = clustering(size, seed, tilt=seed % 2)
    values = oracle.pair_cost_values(before, tie)
    is_feasible = oracle.satisfying(size, constraints)
    worst = oracle.weak_orders(size)[is_feasible][values[is_feasible].argmax()]
    costs = obop.PairCosts.from_arrays(before, tie)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(splits, "_WORTH_A_TRY", 0)
        patch.setattr(splits.SplitGains, "ranked", lambda _, found: found[::-1])  # the tie, wherever there is one
        bounds, certificate = branched(costs, worst, constraints, nodes=20)
    verdict = obop.verify(costs, certificate)
    assert verdict and bounds.lower - 1e-6 <= verdict.lower_bound <= values[is_feasible].min()


@pytest.fixture(scope="module")
def clustered():
    costs = obop.PairCosts.from_arrays(*clustering(20, 0))
    return costs, obop.solve(costs)


def test_where_direction_does_not_matter_the_tree_splits_on_ties(clustered, monkeypatch):
    costs, optimum = clustered
    (bounds, one), (_, three) = (branched(costs, optimum.order.array(), threads=count) for count in (1, 3))
    text = json.dumps(one.document)
    assert bounds.closed and obop.verify(costs, one).optimal and one.document == three.document
    assert one.document["version"] == 5 and text.count('"tied"') > text.count('"before"')
    monkeypatch.setattr(tree, "best_of_each_kind", lambda relaxation: splits.best_of_each_kind(relaxation)[:1])
    _, by_direction = branched(costs, optimum.order.array())
    assert json.dumps(by_direction.document).count('"split"') > text.count('"split"')


def test_a_split_on_a_tie_is_checked_as_one(clustered):
    costs, optimum = clustered
    document = json.loads(json.dumps(branched(costs, optimum.order.array())[1].document).replace('"tied"', '"before"'))
    document["digest"] = digest(document)
    assert "it claims" in obop.verify(costs, document).statement
