"""The plan under constraints beyond single pairs. The dual method, the prefix search and the MIP take turns."""

import math
from collections.abc import Iterator

from ...exact.dual.proof import DualProof
from ...exact.prefixes.search import FEW_ITEMS, PrefixSearch
from . import stages
from .schedule import Stage
from .workspace import Workspace

# Work is counted in seconds of a reference machine, so that a solve is repeatable.
_PREFIX_UNITS = 1e7  # of the prefix search's work, in such a second
_FIRST_LOOK = 0.15  # for the prefix search, which ends most small problems before the dual method could start
_WORK_WITHOUT_INCUMBENT = 100  # for the prefix search, as the dual method needs an order to start from
_STAKE = 20  # times the dual method's work, which the prefix search may risk while its forecast is the better one
_TURN, _LEAST_TURN = 0.5, 0.05  # the dual method's turn, as a share of its work so far and at the least
_MIP_SET_UP = 1.0  # work that branching must have done and still expect, before a MIP can repay its building
_SMALL_MIP_SHARE, _SMALL_MIP_PAIRS = 0.1, 3000  # of free pairs; with more, branching on constraints is quicker


def plan_with_rules(space: Workspace, with_mip: bool) -> Iterator[Stage]:
    bounds, turns = space.bounds, Turns(space, with_mip)
    if with_mip and bounds.best is None and space.problem.size > FEW_ITEMS:
        yield Stage("mip", stages.feasibility(space), 0.0)
        if bounds.best is not None:
            space.find_incumbent()
    if space.tail is not None:
        yield Stage("tail", stages.tail(space))
    yield Stage("dual", stages.relaxation(space))
    yield from turns.search_prefixes(_FIRST_LOOK)
    if bounds.best is None:
        yield from turns.search_prefixes(_WORK_WITHOUT_INCUMBENT)
    yield Stage("rows", space.start_proof())
    if space.proof is not None:
        yield from turns.alternate(space.proof)
    if with_mip:
        yield stages.mip(space, space.states_within(bounds.goal))


class Turns:
    """Shares the work by which side expects to close the gap sooner."""

    def __init__(self, space: Workspace, with_mip: bool) -> None:
        self.space, self.bounds, self.with_mip = space, space.bounds, with_mip
        self.prefixes = PrefixSearch(space.bounds)
        self._upper_at_mip = math.inf

    def search_prefixes(self, work: float) -> Iterator[Stage]:
        """Search as long as the forecast stays below so much work."""
        if self.prefixes.forecast < work * _PREFIX_UNITS:
            yield Stage("prefixes", self._prefix_steps(work))

    def alternate(self, proof: DualProof) -> Iterator[Stage]:
        """Go on until the gap closes, or both sides have filled their memory."""
        bounds = self.bounds
        yield from self.search_prefixes(proof.work)
        yield Stage("cuts", proof.try_cuts(bounds.clock))
        while proof.can_branch:
            lower, work = bounds.lower, proof.work
            yield Stage("branching", proof.branch(bounds.clock, most_work=max(_TURN * work, _LEAST_TURN)))
            forecast = self._forecast(lower, work, proof.work)
            yield from self.search_prefixes(min(forecast, _STAKE * proof.work))
            if self.with_mip and min(forecast, proof.work) > _MIP_SET_UP:
                yield from self._mip_if_small()
        yield from self.search_prefixes(math.inf)

    def _prefix_steps(self, work: float) -> Iterator[float]:
        if (chains := self.space.chains()) is None:
            self.prefixes.forecast = math.inf
        while chains is not None and self.prefixes.forecast < work * _PREFIX_UNITS:
            yield self.prefixes.advance(chains) / _PREFIX_UNITS

    def _mip_if_small(self) -> Iterator[Stage]:
        """Only a better order makes the reduced MIP smaller than it was."""
        if self.bounds.upper < self._upper_at_mip:
            self._upper_at_mip, allowed = self.bounds.upper, self.space.states_within(self.bounds.goal)
            most = min(_SMALL_MIP_SHARE * math.comb(self.space.problem.size, 2), _SMALL_MIP_PAIRS)
            if stages.free_pairs(allowed) <= most:
                yield stages.mip(self.space, allowed)

    def _forecast(self, earlier_lower: float, earlier_work: float, work: float) -> float:
        """The dual method's: a tree's bound rises with the logarithm of its size."""
        gain = self.bounds.lower - earlier_lower
        if gain <= 0 or earlier_work <= 0:
            return work
        turns = (self.bounds.goal - self.bounds.lower) / gain
        return work * math.expm1(min(turns * math.log(work / earlier_work), 50))
