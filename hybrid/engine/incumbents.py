"""The heuristics as a solve uses them: each run reports to `Bounds`, and stops at the lower bound."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...exact.bounds import Bounds
from ...exact.precedence import consistent_order
from ...heuristics.catalogue import HEURISTICS, offer_repaired
from ...heuristics.constrained import repair
from ...heuristics.greedy import best_cut, rough_orders
from ...heuristics.search import LANDSCAPE_BYTES, Landscape, Search
from ...problem.problem import Problem
from .algorithms import Algorithm

# Patience is the evaluations in a row that may bring nothing. An evaluation takes time in proportion to n².
_FIRST_PATIENCE = 16  # enough for most problems; the others go on in the schedule
_LEAST_PATIENCE, _MOST_ENTRIES_WITH_RULES = 5, 10_000_000  # rules make a rougher landscape, and their patience grows
_MOST_ENTRIES_WITH_WEAVING = 50_000
_PATIENCE_FOR_MIP, _MOST_ENTRIES_FOR_MIP = 20, 5_000_000  # brief, as the improver goes on beside a MIP that lasts
_ITEMS_PER_POLISH, _LEAST_POLISH = 40, 4
_PATIENCES = 10  # that a search may use in all
# Shares of the time left, so that the proof is never without any.
_CHOSEN_SHARE, _FIRST_SHARE, _LATER_SHARE = 0.5, 0.2, 0.1


class Incumbents:
    """Budgets are in evaluations, so that a solve is repeatable; a share of the remaining time only caps them."""

    def __init__(self, bounds: Bounds, seed: int) -> None:
        self.bounds, self.seed = bounds, seed
        self._seeds = itertools.count(seed << 20)

    @property
    def problem(self) -> Problem:
        return self.bounds.problem

    def find_first(self, chosen: Algorithm | None = None) -> None:
        """The heuristic that the user chose, or a quick one."""
        bounds = self.bounds
        with bounds.stage("heuristic"):
            self._search_first(chosen)
            if bounds.best is not None and bounds.heuristic_objective is None:
                bounds.heuristic_objective = bounds.upper
            while self.cap_costs():  # beside huge costs, the heuristic was blind to the small ones
                self._search_first(None)

    def cap_costs(self) -> bool:
        """Have the bounds go on with smaller costs, if they can. Return whether so."""
        if capped := self.bounds.cap_costs():
            vars(self).pop("landscape", None)
        return capped

    def repair(self, bucket_of: np.ndarray, tries: int = 1) -> None:
        """Offer an order, after repair if it breaks a constraint."""
        if self.problem.admits(bucket_of):
            self.bounds.offer(bucket_of)
            return
        search = self._new_search(tries, _CHOSEN_SHARE)
        offer_repaired(search, bucket_of)
        while search.best is None and not search.done:
            trial = bucket_of.copy()
            repair(search, trial)
            search.offer(trial)

    def _search_first(self, chosen: Algorithm | None) -> None:
        rules, size = self.problem.rules, self.problem.size
        if chosen:
            search = self._new_search(chosen.default_evaluations / _PATIENCES, _CHOSEN_SHARE)
            search.seed = self.seed
            chosen.run(search)
        elif not self.affordable():
            self._sketch()
        elif rules.pairwise:
            self.search("ils", _FIRST_PATIENCE, _FIRST_SHARE)
        else:
            patience = min(size * (1 + len(rules.groups)) // 2 + _LEAST_PATIENCE, _MOST_ENTRIES_WITH_RULES // size**2)
            if self.landscape.prefixes:  # the best order then comes from weaving the fractional point
                patience = min(patience, _MOST_ENTRIES_WITH_WEAVING // size**2)
            self.search("ils", _LEAST_PATIENCE + patience, _FIRST_SHARE)
        if self.bounds.best is None and rules.pairwise and (order := consistent_order(rules)) is not None:
            self.bounds.offer(order)

    def find_any(self) -> None:
        """The last resort, where time or memory are short."""
        with self.bounds.guarded(is_brief=True), self.bounds.stage("heuristic"):
            self._sketch()

    def _sketch(self) -> None:
        """Its first tries need next to no time or memory."""
        for ranks in rough_orders(self.problem):
            self.bounds.offer(ranks)
        if not self.bounds.clock.interrupted or self.bounds.best is None:
            self.search("borda")

    def evolve(self) -> Iterator[float]:
        """A better start for a MIP."""
        patience = min(_PATIENCE_FOR_MIP, _MOST_ENTRIES_FOR_MIP // self.problem.size**2)
        self.search("memetic", _LEAST_PATIENCE + patience, _LATER_SHARE)
        yield 0.0

    def search(self, name: str, patience: float = 1, share: float = 1) -> None:
        """Go on from the incumbent until `patience` evaluations in a row bring nothing."""
        if self.bounds.best is None or self.affordable():
            HEURISTICS[name](self._new_search(patience, share))

    def polish(self, ranks: np.ndarray) -> None:
        """A short search from a rough order, wherever the incumbent is."""
        search = self._new_search(max(_LEAST_POLISH, self.problem.size // _ITEMS_PER_POLISH), _LATER_SHARE)
        search.max_evaluations = search.patience
        # The best cut knows no prices, so it would undo what linear rows have done to the order.
        search.start = np.unique(ranks, return_inverse=True)[1] if self.problem.rules.rows else best_cut(search, ranks)
        HEURISTICS["ils"](search)

    @property
    def target(self) -> float:
        """An order of this value would close the gap."""
        return self.bounds.lower + self.problem.costs.grid.slack

    @property
    def prices(self) -> np.ndarray:
        return self.bounds.prices / self.problem.costs.scale

    def affordable(self) -> bool:
        """Whether the searches' matrices are there, or can be made in time."""
        return "landscape" in vars(self) or self.bounds.clock.suffices_to_fill(LANDSCAPE_BYTES * self.problem.size**2)

    def _new_search(self, patience: float, share: float) -> Search:
        bounds = self.bounds
        search = Search(
            self.problem,
            next(self._seeds),
            bounds.clock.within(share * bounds.clock.remaining),
            max_evaluations=_PATIENCES * patience,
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
        return Landscape.of(self.problem)
