import numpy as np
import oracle
import pytest
from hypothesis import given
from samples import hard_instance, matrices, noisy_instance

import obop
from obop.exact.bounds import Bounds
from obop.exact.certificate import Certificate
from obop.exact.checker.leaves import largest_left_side
from obop.exact.dual.proof import DualProof
from obop.exact.dual.rows import triangles
from obop.exact.dual.rows.inequalities import inequalities
from obop.exact.precedence import propagate, states_of
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.random_numbers import generator
from obop.runtime.workers import Workers


def proof_from(instance, ranks, constraints=()):
    """A proof that gets no help from the heuristics."""
    bounds = Bounds(Problem.of(instance, constraints), Clock())
    bounds.offer(ranks)
    return bounds, DualProof(bounds, Workers(), 0, bounds.offer)


def test_every_inequality_is_valid_and_tight():
    for matrix, limit in inequalities():
        assert largest_left_side(tuple(map(tuple, matrix.tolist()))) == limit
        if len(matrix) <= 7:
            assert oracle.pair_cost_values(matrix, matrix + matrix.T).max() == limit


@given(matrices(2))
def test_no_bound_exceeds_the_optimum_and_no_optimum_is_fixed_away(matrix):
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix))
    bounds, proof = proof_from(obop.Instance.from_matrix(matrix), np.arange(len(matrix)))
    for stage in (proof.ascend, proof.strengthen):
        sum(stage(Clock()))
        assert bounds.lower <= best + 1e-9
        allowed = propagate(proof.states_within(best))
        assert all((allowed & states_of(np.array(order))).all() for order in optima)


@pytest.mark.parametrize("constraints", [[], [obop.Before(2, 1), obop.Tied(3, 4)]], ids=str)
def test_branching_on_transitivity_alone_gives_a_checkable_proof(constraints):
    instance = hard_instance(20, 1)
    optimum = obop.solve(instance, constraints)
    bounds, proof = proof_from(instance, optimum.order.array(), constraints)
    sum(proof.ascend(Clock()))
    assert not bounds.closed
    for nodes in (2, np.inf):
        sum(proof.branch(Clock(), nodes))
        certificate = Certificate.of(bounds.problem, optimum.order, proof)
        assert bounds.proven - 1e-9 <= obop.verify(instance, certificate).lower_bound <= optimum.objective + 1e-9
    assert bounds.closed and "split" in certificate.document["parts"][0]["tree"]


@pytest.mark.parametrize("seed", range(4))
def test_branching_from_a_poor_incumbent_stays_valid(seed):
    instance = hard_instance(10, seed)
    bounds, proof = proof_from(instance, np.zeros(10))
    sum(proof.ascend(Clock()))
    sum(proof.branch(Clock(), 60))
    assert bounds.problem.costs.utopian_bound < bounds.lower <= oracle.optimum_by_subsets(instance.matrix) + 1e-9


def test_independent_parts_add_up():
    blocks = [noisy_instance(35, seed) for seed in range(3)]
    matrix = np.kron(np.triu(np.ones((3, 3)), 1) * 0.8 + 0.1, np.ones((35, 35)))
    for index, block in enumerate(blocks):
        matrix[35 * index : 35 * index + 35, 35 * index : 35 * index + 35] = block.matrix
    instance = obop.Instance.from_matrix(matrix)
    result = obop.solve(instance, certificate=True)
    assert len(result.certificate.document["parts"]) == 3
    assert result.objective == pytest.approx(sum(obop.solve(block).objective for block in blocks) + 3 * 35**2 * 0.2)
    assert obop.verify(instance, result.certificate).optimal


def test_threads_do_not_change_the_proof(monkeypatch):
    monkeypatch.setattr(triangles, "_THREADED_ROWS", 100)
    instance = noisy_instance(130, voters=5)
    one, two = (obop.solve(instance, threads=threads, certificate=True) for threads in (1, 2))
    assert one.status == "optimal" and one.certificate.document == two.certificate.document


@pytest.mark.parametrize("constraints", [[], [obop.Buckets(12)]], ids=str)
def test_threads_do_not_change_the_tree(constraints):
    instance, documents = hard_instance(20, 1), []
    order = obop.run_heuristic(instance, "ils", constraints, max_evaluations=100).order
    for threads in (1, 3):
        bounds = Bounds(Problem.of(instance, constraints), Clock())
        bounds.offer(order.array())
        proof = DualProof(bounds, Workers(threads), 0, lambda _: None)
        sum(proof.ascend(Clock())), sum(proof.branch(Clock(), 20))
        certificate = Certificate.of(bounds.problem, order, proof)
        assert certificate.verdict.lower_bound >= bounds.lower - 1e-6
        documents.append(certificate.document)
    assert documents[0] == documents[1] and "inequalities" not in documents[0]["parts"][0]["tree"]


@pytest.mark.parametrize("size, sample", [(9, 9), (70, 70), (300, 300), (300, 32)])
def test_the_search_finds_violated_rows_and_with_all_middle_items_the_worst(size, sample):
    random = np.random.default_rng(size)
    lead = np.arange(size) - np.arange(size)[:, None]
    point = (random.normal(0.5 + lead / 40, 0.6).clip(0, 1) * (lead != 0)).astype(np.float32)
    pool = triangles.Triangles(size, Workers(2))
    pool.sample = sample
    pool.refresh(point, generator(0), Clock())
    r, s, t = pool.items.T
    found = np.zeros((size, size))
    found[r, t] = point[r, s] + point[s, t] - point[r, t] - 1
    worst = np.maximum((point[:, :, None] + point).max(axis=1) - point - 1, 0) * (lead != 0)
    assert len(pool) and (found[r, t] > 0).all()
    assert found == pytest.approx(worst, abs=1e-4) if sample == size else 0.5 < found.sum() / worst.sum() < 1


def test_the_pool_is_capped(monkeypatch):
    monkeypatch.setattr(triangles, "MAX_ROWS", 200)
    bounds, proof = proof_from(hard_instance(40), np.zeros(40))
    sum(proof.ascend(Clock()))
    assert len(proof.trees[0].relaxation.triangles) <= 200 and bounds.lower > bounds.problem.costs.utopian_bound


def test_a_bound_above_a_known_order_is_never_called_optimal():
    bounds, _ = proof_from(hard_instance(5), np.zeros(5))
    with pytest.raises(RuntimeError, match="exceeds"):
        bounds.raise_to(bounds.upper + 1)
