"""Where the state of a solve is kept until the next one goes on from it: in memory, or in a file."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ...exact.checker.document import fingerprint
from ...problem.problem import Problem
from ...problem.records import constraint_to_record
from ...runtime.errors import InputError
from ...runtime.files import AnyPath, is_stream
from ...runtime.locks import InUseError, locked
from ...runtime.wording import option_name
from .stored_state import Identity, State, StateFile


class Checkpoint:
    """The state of a solve, from which a later solve of the same problem goes on.

    Give the same one to each, as `checkpoint`. There, a path stands for `Checkpoint(path)`. Only one solve can use it
    at a time, and a second one is refused.

    Parameters
    ----------
    path
        The file that keeps the state, which need not exist yet. Without one, the state stays in this object.

    Attributes
    ----------
    path
        The same, as text.
    failure
        Why the file could not be written at the end of the last solve, or None.

    Examples
    --------
    >>> lunch = obop.read("examples/lunch.txt")
    >>> checkpoint = obop.Checkpoint()
    >>> stopped = obop.solve(lunch, checkpoint=checkpoint, time_limit=0)
    >>> obop.solve(lunch, checkpoint=checkpoint).status
    'optimal'
    """

    def __init__(self, path: AnyPath | None = None) -> None:
        if path is not None and not (isinstance(path, str | os.PathLike) and os.fspath(path)):
            raise InputError(f"{option_name('checkpoint')} must be the name of a file, not {path!r:.80}")
        self.path = None if path is None else os.fspath(path)
        self.failure: str | None = None
        self._file = None if path is None else StateFile(path)
        self._free = [True]  # a solve takes the entry, in one step; unlike a lock, this can be pickled
        self._state = State()
        self._problem: Problem | None = None
        self._identity: Identity | None = None  # of that problem; it takes time, so only a file or a second solve asks

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        """Keep other solves away during the block. They would overwrite its state with theirs, or damage the file."""
        with ExitStack() as exits:
            try:
                exits.callback(self._free.append, self._free.pop())
                if self.path is not None and not is_stream(self.path):
                    exits.enter_context(locked(self.path))
            except IndexError, InUseError:
                cause = "another solve is using this checkpoint; let that one end, or give this one its own"
                raise InputError(cause, self.path) from None
            yield

    def _open(self, problem: Problem) -> State:
        """Begin a solve of this problem, and return the state to go on from."""
        identity = None if self._file is None and self._problem is None else _identity_of(problem)
        if self._file is None:
            stored = None if self._problem is None else self._identity or _identity_of(self._problem)
            state = self._state
        elif is_stream(self._file.path):
            raise InputError("a checkpoint is read back, so it must be a file", self.path)
        elif os.path.exists(self._file.path):
            stored, state = self._file.read()
        else:
            assert identity is not None
            stored = identity
            state = State()
            self._file.write(identity, state)  # a path that cannot be written is refused before any work is spent
        if stored is not None and identity is not None and stored != identity:
            has_same_costs = stored.fingerprint == identity.fingerprint
            other = "other constraints" if has_same_costs else "other data or another objective"
            raise InputError(f"the checkpoint was made for {other}, and is left as it is", self.path)
        self._problem = problem
        self._identity = identity
        return state

    def _keep(self, state: State) -> None:
        """Store a state of the problem that was opened. If the file cannot be written, `failure` says why."""
        if self._file is None:
            self._state = state
            return
        assert self._identity is not None
        try:
            self._file.write(self._identity, state)
            self.failure = None
        except InputError as error:
            self.failure = error.cause
        except (OSError, MemoryError) as error:
            self.failure = f"cannot write: {getattr(error, 'strerror', None) or 'there is not enough memory'}"


def _identity_of(problem: Problem) -> Identity:
    constraints = [constraint_to_record(constraint) for constraint in problem.constraints]
    return Identity(fingerprint(problem), json.dumps(constraints, sort_keys=True))
