"""What a worker does for one proof: it grows subtrees, or searches for a better order.

Each outcome has the worker's best order as "best", and the seconds that the task took.
"""

import threading
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ...exact.bounds import Bounds
from ...exact.dual.lending import Loan, grow
from ...exact.dual.proof import DualProof
from ...exact.dual.state import ProofState
from ...problem.instance import Instance
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.tasks import cancellation, shared
from ...runtime.workers import Workers
from ..engine.improver import Improver
from ..engine.incumbents import Incumbents

_setting_up = threading.Lock()  # the threads of a Dask worker share one workshop


class Workshop:
    """What travels to each worker once: the costs, the constraints and the roots. There it builds the rest."""

    def __init__(self, problem: Problem, roots: ProofState, best: np.ndarray) -> None:
        self._names = problem.instance.names
        self._costs = replace(problem.costs)  # a copy lacks the arrays that were derived from them
        self._constraints = problem.constraints
        self._wants_linear_proof = problem.wants_linear_proof
        self._roots = roots
        self._best = best
        self._proof: DualProof | None = None
        self.idle_improvers: list[Improver] = []  # their populations go on from one task to the next

    @property
    def proof(self) -> DualProof:
        """A proof with the solve's roots, and no branches."""
        with _setting_up:
            if self._proof is None:
                no_votes = np.broadcast_to(np.int64(0), (len(self._names),) * 2)
                problem = Problem.of(Instance(self._names, no_votes, no_votes, 1), self._constraints, self._costs)
                bounds = Bounds(replace(problem, wants_linear_proof=self._wants_linear_proof), Clock())
                bounds.offer(self._best)
                self._proof = DualProof.restored(self._roots, bounds, Workers(), 0, bounds.offer)
                if self._proof.rule_rows is not None:
                    self._proof.rule_rows.seeks_forests = False
            return self._proof

    def incumbents(self, best: np.ndarray, seed: int, clock: Clock) -> Incumbents:
        """Set up the heuristics for one task."""
        bounds = Bounds(self.proof.bounds.problem, clock)
        bounds.offer(best)
        bounds.prices = self.proof.prices
        return Incumbents(bounds, seed)


def grow_subtrees(key: str, loan: Loan, best: np.ndarray, polishes: bool) -> dict[str, Any]:
    """Branch below a loan's nodes. If it `polishes`, a local search then starts from the last fractional point."""
    workshop: Workshop = shared[key]
    proof = workshop.proof
    started = time.perf_counter()
    clock = Clock(None, cancellation.get())
    growth, tree = grow(proof, loan, best, clock)
    if polishes and not (tree.closed or clock.expired):
        incumbents = workshop.incumbents(best, loan.seed, clock)
        incumbents.polish(proof.rounded_point(tree, best))
        assert incumbents.bounds.best is not None
        best = incumbents.bounds.best
    return {"growth": growth, "best": best, "seconds": time.perf_counter() - started}


def search_orders(key: str, best: np.ndarray, seed: int, work: float) -> dict[str, Any]:
    """Run the memetic algorithm for so much work. The `seed` counts if it has no population to go on with."""
    workshop: Workshop = shared[key]
    try:
        improver = workshop.idle_improvers.pop()
    except IndexError:
        improver = Improver(workshop.incumbents(best, seed, Clock()), Workers())
    started = time.perf_counter()
    improver.bounds.offer(best)
    if improver.prepare():
        improver.advance(work, cancellation.get() or threading.Event())
        improver.report()
    outcome = {"best": improver.bounds.best, "seconds": time.perf_counter() - started}
    workshop.idle_improvers.append(improver)
    return outcome
