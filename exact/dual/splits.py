"""The two ways to split a node on a pair, and the choice between them.

A split on a *direction* asks whether r is before s. A split on the *tie* asks whether the two are tied. Where direction
hardly matters, the first kind would solve mirror images twice.
"""

from typing import NamedTuple

import numpy as np

from ...problem.rules import AFTER, BEFORE, TIE
from .relaxation import Relaxation

# These keep the score of every possible split above 0, so that there is always one to choose.
_LEAST_FRACTIONALITY = 1e-6  # added to a variable's distance from 0 or 1
_LEAST_LOAD = 0.01  # added to the sum of its rows' multipliers, in units of 1 / step size

_WORTH_A_TRY = 0.02  # share of the other kind's score that a split needs
_MEMORY = 0.99  # the weight that the earlier gains keep at each new one


class Split(NamedTuple):
    """A pair, with the one state that the first child leaves it. The second child leaves it the two others.

    Its `score` is a guess at how much the bound will rise, in no particular unit.
    """

    pair: int
    state: int
    score: float = 0.0

    @property
    def is_on_tie(self) -> bool:
        return self.state == TIE

    @property
    def variable(self) -> int:
        """For a direction, the variable that is 0 in the first child and 1 in the second."""
        return 2 * self.pair + (self.state == BEFORE)

    @property
    def cases(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """For each child, the pair and the states that it may take."""
        return (self.pair, self.state), (self.pair, (BEFORE | TIE | AFTER) ^ self.state)


class SplitGains:
    """What each kind of split has lately gained for a unit of its score, in its first and in its second child.

    Attributes
    ----------
    sums
        The sums of the gains and of the scores, each by whether the split is on a tie, and by the child.
    """

    def __init__(self, sums: np.ndarray | None = None) -> None:
        self.sums = np.zeros((2, 2, 2)) if sums is None else sums.copy()
        self._gains: np.ndarray = self.sums[0]
        self._scores: np.ndarray = self.sums[1]

    def record(self, split: Split, child: int, gain: float) -> None:
        entry = int(split.is_on_tie), child
        self._gains[entry] = _MEMORY * self._gains[entry] + gain
        self._scores[entry] = _MEMORY * self._scores[entry] + split.score

    def ranked(self, splits: list[Split]) -> list[Split]:
        """Sort splits by what they promise, most first. Until both kinds have been tried, they keep their sequence."""
        return sorted(splits, key=self._promise, reverse=True) if self._scores.all() else splits

    def _promise(self, split: Split) -> float:
        """The product of the children's expected gains, as a split is of little use unless both gain."""
        kind = int(split.is_on_tie)
        return float(np.prod(split.score * self._gains[kind] / self._scores[kind]))


def best_of_each_kind(relaxation: Relaxation) -> list[Split]:
    """Find the direction, and then the tie, that is most fractional and whose rows have the largest multipliers.

    A kind is missing if no pair is open to it, or if the point is nearly whole in that respect.
    """
    allowed = relaxation.allowed
    centre = relaxation.centre.reshape(-1, 2)
    load = relaxation.load().reshape(-1, 2) + _LEAST_LOAD / relaxation.step_size
    may_be_zero = np.stack([allowed & AFTER, allowed & BEFORE], axis=1) > 0
    may_be_one = np.stack([allowed & (BEFORE | TIE), allowed & (AFTER | TIE)], axis=1) > 0
    of_directions = _scores(centre, load) * (may_be_zero & may_be_one)
    # For a pair with only two states left, and for an indicator, a direction says all that a tie could.
    has_all_states = allowed == BEFORE | TIE | AFTER
    has_all_states[relaxation.size * (relaxation.size - 1) // 2 :] = False
    of_ties = _scores(centre.sum(axis=1) - 1, load.mean(axis=1)) * has_all_states
    pair, side = divmod(int(of_directions.argmax()), 2)
    direction = Split(pair, BEFORE if side else AFTER, float(of_directions.max()))
    tie = Split(int(of_ties.argmax()), TIE, float(of_ties.max()))
    least = _WORTH_A_TRY * max(direction.score, tie.score)
    return [split for split in (direction, tie) if split.score > least]


def _scores(value: np.ndarray, load: np.ndarray) -> np.ndarray:
    fractionality = np.minimum(value, 1 - value).clip(0) + _LEAST_FRACTIONALITY
    return fractionality**2 * load
