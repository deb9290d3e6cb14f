"""Whole processes: help, a small file, the first run, and reading a million ratings."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import options, reference_rows, table, write_page

import obop


def process_seconds(cache: Path, *arguments: object, times: int = 1) -> str:
    spans = []
    for _ in range(times):
        started = time.perf_counter()
        command = [sys.executable, "-m", "obop", *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
        spans.append(time.perf_counter() - started)
    return f"{statistics.median(spans):.2f}"


def reading_seconds(path: Path, voters: int, items: int) -> str:
    random, each = np.random.default_rng(0), -(-(10**6) // voters)
    with path.open("w") as file:
        file.write("userId,movieId,rating,timestamp\n")
        for voter in range(voters):
            rated = zip(random.choice(items, each, replace=False), random.integers(1, 11, each), strict=True)
            file.writelines(f"{voter},{item},{stars / 2},{10**9 + voter * item}\n" for item, stars in rated)
    started = time.perf_counter()
    obop.read(path)
    return f"{time.perf_counter() - started:.2f}"


def main() -> None:
    given = options(__doc__)
    small = next(row.path for row in reference_rows(given.data) if row["items"] == "20")
    obop.read(small)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lines = {
            "`obop solve` on 20 items, with an empty kernel cache": process_seconds(folder / "a", "solve", small),
            "The same with `--buckets 3`": process_seconds(folder / "b", "solve", small, "--buckets", 3),
            "`obop solve` on 20 items, kernels cached (median of 7)": process_seconds(
                folder / "a", "solve", small, times=7
            ),
            "`obop --help` (median of 7)": process_seconds(folder / "a", "--help", times=7),
            "`obop.read` of a million ratings: 6,040 voters, 3,700 items": reading_seconds(
                folder / "r.csv", 6040, 3700
            ),
            "The same with 1,000 voters who each rate all 1,000 items": reading_seconds(folder / "r.csv", 1000, 1000),
        }
    write_page(given.out, "Start-up and reading", "DATA", table(("Wall time of", "Seconds"), lines.items()))


if __name__ == "__main__":
    main()
