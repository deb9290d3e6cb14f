"""Under constraints beyond single pairs, branching, the search over prefixes and the MIP take turns.

Work is counted in seconds of a reference machine, so that a solve is repeatable.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...exact.dual.proof import DualProof
from ...exact.prefixes.search import PrefixSearch
from .mip import free_pairs
from .proofs import Proofs
from .schedule import StageTask

_PREFIX_UNITS = 1e7  # of the prefix search's own measure, in one unit of work
_FIRST_LOOK = 0.15  # work for the prefix search, which ends most small problems before the dual method could start
_WORK_WITHOUT_INCUMBENT = 100  # for the prefix search, as the dual method needs an order to start from
_MOST_FOR_PREFIXES = 20  # times the dual method's work, however good the prefix search's forecast is
_TURN = 0.5  # share of its work so far that branching adds in one turn
_LEAST_TURN = 0.05  # work
_MIP_SET_UP = 1.0  # work that branching must have done and still expect, before a MIP can repay its building
_SMALL_MIP_SHARE = 0.1  # of all pairs that may be free in such a MIP; with more, branching is quicker
_SMALL_MIP_PAIRS = 3000  # the same as a number of pairs
_LARGEST_EXPONENT = 50  # of a forecast, which would otherwise overflow


class Turns:
    """Shares the work by which side expects to close the gap sooner.

    `branch` makes the tasks of branching for some work, and `mip` the MIP's task, if it may be used.
    """

    def __init__(
        self,
        proofs: Proofs,
        branch: Callable[[DualProof, float], Iterator[StageTask]],
        mip: Callable[[np.ndarray], StageTask] | None,
    ) -> None:
        self.proofs = proofs
        self.branch = branch
        self.bounds = proofs.bounds
        self.mip = mip
        self.prefixes = PrefixSearch(proofs.bounds)
        self._upper_at_mip = math.inf

    def first_look(self) -> Iterator[StageTask]:
        """Search the prefixes briefly, or for much longer if no order is known."""
        yield from self.search_prefixes(_FIRST_LOOK)
        if self.bounds.best is None:
            yield from self.search_prefixes(_WORK_WITHOUT_INCUMBENT)

    def second_look(self) -> Iterator[StageTask]:
        """Give the prefix search as much work as the dual method has had.

        Under fairness the constraints' rows now prune it. Its earlier forecast no longer holds, so it starts afresh.
        """
        if self.proofs.dual is not None and self.proofs.problem.rules.shares:
            self.prefixes = PrefixSearch(self.bounds)
        yield from self.search_prefixes(self.proofs.work)

    def search_prefixes(self, work: float) -> Iterator[StageTask]:
        """Search the prefixes for as long as that expects to end within so much work."""
        if self.prefixes.forecast < work * _PREFIX_UNITS:
            yield StageTask("prefixes", self._prefix_steps(work))

    def alternate(self, proof: DualProof) -> Iterator[StageTask]:
        """Take turns until the gap closes, or both searches have filled their memory."""
        bounds = self.bounds
        while proof.can_branch:
            lower_before = bounds.lower
            work_before = proof.work
            turn = max(_TURN * work_before, _LEAST_TURN)
            yield from self.branch(proof, turn)
            forecast = self._branching_forecast(lower_before, work_before, proof.work)
            yield from self.search_prefixes(min(forecast, _MOST_FOR_PREFIXES * proof.work))
            if min(forecast, proof.work) > _MIP_SET_UP:
                yield from self._mip_if_small()
        yield from self.search_prefixes(math.inf)

    def _prefix_steps(self, work: float) -> Iterator[float]:
        chains = self.proofs.chains(self.bounds.goal)
        if chains is None:
            self.prefixes.forecast = math.inf
            return
        while self.prefixes.forecast < work * _PREFIX_UNITS:
            yield self.prefixes.advance(chains) / _PREFIX_UNITS

    def _mip_if_small(self) -> Iterator[StageTask]:
        """Hand over to the MIP if few pairs are free. Only a better order can make them fewer than they last were."""
        if self.mip is None or self.bounds.upper >= self._upper_at_mip:
            return
        self._upper_at_mip = self.bounds.upper
        allowed = self.proofs.states_within(self.bounds.goal)
        all_pairs = math.comb(self.proofs.problem.size, 2)
        if free_pairs(allowed) <= min(_SMALL_MIP_SHARE * all_pairs, _SMALL_MIP_PAIRS):
            yield self.mip(allowed)

    def _branching_forecast(self, lower_before: float, work_before: float, work: float) -> float:
        """Estimate the work that branching still needs. A tree's bound rises with the logarithm of its size."""
        gain = self.bounds.lower - lower_before
        if gain <= 0 or work_before <= 0:
            return work
        turns_left = (self.bounds.goal - self.bounds.lower) / gain
        return work * math.expm1(min(turns_left * math.log(work / work_before), _LARGEST_EXPONENT))
