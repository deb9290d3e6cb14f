"""How well `obop solve --by` keeps its time limit, on many groups."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import options, table, warm_up, write_page

import obop
from obop.cli import grouped
from obop.cli.arguments import parser
from obop.hybrid.results import groups

VOTERS = 5
FILES = ((500, 20), (100_000, 5))  # groups and items
FLAGS = ("", "--buckets 2", "--all-optima", "--smooth 2")
READING = "--item-column item --voter-column voter --value-column rank --best low --by group"


def write_votes(path: Path, count: int, size: int) -> None:
    ranks = np.random.default_rng(0).random((count, VOTERS, size)).argsort() + 1
    rows = (f"g{group},v{voter},i{item},{rank}\n" for (group, voter, item), rank in np.ndenumerate(ranks))
    path.write_text("group,voter,item,rank\n" + "".join(rows))


def lines(path: Path, count: int, size: int, limit: float) -> list[tuple[object, ...]]:
    started = time.perf_counter()
    instances = obop.read(path, item_column="item", voter_column="voter", value_column="rank", best="low", by="group")
    reading = time.perf_counter() - started
    found = []
    for flags in FLAGS:
        given = parser().parse_args(["solve", str(path), *f"{READING} {flags} --time-limit {limit}".split()])
        started = time.perf_counter()
        results = grouped.solve_groups(instances, given, lambda _: None)
        solving = time.perf_counter() - started
        groups.as_text(results)
        writing = time.perf_counter() - started - solving
        proven = sum(result.status == "optimal" for result in results.values())
        ordered = sum(result.order is not None for result in results.values())
        times = (f"{seconds:.2f}" for seconds in (reading, solving, writing))
        found.append((f"{count:,}", size, flags and f"`{flags}`", *times, f"{ordered:,}", f"{proven:,}"))
    return found


def main() -> None:
    given = options(__doc__, data=False, time_limit=1.0)
    warm_up()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "votes.csv")
        write_votes(path, 10, 20)
        lines(path, 10, 20, given.time_limit)  # loads the kernels
        for count, size in FILES:
            write_votes(path, count, size)
            rows += lines(path, count, size, given.time_limit)
    write_page(
        given.out,
        "Many groups under a time limit",
        "",
        f"`obop solve --by` with a limit of {given.time_limit:g} s, on a long table in which each group has {VOTERS} "
        "random rankings. *Solving* runs from the instances to each group's result, and *writing* makes the text.",
        table(
            ("Groups", "Items", "Flags", "Reading (s)", "Solving (s)", "Writing (s)", "With an order", "Proven"), rows
        ),
    )


if __name__ == "__main__":
    main()
