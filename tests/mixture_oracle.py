"""Brute force for mixtures: every choice of orders, with a linear program for its weights. It uses nothing of obop."""

from itertools import combinations_with_replacement, product

import numpy as np
from scipy import optimize, sparse


def bucket_matrix(ranks):
    ranks = np.asarray(ranks)
    return (ranks[:, None] < ranks) + (ranks[:, None] == ranks) / 2


def value_of(matrix, weights, orders):
    mixed = sum(weight * bucket_matrix(ranks) for weight, ranks in zip(weights, orders, strict=True))
    return np.abs(matrix - mixed).sum()


def value_of_result(matrix, result):
    """From the weights and the buckets of names alone."""
    orders = []
    for component in result.components:
        bucket_of = {name: at for at, bucket in enumerate(component.buckets) for name in bucket}
        orders.append([bucket_of[name] for name in result.names])
    return value_of(matrix, [component.weight for component in result.components], orders)


def all_orders(size):
    return [ranks for ranks in product(range(size), repeat=size) if len(set(ranks)) == max(ranks) + 1]


def best_fits(matrix, choices):
    """The value and the weights for each choice of orders. Their programs are the blocks of a single one."""
    above = np.triu_indices(len(matrix), 1)
    wanted, count, pairs = matrix[above], len(choices[0]), len(above[0])
    shares = {ranks: bucket_matrix(ranks)[above] for ranks in {ranks for choice in choices for ranks in choice}}
    slack, total = np.hstack([np.eye(pairs), -np.eye(pairs)]), np.append(np.ones(count), np.zeros(2 * pairs))
    blocks = [
        sparse.coo_array(np.vstack([np.column_stack([*map(shares.get, choice), slack]), total])) for choice in choices
    ]
    costs, sides = np.tile(2 * (1 - total), len(choices)), np.tile(np.append(wanted, 1), len(choices))
    solution = optimize.linprog(costs, A_eq=sparse.block_diag(blocks), b_eq=sides).x.reshape(len(choices), -1)
    return 2 * solution[:, count:].sum(axis=1), solution[:, :count]


def all_mixtures(matrix, count):
    """Each choice of orders as (value, weights, orders), best first."""
    choices = list(combinations_with_replacement(all_orders(len(matrix)), count))
    values, weights = best_fits(matrix, choices)
    return [(values[at], weights[at], choices[at]) for at in np.argsort(values)]
