"""What the steps of a plan share."""

from functools import cached_property

import numpy as np

from ...exact.subsets import Subsets
from .incumbents import Incumbents
from .mip import mip_task
from .proofs import Proofs
from .schedule import StageTask
from .settings import Settings
from .stages import Selection
from .turns import Turns


class Workspace:
    """The state of one solve, from which each step picks what its tasks need.

    Attributes
    ----------
    subsets
        The search over subsets, if the problem is small enough for it.
    uses_mip
        Whether a MIP may be built. None is needed where the search over subsets is sure to end.
    """

    def __init__(self, selection: Selection, settings: Settings, incumbents: Incumbents, proofs: Proofs) -> None:
        self.selection = selection
        self.settings = settings
        self.incumbents = incumbents
        self.proofs = proofs
        self.bounds = proofs.bounds
        self.problem = proofs.problem
        self.clock = proofs.bounds.clock
        self.subsets = Subsets.of(self.problem) if "subsets" in selection and not self.bounds.finished else None
        self.uses_mip = "mip" in selection and self.subsets is None

    @cached_property
    def turns(self) -> Turns:
        return Turns(self.proofs, self.mip if self.uses_mip else None)

    def mip(self, allowed: np.ndarray | None) -> StageTask:
        """The task of solving the MIP, reduced to the `allowed` states of the pairs if those are given."""
        return mip_task(self.settings, self.proofs, allowed)
