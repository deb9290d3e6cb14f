"""What the exact layer has shown about one problem, and the states of pairs that this excludes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...exact.bounds import Bounds, Polish
from ...exact.dual.proof import BYTES_PER_ENTRY, DualProof
from ...exact.dual.relaxation import Multipliers
from ...exact.precedence import propagate, states_of
from ...exact.prefixes import search as prefixes
from ...exact.prefixes.chains import Chains
from ...exact.tail import TailBound
from ...runtime.workers import Workers
from .incumbents import Incumbents

_MOST_PROPAGATED = 1000  # items; propagation takes O(n³)
_RELAXATION_SHARE = 0.5  # of the time left; the constraints need the rest


class Proofs:
    """The bounding methods of one solve. Each is set up when a stage first needs it.

    Attributes
    ----------
    dual
        The dual proof of the problem.
    relaxed
        The proofs for the problem's part that concerns single pairs.
    """

    def __init__(self, bounds: Bounds, workers: Workers, seed: int, polish: Polish) -> None:
        self.bounds = bounds
        self.problem = bounds.problem
        self.workers = workers
        self.seed = seed
        self.polish = polish
        self.dual: DualProof | None = None
        self.relaxed: Proofs | None = None

    @property
    def strongest(self) -> DualProof | None:
        """The dual proof of the problem itself, or else that of its relaxation."""
        return self.dual or (self.relaxed.dual if self.relaxed else None)

    @property
    def work(self) -> float:
        """What the dual method has done so far, in seconds of a reference machine."""
        return 0.0 if self.dual is None else self.dual.work

    @cached_property
    def tail(self) -> TailBound | None:
        """The bound for a top-k order, if the problem asks for one."""
        return TailBound.of(self.problem)

    def bound_tail(self) -> Iterator[float]:
        """Report the `tail` bound, as a task of one step."""
        if self.tail is not None:
            self.bounds.raise_to(self.tail.bound)
        yield 0.0

    def ascend(self) -> Iterator[float]:
        """Raise the dual bound with the basic rows, if there is an incumbent and enough time.

        The proof is set up here, unless it came from a checkpoint.
        """
        bounds = self.bounds
        if bounds.finished or bounds.best is None:
            return
        if self.dual is None and bounds.clock.has_time_to_allocate(BYTES_PER_ENTRY * self.problem.size**2):
            self.dual = DualProof(bounds, self.workers, self.seed, self.polish)
        if self.dual is not None:
            yield from self.dual.ascend(bounds.clock)

    def bound_relaxation(self) -> Iterator[float]:
        """Report the bound of the `relaxation`, and offer its order, which may happen to meet all constraints."""
        relaxed = self.relaxation()
        if relaxed.bounds.best is not None:
            self.bounds.offer(relaxed.bounds.best)
        self.bounds.raise_to(relaxed.bounds.lower)
        yield relaxed.work

    def relaxation(self) -> Proofs:
        """Bound the problem without its constraints on more than single pairs, by the transitivity rows alone."""
        if self.problem.rules.pairwise:
            return self
        if self.relaxed is None:
            clock = self.bounds.clock
            bounds = Bounds(self.problem.pairwise_part(), clock.within(_RELAXATION_SHARE * clock.remaining))
            incumbents = Incumbents(bounds, self.seed)
            incumbents.find_first()
            self.relaxed = Proofs(bounds, self.workers, self.seed, incumbents.polish)
            with bounds.stage("dual"):
                sum(self.relaxed.ascend())
            bounds.clock = clock  # a certificate may go on from here, with all the time
        return self.relaxed

    def run_aside(self, share: float, most_rounds: float) -> Bounds:
        """Make the dual proof in a share of the time, without counting its bound. Return the bounds that it got."""
        clock = self.bounds.clock
        aside = Bounds(self.problem, clock.within(share * clock.remaining))
        incumbents = Incumbents(aside, self.seed)
        if self.bounds.best is None:
            incumbents.find_first()
        else:
            aside.offer(self.bounds.best)
        proofs = Proofs(aside, self.workers, self.seed, incumbents.polish)
        sum(proofs.ascend())
        if proofs.dual is not None and self.problem.rules.pairwise and not aside.finished:
            sum(proofs.dual.strengthen(aside.clock, most_rounds))
        self.dual = proofs.dual
        return aside

    def chains(self, limit: float) -> Chains | None:
        """Set up a search over prefixes for orders of value up to `limit`; None with many items or linear rows.

        Of the multipliers with and without the constraints' rows, it is pruned by those that give the higher bound.
        """
        if self.problem.size > prefixes.MAX_ITEMS or self.problem.rules.rows or self.bounds.clock.expired:
            return None
        pairwise = self.relaxation().dual
        is_sharper = self.dual is not None and self.dual is not pairwise
        multipliers = pairwise.triangle_multipliers() if pairwise else Multipliers()
        allowed = self.states_within(limit) if is_sharper else None
        chains = [Chains(self.problem, multipliers, self.workers, allowed)]
        if self.dual is not None and (rows := self.dual.basic_rows()):
            chains.append(Chains(self.problem, rows[0], self.workers, allowed, rows[1]))
        return max(chains, key=lambda priced: priced.bound)

    def states_within(self, limit: float) -> np.ndarray:
        """Find the states that each pair can take in an order of value up to `limit`, by reduced-cost fixing.

        The incumbent's states are always among them, so that it can start a MIP.
        """
        allowed = self.problem.rules.allowed
        best = self.bounds.best
        if best is None:
            return allowed
        if self.tail is not None:
            allowed = allowed & self.tail.states_within(limit)
        if self.strongest is not None and self.problem.size <= _MOST_PROPAGATED:
            allowed = allowed & self.strongest.states_within(limit)
            return propagate(allowed | states_of(best))
        return allowed | states_of(best)
