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
from ...runtime.wording import option_name
from ..batch.course import Course, StackState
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
        assert self.shape.objective is not None
        votes = self._votes(at)
        wins, ties = votes.count_pairs()
        instance = replace(self.shape.instance, wins=wins, ties=ties, votes=votes)
        return Problem.of(instance, self.shape.constraints, self.shape.objective.unfitted())

    @property
    def is_fitted(self) -> bool:
        return self.shape.objective is not None and self.shape.objective.needs_fit

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        if self.shape.objective is None or self.is_fitted:
            return super().costs()
        counts = np.stack([self._votes(at).count_pairs() for at in range(len(self))], axis=1)
        return self.shape.objective.stacked_costs(*counts / float(check_resampling(self.shape).vote))

    def part(self, first: int, end: int) -> Resamples:
        return replace(self, numbers=self.numbers[first:end])

    def _votes(self, at: int) -> Votes:
        votes = check_resampling(self.shape)
        random = np.random.default_rng([self.seed, self.numbers[at]])
        if votes.vote == 1:
            return replace(votes, units=random.multinomial(votes.units.sum(), votes.units / votes.units.sum()))
        drawn = np.bincount(random.integers(len(votes), size=len(votes)), minlength=len(votes))
        return replace(votes, units=votes.units * drawn)


def check_resampling(problem: Problem) -> Votes:
    if problem.instance.holds_chances:
        raise InputError(
            f"{option_name('stability')} resamples the voters or the matches, and estimates or chances hold none"
        )
    if problem.instance.votes is None:
        raise InputError(
            f"{option_name('stability')} resamples the voters or the matches, and a bare matrix does not hold them"
        )
    if problem.objective is None:
        raise InputError(
            f"{option_name('stability')} makes new costs from each resample, so it does not go with costs of one's own"
        )
    return problem.instance.votes


def resample(consensus: Bounds, count: int, settings: Settings, solve_seconds: float) -> Stability:
    """Solve up to `count` samples from the consensus, which took `solve_seconds`. Those cut short are left out."""
    problem, clock, start = consensus.stated, consensus.clock, consensus.best
    assert start is not None
    seconds = math.inf if problem.rules.pairwise else _LEAST_SECONDS + _TIMES_THE_SOLVE * solve_seconds
    selection = pipeline.bounded_selection(_ROUNDS) if problem.rules.pairwise else None
    job = StackState(Resamples(problem, settings.seed, range(count)), start)
    Course([job], settings, clock, selection=selection, most_seconds=seconds).run()
    if not (orders := list(job.found.ranks[job.is_done] - 1)):
        return Stability(0, count, 0, {}, ())
    firsts, lasts = np.stack([_places(order) for order in orders], axis=1)
    means = (firsts + lasts) / 2
    names = problem.instance.names
    return Stability(
        resamples=len(orders),
        requested=count,
        proven=int(np.count_nonzero(job.found.proofs)),
        items=dict(zip(names, _intervals(means, means), strict=True)),
        ahead=_holding(start, orders),
        places=dict(zip(names, _intervals(firsts, lasts), strict=True)),
    )


def _places(bucket_of: np.ndarray) -> np.ndarray:
    """The first and the last place of each item's bucket, from 1."""
    sizes = np.bincount(bucket_of)
    lasts = np.cumsum(sizes)
    return np.stack([lasts - sizes + 1, lasts])[:, bucket_of]


def _intervals(lows: np.ndarray, highs: np.ndarray) -> list[Interval]:
    """For each item, leave out the 5 % of the samples that reach furthest at either end."""
    low_ends = np.quantile(lows, 0.05, axis=0, method="lower")
    high_ends = np.quantile(highs, 0.95, axis=0, method="higher")
    return list(map(Interval, low_ends.tolist(), high_ends.tolist(), strict=True))


def _holding(consensus: np.ndarray, orders: list[np.ndarray]) -> tuple[float, ...]:
    """For each bucket but the last, how often one of its items is ahead of one of the next bucket's."""
    buckets = [np.flatnonzero(consensus == bucket) for bucket in range(consensus.max() + 1)]
    return tuple(
        float(np.mean([np.searchsorted(np.sort(order[own]), order[following]).mean() / own.size for order in orders]))
        for own, following in pairwise(buckets)
    )
