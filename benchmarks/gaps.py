"""Problems that options lead to: a lower majority, and counts on a late bucket or prefix."""

import time
from pathlib import Path

import numpy as np
from common import options, table, warm_up, write_page

import obop

FEWEST_ITEMS, MOST_ITEMS = 41, 400
LONG_SOLVE = 10  # seconds; quicker ones are only counted
HEADER = ("Problem", "Items", "Objective", "Gap (%)", "Seconds", "Closed by", "Cores busy")


def preflib(folder: Path) -> dict[str, obop.Instance]:
    found = {}
    for path in sorted((folder / "preflib").glob("*.[st]o[ci]")):
        if FEWEST_ITEMS <= (instance := obop.read(path)).size <= MOST_ITEMS:
            found[path.name] = instance
    return found


def lower_majority(instances: dict[str, obop.Instance], majority: float, limit: float) -> list[str]:
    lines, proven = [], 0
    for name, instance in instances.items():
        busy = time.process_time()
        result = obop.solve(instance, majority=majority, time_limit=limit)
        cores = (time.process_time() - busy) / result.seconds
        proven += result.status == "optimal"
        if result.seconds > LONG_SOLVE:
            figures = f"{result.objective:.2f}", f"{100 * result.gap:.4f}", f"{result.seconds:.1f}"
            lines.append((name, instance.size, *figures, result.proved_by or "open", f"{cores:.1f}"))
            print(*lines[-1], flush=True)
    return [
        f"## Majority {majority}",
        f"{proven} of {len(instances)} are proven within {limit:.0f} s.",
        table(HEADER, lines),
    ]


def late_count(seed: int) -> tuple[obop.Instance, obop.Count]:
    random = np.random.default_rng(seed)
    size = int(random.integers(15, 36))
    scores = np.arange(size) + random.normal(0, size * random.choice([0.2, 0.4, 1]), (7, size))
    group = obop.Group("g", tuple((random.permutation(size)[: random.integers(1, size + 1)] + 1).tolist()))
    low = int(random.integers(0, 3))
    high = low + int(random.integers(0, 3))
    place = {("bucket", "prefix")[seed % 2]: int(random.integers(size // 4, size + 1))}
    return obop.Instance.from_rankings((scores.argsort(axis=1) + 1).tolist()), obop.Count(group, low, high, **place)


def late_counts(problems: int, limit: float) -> list[str]:
    results = [obop.solve(*late_count(seed), time_limit=limit) for seed in range(problems)]
    statuses = [result.status for result in results]
    gaps = [100 * result.gap for result in results if result.status == "feasible"]
    counts = [statuses.count(status) for status in ("optimal", "infeasible", "unknown", "feasible")]
    return [
        "## Counts on a late bucket or prefix",
        f"{problems} seeded problems of 15 to 35 items and seven noisy rankings, with a limit of {limit:.0f} s. "
        "A random group may have a range within 0 to 4 of its items in one bucket or prefix, whose number is n/4 to n.",
        table(
            ("Optimal", "Infeasible", "No order", "With a gap", "Gap above 1 %", "Largest gap (%)"),
            [(*counts, sum(gap > 1 for gap in gaps), f"{max(gaps, default=0):.1f}")],
        ),
    ]


def main() -> None:
    given = options(__doc__, time_limit=60.0, lower_limit=20.0, counts=60, count_limit=5.0)
    warm_up()
    instances, matches = preflib(given.data), given.data / "matches" / "internationals.csv"
    if matches.is_file():
        instances["internationals.csv, the 60 most rated"] = obop.read(matches, most_rated=60)
    write_page(
        given.out,
        "Lower majorities and late counts",
        "DATA",
        f"One default solve of each PrefLib file of {FEWEST_ITEMS} to {MOST_ITEMS} items in the data folder, and of "
        f"one table of matches. The tables list those that took over {LONG_SOLVE} s.",
        *lower_majority(instances, 0.6, given.time_limit),
        *lower_majority(instances, 0.55, given.lower_limit),
        *late_counts(given.counts, given.count_limit),
    )


if __name__ == "__main__":
    main()
