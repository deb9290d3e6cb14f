"""Pyomo models for users: to read, to extend, to write out and to solve."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from ..exact.bounds import Bounds
from ..exact.formulation import Formulation
from ..exact.mip import assembly, builder, solving
from ..problem.constraints import Constraints
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.problem import Problem
from ..problem.rationals import ExactNumber
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.files import AnyPath, is_stream, replacing
from .engine.settings import Settings
from .results.progress import ProgressLog, result_of
from .results.result import Result


def build_model(
    instance: Instance | PairCosts,
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    formulation: str | Formulation = "linear",
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
) -> pyo.ConcreteModel:
    """Write the problem as a Pyomo model, to read, extend, write out or solve.

    Parameters
    ----------
    instance, constraints, objective, majority, smooth
        As in `solve`.
    formulation
        A key of `FORMULATIONS`, or a `Formulation`. One with rows on demand lacks transitivity rows, which only
        `solve_model` adds.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Its `x[r, s]` is 1 if item r is before or tied with item s, numbered from 1.

    Raises
    ------
    InputError
        If an argument is not valid, the formulation cannot express the constraints, or memory does not suffice.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = obop.build_model(obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]]))
    >>> model.b_behind_c = pyo.Constraint(expr=model.x[2, 3] == 0)
    >>> obop.solve_model(model).order
    BucketOrder('a | c | b')
    """
    problem, chosen = Problem.of(instance, constraints, objective, majority, smooth), Formulation.of(formulation)
    try:
        built = assembly.build(problem, chosen, Clock())
    except MemoryError as error:
        raise InputError(f"the model does not fit in memory: {error}") from None
    built.show_fixed()
    built.model._obop = built, chosen.lazy, built.model.objective.expr
    return built.model


def write_model(pyomo_model: pyo.ConcreteModel, path: AnyPath) -> None:
    """Write a model for another solver.

    Parameters
    ----------
    pyomo_model
        From `build_model`.
    path
        An .lp or .mps file. A stream such as `-` gets LP.

    Raises
    ------
    InputError
        If the model adds rows on demand, the name has another ending, or the file cannot be written.
    """
    suffix = Path(path).suffix or (".lp" if is_stream(path) else "")
    if suffix not in (".lp", ".mps"):
        raise InputError("a model's file name must end in .lp or .mps", os.fspath(path))
    if _parts(pyomo_model)[1]:
        raise InputError("this formulation adds rows on demand, so its file would be incomplete; use linear or paper")
    with replacing(path, suffix) as scratch:
        pyomo_model.write(str(scratch), io_options={"symbolic_solver_labels": True})


def solve_model(
    pyomo_model: pyo.ConcreteModel,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    threads: int | None = None,
) -> Result:
    """Solve a model, with any linear constraints that were added to it.

    Parameters
    ----------
    pyomo_model
        From `build_model`, or a clone of such a model.
    time_limit, solver, threads
        As in `solve`.

    Returns
    -------
    Result
        The best order that the MIP solver found, and its bound.

    Raises
    ------
    InputError
        If the model is not from `build_model`, its objective was changed, or an option is not valid.
    """
    built, lazy, expression = _parts(pyomo_model)
    objectives = list(pyomo_model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].expr is not expression or not objectives[0].is_minimizing():
        raise InputError("the model's objective was changed; give PairCosts to build_model, or use a Pyomo solver")
    clock, log = Clock(time_limit), ProgressLog()
    bounds, settings = Bounds(built.problem, clock, log), Settings.of(threads=threads, solver=solver)
    with clock.catching_interrupts(), bounds.guarded(), bounds.stage("mip"), suppress(builder.OutOfTime):
        solving.MipLoop(built.on(pyomo_model, clock), solver, settings.threads).close(bounds, lazy, warm=False)
    return result_of(bounds, log)


def _parts(pyomo_model: pyo.ConcreteModel) -> tuple[builder.OrderBuilder, bool, Any]:
    parts = getattr(pyomo_model, "_obop", None)
    if parts is None:
        raise InputError("expected a model from obop.build_model")
    return parts
