import copy
import json
from pathlib import Path

import oracle
import pytest
from hypothesis import given
from samples import constrained, hard_instance

import obop
from obop.exact.checker.argument import digest
from obop.exact.checker.leaves import largest_left_side
from obop.exact.dual.proof import DualProof

INSTANCE = hard_instance(14, 1)


@pytest.fixture(scope="module")
def document():
    return obop.solve(INSTANCE, certificate=True).certificate.document


def triangle(document):
    return document["parts"][0]["tree"]["inequalities"][0]


def heaviest(document):
    return max(triangle(document)["rows"], key=lambda row: row[-1])


@given(constrained())
def test_a_certificate_never_claims_more_than_is_true(case):
    matrix, constraints = case
    best, optima = oracle.optima(oracle.distances(matrix), len(matrix), constraints)
    if optima:
        instance = obop.Instance.from_matrix(matrix)
        stored = json.dumps(obop.solve(instance, constraints, certificate=True).certificate.document)
        verdict = obop.verify(instance, json.loads(stored))
        assert verdict and verdict.lower_bound <= best + 1e-9 and float(verdict.objective) == pytest.approx(best)


@pytest.mark.parametrize(
    "alter, reason",
    [
        (lambda d: d["order"].reverse(), "claims status"),
        (lambda d: d["order"][0].pop(), "order"),
        (lambda d: heaviest(d).__setitem__(-1, 50 * heaviest(d)[-1]), "claims status"),
        (lambda d: heaviest(d).__setitem__(-1, -1), "multiplier"),
        (lambda d: heaviest(d).__setitem__(-1, 0.5), "multiplier"),
        (lambda d: heaviest(d).__setitem__(0, heaviest(d)[1]), "its own item"),
        (lambda d: heaviest(d).__setitem__(0, 99), "outside its part"),
        (lambda d: triangle(d).update(limit=0), "breaks the inequality"),
        (lambda d: d["claim"].update(objective=1.0), "claims objective"),
        (lambda d: d["claim"].update(lower_bound=1e9), "claims lower_bound"),
        (lambda d: d["parts"].append(d["parts"][0]), "parts"),
        (lambda d: d["parts"][0].update(tree={"split": [0, 1], "before": d["parts"][0]["tree"]}), "malformed"),
        (lambda d: d.update(scale=-d["scale"]), "scale"),
        (lambda d: d["constraints"].append({"kind": "Strict"}), "breaks Strict()"),
        (lambda d: d.update(objective="kemeny"), "other data"),
    ],
)
def test_an_altered_certificate_fails_even_with_a_fresh_digest(document, alter, reason):
    altered = copy.deepcopy(document)
    alter(altered)
    verdict = obop.verify(INSTANCE, altered | {"digest": digest(altered)})
    assert not verdict and reason in verdict.statement


def test_even_a_harmless_edit_shows(document):
    altered = copy.deepcopy(document)
    heaviest(altered)[-1] += 1
    assert "altered" in obop.verify(INSTANCE, altered).statement


def test_other_data_and_other_versions_are_refused(document):
    assert "other data" in obop.verify(hard_instance(14, 2), document).statement
    with pytest.raises(obop.InputError, match="not 6"):
        obop.verify(INSTANCE, document | {"version": 6})


def test_a_proof_without_multipliers_is_followed_by_one_that_can_be_checked():
    result = obop.solve(INSTANCE, obop.Top(1), certificate=True)
    verdict = obop.verify(INSTANCE, result.certificate)
    assert result.proved_by == "tail" and verdict.optimal and "--top 1" in verdict.statement


def test_a_proof_that_is_cut_short_yields_the_bound_that_it_shows(monkeypatch):
    monkeypatch.setattr(DualProof, "close", lambda *_: ())
    result = obop.solve(INSTANCE, obop.Top(1), certificate=True)
    verdict = obop.verify(INSTANCE, result.certificate)
    assert result.status == "optimal" and verdict and not verdict.optimal and "within" in verdict.statement


def test_own_costs_and_no_time():
    costs = obop.PairCosts.kemeny(INSTANCE, tie_penalty=0.3)
    assert obop.verify(INSTANCE, obop.solve(INSTANCE, objective=costs, certificate=True).certificate, costs).optimal
    assert not obop.verify(INSTANCE, obop.solve(INSTANCE, time_limit=0, certificate=True).certificate).optimal


@pytest.mark.parametrize(
    "version, file",
    [
        (1, "examples/lunch.txt"),
        (2, "examples/lunch.txt"),
        (3, "tests/stored/paley-11.txt"),
        (4, "examples/lunch.txt"),
        (5, "examples/lunch.txt"),
    ],
)
def test_a_stored_certificate_verifies(version, file):
    root = Path(__file__).parents[2]
    stored = root / f"tests/stored/certificate-{version}.json"
    assert json.loads(stored.read_text(encoding="utf-8"))["version"] == version
    assert obop.verify(obop.read(root / file), stored).optimal


@pytest.mark.parametrize("strict", [obop.EqualSizes(1), obop.Sizes((1,) * 8), obop.Buckets(8, 9)], ids=str)
@pytest.mark.parametrize("others", [(), obop.proportional({"odd": (1, 3, 5, 7)})], ids=["alone", "fair"])
def test_the_checker_knows_every_way_to_say_strict(strict, others):
    lunch = obop.read(Path(__file__).parents[2] / "examples/lunch.txt")
    verdict = obop.verify(lunch, obop.solve(lunch, [strict, others], certificate=True).certificate)
    assert verdict.optimal and verdict.objective == pytest.approx(obop.solve(lunch, [obop.Strict(), others]).objective)


def test_a_stored_certificate_holds_though_it_shows_more_than_it_claims():
    root = Path(__file__).parents[2]
    stored = root / "tests/stored/certificate-2-strict.json"
    claim = json.loads(stored.read_text(encoding="utf-8"))["claim"]
    assert claim["status"] == "feasible" and obop.verify(obop.read(root / "examples/lunch.txt"), stored).optimal


def test_a_certificate_names_its_problem_and_fails_for_another():
    pinned = [obop.Before(2, 1), obop.Tied(3, 4)]
    certificate = obop.solve(INSTANCE, pinned, certificate=True).certificate
    verdict = obop.verify(INSTANCE, certificate)
    assert (verdict.optimal, verdict.constraints, verdict.objective_name) == (True, tuple(pinned), "obop")
    assert obop.verify(INSTANCE, certificate, constraints=[obop.Tied(4, 3), obop.Before("2", "1")], objective="obop")
    for other in ((), pinned[:1], [obop.Before(1, 2), pinned[1]], [*pinned, obop.Buckets(1, 13)]):
        verdict = obop.verify(INSTANCE, certificate, constraints=other)
        assert not verdict and not verdict.optimal and "not for" in verdict.statement
        assert verdict.constraints == tuple(pinned)
    assert "not for kemeny" in obop.verify(INSTANCE, certificate, objective="kemeny").statement


def test_an_objectives_name_does_not_pass_for_its_costs():
    foreign = obop.PairCosts.obop(hard_instance(14, 2))
    certificate = obop.solve(INSTANCE, objective=foreign, certificate=True).certificate
    assert obop.verify(INSTANCE, certificate, foreign)
    assert not obop.verify(INSTANCE, certificate, foreign, objective="obop")


def test_inequalities_that_no_row_uses_cost_nothing(document):
    padded = copy.deepcopy(document)
    for number in range(200):
        unused = {"coefficients": [[number] * 10] * 10, "limit": 10**9, "rows": [[*range(10), 0]] * (number % 2)}
        padded["parts"][0]["tree"]["inequalities"].append(unused)
    largest_left_side.cache_clear()
    assert obop.verify(INSTANCE, padded | {"digest": digest(padded)}).optimal
    assert largest_left_side.cache_info().misses <= len(document["parts"][0]["tree"]["inequalities"])
