"""Solve a Pyomo model with any solver that Pyomo knows by name, in a process that can be stopped."""

import logging
import math
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from ....runtime.stoppable import run_stoppable
from ..builder import OrderBuilder
from .backend import STOPPED, MipFigures, Outcome, SolverFailure
from .choice import LogRelay, Solver
from .table import UNKNOWN

_GAPLESS = ("cbc", "glpk")  # close the gap by default, so their word holds even if Pyomo drops the option
_FEWEST_DIGITS = 6  # that a solver prints of a bound; a shorter one has lost only zeros
_PRECISION = 1e-5  # of a solver's search, in its own units; CBC skips solutions that gain less
# Seconds past the limit, for handing the model over and the answer back.
_GRACE = 2.0
_GRACE_PER_ROW = 1e-4


class _Answer(NamedTuple):
    """What a solver said, in its own units. `values` are those of the model's variables."""

    infeasible: bool = False
    optimal: bool = False
    bound: float | None = None
    values: list[float | None] | None = None
    nodes: int | None = None


def last_digit(number: float) -> float:
    """By how much a number that a solver may have printed can be off: one unit of its last digit."""
    decimal = Decimal(repr(float(number))).normalize()
    return 10.0 ** (decimal.adjusted() + 1 - max(len(decimal.as_tuple().digits), _FEWEST_DIGITS))


class ThroughPyomo:
    """Hands the whole model to the solver at each run.

    Attributes
    ----------
    figures
        Those of all runs so far, or None before the first.
    """

    def __init__(self, builder: OrderBuilder, threads: int, seed: int, solver: Solver) -> None:
        self.builder = builder
        self.solver = solver
        self.figures: MipFigures | None = None
        self._interface = solver.in_pyomo()
        self._options = solver.family.options(threads, seed)
        self._factor = builder.magnification
        self._log = LogRelay(solver.log)
        self._log.remark(f"{solver.name} gets a new model, whose objective is {self._factor:.6g} times ours")

    @property
    def takes_starts(self) -> bool:
        """Whether Pyomo can hand this solver a start. GLPK, for one, takes none."""
        return bool(getattr(self._interface, "warm_start_capable", bool)())

    def run(self, relaxed: bool, start: bool, on_progress: Callable[[float, bool], None]) -> Outcome:
        """As `Embedded.run`, but the relaxation is skipped and there is no progress to report."""
        model = self.builder.model
        clock = self.builder.clock
        if relaxed:
            return Outcome(-math.inf, False, True)
        variables = list(model.component_data_objects(pyo.Var))
        if not variables:
            return Outcome(pyo.value(model.objective), True, True)
        try:
            with tempfile.TemporaryDirectory() as folder:
                grace = _GRACE + _GRACE_PER_ROW * model.nconstraints()
                answer = run_stoppable(lambda: self._ask(variables, start, folder), clock, grace) or _Answer()
        except (ChildProcessError, SolverFailure) as error:
            if not clock.expired:
                raise SolverFailure.of(error) from None
            answer = _Answer()
        finally:
            self._log.pass_on()
        nodes = None if answer.nodes is None else answer.nodes + ((self.figures and self.figures.nodes) or 0)
        self.figures = MipFigures(self.solver.name, model.nconstraints(), len(variables), nodes)
        if answer.infeasible:  # CBC says so too when it is stopped in its preprocessing
            return STOPPED if clock.remaining < 1 or self.solver.unsafe_options else Outcome(math.inf, False, True)
        for variable, value in zip(variables, answer.values or (), strict=False):
            variable.set_value(value, skip_validation=True)
        return Outcome(self._trusted_bound(answer), answer.values is not None, answer.optimal)

    def close(self) -> None:
        self._log.close()

    def _ask(self, variables: list[Any], start: bool, folder: str) -> _Answer:
        model = self.builder.model
        try:
            with self._prepared(folder), LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                results = self._interface.solve(model, load_solutions=False, **self._keywords(start))
                ending = results.solver.termination_condition
                if ending in (pyo.TerminationCondition.infeasible, pyo.TerminationCondition.infeasibleOrUnbounded):
                    return _Answer(infeasible=True)
                if is_solved := len(results.solution) > 0:
                    model.solutions.load_from(results)
        except subprocess.TimeoutExpired:  # Pyomo has killed a solver that overran its limit
            return _Answer()
        except MemoryError:
            raise
        except Exception as error:  # plug-ins raise errors of many kinds, not all of which can be pickled
            raise SolverFailure.of(error) from None
        bound = results.problem.lower_bound
        return _Answer(
            optimal=ending == pyo.TerminationCondition.optimal,
            bound=bound if isinstance(bound, int | float) and math.isfinite(bound) else None,
            values=[variable.value for variable in variables] if is_solved else None,
            nodes=_nodes_in(results),
        )

    def _keywords(self, start: bool) -> dict[str, Any]:
        """Return those of Pyomo's `solve`. Its `timelimit` does not reach every solver, so the option is set too."""
        keywords: dict[str, Any] = {"warmstart": True} if start else {}
        ours = dict(self._options)
        if math.isfinite(remaining := self.builder.clock.remaining):
            keywords["timelimit"] = max(1, math.floor(remaining))
            if self.solver.family.time_limit is not None:
                ours[self.solver.family.time_limit] = keywords["timelimit"]
        in_pyomos_spelling = {name.replace(".", "_"): value for name, value in ours.items()}
        return keywords | {"options": in_pyomos_spelling | self.solver.options, "tee": self._log.path is not None}

    @contextmanager
    def _prepared(self, folder: str) -> Iterator[None]:
        """Magnify the objective, catch the log, and keep Pyomo's files where they go even if the solver is killed."""
        objective = self.builder.model.objective
        with ExitStack() as exits:
            exits.callback(setattr, objective, "expr", objective.expr)
            exits.callback(setattr, TempfileManager, "tempdir", TempfileManager.tempdir)
            objective.expr = self._factor * objective.expr
            TempfileManager.tempdir = folder
            if self._log.path is not None:
                log = exits.enter_context(open(self._log.path, "a", buffering=1, encoding="utf-8"))
                exits.enter_context(redirect_stdout(log))
            yield

    def _trusted_bound(self, answer: _Answer) -> float:
        """The reported bound less its last digit; or the solution's own value, where the search closed its gap."""
        if self.solver.unsafe_options:
            return -math.inf
        bound = -math.inf if answer.bound is None else answer.bound - last_digit(answer.bound)
        if answer.optimal and answer.values is not None:
            value = self._factor * self._solution_value()
            if answer.bound is None:
                is_closed = self.solver.family.name in _GAPLESS
            else:
                agrees = abs(value - answer.bound) <= last_digit(answer.bound) + _PRECISION + 1e-9 * abs(value)
                is_closed = agrees and self.solver.family is not UNKNOWN
            bound = value if is_closed else min(bound, value)
        return (bound - _PRECISION) / self._factor

    def _solution_value(self) -> float:
        """From the rounded x, as a solution file has few digits too. It need not be an order."""
        costs = self.builder.problem.costs
        x = self.builder.point().round() > 0
        return float(costs.before[x & ~x.T].sum() + costs.tie[np.triu(x & x.T, 1)].sum())


def _nodes_in(results: Any) -> int | None:
    try:
        return int(results.solver.statistics.branch_and_bound.number_of_created_subproblems)
    except AttributeError, TypeError, ValueError:
        return None
