"""The table of the heuristics by name, in which each is made to work under any constraints."""

from collections.abc import Callable
from dataclasses import asdict, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from . import tuning
from .annealing import anneal
from .constrained import constrained_search, full_penalty_weight, repair
from .greedy import borda_order, bucket_pivot_order, lia_order
from .iterated import iterated_local_search, local_optimum
from .parameters import Parameters
from .search import Search

Run = Callable[[Search, Any], None]  # takes the heuristic's own kind of parameters

DESCENTS = 1000  # the usual budget of a heuristic whose evaluation is a whole local search
_SINGLE_ORDERS = 20_000  # that of one whose evaluation only values an order
_SWEEPS = 5000  # that of annealing, whose evaluation tries to move each item once


class Heuristic(NamedTuple):
    """One of our heuristics, with its default parameters and the evaluations of a run that is given no budget."""

    run: Run
    defaults: Parameters = Parameters()
    usual_evaluations: int = DESCENTS

    def __call__(self, search: Search) -> None:
        """Run it with its default parameters."""
        self.run(search, self.defaults)


def offer_repaired(search: Search, bucket_of: np.ndarray, evaluations: int = 1) -> None:
    """Offer an order to the search, or a repaired copy if it breaks a constraint."""
    problem = search.problem
    if not problem.admits(bucket_of):
        bucket_of = bucket_of.copy()
        repair(search, bucket_of, full_penalty_weight(problem.size))
    search.offer(bucket_of, evaluations)


def _once(construct: Callable[..., np.ndarray]) -> Run:
    """Make a heuristic that constructs one order and offers it. It gets its parameters as keywords."""
    return lambda search, parameters: offer_repaired(search, construct(search, **asdict(parameters)))


def _iterated(search: Search, parameters: tuning.IteratedParameters) -> None:
    """Run iterated local search. Rules on single pairs are part of the costs, and all others need penalties."""
    if search.problem.rules.pairwise:
        iterated_local_search(search, parameters)
    else:
        constrained_search(search, parameters)


def _with_deap(module: str, name: str) -> Run:
    """Refer to a function in a module that imports DEAP, which is then loaded only when it runs."""
    return lambda search, parameters: getattr(import_module(f".{module}", __package__), name)(search, parameters)


def _repairing(run: Run) -> Run:
    """Extend a heuristic that knows only rules on single pairs.

    Under other rules it runs without constraints, and each new incumbent of that run is repaired.
    """

    def run_and_repair(search: Search, parameters: Parameters) -> None:
        if search.problem.rules.pairwise:
            run(search, parameters)
            return
        unconstrained = replace(search, problem=search.problem.with_constraints(()), target=-np.inf)

        def pass_on(bucket_of: np.ndarray) -> None:
            offer_repaired(search, bucket_of, unconstrained.evaluations - search.evaluations)

        unconstrained.on_improvement = pass_on
        run(unconstrained, parameters)
        search.evaluations = unconstrained.evaluations

    return run_and_repair


_EVOLUTION_STRATEGY = _repairing(_with_deap("evolution", "evolution_strategy"))
_RANDOM_KEYS = _repairing(_with_deap("evolution", "random_key_algorithm"))

CATALOGUE = {
    "pivot": Heuristic(_once(bucket_pivot_order), tuning.PivotParameters()),
    "lia": Heuristic(_once(lia_order), tuning.PivotParameters()),
    "borda": Heuristic(_once(borda_order)),
    "local": Heuristic(_once(local_optimum)),
    "ils": Heuristic(_iterated, tuning.IteratedParameters()),
    "es": Heuristic(_EVOLUTION_STRATEGY, tuning.StrategyParameters(), _SINGLE_ORDERS),
    "memetic": Heuristic(_with_deap("memetic", "memetic"), tuning.MemeticParameters()),
    "brkga": Heuristic(_RANDOM_KEYS, tuning.RandomKeyParameters(), _SINGLE_ORDERS),
    "ga": Heuristic(_with_deap("genetic", "genetic_algorithm"), tuning.GeneticParameters()),
    "anneal": Heuristic(_repairing(anneal), tuning.AnnealingParameters(), _SWEEPS),
}

# For users: each heuristic's name, with the defaults of its parameters.
HEURISTICS: dict[str, dict[str, float]] = {name: asdict(heuristic.defaults) for name, heuristic in CATALOGUE.items()}
