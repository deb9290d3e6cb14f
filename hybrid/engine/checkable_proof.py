"""Make the certificate of a solve. Where its proof cannot be checked, go on with one that can."""

import math

from ...exact.bounds import Bounds
from ...exact.certificate import Certificate
from ...exact.dual.proof import DualProof
from ...problem.records import why_uncheckable
from .proofs import Proofs

_ROUNDS = 100  # of stronger rows, to see whether the bound without the constraints suffices
_LEAST_WORK = 30  # reference seconds for which the dual method goes on, where there is no time limit
_TIMES_THE_SOLVE = 3  # or so many times its work so far, if that is more


def certificate_of(proofs: Proofs) -> Certificate | None:
    """Make the certificate for the incumbent, if there is one."""
    bounds = proofs.bounds
    proof = proofs.strongest
    if bounds.best is None:
        return None
    if reason := why_uncheckable(bounds.problem.constraints):
        bounds.notices.append(f"There is no certificate: {reason}.")
        return None
    if not (bounds.was_cut_short or bounds.clock.expired):
        proof = _checkable_proof(proofs) or proof
    return Certificate.of(bounds.stated, bounds.problem.order(bounds.best), proof)


def _checkable_proof(proofs: Proofs) -> DualProof | None:
    """Take the dual method as far towards a proof as the time allows. None if the utopian bound is one already.

    The constraints' rows are used only where they are needed, which keeps the certificate simple.
    """
    bounds = proofs.bounds
    clock = bounds.clock
    assert bounds.best is not None
    if not bounds.problem.rules.pairwise:
        relaxed = proofs.relaxation()
        if relaxed.dual and relaxed.bounds.upper >= bounds.upper - bounds.problem.costs.grid.tolerance:
            sum(relaxed.dual.tighten(clock, _ROUNDS))
        if relaxed.bounds.lower >= bounds.goal:
            return relaxed.dual
    # The solve's own gap may be closed already, so the dual method reports to fresh bounds.
    own = Bounds(bounds.problem, clock)
    own.offer(bounds.best)
    if own.closed:
        return None
    proof = proofs.dual or DualProof(own, proofs.workers, proofs.seed, lambda _: None)
    proof.bounds = own
    proof.polish = lambda _: None  # the order to be certified must not change
    most_work = math.inf if math.isfinite(clock.limit) else max(_LEAST_WORK, _TIMES_THE_SOLVE * proof.work)
    with bounds.stage("certificate"):
        sum(proof.close(clock, most_work))
    return proof
