"""The names of a solve's stages, and the choice of which of them it may use."""

import math
from dataclasses import dataclass, replace

# Each stage, with the words that end the sentence "Proven by …" if it can close a gap.
STAGES: dict[str, str | None] = {
    "utopian": "every pair being in its cheapest state",
    "start": None,
    "checkpoint": "the checkpoint's multipliers, whose bounds were computed again",
    "subsets": "an exact search over subsets",
    "heuristic": None,
    "evolution": None,
    "tail": "the bound for a top-k order",
    "dual": "the dual bound",
    "prefixes": "an exact search over prefixes",
    "rows": "the dual bound with the constraints' rows",
    "squares": "the dual bound with sums of squares",
    "cuts": "the dual bound with stronger rows",
    "branching": "branching on the dual bound",
    "mip": "the MIP solver",
    "optima": None,
    "certificate": None,
}


@dataclass(frozen=True)
class Selection:
    """The stages that a solve may use. Side problems, tests and benchmarks leave some out.

    Attributes
    ----------
    most_rounds
        The most rounds of the dual method with each kind of cutting plane.
    patience
        The work that goes into improving the order, once the stages have ended with a gap.
    """

    names: frozenset[str]
    most_rounds: float = math.inf
    patience: float = 1.0

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def only(self, *names: str) -> Selection:
        return replace(self, names=self.names & _known(names))

    def without(self, *names: str) -> Selection:
        return replace(self, names=self.names - _known(names))


def _known(names: tuple[str, ...]) -> set[str]:
    """Check the names, as a misspelt one would silently select nothing."""
    for name in names:
        if name not in STAGES:
            raise KeyError(name)
    return set(names)


ALL_STAGES = Selection(frozenset(STAGES))
