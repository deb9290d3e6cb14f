"""Xpress, through the package xpress."""

import warnings
from typing import Any

import numpy as np
import xpress

from .backend import SolverFailure
from .session import Columns, Ending, Request, Rows, Session, Watch, as_type_of, failing_on

_ERRORS = (xpress.SolverError, xpress.ModelError, xpress.InterfaceError)


@failing_on(*_ERRORS, RuntimeError)
def open_session(log_path: str | None) -> Session:
    return _Xpress(log_path)


class _Xpress(Session):
    def __init__(self, log_path: str | None) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xpress.LicenseWarning)  # that the package's own licence is in use
            self._problem = xpress.problem("obop")
        self._problem.setOutputEnabled(False)
        self._log_path = log_path
        if log_path is not None:
            self._problem.addMessageCallback(self._log)

    @failing_on(*_ERRORS, ValueError)
    def set_option(self, name: str, value: object) -> str:
        known = name.lower().removeprefix("xprs_")
        try:
            present = self._problem.getControl(known)
        except _ERRORS:
            raise SolverFailure("it has none of that name") from None
        self._problem.setControl(known, as_type_of(present, value))
        return known

    def set_constant(self, constant: float) -> None:
        self._problem.chgObj([-1], [-constant])  # it is the negated right side of the objective's row

    @failing_on(*_ERRORS)
    def add_columns(self, columns: Columns) -> None:
        low, high = (ends.clip(-xpress.infinity, xpress.infinity) for ends in (columns.low, columns.high))
        self._problem.addCols(columns.cost, [0] * (low.size + 1), [], [], low, high)

    @failing_on(*_ERRORS)
    def add_rows(self, rows: Rows) -> None:
        _, _, senses, limits = zip(*rows.each(), strict=True)
        self._problem.addRows(senses, limits, None, rows.start, rows.column, rows.factor)

    @failing_on(*_ERRORS)
    def solve(self, request: Request) -> Ending:
        problem = self._problem
        is_mip = bool(request.is_integer.any())
        problem.chgColType(np.arange(request.is_integer.size), np.where(request.is_integer, "I", "C").tolist())
        if is_mip and request.start is not None:
            problem.addMipSol(request.start, name="obop")
        problem.addCheckTimeCallback(_check_clock, request.watch)
        problem.addNodeLPSolvedCallback(_note_progress, request.watch)
        problem.addIntsolCallback(_note_solution, request.watch)
        try:
            problem.optimize()
            return self._ending(request.watch, is_mip)
        finally:
            problem.removeCheckTimeCallback()
            problem.removeNodeLPSolvedCallback()
            problem.removeIntsolCallback()

    def close(self) -> None:
        self._problem.reset()

    def _log(self, _: Any, __: Any, line: str | None, ___: int) -> None:
        if line is not None and self._log_path is not None:
            with open(self._log_path, "a", encoding="utf-8") as file:
                file.write(f"{line}\n")

    def _ending(self, watch: Watch, is_mip: bool) -> Ending:
        attributes = self._problem.attributes
        if attributes.solvestatus == xpress.SolveStatus.FAILED:
            raise SolverFailure(self._problem.getLastError())
        is_complete = attributes.solvestatus == xpress.SolveStatus.COMPLETED
        if is_complete and attributes.solstatus == xpress.SolStatus.INFEASIBLE:
            return Ending("infeasible", None)
        has_solution = attributes.solstatus in (xpress.SolStatus.OPTIMAL, xpress.SolStatus.FEASIBLE)
        # Until the root's relaxation is solved, the best bound is whatever the simplex method has got to.
        if is_mip and (is_complete or watch.bound > -np.inf):
            watch.note(attributes.bestbound, attributes.nodes, is_at_root=attributes.nodes <= 1)
        elif is_complete and has_solution:
            watch.note(attributes.objval, 0, is_at_root=True)
        values = np.array(self._problem.getSolution()) if has_solution else None
        return Ending("complete" if is_complete and has_solution else "stopped", values)


def _check_clock(problem: Any, watch: Watch) -> None:
    if watch.must_stop():
        problem.interrupt(xpress.StopType.USER)


def _note_progress(problem: Any, watch: Watch) -> None:
    nodes = problem.attributes.nodes
    watch.note(problem.attributes.bestbound, nodes, is_at_root=nodes <= 1)


def _note_solution(problem: Any, watch: Watch) -> None:
    watch.values = np.array(problem.getCallbackSolution())
