"""Find the best fair order that keeps a given sequence within each *class*: the items that are in the same groups.

Under fairness, a border between buckets can only shift by several items at once, which moves of single items rarely
manage. But if each class keeps its sequence, a prefix of the order is just a count for each class, and the shares
leave few such counts. An order is a chain of these prefixes, so the best one is a shortest path. Finding it is called
*weaving*, as it interleaves the classes. It repairs the search's orders, and rounds the dual method's fractional point.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..problem.rules import BUCKET_HIGH, BUCKET_LOW, Rules, Tables, prefix_window
from ..runtime.jit import kernel
from .labels import renumber
from .penalty import best_ending


@dataclass(frozen=True)
class _WeavingLimits:
    """The limits beyond which weaving would be too slow, and is not used.

    Attributes
    ----------
    prefixes_per_item
        The most fair prefixes for each item.
    candidates
        The most combinations of counts that are tried while the fair prefixes are listed.
    steps
        The most steps of one shortest path: prefixes² × the bucket counts that the rules tell apart.
    """

    prefixes_per_item: int = 16
    candidates: int = 200_000
    steps: int = 100_000_000


_LIMITS = _WeavingLimits()


class Prefixes(NamedTuple):
    """The fair prefixes by rising length, from the empty one to the one of all items.

    Attributes
    ----------
    class_of
        Each item's class.
    counts
        `counts[prefix, c]` is the number of items of class c in the prefix.
    holds
        `holds[prefix, group]` is the number of the group's items in it. For group 0 that is its length.
    """

    class_of: np.ndarray
    counts: np.ndarray
    holds: np.ndarray

    @classmethod
    def of(cls, rules: Rules) -> Prefixes | None:
        """List the fair prefixes, or return None where weaving does not apply.

        That is if no share holds for every prefix, if the shares leave too many, or if all items together are unfair.
        """
        if all(level is not None for level, *_ in rules.shares):
            return None
        tables = rules.tables
        # member[c, group] says whether class c is in the group.
        member, class_of, sizes = np.unique(tables.member, axis=0, return_inverse=True, return_counts=True)
        by_length = _fair_counts(member, sizes, _windows(tables))
        if by_length is None or not len(by_length[-1]):
            return None
        counts = np.concatenate(by_length)
        steps = len(counts) ** 2 * tables.can_end.size
        if len(counts) > _LIMITS.prefixes_per_item * rules.size or steps > _LIMITS.steps:
            return None
        return cls(class_of.ravel(), counts, counts @ member)


def _fair_counts(member: np.ndarray, sizes: np.ndarray, windows: np.ndarray) -> list[np.ndarray] | None:
    """List the classes' counts that make a fair prefix, for each length. Return None if there are too many to try."""
    by_length = [np.zeros((1, sizes.size), np.int64)]
    candidates = 0
    is_whole_group = (member == 1) & (member.sum(axis=0) == 1)  # where a group is one class, its limits are the class's
    for length, (low, high) in enumerate(windows[1:], 1):
        ranges = []
        for own_groups, size in zip(is_whole_group, sizes, strict=True):
            fewest = low[own_groups].max(initial=0)
            most = high[own_groups].min(initial=min(size, length))
            ranges.append(range(fewest, most + 1))
        # One count follows from the length and the others, so the widest range need not be tried.
        widest = int(np.argmax([len(values) for values in ranges]))
        ranges[widest] = range(1)
        candidates += math.prod(map(len, ranges))
        if candidates > _LIMITS.candidates:
            return None
        counts = np.array(list(itertools.product(*ranges)), np.int64).reshape(-1, sizes.size)
        counts[:, widest] = length - counts.sum(axis=1)
        holds = counts @ member
        is_possible = ((counts >= 0) & (counts <= sizes)).all(axis=1)
        is_fair = ((low <= holds) & (holds <= high)).all(axis=1)
        by_length.append(counts[is_possible & is_fair])
    return by_length


@kernel
def _windows(tables: Tables) -> np.ndarray:
    """Return, for each length, the fewest and the most of each group that a prefix may hold at any level."""
    size, groups = tables.member.shape
    windows = np.empty((size + 1, 2, groups), np.int64)
    for length in range(size + 1):
        for group in range(groups):
            low, high = prefix_window(tables.limits, len(tables.limits) - 1, group, length)
            windows[length, 0, group] = low
            windows[length, 1, group] = high
    return windows


@kernel
def weave(ahead: np.ndarray, tables: Tables, prefixes: Prefixes, sequence: np.ndarray, bucket_of: np.ndarray) -> bool:
    """Set `bucket_of` to the best order that meets the tables and in which each class follows the sequence.

    Return whether there is one. An edge of the shortest path leads from the prefix `first` to a prefix `end` that
    contains it. The items between them are a bucket, which pays for being before all items outside `end`. A *layer*
    is the number of buckets so far, and the last layer stands for all larger numbers.
    """
    class_of = prefixes.class_of
    counts = prefixes.counts
    size = sequence.size
    layers = tables.can_end.size
    classes = counts.shape[1]
    ranked = np.empty((classes, size), np.int64)  # each class's items in sequence
    class_size = np.zeros(classes, np.int64)
    for item in sequence:
        ranked[class_of[item], class_size[class_of[item]]] = item
        class_size[class_of[item]] += 1
    start = np.zeros(classes + 1, np.int64)  # in flat arrays, start[c] + k stands for the first k items of class c
    for kind in range(classes):
        start[kind + 1] = start[kind] + class_size[kind] + 1
    before_rest = _costs_before_rest(ahead, ranked, class_size, start)

    best = np.full((len(counts), layers), np.inf)  # the least cost of reaching each prefix in each layer
    origin = np.zeros((len(counts), layers), np.int64)  # the prefix and the layer from which it is reached
    best[0, 0] = 0.0
    leading = np.zeros(start[classes])  # what a class's first items pay for being before all items outside `end`
    for end in range(1, len(counts)):
        prefix_cost = 0.0  # what all items of `end` pay for that
        for kind in range(classes):
            for rank in range(counts[end, kind]):
                cost = leading[start[kind] + rank]
                for other in range(classes):
                    cost += before_rest[ranked[kind, rank], start[other] + counts[end, other]]
                leading[start[kind] + rank + 1] = cost
            prefix_cost += leading[start[kind] + counts[end, kind]]
        for first in range(end):
            bucket_cost = prefix_cost  # it becomes infinite unless `end` contains `first`
            for kind in range(classes):
                is_contained = counts[first, kind] <= counts[end, kind]
                bucket_cost -= leading[start[kind] + counts[first, kind]] if is_contained else -np.inf
            for layer in range(layers if bucket_cost < np.inf else 0):
                next_layer = min(layer + 1, layers - 1)
                value = best[first, layer] + bucket_cost
                if value < best[end, next_layer] and _fits(tables, prefixes.holds, first, end, layer):
                    best[end, next_layer] = value
                    origin[end, next_layer] = first * layers + layer

    # Choose the best allowed number of buckets, and trace the buckets back from the last.
    end = len(counts) - 1
    layer, lowest = best_ending(tables.can_end, best[end])
    if lowest == np.inf:
        return False
    while end:
        first, layer = divmod(origin[end, layer], layers)
        for kind in range(classes):
            for rank in range(counts[first, kind], counts[end, kind]):
                bucket_of[ranked[kind, rank]] = prefixes.holds[first, 0]  # the number of items before the bucket
        end = first
    renumber(bucket_of)
    return True


@kernel
def _costs_before_rest(ahead: np.ndarray, ranked: np.ndarray, class_size: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return a table whose entry [r, start[c] + k] is the cost of r before all of class c but its first k items."""
    costs = np.zeros((len(ahead), start[-1]))
    for item in range(len(ahead)):
        for kind in range(class_size.size):
            for rank in range(class_size[kind] - 1, -1, -1):
                column = start[kind] + rank
                costs[item, column] = costs[item, column + 1] + ahead[item, ranked[kind, rank]]
    return costs


@kernel
def _fits(tables: Tables, holds: np.ndarray, first: int, end: int, layer: int) -> bool:
    """Return whether the bucket between two prefixes meets the rules, when `layer` buckets come before it."""
    limits = tables.limits
    level = min(layer, len(limits) - 1)
    for group in range(holds.shape[1]):
        low, high = prefix_window(limits, level, group, holds[end, 0])
        in_bucket = holds[end, group] - holds[first, group]
        if not low <= holds[end, group] <= high:
            return False
        if not limits[level, group, BUCKET_LOW] <= in_bucket <= limits[level, group, BUCKET_HIGH]:
            return False
        if end == len(holds) - 1 and not tables.tail[group, 0] <= in_bucket <= tables.tail[group, 1]:
            return False
    return True
