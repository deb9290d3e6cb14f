"""Programs as algorithms. These ones are written in Python, but obop knows only their commands."""

import shlex
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from samples import noisy_instance

import obop
from obop.cli.main import main
from obop.hybrid.algorithms.choice import algorithm_of

INSTANCE = noisy_instance(5)
FLAT = "print('0 0 0 0 0', flush=True)"


def program(code, *arguments):
    return obop.Program([sys.executable, "-S", "-c", f"import os, subprocess, sys, time\n{code}", *arguments])


def is_gone(process):
    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("objective", ["obop", "kemeny"])
def test_it_gets_the_exact_costs_the_seed_and_the_seconds(objective, tmp_path):
    code = f"open({str(tmp_path / 'got')!r}, 'w').write(open(sys.argv[1]).read() + ' '.join(sys.argv[2:])); {FLAT}"
    given = program(code, "{costs}", "{seed}", "{seconds}")
    obop.run_heuristic(INSTANCE, given, objective=objective, seed=7, time_limit=30)
    size, *entries, seed, seconds = map(float, (tmp_path / "got").read_text().split())
    costs = getattr(obop.PairCosts, objective)(INSTANCE)
    assert (size, seed) == (5, 7) and 29 < seconds <= 30
    assert np.array_equal(np.reshape(entries, (2, 5, 5)), [costs.before, costs.tie])


def test_each_better_line_is_an_improvement():
    lines = "# a comment\n4 3 2 1 0\n\n0 0 0 0 0\r\n4 3 2 1 0\n-1 0.5 7 8 9"
    run = obop.run_heuristic(INSTANCE, program(f"sys.stdout.write({lines!r})"), time_limit=30)
    values = [INSTANCE.distance(order) for order in ("5 | 4 | 3 | 2 | 1", "1 2 3 4 5", "1 | 2 | 3 | 4 | 5")]
    assert [point.objective for point in run.convergence] == pytest.approx(values) and run.evaluations == 4


@pytest.mark.skipif(sys.platform == "win32", reason="it has no sessions")
@pytest.mark.parametrize("ending", ["time.sleep(600)", ""], ids=["killed", "ends"])
def test_it_is_ended_with_all_its_children_and_keeps_its_whole_lines(ending, tmp_path):
    code = f"""
for options in ({{}}, {{"start_new_session": True}}, {{"env": {{}}}}):
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"], **options)
    print(child.pid, file=open({str(tmp_path / "children")!r}, "a"), flush=True)
{FLAT}
{ending and "print('0 1 2', end='', flush=True)"}
{ending}"""
    assert len(obop.run_heuristic(INSTANCE, program(code), time_limit=3).order) == 1
    children = list(map(int, (tmp_path / "children").read_text().split()))
    wait_until(lambda: all(map(is_gone, children)))
    assert len(children) == 3


def test_it_is_ended_at_the_target():
    run = obop.run_heuristic(INSTANCE, program(f"{FLAT}; time.sleep(600)"), time_limit=500, target=1e9)
    assert run.evaluations == 1 and run.seconds < 400


FAULTS = {
    "status": (f"{FLAT}; sys.exit('out of luck')", "exit status 1: out of luck"),
    "crash": (f"{FLAT}; os.abort()", "crashed with the signal 6|exit status"),
    "short": (f"{FLAT}; print('1 2 3')", "no order of 5 items in line 2, as it has 3 numbers: '1 2 3'"),
    "words": ("print('best: 1 2 3 4')", "line 1, as it holds more than numbers"),
    "nan": ("print('1 2 3 4 nan')", "more than numbers"),
    "bytes": (r"sys.stdout.buffer.write(b'\xff\x1b[2J\n')", "more than numbers"),
    "lines": ("while True: print('# ' * 5)", "flooded its output with more than 200,000 lines"),
    "one line": ("while True: print('0 ' * 10**5, end='')", "more than 250 MB"),
    "errors": ("while True: print('0 ' * 10**5, file=sys.stderr)", "more than 250 MB"),
    "nothing": ("", "printed no order$"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(fault):
    code, cause = FAULTS[fault]
    with pytest.raises(obop.InputError, match=cause):
        obop.run_heuristic(INSTANCE, program(code), time_limit=100)


def test_output_that_is_not_flushed_and_broken_constraints_are_named():
    with pytest.raises(obop.InputError, match="must flush"):
        obop.run_heuristic(INSTANCE, program("time.sleep(600)"), time_limit=0.1)
    with pytest.raises(obop.InputError, match="only orders that break the constraints, the last one --strict"):
        obop.run_heuristic(INSTANCE, program(FLAT), obop.Strict(), time_limit=100)


@pytest.mark.parametrize("command, cause", [("", "needs a command"), ("a 'b", "cannot read"), ("no-such", "not found")])
def test_a_bad_command_is_refused_at_once(command, cause):
    with pytest.raises(obop.InputError, match=cause):
        obop.compare([INSTANCE], obop.Program(command))


def test_a_faulty_program_fails_alone_and_no_shell_runs_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    algorithms = {name: program(FAULTS[name][0]) for name in ("crash", "short", "lines")}
    algorithms["fine"] = obop.Program(shlex.join(program(FLAT).words) + " > out; $(touch more)")
    study = obop.compare([INSTANCE], algorithms, seeds=1, time_limit=60)
    assert {row.algorithm: row.failures for row in study.standings} == {"fine": 0, "crash": 1, "short": 1, "lines": 1}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", ["script.py", "-m script", "--file=script.py", "-c 'run script.py'"])
def test_an_edited_script_makes_another_program(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    identities = []
    for text in ("1", "1", "2"):
        (tmp_path / "script.py").write_text(text)
        identities.append(algorithm_of(obop.Program(f"{shlex.quote(sys.executable)} {arguments}")).identity())
    assert identities[0] == identities[1] != identities[2]


def test_a_program_can_start_a_solve(capsys):
    result = obop.solve(INSTANCE, heuristic=program(FLAT), formulation="linear")
    assert result.mip_start == pytest.approx(INSTANCE.distance("1 2 3 4 5")) and result.status == "optimal"
    four = str(Path(__file__).parents[2] / "examples/four.txt")
    assert main(["solve", four, "--program", "flat=" + shlex.join(program("print(0, 0, 0, 0)").words)]) == 0
    assert "Heuristic    4.6" in capsys.readouterr().out
    assert main(["solve", four, "--program", "no equals sign"]) == 2 and "NAME=COMMAND" in capsys.readouterr().err
