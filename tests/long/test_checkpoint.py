"""A solve goes on from its checkpoint, and no checkpoint makes it claim anything false."""

import json
import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from long_problems import PROBLEMS, optimum_of
from routes import BRANCHING, NO_SUBSETS, solve_by
from samples import hard_instance, random_matrix

import obop
from obop.cli.main import main
from obop.exact.dual.leaves import leaves_of, with_leaves
from obop.exact.dual.relaxation import Relaxation
from obop.exact.dual.splits import Split
from obop.hybrid.long import keeper
from obop.hybrid.long.stored_state import StateFile
from obop.problem.problem import Problem
from obop.runtime.files import replacing
from obop.runtime.record_file import RecordFile

TESTS = Path(__file__).parents[1]
LUNCH = str(TESTS.parent / "examples/lunch.txt")


def stopped(problem, checkpoint, rises, stage=None, route=BRANCHING, **extras):
    """Solve until the bound has risen so many times, in that stage or in any that a checkpoint goes on with."""
    passing = ("checkpoint",) if Problem.of(*problem).rules.pairwise else ("checkpoint", "dual")
    stop = threading.Event()
    seen = [-np.inf]

    def watch(now):
        nonlocal rises
        if now.lower_bound > seen[-1] and now.stage not in passing and stage in (None, now.stage):
            rises -= len(seen) > 1
        seen.append(now.lower_bound)
        if rises <= 0:
            stop.set()

    checkpoint = checkpoint if isinstance(checkpoint, obop.Checkpoint) else obop.Checkpoint(checkpoint)
    return solve_by(route, *problem, stop=stop, course={"checkpoint": checkpoint, "progress": watch}, **extras)


def resumed(problem, path, **extras):
    return stopped(problem, path, np.inf, **extras)


@pytest.mark.parametrize("way", ["same file", "link", "same object"])
def test_a_second_solve_on_one_checkpoint_is_refused_while_the_first_runs(way, tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "state")
    first = obop.Checkpoint() if way == "same object" else tmp_path / "state"
    second = tmp_path / "link" if way == "link" else first
    lunch = obop.read(LUNCH)
    refusals = []

    def try_another(_):
        with pytest.raises(obop.InputError, match="another solve is using this checkpoint") as refusal:
            obop.solve(lunch, checkpoint=second)
        refusals.append(refusal)

    assert obop.solve(lunch, checkpoint=first, on_order=try_another).status == "optimal" and refusals
    assert obop.solve(lunch, checkpoint=second).status == "optimal"
    assert {path.name for path in tmp_path.iterdir()} <= {"state", "link"}


def test_a_killed_solve_leaves_no_lock_in_the_way(tmp_path, capsys):
    state = str(tmp_path / "state")
    wait = "lambda _: (print(flush=True), input())"
    code = f"import obop; obop.solve(obop.read({LUNCH!r}), checkpoint={state!r}, on_order={wait})"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        assert main(["solve", LUNCH, "--checkpoint", state]) == 2 and "another solve" in capsys.readouterr().err
        first.kill()
    assert main(["solve", LUNCH, "--checkpoint", state]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


def bound_from_checkpoint(result):
    return max(step.lower_bound for step in result.history if step.stage == "checkpoint")


@pytest.mark.parametrize("in_file", [True, False], ids=["file", "memory"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_many_short_runs_end_at_the_optimum(name, in_file, tmp_path):
    checkpoint = tmp_path / "state" if in_file else obop.Checkpoint()
    results = [stopped(PROBLEMS[name], checkpoint, rises=1)]
    while results[-1].status != "optimal":
        results.append(stopped(PROBLEMS[name], checkpoint, rises=1 + len(results) // 3))
        assert bound_from_checkpoint(results[-1]) >= results[-2].lower_bound - 1e-6
        assert results[-1].lower_bound <= optimum_of(name) + 1e-9
    last = resumed(PROBLEMS[name], checkpoint, certificate=True)
    assert len(results) > 2 and last.objective == pytest.approx(optimum_of(name)) and last.proved_by == "checkpoint"
    assert obop.verify(PROBLEMS[name][0], last.certificate).optimal


@pytest.mark.parametrize(
    "stage, instance",
    [("squares", obop.Instance.from_matrix(random_matrix(50, 2, [0, 0.5, 1]))), ("cuts", hard_instance(22))],
    ids=["squares", "cuts"],
)
def test_a_stage_at_the_root_goes_on_where_it_was_stopped(stage, instance, tmp_path, monkeypatch):
    first = stopped((instance, ()), tmp_path / "state", rises=2, stage=stage, route=NO_SUBSETS)
    assert first.status == "feasible" and first.history[-1].stage in (stage, "evolution")
    stages = ["checkpoint"]
    rounds = []
    one_round = Relaxation.round
    monkeypatch.setattr(Relaxation, "round", lambda *given: (rounds.append(stages[-1]), one_round(*given)))
    course = {"checkpoint": obop.Checkpoint(tmp_path / "state"), "progress": lambda now: stages.append(now.stage)}
    second = solve_by(NO_SUBSETS, instance, course=course, certificate=True)
    assert rounds[0] == stage and bound_from_checkpoint(second) >= first.lower_bound - 1e-6
    assert obop.verify(instance, second.certificate).optimal


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.parametrize("name", ["with ties", "strict", "three buckets", "sizes up to three"])
def test_a_process_that_is_killed_at_random_moments_resumes_to_the_optimum(name, tmp_path):
    command = [sys.executable, str(TESTS / "long/killing.py"), name, str(tmp_path / "state")]
    printed = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(TESTS)}, capture_output=True, text=True)
    assert printed.returncode == 0, printed.stderr
    status, kills, objective, proved_by, is_certified = json.loads(printed.stdout)
    assert (status, proved_by, is_certified) == (0, "checkpoint", True) and kills >= 3
    assert objective == pytest.approx(optimum_of(name))


def test_a_new_checkpoint_in_memory_does_not_change_the_course():
    plain, kept = (obop.solve(hard_instance(24), checkpoint=one) for one in (None, obop.Checkpoint()))
    assert [step[1:] for step in plain.history] == [step[1:] for step in kept.history] and plain.order == kept.order


def test_the_file_is_written_while_a_stage_is_silent(tmp_path, monkeypatch):
    monkeypatch.setattr(keeper, "_SHORTEST_PAUSE", 0.01)
    has_order = []

    def wait_for_the_order(now):
        while now.objective is not None and not has_order:
            if StateFile(tmp_path / "state").read()[1].best is not None:
                has_order.append(now.stage)

    obop.solve(hard_instance(12), checkpoint=tmp_path / "state", progress=wait_for_the_order)
    assert has_order == ["heuristic"]


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"engine": "mip"}], ids=["no time", "the MIP"])
def test_a_run_that_does_not_take_up_the_proof_hands_it_on(options, tmp_path):
    problem = PROBLEMS["strict"]
    first = stopped(problem, tmp_path / "state", rises=2, stage="branching")
    between = obop.solve(*problem, checkpoint=tmp_path / "state", **options)
    assert between.objective <= first.objective and ("engine" in options or "no time" in between.notices[0])
    assert bound_from_checkpoint(resumed(problem, tmp_path / "state")) >= first.lower_bound - 1e-6


def test_certify_returns_an_optimal_order_unchanged_and_improves_another(tmp_path):
    instance = obop.Instance.from_rankings(map(list, ["abc", "bac", "abc", "bac"]))
    obop.solve(instance, obop.Strict(), checkpoint=tmp_path / "state")
    for order, is_optimal in (("a | b | c", True), ("b | a | c", True), ("c | b | a", False)):
        result = obop.certify(instance, order, obop.Strict(), checkpoint=tmp_path / "state")
        assert result.given_is_optimal == is_optimal == (str(result.order) == order)


@pytest.fixture(scope="module")
def halfway(tmp_path_factory):
    """The bytes of a checkpoint with open leaves, for each problem."""
    folder = tmp_path_factory.mktemp("halfway")
    for name, problem in PROBLEMS.items():
        assert stopped(problem, folder / name, rises=2, stage="branching").status == "feasible"
    return {name: (folder / name).read_bytes() for name in PROBLEMS}


def assert_refused(problem, path, reason):
    content = path.read_bytes()
    with pytest.raises(obop.InputError, match=reason) as refusal:
        resumed(problem, path)
    assert refusal.value.source == str(path) and path.read_bytes() == content


def test_a_checkpoint_of_another_problem_is_refused(halfway, tmp_path):
    instance, constraints = PROBLEMS["three buckets"]
    (path := tmp_path / "state").write_bytes(halfway["three buckets"])
    assert_refused((instance, obop.Buckets(4)), path, "other constraints")
    assert_refused((instance, ()), path, "other constraints")
    assert_refused((hard_instance(11, 5), constraints), path, "other data")
    with pytest.raises(obop.InputError, match="another objective"):
        obop.solve(instance, constraints, majority=0.6, checkpoint=path)
    in_memory = obop.Checkpoint()
    obop.solve(instance, checkpoint=in_memory)
    with pytest.raises(obop.InputError, match="other constraints"):
        obop.solve(instance, constraints, checkpoint=in_memory)


def test_any_changed_or_missing_byte_is_refused(halfway, tmp_path):
    content = halfway["with ties"]
    path = tmp_path / "state"
    for at in [*range(60), *np.random.default_rng(0).integers(len(content), size=60), len(content) - 1]:
        for broken in (content[:at], content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]):
            path.write_bytes(broken)
            assert_refused(PROBLEMS["with ties"], path, "damaged|version")


def test_records_that_were_never_completed_are_ignored(halfway, tmp_path):
    (tmp_path / "state").write_bytes(halfway["strict"] + halfway["strict"][30:500])
    assert resumed(PROBLEMS["strict"], tmp_path / "state").objective == pytest.approx(optimum_of("strict"))


@pytest.mark.parametrize(
    "record",
    [b"", b"[]\n", b'{"os.system":["x"]}\n', b'{"array":["|O",[1]]}\n12345678', b'{"leaf":0}\n', b"[" * 10**5 + b"\n"],
    ids=["empty", "no state", "a function", "objects", "a leaf in itself", "deep"],
)
def test_a_record_that_is_no_state_is_refused(record, tmp_path):
    RecordFile(tmp_path / "state", b"obop-checkpoint 1\n").replace([record])
    assert_refused(PROBLEMS["strict"], tmp_path / "state", "damaged")


def rewritten(content, path, change):
    """Write a checkpoint whose only tree is changed, with valid checksums."""
    path.write_bytes(content)
    identity, state = StateFile(path).read()
    (tree,) = state.proof.trees
    StateFile(path).write(identity, state._replace(proof=state.proof._replace(trees=[change(tree)])))


def in_leaves(change):
    """Change the multipliers of each leaf below the root."""

    def change_tree(tree):
        new = {leaf: replace(leaf, multipliers=change(leaf.multipliers)) for leaf in leaves_of(tree.branches)}
        return tree._replace(branches=with_leaves(tree.branches, new))

    return change_tree


def in_rules(**changes):
    def change(multipliers):
        rules = multipliers.of_rules
        fields = {name: change_field(getattr(rules, name)) for name, change_field in changes.items()}
        return multipliers._replace(of_rules=rules._replace(**fields))

    return in_leaves(change)


def with_column(array, column, values):
    array = array.copy()
    array[:, column] = values
    return array


FORGERIES = {
    "negative": ("with ties", in_leaves(lambda one: one._replace(triangle_weight=-one.triangle_weight))),
    "not a number": ("with ties", in_leaves(lambda one: one._replace(triangle_weight=one.triangle_weight * np.nan))),
    "item beyond": ("with ties", in_leaves(lambda one: one._replace(triangles=one.triangles + 9))),
    "item twice": ("with ties", in_leaves(lambda one: one._replace(triangles=one.triangles[:, [0, 1, 0]]))),
    "too few weights": ("with ties", in_leaves(lambda one: one._replace(triangle_weight=np.ones(1)))),
    "missing leaf": ("with ties", lambda tree: tree._replace(branches=tree.branches[:-1])),
    "split on no pair": ("with ties", lambda tree: tree._replace(branches=(Split(99, 1), *tree.branches[1:]))),
    "split on no state": ("with ties", lambda tree: tree._replace(branches=(Split(0, 7), *tree.branches[1:]))),
    "row beyond": ("strict", in_leaves(lambda one: one._replace(held=one.held + 10**6))),
    "split on a tie": ("strict", lambda tree: tree._replace(branches=(Split(0, 2), *tree.branches[1:]))),
    "turned triples": ("strict", lambda tree: tree._replace(triples=tree.triples[:, [1, 0, 2]])),
    "false link": ("three buckets", in_rules(links=lambda links: with_column(links, 3, 0))),
    "long row beyond": ("three buckets", in_rules(rows=lambda rows: rows + 10**6)),
    "no rules": ("three buckets", in_leaves(lambda one: one._replace(of_rules=None))),
    "no case": (
        "sizes up to three",
        in_rules(crowding=lambda rows: rows._replace(heads=with_column(rows.heads, 2, 6))),
    ),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_rows_that_are_not_valid_are_refused(forgery, halfway, tmp_path):
    name, change = FORGERIES[forgery]
    rewritten(halfway[name], tmp_path / "state", change)
    assert_refused(PROBLEMS[name], tmp_path / "state", "damaged")


def test_a_forest_with_a_cycle_is_refused(halfway, tmp_path):
    (path := tmp_path / "state").write_bytes(halfway["many buckets"])
    identity, state = StateFile(path).read()
    forests = [np.array([[0, 1], [1, 2], [2, 0]]), *state.proof.forests[1:]]
    StateFile(path).write(identity, state._replace(proof=state.proof._replace(forests=forests)))
    assert state.proof.forests
    assert_refused(PROBLEMS["many buckets"], path, "cycle")


@pytest.mark.parametrize("factor", [0, 3, 1e15])
@pytest.mark.parametrize("name, field", [("with ties", "triangle_weight"), ("strict", "weight")])
def test_other_multipliers_prove_only_what_they_show(name, field, factor, halfway, tmp_path):
    scaled = in_leaves(lambda one: one._replace(**{field: factor * getattr(one, field)}))
    rewritten(halfway[name], tmp_path / "state", scaled)
    (tmp_path / "whole").write_bytes(halfway[name])
    whole = stopped(PROBLEMS[name], tmp_path / "whole", rises=1)
    # From huge multipliers, the bound may never rise again.
    threading.Timer(1, (stop := threading.Event()).set).start()
    forged = solve_by(BRANCHING, *PROBLEMS[name], stop=stop, course={"checkpoint": obop.Checkpoint(tmp_path / "state")})
    assert bound_from_checkpoint(forged) < bound_from_checkpoint(whole)
    assert forged.lower_bound <= optimum_of(name) + 1e-9


def test_only_new_leaves_are_written_and_a_replaced_file_is_written_whole(halfway, tmp_path):
    (path := tmp_path / "state").write_bytes(halfway["three buckets"])
    file = StateFile(path)
    identity, state = file.read()
    file.write(identity, state)
    whole = path.read_bytes()
    file.write(identity, state)
    assert path.read_bytes()[40:].startswith(whole[40:]) and len(whole) < path.stat().st_size < 1.3 * len(whole)
    for _ in range(50):
        file.write(identity, state)
    assert path.stat().st_size < 2.3 * len(whole)
    path.unlink()
    file.write(identity, state)
    assert path.read_bytes() == whole


def test_what_a_killed_writing_left_behind_is_removed(tmp_path):
    for name in ("state", "other"):
        writing = replacing(tmp_path / name)
        scratch = writing.__enter__()
        shutil.copy(scratch, scratch.with_name(scratch.name + "0"))
        writing.gen.close()
    obop.solve(hard_instance(5), checkpoint=tmp_path / "state")
    assert sorted(path.name[:5] for path in tmp_path.iterdir()) == [".obop", "state"]


def test_a_file_that_cannot_be_written_costs_no_result(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    checkpoint = obop.Checkpoint(folder / "state")
    result = obop.solve(hard_instance(9), checkpoint=checkpoint, progress=lambda _: shutil.rmtree(folder, True))
    assert result.status == "optimal" and "cannot write" in checkpoint.failure and "up to date" in result.notices[0]
    with pytest.raises(obop.InputError, match="cannot write"):
        obop.solve(hard_instance(9), checkpoint=checkpoint)


@pytest.mark.parametrize("name", ["with ties", "strict", "many buckets", "sizes up to three"])
def test_version_1_keeps_its_bound(name, tmp_path):
    stored = TESTS / "stored/checkpoints-1"
    shutil.copy(stored / name.replace(" ", "-"), tmp_path / "state")
    result = resumed(PROBLEMS[name], tmp_path / "state")
    assert bound_from_checkpoint(result) >= json.loads((stored / "bounds.json").read_text())[name] - 1e-6
    assert result.status == "optimal" and result.objective == pytest.approx(optimum_of(name))


def test_the_command(tmp_path, capsys):
    path = str(tmp_path / "state")
    assert main(["solve", LUNCH, "--checkpoint", path, "--time-limit", "0"]) == 0
    assert "the same command goes on" in capsys.readouterr().err
    assert main(["certify", LUNCH, "--order", "1|2|3|4|5|6|7|8", "--checkpoint", path]) == 0
    assert main(["solve", LUNCH, "--checkpoint", path]) == 0
    assert "Proven by the checkpoint's multipliers" in capsys.readouterr().out
    for flags, reason in (
        (["--checkpoint", path, "--top", "2"], "other constraints"),
        (["--checkpoint", LUNCH], "overwrite"),
        (["--checkpoint", "-"], "must be a file"),
        (["--checkpoint", ""], "cannot write"),
        (["--checkpoint", path, "--by", "x"], "does not go with --by"),
        (["--workers", "0"], "whole number"),
    ):
        assert main(["solve", LUNCH, *flags]) == 2 and reason in capsys.readouterr().err
