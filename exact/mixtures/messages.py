"""A lower bound on any costs of the pairs' joint states, given that all orders are transitive on every triple.

Each pair passes a part of its costs, a *message*, to each of its triples. Whatever the messages are, the least costs
left to the pairs and the least costs of the triples add up to a bound. A sweep gives each pair in turn its best
messages. That leaves each triple's least cost at 0, so the bound is a sum over the pairs.

The pairs r < s are numbered by s, and then by r. A state that is ruled out has infinite costs and messages.
"""

import numpy as np

from ...runtime.jit import kernel
from .states import Transitivity


@kernel
def sweep(
    tables: Transitivity, costs: np.ndarray, messages: np.ndarray, least: np.ndarray, excess: np.ndarray, goal: float
) -> float:
    """Update every pair, and return the bound.

    `messages[pair, t, state]` goes to the triple with item t. `least` keeps each pair's share of the bound, and
    `excess` gets what each state would add. A state that lifts the bound to `goal` is ruled out. That takes the bound
    in mid-sweep, so `goal` must be infinite unless costs and messages are as the last sweep left them.
    """
    _, size, states = messages.shape
    near, far = np.zeros((states, size)), np.zeros((states + len(tables.parts), size))
    through, bound, pair = np.zeros((states, size)), _sum(least), 0
    for s in range(size):
        for r in range(s):
            _gather(tables, messages, r, s, near, far)
            lowest = np.inf
            for state in range(states):
                total = costs[pair, state]
                if total < np.inf:
                    total += _through_triples(tables.follows[state], near, far, r, s, through[state])
                excess[pair, state], lowest = total, min(lowest, total)
            bound += lowest - least[pair]
            least[pair] = lowest
            if bound >= goal:
                return bound
            for state in range(states):
                excess[pair, state] -= lowest
                if bound + excess[pair, state] >= goal:
                    costs[pair, state] = excess[pair, state] = np.inf
                    for t in range(size):
                        through[state, t] = 0.0
                share = excess[pair, state] / max(size - 2, 1)
                for t in range(size):
                    messages[pair, t, state] = share - through[state, t]
            pair += 1
    return _sum(least)


@kernel
def extrapolate(messages: np.ndarray, previous: np.ndarray, momentum: float) -> None:
    """Carry the messages on along their last step. Both arrays are flat."""
    for index in range(messages.size):
        now = messages[index]
        messages[index] = now + momentum * (now - previous[index]) if now < np.inf else now
        previous[index] = now


@kernel
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for index in range(values.size):
        total += values[index]
    return total


@kernel
def _gather(tables: Transitivity, messages: np.ndarray, r: int, s: int, near: np.ndarray, far: np.ndarray) -> None:
    """For each t, the messages to the triple: `near` from (r, t) by state, and `far` from (t, s) by pattern."""
    states, size = near.shape
    last = np.uint64(states - 1)
    for t in range(size):
        if t < r:
            pair = np.uint64(r * (r - 1) // 2 + t)
            for state in range(np.uint64(states)):
                near[last - state, t] = messages[pair, np.uint64(s), state]
        elif t > r:
            pair = np.uint64(t * (t - 1) // 2 + r)
            for state in range(np.uint64(states)):
                near[state, t] = messages[pair, np.uint64(s), state]
        if t < s:
            pair = np.uint64(s * (s - 1) // 2 + t)
            for state in range(np.uint64(states)):
                far[state, t] = messages[pair, np.uint64(r), state]
        elif t > s:
            pair = np.uint64(t * (t - 1) // 2 + s)
            for state in range(np.uint64(states)):
                far[last - state, t] = messages[pair, np.uint64(r), state]
    for index in range(len(tables.parts)):
        one, two, three = far[tables.parts[index, 0]], far[tables.parts[index, 1]], far[tables.parts[index, 2]]
        whole = far[states + index]
        for t in range(size):
            whole[t] = min(one[t], two[t], three[t])


@kernel
def _through_triples(
    follows: np.ndarray, near: np.ndarray, far: np.ndarray, r: int, s: int, through: np.ndarray
) -> float:
    """Fill `through[t]` with the least that the triple's other two pairs cost beside one state, and return the sum."""
    for t in range(through.size):
        through[t] = np.inf
    for a in range(0, follows.size, 3):
        one, two, three = np.uint64(follows[a]), np.uint64(follows[a + 1]), np.uint64(follows[a + 2])
        for t in range(through.size):
            through[t] = min(
                through[t], near[a, t] + far[one, t], near[a + 1, t] + far[two, t], near[a + 2, t] + far[three, t]
            )
    through[r] = through[s] = 0.0
    return _sum(through)
