"""Gurobi, through the package gurobipy."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from .backend import SolverFailure
from .session import Columns, Ending, Request, Rows, Session, as_type_of, failing_on

_SENSES = {"E": GRB.EQUAL, "L": GRB.LESS_EQUAL, "G": GRB.GREATER_EQUAL}
_AT = GRB.Callback


@failing_on(gurobipy.GurobiError)
def open_session(log_path: str | None) -> Session:
    return _Gurobi(log_path)


def _in_words(code: int) -> str:
    if code == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return "the model is too large for its licence"
    name = next((name for name in dir(GRB.Error) if getattr(GRB.Error, name) == code), "unknown")
    return f"its error {code}, {name}"


class _Gurobi(Session):
    def __init__(self, log_path: str | None) -> None:
        # The environment starts silently, or it would print its licence among our results.
        self._environment = gurobipy.Env(params={"OutputFlag": 0})
        self._model = gurobipy.Model("obop", self._environment)
        self._variables: list[Any] = []
        if log_path is not None:
            for name, value in (("LogToConsole", 0), ("LogFile", log_path), ("OutputFlag", 1)):
                self._model.setParam(name, value)

    @failing_on(gurobipy.GurobiError, ValueError)
    def set_option(self, name: str, value: object) -> str:
        spellings = {known.lower(): known for known in dir(GRB.Param) if not known.startswith("_")}
        known = spellings.get(name.lower().replace("_", ""))
        if known is None:
            raise SolverFailure("it has none of that name")
        _, _, present, *limits, _ = self._model.getParamInfo(known)
        converted: Any = as_type_of(present, value)
        if not isinstance(present, str) and not limits[0] <= converted <= limits[1]:  # Gurobi would change it silently
            raise SolverFailure(f"it must be from {limits[0]:g} to {limits[1]:g}")
        self._model.setParam(known, converted)
        return known

    def set_constant(self, constant: float) -> None:
        self._model.ObjCon = constant

    @failing_on(gurobipy.GurobiError)
    def add_columns(self, columns: Columns) -> None:
        self._variables += self._model.addMVar(columns.low.size, columns.low, columns.high, columns.cost).tolist()

    @failing_on(gurobipy.GurobiError)
    def add_rows(self, rows: Rows) -> None:
        for columns, factors, sense, limit in rows.each():
            self._model.addLConstr(self._sum(columns, factors), _SENSES[sense], limit)

    @failing_on(gurobipy.GurobiError)
    def solve(self, request: Request) -> Ending:
        model = self._model
        model.update()
        model.setAttr("VType", self._variables, np.where(request.is_integer, GRB.INTEGER, GRB.CONTINUOUS).tolist())
        start = np.full(len(self._variables), GRB.UNDEFINED) if request.start is None else request.start
        model.setAttr("Start", self._variables, start.tolist())
        if request.violated_rows is not None:
            model.setParam("LazyConstraints", 1)
        faults: list[Exception] = []

        def callback(_: Any, where: int) -> None:
            try:
                self._follow(request, where)
            except Exception as error:  # Gurobi would go on without the rows
                faults.append(error)
            if faults or request.watch.must_stop():
                model.terminate()

        try:
            model.optimize(callback)
        except gurobipy.GurobiError as error:  # after a callback, its message can be empty
            raise SolverFailure(str(error) or _in_words(error.errno)) from None
        if faults:
            raise faults[0]
        return self._ending(request)

    def close(self) -> None:
        self._model.dispose()
        self._environment.dispose()

    def _sum(self, columns: list[int], factors: list[float]) -> Any:
        return gurobipy.LinExpr(factors, [self._variables[column] for column in columns])

    def _follow(self, request: Request, where: int) -> None:
        """Note the solver's progress, and give it the rows that its point breaks."""
        model: Any = self._model
        if where == _AT.MIP:
            nodes = model.cbGet(_AT.MIP_NODCNT)
            request.watch.note(model.cbGet(_AT.MIP_OBJBND), nodes, is_at_root=nodes == 0)
        elif where == _AT.MIPSOL:
            values = np.array(model.cbGetSolution(self._variables))
            if not self._cuts_off(request, values):
                request.watch.values = values
        elif where == _AT.MIPNODE and request.violated_rows and model.cbGet(_AT.MIPNODE_STATUS) == GRB.OPTIMAL:
            self._cuts_off(request, np.array(model.cbGetNodeRel(self._variables)))

    def _cuts_off(self, request: Request, values: np.ndarray) -> bool:
        """Add the rows that a point breaks, and return whether there are any."""
        rows = [] if request.violated_rows is None else list(request.violated_rows(values).each())
        for columns, factors, sense, limit in rows:
            self._model.cbLazy(self._sum(columns, factors), _SENSES[sense], limit)
        return bool(rows)

    def _ending(self, request: Request) -> Ending:
        model = self._model
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return Ending("infeasible", None)
        if model.Status == GRB.MEM_LIMIT:
            raise MemoryError("Gurobi needs more than its limit")
        is_complete = model.Status == GRB.OPTIMAL
        if not request.is_integer.any():
            if is_complete:
                request.watch.note(model.ObjVal, 0, is_at_root=True)
        elif model.Status not in (GRB.NUMERIC, GRB.CUTOFF) and hasattr(model, "ObjBound"):
            request.watch.note(model.ObjBound, model.NodeCount, is_at_root=model.NodeCount <= 1)
        values = np.array(model.getAttr("X", self._variables)) if model.SolCount else None
        return Ending("complete" if is_complete else "stopped", values)
