"""A whole solve of a small problem in one kernel: a descent, the dual method with transitivity rows, and branching.

Costs come as `ahead[problem, r, s]`, the change from putting r before s instead of tying them. Values are relative to
tying everything.
"""

import numpy as np

from ...exact.dual import pairs
from ...exact.dual.rows import triangles
from ...heuristics.labels import copy_order
from ...heuristics.local import descend, recut
from ...heuristics.search import energy, forbid
from ...problem.rules import AFTER, BEFORE, TIE
from ...runtime.jit import kernel

TOLERANCE = 2e-7  # for costs of about 1 or more; within the promise of `optimal`
OPEN, BY_UTOPIAN, BY_SUBSETS, BY_DUAL, BY_BRANCHING = range(5)

_STEP_SIZE, _SWEEPS = 10.0, 4
_STALL_WINDOW, _STALL_GAIN = 4, 0.2  # a node is split once so many rounds close less than this share of its gap
_FINEST_STEP, _ON_GRID = 1e-4, 1e-13  # as shares of the largest cost


@kernel
def count_pairs(ranks: np.ndarray, wins: np.ndarray, ties: np.ndarray) -> None:
    """A rank that is NaN is neither below nor equal to any other."""
    problems, voters, size = ranks.shape
    for problem in range(problems):
        for r in range(size):
            for s in range(r):
                won = lost = drawn = 0
                for voter in range(voters):
                    own, other = ranks[problem, voter, r], ranks[problem, voter, s]
                    won, lost, drawn = won + int(own < other), lost + int(other < own), drawn + int(own == other)
                wins[problem, r, s], wins[problem, s, r] = won, lost
                ties[problem, r, s] = ties[problem, s, r] = drawn


@kernel
def split_costs(before: np.ndarray, tie: np.ndarray, all_tied: np.ndarray, largest: np.ndarray) -> None:
    """Turn `before` into `ahead`. Fill in the value of tying everything, and the largest size of a cost."""
    for problem in range(len(before)):
        total = most = 0.0
        for r in range(before.shape[1]):
            before[problem, r, r] = 0.0
            for s in range(r):
                tied = tie[problem, r, s]
                total += tied
                most = max(most, abs(tied), abs(before[problem, r, s]), abs(before[problem, s, r]))
                before[problem, r, s] -= tied
                before[problem, s, r] -= tied
        all_tied[problem], largest[problem] = total, most


@kernel
def values_of(ahead: np.ndarray, orders: np.ndarray) -> np.ndarray:
    values = np.empty(len(ahead))
    for problem in range(len(ahead)):
        values[problem] = energy(ahead[problem], orders[problem])
    return values


@kernel
def sketch_each(ahead: np.ndarray, orders: np.ndarray, lower: np.ndarray) -> None:
    """Borda's sequence in its best buckets, and the utopian bound."""
    size = orders.shape[1]
    behind, keys = np.empty((size, size)), np.empty(size)
    for problem in range(len(ahead)):
        lower[problem] = 0.0
        _fill_keys(ahead[problem], keys)
        for r in range(size):
            for s in range(size):
                behind[r, s] = ahead[problem, s, r]
                lower[problem] += min(ahead[problem, r, s], behind[r, s], 0.0) / 2
        recut(behind, _sequence_of(keys), orders[problem])


@kernel
def solve_each(
    ahead: np.ndarray,
    allowed: np.ndarray,
    states: np.ndarray,
    seed: np.ndarray,
    most_rounds: int,
    orders: np.ndarray,
    lower: np.ndarray,
    proofs: np.ndarray,
) -> None:
    """Improve the `orders`, which take only `allowed` states. `states` has those as a vector over the pairs."""
    size = orders.shape[1]
    scaled, behind = np.empty((size, size)), np.empty((size, size))
    cost, nothing = np.empty(2 * states.size), np.zeros((size, size))
    for problem in range(len(ahead)):
        scale, largest = _sizes(ahead[problem])
        for r in range(size):
            for s in range(size):
                scaled[r, s] = behind[s, r] = ahead[problem, r, s] / scale
        constant = pairs.linear_costs(scaled, nothing, cost)
        tolerance = max(TOLERANCE / max(scale, 1.0), _ON_GRID * size * size * largest / scale)
        slack = max(_grid_step(scaled, largest / scale) - tolerance, tolerance)
        forbid(allowed, size * size * (largest / scale + 1), scaled, behind)
        bound, proofs[problem] = _search(
            scaled, behind, cost, states.copy(), slack, most_rounds, orders[problem], seed.copy()
        )
        lower[problem] = (constant + bound) * scale


@kernel
def _search(
    ahead: np.ndarray,
    behind: np.ndarray,
    cost: np.ndarray,
    states: np.ndarray,
    slack: float,
    most_rounds: int,
    best: np.ndarray,
    random: np.ndarray,
) -> tuple[float, int]:
    """Depth first. Any multipliers give a bound, so each node simply goes on from those of the last.

    Return a bound on `cost` · x, and what closed the gap.
    """
    size = best.size
    centre, target, reduced = np.empty(cost.size), np.empty(cost.size), cost.copy()
    point = np.zeros((size, size), np.float32)
    items, weight = np.empty((0, 3), np.uint16), np.empty(0)
    path = np.empty((cost.size + 1, 3), np.int64)  # for each branching: the pair, its states before, those still to try
    keys, gaps = np.empty(size), np.empty(most_rounds + 1)
    _fill_keys(ahead, keys)
    upper = _try_sequence(ahead, behind, cost, keys, best, random)
    pairs.order_point(best, centre)
    root = bound = pairs.cheapest_states(cost, states)
    depth, age, proof = 0, 0, BY_UTOPIAN
    for _ in range(most_rounds):
        gaps[age] = upper - bound
        if age >= _STALL_WINDOW and gaps[age] > max(slack, (1 - _STALL_GAIN) * gaps[age - _STALL_WINDOW]):
            for item in range(size):
                keys[item] = 0.0
                for other in range(size):
                    keys[item] += point[other, item] - point[item, other]
            upper = _try_sequence(ahead, behind, cost, keys, best, random)
            if upper - bound > slack and _split(centre, states, path[depth]):
                depth, age, proof = depth + 1, -1, BY_BRANCHING
        if upper - bound <= slack:
            depth = _backtrack(states, path, depth)
            if depth == 0:
                return upper, proof
            bound, age = root, -1
        pairs.aim(centre, reduced, states, _STEP_SIZE, target)
        pairs.spread_point(target, point, 0 * size, size)
        items, weight = triangles.refreshed(items, weight, point, random)
        variables = triangles.variables_in(items)
        triangles.sweep_rows(variables, weight, target, _STEP_SIZE, _SWEEPS)
        pairs.recentre(target, centre)
        for at in range(cost.size):
            reduced[at] = cost[at]
        triangles.add_rows(variables, weight, reduced, -1.0)
        limits = weight.sum()
        bound = max(bound, pairs.cheapest_states(reduced, states) - limits - 1e-13 * limits)
        root = bound if depth == 0 else root
        age, proof = age + 1, max(proof, BY_DUAL)
    return root, OPEN


@kernel
def _try_sequence(
    ahead: np.ndarray, behind: np.ndarray, cost: np.ndarray, keys: np.ndarray, best: np.ndarray, random: np.ndarray
) -> float:
    """Descend from the items by rising keys. Return `cost` · x for the best order so far."""
    trial = np.empty(best.size, np.int64)
    recut(behind, _sequence_of(keys), trial)
    descend(ahead, behind, trial, random)
    if energy(ahead, trial) < energy(ahead, best) - 1e-9:
        copy_order(trial, best)
    return pairs.order_cost(best, cost)


@kernel
def _split(centre: np.ndarray, states: np.ndarray, branching: np.ndarray) -> bool:
    """Set the most fractional variable to its nearer value. False if none is fractional."""
    chosen, most = -1, 1e-3
    for variable in range(centre.size):
        zero, left = BEFORE if variable % 2 else AFTER, states[variable // 2]
        doubt = min(centre[variable], 1 - centre[variable])
        if doubt > most and left & zero and left != zero:
            chosen, most = variable, doubt
    if chosen >= 0:
        pair, zero = chosen // 2, BEFORE if chosen % 2 else AFTER
        first = states[pair] & (zero if centre[chosen] < 0.5 else (BEFORE | TIE | AFTER) ^ zero)
        branching[0], branching[1], branching[2] = pair, states[pair], states[pair] ^ first
        states[pair] = first
    return chosen >= 0


@kernel
def _backtrack(states: np.ndarray, path: np.ndarray, depth: int) -> int:
    """Go to the next node that is still to be tried, and return its depth; 0 if there is none."""
    while depth and path[depth - 1, 2] == 0:
        depth -= 1
        states[path[depth, 0]] = path[depth, 1]
    if depth:
        states[path[depth - 1, 0]], path[depth - 1, 2] = path[depth - 1, 2], 0
    return depth


@kernel
def _fill_keys(ahead: np.ndarray, keys: np.ndarray) -> None:
    for r in range(keys.size):
        keys[r] = 0.0
        for s in range(keys.size):
            keys[r] += ahead[r, s] - ahead[s, r]


@kernel
def _sequence_of(keys: np.ndarray) -> np.ndarray:
    """By rising keys. Numba's own sort takes seconds to compile."""
    sequence = np.empty(keys.size, np.int64)
    for item in range(keys.size):
        position = item
        while position and keys[sequence[position - 1]] > keys[item]:
            sequence[position] = sequence[position - 1]
            position -= 1
        sequence[position] = item
    return sequence


@kernel
def _sizes(ahead: np.ndarray) -> tuple[float, float]:
    """The mean spread between a pair's states, and the widest."""
    total, widest, differing = 0.0, 0.0, 0
    for r in range(len(ahead)):
        for s in range(r):
            spread = max(ahead[r, s], ahead[s, r], 0.0) - min(ahead[r, s], ahead[s, r], 0.0)
            total, widest, differing = total + spread, max(widest, spread), differing + int(spread > 0)
    return total / differing if differing else 1.0, widest


@kernel
def _grid_step(ahead: np.ndarray, largest: float) -> float:
    """A number of which all costs are multiples, to within rounding; 0 if there is none that could be of use."""
    step, changed = largest, largest > 0
    while changed:
        changed = False
        for value in ahead.flat:
            other = abs(value - step * np.rint(value / step))
            if other <= _ON_GRID * largest:
                continue
            earlier = step
            while other > _FINEST_STEP * largest:
                step, other = other, abs(step - other * np.rint(step / other))
            step, changed = largest / np.rint(largest / step), True
            if step > 0.75 * earlier:
                return 0.0
    return step
