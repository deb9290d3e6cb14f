"""What a warm start is worth: the same MIP, cold and from the heuristic's order."""

from common import geometric_mean, options, reference_rows, table, warm_up, write_page

import obop


def outcome(result: obop.Result) -> str:
    return f"{result.seconds:.2f}" if result.status == "optimal" else f"capped, gap {100 * (result.gap or 0):.1f} %"


def main() -> None:
    given = options(__doc__, cap=15.0)
    warm_up()
    rows = [row for row in reference_rows(given.data) if 17 <= int(row["items"]) <= 55]
    lines, sentences = [], []
    for name, chosen in (
        ("unconstrained", [row for row in rows if not row.variant][::3]),
        ("constrained", [row for row in rows if row.variant][::13]),
    ):
        ratios, proven = [], [0, 0]
        for row in chosen:
            instance = obop.read(row.path)
            cold, warm = (
                obop.solve(instance, row.constraints(), engine="mip", warm_start=start, time_limit=given.cap)
                for start in (False, True)
            )
            proven = [count + (result.status == "optimal") for count, result in zip(proven, (cold, warm), strict=True)]
            ratios += [cold.seconds / warm.seconds] * (cold.status == warm.status == "optimal")
            lines.append((row["instance"], row.variant, outcome(cold), outcome(warm)))
        sentences.append(
            f"- Of {len(chosen)} {name} problems, the cold MIP proves {proven[0]} and the warm one {proven[1]}. "
            f"Where both "
            f"do, the cold one takes {geometric_mean(ratios):.2f} times as long, in the geometric mean."
        )
    write_page(
        given.out,
        "Cold against warm MIP",
        "DATA",
        f"`--engine mip` with and without `--no-warm-start`, capped at {given.cap:.0f} s, on evenly spaced "
        f"reference rows of 17 "
        "to 55 items. The warm time includes the heuristic.",
        "\n".join(sentences),
        table(("Instance", "Variant", "Cold (s)", "Warm (s)"), lines),
    )


if __name__ == "__main__":
    main()
