import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import obop

ROOT = Path(__file__).parents[1]
LAYER = {"runtime": 0, "problem": 1, "heuristics": 2, "exact": 2, "hybrid": 3, "formats": 4, "app": 5, "cli": 6}


def imports(path, root=ROOT):
    """The full name of all that a file imports, with relative names resolved."""
    package = ".".join(["obop", *path.relative_to(root).parts[:-1]])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imports_against_the_layers(package, root=ROOT):
    names = (name for path in (root / package).rglob("*.py") for name in imports(path, root))
    used = {name.split(".")[1] for name in names if name.startswith("obop.")} - set(obop.__all__)
    return {other for other in used - {package} if LAYER[other] >= LAYER[package]}


def source_modules():
    paths = (path for package in LAYER for path in (ROOT / package).rglob("*.py"))
    return {".".join(["obop", *path.relative_to(ROOT).with_suffix("").parts]): path for path in paths}


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options).stdout


@pytest.mark.parametrize("package", LAYER)
def test_imports_point_one_way(package):
    assert not imports_against_the_layers(package)


@pytest.mark.parametrize("line", ["from ...exact.bounds import Bounds", "from ... import exact", "import obop.exact"])
def test_an_import_against_the_layers_is_seen(line, tmp_path):
    (tmp_path / "heuristics/inner").mkdir(parents=True)
    (tmp_path / "heuristics/inner/wrong.py").write_text(line)
    assert imports_against_the_layers("heuristics", tmp_path) == {"exact"}


def test_the_page_uses_only_the_public_names():
    used = {
        name.split(".")[1] for path in (ROOT / "app").glob("*.py") for name in imports(path) if name.startswith("obop.")
    }
    assert used - set(obop.__all__) == {"app"}


def test_no_modules_import_each_other():
    modules = source_modules()
    uses = {
        module: {part for name in imports(path) for part in (name, name.rpartition(".")[0]) if part in modules}
        for module, path in modules.items()
    }
    assert len(list(TopologicalSorter(uses).static_order())) == len(modules)


def test_the_source_folders_import_each_other_relatively():
    absolute = re.compile(r"^\s*(from|import) obop\b", re.MULTILINE)
    assert [name for name, path in source_modules().items() if absolute.search(path.read_text(encoding="utf-8"))] == []


def test_every_source_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {"obop"} | {module.rpartition(".")[0] for module in source_modules()}


@pytest.mark.parametrize("path", sorted((ROOT / "exact/checker").glob("*.py")), ids=lambda path: path.name)
def test_the_checker_uses_no_solving_code(path):
    ours = [name for name in imports(path) if name.split(".")[0] not in sys.stdlib_module_names]
    allowed = ("obop.problem.", "obop.runtime.errors.", "obop.exact.checker.")
    assert all(name == "numpy" or name.startswith(allowed) for name in ours)


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in obop.__all__ if getattr(obop, name) is None or f"`{name}`" not in reference] == []


def test_heavy_libraries_load_only_when_needed(tmp_path):
    for name in ("heuristics.py", "exact.py", "hybrid.py"):
        (tmp_path / name).write_text("raise SystemExit('a file of the user was imported')")
    loaded = "print([name for name in ('numpy', 'pyomo', 'matplotlib', 'pandas') if name in sys.modules])"
    assert python(f"import sys, obop.cli.main; {loaded}") == "[]\n"
    solved = f"import sys, obop; obop.solve(obop.read({str(ROOT / 'examples/lunch.txt')!r})); {loaded}"
    assert python(solved, cwd=tmp_path) == "['numpy']\n"
