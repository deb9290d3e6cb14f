"""Kernels run as Python: on small problems with an empty cache, and with Numba's compiler turned off."""

import json
import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from obop.cli.main import main
from obop.runtime.interpreter import Interpreted, NotWorthwhile

ROOT = Path(__file__).parents[1]
SAME = ("status", "buckets", "objective", "lower_bound", "proved_by", "leads", "mean_shares", "optima", "stability")


def command(*words, **environment):
    arguments = [sys.executable, "-W", "error", "-m", "obop", *map(str, words)]
    return subprocess.run(arguments, capture_output=True, text=True, env=os.environ | environment, check=True)


def assert_as_compiled(words, printed, capsys):
    assert main(list(map(str, words))) == 0
    compiled, interpreted = json.loads(capsys.readouterr().out), json.loads(printed)
    for key in SAME:
        expected = compiled.get(key)
        assert interpreted.get(key) == (pytest.approx(expected) if isinstance(expected, float) else expected), key


@pytest.mark.parametrize("flags", ["", "--buckets 3", "--objective kemeny --top 3"])
def test_a_small_problem_is_proven_and_certified_before_anything_is_compiled(flags, tmp_path, capsys):
    words = "solve", ROOT / "examples/lunch.txt", "--json", *flags.split(), "--certificate", tmp_path / "proof.json"
    done = command(*words, NUMBA_CACHE_DIR=str(tmp_path))
    assert "The order is optimal" in done.stderr and "compiling" not in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))
    assert_as_compiled(words, done.stdout, capsys)


@pytest.mark.parametrize("flags", ["--strict --all-optima", "--max-size 3", "--stability 5 --heuristic es"])
def test_kernels_can_be_debugged_without_the_compiler(flags, capsys):
    words = "solve", ROOT / "examples/lunch.txt", "--json", *flags.split()
    assert_as_compiled(words, command(*words, NUMBA_DISABLE_JIT="1").stdout, capsys)


def fill(numbers, times):
    for _ in range(times):
        numbers += 1
    return numbers[0] * numbers[0]


@pytest.mark.parametrize("numbers, times", [(np.zeros(3), 5000), (np.full(3, 100, np.int8), 1), (np.zeros(10**5), 1)])
def test_a_call_that_is_too_long_or_would_overflow_is_undone(numbers, times):
    before = numbers.copy()
    with pytest.raises(NotWorthwhile):
        Interpreted(fill, True, 1000).attempt((numbers, times))
    assert np.array_equal(numbers, before)


def test_calls_share_their_allowance():
    interpreted, numbers = Interpreted(fill, True, 1000), np.zeros(1)
    assert type(interpreted.attempt((numbers, 600))) is float
    with pytest.raises(NotWorthwhile):
        interpreted.attempt((numbers, 600))
    assert numbers[0] == 600


def test_compile_leaves_no_kernel_out(tmp_path, monkeypatch):
    """It needs a cache of its own, as other tests would fill the gaps."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert "9 of 9" in command("compile", "--workers", "2").stderr
    code = (
        "import importlib, pathlib, obop\n"
        "from obop.runtime.kernel_cache import kernel_sources\n"
        "for path in kernel_sources():\n"
        "    parts = path.relative_to(pathlib.Path(obop.__file__).parent).with_suffix('').parts\n"
        "    for name, one in vars(importlib.import_module('.'.join(['obop', *parts]))).items():\n"
        "        if hasattr(one, 'py_func') and not one._cache.has_code(): print(name)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["_probe"]


def write_first_entry(numbers, meanwhile, fails):
    numbers[0] += 1
    meanwhile()
    if fails:
        raise OverflowError


def test_an_attempt_leaves_alone_what_other_threads_write():
    numbers = np.zeros(2)

    def other_thread():
        numbers[1] += 1

    with pytest.raises(NotWorthwhile):
        Interpreted(write_first_entry, True).attempt((numbers, other_thread, True))
    Interpreted(write_first_entry, True).attempt((numbers, other_thread, False))
    assert numbers.tolist() == [1, 2]


def test_many_different_numbers_of_voters_do_not_overflow_without_the_compiler(tmp_path, capsys):
    pairs = zip(combinations("abcd", 2), (41, 43, 47, 53, 59, 61), strict=True)
    lines = [f"{count - 30}: {r} > {s}\n30: {s} > {r}\n" for (r, s), count in pairs]
    (tmp_path / "votes.txt").write_text("".join(lines))
    words = "solve", tmp_path / "votes.txt", "--json"
    assert_as_compiled(words, command(*words, NUMBA_DISABLE_JIT="1").stdout, capsys)
