"""When a bound proves a value optimal."""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Grid:
    """The resolution of an objective.

    Attributes
    ----------
    step
        Any two orders' values differ by a multiple of it. 0 if too fine to be of use.
    rounding
        An allowance for floating-point error in a sum over all pairs.
    tolerance
        Values this close count as equal.
    """

    step: Fraction
    rounding: float
    tolerance: float

    @property
    def slack(self) -> float:
        """A bound at most this far below an order's value proves the order optimal."""
        return max(float(self.step) - self.tolerance - self.rounding, self.tolerance)

    def round_up(self, bound: float, value: float) -> float:
        """Raise a bound to the grid through some order's value."""
        if self.slack <= self.tolerance or not math.isfinite(value - bound):
            return bound
        steps = math.ceil((value - bound - self.slack) / float(self.step))
        return max(bound, value - steps * float(self.step))
