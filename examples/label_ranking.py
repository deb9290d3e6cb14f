"""Partial label ranking: predict for each point the best consensus of its nearest neighbours' rankings."""

import numpy as np
from sklearn.datasets import load_iris
from sklearn.model_selection import train_test_split
from sklearn.neighbors import NearestNeighbors

import obop

# A flower ranks the species by how near it is to their mean, to the centimetre, so that some tie.
points, species = load_iris(return_X_y=True)
means = np.array([points[species == one].mean(axis=0) for one in range(3)])
ranks = np.linalg.norm(points[:, None] - means, axis=2).round()
known, new, known_ranks, new_ranks = train_test_split(points, ranks, random_state=0)

neighbours = NearestNeighbors(n_neighbors=10).fit(known).kneighbors(new, return_distance=False)
predicted = obop.solve_many(ranks=known_ranks[neighbours])

pairs, true_pairs = (np.sign(one[:, :, None] - one[:, None]) for one in (predicted.ranks, new_ranks))
right = (pairs == true_pairs).all(axis=(1, 2))
print(f"{predicted.optimal.sum()} of {len(predicted)} are proven optimal, and {right.sum()} are exactly right")
