"""Constructive heuristics: Bucket Pivot, LIA_G^MP2 and Borda with optimal re-cutting."""

from collections.abc import Iterator

import numpy as np

from ..problem.cost_kernels import Units
from ..problem.problem import Problem
from ..runtime.jit import kernel
from ..runtime.random_numbers import shuffled
from .local import recut
from .search import Search
from .weaving import weave

_FEW_BUCKETS = 6
_EDGE = 1e-12  # keeps c = 0.25 and c = 0.75 in the bucket despite rounding


def borda_order(search: Search) -> np.ndarray:
    """Sort the items by their net preference, and cut that sequence into its best buckets."""
    ahead, behind, *_ = search.landscape
    return best_cut(search, ahead.sum(axis=1) - behind.sum(axis=1))


def best_cut(search: Search, keys: np.ndarray) -> np.ndarray:
    """The best order that lists the items by rising keys; under fairness, the items of each class."""
    landscape, tables = search.landscape, search.problem.rules.tables
    sequence, bucket_of = np.argsort(keys, kind="stable"), np.empty(keys.size, np.int64)
    if not (landscape.prefixes and weave(landscape.ahead, tables, landscape.prefixes, sequence, bucket_of)):
        recut(landscape.behind, sequence, bucket_of)
    return bucket_of


def rough_orders(problem: Problem) -> Iterator[np.ndarray]:
    """Borda's sequence in few and in many even buckets, of the shape asked for. They take one pass over the costs."""
    position = np.argsort(np.argsort(_net_costs(problem.costs.units), kind="stable"))
    (fewest, most), tail = problem.rules.bucket_range, int(problem.rules.tables.tail[0, 0])
    if (sizes := problem.rules.known_sizes) is not None:
        yield np.searchsorted(np.cumsum(sizes), position, side="right")
        return
    ahead = max(problem.size - tail, 1)
    for buckets in (min(max(_FEW_BUCKETS, fewest), most), most):
        yield np.where(position < ahead, position * (buckets - (tail > 0)) // ahead, buckets)


@kernel
def _net_costs(units: Units) -> np.ndarray:
    before, denominator = units.before, units.before_denominator
    net = np.zeros(len(before))
    for r in range(net.size):
        row = 0.0
        for s in range(net.size):
            row += before[r, s] / denominator[r, s]
            net[s] -= before[r, s] / denominator[r, s]
        net[r] += row
    return net


def bucket_pivot_order(search: Search) -> np.ndarray:
    """Bucket Pivot (Gionis et al., 2006), with random pivots and β = 0.25."""
    return _pivot(search.problem.costs.shares(), shuffled(search.random, search.problem.size), False)


def lia_order(search: Search) -> np.ndarray:
    """LIA_G^MP2 (Aledo et al., 2017): the least indecisive pivot, tested against bucket means, in two passes."""
    shares = search.problem.costs.shares()
    utopian = np.where(shares > 0.75 + _EDGE, 1.0, np.where(shares < 0.25 - _EDGE, 0.0, 0.5))
    indecision = np.abs(shares - utopian).mean(axis=1).round(12)
    sequence = shuffled(search.random, search.problem.size)
    # An item without any preference looks decided, but would pull all others into its bucket.
    indifferent = (shares == 0.5).all(axis=1)
    sequence = sequence[~indifferent[sequence]]
    bucket_of = _pivot(shares, sequence[np.argsort(indecision[sequence], kind="stable")], True)
    bucket_of[indifferent] = np.bincount(bucket_of[sequence], minlength=1).argmax()
    return bucket_of


@kernel
def _pivot(shares: np.ndarray, sequence: np.ndarray, use_means: bool) -> np.ndarray:
    """Split ranges of the sequence around their first item; each part keeps its items' sequence."""
    size = sequence.size
    bucket_of, side = np.zeros(len(shares), np.int64), np.empty(size, np.int64)
    ranges, count = [(0, size, False)], 0
    while ranges:
        first, end, is_bucket = ranges.pop()
        if is_bucket:
            for position in range(first, end):
                bucket_of[sequence[position]] = count
            count += 1
        elif first < end:
            part = sequence[first:end].copy()
            _choose_sides(shares, part, use_means, side)
            for wanted in (1, 0, -1):
                part_end = end
                for position in range(part.size - 1, -1, -1):
                    if side[position] == wanted:
                        end -= 1
                        sequence[end] = part[position]
                ranges.append((end, part_end, wanted == 0))
    return bucket_of


@kernel
def _choose_sides(shares: np.ndarray, part: np.ndarray, use_means: bool, side: np.ndarray) -> None:
    """Set `side` to −1, 0 or 1 for the items before, with and after the pivot `part[0]`."""
    total, members = shares[part[0]].copy(), 1
    for position in range(part.size):
        side[position] = position > 0
    for second_pass in range(1 + use_means):
        for position in range(1, part.size):
            if side[position] == 0:
                continue
            mean = total[part[position]] / members
            side[position] = int(mean > 0.75 + _EDGE) - int(mean < 0.25 - _EDGE)
            if use_means and not second_pass and side[position] == 0:
                members += 1
                for other in part:
                    total[other] += shares[part[position], other]
