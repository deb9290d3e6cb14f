"""What a run of a solver returns, whichever way it was made."""

import math
from typing import NamedTuple

from ....problem.costs import PairCosts

_LONGEST_CAUSE = 300  # characters


class SolverFailure(Exception):
    """A solver has refused something, or ended without an answer."""

    @classmethod
    def of(cls, error: BaseException) -> SolverFailure:
        """Put a package's error on one line."""
        return cls(" ".join(str(error).split())[:_LONGEST_CAUSE].rstrip(".") or type(error).__name__)


class Outcome(NamedTuple):
    """The end of one run.

    Attributes
    ----------
    bound
        No solution is below it. It is infinite if none exists.
    solved
        Whether the model's variables hold a solution.
    complete
        Whether the solver has ended its search, and was not stopped.
    """

    bound: float
    solved: bool
    complete: bool


STOPPED = Outcome(-math.inf, False, False)


class MipFigures(NamedTuple):
    """What a MIP solver was given, and what it did. A figure is None if the solver does not tell it.

    Attributes
    ----------
    solver
        Its name.
    rows, columns
        The model's size at the end, with the rows that were added on demand.
    nodes
        Those of its branching trees, over all its runs. It is 0 if linear relaxations sufficed.
    root_bound
        The best bound that it had reached before it branched.
    """

    solver: str
    rows: int | None = None
    columns: int | None = None
    nodes: int | None = None
    root_bound: float | None = None


def magnification(costs: PairCosts) -> float:
    """Return the objective's factor in a solver.

    It makes the solver's absolute tolerances small beside ours, and keeps typical coefficients from 100 to a million.
    """
    return 100 / min(costs.scale, max(1.0, costs.scale / 1e4))
