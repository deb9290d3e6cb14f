"""The entry points for heuristics alone: run one, or build one's own from our operators."""

import math
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...heuristics.search import Improvement, Search
from ...problem.constraints import Constraints
from ...problem.costs import PairCosts
from ...problem.instance import Instance
from ...problem.order import BucketOrder, OrderLike
from ...problem.problem import Problem
from ...problem.rationals import ExactNumber
from ...problem.starts import completed
from ...runtime.clock import Clock
from ...runtime.errors import whole_number
from ...runtime.jit import CompilationCancelled, compiling_unless
from .algorithm import Algorithm
from .choice import Heuristic, algorithm_of
from .programs import USUAL_SECONDS

if TYPE_CHECKING:
    from deap.base import Toolbox


@dataclass(frozen=True)
class HeuristicResult:
    """One run of a heuristic.

    Attributes
    ----------
    order, objective
        The best order and its value; None if it met the constraints with no order.
    seconds, evaluations
        What the run took, without compilation.
    convergence
        The `seconds`, `evaluations` and `objective` at each improvement.
    """

    order: BucketOrder | None
    objective: float | None
    seconds: float
    evaluations: int
    convergence: tuple[Improvement, ...]


def run_heuristic(
    instance: Instance | PairCosts,
    heuristic: Heuristic = "memetic",
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    start: OrderLike | None = None,
) -> HeuristicResult:
    """Run one heuristic, without any proof.

    Parameters
    ----------
    instance, constraints, objective, seed, majority, smooth, confidence
        As in `solve`.
    heuristic
        A key of `HEURISTICS` with any parameters, as in `"memetic(max_size=30)"`; a `Program`; or a function, also as
        `module:function`. A function gets the instance, and those of `seed`, `time_limit`, `evaluations`, `costs`,
        `constraints`, `start` and `report` that it names. It returns an order in any form that `Instance.order` takes.
        `report(order)` records an order at that moment, and returns True once the run should end.
    time_limit, max_evaluations
        The budget; one second if neither is given. A run limited by evaluations alone is repeatable.
    target
        Stop on reaching this value.
    start
        An order to go on from, as in `solve`. If it meets the constraints, the result is no worse.

    Returns
    -------
    HeuristicResult
        The best order, and how the run converged.

    Raises
    ------
    InputError
        If an argument is not valid, or one's own function or program fails or gives no valid order.

    Examples
    --------
    >>> instance = obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]])
    >>> obop.run_heuristic(instance, "ils", max_evaluations=10).order
    BucketOrder('a | b c')
    """
    problem = Problem.of(instance, constraints, objective, majority, smooth, confidence)
    algorithm = algorithm_of(heuristic)
    first = None if start is None else completed(problem, start)[0]
    seconds = USUAL_SECONDS if time_limit is None and max_evaluations is None else time_limit
    search = run_once(algorithm, problem, seed, Clock(seconds), max_evaluations, target, first)
    order = None if search.best is None else problem.order(search.best)
    value = None if search.best is None else search.objective
    return HeuristicResult(order, value, search.clock.elapsed, search.evaluations, tuple(search.convergence))


def run_once(
    algorithm: Algorithm,
    problem: Problem,
    seed: int,
    clock: Clock,
    max_evaluations: int | None,
    target: float | None,
    start: np.ndarray | None = None,
    on_improvement: Callable[[np.ndarray], object] | None = None,
) -> Search:
    """Run an algorithm on a checked problem, and return its finished search."""
    most = math.inf if max_evaluations is None else whole_number(max_evaluations, 1, "the number of evaluations")
    with clock.paused():
        good_enough = -math.inf if target is None else target + problem.costs.grid.sameness
        search = Search(problem, seed, clock, most, target=good_enough, start=start, on_improvement=on_improvement)
    with clock.catching_interrupts(), suppress(CompilationCancelled), compiling_unless(lambda: clock.interrupted):
        if start is not None:
            search.offer(start, 0)
        algorithm.run(search)
    return search


def toolbox(
    instance: Instance | PairCosts,
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    seed: int | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
) -> "Toolbox":
    """Make a DEAP toolbox from our compiled operators, for DEAP's algorithms or a loop of one's own.

    An individual is a list of each item's bucket, whose fitness is its objective value. It is accepted wherever an
    order is. The operators keep to the constraints, and an order that breaks one has an infinite fitness.

    Parameters
    ----------
    instance, constraints, objective, majority, smooth, confidence
        As in `solve`.
    seed
        It seeds the operators, and also Python's module `random`, from which DEAP's own functions draw. By default the
        operators take their seed from that module.

    Returns
    -------
    deap.base.Toolbox
        With `individual(order=None)`, `population(n)`, `evaluate(individual)`, `mate(first, second)`,
        `mutate(individual)`, `improve(individual)` and `select(individuals, k, tournsize=3)`. `improve` is the local
        search. Like `mutate`, it works in place and returns a tuple of the individual. It also sets the fitness.

    Raises
    ------
    InputError
        If an argument is not valid.

    Examples
    --------
    >>> toolbox = obop.toolbox(obop.read("examples/four.txt"), seed=1)
    >>> (individual,) = toolbox.improve(toolbox.individual("D | C | B | A"))
    >>> individual, round(individual.fitness.values[0], 6)
    ([0, 1, 1, 2], 0.8)
    """
    from ...heuristics.toolbox import ToolboxOperators  # DEAP is imported only when needed

    problem = Problem.of(instance, constraints, objective, majority, smooth, confidence)
    search = Search(problem, random.getrandbits(32) if seed is None else seed)
    if seed is not None:
        random.seed(int(seed))
    return ToolboxOperators(search).as_toolbox()
