"""The format of a checkpoint's file, which holds numbers and text, and nothing that runs.

It is a `RecordFile`. Each leaf is one record, so that it is written only once. The last record is the whole state, and
refers to its leaves by their records' numbers. A record is a line of JSON, followed by the bytes of its arrays. In
the JSON, each value that is not plain is an object with one key, which names its kind.
"""

import json
import math
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...exact.dual.leaves import Leaf, StrictMultipliers, leaves_of
from ...exact.dual.relaxation import Multipliers
from ...exact.dual.rows.crowding import CrowdingRows
from ...exact.dual.rows.rule_rows import RuleMultipliers
from ...exact.dual.rows.squares import Square
from ...exact.dual.splits import Split
from ...exact.dual.state import Lessons, ProofState, TreeState
from ...runtime.errors import InputError
from ...runtime.files import AnyPath
from ...runtime.record_file import RecordFile

VERSION = 1
_NAME = b"obop-checkpoint "
_TITLE = _NAME + b"%d\n" % VERSION
_LONGEST_TITLE = 30  # bytes


class Identity(NamedTuple):
    """What tells a problem from any other: a certificate's fingerprint of its costs, and its constraints as JSON."""

    fingerprint: str
    constraints: str


class State(NamedTuple):
    """All that a solve hands on to the next.

    Attributes
    ----------
    runs
        How many solves have led to it.
    best
        The best order, as each item's bucket.
    proof
        The dual method's trees, if it has begun.
    """

    runs: int = 0
    best: np.ndarray | None = None
    proof: ProofState | None = None

    @property
    def leaves(self) -> list[Leaf]:
        trees = self.proof.trees if self.proof else []
        return leaves_of(tuple(entry for tree in trees for entry in (tree.root, *tree.branches, *tree.top)))


# The kinds of tuples, each stored as the list of its fields. To rename one or to change its fields makes a new version.
_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Identity, State, ProofState, TreeState, Lessons, Split),
        *(Multipliers, RuleMultipliers, CrowdingRows, Square, StrictMultipliers),
    )
}
_NUMBER_TYPES = ("|u1", "<u2", "<u4", "<i4", "<i8", "<f4", "<f8")
# What decoding or checking a state can raise, if its values are not of the kinds that the format has.
MALFORMED = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError, RecursionError)


class _Written(NamedTuple):
    """A leaf's record in the file."""

    number: int
    bytes: int


class StateFile:
    """Reads and writes the state in a checkpoint's file."""

    def __init__(self, path: AnyPath) -> None:
        self.path = os.fspath(path)
        self._file = RecordFile(path, _TITLE)
        self._written: dict[Leaf, _Written] = {}
        self._records = 0
        self._bytes = 0

    def read(self) -> tuple[Identity, State]:
        """Return the problem that the file is for, and its state, whose leaves have no bounds yet."""
        try:
            self._check_title()
            records: list[Any] = list(self._file.read())
            leaves: dict[int, Leaf] = {}

            def leaf_in(number: int) -> Leaf:
                if number not in leaves:
                    leaves[number] = Leaf(-math.inf, *_decoded(records[number], leaf_in))
                    records[number] = None  # or a large state would be in memory twice
                return leaves[number]

            identity, state = _decoded(records[-1], leaf_in)
            if not (isinstance(identity, Identity) and isinstance(state, State)):
                raise ValueError("its last record is no state")
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror}", self.path) from None
        except InputError:
            raise
        except MALFORMED as error:
            raise damaged(error, self.path) from None
        return identity, state

    def write(self, identity: Identity, state: State) -> None:
        """Add what is new. If most of the file would be out of date, write a fresh one."""
        leaves = state.leaves
        self._written = {leaf: self._written[leaf] for leaf in leaves if leaf in self._written}
        current_bytes = sum(written.bytes for written in self._written.values())
        if self._file.can_append and 2 * current_bytes > self._bytes:
            self._file.append(self._new_records(identity, state, leaves))
            return
        self._written = {}
        self._records = 0
        self._bytes = 0
        self._file.replace(self._new_records(identity, state, leaves))

    def _new_records(self, identity: Identity, state: State, leaves: list[Leaf]) -> Iterator[bytes]:
        for leaf in leaves:
            if leaf not in self._written:
                record = _encoded((leaf.multipliers, leaf.centre), self._written)
                self._written[leaf] = _Written(self._records, len(record))
                yield self._counted(record)
        yield self._counted(_encoded((identity, state), self._written))

    def _counted(self, record: bytes) -> bytes:
        self._records += 1
        self._bytes += len(record)
        return record

    def _check_title(self) -> None:
        with open(self.path, "rb") as file:
            title = file.readline(_LONGEST_TITLE)
        version = title.removeprefix(_NAME).strip()
        if not (title.startswith(_NAME) and version.isdigit()):
            raise InputError("this is not a checkpoint, or its beginning is damaged; it is left as it is", self.path)
        if int(version) != VERSION:
            raise InputError(f"this checkpoint has version {int(version)}, which needs a later obop", self.path)


def damaged(cause: Exception, path: str | None) -> InputError:
    """Return the error for a checkpoint that cannot be used."""
    reason = str(cause) if isinstance(cause, ValueError) else "it holds values of the wrong kind"
    return InputError(f"the checkpoint is damaged ({reason:.100}); remove it to start afresh", path)


def _encoded(value: Any, written: dict[Leaf, _Written]) -> bytes:
    """Make a record of a value, all of whose leaves have been `written`."""
    arrays: list[bytes] = []

    def plain(part: Any) -> Any:
        if isinstance(part, Leaf):
            return {"leaf": written[part].number}
        if isinstance(part, np.ndarray):
            little_endian = part.astype(part.dtype.newbyteorder("<"), copy=False)
            arrays.append(little_endian.tobytes())
            return {"array": [little_endian.dtype.str, part.shape]}
        if isinstance(part, tuple):
            return {type(part).__name__: [plain(field) for field in part]}
        if isinstance(part, list):
            return [plain(entry) for entry in part]
        if isinstance(part, dict):
            return {"dict": [[key, plain(entry)] for key, entry in part.items()]}
        return part

    line = json.dumps(plain(value), separators=(",", ":")).encode()
    return b"".join([line, b"\n", *arrays])


def _decoded(record: bytes, leaf_in: Callable[[int], Leaf]) -> Any:
    """Return the value in a record. Its arrays follow the JSON in the sequence in which that names them."""
    end_of_line = record.index(b"\n")
    offset = end_of_line + 1

    def array(number_type: str, shape: list[int]) -> np.ndarray:
        nonlocal offset
        if number_type not in _NUMBER_TYPES or min(shape) < 0:
            raise ValueError("an array has the wrong type or shape")
        stored = np.frombuffer(record, number_type, math.prod(shape), offset)
        offset += stored.nbytes
        return stored.reshape(shape).astype(stored.dtype.newbyteorder("="))

    def value_of(tagged: dict[str, Any]) -> Any:
        ((kind, content),) = tagged.items()
        if kind == "leaf":
            return leaf_in(content)
        if kind == "array":
            return array(*content)
        if kind == "tuple":
            return tuple(content)
        return dict(content) if kind == "dict" else _KINDS[kind](*content)

    return json.loads(record[:end_of_line], object_hook=value_of)
