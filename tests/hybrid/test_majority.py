"""The majority and smoothing, against their definitions."""

import json
import math
from dataclasses import replace

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import constrained, noisy_instance, sparse_instance
from scipy.optimize import minimize

import obop
from obop.exact.checker.argument import digest
from obop.problem import objective, smoothing

majorities = st.sampled_from([0.5, 0.55, 0.6, 2 / 3, 0.75, 0.8, 0.9999])


def values_at(matrix, majority):
    orders, size = oracle.weak_orders(len(matrix)), len(matrix)
    tied = ((orders[:, :, None] == orders[:, None, :]).sum(axis=(1, 2)) - size) / 2
    charge = (3 - 4 * majority) * tied if majority <= 0.75 else (4 * majority - 3) * (size * (size - 1) / 2 - tied)
    return oracle.distances(matrix) + charge


@pytest.mark.parametrize("route", [{}, {"engine": "mip"}, {"formulation": "paper"}], ids=str)
@examples(40)
@given(case=constrained(6), majority=majorities, free=st.booleans())
def test_a_majority_agrees_with_brute_force(route, case, majority, free):
    matrix, constraints = case[0], [] if free else case[1]
    best, optima = oracle.optima(values_at(matrix, majority), len(matrix), constraints)
    if best < math.inf:
        instance = obop.Instance.from_matrix(matrix)
        result = obop.solve(instance, constraints, majority=majority, certificate=True, **route)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-7))
        assert result.order.bucket_of in optima
        assert obop.verify(instance, result.certificate, majority=majority).lower_bound <= best + 1e-7


@pytest.mark.parametrize("majority", [0.55, 0.7, 0.85])
def test_a_pair_is_separated_from_the_majority_on(majority):
    for share, buckets in ((majority - 0.01, 1), (majority + 0.01, 2)):
        instance = obop.Instance.from_matrix([[0.5, share], [1 - share, 0.5]])
        assert len(obop.solve(instance, majority=majority).order) == buckets


def test_three_quarters_is_the_papers_objective():
    plain, named = (obop.solve(noisy_instance(12), certificate=True, **given) for given in ({}, {"majority": "3/4"}))
    assert plain.certificate.document == named.certificate.document


def test_every_entry_point_takes_the_majority():
    instance = noisy_instance(9, noise=0.6)
    result = obop.solve(instance, majority=0.55, certificate=True)
    assert result.objective_name == "obop(majority=0.55)" and obop.load_result(obop.to_dict(result)) == result
    assert obop.certify(instance, result.order, majority=0.55).given_is_optimal
    values = [
        obop.solve_model(obop.build_model(instance, majority=0.55)).objective,
        obop.run_heuristic(instance, majority=0.55, max_evaluations=200).objective,
        obop.compare([instance], ["ils"], seeds=1, majority=0.55).runs[0].reference,
        obop.sweep(instance, "majority").results[0.55].objective,
        min(point.objective for point in obop.sweep(instance, "buckets", majority=0.55).results.values()),
    ]
    assert values == pytest.approx([result.objective] * 5)
    assert obop.verify(instance, result.certificate, objective=result.objective_name).optimal
    assert not any(
        obop.verify(instance, result.certificate, **other) for other in ({"objective": "obop"}, {"majority": 0.6})
    )


@pytest.mark.parametrize(
    "options",
    [{"majority": 0.49}, {"majority": 1}, {"majority": "x"}, {"majority": 0.6, "objective": "kemeny"}, {"smooth": -1}],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(obop.InputError, match=r"^(majority|smooth) "):
        obop.solve(noisy_instance(4), **options)


def test_a_matrix_of_shares_cannot_be_smoothed():
    with pytest.raises(obop.InputError, match="how often each pair met"):
        obop.solve(obop.Instance.from_matrix([[0.5, 1], [0, 0.5]]), smooth=4)


@pytest.mark.parametrize("seed", range(3))
def test_smoothing_follows_its_formula(seed):
    instance = sparse_instance(6, 9, seed)
    won = instance.wins + instance.ties / 2

    def surprise(logs):
        return (won * np.logaddexp(0, logs - logs[:, None])).sum() + logs @ logs / 2

    logs = minimize(surprise, np.zeros(6), tol=1e-10).x
    matrix = ((won + 4 / (1 + np.exp(logs - logs[:, None]))) / (won + won.T + 4)).round(4)
    result = obop.solve(instance, smooth=4, majority=0.6)
    assert result.objective == pytest.approx(values_at(matrix, 0.6).min(), abs=1e-3)
    assert "partly estimated" in str(result)


def test_strengths_converge_on_lopsided_counts():
    instance = obop.Instance.from_counts(np.triu(np.full((8, 8), 1e9), 1))
    assert (np.diff(smoothing.strengths_of(instance)) < 0).all()


def test_a_smoothed_certificate_survives_other_floating_point_but_no_other_model(monkeypatch):
    instance = sparse_instance(40, 120)
    document = json.loads(json.dumps(obop.solve(instance, smooth=4, certificate=True).certificate.document))
    own = smoothing.strengths_of(instance)
    elsewhere = tuple(own * (1 + 4e-6 * np.random.default_rng(0).uniform(-1, 1, 40)))
    fits = [replace(objective.Objective(smooth=4), strengths=fit).estimate(instance) for fit in (own, elsewhere)]
    assert not np.array_equal(fits[0].wins, fits[1].wins)
    for module in (smoothing, objective):
        monkeypatch.setattr(module, "strengths_of", lambda _: elsewhere)
    assert obop.verify(instance, document, smooth=4).optimal
    document["strengths"][0] *= 1.01
    assert "strengths" in obop.verify(instance, document | {"digest": digest(document)}).statement
