"""Under constraints beyond single pairs, the dual method, the prefix search and the MIP take turns."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...exact.dual.proof import DualProof
from ...exact.prefixes.search import PrefixSearch
from .mip import free_pairs
from .proofs import Proofs
from .schedule import Task

# Work is counted in seconds of a reference machine, so that a solve is repeatable.
_PREFIX_UNITS = 1e7  # of the prefix search's work, in such a second
_FIRST_LOOK = 0.15  # for the prefix search, which ends most small problems before the dual method could start
_WORK_WITHOUT_INCUMBENT = 100  # for the prefix search, as the dual method needs an order to start from
_STAKE = 20  # times the dual method's work, which the prefix search may risk while its forecast is the better one
_TURN, _LEAST_TURN = 0.5, 0.05  # the dual method's turn, as a share of its work so far and at the least
_MIP_SET_UP = 1.0  # work that branching must have done and still expect, before a MIP can repay its building
_SMALL_MIP_SHARE, _SMALL_MIP_PAIRS = 0.1, 3000  # of free pairs; with more, branching on constraints is quicker


class Turns:
    """Shares the work by which side expects to close the gap sooner."""

    def __init__(self, proofs: Proofs, mip: Callable[[np.ndarray], Task] | None) -> None:
        self.proofs, self.bounds, self.mip = proofs, proofs.bounds, mip
        self.prefixes = PrefixSearch(proofs.bounds)
        self._upper_at_mip = math.inf

    def first_look(self) -> Iterator[Task]:
        yield from self.search_prefixes(_FIRST_LOOK)
        if self.bounds.best is None:
            yield from self.search_prefixes(_WORK_WITHOUT_INCUMBENT)

    def second_look(self) -> Iterator[Task]:
        """Under fairness the constraints' rows now prune the search, so its forecast no longer holds."""
        if self.proofs.dual is not None and self.proofs.problem.rules.shares:
            self.prefixes = PrefixSearch(self.bounds)
        yield from self.search_prefixes(self.proofs.work)

    def search_prefixes(self, work: float) -> Iterator[Task]:
        """Search as long as the forecast stays below so much work."""
        if self.prefixes.forecast < work * _PREFIX_UNITS:
            yield Task("prefixes", self._prefix_steps(work))

    def alternate(self, proof: DualProof) -> Iterator[Task]:
        """Go on until the gap closes, or both sides have filled their memory."""
        bounds = self.bounds
        while proof.can_branch:
            lower, work = bounds.lower, proof.work
            yield Task("branching", proof.branch(bounds.clock, most_work=max(_TURN * work, _LEAST_TURN)))
            forecast = self._forecast(lower, work, proof.work)
            yield from self.search_prefixes(min(forecast, _STAKE * proof.work))
            if min(forecast, proof.work) > _MIP_SET_UP:
                yield from self._mip_if_small()
        yield from self.search_prefixes(math.inf)

    def _prefix_steps(self, work: float) -> Iterator[float]:
        if (chains := self.proofs.chains(self.bounds.goal)) is None:
            self.prefixes.forecast = math.inf
        while chains is not None and self.prefixes.forecast < work * _PREFIX_UNITS:
            yield self.prefixes.advance(chains) / _PREFIX_UNITS

    def _mip_if_small(self) -> Iterator[Task]:
        """Only a better order makes the reduced MIP smaller than it was."""
        if self.mip and self.bounds.upper < self._upper_at_mip:
            self._upper_at_mip, allowed = self.bounds.upper, self.proofs.states_within(self.bounds.goal)
            most = min(_SMALL_MIP_SHARE * math.comb(self.proofs.problem.size, 2), _SMALL_MIP_PAIRS)
            if free_pairs(allowed) <= most:
                yield self.mip(allowed)

    def _forecast(self, earlier_lower: float, earlier_work: float, work: float) -> float:
        """The dual method's: a tree's bound rises with the logarithm of its size."""
        gain = self.bounds.lower - earlier_lower
        if gain <= 0 or earlier_work <= 0:
            return work
        turns = (self.bounds.goal - self.bounds.lower) / gain
        return work * math.expm1(min(turns * math.log(work / earlier_work), 50))
