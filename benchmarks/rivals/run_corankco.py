"""Runs in corankco's environment: rankings as JSON in, its exact Kemeny consensus and its time out."""

import json
import sys
import time

from corankco import Dataset, ScoringScheme
from corankco.algorithms.exact.exactalgorithmpulp import ExactAlgorithmPulp

task = json.load(sys.stdin)
scheme = ScoringScheme.get_induced_measure_scoring_scheme_p(0.5)
ExactAlgorithmPulp().compute_consensus_rankings(Dataset.from_raw_list([[{1}, {2}], [{2}, {1}]]), scheme)  # warm-up
votes = zip(task["rankings"], task["weights"], strict=True)
dataset = Dataset.from_raw_list([[{item} for item in ranking] for ranking, weight in votes for _ in range(weight)])
started = time.perf_counter()
consensus = ExactAlgorithmPulp().compute_consensus_rankings(dataset, scheme)
seconds = time.perf_counter() - started
print(json.dumps({"objective": float(consensus.kemeny_score), "seconds": seconds}))
