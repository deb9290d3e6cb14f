"""Other people's benchmarks: PACE 2024, EXIOBASE and CP-Lib."""

import csv
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import outside_sets as sets
from common import ROOT, options, peak_megabytes, table, write_page

import obop
from obop.runtime.files import write_text

MOST_ITEMS = 10_000
LARGE_AND_EASY = ("5", "42")  # PACE instances whose memory is measured
SLOW = 4  # seconds, from which a PACE instance is listed


class Run(NamedTuple):
    """A solve. `value` and `bound` are in the terms of the set: crossings for PACE, and otherwise a score."""

    name: str
    items: int
    value: int
    bound: int
    seconds: float
    proved_by: str | None
    buckets: list[list[int]]

    @property
    def gap(self) -> str:
        return f"{100 * abs(self.bound - self.value) / self.value:.2f}"


def published(path: Path) -> dict[str, dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def solved(name: str, arrays: sets.Arrays, limit: float, perfect_score: int | None = None) -> Run:
    """The time runs from the arrays to the result. With a `perfect_score`, the costs are what is lost of it."""
    started = time.perf_counter()
    result = obop.solve(obop.PairCosts.from_arrays(*arrays), time_limit=limit)
    seconds = time.perf_counter() - started
    costs = round(result.objective), int(np.ceil(result.lower_bound - 1e-6))
    value, bound = costs if perfect_score is None else (perfect_score - cost for cost in costs)
    buckets = [[item + 1 for item in bucket] for bucket in result.order.buckets]
    print(name, value, bound, f"{seconds:.1f}", result.proved_by, flush=True)
    return Run(name, len(arrays[0]), value, bound, seconds, result.proved_by, buckets)


def store(run: Run, data_file: str, folder: Path) -> None:
    """Keep an order for recount.py: its data file and its value, and then a bucket on each line."""
    folder.mkdir(exist_ok=True)
    lines = [f"{data_file} {run.value}", *(" ".join(map(str, bucket)) for bucket in run.buckets)]
    write_text(folder / f"{data_file.replace('/', '-').removesuffix('.txt')}.txt", "\n".join(lines) + "\n")


def pace_run(path: Path, limit: float) -> Run:
    """An instance with too many items is solved in two independent halves."""
    neighbours = sets.pace_neighbours(path)
    if len(neighbours) <= MOST_ITEMS:
        return solved(path.stem, sets.crossing_costs(neighbours), limit)
    *halves, between = sets.crossings_in_halves(neighbours)
    first, second = (solved(path.stem, half, limit) for half in halves)
    sums = (first.value + second.value + between, first.bound + second.bound + between, first.seconds + second.seconds)
    return Run(path.stem, len(neighbours), *sums, first.proved_by and second.proved_by, [])


def measured_alone(path: Path) -> tuple[Run, float]:
    """For a process of its own. A small instance goes first, to load the kernels."""
    pace_run(path.with_name("39.gr"), 60)
    return pace_run(path, 60), peak_megabytes()


def certified(path: Path, limit: float) -> str:
    costs = obop.PairCosts.from_arrays(*sets.crossing_costs(sets.pace_neighbours(path)))
    result = obop.solve(costs, time_limit=limit, certificate=True)
    started = time.perf_counter()
    verdict = obop.verify(costs, result.certificate)
    shown = "proves it optimal" if verdict.optimal else "leaves a gap"
    seconds = time.perf_counter() - started
    return f"A solve with a certificate takes {result.seconds:.0f} s. That {shown}, and is checked in {seconds:.0f} s."


def pace(folder: Path, limit: float, records: Path) -> list[str]:
    winner = published(folder / "optima.csv")
    alone = []
    for name in LARGE_AND_EASY:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            run, megabytes = process.submit(measured_alone, folder / f"{name}.gr").result()
        alone.append((name, run.items, f"{run.seconds:.1f}", f"{megabytes:.0f}"))
    runs = [pace_run(folder / f"{name}.gr", limit) for name in winner]
    proven = [run for run in runs if run.proved_by]
    assert all(run.value == int(winner[run.name]["crossings"]) for run in proven)
    unsolved = [run for run in proven if not winner[run.name]["winner_seconds"]]
    for run in unsolved:
        store(run, f"pace/{run.name}.gr", records)
    times = [int(row["winner_seconds"]) for row in winner.values() if row["winner_seconds"]]
    listed = [
        (run.name, run.items, run.value, f"{run.seconds:.1f}", run.proved_by or "open", theirs or "timed out")
        for run in runs
        if (theirs := winner[run.name]["winner_seconds"]) == "" or run.seconds >= SLOW or int(theirs) >= 100
    ]
    halved = " and ".join(run.name for run in runs if run.items > MOST_ITEMS)
    return [
        "## PACE 2024",
        f"One-sided crossing minimisation, on the public instances of the exact track. {len(proven)} of {len(runs)} "
        f"are proven, in {sum(run.seconds for run in runs):.0f} s together. The winner (Jünger, Jünger, Mutzel and "
        f"Reinelt) published {sum(times) / 60:.0f} minutes for {len(times)}, on other hardware. Nos. {halved} have "
        f"over {MOST_ITEMS:,} items, so the converter cuts them in two. Some edges cross that cut, so it checks that "
        "no pair across it would have fewer crossings the other way round. The table lists the instances "
        f"that took obop {SLOW} s or the winner 100 s.",
        table(("No.", "Items", "Crossings", "Seconds", "Proved by", "The winner's published seconds"), listed),
        *(f"The winner left no. {run.name} open. {certified(folder / f'{run.name}.gr', limit)}" for run in unsolved),
        "Two large, easy instances, each in a process of its own. The memory includes the converter's arrays.",
        table(("No.", "Items", "Seconds", "Peak memory (MB)"), alone),
    ]


def exiobase(folder: Path, limit: float, records: Path) -> list[str]:
    best = published(folder / "best.csv")
    record = {name: int(row["best_known"]) for name, row in best.items()}
    runs: dict[str, list[Run]] = {}
    for name, row in best.items():
        flows = sets.flow_matrix(folder / name)
        run = solved(name, sets.flow_costs(flows), limit, int(flows.sum()))
        runs.setdefault(row["set"], []).append(run)
        if run.value > record[name]:
            store(run, f"exiobase/{name}", records)

    def summary(name: str, own: Sequence[Run]) -> tuple[object, ...]:
        signs = [int(np.sign(run.value - record[run.name])) for run in own]
        proven = sum(run.proved_by is not None for run in own)
        return name, len(own), proven, *map(signs.count, (1, 0, -1)), f"{max(run.seconds for run in own):.1f}"

    listed = [
        (run.name, record[run.name], run.value, f"{100 * (run.value / record[run.name] - 1):+.3f}", run.gap)
        for own in runs.values()
        for run in own
        if run.value != record[run.name] or not run.proved_by
    ]
    return [
        "## EXIOBASE",
        f"Linear ordering, within {limit:.0f} s. Higher scores are better. The records are the heuristic ones of "
        "*Linear Ordering Problem: Time for a Change* (PPSN 2026).",
        table(
            ("Set", "Instances", "Proven", "Record beaten", "Equalled", "Missed", "Slowest (s)"),
            [summary(*entry) for entry in runs.items()],
        ),
        table(("Instance", "Record", "obop", "Difference (%)", "Gap to the bound (%)"), listed),
    ]


def cp_lib(folder: Path, limit: float, open_limit: float, records: Path) -> list[str]:
    lines = []
    for name, row in published(folder / "best.csv").items():
        weights = sets.clique_weights(folder / f"{name}.txt")
        record = int(row["best_known"])
        is_known = row["proven"] == "yes"
        run = solved(
            name, sets.clique_costs(weights), limit if is_known else open_limit, int(weights.clip(0).sum()) // 2
        )
        assert run.bound >= record and (run.value <= record or not is_known)
        if not is_known and (run.proved_by or run.value > record):
            store(run, f"partitions/{name}.txt", records)
        lines.append((name, row["proven"], record, run.value, run.bound, f"{run.seconds:.1f}", run.proved_by or "open"))
    return [
        "## CP-Lib",
        f"Clique partitioning (Sørensen and Letchford, 2024). Higher scores are better. The limit is {limit:.0f} s "
        f"where the library's tables give the optimum as proven, and otherwise {open_limit:.0f} s.",
        table(("Instance", "Proven before", "Best known", "obop", "Bound", "Seconds", "Proved by"), lines),
    ]


def main() -> None:
    given = options(
        __doc__, time_limit=60.0, pace_limit=120.0, open_limit=600.0, records=ROOT / "benchmarks" / "records"
    )
    obop.compile()
    write_page(
        given.out,
        "Other people's benchmarks",
        "DATA",
        "One default solve of each instance, timed from the arrays that go into `PairCosts.from_arrays`, with kernels "
        "compiled. Two settings of the dual method were chosen with these instances in view: when it begins to branch "
        "without ties (on PACE no. 92), and its step size at the nodes with ties (on six of CP-Lib).",
        "Each order that beats a record or settles an open instance is in [records](../../benchmarks/records). "
        "`python benchmarks/recount.py DATA` counts their values again, without obop.",
        *pace(given.data / "pace", given.pace_limit, given.records),
        *exiobase(given.data / "exiobase", given.time_limit, given.records),
        *cp_lib(given.data / "partitions", given.time_limit, given.open_limit, given.records),
    )


if __name__ == "__main__":
    main()
