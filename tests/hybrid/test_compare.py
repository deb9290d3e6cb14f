import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from samples import hard_instance, noisy_instance, random_matrix
from scipy import stats

import obop

INSTANCES = {f"noisy {seed}": noisy_instance(12, seed) for seed in range(6)}
FEW = dict(list(INSTANCES.items())[:2])


def outcome(study):
    return [(run.instance, run.algorithm, run.seed, run.objective, run.hit, run.order) for run in study.runs]


def test_gaps_ranks_and_tests():
    study = obop.compare(INSTANCES, {"ils": "ils", "pivot": "pivot", "flat": lambda data: np.zeros(data.size)}, seeds=2)
    assert [row.algorithm for row in study.standings] == ["ils", "pivot", "flat"]
    assert (study.standings[0].hit_rate, study.standings[0].mean_gap, study.standings[2].mean_rank) == (1, 0, 3)
    for run in study.runs:
        assert run.gap == pytest.approx(INSTANCES[run.instance].distance(run.order) / run.reference - 1)
    assert study.friedman_p_value == pytest.approx(stats.friedmanchisquare(*study.mean_gaps.T).pvalue)
    assert study.pair_tests[0][2:] == pytest.approx((2 / 2**6, 3 * 2 / 2**6))


def test_failing_algorithms_are_recorded_and_the_study_goes_on():
    algorithms = {
        "raises": lambda data: 1 / 0,
        "nonsense": lambda data: [[1], [1]],
        "dies": lambda data: os._exit(1),
        "borda": "borda",
    }
    study = obop.compare(FEW, algorithms, seeds=1)
    errors = {run.algorithm: run.error for run in study.runs}
    assert "ZeroDivisionError" in errors["raises"] and "repeated items" in errors["nonsense"] and errors["dies"]
    assert (study.standings[0].algorithm, study.standings[0].failures) == ("borda", 0)


def test_a_run_that_hangs_is_killed():
    study = obop.compare(FEW, {"hangs": lambda data: time.sleep(600)}, seeds=1, run_timeout=1)
    assert all("no result within" in run.error for run in study.runs) and len(study.runs) == 2


def test_a_study_resumes_from_a_torn_log(tmp_path):
    log = tmp_path / "runs.jsonl"
    whole = obop.compare(FEW, ["pivot", "es"], seeds=2, log=log)
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:-2])[:-10])
    resumed = obop.compare(FEW, ["pivot", "es"], seeds=2, log=log)
    assert (resumed.resumed, outcome(resumed)) == (5, outcome(whole))
    assert obop.compare(FEW, ["pivot", "es"], seeds=2, log=log).resumed == 8


def test_a_stored_log_of_version_1_resumes(tmp_path):
    root, log = Path(__file__).parents[2], tmp_path / "runs.jsonl"
    log.write_bytes((root / "tests/stored/run-log-1.jsonl").read_bytes())
    assert obop.compare([obop.read(root / "examples/lunch.txt")], ["lia"], seeds=2, log=log).resumed == 2


def test_another_file_is_not_taken_for_a_log(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(obop.InputError, match="not a run log"):
        obop.compare(FEW, log=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_submitted_results_are_valued_here_and_bounds_are_marked():
    instance = hard_instance(30)
    submitted = [obop.Submitted("hard", "theirs", [instance.names]), obop.Submitted("hard", "broken", "1 | 2")]
    study = obop.compare({"hard": instance}, [], submitted=submitted, proof_time_limit=0)
    assert study.runs[0].objective == pytest.approx(instance.distance([instance.names]))
    assert "missing items" in study.runs[1].error
    assert not study.runs[0].proven and "Mean gap*" in str(study)
    assert "Mean gap*" not in str(obop.Study((replace(study.runs[0], proven=True),)))


def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    algorithms = {"es": "es", "pivot": "pivot", "raises": lambda data: 1 / 0}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        remote = obop.compare(FEW, algorithms, seeds=2, scheduler=cluster.scheduler_address)
    assert outcome(remote) == outcome(obop.compare(FEW, algorithms, seeds=2))


def test_on_dask_a_hung_run_fails_alone():
    distributed = pytest.importorskip("distributed")
    algorithms = {"hangs": lambda data: time.sleep(600), "borda": "borda"}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        study = obop.compare(FEW, algorithms, seeds=1, run_timeout=2, scheduler=cluster.scheduler_address)
    assert {row.algorithm: row.failures for row in study.standings} == {"hangs": 2, "borda": 0}


def test_a_resume_repeats_timeouts_unless_the_run_had_its_time(tmp_path):
    log = tmp_path / "runs.jsonl"
    obop.compare(FEW, ["borda"], seeds=2, log=log, run_timeout=50)
    *lines, one, two, three = log.read_text().splitlines()
    error = {"error": "TimeoutError: no result within 50 s"}
    for line, extra in ((one, {}), (two, {"timeout": 5}), (three, {"timeout": 50})):
        lines.append(json.dumps(json.loads(line) | {"outcome": error | extra}))
    log.write_text("\n".join(lines) + "\n")
    study = obop.compare(FEW, ["borda"], seeds=2, log=log, run_timeout=50)
    assert (study.resumed, study.standings[0].failures) == (2, 1)


def test_a_study_outlives_its_log(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    with pytest.warns(UserWarning, match="without its log"):
        study = obop.compare(
            FEW, ["borda"], seeds=1, log=folder / "runs", progress=lambda *_: shutil.rmtree(folder, ignore_errors=True)
        )
    assert len(study.runs) == 2


def test_a_worker_ends_with_its_parent_though_its_parent_id_stays():
    """As on Windows."""
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        code = f"import time, obop.runtime.processes as e; e._prepare_worker({parent.pid}, None, ''); time.sleep(100)"
        worker = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE)
        parent.kill()
    assert worker.communicate(timeout=60) == (None, b"") and worker.returncode == 1


def study_of(gaps):
    """A study in which each algorithm has these gaps on the instances."""
    runs = [
        obop.Run(f"i{index}", name, 0, 1 + gap, 1, True, gap, gap == 0, 1, None)
        for name, own in gaps.items()
        for index, gap in enumerate(own)
    ]
    return obop.Study(tuple(runs))


def test_groups_are_the_runs_that_no_test_tells_apart():
    noise = np.linspace(0.1, 0.2, 20)
    swing = np.where(np.arange(20) % 2, 0.05, -0.04)
    study = study_of({"a": noise, "b": noise + swing, "c": noise + 0.01, "far": noise + 1})
    assert study.groups == obop.to_dict(study)["groups"] == [["a", "b"], ["b", "c"], ["far"]]
    assert "2. b, c" in str(study) and " vs " not in str(study) and "too few" not in str(study)
    bars = [line.get_xdata() for line in obop.plot_ranks(study).axes[0].lines if len(line.get_xdata()) == 2]
    assert np.allclose(bars, [[1.5, 2], [2, 2.5]])


def test_few_instances_are_not_taken_for_equal_algorithms():
    study = study_of({"a": [0, 0, 0], "b": [1, 2, 3]})
    assert study.groups == [["a", "b"]] and "3 instances are too few" in str(study)
    assert study_of({"a": [0], "b": [1]}).groups == []


def test_best_known_values_stand_in_only_for_unproven_optima(tmp_path):
    hard, easy = obop.Instance.from_matrix(random_matrix(80, 0, [0, 1])), obop.Instance.from_rankings([[1, 2, 3]])
    borda, better = (obop.run_heuristic(hard, name, max_evaluations=200).objective for name in ("borda", "ils"))
    known = (borda + better) / 2
    (tmp_path / "best.csv").write_text(f"set,instance,best_known\nx,hard,{known}\nx,easy,1\nx,other,5\nx,open,\n")
    table = obop.read_best_known(tmp_path / "best.csv")
    study = obop.compare(
        {"hard.txt": hard, "easy": easy}, ["borda", "ils"], seeds=1, proof_time_limit=0.2, best_known=table
    )
    runs = {(run.instance, run.algorithm): run for run in study.runs}
    assert runs["hard.txt", "borda"].gap == pytest.approx(borda / known - 1) and runs["hard.txt", "ils"].hit
    assert (runs["easy", "ils"].reference, runs["easy", "ils"].best_known) == (0, False)
    assert "Gaps are to the best known value" in str(study) and "ils beat the best known value" in str(study)


@pytest.mark.parametrize(
    "table, cause",
    [
        ({"x": 1}, "no best known value is for"),
        ({"hard": "1"}, "must be a number"),
        ({"hard": 1e9}, "less is better"),
        ({"hard": -1}, "below the proven bound"),
    ],
)
def test_best_known_values_that_cannot_be_right_are_refused(table, cause):
    with pytest.raises(obop.InputError, match=cause):
        obop.compare({"hard": hard_instance(60)}, ["borda"], proof_time_limit=0, best_known=table)
