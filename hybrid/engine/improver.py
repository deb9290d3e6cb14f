"""The side of a solve that improves the order. It works on its own state, so that it can run on another thread."""

import itertools
import math
import threading
from typing import TYPE_CHECKING

from ...heuristics.breeding import OrderOperators
from ...heuristics.catalogue import HEURISTICS
from ...heuristics.search import Search
from ...runtime.workers import Workers
from .incumbents import Incumbents

if TYPE_CHECKING:
    from ...heuristics.memetic import Population

_SLICE = 0.03  # work between two looks at whether to stop
_MANY_ITEMS = 300  # from here on a child costs so much that kicks in windows of the best order gain more
_KICK_SHARE, _KICK_SHARE_OF_MANY = 0.1, 0.6  # of the work, for iterated local search from the best order
_TOO_MANY_ITEMS = 1500  # for a population: one newcomer would take seconds to descend
_FEWEST_KICKS = 40  # in a row, and one for so many items, so that they reach all windows


class Improver:
    """The memetic algorithm, with iterated local search from its best order.

    `prepare` and `report` exchange orders with `Bounds`, on the solve's thread; `advance` comes between them.
    """

    def __init__(self, incumbents: Incumbents, workers: Workers) -> None:
        self.incumbents, self.bounds, self.workers = incumbents, incumbents.bounds, workers
        self.work = self._kick_work = self._seconds = 0.0
        self._seeds = itertools.count((incumbents.seed << 20) + (1 << 19))
        self._search: Search | None = None
        self._population: Population | None = None

    def prepare(self) -> bool:
        """Take over the incumbent and the bound. False if the search's matrices cannot be made in time."""
        bounds, incumbents = self.bounds, self.incumbents
        if self._search is None:
            if not incumbents.affordable():
                return False
            self._search = Search(incumbents.problem, next(self._seeds), bounds.clock, workers=self.workers)
            self._search.landscape = incumbents.landscape
        self._search.start, self._search.target = bounds.best, incumbents.target
        self._search.prices = incumbents.prices
        return True

    def advance(self, work: float, stop: threading.Event) -> None:
        """Do about so much work."""
        search, end, started = self._search, self.work + work, self.bounds.clock.elapsed
        assert search is not None
        if stop.is_set():
            return
        population = self._population_of(search)
        each, size = population.operators.work, search.problem.size
        kicks = max(_FEWEST_KICKS, size // _FEWEST_KICKS, _SLICE // each)
        kick_share = _KICK_SHARE_OF_MANY if size > _MANY_ITEMS else _KICK_SHARE
        while self.work < end and not (stop.is_set() or search.done):
            if size > _TOO_MANY_ITEMS or self._kick_work + _FEWEST_KICKS * each < kick_share * self.work:
                self._kick(population, kicks)
            else:
                evaluations = math.ceil(min(_SLICE, end - self.work) / each)
                population.evolve(evaluations)
                self.work += evaluations * each
        self._seconds += self.bounds.clock.elapsed - started

    def report(self) -> None:
        bounds, search = self.bounds, self._search
        if self._seconds:
            bounds.seconds["evolution"], self._seconds = bounds.seconds.get("evolution", 0.0) + self._seconds, 0.0
        if search is not None and search.best is not None and search.objective < bounds.upper and not bounds.closed:
            with bounds.stage("evolution"):
                bounds.offer(search.best)

    def go_on_alone(self, patience: float) -> None:
        """Work until neither `patience` nor as much again as all work so far has brought a gain."""
        bounds, never = self.bounds, threading.Event()
        end = self.work + patience
        while self.work < end and not bounds.finished and self.prepare():
            upper, work = bounds.upper, self.work
            self.advance(max(_SLICE, (end - self.work) / 4), never)
            self.report()
            if bounds.upper < upper:
                end = self.work + max(patience, self.work)
            elif self.work == work:
                return

    def _population_of(self, search: Search) -> "Population":
        if self._population is None:
            from ...heuristics.memetic import Population  # DEAP is imported only when needed

            self._population = Population(search, OrderOperators(search))
        elif search.start is not None:
            self._population.admit(search.start)
        return self._population

    def _kick(self, population: "Population", evaluations: float) -> None:
        main = population.search
        kicks = main.branch(seed=next(self._seeds), max_evaluations=evaluations, start=main.best)
        HEURISTICS["ils"](kicks)
        if kicks.best is not None:
            population.admit(kicks.best)
        self._kick_work += evaluations * population.operators.work
        self.work += evaluations * population.operators.work
