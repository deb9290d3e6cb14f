"""SCIP, through the package PySCIPOpt."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT

from .backend import SolverFailure
from .session import Columns, Ending, Request, Rows, Session, as_type_of, failing_on

_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.PRESOLVEROUND
)
# These reductions assume that the model has all its rows.
_FOR_ROWS_ON_DEMAND = {
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
}
_AFTER_ALL_OTHERS = -2_000_000  # a priority, by which only points that meet the model's own rows come to our handler


def open_session(log_path: str | None) -> Session:
    return _Scip(log_path)


class _Scip(Session):
    def __init__(self, log_path: str | None) -> None:
        self._model = pyscipopt.Model("obop")
        self._model.hideOutput()
        self._model.setParam("misc/catchctrlc", False)
        self._log_path = log_path
        self._variables: list[Any] = []
        self._follower = _Follower(self._variables)
        self._model.includeEventhdlr(self._follower, "obop", "reports to obop")
        self._handler: _RowsOnDemand | None = None
        if log_path is not None:
            self._model.setLogfile(log_path)

    @failing_on(ValueError, LookupError, TypeError, OverflowError)
    def set_option(self, name: str, value: object) -> str:
        try:
            present = self._model.getParam(name)
        except KeyError:
            raise SolverFailure("it has none of that name") from None
        self._model.setParam(name, as_type_of(present, value))
        return name

    def set_constant(self, constant: float) -> None:
        self._model.addObjoffset(constant)

    def add_columns(self, columns: Columns) -> None:
        self._model.freeTransform()
        for low, high, cost in zip(*(array.tolist() for array in columns), strict=True):
            ends = {"lb": low if math.isfinite(low) else None, "ub": high if math.isfinite(high) else None}
            self._variables.append(self._model.addVar(obj=cost, **ends))

    def add_rows(self, rows: Rows) -> None:
        self._model.freeTransform()
        for columns, factors, sense, limit in rows.each():
            terms = pyscipopt.quicksum(
                factor * self._variables[at] for at, factor in zip(columns, factors, strict=True)
            )
            self._model.addCons(
                pyscipopt.ExprCons(terms, None if sense == "L" else limit, None if sense == "G" else limit)
            )

    @failing_on(Exception)  # PySCIPOpt raises no narrower kind
    def solve(self, request: Request) -> Ending:
        model = self._model
        model.freeTransform()
        for variable, is_integer in zip(self._variables, request.is_integer.tolist(), strict=True):
            is_binary = is_integer and variable.getLbOriginal() >= 0 and variable.getUbOriginal() <= 1
            model.chgVarType(variable, "B" if is_binary else "I" if is_integer else "C")
        if request.violated_rows is not None and self._handler is None:
            self._include_handler(request.violated_rows)
        if request.start is not None:
            start = model.createOrigSol()
            for variable, value in zip(self._variables, request.start.tolist(), strict=True):
                model.setSolVal(start, variable, value)
            model.addSol(start)
        self._log_the_settings()
        self._follower.request = request
        model.optimizeNogil()
        return self._ending(request)

    def interrupt(self) -> None:
        self._model.interruptSolve()

    def close(self) -> None:
        self._model.setLogfile(None)
        self._model.freeProb()

    def _include_handler(self, violated_rows: Callable[[np.ndarray], Rows]) -> None:
        self._handler = _RowsOnDemand(self._variables, violated_rows)
        self._model.setParams(_FOR_ROWS_ON_DEMAND)
        self._model.includeConshdlr(
            self._handler,
            "transitivity",
            "adds the rows that a point breaks",
            sepapriority=1,
            enfopriority=_AFTER_ALL_OTHERS,
            chckpriority=_AFTER_ALL_OTHERS,
            sepafreq=1,
            needscons=False,
        )

    def _log_the_settings(self) -> None:
        """SCIP's log does not show them, so add the list that SCIP writes of those that are not at their default."""
        if self._log_path is None:
            return
        with tempfile.TemporaryDirectory() as folder, open(self._log_path, "a", encoding="utf-8") as log:
            settings = Path(folder, "settings")
            self._model.writeParams(str(settings), comments=False, onlychanged=True, verbose=False)
            log.writelines(f"{line}\n" for line in settings.read_text().splitlines() if line)

    def _ending(self, request: Request) -> Ending:
        model = self._model
        status = model.getStatus()
        if self._handler is not None and self._handler.fault is not None:
            raise self._handler.fault
        if status in ("infeasible", "inforunbd"):
            return Ending("infeasible", None)
        nodes = model.getNTotalNodes()
        request.watch.note(model.getDualbound(), nodes, is_at_root=model.getNNodes() <= 1)
        values = _values_in(model, model.getBestSol(), self._variables) if model.getNSols() else None
        return Ending("complete" if status in ("optimal", "gaplimit") else "stopped", values)


def _values_in(model: Any, solution: Any, variables: list[Any]) -> np.ndarray:
    """Return the columns' values in a solution, or in the present relaxation if that is None."""
    return np.array([model.getSolVal(solution, variable) for variable in variables])


class _Follower(pyscipopt.Eventhdlr):
    """Notes SCIP's progress in the watch of the present `request`."""

    request: Request

    def __init__(self, variables: list[Any]) -> None:
        self._variables = variables

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    def eventexit(self) -> None:
        self.model.dropEvent(_EVENTS, self)

    def eventexec(self, event: Any) -> None:
        model = self.model
        watch = self.request.watch
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            watch.values = _values_in(model, model.getBestSol(), self._variables)
        elif event.getType() != SCIP_EVENTTYPE.PRESOLVEROUND:
            watch.note(model.getDualbound(), model.getNTotalNodes(), is_at_root=model.getNNodes() <= 1)
        if watch.must_stop():
            model.interruptSolve()


class _RowsOnDemand(pyscipopt.Conshdlr):
    """A constraint handler that stands for all the rows that the model lacks.

    Attributes
    ----------
    fault
        An error within it, after which nothing that SCIP says counts.
    """

    def __init__(self, variables: list[Any], violated_rows: Callable[[np.ndarray], Rows]) -> None:
        self._variables = variables
        self._violated_rows = violated_rows
        self.fault: Exception | None = None

    def conscheck(self, _: Any, solution: Any, *__: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._broken_by(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.CONSADDED if self._add_broken_rows() else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self.consenfolp()

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        model = self.model
        result = SCIP_RESULT.DIDNOTFIND
        for columns, factors, _sense, limit in self._broken_by(None):
            row = model.createEmptyRowUnspec("transitivity", lhs=None, rhs=limit, local=False)
            for column, factor in zip(columns, factors, strict=True):
                model.addVarToRow(row, model.getTransformedVar(self._variables[column]), factor)
            is_cut_off = model.addCut(row)
            model.addPoolCut(row)
            model.releaseRow(row)
            if is_cut_off:
                return {"result": SCIP_RESULT.CUTOFF}
            result = SCIP_RESULT.SEPARATED
        return {"result": result}

    def conslock(self, _: Any, kind: Any, raising: int, lowering: int) -> None:
        """Say that a missing row may be broken by moving any variable either way."""
        for variable in self._variables:
            self.model.addVarLocksType(
                self.model.getTransformedVar(variable), kind, raising + lowering, raising + lowering
            )

    def _add_broken_rows(self) -> bool:
        rows = self._broken_by(None)
        for columns, factors, _, limit in rows:
            terms = (factor * self._variables[column] for column, factor in zip(columns, factors, strict=True))
            self.model.addCons(pyscipopt.quicksum(terms) <= limit, removable=True)
        return bool(rows)

    def _broken_by(self, solution: Any) -> list[tuple[list[int], list[float], str, float]]:
        try:
            return list(self._violated_rows(_values_in(self.model, solution, self._variables)).each())
        except Exception as error:  # PySCIPOpt would only print it
            self.fault = error
            self.model.interruptSolve()
            return []
