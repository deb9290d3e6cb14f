"""An hour for one hard problem, in several runs that go on from a checkpoint."""

import tempfile
from pathlib import Path

from common import options, peak_megabytes, table, warm_up, write_page
from long import teams, timed, timing_writes

HEADER = ("Minutes", "Objective", "Bound", "Gap (%)", "Checking (s)", "Writing (%)", "Longest writing (s)", "File (MB)")


def main() -> None:
    given = options(__doc__, minutes=60.0, runs=6, workers=2)
    warm_up()
    solve = teams(given.data)
    lines = []
    seconds = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "state")
        for left in range(given.runs, 0, -1):
            limit = (60 * given.minutes - seconds) / left
            with timing_writes() as writes:
                result, taken = timed(solve, checkpoint=path, workers=given.workers, time_limit=limit)
            seconds += taken
            lines.append(
                (
                    *(f"{seconds / 60:.0f}", f"{result.objective:.4f}", f"{result.lower_bound:.4f}"),
                    *(f"{100 * result.gap:.4f}", f"{result.stages.get('checkpoint', 0):.0f}"),
                    *(f"{100 * sum(writes) / taken:.1f}", f"{max(writes):.1f}", f"{path.stat().st_size / 1e6:.0f}"),
                )
            )
            print(*lines[-1], flush=True)
            if result.status == "optimal":
                break
    ending = "The order is proven optimal." if result.status == "optimal" else "The problem stays open."
    write_page(
        given.out,
        "An hour for the 60 teams",
        "DATA",
        f"The 60 most rated teams of `internationals.csv`, at a majority of 0.6, with {given.workers} workers. "
        "Each row is a run that goes on from the checkpoint of the one before. *Checking* is the time in which it "
        f"computed the stored bounds again. The calling process took up to {peak_megabytes() / 1000:.1f} GB.",
        table(HEADER, lines),
        " ".join([ending, *result.notices]),
    )


if __name__ == "__main__":
    main()
