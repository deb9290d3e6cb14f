"""Runs in scikit-lr's environment: rankings as JSON in, a rank for each item out."""

import json
import sys

import numpy as np
from sklr.dummy import DummyPartialLabelRanker

task = json.load(sys.stdin)
ranks = np.full((len(task["rankings"]), task["items"]), np.nan)
for voter, ranking in enumerate(task["rankings"]):
    ranks[voter, ranking] = np.arange(1, len(ranking) + 1)
fitted = DummyPartialLabelRanker().fit(np.zeros((len(ranks), 1)), ranks, sample_weight=task["weights"])
json.dump({"ranks": fitted.ranking_.tolist()}, sys.stdout)
