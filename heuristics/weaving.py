"""The best fair order that keeps the sequence within each *class*: the items that are in the same groups.

A prefix is then a count for each class, and fairness leaves few of those. Moves of single items rarely get from one
such order to another, as a fair border shifts only by several items at once.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..problem.rules import BUCKET_HIGH, BUCKET_LOW, Rules, Tables, prefix_window
from ..runtime.jit import kernel
from .labels import renumber

_MOST_PREFIXES = 16  # for each item
_MOST_TRIED = 200_000  # counts, while the prefixes are listed
_MOST_STEPS = 100_000_000


class Prefixes(NamedTuple):
    """The fair prefixes by rising length, each as its `counts` of the classes and what it `holds` of the groups."""

    class_of: np.ndarray
    counts: np.ndarray
    holds: np.ndarray

    @classmethod
    def of(cls, rules: Rules) -> "Prefixes | None":
        """None without shares of every prefix, or where they leave too many."""
        if all(level is not None for level, *_ in rules.shares):
            return None
        tables = rules.tables
        member, class_of, sizes = np.unique(tables.member, axis=0, return_inverse=True, return_counts=True)
        windows, found, tried = _windows(tables), [np.zeros((1, sizes.size), np.int64)], 0
        is_own = (member == 1) & (member.sum(axis=0) == 1)  # groups that are one class
        for length, (low, high) in enumerate(windows[1:], 1):
            ranges = [
                range(low[own].max(initial=0), high[own].min(initial=min(size, length)) + 1)
                for own, size in zip(is_own, sizes, strict=True)
            ]
            free = int(np.argmax([len(values) for values in ranges]))  # its count follows from the length
            ranges[free] = range(1)
            if (tried := tried + math.prod(map(len, ranges))) > _MOST_TRIED:
                return None
            counts = np.array(list(itertools.product(*ranges)), np.int64).reshape(-1, sizes.size)
            counts[:, free] = length - counts.sum(axis=1)
            holds = counts @ member
            found.append(
                counts[((counts >= 0) & (counts <= sizes)).all(axis=1) & ((low <= holds) & (holds <= high)).all(axis=1)]
            )
        counts = np.concatenate(found)
        is_few = len(counts) <= _MOST_PREFIXES * rules.size and len(counts) ** 2 * tables.can_end.size <= _MOST_STEPS
        return cls(class_of.ravel(), counts, counts @ member) if is_few and len(found[-1]) else None


@kernel
def _windows(tables: Tables) -> np.ndarray:
    """For each length, the fewest and the most of each group that a prefix may hold at any level."""
    size, groups = tables.member.shape
    windows = np.empty((size + 1, 2, groups), np.int64)
    for length in range(size + 1):
        for group in range(groups):
            low, high = prefix_window(tables.limits, len(tables.limits) - 1, group, length)
            windows[length, 0, group], windows[length, 1, group] = low, high
    return windows


@kernel
def weave(ahead: np.ndarray, tables: Tables, prefixes: Prefixes, sequence: np.ndarray, bucket_of: np.ndarray) -> bool:
    """Set `bucket_of` to the shortest chain of prefixes that meets the tables. Return whether there is one."""
    class_of, counts, size, layers = prefixes.class_of, prefixes.counts, sequence.size, tables.can_end.size
    classes = counts.shape[1]
    ranked, filled = np.empty((classes, size), np.int64), np.zeros(classes, np.int64)
    for item in sequence:
        ranked[class_of[item], filled[class_of[item]]] = item
        filled[class_of[item]] += 1
    start = np.zeros(classes + 1, np.int64)
    for kind in range(classes):
        start[kind + 1] = start[kind] + filled[kind] + 1
    before_rest = _costs_before_rest(ahead, ranked, filled, start)
    best, origin = np.full((len(counts), layers), np.inf), np.zeros((len(counts), layers), np.int64)
    best[0, 0], leading = 0.0, np.zeros(start[classes])
    for end in range(1, len(counts)):
        whole = 0.0
        for kind in range(classes):  # what a class's first items pay for being before all outside this prefix
            for rank in range(counts[end, kind]):
                cost = leading[start[kind] + rank]
                for other in range(classes):
                    cost += before_rest[ranked[kind, rank], start[other] + counts[end, other]]
                leading[start[kind] + rank + 1] = cost
            whole += leading[start[kind] + counts[end, kind]]
        for first in range(end):
            step = whole
            for kind in range(classes):
                step -= (
                    leading[start[kind] + counts[first, kind]] if counts[first, kind] <= counts[end, kind] else -np.inf
                )
            for layer in range(layers if step < np.inf else 0):
                following = min(layer + 1, layers - 1)
                if best[first, layer] + step < best[end, following] and _fits(
                    tables, prefixes.holds, first, end, layer
                ):
                    best[end, following], origin[end, following] = best[first, layer] + step, first * layers + layer
    end, layer, lowest = len(counts) - 1, 0, np.inf
    for candidate in range(layers):
        if tables.can_end[candidate] and best[end, candidate] < lowest:
            layer, lowest = candidate, best[end, candidate]
    if lowest == np.inf:
        return False
    while end:
        first, layer = divmod(origin[end, layer], layers)
        for kind in range(classes):
            for rank in range(counts[first, kind], counts[end, kind]):
                bucket_of[ranked[kind, rank]] = prefixes.holds[first, 0]
        end = first
    renumber(bucket_of)
    return True


@kernel
def _costs_before_rest(ahead: np.ndarray, ranked: np.ndarray, filled: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Entry [r, start[c] + k] is the cost of r before all of class c but its first k items."""
    costs = np.zeros((len(ahead), start[-1]))
    for item in range(len(ahead)):
        for kind in range(filled.size):
            for rank in range(filled[kind] - 1, -1, -1):
                at = start[kind] + rank
                costs[item, at] = costs[item, at + 1] + ahead[item, ranked[kind, rank]]
    return costs


@kernel
def _fits(tables: Tables, holds: np.ndarray, first: int, end: int, layer: int) -> bool:
    """Whether the bucket between two prefixes meets the rules, after `layer` others."""
    limits, level = tables.limits, min(layer, len(tables.limits) - 1)
    for group in range(holds.shape[1]):
        low, high = prefix_window(limits, level, group, holds[end, 0])
        held = holds[end, group] - holds[first, group]
        if not low <= holds[end, group] <= high:
            return False
        if not limits[level, group, BUCKET_LOW] <= held <= limits[level, group, BUCKET_HIGH]:
            return False
        if end == len(holds) - 1 and not tables.tail[group, 0] <= held <= tables.tail[group, 1]:
            return False
    return True
