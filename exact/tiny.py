"""The search over subsets for a stack of tiny problems with the same rules. It allocates nothing for a problem."""

import numpy as np

from ..problem.rules import BEFORE, Rules
from ..runtime.jit import kernel
from .subsets import allowed_sets, can_end_by_layer

_MOST_ITEMS = 13
_MOST_TRIES, _MOST_TRIES_FOR_PAIRS = 3_000_000, 3_000  # with rules on single pairs, the dual method is soon quicker


class Tiny:
    """Linear rows are left out, so with those its optima are only bounds."""

    def __init__(self, rules: Rules) -> None:
        sets = np.arange(2**rules.size)
        lowest_item = np.bitwise_count((sets & -sets) - 1)
        self._toll = np.where(rules.allowed & BEFORE, 0.0, np.inf)
        self._shape = can_end_by_layer(rules), len(rules.tables.limits), *allowed_sets(rules), lowest_item
        self._lengths = np.bitwise_count(sets).astype(np.int64)

    @staticmethod
    def tries(rules: Rules) -> int:
        """Of one bucket after one prefix, for each problem."""
        return 3**rules.size * (can_end_by_layer(rules).size - 1)

    @classmethod
    def suits(cls, rules: Rules) -> bool:
        most = _MOST_TRIES if rules.limits_counts else _MOST_TRIES_FOR_PAIRS
        return rules.size <= _MOST_ITEMS and cls.tries(rules) <= most

    def solve(self, ahead: np.ndarray, orders: np.ndarray, least: np.ndarray) -> None:
        """Fill in each optimum, and its value relative to tying everything; that is infinite if there is no order."""
        _solve_each(ahead, self._toll, *self._shape, self._lengths, orders, least)


@kernel
def _solve_each(
    ahead: np.ndarray,
    toll: np.ndarray,
    can_end: np.ndarray,
    depth: int,
    as_bucket: np.ndarray,
    as_prefix: np.ndarray,
    lowest_item: np.ndarray,
    lengths: np.ndarray,
    orders: np.ndarray,
    least: np.ndarray,
) -> None:
    size, layers, everyone = len(toll), can_end.size, as_bucket.size - 1
    after, paid = np.zeros((everyone + 1, size)), np.zeros(everyone + 1)  # for an item, and a bucket, after a prefix
    rest, next_bucket = np.full((layers, everyone + 1), np.inf), np.zeros((layers, everyone + 1), np.int64)
    for layer in range(layers):
        rest[layer, everyone] = 0.0 if can_end[layer] and _may_be_prefix(as_prefix[everyone], layer, depth) else np.inf
    for problem in range(len(ahead)):
        for prefix in range(1, everyone):
            newest, earlier = lowest_item[prefix], prefix & (prefix - 1)
            for item in range(size):
                after[prefix, item] = after[earlier, item] + ahead[problem, newest, item] + toll[newest, item]
        for prefix in range(everyone - 1, -1, -1):
            others = everyone ^ prefix
            for layer in range(min(prefix, 1), min(layers, lengths[prefix] + 1)):
                if not _may_be_prefix(as_prefix[prefix], layer, depth):
                    continue
                level, following = 1 << min(layer, depth - 1), min(layer + 1, layers - 1)
                lowest, best, bucket = np.inf, others, 0
                while bucket != others:
                    bucket = (bucket - others) & others
                    at = np.uint64(bucket)
                    paid[at] = paid[np.uint64(bucket & (bucket - 1))] + after[prefix, lowest_item[at]]
                    value = paid[at] + rest[following, np.uint64(prefix | bucket)]
                    if value < lowest and as_bucket[at] & level and (bucket != others or as_bucket[at] >> size & 1):
                        lowest, best = value, bucket
                rest[layer, prefix], next_bucket[layer, prefix] = lowest, best
        least[problem], prefix, count = rest[0, 0], 0, 0
        while prefix != everyone and least[problem] < np.inf:
            bucket = next_bucket[min(count, layers - 1), prefix]
            for item in range(size):
                orders[problem, item] = count if bucket >> item & 1 else orders[problem, item]
            prefix, count = prefix | bucket, count + 1


@kernel
def _may_be_prefix(levels: int, layer: int, depth: int) -> bool:
    return layer == 0 or levels >> min(layer - 1, depth - 1) & 1 == 1
