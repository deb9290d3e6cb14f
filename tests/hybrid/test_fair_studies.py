"""A study treats every algorithm alike, and follows each over time."""

import csv
import json
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from samples import noisy_instance
from scipy import stats

import obop
from obop.cli.main import main
from obop.heuristics.search import Improvement
from obop.hybrid.study import over_time
from obop.hybrid.study.runs import Setup

INSTANCE = noisy_instance(10)
BEST = obop.solve(INSTANCE).order.array()
FLAT = np.zeros(10)
ROOT = Path(__file__).parents[2]


def by_name(study):
    return {run.algorithm: run for run in study.runs}


def test_the_log_never_returns_another_configurations_runs(tmp_path):
    def blocks(instance, width):
        return np.arange(instance.size) // width

    def study(width):
        return obop.compare([INSTANCE], {"mine": partial(blocks, width=width)}, seeds=1, log=tmp_path / "log")

    first, other, again = study(2), study(500), study(2)
    assert (first.resumed, other.resumed, again.resumed) == (0, 0, 1)
    assert again.runs == first.runs and other.runs[0].objective == pytest.approx(INSTANCE.distance(FLAT))


def test_an_algorithm_that_cannot_be_told_is_run_again(tmp_path, monkeypatch):
    code = "import threading\nLOCK = threading.Lock()\ndef run(instance):\n    with LOCK: return [instance.names]"
    (tmp_path / "opaque.py").write_text(code)
    monkeypatch.chdir(tmp_path)
    obop.compare([INSTANCE], "opaque:run", seeds=1, log="log")
    with pytest.warns(UserWarning, match="cannot be told whether opaque:run has changed"):
        study = obop.compare([INSTANCE], "opaque:run", seeds=1, log="log")
    assert study.resumed == 0 and study.runs[0].error is None


def test_only_a_report_gives_a_true_time_to_target():
    def silent(instance):
        time.sleep(0.5)
        return BEST

    def reporting(instance, report):
        report(FLAT)
        report(BEST)
        time.sleep(0.5)

    study = obop.compare([INSTANCE], [silent, reporting, "ils"], seeds=1, time_limit=60)
    runs = by_name(study)
    assert [run.time_is_upper_limit for run in runs.values()] == [True, False, False]
    assert runs["reporting"].time_to_target == runs["reporting"].trace[1].seconds <= runs["reporting"].seconds - 0.5
    assert [row[0] for row in study.table() if row[6].startswith("≤")] == ["silent"] and "≤ marks" in str(study)


def test_what_comes_after_the_limit_does_not_count():
    def late(instance):
        time.sleep(1.4)
        return BEST

    def overrunning(instance, report):
        report(FLAT)
        time.sleep(1.4)
        return BEST

    submitted = [obop.Submitted("i", "slow", BEST, seconds=5), obop.Submitted("i", "quick", BEST, seconds=0.1)]
    study = obop.compare({"i": INSTANCE}, [late, overrunning], seeds=1, time_limit=0.5, submitted=submitted)
    runs = by_name(study)
    assert [(run.late, run.hit) for run in runs.values()] == [
        (True, False),
        (False, False),
        (True, False),
        (False, True),
    ]
    assert (
        runs["overrunning"].objective == pytest.approx(INSTANCE.distance(FLAT)) and len(runs["overrunning"].trace) == 1
    )
    assert [row.algorithm for row in study.standings] == ["quick", "overrunning", "late", "slow"]
    assert (study.standings[2].late, study.standings[2].mean_gap, study.standings[2].primal_integral) == (1, None, 0.5)


def test_importing_a_users_module_takes_none_of_its_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slow_import.py").write_text("import time\ntime.sleep(1.5)\ndef run(instance): return [instance.names]")
    assert not obop.compare([INSTANCE], "slow_import:run", seeds=1, time_limit=1).runs[0].late


def test_bare_costs_are_compared_on_those_costs():
    costs = obop.PairCosts.kemeny(INSTANCE)
    (run,) = obop.compare({"costs": costs}, "ils", seeds=1).runs
    assert run.proven and run.hit and run.reference == obop.solve(costs).objective > 0


def run_with(trace, algorithm="a", instance="i", reference=100.0):
    gap = trace[-1][1] / reference - 1
    points = tuple(Improvement(seconds, 0, value) for seconds, value in trace)
    time_to_target = trace[-1][0] if gap == 0 else None
    return obop.Run(
        instance, algorithm, 0, trace[-1][1], reference, True, gap, gap == 0, 9, time_to_target, trace=points
    )


def test_the_measures_over_time_by_hand():
    runs = [run_with([(1, 200), (2, 125), (6, 100)]), run_with([(3, 102)])]
    assert over_time.primal_integral(runs[0], 10) == pytest.approx(1 + 0.5 + 4 * 0.2)
    assert over_time.primal_integral(runs[0], 1.5) == pytest.approx(1.25)
    moments = np.array([0.5, 2, 3, 7])
    assert over_time.mean_gap_at(runs, moments) == pytest.approx([np.inf, np.inf, 0.135, 0.01])
    assert over_time.share_of_targets_at(runs, moments) == pytest.approx([0, 0, 0.1, 0.6])
    study = obop.Study(tuple(runs), setup=Setup(2, 10, "10 s", ("m",), ("v",)))
    assert study.standings[0].primal_integral == pytest.approx((2.3 + 3 + 7 * 2 / 102) / 2)
    assert obop.plot_targets(study).axes[0].lines[0].get_ydata()[-1] == pytest.approx(60)
    assert obop.plot_convergence(study).axes[0].lines[0].get_ydata()[-1] == pytest.approx(1)


def test_rounding_breaks_no_tie_in_wilcoxons_test():
    first = np.array([7, 11, 13, 17, 19, 23, 29, 31])
    differences = np.array([1, 1, 1, -1, 2, 2, -2, 3])
    runs = [
        run_with([(1, 300 + excess)], name, str(instance), 300)
        for name, excesses in (("a", first), ("b", first + differences))
        for instance, excess in enumerate(excesses)
    ]
    assert obop.Study(tuple(runs)).pair_tests[0].p_value == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_the_table_by_instance_has_the_best_mean_in_bold():
    values = {"a": [101, 103], "b": [102.001, 102.001], "c": [100]}
    runs = [run_with([(1, value)], name) for name, own in values.items() for value in own]
    failed = obop.Run("i", "c", 1, None, 100, True, None, False, None, None, "it crashed")
    study = obop.Study((*runs, failed))
    row = r"i & 100.000 & \textbf{102.000 $\pm$ 1.414} & 102.001 $\pm$ 0.000 & 100.000\dag{} \\"
    assert row in obop.render(study, "tex").decode() and "<b>102.000 ± 1.414</b>" in obop.render(study, "html").decode()


def test_the_command_writes_traces_plots_and_the_setup(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = [
        "compare",
        str(ROOT / "examples/wines.txt"),
        "--algorithms",
        "es,anneal(first_temperature=1, last_temperature=1)",
    ]
    outputs = [
        "--traces",
        "t.csv",
        "--convergence",
        "c.pdf",
        "--targets",
        "t.svg",
        "--report",
        "r.html",
        "--log",
        "log",
    ]
    assert main([*words, "--seeds", "2", "--json", *outputs]) == 0
    record = json.loads(capsys.readouterr().out)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    traces = [point for run in record["runs"] for point in run["trace"]]
    assert [[float(row[key]) for key in ("seconds", "evaluations", "objective")] for row in rows] == traces
    assert len(traces) > 4 and '"trace": [[' in (tmp_path / "log").read_text()
    assert record["setup"]["budget"].startswith("20,000 evaluations for es; 5,000 evaluations for anneal(")
    page = (tmp_path / "r.html").read_text()
    assert all(text in page for text in ("Primal integral", "over time", "numba", record["setup"]["machines"][0]))
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF") and "targets reached" in (
        tmp_path / "t.svg"
    ).read_text()


def test_a_log_without_traces_serves_functions_and_best_known_values(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    log = tmp_path / "log"
    log.write_bytes((ROOT / "tests/stored/bb9daec/run-log-function.jsonl").read_bytes())
    options = {"seeds": 1, "proof_time_limit": 0, "best_known": {"wines": 60}, "log": log}
    study = obop.compare([obop.read("examples/wines.txt")], ["ils", "examples.my_heuristic:rounded_borda"], **options)
    assert study.resumed == 2 and [len(run.trace) for run in study.runs] == [1, 1]
    assert "not recorded" in str(study) and obop.render(study, "html")
