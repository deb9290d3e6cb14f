"""HiGHS, through the package highspy."""

from typing import Any

import highspy
import numpy as np

from .backend import SolverFailure
from .session import Columns, Ending, Request, Rows, Session, Watch, as_type_of, failing_on

_STATUS = highspy.HighsModelStatus
_OK = highspy.HighsStatus.kOk
_ROUNDING = 1e-7  # within which HiGHS takes a value for whole


def open_session(log_path: str | None) -> Session:
    return _Highs(log_path)


def _is_whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - values.round()) < _ROUNDING).all())


class _Highs(Session):
    def __init__(self, log_path: str | None) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("log_to_console", False)
        self._highs.setOptionValue("output_flag", log_path is not None)
        if log_path is not None:
            self._highs.setOptionValue("log_file", log_path)

    @failing_on(ValueError, TypeError)
    def set_option(self, name: str, value: object) -> str:
        status, present = self._highs.getOptionValue(name)
        if status != _OK:
            raise SolverFailure("it has none of that name")
        if self._highs.setOptionValue(name, as_type_of(present, value)) != _OK:
            raise SolverFailure("the value is not allowed")
        return name

    def set_constant(self, constant: float) -> None:
        self._highs.changeObjectiveOffset(constant)

    def add_columns(self, columns: Columns) -> None:
        first = self._highs.getNumCol()
        count = columns.low.size
        self._highs.addVars(count, columns.low, columns.high)
        self._highs.changeColsCost(count, np.arange(first, first + count, dtype=np.int32), columns.cost)

    def add_rows(self, rows: Rows) -> None:
        terms = rows.column.size, rows.start[:-1], rows.column, rows.factor
        if self._highs.addRows(rows.low.size, rows.low, rows.high, *terms) == highspy.HighsStatus.kError:
            raise SolverFailure("it rejects the model's rows, as a coefficient may be too large")

    def solve(self, request: Request) -> Ending:
        highs = self._highs
        count = request.is_integer.size
        highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), request.is_integer.astype(np.uint8))
        # HiGHS completes a fractional point, even one left from a relaxation, by fixing its whole values and solving
        # for the rest. Its callbacks would report the bounds of that smaller problem, which are false for ours.
        if request.is_integer.any():
            highs.clearSolver()
        if request.start is not None and _is_whole(request.start[request.is_integer]):
            start = highspy.HighsSolution()
            start.col_value = request.start.tolist()
            highs.setSolution(start)
        self._subscribe(request.watch)
        try:
            highs.run()
            highs.resetGlobalScheduler(False)  # frees this thread's workers
        except (MemoryError, RuntimeError) as error:  # the latter if it cannot start its workers
            raise MemoryError(f"HiGHS stopped with {error}") from None
        return self._ending(request)

    def close(self) -> None:
        self._highs.clearCallbacks()

    def _subscribe(self, watch: Watch) -> None:
        def check_clock(event: Any) -> None:
            event.data_in.user_interrupt = watch.must_stop()

        def note_progress(event: Any) -> None:
            nodes = event.data_out.mip_node_count
            watch.note(event.data_out.mip_dual_bound, nodes, is_at_root=nodes == 0)
            check_clock(event)

        def note_solution(event: Any) -> None:
            watch.values = np.array(event.data_out.mip_solution)

        self._highs.clearCallbacks()
        self._highs.cbMipInterrupt.subscribe(note_progress)
        self._highs.cbMipImprovingSolution.subscribe(note_solution)
        self._highs.cbSimplexInterrupt.subscribe(check_clock)
        self._highs.cbIpmInterrupt.subscribe(check_clock)

    def _ending(self, request: Request) -> Ending:
        status = self._highs.getModelStatus()
        info = self._highs.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Ending("infeasible", None)
        if status == _STATUS.kMemoryLimit:
            raise MemoryError("HiGHS needs more than is free")
        if status == _STATUS.kSolveError:
            raise SolverFailure("it ended with a solve error")
        is_complete = status == _STATUS.kOptimal
        if not request.is_integer.any():
            if is_complete:
                request.watch.note(info.objective_function_value, 0, is_at_root=True)
        elif is_complete or status == _STATUS.kInterrupt:
            request.watch.note(info.mip_dual_bound, info.mip_node_count, is_at_root=info.mip_node_count <= 1)
        has_solution = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(self._highs.getSolution().col_value) if has_solution else None
        return Ending("complete" if is_complete else "stopped", values)
