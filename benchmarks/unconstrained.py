"""The paper's unconstrained instances: values, times, certificates, and its static model as a baseline."""

import tempfile
import time
from pathlib import Path

from common import Row, geometric_mean, options, peak_megabytes, reference_rows, table, warm_up, write_page

import obop

# The paper's optimum and its faster time, for the matrices of its supplement.
MOVIELENS = {
    "ML-050-6": (418.21, 1.90),
    "ML-100-1": (1869.63, 53.64),
    "ML-200-3": (8421.68, 4079.50),
    "ML-250-4": (12281.83, 50530.62),
    "ML-250-5": (12257.52, 12227.59),
}


def movielens_rows(folder: Path) -> list[Row]:
    rows = []
    for name, (value, seconds) in MOVIELENS.items():
        fields = {"instance": name, "file": f"authors/{name}.dat", "items": str(int(name[3:6]))}
        rows.append(Row(fields | {"published": str(value), "published_seconds": f"{seconds:.2f}"}, folder))
    return [row for row in rows if row.path.is_file()]


def verification_seconds(row: Row, result: obop.Result) -> float | None:
    """The time to read and check the certificate, or None if it does not prove the order optimal."""
    from obop.exact.checker.argument import largest_left_side

    with tempfile.TemporaryDirectory() as folder:
        result.certificate.save(path := Path(folder, "proof.json"))
        largest_left_side.cache_clear()
        started = time.perf_counter()
        return time.perf_counter() - started if obop.verify(obop.read(row.path), path).optimal else None


def baseline(rows: list[Row], results: list[obop.Result], cap: float) -> list[str]:
    lines, ratios = [], []
    chosen = [(row, result) for row, result in zip(rows, results, strict=True) if 25 <= int(row["items"]) <= 55]
    chosen = [(row, result) for row, result in chosen if row["instance"] not in MOVIELENS]
    for row, ours in sorted(chosen, key=lambda pair: int(pair[0]["items"]))[::2]:
        static = obop.solve(obop.read(row.path), formulation="paper", warm_start=False, time_limit=cap)
        ratios.append(static.seconds / ours.seconds)
        capped = "" if static.status == "optimal" else "capped, over "
        lines.append(
            (
                row["instance"],
                row["items"],
                f"{capped}{static.seconds:.1f}",
                f"{ours.seconds:.4f}",
                f"{capped}{ratios[-1]:.0f}",
            )
        )
    return [
        "## Against the paper's static model on this machine",
        f"Every second PrefLib instance of 25 to 55 items, by size. The baseline is "
        f"`--formulation paper --no-warm-start` in HiGHS, "
        f"with model building, capped at {cap:.0f} s. "
        f"The default is {geometric_mean(ratios):.0f} times faster in the "
        f"geometric mean, and at least {min(ratios):.0f} times.",
        table(("Instance", "Items", "Static model (s)", "Default (s)", "Ratio"), lines),
    ]


def main() -> None:
    given = options(__doc__, cap=10.0)
    rows = [row for row in reference_rows(given.data) if not row.variant and row["check"] != "open"]
    rows += movielens_rows(given.data)
    results = [obop.solve(obop.read(row.path), certificate=True) for row in rows]
    memory = peak_megabytes()
    checks = [verification_seconds(row, result) for row, result in zip(rows, results, strict=True)]
    timed = [
        (float(row["published_seconds"]), result.seconds)
        for row, result in zip(rows, results, strict=True)
        if row["published_seconds"] and row["instance"].startswith("ED")
    ]
    good = sum(
        result.status == "optimal" and row.matches(result.objective) for row, result in zip(rows, results, strict=True)
    )
    verified = [seconds for seconds in checks if seconds is not None]
    figures = {
        "Optimal at the expected value": f"{good} of {len(rows)}",
        f"Solving time of the {len(timed)} `ED` instances": f"{sum(ours for _, ours in timed):.2f} s",
        "Slowest": f"{max(result.seconds for result in results):.2f} s",
        "Published time over ours, geometric mean": f"{geometric_mean(paper / ours for paper, ours in timed):.0f}",
        "Peak memory of the process": f"{memory:.0f} MB",
        "Certificates that prove optimality": f"{len(verified)} of {len(rows)}",
        "Slowest check of a certificate": f"{max(verified):.2f} s",
    }
    lines = [
        (
            row["instance"],
            row["items"],
            f"{result.objective:.6f}",
            result.proved_by,
            f"{result.seconds:.3f}",
            row["published_seconds"],
            "none" if check is None else f"{check:.2f}",
        )
        for row, result, check in zip(rows, results, checks, strict=True)
    ]
    warm_up()
    write_page(
        given.out,
        "Unconstrained instances",
        "DATA",
        "One default solve of each. The published times are from other hardware: Xpress with 4 threads on a "
        "Ryzen 9 7950X.",
        table(("Figure", "Value"), figures.items()),
        *baseline(rows, results, given.cap),
        "## Each instance",
        table(("Instance", "Items", "Optimum", "Proved by", "Seconds", "Published seconds", "Check (s)"), lines),
    )


if __name__ == "__main__":
    main()
