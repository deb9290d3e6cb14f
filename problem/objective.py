"""Objectives by name. The name says all that makes costs from an instance, as in `obop(majority=0.6, smooth=4)`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..runtime.errors import InputError, listing
from .costs import PairCosts
from .instance import Instance
from .rationals import as_text, to_fraction
from .smoothing import smoothed, strengths_of

PAPERS_MAJORITY = Fraction(3, 4)
_NAME = re.compile(r"(\w+)(?:\((?:majority=([\d./]+))?(?:, ?)?(?:smooth=([\d./]+))?\))?")
_FINEST = 10**6  # denominator of a majority or a number of comparisons


Stacked = tuple[np.ndarray, np.ndarray]  # the costs of going before and of ties, as floats [problem, r, s]


class Kind(NamedTuple):
    """How an objective makes its costs, what it measures, and whether a majority can be chosen for it.

    `stacked` makes the same costs for many problems, from the votes that each pair won, lost and drew.
    """

    costs: Callable[[Instance], PairCosts]
    stacked: Callable[[np.ndarray, np.ndarray, np.ndarray], Stacked]
    meaning: str
    has_majority: bool = False


def _stacked_distance(won: np.ndarray, lost: np.ndarray, drawn: np.ndarray) -> Stacked:
    margin = (won - lost) / np.maximum(won + lost + drawn, np.finfo(float).tiny)
    return 1 - margin, np.abs(margin)


def _stacked_kemeny(won: np.ndarray, lost: np.ndarray, drawn: np.ndarray) -> Stacked:
    return lost + drawn / 2, (won + lost) / 2


KINDS = {
    "obop": Kind(
        PairCosts.obop,
        _stacked_distance,
        "is the distance between the tiers and the voters' pairwise preferences",
        has_majority=True,
    ),
    "kemeny": Kind(
        PairCosts.kemeny,
        _stacked_kemeny,
        "counts disagreements with the voters: 1 for a reversed pair, ½ for a tie on one side",
    ),
}


@dataclass(frozen=True)
class Objective:
    """`strengths` are those that `smooth` uses, once they have been fitted to an instance."""

    kind: str = "obop"
    majority: Fraction = PAPERS_MAJORITY
    smooth: Fraction = Fraction(0)
    strengths: tuple[float, ...] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown objective {self.kind!r}; choose from {', '.join(KINDS)}")
        if not Fraction(1, 2) <= self.majority < 1 or self.majority.denominator > _FINEST:
            raise InputError(
                f"--majority must be from 0.5 to below 1, with up to 6 decimals, not {as_text(self.majority)}"
            )
        if not 0 <= self.smooth <= 10**9 or self.smooth.denominator > _FINEST:
            raise InputError(f"--smooth must be from 0 to 1e9, with up to 6 decimals, not {as_text(self.smooth)}")

    @classmethod
    def named(cls, name: object) -> "Objective | None":
        """None for the name of costs of one's own."""
        if not (found := _NAME.fullmatch(str(name))) or found[1] not in KINDS:
            return None
        return cls(found[1]).changed(found[2], found[3])

    @property
    def has_majority(self) -> bool:
        return KINDS[self.kind].has_majority

    @property
    def needs_fit(self) -> bool:
        """Whether the costs rest on a model that is fitted to each instance."""
        return bool(self.smooth)

    def changed(self, majority: Any = None, smooth: Any = None) -> "Objective":
        objective = self
        if majority is not None:
            if not self.has_majority:
                raise InputError(
                    f"--majority changes the paper's distance, so it does not go with --objective {self.kind}"
                )
            objective = replace(objective, majority=to_fraction(majority, "--majority"))
        if smooth is not None:
            objective = replace(objective, smooth=to_fraction(smooth, "--smooth"))
        return objective

    def fitted(self, instance: Instance) -> "Objective":
        return replace(self, strengths=strengths_of(instance)) if self.smooth and self.strengths is None else self

    def estimate(self, instance: Instance) -> Instance:
        """The data that the costs rest on: the instance itself, unless it is smoothed."""
        if not self.smooth:
            return instance
        return smoothed(instance, self.smooth, self.strengths or strengths_of(instance))

    def costs(self, estimate: Instance) -> PairCosts:
        costs = KINDS[self.kind].costs(estimate)
        if any(self._surcharges):
            costs = costs.with_surcharge(*self._surcharges)
        return replace(costs, name=str(self))

    def stacked_costs(self, wins: np.ndarray, ties: np.ndarray) -> Stacked:
        """For many problems' counts, as arrays [problem, r, s]. The diagonals mean nothing."""
        before, tie = KINDS[self.kind].stacked(wins, np.ascontiguousarray(wins.swapaxes(1, 2)), ties)
        before += float(self._surcharges[0])
        tie += float(self._surcharges[1])
        return before, tie

    @property
    def _surcharges(self) -> tuple[Fraction, Fraction]:
        """On going before and on a tie. They move the share at which both cost the same."""
        surcharge = 3 - 4 * self.majority
        return max(-surcharge, Fraction(0)), max(surcharge, Fraction(0))

    def __str__(self) -> str:
        settings = [f"majority={as_text(self.majority)}"] if self.majority != PAPERS_MAJORITY else []
        if self.smooth:
            settings.append(f"smooth={as_text(self.smooth)}")
        return f"{self.kind}({', '.join(settings)})" if settings else self.kind


def objective_of(objective: Any, majority: Any = None, smooth: Any = None) -> Objective | PairCosts:
    """The objective that a function's keywords ask for."""
    if isinstance(objective, PairCosts):
        if majority is not None or smooth is not None:
            raise InputError("majority and smooth make costs from an instance, so they do not go with PairCosts")
        return objective
    named = Objective.named(objective) if isinstance(objective, str) else objective
    if not isinstance(named, Objective):
        raise InputError(f"the objective must be {listing(KINDS)} or PairCosts, not {objective!r:.80}")
    return named.changed(majority, smooth)
