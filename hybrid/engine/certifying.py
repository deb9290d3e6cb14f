"""Make the certificate of a solve. Where its proof cannot be checked, go on with one that can."""

import math

from ...exact.bounds import Bounds
from ...exact.certificate import Certificate
from ...exact.dual.proof import DualProof
from . import pipeline
from .workspace import Workspace

_ROUNDS = 100  # of stronger rows, to see whether the bound without the constraints suffices
_LEAST_WORK, _TIMES_THE_SOLVE = 30, 3  # seconds to go on for, where no time limit says


def certificate_of(space: Workspace) -> Certificate | None:
    bounds = space.bounds
    if bounds.best is None:
        return None
    proof = space.proof or (space.relaxed.proof if space.relaxed else None)
    if not (bounds.notices or space.clock.expired):
        proof = _checkable_proof(space) or proof
    return Certificate.of(bounds.stated, bounds.problem.order(bounds.best), proof)


def _checkable_proof(space: Workspace) -> DualProof | None:
    """The constraints' rows are used only where they are needed, as version 1 of the format has none."""
    bounds, clock = space.bounds, space.clock
    assert bounds.best is not None
    if not bounds.problem.rules.pairwise:
        relaxed = space.relaxation()
        if relaxed.bounds.upper >= bounds.upper - bounds.problem.costs.grid.tolerance:
            pipeline.bound_pairwise(relaxed, _ROUNDS)
        if relaxed.bounds.lower >= bounds.goal:
            return relaxed.proof
    own = Bounds(bounds.problem, clock)
    own.offer(bounds.best)
    if own.closed:
        return None
    if (proof := space.proof) is None:
        proof = space.proof = DualProof(own, space.workers, space.settings.seed, lambda _: None)
    proof.bounds, proof.polish = own, lambda _: None
    most_work = math.inf if math.isfinite(clock.limit) else max(_LEAST_WORK, _TIMES_THE_SOLVE * proof.work)
    with bounds.stage("certificate"):
        sum(proof.close(clock, most_work))
    return proof
