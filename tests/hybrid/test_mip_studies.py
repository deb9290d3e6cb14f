"""`solve` and `mip` as algorithms of a study."""

import json
import math

import pytest

import obop
from obop.cli.main import main
from obop.hybrid.study import tasks
from obop.hybrid.study.exact_algorithms import Claim, Proof, algorithm_in_a_study
from obop.hybrid.study.proof_standings import ProofStanding

SMALL = {"small": obop.generate("tournament", 10, voters=1, seed=1)}
WARM = "mip(formulation=linear, start=lia)"
COLD = "mip(formulation=paper-lazy, start=none)"


def test_exact_algorithms_give_bounds_and_heuristics_none(tmp_path):
    study = obop.compare(SMALL, ["solve", WARM, COLD, "lia"], seeds=1, workers=1)
    runs = {run.algorithm: run for run in study.runs}
    optimum = obop.solve(SMALL["small"]).objective
    assert {name: (run.optimal, run.lower_bound) for name, run in runs.items()} == {
        **dict.fromkeys(["solve", WARM, COLD], (True, optimum)),
        "lia": (None, None),
    }
    assert runs["solve"].nodes is None and runs[WARM].nodes >= 0
    assert runs["lia"].objective in [point.objective for point in runs[WARM].trace]
    assert all(run.trace[-1].seconds <= run.proof_seconds <= run.seconds for run in study.runs if run.optimal)
    assert [(row.proven_share, row.mean_final_gap) for row in study.proofs] == [(1, 0)] * 3
    assert "60 s for solve" in study.setup.budget and "highspy" in str(study)
    for name in ("study.html", "study.tex"):
        obop.save(study, tmp_path / name)
        assert "Final gap" in (tmp_path / name).read_text(encoding="utf-8")


def test_a_mip_that_runs_out_of_time_is_not_credited_with_rough_orders():
    large = {"large": obop.generate("tournament", 120, voters=1)}
    options = {"seeds": 1, "workers": 1, "time_limit": 0.1, "proof_time_limit": 0.1}
    study = obop.compare(large, ["mip(formulation=linear, start=none)"], **options)
    assert (study.runs[0].error, study.runs[0].optimal) == ("it found no order", False)
    assert study.proofs[0][1:] == (1, 0, pytest.approx(0.1), None, 1)


def test_a_proof_after_the_limit_does_not_count():
    proof = Proof([Claim(0, 0, False), Claim(0.9, 5, False), Claim(1.5, 7, True)], nodes=3)
    assert tasks._proven_in_time(proof, 1.5, 1) == {
        "optimal": False,
        "proof_seconds": None,
        "lower_bound": 5,
        "nodes": 3,
    }
    assert tasks._proven_in_time(proof, 1.6, 2)["proof_seconds"] == 1.5


def test_the_standing_of_proofs():
    def run(**proof):
        return obop.Run("i", "mip", 0, 10, 10, True, 0, True, 1, 1, **proof)

    runs = [
        run(optimal=True, proof_seconds=1, lower_bound=10, nodes=2),
        run(optimal=False, proof_seconds=7, lower_bound=8, nodes=10),
    ]
    assert ProofStanding.of(runs) == ("mip", 2, 0.5, pytest.approx(math.sqrt(2 * 8) - 1), 6, pytest.approx(0.1))


def test_a_formulation_that_cannot_express_the_constraints_fails_its_runs():
    study = obop.compare(SMALL, ["mip(formulation=representative)"], seeds=1, workers=1, constraints=obop.Sizes((3, 7)))
    assert "cannot express" in study.runs[0].error and study.proofs[0].proven_share == 0


def test_every_choice_is_in_the_key_of_the_log():
    long_name = "mip_lp_age_limit"
    choices = ["solve", "mip", "mip(start=none)", "mip(start=lia)", "mip(start=ils)", "mip(formulation=linear)"]
    choices += [f"mip(options={{'mip_heuristic_effort': 0.5, 'presolve': 'off', '{long_name}': {n}}})" for n in (5, 6)]
    assert len({algorithm_in_a_study(choice).identity() for choice in choices}) == len(choices)


@pytest.mark.parametrize(
    "given, message",
    [
        ("mip(warm=1)", "mip has no parameter 'warm'; it has formulation, start"),
        ("mip(formulation=best)", r"in mip\(formulation=best\): unknown formulation"),
        ("mip(start=nothing)", "unknown heuristic 'nothing'"),
        ("mip(start=[1])", "unknown heuristic"),
        ("mip(solver=absent)", "not installed"),
        ("mip(options=3)", "must map names to values"),
        ("mip(options={'objective_bound': 1})", "bound may be false"),
        ("solve(threads=0)", "number of threads"),
    ],
)
def test_bad_parameters_are_named(given, message):
    with pytest.raises(obop.InputError, match=message):
        obop.compare(SMALL, [given])


def test_the_command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["generate", "mallows", "votes.soc", "--items", "8"])
    capsys.readouterr()
    assert main(["compare", "votes.soc", "--algorithms", f"{WARM},{COLD}", "--seeds", "1", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert {row["algorithm"]: row["proven_share"] for row in record["proofs"]} == {WARM: 1, COLD: 1}
    assert [run["optimal"] for run in record["runs"]] == [True, True]


def test_an_algorithm_can_have_a_label(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main(["generate", "mallows", "votes.soc", "--items", "5"])
    capsys.readouterr()
    command = ["compare", "votes.soc", "--seeds", "1", "--workers", "1", "--json", "--algorithms"]
    assert main([*command, "wide = lia(beta=0.4),lia(beta=0.1)"]) == 0
    assert [run["algorithm"] for run in json.loads(capsys.readouterr().out)["runs"]] == ["wide", "lia(beta=0.1)"]
    assert main([*command, "lia=ils,lia"]) == 2 and "same name" in capsys.readouterr().err
