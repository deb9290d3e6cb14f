"""A heuristic of one's own: sort the items by their mean share, and tie those that are close."""

import numpy as np


def rounded_borda(instance, seed):
    noise = np.random.default_rng(seed).random()
    return np.floor(noise - 5 * instance.matrix.mean(axis=1))
