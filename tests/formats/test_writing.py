import base64
import csv
import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from samples import EIGHT_ITEMS

import obop
from obop.runtime.files import replacing

NAMES = ["<b>x</b>", "=1+1", "$a_$", "\x1b[31mred", "_a & b", "東京", "very long " * 30, 'say "hi", | ok']
INSTANCE = obop.Instance.from_matrix(EIGHT_ITEMS, NAMES)
FAIR = obop.proportional({"<b>x</b>": NAMES[:3], "$a_$": NAMES[2:6]})
STUDY = obop.Study(
    tuple(
        obop.Run(instance, name, 0, 1.0 + gap, 1.0, True, gap, gap == 0, 0.1, None if gap else 0.1)
        for instance in NAMES[:2]
        for gap, name in enumerate(NAMES[:5])
    )
)


@pytest.fixture(scope="module")
def result():
    order = obop.run_heuristic(INSTANCE, "borda", [FAIR, obop.Buckets(2)]).order
    return obop.certify(INSTANCE, order, FAIR, all_optima=True, certificate=True)


def test_json_loads_back(result, tmp_path):
    infeasible = obop.solve(INSTANCE, [obop.Before(1, 2), obop.Tied(1, 2)])
    for original in (result, infeasible):
        obop.save(original, tmp_path / "result.json")
        assert obop.load_result(tmp_path / "result.json") == original
    with pytest.raises(obop.InputError, match="schema version"):
        obop.load_result(obop.to_dict(result) | {"schema_version": 2})


def test_a_stored_result_of_version_1_loads_whole():
    stored = json.loads((Path(__file__).parents[1] / "stored/result-1.json").read_text())
    again = json.loads(json.dumps(obop.to_dict(obop.load_result(stored))))
    for old, new in ((stored.pop("unconstrained"), again["unconstrained"]), (stored, again)):
        assert {key: new[key] for key in old} == old


def test_csv_holds_no_formula(result, tmp_path):
    for subject in (result, STUDY):
        obop.save(subject, tmp_path / "out.csv")
        with (tmp_path / "out.csv").open(encoding="utf-8") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert "'=1+1" in cells and "=1+1" not in cells


def test_text_and_notebook_forms_are_inert(result):
    assert "\x1b" not in str(result) + str(STUDY)
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;x" in result._repr_html_()


def test_a_frame_lists_the_items_best_first(result):
    pytest.importorskip("pandas")
    assert result.to_frame().groupby("bucket")["item"].agg(list).tolist() == result.buckets
    assert len(STUDY.to_frame()) == 10


def test_latex_escapes_names(tmp_path):
    obop.save(STUDY, tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text()
    assert r"\$a\_\$" in text and r"\textless{}b\textgreater{}" in text and r"\_a \& b" in text


def test_pages_stand_alone_and_names_stay_text(result, tmp_path):
    for subject, pictures in ((result, 3), (STUDY, 5)):
        obop.save(subject, tmp_path / "page.html", INSTANCE)
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert "<b>x" not in page and "&lt;b&gt;x&lt;/b&gt;" in page and not re.search(r'(src|href)="(?!data:)', page)
        images = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)', page)]
        assert len(images) == pictures
        assert {"<b>x</b>", "=1+1", "$a_$"} <= {text for image in images for text in image.itertext()}


def test_plots_are_written(result, tmp_path):
    for subject in (result, STUDY, obop.sweep(INSTANCE, "top")):
        obop.save(subject, tmp_path / "plot.png")
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_heat_map_outlines_each_bucket(result):
    axes = obop.plot_matrix(result, INSTANCE).axes[0]
    assert [box.get_width() for box in axes.patches] == list(map(len, result.buckets))


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_file_keeps_its_mode_and_a_link_stays_a_link(result, tmp_path):
    (path := tmp_path / "out.csv").touch()
    (link := tmp_path / "link.csv").symlink_to(path)
    path.chmod(0o640)
    obop.save(result, link)
    assert path.stat().st_mode & 0o777 == 0o640 and link.is_symlink() and path.read_text().startswith("item")


def test_the_input_is_not_overwritten(tmp_path):
    (path := tmp_path / "votes.csv").write_text("a > b\n")
    instance = obop.read(path)
    with pytest.raises(obop.InputError, match="overwrite"):
        obop.save(obop.solve(instance), path, instance)


def test_csv_holds_no_terminal_escape_and_reads_back(tmp_path):
    instance = obop.Instance.from_rankings([["\x1b[31mred", "\x9bbell\x07", "=1+1", "\u202eplain"]])
    result = obop.solve(instance)
    obop.save(result, path := tmp_path / "out.csv")
    assert path.read_text(encoding="utf-8").replace("\n", "").isprintable()
    assert obop.read_order(path, instance) == result.order


def test_latex_needs_no_unicode_and_compiles(tmp_path):
    names = [*NAMES[:6], "(1+λ)-ES", "Łódź µ+Ω ≤ ş", "x² ★ ж"]
    runs = (obop.Run(instance, name, 0, 1.0, 1.0, False, 0, True, 0.1, 0.1) for instance in "αb" for name in names)
    obop.save(obop.Study(tuple(runs)), tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text(encoding="ascii")
    assert r"(1+$\lambda$)-ES" in text and r"{\L}\'{o}d\'{z}" in text
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", page], cwd=tmp_path, check=True, capture_output=True)


def test_the_report_has_intervals_and_majorities_without_scripts_or_folders(tmp_path):
    (path := tmp_path / "votes.txt").write_text('3: "<b>x</b>" > b > c\n2: c > b > "<b>x</b>"\n')
    instance = obop.read(path)
    obop.save(obop.solve(instance, stability=10, advice=True), tmp_path / "page.html", instance)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "votes.txt" in page and str(tmp_path) not in page and "<script" not in page and "<b>x" not in page
    assert (page.count("<svg"), page.count('type="radio"'), page.count(" checked>")) == (3, 9, 1)
    assert page.index("share one tier") < page.index("Advice") < page.index("Lower bound")


def test_a_certificate_is_saved_and_anything_unknown_is_refused(tmp_path):
    instance = obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]])
    certificate = obop.solve(instance, certificate=True).certificate
    obop.save(certificate, tmp_path / "proof.json")
    assert obop.verify(instance, tmp_path / "proof.json").optimal
    for subject, name in [(certificate, "proof.csv"), (instance, "votes.json"), ({"a": 1}, "a.json"), (None, "a.png")]:
        with pytest.raises(obop.InputError, match="saved"):
            obop.save(subject, tmp_path / name)
