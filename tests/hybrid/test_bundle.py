"""A referee's bundle, checked by its own script in a Python that cannot import obop."""

import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import vipr_reader
from samples import hard_instance

import obop
from obop.cli.main import main
from obop.hybrid.study import bundle

EXAMPLES = Path(__file__).parents[2] / "examples"
INSTANCES = {"../odd\x1b[2J <b>": hard_instance(9), "lunch": obop.read(EXAMPLES / "lunch.txt")}
CONSTRAINTS = [obop.Buckets(4), obop.Before(1, 2)]


def check(folder):
    ended = subprocess.run([sys.executable, "-I", "-S", str(folder / "check.py")], capture_output=True, text=True)
    assert not ended.stderr
    return ended.returncode, ended.stdout


def study_into(folder, constraints=CONSTRAINTS):
    return obop.compare(INSTANCES, ["borda", "ils"], seeds=2, workers=1, constraints=constraints, bundle=folder)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "bundle"
    return folder, study_into(folder)


@pytest.fixture
def copy(made, tmp_path):
    return shutil.copytree(made[0], tmp_path / "bundle")


def test_the_script_confirms_every_run_and_every_model(made):
    folder, study = made
    status, printed = check(folder)
    assert status == 0 and printed.count("is this problem") == 2 and "\x1b" not in (folder / "README.md").read_text()
    assert printed.count("at the bound") == sum(run.hit for run in study.runs) > 0
    assert printed.count(", seed ") == len(study.runs) == 8
    for path in folder.glob("*/problem.json"):
        name = json.loads(path.read_text())["instance"]
        (reference,) = {run.reference for run in study.runs if run.instance == name}
        assert vipr_reader.accepted(path.with_name("proof.vipr")).low == pytest.approx(reference)
        assert obop.verify(INSTANCES[name], path.with_name("certificate.json"), constraints=CONSTRAINTS).optimal
    assert [path.name for path in folder.parent.iterdir()] == ["bundle"]


def with_json(change):
    def edit(text):
        record = json.loads(text)
        change(record)
        return json.dumps(record)

    return edit


def without_row(name):
    def edit(text):
        lines = [line for line in text.splitlines() if not line.startswith(f"{name} ")]
        at = next(at for at, line in enumerate(lines) if line.startswith("CON "))
        lines[at] = f"CON {int(lines[at].split()[1]) - 1} 0"
        return "\n".join(lines)

    return edit


def raise_a_cost(record):
    record["tie"][0][1] = str(Fraction(record["tie"][0][1]) + Fraction(1, 10**12))


@pytest.mark.parametrize(
    "file, edit, fault",
    [
        ("orders.json", with_json(lambda record: record["runs"][0].update(value=1)), "and not 1"),
        ("orders.json", with_json(lambda record: record["runs"][0].update(buckets=[1] * 8)), "other buckets"),
        ("orders.json", with_json(lambda record: record["runs"][0].update(buckets=[4, 3, 2, 1] * 2)), "constraint 2"),
        ("problem.json", with_json(raise_a_cost), "objective is not that of the costs"),
        ("problem.json", with_json(lambda record: record["requirements"].update(rules={})), "no row 'high2'"),
        ("problem.json", with_json(lambda record: record["requirements"].update(fewest=3)), "no row 'filled4'"),
        ("proof.vipr", lambda text: text.replace("\nany1_2 G 1", "\nany1_2 G 2"), "any1_2 is not what"),
        ("proof.vipr", lambda text: text.replace("\nany1_2 G 1", "\nstrict1_2 L 1"), "no row 'strict1_2'"),
        ("proof.vipr", lambda text: text.replace("\nx1_2 x1_3 ", "\nx1_2 x1_2 "), "two variables"),
        ("proof.vipr", lambda text: text.replace("OBJ min", "OBJ max"), "was expected"),
        ("proof.vipr", lambda text: text[:2000], "FAILS"),
        ("proof.vipr", without_row("pos2_1"), "pos2_1 is missing"),
    ],
)
def test_the_script_finds_a_change(copy, file, edit, fault):
    (path,) = copy.glob(f"lunch-*/{file}")
    path.write_text(edit(path.read_text()))
    status, printed = check(copy)
    assert status == 1 and fault in printed


def test_each_instance_is_proven_once_and_again_only_if_it_has_changed(copy, monkeypatch):
    solved = []
    solve_problem = bundle.solve_problem
    monkeypatch.setattr(bundle, "solve_problem", lambda *given: solved.append(given) or solve_problem(*given))
    monkeypatch.setattr("obop.hybrid.study.tasks.find_reference", None)
    study_into(copy)
    assert not solved
    study_into(copy, constraints=())
    assert len(solved) == 2 and check(copy)[0] == 0


def test_fairness_gets_a_certificate_and_says_what_is_not_checked(copy):
    with pytest.warns(UserWarning, match="no VIPR file .* shares of groups"):
        study_into(copy, obop.proportional({"first": [1, 2, 3]}))
    status, printed = check(copy)
    assert (status, list(copy.glob("*/proof.vipr")), len(list(copy.glob("*/certificate.json")))) == (0, [], 2)
    assert "NOT CHECKED" in printed and "no bound is checked" in printed


def test_a_folder_with_other_files_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "README.md").write_text("mine")
    command = ["compare", str(EXAMPLES / "four.txt"), "--algorithms", "lia", "--workers", "1", "--bundle"]
    assert [main([*command, folder]) for folder in (".", "README.md", "no/such", "new")] == [2, 2, 2, 0]
    assert "new or empty folder" in capsys.readouterr().err and (tmp_path / "README.md").read_text() == "mine"
    assert check(tmp_path / "new")[0] == 0
