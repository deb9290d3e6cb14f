"""What the search for a mixture found, as values. `summary` puts them into words."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...exact.mixtures.bounds import SLACK
from ...problem.mixtures import Component, Mixture
from ..results.facts import Progress, Status, relative_excess
from .camps import Disagreement, Nearest


class Step(NamedTuple):
    """The best value found with at most so many orders, and whether it is proven optimal for them."""

    orders: int
    objective: float
    proven: bool


@dataclass(frozen=True)
class MixtureFacts:
    """The fields of a `MixtureResult`, which documents them, and what follows from them."""

    status: Status
    mixture: Mixture
    objective: float
    lower_bound: float
    heuristic_objective: float
    seconds: float
    names: tuple[str, ...] = field(repr=False)
    orders: int
    objective_name: str
    steps: tuple[Step, ...]
    disagreements: tuple[Disagreement, ...] = field(repr=False)
    nearest: Nearest | None
    given: Mixture | None
    found_by: str | None
    proved_by: str | None
    stages: dict[str, float]
    history: tuple[Progress, ...] = field(repr=False)
    interrupted: bool
    notices: tuple[str, ...]

    @property
    def components(self) -> tuple[Component, ...]:
        """The orders with their weights, the heaviest first."""
        return self.mixture.components

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / objective; 0 when optimal."""
        return relative_excess(self.objective, self.lower_bound, self.objective)

    @property
    def heuristic_gap(self) -> float | None:
        """(heuristic_objective − lower_bound) / lower_bound; None where that divides an excess by 0."""
        if self.status == "optimal" and self.heuristic_objective - self.objective < SLACK:
            return 0.0
        return relative_excess(self.heuristic_objective, self.lower_bound, self.lower_bound)

    @property
    def removed(self) -> tuple[float, ...]:
        """For each of the `steps`, the share of the one-order distance that its last order removes."""
        values = [step.objective for step in self.steps]
        falls = (before - after for before, after in zip([values[0], *values], values, strict=False))
        return tuple(fall / values[0] if values[0] else 0.0 for fall in falls)
