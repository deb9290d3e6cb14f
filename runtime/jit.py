"""The `kernel` decorator, and the Numba set-up that all kernels share.

A *kernel* is a function over plain arrays that Numba compiles. Compiling takes seconds, which a small problem should
not wait for. So a kernel first runs as Python (see `interpreter`), is compiled once that pays, and is then kept on
disk (see `kernel_cache`). This module also times compilation, reports it, and lets Ctrl-C cancel it.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

from .interpreter import Interpreted, NotWorthwhile, calls_kernels, unlimited

Index = Any  # a whole number in a kernel, which Python's int and NumPy's integer types all stand for

_VECTOR_SUMS = {"reassoc", "nsz"}  # the fast-math flags that let sums be vectorised; infinities keep their meaning

# The options of LLVM's prefetch instruction.
_FOR_READING = 0
_KEEP_IN_ALL_CACHES = 3
_DATA_CACHE = 1


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Make a function over plain arrays a kernel: it is compiled once that pays, releases the GIL, and is cached."""
    if numba.config.DISABLE_JIT:
        return cast(Function, unlimited(function))
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": _VECTOR_SUMS}
    compiled = numba.njit(**options)(function)
    # Without a writable folder, or if Numba's private classes have changed, each process compiles. Numba's plain
    # cache is no fallback, as it would keep stale machine code.
    with suppress(Exception):
        from .kernel_cache import KernelCache

        compiled._cache = KernelCache(function)
    with suppress(AttributeError):
        compiled._compile_for_args = _deferring(compiled, compiled._compile_for_args)
    return cast(Function, compiled)


def _deferring(compiled: Any, compile_for: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel's compile step, so that the kernel runs as Python for as long as that is quicker.

    Numba asks the wrapper for something to call, whenever it has no machine code for the arguments. It gets a function
    that tries three ways in turn: all in Python, only this kernel's own loops in Python, and compiled.
    """
    whole = Interpreted(compiled.py_func, deep=True)
    outer_loops = Interpreted(compiled.py_func, deep=False)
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
    """Make this process compile every kernel that it calls from now on, and run none as Python."""
    _always_compile.set()


def can_cache() -> bool:
    """Return whether compiled kernels are kept on disk for other processes."""
    return hasattr(getattr(_probe, "_cache", None), "has_code")


def mixed(number: Any, factor: int, addend: Any) -> Any:
    """Return `number` · `factor` + `addend` modulo 2⁶⁴, for random numbers and hashes in kernels.

    This body serves kernels that run as Python, where NumPy's integers would report an overflow.
    """
    return np.uint64((int(number) * int(factor) + int(addend)) % 2**64)


@overload(mixed, inline="always")
def _compiled_mixed(number, factor, addend):  # type: ignore[no-untyped-def]  # Numba wants both signatures alike
    """Give Numba the compiled form of `mixed`, in which unsigned integers wrap round by themselves."""
    return lambda number, factor, addend: np.uint64(number) * np.uint64(factor) + np.uint64(addend)


def prefetch(array: np.ndarray, index: Index) -> None:
    """Start loading `array[index]` into the processor's cache, in a compiled kernel. The index need not be valid."""


@overload(prefetch, inline="always")
def _compiled_prefetch(array, index):  # type: ignore[no-untyped-def]
    """Give Numba the compiled form of `prefetch`."""
    return lambda array, index: _prefetch(array, index)


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Emit LLVM's prefetch instruction for an array's entry, as Numba has no function for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], function_type)
        builder.call(function, [address, int32(_FOR_READING), int32(_KEEP_IN_ALL_CACHES), int32(_DATA_CACHE)])

    return numba.void(array, index), generate


class _CompilerTimer(event.Listener):
    """Adds up the wall time during which any thread compiles or loads a kernel, or runs one as Python instead."""

    def __init__(self) -> None:
        self._finished = 0.0  # seconds in the periods that have ended
        self._depth = 0  # how many timed steps are running, nested or in different threads
        self._since = 0.0  # when the present period began
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        """The time so far, including a period that is still running."""
        with self._lock:
            return self._finished + (time.perf_counter() - self._since if self._depth else 0.0)

    @contextmanager
    def timing(self) -> Iterator[None]:
        """Count the block's time as compilation."""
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
    """Passes on the name of each of our kernels that Numba starts to compile."""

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
    """Cancels a compilation by raising an exception between two of the compiler's passes.

    A signal handler could not do that safely, as it might interrupt code that swallows exceptions.
    """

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
    """Do nothing. This kernel gets a cache if any kernel does, so `can_cache` looks at it."""


def compile_seconds() -> float:
    """Return the time that this process has spent compiling kernels or loading them from the cache."""
    return _timer.seconds


@contextmanager
def compiling_unless(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Make any compilation in the block raise CompilationCancelled, once `is_cancelled` says so."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)


@contextmanager
def reporting_compilations(notify: Callable[[str], None]) -> Iterator[None]:
    """Call `notify` with the name of each kernel that starts to compile in the block, for lack of cached code."""
    with event.install_listener("numba:compile", _Reporter(notify)):
        yield
