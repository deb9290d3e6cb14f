"""Compiling kernels, and keeping them on disk."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import obop
from obop.runtime.kernel_cache import kernel_sources

PACKAGE = Path(obop.__file__).parent


def python(code, cache, path=None, before="", **options):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | ({"PYTHONPATH": str(path)} if path else {})
    command = [sys.executable, "-c", before + "from obop.runtime.jit import always_compile; always_compile()\n" + code]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=environment, **options).stdout


def test_an_upgrade_of_a_called_kernel_renews_its_callers(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "obop", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "obop/exact/caller.py").write_text(
        "from ..runtime.jit import kernel\nfrom .callee import inner\n@kernel\ndef outer(): return inner()"
    )
    code, printed = "from obop.exact.caller import outer; print(outer(), len(outer.stats.cache_hits))", []
    for number in (1, 1, 22):
        (tmp_path / "obop/exact/callee.py").write_text(
            f"from ..runtime.jit import kernel\n@kernel\ndef inner(): return {number}"
        )
        printed.append(python(code, tmp_path / "cache", tmp_path))
    assert printed == ["1 0\n", "1 1\n", "22 0\n"]


def test_all_that_kernels_use_comes_from_the_files_that_key_the_cache():
    sources = kernel_sources()
    assert len(sources) > 1
    for path in sources:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        kernels = [node for node in tree.body if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ()))]
        used = {node.id for kernel in kernels for node in ast.walk(kernel) if isinstance(node, ast.Name)}
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and node.level:
                origin = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for name in used & {alias.name for alias in node.names}:
                    assert (origin / name if origin.is_dir() else origin).with_suffix(".py") in sources, (path, name)


@pytest.mark.parametrize(
    "change",
    [
        "import tempfile; tempfile.TemporaryFile = lambda *_, **__: open('.', 'w')",
        "del caching.CompileResultCacheImpl",
        "caching.IndexDataCacheFile = lambda **_: object()",
        "del caching.IndexDataCacheFile.load, caching.IndexDataCacheFile.flush",
    ],
    ids=["no folder", "no class", "no attribute", "no method"],
)
def test_kernels_work_where_the_cache_does_not(change, tmp_path):
    code = "import obop.runtime.random_numbers as r; print(r.below(r.generator(1), 1))"
    assert python(code, tmp_path, before=f"from numba.core import caching\n{change}\n") == "0\n"


@pytest.mark.parametrize(
    "suffix, damage", [("nbi", lambda old: old[:20]), ("nbc", lambda old: old[:900] + old[:899:-1])]
)
def test_a_damaged_kernel_cache_is_renewed(tmp_path, suffix, damage):
    code = "import obop.runtime.random_numbers as r; print(r.uniform(r.generator(1)), len(r.uniform.stats.cache_hits))"
    number = python(code, tmp_path).split()[0]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [python(code, tmp_path) for _ in range(2)] == [f"{number} 0\n", f"{number} 1\n"]


def test_a_kernel_that_was_cached_for_other_types_is_not_used(tmp_path):
    (tmp_path / "halving.py").write_text("from obop.runtime.jit import kernel\n@kernel\ndef half(x): return x / 2")
    code = "from halving import half; print(half(3), half(0.5))"
    python(code, tmp_path, cwd=tmp_path)
    for_whole_numbers, for_fractions = sorted(tmp_path.rglob("*.nbc"))
    for_fractions.write_bytes(for_whole_numbers.read_bytes())
    assert python(code, tmp_path, cwd=tmp_path) == "1.5 0.25\n"


def test_ctrl_c_ends_a_first_compilation_and_still_gives_an_order(tmp_path):
    code = (
        "import signal, obop\n"
        "from obop.heuristics.local import descend\n"
        "once = [signal.SIGINT]\n"
        "def press(now): now.stage == 'heuristic' and once and signal.raise_signal(once.pop())\n"
        "result = obop.solve(obop.Instance.from_matrix([[0.5, 1], [0, 0.5]]), progress=press)\n"
        "print(result.interrupted, result.order, descend.signatures)"
    )
    assert python(code, tmp_path) == "True 1 | 2 []\n"
