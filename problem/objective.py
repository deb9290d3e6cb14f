"""Objectives by name. The name says all that makes costs from an instance, as in `obop(majority=0.6, smooth=4)`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..runtime.errors import InputError, listing
from ..runtime.wording import Worded, option, option_name
from .chances import Fit, fit_of
from .costs import PairCosts
from .instance import Instance
from .rationals import as_text, to_fraction
from .smoothing import smoothed, strengths_of

PAPERS_MAJORITY = Fraction(3, 4)
USUAL_CONFIDENCE = Fraction(9, 10)
EVIDENCE = "evidence"  # the kind of objective that has a confidence

_NAME = re.compile(r"(\w+)(?:\((?:majority=([\d./]+))?(?:, ?)?(?:smooth=([\d./]+))?(?:confidence=([\d./]+))?\))?")
_FINEST = 10**6  # denominator of a majority, a confidence or a number of comparisons


Stacked = tuple[np.ndarray, np.ndarray]  # the costs of going before and of ties, as floats [problem, r, s]


class Kind(NamedTuple):
    """How an objective makes its costs, what it measures, and whether a majority can be chosen for it.

    `stacked` makes the same costs for many problems, from the votes that each pair won, lost and drew. A kind that
    needs a fit for each problem has none.
    """

    costs: Callable[[Instance], PairCosts]
    stacked: Callable[[np.ndarray, np.ndarray, np.ndarray], Stacked] | None
    meaning: str
    has_majority: bool = False


def _stacked_distance(won: np.ndarray, lost: np.ndarray, drawn: np.ndarray) -> Stacked:
    margin = (won - lost) / np.maximum(won + lost + drawn, np.finfo(float).tiny)
    return 1 - margin, np.abs(margin)


def _stacked_kemeny(won: np.ndarray, lost: np.ndarray, drawn: np.ndarray) -> Stacked:
    return lost + drawn / 2, (won + lost) / 2


def _chances_of_being_wrong(chances: Instance) -> PairCosts:
    """Going before costs the chance that the other item is better. The confidence adds the cost of a tie."""
    whole = np.maximum(chances.wins + chances.wins.T, 1)
    return PairCosts(np.ascontiguousarray(chances.wins.T), np.zeros_like(whole), whole)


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
    # The loss of Kline, Rose and Walters, "A Discrimination Report Card" (arXiv 2306.13005).
    EVIDENCE: Kind(
        _chances_of_being_wrong,
        None,
        "is the expected number of pairs that are the wrong way round, plus a charge of 1 − confidence for each tie",
    ),
}


@dataclass(frozen=True)
class Objective:
    """A kind of objective with its settings.

    Attributes
    ----------
    strengths, fit
        What `smooth` and `confidence` use, once the objective has been fitted to an instance.
    """

    kind: str = "obop"
    majority: Fraction = PAPERS_MAJORITY
    smooth: Fraction = Fraction(0)
    confidence: Fraction = USUAL_CONFIDENCE
    strengths: tuple[float, ...] | None = field(default=None, compare=False, repr=False)
    fit: Fit | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown objective {self.kind!r}; choose from {', '.join(KINDS)}")
        for name, share in (("majority", self.majority), ("confidence", self.confidence)):
            if not Fraction(1, 2) <= share < 1 or share.denominator > _FINEST:
                allowed = "from 0.5 to below 1, with up to 6 decimals"
                raise InputError(f"{option_name(name)} must be {allowed}, not {as_text(share)}")
        if not 0 <= self.smooth <= 10**9 or self.smooth.denominator > _FINEST:
            raise InputError(
                f"{option_name('smooth')} must be from 0 to 1e9, with up to 6 decimals, not {as_text(self.smooth)}"
            )

    @classmethod
    def named(cls, name: object) -> Objective | None:
        """None for the name of costs of one's own."""
        if not (found := _NAME.fullmatch(str(name))) or found[1] not in KINDS:
            return None
        return cls(found[1]).changed(found[2], found[3], found[4])

    @property
    def has_majority(self) -> bool:
        return KINDS[self.kind].has_majority

    @property
    def has_confidence(self) -> bool:
        return self.kind == EVIDENCE

    @property
    def needs_fit(self) -> bool:
        """Whether the costs rest on a model that is fitted to each instance."""
        return bool(self.smooth) or self.has_confidence

    @property
    def in_words(self) -> str:
        """The question that it answers, for a reader who knows neither the command nor Python."""
        if self.has_confidence:
            return f"what the evidence supports, at a confidence of {100 * float(self.confidence):.6g} %"
        rule = f"from a majority of {100 * float(self.majority):.6g} %" if self.has_majority else "by Kemeny's count"
        added = f", with {as_text(self.smooth)} imagined comparisons for each pair" if self.smooth else ""
        return f"what these voters said, {rule}{added}"

    def changed(self, majority: Any = None, smooth: Any = None, confidence: Any = None) -> Objective:
        """The objective with these settings. A confidence turns the default objective into that of evidence."""
        objective = self
        if confidence is not None:
            if rival := self._rival_of_confidence:
                raise _beside_confidence(rival)
            objective = replace(
                objective, kind=EVIDENCE, confidence=to_fraction(confidence, str(option_name("confidence")))
            )
        if objective.has_confidence and (majority is not None or smooth is not None):
            raise _beside_confidence(option("smooth" if majority is None else "majority"))
        if majority is not None:
            if not self.has_majority:
                raise InputError(
                    f"{option_name('majority')} changes the paper's distance, "
                    f"so it does not go with {option('objective', self.kind)}"
                )
            objective = replace(objective, majority=to_fraction(majority, str(option_name("majority"))))
        if smooth is not None:
            objective = replace(objective, smooth=to_fraction(smooth, str(option_name("smooth"))))
        return objective

    def meant_for(self, instance: Instance) -> Objective:
        """Estimates and chances hold no votes, so for them the default objective is that of evidence."""
        if not instance.holds_chances or self.has_confidence:
            return self
        if rival := self._rival_of_confidence:
            raise InputError(
                f"estimates and chances hold no votes, so they take {option('confidence')} and not {rival}"
            )
        return Objective(EVIDENCE)

    def fitted(self, instance: Instance) -> Objective:
        objective = self.meant_for(instance)
        if objective.has_confidence and objective.fit is None:
            return replace(objective, fit=fit_of(instance))
        if objective.smooth and objective.strengths is None:
            return replace(objective, strengths=strengths_of(instance))
        return objective

    def unfitted(self) -> Objective:
        """The same objective, for other data."""
        return replace(self, strengths=None, fit=None)

    def estimate(self, instance: Instance) -> Instance:
        """The data that the costs rest on: the instance itself, its smoothed shares, or its chances."""
        objective = self.fitted(instance)
        if objective.fit is not None:
            return objective.fit.as_shares(instance)
        if objective.smooth and objective.strengths is not None:
            return smoothed(instance, objective.smooth, objective.strengths)
        return instance

    @property
    def _rival_of_confidence(self) -> Worded | None:
        """The option that has asked for another objective than evidence, if one has."""
        if self.kind not in ("obop", EVIDENCE):
            return option("objective", self.kind)
        if self.majority != PAPERS_MAJORITY:
            return option("majority")
        return option("smooth") if self.smooth else None

    def costs(self, estimate: Instance) -> PairCosts:
        costs = KINDS[self.kind].costs(estimate)
        if any(self._surcharges):
            costs = costs.with_surcharge(*self._surcharges)
        return replace(costs, name=str(self))

    def stacked_costs(self, wins: np.ndarray, ties: np.ndarray) -> Stacked:
        """For many problems' counts, as arrays [problem, r, s]. The diagonals mean nothing."""
        stacked = KINDS[self.kind].stacked
        assert stacked is not None
        before, tie = stacked(wins, np.ascontiguousarray(wins.swapaxes(1, 2)), ties)
        before += float(self._surcharges[0])
        tie += float(self._surcharges[1])
        return before, tie

    @property
    def _surcharges(self) -> tuple[Fraction, Fraction]:
        """On going before and on a tie. They move the share at which both cost the same."""
        if self.has_confidence:
            return Fraction(0), 1 - self.confidence
        surcharge = 3 - 4 * self.majority
        return max(-surcharge, Fraction(0)), max(surcharge, Fraction(0))

    def __str__(self) -> str:
        settings = [f"majority={as_text(self.majority)}"] if self.majority != PAPERS_MAJORITY else []
        if self.smooth:
            settings.append(f"smooth={as_text(self.smooth)}")
        if self.has_confidence:
            settings.append(f"confidence={as_text(self.confidence)}")
        return f"{self.kind}({', '.join(settings)})" if settings else self.kind


def _beside_confidence(rival: Worded) -> InputError:
    return InputError(f"{option_name('confidence')} is an objective of its own, so it does not go with {rival}")


def objective_of(
    objective: Any, majority: Any = None, smooth: Any = None, confidence: Any = None
) -> Objective | PairCosts:
    """The objective that a function's keywords ask for."""
    if isinstance(objective, PairCosts):
        if any(setting is not None for setting in (majority, smooth, confidence)):
            raise InputError(
                "majority, smooth and confidence make costs from an instance, so they do not go with PairCosts"
            )
        return objective
    named = Objective.named(objective) if isinstance(objective, str) else objective
    if not isinstance(named, Objective):
        raise InputError(f"the objective must be {listing(KINDS)} or PairCosts, not {objective!r:.80}")
    return named.changed(majority, smooth, confidence)
