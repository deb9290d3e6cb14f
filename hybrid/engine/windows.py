"""Improve a long order by solving runs of adjacent buckets on their own."""

from collections.abc import Iterator

from ...exact.bounds import Bounds
from ...heuristics.iterated import replace_window, window_of
from ...problem.problem import Problem
from ...runtime.workers import Workers
from .improver import Improver
from .incumbents import Incumbents
from .proofs import Proofs

_WINDOW = 60  # items
LARGEST_WINDOW = 2 * _WINDOW  # with the rest of the buckets at its ends
_ROUNDS = 20  # of stronger rows
_PATIENCE = 0.02  # work for a window's order, where those leave a gap
_SHARE = 0.1  # of the time left


def solve_windows(bounds: Bounds, workers: Workers, seed: int) -> Iterator[float]:
    """Yield the work of each window."""
    problem, clock = bounds.problem, bounds.clock.within(_SHARE * bounds.clock.remaining)
    for first in range(0, problem.size - _WINDOW // 2, _WINDOW // 2):
        if clock.expired or bounds.best is None:
            return
        bucket_of = bounds.best.copy()
        items = window_of(bucket_of, first, _WINDOW)
        if items.size <= LARGEST_WINDOW:
            window = Bounds(Problem.of(problem.costs.restricted(items)), bounds.clock)
            window.offer(bucket_of[items])
            work = _solve(window, workers, seed)
            assert window.best is not None
            replace_window(bucket_of, items, window.best)
            bounds.offer(bucket_of)  # which refuses it if it breaks a rule on pairs
            yield work


def _solve(window: Bounds, workers: Workers, seed: int) -> float:
    incumbents = Incumbents(window, seed)
    incumbents.find_first()
    proofs = Proofs(window, workers, seed, incumbents.polish)
    sum(proofs.ascend())
    if proofs.dual is not None:
        sum(proofs.dual.tighten(window.clock, _ROUNDS))
    Improver(incumbents, workers).go_on_alone(_PATIENCE)
    return proofs.work
