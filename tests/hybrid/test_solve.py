import csv
import os
import signal
from dataclasses import replace
from pathlib import Path

import numpy as np
import oracle
import pytest
from samples import EIGHT_ITEMS, hard_instance, noisy_instance, random_matrix

import obop
from obop.exact.mip.builder import OrderBuilder

EXAMPLE = obop.Instance.from_matrix(EIGHT_ITEMS)
HARD = hard_instance(70)
SLOW_ROUTES = [
    {},
    {"engine": "mip"},
    {"formulation": "paper", "warm_start": False},
    {"constraints": obop.proportional({"odd": range(1, 70, 2)})},
    {"constraints": obop.Buckets(3), "all_optima": True},
]


@pytest.mark.parametrize("options", SLOW_ROUTES, ids=range(len(SLOW_ROUTES)))
@pytest.mark.parametrize("limit", [0, 0.5])
def test_a_time_limit_leaves_an_order_and_a_bound(options, limit):
    result = obop.solve(HARD, time_limit=limit, **options)
    assert result.status == "feasible" and result.proved_by is None
    assert 0 <= result.lower_bound < result.objective == pytest.approx(HARD.distance(result.order))
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)


@pytest.mark.parametrize("stage, options", [("cuts", {}), ("mip", SLOW_ROUTES[1]), ("prefixes", SLOW_ROUTES[3])])
def test_ctrl_c_returns_the_best_so_far(stage, options):
    pending = [signal.SIGINT]
    result = obop.solve(
        HARD, progress=lambda now: now.stage == stage and pending and os.kill(os.getpid(), pending.pop()), **options
    )
    assert (result.status, result.interrupted) == ("feasible", True)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    "size, constraints", [(24, ()), (36, obop.Strict()), (17, obop.Buckets(3))], ids=["ties", "strict", "rules"]
)
def test_a_solve_is_repeatable_with_any_threads_and_any_ample_limit(monkeypatch, size, constraints):
    monkeypatch.setattr("obop.hybrid.engine.schedule._HEAD_START", 0)
    instance = hard_instance(size)
    first = obop.solve(instance, constraints, seed=5, threads=1)
    second = obop.solve(instance, constraints, seed=5, threads=2, time_limit=3600)
    assert [entry[1:] for entry in first.history] == [entry[1:] for entry in second.history]
    assert first.order == second.order and "evolution" in first.stages


def test_optima_of_many_items_and_their_cap():
    matrix = obop.BucketOrder.from_ranks(range(80)).matrix()
    for item in (3, 40, 70):
        matrix[item, item + 1], matrix[item + 1, item] = 0.75, 0.25
    instance = obop.Instance.from_matrix(matrix)
    for most, count, complete in ((8, 8, True), (7, 7, False)):
        result = obop.solve(instance, all_optima=True, max_optima=most)
        assert (len(result.optima), result.optima_complete) == (count, complete)


def test_certify_confirms_an_optimum_and_returns_it_unchanged():
    instance = obop.Instance.from_matrix([[0.5, 0.75], [0.25, 0.5]])
    for order in ("1 2", "1 | 2"):
        result = obop.certify(instance, order)
        assert (result.given_is_optimal, result.excess, str(result.order)) == (True, 0, order)


def test_certify_says_how_an_order_misses():
    order = "1 3 6 | 2 4 7 | 8 | 5"
    result = obop.certify(EXAMPLE, order)
    assert (result.given_is_optimal, result.moved_items) == (False, ["6"])
    assert result.excess == pytest.approx(EXAMPLE.distance(order) - 10.78)
    assert result.heuristic_gap == pytest.approx(result.excess / 10.78)


def test_certify_does_not_guess_without_time():
    order = obop.run_heuristic(HARD, max_evaluations=300).order
    assert obop.certify(HARD, order, time_limit=0).given_is_optimal is None


def test_certify_names_the_broken_constraint():
    with pytest.raises(obop.InputError, match=r"breaks Buckets\(2\): it has 4 buckets"):
        obop.certify(EXAMPLE, "1 3 | 2 4 7 | 8 | 5 6", obop.Buckets(2))


@pytest.mark.parametrize("over, kind, last", [("buckets", obop.Buckets, 7), ("top", obop.Top, 6)])
def test_a_sweep_gives_every_optimum(over, kind, last):
    matrix = random_matrix(7, 4)
    curve = obop.sweep(obop.Instance.from_matrix(matrix), over)
    expected = {value: oracle.optima(oracle.distances(matrix), 7, [kind(value)])[0] for value in range(1, last + 1)}
    assert {value: result.objective for value, result in curve.results.items()} == pytest.approx(expected)
    assert curve.complete and "start" in curve.results[2].stages


@pytest.mark.parametrize(
    "options",
    [{"time_limit": -1}, {"seed": -1}, {"threads": 0}, {"engine": "x"}, {"heuristic": "x"}, {"objective": "x"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(obop.InputError):
        obop.solve(EXAMPLE, **options)


def test_the_papers_unconstrained_optima(data):
    with (data / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not (row["buckets"] or row["sizes"] or row["top"])]
    for row in (row for row in rows if row["check"] != "open"):
        result = obop.solve(obop.read(data / row["file"]), time_limit=60)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(row["recomputed"]), abs=1e-6))


def test_the_top_k_bound_gets_the_credit_for_its_proof():
    result = obop.solve(obop.Instance.from_rankings([[1, 2, 3, 4, 5]]), obop.Top(1))
    assert result.proved_by == "tail" and "top-k" in str(result)


def test_the_price_says_whether_it_is_proven():
    fair = obop.proportional({"odd": range(1, 8, 2)})
    proven, stopped = obop.solve(EXAMPLE, fair), obop.solve(HARD, fair, time_limit=0.2)
    assert (proven.price_proven, stopped.price_proven, obop.solve(EXAMPLE).price_proven) == (True, False, None)
    assert obop.to_dict(stopped)["price_proven"] is False and "unproven" in str(stopped)


@pytest.mark.parametrize(
    "shape", [(), obop.Strict(), obop.Buckets(9), obop.Top(3), obop.Sizes((1, 60, 9)), [obop.Top(5), obop.Buckets(3)]]
)
def test_with_no_time_to_set_up_a_search_an_order_is_sketched(monkeypatch, shape):
    monkeypatch.setattr("obop.runtime.clock._SECONDS_PER_BYTE", 1.0)
    monkeypatch.setattr("obop.heuristics.search.Landscape.of", None)
    result = obop.solve(HARD, shape, time_limit=60)
    assert result.status == "feasible" and result.objective == pytest.approx(HARD.distance(result.order))


@pytest.mark.parametrize("name, published", [("ML-050-6", 418.21), ("ML-100-1", 1869.63), ("ED-15-77", 498.67)])
def test_the_authors_own_matrices_give_the_published_optima(data, name, published):
    result = obop.solve(obop.read(data / "authors" / f"{name}.dat"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(published, abs=0.005))


WINES = obop.read(Path(__file__).parents[2] / "examples/wines.txt")


def test_the_reported_heuristic_value_is_the_solvers_start(monkeypatch):
    starts, set_start = [], OrderBuilder.set_start
    monkeypatch.setattr(OrderBuilder, "set_start", lambda model, ranks: (starts.append(ranks), set_start(model, ranks)))
    result = obop.solve(WINES, formulation="linear")
    assert result.heuristic_objective == result.mip_start == pytest.approx(WINES.distance(starts[0]))
    assert "The MIP solver started from that order, and proved it optimal." in " ".join(result.sentences)
    assert obop.load_result(obop.to_dict(result)) == result


@pytest.mark.parametrize(
    "options, has_start, story",
    [
        ({"formulation": "linear", "heuristic": "lia"}, True, "started from that order, improved it to"),
        ({"formulation": "linear", "start": "1 2 3 4 5 6 7 8"}, True, "The given order has the value"),
        ({"formulation": "linear", "warm_start": False}, False, "The MIP solver got no start, found an order of value"),
        ({"engine": "mip"}, False, "linear relaxation then proved it optimal"),
    ],
)
def test_the_text_says_what_the_solver_was_given(options, has_start, story):
    result = obop.solve(hard_instance(8, 1), **options)
    assert result.mip_start == (result.heuristic_objective if has_start else None)
    assert story in " ".join(result.sentences)


def test_a_solve_without_a_mip_has_no_start():
    result = obop.solve(WINES)
    assert obop.to_dict(result)["mip_start"] is None and "MIP" not in str(result)


@pytest.mark.parametrize("constraints", [(), obop.Buckets(3), obop.Position(9, high=3)], ids=str)
@pytest.mark.parametrize("goal", [{}, {"smooth": 2}, {"confidence": 0.8}], ids=str)
def test_a_certificate_and_resamples_are_added_to_a_stored_result(constraints, goal):
    instance = noisy_instance(10, noise=0.4)
    whole = obop.solve(instance, constraints, stability=10, **goal)
    stored = replace(obop.load_result(obop.to_dict(whole)), stability=None)
    extended = obop.add_stability(instance, obop.add_certificate(instance, stored), 10)
    assert extended == whole and obop.verify(instance, extended.certificate, constraints=constraints, **goal).optimal


def test_a_certificate_for_a_poor_order_shows_its_gap_and_keeps_the_order():
    order = WINES.order(np.arange(WINES.size))
    poor = replace(obop.solve(WINES), status="feasible", order=order, objective=WINES.distance(order))
    certified = obop.add_certificate(WINES, poor, time_limit=2)
    verdict = obop.verify(WINES, certified.certificate)
    assert certified.order == poor.order and verdict.valid and not verdict.optimal


def test_nothing_is_added_for_other_data():
    result = obop.solve(noisy_instance(6, 0))
    for instance in (noisy_instance(6, 1, noise=2), noisy_instance(7)):
        with pytest.raises(obop.InputError, match="the result is for other"):
            obop.add_certificate(instance, result)
