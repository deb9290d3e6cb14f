"""What the steps of a plan share."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...exact.dual.proof import DualProof
from ...exact.subsets import Subsets
from ..long.spread import Spread
from .incumbents import Incumbents
from .mip import mip_task
from .proofs import Proofs
from .schedule import USUAL_IDLE_SHARE, StageTask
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
    spread
        What hands branching to workers, if the user asked for any.
    is_long
        Whether the user expects a long solve, as workers or a checkpoint's file show.
    """

    def __init__(
        self,
        selection: Selection,
        settings: Settings,
        incumbents: Incumbents,
        proofs: Proofs,
        spread: Spread | None = None,
        is_long: bool = False,
    ) -> None:
        self.spread = spread
        self.is_long = is_long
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
        return Turns(self.proofs, self.branch, self.mip if self.uses_mip else None)

    def branch(
        self, dual: DualProof, most_work: float = math.inf, idle_share: float = USUAL_IDLE_SHARE
    ) -> Iterator[StageTask]:
        """Yield the tasks of branching for so much work, here or on the workers."""
        dual.is_long = self.is_long
        if self.spread is None:
            yield StageTask("branching", dual.branch(self.clock, most_work=most_work), idle_share)
        else:
            yield from self.spread.branch(dual, most_work, idle_share)
        if self.is_long and any(tree.is_full for tree in dual.trees):
            self.bounds.notices.append("Branching ended early, as its tree has filled half of the memory.")

    def mip(self, allowed: np.ndarray | None) -> StageTask:
        """The task of solving the MIP, reduced to the `allowed` states of the pairs if those are given."""
        return mip_task(self.settings, self.proofs, allowed)
