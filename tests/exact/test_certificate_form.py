"""Every number in a certificate has its type, and a large one is written and read in pieces."""

import copy
import json
import tracemalloc
from pathlib import Path

import pytest
from samples import hard_instance, random_matrix

import obop
from obop.exact.checker.document import digest, fingerprint
from obop.formats import large_json
from obop.problem.problem import Problem

ROOT = Path(__file__).parents[2]
STORED = {
    "certificate-2.json": "examples/lunch.txt",
    "certificate-3.json": "tests/stored/paley-11.txt",
    "certificate-4.json": "examples/lunch.txt",
    "certificate-5.json": "examples/lunch.txt",
    "7c40f4b/certificate-smooth.json": "examples/league.csv",
}


def numbers_in(value, path=()):
    """The path of every number, with only the first two entries of a list of numbers or lists."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from numbers_in(inner, (*path, key))
    elif isinstance(value, list):
        for index in {0, 1, len(value) - 1} & set(range(len(value))):
            yield from numbers_in(value[index], (*path, index))
    elif isinstance(value, int | float):
        yield path


@pytest.mark.parametrize("name", STORED)
def test_no_number_may_have_another_type(name):
    document = json.loads((ROOT / "tests/stored" / name).read_text(encoding="utf-8"))
    instance = obop.read(ROOT / STORED[name])
    kinds = {tuple(key for key in path if isinstance(key, str))[-2:]: path for path in numbers_in(document)}
    assert len(kinds) > 4
    for *way, last in kinds.values():
        for convert in (float, str, bool):
            altered = holder = copy.deepcopy(document)
            for key in way:
                holder = holder[key]
            if type(holder[last]) is convert or (way[:1] == ["constraints"] and convert is str):
                continue
            holder[last] = convert(holder[last])
            try:
                assert not obop.verify(instance, altered | {"digest": digest(altered)}), (way, last, convert)
            except obop.InputError as error:
                assert last == "version" and "versions" in str(error)


def test_chances_that_are_not_whole_prove_nothing():
    votes = obop.Instance.from_rankings([["a", "b"], ["b", "a"]], weights=[40, 21])
    assert str(obop.solve(votes, confidence=0.98505).order) == "a b"
    forged = obop.solve(votes, confidence=0.98505, certificate=True).certificate.document
    costs = obop.PairCosts.from_arrays([[0, 0.0149], [0.9851, 0]], [[0, 0.01495], [0.01495, 0]])
    forged |= {"chances": [9850.51], "order": [["a"], ["b"]], "fingerprint": fingerprint(Problem.of(votes, (), costs))}
    forged["claim"] = {"status": "optimal", "objective": 0.0149, "lower_bound": 0.0149}
    verdict = obop.verify(votes, forged | {"digest": digest(forged)})
    assert not verdict and "chances is not a whole number" in verdict.statement


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(large_json, "_LEAST_FILE", 0)
    monkeypatch.setattr(large_json, "_LEAST_PIECE", 30)
    monkeypatch.setattr(large_json, "_CHUNK", 7)


@pytest.mark.parametrize("name", STORED)
@pytest.mark.parametrize("encoding, indent", [("utf-8", None), ("utf-8-sig", 1), ("utf-16", None)])
def test_a_file_in_pieces_gives_the_same_verdict(name, encoding, indent, small_pieces, tmp_path):
    document = json.loads((ROOT / "tests/stored" / name).read_text(encoding="utf-8"))
    (tmp_path / "proof").write_text(json.dumps(document, indent=indent), encoding=encoding)
    instance = obop.read(ROOT / STORED[name])
    verdict = obop.verify(instance, tmp_path / "proof")
    assert verdict.optimal and verdict == obop.verify(instance, document)


def test_names_are_not_taken_for_json_and_damage_is_named(small_pieces, tmp_path):
    names = ['"parts"', "parts", "{", '\\"}', "NaN", *"abcdefghi"]
    instance = obop.Instance.from_matrix(hard_instance(14, 1).matrix, names)
    certificate = obop.solve(instance, certificate=True).certificate
    certificate.save(tmp_path / "proof")
    text = (tmp_path / "proof").read_text()
    assert json.loads(text) == certificate.document and obop.verify(instance, tmp_path / "proof").optimal
    (tmp_path / "proof").write_text(text[: len(text) // 2])
    with pytest.raises(obop.InputError, match="cut short"):
        obop.verify(instance, tmp_path / "proof")
    (tmp_path / "proof").write_text(text.replace('"limit":1', '"limit":NaN'))
    assert "not valid JSON" in obop.verify(instance, tmp_path / "proof").statement


def test_a_certificate_is_written_and_checked_in_less_memory_than_its_document(monkeypatch, tmp_path):
    monkeypatch.setattr("obop.exact.certificate_trees._ROWS_IN_A_PIECE", 200)
    monkeypatch.setattr(large_json, "_LEAST_FILE", 0)
    monkeypatch.setattr(large_json, "_LEAST_PIECE", 2000)
    monkeypatch.setattr(large_json, "_CHUNK", 10_000)
    instance = obop.Instance.from_matrix(random_matrix(32, 0, [0, 1]))
    certificate = obop.solve(instance, certificate=True).certificate

    def peak_of(work):
        tracemalloc.start()
        assert work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    writing = peak_of(lambda: certificate.save(tmp_path / "proof") is None)
    checking = peak_of(lambda: obop.verify(instance, tmp_path / "proof").optimal)
    assert 3 * max(writing, checking) < peak_of(lambda: certificate.document)
