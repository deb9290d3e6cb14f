"""Iterated local search under rules: moves, swaps and re-cutting against a penalty that rises until they hold."""

import numpy as np

from ..problem.rules import BUCKET_HIGH, BUCKET_LOW, Tables, prefix_window
from ..runtime.jit import kernel
from ..runtime.random_numbers import shuffled, uniform
from .iterated import local_optimum
from .labels import bucket_count, copy_order, move_to_slot, renumber
from .local import GAIN, linear_extension, slot_costs
from .mutation import perturb
from .penalty import miscount, outside, shift, tally, violation
from .prices import Penalties, Terms, add_slot_penalties, excesses, priced, shift_excess, total_penalty
from .search import Search, energy
from .weaving import weave

_MOST_RECUT_STEPS = 1_000_000_000
_RESTART_AFTER = 150
_LIGHTEST, _HEAVIEST = 0.05, 5.0  # first penalties; a light one lets the search pass through broken rules
_SOFTEST, _FIRMEST = 0.5, 50.0  # times the usual first stiffness of the linear rows
_MOST_CHECKS = 50_000_000  # of a group's count in a bucket; they bound the time of a pass
_WOVEN_PREFIXES = 3  # for each item; with more, only some repairs weave, as it would take most of their time
_MOST_PASSES = 30  # of one descent, beyond one for each item; only rounding in huge penalties takes it so far
_LEAST_RADIUS = 8  # slots on each side of its own, that an item tries even so


def constrained_search(search: Search) -> None:
    """Repair the start, then kick and repair until the budget ends."""
    current = local_optimum(search) if search.start is None else search.start.copy()
    search.offer(current, 0)
    current_energy = repair(search, current, 4.0 * current.size, learns=True)
    search.offer(current)
    stale = 0
    while not search.done:
        trial = current.copy()
        restart = stale > _RESTART_AFTER
        for _ in range(8 if restart else 1):
            perturb(trial, search.random)
        trial_energy = repair(search, trial, learns=True)
        stale = 0 if restart or trial_energy < current_energy - GAIN else stale + 1
        if restart or trial_energy <= current_energy - 0.2 * np.log(1 - uniform(search.random)):
            current, current_energy = trial, trial_energy
        search.offer(trial)


def repair(search: Search, bucket_of: np.ndarray, weight: float | None = None, learns: bool = False) -> float:
    """Descend with a penalty that starts at `weight`, or low, and rises. Return the energy, with any penalty left.

    Linear rows have prices and penalties of their own. If the search `learns`, it keeps the prices that met them.
    """
    weight = weight or _LIGHTEST * (_HEAVIEST / _LIGHTEST) ** uniform(search.random)
    (ahead, _, terms, *_), size = search.landscape, bucket_of.size
    firmness = _SOFTEST * (_FIRMEST / _SOFTEST) ** uniform(search.random) if terms.room.size else 1.0
    penalties, is_walled = Penalties.of(terms, bucket_of, search.prices, firmness), not terms.room.size
    prefixes = None if terms.room.size else search.landscape.prefixes
    may_weave = prefixes is not None and uniform(search.random) * len(prefixes.counts) < _WOVEN_PREFIXES * size
    passes = 0
    while True:
        excess, improved = _improve(search, penalties, bucket_of, weight)
        passes = passes + 1 if improved else 0
        if search.clock.expired or passes > _MOST_PASSES + size:
            break
        if may_weave and (excess or not improved):
            may_weave = _reweave(search, bucket_of, excess > 0)
            if may_weave:
                may_weave, weight = weight < 4 * size or not excess, 4.0 * size
                continue
        if improved:
            continue
        may_weigh_more = excess and weight < 4 * size
        if may_weigh_more:
            weight *= 3
        if penalties.broken:
            if not (penalties.press() or may_weigh_more):
                break
        elif not is_walled and not may_weigh_more:
            search.prices = penalties.price if learns else search.prices
            penalties, is_walled = penalties.as_walls(), True
        elif not may_weigh_more:
            break
    return energy(ahead, bucket_of) + 4.0 * size**2 * (excess + penalties.broken)


def _reweave(search: Search, bucket_of: np.ndarray, is_broken: bool) -> bool:
    """Take the best fair order with the same sequence in each class, unless it is no better. Return whether so."""
    (ahead, behind, *_, prefixes), woven = search.landscape, bucket_of.copy()
    sequence = linear_extension(ahead, behind, bucket_of, search.random)
    if prefixes is None or not weave(ahead, search.problem.rules.tables, prefixes, sequence, woven):
        return False
    if is_better := is_broken or energy(ahead, woven) < energy(ahead, bucket_of) - GAIN:
        copy_order(woven, bucket_of)
    return is_better


def _improve(search: Search, penalties: Penalties, bucket_of: np.ndarray, weight: float) -> tuple[int, bool]:
    """One pass of each kind of move. Return the violation of the tables, and whether an item move or swap helped."""
    (ahead, behind, terms, *_), tables, random = search.landscape, search.problem.rules.tables, search.random
    held = np.zeros((2 * bucket_of.size + 1, tables.member.shape[1]), np.int64)
    if bucket_of.size**2 * tables.can_end.size <= _MOST_RECUT_STEPS:
        cut, costs = bucket_of.copy(), priced(behind, terms, penalties) if terms.room.size else behind
        _recut(costs, tables, linear_extension(ahead, behind, bucket_of, random), weight, cut)
        excess = excesses(terms, cut)
        change = total_penalty(penalties, excess) - total_penalty(penalties, penalties.excess)
        if _penalised(ahead, tables, cut, held, weight) + change <= _penalised(ahead, tables, bucket_of, held, weight):
            copy_order(cut, bucket_of)
            penalties.excess[:] = excess
    moved = _move_items(ahead, behind, tables, terms, penalties, bucket_of, held, weight, random)
    swapped = _swap_items(ahead, behind, tables, terms, penalties, bucket_of, held, weight, random)
    return violation(tables, held, bucket_count(bucket_of)), moved or swapped


@kernel
def _penalised(ahead: np.ndarray, tables: Tables, bucket_of: np.ndarray, held: np.ndarray, weight: float) -> float:
    count = bucket_count(bucket_of)
    tally(tables.member, bucket_of, held, count)
    return energy(ahead, bucket_of) + weight * violation(tables, held, count)


@kernel
def _move_items(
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
    count, member, improved = bucket_count(bucket_of), tables.member, False
    cost = np.empty(2 * bucket_of.size + 1)
    tally(member, bucket_of, held, count)
    excess = violation(tables, held, count)
    radius = max(_LEAST_RADIUS, _MOST_CHECKS // (bucket_of.size * count * member.shape[1]))
    for item in shuffled(random, bucket_of.size):
        slot_costs(ahead, behind, bucket_of, item, count, cost)
        if terms.start[item] < terms.start[item + 1]:
            add_slot_penalties(terms, penalties, bucket_of, item, count, cost)
        own = best = 2 * bucket_of[item] + 1
        lowest = cost[own] + weight * excess - GAIN
        # The violation is dear to count. Its share from the number of buckets gives a floor for each slot.
        fewer = count - (held[own, 0] == 1)
        floors = (weight * miscount(tables.can_end, fewer + 1), weight * miscount(tables.can_end, fewer))
        for slot in range(max(own - radius, 0), min(own + radius, 2 * count) + 1):
            if cost[slot] + floors[slot % 2] < lowest and slot != own:
                shift(member, held, item, own, slot)
                trial = violation(tables, held, count)
                shift(member, held, item, slot, own)
                if cost[slot] + weight * trial < lowest:
                    best, lowest, excess = slot, cost[slot] + weight * trial - GAIN, trial
        if best != own:
            shift_excess(terms, penalties.excess, bucket_of, item, own, best)
            count, improved = move_to_slot(bucket_of, item, best), True
            tally(member, bucket_of, held, count)
    return improved


@kernel
def _swap_items(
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
    size, count, member, improved = bucket_of.size, bucket_count(bucket_of), tables.member, False
    cost, slots = np.empty((size, count)), np.empty(2 * count + 1)
    for item in range(size):
        slot_costs(ahead, behind, bucket_of, item, count, slots)
        for bucket in range(count):
            cost[item, bucket] = slots[2 * bucket + 1]
    excess, checks = violation(tables, held, count), _MOST_CHECKS // (count * member.shape[1])
    fixed = miscount(tables.can_end, count)  # no swap changes the number of buckets
    for one in shuffled(random, size):
        for two in range(size):
            first, last = bucket_of[one], bucket_of[two]
            if first >= last or checks <= 0:
                continue
            # Each item's own move assumes that it ties with the other; in fact they change sides.
            change = cost[one, last] - cost[one, first] + cost[two, first] - cost[two, last]
            change += ahead[one, two] + behind[one, two]
            if change >= weight * (excess - fixed) - GAIN:
                continue
            shift(member, held, one, 2 * first + 1, 2 * last + 1)
            shift(member, held, two, 2 * last + 1, 2 * first + 1)
            trial, checks = violation(tables, held, count), checks - 1
            gain = -change - weight * (trial - excess) - GAIN
            if gain > 0 and _swap_within(terms, penalties, bucket_of, one, two, gain):
                excess, improved = trial, True
                checks -= size * (last - first + 1) // (count * member.shape[1])
                for item in range(size):
                    as_ahead, as_behind = behind[two, item] - behind[one, item], ahead[two, item] - ahead[one, item]
                    for bucket in range(first, last + 1):
                        cost[item, bucket] += as_behind * (bucket > first) - as_ahead * (bucket < last)
            else:
                shift(member, held, one, 2 * last + 1, 2 * first + 1)
                shift(member, held, two, 2 * first + 1, 2 * last + 1)
    return improved


@kernel
def _swap_within(terms: Terms, penalties: Penalties, bucket_of: np.ndarray, one: int, two: int, gain: float) -> bool:
    """Swap two items, unless the linear rows' penalties would rise by the `gain`."""
    first, last, excess = bucket_of[one], bucket_of[two], penalties.excess.copy()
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
def _recut(behind: np.ndarray, tables: Tables, sequence: np.ndarray, weight: float, bucket_of: np.ndarray) -> None:
    """Cut the sequence into an allowed number of buckets, at the least cost plus penalty."""
    size, groups, layers = sequence.size, tables.member.shape[1], tables.can_end.size
    limits, depth = tables.limits, len(tables.limits)
    prefix = np.zeros((size + 1, groups), np.int64)
    best = np.full((size + 1, layers), np.inf)
    origin = np.zeros((size + 1, layers), np.int64)  # where the last bucket starts, and in which layer
    inside, at_cut, penalty = np.zeros(size), np.zeros(depth), np.zeros(depth)
    best[0, 0] = 0.0
    for end in range(1, size + 1):
        item, column = sequence[end - 1], 0.0
        for group in range(groups):
            prefix[end, group] = prefix[end - 1, group] + tables.member[item, group]
        for level in range(depth):
            at_cut[level] = 0.0
            for group in range(groups):
                low, high = prefix_window(limits, level, group, end)
                at_cut[level] += outside(prefix[end, group], low, high)
        for first in range(end - 1, -1, -1):
            column += behind[item, sequence[first]]
            inside[first] += column
            for level in range(depth):
                penalty[level] = at_cut[level]
                for group in range(groups):
                    held = prefix[end, group] - prefix[first, group]
                    penalty[level] += outside(held, limits[level, group, BUCKET_LOW], limits[level, group, BUCKET_HIGH])
                    if end == size:
                        penalty[level] += outside(held, tables.tail[group, 0], tables.tail[group, 1])
            for layer in range(min(layers, first + 1)):
                value = best[first, layer] - inside[first] + weight * penalty[min(layer, depth - 1)]
                following = min(layer + 1, layers - 1)
                if value < best[end, following]:
                    best[end, following], origin[end, following] = value, first * layers + layer
    layer, lowest = 0, np.inf
    for candidate in range(layers):
        if tables.can_end[candidate] and best[size, candidate] < lowest:
            layer, lowest = candidate, best[size, candidate]
    end, from_last = size, 0
    while end and lowest < np.inf:
        first, layer = divmod(origin[end, layer], layers)
        for position in range(first, end):
            bucket_of[sequence[position]] = size - from_last
        end, from_last = first, from_last + 1
    renumber(bucket_of)
