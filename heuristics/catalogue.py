"""The table of the heuristics by name, in which each is made to work under any constraints."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .constrained import constrained_search, full_penalty_weight, repair
from .greedy import borda_order, bucket_pivot_order, lia_order
from .iterated import iterated_local_search, local_optimum
from .search import Search

Heuristic = Callable[[Search], None]


def offer_repaired(search: Search, bucket_of: np.ndarray, evaluations: int = 1) -> None:
    """Offer an order to the search, or a repaired copy if it breaks a constraint."""
    problem = search.problem
    if not problem.admits(bucket_of):
        bucket_of = bucket_of.copy()
        repair(search, bucket_of, full_penalty_weight(problem.size))
    search.offer(bucket_of, evaluations)


def _once(construct: Callable[[Search], np.ndarray]) -> Heuristic:
    """Make a heuristic that constructs one order and offers it."""
    return lambda search: offer_repaired(search, construct(search))


def _iterated(search: Search) -> None:
    """Run iterated local search. Rules on single pairs are part of the costs, and all others need penalties."""
    if search.problem.rules.pairwise:
        iterated_local_search(search)
    else:
        constrained_search(search)


def _memetic(search: Search) -> None:
    """Run the memetic algorithm."""
    from .memetic import memetic  # DEAP is imported only when needed

    memetic(search)


def _evolving(name: str) -> Heuristic:
    """Make a heuristic of the function with this name in `evolution`.

    Those functions know only rules on single pairs. Under other rules they run without constraints, and each new
    incumbent of that run is repaired.
    """

    def run(search: Search) -> None:
        from . import evolution  # DEAP is imported only when needed

        evolve = getattr(evolution, name)
        if search.problem.rules.pairwise:
            evolve(search)
            return
        unconstrained = replace(search, problem=search.problem.with_constraints(()), target=-np.inf)

        def pass_on(bucket_of: np.ndarray) -> None:
            offer_repaired(search, bucket_of, unconstrained.evaluations - search.evaluations)

        unconstrained.on_improvement = pass_on
        evolve(unconstrained)
        search.evaluations = unconstrained.evaluations

    return run


HEURISTICS: dict[str, Heuristic] = {
    "pivot": _once(bucket_pivot_order),
    "lia": _once(lia_order),
    "borda": _once(borda_order),
    "local": _once(local_optimum),
    "ils": _iterated,
    "es": _evolving("evolution_strategy"),
    "memetic": _memetic,
    "brkga": _evolving("random_key_algorithm"),
}
