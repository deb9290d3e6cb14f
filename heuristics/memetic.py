"""A memetic algorithm whose population is kept diverse. DEAP ranks it, and Numba kernels breed and improve it.

Survivors must keep a distance from each other that falls to 0 as the budget runs out, an idea from Lugo, Segura and
Miranda's MA-EDM. So the search explores first and converges last. But a run may be stopped at any time, and its
budget is not known. It therefore goes through *epochs* of growing budgets, each of which restarts the population.
"""

import math
from typing import Protocol

import numpy as np
from deap import tools

from ..runtime.jit import kernel
from .breeding import OrderOperators
from .evolution import Individual
from .search import Search
from .tuning import MemeticParameters

_USUAL = MemeticParameters()


class Operators(Protocol):
    """Makes and improves the individuals, which are orders or mixtures. An array holds several of them.

    Attributes
    ----------
    work
        The expected work of one descent, in seconds of a reference machine.
    """

    work: float

    def founder(self) -> np.ndarray:
        """Return the individual to start from."""

    def newcomers(self, model: np.ndarray, count: int) -> np.ndarray:
        """Make random individuals for a new population, which differ from the model a little or a lot."""

    def children(self, ranked: np.ndarray, count: int) -> np.ndarray:
        """Breed children from individuals that come best first."""

    def improve(self, individuals: np.ndarray) -> np.ndarray:
        """Take each individual to a local optimum in place, and return their energies."""

    def energy(self, individual: np.ndarray) -> float:
        """Return the value that the algorithm minimises."""

    def places(self, individuals: np.ndarray) -> np.ndarray:
        """Return a row of 32-bit numbers for each individual. Two rows' absolute differences sum to their distance."""


def memetic(search: Search, parameters: MemeticParameters) -> None:
    """Evolve orders until the budget ends. One descent counts as one evaluation."""
    Population(search, OrderOperators(search, parameters.mutation_chance), parameters).evolve(math.inf)


class Population:
    """The state of the memetic algorithm, so that it can pause after any number of evaluations."""

    def __init__(self, search: Search, operators: Operators, parameters: MemeticParameters = _USUAL) -> None:
        self.parameters = parameters
        self.search = search
        self.operators = operators
        self._members: list[Individual] = []  # the survivors of the last generation, best first
        self._children: list[Individual] = []  # of this generation, as far as they have been improved
        self._first_distance = 0.0  # that survivors must keep at the start of this epoch
        start = operators.founder()
        search.offer(start, 0)
        self._begin_epoch(self.parameters.first_epoch)
        newcomers = operators.newcomers(start, self._size - 1)
        self._pending = np.concatenate([np.array([start]), newcomers])  # the children that await their descent

    def evolve(self, evaluations: float) -> None:
        """Go on for so many evaluations, or until the search is done."""
        search = self.search
        end = search.evaluations + evaluations
        while search.evaluations < end and not search.done:
            count = math.ceil(min(len(self._pending), end - search.evaluations, search.evaluations_left))
            batch = self._pending[:count]
            self._pending = self._pending[count:]
            energies = self.operators.improve(batch)
            search.evaluations += count
            self._children += map(Individual, batch, energies.tolist(), strict=False)
            energy_to_beat = self._members[0].energy if self._members else math.inf
            if energies.min() < energy_to_beat or search.best is None:
                search.offer(batch[energies.argmin()], 0)
            if not len(self._pending):
                self._next_generation()

    def admit(self, genome: np.ndarray) -> None:
        """Take in an individual that was found elsewhere, if it beats the incumbent."""
        incumbent_objective = self.search.objective
        self.search.offer(genome, 0)
        if self.search.objective < incumbent_objective:
            self._children.append(Individual(genome, self.operators.energy(genome)))

    def _begin_epoch(self, evaluations: int) -> None:
        """Set an epoch's budget, and the size of population that suits it."""
        self._epoch_budget = evaluations
        self._epoch_start = self.search.evaluations
        size = round(math.sqrt(evaluations / self.parameters.generations_per_individual))
        self._size = min(max(size, self.parameters.min_size), self.parameters.max_size)

    def _next_generation(self) -> None:
        """Select the survivors and breed from them. At the end of an epoch, restart around the best instead."""
        candidates = self._children + self._members
        ranked = tools.selBest(candidates, len(candidates))
        genomes = np.array([individual.genome for individual in ranked])
        places = self.operators.places(genomes)
        if not self._members:
            self._first_distance = self.parameters.first_distance_share * _mean_distance(places)

        epoch_left = 1 - (self.search.evaluations - self._epoch_start) / self._epoch_budget
        run_left = self.search.share_left / self.parameters.final_share
        min_distance = self._first_distance * max(min(epoch_left, run_left), 0)
        kept = np.flatnonzero(_survivors(places, self._size, min_distance))
        self._members = [ranked[index] for index in kept]
        self._children = []
        if epoch_left > 0:
            self._pending = self.operators.children(genomes[kept], self._size)
            return
        self._begin_epoch(self._epoch_budget * self.parameters.epoch_growth)
        self._members = []  # they would draw the new epoch into their own basin
        self._pending = self.operators.newcomers(genomes[0], self._size)


def _mean_distance(places: np.ndarray) -> float:
    """Return the mean distance between two individuals, drawn with replacement."""
    return float(np.mean([np.abs(places - own).sum(axis=1).mean() for own in places]))


@kernel
def _survivors(places: np.ndarray, count: int, min_distance: float) -> np.ndarray:
    """Select `count` of the individuals, which come best first, and return a mask of them.

    Each step takes the best one that is more than `min_distance` from all those taken, or else the farthest.
    """
    taken = np.zeros(len(places), np.bool_)
    nearest = np.full(len(places), np.inf)  # each individual's distance to the nearest one taken
    chosen = 0
    for _ in range(min(count, len(places))):
        taken[chosen] = True
        best_distant = -1
        farthest = -1
        for other in range(len(places)):
            if taken[other]:
                continue
            distance = np.int32(0)  # sums in 32 bits vectorise better
            for item in range(places.shape[1]):
                distance = np.int32(distance + abs(np.int32(places[other, item] - places[chosen, item])))
            nearest[other] = min(nearest[other], distance)
            if best_distant < 0 and nearest[other] > min_distance:
                best_distant = other
            if farthest < 0 or nearest[other] > nearest[farthest]:
                farthest = other
        chosen = best_distant if best_distant >= 0 else farthest
    return taken
