"""Iterated local search under rules on buckets and linear rows.

The search may pass through orders that break the rules, at a penalty. A *repair* descends on cost plus penalty, and
raises the penalty weight until the rules hold. The rules on buckets share one weight, for each unit of the violation
that `penalty` counts. Each linear row has a price and a penalty of its own, in `prices`.
"""

from dataclasses import dataclass

import numpy as np

from ..runtime.random_numbers import uniform
from .constrained_moves import move_items_under_rules, penalised_energy, recut_under_rules, swap_items_under_rules
from .iterated import local_optimum
from .labels import bucket_count, copy_order
from .local import MIN_GAIN, linear_extension
from .mutation import perturb
from .penalty import violation
from .prices import Penalties, excesses, priced, total_penalty
from .search import Search, energy
from .tuning import IteratedParameters
from .weaving import weave


@dataclass(frozen=True)
class _RepairParameters:
    """The tuning of a repair. Penalty weights are in units of the costs' scale, for each unit of violation.

    Attributes
    ----------
    min_first_weight, max_first_weight
        The first penalty weight is drawn from this range. A light one lets the search pass through broken rules.
    weight_growth
        The factor by which the weight rises when a descent ends with a rule broken.
    full_weight_per_item
        The weight stops rising at this multiple of the number of items.
    min_stiffness_factor, max_stiffness_factor
        The linear rows' usual first stiffness is multiplied by a factor from this range.
    woven_prefixes_per_item
        Up to this many fair prefixes for each item, every repair weaves. With more, only a matching share of the
        repairs does, as weaving would take most of their time.
    extra_passes
        One descent may take this many passes, beyond one for each item. Only rounding errors in huge penalties take
        it so far.
    max_recut_steps
        Re-cutting is left out where items² × the bucket counts that the rules tell apart exceeds this.
    """

    min_first_weight: float = 0.05
    max_first_weight: float = 5.0
    weight_growth: int = 3
    full_weight_per_item: float = 4.0
    min_stiffness_factor: float = 0.5
    max_stiffness_factor: float = 50.0
    woven_prefixes_per_item: int = 3
    extra_passes: int = 30
    max_recut_steps: int = 1_000_000_000


_RESTART_PERTURBATIONS = 8  # of the current order, after which the outcome is accepted whatever its energy
_REPAIR = _RepairParameters()


def full_penalty_weight(size: int) -> float:
    """Return the penalty weight at which meeting a rule is meant to outweigh the cost of any one item's move."""
    return _REPAIR.full_weight_per_item * size


def constrained_search(search: Search, parameters: IteratedParameters) -> None:
    """Repair the start, and then perturb and repair until the budget ends. One repair counts as one evaluation."""
    current = local_optimum(search) if search.start is None else search.start.copy()
    search.offer(current, 0)
    current_energy = repair(search, current, full_penalty_weight(current.size), keeps_prices=True)
    search.offer(current)
    stalled = 0  # iterations in a row without improvement
    while not search.done:
        trial = current.copy()
        is_restart = stalled > parameters.restart_after
        for _ in range(_RESTART_PERTURBATIONS if is_restart else 1):
            perturb(trial, search.random)
        trial_energy = repair(search, trial, keeps_prices=True)
        is_better = trial_energy < current_energy - MIN_GAIN
        stalled = 0 if is_restart or is_better else stalled + 1
        if is_restart or _accepts(trial_energy, current_energy, parameters.constrained_temperature, search.random):
            current = trial
            current_energy = trial_energy
        search.offer(trial)


def repair(search: Search, bucket_of: np.ndarray, weight: float | None = None, keeps_prices: bool = False) -> float:
    """Descend in place under rising penalties, to a local optimum that meets the rules if one can be reached.

    Parameters
    ----------
    weight
        The first penalty weight. By default it is a random light one.
    keeps_prices
        Whether the search keeps the prices at which the linear rows were met, for later repairs to start from.

    Returns
    -------
    float
        The order's energy, plus a large penalty if it still breaks a rule.
    """
    landscape = search.landscape
    size = bucket_of.size
    has_rows = landscape.terms.room.size > 0
    full_weight = full_penalty_weight(size)
    weight = weight or _log_uniform(_REPAIR.min_first_weight, _REPAIR.max_first_weight, search.random)
    penalties = _first_penalties(search, bucket_of)
    rows_are_hard = not has_rows
    may_weave = not has_rows and _chooses_to_weave(search)  # weaving knows nothing of linear rows
    passes = 0
    while True:
        violated, improved = _improve(search, penalties, bucket_of, weight)
        passes = passes + 1 if improved else 0
        if search.clock.expired or passes > _REPAIR.extra_passes + size:
            break
        if may_weave and (violated or not improved):
            may_weave = _reweave(search, bucket_of, violated > 0)
            if may_weave:
                # If moves broke the rules even at the full weight, they and weaving could undo each other for ever.
                may_weave = weight < full_weight or not violated
                weight = full_weight
                continue
        if improved:
            continue

        # This is a local optimum. Raise the penalties of whatever is still broken, or stop.
        raises_weight = violated > 0 and weight < full_weight
        if raises_weight:
            weight *= _REPAIR.weight_growth
        if penalties.broken:
            may_help = penalties.tighten()
            if not (may_help or raises_weight):
                break
        elif not raises_weight:
            if rows_are_hard:
                break
            # The rows hold, but their prices distort the costs. One more descent sees the true costs.
            if keeps_prices:
                search.prices = penalties.price
            penalties = penalties.as_hard_limits()
            rows_are_hard = True
    return energy(landscape.ahead, bucket_of) + full_weight * size * (violated + penalties.broken)


def _accepts(trial_energy: float, current_energy: float, temperature: float, random: np.ndarray) -> bool:
    """Apply the acceptance criterion of simulated annealing, at a constant temperature."""
    return trial_energy <= current_energy - temperature * np.log(1 - uniform(random))


def _log_uniform(low: float, high: float, random: np.ndarray) -> float:
    """Draw a number between `low` and `high` whose logarithm is uniform."""
    return low * (high / low) ** uniform(random)


def _first_penalties(search: Search, bucket_of: np.ndarray) -> Penalties:
    """Set up the linear rows' penalties for a repair, with the search's prices and a random stiffness."""
    terms = search.landscape.terms
    factor = 1.0
    if terms.room.size:
        factor = _log_uniform(_REPAIR.min_stiffness_factor, _REPAIR.max_stiffness_factor, search.random)
    return Penalties.of(terms, bucket_of, search.prices, factor)


def _chooses_to_weave(search: Search) -> bool:
    """Decide at random whether a repair weaves. The more fair prefixes there are, the less likely it is."""
    prefixes = search.landscape.prefixes
    if prefixes is None:
        return False
    return uniform(search.random) * len(prefixes.counts) < _REPAIR.woven_prefixes_per_item * search.problem.size


def _reweave(search: Search, bucket_of: np.ndarray, is_broken: bool) -> bool:
    """Replace the order with the best fair one that has the same sequence in each class, if that is an improvement.

    Return whether it was replaced. Any fair order improves on one that `is_broken`.
    """
    ahead = search.landscape.ahead
    prefixes = search.landscape.prefixes
    woven = bucket_of.copy()
    sequence = linear_extension(ahead, search.landscape.behind, bucket_of, search.random)
    if prefixes is None or not weave(ahead, search.problem.rules.tables_with_size_limit, prefixes, sequence, woven):
        return False
    is_better = is_broken or energy(ahead, woven) < energy(ahead, bucket_of) - MIN_GAIN
    if is_better:
        copy_order(woven, bucket_of)
    return is_better


def _improve(search: Search, penalties: Penalties, bucket_of: np.ndarray, weight: float) -> tuple[int, bool]:
    """Make one pass each of re-cutting, item moves and swaps.

    Return the violation of the rules on buckets, and whether an item move or a swap helped.
    """
    ahead = search.landscape.ahead
    behind = search.landscape.behind
    terms = search.landscape.terms
    tables = search.problem.rules.tables_with_size_limit
    random = search.random
    held = np.zeros((2 * bucket_of.size + 1, tables.member.shape[1]), np.int64)  # see `penalty.tally`
    if bucket_of.size**2 * tables.can_end.size <= _REPAIR.max_recut_steps:
        _try_recut(search, penalties, bucket_of, held, weight)
    moved = move_items_under_rules(ahead, behind, tables, terms, penalties, bucket_of, held, weight, random)
    swapped = swap_items_under_rules(ahead, behind, tables, terms, penalties, bucket_of, held, weight, random)
    return violation(tables, held, bucket_count(bucket_of)), moved or swapped


def _try_recut(search: Search, penalties: Penalties, bucket_of: np.ndarray, held: np.ndarray, weight: float) -> None:
    """Re-cut a linear extension of the order, and keep the outcome unless it is worse with all penalties.

    It can be worse, because re-cutting sees only the present slopes of the linear rows' penalties.
    """
    ahead = search.landscape.ahead
    behind = search.landscape.behind
    terms = search.landscape.terms
    tables = search.problem.rules.tables_with_size_limit
    trial = bucket_of.copy()
    costs = priced(behind, terms, penalties) if terms.room.size else behind
    sequence = linear_extension(ahead, behind, bucket_of, search.random)
    recut_under_rules(costs, tables, sequence, weight, trial)

    trial_excess = excesses(terms, trial)
    row_change = total_penalty(penalties, trial_excess) - total_penalty(penalties, penalties.excess)
    trial_energy = penalised_energy(ahead, tables, trial, held, weight) + row_change
    if trial_energy <= penalised_energy(ahead, tables, bucket_of, held, weight):
        copy_order(trial, bucket_of)
        penalties.excess[:] = trial_excess
