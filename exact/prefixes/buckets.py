"""Given a prefix, list the next buckets that can still lead to an order within a limit.

A depth-first search takes each remaining item into the bucket or leaves it for later. Pairs that touch the bucket
pay their true cost. The items left over pay at least the dual bound from the transitivity rows that lie wholly
among them, and from their own rows on counts.
All values are relative to tying every pair, and items are numbered from strongest to weakest.
"""

from typing import NamedTuple

import numpy as np

from ...problem.rules import AFTER, BEFORE, BUCKET_HIGH, BUCKET_LOW, TIE, Tables, prefix_window
from ...runtime.jit import Index, kernel

_TAKEN, _LEFT, _OPEN = 0, 1, 2


class PrefixCosts(NamedTuple):
    """What all searches on a problem share."""

    ahead: np.ndarray  # the cost of r before s; infinite where forbidden
    allowed: np.ndarray
    reduced: np.ndarray  # the reduced cost of x_rs
    constant: np.ndarray  # a pair's cost is this plus the reduced costs of its variables at 1
    rest: float  # the bound on all items
    row_start: np.ndarray  # for each item, where its rows begin in the next two arrays
    row_pair: np.ndarray  # the variable of the row that does not touch the item
    row_weight: np.ndarray  # the multiplier, times that variable's coefficient
    as_later: np.ndarray  # [s, r]: what the rows on the counts around item r add to the reduced cost of x_sr
    as_earlier: np.ndarray  # [s, r]: and to that of x_rs
    own_limit: np.ndarray  # what those rows take from the bound
    fewest: int
    most: int


class Path(NamedTuple):
    """The state of one search, so that it can pause. The last four arrays are indexed by depth."""

    place: np.ndarray  # (the prefix being extended, the depth or −1, the number of items to decide)
    sizes: np.ndarray  # the least and greatest size of the bucket, and its size so far
    todo: np.ndarray
    side: np.ndarray
    reduced: np.ndarray
    rest: np.ndarray
    bound: np.ndarray
    if_left: np.ndarray  # what each item pays for following the bucket
    if_taken: np.ndarray  # at least what it pays for preceding the items that are left

    @classmethod
    def start(cls, size: int) -> Path:
        whole = np.array([0, -1, 0]), np.zeros(3, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
        return cls(*whole, np.zeros((size, size)), *np.zeros((2, size + 1)), *np.zeros((2, size + 1, size)))


class Steps(NamedTuple):
    """Extensions of prefixes by one bucket. A prefix's *layer* is its number of buckets, as far as it matters."""

    sets: np.ndarray  # the longer prefix, as 64-bit words
    link: np.ndarray  # (its length, its layer, the shorter prefix's index, and that one's layer)
    cost: np.ndarray  # of all pairs that touch the longer prefix


@kernel
def extend(
    prefix_costs: PrefixCosts,
    tables: Tables,
    path: Path,
    sets: np.ndarray,
    cost: np.ndarray,
    limit: float,
    found: Steps,
) -> tuple[Index, int]:
    """Go on extending `sets`, whose costs by layer are `cost`. Return the steps put in `found`, and the work."""
    # Constants are passed on as np.int64, or Numba would compile each callee a second time for the literal.
    side, todo, sizes, bound, rest = path.side, path.todo, path.sizes, path.bound, path.rest
    source, depth, count, work = path.place[0], path.place[1], np.int64(0), 0
    room = -np.inf
    while source < len(sets) and work + cost.shape[1] < found.cost.size and count + cost.shape[1] < found.cost.size:
        work += 1
        if depth < 0:
            work += _begin(prefix_costs, tables, path, sets[source], cost[source])
            depth, room = 0, -np.inf
        if room == -np.inf:
            for layer in range(cost.shape[1]):
                room = max(room, limit - cost[source, layer])
        if depth == path.place[2]:
            if sizes[2]:
                count = _record(prefix_costs, tables, path, source, cost[source], limit, found, count)
        elif side[todo[depth]] == _OPEN:
            item = todo[depth]
            side[item] = _TAKEN
            sizes[2] += 1
            extra = max(path.if_taken[depth, item] - path.if_left[depth, item], 0.0)
            if sizes[2] <= sizes[1] and bound[depth] + extra <= room:
                work += 3
                _take(prefix_costs, path, item, depth)
                if _look_ahead(path, depth + 1) <= room:
                    depth += 1
                else:
                    _restore(prefix_costs, path, item)
            continue
        elif side[todo[depth]] == _TAKEN:
            item = todo[depth]
            side[item] = _LEFT
            sizes[2] -= 1
            if sizes[2] + path.place[2] - depth > sizes[0]:
                _leave(prefix_costs, path, item, depth)
                rest[depth + 1] = rest[depth]
                depth += _look_ahead(path, depth + 1) <= room
            continue
        else:
            side[todo[depth]] = _OPEN
        depth -= 1
        if depth < 0:
            source += 1
        elif side[todo[depth]] == _TAKEN:
            _restore(prefix_costs, path, todo[depth])
    path.place[0], path.place[1] = source, depth
    return count, work


@kernel
def _cheapest(own: float, partner: float, states: int) -> float:
    before, after = own if states & BEFORE else np.inf, partner if states & AFTER else np.inf
    return min(before, after, own + partner if states & TIE else np.inf)


@kernel
def _begin(prefix_costs: PrefixCosts, tables: Tables, path: Path, prefix: np.ndarray, cost: np.ndarray) -> int:
    """Take the prefix's items out of the bound, and set the range of the bucket's size. Return the work."""
    size, left = path.side.size, 0
    for r in range(size):
        path.side[r] = _OPEN
        for s in range(size):
            path.reduced[r, s] = prefix_costs.reduced[r, s]
    path.rest[0] = prefix_costs.rest
    for item in range(size):
        if (prefix[item >> 6] >> np.uint64(item & 63)) & np.uint64(1):
            path.side[item] = _TAKEN
            _take(prefix_costs, path, item, np.int64(0))
            path.rest[0] = path.rest[1]
        else:
            path.todo[left] = item
            left += 1
    least, greatest = size, 0
    for layer in range(cost.size):
        if cost[layer] < np.inf:
            level = min(layer, len(tables.limits) - 1)
            least = min(least, left if layer + 1 == prefix_costs.most else tables.limits[level, 0, BUCKET_LOW])
            greatest = max(greatest, min(tables.limits[level, 0, BUCKET_HIGH], left - prefix_costs.fewest + layer + 1))
    if left > tables.tail[0, 1]:
        greatest = min(greatest, left - tables.tail[0, 0])
    elif left == tables.tail[0, 0]:
        least = left
    path.sizes[0], path.sizes[1], path.sizes[2] = least, greatest, 0
    path.place[2], path.bound[0] = left, path.rest[0]
    return 4 * (size - left) + size // 4


@kernel
def _take(prefix_costs: PrefixCosts, path: Path, item: int, depth: Index) -> None:
    """Put an item in the bucket: its pairs and its rows leave the dual bound."""
    side, reduced, allowed, if_taken, rest = (
        path.side,
        path.reduced,
        prefix_costs.allowed,
        path.if_taken,
        path.rest[depth] + prefix_costs.own_limit[item],
    )
    for other in range(side.size):
        pair = prefix_costs.constant[item, other] + _cheapest(
            reduced[item, other], reduced[other, item], allowed[item, other]
        )
        rest -= (
            pair - prefix_costs.as_later[item, other] if side[other] != _TAKEN else prefix_costs.as_later[other, item]
        )
        path.if_left[depth + 1, other] = path.if_left[depth, other] + prefix_costs.ahead[item, other]
        if_tied = if_taken[depth, other] + prefix_costs.as_earlier[item, other]
        if_taken[depth + 1, other] = if_tied if allowed[item, other] & TIE else np.inf
    for row in range(np.uint64(prefix_costs.row_start[item]), np.uint64(prefix_costs.row_start[item + 1])):
        r, s, weight = prefix_costs.row_pair[row, 0], prefix_costs.row_pair[row, 1], prefix_costs.row_weight[row]
        weight *= side[r] * side[s] != _TAKEN
        own, partner = reduced[r, s], reduced[s, r]
        rise = _cheapest(own - weight, partner, allowed[r, s]) - _cheapest(own, partner, allowed[r, s])
        reduced[r, s] = own - weight
        rest += abs(weight) + rise
        if_taken[depth + 1, r] -= (weight + rise) * (side[s] == _LEFT)
        if_taken[depth + 1, s] -= rise * (side[r] == _LEFT)
    path.rest[depth + 1] = rest


@kernel
def _restore(prefix_costs: PrefixCosts, path: Path, item: int) -> None:
    """Put a taken item's rows back."""
    for row in range(np.uint64(prefix_costs.row_start[item]), np.uint64(prefix_costs.row_start[item + 1])):
        r, s = prefix_costs.row_pair[row, 0], prefix_costs.row_pair[row, 1]
        path.reduced[r, s] += prefix_costs.row_weight[row] * (path.side[r] * path.side[s] != _TAKEN)


@kernel
def _leave(prefix_costs: PrefixCosts, path: Path, item: int, depth: int) -> None:
    reduced = path.reduced
    for other in range(path.side.size):
        path.if_left[depth + 1, other] = path.if_left[depth, other]
    for other in range(np.uint64(item + 1), np.uint64(path.side.size)):
        own, partner = reduced[other, item], reduced[item, other]
        excess = own - _cheapest(own, partner, prefix_costs.allowed[other, item])
        path.if_taken[depth + 1, other] = path.if_taken[depth, other] + excess


@kernel
def _look_ahead(path: Path, depth: int) -> float:
    total = path.rest[depth]
    for item in range(path.side.size):
        side, left = path.side[item], path.if_left[depth, item]
        total += 0.0 if side == _TAKEN else left if side == _LEFT else min(left, path.if_taken[depth, item])
    path.bound[depth] = total
    return total


@kernel
def _record(
    prefix_costs: PrefixCosts,
    tables: Tables,
    path: Path,
    source: int,
    cost: np.ndarray,
    limit: float,
    found: Steps,
    count: Index,
) -> Index:
    """Add the bucket to `found` for each layer in which it meets the rules and the limit."""
    side, depth, limits, member = path.side, path.place[2], tables.limits, tables.member
    length = side.size - depth + path.sizes[2]
    left, step = side.size - length, path.bound[depth] - path.rest[depth]
    for layer in range(max(0, prefix_costs.fewest - 1 - left), min(cost.size, prefix_costs.most - (left > 0))):
        rest_is_tied = layer + 2 == prefix_costs.most or left <= tables.tail[0, 0]
        fits = cost[layer] + step + (0.0 if rest_is_tied else path.rest[depth]) <= limit
        level, group = min(layer, len(limits) - 1), 0
        while fits and group < member.shape[1]:
            prefix = bucket = 0
            for item in range(side.size):
                prefix += member[item, group] * (side[item] == _TAKEN)
            for index in range(depth):
                bucket += member[path.todo[index], group] * (side[path.todo[index]] == _TAKEN)
            low, high = prefix_window(limits, level, group, length)
            fits = (
                low <= prefix <= high
                and limits[level, group, BUCKET_LOW] <= bucket <= limits[level, group, BUCKET_HIGH]
            )
            fits = fits and (left > 0 or tables.tail[group, 0] <= bucket <= tables.tail[group, 1])
            group += 1
        if fits:
            for word in range(found.sets.shape[1]):
                found.sets[count, word] = 0
            for item in range(side.size):
                found.sets[count, item >> 6] |= np.uint64(side[item] == _TAKEN) << np.uint64(item & 63)
            found.link[count, 0], found.link[count, 1] = length, min(layer + 1, cost.size - 1)
            found.link[count, 2], found.link[count, 3] = source, layer
            found.cost[count] = cost[layer] + step
            count += 1
    return count
