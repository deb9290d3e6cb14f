"""An hour for one hard problem, in several runs that go on from a checkpoint."""

import tempfile
from pathlib import Path

from common import options, peak_megabytes, table, warm_up, write_page
from long import teams, timed, timing_writes

HEADER = ("Seconds", "Objective", "Bound", "Gap (%)", "Checking (s)", "Writing (%)", "Longest writing (s)", "File (MB)")


def main() -> None:
    given = options(__doc__, minutes=60.0, first_seconds=10.0, workers=2)
    warm_up()
    solve = teams(given.data)
    lines = []
    seconds = 0.0
    limit = given.first_seconds
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "state")
        while limit > 0:
            with timing_writes() as writes:
                result, taken = timed(solve, checkpoint=path, workers=given.workers, time_limit=limit)
            seconds += taken
            lines.append(
                (
                    *(f"{seconds:.0f}", f"{result.objective:.4f}", f"{result.lower_bound:.4f}"),
                    *(f"{100 * result.gap:.4f}", f"{result.stages.get('checkpoint', 0):.1f}"),
                    *(f"{100 * sum(writes) / taken:.1f}", f"{max(writes):.1f}", f"{path.stat().st_size / 1e6:.0f}"),
                )
            )
            print(*lines[-1], flush=True)
            limit = 0 if result.status == "optimal" else min(2 * limit, 60 * given.minutes - seconds)
        megabytes = peak_megabytes()
        verdict = solve(checkpoint=path, certificate=True, time_limit=given.first_seconds).certificate.verdict
    write_page(
        given.out,
        "Up to an hour for the 60 teams",
        "DATA",
        f"The 60 most rated teams of `internationals.csv`, at a majority of 0.6, with {given.workers} workers. "
        "Each row is a run that goes on from the checkpoint of the one before, with twice its time limit. The seconds "
        "are those of all runs so far. *Checking* is the time in which a run computed the stored bounds again. The "
        f"calling process took up to {megabytes / 1000:.1f} GB.",
        table(HEADER, lines),
        " ".join([f"A last run makes the certificate, and the checker says: {verdict}", *result.notices]),
    )


if __name__ == "__main__":
    main()
