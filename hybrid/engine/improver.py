"""The side of a solve that improves the order. It works on its own state, so that it can run on another thread.

Work is counted in seconds of a reference machine.
"""

import itertools
import math
import threading
from typing import TYPE_CHECKING

from ...heuristics.breeding import OrderOperators
from ...heuristics.catalogue import CATALOGUE
from ...heuristics.search import Search
from ...runtime.workers import Workers
from .incumbents import SEED_BITS, Incumbents

if TYPE_CHECKING:
    from ...heuristics.memetic import Population

_SLICE = 0.03  # work between two looks at whether to stop
_LOCAL_SEARCH_SHARE = 0.1  # of the work, for iterated local search from the best order
_MANY_ITEMS = 300  # with more, a child costs so much that perturbing windows of the best order gains more
_LOCAL_SEARCH_SHARE_OF_MANY = 0.6
_TOO_MANY_ITEMS = 1500  # for a population at all, as each new member would take seconds to descend
_FEWEST_PERTURBATIONS = 40  # in one run of the local search
_ITEMS_PER_PERTURBATION = 40  # at most, so that one run reaches all windows
_LOOKS_WHILE_ALONE = 4  # reports to `Bounds` within the patience


class Improver:
    """The memetic algorithm, with iterated local search from its best order.

    `prepare` and `report` exchange orders with `Bounds`, on the solve's thread; `advance` comes between them.
    """

    def __init__(self, incumbents: Incumbents, workers: Workers) -> None:
        self.incumbents = incumbents
        self.bounds = incumbents.bounds
        self.workers = workers
        self.work = 0.0
        self._local_search_work = 0.0
        self._unreported_seconds = 0.0
        # The upper half of the solve's seeds, so that none is shared with the searches of `incumbents`.
        self._seeds = itertools.count((incumbents.seed << SEED_BITS) + (1 << SEED_BITS) // 2)
        self._search: Search | None = None
        self._population: Population | None = None

    def prepare(self) -> bool:
        """Take over the incumbent and the bound. False if the search's matrices cannot be made in time."""
        incumbents = self.incumbents
        if self._search is None:
            if not incumbents.affordable():
                return False
            self._search = Search(incumbents.problem, next(self._seeds), self.bounds.clock, workers=self.workers)
            self._search.landscape = incumbents.landscape
        self._search.start = self.bounds.best
        self._search.target = incumbents.target
        self._search.prices = incumbents.prices
        return True

    def advance(self, work: float, stop: threading.Event) -> None:
        """Do about so much work, split between breeding and local search."""
        search = self._search
        assert search is not None
        if stop.is_set():
            return
        end = self.work + work
        started = self.bounds.clock.elapsed
        population = self._population_of(search)
        per_evaluation = population.operators.work
        size = search.problem.size
        perturbations = max(_FEWEST_PERTURBATIONS, size // _ITEMS_PER_PERTURBATION, _SLICE // per_evaluation)
        share = _LOCAL_SEARCH_SHARE_OF_MANY if size > _MANY_ITEMS else _LOCAL_SEARCH_SHARE
        while self.work < end and not (stop.is_set() or search.done):
            local_search_is_due = self._local_search_work + _FEWEST_PERTURBATIONS * per_evaluation < share * self.work
            if size > _TOO_MANY_ITEMS or local_search_is_due:
                self._search_locally(population, perturbations)
            else:
                evaluations = math.ceil(min(_SLICE, end - self.work) / per_evaluation)
                population.evolve(evaluations)
                self.work += evaluations * per_evaluation
        self._unreported_seconds += self.bounds.clock.elapsed - started

    def report(self) -> None:
        """Hand the time spent, and any better order, to `Bounds`."""
        bounds = self.bounds
        if self._unreported_seconds:
            bounds.seconds["evolution"] = bounds.seconds.get("evolution", 0.0) + self._unreported_seconds
            self._unreported_seconds = 0.0
        search = self._search
        if search is not None and search.best is not None and search.objective < bounds.upper and not bounds.closed:
            with bounds.stage("evolution"):
                bounds.offer(search.best)

    def go_on_alone(self, patience: float) -> None:
        """Improve the order after the bound's stages have ended.

        It stops after `patience` work without a gain. Each gain buys as much work again as has been done so far.
        """
        bounds = self.bounds
        never = threading.Event()
        end = self.work + patience
        while self.work < end and not bounds.finished and self.prepare():
            upper_before = bounds.upper
            work_before = self.work
            self.advance(max(_SLICE, (end - self.work) / _LOOKS_WHILE_ALONE), never)
            self.report()
            if bounds.upper < upper_before:
                end = self.work + max(patience, self.work)
            elif self.work == work_before:
                return

    def _population_of(self, search: Search) -> "Population":
        """Make the population, or let the solve's incumbent join the one that exists."""
        if self._population is None:
            from ...heuristics.memetic import Population  # DEAP is imported only when needed

            self._population = Population(search, OrderOperators(search))
        elif search.start is not None:
            self._population.admit(search.start)
        return self._population

    def _search_locally(self, population: "Population", evaluations: float) -> None:
        """Run iterated local search from the best order, and let its result join the population."""
        main = population.search
        local = main.branch(seed=next(self._seeds), max_evaluations=evaluations, start=main.best)
        CATALOGUE["ils"](local)
        if local.best is not None:
            population.admit(local.best)
        work = evaluations * population.operators.work
        self._local_search_work += work
        self.work += work
