"""A Dask cluster on the loopback address whose parts fall silent, pause, die or have another build.

The scheduler and the workers are started as the manual says.
"""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from samples import hard_instance, noisy_instance

import obop

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="processes cannot be stopped here")

MANUAL = (Path(__file__).parents[2] / "docs/long.md").read_text(encoding="utf-8")
INSTANCES = {str(seed): noisy_instance(12, seed) for seed in range(3)}
PATIENCE = 120  # seconds; Dask itself would wait five minutes for a silent worker


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Cluster:
    def __init__(self, exits, folder):
        self.exits = exits
        self.folder = folder
        with socket.socket() as unused:
            unused.bind(("127.0.0.1", 0))
            self.port = str(unused.getsockname()[1])
        self.address = f"tcp://127.0.0.1:{self.port}"
        self.scheduler = self.start("dask scheduler --host 127.0.0.1", "--port", self.port)
        self.client = distributed.Client(self.address, timeout=PATIENCE, set_as_default=False)
        exits.callback(self.disconnect)

    def disconnect(self):
        with suppress(Exception):
            self.client.close(timeout=2)

    def start(self, beginning, *more, **environment):
        (line,) = (line for line in MANUAL.splitlines() if line.startswith(beginning))
        words = shlex.split(line.replace("8786", self.port).replace("8787", "0"), comments=True)
        return self.run("-m", *words, *more, stderr=subprocess.DEVNULL, env=os.environ | environment)

    def run(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": self.folder} | options
        process = self.exits.enter_context(subprocess.Popen([sys.executable, *arguments], **options))
        self.exits.callback(process.kill)
        return process

    def add_worker(self, *flags, **environment):
        known = len(self.client.nthreads())
        worker = self.start("dask worker tcp://127.0.0.1", "--nworkers", "1", "--no-nanny", *flags, **environment)
        wait_until(lambda: len(self.client.nthreads()) > known)
        return worker

    def start_endless_solve(self):
        """Return once the workers have its costs."""
        np.savetxt(self.folder / "hard.csv", hard_instance(70).matrix, "%.1f", ",")
        solve = self.run("-m", "obop", "solve", "hard.csv", "--strict", "--scheduler", self.address, "--json")
        wait_until(lambda: all(self.shared_values()))
        return solve

    def shared_values(self):
        def count():
            return len(getattr(sys.modules.get("obop.runtime.tasks"), "shared", ()))

        return self.client.run(count).values()


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as exits:
        yield Cluster(exits, tmp_path)


def result_of(solve):
    printed, remarks = solve.communicate(timeout=PATIENCE)
    assert all(line.startswith("obop: ") for line in remarks.splitlines()), remarks
    record = json.loads(printed)
    assert record["status"] == "feasible" and record["buckets"]
    return record


def test_the_manuals_cluster_listens_only_on_this_machine(cluster):
    for process in (cluster.scheduler, cluster.add_worker()):
        connections = psutil.Process(process.pid).net_connections()
        assert {one.laddr.ip for one in connections if one.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize("part", ["worker", "scheduler"])
def test_a_silent_part_does_not_hold_back_the_result(cluster, part):
    worker = cluster.add_worker()
    solve = cluster.start_endless_solve()
    (worker if part == "worker" else cluster.scheduler).send_signal(signal.SIGSTOP)
    time.sleep(1)
    solve.send_signal(signal.SIGTERM)
    assert result_of(solve)["interrupted"] and solve.returncode == 130


def test_a_killed_client_leaves_nothing_and_a_killed_scheduler_no_traceback(cluster):
    cluster.add_worker()
    cluster.start_endless_solve().kill()
    wait_until(lambda: not any(cluster.shared_values()) and not any(cluster.client.processing().values()))
    solve = cluster.start_endless_solve()
    cluster.disconnect()
    cluster.scheduler.kill()
    assert "has gone away" in result_of(solve)["notices"][0]


def test_the_runs_of_a_silent_worker_go_to_another(cluster):
    first = cluster.add_worker()
    cluster.add_worker()

    def stop(*_):
        first.send_signal(signal.SIGSTOP)

    obop.compare(INSTANCES, ["borda"], seeds=4, scheduler=cluster.address)  # so that both answer at once from now on
    with pytest.warns(UserWarning, match="has fallen silent"):
        study = obop.compare(INSTANCES, ["ils"], seeds=20, scheduler=cluster.address, progress=stop)
    assert (study.standings[0].runs, study.standings[0].failures) == (60, 0)


def test_a_batch_keeps_its_limit_beside_a_silent_worker(cluster):
    cluster.add_worker().send_signal(signal.SIGSTOP)
    results = obop.solve_many(list(INSTANCES.values()), scheduler=cluster.address, time_limit=1)
    assert results[0].order is not None and not results.optimal.any()


def test_a_study_keeps_its_runs_if_the_scheduler_dies(cluster):
    cluster.add_worker()
    cluster.disconnect()

    def kill(done, total):
        if (done, total) == (5, 60):
            cluster.scheduler.kill()

    with pytest.warns(UserWarning, match="has gone away"):
        study = obop.compare(INSTANCES, ["ils"], seeds=20, scheduler=cluster.address, progress=kill)
    assert study.interrupted and 5 <= study.standings[0].runs < 60 and study.standings[0].failures == 0


def test_a_paused_worker_is_named(cluster, monkeypatch):
    monkeypatch.setattr("obop.runtime.cluster._SECONDS_TO_FIRST_WORKER", 2)
    cluster.add_worker("--memory-limit", "20MB")
    refusal = pytest.raises(obop.InputError, match="every worker is paused by Dask for lack of memory")
    with pytest.warns(UserWarning, match="--memory-limit"), refusal:
        obop.compare(INSTANCES, ["borda"], scheduler=cluster.address)


def test_a_worker_with_another_build_gets_no_task(cluster, tmp_path):
    other = tmp_path / "other"
    shutil.copytree(Path(obop.__file__).parent, other / "obop", ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "obop/hybrid/study/tasks.py").open("a") as file:
        file.write("raise SystemExit")
    cluster.add_worker(PYTHONPATH=str(other))
    with pytest.raises(obop.InputError, match="every worker lacks this build of obop"):
        obop.compare(INSTANCES, ["borda"], scheduler=cluster.address)
    cluster.add_worker()
    with pytest.warns(UserWarning, match="lacks this build of obop"):
        study = obop.compare(INSTANCES, ["borda"], scheduler=cluster.address)
    assert (study.standings[0].runs, study.standings[0].failures) == (15, 0)
