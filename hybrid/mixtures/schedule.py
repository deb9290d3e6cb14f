"""The course of a search for a mixture of two or more orders: the population and the tree take turns."""

import math

from ...exact.mixtures.bounds import SLACK, MixtureBounds
from ...exact.mixtures.cycles import bound_by_cycles, has_strong_cycles
from ...exact.mixtures.tree import MixtureTree
from ...heuristics.memetic import Population
from ...heuristics.mixtures.breeding import MixtureOperators
from ...heuristics.mixtures.search import MixtureSearch, genome_of
from ...problem.problem import Problem
from ...runtime.memory import require_memory
from ...runtime.workers import Workers
from ..engine.mip import require_mip_libraries

_SLICE = 0.1  # work of the population between two reports
_FIRST_PATIENCE, _PATIENCE_FOR_MIP = 60, 600  # descents in a row that may bring nothing
_FIRST_SHARE, _CYCLES_SHARE = 0.5, 0.25  # of the time left
_WAIT_FOR_CYCLES = 2.0  # work
_MOST_MIP_ENTRIES = 200  # items² × orders; the MIP of a larger problem gets nowhere
_NEAR = 0.5  # the gap within which a proof is in sight
_TREE_RATIO_NEAR, _TREE_RATIO_FAR = 4.0, 0.5  # its work against the population's, once that has gone quiet
_QUIET = 4  # times the descents up to the last gain
_BYTES_PER_ENTRY = 30  # of one descent, beside a byte for each order


class MixtureSchedule:
    """Budgets count work, so that a search is repeatable; a share of the remaining time only caps them."""

    def __init__(self, bounds: MixtureBounds, problem: Problem, seed: int, workers: Workers) -> None:
        self.bounds, self.problem, self.seed, self.workers = bounds, problem, seed, workers
        require_memory(workers.count * (_BYTES_PER_ENTRY + bounds.orders) * problem.size**2, "the heuristic")
        start = genome_of(*bounds.best.padded(bounds.orders))
        self._search = MixtureSearch(
            problem, seed, bounds.clock, target=SLACK / 2, start=start, workers=workers, margins=bounds.margins
        )
        self._population = Population(self._search, MixtureOperators(self._search))
        self._tree: MixtureTree | None = None
        self._tree_work, self._may_branch = 0.0, MixtureTree.suits(bounds)

    @staticmethod
    def is_affordable(bounds: MixtureBounds) -> bool:
        return bounds.clock.has_time_to_allocate((_BYTES_PER_ENTRY + bounds.orders) * bounds.margins.size)

    def find_first(self, for_mip: bool = False) -> None:
        patience = _PATIENCE_FOR_MIP if for_mip else _FIRST_PATIENCE
        clock = self.bounds.clock.within(_FIRST_SHARE * self.bounds.clock.remaining)
        with self.bounds.stage("heuristic"):
            while self._fruitless < patience and not (clock.expired or self.bounds.finished):
                self._evolve(min(patience - self._fruitless, self._slice))

    def go_on(self, most_work: float = math.inf) -> None:
        """Improve and branch in turns, until the gap closes, the clock expires or so much more work is done."""
        bounds, end = self.bounds, self._work + most_work
        while self._work < end and not bounds.finished:
            if self._may_branch and self._is_turn_of_tree:
                self._branch()
            else:
                with bounds.stage("evolution"):
                    self._evolve(self._slice)

    def prove(self) -> None:
        """All stages. Those that load Pyomo wait for the tree, which is often enough."""
        bounds, has_tree = self.bounds, self._may_branch
        if has_tree:
            self.go_on(_WAIT_FOR_CYCLES)
        if not bounds.finished and has_strong_cycles(bounds.margins):
            with bounds.guarded(), bounds.stage("cycles"):
                require_mip_libraries()
                bound_by_cycles(bounds, self.problem, bounds.clock.within(_CYCLES_SHARE * bounds.clock.remaining))
        if not has_tree and bounds.orders * bounds.margins.size <= _MOST_MIP_ENTRIES:
            self.find_first(for_mip=True)
            self.solve_mip()
        self.go_on()

    def solve_mip(self) -> None:
        bounds = self.bounds
        if bounds.finished:
            return
        with bounds.guarded(), bounds.stage("mip"):
            require_mip_libraries()
            from ...exact.mixtures.model import solve_mip

            solve_mip(bounds, self.workers.count, self.seed)

    @property
    def _slice(self) -> int:
        """Descents; at least two, for two threads."""
        return max(2, math.ceil(_SLICE / self._population.operators.work))

    @property
    def _fruitless(self) -> int:
        return self._search.evaluations - self._search.convergence[-1].evaluations

    @property
    def _work(self) -> float:
        return self._search.evaluations * self._population.operators.work + self._tree_work

    @property
    def _is_turn_of_tree(self) -> bool:
        bounds, ratio = self.bounds, _TREE_RATIO_FAR
        is_quiet = self._fruitless > _QUIET * self._search.convergence[-1].evaluations
        if bounds.lower > (1 - _NEAR) * bounds.upper:
            ratio = _TREE_RATIO_NEAR if is_quiet else 1.0
        elif is_quiet:
            ratio = 1.0
        return self._tree_work <= ratio * (self._work - self._tree_work)

    def _evolve(self, descents: int) -> None:
        search, record = self._search, self._search.objective
        self._population.evolve(descents)
        if search.best is not None and (search.objective < record or search.done):
            self.bounds.offer(search.best["orders"], search.best["weights"])

    def _branch(self) -> None:
        bounds, self._may_branch = self.bounds, False  # it stays so if memory runs out
        with bounds.guarded(), bounds.stage("branching"):
            tree, self._tree = self._tree or MixtureTree(bounds, self.workers), None
            while tree.work < self._tree_work + _SLICE and tree.can_rise and not bounds.finished:
                tree.step()
            self._tree, self._tree_work, self._may_branch = tree, tree.work, tree.can_rise
