"""Numba's cache on disk, made safe: what is stale or cannot be loaded whole is compiled again."""

import hashlib
import pickle
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize, sigutils

_USED_BY_KERNELS = ("jit.py", "states.py")


def kernel_sources() -> list[Path]:
    """The files that define kernels, or the constants and types that kernels use."""
    paths = sorted(Path(__file__).parents[1].glob("*/**/*.py"))
    return [path for path in paths if b"\n@kernel" in path.read_bytes() or path.name in _USED_BY_KERNELS]


@cache
def _digest_of_sources() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in kernel_sources())).hexdigest()


class _WithChecksum(caching.CompileResultCacheImpl):
    """Damaged machine code would unpickle well, and then crash or compute nonsense."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, content = stored
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class KernelCache(caching.FunctionCache):
    _impl_class = _WithChecksum

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # Numba looks only at a kernel's own file, though its machine code holds that of all kernels that it calls.
        self._cache_file._source_stamp = self._cache_file._source_stamp, _digest_of_sources()

    def has_code(self) -> bool:
        with suppress(Exception):
            return bool(self._cache_file._load_index())
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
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
        return compiled if compiled is not None and tuple(compiled.signature.args) == tuple(wanted) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced, only costs time
            super().save_overload(signature, compiled)
