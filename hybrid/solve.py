"""The entry points: solve a problem, or certify an order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..exact.formulation import Formulation
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.order import to_order
from ..problem.problem import Problem
from ..runtime.clock import Clock
from ..runtime.errors import InputError, whole_number
from .engine.settings import Settings
from .results.facts import Progress
from .results.result import Result
from .solving import Extras, solve_problem


def solve(
    instance: Instance | PairCosts,
    constraints: Any = (),
    *,
    objective: str | PairCosts = "obop",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    engine: str = "auto",
    formulation: str | Formulation = "auto",
    solver: str = "highs",
    heuristic: Any = None,
    start: Any = None,
    warm_start: bool = True,
    all_optima: bool = False,
    max_optima: int = 1000,
    certificate: bool = False,
    progress: Callable[[Progress], None] | None = None,
    majority: Any = None,
    smooth: Any = None,
    stability: int | None = None,
    advice: bool = False,
) -> Result:
    """Find the best bucket order, and prove it best.

    Parameters
    ----------
    constraints
        Constraints such as `Buckets(3)` or `proportional(groups)`, alone or in lists.
    objective
        `obop`, `kemeny`, or `PairCosts` of one's own.
    time_limit
        In seconds. At the limit, or on Ctrl-C, the best order and bound so far are returned.
    threads
        By default the machine's cores, up to 8.
    engine
        `auto`, or `mip` to go from the heuristic straight to the MIP. Naming a `formulation` or a Pyomo `solver`
        other than `highs` implies `mip`.
    heuristic
        What finds the first incumbent: a name, a function or `module:function`.
    start
        An order to start from, in any form that `Instance.order` takes.
    warm_start
        Whether the MIP gets the incumbent as its start.
    all_optima, max_optima
        Also list the optimal orders, up to that many.
    certificate
        Keep a proof that `verify` can check, as `Result.certificate`.
    progress
        Called whenever the stage, the incumbent or the bound changes.
    majority
        The share from which a pair is worth separating, from 0.5 to below 1. The paper's distance has 0.75.
    smooth
        Add so many imagined comparisons to each pair, split as a Bradley–Terry model predicts.
    stability
        Also solve so many resamples of the voters or matches. They get half of a time limit, and what is left over.
    advice
        Spend up to a second on `Result.advice`; `advise` does the same later.
    """
    clock = Clock(time_limit)
    if start is not None and not warm_start:
        raise InputError("--start and --no-warm-start contradict each other")
    most_optima = whole_number(max_optima, 1, "the most optima to list") if all_optima else 0
    resamples = 0 if stability is None else whole_number(stability, 1, "the number of resamples (--stability)")
    with clock.catching_interrupts():
        settings = Settings.of(seed, threads, engine, formulation, solver, heuristic, warm_start)
        problem = Problem.of(instance, constraints, objective, majority, smooth)
        extras = Extras(most_optima, certificate, advice, resamples)
        return solve_problem(problem, settings, clock, extras, start=start, progress=progress)


def certify(instance: Instance | PairCosts, order: Any, constraints: Any = (), **options: Any) -> Result:
    """Say whether an order is optimal, and if it is not, find one that is. Takes the options of `solve`.

    See the result's `given_is_optimal`, `excess` and `moved_items`. An optimal order is returned unchanged.
    """
    if order is None:
        raise InputError("certify needs an order")
    result = solve(instance, constraints, start=order, **options)
    return replace(result, given_order=to_order(order, result.names))
