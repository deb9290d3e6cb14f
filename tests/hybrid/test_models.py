"""Users' own Pyomo models: solved through the engine, checked against plain HiGHS, and given starts."""

import math

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import EIGHT_ITEMS, matrices, noisy_instance

import obop

EXAMPLE = obop.Instance.from_matrix(EIGHT_ITEMS)


def plain_highs(model, folder):
    obop.write_model(model, folder / "plain.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(folder / "plain.lp"))
    highs.run()
    highs.resetGlobalScheduler(True)
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else math.inf


def assert_holds_a_solution(model, objective):
    assert pyo.value(model.objective) == pytest.approx(objective)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) > -1e-6, row.name


def position(model, item):
    return 1 + sum(model.x[s, item] - model.x[item, s] + 1 for s in model.item_numbers if s != item) / 2


def two_of_three(model, items, top):
    model.inside = pyo.Var(items, domain=pyo.Binary)
    size = len(model.item_numbers)
    model.near_top = pyo.Constraint(items, rule=lambda m, r: position(m, r) <= top + size * (1 - m.inside[r]))
    model.two = pyo.Constraint(expr=sum(model.inside.values()) >= 2)
    return model


@pytest.mark.parametrize("options", [{}, {"warm_start": False}, {"engine": "mip"}], ids=str)
@examples(20)
@given(matrix=matrices(3, 5), seed=st.integers(0, 10**6))
def test_it_agrees_with_plain_highs(tmp_path_factory, options, matrix, seed):
    random = np.random.default_rng(seed)
    model = obop.build_model(obop.Instance.from_matrix(matrix), [(), obop.Buckets(2, 3), obop.Top(2)][seed % 3])
    kinds = [pyo.Binary, pyo.Binary, pyo.Integers, pyo.Reals]
    model.own = pyo.Var(range(3), domain=kinds[random.integers(4)], bounds=(0, 2))
    model.rows, pairs = pyo.ConstraintList(), list(model.x)
    others = [*model.own.values(), *(model.z.values() if seed % 6 == 1 else ())]
    for _ in range(random.integers(1, 4)):
        variables = [model.x[pairs[at]] for at in random.choice(len(pairs), 3, replace=False)]
        variables += [others[at] for at in random.choice(len(others), random.integers(3), replace=False)]
        body = sum(float(random.choice([-2, -1, -0.5, 0.1, 1 / 3, 1, 3])) * variable for variable in variables)
        limit = float(random.choice([-1, 0, 0.1, 1, 1.5]))
        model.rows.add([body <= limit, body >= limit, body >= limit, body == limit][random.integers(4)])
    if seed % 5 == 0:
        model.x[1, 2].fix(0)
        model.x[2, 3].setlb(1)
    result = obop.solve_model(model, threads=1, **options)
    best = plain_highs(model, tmp_path_factory.mktemp("model"))
    if best == math.inf:
        assert result.status == "infeasible" and result.conflict
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-5))
        assert_holds_a_solution(model, result.objective)


def test_rows_on_x_are_linear_constraints_with_a_certificate():
    model = obop.build_model(EXAMPLE)
    pairs = [(r, s) for r in (5, 6, 8) for s in (1, 2, 3, 4, 7)]
    model.even = pyo.Constraint(expr=sum((model.x[r, s] - model.x[s, r] + 1) / 2 / 15 for r, s in pairs) >= 0.4)
    result = obop.solve_model(model, certificate=True)
    assert result.objective == pytest.approx(obop.solve(EXAMPLE, obop.Parity(obop.Group("", (5, 6, 8)), 0.1)).objective)
    assert list(map(str, result.constraints)) == ["the row 'even'"] and "mip" not in result.stages
    assert obop.verify(EXAMPLE, result.certificate).optimal


def test_transitivity_rows_are_built_only_for_those_who_look():
    model = obop.build_model(EXAMPLE)
    clone = model.clone()
    obop.solve_model(clone)
    obop.set_start(model)
    assert model.transitivity.fill and clone.transitivity.fill
    assert len(clone.transitivity) == 8 * 7 * 6 and model.transitivity.fill
    assert clone.transitivity[1].expr.args[0].args[0].model() is clone
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(10.78) == obop.solve_model(model.clone()).objective


def test_rows_that_were_cut_short_are_built_again(monkeypatch):
    model = obop.build_model(EXAMPLE)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("obop.exact.mip.weak_order.open_triples", lambda *_: ((0, 1, 2 // n) for n in (1, 0)))
        len(model.transitivity)
    assert len(model.transitivity) == 8 * 7 * 6


def test_fixed_values_bounds_and_deactivated_rows_are_honoured():
    model = obop.build_model(EXAMPLE)
    model.x[1, 8].fix(0)
    model.x[3, 6].setub(0)
    model.block = pyo.Block()
    model.block.dropped = pyo.Constraint(expr=model.x[1, 2] >= 2)
    model.transitivity.add(sum(model.x[5, s] for s in model.item_numbers) >= 4)
    assert obop.solve_model(model).conflict == ("the row 'block.dropped'",)
    model.block.deactivate()
    rows = [obop.Before(8, 1), obop.Before(6, 3), obop.Linear({(5, s): 1 for s in (1, 2, 3, 4, 6, 7, 8)}, low=3)]
    assert obop.solve_model(model).objective == pytest.approx(obop.solve(EXAMPLE, rows).objective)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda m: m.add_component("bent", pyo.Constraint(expr=m.x[1, 2] * m.x[2, 3] <= 0)), "'bent' is not linear"),
        (lambda m: m.add_component("huge", pyo.Constraint(expr=math.inf * m.x[1, 2] <= 0)), "'huge' .* not finite"),
        (lambda m: m.transitivity[7].deactivate(), r"transitivity\[7\]"),
        (lambda m: m.comparability[2].set_value(m.x[1, 2] >= 0), r"comparability\[2\]"),
        (lambda m: m.del_component("nonempty"), "'nonempty'"),
        (lambda m: m.x[3, 4].unfix(), r"x\[3,4\]"),
        (lambda m: setattr(m.x[1, 2], "domain", pyo.UnitInterval), r"x\[1,2\]"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.z, sos=1)), "'one'"),
    ],
)
def test_a_change_that_cannot_be_honoured_is_refused_by_name(change, message):
    model = obop.build_model(EXAMPLE, [obop.Buckets(3), obop.Before(3, 4)])
    change(model)
    with pytest.raises(obop.InputError, match=message):
        obop.solve_model(model)


def test_a_few_binary_variables_are_settled_case_by_case():
    instance, items = noisy_instance(16), (9, 12, 14)
    model = two_of_three(obop.build_model(instance), items, 3)
    result = obop.solve_model(model, start="16 | 15")
    cases = [obop.solve(instance, [obop.Position(r, high=3) for r in items if r != out]).objective for out in items]
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(cases))) and "mip" not in result.stages
    assert sum(variable.value for variable in model.inside.values()) == 2 and len(result.notices) == 2
    model.none = pyo.Constraint(expr=sum(model.inside.values()) <= 1)
    assert obop.solve_model(model).conflict == ("the row 'two'", "the row 'none'")


@pytest.mark.parametrize("formulation", ["linear", "paper", "representative"])
@pytest.mark.parametrize("order", [None, "6 8 | 1 2 3 | 4 5 7"])
def test_a_start_gives_every_variable_its_value(formulation, order):
    model = two_of_three(obop.build_model(EXAMPLE, obop.Buckets(3), formulation=formulation), (5, 6, 8), 2)
    model.unused = pyo.Var(bounds=(3, 4))
    found = obop.set_start(model, order)
    assert_holds_a_solution(model, EXAMPLE.distance(found))
    assert order in (None, str(found)) and 3 <= model.unused.value <= 4


def test_a_start_that_breaks_a_row_is_repaired_with_a_warning():
    model = obop.build_model(EXAMPLE, obop.MaxSize(3))
    with pytest.warns(UserWarning, match="repaired"):
        found = obop.set_start(model, "1 2 3 4 | 5 6 7 8")
    assert_holds_a_solution(model, EXAMPLE.distance(found))
    model.never = pyo.Constraint(expr=model.x[1, 2] + model.x[2, 1] <= 0)
    with pytest.raises(obop.InputError, match="no order meets"):
        obop.set_start(model)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs_reads_and_accepts_the_start_file(tmp_path, suffix):
    model = two_of_three(obop.build_model(EXAMPLE, obop.Buckets(3)), (5, 6, 8), 2)
    order = obop.set_start(model, "6 8 | 1 2 3 | 4 5 7")
    obop.write_model(model, tmp_path / f"model.{suffix}", tmp_path / "start.sol")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    assert highs.readSolution(str(tmp_path / "start.sol"), 0) == highspy.HighsStatus.kOk
    highs.setOptionValue("time_limit", 0.0)
    highs.run()
    highs.resetGlobalScheduler(True)
    assert highs.getObjectiveValue() == pytest.approx(EXAMPLE.distance(order))


def test_cbc_accepts_the_start_through_pyomo(tmp_path):
    solver = pyo.SolverFactory("cbc")
    if not solver.available(exception_flag=False):
        pytest.skip("cbc is not installed")
    model = two_of_three(obop.build_model(EXAMPLE), (5, 6, 8), 2)
    obop.set_start(model)
    solver.solve(model, warmstart=True, logfile=str(tmp_path / "log"))
    assert "MIPStart provided solution" in (tmp_path / "log").read_text()
    assert pyo.value(model.objective) == pytest.approx(obop.solve_model(model.clone(), solver="cbc").objective)
