"""Make the certificate of a solve. Where its proof cannot be checked, go on with one that can."""

import math

from ...exact.bounds import Bounds
from ...exact.certificate import Certificate
from ...exact.dual.proof import DualProof
from .proofs import Proofs

_ROUNDS = 100  # of stronger rows, to see whether the bound without the constraints suffices
_LEAST_WORK, _TIMES_THE_SOLVE = 30, 3  # seconds to go on for, where no time limit says


def certificate_of(proofs: Proofs) -> Certificate | None:
    bounds, proof = proofs.bounds, proofs.strongest
    if bounds.best is None:
        return None
    if not (bounds.was_cut_short or bounds.clock.expired):
        proof = _checkable_proof(proofs) or proof
    return Certificate.of(bounds.stated, bounds.problem.order(bounds.best), proof)


def _checkable_proof(proofs: Proofs) -> DualProof | None:
    """The constraints' rows are used only where they are needed, as version 1 of the format has none."""
    bounds, clock = proofs.bounds, proofs.bounds.clock
    assert bounds.best is not None
    if not bounds.problem.rules.pairwise:
        relaxed = proofs.relaxation()
        if relaxed.dual and relaxed.bounds.upper >= bounds.upper - bounds.problem.costs.grid.tolerance:
            sum(relaxed.dual.tighten(clock, _ROUNDS))
        if relaxed.bounds.lower >= bounds.goal:
            return relaxed.dual
    own = Bounds(bounds.problem, clock)
    own.offer(bounds.best)
    if own.closed:
        return None
    proof = proofs.dual or DualProof(own, proofs.workers, proofs.seed, lambda _: None)
    proof.bounds, proof.polish = own, lambda _: None
    most_work = math.inf if math.isfinite(clock.limit) else max(_LEAST_WORK, _TIMES_THE_SOLVE * proof.work)
    with bounds.stage("certificate"):
        sum(proof.close(clock, most_work))
    return proof
