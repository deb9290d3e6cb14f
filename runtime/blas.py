"""Keep the linear algebra library to the calling thread, so that `threads` holds and results do not depend on it."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limits = ExitStack()  # closing it restores the library's own number of threads
_holders: set[object] = set()  # a token for each block that is running under the limit


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the linear algebra library to one thread in the block.

    The setting belongs to the whole process, and solves may overlap. So the first to enter sets it, and the last to
    leave restores it.
    """
    holder = object()
    with _lock:
        if not _holders:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders.add(holder)
    try:
        yield
    finally:
        with _lock:
            _holders.remove(holder)
            if not _holders:
                _limits.close()


@cache
def _controller() -> Any:
    """Find the loaded libraries' thread pools. That is slow, so it is done once."""
    import scipy.linalg  # noqa: F401  # kernels use its library, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
