"""Solve a Pyomo model through a solver's own Python package.

Pyomo's interfaces can neither be stopped while they load a model nor report progress, and each passes other options
on. So the rows are handed over as arrays, and the solver runs on a thread that the caller watches and can leave behind.
"""

import math
import signal
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ....runtime.memory import RESERVE, available_bytes
from ..builder import ModelBuilder
from .backend import MipFigures, Outcome, SolverFailure
from .choice import LogRelay, Solver
from .matrix import Matrix
from .session import Ending, Request, Rows, Watch

THREAD = "obop-mip"

_POLL = 0.05  # seconds between two looks at the solver
_FIRST_LOOK = 0.0005  # seconds after its start, when it may have taken Ctrl-C
_GRACE = 0.25  # seconds to wait for it after it is told to stop
_PRECISION = 1e-6  # of its bounds, in its own units
_SHORTEST_LIMIT = 0.001  # seconds; some solvers take 0 for no limit


class Embedded:
    """Keeps a solver in step with a model that gains rows.

    Attributes
    ----------
    violated_rows
        If set, the solver asks this for the rows that a point of its tree breaks.
    figures
        Those of all runs so far, or None before the first.
    """

    takes_starts = True

    def __init__(self, builder: ModelBuilder, threads: int, seed: int, solver: Solver | None = None) -> None:
        self.builder = builder
        self.solver = solver or Solver()
        self.matrix = Matrix(builder)
        self.violated_rows: Callable[[np.ndarray], Rows] | None = None
        self.figures: MipFigures | None = None
        self._factor = builder.magnification
        self._rows_from_the_tree: set[tuple[int, ...]] = set()
        self._thread: threading.Thread | None = None
        self._log = LogRelay(self.solver.log)
        self._log.remark(
            f"{self.solver.family.name} gets a new model, whose objective is {self._factor:.6g} times ours"
        )
        self._session = self.solver.new_session(self._log.path)
        self._session.set_constant(self._factor * self.matrix.constant)
        family = self.solver.family
        self._set_options(family.options(threads, seed) | {family.absolute_gap: builder.gap * self._factor})

    def run(self, relaxed: bool, start: bool, on_progress: Callable[[float, bool], None]) -> Outcome:
        """Solve the MIP or its relaxation, from the variables' values if `start`.

        `on_progress` gets the bound now and then, and whether the variables hold a new solution.
        """
        self._load()
        variables = self.matrix.variables
        if not variables:
            return Outcome(self.matrix.constant, True, True)
        clock = self.builder.clock
        time_option = self.solver.family.time_limit
        if time_option is not None and math.isfinite(clock.remaining):
            self._set_options({time_option: max(round(clock.remaining, 3), _SHORTEST_LIMIT)})
        self._set_options(self.solver.options)

        stopping = threading.Event()
        request = Request(
            is_integer=np.array([variable.is_integer() and not relaxed for variable in variables]),
            start=np.array([variable.value for variable in variables], float) if start else None,
            watch=Watch(lambda: stopping.is_set() or clock.expired),
            violated_rows=None if relaxed or self.violated_rows is None else self._counted_violated_rows,
        )
        watch = request.watch

        def report() -> None:
            values = watch.values
            watch.values = None
            self._log.pass_on()
            on_progress(self._in_our_units(watch.bound), self._take(values))

        try:
            ending = self._solve_on_a_thread(request, stopping, report)
        except SolverFailure, MemoryError:
            report()  # what it had found until then
            raise
        self._log.pass_on()
        self._add_to_figures(watch)
        bound = math.inf if ending.status == "infeasible" and not self.solver.unsafe_options else watch.bound
        values = watch.values if ending.values is None else ending.values
        return Outcome(self._in_our_units(bound), self._take(values), ending.status != "stopped")

    def close(self) -> None:
        """Free the solver, unless it has not yet noticed that it should stop."""
        if self._thread is None or not self._thread.is_alive():
            self._session.close()
        self._log.close()

    def _load(self) -> None:
        columns, rows = self.matrix.news()
        if columns.low.size:
            self._session.add_columns(columns._replace(cost=self._factor * columns.cost))
        if rows.low.size:
            self._session.add_rows(rows)

    def _set_options(self, options: dict[Any, Any]) -> None:
        for name, value in options.items():
            self._session.set_option(name, value)

    def _solve_on_a_thread(self, request: Request, stopping: threading.Event, report: Callable[[], None]) -> Ending:
        """Run the solver, and `report` now and then. If it does not stop in time, it is left behind."""
        ended: list[Ending | Exception] = []

        def solve() -> None:
            try:
                ended.append(self._session.solve(request))
            except Exception as error:
                ended.append(error)

        thread = self._thread = threading.Thread(target=solve, name=THREAD)
        try:
            thread.start()
        except RuntimeError as error:
            raise MemoryError(str(error)) from None  # its stack did not fit
        try:
            _wait_for(thread, _FIRST_LOOK)
            while thread.is_alive() and not self.builder.clock.expired:
                if available_bytes() < 2 * RESERVE:
                    raise MemoryError(f"{self.solver.family.name} needs more than is free")
                report()
                _wait_for(thread, _POLL)
        finally:
            stopping.set()
            if thread.is_alive():
                self._session.interrupt()
            thread.join(_GRACE)
        ending = ended[0] if ended else Ending("stopped", None)
        if isinstance(ending, Exception):
            raise ending
        return ending

    def _counted_violated_rows(self, values: np.ndarray) -> Rows:
        assert self.violated_rows is not None
        rows = self.violated_rows(values)
        self._rows_from_the_tree.update(tuple(columns) for columns, *_ in rows.each())
        return rows

    def _add_to_figures(self, watch: Watch) -> None:
        earlier = self.figures or MipFigures(self.solver.name)
        root_bounds = (earlier.root_bound, self._in_our_units(watch.root_bound, margin=0))
        self.figures = earlier._replace(
            rows=self.matrix.row_count + len(self._rows_from_the_tree),
            columns=len(self.matrix.variables),
            nodes=(earlier.nodes or 0) + watch.nodes,
            root_bound=max((one for one in root_bounds if one is not None and math.isfinite(one)), default=None),
        )

    def _in_our_units(self, bound: float, margin: float = _PRECISION) -> float:
        """Return a bound that can be trusted. Under unsafe options there is none."""
        return -math.inf if self.solver.unsafe_options else (bound - margin) / self._factor

    def _take(self, values: np.ndarray | None) -> bool:
        if values is not None:
            self.matrix.set_values(values)
        return values is not None


def _wait_for(thread: threading.Thread, seconds: float) -> None:
    """Wait for a solver until the next look at it is due, in steps that double from so many `seconds`.

    CPLEX and Xpress install a handler for Ctrl-C as they start, which off the main thread ends the whole process. So
    after each step Python's own handler is put back.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    while seconds <= _POLL and thread.is_alive():
        thread.join(seconds)
        if is_main_thread and (handler := signal.getsignal(signal.SIGINT)) is not None:
            signal.signal(signal.SIGINT, handler)
        seconds *= 2
