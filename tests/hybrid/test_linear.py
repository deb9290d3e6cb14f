"""Linear constraints against brute force, on every route."""

import copy
import json
import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from readings import FILES
from routes import ALL_STAGES, solve_by
from samples import EIGHT_ITEMS, linearly_constrained, noisy_instance, random_matrix

import obop
from obop.exact.bounds import Bounds
from obop.exact.checker.argument import digest
from obop.exact.checker.linear import stated_row
from obop.exact.dual.proof import DualProof
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers

EXAMPLE = obop.Instance.from_matrix(EIGHT_ITEMS)
LOW = obop.Group("low", (5, 6, 8))
EACH_KIND = [
    obop.Linear({(8, 1): 0.1, (5, 3): Fraction(1, 3), (3, 5): -2}, low=-1.7),
    obop.Position(6, 1, 2.5),
    obop.MaxSize(2),
    obop.Apart(1, 3),
    obop.Parity(LOW, 0.1),
    obop.Near(np.arange(8)[::-1], 20),
    obop.Near("8 7 6 5 | 4 3 2 1", 12),
]


def expected(case):
    matrix, constraints = case
    return oracle.optima(oracle.distances(matrix), len(matrix), constraints)


def problem_of(case):
    """None where the shapes contradict each other."""
    try:
        return Problem.of(obop.Instance.from_matrix(case[0]), case[1])
    except obop.ContradictionError:
        assert expected(case)[0] == math.inf
        return None


def assert_solved(result, case):
    best, optima = expected(case)
    if not optima:
        assert result.status == "infeasible" and result.conflict
        return
    assert (result.status, result.objective) == ("optimal", pytest.approx(best)) and result.order.bucket_of in optima
    assert max(step.lower_bound for step in result.history) <= best + 1e-6


@examples(100)
@given(linearly_constrained(5))
def test_checks_rules_and_the_checkers_rows_agree_on_every_order(case):
    if (problem := problem_of(case)) is None:
        return
    orders = oracle.weak_orders(problem.size)
    feasible, x = oracle.satisfying(problem.size, case[1]), orders[:, :, None] <= orders[:, None, :]
    assert [problem.admits(order) for order in orders] == feasible.tolist()
    for row in problem.rules.rows:
        first, second, factors = row.terms
        assert (x[feasible][:, first, second] @ factors <= row.limit).all()
        coefficients, limit = stated_row(problem, row.statement)
        made = {pair: factor for pair, factor in coefficients.items() if factor}
        assert (made, limit) == (dict(zip(zip(first, second, strict=True), factors, strict=True)), row.limit)


@examples(125)
@given(linearly_constrained(6))
def test_the_optimum_and_its_certificate(case):
    if (problem := problem_of(case)) is None:
        return
    result = obop.solve(problem.instance, case[1], threads=1, certificate=True)
    assert_solved(result, case)
    assert obop.load_result(json.loads(json.dumps(obop.to_dict(result)))) == result
    if result.order is not None:
        document = json.loads(json.dumps(result.certificate.document))
        verdict = obop.verify(problem.instance, document, constraints=case[1][::-1])
        assert document["version"] in (4, 5) and verdict and verdict.lower_bound <= result.objective + 1e-9
        assert result.price == pytest.approx(result.objective - oracle.distances(case[0]).min())


@pytest.mark.parametrize("stages", ["dual rows cuts branching mip", "dual rows mip", "mip"])
@examples(30)
@given(case=linearly_constrained(5), data=st.data())
def test_the_exact_layer_needs_no_good_incumbent(stages, case, data):
    if (problem := problem_of(case)) is None:
        return
    feasible = oracle.weak_orders(problem.size)[oracle.satisfying(problem.size, case[1])]
    start = feasible[data.draw(st.integers(0, len(feasible) - 1))] if len(feasible) else None
    assert_solved(solve_by(ALL_STAGES.only(*stages.split()), problem.instance, case[1], start), case)


@pytest.mark.parametrize(
    "route", [{}, {"engine": "mip"}, {"engine": "mip", "warm_start": False}, {"formulation": "paper"}], ids=str
)
@examples(13)
@given(case=linearly_constrained(4))
def test_all_optima(route, case):
    if (problem := problem_of(case)) is not None:
        result = obop.solve(problem.instance, case[1], threads=1, all_optima=True, **route)
        assert_solved(result, case)
        assert {order.bucket_of for order in result.optima} == expected(case)[1]


@pytest.mark.parametrize("constraint", EACH_KIND, ids=str)
def test_each_kind_binds_and_is_proven_with_a_certificate(constraint):
    result = obop.solve(EXAMPLE, constraint, certificate=True)
    assert result.price > 0 and result.price_proven and obop.verify(EXAMPLE, result.certificate).optimal
    assert result.objective == pytest.approx(obop.solve(EXAMPLE, constraint, formulation="linear").objective)


@pytest.mark.parametrize("size, top", [(1, 2), (2, 3), (1, 4), (3, 2)])
def test_the_tail_of_a_top_may_be_larger(size, top):
    case = random_matrix(7, size + top, [0.4, 0.5, 0.6]), [obop.MaxSize(size), obop.Top(top)]
    result = obop.solve(obop.Instance.from_matrix(case[0]), case[1], certificate=True)
    assert_solved(result, case)
    assert len(result.buckets[-1]) == 7 - top and result.certificate.verdict.optimal


def test_numbers_are_exact_beyond_a_solvers_tolerance():
    """Both pairs together would pass the limit by 1e-12."""
    row = obop.Linear({(1, 2): 1, (1, 3): Fraction(10**12 + 1, 10**12)}, high=2)
    chain = obop.Instance.from_rankings([[1, 2, 3]])
    for route in ({}, {"engine": "mip", "warm_start": False}):
        result = obop.solve(chain, row, **route)
        assert (result.status, str(result.order)) == ("optimal", "2 | 1 | 3")


@pytest.mark.parametrize(
    "alter, reason",
    [
        (lambda d: d["constraints"][0].update(high="3"), "claims"),
        (lambda d: d["rows"][0].update(divisor=-1), "divisor"),
        (lambda d: d["rows"][0].update(divisor=0.5), "divisor"),
        (lambda d: d["rows"][0].update(side="low"), "does not have"),
        (lambda d: d["rows"][0].update(constraint=1), "another kind"),
        (lambda d: d["rows"][0].update(constraint=-2), "misshapen"),
        (lambda d: d.update(without_ties=True), "ties"),
    ],
)
def test_a_tampered_certificate_fails(alter, reason):
    document = obop.solve(EXAMPLE, [obop.Position(6, high=2), obop.Before(1, 5)], certificate=True).certificate.document
    altered = copy.deepcopy(document)
    alter(altered)
    verdict = obop.verify(EXAMPLE, altered | {"digest": digest(altered)})
    assert not verdict and reason in verdict.statement


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: obop.Linear({(1, 2): math.nan}, low=0), r"coefficient of \('1', '2'\) .* finite"),
        (lambda: obop.Linear({(1, 2): math.inf}, low=0), "finite"),
        (lambda: obop.Linear({(1, 2): 1}, low=2, high=1), "empty range, from 2 to 1"),
        (lambda: obop.Linear({(1, 2): 1}), "needs a lower or an upper limit"),
        (lambda: obop.Linear({"12": 1}, low=0), "pairs of items"),
        (lambda: obop.Linear({(1, "Z"): 1}, low=0), "unknown items: 'Z'"),
        (lambda: obop.Linear({(1, 1): 1}, low=0), "with itself"),
        (lambda: obop.Position("Z", 1, 2), "unknown items: 'Z'"),
        (lambda: obop.Position(1, 5, 2), "empty range"),
        (lambda: obop.Position(1, 9), "from 1 to 8"),
        (lambda: obop.MaxSize(0), "1 or more"),
        (lambda: obop.Apart(2, 2), "one item twice"),
        (lambda: obop.Parity(LOW, 0.6), "from 0 to 0.5"),
        (lambda: obop.Parity(obop.Group("all", range(1, 9)), 0.1), "outside it"),
        (lambda: obop.Near("1 | 2", 3), "missing items"),
        (lambda: obop.Near("1 | 2", -1), "0 or more"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(obop.InputError, match=message):
        obop.solve(EXAMPLE, make())


def test_a_conflict_names_only_what_clashes_among_many_items():
    clash = [obop.Position(30, high=1), obop.Position(29, high=1.5)]
    result = obop.solve(noisy_instance(30), [obop.Apart(3, 4), *clash, obop.MaxSize(12)])
    assert (result.status, result.conflict) == ("infeasible", tuple(map(str, clash)))


@pytest.mark.parametrize(
    "shape", [[obop.Buckets(3)], [obop.Sizes((11, *[7] * 7))], [obop.EqualSizes(12)], [obop.Top(21), obop.Buckets(3)]]
)
def test_too_few_or_too_large_buckets_are_seen_at_once(shape):
    result = obop.solve(noisy_instance(60), [obop.MaxSize(10), *shape])
    assert result.status == "infeasible" and not result.stages


@pytest.mark.parametrize("most_rows", [0, 300, 10**6])
def test_a_tree_with_a_gap_gives_its_top_to_the_certificate(most_rows, monkeypatch):
    monkeypatch.setattr("obop.exact.dual.branches._MOST_ROWS_WITH_GAP", most_rows)
    bounds = Bounds(Problem.of(noisy_instance(14), obop.MaxSize(3)), Clock())
    bounds.offer(np.arange(14)[::-1])
    proof = DualProof(bounds, Workers(), 0, lambda _: None)
    sum(proof.ascend(bounds.clock)), sum(proof.branch(bounds.clock, most_nodes=20))
    shown = obop.Certificate.of(bounds.problem, bounds.problem.order(bounds.best), proof).verdict.lower_bound
    assert proof.trees[0].root.bound - 1e-6 <= shown <= bounds.lower + 1e-6
    assert (len(proof.trees[0].proof()) > 1) == bool(most_rows)
    assert most_rows < 10**6 or shown == pytest.approx(bounds.lower)


def test_why_and_sweeps_keep_to_them():
    case = random_matrix(6, 3), [obop.Position(6, 1, 2), obop.MaxSize(3)]
    instance = obop.Instance.from_matrix(case[0])
    for count, result in obop.sweep(instance, "buckets", case[1]).results.items():
        assert result.objective == pytest.approx(expected((case[0], [*case[1], obop.Buckets(count)]))[0]) or count == 1
    explanation = obop.why(instance, 1, 2, [*case[1], obop.Apart(1, 2)])
    assert "tied with 2: the constraints rule it out" in str(explanation)


@pytest.mark.parametrize("engine", ["auto", "mip"])
@pytest.mark.parametrize(
    "start, notices",
    [
        ("6 | 1 3", ["left out '2', '4', '5', '7', '8', and was completed"]),
        (np.array([1, 1, 1, 1, 1, 0, np.nan, 2]), ["left out '7'"]),
        ("1 2 3 4 5 6 7 8", ["broke --position '6' :2: its position is 4.5, and was repaired"]),
        ("1 | 2 | 3 | 6", ["completed", "repaired"]),
    ],
)
def test_a_start_is_completed_or_repaired_but_not_certified(engine, start, notices):
    first = obop.Position(6, high=2)
    result = obop.solve(EXAMPLE, first, start=start, engine=engine)
    assert all(part in notice for part, notice in zip(notices, result.notices, strict=True))
    assert (
        result.objective == pytest.approx(obop.solve(EXAMPLE, first).objective) and result.history[1].stage == "start"
    )
    with pytest.raises(obop.InputError, match=r"missing items|breaks"):
        obop.certify(EXAMPLE, start, first)


def test_a_study_keeps_to_constraints_and_fails_runs_that_do_not(tmp_path):
    def one_tier(instance):
        return [instance.names]

    options = {"seeds": 1, "workers": 1, "log": tmp_path / "log", "max_evaluations": 50}
    free = obop.compare([EXAMPLE], ["ils"], **options)
    handed_in = obop.Submitted("instance 1", "elsewhere", "1 2 3 | 4 5 6 7 8")
    study = obop.compare([EXAMPLE], ["ils", one_tier], constraints=obop.MaxSize(2), submitted=[handed_in], **options)
    ours, *broken = study.runs
    assert ours.hit and ours.objective == pytest.approx(obop.solve(EXAMPLE, obop.MaxSize(2)).objective)
    assert ours.objective > free.runs[0].objective and all("breaks" in run.error for run in broken)
    with pytest.raises(obop.InputError, match="infeasible"):
        obop.compare([EXAMPLE], ["ils"], constraints=[obop.Apart(1, 2), obop.Tied(1, 2)], **options)


def test_a_small_problem_with_an_equality_is_handed_to_the_mip():
    case = json.loads((FILES / "slow_equality.json").read_text())
    row = obop.Linear({(r, s): factor for r, s, factor in case["terms"]}, case["equals"], case["equals"])
    result = obop.solve(obop.PairCosts.from_arrays(case["before"], case["tie"]), row, time_limit=60)
    assert (result.status, result.objective, result.proved_by) == ("optimal", case["optimum"], "mip")
