"""Runs kernels as Python, for as long as that is quicker than compiling them.

A call counts the steps of its loops. One that passes its allowance is given up, and the compiled kernel takes over.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product
from types import FunctionType
from typing import Any

import numpy as np

_STEPS = 600_000  # for all calls of a kernel; they take about as long as a simple one needs to compile
_SMALL, _MEDIUM = 2_000, 30_000  # entries in the largest array that a call may write
_MEDIUM_STEPS = 35_000  # enough for one pass over such a matrix
_STEPS_OF_A_CALL = 100

_call = threading.local()
_namespaces: dict[str, dict[str, Any]] = {}


class NotWorthwhile(Exception):
    """The call was given up, and has changed nothing."""


class Interpreted:
    """One kernel as Python. If it goes `deep`, so do those that it calls; otherwise each decides for itself."""

    def __init__(self, function: Any, deep: bool, steps: float = _STEPS) -> None:
        self.py_func, self.steps_left, self._deep = function, steps, deep

    def __call__(self, *arguments: Any) -> Any:
        function = _deep_copy_of(self.py_func) if self._deep else _shallow_copy_of(self.py_func)
        outer, _call.steps_left = getattr(_call, "steps_left", 0), self.steps_left - _STEPS_OF_A_CALL
        try:
            # Machine code widens narrow integers, where NumPy would wrap them round.
            with np.errstate(all="ignore", over="raise"):
                return _plain(function(*arguments))
        finally:
            self.steps_left, _call.steps_left = _call.steps_left, outer

    def attempt(self, arguments: tuple[Any, ...]) -> Any:
        """Call it, or raise NotWorthwhile with the arguments as they were.

        Other threads may be writing to other entries of the same arrays. So the call works on copies, and only the
        entries that it has changed are written back, once it has succeeded.
        """
        arrays = {id(array): array for array in _arrays_in(arguments)}
        writable = {key: array for key, array in arrays.items() if array.flags.writeable}
        largest = max((array.size for array in writable.values()), default=0)
        if largest > _SMALL or not self._deep:
            self.steps_left = min(self.steps_left, _MEDIUM_STEPS) if largest <= _MEDIUM else 0
        if self.steps_left <= 0 or _overlap(writable.values(), arrays.values()):
            raise NotWorthwhile
        before = {key: array.copy("K") for key, array in writable.items()}
        copies = {key: array.copy("K") for key, array in before.items()}
        try:
            result = self(*_exchanged(arguments, copies))
        except ArithmeticError:
            raise NotWorthwhile from None
        result = _exchanged(result, {id(copy): writable[key] for key, copy in copies.items()})
        if _overlap(_arrays_in(result), copies.values()):  # a view of a copy is no view of the argument
            raise NotWorthwhile
        for key, array in writable.items():
            np.copyto(array, copies[key], where=_bytes_of(copies[key]) != _bytes_of(before[key]))
        return result


def unlimited(function: Any) -> Callable[..., Any]:
    return Interpreted(function, True, math.inf)


def calls_kernels(function: Any) -> bool:
    return any(hasattr(function.__globals__.get(name), "py_func") for name in function.__code__.co_names)


@cache
def _shallow_copy_of(function: Any) -> Callable[..., Any]:
    return FunctionType(function.__code__, function.__globals__ | {"range": _counting_range})


def _deep_copy_of(function: Any) -> Callable[..., Any]:
    """Its globals have plain functions in place of kernels."""
    if (namespace := _namespaces.get(function.__module__)) is None:
        namespace = function.__globals__ | {"range": _counting_range}
        for name, value in function.__globals__.items():
            if isinstance(source := getattr(value, "py_func", None), FunctionType):
                is_own = source.__globals__ is function.__globals__
                namespace[name] = FunctionType(source.__code__, namespace) if is_own else _deep_copy_of(source)
        _namespaces[function.__module__] = namespace
    return FunctionType(function.__code__, namespace)


def _counting_range(*ends: int) -> range:
    steps = range(*ends)
    _call.steps_left -= 1 + len(steps)
    if _call.steps_left < 0:
        raise NotWorthwhile
    return steps


def _arrays_in(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from _arrays_in(part)


def _exchanged(value: Any, replacements: dict[int, np.ndarray]) -> Any:
    """A value, or nested tuples of values, with the arrays that have these ids replaced."""
    if not isinstance(value, tuple):
        return replacements.get(id(value), value)
    parts = [_exchanged(part, replacements) for part in value]
    return getattr(value, "_make", tuple)(parts)


def _overlap(some: Iterable[np.ndarray], others: Iterable[np.ndarray]) -> bool:
    """Whether two different arrays share memory, which their copies would not."""
    return any(one is not other and np.shares_memory(one, other) for one, other in product(some, others))


def _bytes_of(array: np.ndarray) -> np.ndarray:
    """A view in which entries are equal if their bytes are, so that NaN equals itself."""
    return array.view(f"V{array.itemsize}")


def _plain(result: Any) -> Any:
    """Python's numbers, as machine code returns them."""
    if isinstance(result, tuple):
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result
