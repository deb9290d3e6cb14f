"""Read a JSON file that would not fit into memory as Python's lists, piece by piece.

A first pass finds where the objects begin and end. Under one key of the outermost object, each large one becomes a
*piece*: a function that reads and returns it, with pieces for the large objects within it.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from ..runtime.errors import InputError
from ..runtime.files import AnyPath
from .stored import read_document, reading_json

_LEAST_FILE = 20_000_000  # bytes; a smaller file is read at once
_LEAST_PIECE = 100_000  # bytes, without those of the pieces within it
_CHUNK = 4_000_000  # bytes that are searched at a time
# A brace, or a text in quotes. The group is empty if the chunk ends within the text.
_BRACE_OR_TEXT = re.compile(rb'[{}]|"[^"\\]*(?:\\.[^"\\]*)*(")?', re.DOTALL)


@dataclass
class _Piece:
    """The bytes of an open file from `start` to `end`, which hold one object, and the pieces within that."""

    file: BinaryIO
    start: int
    end: int = 0
    inner: list[_Piece] = field(default_factory=list)

    @property
    def own_bytes(self) -> int:
        return self.end - self.start - sum(piece.end - piece.start for piece in self.inner)

    def __call__(self) -> Any:
        """Read the object. Each inner piece is written as NaN, for which the parser asks what to put."""
        starts = [self.start, *(piece.end for piece in self.inner)]
        ends = [*(piece.start for piece in self.inner), self.end]
        waiting = self.inner[::-1]

        def next_piece(_: str) -> _Piece:
            if not waiting:
                raise ValueError("it holds NaN or Infinity")
            return waiting.pop()

        with reading_json(self.file.name, has_lines=False):
            return json.loads(b" NaN ".join(map(self._read, starts, ends, strict=True)), parse_constant=next_piece)

    def _read(self, start: int, end: int) -> bytes:
        self.file.seek(start)
        return self.file.read(end - start)


@contextmanager
def in_pieces(path: AnyPath, key: str) -> Iterator[Any]:
    """Yield the JSON in a file, with pieces for the large objects under `key`. They can be read within the block."""
    if not os.path.isfile(path) or os.path.getsize(path) < _LEAST_FILE:
        yield read_document(path)
        return
    with reading_json(path):
        file = open(path, "rb")  # noqa: SIM115
    with file:
        with reading_json(path):
            is_utf_8 = json.detect_encoding(file.read(4)).startswith("utf-8")
            whole = _outline(file, json.dumps(key).encode()) if is_utf_8 else None
        yield read_document(path) if whole is None else whole()


def _outline(file: BinaryIO, key: bytes) -> _Piece:
    """Find the pieces of a file, and return the whole of it as one."""
    whole = _Piece(file, 0, os.fstat(file.fileno()).st_size)
    unclosed = [whole]  # and the objects that have begun, from the outermost in
    is_under_key = False
    for position, token in _tokens(file):
        if token == b"{":
            unclosed.append(_Piece(file, position))
        elif token == b"}" and len(unclosed) > 1:
            piece = unclosed.pop()
            piece.end = position + 1
            is_piece = is_under_key and len(unclosed) > 1 and piece.own_bytes >= _LEAST_PIECE
            unclosed[-1].inner += [piece] if is_piece else piece.inner
        elif len(unclosed) == 2:
            is_under_key = token == key
    if len(unclosed) > 1:
        raise InputError("this is not valid JSON: it is cut short", os.fspath(file.name))
    return whole


def _tokens(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Yield each brace and each quoted text of a file, with its position."""
    file.seek(0)
    offset = 0
    unfinished = b""  # a text that the last chunk has cut
    while more := file.read(_CHUNK):
        chunk = unfinished + more
        unfinished = b""
        for found in _BRACE_OR_TEXT.finditer(chunk):
            if found[0].startswith(b'"') and found[1] is None:
                unfinished = chunk[found.start() :]
                break
            yield offset + found.start(), found[0]
        offset += len(chunk) - len(unfinished)
