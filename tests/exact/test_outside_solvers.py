import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import oracle
import psutil
import pyomo.environ as pyo
import pytest
from samples import EIGHT_ITEMS, hard_instance

import obop
from obop.exact.mip.solvers.choice import Solver
from obop.exact.mip.solvers.through_pyomo import last_digit

EXAMPLE = obop.Instance.from_matrix(EIGHT_ITEMS)
PROGRAMS = {"appsi_highs": sys.executable, "cbc": "cbc", "appsi_cbc": "cbc", "glpk": "glpsol"}


@pytest.fixture(params=PROGRAMS)
def solver(request):
    if not shutil.which(PROGRAMS[request.param]):
        pytest.skip(f"{request.param} is not installed")
    return request.param


def use_solver(monkeypatch, solve):
    monkeypatch.setattr(Solver, "in_pyomo", lambda _: SimpleNamespace(solve=solve))


def test_another_solver_by_name(solver):
    result = obop.solve(EXAMPLE, obop.Top(4), solver=solver, time_limit=60)
    assert (result.status, result.proved_by, result.objective) == ("optimal", "mip", pytest.approx(12.66))


@pytest.mark.parametrize("scale", [1e-6, np.pi, 1e3 * np.pi])
def test_costs_of_any_size_are_proven_at_their_optimum(solver, scale):
    before, tie = np.random.default_rng(3).random((2, 6, 6)) * 3 * scale
    costs = obop.PairCosts.from_arrays(before, (tie + tie.T) / 2)
    result = obop.solve(costs, solver=solver, formulation="linear", warm_start=False)
    best = oracle.pair_cost_values(before, (tie + tie.T) / 2).min()
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-9))


def test_a_printed_bound_counts_only_to_its_digits(monkeypatch):
    instance = obop.Instance.from_rankings([[1, 2, 3, 4], [2, 3, 1, 4], [4, 3, 1, 2]])
    optimum = obop.solve(instance, obop.Strict()).objective

    def solve(model, **_):
        for (r, s), variable in model.x.items():
            variable.value = r > s
        factor = pyo.value(model.objective) / instance.distance("4 | 3 | 2 | 1")
        printed = float(f"{factor * optimum:.8g}")
        assert printed > factor * optimum
        ending = SimpleNamespace(termination_condition=pyo.TerminationCondition.maxTimeLimit)
        return SimpleNamespace(solver=ending, solution=[], problem=SimpleNamespace(lower_bound=printed))

    use_solver(monkeypatch, solve)
    result = obop.solve(instance, obop.Strict(), solver="cbc", start="4 | 3 | 2 | 1")
    assert (result.status, result.lower_bound) == ("feasible", pytest.approx(optimum))


def test_the_last_digit_of_a_number():
    assert list(map(last_digit, (125.66667, 126.0, 1.2345678e9))) == pytest.approx([1e-5, 1e-3, 100])


def test_a_solver_that_overruns_its_limit_leaves_the_incumbent(monkeypatch):
    def overrun(*_, **__):
        raise subprocess.TimeoutExpired("solver", 1)

    use_solver(monkeypatch, overrun)
    assert obop.solve(EXAMPLE, solver="slow", formulation="linear", time_limit=30).status == "feasible"


@pytest.mark.parametrize("solve", [lambda *_, **__: 1 / 0, lambda *_, **__: os._exit(1)])
def test_a_solver_that_fails_leaves_the_incumbent(monkeypatch, solve):
    use_solver(monkeypatch, solve)
    result = obop.solve(EXAMPLE, solver="frail", formulation="linear")
    assert result.status == "feasible" and "'frail' failed" in result.notices[0]
    assert obop.solve(EXAMPLE, solver="frail").proved_by == "dual"


def test_ctrl_c_stops_the_solver_quietly(solver, capfd):
    earlier, started = set(psutil.Process().children(recursive=True)), set()

    def interrupt():
        while not set(psutil.Process().children()) - earlier or not in_mip.is_set():
            time.sleep(0.05)
        time.sleep(1)
        started.update(set(psutil.Process().children(recursive=True)) - earlier)
        os.kill(os.getpid(), signal.SIGINT)

    in_mip = threading.Event()
    threading.Thread(target=interrupt, daemon=True).start()
    options = {"solver": solver, "formulation": "linear", "progress": lambda now: now.stage == "mip" and in_mip.set()}
    result = obop.solve(hard_instance(24), **options)
    assert (result.status, result.interrupted) == ("feasible", True) and capfd.readouterr() == ("", "")
    assert started and all(one.status() == psutil.STATUS_ZOMBIE for one in psutil.wait_procs(started, 2)[1])


def test_a_missing_solver_is_named():
    with pytest.raises(obop.InputError, match="'no_such_solver' is not installed"):
        obop.solve(EXAMPLE, solver="no_such_solver")
