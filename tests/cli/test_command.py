import json
import os
import pty
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from samples import EIGHT_ITEMS, hard_instance

from obop.cli import commands
from obop.cli.main import main

KEYS = {
    "schema_version",
    "status",
    "buckets",
    "objective",
    "lower_bound",
    "gap",
    "heuristic_objective",
    "heuristic_gap",
    "seconds",
}


@pytest.fixture
def obop(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    np.savetxt("eight.csv", EIGHT_ITEMS, "%.2f", ",")

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_json_is_one_object_with_the_agreed_keys(obop):
    status, out, _ = obop("solve", "eight.csv", "--json", "--all-optima", "--engine", "mip")
    record = json.loads(out)
    assert status == 0 and record.keys() >= KEYS
    assert record["optima"] == [record["buckets"]] == [[["1", "3"], ["2", "4", "7"], ["8"], ["5", "6"]]]
    assert (record["status"], record["gap"], record["optima_complete"]) == ("optimal", 0, True)


def test_text_says_how_the_file_was_read_and_shows_the_tail(obop):
    _, out, _ = obop("solve", "eight.csv", "--top", "4")
    assert "8 items, pair order matrix" in out and "1 3 | 4 7 || 2 5 6 8" in out and "12.66" in out


def test_fairness_shows_shares_and_price(obop):
    _, out, _ = obop("solve", "lunch.txt", "--groups", "diets.csv", "--fair", "proportional")
    assert "The constraints cost" in out and "4 (50%)" in out


def test_certify_verify_and_a_failing_certificate(obop):
    Path("order.txt").write_text("1 3 6 | 2 4 7 | 8 | 5\n")
    status, out, _ = obop("certify", "eight.csv", "--order", "order.txt", "--certificate", "proof.json", "--json")
    assert (status, json.loads(out)["given_is_optimal"], json.loads(out)["moved_items"]) == (0, False, ["6"])
    status, out, _ = obop("verify", "eight.csv", "proof.json", "--json")
    assert (status, json.loads(out)["status"]) == (0, "optimal")
    assert obop("verify", "lunch.txt", "proof.json")[0] == 1


def test_infeasible_and_unknown_have_their_own_status(obop):
    status, out, _ = obop(
        "solve", "eight.csv", "--before", "1", "2", "--tied", "1", "2", "--json", "--report", "r.html"
    )
    assert (status, json.loads(out)["status"], json.loads(out)["buckets"]) == (3, "infeasible", None)
    assert "Infeasible" in Path("r.html").read_text(encoding="utf-8")
    chain = ["--before", "1", "2", "--before", "2", "3", "--buckets", "2"]
    assert obop("solve", "eight.csv", *chain, "--time-limit", "0")[0] == 4


def test_sweep_and_compare_write_their_files(obop):
    status, out, _ = obop("sweep", "eight.csv", "--over", "buckets", "--json", "--plot", "p.svg", "--csv", "p.csv")
    assert (status, json.loads(out)["results"][1]["objective"]) == (0, pytest.approx(12.14))
    Path("theirs.csv").write_text("instance,algorithm,order\neight,theirs,1 3 | 2 4 7 | 8 | 5 6\n")
    algorithms = ["--algorithms", "lia,my_heuristic:rounded_borda", "--seeds", "2", "--results", "theirs.csv"]
    status, out, _ = obop(
        "compare", "eight.csv", "lunch.txt", *algorithms, "--csv", "runs.csv", "--summary-csv", "s.csv"
    )
    assert status == 0 and "theirs" in out and "failed" not in out
    assert [len(Path(name).read_text().splitlines()) for name in ("p.csv", "runs.csv", "s.csv")] == [9, 10, 4]
    assert not list(Path().glob("*.jsonl"))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("solve nowhere.soi", "nowhere.soi: cannot read"),
        ("solve accuracy.csv", "--best"),
        ("solve eight.csv --buckets 3 --sizes 4,4", "--buckets 3 and --sizes 4,4 contradict"),
        ("solve eight.csv --buckets x", "--buckets"),
        ("solve eight.csv --buckets 0", "--buckets"),
        ("solve eight.csv --time-limit nan", "time limit"),
        ("solve eight.csv --fair proportional", "--groups and --fair"),
        ("solve eight.csv --csv eight.csv", "overwrite"),
        ("solve eight.csv --csv - --json", "only one output"),
        ("solve eight.csv --report no/folder.html", "cannot write"),
        ("solve eight.csv --heuristic nothing:here", "cannot load"),
        ("solve eight.csv --start 1|2|3|4|5|6|7|8 --no-warm-start", "contradict"),
        ("certify eight.csv --order 1|2|2|9", "unknown items '9'; repeated items '2'; missing"),
        ("certify eight.csv --order lost.txt", "no such file"),
        ("verify eight.csv lunch.txt", "not valid JSON"),
        ("model eight.csv out.txt", ".lp or .mps"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(obop, arguments, message):
    status, out, err = obop(*arguments.split())
    assert (status, out) == (2, "") and message in err


def test_standard_input():
    done = subprocess.run([sys.executable, "-m", "obop", "solve", "-", "--json"], input=b"b > a\n", capture_output=True)
    assert json.loads(done.stdout)["buckets"] == [["b"], ["a"]]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_a_signal_prints_the_best_so_far(tmp_path, stop):
    np.savetxt(tmp_path / "hard.csv", hard_instance(90).matrix, "%.1f", ",")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "obop", "solve", tmp_path / "hard.csv", "--json", "--time-limit", "120"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        shown = b""
        while b"gap" not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 1000)
        process.send_signal(stop)
        record = json.loads(process.communicate()[0])
    assert b"bound" in shown and process.returncode == 130
    assert record["status"] == "feasible" and record["lower_bound"] < record["objective"]


def test_verify_holds_a_certificate_to_the_expected_problem(obop):
    obop("solve", "lunch.txt", "--before", "Canteen", "Tacos", "--certificate", "proof.json")
    record = json.loads(obop("verify", "lunch.txt", "proof.json", "--json")[1])
    assert record["constraints"] == [{"kind": "Before", "first": "Canteen", "second": "Tacos"}]
    assert record["objective_name"] == "obop"
    expectations = {
        "--before Canteen Tacos --objective obop": 0,
        "--no-constraints": 1,
        "--strict": 1,
        "--objective kemeny": 1,
        "--objective other": 2,
        "--strict --no-constraints": 2,
    }
    assert {
        flags: obop("verify", "lunch.txt", "proof.json", *flags.split())[0] for flags in expectations
    } == expectations


@pytest.mark.parametrize("fault, status", [(KeyboardInterrupt, 130), (MemoryError, 2), (RecursionError, 2)])
def test_a_fault_during_the_certificate_loses_nothing_else(obop, monkeypatch, fault, status):
    def fail(*_):
        raise fault

    monkeypatch.setattr("obop.exact.checker.argument.evaluate", fail)
    outcome = obop("solve", "lunch.txt", "--certificate", "proof.json", "--csv", "t.csv", "--report", "r.html")
    assert outcome[0] == status and "Tacos" in outcome[1] and "proof.json was not written" in outcome[2]
    assert [Path(name).exists() for name in ("proof.json", "t.csv", "r.html")] == [False, True, True]


@pytest.mark.parametrize("place", ["obop.hybrid.extras.certificate_of", "obop.formats.writing.plots.plot_tiers"])
def test_a_fault_in_one_output_loses_no_other(obop, monkeypatch, place):
    monkeypatch.setattr(place, lambda *_, **__: 1 / 0)
    flags = "--certificate", "proof.json", "--plot", "t.svg", "--report", "r.html", "--csv", "t.csv"
    status, out, err = obop("solve", "lunch.txt", *flags)
    assert status == 2 and "Tacos" in out and Path("t.csv").exists()
    assert "ZeroDivisionError" in out + err and "not written" in err and "Traceback" not in err


@pytest.mark.parametrize("reading, left", [(30, 70), (90, 50)])
def test_reading_counts_towards_the_time_limit(obop, monkeypatch, reading, left):
    limits, solve = [], commands.solve
    monkeypatch.setattr(commands.Clock, "elapsed", reading)
    monkeypatch.setattr(commands, "solve", lambda *given, **more: limits.append(more["time_limit"]) or solve(*given))
    assert obop("solve", "lunch.txt", "--time-limit", "100")[0] == 0 and limits == [left]


def test_a_vanished_folder_loses_only_its_own_output(obop, monkeypatch):
    Path("gone").mkdir()
    solve = commands.solve
    monkeypatch.setattr(commands, "solve", lambda *given, **options: Path("gone").rmdir() or solve(*given, **options))
    status, _, err = obop("solve", "lunch.txt", "--csv", "gone/t.csv", "--certificate", "proof.json")
    assert status == 2 and "gone/t.csv: cannot write" in err and Path("proof.json").exists()


def test_inspect_shows_the_plan_the_items_and_the_first_votes(obop):
    Path("games.csv").write_text("day,White,Black,Result\nMon,Ann,Bob,0-1\nTue,Bob,\x1b[31mCy,1/2-1/2\n")
    status, out, _ = obop("inspect", "games.csv")
    assert status == 0 and "side      'White', 'Black'" in out and "Bob > Ann" in out and "\x1b" not in out
    record = json.loads(obop("inspect", "games.csv", "--json")[1])
    assert [column["role"] for column in record["columns"]] == ["ignored", "side", "side", "outcome"]
    obop("solve", "games.csv", "--report", "r.html")
    assert "outcome &#x27;Result&#x27;" in Path("r.html").read_text(encoding="utf-8")


def test_several_files_are_one_source_for_every_command(obop):
    for name, text in (("a", "Ash\nBirch, silver\nCedar\n"), ("b", "1. Ash\n2. Cedar\n")):
        Path(name).write_text(text)
    assert json.loads(obop("solve", "a", "b", "--json", "--certificate", "proof")[1])["buckets"][0] == ["Ash"]
    assert obop("verify", "a", "b", "--case", "same", "proof")[0] == 0


def test_the_advised_flags_work_as_they_stand(obop):
    for file in ("poll.csv", "league.csv"):
        advice = json.loads(obop("solve", file, "--json")[1])["advice"][0]
        record = json.loads(obop("solve", file, *advice["flags"], "--stability", "5", "--json")[1])
        assert len(record["buckets"]) > 1 and record["stability"]["resamples"] == 5
        assert record["stability"]["items"].keys() == set(record["items"])
    assert json.loads(obop("solve", "lunch.txt", "--json")[1])["advice"] == []


def test_why_as_json(obop):
    record = json.loads(obop("why", "lunch.txt", "Curry", "Pizza", "--json")[1])
    assert (record["relation"], record["head_to_head"]["wins"]) == ("tied", 4)
    assert [(one["relation"], one["proven"]) for one in record["alternatives"]] == [("before", True), ("after", True)]


def test_compare_draws_the_diagram_and_reads_best_known_values(tmp_path, capsys):
    lunch, best = str(Path(__file__).parents[2] / "examples/lunch.txt"), tmp_path / "best.csv"
    words = ["compare", lunch, "--algorithms", "borda,ils", "--seeds", "1", "--log", str(tmp_path / "log")]
    best.write_text("instance,best_known\nlunch,9\n")
    assert main([*words, "--best-known", str(best), "--diagram", str(tmp_path / "ranks.svg")]) == 0
    assert "<svg" in (tmp_path / "ranks.svg").read_text()
    best.write_text("instance,score\nlunch,9\n")
    assert main([*words, "--best-known", str(best)]) == 2
    assert "no column best_known" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags, attained",
    [
        (["--position", "Salad", "1:3"], "its position is"),
        (["--position", "1", "8"], "its position is 8"),
        (["--max-size", "2", "--top", "4"], "holds 2 items"),
        (["--apart", "Ramen", "Tacos"], "they are in buckets"),
        (["--groups", "diets.csv", "--parity", "0.05"], "it wins 0."),
        (["--near", "8 | 7 | 6 | 5 | 4 | 3 | 2 | 1", "12"], "its distance is"),
    ],
)
def test_a_linear_requirement_is_met_priced_reported_and_certified(obop, flags, attained):
    status, out, _ = obop("solve", "lunch.txt", *flags, "--certificate", "proof.json", "--report", "page.html")
    assert status == 0 and "The constraints cost" in out
    assert attained in out and attained in Path("page.html").read_text(encoding="utf-8")
    assert "The order is optimal" in obop("verify", "lunch.txt", "proof.json", *flags)[1]
    assert obop("verify", "lunch.txt", "proof.json", "--no-constraints")[0] == 1


@pytest.mark.parametrize(
    "flags, status, message",
    [
        ("--position Soup 1:3", 2, "'Soup'"),
        ("--position Salad 5:2", 2, "empty range"),
        ("--position Salad 1:nan", 2, "not 'nan'"),
        ("--parity 0.1", 2, "--groups"),
        ("--position Salad 1 --position Pizza 1 --max-size 5", 3, "cannot hold together"),
    ],
)
def test_linear_requirements_that_are_wrong_or_clash(obop, flags, status, message):
    outcome, out, err = obop("solve", "lunch.txt", *flags.split())
    assert outcome == status and message in out + err


def test_a_model_comes_with_its_start(obop):
    assert obop("model", "lunch.txt", "out.mps", "--max-size", "2", "--start-file", "out.sol")[0] == 0
    assert "x(1_2)" in Path("out.sol").read_text()
    assert (
        obop("model", "lunch.txt", "out.lp", "--apart", "1", "2", "--tied", "1", "2", "--start-file", "x.sol")[0] == 3
    )
