"""Fit a mixture's weights to its orders, by exact line searches.

The distance is convex and piecewise linear in the weights. For up to three orders its edges run only along the
directions tried here, so the search can stop only at the optimum; for more it may stop short.
"""

import numpy as np

from ...runtime.jit import Index, kernel

_NEGLIGIBLE = 1e-12  # a misfit or a step up to this size counts as none
MAX_ROUNDS = 8  # rounds through all directions, in one fit of a descent; a longer zigzag along a valley gains little


@kernel
def fit_weights(margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, rounds: Index) -> float:
    """Improve the weights in place, for at most so many rounds, and return the distance.

    A round tries each direction that moves weight from one order to another, or to two others in equal parts.
    """
    count, size = orders.shape
    pairs = size * (size - 1) // 2
    signs = np.empty((count, pairs), np.int8)
    misfit = np.empty(pairs)
    pair = 0
    for r in range(size):
        for s in range(r):
            misfit[pair] = margins[r, s]
            for k in range(count):
                signs[k, pair] = np.int8(orders[k, r] < orders[k, s]) - np.int8(orders[k, r] > orders[k, s])
                misfit[pair] -= weights[k] * signs[k, pair]
            pair += 1

    kinks = np.empty(pairs + 1)
    slope_rises = np.empty(pairs + 1)
    for _ in range(rounds):
        moved = False
        for giver in range(count):
            for one in range(count):
                for two in range(one + 1):
                    # A line is searched both ways, so the one between two orders is needed only once.
                    if giver not in (one, two) and (one != two or giver < one):
                        moved |= _line_search(signs, misfit, weights, giver, one, two, kinks, slope_rises)
        if not moved or count == 2:  # two orders have only one line
            break

    distance = 0.0
    for pair in range(pairs):
        distance += abs(misfit[pair])
    return distance


@kernel
def _line_search(
    signs: np.ndarray,
    misfit: np.ndarray,
    weights: np.ndarray,
    giver: int,
    one: int,
    two: int,
    kinks: np.ndarray,
    slope_rises: np.ndarray,
) -> bool:
    """Move the best amount of weight from `giver` to `one` and `two` in equal parts, or back. Return whether any moved.

    `one` and `two` may be the same order. The misfits are kept up to date, and the last two arrays are scratch space.
    """
    fall = 0.0  # the rate at which a step forwards lowers the distance of the pairs that have a misfit
    resistance = 0.0  # the rate at which a step either way raises that of the pairs that fit exactly
    for pair in range(misfit.size):
        slope = float(signs[one, pair] + signs[two, pair] - 2 * signs[giver, pair])
        fall += slope * (int(misfit[pair] > _NEGLIGIBLE) - int(misfit[pair] < -_NEGLIGIBLE))
        resistance += abs(slope) * (abs(misfit[pair]) <= _NEGLIGIBLE)
    # The longest step is the one that takes a weight to 0.
    if fall > 0:
        direction = 1.0
        max_step = weights[giver] / 2
    else:
        direction = -1.0
        max_step = weights[one] / 2 if one == two else min(weights[one], weights[two])
    if abs(fall) <= resistance or max_step <= _NEGLIGIBLE:
        return False

    # List the kinks on the way: the steps at which a pair's misfit changes its sign. An entry that is not on the way
    # is overwritten by the next, which avoids a branch.
    count = 0
    for pair in range(misfit.size):
        slope = direction * (signs[one, pair] + signs[two, pair] - 2 * signs[giver, pair])
        kinks[count] = misfit[pair] / slope
        slope_rises[count] = 2 * abs(slope)
        count += (abs(misfit[pair]) > _NEGLIGIBLE) & (kinks[count] > 0) & (kinks[count] < max_step)

    step = direction * _best_step(kinks, slope_rises, count, abs(fall) - resistance, max_step)
    for pair in range(misfit.size):
        misfit[pair] -= step * (signs[one, pair] + signs[two, pair] - 2 * signs[giver, pair])
    weights[giver] -= 2 * step
    weights[one] += step
    weights[two] += step
    return True


@kernel
def _best_step(kinks: np.ndarray, slope_rises: np.ndarray, count: int, fall: float, max_step: float) -> float:
    """Return the step at which the distance stops falling, or `max_step` if it never does.

    That is the first of the `count` kinks at which the rises of the slope add up to the rate `fall`. A weighted
    quickselect finds it without sorting, and overwrites both arrays.
    """
    while count:
        pivot = kinks[count // 2]
        rise_before = 0.0
        rise_at = 0.0
        for index in range(count):
            rise_before += slope_rises[index] * (kinks[index] < pivot)
            rise_at += slope_rises[index] * (kinks[index] == pivot)
        if rise_before < fall <= rise_before + rise_at:
            return pivot

        # Keep only the kinks on the side of the pivot that holds the answer.
        is_earlier = fall <= rise_before
        kept = 0
        if not is_earlier:
            fall -= rise_before + rise_at
        for index in range(count):
            kinks[kept] = kinks[index]
            slope_rises[kept] = slope_rises[index]
            kept += kinks[kept] < pivot if is_earlier else kinks[kept] > pivot
        count = kept
    return max_step
