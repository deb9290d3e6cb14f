"""HiGHS, Gurobi, CPLEX, Xpress and SCIP themselves. A test skips if a package is missing or its licence refuses."""

import importlib
import re
import signal
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

import highspy
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import obop
from obop.cli.main import main
from obop.exact.mip.solvers.session import Watch
from obop.exact.mip.solvers.table import FAMILIES

PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress", "scip": "pyscipopt"}
# Each solves a model of one variable without any code of ours, so that no fault of ours can pass for a licence's.
TRIALS = {
    "gurobi": "import gurobipy; m = gurobipy.Model(); m.addVar(); m.optimize()",
    "cplex": "import cplex; m = cplex.Cplex(); m.variables.add(obj=[1]); m.solve()",
    "xpress": "import xpress; m = xpress.problem(); m.addVariable(); m.optimize()",
}
INTERFACES = [
    *("gurobi_direct", "gurobi_persistent", "appsi_gurobi", "gurobi_direct_v2", "gurobi_persistent_v2"),
    *("cplex_direct", "cplex_persistent", "appsi_cplex", "xpress_direct", "xpress_persistent"),
    *("scip_direct", "scip_persistent"),
]
SMALL = obop.generate("tournament", 10, voters=1, seed=1)  # all its rows fit every licence
HARD = obop.generate("tournament", 24, voters=1, seed=1)
LOOSE_GAPS = {
    "highs": "mip_rel_gap",
    "gurobi": "MIPGap",
    "cplex": "mip.tolerances.mipgap",
    "xpress": "miprelstop",
    "scip": "limits/gap",
}
CUTOFFS = {
    "highs": ("objective_bound", 1),
    "gurobi": ("Cutoff", 1),
    "cplex": ("mip.tolerances.uppercutoff", 1),
    "xpress": ("mipabscutoff", 1),
    "scip": ("numerics/feastol", 1e-3),
}
# What each solver's own log says once it has the start, a limit of under 50 s, two threads, and the seed 7.
# HiGHS is stopped by a callback, and does not log its seed.
IN_THE_LOG = {
    "highs": [r"Assessing feasibility of MIP solution .*: feasible", r"across 2 threads"],
    "gurobi": [r"Loaded user MIP start with objective (\S+)", r"TimeLimit\s+4\d", r"up to 2 threads", r"Seed\s+7"],
    "cplex": [r"defined initial solution with objective (\S+)\.", r"TimeLimit\s+4\d", r"Threads\s+2", r"Seed\s+7"],
    "xpress": [r"User solution \(obop\) stored", r"TIMELIMIT = 4\d", r"THREADS = 2", r"RANDOMSEED = 7"],
    "scip": [r"1/1 feasible solution given.*bound (\S+)", r"limits/time = 4\d", r"lp/threads = 2", r"seedshift = 7"],
}


@cache
def why_unusable(family):
    trial = TRIALS.get(family, f"import {PACKAGES[family]}")
    ended = subprocess.run([sys.executable, "-c", trial], capture_output=True, text=True)
    return ended.returncode and f"{family} cannot be used: {ended.stderr.strip().splitlines()[-1]}"


def require(family):
    if reason := why_unusable(family):
        pytest.skip(reason)


@pytest.fixture(params=PACKAGES, scope="module")
def solver(request):
    require(request.param)
    return request.param


@settings(max_examples=12)
@given(
    seed=st.integers(0, 10_000),
    formulation=st.sampled_from(["auto", "linear", "linear-lazy", "cumulative"]),
    constraints=st.sampled_from([(), (obop.Buckets(3),), (obop.Strict(),), (obop.Before(2, 1), obop.Tied(3, 4))]),
    warm_start=st.booleans(),
    scale=st.sampled_from([1e-5, 1, 1e4]),
)
def test_the_optimum_is_that_of_the_brute_force(solver, seed, formulation, constraints, warm_start, scale):
    before, tie = np.random.default_rng(seed).random((2, 6, 6)) * scale
    tie = (tie + tie.T) / 2
    costs = obop.PairCosts.from_arrays(before, tie)
    options = {"solver": solver, "formulation": formulation, "engine": "mip", "warm_start": warm_start}
    result = obop.solve(costs, constraints, heuristic="borda" if warm_start else None, **options)
    best = oracle.pair_cost_values(before, tie)[oracle.satisfying(6, constraints)].min()
    assert (result.status, result.objective, result.notices) == ("optimal", pytest.approx(best, rel=1e-9), ())


@pytest.mark.parametrize("warm_start", [True, False])
def test_rows_on_demand_end_at_the_optimum_of_a_problem_that_needs_branching(solver, warm_start):
    instance = obop.generate("tournament", 13, voters=1, seed=4)
    options = {"heuristic": "borda"} if warm_start else {"warm_start": False}
    result = obop.solve(instance, solver=solver, formulation="linear-lazy", **options)
    assert (result.status, result.proved_by, result.objective) == ("optimal", "mip", obop.solve(instance).objective)
    assert result.mip.columns == 13 * 12 and result.mip.root_bound <= result.objective + 1e-6
    if FAMILIES[solver].adds_rows_in_its_tree:
        assert result.mip_runs <= 1


@pytest.mark.parametrize("seed", range(3))
def test_a_cold_run_after_relaxations_proves_the_true_optimum(solver, seed):
    instance = obop.generate("tournament", 11, voters=3, seed=seed)  # it fits every licence
    result = obop.solve(instance, solver=solver, formulation="paper-lazy", warm_start=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(obop.solve(instance).objective))


def test_highs_never_begins_a_mip_from_the_fractional_point_of_a_relaxation(monkeypatch):
    """It would solve a restricted problem first, whose bounds are false."""
    run = highspy.Highs.run
    had_points = []

    def watched(highs):
        if any(map(int, highs.getLp().integrality_)):
            had_points.append(highs.getSolution().value_valid)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", watched)
    obop.solve(obop.generate("tournament", 12, voters=3), formulation="paper-lazy", warm_start=False)
    assert had_points and not any(had_points)


@pytest.mark.parametrize("seed", range(3))
def test_no_bound_of_a_cold_run_is_above_the_optimum(seed):
    path = Path(__file__).parents[3] / "shared/data/preflib/00056-00000001.soi"
    if not path.exists():
        pytest.skip("the benchmark data is absent")
    result = obop.solve(obop.read(path), formulation="paper-lazy", warm_start=False, threads=1, seed=seed)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1141 / 15))


def test_the_start_the_limit_and_the_threads_are_in_its_own_log(solver, tmp_path, monkeypatch):
    monkeypatch.setattr("obop.hybrid.engine.settings.available_cores", lambda: 2)
    log = tmp_path / "solver.log"
    start = " | ".join(SMALL.names)
    options = {"time_limit": 50, "threads": 2, "seed": 7, "start": start, "solver_log": log}
    result = obop.solve(SMALL, solver=solver, formulation="linear", **options)
    text = log.read_text()
    assert (result.status, result.mip_start) == ("optimal", SMALL.distance(start))
    assert [pattern for pattern in IN_THE_LOG[solver] if not re.search(pattern, text)] == []
    factor = float(re.search(r"objective is (\S+) times ours", text)[1])
    for told in re.search(IN_THE_LOG[solver][0], text).groups():
        assert float(told) == pytest.approx(factor * result.mip_start, rel=1e-5)


@pytest.mark.parametrize("interface", INTERFACES)
def test_each_of_pyomos_names_gets_the_start(interface, tmp_path):
    family = next(word for word in interface.split("_") if word in PACKAGES)
    require(family)
    log = tmp_path / "solver.log"
    result = obop.solve(SMALL, solver=interface, formulation="linear", heuristic="borda", solver_log=log)
    assert (result.status, result.proved_by, result.mip.solver) == ("optimal", "mip", interface)
    assert re.search(IN_THE_LOG[family][0], log.read_text())


def solve_until_it_gains(solver, then, **options):
    """Solve a weak model from a poor start. Call `then` once the solver has a better order and a bound."""
    instance = obop.generate("tournament", 8, voters=1, seed=1)  # its model fits every licence
    start = " | ".join(instance.names)
    gains = []

    def follow(now):
        if now.stage == "mip" and now.objective < instance.distance(start) and now.lower_bound > 0:
            gains.append(now)
            then()

    result = obop.solve(instance, solver=solver, formulation="assignment", start=start, progress=follow, **options)
    assert gains and result.objective <= gains[-1].objective
    assert gains[-1].lower_bound <= result.lower_bound <= obop.solve(instance).objective
    assert (result.status, result.notices) == ("feasible", ()) and result.mip.nodes is not None
    return result


@pytest.fixture
def hold_back(monkeypatch):
    """Return what makes a solver wait in its callback until it must stop, as it would else end on a quick machine."""
    note = Watch.note
    is_set = threading.Event()

    def slow_note(watch, *arguments, **keywords):
        note(watch, *arguments, **keywords)
        while is_set.is_set() and not watch.must_stop():
            time.sleep(0.01)

    monkeypatch.setattr(Watch, "note", slow_note)
    return is_set.set


def test_at_the_limit_its_order_and_bound_come_back(solver, hold_back):
    assert not solve_until_it_gains(solver, hold_back, time_limit=8).interrupted


def test_on_ctrl_c_its_order_and_bound_come_back(solver, hold_back, capfd):
    signals = iter([signal.SIGINT])  # a second one would abort

    def interrupt():
        hold_back()
        for number in signals:
            signal.raise_signal(number)

    assert solve_until_it_gains(solver, interrupt).interrupted
    assert capfd.readouterr() == ("", "")


def test_a_loose_gap_gives_no_false_optimum(solver):
    instance = obop.generate("tournament", 13, voters=1, seed=4)
    optimum = obop.solve(instance).objective
    options = {"solver_options": {LOOSE_GAPS[solver]: "0.9"}, "start": " | ".join(instance.names)}
    result = obop.solve(instance, obop.Buckets(1, 13), solver=solver, formulation="linear-lazy", **options)
    assert result.lower_bound <= optimum and (result.status == "feasible" or result.objective == optimum)


def test_an_option_that_can_falsify_the_bound_gives_no_proof(solver):
    options = {"solver_options": dict([CUTOFFS[solver]]), "start": " | ".join(SMALL.names)}
    result = obop.solve(SMALL, solver=solver, formulation="linear", **options)
    assert (result.status, result.lower_bound) == ("feasible", 0)
    assert "bound was not used" in result.notices[0]


def test_an_option_that_it_lacks_or_refuses_is_named(solver):
    with pytest.raises(obop.InputError, match="refuses the option no_such=1: it has none of that name"):
        obop.solve(SMALL, solver=solver, solver_options={"no_such": 1})
    with pytest.raises(obop.InputError, match="it must be a number"):
        obop.solve(SMALL, solver=solver, solver_options={LOOSE_GAPS[solver]: "wide"})


@pytest.mark.parametrize("family", TRIALS)
def test_a_model_too_large_for_the_licence_is_explained(family):
    require(family)
    result = obop.solve(HARD, solver=family, formulation="linear", time_limit=10)
    if result.mip is not None:
        pytest.skip("this licence takes large models")
    assert result.status == "feasible" and re.search(r"failed: .* makes a smaller model", result.notices[0])


def test_a_limit_that_ends_before_the_solver_runs_is_explained():
    result = obop.solve(obop.generate("tournament", 150), formulation="linear", time_limit=0.05)
    assert result.mip is None and "before the model had reached the solver 'highs'" in result.notices[-1]


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr("obop.exact.mip.solvers.choice.find_spec", lambda _: None)
    monkeypatch.setattr("pyomo.environ.SolverFactory", lambda _: None)
    with pytest.raises(obop.InputError, match="pip install gurobipy"):
        obop.solve(SMALL, solver="gurobi")


def value_of_the_start(solver, package, model_file, start_file):
    """Load both files as a user of that solver would, and let it stop at its first solution."""
    if solver == "highs":
        highs = package.Highs()
        highs.readModel(model_file)
        highs.readSolution(start_file, 0)
        highs.setOptionValue("mip_max_nodes", 0)
        highs.setOptionValue("presolve", "off")
        highs.run()
        return highs.getInfo().objective_function_value
    if solver == "gurobi":
        model = package.read(model_file)
        model.read(start_file)
        model.setParam("SolutionLimit", 1)
        model.optimize()
        return model.ObjVal
    if solver == "cplex":
        model = package.Cplex(model_file)
        model.MIP_starts.read(start_file)
        model.parameters.mip.limits.solutions.set(1)
        model.solve()
        return model.solution.get_objective_value()
    if solver == "xpress":
        values = []
        problem = package.problem()
        problem.readProb(model_file)
        problem.readSlxSol(start_file)
        problem.setControl({"heuremphasis": 0, "presolve": 0})
        problem.addIntsolCallback(lambda found, _: values.append(found.attributes.lpobjval))
        problem.optimize()
        return values[0]
    model = package.Model()
    model.readProblem(model_file)
    start = model.readSolFile(start_file)
    assert model.checkSol(start, original=True)
    model.addSol(start)
    return model.getSolObjVal(model.getSols()[0])


@pytest.mark.filterwarnings("ignore:Using the Community license")
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_it_reads_our_start_file(solver, suffix, tmp_path):
    votes = str(tmp_path / "votes.soc")
    model_file = str(tmp_path / f"model.{suffix}")
    start_file = str(tmp_path / f"start.{ {'gurobi': 'mst', 'cplex': 'mst', 'xpress': 'slx'}.get(solver, 'sol') }")
    assert main(["generate", "mallows", votes, "--items", "7", "--voters", "5"]) == 0
    order = " | ".join(obop.read(votes).names)
    flags = ["--formulation", "paper", "--start", order, "--start-file", start_file, "--start-format", solver]
    assert main(["model", votes, model_file, *flags]) == 0
    found = value_of_the_start(solver, importlib.import_module(PACKAGES[solver]), model_file, start_file)
    assert found == pytest.approx(obop.read(votes).distance(order)) and found > obop.solve(obop.read(votes)).objective
