"""One proof on local processes, and on a Dask cluster that is bound to the loopback address."""

import os
import signal
import socket
import time
from contextlib import closing

import numpy as np
import psutil
import pytest
from long_problems import PROBLEMS, optimum_of
from routes import BRANCHING, solve_by
from samples import hard_instance, noisy_instance

import obop
from obop.hybrid.long import spread, tasks
from obop.hybrid.long.spread import Cluster
from obop.runtime import executors
from obop.runtime.clock import Clock

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
ENDLESS = (hard_instance(40), ())


@pytest.fixture(autouse=True)
def short_tasks(monkeypatch):
    monkeypatch.setattr(spread, "_WORK_BEFORE_WORKERS", 1e-9)
    monkeypatch.setattr(spread, "_WORK_OF_A_LOAN", 1e-4)
    monkeypatch.setattr(spread, "_WORK_OF_A_SEARCH", 1e-3)


@pytest.fixture
def after_tasks(monkeypatch):
    """Have an action run once, when so many subtrees have come back. Returns a list of all tasks' outcomes."""

    def arrange(count=0, action=None):
        outcomes = []
        take_in = spread.Spread._take_in

        def watched(self, lender, key, outcome):
            outcomes.append(outcome)
            if "growth" in outcome and sum("growth" in one for one in outcomes) == count:
                action()
            return take_in(self, lender, key, outcome)

        monkeypatch.setattr(spread.Spread, "_take_in", watched)
        return outcomes

    return arrange


def local_cluster(**options):
    size = {"n_workers": 2, "threads_per_worker": 1} | options
    return pytest.importorskip("distributed").LocalCluster(**size, **LOOPBACK)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as running:
        yield running


def spread_out(problem, workers=None, scheduler=None, checkpoint=None, route=BRANCHING, **options):
    course = {"cluster": Cluster.of(workers, scheduler), "checkpoint": checkpoint}
    return solve_by(route, *problem, course=course, **options)


def assert_certified(result, name):
    assert result.status == "optimal" and result.objective == pytest.approx(optimum_of(name)) and not result.notices
    assert "certificate" not in result.stages or result.stages["certificate"] < result.stages["branching"]
    assert obop.verify(PROBLEMS[name][0], result.certificate).optimal


def on_workers(cluster, function):
    with pytest.importorskip("distributed").Client(cluster, set_as_default=False) as client:
        return list(client.run(function).values())


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_cluster_proves_the_optimum_of_brute_force(name, cluster, after_tasks):
    outcomes = after_tasks()
    assert_certified(spread_out(PROBLEMS[name], scheduler=cluster.scheduler_address, certificate=True), name)
    assert sum("growth" in outcome for outcome in outcomes) > 1


def test_the_workers_find_better_orders_and_search_while_they_have_no_leaf(after_tasks, monkeypatch):
    outcomes = after_tasks()
    lend = spread.Lender.lend
    monkeypatch.setattr(spread.Lender, "lend", lambda *given: lend(*given) if outcomes else None)
    route = BRANCHING.without("heuristic")
    with local_cluster(n_workers=1, threads_per_worker=4) as threaded:
        result = spread_out(PROBLEMS["with ties"], None, threaded.scheduler_address, None, route, start=np.arange(11))
    assert result.objective == pytest.approx(optimum_of("with ties")) and result.objective < result.heuristic_objective
    assert result.status == "optimal" and outcomes[0].keys() == {"best", "seconds"}


def test_a_killed_worker_of_a_cluster_loses_no_subtree(after_tasks):
    with local_cluster() as own:
        processes = on_workers(own, os.getpid)
        outcomes = after_tasks(1, lambda: [os.kill(process, signal.SIGKILL) for process in processes])
        result = spread_out(PROBLEMS["three buckets"], scheduler=own.scheduler_address, certificate=True)
        assert not set(processes) & set(on_workers(own, os.getpid)) and len(outcomes) > 2
    assert_certified(result, "three buckets")


def test_a_killed_local_process_loses_no_subtree(after_tasks):
    others = set(psutil.Process().children())

    def kill():
        for child in set(psutil.Process().children()) - others:
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()

    outcomes = after_tasks(1, kill)
    assert_certified(spread_out(PROBLEMS["three buckets"], workers=2, certificate=True), "three buckets")
    assert any("error" in outcome for outcome in outcomes)


def test_ctrl_c_leaves_no_task_running_and_no_costs_behind(cluster, after_tasks, monkeypatch):
    def press():
        monkeypatch.setattr(spread, "_WORK_OF_A_LOAN", 1e6)
        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
        signal.alarm(1)

    def busy(dask_worker):
        import threading

        from obop.runtime.tasks import shared

        runs = [thread for thread in threading.enumerate() if thread.name.endswith("(run)")]
        return len(dask_worker.state.executing) + len(runs) + len(shared)

    after_tasks(5, press)
    result = spread_out(ENDLESS, scheduler=cluster.scheduler_address)
    assert result.interrupted and result.status == "feasible"
    deadline = time.monotonic() + 30
    while any(on_workers(cluster, busy)):
        assert time.monotonic() < deadline


def test_a_scheduler_that_goes_away_leaves_the_best_so_far_and_a_checkpoint(after_tasks, tmp_path, monkeypatch):
    monkeypatch.setattr("obop.runtime.cluster._SECONDS_TO_CONNECT", 2)
    problem = PROBLEMS["three buckets"]
    with local_cluster() as own:
        after_tasks(2, own.close)
        first = spread_out(problem, scheduler=own.scheduler_address, checkpoint=obop.Checkpoint(tmp_path / "state"))
    assert first.status == "feasible" and not first.interrupted and "has gone away" in first.notices[0]
    second = spread_out(problem, workers=1, checkpoint=obop.Checkpoint(tmp_path / "state"), certificate=True)
    assert max(step.lower_bound for step in second.history if step.stage == "checkpoint") >= first.lower_bound - 1e-6
    assert_certified(second, "three buckets")


def test_a_scheduler_that_never_answers_ends_the_solve_with_a_notice(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("obop.runtime.cluster._SECONDS_TO_CONNECT", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = spread_out(ENDLESS, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert result.status == "feasible" and "cannot use the Dask scheduler" in result.notices[0]


def test_tasks_that_keep_failing_end_the_solve_with_a_notice(cluster, monkeypatch):
    monkeypatch.setattr(tasks, "grow_subtrees", lambda *_: 1 / 0)
    result = spread_out(ENDLESS, scheduler=cluster.scheduler_address)
    assert result.status == "feasible" and "ZeroDivisionError" in result.notices[0]


def test_a_time_limit_ends_the_workers(after_tasks):
    outcomes = after_tasks()
    others = set(psutil.Process().children())
    result = obop.solve(hard_instance(70), obop.Strict(), workers=2, time_limit=8)
    left = [child.cmdline() for child in set(psutil.Process().children()) - others]
    assert result.status == "feasible" and outcomes
    assert all("resource_tracker" in " ".join(command) for command in left)


def test_an_easy_problem_starts_no_worker(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(spread, "executor_for", lambda *_: pytest.fail("a worker was started"))
    assert obop.solve(noisy_instance(60), workers=2).status == "optimal"
    assert spread_out(PROBLEMS["strict"], workers=2).proved_by == "branching"


def test_a_worker_that_grows_keeps_what_was_shared():
    def grow():
        from obop.runtime.tasks import shared

        shared.setdefault("built", np.ones(50_000_000))
        time.sleep(1.1)  # between two looks of loky at the memory
        return {"costs": shared["costs"], "process": os.getpid()}

    with closing(executors.executor_for(1, None, int, {"costs": 7})) as executor:
        growing = [executors.Task(str(number), grow, (), np.inf) for number in range(3)]
        first, *later = (outcome for _, outcome in executors.outcomes(executor, growing, Clock()))
    assert first["costs"] == 7 and later == [first, first]
