"""Batches of small problems, beside the heuristic of scikit-lr."""

import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from common import options, table, write_page

import obop
from obop.runtime.jit import always_compile

VOTERS = 10
COUNTS = {5: 100_000, 8: 20_000, 10: 10_000, 16: 4000, 25: 2000}
NOISE = {"agreeing": 0.25, "uniform": 1e6}


def profiles(count: int, size: int, noise: float) -> np.ndarray:
    random = np.random.default_rng(size)
    truth = random.permuted(np.tile(np.arange(size), (count, 1, 1)), axis=2)
    return (truth + random.normal(0, noise * size, (count, VOTERS, size))).argsort().argsort() + 1.0


def timed(rankings: np.ndarray) -> tuple[obop.Results, float]:
    started = time.perf_counter()
    return obop.solve_many(ranks=rankings, threads=1), time.perf_counter() - started


def of_rival(python: str, rankings: np.ndarray) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("in.npy", "out.npy")]
        np.save(paths[0], rankings)
        printed = subprocess.check_output([python, Path(__file__).parent / "rivals/run_scikit_lr_batch.py", *paths])
        return np.load(paths[1]), float(printed)


def distances(rankings: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    shares = np.sign(rankings[..., None] - rankings[..., None, :]).mean(axis=1)
    return np.abs(np.sign(ranks[..., None] - ranks[..., None, :]) - shares).sum(axis=(1, 2)) / 2


def line(python: str, kind: str, size: int) -> tuple[object, ...]:
    rankings = profiles(COUNTS[size], size, NOISE[kind])
    results, seconds = min((timed(rankings) for _ in range(3)), key=lambda run: run[1])
    ranks, rival_seconds = of_rival(python, rankings)
    assert np.allclose(distances(rankings, np.asarray(results.ranks)), results.objective)
    missed = np.mean(distances(rankings, ranks) > results.objective + 1e-6)
    times = (f"{1e6 * span / len(rankings):.1f}" for span in (seconds, rival_seconds))
    return kind, size, *times, f"{seconds / rival_seconds:.1f}", f"{results.optimal.mean():.1%}", f"{missed:.0%}"


def growth(count: int) -> tuple[str, ...]:
    rankings = profiles(count, 5, NOISE["uniform"])
    seconds = timed(rankings)[1]
    tracemalloc.start()
    timed(rankings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{count:,}", f"{seconds:.2f}", f"{peak / 1e6:.0f}"


def main() -> None:
    given = options(__doc__, data=False, scikit_lr="../scikit-lr/bin/python")
    always_compile()
    timed(profiles(10, 5, 1))
    header = ("Profiles", "Items", "obop (µs)", "scikit-lr (µs)", "Ratio", "Proven", "scikit-lr not optimal")
    write_page(
        given.out,
        "Many small problems",
        "--scikit-lr PYTHON",
        f"`solve_many` and scikit-lr 0.3.0's `aggregate_batch`, one thread each, from {VOTERS} rankings to an order. "
        "Times are for one problem, from the best of three runs on 2,000 to 100,000 problems. *Agreeing* voters rank "
        "by position plus Gaussian noise of n/4.",
        table(header, [line(given.scikit_lr, kind, size) for kind in NOISE for size in COUNTS]),
        "## Growth",
        "Uniform profiles of 5 items, on one thread. Memory is the peak beyond the input, by `tracemalloc`.",
        table(("Problems", "Seconds", "Memory (MB)"), map(growth, (100_000, 300_000, 1_000_000))),
    )


if __name__ == "__main__":
    main()
