"""Reasoning about the allowed states of pairs: consistency and propagation."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from ..problem.rules import AFTER, BEFORE, TIE, Rules


def consistent_order(rules: Rules) -> np.ndarray | None:
    """An order that meets the rules on pairs, or None if there is none."""
    not_after = [(r, s) for r, s, states in rules.pairs if not states & AFTER]
    not_after += [(s, r) for r, s, states in rules.pairs if not states & BEFORE]
    leader = np.arange(rules.size)
    while True:  # the items on a cycle must be tied, and no others need be
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(leader.tolist(), ()))
        for earlier, later in leader[np.array(not_after, np.int64)].tolist():
            if earlier != later:
                sorter.add(later, earlier)
        try:
            position = {item: index for index, item in enumerate(sorter.static_order())}
            break
        except CycleError as error:
            cycle = error.args[1]
            leader[np.isin(leader, cycle)] = cycle[0]
    wrongly_tied = any(leader[r] == leader[s] and not states & TIE for r, s, states in rules.pairs)
    if wrongly_tied or (rules.strict and len(position) < rules.size):
        return None
    return np.array([position[item] for item in leader.tolist()])


def states_of(bucket_of: np.ndarray) -> np.ndarray:
    """The state bit of each ordered pair in an order."""
    own = bucket_of[:, None]
    return np.where(own < bucket_of, np.uint8(BEFORE), np.where(own == bucket_of, np.uint8(TIE), np.uint8(AFTER)))


def cheapest_allowed(before: np.ndarray, tie: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The cost of each pair's cheapest allowed state."""
    states = {BEFORE: before, TIE: tie, AFTER: before.T}
    return np.minimum.reduce([np.where(allowed & bit, cost, np.inf) for bit, cost in states.items()])


def propagate(allowed: np.ndarray) -> np.ndarray:
    """Remove the states that transitivity excludes."""
    # 0: nothing is known; 1: r is not after s; 2: r is before s.
    known = ((allowed & AFTER) == 0).astype(np.uint8) + (allowed == BEFORE)
    np.fill_diagonal(known, 0)
    for middle in range(len(allowed)):
        rows, onward = np.flatnonzero(known[:, middle]), known[middle]
        known[rows] = np.maximum(known[rows], np.maximum(known[rows, middle, None], onward) * (onward > 0))
    ahead = np.array([BEFORE | TIE | AFTER, BEFORE | TIE, BEFORE], np.uint8)[known]
    behind = np.array([BEFORE | TIE | AFTER, AFTER | TIE, AFTER], np.uint8)[known.T]
    return allowed & ahead & behind
