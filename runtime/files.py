"""Write files so that each is either complete or untouched, even if the program fails halfway.

The content goes to a scratch file first. That is then renamed to its target, or copied if the target is a stream.
"""

import os
import secrets
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

AnyPath = str | os.PathLike[str]

_STDOUT = 1
_STDERR = 2
# The names of the standard streams, with their file descriptors.
_STANDARD_STREAMS = {
    "-": _STDOUT,
    "/dev/stdout": _STDOUT,
    "/dev/fd/1": _STDOUT,
    "/proc/self/fd/1": _STDOUT,
    "/dev/stderr": _STDERR,
    "/dev/fd/2": _STDERR,
}


def is_standard_output(path: AnyPath) -> bool:
    """Return whether the path is `-` or another name of standard output."""
    return _STANDARD_STREAMS.get(os.fspath(path)) == _STDOUT


def is_stream(path: AnyPath) -> bool:
    """Return whether the path is `-`, a pipe or a device, which is written to and not replaced."""
    if os.fspath(path) in _STANDARD_STREAMS:
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def same_file(first: AnyPath | int, second: AnyPath | int) -> bool:
    """Return whether two paths or descriptors lead to one file, or two paths would once it is written."""
    try:
        return os.path.samestat(os.stat(first), os.stat(second))
    except OSError, ValueError:
        if isinstance(first, int) or isinstance(second, int):
            return False
        return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def replacing(path: AnyPath, suffix: str | None = None) -> Iterator[Path]:
    """Yield a scratch path to write to. If the block succeeds, its content replaces that of `path`.

    The scratch path has the same suffix, or the given one, as some writers choose their format by it.

    Raises
    ------
    InputError
        If the system refuses to write.
    """
    if suffix is None:
        suffix = Path(path).suffix
    name = f"{scratch_stem(path)}-{secrets.token_hex(6)}{suffix}"
    try:
        delivering = _copying_to_stream if is_stream(path) else _renaming
        with delivering(path, name) as scratch:
            yield scratch
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror or error}", os.fspath(path)) from None


def remove_leftovers(path: AnyPath) -> None:
    """Remove the scratch files that processes left behind, if they were killed while they replaced this file."""
    with suppress(OSError):
        for scratch in Path(os.path.realpath(path)).parent.glob(f"{scratch_stem(path)}-*"):
            scratch.unlink()


def scratch_stem(path: AnyPath) -> str:
    """Return how the names of our temporary files for this one begin. It is short, whatever the file's own name."""
    return f".obop-{zlib.crc32(os.fsencode(Path(path).name)):08x}"


def write_text(path: AnyPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


@contextmanager
def _renaming(path: AnyPath, name: str) -> Iterator[Path]:
    """Yield a scratch file beside the target, and afterwards rename it to the target, which is atomic."""
    target = Path(os.path.realpath(path))  # a symbolic link stays, and the file behind it is replaced
    scratch = target.parent / name
    old = target.stat() if target.exists() else None
    if target.is_dir():
        raise IsADirectoryError("it is a folder")
    try:
        scratch.touch(0o666 if old is None else 0o600, exist_ok=False)  # the old file may be private
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if old is not None:
            _copy_permissions(old, scratch)
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _copy_permissions(old: os.stat_result, scratch: Path) -> None:
    """Give the scratch file the group, owner and mode of the file that it replaces, as far as that is possible."""
    with suppress(OSError, AttributeError):  # only some users and systems can keep the owner
        os.chown(scratch, -1, old.st_gid)
        os.chown(scratch, old.st_uid, -1)
    with suppress(PermissionError):  # nor do all file systems have modes
        scratch.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _copying_to_stream(path: AnyPath, name: str) -> Iterator[Path]:
    """Yield a scratch path in a temporary folder, and afterwards copy its content to the stream."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, name)
        yield scratch
        descriptor = _STANDARD_STREAMS.get(os.fspath(path))
        if descriptor is not None and sys.stdout is not None:
            sys.stdout.flush()  # what was printed earlier must come first
        # A reader that has gone, as after `| head`, wants no more.
        with (
            suppress(BrokenPipeError),
            open(descriptor or path, "wb", closefd=descriptor is None) as stream,
            scratch.open("rb") as content,
        ):
            shutil.copyfileobj(content, stream)
