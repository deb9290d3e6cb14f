"""The options of a solve."""

import os
from dataclasses import dataclass
from typing import Any

from ...exact.formulation import FORMULATIONS, Formulation
from ...runtime.errors import InputError, whole_number
from .algorithms import Algorithm

ENGINES = ("auto", "mip")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Settings:
    """Checked options; `solve` documents them."""

    seed: int = 0
    threads: int = 1
    engine: str = "auto"
    formulation: Formulation = FORMULATIONS["auto"]
    solver: str = "highs"
    heuristic: Algorithm | None = None
    warm_start: bool = True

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
    ) -> "Settings":
        if engine not in ENGINES:
            raise InputError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        if solver != "highs":
            from ...exact.mip.external import find_solver

            find_solver(solver)
        chosen = Formulation.of(formulation)
        return cls(
            whole_number(seed, 0, "the seed"),
            min(available_cores(), 8 if threads is None else whole_number(threads, 1, "the number of threads")),
            "mip" if chosen != Formulation() or solver != "highs" else engine,
            chosen,
            solver,
            None if heuristic is None else Algorithm.of(heuristic),
            warm_start,
        )
