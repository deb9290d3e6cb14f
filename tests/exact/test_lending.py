"""Subtrees that are solved elsewhere, and proofs that are set up from a state, against brute force."""

import pickle

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import assume, given
from hypothesis import strategies as st
from long_problems import PROBLEMS, optimum_of
from samples import constrained, linearly_constrained, random_matrix

import obop
from obop.exact.bounds import Bounds
from obop.exact.dual import branches, strict_tree
from obop.exact.dual.lending import Lender, grow
from obop.exact.dual.proof import DualProof
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


def sent(value):
    return pickle.loads(pickle.dumps(value))


def bounds_with(problem, ranks):
    bounds = Bounds(problem, Clock())
    bounds.offer(ranks)
    return bounds


def begun(problem, ranks, nodes=1):
    proof = DualProof(bounds_with(problem, ranks), Workers(), 0, lambda _: None)
    sum(proof.ascend(Clock()))
    sum(proof.branch(Clock(), nodes))
    return proof


def restored(proof, state):
    bounds = bounds_with(proof.bounds.problem, proof.bounds.best)
    other = DualProof.restored(sent(state), bounds, Workers(), 1, lambda _: None)
    other.synchronise()
    return other


def lend_at_random(proof, random, most_loans):
    """Keep up to three loans out. They come back in any sequence, and some never. Yield after each."""
    lender = Lender(proof)
    elsewhere = restored(proof, lender.roots())
    Lender(elsewhere)
    out = []
    while proof.can_branch and (most_loans := most_loans - 1) >= 0:
        while len(out) < 3 and (loan := lender.lend(random.choice([0.001, 0.02]), borrowers=3)):
            out.append(loan)
        if out:
            loan = out.pop(random.integers(len(out)))
            if random.random() < 0.2:
                lender.write_off(loan)
            else:
                lender.take_back(loan, sent(grow(elsewhere, sent(loan), proof.bounds.best, Clock())[0]))
        proof.synchronise()
        yield


def verdict_of(proof):
    bounds = proof.bounds
    certificate = obop.Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof)
    return obop.verify(bounds.problem.instance, certificate)


@examples(20)
@given(st.one_of(constrained(), linearly_constrained()), st.integers(0, 999))
def test_loans_and_restored_states_from_the_worst_incumbent_keep_the_bound_valid(case, seed):
    matrix, constraints = case
    is_feasible = oracle.satisfying(len(matrix), constraints)
    assume(is_feasible.any())
    values = oracle.distances(matrix)[is_feasible]
    worst = oracle.weak_orders(len(matrix))[is_feasible][values.argmax()]
    proof = begun(Problem.of(obop.Instance.from_matrix(matrix), constraints), worst)
    for _ in lend_at_random(proof, np.random.default_rng(seed), most_loans=6):
        assert proof.bounds.lower <= values.min() + 1e-7
    again = restored(proof, proof.state())
    assert proof.bounds.lower - 1e-6 <= again.bounds.lower <= values.min() + 1e-7
    assert again.bounds.lower - 1e-6 <= verdict_of(again).lower_bound <= values.min() + 1e-7


@pytest.mark.parametrize("name", PROBLEMS)
def test_loans_end_in_one_certificate(name):
    instance, constraints = PROBLEMS[name]
    proof = begun(Problem.of(instance, constraints), obop.solve(instance, constraints).order.array())
    loans = len(list(lend_at_random(proof, np.random.default_rng(0), most_loans=10**4)))
    assert loans > 1 and proof.bounds.settled and verdict_of(proof).optimal
    assert proof.bounds.proven == pytest.approx(optimum_of(name))


def test_each_part_lends_in_turn():
    matrix = np.triu(np.ones((60, 60)), 1) + np.eye(60) / 2
    matrix[:30, :30] = random_matrix(30, 3, [0, 1])
    matrix[30:, 30:] = random_matrix(30, 4, [0, 1])
    proof = begun(Problem.of(obop.Instance.from_matrix(matrix), obop.Strict()), np.arange(60), nodes=8)
    lender = Lender(proof)
    assert [lender.lend(0.01, 4).part for _ in range(4)] == [0, 1, 0, 1]


@pytest.mark.parametrize("name", ["with ties", "strict"])
def test_a_restored_tree_keeps_the_top_for_a_certificate_with_a_gap(name, monkeypatch):
    monkeypatch.setattr(branches, "_MOST_ROWS_WITH_GAP", 400)
    instance, constraints = PROBLEMS[name]
    proof = begun(Problem.of(instance, constraints), np.arange(11), nodes=60)
    (tree,) = proof.state().trees
    assert 1 < len(tree.top) < len(tree.branches)
    assert verdict_of(restored(proof, proof.state())).lower_bound == verdict_of(proof).lower_bound


def test_a_tree_too_large_to_record_is_restored_with_what_its_leaves_show(monkeypatch):
    monkeypatch.setattr(strict_tree, "_MOST_RECORDED_ROWS", 100)
    instance, constraints = PROBLEMS["strict"]
    proof = begun(Problem.of(instance, constraints), obop.solve(instance, constraints).order.array(), nodes=10**6)
    again = restored(proof, proof.state())
    assert proof.bounds.closed and not again.bounds.closed
    sum(again.branch(Clock()))
    assert again.bounds.proven == pytest.approx(optimum_of("strict"))
