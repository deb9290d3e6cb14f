"""What to try when a result says little, and why it does. Flags are tried on the data before they are offered."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ...exact.bounds import Bounds
from ...problem.head_to_head import comparisons
from ...problem.instance import Instance
from ...problem.objective import EVIDENCE, Objective
from ...problem.problem import Problem
from ...problem.rationals import as_text
from ...problem.votes import Votes
from ...runtime.clock import Clock
from ...runtime.errors import InputError, listing
from ..engine import pipeline
from ..engine.settings import Settings
from ..results.evidence import evidence_of, share_in_words
from ..results.facts import Advice, Evidence, Facts
from ..results.text import count_in_words

SECONDS = 1.0
_NEARLY_ALL = 0.8  # of the items, in one tier
_RESOLVED = 0.6  # of the items in the largest tier, at most, for flags to be worth following
_MAJORITIES = (Fraction(3, 5), Fraction(11, 20), Fraction(51, 100))
_CONFIDENCES = (Fraction(4, 5), Fraction(7, 10))
_LITTLE = 3  # comparisons of an item are few if they are at most so many,
_BESIDE_THE_MEDIAN = 0.25  # and below this share of the median
_FAVOURITE = 0.7  # of the ballots list a favourite, at the least,
_TIMES_THE_MEDIAN = 1.5  # and so many times as many as list the usual item
_LOOK_BYTES = 50  # for each entry of the matrix, as a measure of the time to look at it
_TRIAL_BYTES = 250  # the same, for setting up a trial
_FIT_BYTES = 600  # the same, if that has a fit
_SIZES_SHOWN = 15
_ON_ERRORS = "If you can accept more errors, "
_ON_UNRANKED = "Items that a ballot leaves out are not compared. If leaving out means liking least, "


class _Trial(NamedTuple):
    """Some flags, and the order that they gave."""

    flags: tuple[str, ...]
    bucket_of: np.ndarray
    proven: bool
    evidence: Evidence | None

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(np.bincount(self.bucket_of).tolist())

    @property
    def resolves(self) -> bool:
        return max(self.sizes) <= _RESOLVED * self.bucket_of.size

    def advice(self, opening: str = "") -> Advice:
        sizes = ", ".join(map(str, self.sizes[:_SIZES_SHOWN])) + (", …" if len(self.sizes) > _SIZES_SHOWN else "")
        outcome = f"{len(self.sizes)} tiers of {sizes} items" if len(self.sizes) > 1 else "one tier"
        if self.evidence is not None and self.evidence.separated:
            outcome += f", which separate {share_in_words(self.evidence.separated)} of the pairs"
            outcome += f" with an expected error of {share_in_words(self.evidence.expected_error or 1e-9)}"
        elif self.evidence is not None:
            outcome += ", as these data cannot tell the items apart"
        if not self.proven:
            outcome += " (by a quick search; set --time-limit, as a proof may take long)"
        return Advice(f"{opening}{' '.join(self.flags)} gives {outcome}.", self.flags, self.sizes)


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
    if not clock.has_time_to_allocate(_LOOK_BYTES * instance.size**2):
        return ()
    return tuple(_Adviser(instance, result, objective, clock, settings).advice())


def _load_scipy(clock: Clock) -> None:
    """A fit needs these modules. Loading them is start-up, which would take most of the advice's time."""
    before = clock.elapsed
    for module in ("linalg", "special", "sparse.csgraph", "sparse.linalg"):
        import_module(f"scipy.{module}")
    clock.leave_out(clock.elapsed - before)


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
        is_sparse = 2 * self.unmet > self.pairs and not self.objective.needs_fit
        doubt = self._on_rare_items()
        buried = self._on_buried_favourite(self.order.array())
        says_little = (is_flat or is_sparse or buried) and not self.objective.has_confidence
        if says_little and self.instance.vote is None:  # a bare matrix has no counts to weigh
            trial = self._try_lower_thresholds(self.objective, self.largest)
            yield trial.advice(f"{self._why_flat()} ") if trial else Advice(self._why_flat())
        elif says_little:
            reason = self._why_sparse() if is_sparse else self._why_flat() if is_flat else buried.strip()
            yield from self._towards_confidence(reason)
            if is_flat and not is_sparse and (trial := self._try_lower_thresholds(self.objective, self.largest)):
                yield trial.advice("To follow these voters' majorities, sure or not, ")
        remarks = [Advice(doubt)] if doubt else []
        if not says_little and (is_flat or doubt or buried) and (trial := self._try_unranked_last(self.objective, ())):
            remarks.insert(0 if buried else len(remarks), trial.advice(f"{buried}{_ON_UNRANKED}"))
        yield from remarks
        if (
            is_flat
            and self.objective.has_confidence
            and (trial := self._try_lower_thresholds(self.objective, self.largest))
        ):
            yield trial.advice(_ON_ERRORS)

    def _towards_confidence(self, reason: str) -> Iterator[Advice]:
        """Offer --confidence, alone and with --unranked-last. Both come first where ballots list favourites."""
        objective = Objective(EVIDENCE)
        flags = ("--confidence", as_text(objective.confidence))
        instead = "" if self.objective == Objective() else "with no other flag for the objective, "
        if self.clock.expired:
            yield Advice(reason)
            return
        _load_scipy(self.clock)
        if (alone := self._try(self.instance, objective, flags, 0.6)) is None:
            yield Advice(f"{reason} To see which differences are real, {instead}use {' '.join(flags)}.", flags)
            return
        together = self._try_unranked_last(objective, flags)
        buried = self._on_buried_favourite(alone.bucket_of)
        if together is not None and (buried or (together.resolves and not alone.resolves)):
            yield together.advice(f"{reason} {_ON_UNRANKED}")
            yield alone.advice(f"If it means nothing, {instead}")
            return
        if len(alone.sizes) == 1 and (bolder := self._try_lower_thresholds(objective, self.instance.size)):
            usual = f"At a confidence of {share_in_words(float(objective.confidence))}"
            yield bolder.advice(f"{reason} {usual} these data cannot tell the items apart. {_ON_ERRORS}")
        else:
            yield alone.advice(f"{reason} To see which differences are real, {instead}")
        if together is not None:
            yield together.advice(_ON_UNRANKED)

    def _try_lower_thresholds(self, objective: Objective, largest: int) -> _Trial | None:
        """Find the mildest majority or confidence that breaks up the `largest` tier, or else the one that does most."""
        if not (objective.has_confidence or objective.has_majority):
            return None
        name, values = ("confidence", _CONFIDENCES) if objective.has_confidence else ("majority", _MAJORITIES)
        lower = [value for value in values if value < getattr(objective, name)]
        best = None
        for value in lower:
            flags = (f"--{name}", as_text(value))
            trial = self._try(
                self.instance, objective.changed(**{name: value}), flags, 1 if value == lower[-1] else 0.5
            )
            if trial is not None and max(trial.sizes) < largest:
                best = trial
                largest = max(trial.sizes)
                if trial.resolves:
                    break
        return best

    def _try(self, instance: Instance, objective: Objective, flags: tuple[str, ...], share: float) -> _Trial | None:
        """Solve in a share of the time that is left. None if that does not suffice for an order."""
        set_up = _FIT_BYTES if objective.has_confidence else _TRIAL_BYTES
        if self.clock.expired or not self.clock.has_time_to_allocate(set_up * instance.size**2):
            return None
        problem = Problem.of(instance, self.constraints, objective)
        bounds = Bounds(problem, self.clock.within(share * self.clock.remaining))
        pipeline.run(bounds, self.settings)
        if bounds.best is None:
            return None
        return _Trial(flags, bounds.best, bounds.settled, evidence_of(problem, bounds.best))

    def _try_unranked_last(self, objective: Objective, flags: tuple[str, ...]) -> _Trial | None:
        if (votes := self._partial_ballots) is None:
            return None
        votes = replace(votes, unranked_last=True)
        wins, ties = votes.count_pairs()
        instance = replace(self.instance, wins=wins, ties=ties, votes=votes)
        return self._try(instance, objective, (*flags, "--unranked-last"), 0.6)

    @property
    def _partial_ballots(self) -> Votes | None:
        """The votes, if they are ballots whose left-out items are not compared."""
        votes = self.instance.votes
        if votes is None or votes.kind != "voters" or votes.unranked_last:
            return None
        return votes if votes.items.size < len(votes) * votes.size else None

    def _on_buried_favourite(self, bucket_of: np.ndarray) -> str:
        """Name an item that most ballots list and that lands in the lower half all the same, if there is one."""
        if (votes := self._partial_ballots) is None:
            return ""
        listed = (
            np.bincount(votes.items, np.repeat(votes.units, np.diff(votes.offsets)), votes.size) / votes.units.sum()
        )
        sizes = np.bincount(bucket_of)
        is_low = (2 * (np.cumsum(sizes) - sizes)[bucket_of] >= votes.size) | (bucket_of == max(sizes.size - 1, 1))
        is_buried = is_low & (listed >= max(_FAVOURITE, _TIMES_THE_MEDIAN * np.median(listed)))
        if not is_buried.any():
            return ""
        item = int((listed * is_buried).argmax())
        place = f"tier {bucket_of[item] + 1} of {sizes.size}"
        ballots = "the ballots" if self.instance.voters is None else f"the {self.instance.voters:,.12g} ballots"
        return f"{self.instance.names[item]!r} is on {share_in_words(listed[item])} of {ballots}, yet in {place}. "

    def _why_sparse(self) -> str:
        share = min(100 * self.unmet / self.pairs, 99.4)
        effect = "counts as 50:50, which pulls towards one tier" if self.objective.has_majority else "costs nothing"
        return f"{share:.0f} % of the {self.pairs:,} pairs never met, and such a pair {effect}."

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
        first, second = tier[list(np.unravel_index(shares.argmax(), shares.shape))]
        share = f"{100 * shares.max():.3g} %"
        if self.instance.vote is not None and not self.objective.smooth:
            wins = self.instance.wins
            units = wins[first, second] + wins[second, first] + self.instance.ties[first, second]
            share += f" of {count_in_words(float(int(units) / self.instance.vote), 'comparison')}"
        return f"{rule}, and the clearest in it is {names[first]!r} over {names[second]!r} with {share}."

    def _on_rare_items(self) -> str:
        if (counts := comparisons(self.instance)) is None:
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
