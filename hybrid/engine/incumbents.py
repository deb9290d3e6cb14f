"""The heuristics as a solve uses them: each run reports to `Bounds`, and stops at the lower bound."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...exact.bounds import Bounds
from ...exact.precedence import consistent_order
from ...heuristics.catalogue import CATALOGUE, offer_repaired
from ...heuristics.constrained import repair
from ...heuristics.greedy import best_cut, rough_orders
from ...heuristics.prices import Terms
from ...heuristics.search import LANDSCAPE_BYTES, Landscape, Search
from ...problem.constraints import Strict
from ...problem.problem import Problem
from ..algorithms.algorithm import Algorithm


@dataclass(frozen=True)
class _Patience:
    """How many evaluations in a row may bring nothing before a search ends.

    An evaluation takes time in proportion to the matrix, so the caps are numbers of its entries, in all evaluations.

    Attributes
    ----------
    first
        For the first search without constraints. That suits most problems; the improver goes on with the rest.
    least
        It is added to the patience under constraints, and to that before a MIP.
    entries_with_rules, entries_with_weaving
        The caps under constraints, whose rougher landscape makes the patience grow with the items and the groups.
        The second holds under fairness, where the best order comes later, from rounding the fractional point.
    before_mip, entries_before_mip
        For a MIP's start, and its cap. It is brief, as the improver goes on beside a MIP that lasts.
    items_per_polish, least_polish
        Polishing a rough order gets one evaluation for so many items, and at least so many.
    times_in_all
        A search ends after so many times its patience, even if it is still gaining.
    """

    first: int = 16
    least: int = 5
    entries_with_rules: int = 10_000_000
    entries_with_weaving: int = 50_000
    before_mip: int = 20
    entries_before_mip: int = 5_000_000
    items_per_polish: int = 40
    least_polish: int = 4
    times_in_all: int = 10


_PATIENCE = _Patience()
_CHOSEN_SHARE = 0.5  # of the time left, for a heuristic or a start that the user chose; the proof needs the rest
_FIRST_SHARE = 0.2  # of the time left, for our own first search
_LATER_SHARE = 0.1  # of the time left, for each later one
_MOST_IN_PARTS = 0.5  # share of the matrix that the independent parts may cover, to be searched one by one
SEED_BITS = 20  # each seed of a solve has a range of 2 to this power for its searches


class Incumbents:
    """Runs the heuristics for one solve.

    Their budgets are in evaluations, so that a solve is repeatable. A share of the time left only caps them.
    """

    def __init__(self, bounds: Bounds, seed: int) -> None:
        self.bounds = bounds
        self.seed = seed
        self._seeds = itertools.count(seed << SEED_BITS)

    @property
    def problem(self) -> Problem:
        return self.bounds.problem

    def find_first(self, chosen: Algorithm | None = None) -> None:
        """Find the first incumbent, with the heuristic that the user chose or with a quick one."""
        bounds = self.bounds
        is_first = bounds.heuristic_objective is None
        with bounds.stage("heuristic"):
            self._search_first(chosen)
            if is_first:
                self.record_heuristic_value()
            # Beside huge costs, the heuristic was blind to the small ones.
            while self.cap_costs() and not bounds.closed:
                self._search_first(None)
                if is_first:
                    self.record_heuristic_value()

    def record_heuristic_value(self) -> None:
        """Note the incumbent as the order that the exact layer is given, from which the heuristic's gap is counted."""
        if self.bounds.best is not None:
            self.bounds.heuristic_objective = self.bounds.upper

    def cap_costs(self) -> bool:
        """Go on with smaller costs, if the incumbent shows that some are too large to matter. Return whether so."""
        if capped := self.bounds.cap_costs():
            vars(self).pop("landscape", None)
            vars(self).pop("_parts", None)
        return capped

    def repair(self, bucket_of: np.ndarray, tries: int = 1) -> None:
        """Offer an order as the incumbent, after repair if it breaks a constraint."""
        if self.problem.admits(bucket_of):
            self.bounds.offer(bucket_of)
            return
        search = self._new_search(tries, _CHOSEN_SHARE)
        offer_repaired(search, bucket_of)
        while search.best is None and not search.done:
            trial = bucket_of.copy()
            repair(search, trial)
            search.offer(trial)

    def fall_back(self) -> None:
        """Offer the rough orders after a solve was cut short, as its own order may be worse than those, or missing."""
        bounds = self.bounds
        with bounds.guarded(is_brief=True):
            if any(bounds.stated.costs.value(ranks) < bounds.upper for ranks in self._rough_orders):
                with bounds.stage("heuristic"):
                    self._find_rough_order(may_search=bounds.best is None)

    def evolve(self) -> None:
        """Run the memetic algorithm briefly, to give a MIP a better start."""
        patience = min(_PATIENCE.before_mip, _PATIENCE.entries_before_mip // self.problem.size**2)
        self.search("memetic", _PATIENCE.least + patience, _LATER_SHARE)

    def search(self, name: str, patience: float = 1, share: float = 1) -> None:
        """Run a heuristic from the incumbent, until `patience` evaluations in a row bring nothing."""
        if self.bounds.best is None or self.affordable():
            CATALOGUE[name](self._new_search(patience, share))

    def polish(self, ranks: np.ndarray) -> None:
        """Run a short local search from a rough order, such as a rounded fractional point."""
        if self._parts is not None and self.bounds.best is not None:
            self._polish_parts(ranks, self.bounds.best)
            return
        evaluations = max(_PATIENCE.least_polish, self.problem.size // _PATIENCE.items_per_polish)
        search = self._new_search(evaluations, _LATER_SHARE)
        search.max_evaluations = evaluations
        if self.problem.rules.rows:
            # The best cut into buckets knows no prices, so it would undo what linear rows have done to the order.
            search.start = np.unique(ranks, return_inverse=True)[1]
        else:
            search.start = best_cut(search, ranks)
        CATALOGUE["ils"](search)

    def _search_first(self, chosen: Algorithm | None) -> None:
        """Run the first search that suits the user's choice, the constraints and the time left."""
        rules = self.problem.rules
        if chosen:
            search = self._new_search(chosen.usual_evaluations / _PATIENCE.times_in_all, _CHOSEN_SHARE)
            search.seed = self.seed
            chosen.run(search)
        elif not self.affordable():
            self._find_rough_order()
        elif self._parts is not None:
            self._search_parts()
        elif rules.pairwise:
            self.search("ils", _PATIENCE.first, _FIRST_SHARE)
        else:
            self.search("ils", self._patience_under_constraints(), _FIRST_SHARE)
        if self.bounds.best is None and rules.pairwise and (order := consistent_order(rules)) is not None:
            self.bounds.offer(order)

    @cached_property
    def _parts(self) -> list[tuple[np.ndarray, Incumbents]] | None:
        """Each independent part's items and its own heuristics, or None if searching the whole costs little more."""
        problem = self.problem
        if problem.rules.pairs:
            return None
        parts = problem.parts.items
        if sum(items.size**2 for items in parts) > _MOST_IN_PARTS * problem.size**2:
            return None
        shape = [Strict()] if problem.rules.strict else []
        own_bounds = [Bounds(Problem.of(problem.costs.restricted(items), shape), self.bounds.clock) for items in parts]
        return [(items, Incumbents(own, self.seed)) for items, own in zip(parts, own_bounds, strict=True)]

    def _search_parts(self) -> None:
        """Search each part on its own, from the incumbent if there is one, and join their orders."""
        start = self.bounds.best
        ranks = np.zeros(self.problem.size, np.int64)
        for items, part in self._parts or ():
            if start is not None:
                part.bounds.offer(start[items])
            part.search("ils", _PATIENCE.first, _FIRST_SHARE)
            ranks[items] = np.arange(items.size) if part.bounds.best is None else part.bounds.best
        self.bounds.offer(self.problem.parts.separated(ranks))

    def _polish_parts(self, ranks: np.ndarray, best: np.ndarray) -> None:
        """Polish the parts in which a rough order differs from the incumbent, and offer any gain."""
        for items, part in self._parts or ():
            if _is_same_order(ranks[items], best[items]):
                continue
            part.bounds.offer(best[items])
            part.polish(ranks[items])
            if part.bounds.best is not None and not _is_same_order(part.bounds.best, best[items]):
                best = best.copy()
                best[items] = part.bounds.best
                best = self.problem.parts.separated(best)
                self.bounds.offer(best)

    def _patience_under_constraints(self) -> int:
        size = self.problem.size
        wanted = size * (1 + len(self.problem.rules.groups)) // 2 + _PATIENCE.least
        most_entries = _PATIENCE.entries_with_weaving if self.landscape.prefixes else _PATIENCE.entries_with_rules
        return _PATIENCE.least + min(wanted, most_entries // size**2)

    def _find_rough_order(self, may_search: bool = True) -> None:
        """Find a rough order cheaply, for when time or memory rule out a search."""
        for ranks in self._rough_orders:
            self.bounds.offer(ranks)
        if may_search and (not self.bounds.clock.interrupted or self.bounds.best is None):
            self.search("borda")

    @cached_property
    def _rough_orders(self) -> list[np.ndarray]:
        return list(rough_orders(self.problem))

    @property
    def target(self) -> float:
        """The value at which a search can stop, as such an order would close the gap."""
        return self.bounds.lower + self.problem.costs.grid.slack

    @property
    def prices(self) -> np.ndarray:
        """The dual method's multipliers of the linear rows, in the units of the searches."""
        return self.bounds.prices[Terms.rows_of(self.problem.rules)] / self.problem.costs.scale

    def affordable(self) -> bool:
        """Whether the searches' matrices are there, or can be made in time."""
        return "landscape" in vars(self) or self.bounds.clock.has_time_to_allocate(
            LANDSCAPE_BYTES * self.problem.size**2
        )

    def _new_search(self, patience: float, share: float) -> Search:
        """Set up a search from the incumbent, with a seed of its own and a `share` of the time left."""
        bounds = self.bounds
        search = Search(
            self.problem,
            next(self._seeds),
            bounds.clock.within(share * bounds.clock.remaining),
            max_evaluations=_PATIENCE.times_in_all * patience,
            patience=patience,
            target=self.target,
            start=bounds.best,
            on_improvement=bounds.offer,
            prices=self.prices,
        )
        search.landscape = self.landscape
        return search

    @cached_property
    def landscape(self) -> Landscape:
        """The matrices that all searches of this solve share."""
        return Landscape.of(self.problem)


def _is_same_order(first: np.ndarray, second: np.ndarray) -> bool:
    return np.array_equal(np.unique(first, return_inverse=True)[1], np.unique(second, return_inverse=True)[1])
