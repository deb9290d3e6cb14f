"""The rows that strengthen a limit on the buckets' size, and quotas for a prefix, against brute force."""

import copy
import json

import numpy as np
import oracle
from hypothesis import given
from hypothesis import strategies as st
from samples import noisy_instance, random_matrix

import obop
from obop.exact.bounds import Bounds
from obop.exact.checker.argument import digest
from obop.exact.checker.crowding import add_crowding
from obop.exact.checker.refutation import Refuted
from obop.exact.dual import pairs
from obop.exact.dual.proof import DualProof
from obop.exact.dual.rows.crowding import CASES, UNDERESTIMATES, Crowding, CrowdingRows
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers

SIZE = 6


def points_within(most):
    orders = oracle.weak_orders(SIZE)[oracle.satisfying(SIZE, [obop.MaxSize(most)])]
    return (orders[:, :, None] <= orders[:, None, :]) & ~np.eye(SIZE, dtype=bool)


@given(st.integers(2, 4), st.integers(0, 10**6))
def test_every_row_holds_for_every_order_and_the_checker_makes_the_same(most, seed):
    random = np.random.default_rng(seed)
    r, s = random.permutation(SIZE)[:2].tolist()
    case = seed % len(CASES)
    choices = random.integers(0, UNDERESTIMATES.shape[1], SIZE).astype(np.uint8)
    choices[[r, s]] = 0
    pool = Crowding(SIZE, most)
    pool.arrange(CrowdingRows(np.array([[r, s, case]]), choices, np.ones(1)))
    factors = np.zeros(SIZE * (SIZE - 1))
    limit, _ = pool.matrix.add_to(factors)
    assert (points_within(most) * pairs.square_of(factors, SIZE)).sum(axis=(1, 2)).max() <= limit
    terms = [
        {"factors": UNDERESTIMATES[case, choices[k]].astype(int).tolist(), "items": [k]}
        for k in range(SIZE)
        if choices[k]
    ]
    added = np.zeros((SIZE, SIZE), object)
    row = {"pair": [r, s], "case": CASES[case].astype(int).tolist(), "terms": terms, "multiplier": 1}
    assert add_crowding(row, most, added) == -limit and (added == pairs.square_of(factors, SIZE)).all()


def test_the_checker_accepts_no_row_that_an_order_breaks():
    random = np.random.default_rng(0)
    points = points_within(2)
    accepted = 0
    for _ in range(3000):
        case = random.integers(len(CASES))
        factors = UNDERESTIMATES[case, random.integers(3)].astype(int) + random.choice([-1, 0, 1], 7, p=[0.1, 0.8, 0.1])
        row = {
            "pair": [0, 1],
            "case": (CASES[case].astype(int) + random.choice([-1, 0, 1], 3, p=[0.1, 0.8, 0.1])).tolist(),
            "terms": [{"factors": factors.tolist(), "items": random.integers(1, SIZE, 3).tolist()}],
            "multiplier": int(random.choice([1, 1, -1])),
        }
        added = np.zeros((SIZE, SIZE), object)
        try:
            constant = add_crowding(row, 2, added)
        except Refuted:
            continue
        accepted += 1
        assert np.einsum("ors,rs->o", points, added.astype(int)).max() + constant <= 0, row
    assert accepted > 100


def unaided(instance, constraints, ranks):
    bounds = Bounds(Problem.of(instance, constraints), Clock())
    bounds.offer(ranks)
    proof = DualProof(bounds, Workers(), 0, lambda _: None)
    sum(proof.ascend(Clock())), sum(proof.branch(Clock(), 6))
    return bounds, obop.Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof)


@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_bounds_from_a_poor_incumbent_are_valid_and_can_be_checked(seed, has_quota, is_strict):
    matrix = random_matrix(7, seed, [0.3, 0.5, 0.5, 0.9])
    quota = obop.Count(obop.Group("g", (1, 2, 3)), 1 + seed % 2, 2, prefix=2 + seed % 3)
    constraints = [quota, *[obop.Strict()] * is_strict] if has_quota else [obop.MaxSize(2 + seed % 3)]
    values = oracle.distances(matrix)
    is_feasible = oracle.satisfying(7, constraints)
    instance = obop.Instance.from_matrix(matrix)
    bounds, certificate = unaided(
        instance, constraints, oracle.weak_orders(7)[is_feasible][values[is_feasible].argmax()]
    )
    verdict = obop.verify(instance, certificate)
    assert verdict and bounds.lower - 1e-6 <= verdict.lower_bound <= values[is_feasible].min() + 1e-9


def test_the_rows_raise_the_bound_and_need_their_constraint(monkeypatch):
    instance = noisy_instance(24, noise=0.6)
    bounds, certificate = unaided(instance, obop.MaxSize(4), np.arange(24))
    assert certificate.document["version"] == 5 and '"crowding"' in json.dumps(certificate.document)
    monkeypatch.setattr("obop.exact.dual.rows.rule_rows.MAX_ITEMS", 0)
    assert unaided(instance, obop.MaxSize(4), np.arange(24))[0].lower < bounds.lower
    with_a_top = copy.deepcopy(certificate.document)
    with_a_top["constraints"].append(obop.to_dict(obop.solve(noisy_instance(24), obop.Top(23)))["constraints"][0])
    with_a_top["digest"] = digest(with_a_top)
    assert not obop.verify(instance, with_a_top)


def test_quotas_for_the_top_of_a_strict_order_raise_the_bound():
    instance = noisy_instance(30)
    constraints = [obop.Strict(), obop.Count(obop.Group("last", tuple(range(21, 31))), 4, prefix=8)]
    start = np.argsort([*range(26, 30), *range(26)])
    bounds, certificate = unaided(instance, constraints, start)
    free, fair = (obop.solve(instance, wanted).objective for wanted in (obop.Strict(), constraints))
    assert (free + fair) / 2 < certificate.verdict.lower_bound <= fair + 1e-9 and certificate.document["version"] == 5
    assert bounds.lower <= fair + 1e-9
