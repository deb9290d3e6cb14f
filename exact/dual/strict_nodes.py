"""The dual method for one node of a tree on strict orders, in a single kernel.

Without ties, a pair r > s has one variable y = x_rs, and the six transitivity rows of three items are the two sides
of 0 ≤ y_ij + y_jk − y_ik ≤ 1. They share one multiplier, whose sign tells the side. As in `relaxation`, the
current point is the projection of `target` = centre − step size · reduced costs, here onto the unit cube.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.jit import Index, kernel

# What branching has made of a pair's variable. The first two are also its value.
ZERO = 0
ONE = 1
FREE = 2

# What a node has in place of a pair to branch on.
UNFINISHED = -1  # it needs more rounds
NO_SPLIT = -2  # all its pairs are fixed

_SWEEPS = 5  # over the multipliers, in each round
_TRIPLE_STEP = 0.55  # a triple's ascent step, for each unit of violation
_CUT_STEP = 1.65  # a cutting plane's ascent step, times the sum of its squared coefficients
_VIOLATED = 1e-9  # the violation from which a row is swept
_PINNED = 1e30  # an unprojected value that holds a fixed variable at 0 or 1

# A node has stalled, and is split, if its last quarter of rounds has gained too little.
_STALL_GAIN = 0.02  # the share of the gap that each of those rounds must close
_SHORTEST_WINDOW = 2  # rounds that are judged, at least
_MOST_ROUNDS_CHARGED = 4  # a longer window need not gain more than one of so many rounds

# The step size grows while the sweeps keep up with the point, and shrinks otherwise. Flat objectives need long steps.
_CAUGHT_UP = 0.05  # they keep up if the last sweep's squared changes are below this share of the point's squared move
_GROWTH = 1.15  # the factor by which the step size changes in a round
_MOST_GROWTH = 1e4  # the largest step size, as a multiple of the least
_STEP_SIZE_TIMES_GAP = 0.05  # for each pair, at most: only a narrow gap needs the precision of a long step

# The choice of the pair to branch on.
_TIGHT = 0.03  # the slack below which a triple's row counts as tight
_LEAST_FRACTIONALITY = 1e-6  # added to a variable's distance from 0 or 1, so that whole ones are ranked too
_LEAST_LOAD = 1e-30  # added to the sum of its rows' multipliers, likewise

_RELATIVE_ROUNDING = 1e-14  # the most that rounding is taken to add to a sum, as a share of its terms' magnitude

# The work of a round, in seconds of a reference machine.
_SCAN_WORK = 1e-9  # for each row, and each term of a cutting plane, that separation looks at
_ROW_WORK = 3e-9  # for one visit to a triple
_TRIPLES_PER_CUT = 8  # triples that a cutting plane is worth


class Rows(NamedTuple):
    """The objective and all rows. A row's index counts the triples first, and then the cutting planes.

    Attributes
    ----------
    cost
        The cost of each pair's variable.
    triples
        The pairs ij, jk and ik of each triple.
    start
        Where each cutting plane's terms begin in `pairs` and `factors`.
    pairs, factors
        The variable and the coefficient of each term.
    limit, norm
        Each cutting plane's right side, and the sum of its squared coefficients.
    """

    cost: np.ndarray
    triples: np.ndarray
    start: np.ndarray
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
    """Raise a node's bound until it reaches `goal`, stalls, or has had its rounds.

    Parameters
    ----------
    fixed
        ZERO, ONE or FREE for each pair.
    centre
        The proximal centre, which is moved in place.
    held, held_weight
        The indices of the active rows to start from, and their multipliers.
    step_sizes
        The present step size, and the least.
    rounds
        The fewest rounds before a stall counts, and the most rounds.

    Returns
    -------
    The best bound, its active rows and their multipliers, the step size, the pair to branch on, and the work.
    """
    step_size, least_step_size = step_sizes
    fewest_rounds, most_rounds = rounds
    row_count = len(rows.triples) + rows.limit.size
    pair_count = rows.cost.size
    weight = np.zeros(row_count)
    swept = np.empty(row_count + 1, np.uint32)
    reduced = np.empty(pair_count)
    target = np.empty(pair_count)
    point = np.empty(pair_count)
    for index in range(held.size):
        weight[held[index]] = held_weight[index]
    best = _bound(rows, fixed, held, weight, reduced)
    history = np.empty(most_rounds + 1)
    done = 0
    work = 0.0
    stalled = False
    listed = held
    history[0] = -np.inf  # the first rounds fall below the bound that they start from
    while done < most_rounds and best < goal and not stalled:
        for pair in range(pair_count):
            free = centre[pair] - step_size * reduced[pair]
            target[pair] = free if fixed[pair] == FREE else _PINNED * (2 * fixed[pair] - 1)
            point[pair] = _clipped(target[pair])
        triples, chosen = _choose_rows(rows, point, weight, swept)
        for _ in range(_SWEEPS):
            squared_change = _sweep_triples(rows.triples, swept[:triples], weight, target, step_size)
            squared_change += _sweep_cuts(rows, swept[triples:chosen], weight, target, step_size)
        squared_move = 0.0
        for pair in range(pair_count):
            squared_move += (_clipped(target[pair]) - centre[pair]) ** 2
            centre[pair] = _clipped(target[pair])
        step_size *= _GROWTH if squared_change < _CAUGHT_UP * squared_move else 1 / _GROWTH
        step_size = min(step_size, _STEP_SIZE_TIMES_GAP * pair_count / (goal - best), _MOST_GROWTH * least_step_size)
        step_size = max(step_size, least_step_size)
        listed = swept[:chosen]
        bound = _bound(rows, fixed, listed, weight, reduced)
        if bound > best:
            best = bound
            held, held_weight = _active_rows(listed, weight)
        done += 1
        history[done] = max(bound, history[done - 1])
        window = max(_SHORTEST_WINDOW, done // 4)
        stalled = done >= fewest_rounds and (
            history[done] - history[done - window] < _STALL_GAIN * min(window, _MOST_ROUNDS_CHARGED) * (goal - best)
        )
        swept_size = triples + _TRIPLES_PER_CUT * (chosen - triples)
        work += _SCAN_WORK * (row_count + rows.pairs.size) + _ROW_WORK * (_SWEEPS + 2) * swept_size
    split = _choose_split(rows.triples, fixed, centre, listed, weight) if stalled or best >= goal else UNFINISHED
    return best, held, held_weight, step_size, split, work


@kernel
def _clipped(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@kernel
def _choose_rows(rows: Rows, point: np.ndarray, weight: np.ndarray, swept: np.ndarray) -> tuple[int, int]:
    """List the active and the violated rows in `swept`. Return how many are triples, and how many there are in all."""
    triples = rows.triples
    count = 0
    for row in range(len(triples)):
        side = point[triples[row, 0]] + point[triples[row, 1]] - point[triples[row, 2]]
        swept[np.uint64(count)] = row  # the next row overwrites it unless it counts, which saves a jump
        count += (weight[row] != 0) | (abs(side - 0.5) > 0.5 + _VIOLATED)
    chosen_triples = count
    for cut in range(rows.limit.size):
        side = 0.0
        for term in range(np.uint64(rows.start[cut]), np.uint64(rows.start[cut + 1])):
            side += rows.factors[term] * point[rows.pairs[term]]
        swept[count] = len(triples) + cut
        count += weight[len(triples) + cut] > 0 or side > rows.limit[cut] + _VIOLATED
    return chosen_triples, count


@kernel
def _sweep_triples(
    triples: np.ndarray, swept: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float
) -> float:
    """Give the multiplier of each listed triple an ascent step. Return the sum of the squared changes."""
    squared_change = 0.0
    inverse = 1 / step_size
    for row in swept:
        ij = triples[row, 0]
        jk = triples[row, 1]
        ik = triples[row, 2]
        old = weight[row] * step_size
        wanted = old + _TRIPLE_STEP * (_clipped(target[ij]) + _clipped(target[jk]) - _clipped(target[ik]))
        new = max(wanted - _TRIPLE_STEP, 0.0) + min(wanted, 0.0)  # positive on the side ≤ 1, negative on the side ≥ 0
        weight[row] = new * inverse
        target[ij] -= new - old
        target[jk] -= new - old
        target[ik] += new - old
        squared_change += (new - old) ** 2
    return squared_change


@kernel
def _sweep_cuts(rows: Rows, swept: np.ndarray, weight: np.ndarray, target: np.ndarray, step_size: float) -> float:
    """Give the multiplier of each listed cutting plane an ascent step. Return the sum of the squared changes."""
    squared_change = 0.0
    for row in swept:
        cut = row - len(rows.triples)
        first = np.uint64(rows.start[cut])
        end = np.uint64(rows.start[cut + 1])
        excess = -rows.limit[cut]
        for term in range(first, end):
            excess += rows.factors[term] * _clipped(target[rows.pairs[term]])
        change = max(-weight[row], _CUT_STEP * excess / (rows.norm[cut] * step_size))
        weight[row] += change
        for term in range(first, end):
            target[rows.pairs[term]] -= step_size * change * rows.factors[term]
        squared_change += (step_size * change) ** 2
    return squared_change


@kernel
def _bound(rows: Rows, fixed: np.ndarray, held: np.ndarray, weight: np.ndarray, reduced: np.ndarray) -> float:
    """Fill in the reduced costs, and return the multipliers' bound less what rounding could have added."""
    triples = rows.triples
    bound = 0.0
    magnitude = 0.0
    for pair in range(reduced.size):
        reduced[pair] = rows.cost[pair]
    for row in held:
        multiplier = weight[row]
        if row < len(triples):
            reduced[triples[row, 0]] += multiplier
            reduced[triples[row, 1]] += multiplier
            reduced[triples[row, 2]] -= multiplier
            bound = bound - max(multiplier, 0.0)
            magnitude = magnitude + abs(multiplier)
        else:
            cut = row - len(triples)
            for term in range(np.uint64(rows.start[cut]), np.uint64(rows.start[cut + 1])):
                reduced[rows.pairs[term]] += multiplier * rows.factors[term]
            bound = bound - multiplier * rows.limit[cut]
            magnitude = magnitude + multiplier * rows.norm[cut]
    for pair in range(reduced.size):
        bound += min(reduced[pair], 0.0) if fixed[pair] == FREE else reduced[pair] * fixed[pair]
    return bound - _RELATIVE_ROUNDING * magnitude


@kernel
def _active_rows(listed: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return those of the listed rows whose multiplier is not 0, and their multipliers."""
    held = np.empty(listed.size + 1, np.uint32)
    count = 0
    for row in listed:
        held[np.uint64(count)] = row
        count += weight[row] != 0
    held_weight = np.empty(count)
    for index in range(count):
        held_weight[index] = weight[held[index]]
    return held[:count].copy(), held_weight


@kernel
def _choose_split(
    triples: np.ndarray, fixed: np.ndarray, centre: np.ndarray, listed: np.ndarray, weight: np.ndarray
) -> int:
    """Choose a fractional pair in many tight rows with large multipliers, as fixing it moves the bound most."""
    load = np.zeros(centre.size)
    tight = np.zeros(centre.size)
    for row in listed:
        if row < len(triples):
            side = centre[triples[row, 0]] + centre[triples[row, 1]] - centre[triples[row, 2]]
            for role in range(3):
                load[triples[row, role]] += abs(weight[row])
                tight[triples[row, role]] += abs(side - 0.5) > 0.5 - _TIGHT
    chosen = NO_SPLIT
    highest = -1.0
    for pair in range(centre.size):
        fractionality = min(centre[pair], 1 - centre[pair]) + _LEAST_FRACTIONALITY
        score = fractionality**2 * (load[pair] + _LEAST_LOAD) * (tight[pair] + 1)
        if fixed[pair] == FREE and score > highest:
            chosen = pair
            highest = score
    return chosen
