"""The parameters of each heuristic. They stand apart from the algorithms, so that listing them loads no DEAP."""

from dataclasses import dataclass

from ..runtime.errors import InputError
from .parameters import Parameters, tunable

_MOST_INDIVIDUALS = 100_000


@dataclass(frozen=True)
class PivotParameters(Parameters):
    """The tuning of Bucket Pivot and of LIA.

    Attributes
    ----------
    beta
        Two items are tied if their share is within this of a half, ends included.
    """

    beta: float = tunable(0.25, 0, 0.5)


@dataclass(frozen=True)
class IteratedParameters(Parameters):
    """The tuning of iterated local search.

    Attributes
    ----------
    temperature, constrained_temperature
        The mean rise in energy that is accepted, in units of the costs' scale. The second is for constraints on more
        than single pairs.
    window
        On a large problem, runs of about so many positions are also searched on their own.
    restart_after
        Under such constraints, the search restarts after more than so many iterations in a row without improvement.
    """

    temperature: float = tunable(0.4, 0)
    window: int = tunable(80, 2, 300)
    constrained_temperature: float = tunable(0.2, 0)
    restart_after: int = tunable(150, 1)


@dataclass(frozen=True)
class AnnealingParameters(Parameters):
    """The tuning of simulated annealing.

    Attributes
    ----------
    first_temperature, last_temperature
        The temperature falls geometrically from one to the other. Their unit is √n times a pair's typical cost, which
        is about how much an item's cost differs between two slots by chance.
    """

    first_temperature: float = tunable(0.3, 1e-6, 1e6)
    last_temperature: float = tunable(0.03, 1e-6, 1e6)


@dataclass(frozen=True)
class StrategyParameters(Parameters):
    """The tuning of the evolution strategy.

    Attributes
    ----------
    offspring
        The children of each generation, which take the seven mutations in turn.
    """

    offspring: int = tunable(7, 1, _MOST_INDIVIDUALS)


@dataclass(frozen=True)
class MemeticParameters(Parameters):
    """The tuning of the memetic algorithm.

    Attributes
    ----------
    first_epoch
        The budget of the first epoch, in evaluations.
    epoch_growth
        Each epoch has this many times the budget of the last. Faster growth wastes less on early epochs, but the
        population converges more rarely.
    min_size, max_size
        The limits on the number of individuals. The second prevails.
    generations_per_individual
        An epoch has about this many generations for each individual. That splits its budget between breadth and depth.
    first_distance_share
        The distance that survivors must keep at first, as a share of the mean distance in an epoch's first generation.
    final_share
        In this last share of the whole run's evaluations or time, the distance falls to 0 whatever the epoch.
    mutation_chance
        The chance that a child with ties is also perturbed.
    """

    first_epoch: int = tunable(60, 1)
    epoch_growth: int = tunable(6, 1, 1000)
    min_size: int = tunable(6, 2, _MOST_INDIVIDUALS)
    max_size: int = tunable(60, 2, _MOST_INDIVIDUALS)
    generations_per_individual: int = tunable(9, 1)
    first_distance_share: float = tunable(0.6, 0)
    final_share: float = tunable(1 / 3, 1e-6, 1)
    mutation_chance: float = tunable(0.5, 0, 1)


@dataclass(frozen=True)
class GeneticParameters(Parameters):
    """The tuning of DEAP's (μ + λ) algorithm on our toolbox.

    Attributes
    ----------
    population_size, offspring
        μ and λ.
    crossover_chance
        The chance that a child comes from two parents. Each other child is a mutant.
    tournament_size
        So many individuals compete for each place in the next generation.
    """

    population_size: int = tunable(30, 2, _MOST_INDIVIDUALS)
    offspring: int = tunable(30, 1, _MOST_INDIVIDUALS)
    crossover_chance: float = tunable(0.6, 0, 1)
    tournament_size: int = tunable(3, 1, 1000)


@dataclass(frozen=True)
class RandomKeyParameters(Parameters):
    """The tuning of the random-key algorithm. Noise is a standard deviation, as a share of the order's length.

    Attributes
    ----------
    population_size
        The number of individuals.
    elites
        So many of the best individuals survive each generation.
    mutants
        So many of each generation's new individuals are noisy copies of the best, and not children of two parents.
    elite_bias
        The chance that a child takes a key from its elite parent.
    first_noise
        The noise by which the first population differs from the start.
    max_mutant_noise
        A mutant's noise is drawn between 0 and this.
    """

    population_size: int = tunable(60, 2, _MOST_INDIVIDUALS)
    elites: int = tunable(12, 1)
    mutants: int = tunable(6, 0)
    elite_bias: float = tunable(0.7, 0, 1)
    first_noise: float = tunable(0.1, 0)
    max_mutant_noise: float = tunable(0.2, 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.elites >= self.population_size:
            raise InputError(f"elites must be below population_size, but {self.elites} ≥ {self.population_size}")
