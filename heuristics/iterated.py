"""Local search and iterated local search."""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.random_numbers import below, uniform
from .greedy import borda_order
from .labels import copy_order, renumber
from .local import ANY_PASSES, GAIN, descend, descend_in_time
from .mutation import perturb
from .search import Landscape, Search, energy
from .strict import descend_strictly

_LARGE = 300  # above this many items, a kick is repaired within its window only
_TOO_LARGE = 1500  # for any kick of the whole order
_WINDOW = 80
_MOST_KICKS, _MOST_ENTRIES = 16, 4_000_000  # in one kernel call, between two looks at the clock
_HEAT = 0.4  # the mean rise in energy that a step may take, to leave a basin


def local_optimum(search: Search) -> np.ndarray:
    """Descend from the start, or from Borda's order."""
    bucket_of = borda_order(search) if search.start is None else search.start.copy()
    search.offer(bucket_of, 0)
    descend_in_time(search, bucket_of)
    return bucket_of


def iterated_local_search(search: Search) -> None:
    """Kick and descend until the budget ends. One descent counts as one evaluation."""
    best = local_optimum(search)
    search.offer(best)
    current, size = best.copy(), best.size
    while not search.done:
        if size > _LARGE:
            search.offer(best, _improve_windows(search, best))
        batch = int(min(max(1, min(_MOST_KICKS, _MOST_ENTRIES // size**2)), search.evaluations_left))
        if size <= _TOO_LARGE and not search.done:
            _kick(search.landscape, current, best, search.random, batch)
            search.offer(best, batch)
            if size > _LARGE:
                current = best.copy()


def _window_of(bucket_of: np.ndarray, first: int, length: int) -> np.ndarray:
    """The items of the buckets that cover `length` positions from `first`. They can be reordered on their own."""
    by_position = np.sort(bucket_of)
    last = min(first + length, bucket_of.size) - 1
    return np.flatnonzero((bucket_of >= by_position[max(first, 0)]) & (bucket_of <= by_position[last]))


def _replace_window(bucket_of: np.ndarray, items: np.ndarray, inner: np.ndarray) -> None:
    """Give a window's items a new order among themselves."""
    first = bucket_of[items].min()
    bucket_of[bucket_of > first] += inner.size
    bucket_of[items] = first + inner
    renumber(bucket_of)


def _improve_windows(search: Search, bucket_of: np.ndarray) -> int:
    windows = 0
    for first in range(-below(search.random, _WINDOW // 2), bucket_of.size, _WINDOW // 2):
        items = _window_of(bucket_of, first, _WINDOW)
        if windows >= search.evaluations_left or search.clock.expired:
            break
        if items.size <= _LARGE:
            inner = bucket_of[items] - bucket_of[items].min()
            _kick(search.landscape.among(items), inner.copy(), inner, search.random, _MOST_KICKS)
            _replace_window(bucket_of, items, inner)
        windows += 1
    descend_in_time(search, bucket_of)
    return windows


def _kick(landscape: Landscape, current: np.ndarray, best: np.ndarray, random: np.ndarray, kicks: int) -> None:
    ahead, behind, _, lag, drift, _ = landscape
    _iterate(ahead, behind if lag is None else None, lag, drift, current, best, random, kicks)


@kernel
def _iterate(
    ahead: np.ndarray,
    behind: np.ndarray | None,
    lag: np.ndarray | None,
    drift: float,
    current: np.ndarray,
    best: np.ndarray,
    random: np.ndarray,
    kicks: int,
) -> None:
    """One of `behind` and `lag` is None, and Numba compiles only the descent that the other serves."""
    current_energy, best_energy = energy(ahead, current), energy(ahead, best)
    for _ in range(kicks):
        trial = current.copy()
        perturb(trial, random)
        if behind is not None:
            descend(ahead, behind, trial, random)
        if lag is not None:
            descend_strictly(lag, trial, drift, np.int64(ANY_PASSES), random)
        trial_energy = energy(ahead, trial)
        if trial_energy <= current_energy - _HEAT * np.log(1 - uniform(random)):
            copy_order(trial, current)
            current_energy = trial_energy
        if trial_energy < best_energy + GAIN:
            copy_order(trial, best)
            best_energy = min(best_energy, trial_energy)
