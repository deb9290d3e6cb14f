"""The loop around a MIP solver: solve, add the violated transitivity rows, solve again."""

import math
from collections.abc import Iterator

import numpy as np

from ..bounds import Bounds, Polish
from .builder import OrderBuilder
from .refusals import cut_off
from .rows_in_the_tree import Transitivity
from .solvers.backend import Outcome
from .solvers.choice import Solver
from .solvers.embedded import Embedded
from .solvers.through_pyomo import ThroughPyomo
from .weak_order import add_transitivity, exclude, violated_triples


class MipLoop:
    """Solves a builder, which must hold an optimal order if the problem has one. It must be closed.

    If the model `lacks_rows` of transitivity, a solver that can asks for them within its tree. Any other is run again
    with each batch. Where a solver fails, the methods raise SolverFailure.
    """

    def __init__(self, builder: OrderBuilder, solver: Solver, threads: int, seed: int, lacks_rows: bool) -> None:
        self.builder = builder
        self._solver = solver
        self._lacks_rows = lacks_rows
        self._random = np.random.default_rng(seed)
        self._backend = (Embedded if solver.is_embedded else ThroughPyomo)(builder, threads, seed, solver)
        if isinstance(self._backend, Embedded) and lacks_rows and solver.family.adds_rows_in_its_tree:
            self._backend.violated_rows = Transitivity(builder, self._backend.matrix, self._random)

    @property
    def takes_starts(self) -> bool:
        return self._backend.takes_starts

    def close(self) -> None:
        self._backend.close()

    def solve_relaxations(self, bounds: Bounds) -> bool:
        """Solve the linear relaxation and add the rows that it violates, until there are none, if that pays.

        Return whether the MIP itself is still to be solved.
        """
        while self._lacks_rows and self._solver.family.solves_relaxations and not bounds.finished:
            if (outcome := self._run(bounds, is_relaxed=True, has_start=False, polish=None)) is None:
                return False
            if not self._separate(outcome):
                break
        return not bounds.finished

    def solve(self, bounds: Bounds, has_start: bool, polish: Polish | None) -> bool:
        """Solve the MIP once, from the variables' values if it `has_start`.

        Return whether it must be solved again, as its solution broke rows that have now been added.
        """
        if (outcome := self._run(bounds, is_relaxed=False, has_start=has_start, polish=polish)) is None:
            return False
        has_new_rows = self._separate(outcome) or self._exclude_refused(bounds, outcome)
        bounds.exhausted = not (has_new_rows or self._solver.options)  # options can end a search early
        return has_new_rows

    def _run(self, bounds: Bounds, is_relaxed: bool, has_start: bool, polish: Polish | None) -> Outcome | None:
        """Run the solver, and report its bounds and orders. None if it closed the gap or was stopped."""

        def report(bound: float, has_solution: bool) -> None:
            if has_solution and not is_relaxed:
                self._offer(bounds, polish)
            bounds.raise_to(bound - bounds.problem.costs.grid.rounding)

        start_value = bounds.upper if has_start else None
        outcome = self._backend.run(is_relaxed, has_start, report)
        bounds.record_mip_run(self._backend.figures, start_value, is_relaxed)
        report(outcome.bound, outcome.solved)
        return outcome if outcome.complete and not bounds.closed else None

    def other_orders(self, known: np.ndarray, limit: float) -> Iterator[np.ndarray | None]:
        """Yield each further order of value at most `limit` by the paper's exclusion cut; then None if that is all."""
        builder = self.builder
        builder.add("within_limit", [builder.model.objective.expr <= limit] if builder.model.x else [])
        while not builder.clock.expired:
            exclude(builder, known)
            outcome = self._backend.run(False, False, lambda *_: None)
            while outcome.complete and self._separate(outcome):
                outcome = self._backend.run(False, False, lambda *_: None)
            if outcome.bound == math.inf:
                yield None
            if not (outcome.complete and outcome.solved):
                return
            known = np.unique(builder.ranks(), return_inverse=True)[1]
            yield known

    def _separate(self, outcome: Outcome) -> bool:
        """Add the transitivity rows that the solution breaks, and say whether there are any."""
        builder = self.builder
        triples = violated_triples(builder.point(), self._random, builder.clock) if outcome.solved else []
        add_transitivity(builder, triples)
        return bool(triples)

    def _exclude_refused(self, bounds: Bounds, outcome: Outcome) -> bool:
        """Cut off the solver's order if it breaks a constraint, and say whether it did."""
        ranks = self.builder.ranks()
        if is_refused := outcome.solved and not bounds.problem.admits(ranks):
            cut_off(self.builder, bounds.problem, ranks)
        return is_refused

    def _offer(self, bounds: Bounds, polish: Polish | None) -> None:
        point = self.builder.point().round()
        ranks = self.builder.ranks()
        if np.array_equal(point + np.eye(len(point)), ranks[:, None] <= ranks):
            bounds.offer(ranks)
        elif polish:
            polish(ranks)
