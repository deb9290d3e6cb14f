"""Long solves: what stops cost, what a second worker gains, and a simulation of many workers."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import outside_sets as sets
from common import options, table, warm_up, write_page
from distributed import Client, LocalCluster
from simulation import Recorder, Recording, simulate

import obop
from obop.hybrid.engine import pipeline
from obop.hybrid.long.keeper import Keeper

SIMULATED_WORKERS = (2, 8, 64, 512)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}

Solve = Callable[..., obop.Result]


class Run(NamedTuple):
    """A solve, with the seconds of the whole call. Those include starting workers and writing the checkpoint."""

    result: obop.Result
    seconds: float

    @property
    def outcome(self) -> str:
        return "optimal" if self.result.status == "optimal" else f"{self.result.lower_bound:.2f}"


def teams(data: Path) -> Solve:
    instance = obop.read(data / "matches/internationals.csv", most_rated=60)
    return lambda **keywords: obop.solve(instance, majority=0.6, **keywords)


def problems(data: Path) -> dict[str, Solve]:
    def of_arrays(arrays: sets.Arrays) -> Solve:
        costs = obop.PairCosts.from_arrays(*arrays)
        return lambda **keywords: obop.solve(costs, **keywords)

    return {
        "PACE no. 92": of_arrays(sets.crossing_costs(sets.pace_neighbours(data / "pace/92.gr"))),
        "`corr60-1`": of_arrays(sets.clique_costs(sets.clique_weights(data / "partitions/corr60-1.txt"))),
        "60 teams": teams(data),
    }


def timed(solve: Solve, like: Run | None = None, **keywords: Any) -> Run:
    """Solve, but only until the bound is as high as that of the run `like`."""
    stop = threading.Event()

    def watch(now: obop.Progress) -> None:
        if like and like.result.status != "optimal" and now.lower_bound >= like.result.lower_bound:
            stop.set()

    started = time.perf_counter()
    result = solve(stop=stop, progress=watch, **keywords)
    run = Run(result, time.perf_counter() - started)
    stages = {stage: round(seconds, 1) for stage, seconds in result.stages.items()}
    print(f"{run.seconds:.1f} s", run.outcome, stages, *result.notices, flush=True)
    return run


@contextmanager
def timing_writes() -> Iterator[list[float]]:
    """Yield a list that gets the seconds of each writing of a checkpoint."""
    seconds = []
    write = Keeper._write

    def timed_write(keeper: Any) -> None:
        started = time.perf_counter()
        write(keeper)
        seconds.append(time.perf_counter() - started)

    with patch.object(Keeper, "_write", timed_write):
        yield seconds


def with_stops(solve: Solve, limit: float) -> list[str]:
    whole = timed(solve, time_limit=limit)
    with tempfile.TemporaryDirectory() as folder, timing_writes() as writes:
        path = Path(folder, "state")
        runs = [timed(solve, whole, checkpoint=path, time_limit=whole.seconds / 4) for _ in range(3)]
        runs.append(timed(solve, whole, checkpoint=path))
        megabytes = path.stat().st_size / 1e6
    seconds = sum(run.seconds for run in runs)
    checking = sum(run.result.stages.get("checkpoint", 0) for run in runs)
    figures = f"{whole.seconds:.1f}", f"{seconds:.1f}", f"{seconds / whole.seconds:.2f}", f"{checking:.1f}"
    return [whole.outcome, *figures, f"{100 * sum(writes) / seconds:.1f}", f"{megabytes:.0f}"]


def with_workers(solve: Solve, limit: float) -> tuple[list[str], Recording]:
    one = timed(solve, workers=1, threads=1, time_limit=limit)
    two = timed(solve, one, workers=2, threads=1)
    recording = Recording()
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        with Client(cluster) as client:
            client.run(
                lambda: obop.solve(obop.Instance.from_rankings([[1, 2, 3], [3, 1, 2]])).status
            )  # loads the libraries
        with patch.object(pipeline, "Spread", lambda *given: Recorder(recording, *given)):
            on_dask = timed(solve, one, scheduler=cluster.scheduler_address, threads=1)
    branching = [run.seconds - one.result.seconds + one.result.stages["branching"] for run in (one, two)]
    return [
        one.outcome,
        f"{100 * branching[0] / one.seconds:.0f}",
        *(f"{run.seconds:.1f}" for run in (one, two, on_dask)),
        f"{one.seconds / two.seconds:.2f}",
        f"{branching[0] / branching[1]:.2f}",
    ], recording


def simulated(recording: Recording) -> list[str]:
    alone = simulate(recording, 1)
    speed_ups = [f"{alone / simulate(recording, workers):.1f}" for workers in SIMULATED_WORKERS]
    limits = recording.seconds_before, recording.longest_chain, recording.central_seconds
    return [str(len(recording.tasks)), *speed_ups, *(f"{seconds:.1f}" for seconds in limits)]


def main() -> None:
    given = options(__doc__, time_limit=60.0, worker_limit=120.0)
    warm_up()
    stops = []
    workers = []
    simulations = []
    for name, solve in problems(given.data).items():
        stops.append((name, *with_stops(solve, given.time_limit)))
        figures, recording = with_workers(solve, given.worker_limit)
        workers.append((name, *figures))
        simulations.append((name, *simulated(recording)))
        print(stops[-1], workers[-1], simulations[-1], flush=True)
    write_page(
        given.out,
        "Long solves",
        "DATA",
        "The 60 teams are the most rated ones of `internationals.csv`, at a majority of 0.6. All times are of whole "
        "calls, and each is from one measurement.",
        "## Stops",
        f"One solve runs without a checkpoint, for up to {given.time_limit:.0f} s. Then three runs get a quarter "
        "of its time each, through a checkpoint, and a fourth goes on until it has the same bound. *Checking* is the "
        "time in which they computed the stored bounds again.",
        table(
            ("Problem", "Bound", "One run (s)", "Four runs (s)", "Ratio", "Checking (s)", "Writing (%)", "File (MB)"),
            stops,
        ),
        "## A second worker",
        f"Each process has one thread. One worker gets up to {given.worker_limit:.0f} s, and two go on until they have "
        "the same bound. The speed-ups are those of two local processes. The last column leaves out the time before "
        "branching, which workers do not share.",
        table(
            (
                *("Problem", "Bound", "Branching (%)", "One worker (s)", "Two (s)", "Two on Dask (s)"),
                *("Speed-up", "Of branching"),
            ),
            workers,
        ),
        "## A simulation of more workers",
        "These speed-ups over one worker are simulated, and not measured. The simulation replays the tasks of the "
        "run on Dask with their recorded times. A task can start once those that made its leaves have come back. The "
        "calling process and the scheduler handle one task at a time, each for its share of their recorded processor "
        "time. The network costs nothing, and more workers solve no other nodes. The last three columns are the "
        "limits that no number of workers can shorten.",
        table(
            (
                *("Problem", "Tasks", *(f"{workers} workers" for workers in SIMULATED_WORKERS)),
                *("Before the workers (s)", "Longest chain of tasks (s)", "Central handling (s)"),
            ),
            simulations,
        ),
    )


if __name__ == "__main__":
    main()
