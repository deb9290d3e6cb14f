"""What is passed on alone says what it shows."""

import csv
import io
import shlex
from pathlib import Path

import pytest

import obop
from obop.cli.main import main

LUNCH = Path(__file__).parents[2] / "examples/lunch.txt"
SUBJECT = "lunch.txt: what these voters said, from a majority of 60 %."
IMPOSED = "Imposed on this order: 'Canteen' at position 1."


def test_the_commands_exports_name_the_file_the_objective_and_the_pins(tmp_path):
    table, plot, report = (tmp_path / name for name in ("a.csv", "a.svg", "a.html"))
    outputs = ["--csv", str(table), "--plot", str(plot), "--report", str(report)]
    assert main(["solve", str(LUNCH), "--majority", "0.6", "--position", "Canteen", "1", *outputs]) == 0
    rows = list(csv.DictReader(io.StringIO(table.read_text())))
    for text in (rows[0]["note"], plot.read_text()):
        assert SUBJECT in text and IMPOSED in text and "proven optimal under the constraints" in text
        assert str(LUNCH.parent) not in text
    top = report.read_text().partition('<div class="tier">')[0]
    assert "ranking under constraints</h1>" in top and "lunch.txt" in top and "from a majority of 60 %" in top
    assert obop.read_order(table, obop.read(LUNCH)).named_buckets[0] == ["Canteen"]


def test_a_table_without_constraints_keeps_its_two_columns():
    instance = obop.read(LUNCH)
    assert obop.render(obop.solve(instance), "csv", instance).splitlines()[0] == b"item,bucket"


@pytest.mark.parametrize("over", ["buckets", "majority"])
@pytest.mark.parametrize("kind", ["csv", "svg"])
def test_a_sweep_names_the_constraints_that_all_its_solves_share(over, kind):
    instance = obop.read(LUNCH)
    text = obop.render(obop.sweep(instance, over, obop.Tied("Salad", "Pizza")), kind, instance).decode()
    assert "lunch.txt: " in text and "Imposed on this order: 'Salad' tied with 'Pizza'." in text
    assert b"Imposed" not in obop.render(obop.sweep(instance, over), kind, instance)


def test_the_command_that_comes_with_a_certificate_verifies_it(tmp_path, capsys):
    proof = tmp_path / "the proof.json"
    assert main(["solve", str(LUNCH), "--unranked-last", "--drop", "Salad", "--certificate", str(proof)]) == 0
    command = shlex.split(capsys.readouterr().err.partition("check it with: ")[2])
    assert command[:2] == ["obop", "verify"] and main(command[1:]) == 0
    assert main(["verify", str(LUNCH), str(proof)]) == 1


def test_a_lead_has_its_count_and_a_price_its_scale():
    instance = obop.Instance.from_rankings([["a", "b", "c"]] * 9 + [["b", "a", "c"]])
    result = obop.solve(instance)
    assert result.leads_in_words[0] == "wins 90 % of 10 comparisons against the next tier"
    assert result.lead_counts == (10, 10)
    pinned = obop.solve(instance, obop.Position("b", 1, 1))
    assert pinned.relative_price == pytest.approx(8)  # 1.8 in place of 0.2
    assert "The constraints cost 1.6 (800.00 % more)" in str(pinned)


def test_advice_gives_its_reason_and_its_flags_in_words():
    flags = ("--confidence", "0.9", "--unranked-last")
    advice = obop.Advice(f"'Dr. No' is last. If so, {' '.join(flags)} gives 2 tiers of 1, 2 items.", flags, (1, 2))
    assert advice.options == {"confidence": "0.9", "unranked_last": True}
    assert advice.reason == "'Dr. No' is last."
    assert advice.action == "Count unlisted items as last, and separate from a confidence of 90 %: 2 tiers"
    assert (obop.Advice("A remark.").reason, obop.Advice("A remark.").action) == ("A remark.", "")
