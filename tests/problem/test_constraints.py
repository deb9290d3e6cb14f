import json

import oracle
import pytest
from hypothesis import given
from routes import NO_SUBSETS, solve_by
from samples import constrained, noisy_instance

import obop
from obop.hybrid.engine.incumbents import Incumbents
from obop.problem.records import constraint_from_record, constraint_to_record


@given(constrained(5))
def test_each_constraints_own_check_and_record(case):
    size, constraints = len(case[0]), case[1]
    orders = [obop.BucketOrder.from_ranks(row) for row in oracle.weak_orders(size)]
    for constraint in constraints:
        assert [not constraint.violation(order) for order in orders] == oracle.satisfying(size, [constraint]).tolist()
        assert constraint_from_record(json.loads(json.dumps(constraint_to_record(constraint)))) == constraint


@pytest.mark.parametrize(
    "constraints, message",
    [
        ([obop.Buckets(2), obop.Sizes((1, 2, 3))], r"Buckets\(2\) and Sizes\(\[1, 2, 3\]\) contradict"),
        ([obop.Top(2), obop.Strict()], r"Top\(2\) and Strict\(\) contradict.*Top\(2\), Buckets\(3\)"),
        ([obop.Top(2), obop.Buckets(4)], r"Top\(2\) and Buckets\(4\) contradict"),
        ([obop.Sizes((1, 2))], "adds up to 3, but there are 6"),
        ([obop.Top(6)], r"Top\(6\) leaves none"),
        ([obop.EqualSizes(4)], "does not divide"),
        ([obop.Before(1, "x")], "unknown items: 'x'"),
        (["strict"], "not a constraint"),
    ],
)
def test_contradictory_arguments_are_named(constraints, message):
    with pytest.raises(obop.InputError, match=message):
        obop.solve(noisy_instance(6), constraints)


def test_an_infeasible_problem_names_only_the_clashing_requirements():
    clash = [obop.Before(1, 2), obop.Before(2, 3), obop.Buckets(2)]
    result = obop.solve(noisy_instance(9), [obop.Tied(5, 6), *clash, obop.Before(7, 8)])
    assert (result.status, result.conflict) == ("infeasible", tuple(map(str, clash)))


def test_infeasible_group_bounds_are_proven_on_many_items(monkeypatch):
    monkeypatch.setattr("obop.hybrid.analysis.requirements._CONFLICT_SECONDS", 60)
    group = obop.Group("g", tuple(range(1, 11)))
    for clash in (obop.Sizes((3, 7, 30)), obop.Count(group, 0, 3, prefix=2)):
        result = obop.solve(noisy_instance(40), [obop.Count(group, 5, bucket=1), clash, obop.Tied(1, 2)])
        assert (result.status, len(result.conflict)) == ("infeasible", 2)


def test_bounds_that_no_complete_order_meets_need_no_search():
    group = obop.Group("g", tuple(range(1, 31)))
    for clash in ([obop.Share(group, high=0.5)], [obop.Count(group, 0, 3, prefix=10), obop.Top(9)]):
        assert obop.solve(noisy_instance(40), clash, time_limit=0).status == "infeasible"


def test_the_mip_finds_an_order_where_the_heuristic_finds_none(monkeypatch):
    expected = obop.solve(noisy_instance(14), obop.Buckets(3)).objective
    monkeypatch.setattr(Incumbents, "search", lambda *_, **__: None)
    result = solve_by(NO_SUBSETS, noisy_instance(14), obop.Buckets(3))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected)) and "mip" in result.stages
