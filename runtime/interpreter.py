"""Run kernels as Python, for as long as that is quicker than compiling them.

Each kernel has an allowance of *steps*, which are the turns of its `range` loops. To count them, it runs with a
`range` of our own. A call that passes the allowance is undone, and the compiled kernel takes over.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product
from types import FunctionType
from typing import Any

import numpy as np

_STEPS = 600_000  # the allowance for all calls of a kernel; it takes about as long as compiling a simple one
_STEPS_OF_A_CALL = 100  # what each call counts for its overhead
# The largest array that a call may write shows the size of the problem. A large one will need compiled code anyway.
_SMALL_ENTRIES = 2_000  # up to this many entries, the whole allowance holds
_MEDIUM_ENTRIES = 30_000  # up to this many, it is cut to `_MEDIUM_STEPS`; with more, the kernel is compiled at once
_MEDIUM_STEPS = 35_000  # enough for one pass over such an array

_call = threading.local()  # its `steps_left` is the allowance of the call that this thread is running
_namespaces: dict[str, dict[str, Any]] = {}  # each module's globals, with plain functions in place of kernels


class NotWorthwhile(Exception):
    """Running a kernel as Python was given up. The call has changed nothing, and compiled code should make it."""


class Interpreted:
    """One kernel as a Python function, with an allowance of steps that all its calls share.

    Parameters
    ----------
    function
        The kernel's Python source function.
    deep
        Whether the kernels that it calls run as Python too, from the same allowance. If not, each decides for itself.
    steps
        The allowance.
    """

    def __init__(self, function: Any, deep: bool, steps: float = _STEPS) -> None:
        self.py_func = function  # Numba's name for it, so that both kinds of kernel look alike
        self.steps_left = steps
        self._deep = deep

    def __call__(self, *arguments: Any) -> Any:
        """Run the kernel on the arguments themselves, and take its steps from the allowance."""
        function = _deep_copy_of(self.py_func) if self._deep else _shallow_copy_of(self.py_func)
        callers_steps = getattr(_call, "steps_left", 0)
        _call.steps_left = self.steps_left - _STEPS_OF_A_CALL
        try:
            # Machine code widens narrow integers, where NumPy would wrap them round. So an overflow must end the call.
            with np.errstate(all="ignore", over="raise"):
                return _plain(function(*arguments))
        finally:
            self.steps_left = _call.steps_left
            _call.steps_left = callers_steps

    def attempt(self, arguments: tuple[Any, ...]) -> Any:
        """Run the kernel and return its result, or raise NotWorthwhile and leave the arguments as they were.

        Other threads may be writing to other entries of the same arrays. So the call works on copies, and only the
        entries that it has changed are written back, once it has succeeded.
        """
        arrays = {id(array): array for array in _arrays_in(arguments)}
        writable = {key: array for key, array in arrays.items() if array.flags.writeable}
        largest = max((array.size for array in writable.values()), default=0)
        if largest > _SMALL_ENTRIES or not self._deep:
            self.steps_left = min(self.steps_left, _MEDIUM_STEPS) if largest <= _MEDIUM_ENTRIES else 0
        if self.steps_left <= 0 or _overlap(writable.values(), arrays.values()):
            raise NotWorthwhile

        before = {key: array.copy("K") for key, array in writable.items()}
        copies = {key: array.copy("K") for key, array in before.items()}
        try:
            result = self(*_exchanged(arguments, copies))
        except ArithmeticError:
            raise NotWorthwhile from None

        originals = {id(copy): writable[key] for key, copy in copies.items()}
        result = _exchanged(result, originals)
        if _overlap(_arrays_in(result), copies.values()):  # a view of a copy is no view of the argument
            raise NotWorthwhile
        for key, array in writable.items():
            is_changed = _bytes_of(copies[key]) != _bytes_of(before[key])
            np.copyto(array, copies[key], where=is_changed)
        return result


def unlimited(function: Any) -> Callable[..., Any]:
    """Return a kernel that always runs as Python, for when Numba's compiler is turned off."""
    return Interpreted(function, deep=True, steps=math.inf)


def calls_kernels(function: Any) -> bool:
    """Return whether a function names any kernel in its code."""
    return any(hasattr(function.__globals__.get(name), "py_func") for name in function.__code__.co_names)


@cache
def _shallow_copy_of(function: Any) -> Callable[..., Any]:
    """Return a copy of the function whose own loops count their steps. It calls other kernels as they are."""
    return FunctionType(function.__code__, function.__globals__ | {"range": _counting_range})


def _deep_copy_of(function: Any) -> Callable[..., Any]:
    """Return a copy of the function that counts its steps, and that calls such copies in place of other kernels."""
    namespace = _namespaces.get(function.__module__)
    if namespace is None:
        namespace = function.__globals__ | {"range": _counting_range}
        for name, value in function.__globals__.items():
            source = getattr(value, "py_func", None)
            if not isinstance(source, FunctionType):
                continue
            if source.__globals__ is function.__globals__:  # a kernel of the same module shares this namespace
                namespace[name] = FunctionType(source.__code__, namespace)
            else:
                namespace[name] = _deep_copy_of(source)
        _namespaces[function.__module__] = namespace
    return FunctionType(function.__code__, namespace)


def _counting_range(*ends: int) -> range:
    """Stand in for `range`: count the loop's steps beforehand, and give up if they pass the allowance."""
    steps = range(*ends)
    _call.steps_left -= 1 + len(steps)
    if _call.steps_left < 0:
        raise NotWorthwhile
    return steps


def _arrays_in(value: Any) -> Iterator[np.ndarray]:
    """Yield the arrays in a value, or in nested tuples of values."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from _arrays_in(part)


def _exchanged(value: Any, replacements: dict[int, np.ndarray]) -> Any:
    """Return a value, or nested tuples of values, with the arrays that have these ids replaced."""
    if not isinstance(value, tuple):
        return replacements.get(id(value), value)
    parts = [_exchanged(part, replacements) for part in value]
    rebuild = getattr(value, "_make", tuple)  # a named tuple keeps its type
    return rebuild(parts)


def _overlap(some: Iterable[np.ndarray], others: Iterable[np.ndarray]) -> bool:
    """Return whether two different arrays share memory, which their copies would not."""
    return any(one is not other and np.shares_memory(one, other) for one, other in product(some, others))


def _bytes_of(array: np.ndarray) -> np.ndarray:
    """Return a view in which entries are equal if their bytes are, so that NaN equals itself."""
    return array.view(f"V{array.itemsize}")


def _plain(result: Any) -> Any:
    """Turn NumPy's numbers in a result into Python's, as compiled kernels return them."""
    if isinstance(result, tuple):
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result
