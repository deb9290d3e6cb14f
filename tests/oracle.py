"""Brute force over all weak orders, written from the paper's definitions. It shares no code with obop."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np


@cache
def weak_orders(size):
    """Every weak order, as a row that gives each item's bucket."""

    def orders(items):
        if not items:
            yield ()
        for length in range(1, len(items) + 1):
            for first in combinations(items, length):
                for rest in orders(tuple(item for item in items if item not in first)):
                    yield (first, *rest)

    return np.array(
        [
            [next(at for at, bucket in enumerate(order) if item in bucket) for item in range(size)]
            for order in orders(tuple(range(size)))
        ]
    )


@cache
def _relations(size):
    """For every weak order and ordered pair: whether the first is ahead, tied or behind."""
    orders = weak_orders(size)
    return [compare(orders[:, :, None], orders[:, None, :]) for compare in (np.less, np.equal, np.greater)]


def _totals(*costs):
    return sum(np.einsum("ors,rs->o", *pair) for pair in zip(_relations(len(costs[0])), costs, strict=False))


def distances(matrix):
    """D(B, C) for every weak order."""
    return _totals(*(np.abs(entry - np.asarray(matrix, float)) for entry in (1, 0.5, 0)))


def pair_cost_values(before, tie):
    return _totals(np.asarray(before), np.triu(tie, 1))


def satisfying(size, constraints):
    """Which weak orders meet all constraints. Items must be given by their numbers from 1."""
    orders = weak_orders(size)
    count = orders.max(axis=1) + 1
    sizes = (orders[:, :, None] == np.arange(size)).sum(axis=1)
    fits = np.ones(len(orders), bool)
    for constraint in constraints:
        kind = type(constraint).__name__
        if kind == "Buckets":
            fits &= (constraint.low <= count) & (count <= constraint.high)
        elif kind == "Sizes":
            fits &= (sizes == [*constraint.sizes, *[0] * (size - len(constraint.sizes))]).all(axis=1)
        elif kind == "EqualSizes":
            fits &= np.isin(sizes, (0, constraint.size)).all(axis=1)
        elif kind == "Top":
            fits &= (orders < count[:, None] - 1).sum(axis=1) == constraint.k
        elif kind == "Strict":
            fits &= count == size
        elif kind in ("Before", "Tied"):
            first, second = orders[:, int(constraint.first) - 1], orders[:, int(constraint.second) - 1]
            fits &= first < second if kind == "Before" else first == second
        elif kind in ("Linear", "Position", "MaxSize", "Apart", "Parity", "Near"):
            fits &= _linear_fit(constraint, orders, any(type(one).__name__ == "Top" for one in constraints))
        else:
            assert kind in ("Count", "Share"), f"`satisfying` has no brute force for {kind}"
            members = orders[:, [int(item) - 1 for item in constraint.group.items]]
            fits &= (_counts_fit if kind == "Count" else _shares_fit)(constraint, members, orders)
    return fits


def _linear_fit(constraint, orders, has_top):
    kind, size = type(constraint).__name__, orders.shape[1]
    halves = 1 + np.sign(orders[:, None, :] - orders[:, :, None])  # twice the bucket matrix

    def within(values, low, high):
        return np.array([(low is None or low <= one) and (high is None or one <= high) for one in values.tolist()])

    if kind == "Linear":
        terms = (
            (halves[:, int(r) - 1, int(s) - 1] > 0).astype(object) * one for (r, s), one in constraint.terms.items()
        )
        return within(sum(terms), constraint.low, constraint.high)
    if kind == "Position":
        return within(0.5 + halves[:, :, int(constraint.item) - 1].sum(axis=1) / 2, constraint.low, constraint.high)
    if kind == "MaxSize":
        is_exempt = has_top & (orders == orders.max(axis=1, keepdims=True))
        return (((halves == 1).sum(axis=2) <= constraint.size) | is_exempt).all(axis=1)
    if kind == "Apart":
        return halves[:, int(constraint.first) - 1, int(constraint.second) - 1] != 1
    if kind == "Parity":
        inside = np.isin(np.arange(size), [int(item) - 1 for item in constraint.group.items])
        across = halves[:, inside][:, :, ~inside]
        return within(np.abs((across - 1).sum(axis=(1, 2))), None, 2 * constraint.tolerance * across[0].size)
    given = np.array(constraint.order["ranks"])
    distances = np.abs(halves - 1 - np.sign(given - given[:, None])).sum(axis=(1, 2)) / 2
    return within(distances, None, constraint.distance)


def _counts_fit(constraint, members, orders):
    if constraint.tail:
        held = (members == orders.max(axis=1, keepdims=True)).sum(axis=1)
    else:
        held = (members == constraint.bucket - 1 if constraint.bucket else members < constraint.prefix).sum(axis=1)
    return (constraint.low <= held) & (held <= (np.inf if constraint.high is None else constraint.high))


def _shares_fit(constraint, members, orders):
    size = orders.shape[1]
    proportion = Fraction(members.shape[1], size)
    low, high = (proportion, proportion) if constraint.low is None else (constraint.low, constraint.high)
    floors = np.array([math.floor(low * length) for length in range(size + 1)])
    ceilings = np.array([math.ceil(high * length) for length in range(size + 1)])
    fits = np.ones(len(orders), bool)
    for prefix in [constraint.prefix] if constraint.prefix else range(1, size + 1):
        length, held = (orders < prefix).sum(axis=1), (members < prefix).sum(axis=1)
        fits &= (floors[length] <= held) & (held <= ceilings[length])
    return fits


def optima(values, size, constraints=()):
    """The optimal value and the set of optimal orders; infinity and no orders if none is feasible."""
    values = np.where(satisfying(size, constraints), values, np.inf)
    best = values.min()
    return best, {tuple(row) for row in weak_orders(size)[np.isfinite(values) & (values <= best + 1e-9)].tolist()}


def optimum_by_subsets(matrix):
    """The unconstrained optimum by dynamic programming over subsets, for up to about 12 items."""
    size = len(matrix)
    members = (np.arange(1 << size)[:, None] >> np.arange(size)) & 1
    tied = np.einsum("si,ij,sj->s", members, np.abs(matrix - 0.5), members)
    best = np.zeros(1 << size)
    every = np.arange(1 << size)
    for subset in range(1, 1 << size):
        first = every[1:][(every[1:] & ~subset) == 0]
        across = ((members[first] @ (2 * (1 - matrix))) * members[subset ^ first]).sum(axis=1)
        best[subset] = (tied[first] + across + best[subset ^ first]).min()
    return best[-1]


def constrained_optimum_by_subsets(matrix, constraints):
    """The optimum by dynamic programming over prefixes and their numbers of buckets, for up to about 12 items."""
    size = len(matrix)
    every = np.arange(1 << size)
    members = (every[:, None] >> np.arange(size)) & 1
    tied = np.einsum("si,ij,sj->s", members, np.abs(matrix - 0.5), members)
    best = np.full((1 << size, size + 1), np.inf)
    best[0, 0] = 0
    for prefix in every[:-1]:
        counts = np.flatnonzero(np.isfinite(best[prefix]))
        if counts.size:
            bucket = every[1:][(every[1:] & prefix) == 0]
            rest = members[every[-1] ^ prefix ^ bucket]
            cost = tied[bucket] + ((members[bucket] @ (2 * (1 - matrix))) * rest).sum(axis=1)
            for count in counts:
                fits = np.ones(bucket.size, bool)
                for constraint in constraints:
                    fits &= _step_fits(constraint, members[prefix], members[bucket], count + 1)
                longer = (prefix | bucket)[fits]
                best[longer, count + 1] = np.minimum(best[longer, count + 1], best[prefix, count] + cost[fits])
    return best[-1].min()


def _step_fits(constraint, prefix, buckets, number):
    """Which of the buckets may follow the prefix as the one with that number."""
    kind, size, sizes = type(constraint).__name__, prefix.size, buckets.sum(axis=1)
    length = prefix.sum() + sizes
    last = length == size
    if kind == "Buckets":
        return ~last | (constraint.low <= number <= constraint.high)
    if kind == "Sizes":
        return sizes == (*constraint.sizes, 0)[min(number - 1, len(constraint.sizes))]
    if kind in ("EqualSizes", "Strict"):
        return sizes == getattr(constraint, "size", 1)
    if kind == "MaxSize":  # without a `Top`, whose tail it would spare
        return sizes <= constraint.size
    if kind == "Top":
        return ~last | (prefix.sum() == constraint.k)
    if kind in ("Before", "Tied"):
        first, second = int(constraint.first) - 1, int(constraint.second) - 1
        return (
            (buckets[:, second] == 0) | (prefix[first] == 1)
            if kind == "Before"
            else buckets[:, first] == buckets[:, second]
        )
    assert kind in ("Count", "Share"), f"`_step_fits` has no brute force for {kind}"
    group = [int(item) - 1 for item in constraint.group.items]
    inside = buckets[:, group].sum(axis=1)
    held = prefix[group].sum() + inside
    at_prefix = (
        True if constraint.prefix is None else (number == constraint.prefix) | (last & (number < constraint.prefix))
    )
    if kind == "Share":
        low, high = (Fraction(len(group), size),) * 2 if constraint.low is None else (constraint.low, constraint.high)
        floor, ceiling = low.numerator * length // low.denominator, -(-high.numerator * length // high.denominator)
        return ~np.asarray(at_prefix) | ((floor <= held) & (held <= ceiling))
    if constraint.bucket:
        applies, count = (
            (number == constraint.bucket) | (last & (number < constraint.bucket)),
            inside * (number == constraint.bucket),
        )
    else:
        applies, count = (last, inside) if constraint.tail else (at_prefix, held)
    return ~applies | ((constraint.low <= count) & (count <= (size if constraint.high is None else constraint.high)))
