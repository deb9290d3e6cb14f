"""The moves of the local search under rules: move an item, swap two items, and re-cut a sequence into buckets.

Each lowers the energy plus the penalties. In all these kernels, `weight` is the penalty for each unit by which the
rules on buckets are violated, and `held` is the tally of the groups in each slot, as `penalty.tally` fills it.
"""

import numpy as np

from ..problem.rules import BUCKET_HIGH, BUCKET_LOW, Tables, prefix_window
from ..runtime.jit import kernel
from ..runtime.random_numbers import shuffled
from .labels import bucket_count, move_to_slot, renumber
from .local import MIN_GAIN, slot_costs
from .penalty import best_ending, miscount, outside, shift, tally, violation
from .prices import Penalties, Terms, add_slot_penalties, shift_excess, total_penalty
from .search import energy

_MAX_CHECKS = 50_000_000  # checks of a group's count in a bucket, in one pass; this bounds the time of a pass
_MIN_RADIUS = 8  # slots on each side of its own that an item tries, even if that takes more checks


@kernel
def penalised_energy(
    ahead: np.ndarray, tables: Tables, bucket_of: np.ndarray, held: np.ndarray, weight: float
) -> float:
    """Return an order's energy plus its penalty for the rules on buckets. This overwrites `held`."""
    count = bucket_count(bucket_of)
    tally(tables.member, bucket_of, held, count)
    return energy(ahead, bucket_of) + weight * violation(tables, held, count)


@kernel
def move_items_under_rules(
    ahead: np.ndarray,
    behind: np.ndarray,
    tables: Tables,
    terms: Terms,
    penalties: Penalties,
    bucket_of: np.ndarray,
    held: np.ndarray,
    weight: float,
    random: np.ndarray,
) -> bool:
    """Move each item to its best slot nearby, in random sequence. Return whether any moved.

    Afterwards, `held` is the tally of the new order.
    """
    count = bucket_count(bucket_of)
    member = tables.member
    improved = False
    cost = np.empty(2 * bucket_of.size + 1)
    tally(member, bucket_of, held, count)
    violated = violation(tables, held, count)
    radius = max(_MIN_RADIUS, _MAX_CHECKS // (bucket_of.size * count * member.shape[1]))
    for item in shuffled(random, bucket_of.size):
        slot_costs(ahead, behind, bucket_of, item, count, cost)
        if terms.start[item] < terms.start[item + 1]:
            add_slot_penalties(terms, penalties, bucket_of, item, count, cost)
        own = 2 * bucket_of[item] + 1
        best = own
        to_beat = cost[own] + weight * violated - MIN_GAIN
        # Counting the violation is slow. The part due to the number of buckets is a quick lower bound on the
        # penalty: one for all gaps, where the item makes a new bucket, and one for all buckets.
        other_buckets = count - (held[own, 0] == 1)
        least_penalty = (
            weight * miscount(tables.can_end, other_buckets + 1),
            weight * miscount(tables.can_end, other_buckets),
        )
        for slot in range(max(own - radius, 0), min(own + radius, 2 * count) + 1):
            if cost[slot] + least_penalty[slot % 2] < to_beat and slot != own:
                shift(member, held, item, own, slot)
                trial_violated = violation(tables, held, count)
                shift(member, held, item, slot, own)
                if cost[slot] + weight * trial_violated < to_beat:
                    best = slot
                    to_beat = cost[slot] + weight * trial_violated - MIN_GAIN
                    violated = trial_violated
        if best != own:
            shift_excess(terms, penalties.excess, bucket_of, item, own, best)
            count = move_to_slot(bucket_of, item, best)
            improved = True
            tally(member, bucket_of, held, count)
    return improved


@kernel
def swap_items_under_rules(
    ahead: np.ndarray,
    behind: np.ndarray,
    tables: Tables,
    terms: Terms,
    penalties: Penalties,
    bucket_of: np.ndarray,
    held: np.ndarray,
    weight: float,
    random: np.ndarray,
) -> bool:
    """Swap items of different buckets wherever that gains. Return whether any were swapped.

    A swap keeps the buckets' sizes, so it works where rules on sizes forbid each single move. `held` must be the
    order's tally, and is kept up to date.
    """
    size = bucket_of.size
    count = bucket_count(bucket_of)
    member = tables.member
    improved = False
    cost = np.empty((size, count))  # of each item in each bucket, while all others stay
    slot_cost = np.empty(2 * count + 1)
    for item in range(size):
        slot_costs(ahead, behind, bucket_of, item, count, slot_cost)
        for bucket in range(count):
            cost[item, bucket] = slot_cost[2 * bucket + 1]
    violated = violation(tables, held, count)
    trials_left = _MAX_CHECKS // (count * member.shape[1])
    unavoidable = miscount(tables.can_end, count)  # no swap changes the number of buckets
    for one in shuffled(random, size):
        for two in range(size):
            first = bucket_of[one]
            last = bucket_of[two]
            if first >= last or trials_left <= 0:
                continue
            # Each item's own move assumes that it ties with the other; in fact they change sides.
            change = cost[one, last] - cost[one, first] + cost[two, first] - cost[two, last]
            change += ahead[one, two] + behind[one, two]
            if change >= weight * (violated - unavoidable) - MIN_GAIN:
                continue  # it would not pay even if it mended all that a swap can
            shift(member, held, one, 2 * first + 1, 2 * last + 1)
            shift(member, held, two, 2 * last + 1, 2 * first + 1)
            trial_violated = violation(tables, held, count)
            trials_left -= 1
            gain = -change - weight * (trial_violated - violated) - MIN_GAIN
            if gain > 0 and _swap_if_rows_allow(terms, penalties, bucket_of, one, two, gain):
                violated = trial_violated
                improved = True
                # The swap changes all items' costs in the buckets that it spans. That work counts as trials too.
                trials_left -= size * (last - first + 1) // (count * member.shape[1])
                for item in range(size):
                    as_ahead = behind[two, item] - behind[one, item]
                    as_behind = ahead[two, item] - ahead[one, item]
                    for bucket in range(first, last + 1):
                        cost[item, bucket] += as_behind * (bucket > first) - as_ahead * (bucket < last)
            else:
                shift(member, held, one, 2 * last + 1, 2 * first + 1)
                shift(member, held, two, 2 * first + 1, 2 * last + 1)
    return improved


@kernel
def _swap_if_rows_allow(
    terms: Terms, penalties: Penalties, bucket_of: np.ndarray, one: int, two: int, gain: float
) -> bool:
    """Swap two items, unless the linear rows' penalties would rise by the `gain`. Return whether they were swapped."""
    first = bucket_of[one]
    last = bucket_of[two]
    excess = penalties.excess.copy()
    shift_excess(terms, excess, bucket_of, one, 2 * first + 1, 2 * last + 1)
    bucket_of[one] = last
    shift_excess(terms, excess, bucket_of, two, 2 * last + 1, 2 * first + 1)
    if total_penalty(penalties, excess) - total_penalty(penalties, penalties.excess) >= gain:
        bucket_of[one] = first
        return False
    bucket_of[two] = first
    for row in range(excess.size):
        penalties.excess[row] = excess[row]
    return True


@kernel
def recut_under_rules(
    behind: np.ndarray, tables: Tables, sequence: np.ndarray, weight: float, bucket_of: np.ndarray
) -> None:
    """Set `bucket_of` to the cut of the sequence into an allowed number of buckets with the least cost plus penalty.

    This is the dynamic program of `local.recut`, with one more dimension: a *layer* is the number of buckets so far.
    The last layer stands for all larger numbers, and the last level of the limits for all later buckets.
    """
    size = sequence.size
    groups = tables.member.shape[1]
    layers = tables.can_end.size
    limits = tables.limits
    levels = len(limits)
    prefix = np.zeros((size + 1, groups), np.int64)  # each group's count in sequence[:end]
    best = np.full((size + 1, layers), np.inf)  # the least value of sequence[:end] in each layer
    origin = np.zeros((size + 1, layers), np.int64)  # where its last bucket starts, and in which layer
    untied_cost = np.zeros(size)  # what the pairs of sequence[first:end] would cost if they were not tied
    prefix_violation = np.zeros(levels)  # of sequence[:end], at each level
    violated = np.zeros(levels)  # the same, plus that of the bucket sequence[first:end]
    best[0, 0] = 0.0
    for end in range(1, size + 1):
        item = sequence[end - 1]
        item_cost = 0.0  # of this item after all others of the bucket
        for group in range(groups):
            prefix[end, group] = prefix[end - 1, group] + tables.member[item, group]
        for level in range(levels):
            prefix_violation[level] = 0.0
            for group in range(groups):
                low, high = prefix_window(limits, level, group, end)
                prefix_violation[level] += outside(prefix[end, group], low, high)
        for first in range(end - 1, -1, -1):
            item_cost += behind[item, sequence[first]]
            untied_cost[first] += item_cost
            for level in range(levels):
                violated[level] = prefix_violation[level]
                for group in range(groups):
                    held = prefix[end, group] - prefix[first, group]
                    violated[level] += outside(
                        held, limits[level, group, BUCKET_LOW], limits[level, group, BUCKET_HIGH]
                    )
                    if end == size:
                        violated[level] += outside(held, tables.tail[group, 0], tables.tail[group, 1])
            for layer in range(min(layers, first + 1)):
                value = best[first, layer] - untied_cost[first] + weight * violated[min(layer, levels - 1)]
                next_layer = min(layer + 1, layers - 1)
                if value < best[end, next_layer]:
                    best[end, next_layer] = value
                    origin[end, next_layer] = first * layers + layer

    # Choose the best allowed number of buckets, and trace the buckets back from the last.
    layer, lowest = best_ending(tables.can_end, best[size])
    end = size
    later_buckets = 0
    while end and lowest < np.inf:
        first, layer = divmod(origin[end, layer], layers)
        for position in range(first, end):
            bucket_of[sequence[position]] = size - later_buckets
        end = first
        later_buckets += 1
    renumber(bucket_of)
