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

    def close(self, bounds: Bounds, lazy: bool, warm: bool, polish: Polish | None = None) -> None:
        """Work until the gap closes or the clock expires. With `warm`, each run starts from the incumbent."""

        def report(bound: float, solved: bool) -> None:
            if solved:
                self._offer(bounds, polish)
            bounds.raise_to(bound - bounds.problem.costs.grid.rounding)

        relaxed = lazy
        while not bounds.finished:
            start = warm and not relaxed and bounds.best is not None
            if start and bounds.best is not None:
                self.builder.set_start(bounds.best)
            try:
                outcome = self._backend.run(relaxed, start, report)
            except SolverFailure as failure:
                bounds.notices.append(str(failure))
                bounds.was_cut_short = True
                return
            report(outcome.bound, outcome.solved and not relaxed)
            if bounds.closed or not outcome.complete:
                return
            if not (self._separate(outcome) or (not relaxed and self._exclude_refused(bounds, outcome))):
                if not relaxed:
                    bounds.exhausted = True
                    return
                relaxed = False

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
