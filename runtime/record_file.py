"""A file of records that grows atomically, for a state that is too large to be written whole again and again.

It begins with a title line and the length of its valid part. Each record has its own length in front. All lengths are
8 bytes, little-endian, and are followed by a CRC-32 of 4 bytes: of the file's length, or of the record.

New records go behind the valid part, and count only once they are on disk and the file's length has been raised. So
a process that is killed leaves the earlier state, and a copy taken at any moment is whole.
"""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from .files import AnyPath, remove_leftovers, replacing

_HEAD = struct.Struct("<QI")  # a length and a checksum


class DamagedFileError(ValueError):
    """A file of records that is cut short, or does not match its checksums."""


class RecordFile:
    """Reads and writes the records of the file at `path`, whose first line is `title`."""

    def __init__(self, path: AnyPath, title: bytes) -> None:
        self.path = path
        self.title = title
        self._as_left: tuple[int, ...] | None = None  # the file's marks after our last writing

    @property
    def can_append(self) -> bool:
        """Whether the file is as this object left it, so that nobody else has removed or replaced it."""
        return self._as_left is not None and os.path.exists(self.path) and self._marks() == self._as_left

    def read(self) -> Iterator[bytes]:
        """Yield the records, each after its checksum is tested."""
        with open(self.path, "rb") as file:
            if file.read(len(self.title)) != self.title:
                raise DamagedFileError("its first line is wrong")
            head = file.read(_HEAD.size)
            end = int.from_bytes(head[:8], "little")
            if head != _head_of_file(end):
                raise DamagedFileError("its length does not match its checksum")
            if os.fstat(file.fileno()).st_size < end:
                raise DamagedFileError("it is cut short")
            while file.tell() < end:
                length, checksum = _HEAD.unpack(file.read(_HEAD.size).ljust(_HEAD.size))
                if file.tell() + length > end or zlib.crc32(record := file.read(length)) != checksum:
                    raise DamagedFileError("a record does not match its checksum")
                yield record

    def replace(self, records: Iterable[bytes]) -> None:
        """Write a new file with these records, in the place of any old one."""
        self._as_left = None
        remove_leftovers(self.path)  # they can be as large as the file
        with replacing(self.path) as scratch, scratch.open("r+b") as file:
            file.write(self.title + _head_of_file(0))
            self._add(file, records)
        self._as_left = self._marks()

    def append(self, records: Iterable[bytes]) -> None:
        """Add all of these records, or none. The file must be one that `can_append`."""
        self._as_left = None
        with open(self.path, "r+b") as file:
            file.seek(0, os.SEEK_END)
            self._add(file, records)
        self._as_left = self._marks()

    def _add(self, file: BinaryIO, records: Iterable[bytes]) -> None:
        for record in records:
            file.write(_HEAD.pack(len(record), zlib.crc32(record)))
            file.write(record)
        end = file.tell()
        _write_through(file)
        file.seek(len(self.title))
        file.write(_head_of_file(end))
        _write_through(file)

    def _marks(self) -> tuple[int, ...]:
        status = os.stat(self.path)
        return status.st_ino, status.st_size, status.st_mtime_ns


def _head_of_file(end: int) -> bytes:
    return _HEAD.pack(end, zlib.crc32(end.to_bytes(8, "little")))


def _write_through(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())
