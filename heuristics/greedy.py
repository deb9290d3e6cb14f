"""Constructive heuristics, which build one order: Borda with optimal re-cutting, Bucket Pivot and LIA_G^MP2."""

from collections.abc import Iterator

import numpy as np

from ..problem.cost_kernels import Units
from ..problem.problem import Problem
from ..runtime.jit import kernel
from ..runtime.random_numbers import shuffled
from .local import recut
from .search import Search
from .weaving import weave

_FEW_BUCKETS = 6  # buckets in the coarser rough order, where the rules allow that many
_ROUNDING = 1e-12  # keeps a share of exactly ½ ± β tied despite rounding errors
_INDECISION_DECIMALS = 12  # items whose indecision agrees to so many decimals count as equal


def borda_order(search: Search) -> np.ndarray:
    """Sort the items by their net preference, and cut that sequence into its best buckets."""
    landscape = search.landscape
    return best_cut(search, landscape.ahead.sum(axis=1) - landscape.behind.sum(axis=1))


def best_cut(search: Search, keys: np.ndarray) -> np.ndarray:
    """Return the best order that lists the items by rising keys.

    Under fairness it is woven where possible: it is then fair, and only each class of items follows the keys.
    """
    landscape = search.landscape
    tables = search.problem.rules.tables
    sequence = np.argsort(keys, kind="stable")
    bucket_of = np.empty(keys.size, np.int64)
    is_woven = landscape.prefixes and weave(landscape.ahead, tables, landscape.prefixes, sequence, bucket_of)
    if not is_woven:
        recut(landscape.behind, sequence, bucket_of)
    return bucket_of


def rough_orders(problem: Problem) -> Iterator[np.ndarray]:
    """Yield rough orders cheaply, for when time or memory rule out a search.

    They cut Borda's sequence into the bucket sizes that the rules fix, or else into the fewest, a few and the most
    even buckets. Without constraints, the first is one tier and the last is Borda's strict order. That takes one pass
    over the costs, and no landscape.
    """
    rules = problem.rules
    sequence = np.argsort(_net_costs(problem.costs.units), kind="stable")
    position = np.argsort(sequence)
    fewest, most = rules.bucket_range
    tail_size = int(rules.tables.tail[0, 0])  # the fewest items that the last bucket must hold
    sizes = rules.known_sizes
    if sizes is not None:
        yield np.searchsorted(np.cumsum(sizes), position, side="right")
        return
    head_size = max(problem.size - tail_size, 1)
    few = min(max(_FEW_BUCKETS, fewest), most)
    for buckets in dict.fromkeys((fewest, few, most)):
        head_buckets = buckets - (tail_size > 0)
        yield np.where(position < head_size, position * head_buckets // head_size, buckets)


@kernel
def _net_costs(units: Units) -> np.ndarray:
    """Return how much more each item costs before all others than after them."""
    before = units.before
    denominator = units.before_denominator
    net = np.zeros(len(before))
    for r in range(net.size):
        row_sum = 0.0
        for s in range(net.size):
            row_sum += before[r, s] / denominator[r, s]
            net[s] -= before[r, s] / denominator[r, s]
        net[r] += row_sum
    return net


def bucket_pivot_order(search: Search, beta: float) -> np.ndarray:
    """Build an order by Bucket Pivot (Gionis et al., 2006), with random pivots. It ties shares within β of a half."""
    return _pivot(search.problem.costs.shares(), shuffled(search.random, search.problem.size), beta + _ROUNDING, False)


def lia_order(search: Search, beta: float) -> np.ndarray:
    """Build an order by LIA_G^MP2 (Aledo et al., 2017), a variant of Bucket Pivot.

    The pivot is the least indecisive item: the one whose shares are nearest to 0, ½ or 1. The other items are
    compared with the mean of the pivot's bucket, in two passes.
    """
    shares = search.problem.costs.shares()
    margin = beta + _ROUNDING
    utopian = np.where(shares > 0.5 + margin, 1.0, np.where(shares < 0.5 - margin, 0.0, 0.5))
    indecision = np.abs(shares - utopian).mean(axis=1).round(_INDECISION_DECIMALS)
    sequence = shuffled(search.random, search.problem.size)
    # An item without any preference looks decided, but would pull all others into its bucket. So it is left out, and
    # joins the largest bucket at the end.
    is_indifferent = (shares == 0.5).all(axis=1)
    sequence = sequence[~is_indifferent[sequence]]
    by_indecision = sequence[np.argsort(indecision[sequence], kind="stable")]
    bucket_of = _pivot(shares, by_indecision, margin, True)
    bucket_of[is_indifferent] = np.bincount(bucket_of[sequence], minlength=1).argmax()
    return bucket_of


@kernel
def _pivot(shares: np.ndarray, sequence: np.ndarray, margin: float, use_means: bool) -> np.ndarray:
    """Sort the items into buckets as quicksort would, with the first item of each range as its pivot.

    A range splits into the items before, with and after the pivot. Each part keeps its items' sequence, so the given
    sequence decides all pivots. It is rearranged in place.
    """
    size = sequence.size
    bucket_of = np.zeros(len(shares), np.int64)
    side = np.empty(size, np.int64)
    stack = [(0, size, False)]  # ranges of the sequence, the earliest on top, and whether each is a finished bucket
    count = 0
    while stack:
        first, end, is_bucket = stack.pop()
        if is_bucket:
            for position in range(first, end):
                bucket_of[sequence[position]] = count
            count += 1
        elif first < end:
            part = sequence[first:end].copy()
            _choose_sides(shares, part, margin, use_means, side)
            for wanted in (1, 0, -1):  # the range is refilled from its end
                part_end = end
                for position in range(part.size - 1, -1, -1):
                    if side[position] == wanted:
                        end -= 1
                        sequence[end] = part[position]
                stack.append((end, part_end, wanted == 0))
    return bucket_of


@kernel
def _choose_sides(shares: np.ndarray, part: np.ndarray, margin: float, use_means: bool, side: np.ndarray) -> None:
    """Set `side` to −1, 0 or 1 for the items before, with and after the pivot `part[0]`.

    With `use_means`, each item that joins the pivot adds to the shares that later items are compared with. A second
    pass then compares the items that stayed outside with the bucket that the first has made.
    """
    bucket_shares = shares[part[0]].copy()  # summed over the members of the pivot's bucket
    members = 1
    for position in range(part.size):
        side[position] = position > 0
    for second_pass in range(1 + use_means):
        for position in range(1, part.size):
            if side[position] == 0:
                continue
            mean = bucket_shares[part[position]] / members
            side[position] = int(mean > 0.5 + margin) - int(mean < 0.5 - margin)
            if use_means and not second_pass and side[position] == 0:
                members += 1
                for other in part:
                    bucket_shares[other] += shares[part[position], other]
