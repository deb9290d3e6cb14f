"""A small random generator whose state is an array, so that kernels are seeded, repeatable and thread-safe."""

import numpy as np

from .errors import whole_number
from .jit import kernel, mixed


def generator(seed: int) -> np.ndarray:
    """A new state for `below`, `uniform` and `shuffled`."""
    return np.random.SeedSequence(whole_number(seed, 0, "the seed")).generate_state(1, np.uint64)


@kernel
def uniform(state: np.ndarray) -> float:
    """The next number in [0, 1), from the high bits of a 64-bit linear congruential sequence."""
    state[0] = mixed(state[0], 6364136223846793005, 1442695040888963407)
    return np.int64(state[0] >> np.uint64(11)) / 2.0**53


@kernel
def below(state: np.ndarray, bound: int) -> int:
    """A whole number from 0 to `bound` − 1."""
    return int(uniform(state) * bound)


@kernel
def shuffled(state: np.ndarray, count: int) -> np.ndarray:
    """A random permutation of 0 to `count` − 1."""
    sequence = np.empty(count, np.int64)
    for position in range(count):
        other = int(uniform(state) * (position + 1))
        sequence[position] = sequence[other]
        sequence[other] = position
    return sequence
