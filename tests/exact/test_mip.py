import threading
from dataclasses import replace

import highspy
import oracle
import pyomo.environ as pyo
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from routes import ALL_STAGES, NO_SUBSETS, solve_by
from samples import EIGHT_ITEMS, constrained, hard_instance, noisy_instance

import obop
from obop.exact.mip import assembly, builder
from obop.exact.mip.solvers.choice import Solver
from obop.exact.mip.solvers.embedded import Embedded
from obop.problem.problem import Problem
from obop.runtime.clock import Clock

EXAMPLE = obop.Instance.from_matrix(EIGHT_ITEMS)


@pytest.mark.parametrize(
    "formulation, constraints",
    [
        ("paper", []),
        ("linear", [obop.Strict()]),
        ("auto", [obop.Top(4)]),
        ("assignment", [obop.Buckets(3, 5)]),
        ("representative", [obop.EqualSizes(3)]),
        ("cumulative", [obop.Sizes((2, 3, 7))]),
        ("auto", obop.proportional({"odd": range(1, 13, 2)})),
    ],
)
def test_highs_hands_the_start_back_when_it_has_no_time(formulation, constraints):
    problem = Problem.of(hard_instance(12), constraints)
    start = obop.run_heuristic(noisy_instance(12), "borda", constraints).order.array()
    outcomes = {}
    for warm in (False, True):
        built = assembly.build(problem, obop.FORMULATIONS[formulation], Clock())
        built.set_start(start)
        solver = Embedded(built, 1, 0, Solver.of("highs", {"time_limit": 0.0}))
        outcomes[warm] = solver.run(False, warm, lambda *_: None).solved
    assert outcomes == {False: False, True: True}
    assert pyo.value(built.model.objective) == pytest.approx(problem.costs.value(start))


@pytest.mark.parametrize("formulation", ["auto", "paper", "assignment", "cumulative"])
@examples(20)
@given(case=constrained(5), data=st.data())
def test_the_start_of_any_feasible_order_meets_every_row(formulation, case, data):
    matrix, constraints = case
    feasible = oracle.weak_orders(len(matrix))[oracle.satisfying(len(matrix), constraints)]
    if len(feasible):
        problem = Problem.of(obop.Instance.from_matrix(matrix), constraints)
        built = assembly.build(problem, obop.FORMULATIONS[formulation], Clock())
        built.set_start(feasible[data.draw(st.integers(0, len(feasible) - 1))])
        assert all(row.slack() > -1e-9 for row in built.model.component_data_objects(pyo.Constraint))


def test_a_poor_start_is_improved():
    result = obop.solve(EXAMPLE, engine="mip", start="6 | 5 | 8 | 7 | 4 | 2 | 3 | 1")
    assert (result.found_by, result.proved_by, result.objective) == ("mip", "mip", pytest.approx(10.78))
    assert result.heuristic_objective == pytest.approx(EXAMPLE.distance("6 | 5 | 8 | 7 | 4 | 2 | 3 | 1"))
    assert set(result.stages) == {"start", "mip"}


def test_the_reduced_mip_closes_what_the_dual_leaves():
    instance = hard_instance(16)
    expected = obop.solve(instance).objective
    plan = replace(NO_SUBSETS.without("branching"), most_rounds=0)
    result = solve_by(plan, instance, certificate=True)
    assert (result.status, result.proved_by, result.objective) == ("optimal", "mip", pytest.approx(expected))
    assert "certificate" in result.stages and obop.verify(instance, result.certificate).optimal


@pytest.mark.parametrize("formulation", ["linear", "paper-lazy", "auto"])
def test_a_users_own_row_counts(formulation):
    built = obop.build_model(EXAMPLE, obop.Before(3, 4), formulation=formulation)
    built.mine = pyo.Constraint(expr=built.x[1, 8] + built.x[4, 3] == 0)
    result, expected = obop.solve_model(built), obop.solve(EXAMPLE, [obop.Before(3, 4), obop.Before(8, 1)])
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected.objective))


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", ["linear", "paper"])
def test_a_written_model_has_the_same_optimum(tmp_path, suffix, formulation):
    path, solver = tmp_path / f"model{suffix}", highspy.Highs()
    obop.write_model(obop.build_model(EXAMPLE, obop.Buckets(2), formulation=formulation), path)
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(12.14)


def test_an_incomplete_model_is_not_written(tmp_path):
    with pytest.raises(obop.InputError, match="on demand"):
        obop.write_model(obop.build_model(EXAMPLE, formulation="linear-lazy"), tmp_path / "model.lp")


def test_a_clone_is_solved_on_its_own():
    original = obop.build_model(EXAMPLE, formulation="paper-lazy")
    clone = original.clone()
    clone.mine = pyo.Constraint(expr=clone.x[1, 8] == 0)
    assert obop.solve_model(clone).objective == pytest.approx(obop.solve(EXAMPLE, obop.Before(8, 1)).objective)
    assert obop.solve_model(original).objective == pytest.approx(10.78)
    clone.objective.sense = pyo.maximize
    with pytest.raises(obop.InputError, match="objective was changed"):
        obop.solve_model(clone)


def test_an_exception_in_progress_stops_highs():
    def fail(_):
        if running := [thread for thread in threading.enumerate() if thread.name == "obop-mip"]:
            raise LookupError(running[-1])

    with pytest.raises(LookupError) as raised:
        obop.solve(hard_instance(22), formulation="linear", warm_start=False, progress=fail, time_limit=300)
    raised.value.args[0].join(30)
    assert not raised.value.args[0].is_alive()


def test_a_model_too_large_for_memory_is_not_built(monkeypatch):
    monkeypatch.setattr(builder, "_BYTES_PER_ROW", 10**12)
    with pytest.raises(obop.InputError, match="does not fit in memory"):
        obop.build_model(EXAMPLE)
    result = obop.solve(EXAMPLE, formulation="paper", warm_start=False)
    assert result.status == "feasible" and "Memory ran out in the mip stage" in str(result)
    assert solve_by(ALL_STAGES.only("heuristic", "mip"), noisy_instance(12), obop.Buckets(2)).status == "feasible"
