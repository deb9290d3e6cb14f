"""What the stages of one solve share: its bounds, its heuristics, its dual proof, and what these exclude."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...exact.bounds import Bounds
from ...exact.dual.proof import BYTES_PER_ENTRY, DualProof
from ...exact.dual.relaxation import Multipliers
from ...exact.precedence import propagate, states_of
from ...exact.prefixes import search as prefixes
from ...exact.prefixes.chains import Chains
from ...exact.tail import TailBound
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.workers import Workers
from .incumbents import Incumbents
from .settings import Settings

_MOST_PROPAGATED = 1000  # items; propagation takes O(n³)
_RELAXATION_SHARE = 0.5  # of the time left; the constraints need the rest


class Workspace:
    """One problem under way.

    Attributes
    ----------
    heuristic_objective
        The value of the incumbent that the exact layer was given.
    proof
        The dual proof of the problem.
    relaxed
        The workspace of the problem's part that concerns single pairs.
    """

    def __init__(self, bounds: Bounds, settings: Settings, workers: Workers | None = None) -> None:
        self.bounds, self.settings, self.clock = bounds, settings, bounds.clock
        self.workers = workers or Workers(settings.threads)
        self.heuristic_objective: float | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.problem = self.bounds.problem
        self.proof: DualProof | None = None
        self.relaxed: Workspace | None = None
        self.incumbents = Incumbents(self.bounds, self.settings.seed)
        self.__dict__.pop("tail", None)

    def find_incumbent(self) -> None:
        with self.bounds.stage("heuristic"):
            self.incumbents.find_first(self.settings.heuristic)
            if self.bounds.best is not None and self.heuristic_objective is None:
                self.heuristic_objective = self.bounds.upper
            while self.cap_costs():  # beside huge costs, the heuristic was blind to the small ones
                self.incumbents.find_first(None)

    def cap_costs(self) -> bool:
        if capped := self.bounds.cap_costs():
            self._start_afresh()
        return capped

    def start_proof(self) -> Iterator[float]:
        """Set up the dual proof and raise its bound with the basic rows, if there is an incumbent and enough time."""
        wanted = self.proof is None and not self.bounds.finished and self.bounds.best is not None
        if wanted and self.clock.suffices_to_fill(BYTES_PER_ENTRY * self.problem.size**2):
            self.proof = DualProof(self.bounds, self.workers, self.settings.seed, self.incumbents.polish)
            yield from self.proof.ascend(self.clock)

    def beside(self, problem: Problem, clock: Clock) -> "Workspace":
        """A workspace for a side problem, with the default settings."""
        return Workspace(Bounds(problem, clock), Settings(self.settings.seed, self.settings.threads), self.workers)

    def quick(self, problem: Problem, clock: Clock, start: np.ndarray | None = None) -> "Workspace":
        """A side problem with pairwise rules, taken through the heuristic and the transitivity bound."""
        side = self.beside(problem, clock)
        if start is not None:
            side.bounds.offer(start)
        side.find_incumbent()
        return side.relaxation()

    def relaxation(self) -> "Workspace":
        """The workspace of the problem's pairwise part, run as far as the transitivity bound."""
        if self.problem.rules.pairwise:
            if self.proof is None and not self.bounds.finished:
                with self.bounds.stage("dual"):
                    sum(self.start_proof())
            return self
        if self.relaxed is None:
            clock = self.clock.within(_RELAXATION_SHARE * self.clock.remaining)
            self.relaxed = self.quick(self.problem.pairwise_part(), clock)
            self.relaxed.clock = self.relaxed.bounds.clock = self.clock  # later stages may use all the time
        return self.relaxed

    def chains(self, limit: float | None = None) -> Chains | None:
        """A search over prefixes, pruned by the relaxation's multipliers, if the problem is small enough for one."""
        if self.problem.size > prefixes.MAX_ITEMS or self.clock.expired:
            return None
        proof = self.relaxation().proof
        is_sharper = self.proof is not None and self.proof is not proof
        allowed = self.states_within(self.bounds.goal if limit is None else limit) if is_sharper else None
        multipliers = proof.triangle_multipliers() if proof else Multipliers()
        return Chains(self.problem, multipliers, self.workers, allowed)

    def states_within(self, limit: float) -> np.ndarray:
        """The pairs' states that orders of value at most `limit` can take, and those of the incumbent."""
        allowed = self.problem.rules.allowed
        if self.bounds.best is None:
            return allowed
        if self.tail is not None:
            allowed = allowed & self.tail.states_within(limit)
        proof = self.proof or (self.relaxed and self.relaxed.proof)
        if proof is not None and self.problem.size <= _MOST_PROPAGATED:
            return propagate(allowed & proof.states_within(limit) | states_of(self.bounds.best))
        return allowed | states_of(self.bounds.best)

    @cached_property
    def tail(self) -> TailBound | None:
        return TailBound.of(self.problem)
