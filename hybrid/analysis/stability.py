"""How far each item's position would move with other voters: solve resamples of the votes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...exact.bounds import Bounds
from ...problem.problem import Problem
from ...problem.votes import Votes
from ...runtime.errors import InputError
from ...runtime.memory import available_bytes
from ...runtime.workers import Workers
from ..engine import pipeline
from ..engine.settings import Settings
from ..results.facts import Interval, Stability

_ROUNDS = 15  # of stronger rows for a sample; a fixed amount of work keeps the result repeatable
_LEAST_SECONDS, _TIMES_THE_SOLVE = 2.0, 3  # cap a sample under constraints, whose proof has no such measure
_BYTES_PER_ENTRY = 300  # of the matrix, for each sample that is being solved


def check_resampling(problem: Problem) -> Votes:
    if problem.instance.votes is None:
        raise InputError("--stability resamples the voters or the matches, and a bare matrix does not hold them")
    if problem.objective is None:
        raise InputError("--stability makes new costs from each resample, so it does not go with costs of one's own")
    return problem.instance.votes


def resample(consensus: Bounds, count: int, settings: Settings) -> Stability:
    """Solve up to `count` samples from the consensus. Those that the clock cuts short are left out."""
    problem, clock, start = consensus.stated, consensus.clock, consensus.best
    assert start is not None
    seconds = None if problem.rules.pairwise else _LEAST_SECONDS + _TIMES_THE_SOLVE * clock.elapsed
    plan = pipeline.bounded_plan(_ROUNDS) if problem.rules.pairwise else None

    def solve_sample(number: int) -> tuple[np.ndarray, bool] | None:
        if clock.expired:
            return None
        bounds = Bounds(_sample(problem, settings.seed, number), clock.within(seconds))
        pipeline.run(bounds, Settings(settings.seed), plan, start=start)
        return None if bounds.best is None or (clock.expired and not bounds.settled) else (bounds.best, bounds.settled)

    fitting = int(available_bytes() // (_BYTES_PER_ENTRY * problem.size**2))
    outcomes = Workers(max(1, min(settings.threads, fitting))).map(solve_sample, range(count))
    solved = [outcome for outcome in outcomes if outcome is not None]
    if not solved:
        return Stability(0, count, 0, {}, ())
    orders = [order for order, _ in solved]
    positions = np.array([_positions(order) for order in orders])
    lows, highs = np.quantile(positions, 0.05, 0, method="lower"), np.quantile(positions, 0.95, 0, method="higher")
    intervals = dict(zip(problem.instance.names, map(Interval, lows.tolist(), highs.tolist()), strict=True))
    return Stability(len(solved), count, sum(proven for _, proven in solved), intervals, _holding(start, orders))


def _sample(problem: Problem, seed: int, number: int) -> Problem:
    """A whole weight stands for so many voters. With other weights, each ballot is one voter who keeps theirs."""
    votes, random = check_resampling(problem), np.random.default_rng([seed, number])
    if votes.vote == 1:
        units = random.multinomial(votes.units.sum(), votes.units / votes.units.sum())
    else:
        units = votes.units * np.bincount(random.integers(len(votes), size=len(votes)), minlength=len(votes))
    wins, ties = votes.count_pairs(units)
    instance = replace(problem.instance, wins=wins, ties=ties, votes=None)
    assert problem.objective is not None
    return Problem.of(instance, problem.constraints, replace(problem.objective, strengths=None))


def _positions(bucket_of: np.ndarray) -> np.ndarray:
    """From 1; tied items share their mean position."""
    sizes = np.bincount(bucket_of)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[bucket_of]


def _holding(consensus: np.ndarray, orders: list[np.ndarray]) -> tuple[float, ...]:
    """For each bucket but the last, how often one of its items is ahead of one of the next bucket's."""
    buckets = [np.flatnonzero(consensus == bucket) for bucket in range(consensus.max() + 1)]
    return tuple(
        float(np.mean([np.searchsorted(np.sort(order[own]), order[following]).mean() / own.size for order in orders]))
        for own, following in pairwise(buckets)
    )
