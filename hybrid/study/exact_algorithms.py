"""`solve` and `mip` as algorithms of a study. Besides their orders, they give a bound."""

import json
import multiprocessing
import sys
import threading
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from ...exact.bounds import Bounds
from ...heuristics.search import Search
from ...problem.families import generate
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from ..algorithms.algorithm import Algorithm
from ..algorithms.calls import parse_call
from ..algorithms.choice import algorithm_of
from ..engine import pipeline
from ..engine.settings import Settings

USUAL_SECONDS = 60.0  # for a run, in a study without a time limit

_DEFAULTS: dict[str, dict[str, Any]] = {
    "solve": {"threads": 1},
    "mip": {"formulation": "auto", "start": "auto", "solver": "highs", "options": None, "threads": 1},
}
_ITEMS_TO_WARM_UP = 9
_SECONDS_TO_WARM_UP = 5


class Claim(NamedTuple):
    """After so many `seconds`, a run held that no order is below `lower_bound`, and whether its own is `optimal`."""

    seconds: float
    lower_bound: float
    optimal: bool


class Proof(NamedTuple):
    """The course of a run's bound, and the nodes of its MIP solver, if one ran and told."""

    claims: list[Claim]
    nodes: int | None


def algorithm_in_a_study(given: Any) -> Algorithm:
    """Check what `compare` was given: `solve` or `mip` with any parameters, or else a heuristic."""
    if isinstance(given, str):
        kind, parameters = parse_call(given)
        if kind in _DEFAULTS:
            return ExactAlgorithm.of(given.strip(), kind, parameters)
    return algorithm_of(given)


@dataclass(frozen=True)
class ExactAlgorithm(Algorithm):
    """A whole solve, by the default engine or by a MIP solver."""

    settings: Settings

    @classmethod
    def of(cls, name: str, kind: str, parameters: dict[str, Any]) -> ExactAlgorithm:
        """Check the parameters of `solve` or `mip`."""
        defaults = _DEFAULTS[kind]
        if unknown := sorted(parameters.keys() - defaults.keys()):
            raise InputError(f"{kind} has no parameter {unknown[0]!r}; it has {', '.join(defaults)}")
        chosen = defaults | parameters
        try:
            return cls(name, _mip_settings(**chosen) if kind == "mip" else Settings.of(**chosen))
        except InputError as error:
            raise InputError(f"in {name}: {error}") from None

    def identity(self) -> str | None:
        settings = self.settings
        start = "" if settings.heuristic is None else settings.heuristic.identity()
        if start is None:
            return None
        choices = [settings.engine, repr(settings.formulation), settings.warm_start, start, settings.threads]
        return json.dumps([*choices, self.solver_version, settings.solver.options], sort_keys=True, default=repr)

    @property
    def solver_version(self) -> str:
        """The package of its MIP solver with its version, or else the solver's name."""
        solver = self.settings.solver
        package = solver.family.package
        return f"{package} {version(package)}" if package and solver.is_embedded else solver.name

    def budget_in_words(self, seconds: float | None, evaluations: int | None) -> str:
        threads = self.settings.threads
        return super().budget_in_words(seconds, None) + (f" on {threads} threads" if threads > 1 else "")

    def run(self, search: Search) -> None:
        self.prove(search)

    def prove(self, search: Search) -> Proof:
        """Solve, and offer the search each new order. Raise InputError if the solver fails or memory runs out."""
        settings = replace(self.settings, seed=search.seed)
        settings.formulation.for_rules(search.problem.rules)
        with search.clock.paused():
            _warm_up(settings.engine, settings.solver.name)
        claims: list[Claim] = []

        def follow(bounds: Bounds) -> None:
            if bounds.best is not None and bounds.upper < search.objective:
                search.offer(bounds.best, evaluations=0)
            claims.append(Claim(search.clock.elapsed, bounds.proven, bounds.settled))

        bounds = Bounds(search.problem, search.clock, follow)
        follow(bounds)
        pipeline.run(bounds, settings)
        if bounds.was_cut_short:
            raise InputError(" ".join(bounds.notices))
        return Proof(claims, None if bounds.mip is None else bounds.mip.nodes)


def _mip_settings(formulation: Any, start: Any, solver: Any, options: Any, threads: Any) -> Settings:
    is_cold = start in (None, "none")
    settings = Settings.of(
        threads=threads,
        engine="mip",
        formulation=str(formulation),
        solver=solver,
        heuristic=None if is_cold or start == "auto" else start,
        warm_start=not is_cold,
        solver_options=options,
    )
    if unsafe := settings.solver.unsafe_options:
        raise InputError(f"the solver's bound may be false under these options: {', '.join(unsafe)}")
    return replace(settings, falls_back=False)


@cache
def _warm_up(engine: str, solver: str) -> None:
    """Import the solver and load the kernels, which is no part of any run."""
    problem = Problem.of(generate("tournament", _ITEMS_TO_WARM_UP))
    for formulation in ("auto", "linear-lazy"):
        settings = Settings.of(threads=1, engine=engine, formulation=formulation, solver=solver)
        pipeline.run(Bounds(problem, Clock(_SECONDS_TO_WARM_UP)), settings)
    if multiprocessing.parent_process() is not None and (pyomo := sys.modules.get("pyomo.common.dependencies")):
        # Pyomo's lock is a semaphore. A worker is killed in the end, and Python would then warn that it has leaked.
        vars(pyomo)["capture_output_lock"] = threading.Lock()
