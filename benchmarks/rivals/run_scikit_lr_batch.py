"""Runs in scikit-lr's environment: a file of rankings in, a file of ranks and the least seconds of three runs out."""

import sys
import time

import numpy as np
from sklr._aggregation.bucket_pivot import aggregate_batch

rankings = np.load(sys.argv[1])
weights, spans = np.ones(rankings.shape[:2]), []
for _ in range(3):
    started = time.perf_counter()
    ranks = aggregate_batch(rankings, weights, n_threads=1)
    spans.append(time.perf_counter() - started)
np.save(sys.argv[2], ranks)
print(min(spans))
