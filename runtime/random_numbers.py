"""A small random generator whose state is an array, so that kernels are seeded, repeatable and thread-safe."""

import numpy as np

from .errors import whole_number
from .jit import kernel, mixed

# The linear congruential sequence: state → state · multiplier + increment, modulo 2⁶⁴.
_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407


def generator(seed: int) -> np.ndarray:
    """Return a new state for `below`, `uniform` and `shuffled`."""
    return np.random.SeedSequence(whole_number(seed, 0, "the seed")).generate_state(1, np.uint64)


@kernel
def uniform(state: np.ndarray) -> float:
    """Draw a number in [0, 1). It takes the state's 53 high bits, which are the most random and fill a float."""
    state[0] = mixed(state[0], _MULTIPLIER, _INCREMENT)
    return np.int64(state[0] >> np.uint64(11)) / 2.0**53


@kernel
def below(state: np.ndarray, bound: int) -> int:
    """Draw a whole number from 0 to `bound` − 1."""
    return int(uniform(state) * bound)


@kernel
def shuffled(state: np.ndarray, count: int) -> np.ndarray:
    """Draw a permutation of 0 to `count` − 1, by a Fisher–Yates shuffle that fills the array as it goes."""
    sequence = np.empty(count, np.int64)
    for position in range(count):
        other = int(uniform(state) * (position + 1))
        sequence[position] = sequence[other]
        sequence[other] = position
    return sequence
