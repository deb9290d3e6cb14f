"""Numba set-up shared by all kernels: caching, and timing or cancelling their compilation."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Index = Any  # a whole number in a kernel, which Python's int and NumPy's integer types all stand for

_VECTOR_SUMS = {"reassoc", "nsz"}  # lets sums be vectorised; infinities keep their meaning


def kernel(function: Function) -> Function:
    """Compile a function over plain arrays on first use. It releases the GIL and is cached on disk."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": _VECTOR_SUMS}
    compiled = numba.njit(**options)(function)
    # Without a writable folder, or if Numba's private classes have changed, each process compiles. Numba's plain
    # cache would keep stale machine code.
    with suppress(Exception):
        from .kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """In a kernel: start loading `array[index]` into the cache. The index need not be valid."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address, word = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, word(0), word(3), word(1)])

    return numba.void(array, index), generate


class _CompilerTimer(event.Listener):
    """Adds up the wall time during which any thread compiles or loads a kernel."""

    def __init__(self) -> None:
        self._finished = 0.0
        self._depth = 0
        self._since = 0.0
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._finished + (time.perf_counter() - self._since if self._depth else 0.0)

    def on_start(self, _: object) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._finished += time.perf_counter() - self._since


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass


class CompilationCancelled(KeyboardInterrupt):
    """Ctrl-C came while a kernel was being compiled."""


class _Canceller(event.Listener):
    """Raises between the compiler's passes, where a signal handler could hit code that swallows exceptions."""

    def on_start(self, _: object) -> None:
        if _is_cancelled.get()():
            raise CompilationCancelled

    def on_end(self, _: object) -> None:
        pass


_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)
_timer = _CompilerTimer()
event.register("numba:run_pass", _Canceller())
event.register("numba:compiler_lock", _timer)


def compile_seconds() -> float:
    """Time that this process has spent compiling kernels or loading them from the cache."""
    return _timer.seconds


@contextmanager
def compiling_unless(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """In the block, compiling a kernel raises CompilationCancelled once `is_cancelled` says so."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)


def on_first_compilation(notify: Callable[[], None]) -> None:
    """Call `notify` once, when a kernel is first missing from the cache."""
    event.register("numba:compile", _FirstCompilation(notify))
