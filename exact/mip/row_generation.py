"""The loop around a MIP solver: solve, add the violated transitivity rows, solve again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..bounds import Bounds, Polish
from .backend import Outcome, SolverFailure
from .builder import OrderBuilder
from .external import External
from .highs import Highs
from .refusals import cut_off
from .weak_order import add_transitivity, exclude, violated_triples


@dataclass
class MipLoop:
    """Solves a builder, which must hold an optimal order if the problem has one."""

    builder: OrderBuilder
    solver: str = "highs"
    threads: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        embedded = self.solver == "highs"
        self._backend = (
            Highs(self.builder, self.threads, self.seed) if embedded else External(self.builder, self.solver)
        )
        self._random = np.random.default_rng(self.seed)

    @property
    def takes_starts(self) -> bool:
        return isinstance(self._backend, Highs) or self._backend.takes_starts

    def solve_relaxations(self, bounds: Bounds) -> bool:
        """Solve the linear relaxation and add the rows that it violates, until there are none.

        Return whether the MIP itself is still to be solved.
        """
        while not bounds.finished:
            if (outcome := self._run(bounds, is_relaxed=True, has_start=False, polish=None)) is None:
                return False
            if not self._separate(outcome):
                return True
        return False

    def solve(self, bounds: Bounds, has_start: bool, polish: Polish | None) -> bool:
        """Solve the MIP once, from the variables' values if it `has_start`.

        Return whether it must be solved again, as its solution broke rows that have now been added.
        """
        if (outcome := self._run(bounds, is_relaxed=False, has_start=has_start, polish=polish)) is None:
            return False
        has_new_rows = self._separate(outcome) or self._exclude_refused(bounds, outcome)
        bounds.exhausted = not has_new_rows
        return has_new_rows

    def _run(self, bounds: Bounds, is_relaxed: bool, has_start: bool, polish: Polish | None) -> Outcome | None:
        """Run the solver, and report its bounds and orders. None if it closed the gap, failed or was stopped."""

        def report(bound: float, has_solution: bool) -> None:
            if has_solution:
                self._offer(bounds, polish)
            bounds.raise_to(bound - bounds.problem.costs.grid.rounding)

        try:
            outcome = self._backend.run(is_relaxed, has_start, report)
        except SolverFailure as failure:
            bounds.notices.append(str(failure))
            bounds.was_cut_short = True
            return None
        report(outcome.bound, outcome.solved and not is_relaxed)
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
        triples = violated_triples(self.builder, self.builder.point(), self._random) if outcome.solved else []
        add_transitivity(self.builder, triples)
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
