"""Numba set-up shared by all kernels: when they are compiled, and caching, timing or cancelling that."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

from .interpreter import Interpreted, NotWorthwhile, calls_kernels, unlimited

Function = TypeVar("Function", bound=Callable[..., Any])
Index = Any  # a whole number in a kernel, which Python's int and NumPy's integer types all stand for

_VECTOR_SUMS = {"reassoc", "nsz"}  # lets sums be vectorised; infinities keep their meaning


def kernel(function: Function) -> Function:
    """Compile a function over plain arrays once that pays. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, unlimited(function))
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": _VECTOR_SUMS}
    compiled = numba.njit(**options)(function)
    # Without a writable folder, or if Numba's private classes have changed, each process compiles. Numba's plain
    # cache would keep stale machine code.
    with suppress(Exception):
        from .kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    with suppress(AttributeError):
        compiled._compile_for_args = _deferring(compiled, compiled._compile_for_args)
    return cast(Function, compiled)


def _deferring(compiled: Any, compile_for: Callable[..., Any]) -> Callable[..., Any]:
    """Numba asks this for something to call, whenever it has no machine code for the arguments."""
    whole, outer_loops = Interpreted(compiled.py_func, deep=True), Interpreted(compiled.py_func, deep=False)
    is_on_disk = cache(getattr(compiled._cache, "has_code", lambda: False))

    def call(*arguments: Any) -> Any:
        if not (_always_compile.is_set() or is_on_disk()):
            with suppress(NotWorthwhile), _timer.timing():
                return whole.attempt(arguments)
            if calls_kernels(compiled.py_func):  # to compile it would optimise all their code once more
                with suppress(NotWorthwhile):
                    return outer_loops.attempt(arguments)
        return compile_for(*arguments)(*arguments)

    return lambda *_: call


def always_compile() -> None:
    """From now on, this process runs no kernel as Python."""
    _always_compile.set()


def can_cache() -> bool:
    """Whether compiled kernels are kept for other processes."""
    return hasattr(getattr(_probe, "_cache", None), "has_code")


def mixed(number: Any, factor: int, addend: Any) -> Any:
    """In a kernel: `number` · `factor` + `addend` modulo 2⁶⁴, for random numbers and hashes."""
    return np.uint64((int(number) * int(factor) + int(addend)) % 2**64)


@overload(mixed, inline="always")
def _compiled_mixed(number, factor, addend):  # type: ignore[no-untyped-def]  # Numba wants both signatures alike
    return lambda number, factor, addend: np.uint64(number) * np.uint64(factor) + np.uint64(addend)


def prefetch(array: np.ndarray, index: Index) -> None:
    """In a kernel: start loading `array[index]` into the cache. The index need not be valid."""


@overload(prefetch, inline="always")
def _compiled_prefetch(array, index):  # type: ignore[no-untyped-def]
    return lambda array, index: _prefetch(array, index)


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address, word = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, word(0), word(3), word(1)])

    return numba.void(array, index), generate


class _CompilerTimer(event.Listener):
    """Adds up the wall time during which any thread compiles or loads a kernel, or runs one as Python instead."""

    def __init__(self) -> None:
        self._finished = 0.0
        self._depth = 0
        self._since = 0.0
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._finished + (time.perf_counter() - self._since if self._depth else 0.0)

    @contextmanager
    def timing(self) -> Iterator[None]:
        self.on_start(None)
        try:
            yield
        finally:
            self.on_end(None)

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


class _Reporter(event.Listener):
    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function.__module__.startswith("obop."):
            self._notify(f"{function.__module__.removeprefix('obop.')}.{function.__name__}")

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
_always_compile = threading.Event()
_timer = _CompilerTimer()
event.register("numba:run_pass", _Canceller())
event.register("numba:compiler_lock", _timer)


@kernel
def _probe() -> None:
    """It gets a cache if any kernel does."""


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


@contextmanager
def reporting_compilations(notify: Callable[[str], None]) -> Iterator[None]:
    """In the block, `notify` gets the name of each kernel that is missing from the cache, as its compilation starts."""
    with event.install_listener("numba:compile", _Reporter(notify)):
        yield
