"""Problems that need a tree of many nodes, and are small enough for brute force."""

from functools import cache

import numpy as np
import oracle

import obop


def weighted_paley(seed):
    """A tournament on 11 items, on which transitivity leaves a wide gap."""
    beats = np.isin((np.arange(11) - np.arange(11)[:, None]) % 11, np.arange(1, 11) ** 2 % 11)
    shares = beats * np.random.default_rng(seed).choice([0.9, 0.95, 1], (11, 11))
    return obop.Instance.from_matrix(shares + beats.T * (1 - shares.T) + np.eye(11) / 2)


PROBLEMS = {
    "with ties": (weighted_paley(0), []),
    "strict": (weighted_paley(1), [obop.Strict()]),
    "pinned": (weighted_paley(1), [obop.Before(1, 2), obop.Tied(3, 7)]),
    "three buckets": (weighted_paley(3), [obop.Buckets(3)]),
    "many buckets": (weighted_paley(0), [obop.Buckets(9)]),
    "sizes up to three": (weighted_paley(4), [obop.MaxSize(3)]),
}


@cache
def optimum_of(name):
    instance, constraints = PROBLEMS[name]
    return oracle.constrained_optimum_by_subsets(instance.matrix, constraints)
