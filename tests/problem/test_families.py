"""Generated instances, their files, and the suite that is made of them."""

import numpy as np
import pytest

import obop
from obop.cli.main import main
from obop.hybrid.study import tasks
from obop.hybrid.study.suites import entries_of, stored_reference
from obop.problem.families import FAMILIES
from obop.problem.problem import Problem

every_family = pytest.mark.parametrize("family", FAMILIES)


@every_family
@pytest.mark.parametrize("name", ["votes.txt", "votes.soc", "votes"])
def test_the_file_holds_the_instance(family, name, tmp_path):
    assert main(["generate", family, str(tmp_path / name), "--items", "14", "--voters", "3", "--seed", "5"]) == 0
    read = obop.read(tmp_path / name)
    made = obop.generate(family, 14, 3, seed=5)
    assert read.names == made.names and np.array_equal(read.wins, made.wins) and np.array_equal(read.ties, made.ties)
    assert not np.array_equal(made.wins, obop.generate(family, 14, 3, seed=6).wins)


@every_family
def test_without_noise_all_agree_on_an_order_that_is_not_that_of_the_numbers(family):
    result = obop.solve(obop.generate(family, 10, noise=0))
    assert result.objective == 0 and len(result.order) == (5 if family == "planted" else 10)
    assert list(result.order.bucket_of) != sorted(result.order.bucket_of)


def test_the_noise_means_what_the_manual_says():
    def larger_share(family, noise):
        return obop.generate(family, 2, 20_000, noise=noise).matrix.max()

    assert larger_share("mallows", 0.5) == pytest.approx(1 / 1.5, abs=0.01)
    assert larger_share("tournament", 0.4) == pytest.approx(0.8, abs=0.01)
    assert larger_share("league", 2) == pytest.approx(1 / (1 + np.exp(-0.5)), abs=0.01)


@pytest.mark.parametrize(
    "words, cause",
    [
        ("normal out --items 5", "unknown family"),
        ("mallows out --items 1", "2 or more"),
        ("mallows out --items 5 --noise 2", "--noise must be a number, from 0 to 1"),
        ("planted out --items 5 --noise nan", "0 or more"),
        ("mallows out --items 5 --buckets 2", "--buckets is no setting of the family mallows"),
        ("sparse out --items 5 --length 6", "at most the 5 items"),
        ("mallows out.csv --items 5", "end in .soc or .txt"),
        ("league out --items 9000 --voters 9000", "not enough memory"),
    ],
)
def test_bad_settings_are_refused(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["generate", *words.split()]) == 2 and cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def hard():
    return obop.suite("hard")


def test_the_suite_is_generated_as_it_was_stored(hard):
    entries = entries_of("hard")
    assert len(hard) >= 12 and 2 * sum(entry["proven"] for entry in entries.values()) >= len(hard)
    for name, instance in hard.items():
        reference = stored_reference(Problem.of(instance))
        value = instance.distance(np.array(entries[name]["order"].split(), int))
        assert reference.value == pytest.approx(value) == entries[name]["value"]
        assert reference.proven == entries[name]["proven"] == (entries[name]["lower_bound"] > value - 1e-6)


def test_a_reference_holds_only_for_its_own_costs(hard):
    instance = hard["tournament-150"]
    for other in (
        Problem.of(instance, obop.Top(3)),
        Problem.of(instance, majority=0.6),
        Problem.of(obop.generate("tournament", 150, seed=1)),
    ):
        assert stored_reference(other) is None


def test_a_study_on_the_suite_proves_nothing_and_names_a_beaten_record(hard, monkeypatch):
    entry = entries_of("hard")["tournament-150"]
    poor = obop.run_heuristic(hard["tournament-150"], "borda")
    monkeypatch.setitem(entry, "order", " ".join(map(str, poor.order.bucket_of)))
    monkeypatch.setattr(tasks, "find_reference", None)
    study = obop.compare({"renamed": hard["tournament-150"]}, ["borda", "ils"], seeds=1, max_evaluations=50)
    assert [(run.reference, run.best_known, run.hit) for run in study.runs] == [(poor.objective, True, True)] * 2
    assert "ils beat the best known value on renamed" in str(study) and study.standings[0].algorithm == "ils"
