"""What a solve found, as values. `summary` puts them into words, and `Result` joins the two."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple

from ...exact.mip.solvers.backend import MipFigures
from ...problem.constraints import Constraint, Top
from ...problem.estimates import ERRORS_IN_95_PERCENT
from ...problem.order import BucketOrder
from .text import number, percent

if TYPE_CHECKING:
    from ...exact.certificate import Certificate

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Progress(NamedTuple):
    """The best objective and bound at one moment of a solve.

    Attributes
    ----------
    seconds, stage
        The solving time so far, and the stage at work.
    objective
        The incumbent's value; None before the first order.
    lower_bound
        No order has a smaller value.
    """

    seconds: float
    stage: str
    objective: float | None
    lower_bound: float

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / objective."""
        return relative_excess(self.objective, self.lower_bound, self.objective)

    @property
    def in_words(self) -> str:
        """The state as a sentence or two."""
        if self.objective is None:
            return "No order has been found yet."
        value, bound = number(self.objective), number(self.lower_bound)
        found = f"The best order so far has the value {value}, and none is below {bound}."
        return found if self.gap is None else f"{found} So it is at most {percent(self.gap)} off the optimum."


class Advice(NamedTuple):
    """A remark on a result, or something to try.

    Attributes
    ----------
    text
        A few sentences.
    flags, sizes
        What to add to the command, if anything, and the sizes of the tiers that this gave.
    """

    text: str
    flags: tuple[str, ...] = ()
    sizes: tuple[int, ...] = ()

    @property
    def options(self) -> dict[str, str | bool]:
        """The flags as keywords: `majority` and `confidence` for `solve`, and `unranked_last` for `read`."""
        return {
            flag.removeprefix("--").replace("-", "_"): following.startswith("--") or following
            for flag, following in pairwise([*self.flags, "--"])
            if flag.startswith("--")
        }

    @property
    def reason(self) -> str:
        """The sentences of the text that come before the one with the flags."""
        if not self.flags:
            return self.text
        opening = self.text.rpartition(" ".join(self.flags))[0]
        return opening[: opening.rfind(". ") + 1]

    @property
    def action(self) -> str:
        """What the flags do and what they gave, in words for a button; empty without flags."""
        steps = [
            "count unlisted items as last" if value is True else f"separate from a {name} of {100 * float(value):g} %"
            for name, value in reversed(self.options.items())
        ]
        outcome = f": {len(self.sizes)} tier{'s' * (len(self.sizes) > 1)}" if self.sizes else ""
        return ", and ".join(steps).capitalize() + outcome


class Interval(NamedTuple):
    """A range of positions, which count from 1, or of scores."""

    low: float
    high: float


@dataclass(frozen=True)
class Stability:
    """What resamples of the voters or matches show.

    Attributes
    ----------
    resamples, requested, proven
        How many samples were solved, asked for, and proven optimal.
    items
        For each name, the interval that holds its position in 90 % of the samples, where tied items share their mean
        position.
    ahead
        For each tier but the last, how often one of its items is ahead of one of the next tier's.
    places
        For each name, the interval that holds all places of its tier in 90 % of the samples. Output shows these.
    """

    resamples: int
    requested: int
    proven: int
    items: dict[str, Interval]
    ahead: tuple[float, ...]
    places: dict[str, Interval] = field(default_factory=dict)

    @property
    def shown(self) -> dict[str, Interval]:
        """The `places`, or the `items` for a stored result that has none."""
        return self.places or self.items

    @property
    def in_words(self) -> str:
        """How many resamples were solved, as a sentence."""
        if not self.resamples:
            return f"None of the {self.requested} resamples was solved in time."
        stopped = f" of the {self.requested} asked for" if self.resamples < self.requested else ""
        return f"{self.resamples} resamples{stopped} were solved, {self.proven} of them with a proof."


@dataclass(frozen=True)
class Evidence:
    """How well the data supports the tiers of a solve with a `confidence`.

    Attributes
    ----------
    confidence
        The chance from which a pair was worth separating.
    separated
        The share of all pairs that lie in different tiers; None without an order.
    expected_error
        The share of those that is expected to be the wrong way round; None if there are none.
    scores, errors
        For each item, its score and the standard error of that: the given estimates, or for votes the log-odds of
        beating an average item. None for given chances.
    comparisons
        For each item, the number of ballots or matches that compare it with another. None without votes.
    best
        Which end of the scores is good: `high` or `low`.
    """

    confidence: float
    separated: float | None
    expected_error: float | None
    scores: tuple[float, ...] | None = field(default=None, repr=False)
    errors: tuple[float, ...] | None = field(default=None, repr=False)
    comparisons: tuple[float, ...] | None = field(default=None, repr=False)
    best: str = "high"

    @property
    def intervals(self) -> list[Interval]:
        """For each item, the 95 % interval of its score; empty without scores."""
        margins = [ERRORS_IN_95_PERCENT * error for error in self.errors or ()]
        return [Interval(score - by, score + by) for score, by in zip(self.scores or (), margins, strict=True)]


@dataclass(frozen=True)
class Facts:
    """The fields of a `Result`, which documents them, and what follows from them."""

    status: Status
    order: BucketOrder | None
    objective: float | None
    lower_bound: float | None
    heuristic_objective: float | None
    seconds: float
    names: tuple[str, ...] = field(repr=False)
    objective_name: str = "obop"
    constraints: tuple[Constraint, ...] = ()
    found_by: str | None = None
    proved_by: str | None = None
    stages: dict[str, float] = field(default_factory=dict)
    history: tuple[Progress, ...] = field(default=(), repr=False)
    interrupted: bool = False
    optima: tuple[BucketOrder, ...] | None = None
    optima_complete: bool | None = None
    unconstrained: "Facts | None" = field(default=None, repr=False)
    conflict: tuple[str, ...] = ()
    given_order: BucketOrder | None = None
    certificate: "Certificate | None" = field(default=None, repr=False, compare=False)
    notices: tuple[str, ...] = ()
    mean_shares: tuple[float, ...] | None = field(default=None, repr=False)
    leads: tuple[float | None, ...] | None = field(default=None, repr=False)
    advice: tuple[Advice, ...] = ()
    stability: Stability | None = field(default=None, repr=False)
    unique: bool | None = None
    equally_good: BucketOrder | None = field(default=None, repr=False)
    evidence: Evidence | None = field(default=None, repr=False)
    unmet_pairs: tuple[int, ...] | None = field(default=None, repr=False)
    mip_start: float | None = None
    mip_runs: int | None = field(default=None, repr=False)
    lead_counts: tuple[float, ...] | None = field(default=None, repr=False, compare=False)
    mip: MipFigures | None = field(default=None, repr=False)

    @property
    def buckets(self) -> list[list[str]] | None:
        """The order as lists of item names, best first."""
        return None if self.order is None else self.order.named_buckets

    @property
    def tiers(self) -> list[list[str]]:
        """The buckets as people are shown them: within each, the best score or the highest mean share first."""
        worth = self.mean_shares or (0.0,) * len(self.names)
        if self.evidence is not None and self.evidence.scores is not None:
            worth = tuple(score if self.evidence.best == "high" else -score for score in self.evidence.scores)
        buckets = () if self.order is None else self.order.buckets
        return [[self.names[item] for item in sorted(bucket, key=lambda item: -worth[item])] for bucket in buckets]

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / objective; 0 when optimal."""
        return relative_excess(self.objective, self.lower_bound, self.objective)

    @property
    def heuristic_gap(self) -> float | None:
        """(heuristic_objective − lower_bound) / lower_bound; None where that divides an excess by 0."""
        return relative_excess(self.heuristic_objective, self.lower_bound, self.lower_bound)

    @property
    def price(self) -> float | None:
        """What the constraints cost: the objective less that of `unconstrained`."""
        if self.objective is None or self.unconstrained is None or self.unconstrained.objective is None:
            return None
        return self.objective - self.unconstrained.objective

    @property
    def relative_price(self) -> float | None:
        """`price` as a share of the objective without the constraints; None where that divides a price by 0."""
        free = None if self.unconstrained is None else self.unconstrained.objective
        return relative_excess(self.objective, free, free)

    @property
    def price_proven(self) -> bool | None:
        """Whether `price` is a difference of two proven optima. If not, the true price may be lower or higher."""
        if self.price is None or self.unconstrained is None:
            return None
        return self.status == self.unconstrained.status == "optimal"

    @property
    def collapsed_tail(self) -> bool:
        """Whether the last bucket is the tail of a top-k order."""
        return any(isinstance(constraint, Top) for constraint in self.constraints)

    @property
    def excess(self) -> float | None:
        """For `certify`: by how much the given order is worse than the best one found."""
        if self.given_order is None or self.heuristic_objective is None or self.objective is None:
            return None
        return self.heuristic_objective - self.objective

    @property
    def given_is_optimal(self) -> bool | None:
        """For `certify`: whether the given order is optimal; None if the time did not suffice to tell."""
        if self.given_order is None:
            return None
        if self.order != self.given_order:
            return False
        return True if self.status == "optimal" else None

    @property
    def moved_items(self) -> list[str]:
        """For `certify`: a smallest set of items whose moves turn the given order into the best one."""
        return self.given_order.differing_items(self.order) if self.given_order and self.order else []


def relative_excess(value: float | None, bound: float | None, base: float | None) -> float | None:
    """(value − bound) / |base|, or None where it has no meaning."""
    if value is None or bound is None:
        return None
    if value <= bound:
        return 0.0
    return (value - bound) / abs(base) if base else None
