"""The options of a solve."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...exact.formulation import FORMULATIONS, Formulation
from ...exact.mip.solvers.choice import Solver
from ...runtime.errors import InputError, whole_number
from ...runtime.files import AnyPath
from ...runtime.wording import Worded, option_name
from ..algorithms.algorithm import Algorithm
from ..algorithms.choice import algorithm_of

ENGINES = ("auto", "mip")
_NO_WARM_START = Worded("--no-warm-start", "warm_start=False")

_USUAL_THREADS = 8  # at most; the branching tree solves no more nodes at a time


def available_cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Settings:
    """The checked options of a solve, which `solve` documents.

    Attributes
    ----------
    falls_back
        Whether rough orders stand in when the solve is cut short. A study of a MIP must not credit it with those.
    """

    seed: int = 0
    threads: int = 1
    engine: str = "auto"
    formulation: Formulation = FORMULATIONS["auto"]
    solver: Solver = field(default_factory=Solver)
    heuristic: Algorithm | None = None
    warm_start: bool = True
    falls_back: bool = True

    @classmethod
    def of(
        cls,
        seed: int = 0,
        threads: int | None = None,
        engine: str = "auto",
        formulation: str | Formulation = "auto",
        solver: str = "highs",
        heuristic: Any = None,
        warm_start: bool = True,
        solver_options: Mapping[str, Any] | None = None,
        solver_log: AnyPath | None = None,
    ) -> Settings:
        """Check a user's options. To name a formulation, a solver or its options is to ask for the engine `mip`."""
        if engine not in ENGINES:
            raise InputError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        chosen = Formulation.of(formulation)
        wanted_threads = _USUAL_THREADS if threads is None else whole_number(threads, 1, "the number of threads")
        return cls(
            seed=whole_number(seed, 0, "the seed"),
            threads=min(available_cores(), wanted_threads),
            engine="mip" if chosen != Formulation() or solver != "highs" or solver_options else engine,
            formulation=chosen,
            solver=Solver.of(solver, solver_options, solver_log),
            heuristic=None if heuristic is None else algorithm_of(heuristic),
            warm_start=warm_start,
        )


def refuse_unused_start(start: object, warm_start: bool) -> None:
    """Raise InputError if a user gives a start, and also asks that none be used."""
    if start is not None and not warm_start:
        raise InputError(f"{option_name('start')} and {_NO_WARM_START} contradict each other")
