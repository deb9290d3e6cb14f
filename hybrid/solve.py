"""The entry points: solve a problem, or certify an order."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from threading import Event
from typing import Any, Literal

from ..exact.formulation import Formulation
from ..problem.constraints import Constraints
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.order import BucketOrder, OrderLike
from ..problem.problem import Problem, checked_order, flattened, names_of
from ..problem.rationals import ExactNumber
from ..runtime.clock import Clock
from ..runtime.errors import InputError, whole_number
from ..runtime.files import AnyPath
from ..runtime.wording import option
from .algorithms.choice import Heuristic
from .engine.settings import Settings, refuse_unused_start
from .extras import Extras, solve_problem
from .long.checkpoint import Checkpoint
from .long.spread import Cluster
from .results.facts import Progress
from .results.result import Result


def solve(
    instance: Instance | PairCosts,
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    engine: str = "auto",
    formulation: str | Formulation = "auto",
    solver: str = "highs",
    heuristic: Heuristic | None = None,
    start: OrderLike | None = None,
    warm_start: bool = True,
    all_optima: bool = False,
    max_optima: int = 1000,
    certificate: bool | Literal["linear"] = False,
    progress: Callable[[Progress], None] | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    stability: int | None = None,
    advice: bool = False,
    on_order: Callable[[BucketOrder], None] | None = None,
    stop: Event | None = None,
    checkpoint: AnyPath | Checkpoint | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    solver_options: Mapping[str, object] | None = None,
    solver_log: AnyPath | None = None,
) -> Result:
    """Find the best bucket order, and prove it best.

    Parameters
    ----------
    instance
        From `read` or `Instance`, or bare pair costs, whose items are the numbers from 1.
    constraints
        Constraints such as `Buckets(3)` or `proportional(groups)`, alone or in lists.
    objective
        `obop`, `kemeny`, or `PairCosts` of one's own.
    time_limit
        In seconds. At the limit, or on Ctrl-C, the best order and bound so far are returned.
    seed
        For the random choices. A solve that no limit cuts short is repeatable on one machine, once the kernels are
        compiled. Before `compile`, a first run may round differently from later ones.
    threads
        By default the machine's cores, up to 8.
    engine
        `auto`, or `mip` to have a MIP solver make the proof from the heuristic's order. Unless a formulation is named,
        the dual method first picks the model's rows, and linear relaxations add more, which often ends the proof.
    formulation, solver
        The MIP's: a key of `FORMULATIONS` or a `Formulation`, and `highs`, `gurobi`, `cplex`, `xpress`, `scip` or
        another solver that Pyomo knows. Any but the defaults implies the engine `mip`.
    heuristic
        What finds the first incumbent, as `run_heuristic` takes it.
    start
        An order to start from, in any form that `Instance.order` takes. One that leaves items out, or has NaN for
        their ranks, is completed, and one that breaks a constraint is repaired, each with a notice.
    warm_start
        Whether the MIP gets the incumbent as its start.
    all_optima, max_optima
        Also list the optimal orders, up to that many.
    certificate
        Keep a proof that `verify` can check, as `Result.certificate`. With `linear`, it is one that `write_vipr` can
        export, which may take longer to find.
    progress
        Called whenever the stage, the incumbent or the bound changes.
    majority
        The share from which a pair is worth separating, from 0.5 to below 1. The paper's distance has 0.75.
    smooth
        Add so many imagined comparisons to each pair, split as a Bradley–Terry model predicts.
    confidence
        Ask which differences are real, in place of what the voters said: a pair is worth separating from this
        chance on, from 0.5 to below 1. It is an objective of its own, and 0.9 by default for estimates and chances.
    stability
        Also solve so many resamples of the voters or matches. They get half of a time limit, and what is left over.
    advice
        Spend up to a second on `Result.advice`; `advise` does the same later.
    on_order
        Called with each order that is better than all before it.
    stop
        A `threading.Event`. Another thread sets it to end the solve as Ctrl-C does, and Ctrl-C sets it too.
    checkpoint
        A file, or a `Checkpoint`. The solve goes on from the order and the proof in it, and keeps it up to date.
    workers, scheduler
        Hand branching to so many local processes, or to the Dask cluster at this address. They start only if
        branching lasts. Which of several optimal orders is returned can then differ from run to run.
    solver_options
        The MIP solver's own, by its names for them. They imply the engine `mip`. Under one that can make its bound
        false, such as a cutoff or a tolerance, that bound is not used, and a notice says so.
    solver_log
        A file for the MIP solver's own log, or `-` for standard error.

    Returns
    -------
    Result
        The best order found. Its `status` says whether that is proven, or that no order meets the constraints.

    Raises
    ------
    ContradictionError
        If two constraints on the shape contradict each other.
    InputError
        If an argument is not valid, one's own heuristic fails, or the checkpoint is damaged or for another problem.

    Examples
    --------
    >>> instance = obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]])
    >>> result = obop.solve(instance)
    >>> result.buckets, result.objective, result.status
    ([['a'], ['b', 'c']], 0.0, 'optimal')
    >>> obop.solve(instance, obop.Before("c", "b")).order
    BucketOrder('a | c | b')
    """
    clock = Clock(time_limit, stop)
    refuse_unused_start(start, warm_start)
    most_optima = whole_number(max_optima, 1, "the most optima to list") if all_optima else 0
    resamples = (
        0 if stability is None else whole_number(stability, 1, f"the number of resamples ({option('stability')})")
    )
    with clock.catching_interrupts():
        with clock.paused():  # it imports the solver and the user's heuristic
            choices = engine, formulation, solver, heuristic, warm_start, solver_options, solver_log
            settings = Settings.of(seed, threads, *choices)
        problem = Problem.of(instance, constraints, objective, majority, smooth, confidence)
        extras = Extras(most_optima, certificate, advice, resamples)
        return solve_problem(
            problem,
            settings,
            clock,
            extras,
            start=start,
            progress=progress,
            on_order=on_order,
            checkpoint=checkpoint if isinstance(checkpoint, Checkpoint | None) else Checkpoint(checkpoint),
            cluster=Cluster.of(workers, scheduler),
        )


def certify(instance: Instance | PairCosts, order: OrderLike, constraints: Constraints = (), **options: Any) -> Result:
    """Say whether an order is optimal, and if it is not, find one that is.

    Parameters
    ----------
    instance, constraints
        As in `solve`.
    order
        In any form that `Instance.order` takes.
    **options
        The keywords of `solve`, but for `start`.

    Returns
    -------
    Result
        See its `given_is_optimal`, `excess` and `moved_items`. An optimal order is returned unchanged.

    Raises
    ------
    InputError
        If the order has unknown, repeated or missing items or breaks a constraint, and as in `solve`.

    Examples
    --------
    >>> instance = obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]])
    >>> result = obop.certify(instance, "a | b | c")
    >>> result.given_is_optimal, result.excess, result.order
    (False, 1.0, BucketOrder('a | b c'))
    """
    if order is None:
        raise InputError("certify needs an order")
    flat = flattened(constraints)
    given = checked_order(order, names_of(instance), flat)
    return replace(solve(instance, flat, start=given, **options), given_order=given)
