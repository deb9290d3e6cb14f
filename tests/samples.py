"""Random instances and constraints for the tests."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

import obop

# The matrices of the worked examples of Aledo, Domínguez, Jaime-Alcántara and Landete.
EIGHT_ITEMS = np.divide(
    [
        [50, 52, 46, 72, 60, 70, 82, 90],
        [48, 50, 10, 42, 60, 90, 22, 78],
        [54, 90, 50, 76, 98, 85, 82, 80],
        [28, 58, 24, 50, 80, 76, 65, 80],
        [40, 40, 2, 20, 50, 55, 0, 20],
        [30, 10, 15, 24, 45, 50, 50, 0],
        [18, 78, 18, 35, 100, 50, 50, 90],
        [10, 22, 20, 20, 80, 100, 10, 50],
    ],
    100,
)
TEN_ITEMS = np.divide(
    [
        [50, 82, 12, 77, 5, 91, 24, 80, 15, 76],
        [18, 50, 88, 22, 79, 10, 7, 95, 25, 79],
        [88, 12, 50, 81, 23, 90, 75, 14, 5, 83],
        [23, 78, 19, 50, 80, 0, 25, 85, 11, 97],
        [95, 21, 77, 20, 50, 8, 89, 76, 2, 75],
        [9, 90, 10, 100, 92, 50, 78, 18, 84, 20],
        [76, 93, 25, 75, 11, 22, 50, 79, 9, 85],
        [20, 5, 86, 15, 24, 82, 21, 50, 77, 13],
        [85, 75, 95, 89, 98, 16, 91, 23, 50, 80],
        [24, 21, 17, 3, 25, 80, 15, 87, 20, 50],
    ],
    100,
)
FOUR_ITEMS = np.divide([[50, 55, 90, 100], [45, 50, 20, 80], [10, 80, 50, 65], [0, 20, 35, 50]], 100)


def random_matrix(size, seed, values=None):
    random = np.random.default_rng(seed)
    upper = np.triu(random.random((size, size)).round(3) if values is None else random.choice(values, (size, size)), 1)
    return upper + np.tril(1 - upper.T, -1) + np.eye(size) / 2


def hard_instance(size, seed=0):
    """Preferences without any structure, on which the transitivity bound leaves a gap.

    Large ones have few even pairs, or else sums of squares would soon prove a single bucket optimal.
    """
    return obop.Instance.from_matrix(random_matrix(size, seed, [0, 0.5, 1] if size < 50 else [0, 1] * 5 + [0.5]))


def noisy_instance(size, seed=0, voters=7, noise=0.2):
    random = np.random.default_rng(seed)
    scores = np.arange(size) + random.normal(0, noise * size, (voters, size))
    return obop.Instance.from_rankings((scores.argsort(axis=1) + 1).tolist())


@st.composite
def matrices(draw, least=1, most=7):
    size = most - draw(st.integers(0, most - least))
    values = draw(st.sampled_from([None, [0, 0.25, 0.5, 0.75, 1], [0, 0.5, 1], [0, 1], [0.25, 0.75], [0, 1 / 3, 0.9]]))
    matrix = random_matrix(size, draw(st.integers(0, 10**6)), values)
    if draw(st.integers(0, 4)) == 4:  # an item that nobody ranked
        matrix[0, :] = matrix[:, 0] = 0.5
    return matrix


def random_constraint(random, size):
    def number(low, high):
        return int(random.integers(low, high + 1))

    group = obop.Group(f"g{number(0, 999)}", tuple(random.permutation(size)[: number(1, size)] + 1))
    pair, low = (random.permutation(size)[:2] + 1).tolist(), number(1, size)
    shares = sorted(Fraction(number(0, 6), 6) for _ in range(2))
    cuts = np.flatnonzero(random.random(size - 1) < 0.4) + 1
    least = number(0, 2)
    choices = [
        obop.Buckets(low),
        obop.Buckets(low, number(low, size + 1)),
        obop.Sizes(tuple(np.diff([0, *cuts, size]))),
        obop.EqualSizes(random.choice([q for q in range(1, size + 1) if size % q == 0])),
        obop.Top(number(1, size - 1)),
        obop.Strict(),
        obop.Before(*pair),
        obop.Tied(*pair),
        obop.Share(group),
        obop.Share(group, *shares),
        obop.Share(group, *shares, prefix=number(1, size)),
        obop.Count(group, least, least + number(0, 2), bucket=number(1, size)),
        obop.Count(group, least, least + number(0, 2), prefix=number(1, size)),
        obop.Count(group, least, least + number(0, 2), tail=True),
    ]
    return choices[number(0, len(choices) - 1)]


@st.composite
def constrained(draw, most=7):
    matrix = draw(matrices(2, most))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    return matrix, [random_constraint(random, len(matrix)) for _ in range(random.integers(1, 4))]


def random_linear_constraint(random, size):
    """Its limits are near those of a random order, so that it often binds and can often be met."""
    items, ranks = (random.permutation(size) + 1).tolist(), random.integers(0, size, size)
    factors = [-2, -1, Fraction(-1, 3), 0.1, 0.5, 1, 1, 3, 1.2345678912]
    pairs = {tuple((random.permutation(size)[:2] + 1).tolist()) for _ in range(random.integers(1, 7))}
    row = obop.Linear({pair: factors[random.integers(len(factors))] for pair in sorted(pairs)}, low=0)
    total = sum(factor for (r, s), factor in row.terms.items() if ranks[int(r) - 1] <= ranks[int(s) - 1])
    low, high = sorted((random.integers(2, 2 * size + 1, 2) / 2).tolist())
    choices = [
        obop.Linear(row.terms, low=total),
        obop.Linear(row.terms, high=total),
        obop.Linear(row.terms, total, total),
        obop.Linear(row.terms, total - Fraction(1, 7), total + 1),
        obop.Position(items[0], low, high),
        obop.MaxSize(int(random.integers(1, size))),
        obop.Apart(*items[:2]),
        obop.Parity(obop.Group("g", items[: random.integers(1, size)]), [0, 0.1, 0.25][random.integers(3)]),
        obop.Near(ranks, int(random.integers(0, size * size // 2))),
    ]
    return choices[random.integers(len(choices))]


@st.composite
def linearly_constrained(draw, most=6):
    """Linear constraints, mixed with those of the other kinds."""
    matrix = draw(matrices(2, most))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    linear = [random_linear_constraint(random, len(matrix)) for _ in range(random.integers(1, 3))]
    return matrix, [*linear, *(random_constraint(random, len(matrix)) for _ in range(random.integers(0, 3)))]


def sparse_instance(size, matches, seed=0):
    """Matches between random pairs, which the item with the smaller number tends to win."""
    random = np.random.default_rng(seed)
    pairs = [random.choice(size, 2, replace=False) for _ in range(matches)]
    rankings = [pair[np.argsort(pair + random.normal(0, size / 4, 2))] + 1 for pair in pairs]
    return obop.Instance.from_rankings(rankings, range(1, size + 1))


def planted_camps(size, voters, seed=0, noise=0.05):
    """Camps of so many voters, who blur their own random order. Returns the instance and each camp's positions."""
    random = np.random.default_rng(seed)
    camps = np.array([random.permutation(size) for _ in voters])
    scores = np.repeat(camps, voters, axis=0) + random.normal(0, noise * size, (sum(voters), size))
    return obop.Instance.from_rankings((scores.argsort(axis=1) + 1).tolist()), camps
