"""Plans, and that no stage minds being left."""

import itertools
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import oracle
import pytest
from routes import BRANCHING, NO_SUBSETS, solve_by
from samples import hard_instance, noisy_instance, random_matrix

import obop
from obop.hybrid.engine import plans
from obop.hybrid.engine.schedule import StageTask
from obop.hybrid.engine.stages import ALL_STAGES, STAGES
from obop.problem.objective import KINDS, Kind, Objective

# For each stage with steps: a plan that reaches it, and a problem on which it takes several.
CASES = {
    "subsets": (ALL_STAGES.only("heuristic", "subsets"), hard_instance(11), obop.Buckets(3)),
    "tail": (NO_SUBSETS, hard_instance(11), obop.Top(3)),
    "dual": (NO_SUBSETS, hard_instance(12, 1), ()),
    "prefixes": (NO_SUBSETS, hard_instance(13), obop.Buckets(3)),
    "rows": (BRANCHING, hard_instance(11), obop.Buckets(3)),
    "squares": (NO_SUBSETS, obop.Instance.from_matrix(random_matrix(50, 2, [0, 0.5, 1])), ()),
    "cuts": (NO_SUBSETS, hard_instance(16), ()),
    "branching": (BRANCHING, hard_instance(16), ()),
    "branching without ties": (BRANCHING, hard_instance(24), obop.Strict()),
    "branching under constraints": (BRANCHING, hard_instance(11), obop.Buckets(3)),
    "mip": (ALL_STAGES.only("heuristic", "dual", "mip"), hard_instance(11), obop.Buckets(2)),
}


def leaving(name, steps):
    """The plans' tasks until that stage has taken so many steps, and a list that tells whether it did."""
    left, taken, all_tasks = [], itertools.count(1), plans.tasks_of

    def cut_short(task):
        for work in task.steps:
            if task.stage == name and next(taken) == steps:
                left.append(name)
                return
            yield work

    def tasks(space):
        for task in all_tasks(space):
            yield task._replace(steps=cut_short(task))
            if left:
                return

    return tasks, left


def test_every_stage_that_can_prove_or_search_has_a_case():
    assert {name for name, proof in STAGES.items() if proof} - CASES.keys() == {"utopian", "checkpoint"}


@pytest.mark.parametrize("case", CASES)
def test_a_stage_may_be_left_at_any_step(case):
    """The certificate then goes on from the proof as it was left."""
    plan, instance, constraints = CASES[case]
    optimum = obop.solve(instance, constraints)
    for steps in (1, 2, 4, 9, 20):
        shortened, left = leaving(case.split()[0], steps)
        with patch.object(plans, "tasks_of", shortened):
            result = solve_by(plan, instance, constraints, optimum.order, certificate=True)
        verdict = obop.verify(instance, result.certificate)
        assert result.lower_bound - 1e-6 <= optimum.objective == result.objective and not result.notices
        assert verdict.optimal
        if not left:
            assert steps > 1
            break


def test_a_tree_that_the_search_over_subsets_left_still_gives_a_certificate():
    instance = obop.read(Path(__file__).parents[1] / "files/near_ties.csv")
    result = obop.solve(instance, obop.Buckets(11), threads=1, certificate=True)
    assert result.status == "optimal" and obop.verify(instance, result.certificate).optimal


@pytest.mark.parametrize(
    "place, options",
    [
        ("extras.certificate_of", {"certificate": True}),
        ("analysis.advice.advice_on", {"advice": True}),
        ("analysis.stability.resample", {"stability": 3}),
        ("analysis.optima._near_optima", {"all_optima": True}),
        ("analysis.requirements.unconstrained", {"constraints": obop.proportional({"odd": (1, 3, 5)})}),
    ],
)
def test_a_fault_in_an_extra_never_costs_the_result(monkeypatch, place, options):
    def fail(*_):
        raise RecursionError("too deep")

    expected = obop.solve(noisy_instance(6), **options)
    monkeypatch.setattr(f"obop.hybrid.{place}", fail)
    result = obop.solve(noisy_instance(6), **options)
    assert (result.status, result.order) == ("optimal", expected.order) and "too deep" in result.notices[0]


def test_a_plan_takes_a_step_of_ones_own(monkeypatch):
    instance = hard_instance(5)
    best, optima = oracle.optima(oracle.distances(instance.matrix), 5)

    def tell(bounds):
        bounds.offer(np.array(min(optima)))
        bounds.raise_to(best)
        yield 0.0

    step = plans.Step("cuts", lambda space: iter([StageTask("cuts", tell(space.bounds))]))
    monkeypatch.setattr(plans, "PAIRWISE", (step,))
    plan = ALL_STAGES.only("cuts")
    result = solve_by(plan, instance)
    assert (result.found_by, result.proved_by) == ("cuts", "cuts")
    assert "Proven by the stage 'oracle'" in str(replace(result, proved_by="oracle"))


def test_an_unknown_stage_fails():
    with pytest.raises(KeyError, match="sqaures"):
        ALL_STAGES.without("sqaures")


def test_an_objective_is_one_entry_in_its_table(monkeypatch, tmp_path):
    with pytest.raises(obop.InputError, match="unknown objective 'cheap_ties'"):
        Objective("cheap_ties")
    kind = Kind(lambda data: obop.PairCosts.kemeny(data, 0), lambda won, lost, _: (lost.copy(), 0 * won), "likes ties")
    monkeypatch.setitem(KINDS, "cheap_ties", kind)
    instance = noisy_instance(6)
    result = obop.solve(instance, objective="cheap_ties", certificate=True)
    assert (result.objective, result.objective_name) == (0, "cheap_ties")
    assert obop.solve_many(ranks=[[[1, 2], [2, 1]]], objective="cheap_ties").objective.tolist() == [0]
    assert obop.verify(instance, result.certificate, objective="cheap_ties").optimal
    obop.save(result, tmp_path / "report.html", instance)
    assert "likes ties" in (tmp_path / "report.html").read_text(encoding="utf-8")
