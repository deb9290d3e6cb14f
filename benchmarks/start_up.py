"""Whole processes: with an empty kernel cache, after one run, and with all kernels compiled."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import ROOT, options, table, write_page

RUNS = 3


def process_seconds(cache: Path, *arguments: object) -> float:
    started, command = time.perf_counter(), [sys.executable, "-m", "obop", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
    return time.perf_counter() - started


def three_ways(folder: Path, *arguments: object) -> list[str]:
    caches = [Path(tempfile.mkdtemp(dir=folder)) for _ in range(RUNS)]
    ways = caches, caches, [folder / "all"] * RUNS
    return [f"{statistics.median(process_seconds(cache, *arguments) for cache in way):.2f}" for way in ways]


def main() -> None:
    given, lunch = options(__doc__), ROOT / "examples/lunch.txt"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        compiling = process_seconds(folder / "all", "compile")
        commands = {
            "`obop solve examples/lunch.txt`": ("solve", lunch),
            "The same with `--buckets 3`": ("solve", lunch, "--buckets", 3),
            "The same with `--certificate`": ("solve", lunch, "--certificate", folder / "proof.json"),
            "`obop solve` on ML-100-1, of 100 items": ("solve", given.data / "authors/ML-100-1.dat"),
            "`obop --help`": ("--help",),
        }
        lines = [(label, *three_ways(folder, *arguments)) for label, arguments in commands.items()]
    write_page(
        given.out,
        "Start-up",
        "DATA",
        f"Wall time in seconds, the median of {RUNS} runs. `obop compile` itself takes {compiling:.0f} s.",
        table(("Command", "Empty cache", "Second run", "After `obop compile`"), lines),
    )


if __name__ == "__main__":
    main()
