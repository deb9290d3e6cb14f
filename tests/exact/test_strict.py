"""Branching on strict orders, and version 3 of the certificate."""

import json

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import random_matrix

import obop
from obop.exact.bounds import Bounds
from obop.exact.certificate import Certificate
from obop.exact.checker import argument
from obop.exact.dual import proof as proof_module
from obop.exact.dual import strict_tree
from obop.exact.dual.proof import DualProof
from obop.exact.dual.rows import squares
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


def strict_optimum(before):
    """By the last item of every subset."""
    best = np.zeros(1 << len(before))
    for subset in range(1, best.size):
        members = [item for item in range(len(before)) if subset >> item & 1]
        best[subset] = min(best[subset ^ 1 << last] + before[members, last].sum() for last in members)
    return best[-1]


def paley(size):
    """A tournament on which transitivity leaves a wide gap."""
    beats = np.isin((np.arange(size) - np.arange(size)[:, None]) % size, np.arange(1, size) ** 2 % size)
    return obop.Instance.from_matrix(beats + np.eye(size) / 2)


def unaided(problem, ranks):
    bounds = Bounds(problem, Clock())
    bounds.offer(ranks)
    return bounds, DualProof(bounds, Workers(2), 0, bounds.offer)


def verdict_of(instance, bounds, proof):
    document = Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof).document
    return obop.verify(instance, json.loads(json.dumps(document)))


@given(size=st.integers(2, 5), seed=st.integers(0, 999), surcharge=st.integers(0, 12))
def test_ties_are_left_out_only_where_a_strict_order_is_optimal(size, seed, surcharge):
    before, tie = np.random.default_rng(seed).integers(0, 6, (2, size, size))
    tie = np.minimum(tie, tie.T) + surcharge // 3
    values = oracle.pair_cost_values(before, tie)
    expected = all(2 * tie[r, s] >= before[r, s] + before[s, r] for r in range(size) for s in range(r))
    costs = obop.PairCosts.from_arrays(before, tie)
    assert Problem.of(costs).needs_no_ties == expected
    assert not expected or oracle.optima(values, size, [obop.Strict()])[0] == values.min()
    assert not Problem.of(costs, obop.Tied(1, 2)).needs_no_ties


@examples(13)
@given(seed=st.integers(0, 999), unit=st.sampled_from([1, 3, 1e-4, 0.37]), cuts=st.booleans(), pinned=st.booleans())
def test_every_bound_from_a_poor_incumbent_holds_and_can_be_checked(seed, unit, cuts, pinned):
    random = np.random.default_rng(seed)
    before = unit * paley(11).matrix.round() * random.integers(8, 12, (11, 11))
    costs = obop.PairCosts.from_arrays(before, (before + before.T) / 2)
    constraints = [obop.Before(1, 2), obop.Before(5, 9)] if pinned else []
    if pinned:
        before[1, 0] = before[8, 4] = np.inf
    best = strict_optimum(before)
    bounds, proof = unaided(Problem.of(costs, constraints), np.arange(11))
    for stage in (proof.ascend, *[proof.strengthen] * cuts, lambda clock: proof.branch(clock, 400)):
        for _ in stage(Clock()):
            assert bounds.lower <= best + 1e-7
    assert bounds.lower - 1e-6 <= verdict_of(costs, bounds, proof).lower_bound <= best + 1e-7


@pytest.mark.parametrize("constraints, version", [((), 3), (obop.Strict(), 1)], ids=["ties allowed", "strict"])
@pytest.mark.parametrize("open_bytes", [1e9, 0], ids=["best first", "depth first"])
def test_branching_proves_the_optimum(monkeypatch, constraints, version, open_bytes):
    monkeypatch.setattr(strict_tree, "_MOST_OPEN_BYTES", open_bytes)
    instance = obop.Instance.from_matrix(random_matrix(28, 3, [0, 1]))
    optimum = obop.solve(instance, constraints)
    bounds, proof = unaided(Problem.of(instance, constraints), optimum.order.array())
    sum(proof.branch(Clock()))
    certificate = Certificate.of(bounds.problem, optimum.order, proof)
    assert bounds.settled and certificate.verdict.optimal and certificate.document["version"] == version
    assert "split" in certificate.document["parts"][0]["tree"]


def test_ties_that_only_capped_costs_rule_out_stay_in_the_certificate():
    before = 2 * paley(11).matrix.T.round()
    tie = np.ones((11, 11))
    before[1, 0], tie[0, 1], tie[1, 0] = 1e15, 1e12, 1e12
    costs = obop.PairCosts.from_arrays(before, tie)
    bounds = Bounds(Problem.of(costs), Clock())
    bounds.offer(obop.solve(costs).order.array())
    assert bounds.cap_costs() and bounds.problem.needs_no_ties and not bounds.stated.needs_no_ties
    proof = DualProof(bounds, Workers(), 0, bounds.offer)
    sum(proof.branch(Clock()))
    assert obop.verify(costs, Certificate.of(bounds.stated, bounds.problem.order(bounds.best), proof))


def test_a_tree_too_large_to_record_claims_only_what_its_top_shows(monkeypatch):
    monkeypatch.setattr(strict_tree, "_MOST_RECORDED_ROWS", 1500)
    instance = paley(19)
    bounds, proof = unaided(Problem.of(instance), obop.solve(instance).order.array())
    sum(proof.ascend(Clock()))
    root = bounds.lower
    sum(proof.branch(Clock(), 3000))
    assert root <= verdict_of(instance, bounds, proof).lower_bound < bounds.lower <= 128


@pytest.mark.parametrize("block", [1000, 6])
@pytest.mark.parametrize("seed", range(4))
def test_sums_of_squares_give_valid_bounds_that_can_be_checked(monkeypatch, block, seed):
    monkeypatch.setattr(squares, "_BLOCK", block)
    # Only costs that hardly tell the directions apart, as in clustering, give the squares anything to do.
    likeness = np.random.default_rng(seed).integers(-9, 10, (8, 8))
    likeness += likeness.T
    instance = obop.PairCosts.from_arrays(likeness.clip(0) + np.tri(8, dtype=int), (-likeness).clip(0))
    best = oracle.pair_cost_values(instance.before, instance.tie).min()
    bounds, proof = unaided(Problem.of(instance), np.arange(8))
    relaxation = proof.trees[0].relaxation
    relaxation.use_squares(np.random.default_rng(seed).permutation(8))
    rounds_with_squares = 0
    for stage in (proof.ascend, lambda clock: proof.branch(clock, 6)):
        for _ in stage(Clock()):
            assert bounds.lower <= best + 1e-9
            assert bounds.lower - 1e-6 <= verdict_of(instance, bounds, proof).lower_bound <= best + 1e-9
            rounds_with_squares += any(square.vectors.any() for square in proof.trees[0].root.multipliers.squares)
    assert rounds_with_squares


NOISY = obop.Instance.from_matrix(random_matrix(60, 0, [0, 0.5, 1]))


@pytest.fixture(scope="module")
def with_squares():
    bounds, proof = unaided(Problem.of(NOISY), np.zeros(60))
    sum(proof.ascend(Clock()))
    earlier = bounds.lower
    sum(proof.try_squares(Clock(), 10))
    assert bounds.upper - bounds.lower < 0.8 * (bounds.upper - earlier)
    return Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof).document


def test_squares_that_do_not_pay_are_dropped(monkeypatch):
    monkeypatch.setattr(proof_module, "_LEAST_GAP_SHARE_CLOSED", 1.0)
    bounds, proof = unaided(Problem.of(NOISY), np.zeros(60))
    sum(proof.ascend(Clock()))
    sum(proof.try_squares(Clock(), 3))
    assert not proof.has_squares
    assert Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof).document["version"] == 1


def square(document):
    return document["parts"][0]["tree"]["squares"][0]


@pytest.mark.parametrize(
    "alter, reason",
    [
        (lambda d: d.update(without_ties=True), "though they can pay"),
        (lambda d: square(d).update(multiplier=-1), "0 or more"),
        (lambda d: square(d).update(multiplier=50 * square(d)["multiplier"]), "it claims"),
        (lambda d: square(d)["items"].__setitem__(0, square(d)["items"][1]), "an item twice"),
        (lambda d: square(d)["items"].__setitem__(0, 60), "outside its part"),
        (lambda d: square(d)["vectors"][0].__setitem__(0, 2**40), "too large"),
        (lambda d: square(d)["vectors"][0].__setitem__(0, 0.5), "not a whole number"),
        (lambda d: square(d)["vectors"][0].pop(), "fails"),
    ],
)
def test_a_tampered_certificate_of_version_3_fails(with_squares, alter, reason):
    document = json.loads(json.dumps(with_squares))
    assert document["version"] == 3 and obop.verify(NOISY, document)
    alter(document)
    verdict = obop.verify(NOISY, document | {"digest": argument.digest(document)})
    assert not verdict and reason in verdict.statement


def test_a_solve_proves_a_large_noisy_bucket_by_sums_of_squares():
    certificate = obop.solve(NOISY, certificate=True).certificate
    assert obop.verify(NOISY, certificate).optimal and square(certificate.document)["vectors"]
