"""Pyomo models for users: to read, to extend, to write out and to solve."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from ..exact.bounds import Bounds
from ..exact.formulation import Formulation
from ..exact.mip import assembly, builder, solving
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.problem import Problem
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.files import is_stream, replacing
from .engine.settings import Settings
from .results.progress import ProgressLog, result_of
from .results.result import Result


def build_model(
    instance: Instance | PairCosts,
    constraints: Any = (),
    *,
    objective: str | PairCosts = "obop",
    formulation: str | Formulation = "linear",
    majority: Any = None,
    smooth: Any = None,
) -> Any:
    """A Pyomo model, in which `x[r, s]` is 1 if item r is before or tied with item s, numbered from 1.

    A formulation with rows on demand lacks transitivity rows, which only `solve_model` adds.
    """
    problem, chosen = Problem.of(instance, constraints, objective, majority, smooth), Formulation.of(formulation)
    try:
        built = assembly.build(problem, chosen, Clock())
    except MemoryError as error:
        raise InputError(f"the model does not fit in memory: {error}") from None
    built.show_fixed()
    built.model._obop = built, chosen.lazy, built.model.objective.expr
    return built.model


def write_model(pyomo_model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model from `build_model` as an .lp or .mps file; to a stream such as `-`, as LP."""
    suffix = Path(path).suffix or (".lp" if is_stream(path) else "")
    if suffix not in (".lp", ".mps"):
        raise InputError("a model's file name must end in .lp or .mps", os.fspath(path))
    if _parts(pyomo_model)[1]:
        raise InputError("this formulation adds rows on demand, so its file would be incomplete; use linear or paper")
    with replacing(path, suffix) as scratch:
        pyomo_model.write(str(scratch), io_options={"symbolic_solver_labels": True})


def solve_model(
    pyomo_model: Any, *, time_limit: float | None = None, solver: str = "highs", threads: int | None = None
) -> Result:
    """Solve a model from `build_model`, or a clone of one, with any linear constraints that were added to it."""
    built, lazy, expression = _parts(pyomo_model)
    objectives = list(pyomo_model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].expr is not expression or not objectives[0].is_minimizing():
        raise InputError("the model's objective was changed; give PairCosts to build_model, or use a Pyomo solver")
    clock, log = Clock(time_limit), ProgressLog()
    bounds, settings = Bounds(built.problem, clock, log), Settings.of(threads=threads, solver=solver)
    with clock.catching_interrupts(), bounds.guarded(), bounds.stage("mip"), suppress(builder.OutOfTime):
        solving.MipLoop(built.on(pyomo_model, clock), solver, settings.threads).close(bounds, lazy, warm=False)
    return result_of(bounds, log)


def _parts(pyomo_model: Any) -> tuple[builder.OrderBuilder, bool, Any]:
    parts = getattr(pyomo_model, "_obop", None)
    if parts is None:
        raise InputError("expected a model from obop.build_model")
    return parts
