"""Heuristics as users name and run them: ours, or a plain function of their own."""

import hashlib
import importlib
import inspect
import math
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...heuristics.catalogue import HEURISTICS
from ...heuristics.search import Improvement, Search
from ...problem.constraints import Constraints
from ...problem.costs import PairCosts
from ...problem.instance import Instance
from ...problem.order import BucketOrder, OrderLike
from ...problem.problem import Problem
from ...problem.rationals import ExactNumber
from ...runtime.clock import Clock
from ...runtime.errors import InputError, whole_number
from ...runtime.jit import CompilationCancelled, compiling_unless

Heuristic = str | Callable[..., OrderLike]  # one of ours by name, `module:function`, or the function itself

_DESCENTS = 1000  # the usual budget of a heuristic whose evaluation is a whole local search
_SINGLE_ORDERS = 20_000  # that of one whose evaluation only values an order
_USUAL_SECONDS = 1  # for `run_heuristic`, if it is given neither a limit nor a budget


@dataclass(frozen=True)
class Algorithm:
    """A heuristic with its name. `function` is a user's function or its `module:function`; None for ours."""

    name: str
    function: Callable[..., Any] | str | None = None

    @classmethod
    def of(cls, given: Any) -> "Algorithm":
        """Check a heuristic as a user gives it: by name, as `module:function`, or as the function."""
        if isinstance(given, Algorithm):
            return given
        if callable(given):
            return cls(getattr(given, "__name__", type(given).__name__), given)
        if isinstance(given, str) and given in HEURISTICS:
            return cls(given)
        if isinstance(given, str) and ":" in given:
            _imported(given)
            return cls(given, given)
        raise InputError(f"unknown heuristic {given!r}; choose from {', '.join(HEURISTICS)}, or give module:function")

    @property
    def default_evaluations(self) -> int:
        """The budget of a run that is given none."""
        return _SINGLE_ORDERS if self.name in ("es", "brkga") else _DESCENTS

    @property
    def identity(self) -> str:
        """The name, and for a user's function a digest of its code, so that an edited one counts as new."""
        if self.function is None:
            return self.name
        function = _imported(self.function) if isinstance(self.function, str) else self.function
        for subject in (inspect.getmodule(function), function):
            with suppress(OSError, TypeError):
                return f"{self.name} {hashlib.sha256(inspect.getsource(subject).encode()).hexdigest()[:12]}"  # type: ignore[arg-type]
        return self.name

    def run(self, search: Search) -> None:
        """Run it. A user's function that fails or returns no valid order raises InputError."""
        if self.function is None:
            HEURISTICS[self.name](search)
            return
        function = _imported(self.function) if isinstance(self.function, str) else self.function
        problem = search.problem
        remaining = search.clock.remaining
        offered = {
            "seed": search.seed,
            "time_limit": remaining if math.isfinite(remaining) else None,
            "costs": problem.costs,
            "constraints": problem.constraints,
        }
        # A copy, so that the function cannot change the data that its result is judged on.
        instance = replace(problem.instance, wins=problem.instance.wins.copy(), ties=problem.instance.ties.copy())
        try:
            wanted = inspect.signature(function).parameters
            if "costs" in wanted:
                offered["costs"] = problem.costs.restricted(np.arange(problem.size))
            with redirect_stdout(sys.stderr):
                returned = function(instance, **{name: value for name, value in offered.items() if name in wanted})
        except (Exception, SystemExit) as error:
            raise InputError(f"the heuristic {self.name} raised {type(error).__name__}: {error}") from error
        try:
            search.offer(problem.feasible_order(returned).array())
        except InputError as error:
            raise InputError(f"the heuristic {self.name} returned no valid order: {error}") from None


@dataclass(frozen=True)
class HeuristicResult:
    """One run of a heuristic.

    Attributes
    ----------
    order, objective
        The best order and its value; None if it met the constraints with no order.
    seconds, evaluations
        What the run took, without compilation.
    convergence
        The `seconds`, `evaluations` and `objective` at each improvement.
    """

    order: BucketOrder | None
    objective: float | None
    seconds: float
    evaluations: int
    convergence: tuple[Improvement, ...]


def run_heuristic(
    instance: Instance | PairCosts,
    heuristic: Heuristic | Algorithm = "memetic",
    constraints: Constraints = (),
    *,
    objective: str | PairCosts = "obop",
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
) -> HeuristicResult:
    """Run one heuristic, without any proof.

    Parameters
    ----------
    instance, constraints, objective, seed, majority, smooth, confidence
        As in `solve`.
    heuristic
        `pivot`, `lia`, `borda`, `local`, `ils`, `es`, `memetic`, `brkga`, a function, or `module:function`. A function
        gets the instance, and those of `seed`, `time_limit`, `costs` and `constraints` that it names. It returns an
        order in any form that `Instance.order` takes.
    time_limit, max_evaluations
        The budget; one second if neither is given. A run limited by evaluations alone is repeatable.
    target
        Stop on reaching this value.

    Returns
    -------
    HeuristicResult
        The best order, and how the run converged.

    Raises
    ------
    InputError
        If an argument is not valid, or one's own function raises or returns no valid order.

    Examples
    --------
    >>> instance = obop.Instance.from_rankings([["a", "b", "c"], ["a", "c", "b"]])
    >>> obop.run_heuristic(instance, "ils", max_evaluations=10).order
    BucketOrder('a | b c')
    """
    problem = Problem.of(instance, constraints, objective, majority, smooth, confidence)
    algorithm = Algorithm.of(heuristic)
    clock = Clock(_USUAL_SECONDS if time_limit is None and max_evaluations is None else time_limit)
    most = math.inf if max_evaluations is None else whole_number(max_evaluations, 1, "the number of evaluations")
    good_enough = -math.inf if target is None else target + problem.costs.grid.sameness
    search = Search(problem, seed, clock, most, target=good_enough)
    with clock.catching_interrupts(), suppress(CompilationCancelled), compiling_unless(lambda: clock.interrupted):
        algorithm.run(search)
    order = None if search.best is None else problem.order(search.best)
    value = None if search.best is None else search.objective
    return HeuristicResult(order, value, clock.elapsed, search.evaluations, tuple(search.convergence))


def _imported(reference: str) -> Callable[..., Any]:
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
