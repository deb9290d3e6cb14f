"""A user's function as an algorithm."""

import hashlib
import importlib
import inspect
import math
import os
import sys
from annotationlib import Format
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...heuristics.search import Search
from ...runtime.errors import InputError
from .algorithm import Algorithm
from .calls import as_call
from .identity import digest_of


class _NoOrder(InputError):
    """What a function gave to `report` is no order."""


@dataclass(frozen=True)
class Function(Algorithm):
    """A function that takes the instance, and returns or reports orders.

    Attributes
    ----------
    given
        The function, or its `module:function`, which each process imports for itself.
    settings
        Further keywords for it.
    """

    given: Callable[..., Any] | str
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def function(self) -> Callable[..., Any]:
        function = imported(self.given) if isinstance(self.given, str) else self.given
        return partial(function, **self.settings) if self.settings else function

    @property
    def tells_its_times(self) -> bool:
        return "report" in _open_parameters(self.function)

    def budget_in_words(self, seconds: float | None, evaluations: int | None) -> str:
        counts_them = self.tells_its_times or "evaluations" in _open_parameters(self.function)
        return super().budget_in_words(seconds, evaluations if counts_them else None)

    def identity(self) -> str | None:
        digest = digest_of(self.function)
        return digest and f"{self.name} {digest}"

    def former_identity(self) -> str | None:
        """That was its module's text alone, which says all only of a function that is written there as it stands."""
        function = self.function
        module = inspect.getmodule(function)
        if inspect.isfunction(function) and not function.__closure__ and function.__qualname__.isidentifier():
            with suppress(OSError, TypeError):
                if module is not None and module.__name__ != "__main__":
                    return f"{self.name} {hashlib.sha256(inspect.getsource(module).encode()).hexdigest()[:12]}"
        return None

    def run(self, search: Search) -> None:
        problem = search.problem
        with search.clock.paused():
            function = self.function
            wanted = _open_parameters(function)
            # Copies, so that the function cannot change the data that its result is judged on.
            instance = replace(problem.instance, wins=problem.instance.wins.copy(), ties=problem.instance.ties.copy())
            keywords = {name: make() for name, make in _offers(search).items() if name in wanted}
        try:
            with redirect_stdout(sys.stderr):
                returned = function(instance, **keywords)
        except _NoOrder as error:
            raise InputError(f"the heuristic {self.name} reported no valid order: {error}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"the heuristic {self.name} raised {type(error).__name__}: {error}") from error
        if returned is None and search.best is not None and "report" in wanted:
            return
        ended_after = search.clock.elapsed
        try:
            search.offer(problem.feasible_order(returned).array(), seconds=ended_after)
        except InputError as error:
            raise InputError(f"the heuristic {self.name} returned no valid order: {error}") from None


def _offers(search: Search) -> dict[str, Callable[[], Any]]:
    """Return what makes each of the arguments that a function gets if it names them."""
    problem = search.problem

    def report(order: Any) -> bool:
        found_after = search.clock.elapsed
        try:
            bucket_of = problem.buckets_in(order)
        except InputError as error:
            raise _NoOrder(str(error)) from None
        search.offer(bucket_of, seconds=found_after)
        return search.done

    time_limit = search.clock.remaining
    return {
        "seed": lambda: search.seed,
        "time_limit": lambda: time_limit if math.isfinite(time_limit) else None,
        "evaluations": lambda: int(search.max_evaluations) if math.isfinite(search.max_evaluations) else None,
        "costs": lambda: problem.costs.restricted(np.arange(problem.size)),
        "constraints": lambda: problem.constraints,
        "start": lambda: None if search.start is None else problem.order(search.start),
        "report": lambda: report,
    }


def _open_parameters(function: Callable[..., Any]) -> list[str]:
    """List the parameters that we may fill: all but the first, which takes the instance.

    A `start`, `report` or `evaluations` that the user has bound is theirs, and may mean something else.
    """
    bound = {"start", "report", "evaluations"} & set(function.keywords) if isinstance(function, partial) else ()
    try:
        return [name for name in list(signature_of(function).parameters)[1:] if name not in bound]
    except TypeError, ValueError:  # one that is written in C may not tell
        return []


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Return a user's function's signature, even if its annotations name what only a type checker imports."""
    return inspect.signature(function, annotation_format=Format.FORWARDREF)


def name_of(function: Callable[..., Any]) -> str:
    """Name a function, with the keywords that `partial` has bound."""
    if isinstance(function, partial):
        return as_call(name_of(function.func), function.keywords)
    return str(getattr(function, "__name__", type(function).__name__))


def imported(reference: str) -> Callable[..., Any]:
    """Import a user's `module:function`, which may be in the current folder."""
    module, _, name = reference.rpartition(":")
    try:
        if os.getcwd() not in sys.path:
            sys.path.append(os.getcwd())
        with redirect_stdout(sys.stderr):
            function = getattr(importlib.import_module(module), name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the heuristic {reference}: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"the heuristic {reference} is not a function")
    return function
