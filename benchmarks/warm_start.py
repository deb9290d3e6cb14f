"""What a warm start is worth: `--engine mip` cold, and from the heuristic's order."""

from unittest.mock import patch

from common import Row, first_table, geometric_mean, options, reference_rows, table, warm_up, write_page

import obop
from obop.hybrid.engine.proofs import Proofs

HEADER = ("Instance", "Variant", "Cold (s)", "Start alone (s)", "Warm (s)", "Warm proof by")


def outcome(result: obop.Result, cap: float) -> str:
    if result.status != "optimal":
        return f"capped, gap {100 * (result.gap or 0):.1f} %"
    return "capped" if result.seconds >= cap else f"{result.seconds:.2f}"


def three_ways(row: Row, cap: float) -> list[obop.Result]:
    def solve(warm_start: bool) -> obop.Result:
        return obop.solve(obop.read(row.path), row.constraints(), engine="mip", warm_start=warm_start, time_limit=cap)

    with (
        patch.object(Proofs, "states_within", lambda proofs, _: proofs.problem.rules.allowed),
        patch("obop.hybrid.engine.mip._FEW_FREE_PAIRS", float("inf")),
    ):
        start_alone = solve(True)
    return [solve(False), start_alone, solve(True)]


def report(rows: list[Row], cap: float) -> list[str]:
    solved = [three_ways(row, cap) for row in rows]
    slow = [(cold.seconds, alone.seconds, warm.seconds) for cold, alone, warm in solved if cold.seconds > 1]
    by_start, in_all = (geometric_mean(times[0] / times[way] for times in slow) for way in (1, 2))
    warm = [results[-1] for results in solved]
    summary = (
        f"Warm proves {sum(result.status == 'optimal' for result in warm)} of {len(rows)}, and takes at most "
        f"{max(result.seconds for result in warm):.1f} s. In {sum(result.proved_by == 'dual' for result in warm)} the "
        f"dual bound leaves the solver no state of a better order. On the {len(slow)} where cold takes over a second, "
        f"warm is {in_all:.1f} times as fast in the geometric mean: the start alone gives a factor of {by_start:.1f}, "
        f"and the excluded states {in_all / by_start:.1f}."
    )
    lines = [
        (row["instance"], row.variant, *(outcome(result, cap) for result in results), results[-1].proved_by or "open")
        for row, results in zip(rows, solved, strict=True)
    ]
    return [summary, table(HEADER, lines)]


def main() -> None:
    given = options(__doc__, cap=10.0)
    warm_up()
    constrained = [row for row in reference_rows(given.data) if row.variant and 17 <= int(row["items"]) <= 55]
    write_page(
        given.out,
        "Cold against warm MIP",
        "DATA",
        "`--engine mip` with `--no-warm-start` (*cold*), with a start but no states excluded (*start alone*), and as "
        f"it is (*warm*). All begin with the dual method's rows. Times include the heuristic. A run that is capped at "
        f"{given.cap:.0f} s counts with that time.",
        "## The paper's PrefLib instances",
        *report(first_table(given.data), given.cap),
        "## Every 13th constrained row of 17 to 55 items",
        *report(constrained[::13], given.cap),
    )


if __name__ == "__main__":
    main()
