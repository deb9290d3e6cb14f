"""Add a certificate or resamples to a result that is already there."""

import math
from dataclasses import replace
from threading import Event

from ..exact.bounds import Bounds
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.objective import Objective
from ..problem.problem import Problem, names_of
from ..runtime.clock import Clock
from ..runtime.errors import InputError, whole_number
from ..runtime.workers import Workers
from .analysis import stability
from .engine.checkable_proof import certificate_of
from .engine.proofs import Proofs
from .engine.settings import Settings
from .results.result import Result

_SAME_VALUE = 1e-9  # relative and absolute, for the result's objective and the order's value in this data


def add_certificate(
    instance: Instance | PairCosts,
    result: Result,
    *,
    costs: PairCosts | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    stop: Event | None = None,
) -> Result:
    """Make a certificate for a result's order. The order is not searched for again, and does not change.

    Parameters
    ----------
    instance, result
        The data, and a solve of it, which may have been stored and loaded.
    costs
        The pair costs, if the result is for costs of one's own beside an instance.
    time_limit, seed, threads, stop
        As in `solve`. If the time does not suffice, the certificate shows only a bound.

    Returns
    -------
    Result
        A copy with its `certificate`.

    Raises
    ------
    InputError
        If the result has no order, or is for other data.

    Examples
    --------
    >>> instance = obop.read("examples/lunch.txt")
    >>> result = obop.add_certificate(instance, obop.solve(instance))
    >>> obop.verify(instance, result.certificate).optimal
    True
    """
    clock = Clock(time_limit, stop)
    settings = Settings.of(seed, threads)
    certificate = result.certificate
    with clock.catching_interrupts():
        bounds = _bounds_of(instance, result, costs, clock)
        bounds.cap_costs()
        with bounds.adding("the certificate"):
            certificate = certificate_of(Proofs(bounds, Workers(settings.threads), settings.seed, lambda _: None))
    return replace(result, certificate=certificate, notices=(*result.notices, *bounds.notices))


def add_stability(
    instance: Instance,
    result: Result,
    resamples: int,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    stop: Event | None = None,
) -> Result:
    """Solve resamples of the votes, to see how far the items of a result would move with other voters.

    Parameters
    ----------
    instance, result
        The data, and a solve of it, which may have been stored and loaded.
    resamples
        How many to draw.
    time_limit, seed, threads, stop
        As in `solve`. Resamples that are not solved in time are left out.

    Returns
    -------
    Result
        A copy with its `stability`.

    Raises
    ------
    InputError
        If the result has no order or is for other data, or the instance holds no votes.

    Examples
    --------
    >>> instance = obop.read("examples/lunch.txt")
    >>> obop.add_stability(instance, obop.solve(instance), 20).stability.resamples
    20
    """
    clock = Clock(time_limit, stop)
    settings = Settings.of(seed, threads)
    count = whole_number(resamples, 1, "the number of resamples")
    found = result.stability
    with clock.catching_interrupts():
        bounds = _bounds_of(instance, result, None, clock)
        stability.check_resampling(bounds.problem)
        with bounds.adding("the resamples"):
            found = stability.resample(bounds, count, settings, result.seconds)
    return replace(result, stability=found, notices=(*result.notices, *bounds.notices))


def _bounds_of(instance: Instance | PairCosts, result: Result, costs: PairCosts | None, clock: Clock) -> Bounds:
    """Restore the problem that a result is for, with its order as the incumbent."""
    if not isinstance(result, Result) or result.order is None or result.objective is None:
        raise InputError("this needs the result of a solve that has found an order")
    if names_of(instance) != result.names:
        raise InputError("the result is for other items than the instance's")
    objective = instance if isinstance(instance, PairCosts) else costs or Objective.named(result.objective_name)
    if objective is None:
        raise InputError("the result is for costs of one's own, which were not given")
    bounds = Bounds(Problem.of(instance, result.constraints, objective), clock)
    bounds.offer(result.order.array())
    if not math.isclose(bounds.upper, result.objective, rel_tol=_SAME_VALUE, abs_tol=_SAME_VALUE):
        raise InputError("the result is for other data: its order has another value here")
    return bounds
