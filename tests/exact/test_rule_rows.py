"""The constraints' rows in the dual method and in the checker."""

import copy
import json
import math
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from routes import NO_SUBSETS, solve_by
from samples import constrained, hard_instance, noisy_instance, random_constraint, random_matrix

import obop
from obop.exact.bounds import Bounds
from obop.exact.certificate import Certificate
from obop.exact.checker.argument import digest
from obop.exact.checker.refutation import Refuted
from obop.exact.checker.rows import ONE, ConstraintRows
from obop.exact.dual import pairs
from obop.exact.dual.proof import DualProof
from obop.exact.dual.rows.rule_rows import RuleRows
from obop.exact.precedence import states_of
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers


def feasible_problem(case):
    matrix, constraints = case
    orders = oracle.weak_orders(len(matrix))[oracle.satisfying(len(matrix), constraints)]
    return (Problem.of(obop.Instance.from_matrix(matrix), constraints), orders) if len(orders) else (None, orders)


def checker_values(terms, orders):
    total = np.zeros(len(orders), int)
    for key, factor in terms:
        if key == ONE:
            total += factor
        elif key[0] == "x":
            total += factor * (orders[:, key[1]] <= orders[:, key[2]])
        else:
            total += factor * (
                orders[:, key[1]] == orders.max(axis=1) if key[2] == "tail" else orders[:, key[1]] > key[2]
            )
    return total


@given(constrained(6))
def test_the_subset_programme_agrees_with_brute_force(case):
    best = oracle.optima(oracle.distances(case[0]), len(case[0]), case[1])[0]
    assert oracle.constrained_optimum_by_subsets(*case) == pytest.approx(best)


@examples(200)
@given(constrained(6))
def test_every_row_holds_for_every_feasible_order_and_the_checker_makes_the_same(case):
    assert_rows_hold(case)


@examples(150)
@given(st.integers(3, 6), st.integers(0, 10**6), st.booleans())
def test_so_do_those_of_counts_at_any_places(size, seed, is_strict):
    random = np.random.default_rng(seed)
    counts = []
    for _ in range(random.integers(1, 4)):
        group = obop.Group("g", tuple((random.permutation(size)[: random.integers(1, size)] + 1).tolist()))
        number = int(random.integers(1, size + 1))
        place = [{"prefix": number}, {"bucket": number}, {"tail": True}][random.integers(3)]
        low = int(random.integers(0, 2))
        counts.append(obop.Count(group, low, low + int(random.integers(0, size)), **place))
    assert_rows_hold((random_matrix(size, seed), [*counts, *[obop.Strict()] * is_strict]))


@examples(200)
@given(st.integers(3, 6), st.integers(0, 10**6))
def test_so_do_those_of_shares_that_rule_out_some_lengths_of_a_prefix(size, seed):
    random = np.random.default_rng(seed)
    shares = []
    for _ in range(random.integers(1, 3)):
        group = obop.Group("g", tuple((random.permutation(size)[: random.integers(1, size)] + 1).tolist()))
        low, high = sorted(Fraction(int(sixths), 6) for sixths in random.integers(0, 7, 2))
        shares.append(obop.Share(group, low, high, prefix=int(random.integers(1, size))))
    others = [random_constraint(random, size) for _ in range(random.integers(2))]
    with suppress(obop.ContradictionError):
        assert_rows_hold((random_matrix(size, seed), [*shares, *others]))


def test_a_share_that_rules_out_a_length_gets_its_certificate():
    instance = obop.Instance.from_rankings([list("CABD")])
    share = obop.Share(obop.Group("g", tuple("ABC")), 0, Fraction(1, 3), prefix=2)
    assert obop.verify(instance, obop.solve(instance, share, certificate=True).certificate).optimal


def assert_rows_hold(case):
    problem, orders = feasible_problem(case)
    if problem is None:
        return
    rows, orders = RuleRows(problem.rules), orders[:: 1 + len(orders) // 150]
    long, first = rows.long, rows.indicators.first
    points = np.zeros((len(orders), first + 2 * rows.indicators.variable.size))
    for order, point in zip(orders, points, strict=True):
        pairs.order_point(order.astype(np.int64), point)
        point[first:] = rows.indicators.point(order)
    checked = ConstraintRows(problem, [sorted(group) for group in problem.rules.groups], long.statements, 4)
    for index, limit in enumerate(long.limit):
        terms = slice(*long.start[index : index + 2])
        excess = points[:, long.variables[terms]] @ long.factors[terms] - limit
        assert excess.max() <= 0, long.statements[index]
        assert np.array_equal(checker_values(checked.row(index), orders), excess), long.statements[index]


@examples(150)
@given(constrained(5))
def test_the_checker_accepts_no_row_that_a_feasible_order_breaks(case):
    problem, orders = feasible_problem(case)
    if problem is None:
        return
    random, size = np.random.default_rng(len(orders)), problem.size
    levels, groups = [None, "tail", *range(-1, size)], [sorted(group) for group in problem.rules.groups]

    def pick(options):
        return options[random.integers(len(options))]

    accepted = 0
    for _ in range(60):
        count = {
            "kind": "count",
            "group": pick(range(len(groups))),
            "item": pick(range(size)),
            "level": pick(range(size)),
        }
        count |= {"place": pick(["prefix", "bucket", "head", "up to", "before", "own"])}
        count |= {
            "split": pick(["none", "tail", "bucket", pick(range(size))]),
            "factors": random.integers(-2, 3, 2).tolist(),
        }
        count |= {"limits": random.integers(-4, 6, pick([1, 1, 2, problem.rules.most])).tolist()}
        implication = {"kind": "implies", "item": 0, "levels": [pick(levels), pick(levels)]}
        forest = {"kind": "forest", "edges": random.integers(size, size=(pick(range(size + 1)), 2)).tolist()}
        rows = ConstraintRows(problem, groups, [count, implication, forest], 4)
        link = partial(rows.link, 0, 1, pick(levels), pick(levels))
        for make in (partial(rows.row, 0), partial(rows.row, 1), partial(rows.row, 2), link):
            try:
                terms = make()
            except Refuted, TypeError, ValueError:
                continue
            assert checker_values(terms, orders).max() <= 0, (count, implication, forest)
            accepted += 1
    assert accepted


def poor_start(instance, constraints):
    """The best order for opposite preferences."""
    opposite = obop.Instance.from_matrix(instance.matrix.T)
    return obop.run_heuristic(opposite, "ils", constraints, max_evaluations=30).order


@pytest.mark.parametrize("seed", range(40))
def test_every_bound_from_a_poor_incumbent_is_valid(seed):
    random, size = np.random.default_rng(seed), 8 + seed % 5 if seed < 10 else 8 + seed % 3
    instance = obop.Instance.from_matrix(random_matrix(size, seed)) if seed % 2 else noisy_instance(size, seed)
    while True:
        constraints = [random_constraint(random, size) for _ in range(random.integers(1, 3))]
        try:
            problem = Problem.of(instance, constraints)
        except obop.ContradictionError:
            continue
        if not problem.rules.pairwise and (start := poor_start(instance, constraints)):
            break
    best = oracle.constrained_optimum_by_subsets(instance.matrix, constraints)
    bounds = Bounds(problem, Clock())
    bounds.offer(start.array())
    proof = DualProof(bounds, Workers(), 0, lambda _: None)
    optimum = obop.solve(instance, constraints)
    assert optimum.objective == pytest.approx(best) and max(step.lower_bound for step in optimum.history) <= best + 1e-6
    for stage in (proof.ascend, proof.strengthen, lambda clock: proof.branch(clock, 12)):
        sum(stage(Clock()))
        assert bounds.lower <= best + 1e-9
        kept = proof.states_within(best) & states_of(optimum.order.array())
        assert kept[np.triu_indices(size, 1)].all()
    verdict = obop.verify(instance, Certificate.of(problem, start, proof))
    assert verdict and bounds.lower - 1e-6 <= verdict.lower_bound <= best + 1e-9


INSTANCE = hard_instance(11, 4)
FAIR = [obop.Top(4), *obop.proportional({"low": range(1, 5)})]


@pytest.mark.parametrize(
    "constraints", [[obop.Buckets(2)], [obop.Buckets(10)], [obop.Sizes((2, 4, 5))], [obop.Top(3)], FAIR], ids=str
)
def test_a_certificate_proves_a_constrained_optimum(constraints):
    document = json.loads(json.dumps(obop.solve(INSTANCE, constraints, certificate=True).certificate.document))
    verdict = obop.verify(INSTANCE, document, constraints=constraints)
    assert document["version"] == 2 and verdict.optimal
    assert float(verdict.objective) == pytest.approx(
        oracle.constrained_optimum_by_subsets(INSTANCE.matrix, constraints)
    )


@pytest.mark.parametrize("share, proved_by", [(1, "mip"), (0, "branching")])
def test_slow_branching_hands_over_to_the_mip_only_if_that_is_small(monkeypatch, share, proved_by):
    monkeypatch.setattr("obop.hybrid.engine.turns._SMALL_MIP_SHARE", share)
    monkeypatch.setattr("obop.hybrid.engine.turns._MIP_SET_UP", 0)
    monkeypatch.setattr("obop.hybrid.engine.turns._LEAST_TURN", 1e-4)
    monkeypatch.setattr("obop.hybrid.engine.turns._TURN", 1e-4)
    result = solve_by(NO_SUBSETS.without("prefixes"), INSTANCE, obop.Buckets(2))
    best = oracle.constrained_optimum_by_subsets(INSTANCE.matrix, [obop.Buckets(2)])
    assert (result.status, result.proved_by, result.objective) == ("optimal", proved_by, pytest.approx(best))


def test_constraints_that_cost_nothing_need_only_version_1():
    instance = noisy_instance(12)
    certificate = obop.solve(instance, obop.Buckets(len(obop.solve(instance).order)), certificate=True).certificate
    assert certificate.document["version"] == 1 and certificate.verdict.optimal


@pytest.fixture(scope="module")
def document():
    return obop.solve(INSTANCE, FAIR, certificate=True).certificate.document


def leaf(document):
    node = document["parts"][0]["tree"]
    while "inequalities" not in node:
        node = node.get("one") or node["otherwise"]
    return node


def tighten(document):
    for row in document["rows"]:
        row["limits"] = [limit - 1 for limit in row["limits"]]


@pytest.mark.parametrize(
    "alter, reason",
    [
        (tighten, "breaks a count"),
        (lambda d: d["constraints"].pop(0), "breaks a count"),
        (lambda d: d["constraints"].pop(), "breaks a count"),
        (lambda d: d["groups"][1].pop(), "breaks a count"),
        (lambda d: d.update(version=1), "fails"),
        (lambda d: leaf(d)["rows"][0].__setitem__(1, -1), "multiplier"),
        (lambda d: leaf(d)["links"].append([0, 1, 0, 2, 5]), "one bucket"),
        (lambda d: leaf(d)["links"].append([0, -1, "tail", "tail", 5]), "does not exist"),
        (lambda d: leaf(d).update(links=[]), "claims"),
        (lambda d: d["rows"].__setitem__(0, {"kind": "forest", "edges": [[0, 1], [1, 2], [2, 0]]}), "cycle"),
        (lambda d: d["rows"].__setitem__(0, {"kind": "implies", "item": 0, "levels": [0, 1]}), "imply"),
        (lambda d: d["rows"][0].update(kind="trust me"), "malformed"),
        (lambda d: d["parts"][0].update(tree={"indicator": [0, "tail"], "one": leaf(d)}), "malformed"),
        (lambda d: d["claim"].update(lower_bound=math.pi), "claims"),
    ],
)
def test_a_tampered_certificate_of_version_2_fails(document, alter, reason):
    altered = copy.deepcopy(document)
    alter(altered)
    verdict = obop.verify(INSTANCE, altered | {"digest": digest(altered)})
    assert not verdict and reason in verdict.statement


@pytest.mark.parametrize("place", [{"bucket": 9}, {"bucket": 11}, {"prefix": 8}], ids=str)
def test_a_late_count_gets_the_rows_on_ties_and_a_certificate(place):
    count = obop.Count(obop.Group("g", (1, 4, 9)), 1, 2, **place)
    result = obop.solve(INSTANCE, count, certificate=True)
    assert Problem.of(INSTANCE, count).rules.fewest >= 9
    assert result.objective == pytest.approx(oracle.constrained_optimum_by_subsets(INSTANCE.matrix, [count]))
    assert result.certificate.document["version"] == (5 if "prefix" in place else 4)
    assert obop.verify(INSTANCE, result.certificate).optimal


@pytest.mark.parametrize("ends, place", [((0, 1), {"prefix": 17}), ((26, 30), {"bucket": 2}), ((9, 9), {"bucket": 33})])
def test_a_count_without_room_is_infeasible_at_once(ends, place):
    count = obop.Count(obop.Group("g", tuple(range(1, 26))), *ends, **place)
    assert obop.solve(noisy_instance(40), count, time_limit=0).status == "infeasible"
