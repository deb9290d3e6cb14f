"""Simulated annealing, for problems whose rules concern single pairs at most.

Each item in turn is offered its best other slot, and moves there by Metropolis' rule. Two tables hold each item's cost
ahead of and behind each bucket. So finding that slot takes one pass over the buckets, and only a move that is accepted
takes a pass over the items. That suits many items in few buckets best.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.jit import kernel
from ..runtime.memory import require_memory
from ..runtime.random_numbers import uniform
from .greedy import borda_order
from .labels import bucket_count
from .local import MIN_GAIN, descend_in_time
from .search import Search
from .tuning import AnnealingParameters

_STEPS_PER_CALL = 2_000_000  # table entries that one kernel call reads or writes, as the clock is read only between
_LEAST_CALLS = 100  # in a run of so many evaluations, so that the temperature falls smoothly
_SHARE_FOR_DESCENT = 0.02  # of the budget, which is kept for a last descent
_SAMPLED_ITEMS = 200  # whose pairs tell the typical cost
_HOPELESS = 30.0  # temperatures; a move that costs more is refused without a draw


class Tables(NamedTuple):
    """An order, with each item's cost against each bucket. A bucket keeps its *row* of the tables while it exists.

    Attributes
    ----------
    if_ahead, if_behind
        `if_ahead[row, item]` is the item's energy against that bucket's items if it is ahead of them. Likewise behind.
    rows
        The rows of the buckets from first to last, and after those the rows that are free.
    row_of, sizes
        Each item's row, and the number of items in each row.
    buckets
        Its one entry is the number of buckets.
    """

    if_ahead: np.ndarray
    if_behind: np.ndarray
    rows: np.ndarray
    row_of: np.ndarray
    sizes: np.ndarray
    buckets: np.ndarray


class Annealer:
    """An order that is being annealed, in a search's landscape.

    Attributes
    ----------
    best
        The best order since the start, as it was at the end of a sweep.
    unit
        That of the temperatures.
    """

    def __init__(self, search: Search, start: np.ndarray, random: np.ndarray) -> None:
        size = start.size
        self._landscape = search.landscape
        self._random = random
        self.best = start.copy()
        self.unit = math.sqrt(size) * _typical_cost(search)
        self._energies = np.zeros(2)  # of the present order and of the best, relative to the start
        require_memory(16 * size * int(bucket_count(start)), "annealing")  # rows that are never used take no memory
        self._tables = Tables(
            if_ahead=np.zeros((size + 1, size)),
            if_behind=np.zeros((size + 1, size)),
            rows=np.arange(size + 1),
            row_of=start.copy(),
            sizes=np.bincount(start, minlength=size + 1),
            buckets=np.array([bucket_count(start)]),
        )
        _fill(self._landscape.ahead, self._landscape.behind, self._tables)

    @property
    def best_energy(self) -> float:
        """That of `best`, relative to the start."""
        return float(self._energies[1])

    def sweep(self, temperature: float, most_sweeps: float) -> int:
        """Offer each item a move, up to so many times, but for no longer than a moment. Return how many times."""
        ahead = self._landscape.ahead
        behind = self._landscape.behind
        sweeps = int(min(most_sweeps, _STEPS_PER_CALL))
        return _sweep(
            ahead, behind, self._tables, temperature * self.unit, sweeps, self._energies, self.best, self._random
        )


def anneal(search: Search, parameters: AnnealingParameters) -> None:
    """Cool once over the whole budget, and end with a descent. One sweep over all items counts as one evaluation."""
    search.patience = math.inf  # nothing improves while it is hot
    start = borda_order(search) if search.start is None else search.start
    search.offer(start)
    if search.done:
        return
    annealer = Annealer(search, start, search.random)
    cooling = parameters.last_temperature / parameters.first_temperature
    while not search.done and search.share_left > _SHARE_FOR_DESCENT:
        temperature = parameters.first_temperature * cooling ** (1 - search.share_left)
        most_sweeps = min(max(search.max_evaluations / _LEAST_CALLS, 1), search.evaluations_left)
        best_before = annealer.best_energy
        search.evaluations += annealer.sweep(temperature, most_sweeps)
        if annealer.best_energy < best_before:
            search.offer(annealer.best, 0)
    descend_in_time(search, annealer.best)
    search.offer(annealer.best, 0)


def _typical_cost(search: Search) -> float:
    """Return the root mean square of the costs relative to a tie, or to the mean of both directions if none is needed.

    Pairs under a rule are left out, as their costs hold penalties.
    """
    landscape = search.landscape
    size = search.problem.size
    sampled = np.arange(0, size, math.ceil(size / _SAMPLED_ITEMS))
    costs = landscape.ahead[sampled]
    if landscape.lag is not None:
        costs = (costs - landscape.behind[sampled]) / 2
    is_free = np.ones(size, bool)
    is_free[[item for first, second, _ in search.problem.rules.pairs for item in (first, second)]] = False
    free_costs = costs[:, is_free]
    return (math.sqrt(np.square(free_costs).mean()) if free_costs.size else 0.0) or 1.0


@kernel
def _fill(ahead: np.ndarray, behind: np.ndarray, tables: Tables) -> None:
    """Fill the empty tables for the order in `tables.row_of`."""
    for item in range(len(ahead)):
        _add_item(ahead, behind, tables, item, tables.row_of[item], 1.0)


@kernel
def _add_item(ahead: np.ndarray, behind: np.ndarray, tables: Tables, item: int, row: int, sign: float) -> None:
    """Count an item into a bucket's row of both tables, or with the sign −1 out of it."""
    if_ahead = tables.if_ahead[row]
    if_behind = tables.if_behind[row]
    for other in range(len(ahead)):
        if_ahead[other] += sign * behind[item, other]
        if_behind[other] += sign * ahead[item, other]


@kernel
def _sweep(
    ahead: np.ndarray,
    behind: np.ndarray,
    tables: Tables,
    temperature: float,
    most_sweeps: int,
    energies: np.ndarray,
    best: np.ndarray,
    random: np.ndarray,
) -> int:
    """Offer each item its best other slot, again and again. Keep the best order, and return the number of sweeps."""
    if_ahead, if_behind, rows, row_of, sizes, buckets = tables
    size = row_of.size
    steps = 0
    sweeps = 0
    while sweeps < most_sweeps and steps < _STEPS_PER_CALL:
        for item in range(size):
            own_row = row_of[item]
            is_alone = sizes[own_row] == 1  # the gaps on both sides of its bucket are then no other slots
            own_cost = 0.0
            lowest = np.inf
            best_slot = -1
            in_gap = 0.0
            was_own = False
            for position in range(buckets[0]):
                row = rows[position]
                is_own = row == own_row
                if in_gap < lowest and not (is_alone and (is_own or was_own)):
                    lowest = in_gap
                    best_slot = 2 * position
                in_bucket = in_gap - if_ahead[row, item]
                if is_own:
                    own_cost = in_bucket
                elif in_bucket < lowest:
                    lowest = in_bucket
                    best_slot = 2 * position + 1
                in_gap = in_bucket + if_behind[row, item]
                was_own = is_own
            if in_gap < lowest and not (is_alone and was_own):
                lowest = in_gap
                best_slot = 2 * buckets[0]

            rise = lowest - own_cost
            if rise <= 0 or (rise < _HOPELESS * temperature and uniform(random) < np.exp(-rise / temperature)):
                _move(ahead, behind, tables, item, best_slot)
                energies[0] += rise
                steps += 2 * size
        steps += size * (buckets[0] + 4)
        sweeps += 1
        if energies[0] < energies[1] - MIN_GAIN:
            energies[1] = energies[0]
            _write_order(tables, best)
    return sweeps


@kernel
def _move(ahead: np.ndarray, behind: np.ndarray, tables: Tables, item: int, slot: int) -> None:
    """Move an item to a slot. A gap gets a new bucket, and a bucket that is left empty is removed."""
    rows = tables.rows
    position = slot // 2
    if slot % 2 == 0:
        free_row = rows[tables.buckets[0]]
        for later in range(tables.buckets[0], position, -1):
            rows[later] = rows[later - 1]
        rows[position] = free_row
        tables.buckets[0] += 1
    old_row = tables.row_of[item]
    new_row = rows[position]
    tables.row_of[item] = new_row
    tables.sizes[new_row] += 1
    tables.sizes[old_row] -= 1
    _add_item(ahead, behind, tables, item, new_row, 1.0)
    if tables.sizes[old_row] > 0:
        _add_item(ahead, behind, tables, item, old_row, -1.0)
        return

    for other in range(len(ahead)):
        tables.if_ahead[old_row, other] = 0.0
        tables.if_behind[old_row, other] = 0.0
    tables.buckets[0] -= 1
    is_past = False
    for position in range(tables.buckets[0]):
        is_past = is_past or rows[position] == old_row
        rows[position] = rows[position + int(is_past)]
    rows[tables.buckets[0]] = old_row


@kernel
def _write_order(tables: Tables, bucket_of: np.ndarray) -> None:
    """Set `bucket_of` to the order that the tables hold."""
    position_of = np.empty(tables.rows.size, np.int64)
    for position in range(tables.buckets[0]):
        position_of[tables.rows[position]] = position
    for item in range(bucket_of.size):
        bucket_of[item] = position_of[tables.row_of[item]]
