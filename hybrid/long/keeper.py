"""Take up a checkpoint's state at the start of a solve, and keep the checkpoint up to date until its end."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...exact.bounds import Bounds
from ...exact.dual.proof import DualProof
from ...exact.dual.state import ProofState
from ...exact.dual.validation import require
from ...runtime.errors import InputError
from ..engine.proofs import Proofs
from .checkpoint import Checkpoint
from .stored_state import MALFORMED, State, damaged

_SHARE_OF_TIME = 0.02  # for writing; the quicker it is, the more often it happens
_SHORTEST_PAUSE = 1.0  # seconds between two writings
_LONGEST_PAUSE = 45.0  # seconds; a minute must also cover the writing itself


@contextmanager
def keeping(checkpoint: Checkpoint, bounds: Bounds) -> Iterator[Keeper]:
    """Open a checkpoint for the solve in the block, which has it to itself, and keep it up to date."""
    with checkpoint._in_use():
        keeper = Keeper(checkpoint, bounds)
        with keeper.writing():
            yield keeper


class Keeper:
    """Joins one solve to its checkpoint.

    Until the stored proof has been taken up, it is handed on as it is. So a run that is too short for that, or that
    uses the MIP alone, loses nothing.

    Attributes
    ----------
    stored
        The state that the solve found.
    """

    def __init__(self, checkpoint: Checkpoint, bounds: Bounds) -> None:
        self.checkpoint = checkpoint
        self.bounds = bounds
        self.stored = checkpoint._open(bounds.stated)
        self._proofs: Proofs | None = None
        self._is_refused = False
        self._may_write = self.stored.proof is None  # or else not before that is known to be valid
        with self._refusing_damage():
            self._check_order_and_runs()

    def offer_order(self) -> None:
        """Offer the stored order, from which the heuristic's gap then counts."""
        bounds = self.bounds
        if self.stored.best is not None:
            with bounds.stage("checkpoint"):
                bounds.offer(self.stored.best)
            if bounds.heuristic_objective is None:
                bounds.heuristic_objective = bounds.upper

    def follow(self, proofs: Proofs, takes_up_proof: bool) -> None:
        """Keep the state of these proofs from now on. With `takes_up_proof`, they go on from the stored one."""
        self._proofs = proofs
        if self.stored.proof is not None and takes_up_proof and not self.bounds.closed:
            if self.bounds.problem.wants_linear_proof and not self.stored.proof.is_linear:
                self._is_refused = True
                raise InputError(
                    "the checkpoint's proof has sums of squares or rows on crowding, which cannot be exported; "
                    "begin a new checkpoint for a linear proof"
                )
            with self.bounds.stage("checkpoint"):
                self._take_up(self.stored.proof, proofs)
        self._may_write = True

    def _take_up(self, state: ProofState, proofs: Proofs) -> None:
        bounds = self.bounds
        if not bounds.clock.expired:
            with self._refusing_damage():
                proofs.dual = DualProof.restored(state, bounds, proofs.workers, proofs.seed, proofs.polish)
        if bounds.clock.expired:
            bounds.notices.append("There was no time to check the checkpoint's bounds. It keeps them for a longer run.")
        else:
            self.stored = self.stored._replace(proof=None)
        if proofs.dual is not None:
            proofs.dual.synchronise()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Write a file's state now and then while the block runs, on a thread of its own, and any state at its end."""
        ended = threading.Event()
        writer = threading.Thread(target=self._write_until, args=(ended,), name="obop-checkpoint", daemon=True)
        if self.checkpoint.path is not None:
            writer.start()
        try:
            yield
        finally:
            ended.set()
            if writer.is_alive():
                writer.join()
            if not self._is_refused:
                self._write()
        if self.checkpoint.failure:
            self.bounds.notices.append(f"The checkpoint is not up to date: {self.checkpoint.failure}.")

    def _write_until(self, ended: threading.Event) -> None:
        pause = _SHORTEST_PAUSE
        while not ended.wait(pause):
            if self._may_write:
                started = time.monotonic()
                self._write()
                pause = min(max((time.monotonic() - started) / _SHARE_OF_TIME, _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def _write(self) -> None:
        stored = self.stored
        dual = self._proofs.dual if self._proofs else None
        best = stored.best if self.bounds.best is None else self.bounds.best
        try:
            proof = stored.proof or (None if dual is None else dual.state())
        except MemoryError:
            self.checkpoint.failure = "there is not enough memory"
            return
        self.checkpoint._keep(State(stored.runs + 1, best, proof))

    def _check_order_and_runs(self) -> None:
        runs, best, proof = self.stored
        problem = self.bounds.problem
        require(type(runs) is int and runs >= 0, "its count of runs is not a whole number")
        require(best is not None or proof is None, "it has a proof without an order")
        if best is not None:
            require(best.dtype == np.int64 and best.shape == (problem.size,), "its order is of other items")
            require(problem.admits(best), "its order breaks a constraint")

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except MALFORMED as error:
            self._is_refused = True
            raise damaged(error, self.checkpoint.path) from None
