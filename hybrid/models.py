"""Pyomo models for users: to read, to extend, to write out and to solve."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo

from ..exact.bounds import Bounds
from ..exact.formulation import Formulation
from ..exact.mip import assembly
from ..exact.mip.edited.edits import Blueprint, Edits
from ..exact.mip.edited.extension import Extension
from ..exact.mip.edited.user_rows import UserRow
from ..exact.mip.start_file import START_FORMATS, start_text
from ..exact.stage_log import BoundError
from ..problem.constraints import Constraint, Constraints
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.order import BucketOrder, OrderLike
from ..problem.problem import Problem
from ..problem.rationals import ExactNumber
from ..runtime.clock import Clock
from ..runtime.errors import InfeasibleError, InputError
from ..runtime.files import AnyPath, is_stream, replacing, write_text
from ..runtime.wording import option_name
from .analysis.requirements import clashing
from .engine import extended
from .engine.settings import Settings, refuse_unused_start
from .extras import Extras, solve_problem
from .results.facts import Progress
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
    confidence: ExactNumber | None = None,
) -> pyo.ConcreteModel:
    """Write the problem as a Pyomo model, to read, extend, write out or solve.

    Parameters
    ----------
    instance, constraints, objective, majority, smooth, confidence
        As in `solve`.
    formulation
        A key of `FORMULATIONS`, or a `Formulation`. One with rows on demand lacks transitivity rows, so only
        `solve_model` can solve it.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Its `x[r, s]` is 1 if item r is before or tied with item s, numbered from 1. Its `transitivity` rows are built
        when they are first looked at, as by a solver or a writer.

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
    problem = Problem.of(instance, constraints, objective, majority, smooth, confidence)
    return _model_of(problem, Formulation.of(formulation), defers=True)


def model_for_file(problem: Problem, formulation: str, path: AnyPath) -> pyo.ConcreteModel:
    """Build a model with all its rows. One that could not be written to `path` is refused before any work."""
    chosen = Formulation.of(formulation)
    _file_suffix(path, chosen)
    return _model_of(problem, chosen, defers=False)


def write_model(
    pyomo_model: pyo.ConcreteModel, path: AnyPath, start_file: AnyPath | None = None, start_format: str = "highs"
) -> None:
    """Write a model for another solver.

    Parameters
    ----------
    pyomo_model
        From `build_model`.
    path
        An .lp or .mps file. A stream such as `-` gets LP.
    start_file
        Also write the variables' values there, as a start. If they are missing or break a row, `set_start` completes
        or repairs them first.
    start_format
        The solver that is to read it: `highs`, `gurobi`, `cplex`, `xpress` or `scip`.

    Raises
    ------
    InputError
        If the model adds rows on demand, the name has another ending, or the file cannot be written.
    """
    suffix = _file_suffix(path, _blueprint(pyomo_model).formulation)
    if start_format not in START_FORMATS:
        raise InputError(
            f"{option_name('start_format')} must be one of {', '.join(START_FORMATS)}, not {start_format!r}"
        )
    if start_file is not None:
        set_start(pyomo_model, _held_order(pyomo_model))
    with replacing(path, suffix) as scratch:
        try:
            _, symbols = pyomo_model.write(str(scratch), io_options={"symbolic_solver_labels": True})
        except MemoryError as error:
            raise InputError(f"the model does not fit in memory: {error}") from None
        start = None if start_file is None else start_text(pyomo_model, symbols, scratch, start_format)
    if start_file is not None and start is not None:
        write_text(start_file, start)


def set_start(
    pyomo_model: pyo.ConcreteModel, order: OrderLike | None = None, *, seed: int = 0, time_limit: float | None = None
) -> BucketOrder:
    """Give every variable of a model its value in an order that meets all rows, as a start for any solver.

    Parameters
    ----------
    pyomo_model
        From `build_model`, or a clone of such a model.
    order
        In any form that `Instance.order` takes; by default a heuristic finds one. One that leaves items out or breaks
        a row is completed or repaired, with a warning.
    seed, time_limit
        For the heuristic, as in `solve`.

    Returns
    -------
    BucketOrder
        The order that the variables now hold.

    Raises
    ------
    InputError
        If no order that meets the rows was found, and as in `solve_model`.

    Examples
    --------
    >>> model = obop.build_model(obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]]))
    >>> obop.set_start(model), model.x[1, 2].value, model.x[2, 1].value
    (BucketOrder('a | b c'), 1.0, 0.0)
    """
    clock = Clock(time_limit)
    problem, edits = _problem_of(pyomo_model)
    extension = edits.extension
    settings = _settings_for(pyomo_model, extension, Settings.of(seed))
    with clock.catching_interrupts():
        bounds = Bounds(extended.extended(problem, extension), clock)
        extended.run(bounds, settings, extension, order, proves=False)
    if bounds.best is None:
        raise (
            InfeasibleError("no order meets the model's rows")
            if bounds.closed
            else InputError("no start was found in time")
        )
    for notice in bounds.notices:
        warnings.warn(notice, stacklevel=2)
    return _set_values(pyomo_model, problem.order(bounds.best), edits)


def solve_model(
    pyomo_model: pyo.ConcreteModel,
    *,
    time_limit: float | None = None,
    solver: str = "highs",
    threads: int | None = None,
    start: OrderLike | None = None,
    warm_start: bool = True,
    seed: int = 0,
    engine: str = "auto",
    certificate: bool | str = False,
    progress: Callable[[Progress], None] | None = None,
    solver_options: Mapping[str, object] | None = None,
    solver_log: AnyPath | None = None,
) -> Result:
    """Solve a model with all that was added to it: linear rows, variables, fixed values and narrower bounds.

    Rows on x alone become `Linear` constraints of `solve`. Afterwards the model's variables hold the solution.

    A row of whole numbers and integer variables is met exactly. Any other row of k terms may miss its limit by
    k · 1e-15 times the sum of the absolute values of its limit, its constants and its terms in the solution.

    Parameters
    ----------
    pyomo_model
        From `build_model`, or a clone of such a model.
    time_limit, solver, threads, start, warm_start, seed, engine, progress, solver_options, solver_log
        As in `solve`. The engine `mip` uses the model's formulation.
    certificate
        As in `solve`, for a model whose added rows are on x alone.

    Returns
    -------
    Result
        Its `constraints` include the rows on x, by their names.

    Raises
    ------
    InputError
        If an option is not valid, or the model is not from `build_model`. Also, by name: a row that is not linear, a
        changed objective, and a row or variable of the model's own that was deactivated or relaxed.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = obop.build_model(obop.Instance.from_rankings([["a", "b", "c"], ["a", "b", "c"], ["b", "a", "c"]]))
    >>> model.pick = pyo.Var(domain=pyo.Binary)
    >>> model.c_not_after_a = pyo.Constraint(expr=model.x[3, 1] >= model.pick)
    >>> model.c_not_after_b = pyo.Constraint(expr=model.x[3, 2] >= 1 - model.pick)
    >>> obop.solve_model(model).order, model.pick.value
    (BucketOrder('a | b c'), 0.0)
    """
    clock = Clock(time_limit)
    problem, edits = _problem_of(pyomo_model)
    extension = edits.extension
    refuse_unused_start(start, warm_start)
    if certificate and extension.rows:
        raise InputError(f"a certificate needs rows on x alone, but {extension.rows[0]} has further variables")
    with clock.paused():  # it imports the solver
        settings = Settings.of(seed, threads, engine, "auto", solver, None, warm_start, solver_options, solver_log)
    settings = _settings_for(pyomo_model, extension, settings)
    with clock.catching_interrupts():
        if extension.rows:
            result = _solve_extended(problem, settings, extension, clock, start, ProgressLog(progress))
        else:
            extras = Extras(certificate=certificate)
            result = solve_problem(problem, settings, clock, extras, start=start, progress=progress)
    if result.order is not None:
        _set_values(pyomo_model, result.order, edits)
    return result


def _model_of(problem: Problem, formulation: Formulation, defers: bool) -> pyo.ConcreteModel:
    try:
        built = assembly.build(problem, formulation, Clock(), defers=defers)
    except MemoryError as error:
        raise InputError(f"the model does not fit in memory: {error}") from None
    built.show_fixed()
    built.model._obop = Blueprint.of(built, formulation)
    return built.model


def _file_suffix(path: AnyPath, formulation: Formulation) -> str:
    """The ending that decides the file's format. Raise InputError if no such file can hold the formulation."""
    suffix = Path(path).suffix or (".lp" if is_stream(path) else "")
    if suffix not in (".lp", ".mps"):
        raise InputError("a model's file name must end in .lp or .mps", os.fspath(path))
    if formulation.lazy:
        raise InputError("this formulation adds rows on demand, so its file would be incomplete; use linear or paper")
    return suffix


def _blueprint(pyomo_model: pyo.ConcreteModel) -> Blueprint:
    if (blueprint := getattr(pyomo_model, "_obop", None)) is None:
        raise InputError("expected a model from obop.build_model")
    return blueprint


def _problem_of(pyomo_model: pyo.ConcreteModel) -> tuple[Problem, Edits]:
    """The problem with the user's rows on x as further constraints, and all that the user has added."""
    blueprint = _blueprint(pyomo_model)
    problem = blueprint.builder.problem
    edits = Edits.of(pyomo_model, blueprint)
    return problem.with_constraints([*problem.constraints, *edits.constraints(problem.instance.names)]), edits


def _held_order(pyomo_model: pyo.ConcreteModel) -> BucketOrder | None:
    """The order that the model's x stand for, if they all have a value."""
    builder = _blueprint(pyomo_model).builder.on(pyomo_model, Clock())
    if not pyomo_model.x or any(one.value is None for (r, s), one in pyomo_model.x.items() if r != s):
        return None
    return builder.problem.order(builder.ranks())


def _settings_for(pyomo_model: pyo.ConcreteModel, extension: Extension, settings: Settings) -> Settings:
    """Rows on the variables of the model's formulation need a MIP that has these too."""
    blueprint = _blueprint(pyomo_model)
    formulation = blueprint.formulation.for_rules(blueprint.builder.problem.rules)
    if settings.engine == "mip":
        return replace(settings, formulation=formulation if extension.determined else blueprint.formulation)
    return replace(settings, formulation=Formulation(buckets=formulation.buckets)) if extension.determined else settings


def _set_values(pyomo_model: pyo.ConcreteModel, order: BucketOrder, edits: Edits) -> BucketOrder:
    """Put an order into the model's variables, and check them against the rows as the user wrote them."""
    _blueprint(pyomo_model).builder.on(pyomo_model, Clock()).set_start(order.array())
    edits.extension.set_values(order.bucket_of)
    if broken := edits.broken_rows():
        raise BoundError(f"a fault in obop or its solver: the solution breaks {broken[0]}")
    return order


def _solve_extended(
    problem: Problem, settings: Settings, extension: Extension, clock: Clock, start: OrderLike | None, log: ProgressLog
) -> Result:
    def is_infeasible(parts: list[Constraint | UserRow], trial_clock: Clock) -> bool:
        fewer = replace(extension, rows=tuple(part for part in parts if isinstance(part, UserRow)))
        rest = problem.without_costs().with_constraints(part for part in parts if isinstance(part, Constraint))
        trial = Bounds(extended.extended(rest, fewer), trial_clock)
        extended.run(trial, settings, fewer)
        return trial.lower == math.inf

    bounds = Bounds(extended.extended(problem, extension), clock, log)
    extended.run(bounds, settings, extension, start)
    conflict: tuple[str, ...] = ()
    if bounds.lower == math.inf:
        kept = problem.constraints if extension.determined else ()  # or the formulation would lack those variables
        doubtful: list[Constraint | UserRow] = [*problem.constraints[len(kept) :], *extension.rows]
        with bounds.adding("the conflict"):
            found = clashing(doubtful, lambda parts, trial: is_infeasible([*kept, *parts], trial), clock)
            conflict = (*map(str, kept), *found)
    return replace(result_of(bounds, log), constraints=problem.constraints, conflict=conflict)
