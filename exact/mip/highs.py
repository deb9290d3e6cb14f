"""Solve a Pyomo model with the embedded HiGHS.

Pyomo's own interfaces can neither be stopped while they load a model nor report progress, and HiGHS may overrun its
time limit. So rows are handed over in batches, and HiGHS runs in a thread that the caller can leave behind.
"""

import math
import threading
from collections.abc import Callable
from itertools import islice
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from ...runtime.errors import InputError
from ...runtime.memory import RESERVE, available_bytes
from .backend import Outcome
from .builder import ModelBuilder

_STATUS = highspy.HighsModelStatus
_GRACE = 0.25  # seconds to wait for HiGHS after it is told to stop
_PRECISION = 1e-6  # of its bounds, in its own units


class Highs:
    """Keeps HiGHS in step with a model that gains rows."""

    def __init__(self, builder: ModelBuilder, threads: int, seed: int) -> None:
        self.builder, self.highs = builder, highspy.Highs()
        self._factor = builder.magnification
        self._variables: list[Any] = []
        self._column_of: dict[int, int] = {}
        self._loaded: dict[int, int] = {}
        gap = builder.gap * self._factor
        options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": gap, "mip_feasibility_tolerance": 1e-7}
        for name, value in (options | {"threads": threads, "random_seed": seed % 2**31}).items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS rejects the option {name}")
        self._constant, columns, factors = self._linear(builder.model.objective.expr, "the objective")
        self._add_columns()
        self.highs.changeColsCost(len(columns), np.array(columns, np.int32), self._factor * np.array(factors, float))

    def run(self, relaxed: bool, start: bool, on_progress: Callable[[float, bool], None]) -> Outcome:
        """Solve the MIP or its relaxation, from the variables' values if `start`.

        `on_progress` gets the bound now and then, and whether the variables hold a new solution.
        """
        self._add_rows()
        highs, count = self.highs, len(self._variables)
        if count == 0:
            return Outcome(self._constant, True, True)
        integer = np.array([variable.is_integer() and not relaxed for variable in self._variables], np.uint8)
        highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), integer)
        if start:
            solution = highspy.HighsSolution()
            solution.col_value = [variable.value for variable in self._variables]
            highs.setSolution(solution)
        watch = _Watch(highs, self.builder)
        try:
            while watch.running():
                values, watch.values = watch.values, None
                on_progress(self._unscaled(watch.bound), self._take(values))
        finally:
            watch.stop()
        if watch.failure is not None:
            on_progress(self._unscaled(watch.bound), self._take(watch.values))
            raise watch.failure
        if watch.thread.is_alive():
            return Outcome(self._unscaled(watch.bound), self._take(watch.values), False)
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Outcome(math.inf, False, True)
        if status == _STATUS.kMemoryLimit:
            raise MemoryError("HiGHS needs more than is free")
        complete = status == _STATUS.kOptimal
        if not integer.any():
            bound = info.objective_function_value if complete else -math.inf
        else:
            bound = info.mip_dual_bound if complete or status == _STATUS.kInterrupt else watch.bound
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return Outcome(self._unscaled(bound), self._take(highs.getSolution().col_value if feasible else None), complete)

    def _unscaled(self, bound: float) -> float:
        return self._constant + (bound - _PRECISION) / self._factor if math.isfinite(bound) else -math.inf

    def _take(self, values: Any) -> bool:
        if values is not None:
            for variable, value in zip(self._variables, values, strict=True):
                variable.set_value(float(value), skip_validation=True)
        return values is not None

    def _linear(self, expression: Any, name: object) -> tuple[float, list[int], list[float]]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{name} is not linear")
        for variable in form.linear_vars:
            if id(variable) not in self._column_of:
                self._column_of[id(variable)] = len(self._variables)
                self._variables.append(variable)
        return float(form.constant), [self._column_of[id(v)] for v in form.linear_vars], list(form.linear_coefs)

    def _add_columns(self) -> None:
        new = self._variables[self.highs.getNumCol() :]
        bounds = np.array([variable.bounds for variable in self.builder.in_time(new)], float).reshape(-1, 2)
        self.highs.addVars(len(new), np.nan_to_num(bounds[:, 0], nan=-np.inf), np.nan_to_num(bounds[:, 1], nan=np.inf))

    def _add_rows(self) -> None:
        lows, highs, starts, factors = [], [], [], []
        columns: list[int] = []
        for block in self.builder.model.component_objects(pyo.Constraint, active=True):
            for row in self.builder.in_time(islice(block.values(), self._loaded.get(id(block), 0), None)):
                if row.active:
                    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
                    constant, row_columns, row_factors = self._linear(body, row)
                    lows.append(-math.inf if low is None else low - constant)
                    highs.append(math.inf if high is None else high - constant)
                    starts.append(len(columns))
                    columns += row_columns
                    factors += row_factors
            self._loaded[id(block)] = len(block)
        if lows and not self._variables:  # HiGHS does not look at the rows of a model without columns
            self._linear(self.builder.zero(), "zero")
        self._add_columns()
        matrix = np.array(starts, np.int32), np.array(columns, np.int32), np.array(factors, float)
        if (
            self.highs.addRows(len(lows), np.array(lows), np.array(highs), len(columns), *matrix)
            == highspy.HighsStatus.kError
        ):
            raise InputError("HiGHS rejects the model's rows; a coefficient may be too large")


class _Watch:
    """One run of HiGHS in a thread, with the latest bound and solution that it has reported."""

    def __init__(self, highs: Any, builder: ModelBuilder) -> None:
        self.clock, self.bound = builder.clock, -math.inf
        self.values: np.ndarray | None = None
        self.failure: MemoryError | None = None
        self._stopping = False
        highs.clearCallbacks()
        highs.cbMipInterrupt.subscribe(self._note_bound)
        highs.cbMipImprovingSolution.subscribe(self._note_solution)
        highs.cbSimplexInterrupt.subscribe(self._check_clock)
        highs.cbIpmInterrupt.subscribe(self._check_clock)
        self.thread = threading.Thread(target=self._run, args=(highs,), name="obop-highs")
        try:
            self.thread.start()
        except RuntimeError as error:
            raise MemoryError(str(error)) from None  # its stack did not fit

    def running(self) -> bool:
        """Wait a moment, and say whether HiGHS is at work and may go on."""
        self.thread.join(0.05)
        if self.thread.is_alive() and available_bytes() < 2 * RESERVE:
            self.failure = MemoryError("HiGHS needs more than is free")
        return self.thread.is_alive() and not self.clock.expired and self.failure is None

    def stop(self) -> None:
        self._stopping = True
        self.thread.join(_GRACE)

    def _run(self, highs: Any) -> None:
        try:
            highs.run()
            highs.resetGlobalScheduler(False)  # frees this thread's workers
        except (MemoryError, RuntimeError) as error:  # the latter if it cannot start its workers
            self.failure = MemoryError(f"HiGHS stopped with {error}")

    def _check_clock(self, event: Any) -> None:
        event.data_in.user_interrupt = self._stopping or self.clock.expired

    def _note_bound(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        self._check_clock(event)

    def _note_solution(self, event: Any) -> None:
        self.values = np.array(event.data_out.mip_solution)
