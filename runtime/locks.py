"""Keep two solves from using one file at the same time.

The lock is the system's, on an empty file beside that one. It ends with its process, so a killed one blocks nobody.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .files import AnyPath, same_file, scratch_stem


class InUseError(Exception):
    """Another process or thread holds the lock."""


@contextmanager
def locked(path: AnyPath) -> Iterator[None]:
    """Hold the lock of a file, which need not exist, or raise InUseError.

    Where no lock can be made, as in a read-only folder or on a file system without locks, the block runs without one.
    """
    target = Path(os.path.realpath(path))
    lock_path = target.with_name(f"{scratch_stem(target)}.lock")
    try:
        descriptor = _acquire(lock_path)
    except OSError:
        descriptor = None
    try:
        yield
    finally:
        if descriptor is not None:
            _release(lock_path, descriptor)


def _acquire(lock_path: Path) -> int:
    """Lock the file, and return its descriptor."""
    while True:
        descriptor = os.open(lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except BaseException:
            os.close(descriptor)
            raise
        if same_file(descriptor, lock_path):
            return descriptor
        os.close(descriptor)  # the last holder removed it after we had opened it


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise InUseError from None

    def _release(lock_path: Path, descriptor: int) -> None:
        os.close(descriptor)
        with suppress(OSError):  # this fails, as it should, if the next holder has opened it
            lock_path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InUseError from None

    def _release(lock_path: Path, descriptor: int) -> None:
        with suppress(OSError):
            lock_path.unlink()  # while it is still ours
        os.close(descriptor)
