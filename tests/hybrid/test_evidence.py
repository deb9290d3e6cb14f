"""The objective of evidence, in every command and output."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import constrained, linearly_constrained, noisy_instance, sparse_instance

import obop
from obop.cli.main import main
from obop.exact.checker import argument
from obop.problem import chances as chances_module

EXAMPLES = Path(__file__).parents[2] / "examples"
POLL = obop.read(EXAMPLES / "poll.csv")
ARENA = obop.read(EXAMPLES / "arena.csv", value_column="rating", interval=("low", "high"))
GIVEN = obop.Instance.from_chances([[0.5, 0.95, 0.99], [0.05, 0.5, 0.6], [0.01, 0.4, 0.5]], "abc")
each_source = pytest.mark.parametrize("instance", [POLL, ARENA, GIVEN], ids=["votes", "estimates", "chances"])


def values_of(instance, confidence):
    chances = obop.chances(instance)
    return oracle.pair_cost_values(1 - chances, np.full(chances.shape, 1 - confidence))


@pytest.mark.parametrize("route", [{}, {"engine": "mip"}, {"formulation": "paper"}], ids=str)
@examples(20)
@given(
    case=st.one_of(constrained(6), linearly_constrained(5)),
    confidence=st.sampled_from([0.5, 0.8, 0.9, 0.975]),
    seed=st.integers(0, 999),
)
def test_agreement_with_brute_force(route, case, confidence, seed):
    matrix, constraints = case
    size, random = len(matrix), np.random.default_rng(seed)
    instance = [
        obop.Instance.from_chances(matrix),
        sparse_instance(size, 30, seed),
        obop.Instance.from_estimates(random.normal(0, 2, size), random.random(size)),
    ][seed % 3]
    best, _ = oracle.optima(values_of(instance, confidence), size, constraints)
    try:
        result = obop.solve(instance, constraints, confidence=confidence, **route)
    except obop.ContradictionError:
        assert best == np.inf
        return
    expected = ("infeasible", None) if best == np.inf else ("optimal", pytest.approx(best, abs=1e-6))
    assert (result.status, result.objective) == expected


@each_source
def test_the_figures_follow_from_the_chances(instance):
    result = obop.solve(instance, confidence=0.9)
    is_before = result.order.array()[:, None] < result.order.array()
    assert result.evidence.separated == is_before.sum() / (instance.size * (instance.size - 1) / 2)
    assert result.evidence.expected_error == pytest.approx((1 - obop.chances(instance))[is_before].mean())
    assert obop.load_result(json.loads(json.dumps(obop.to_dict(result)))) == result
    known = [key for key in ("scores", "errors", "comparisons") if obop.to_dict(result)["evidence"][key] is not None]
    assert len(known) == (3 if instance is POLL else 2 if instance is ARENA else 0)
    assert f"proofs are for the {'given' if instance is GIVEN else 'estimated'} chances" in str(result)


@each_source
def test_every_function_takes_a_confidence(instance):
    best = obop.solve(instance, confidence=0.8)
    goal = {"confidence": 0.8}
    assert obop.certify(instance, best.order, **goal).given_is_optimal
    assert obop.solve_model(obop.build_model(instance, **goal)).evidence == best.evidence
    assert obop.run_heuristic(instance, "ils", **goal).objective == pytest.approx(best.objective)
    assert obop.solve_many([instance, noisy_instance(5)], **goal)[0].evidence == best.evidence
    assert obop.sweep(instance, "confidence").results[0.8].objective == best.objective
    assert obop.sweep(instance, "buckets", **goal).results[len(best.order)].objective == best.objective
    assert obop.why(instance, 1, 2, **goal).chance == obop.chances(instance)[0, 1]
    study = obop.compare([instance], ["ils"], seeds=1, workers=1, **goal)
    assert study.runs[0].reference == pytest.approx(best.objective)
    assert "--confidence 0.8" in obop.recipe(best, "data.csv").command


def test_an_array_of_ranks_is_fitted_problem_by_problem():
    ranks = (np.arange(5) + np.random.default_rng(0).normal(0, 2, (6, 12, 5))).argsort().argsort()
    singly = [obop.solve(obop.Instance.from_rankings(one.argsort().tolist()), confidence=0.9) for one in ranks]
    assert obop.solve_many(ranks=ranks, confidence=0.9).objective == pytest.approx([one.objective for one in singly])


def test_each_resample_gets_a_fit_of_its_own():
    places = obop.solve(POLL, confidence=0.9, stability=40).stability.places
    assert places["Pool"].low < 2 < places["Pool"].high


def test_estimates_and_chances_imply_a_confidence():
    for instance in (ARENA, GIVEN):
        assert obop.solve(instance).objective_name == "evidence(confidence=0.9)"


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: obop.solve(POLL, confidence=1), "from 0.5 to below 1"),
        (lambda: obop.solve(POLL, confidence=0.4), "from 0.5 to below 1"),
        (lambda: obop.solve(POLL, confidence=0.9, majority=0.75), "does not go with majority"),
        (lambda: obop.solve(POLL, confidence=0.9, smooth=1), "does not go with smooth"),
        (lambda: obop.solve(POLL, confidence=0.9, objective="kemeny"), "does not go with objective"),
        (lambda: obop.solve(obop.PairCosts.obop(POLL), confidence=0.9), "do not go with PairCosts"),
        (lambda: obop.solve(ARENA, majority=0.6), "hold no votes"),
        (lambda: obop.solve(ARENA, objective="kemeny"), "hold no votes"),
        (lambda: obop.solve(ARENA, stability=5), "hold none"),
        (lambda: obop.mixture(ARENA, 2), "hold none"),
        (lambda: obop.mixture(POLL, 2, confidence=0.9), "do not apply"),
        (lambda: obop.sweep(POLL, "confidence", confidence=0.9), "contradict"),
        (lambda: obop.sweep(POLL, "majority", confidence=0.9), "does not go with majority"),
    ],
)
def test_what_does_not_go_together_is_refused(call, message):
    with pytest.raises(obop.InputError, match=message):
        call()


@each_source
@pytest.mark.parametrize("constraints", [(), obop.Buckets(2)], ids=str)
def test_certificates(instance, constraints):
    certificate = obop.solve(instance, constraints, confidence=0.9, certificate=True).certificate
    assert obop.verify(instance, certificate, confidence=0.9, constraints=constraints).optimal
    assert not obop.verify(instance, certificate, confidence=0.95)


def test_a_certificate_holds_where_the_fit_rounds_another_way(monkeypatch):
    instance = sparse_instance(40, 600)
    chances = obop.chances(instance)
    document = obop.solve(instance, confidence=0.9, certificate=True).certificate.document
    tilt = np.sign(np.arange(40)[:, None] - np.arange(40))
    exact = chances_module.within_doubt
    for error, holds in ((9e-7, True), (1e-4, False)):
        monkeypatch.setattr(chances_module, "within_doubt", lambda *given, error=error: exact(*given) + error * tilt)
        assert not np.array_equal(obop.chances(instance), chances)
        assert obop.verify(instance, document).optimal == holds


def test_a_certificate_for_other_chances_fails():
    louder = replace(POLL, wins=3 * POLL.wins, votes=replace(POLL.votes, units=3 * POLL.votes.units))
    document = obop.solve(louder, confidence=0.9, certificate=True).certificate.document
    assert "not those that follow from this data" in obop.verify(POLL, document).statement
    for chances in (None, [], ["x"] * 15, [float("nan")] * 15, [10**400] * 15):
        forged = document | {"chances": chances}
        assert not obop.verify(louder, forged | {"digest": argument.digest(forged)})


def test_a_stored_certificate_holds():
    assert obop.verify(POLL, Path(__file__).parents[1] / "stored/certificate-evidence.json", confidence=0.9).optimal


def test_one_tier_is_no_success():
    result = obop.solve(obop.Instance.from_rankings([list("abc"), list("cba")]), confidence=0.9)
    assert str(result).startswith("These data cannot tell the items apart")
    assert (result.evidence.separated, result.evidence.expected_error) == (0, None)
    assert b'class="verdict good"' not in obop.render(result, "html")
    assert str(obop.solve(POLL, obop.Buckets(1), confidence=0.9)).startswith("All items share one tier")


def test_the_outputs_show_each_items_score(tmp_path, capsys):
    outputs = ["--csv", tmp_path / "out.csv", "--report", tmp_path / "out.html", "--plot", tmp_path / "out.svg"]
    assert main(["solve", str(EXAMPLES / "poll.csv"), "--confidence", "0.9", *map(str, outputs)]) == 0
    evidence, library = obop.solve(POLL, confidence=0.9).evidence, POLL.names.index("Library")
    low, high = evidence.intervals[library]
    for text in (capsys.readouterr().out, (tmp_path / "out.html").read_text(encoding="utf-8")):
        assert "These tiers separate 80 % of the 15 pairs. About" in text and f"{low:.2f} to {high:.2f}" in text
    first = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (first["item"], float(first["score_low"]), first["comparisons"]) == ("Library", low, "60")
    assert "95 % interval" in (tmp_path / "out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("size", [60, 400])
def test_the_plot_names_every_tier_and_keeps_names_as_text(size):
    names = [f"$<b>{item}$" for item in range(size)]
    result = obop.solve(obop.Instance.from_estimates(np.arange(size) // (size // 5) * 10, np.ones(size), names))
    figure = obop.plot_tiers(result)
    assert len(figure.axes[0].texts) == len(result.order) == 5
    assert len(figure.axes[0].get_yticklabels()) == (60 if size == 60 else 5)
    assert b"<b>0" not in obop.render(result, "html")


def test_low_estimates_come_first_where_low_is_good():
    assert obop.solve(obop.Instance.from_estimates([2, 1, 50], [1, 1, 1], "abc", best="low")).tiers == [
        ["b", "a"],
        ["c"],
    ]
