"""What was released keeps working. `stored/released-surface.json` only ever gains entries."""

import json
import shutil
from pathlib import Path

import pytest
import surface

import obop
from obop.cli.main import main

STORED = Path(__file__).parent / "stored"
EXAMPLES = Path(__file__).parents[1] / "examples"
RELEASED = json.loads((STORED / "released-surface.json").read_text(encoding="utf-8"))
RESULT_KEYS = (
    "schema_version status buckets order objective lower_bound gap heuristic_objective heuristic_gap seconds stages "
    "found_by proved_by history items objective_name constraints interrupted"
)
SOLVE_KEYS = RESULT_KEYS + " input input.items input.voters input.source input.layout input.direction input.notices"
RELEASED_KEYS = {
    "solve lunch.txt --all-optima": SOLVE_KEYS + " optima optima_complete",
    "solve lunch.txt --groups diets.csv --fair proportional": SOLVE_KEYS + " group_shares price unconstrained",
    "solve lunch.txt --before 1 2 --tied 1 2": SOLVE_KEYS + " conflict",
    "certify lunch.txt --order 1|2|3|4|5|6|7|8": SOLVE_KEYS + " given_buckets given_is_optimal excess moved_items",
    "verify lunch.txt certificate-1.json": "schema_version valid status objective lower_bound gap statement",
    "sweep lunch.txt --over top": "schema_version over complete interrupted input results.value results.objective",
    "compare lunch.txt ./lunch.txt --algorithms lia,borda --seeds 1": (
        "schema_version friedman_p_value interrupted standings.algorithm standings.runs standings.failures "
        "standings.mean_gap standings.worst_gap standings.hit_rate standings.median_time_to_target standings.mean_rank "
        "pair_tests.first pair_tests.second pair_tests.p_value pair_tests.holm_p_value runs.instance runs.algorithm "
        "runs.seed runs.objective runs.reference runs.proven runs.gap runs.hit runs.seconds runs.time_to_target "
        "runs.error runs.order"
    ),
}


def accepts_released_calls(released, today):
    """Positional parameters keep their places, all keep their names and defaults, and new ones are optional."""
    positional = [[name for name, kind, _ in taken if kind.startswith("POSITIONAL")] for taken in (released, today)]
    defaults, old_names = {name: default for name, _, default in today}, {name for name, _, _ in released}
    kept = all(name in defaults and default_kept(default, defaults[name]) for name, _, default in released)
    optional = all(name in old_names or default or kind.startswith("VAR") for name, kind, default in today)
    return kept and optional and positional[1][: len(positional[0])] == positional[0]


def default_kept(released, today):
    """A default that is a record may gain fields."""
    return released is None or released == today or (today or "").startswith(released.removesuffix(")") + ", ")


def test_released_names_and_signatures():
    today = surface.callables()
    assert RELEASED["python"].keys() - today.keys() == set()
    calls = {name: taken for name, taken in RELEASED["python"].items() if taken is not None}
    assert [name for name, taken in calls.items() if not accepts_released_calls(taken, today[name])] == []


@pytest.mark.parametrize(
    "changed, accepted",
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: 0, True),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, renamed=2: 0, False),
        (lambda a, b=1, *, c=2, required: 0, False),
    ],
)
def test_a_broken_signature_is_seen(changed, accepted):
    released = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert accepts_released_calls(released, surface.parameters(changed)) == accepted


def test_released_flags():
    today = surface.flags()
    for flag, (values, default, required, choices) in RELEASED["command"].items():
        now_values, now_default, now_required, now_choices = today[flag]
        assert now_values == values or (values, now_values) in ((None, "+"), ("+", "*")), flag
        assert now_default == default and now_required <= required, flag
        assert not now_choices or (choices and set(choices) <= set(now_choices)), flag
    commands = {flag.split()[0] for flag in RELEASED["command"]}
    added = (flag for flag in today.keys() - RELEASED["command"].keys() if flag.split()[0] in commands)
    assert [flag for flag in added if today[flag][2]] == []


@pytest.mark.parametrize("command", RELEASED_KEYS)
def test_released_json_keys(command, capsys, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    shutil.copy(Path(__file__).parent / "stored/certificate-1.json", tmp_path)
    monkeypatch.chdir(tmp_path)
    main([*command.split(), "--json"])
    record = json.loads(capsys.readouterr().out)
    for key in RELEASED_KEYS[command].split():
        outer, _, inner = key.partition(".")
        value = record[outer]
        assert not inner or inner in (value[0] if isinstance(value, list) else value), key


def holds_all_of(old, new):
    if isinstance(old, dict):
        return all(key in new and holds_all_of(value, new[key]) for key, value in old.items() if key != "input")
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds_all_of, old, new, strict=True))
    return old == new


def stored_by_releases(*patterns):
    paths = sorted(path for pattern in patterns for path in STORED.glob(f"*/{pattern}.json"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.stem}")


@stored_by_releases("result*", "groups", "mixture")
def test_what_a_release_stored_loads_whole(path):
    stored = json.loads(path.read_text(encoding="utf-8"))
    stored.pop("by", None)
    assert holds_all_of(stored, json.loads(json.dumps(obop.to_dict(obop.load_result(stored)))))


@stored_by_releases("certificate-*")
def test_the_certificates_of_a_release_hold(path):
    data = {"smooth": "league.csv", "votes": "poll.csv", "estimates": "arena.csv"}
    name = data.get(path.stem.removeprefix("certificate-"), "lunch.txt")
    options = (
        {"item_column": "model", "value_column": "rating", "interval": ("low", "high")} if name == "arena.csv" else {}
    )
    assert obop.verify(obop.read(EXAMPLES / name, **options), path).optimal


def test_the_run_log_of_a_release_resumes(tmp_path):
    shutil.copy(STORED / "bb9daec/run-log.jsonl", tmp_path)
    wines = obop.read(EXAMPLES / "wines.txt")
    study = obop.compare([wines], ["ils", "es"], seeds=2, constraints=obop.Buckets(3), log=tmp_path / "run-log.jsonl")
    assert study.resumed == 4 and [row.failures for row in study.standings] == [0, 0]


def test_the_checkpoint_of_a_release_resumes(tmp_path):
    shutil.copy(STORED / "bb9daec/checkpoint", tmp_path)
    result = obop.solve(obop.read(EXAMPLES / "wines.txt"), checkpoint=tmp_path / "checkpoint")
    assert (result.status, result.found_by) == ("optimal", "checkpoint")
