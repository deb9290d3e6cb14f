"""Algorithms as users give them: ours with parameters, and functions."""

import functools
import importlib
import threading

import numpy as np
import pytest
from samples import hard_instance, noisy_instance

import obop
from obop.hybrid.algorithms.calls import split_at_commas
from obop.hybrid.algorithms.choice import algorithm_of
from obop.hybrid.algorithms.running import run_once
from obop.problem.problem import Problem
from obop.runtime.clock import Clock

HARD = hard_instance(60)
PARAMETERS = [(name, parameter) for name, defaults in obop.HEURISTICS.items() for parameter in defaults]


def course(heuristic, instance=HARD, constraints=(), evaluations=500):
    """The improvements of a run, and the state of its generator, which shows any other step that it took."""
    search = run_once(algorithm_of(heuristic), Problem.of(instance, constraints), 0, Clock(), evaluations, None)
    return [point[1:] for point in search.convergence], int(search.random[0])


@pytest.mark.parametrize("name, parameter", PARAMETERS)
def test_every_parameter_has_an_effect_and_its_listed_default(name, parameter):
    default = obop.HEURISTICS[name][parameter]
    setting = {"instance": HARD, "evaluations": 1500}
    if name in ("pivot", "lia"):
        setting["instance"] = noisy_instance(30)
    elif parameter == "window":
        setting = {"instance": obop.generate("tournament", 310), "evaluations": 20}
    elif parameter in ("constrained_temperature", "restart_after"):
        setting = {"constraints": obop.Buckets(12), "evaluations": 400}
    other = default / 10 if isinstance(default, float) else max(default // 4, 2) if default > 6 else 2 * default
    other = {"max_size": 3, "constrained_temperature": 50}.get(parameter, other)
    usual = course(name, **setting)
    assert course(f"{name}({parameter}={default})", **setting) == usual
    assert course(f"{name}({parameter}={other})", **setting) != usual


@pytest.mark.parametrize(
    "given, cause",
    [
        ("memetic(size=3)", "no parameter 'size'; it has first_epoch"),
        ("borda(beta=1)", "it has none"),
        ("memetic(max_size=2.5)", "max_size must be a whole number, from 2"),
        ("anneal(first_temperature=1e999)", "first_temperature must be a number"),
        ("ga(crossover_chance=True)", "from 0 to 1"),
        ("brkga(elites=60)", "below population_size"),
        ("memetic(30)", "expected NAME=VALUE"),
        ("memetic(max_size=3, max_size=4)", "given twice"),
        ("memetic(max_size=3", "cannot read the algorithm"),
        ("memetic(max_size=__import__('sys').exit())", "must be a whole number"),
        ("json:loads(x=1, s=2", "cannot read"),
        ("textwrap:dedent(other=1)", "unexpected keyword"),
        (7, "unknown heuristic"),
    ],
)
def test_bad_settings_are_refused_and_never_evaluated(given, cause):
    with pytest.raises(obop.InputError, match=cause):
        obop.run_heuristic(HARD, given)


def test_a_list_is_split_outside_brackets_and_quotes():
    assert split_at_commas("a, b(x=1, y=')'),,c(z=[1, 2]) ") == ["a", "b(x=1, y=')')", "c(z=[1, 2])"]


def test_a_function_gets_what_it_names():
    seen = {}

    def own(instance, start, evaluations, time_limit, report):
        seen.update(start=str(start), evaluations=evaluations, time_limit=time_limit)
        seen["ends"] = [report(np.array(ranks)) for ranks in ([0, 1, 2], [0, 2, 1], [0, 1, 1])]

    instance = obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]])
    run = obop.run_heuristic(instance, own, start="c | b | a", max_evaluations=10, target=0)
    assert seen == {"start": "c | b | a", "evaluations": 10, "time_limit": None, "ends": [False, False, True]}
    assert [point[1:] for point in run.convergence] == [(0, 5), (1, 1), (3, 0)]


@pytest.mark.parametrize("budget", [{"max_evaluations": 5}, {"time_limit": 0.05}])
def test_report_ends_a_loop_under_any_budget(budget):
    def endless(instance, report):
        while not report(np.zeros(instance.size)):
            pass

    assert len(obop.run_heuristic(HARD, endless, **budget).order) == 1
    assert obop.solve(noisy_instance(8), heuristic=endless).status == "optimal"


def test_a_report_that_is_no_order_fails_the_run():
    with pytest.raises(obop.InputError, match="reported no valid order: 3 ranks were given for 60"):
        obop.run_heuristic(HARD, lambda instance, report: report(np.zeros(3)))


@pytest.mark.parametrize("name", obop.HEURISTICS)
def test_no_heuristic_ends_worse_than_its_start(name):
    good = obop.run_heuristic(HARD, "memetic", max_evaluations=3000)
    assert obop.run_heuristic(HARD, name, start=good.order, max_evaluations=5).objective <= good.objective + 1e-9
    assert obop.run_heuristic(HARD, name, max_evaluations=5).objective > good.objective


def annealer(instance, t0=1):
    return np.arange(instance.size) // t0


def with_closure(t0):
    return lambda instance: annealer(instance, t0)


class Configured:
    def __init__(self, t0):
        self.settings = {"t0": np.array([t0])}

    def __call__(self, instance):
        return annealer(instance, self.settings["t0"])

    def method(self, instance):
        return self(instance)


def with_global(t0):
    names = {"T0": t0, "annealer": annealer}
    exec("def inner(instance): return annealer(instance, T0)\ndef outer(instance): return inner(instance)", names)
    return names["outer"]


@pytest.mark.parametrize(
    "make",
    [
        lambda t0: functools.partial(annealer, t0=t0),
        lambda t0: lambda instance, t0=t0: annealer(instance, t0),
        with_closure,
        Configured,
        lambda t0: Configured(t0).method,
        with_global,
        lambda t0: functools.cache(with_closure(t0)),
        lambda t0: f"memetic(max_size={t0})",
    ],
    ids=["partial", "default", "closure", "object", "method", "global", "cached", "ours"],
)
def test_another_configuration_is_another_algorithm(make):
    first, again, other = (algorithm_of(make(t0)).identity() for t0 in (2, 2, 500))
    assert first is not None and first == again != other


def test_an_edited_helper_makes_another_algorithm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine_a.py").write_text("import helper_a\ndef run(instance): return helper_a.order(instance)")
    identities = []
    for body in ("1", "22"):
        (tmp_path / "helper_a.py").write_text(f"def order(instance): return {body}")
        importlib.reload(importlib.import_module("helper_a"))
        identities.append(algorithm_of("mine_a:run").identity())
    assert None not in identities and identities[0] != identities[1]


def test_what_cannot_be_looked_into_has_no_identity():
    lock = threading.Lock()
    assert algorithm_of(lambda instance: lock).identity() is None


def test_a_function_whose_annotations_name_what_is_not_imported():
    def seeded(instance: OnlyForTypeCheckers, seed: int) -> OnlyForTypeCheckers:  # noqa: F821
        return np.arange(instance.size) * seed

    instance = obop.generate("mallows", 4)
    assert len(obop.run_heuristic(instance, seeded, seed=1).order) == 4
