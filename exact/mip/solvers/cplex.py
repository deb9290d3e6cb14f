"""CPLEX, through the package cplex."""

import re
from typing import Any

import cplex
import numpy as np
from cplex.callbacks import Context
from cplex.exceptions import CplexError

from .backend import SolverFailure
from .session import Columns, Ending, Request, Rows, Session, Watch, as_type_of, failing_on


@failing_on(CplexError)
def open_session(log_path: str | None) -> Session:
    return _Cplex(log_path)


class _Cplex(Session):
    def __init__(self, log_path: str | None) -> None:
        self._cplex = cplex.Cplex()
        self._log = None if log_path is None else open(log_path, "a", encoding="utf-8")  # noqa: SIM115
        for kind in ("log", "results", "warning", "error"):
            getattr(self._cplex, f"set_{kind}_stream")(self._log)
        self._aborter = self._cplex.use_aborter(cplex.Aborter())
        self._parameters = {repr(one).removeprefix("parameters."): one for one, _ in self._cplex.parameters.get_all()}

    @failing_on(CplexError, ValueError)
    def set_option(self, name: str, value: object) -> str:
        """The name is a path such as `mip.tolerances.mipgap`, also with `_` or blanks, or a unique end of one."""
        path = re.sub(r"[_ ]", ".", name.lower().removeprefix("cpxparam_"))
        matches = [path] if path in self._parameters else [one for one in self._parameters if one.endswith(f".{path}")]
        if len(matches) != 1:
            raise SolverFailure(f"it may mean {' or '.join(matches[:5])}" if matches else "it has none of that name")
        parameter = self._parameters[matches[0]]
        parameter.set(as_type_of(parameter.default(), value))
        return matches[0]

    def set_constant(self, constant: float) -> None:
        self._cplex.objective.set_offset(constant)

    @failing_on(CplexError)
    def add_columns(self, columns: Columns) -> None:
        low, high = (ends.clip(-cplex.infinity, cplex.infinity).tolist() for ends in (columns.low, columns.high))
        self._cplex.variables.add(obj=columns.cost.tolist(), lb=low, ub=high)

    @failing_on(CplexError)
    def add_rows(self, rows: Rows) -> None:
        columns, factors, senses, limits = zip(*rows.each(), strict=True)
        self._cplex.linear_constraints.add(list(zip(columns, factors, strict=True)), "".join(senses), list(limits))

    @failing_on(CplexError)
    def solve(self, request: Request) -> Ending:
        model = self._cplex
        is_mip = bool(request.is_integer.any())
        if is_mip:
            model.variables.set_types(list(enumerate(np.where(request.is_integer, "I", "C").tolist())))
            model.MIP_starts.delete()
            model.set_callback(_Follower(request.watch), Context.id.global_progress | Context.id.local_progress)
        else:
            model.set_problem_type(model.problem_type.LP)
        if is_mip and request.start is not None:
            start = cplex.SparsePair(list(range(request.start.size)), request.start.tolist())
            model.MIP_starts.add(start, model.MIP_starts.effort_level.check_feasibility, "obop")
        model.solve()
        return self._ending(request.watch, is_mip)

    def interrupt(self) -> None:
        self._aborter.abort()

    def close(self) -> None:
        self._cplex.end()
        self._aborter.end()
        if self._log is not None:
            self._log.close()

    def _ending(self, watch: Watch, is_mip: bool) -> Ending:
        solution = self._cplex.solution
        status = solution.status
        found = solution.get_status()
        of_mips = (status.MIP_infeasible, status.MIP_infeasible_or_unbounded)
        if found in (status.infeasible, status.infeasible_or_unbounded, *of_mips):
            return Ending("infeasible", None)
        is_complete = found in (status.optimal, status.MIP_optimal, status.optimal_tolerance)
        if is_mip and (is_complete or solution.is_primal_feasible()):
            nodes = solution.progress.get_num_nodes_processed()
            watch.note(solution.MIP.get_best_objective(), nodes, is_at_root=nodes == 0)
        elif is_complete:
            watch.note(solution.get_objective_value(), 0, is_at_root=True)
        values = np.array(solution.get_values()) if solution.is_primal_feasible() else None
        return Ending("complete" if is_complete else "stopped", values)


class _Follower:
    """CPLEX's generic callback, which unlike its older ones does not change the search."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._best_value = np.inf

    def invoke(self, context: Any) -> None:
        if context.in_global_progress():
            nodes = context.get_long_info(Context.info.node_count)
            self._watch.note(context.get_double_info(Context.info.best_bound), nodes, is_at_root=nodes == 0)
            if context.get_int_info(Context.info.feasible) and context.get_incumbent_objective() < self._best_value:
                self._best_value = context.get_incumbent_objective()
                self._watch.values = np.array(context.get_incumbent())
        if self._watch.must_stop():
            context.abort()
