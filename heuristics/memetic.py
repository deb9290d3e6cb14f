"""A memetic algorithm whose population is kept diverse. DEAP ranks it, and Numba kernels breed and improve it.

Survivors must keep a distance from each other that falls to 0 as the budget runs out, an idea from Lugo, Segura and
Miranda's MA-EDM. A run may be stopped at any time, so it goes through *epochs* of growing budgets.
"""

import math
from typing import Protocol

import numpy as np
from deap import tools

from ..runtime.jit import kernel
from .breeding import OrderOperators
from .evolution import Individual
from .search import Search

_FIRST_EPOCH, _EPOCH_GROWTH = 60, 6  # evaluations; faster growth wastes less on early epochs, but answers more rarely
_FEWEST, _MOST = 6, 60  # individuals
_GENERATIONS_PER_INDIVIDUAL = 9  # an epoch's budget is split so, between breadth and depth
_FIRST_DISTANCE = 0.6  # of the mean distance between an epoch's first individuals
_LAST_SHARE = 1 / 3  # of the whole budget, in which the distance falls to 0 whatever the epoch


class Operators(Protocol):
    """Makes and improves the individuals, which are orders or mixtures. An array holds several of them."""

    work: float  # what one descent is expected to cost

    def founder(self) -> np.ndarray:
        """The individual to start from."""

    def newcomers(self, model: np.ndarray, count: int) -> np.ndarray:
        """Individuals that have strayed from the model, a little or far."""

    def children(self, ranked: np.ndarray, count: int) -> np.ndarray:
        """The offspring of individuals that come best first."""

    def improve(self, individuals: np.ndarray) -> np.ndarray:
        """Take each to a local optimum in place, and return their energies."""

    def energy(self, individual: np.ndarray) -> float: ...

    def places(self, individuals: np.ndarray) -> np.ndarray:
        """A row of 32-bit numbers for each, whose differences add up to the distance between two."""


def memetic(search: Search) -> None:
    """Evolve until the budget ends. One descent counts as one evaluation."""
    Population(search, OrderOperators(search)).evolve(math.inf)


class Population:
    """The state of the algorithm, so that it can pause after any number of evaluations."""

    def __init__(self, search: Search, operators: Operators) -> None:
        self.search, self.operators = search, operators
        self._members: list[Individual] = []
        self._children: list[Individual] = []
        self._distance = 0.0
        start = operators.founder()
        search.offer(start, 0)
        self._begin_epoch(_FIRST_EPOCH)
        self._unborn = np.concatenate([np.array([start]), operators.newcomers(start, self._size - 1)])

    def evolve(self, evaluations: float) -> None:
        search = self.search
        end = search.evaluations + evaluations
        while search.evaluations < end and not search.done:
            count = math.ceil(min(len(self._unborn), end - search.evaluations, search.evaluations_left))
            batch, self._unborn = self._unborn[:count], self._unborn[count:]
            energies = self.operators.improve(batch)
            search.evaluations += count
            self._children += map(Individual, batch, energies.tolist())
            if energies.min() < (self._members[0].energy if self._members else math.inf) or search.best is None:
                search.offer(batch[energies.argmin()], 0)
            if not len(self._unborn):
                self._next_generation()

    def admit(self, genome: np.ndarray) -> None:
        """Take in an individual that was found elsewhere, if it is the best so far."""
        record = self.search.objective
        self.search.offer(genome, 0)
        if self.search.objective < record:
            self._children.append(Individual(genome, self.operators.energy(genome)))

    def _begin_epoch(self, evaluations: int) -> None:
        self._epoch, self._epoch_start = evaluations, self.search.evaluations
        self._size = min(max(round(math.sqrt(evaluations / _GENERATIONS_PER_INDIVIDUAL)), _FEWEST), _MOST)

    def _next_generation(self) -> None:
        ranked = tools.selBest(self._children + self._members, len(self._children) + len(self._members))
        genomes = np.array([individual.genome for individual in ranked])
        places = self.operators.places(genomes)
        if not self._members:
            mean = np.mean([np.abs(places - own).sum(axis=1).mean() for own in places])
            self._distance = _FIRST_DISTANCE * float(mean)
        left = 1 - (self.search.evaluations - self._epoch_start) / self._epoch
        ending = self.search.share_left / _LAST_SHARE
        kept = np.flatnonzero(_survivors(places, self._size, self._distance * max(min(left, ending), 0)))
        self._members, self._children = [ranked[index] for index in kept], []
        if left > 0:
            self._unborn = self.operators.children(genomes[kept], self._size)
            return
        self._begin_epoch(self._epoch * _EPOCH_GROWTH)
        self._members = []  # those that were kept would draw the new epoch into their own basin
        self._unborn = self.operators.newcomers(genomes[0], self._size)


@kernel
def _survivors(places: np.ndarray, count: int, least_distance: float) -> np.ndarray:
    """Of individuals ranked best first, take the best that is far enough from those taken, or else the farthest."""
    taken, nearest, chosen = np.zeros(len(places), np.bool_), np.full(len(places), np.inf), 0
    for _ in range(min(count, len(places))):
        taken[chosen], following, farthest = True, -1, -1
        for other in range(len(places)):
            if taken[other]:
                continue
            distance = np.int32(0)
            for item in range(places.shape[1]):
                distance = np.int32(distance + abs(np.int32(places[other, item] - places[chosen, item])))
            nearest[other] = min(nearest[other], distance)
            if following < 0 and nearest[other] > least_distance:
                following = other
            if farthest < 0 or nearest[other] > nearest[farthest]:
                farthest = other
        chosen = following if following >= 0 else farthest
    return taken
