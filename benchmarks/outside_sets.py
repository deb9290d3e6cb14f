"""Other people's instances as pair costs: PACE 2024, EXIOBASE and CP-Lib.

Each converter returns the arrays that `PairCosts.from_arrays` takes. docs/benchmarks.md describes the files.
"""

from pathlib import Path

import numpy as np

Arrays = tuple[np.ndarray, np.ndarray]  # the costs of going before, and of ties


def pace_neighbours(path: Path) -> list[np.ndarray]:
    """For each free vertex of a PACE graph, its fixed neighbours in their sequence."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip() and not line.startswith("c")]
    fixed, free = map(int, lines[0][2:4])
    neighbours: list[list[int]] = [[] for _ in range(free)]
    for edge in lines[1:]:
        if len(edge) == 2:
            neighbours[int(edge[1]) - fixed - 1].append(int(edge[0]))
    return [np.array(sorted(own), np.int64) for own in neighbours]


def crossings_in_halves(neighbours: list[np.ndarray]) -> tuple[Arrays, Arrays, int]:
    """Cut the free vertices in two by their median neighbours. Return each half's costs, and the crossings between.

    It is checked that no pair across the cut would have fewer crossings the other way round. So the halves' optima and
    the crossings between them add up to the optimum.
    """
    before, tie = crossing_costs(sorted(neighbours, key=lambda own: np.median(own) if own.size else 0))
    left = slice(len(before) // 2)
    right = slice(len(before) // 2, None)
    if (before[left, right] > before[right, left].T).any():
        raise ValueError("the halves are not independent")
    between = int(before[left, right].sum(dtype=np.int64))
    return (before[left, left], tie[left, left]), (before[right, right], tie[right, right]), between


def crossing_costs(neighbours: list[np.ndarray]) -> Arrays:
    """Putting r before s costs the crossings of their edges. A tie costs as much as both ways together."""
    size = len(neighbours)
    ends = np.concatenate(neighbours)
    starts = np.cumsum([0, *(own.size for own in neighbours)])
    before = np.empty((size, size), np.int32)
    for vertex, own in enumerate(neighbours):
        further_right = own.size - np.searchsorted(own, ends, side="right")
        before[vertex] = np.diff(np.concatenate([[0], further_right.cumsum()])[starts])
    np.fill_diagonal(before, 0)
    return before, before + before.T


def flow_matrix(path: Path) -> np.ndarray:
    """A matrix in LOLIB's format, without its diagonal."""
    size, *entries = map(int, path.read_text().split())
    flows = np.array(entries).reshape(size, size)
    np.fill_diagonal(flows, 0)
    return flows


def flow_costs(flows: np.ndarray) -> Arrays:
    """Putting r before s loses the flow from s to r. The record's value is the sum of all flows less that loss."""
    return flows.T, flows + flows.T


def clique_weights(path: Path) -> np.ndarray:
    """The symmetric weights of a CP-Lib file."""
    size, *entries = map(int, path.read_text().split())
    weights = np.zeros((size, size), np.int64)
    weights[np.triu_indices(size, 1)] = entries
    return weights + weights.T


def clique_costs(weights: np.ndarray) -> Arrays:
    """Parting a pair loses its positive weight, and tying it costs a negative one.

    The record's value is the sum of the positive weights less those costs.
    """
    return np.maximum(weights, 0), np.maximum(-weights, 0)
