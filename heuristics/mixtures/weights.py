"""Fit a mixture's weights to its orders, by exact searches along lines.

The distance is convex and piecewise linear in the weights. For up to three orders its edges run only along the
directions tried here, so the search can stop only at the optimum; for more it may stop short.
"""

import numpy as np

from ...runtime.jit import Index, kernel

_LEVEL = 1e-12  # a misfit or a step that counts as none
ROUNDS = 8  # through all directions; a longer zigzag along a valley gains little


@kernel
def fit_weights(margins: np.ndarray, orders: np.ndarray, weights: np.ndarray, rounds: Index) -> float:
    """Improve the weights in place, and return the distance."""
    count, size = orders.shape
    pairs = size * (size - 1) // 2
    signs, misfit = np.empty((count, pairs), np.int8), np.empty(pairs)
    pair = 0
    for r in range(size):
        for s in range(r):
            misfit[pair] = margins[r, s]
            for k in range(count):
                signs[k, pair] = np.int8(orders[k, r] < orders[k, s]) - np.int8(orders[k, r] > orders[k, s])
                misfit[pair] -= weights[k] * signs[k, pair]
            pair += 1
    kinks, slopes = np.empty(pairs + 1), np.empty(pairs + 1)
    for _ in range(rounds):
        moved = False
        for giver in range(count):
            for one in range(count):
                for two in range(one + 1):
                    if giver not in (one, two) and (one != two or giver < one):
                        moved |= _shift(signs, misfit, weights, giver, one, two, kinks, slopes)
        if not moved or count == 2:
            break
    distance = 0.0
    for pair in range(pairs):
        distance += abs(misfit[pair])
    return distance


@kernel
def _shift(
    signs: np.ndarray,
    misfit: np.ndarray,
    weights: np.ndarray,
    giver: int,
    one: int,
    two: int,
    kinks: np.ndarray,
    slopes: np.ndarray,
) -> bool:
    """Move the best amount of weight from `giver` to `one` and `two` in equal parts, or back. Return whether any."""
    fall = resistance = 0.0
    for pair in range(misfit.size):
        slope = float(signs[one, pair] + signs[two, pair] - 2 * signs[giver, pair])
        fall += slope * (int(misfit[pair] > _LEVEL) - int(misfit[pair] < -_LEVEL))
        resistance += abs(slope) * (abs(misfit[pair]) <= _LEVEL)
    if fall > 0:
        way, room = 1.0, weights[giver] / 2
    else:
        way, room = -1.0, weights[one] / 2 if one == two else min(weights[one], weights[two])
    if abs(fall) <= resistance or room <= _LEVEL:
        return False
    ahead = 0
    for pair in range(misfit.size):
        slope = way * (signs[one, pair] + signs[two, pair] - 2 * signs[giver, pair])
        kinks[ahead], slopes[ahead] = misfit[pair] / slope, 2 * abs(slope)
        ahead += (abs(misfit[pair]) > _LEVEL) & (kinks[ahead] > 0) & (kinks[ahead] < room)
    step = way * _bottom(kinks, slopes, ahead, abs(fall) - resistance, room)
    for pair in range(misfit.size):
        misfit[pair] -= step * (signs[one, pair] + signs[two, pair] - 2 * signs[giver, pair])
    weights[giver] -= 2 * step
    weights[one] += step
    weights[two] += step
    return True


@kernel
def _bottom(kinks: np.ndarray, slopes: np.ndarray, count: int, fall: float, end: float) -> float:
    """The first kink at which the slopes so far have used up the `fall`, or else the `end`: a weighted selection."""
    while count:
        pivot, before, at = kinks[count // 2], 0.0, 0.0
        for index in range(count):
            before += slopes[index] * (kinks[index] < pivot)
            at += slopes[index] * (kinks[index] == pivot)
        if before < fall <= before + at:
            return pivot
        is_earlier, kept = fall <= before, 0
        if not is_earlier:
            fall -= before + at
        for index in range(count):
            kinks[kept], slopes[kept] = kinks[index], slopes[index]
            kept += kinks[kept] < pivot if is_earlier else kinks[kept] > pivot
        count = kept
    return end
