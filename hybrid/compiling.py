"""Compile kernels ahead of their use, by solving made-up problems that reach them."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..exact.bounds import Bounds
from ..exact.dual.pairs import pair_states
from ..exact.dual.relaxation import Relaxation
from ..heuristics.catalogue import HEURISTICS
from ..heuristics.greedy import rough_orders
from ..problem.constraints import Before, Buckets, Strict, Top
from ..problem.costs import PairCosts
from ..problem.fairness import proportional
from ..problem.instance import Instance
from ..problem.problem import Problem
from ..problem.requirements import MaxSize, Position
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.executors import executor_for, outcomes
from ..runtime.jit import always_compile, can_cache
from ..runtime.tasks import Task
from ..runtime.workers import Workers
from .algorithms.running import run_heuristic
from .engine import pipeline
from .engine.settings import Settings, available_cores
from .engine.stages import ALL_STAGES
from .solve import solve

_SECONDS = 1.0  # for a made-up problem; compiling does not count
_MOST_WORKERS = 4  # more would compile much of the same code


def compile(workers: int | None = None, progress: Callable[[int, int, str], None] | None = None) -> None:
    """Compile all kernels into the cache, so that no later solve waits for them.

    Parameters
    ----------
    workers
        The number of processes; by default one for each core, up to 4.
    progress
        Called with the number of parts that are done, the number of all, and the name of the latest.

    Raises
    ------
    InputError
        If no cache folder can be written, or a process fails.
    """
    if not can_cache():
        raise InputError("there is no cache to compile into; set NUMBA_CACHE_DIR, and not NUMBA_DISABLE_JIT")
    tasks = [Task(name, compile_part, (name,), inf) for name in PARTS]
    slots = min(available_cores(), _MOST_WORKERS) if workers is None else workers
    with closing(executor_for(slots, None, always_compile)) as executor:
        for done, (name, outcome) in enumerate(outcomes(executor, tasks, Clock()), 1):
            if "error" in outcome:
                raise InputError(f"compiling {name} failed: {outcome['error']}")
            if progress:
                progress(done, len(tasks), name)


def compile_part(name: str) -> dict[str, Any]:
    always_compile()
    PARTS[name]()
    return {}


def start_helper(is_constrained: bool) -> subprocess.Popen[bytes] | None:
    """Have another core compile what a solve will soon need. The caller ends the process."""
    if available_cores() < 2 or not can_cache():
        return None
    code = f"from obop.hybrid.compiling import look_ahead; look_ahead({is_constrained})"
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return subprocess.Popen([sys.executable, "-P", "-c", code], **quiet)


def look_ahead(is_constrained: bool) -> None:
    """The solve itself begins with the descent. These follow in the sequence in which it will ask for them."""
    problem = Problem.of(_made_up(8))
    relaxation = Relaxation(problem.costs, pair_states(problem.rules.allowed), np.arange(8), Workers())
    always_compile()
    relaxation.round(Clock())
    if is_constrained:
        _constrained_bounds()
    _stronger_rows()


def _made_up(size: int, weight: int = 1) -> Instance:
    """Five rankings that hardly agree. A large weight needs kernels for wider numbers."""
    scores = np.arange(size) + np.random.default_rng(0).normal(0, size, (5, size))
    return Instance.from_rankings(scores.argsort().tolist(), weights=[weight + voter for voter in range(5)])


def _random_pairs(size: int) -> Instance:
    """A random winner or a draw for each pair. Unlike rankings, that leaves the later stages a gap to work on."""
    shares = np.triu(np.random.default_rng(0).integers(3, size=(size, size)), 1) / 2
    return Instance.from_matrix(shares + np.tril(1 - shares.T, -1) + np.eye(size) / 2)


def _cycle_and_rest(size: int) -> Instance:
    """Three items that beat each other in turn, ahead of all others. It falls into independent parts."""
    return Instance.from_rankings([[*np.roll(range(3), turn).tolist(), *range(3, size)] for turn in range(3)])


def _run(stages: str, constraints: Any = (), size: int = 30, made_up: Callable[[int], Instance] = _made_up) -> None:
    problem = Problem.of(made_up(size), constraints)
    bounds = Bounds(problem, Clock(_SECONDS))
    bounds.offer(np.arange(size) if problem.rules.pairwise else np.arange(size) * 3 // size)
    pipeline.run(bounds, Settings(), replace(ALL_STAGES.only(*stages.split()), most_rounds=3, patience=0))


def _stronger_rows() -> None:
    _run("dual cuts branching", made_up=_random_pairs)
    _run("dual", Strict(), size=300, made_up=_cycle_and_rest)
    _run("dual squares", size=60, made_up=_random_pairs)


def _heuristics() -> None:
    for name in HEURISTICS:
        run_heuristic(_made_up(12), name, constraints=Before(1, 2), max_evaluations=500)
    run_heuristic(_made_up(12), "memetic", max_evaluations=60)


def _costs() -> None:
    for weight in (1, 10**9):
        for objective in ("obop", "kemeny"):
            solve(_made_up(8, weight), objective=objective, advice=True, time_limit=_SECONDS)
            problem = Problem.of(_made_up(8, weight), (), objective)
            problem.costs.exact_value(next(rough_orders(problem)))
    # Costs that are large enough to be capped.
    cycle = np.roll(np.eye(3), 1, axis=1)
    before = np.block([[cycle, np.zeros((3, 3))], [np.full((3, 3), 1e14), cycle]])
    solve(PairCosts.from_arrays(before, 1 - np.eye(6)), time_limit=_SECONDS)


def _strict_orders() -> None:
    _run("heuristic evolution dual cuts branching", Strict(), made_up=_random_pairs)
    _run("subsets", Strict(), size=8)
    run_heuristic(_made_up(12), "memetic", constraints=Strict(), max_evaluations=60)


def _constrained_search() -> None:
    run_heuristic(_made_up(12), "memetic", constraints=[Buckets(3), MaxSize(5)], max_evaluations=60)
    for constraints in (proportional({"odd": range(1, 12, 2)}), Position(1, 3, 5)):
        run_heuristic(_made_up(12), "memetic", constraints=constraints, max_evaluations=60)


def _constrained_bounds() -> None:
    _run("prefixes", [Top(20), proportional({"odd": range(1, 30, 2)})])
    _run("prefixes", Buckets(3))
    _run("rows branching", Buckets(3))
    _run("rows", MaxSize(10), made_up=_random_pairs)
    _run("subsets", size=8)


def _batches() -> None:
    from .many import solve_many

    for size, time_limit in ((5, None), (12, None), (12, 0)):
        solve_many(ranks=np.arange(size)[None, None], time_limit=time_limit)


def _mixtures() -> None:
    from .mixtures.solve import mixture

    for size, orders in ((6, 2), (12, 3)):
        mixture(_made_up(size), orders, time_limit=2 * _SECONDS)


# The longest come first, and those that use their kernels last.
PARTS = {
    "the heuristics": _heuristics,
    "the dual method": lambda: _run("dual"),
    "stronger rows": _stronger_rows,
    "search under constraints": _constrained_search,
    "bounds under constraints": _constrained_bounds,
    "strict orders": _strict_orders,
    "mixtures": _mixtures,
    "batches": _batches,
    "costs and results": _costs,
}
