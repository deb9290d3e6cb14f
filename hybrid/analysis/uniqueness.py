"""Whether another order is just as good, as far as that can be settled at little cost."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from ...exact.bounds import Bounds
from ...problem.costs import PairCosts
from ...problem.order import BucketOrder
from ...runtime.clock import Clock
from ..engine import pipeline
from ..engine.settings import Settings
from ..engine.stages import ALL_STAGES

_FEW_ITEMS, _MOST_ITEMS = 30, 1000  # for a second solve that nobody asked for, and for any look at all
_SECONDS, _THOROUGH_SECONDS, _OF_THE_SOLVE = 0.1, 0.5, 0.25
_CHARGES = (Fraction(1, 4), Fraction(1, 64), Fraction(1, 1024))  # as shares of the grid step
_FINEST_STEP = 0.01  # of the costs' scale; a finer grid is of no help
_MOST_MOVES = 50  # that are checked against the constraints
_STAGES = replace(ALL_STAGES.only("subsets", "dual", "prefixes", "rows", "branching"), patience=0.0)


def settle(
    solved: Bounds, optima: Sequence[BucketOrder] | None = None, is_thorough: bool = False
) -> tuple[bool | None, BucketOrder | None]:
    """Whether the optimum is unique, and another one. That has another first bucket, if such a one is found."""
    problem, best = solved.problem, solved.best
    if best is None or not solved.settled or problem.size > _MOST_ITEMS:
        return None, None
    winners = problem.order(best).buckets[0]
    others = list(optima[1:]) if optima else list(map(problem.order, _equal_moves(solved, best)))
    # The second solve has no MIP, so it would hardly get through rows that the first one needed it for.
    is_cheap = problem.size <= _FEW_ITEMS and not (problem.rules.rows and solved.bound_by == "mip")
    if optima is None and (is_thorough or is_cheap) and all(one.buckets[0] == winners for one in others):
        clock = solved.clock.within(
            (_THOROUGH_SECONDS if is_thorough else _SECONDS) + _OF_THE_SOLVE * solved.clock.elapsed
        )
        if not others:
            is_unique, other = _search(solved, best, np.ones(best.size, bool), clock)
            if other is None:
                return is_unique, None
            others.append(problem.order(other))
        if others[0].buckets[0] == winners and (other := _search(solved, best, best == 0, clock)[1]) is not None:
            others.append(problem.order(other))
    if not others:
        return True if optima else None, None
    return False, min(others, key=lambda one: one.buckets[0] == winners)


def _equal_moves(solved: Bounds, best: np.ndarray) -> Iterator[np.ndarray]:
    """The optima that differ in one item's place. A *slot* is a bucket, or the gap before or after one."""
    costs, members = solved.problem.costs, np.eye(best.max() + 1)[best]
    ahead = costs.before - costs.tie
    np.fill_diagonal(ahead, 0)
    steps = np.stack([-ahead @ members, ahead.T @ members], axis=2).reshape(best.size, -1)
    slots, own = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))), 2 * best + 1
    is_level = np.abs(slots - slots[np.arange(best.size), own, None]) <= costs.grid.tolerance
    is_level &= np.abs(np.arange(slots.shape[1]) - own[:, None]) > (np.bincount(best)[best] == 1)[:, None]
    items, targets = np.nonzero(is_level)
    for at in islice(np.argsort(np.minimum(targets, own[items]), kind="stable"), _MOST_MOVES):
        moved = np.unique(np.where(np.arange(best.size) == items[at], targets[at], own), return_inverse=True)[1]
        if _is_as_good(solved, best, moved):
            yield moved
            return


def _is_as_good(solved: Bounds, best: np.ndarray, other: np.ndarray) -> bool:
    costs = solved.stated.costs
    return solved.problem.admits(other) and costs.exact_value(other) <= costs.exact_value(best)


def _search(
    solved: Bounds, best: np.ndarray, watched: np.ndarray, clock: Clock
) -> tuple[bool | None, np.ndarray | None]:
    """Charge a little for each pair with a `watched` item that keeps its state, and solve again.

    An optimum that changes such a pair then beats this one. If a worse order does, the charge was too high.
    """
    costs, pairs = solved.problem.costs, watched[:, None] | watched
    step = max(costs.grid.step, Fraction(1, math.ceil(1 / (_FINEST_STEP * costs.scale))))
    for charge in (step * share for share in _CHARGES):
        if clock.expired or (charged := _charged(costs, best, pairs, charge)) is None:
            break

        def stop_once_settled(trial: Bounds, charge: Fraction = charge) -> None:
            if trial.best is not None and (trial.lower > trial.upper - charge / 2 or (trial.best != best).any()):
                trial.clock.limit = 0

        trial = Bounds(replace(solved.problem, costs=charged), clock.within(None), stop_once_settled)
        pipeline.run(trial, Settings(), _STAGES, start=best)
        if trial.best is None or np.array_equal(trial.best, best):
            is_proven = trial.lower > trial.upper - charge / 2 or (
                trial.settled and charge > 10 * charged.grid.tolerance
            )
            return is_proven or None, None
        if _is_as_good(solved, best, trial.best):
            return False, trial.best
    return None, None


def _charged(costs: PairCosts, best: np.ndarray, pairs: np.ndarray, charge: Fraction) -> PairCosts | None:
    """None where the numbers would be too large to be exact."""
    largest = max(int(np.abs(array).max()) for array in costs.units) * (charge.numerator + charge.denominator)
    if costs.tie_denominator is not None or largest >= 2**60:
        return None
    before, denominator, tie, _ = (
        array.astype(costs.units.before.dtype if largest < 2**30 else np.int64) for array in costs.units
    )
    amount = denominator * charge.numerator * (pairs & ~np.eye(best.size, dtype=bool))
    before = before * charge.denominator + amount * (best[:, None] < best)
    tie = tie * charge.denominator + amount * (best[:, None] == best)
    return PairCosts(before, tie, denominator * charge.denominator)
