"""The dual method for one node of a tree on strict orders, in a single kernel.

Without ties, a pair r > s has one variable y = x_rs, and the six transitivity rows of three items are the two sides
of 0 ≤ y_ij + y_jk − y_ik ≤ 1. They share one multiplier, whose sign tells the side.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import Index, kernel

ZERO, ONE, FREE = 0, 1, 2
UNFINISHED, NO_SPLIT = -1, -2

_SWEEPS = 5
_STEP, _CUT_STEP = 0.55, 1.65  # for three terms, and for any number over the sum of their squares
_STALL = 0.02  # of the gap; a node that gains less in each round is split
_CAUGHT_UP = 0.05  # the last sweep's changes over the point's move, both squared; below it, the step size grows
_GROWTH, _MOST_GROWTH = 1.15, 1e4  # of the step size, in a round and in all
_STEP_SIZE_TIMES_GAP = 0.05  # for each pair, at most: only a narrow gap needs the precision of a long step
_PINNED = 1e30
_TIGHT = 0.03


class Rows(NamedTuple):
    """The objective and all rows. A row's index counts the triples first, and then the stronger rows."""

    cost: np.ndarray
    triples: np.ndarray  # the pairs ij, jk and ik of each
    start: np.ndarray  # where each stronger row begins in the next two arrays
    pairs: np.ndarray
    factors: np.ndarray
    limit: np.ndarray
    norm: np.ndarray


@kernel
def solve_node(
    rows: Rows,
    fixed: np.ndarray,
    centre: np.ndarray,
    held: np.ndarray,
    held_weight: np.ndarray,
    step_sizes: tuple[float, float],
    rounds: tuple[int, int],
    goal: float,
) -> tuple[float, np.ndarray, np.ndarray, float, Index, float]:
    """Raise the bound from the rows `held`, and move `centre` along. `step_sizes` are the present one and the least,
    and `rounds` the fewest before a stall counts and the most.

    Returns the bound, the rows with weight and their weights, the step size, the pair to split on, and the work.
    """
    count, size = len(rows.triples) + rows.limit.size, rows.cost.size
    weight, swept = np.zeros(count), np.empty(count + 1, np.uint32)
    reduced, target, point = np.empty(size), np.empty(size), np.empty(size)
    for index in range(held.size):
        weight[held[index]] = held_weight[index]
    best, history = _bound(rows, fixed, held, weight, reduced), np.empty(rounds[1] + 1)
    step_size, done, work, stalled, active = step_sizes[0], 0, 0.0, False, held
    history[0] = -np.inf  # the first rounds fall below the bound that they start from
    while done < rounds[1] and best < goal and not stalled:
        for pair in range(size):
            free = centre[pair] - step_size * reduced[pair]
            target[pair] = free if fixed[pair] == FREE else _PINNED * (2 * fixed[pair] - 1)
            point[pair] = _clipped(target[pair])
        triples, chosen = _choose_rows(rows, point, weight, swept)
        for _ in range(_SWEEPS):
            unrest = _sweep_triples(rows.triples, swept[:triples], weight, target, step_size)
            unrest += _sweep_cuts(rows, swept[triples:chosen], weight, target, step_size)
        move = 0.0
        for pair in range(size):
            move += (_clipped(target[pair]) - centre[pair]) ** 2
            centre[pair] = _clipped(target[pair])
        step_size *= _GROWTH if unrest < _CAUGHT_UP * move else 1 / _GROWTH
        step_size = max(
            min(step_size, _STEP_SIZE_TIMES_GAP * size / (goal - best), _MOST_GROWTH * step_sizes[1]), step_sizes[1]
        )
        active = swept[:chosen]
        bound = _bound(rows, fixed, active, weight, reduced)
        if bound > best:
            best = bound
            held, held_weight = _with_weight(active, weight)
        done += 1
        history[done], window = max(bound, history[done - 1]), max(2, done // 4)
        stalled = done >= rounds[0] and history[done] - history[done - window] < _STALL * min(window, 4) * (goal - best)
        work += 1e-9 * (count + rows.pairs.size) + 3e-9 * (_SWEEPS + 2) * (triples + 8 * (chosen - triples))
    split = _split(rows.triples, fixed, centre, active, weight) if stalled or best >= goal else UNFINISHED
    return best, held, held_weight, step_size, split, work


@kernel
def _clipped(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@kernel
def _choose_rows(rows: Rows, point: np.ndarray, weight: np.ndarray, swept: np.ndarray) -> tuple[int, int]:
    """List the rows that have weight or are violated. Return how many are triples, and how many there are."""
    triples, count = rows.triples, 0
    for row in range(len(triples)):
        side = point[triples[row, 0]] + point[triples[row, 1]] - point[triples[row, 2]]
        swept[np.uint64(count)] = row
        count += (weight[row] != 0) | (abs(side - 0.5) > 0.5 + 1e-9)
    chosen_triples = count
    for cut in range(rows.limit.size):
        side = 0.0
        for term in range(np.uint64(rows.start[cut]), np.uint64(rows.start[cut + 1])):
            side += rows.factors[term] * point[rows.pairs[term]]
        swept[count] = len(triples) + cut
        count += weight[len(triples) + cut] > 0 or side > rows.limit[cut] + 1e-9
    return chosen_triples, count


@kernel
def _sweep_triples(
    triples: np.ndarray, swept: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float
) -> float:
    unrest, inverse = 0.0, 1 / step_size
    for row in swept:
        ij, jk, ik = triples[row, 0], triples[row, 1], triples[row, 2]
        old = weight[row] * step_size
        wanted = old + _STEP * (_clipped(target[ij]) + _clipped(target[jk]) - _clipped(target[ik]))
        new = max(wanted - _STEP, 0.0) + min(wanted, 0.0)
        weight[row] = new * inverse
        target[ij] -= new - old
        target[jk] -= new - old
        target[ik] += new - old
        unrest += (new - old) ** 2
    return unrest


@kernel
def _sweep_cuts(rows: Rows, swept: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float) -> float:
    unrest = 0.0
    for row in swept:
        cut = row - len(rows.triples)
        first, end, excess = np.uint64(rows.start[cut]), np.uint64(rows.start[cut + 1]), -rows.limit[cut]
        for term in range(first, end):
            excess += rows.factors[term] * _clipped(target[rows.pairs[term]])
        change = max(-weight[row], _CUT_STEP * excess / (rows.norm[cut] * step_size))
        weight[row] += change
        for term in range(first, end):
            target[rows.pairs[term]] -= step_size * change * rows.factors[term]
        unrest += (step_size * change) ** 2
    return unrest


@kernel
def _bound(rows: Rows, fixed: np.ndarray, held: np.ndarray, weight: np.ndarray, reduced: np.ndarray) -> float:
    """The bound from the multipliers alone, less what rounding could have added. It also fills in `reduced`."""
    triples, bound, size = rows.triples, 0.0, 0.0
    for pair in range(reduced.size):
        reduced[pair] = rows.cost[pair]
    for row in held:
        own = weight[row]
        if row < len(triples):
            reduced[triples[row, 0]] += own
            reduced[triples[row, 1]] += own
            reduced[triples[row, 2]] -= own
            bound, size = bound - max(own, 0.0), size + abs(own)
        else:
            cut = row - len(triples)
            for term in range(np.uint64(rows.start[cut]), np.uint64(rows.start[cut + 1])):
                reduced[rows.pairs[term]] += own * rows.factors[term]
            bound, size = bound - own * rows.limit[cut], size + own * rows.norm[cut]
    for pair in range(reduced.size):
        bound += min(reduced[pair], 0.0) if fixed[pair] == FREE else reduced[pair] * fixed[pair]
    return bound - 1e-14 * size


@kernel
def _with_weight(active: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    held, count = np.empty(active.size + 1, np.uint32), 0
    for row in active:
        held[np.uint64(count)] = row
        count += weight[row] != 0
    held_weight = np.empty(count)
    for index in range(count):
        held_weight[index] = weight[held[index]]
    return held[:count].copy(), held_weight


@kernel
def _split(triples: np.ndarray, fixed: np.ndarray, centre: np.ndarray, active: np.ndarray, weight: np.ndarray) -> int:
    """A fractional pair that much weight rests on, in many tight rows: fixing it moves the most."""
    load, tight = np.zeros(centre.size), np.zeros(centre.size)
    for row in active:
        if row < len(triples):
            side = centre[triples[row, 0]] + centre[triples[row, 1]] - centre[triples[row, 2]]
            for role in range(3):
                load[triples[row, role]] += abs(weight[row])
                tight[triples[row, role]] += abs(side - 0.5) > 0.5 - _TIGHT
    chosen, highest = NO_SPLIT, -1.0
    for pair in range(centre.size):
        score = (min(centre[pair], 1 - centre[pair]) + 1e-6) ** 2 * (load[pair] + 1e-30) * (tight[pair] + 1)
        if fixed[pair] == FREE and score > highest:
            chosen, highest = pair, score
    return chosen
