"""Keep compiled kernels on disk. They are compiled again after an upgrade, or if the cache is damaged.

Numba's own cache guards against neither in full, so this extends its private classes.
"""

import hashlib
import pickle
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize, sigutils

# These files count as sources even without a kernel of their own, as kernels are compiled from their contents.
_USED_BY_KERNELS = ("jit.py", "states.py")


def kernel_sources() -> list[Path]:
    """List the files that define kernels, or the constants and types that kernels use."""
    paths = sorted(Path(__file__).parents[1].glob("*/**/*.py"))
    return [path for path in paths if b"\n@kernel" in path.read_bytes() or path.name in _USED_BY_KERNELS]


@cache
def _digest_of_sources() -> str:
    """Return a hash that changes whenever any kernel's source does."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in kernel_sources())).hexdigest()


class _WithChecksum(caching.CompileResultCacheImpl):
    """Stores each compiled kernel with a checksum.

    Without one, damaged machine code would unpickle well, and then crash or compute nonsense.
    """

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        """Return what is stored for a compiled kernel: a checksum, and its bytes."""
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        """Restore a compiled kernel, or raise ValueError if its checksum is wrong."""
        checksum, content = stored
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class KernelCache(caching.FunctionCache):
    """One kernel's cache on disk. If it cannot be read or written, the kernel is simply compiled."""

    _impl_class = _WithChecksum

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # Numba looks only at a kernel's own file, though its machine code holds that of all kernels that it calls.
        self._cache_file._source_stamp = (self._cache_file._source_stamp, _digest_of_sources())

    def has_code(self) -> bool:
        """Return whether the cache lists current machine code for any types of arguments."""
        with suppress(Exception):
            return bool(self._cache_file._load_index())
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load the machine code for these types of arguments, or return None if it is missing or unusable."""
        try:
            compiled = super().load_overload(signature, context)
        except MemoryError:
            raise
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(Exception):
                self.flush()
            return None
        # Two processes that compile for different types at the same moment can pick the same file name.
        wanted, _ = sigutils.normalize_signature(signature)
        if compiled is None or tuple(compiled.signature.args) != tuple(wanted):
            return None
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the machine code for these types of arguments, if that is possible."""
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced, only costs time
            super().save_overload(signature, compiled)
