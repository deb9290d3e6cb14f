"""Why one item is before, tied with or after another: what each other relation would cost."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import NamedTuple

import numpy as np

from ...exact.bounds import Bounds
from ...problem.constraints import Before, Constraint, Constraints, Tied
from ...problem.costs import PairCosts
from ...problem.instance import Instance
from ...problem.items import find_items
from ...problem.notation import printable
from ...problem.order import BucketOrder
from ...problem.problem import Problem
from ...problem.rationals import ExactNumber
from ...runtime.clock import Clock
from ...runtime.errors import InputError, listing
from ..engine import pipeline
from ..engine.settings import Settings
from ..results import summary
from ..results.evidence import share_in_words
from ..results.facts import Progress
from ..results.progress import ProgressLog, result_of
from ..results.result import Result
from ..results.text import number, percent

RELATIONS = {"before": "before", "tied": "tied with", "after": "after"}


class HeadToHead(NamedTuple):
    """The votes for the first item, for a tie and for the second, or None where only the first's `share` is known."""

    wins: float | None
    ties: float | None
    losses: float | None
    share: float


class Alternative(NamedTuple):
    """The best order with another relation between the two items.

    Attributes
    ----------
    extra_cost, least_extra_cost, proven
        Its value less the consensus', and a bound on the true difference; both None without such an order.
    moved_items
        A smallest set of other items whose moves lead to that order.
    """

    relation: str
    result: Result
    extra_cost: float | None
    least_extra_cost: float | None
    proven: bool
    moved_items: list[str]


@dataclass(frozen=True)
class Explanation:
    """The answer of `why`. `str` gives it in sentences.

    Attributes
    ----------
    first, second
        The two items' names.
    relation
        Of the first to the second in the consensus: `before`, `tied` or `after`; None if there is no order.
    head_to_head
        The first's `wins`, `ties`, `losses` and `share`; None for bare pair costs, estimates and chances.
    result
        The consensus.
    alternatives
        For each other `relation`: its `result`, `extra_cost`, `least_extra_cost`, `proven` and `moved_items`.
    interrupted
        Whether Ctrl-C came.
    chance
        With a `confidence`: the chance that the first is really better than the second.
    """

    first: str
    second: str
    relation: str | None
    head_to_head: HeadToHead | None
    result: Result
    alternatives: tuple[Alternative, ...] = ()
    interrupted: bool = False
    chance: float | None = None

    def __str__(self) -> str:
        if self.relation is None:
            return str(self.result)
        return "\n".join(map(printable, [*self.sentences, *summary.caveats(self.result)]))

    @property
    def sentences(self) -> list[str]:
        """The relation and the votes, an empty line, and a line for each other relation."""
        if self.relation is None or self.result.order is None:
            return self.result.sentences
        order = self.result.order
        tiers = [order.bucket_of[order.names.index(name)] + 1 for name in (self.first, self.second)]
        where = f"tier {tiers[0]}" if tiers[0] == tiers[1] else f"tiers {tiers[0]} and {tiers[1]}"
        proof = "the optimum" if self.result.status == "optimal" else "the best order found"
        lines = [
            f"{self._phrase(self.relation, 'is ')} in {proof}: {where} of {len(order)}.",
            *self._on_the_votes(),
            *self._on_the_chance(),
            "",
        ]
        return lines + [self._on(alternative) for alternative in self.alternatives]

    def _phrase(self, relation: str, verb: str = "") -> str:
        return f"{self.first} {verb}{RELATIONS[relation]} {self.second}"

    def _on_the_votes(self) -> list[str]:
        if (votes := self.head_to_head) is None:
            return []
        share = f"a share of {100 * votes.share:.1f} % for {self.first}"
        if votes.wins is None:
            return [f"Head to head: {share}."]
        if not (votes.wins or votes.ties or votes.losses):
            return ["Head to head: they never met, so only their results against others place them."]
        counts = f"{votes.wins:.12g} for {self.first}, {votes.losses:.12g} for {self.second}, {votes.ties:.12g} tied"
        return [f"Head to head: {counts}; {share}."]

    def _on_the_chance(self) -> list[str]:
        if self.chance is None:
            return []
        chance = share_in_words(min(max(self.chance, 1e-9), 1 - 1e-9))  # it is rounded, and never certain
        return [f"The chance that {self.first} is really better than {self.second} is {chance}."]

    def _on(self, alternative: Alternative) -> str:
        opening = self._phrase(alternative.relation)
        if alternative.extra_cost is None:
            reason = "the constraints rule it out" if alternative.proven else "no such order was found in time"
            return f"{opening}: {reason}."
        extra = f"{number(alternative.extra_cost)} more"
        if (consensus := self.result.objective or 0) > 0:
            extra += f" ({percent(alternative.extra_cost / consensus)} of the consensus' cost)"
        if not alternative.proven:
            cost = f"costs {extra} in the best order found, and at least {number(alternative.least_extra_cost)}"
        elif alternative.extra_cost == 0:
            cost = "is just as good, proven"
        else:
            cost = f"costs {extra}, proven"
        moves = f"It also moves {listing(alternative.moved_items)}" if alternative.moved_items else "Nothing else moves"
        return f"{opening} {cost}. {moves}."


def why(
    instance: Instance | PairCosts,
    first: str | int,
    second: str | int,
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
) -> Explanation:
    """Solve, and solve again with each other relation between two items.

    Parameters
    ----------
    instance, constraints, objective, majority, smooth, confidence, seed, threads, progress, stop
        As in `solve`.
    first, second
        Each by name or by number from 1.
    time_limit
        In seconds, for all three solves.

    Returns
    -------
    Explanation
        Their relation, their votes, and what each other relation would cost.

    Raises
    ------
    InputError
        If an item is unknown or both are the same, and as in `solve`.

    Examples
    --------
    >>> answer = obop.why(obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]]), "b", "c")
    >>> answer.relation, [(other.relation, other.extra_cost) for other in answer.alternatives]
    ('tied', [('before', 1.0), ('after', 1.0)])
    """
    clock, settings = Clock(time_limit, stop), Settings.of(seed, threads)
    problem = Problem.of(instance, constraints, objective, majority, smooth, confidence)
    r, s = find_items((first, second), problem.instance.names)
    if r == s:
        raise InputError(f"why needs two items, but both are {problem.instance.names[r]!r}")
    a, b = problem.instance.names[r], problem.instance.names[s]
    demands: dict[str, Constraint] = {"before": Before(a, b), "tied": Tied(a, b), "after": Before(b, a)}

    def solved(problem: Problem, share: float, start: np.ndarray | None = None) -> Bounds:
        bounds = Bounds(problem, clock.within(share * clock.remaining), ProgressLog(progress))
        pipeline.run(bounds, settings, hint=start)
        return bounds

    def relation_in(bounds: Bounds) -> str:
        assert bounds.best is not None
        return list(RELATIONS)[1 + np.sign(bounds.best[r] - bounds.best[s])]

    has_votes = isinstance(instance, Instance) and not instance.holds_chances
    head_to_head = _head_to_head(problem.instance, r, s) if has_votes else None
    chance = None
    if problem.objective is not None and problem.objective.has_confidence and problem.estimate is not None:
        chance = _head_to_head(problem.estimate, r, s).share
    with clock.catching_interrupts():
        free = solved(problem, 1 / 3)
        if free.best is None:
            return Explanation(a, b, None, head_to_head, result_of(free), (), clock.interrupted, chance)
        by_relation = {relation_in(free): result_of(free)}
        for share, relation in zip((0.5, 1), [one for one in RELATIONS if one not in by_relation], strict=True):
            bounds = solved(problem.with_constraints([*problem.constraints, demands[relation]]), share, free.best)
            by_relation[relation] = result_of(bounds)
            if bounds.best is not None and not free.settled:
                free.offer(bounds.best)  # without a proof, another relation may turn out better
    consensus, relation = result_of(free), relation_in(free)
    others = (_alternative(one, by_relation[one], consensus, {r, s}) for one in RELATIONS if one != relation)
    return Explanation(a, b, relation, head_to_head, consensus, tuple(others), clock.interrupted, chance)


def _head_to_head(instance: Instance, r: int, s: int) -> HeadToHead:
    counts = [int(count) for count in (instance.wins[r, s], instance.ties[r, s], instance.wins[s, r])]
    share = (counts[0] + counts[1] / 2) / sum(counts) if any(counts) else 0.5
    if instance.vote is None:
        return HeadToHead(None, None, None, share)
    wins, ties, losses = (float(count / instance.vote) for count in counts)
    return HeadToHead(wins, ties, losses, share)


def _alternative(relation: str, result: Result, consensus: Result, pair: set[int]) -> Alternative:
    assert consensus.order is not None and consensus.objective is not None
    if result.order is None or result.objective is None or result.lower_bound is None:
        return Alternative(relation, result, None, None, result.status == "infeasible", [])
    extra, least = (max(round(value - consensus.objective, 9), 0.0) for value in (result.objective, result.lower_bound))
    rest = [item for item in range(len(result.names)) if item not in pair]
    moved = []
    if rest:
        names = [result.names[item] for item in rest]
        old, new = (BucketOrder.from_ranks(order.array()[rest], names) for order in (consensus.order, result.order))
        moved = old.differing_items(new)
    return Alternative(relation, result, extra, least, result.status == consensus.status == "optimal", moved)
