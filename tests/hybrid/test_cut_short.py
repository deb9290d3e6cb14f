"""A solve that is cut short returns nothing worse than what anyone could write down."""

import threading

import numpy as np
import pytest
from samples import noisy_instance, sparse_instance

import obop
from obop.runtime.clock import Clock


def plain_values(instance):
    """Those of one tier, and of Borda's strict order."""
    by_borda = np.argsort(np.argsort(-instance.matrix.sum(axis=1).round(9), kind="stable"))
    return instance.distance(np.zeros(instance.size)), instance.distance(by_borda)


def stopped():
    stop = threading.Event()
    stop.set()
    return stop


@pytest.mark.parametrize("instance", [sparse_instance(60, 100), noisy_instance(60, noise=0.01)], ids=["few", "agreed"])
@pytest.mark.parametrize("can_allocate", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0},
        {"stop": stopped()},
        {"time_limit": 0, "start": -np.arange(60), "engine": "mip"},
        {"time_limit": 0, "heuristic": lambda instance: -np.arange(60), "engine": "mip"},
        {"time_limit": 0, "constraints": obop.Buckets(1, 60)},
    ],
    ids=["limit", "stop", "start", "heuristic", "constraint"],
)
def test_nothing_is_worse_than_one_tier_or_borda(instance, can_allocate, options, monkeypatch):
    monkeypatch.setattr(Clock, "has_time_to_allocate", lambda *_: can_allocate)
    assert obop.solve(instance, **options).objective <= min(plain_values(instance)) + 1e-9


def test_fewer_items_are_suggested_only_where_they_are_many():
    (notice,) = obop.solve(sparse_instance(2000, 9000), time_limit=0).notices
    assert "ran out on 2,000 items" in notice and "most_rated=N" in notice
    assert obop.solve(sparse_instance(200, 900), time_limit=0).notices == ()
