"""How far each item's position would move with other voters: solve resamples of the votes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...exact.bounds import Bounds
from ...problem.problem import Problem
from ...problem.votes import Votes
from ...runtime.errors import InputError
from ..batch.course import Course, Job
from ..batch.stacks import Stack
from ..engine import pipeline
from ..engine.settings import Settings
from ..results.facts import Interval, Stability

_ROUNDS = 15  # of stronger rows for a sample; a fixed amount of work keeps the result repeatable
_LEAST_SECONDS, _TIMES_THE_SOLVE = 2.0, 3  # cap a sample under constraints, whose proof has no such measure


@dataclass
class Resamples(Stack):
    """A whole weight stands for so many voters. With other weights, each ballot is one voter who keeps theirs."""

    consensus: Problem
    seed: int
    numbers: range

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def shape(self) -> Problem:
        return self.consensus

    @property
    def entries(self) -> int:
        return max(self.shape.size**2, self.shape.size * check_resampling(self.shape).items.size // 100)

    def problem(self, at: int) -> Problem:
        (wins, ties), shape = self._counts(at), self.shape
        assert shape.objective is not None
        instance = replace(shape.instance, wins=wins, ties=ties, votes=None)
        return Problem.of(instance, shape.constraints, replace(shape.objective, strengths=None))

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        if self.shape.objective is None or self.shape.objective.needs_fit:
            return super().costs()
        counts = np.stack([self._counts(at) for at in range(len(self))], axis=1)
        return self.shape.objective.stacked_costs(*counts / float(check_resampling(self.shape).vote))

    def part(self, first: int, end: int) -> "Resamples":
        return replace(self, numbers=self.numbers[first:end])

    def _counts(self, at: int) -> tuple[np.ndarray, np.ndarray]:
        votes, random = check_resampling(self.shape), np.random.default_rng([self.seed, self.numbers[at]])
        if votes.vote == 1:
            return votes.count_pairs(random.multinomial(votes.units.sum(), votes.units / votes.units.sum()))
        drawn = np.bincount(random.integers(len(votes), size=len(votes)), minlength=len(votes))
        return votes.count_pairs(votes.units * drawn)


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
    seconds = math.inf if problem.rules.pairwise else _LEAST_SECONDS + _TIMES_THE_SOLVE * clock.elapsed
    plan = pipeline.bounded_plan(_ROUNDS) if problem.rules.pairwise else None
    job = Job(Resamples(problem, settings.seed, range(count)), start)
    Course([job], settings, clock, plan=plan, most_seconds=seconds).run()
    if not (orders := list(job.found.ranks[job.is_done] - 1)):
        return Stability(0, count, 0, {}, ())
    positions = np.array([_positions(order) for order in orders])
    lows, highs = np.quantile(positions, 0.05, 0, method="lower"), np.quantile(positions, 0.95, 0, method="higher")
    intervals = dict(zip(problem.instance.names, map(Interval, lows.tolist(), highs.tolist()), strict=True))
    return Stability(len(orders), count, int(np.count_nonzero(job.found.proofs)), intervals, _holding(start, orders))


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
