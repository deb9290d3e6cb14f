"""Iterated local search, for problems whose rules concern single pairs at most.

An iteration perturbs the current order, descends to a local optimum, and accepts that or goes back. On large
instances a descent of the whole order is slow, so the search also works on *windows*: runs of adjacent buckets.
"""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import below, uniform
from .greedy import borda_order
from .labels import copy_order, renumber
from .local import MIN_GAIN, UNLIMITED_PASSES, descend, descend_in_time
from .mutation import perturb
from .search import Landscape, Search, energy
from .strict import descend_strictly
from .tuning import IteratedParameters

_LARGE_ITEMS = 300  # above this many items, windows are searched too; a window with more items is skipped
_MAX_WHOLE_ITEMS = 1500  # above this many items, only windows are perturbed, and never the whole order
# The clock is read only between kernel calls, so a call must be short.
_MAX_ITERATIONS_PER_CALL = 16  # each window gets one call of this length
_MAX_ENTRIES_PER_CALL = 4_000_000  # iterations × items²


def local_optimum(search: Search) -> np.ndarray:
    """Descend from the search's start, or from Borda's order, and return the local optimum."""
    bucket_of = borda_order(search) if search.start is None else search.start.copy()
    search.offer(bucket_of, 0)
    descend_in_time(search, bucket_of)
    return bucket_of


def iterated_local_search(search: Search, parameters: IteratedParameters) -> None:
    """Perturb and descend until the budget ends. One descent, or one window, counts as one evaluation."""
    best = local_optimum(search)
    search.offer(best)
    current = best.copy()
    size = best.size
    while not search.done:
        if size > _LARGE_ITEMS:
            windows = _improve_windows(search, best, parameters)
            search.offer(best, windows)
        per_call = max(1, min(_MAX_ITERATIONS_PER_CALL, _MAX_ENTRIES_PER_CALL // size**2))
        iterations = int(min(per_call, search.evaluations_left))
        if size <= _MAX_WHOLE_ITEMS and not search.done:
            _run_iterations(search.landscape, current, best, search.random, iterations, parameters.temperature)
            search.offer(best, iterations)
            if size > _LARGE_ITEMS:
                current = best.copy()


def _window_of(bucket_of: np.ndarray, first: int, length: int) -> np.ndarray:
    """Return the items of the buckets that cover `length` positions from `first`.

    Reordering them changes no pair with an item outside, so they are a problem of their own.
    """
    bucket_at = np.sort(bucket_of)
    last = min(first + length, bucket_of.size) - 1
    first_bucket = bucket_at[max(first, 0)]
    last_bucket = bucket_at[last]
    return np.flatnonzero((bucket_of >= first_bucket) & (bucket_of <= last_bucket))


def _replace_window(bucket_of: np.ndarray, items: np.ndarray, inner: np.ndarray) -> None:
    """Give a window's items the order `inner` among themselves."""
    first = bucket_of[items].min()
    bucket_of[bucket_of > first] += inner.size  # makes room for any number of buckets
    bucket_of[items] = first + inner
    renumber(bucket_of)


def _improve_windows(search: Search, bucket_of: np.ndarray, parameters: IteratedParameters) -> int:
    """Search each window in turn, and then descend on the whole order. Return the number of windows."""
    windows = 0
    stride = parameters.window // 2  # each window overlaps the next by half
    offset = below(search.random, stride)  # so that the windows' borders differ from sweep to sweep
    for first in range(-offset, bucket_of.size, stride):
        items = _window_of(bucket_of, first, parameters.window)
        if windows >= search.evaluations_left or search.clock.expired:
            break
        if items.size <= _LARGE_ITEMS:
            inner = bucket_of[items] - bucket_of[items].min()
            landscape = search.landscape.among(items)
            _run_iterations(
                landscape, inner.copy(), inner, search.random, _MAX_ITERATIONS_PER_CALL, parameters.temperature
            )
            _replace_window(bucket_of, items, inner)
        windows += 1
    descend_in_time(search, bucket_of)
    return windows


def _run_iterations(
    landscape: Landscape, current: np.ndarray, best: np.ndarray, random: np.ndarray, iterations: int, temperature: float
) -> None:
    """Run so many iterations with the descent that suits the landscape. They update `current` and `best` in place."""
    behind = landscape.behind if landscape.lag is None else None
    _iterate(landscape.ahead, behind, landscape.lag, landscape.drift, current, best, random, iterations, temperature)


@kernel
def _iterate(
    ahead: np.ndarray,
    behind: np.ndarray | None,
    lag: np.ndarray | None,
    drift: float,
    current: np.ndarray,
    best: np.ndarray,
    random: np.ndarray,
    iterations: int,
    temperature: float,
) -> None:
    """Perturb `current`, descend, and accept or reject the outcome, so many times. Keep the best order in `best`.

    One of `behind` and `lag` is None, and Numba compiles only the descent that the other serves.
    """
    current_energy = energy(ahead, current)
    best_energy = energy(ahead, best)
    for _ in range(iterations):
        trial = current.copy()
        perturb(trial, random)
        if behind is not None:
            descend(ahead, behind, trial, random)
        if lag is not None:
            descend_strictly(lag, trial, drift, np.int64(UNLIMITED_PASSES), random)
        trial_energy = energy(ahead, trial)
        # The acceptance criterion is that of simulated annealing, at a constant temperature.
        if trial_energy <= current_energy - temperature * np.log(1 - uniform(random)):
            copy_order(trial, current)
            current_energy = trial_energy
        if trial_energy < best_energy + MIN_GAIN:  # an equally good order counts too, which crosses plateaus
            copy_order(trial, best)
            best_energy = min(best_energy, trial_energy)
