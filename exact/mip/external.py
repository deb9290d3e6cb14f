"""Solve a Pyomo model with any solver that Pyomo knows by name."""

import logging
import math
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from ...runtime.errors import InputError
from ...runtime.stoppable import run_stoppable
from .backend import Outcome, SolverFailure
from .builder import OrderBuilder

# A solver's default relative gap proves nothing. For solvers not listed, only the bound that they report counts.
_GAP_OPTION = {
    "cbc": "ratioGap",
    "cplex": "mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "highs": "mip_rel_gap",
    "scip": "limits/gap",
    "xpress": "miprelstop",
}
_GAPLESS = ("cbc", "glpk")  # close the gap by default, so their word holds even if Pyomo drops the option
_FEWEST_DIGITS = 6  # that a solver prints of a bound; a shorter one has lost only zeros
_PRECISION = 1e-5  # of a solver's search, in its own units; CBC skips solutions that gain less
_GRACE, _GRACE_PER_ROW = 2.0, 1e-4  # seconds past the limit, for handing the model over and the answer back
_STOPPED = Outcome(-math.inf, False, False)


class _Answer(NamedTuple):
    """What a solver said, in its own units. `values` are those of the model's variables."""

    infeasible: bool = False
    optimal: bool = False
    bound: float | None = None
    values: list[float | None] | None = None


def find_solver(name: str) -> Any:
    """The Pyomo solver of that name, set to close the gap fully."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f"the solver {name!r} is not installed, or Pyomo does not know it")
    for family, option in _GAP_OPTION.items():
        if family in name:
            solver.options[option] = 0
    return solver


def last_digit(number: float) -> float:
    """By how much a number that a solver may have printed can be off: one unit of its last digit."""
    decimal = Decimal(repr(float(number))).normalize()
    return 10.0 ** (decimal.adjusted() + 1 - max(len(decimal.as_tuple().digits), _FEWEST_DIGITS))


class External:
    """Hands the whole model to the solver at each run."""

    def __init__(self, builder: OrderBuilder, name: str) -> None:
        self.builder, self.name, self.solver = builder, name, find_solver(name)
        self._factor = builder.magnification

    @property
    def takes_starts(self) -> bool:
        """Whether Pyomo can hand this solver a start. GLPK, for one, takes none."""
        return bool(getattr(self.solver, "warm_start_capable", bool)())

    def run(self, relaxed: bool, start: bool, on_progress: Callable[[float, bool], None]) -> Outcome:
        """As `Highs.run`, but the relaxation is skipped and there is no progress to report."""
        model, clock = self.builder.model, self.builder.clock
        if relaxed:
            return Outcome(-math.inf, False, True)
        variables = list(model.component_data_objects(pyo.Var))
        if not variables:
            return Outcome(pyo.value(model.objective), True, True)
        try:
            with tempfile.TemporaryDirectory() as folder:
                grace = _GRACE + _GRACE_PER_ROW * model.nconstraints()
                answer = run_stoppable(lambda: self._ask(variables, start, folder), clock, grace)
        except (ChildProcessError, RuntimeError) as error:
            if clock.expired:
                return _STOPPED
            raise SolverFailure(f"The solver {self.name!r} failed: {error}.") from None
        if answer is None:
            return _STOPPED
        if answer.infeasible:  # CBC says so too when it is stopped in its preprocessing
            return _STOPPED if clock.remaining < 1 else Outcome(math.inf, False, True)
        for variable, value in zip(variables, answer.values or (), strict=False):
            variable.set_value(value, skip_validation=True)
        return Outcome(self._trusted_bound(answer), answer.values is not None, answer.optimal)

    def _ask(self, variables: list[Any], start: bool, folder: str) -> _Answer:
        model, remaining = self.builder.model, self.builder.clock.remaining
        options: dict[str, Any] = {"load_solutions": False}
        if start:
            options["warmstart"] = True
        if math.isfinite(remaining):
            options["timelimit"] = max(1, math.floor(remaining))
        try:
            with self._prepared(folder), LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                results = self.solver.solve(model, **options)
                ending = results.solver.termination_condition
                if ending in (pyo.TerminationCondition.infeasible, pyo.TerminationCondition.infeasibleOrUnbounded):
                    return _Answer(infeasible=True)
                if solved := len(results.solution) > 0:
                    model.solutions.load_from(results)
        except subprocess.TimeoutExpired:  # Pyomo has killed a solver that overran its limit
            return _Answer()
        except MemoryError:
            raise
        except Exception as error:  # plug-ins raise errors of many kinds, not all of which can be pickled
            raise RuntimeError(" ".join(str(error).split())[:200] or type(error).__name__) from None
        bound = results.problem.lower_bound
        return _Answer(
            optimal=ending == pyo.TerminationCondition.optimal,
            bound=bound if isinstance(bound, int | float) and math.isfinite(bound) else None,
            values=[variable.value for variable in variables] if solved else None,
        )

    @contextmanager
    def _prepared(self, folder: str) -> Iterator[None]:
        """Magnify the objective, and keep Pyomo's files where they are removed even if the solver is killed."""
        objective = self.builder.model.objective
        expression, usual_folder = objective.expr, TempfileManager.tempdir
        objective.expr, TempfileManager.tempdir = self._factor * expression, folder
        try:
            yield
        finally:
            objective.expr, TempfileManager.tempdir = expression, usual_folder

    def _trusted_bound(self, answer: _Answer) -> float:
        """The reported bound less its last digit; or the solution's own value, where the search closed its gap."""
        bound = -math.inf if answer.bound is None else answer.bound - last_digit(answer.bound)
        if answer.optimal and answer.values is not None:
            value = self._factor * self._solution_value()
            if answer.bound is None:
                closed = any(family in self.name for family in _GAPLESS)
            else:
                agrees = abs(value - answer.bound) <= last_digit(answer.bound) + _PRECISION + 1e-9 * abs(value)
                closed = agrees and any(family in self.name for family in _GAP_OPTION)
            bound = value if closed else min(bound, value)
        return (bound - _PRECISION) / self._factor

    def _solution_value(self) -> float:
        """From the rounded x, as a solution file has few digits too. It need not be an order."""
        costs, x = self.builder.problem.costs, self.builder.point().round() > 0
        return float(costs.before[x & ~x.T].sum() + costs.tie[np.triu(x & x.T, 1)].sum())
