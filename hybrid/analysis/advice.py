"""What to try when a result says little, and why it does. Every flag that is offered has been tried on the data."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...exact.bounds import Bounds
from ...problem.head_to_head import evidence
from ...problem.instance import Instance
from ...problem.objective import Objective
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.errors import InputError, listing
from ..engine import pipeline
from ..engine.settings import Settings
from ..results.facts import Advice, Facts

SECONDS = 1.0
_NEARLY_ALL = 0.8  # of the items, in one tier
_RESOLVED = 0.6  # of the items in the largest tier, at most, for flags to be worth following
_MAJORITIES = (Fraction(3, 5), Fraction(11, 20), Fraction(51, 100))
_SMOOTH = 4  # imagined comparisons; it predicted held-out matches well
_LITTLE, _BESIDE_THE_MEDIAN = 3, 0.25  # evidence is little if it is at most this, and below that share of the median
_LOOK_BYTES, _TRIAL_BYTES = 50, 250  # for each entry of the matrix, as a measure of the time to set up
_SIZES_SHOWN = 15


class _Trial(NamedTuple):
    flags: tuple[str, ...]
    sizes: tuple[int, ...]
    proven: bool

    def __str__(self) -> str:
        sizes = ", ".join(map(str, self.sizes[:_SIZES_SHOWN])) + (", …" if len(self.sizes) > _SIZES_SHOWN else "")
        outcome = f"{len(self.sizes)} tiers of {sizes} items" if len(self.sizes) > 1 else "one tier"
        return f"{' '.join(self.flags)} gives {outcome}" + (
            "" if self.proven else " (by a quick search; set --time-limit, as a proof may take long)"
        )


def advise(instance: Instance, result: Facts, *, time_limit: float = SECONDS, seed: int = 0) -> tuple[Advice, ...]:
    """Say why a result tells little, and what to try. It never changes the result.

    Parameters
    ----------
    instance, result
        The data, and a solve of it.
    time_limit, seed
        For the trial solves; the limit is in seconds, for all of them.

    Returns
    -------
    tuple of Advice
        Best first; empty if there is none.

    Raises
    ------
    InputError
        If the result is for other items.
    """
    if not isinstance(instance, Instance) or instance.names != result.names:
        raise InputError("advice needs the instance that the result is for")
    return advice_on(instance, result, Clock(time_limit), Settings.of(seed))


def advice_on(instance: Instance, result: Facts, clock: Clock, settings: Settings) -> tuple[Advice, ...]:
    objective = Objective.named(result.objective_name)
    if result.order is None or objective is None or instance.size < 2:
        return ()
    if not clock.suffices_to_fill(_LOOK_BYTES * instance.size**2):
        return ()
    return tuple(_Adviser(instance, result, objective, clock, settings).advice())


class _Adviser:
    def __init__(
        self, instance: Instance, result: Facts, objective: Objective, clock: Clock, settings: Settings
    ) -> None:
        assert result.order is not None
        self.instance, self.order, self.constraints = instance, result.order, result.constraints
        self.objective, self.clock, self.settings = objective, clock, Settings(settings.seed, settings.threads)
        self.largest = max(map(len, result.order.buckets))
        self.pairs = instance.size * (instance.size - 1) // 2
        self.met = (instance.wins + instance.wins.T + instance.ties) > 0
        self.unmet = self.pairs - int(self.met.sum()) // 2

    def advice(self) -> Iterator[Advice]:
        has_shape = any(constraint.shape_only for constraint in self.constraints)
        is_flat = self.largest >= _NEARLY_ALL * self.instance.size and not has_shape
        is_sparse = 2 * self.unmet > self.pairs and not self.objective.smooth
        doubt = self._on_evidence()
        unranked = self._try_unranked_last() if is_flat or is_sparse or doubt else None
        if is_sparse:
            yield from self._offers(self._why_sparse(), _SMOOTH)
        elif is_flat:
            yield from self._offers(self._why_flat(), None)
        if doubt:
            yield Advice(doubt)
        if unranked:
            opening = "Items that a ballot leaves out are not compared. If leaving out means liking least, "
            yield Advice(f"{opening}{unranked}.", unranked.flags, unranked.sizes)

    def _offers(self, reason: str, smooth: int | None) -> Iterator[Advice]:
        """The mildest change that breaks up the large tier, and then the others that split anything."""
        lower = [one for one in _MAJORITIES if one < self.objective.majority and self.objective.has_majority]
        majorities: list[Fraction | None] = [*lower]
        if smooth and not lower:
            majorities.append(None)
        trials: list[_Trial] = []
        for left, majority in zip(range(len(majorities), 0, -1), majorities, strict=True):
            flags = [] if smooth is None else ["--smooth", str(smooth)]
            flags += [] if majority is None else ["--majority", str(float(majority))]
            trial = self._try(self.instance, self.objective.changed(majority, smooth), flags, 1 / min(left, 2))
            if trial is not None and len(trial.sizes) > 1 and (smooth or max(trial.sizes) < self.largest):
                if not trials or trial.sizes != trials[-1].sizes:
                    trials.append(trial)
                if self._resolves(trial):
                    break
        trials.sort(key=lambda trial: not self._resolves(trial))
        if not trials:
            yield Advice(reason)
        for place, trial in enumerate(trials):
            yield Advice(f"{trial}." if place else f"{reason} {trial}.", trial.flags, trial.sizes)

    def _resolves(self, trial: _Trial) -> bool:
        return max(trial.sizes) <= _RESOLVED * self.instance.size

    def _try(self, instance: Instance, objective: Objective, flags: list[str], share: float) -> _Trial | None:
        clock = self.clock.within(share * self.clock.remaining)
        if clock.expired or not clock.suffices_to_fill(_TRIAL_BYTES * instance.size**2):
            return None
        bounds = Bounds(Problem.of(instance, self.constraints, objective), clock)
        pipeline.run(bounds, self.settings)
        return (
            None
            if bounds.best is None
            else _Trial(tuple(flags), tuple(np.bincount(bounds.best).tolist()), bounds.settled)
        )

    def _try_unranked_last(self) -> _Trial | None:
        votes = self.instance.votes
        if (
            votes is None
            or votes.kind != "voters"
            or votes.unranked_last
            or votes.items.size == len(votes) * votes.size
        ):
            return None
        wins, ties = replace(votes, unranked_last=True).count_pairs()
        return self._try(replace(self.instance, wins=wins, ties=ties), self.objective, ["--unranked-last"], 0.25)

    def _why_sparse(self) -> str:
        share = min(100 * self.unmet / self.pairs, 99.4)
        effect = "counts as 50:50, which pulls towards one tier" if self.objective.has_majority else "costs nothing"
        return f"{share:.0f} % of the pairs never met, and such a pair {effect}."

    def _why_flat(self) -> str:
        names, tier = self.instance.names, np.array(max(self.order.buckets, key=len))
        opening = (
            "All items share one tier"
            if tier.size == len(names)
            else f"One tier holds {tier.size} of {len(names)} items"
        )
        if not self.objective.has_majority:
            return f"{opening}, as that disagrees least with the votes."
        shares = self.objective.estimate(self.instance).matrix[np.ix_(tier, tier)]
        pairs, clear = tier.size * (tier.size - 1) // 2, int((shares > float(self.objective.majority) + 1e-12).sum())
        rule = f"{opening}: a pair is worth separating from a majority of {100 * float(self.objective.majority):.4g} %"
        if clear:
            return f"{rule}, and {clear:,} of its {pairs:,} pairs pass that, too few or too mixed to split it."
        if shares.max() <= 0.5:
            return f"{rule}, and all its pairs are split evenly."
        first, second = (names[item] for item in tier[list(np.unravel_index(shares.argmax(), shares.shape))])
        return f"{rule}, and the clearest in it is {first!r} over {second!r} with {100 * shares.max():.3g} %."

    def _on_evidence(self) -> str:
        if (counts := evidence(self.instance)) is None:
            return ""
        votes = self.instance.votes
        unit = "comparisons" if votes is None else "matches" if votes.kind == "matches" else "ballots"
        best_first = np.argsort(self.order.array(), kind="stable")
        weak = (counts <= _LITTLE) & (counts < _BESIDE_THE_MEDIAN * np.median(counts))
        unseen = [item for item in best_first.tolist() if not self.met[item].any()]
        rare = [item for item in best_first.tolist() if weak[item] and self.met[item].any()]
        sentences = []
        if unseen:
            sentences.append(f"No vote compares {self._named(unseen)} with anything, so that place means nothing.")
        if rare and not (votes and votes.unranked_last):
            sentences.append(f"At most {_LITTLE} {unit} speak for {self._named(rare)}.")
        return " ".join(sentences)

    def _named(self, items: list[int]) -> str:
        return listing((self.instance.names[item] for item in items), 8)
