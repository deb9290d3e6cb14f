"""A user's start, which may leave items out or break a constraint."""

import numpy as np

from ..runtime.errors import listing
from .order import MissingItemsError, to_order
from .problem import Problem


def completed(problem: Problem, start: object) -> tuple[np.ndarray, list[str]]:
    """Put each item that a start leaves out where it costs least. Return each item's bucket, and any notice."""
    try:
        return to_order(start, problem.instance.names).array(), []
    except MissingItemsError as error:
        ranks = error.ranks.copy()
    missing = np.flatnonzero(np.isnan(ranks)).tolist()
    for item in missing:
        placed = np.flatnonzero(~np.isnan(ranks))
        slots = 2 * np.unique(ranks[placed], return_inverse=True)[1] + 1  # with a gap on each side of a bucket
        ranks[placed] = slots
        ranks[item] = _cheapest_slot(problem, item, placed, slots)
    names = listing(problem.instance.names[item] for item in missing)
    return np.unique(ranks, return_inverse=True)[1], [f"The start left out {names}, and was completed."]


def on_repair(broken: list[str], is_repaired: bool) -> str:
    """Word the notice for a start that broke these constraints."""
    outcome = "and was repaired" if is_repaired else "and could not be repaired, so the solve went on without it"
    return f"The start broke {'; '.join(broken)}, {outcome}."


def _cheapest_slot(problem: Problem, item: int, placed: np.ndarray, slots: np.ndarray) -> int:
    """Find the bucket, or the gap between two, in which an item costs least against those that are `placed`.

    As the item walks from the front to the back, it first joins each other item and then passes it.
    """
    (before, denominator), (tie, tie_denominator) = problem.costs.fractions
    tied = tie[item, placed] / tie_denominator[item, placed]
    joining = tied - before[item, placed] / denominator[item, placed]
    passing = before[placed, item] / denominator[placed, item] - tied
    changes = np.bincount(np.concatenate([slots, slots + 1]), np.concatenate([joining, passing]), 1)
    return int(changes.cumsum().argmin())
