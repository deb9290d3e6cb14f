"""Batches against brute force and against single solves."""

import math
import os
import re
import runpy
import signal
import threading
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import constrained, hard_instance, linearly_constrained, noisy_instance, random_matrix

import obop
from obop.exact.tiny import Tiny
from obop.hybrid.batch import chunks, kernels
from obop.hybrid.batch.results import all_in_time
from obop.hybrid.engine.settings import Settings
from obop.hybrid.many import solve_stacks, stacks_of
from obop.problem.objective import objective_of
from obop.problem.problem import Problem
from obop.runtime.clock import Clock


def profiles(count, size, seed=0, noise=0.3, voters=10, missing=0.0, coarse=False):
    random = np.random.default_rng(seed)
    ranks = random.permuted(np.tile(np.arange(size), (count, 1, 1)), axis=2)
    ranks = ranks + random.normal(0, noise * size, (count, voters, size))
    return np.where(random.random(ranks.shape) < missing, np.nan, (ranks / 2).round() if coarse else ranks)


def instance_of(ranks):
    wins, ties = (compare(ranks[:, :, None], ranks[:, None, :]).sum(axis=0) for compare in (np.less, np.equal))
    return obop.Instance.from_counts(wins, ties=ties)


def assert_same(one, other):
    for field in ("ranks", "objective", "lower_bound", "optimal"):
        assert np.array_equal(getattr(one, field), getattr(other, field))


@pytest.fixture(params=["subsets", "dual", "poor incumbents"])
def route(request, monkeypatch):
    """Two rounds leave most problems to the engine, with what the kernel has by then."""
    if request.param != "subsets":
        monkeypatch.setattr(Tiny, "suits", lambda _: False)
    if request.param == "poor incumbents":
        monkeypatch.setattr(chunks, "_MOST_ROUNDS", 2)


@pytest.mark.parametrize("goal", [{}, {"objective": "kemeny"}, {"majority": 0.55}, {"majority": 0.9}], ids=str)
@pytest.mark.parametrize("size", [1, 2, 4, 7])
def test_ranks_with_ties_and_gaps_agree_with_brute_force(route, goal, size):
    ranks = np.concatenate([profiles(20, size, size, 1, 3), profiles(20, size, 1, 0.5, 3, missing=0.3, coarse=True)])
    ranks[0] = np.nan
    results = obop.solve_many(ranks=ranks, **goal)
    assert results.optimal.all() and np.array_equal(results.objective, results.lower_bound)
    for at, one in enumerate(ranks):
        costs = Problem.of(instance_of(one), **goal).costs
        best, optima = oracle.optima(oracle.pair_cost_values(costs.before, costs.tie), size)
        assert results.objective[at] == pytest.approx(best) and tuple(results.ranks[at] - 1) in optima
        assert (results[at].status, results[at].objective) == ("optimal", pytest.approx(best))


@examples(60)
@given(st.one_of(constrained(6), linearly_constrained(5)))
def test_constraints_agree_with_brute_force(route, case):
    stack, size = [case[0], case[0].T, random_matrix(len(case[0]), 1)], len(case[0])
    expected = [oracle.optima(oracle.distances(matrix), size, case[1]) for matrix in stack]
    try:
        results = obop.solve_many(matrices=stack, constraints=case[1], threads=1)
    except obop.ContradictionError:
        assert not expected[0][1]
        return
    for at, (best, optima) in enumerate(expected):
        assert results.lower_bound[at] == pytest.approx(best) and results.optimal[at] == bool(optima)
        assert tuple(results.ranks[at] - 1) in optima if optima else not results.ranks[at].any()
    assert results[0].status == ("optimal" if expected[0][1] else "infeasible")
    assert bool(results[0].conflict) == (not expected[0][1])


@pytest.mark.parametrize("values", [None, [0, 1], [0, 1 / 3, 0.9], [0, 0.25, 0.5, 0.75, 1]], ids=str)
def test_branching_in_the_kernel_agrees_with_the_search_over_subsets(values):
    matrices = np.array([random_matrix(10, seed, values) for seed in range(40)])
    results = obop.solve_many(matrices=matrices)
    assert results.objective == pytest.approx([oracle.optimum_by_subsets(matrix) for matrix in matrices])
    assert results.optimal.all() and "branching" in {result.proved_by for result in results}


@given(st.lists(st.integers(-40, 40), min_size=4, max_size=4), st.sampled_from([1, 0.1, 1 / 7, math.pi]), st.booleans())
def test_a_grid_step_divides_every_cost(multiples, unit, is_off):
    costs = np.reshape(multiples, (2, 2)) * float(unit)
    costs[0, 0] += 1e-9 * is_off
    step = kernels._grid_step(costs, float(np.abs(costs).max()))
    assert is_off or step == pytest.approx(unit * math.gcd(*multiples))
    assert step == 0 or np.abs(costs - step * np.rint(costs / step)).max() < 1e-10


@pytest.mark.parametrize("constraints", [(), obop.Before(3, 1), obop.Top(2), obop.Position(3, high=2)], ids=str)
def test_instances_of_any_size_agree_with_solve(constraints):
    instances = [noisy_instance(size, seed) for seed, size in enumerate([5, 20, 3, 70 - 45 * bool(constraints), 5, 20])]
    results = obop.solve_many(iter(instances), constraints, smooth=1)
    assert [len(ranks) for ranks in results.ranks] == [instance.size for instance in instances]
    for instance, result, objective in zip(instances, results, results.objective, strict=True):
        alone = obop.solve(instance, constraints, smooth=1)
        assert (result.status, result.objective, objective) == ("optimal", *[pytest.approx(alone.objective)] * 2)
        assert result.mean_shares == alone.mean_shares and result.objective_name == alone.objective_name


def test_huge_costs_go_to_the_engine():
    random = np.random.default_rng(0)
    before, tie = random.random((2, 6, 6)).round(2)
    before[0, 1] = before[2, 3] = 1e17
    costs = obop.PairCosts.from_arrays(before, tie + tie.T)
    results = obop.solve_many([costs])
    assert results.optimal[0] and results.objective[0] == pytest.approx(obop.solve(costs).objective)


def test_equal_input_gives_equal_output(monkeypatch):
    ranks = profiles(300, 12, noise=1, voters=4)
    alone = obop.solve_many(ranks=ranks, threads=1)
    monkeypatch.setattr(chunks, "_ENTRIES", 1000)
    assert_same(alone, obop.solve_many(ranks=ranks, threads=2))
    assert np.array_equal(alone.ranks[::-1], obop.solve_many(ranks=ranks[::-1]).ranks)
    assert_same(alone, obop.solve_many(ranks=ranks, workers=1))


def test_dask_gives_what_threads_give():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options = {"ranks": profiles(6, 6), "constraints": obop.MaxSize(2)}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        assert_same(obop.solve_many(**options), obop.solve_many(**options, scheduler=cluster.scheduler_address))


@pytest.mark.parametrize("constraints", [(), obop.Buckets(3), obop.Before(6, 1), obop.MaxSize(2)], ids=str)
@pytest.mark.parametrize("stop", ["limit", "ctrl-c"])
def test_when_stopped_every_problem_has_an_order_and_a_bound(stop, constraints, monkeypatch):
    monkeypatch.setattr(chunks, "_ENTRIES", 200)
    ranks, presses = profiles(30, 6, noise=1, voters=3), [signal.SIGINT]

    def press(*_):
        if presses:
            signal.raise_signal(presses.pop())

    options = {"time_limit": 0} if stop == "limit" else {"progress": press}
    results = obop.solve_many(ranks=ranks, constraints=constraints, threads=1, **options)
    assert results.interrupted == (stop == "ctrl-c") and not results.optimal.all()
    assert stop == "limit" or constraints or results.optimal[0]
    for at, one in enumerate(map(instance_of, ranks)):
        best, _ = oracle.optima(oracle.distances(one.matrix), 6, [constraints] if constraints else ())
        assert results.lower_bound[at] - 1e-9 <= best <= results.objective[at] + 1e-9
        assert results.objective[at] == pytest.approx(one.distance(results.ranks[at]))
        assert not constraints or constraints.violation(results[at].order) is None


def test_a_hard_problem_does_not_take_the_others_time():
    results = obop.solve_many([hard_instance(70), noisy_instance(70)], time_limit=2, threads=1)
    assert results.optimal.tolist() == [False, True] and results[0].status == "feasible"


def test_progress_labels_and_files(tmp_path, capsys):
    counts, instances = [], {"=north": noisy_instance(4), "<b>south": noisy_instance(6)}
    results = obop.solve_many(instances, progress=lambda *count: counts.append(count))
    assert counts[-1] == (2, 2) and results["=north"] == results[0] == results[-2] == results[:1][0]
    assert repr(obop.solve_many(instances, progress=True)) == "<Results: 2 problems, 2 proven optimal>"
    assert "2/2" in capsys.readouterr().err
    for kind in ("json", "csv", "html"):
        obop.save(results, tmp_path / f"all.{kind}")
    assert obop.load_result(tmp_path / "all.json") == dict(results.items())
    assert "\n'=north," in (tmp_path / "all.csv").read_text()
    assert "<b>south" not in (tmp_path / "all.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("nothing", [{"instances": []}, {"ranks": []}, {"matrices": np.empty((0, 3, 3))}], ids=str)
def test_no_problems_give_an_empty_result(nothing):
    results = obop.solve_many(**nothing)
    assert list(results) == [] and len(results.ranks) == len(results.objective) == len(results.optimal) == 0


FINE = [[0.5, 0.2], [0.8, 0.5]]


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "exactly one of"),
        ({"instances": np.zeros((1, 2, 2))}, "ranks= or matrices="),
        ({"instances": [noisy_instance(3), "x"]}, "problem 1: expected an Instance"),
        ({"instances": {"a": noisy_instance(3)}, "constraints": obop.Before(1, 4)}, "problem 'a': .*unknown items"),
        ({"ranks": [[1, 2], [2, 1]]}, r"problem 0: ranks must be an array \[problem, voter, item\]"),
        ({"ranks": [[[1, 2]], [[1, 2]], [[1, 2, 3]]]}, "problem 2: ranks must be"),
        ({"ranks": [[[1, 2]], [[1, "x"]]]}, "problem 1: ranks must be"),
        ({"matrices": np.zeros((2, 2, 3))}, "problem 0: matrices must be"),
        ({"matrices": [FINE, FINE, [[0.5, 0.2], [0.7, 0.5]]]}, "problem 2: the entry 0.2 in row '1', column '2'"),
        ({"matrices": [FINE, [[0.5, np.nan], [0.7, 0.5]]]}, "problem 1: .* not a finite number"),
        ({"matrices": [FINE, [[0.5, 1.5], [-0.5, 0.5]]]}, "problem 1: .* between 0 and 1"),
        ({"matrices": [FINE], "workers": 0}, "number of workers"),
    ],
)
def test_bad_input_names_its_problem(options, message):
    with pytest.raises(obop.InputError, match=message):
        obop.solve_many(**options)


def test_the_example_of_label_ranking(capsys):
    pytest.importorskip("sklearn")
    runpy.run_path(str(Path(__file__).parents[2] / "examples/label_ranking.py"))
    proven, count, right = map(int, re.findall(r"\d+", capsys.readouterr().out))
    assert proven == count and right > count / 2


@pytest.mark.parametrize("kind", ["ranks", "matrices"])
def test_a_function_gives_the_constraints_of_each_problem_of_an_array(kind):
    def winner_last(instance):
        winner = int(instance.matrix.sum(axis=1).argmax()) + 1
        return [obop.Before(other, winner) for other in range(1, 4) if other != winner]

    ranks = np.array([[[1, 2, 3]], [[3, 1, 2]], [[2, 3, 1]], [[1, 3, 2]]])
    data = ranks if kind == "ranks" else (np.sign(ranks - ranks.swapaxes(1, 2)) + 1) / 2
    results = obop.solve_many(constraints=winner_last, **{kind: data})
    assert results.ranks.argmax(axis=1).tolist() == [0, 1, 2, 0] and results.objective.tolist() == [4] * 4


@pytest.mark.parametrize("kind", ["ranks", "matrices", "instances", "costs"])
def test_results_do_not_change_when_the_caller_refills_the_data(kind):
    instance = noisy_instance(6)
    costs = obop.PairCosts.obop(instance)
    data, arguments = {
        "ranks": (array := profiles(1, 6, 5, 1, 3), {"ranks": array}),
        "matrices": (array := instance.matrix[None].copy(), {"matrices": array}),
        "instances": (instance.wins, {"instances": [instance]}),
        "costs": (costs.before_units, {"instances": [costs]}),
    }[kind]
    results = obop.solve_many(**arguments)
    before = results[0]
    data[:] = data[..., ::-1].copy()
    results.ranks[:] = 1
    assert (results[0].order, results[0].objective) == (before.order, before.objective)


@pytest.mark.parametrize("number", [200, 0.1, 2.0**24 + 1, 2**53 - 2])
def test_the_copy_of_an_array_loses_nothing(number):
    assert obop.solve_many(ranks=[[[1, 2]], [[number, number + 1]]]).ranks.tolist() == [[1, 2], [1, 2]]


@pytest.mark.parametrize("constraints", [[], [obop.Buckets(2)], [obop.Before(1, 2), obop.Before(2, 1)]], ids=str)
@pytest.mark.parametrize("goal", [{}, {"objective": "kemeny"}, {"smooth": 2}], ids=str)
def test_results_made_without_time_say_what_the_full_ones_do(constraints, goal):
    instances = [
        obop.Instance.from_rankings(ranks.argsort().tolist(), weights=[0.5, 1, 2])
        for ranks in profiles(9, 5, 1, 1, 3)[:, :3]
    ]
    instances = [replace(one, names=tuple("abcde")) for one in instances]
    batch = obop.solve_many(instances, constraints, **goal)
    brief, in_full = all_in_time(batch, Clock(0), print)
    assert in_full == 0
    for short, full in zip(brief, batch, strict=True):
        assert (short.status, short.order, short.objective_name) == (full.status, full.order, full.objective_name)
        assert (short.leads, short.conflict, short.unique) == (full.leads, full.conflict, None)
        assert [short.objective, short.lower_bound] == pytest.approx([full.objective, full.lower_bound])


def test_ctrl_c_frees_the_cluster_for_the_next_call():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        address = cluster.scheduler_address

        def press(*_):
            threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()

        endless = [noisy_instance(5), hard_instance(120)]
        assert obop.solve_many(endless, scheduler=address, progress=press).interrupted
        assert obop.solve_many([noisy_instance(5)], scheduler=address, time_limit=60).optimal.all()


def test_the_workers_start_and_compilation_do_not_count(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    results = obop.solve_many(ranks=profiles(2000, 5), workers=1, time_limit=1.5)
    assert results.optimal.all() and results.notices == ()


def test_workers_that_never_answer_get_a_notice():
    class Silent:
        slots = 1
        overdue = abandon = seconds_preparing = staticmethod(lambda *_: 0)
        submit = staticmethod(lambda *_: Future())
        news = list

    stacks = stacks_of([noisy_instance(5)], (), objective_of("obop"))
    results = solve_stacks(stacks, None, Settings(), Clock(0.5), None, Silent())
    assert results[0].order is not None and "before the workers answered" in results.notices[0]
