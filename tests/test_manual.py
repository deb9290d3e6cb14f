"""The manual's commands run, and its outputs, numbers and links are real."""

import doctest
import re
import shlex
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import obop
from obop.cli.main import main
from obop.hybrid.engine.stages import STAGES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
for_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def without_times(text):
    return re.sub(r" +\d+\.\d+ s\b( \(.*\))?", " TIME", text)


def is_excerpt(shown, printed):
    """A line `…` stands for any lines."""
    lines = (r"(?:.*\n)*" if line == "…" else re.escape(line) + "\n" for line in without_times(shown).splitlines())
    return re.fullmatch("".join(lines), without_times(printed)) is not None


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@for_each_page
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    """Python blocks share one namespace. Commands on the examples succeed, and print what `console` blocks show."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text_of(page), re.DOTALL):
        if language == "python":
            exec(block, namespace)
        if language == "pycon":
            examples = doctest.DocTestParser().get_doctest(block, namespace, page.name, None, 0)
            assert not doctest.DocTestRunner(verbose=False).run(examples, clear_globs=False).failed
            namespace = examples.globs
        for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
            words = shlex.split(line, comments=True)
            if words[:1] == ["cc"]:
                if not shutil.which("cc"):
                    pytest.skip("there is no C compiler")
                subprocess.run(words, check=True)
            if words[:2] == ["obop", "generate"] or (words[:1] == ["obop"] and "examples/" in line):
                assert main(words[1:]) == 0, line
        for session in block.split("$ obop ")[1:] if language == "console" else ():
            line, _, shown = session.partition("\n")
            capsys.readouterr()
            assert main(shlex.split(line)) == 0, line
            printed = capsys.readouterr().out
            assert is_excerpt(shown, printed), printed


@pytest.mark.parametrize(
    "shown, holds", [("…\nb 9.9 s\n…\n", True), ("a\n…\n", True), ("a\nc 1\n", False), ("…\nc 2\n", False)]
)
def test_only_times_and_marked_lines_may_differ(shown, holds):
    assert is_excerpt(shown, "a\nb 0.1 s\nc 1\n") == holds


@for_each_page
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text_of(page)):
        target = page.parent / link if link else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (link, anchor)


def test_the_paths_for_contributors_exist():
    folders = (folder for folder in ROOT.iterdir() if folder.is_dir() and not folder.name.startswith("."))
    paths = [path.as_posix() for folder in folders for path in (folder, *folder.rglob("*"))]
    named = re.findall(r"(?<![\w./])([a-z_][\w/-]*(?:/|\.py|\.json))[` ]", text_of("docs/contributing.md"))
    assert named and [name for name in named if not any(path.endswith("/" + name.rstrip("/")) for path in paths)] == []


def test_every_stage_is_described():
    assert [name for name in STAGES if f"`{name}`" not in text_of("docs/method.md")] == []


def test_the_share_of_proofs_by_the_mip_is_that_of_the_results():
    proofs = Counter()
    for page in (ROOT / "docs/results").glob("*.md"):
        for table in re.findall(r"^\|.* Proved by \|.*\n(?:\|.*\n)+", text_of(page), re.MULTILINE):
            header, _, *rows = ([cell.strip() for cell in row.split("|")] for row in table.splitlines())
            proofs.update(stage for row in rows if (stage := row[header.index("Proved by")]) in STAGES)
    assert f"{proofs['mip']} of {proofs.total()} proofs" in text_of("README.md")
    assert f"{proofs.total()} proofs by the default engine. The MIP closed {proofs['mip']} " in text_of(
        "docs/benchmarks.md"
    )


def test_the_worked_example():
    instance, text = obop.read(ROOT / "examples/four.txt"), " ".join(text_of("docs/method.md").split())
    costs, result = obop.PairCosts.obop(instance), obop.solve(instance, certificate=True)
    document = result.certificate.document
    (part,) = document["parts"]
    (transitivity,) = part["tree"]["inequalities"]
    ((*items, multiplier),) = transitivity["rows"]
    y, on_x = multiplier / document["scale"], np.zeros((4, 4))
    on_x[np.ix_(items, items)] = y * np.array(transitivity["coefficients"])
    cheapest = []
    for r, s in ((0, 1), (1, 2), (0, 2)):
        plain = np.array([costs.before[r, s], costs.tie[r, s], costs.before[s, r]])
        changed = plain + np.array([on_x[r, s], on_x[r, s] + on_x[s, r], on_x[s, r]])
        cells = (", ".join(f"{cost:.4g}" for cost in states) for states in ([instance.matrix[r, s]], plain, changed))
        assert f"| {instance.names[r]}, {instance.names[s]} | {' | '.join(cells)} |" in text
        cheapest.append(changed.min())
    for phrase in (
        f"add up to {costs.utopian_bound:g},",
        f"finds `{result.order}`, at {result.heuristic_objective:g}.",
        "x_{0}{1} + x_{1}{2} − x_{0}{2} ≤ 1".format(*(instance.names[item] for item in items)),
        f"y = {y:.3g},",
        f"{' + '.join(f'{cost:.3g}' for cost in cheapest)} − {y:.3g} = {sum(cheapest) - y:.3g}.",
        f"multiples of {float(costs.grid.step):g},",
    ):
        assert phrase in text
