"""The Kemeny objective beside corankco's exact solver."""

from common import geometric_mean, options, reference_rows, table, warm_up, write_page
from rival import run_rival

import obop


def main() -> None:
    given = options(__doc__, corankco="python", cap=40.0)
    warm_up()
    rows = [row for row in reference_rows(given.data) if not row.variant and int(row["items"]) <= 70]
    lines, ratios, same = [], [], 0
    for row in sorted(rows, key=lambda row: int(row["items"]))[::4]:
        ours = obop.solve(obop.read(row.path), objective="kemeny", time_limit=given.cap)
        theirs = run_rival(given.corankco, "run_corankco.py", row.path, int(row["items"]), given.cap)
        shown = ("capped", "", "")
        if theirs:
            ratios.append(theirs["seconds"] / ours.seconds)
            same += ours.status == "optimal" and abs(theirs["objective"] - (ours.objective or 0)) < 1e-6
            shown = (f"{theirs['objective']:g}", f"{theirs['seconds']:.2f}", f"{ratios[-1]:.0f}")
        lines.append((row["instance"], row["items"], f"{ours.objective:g}", ours.status, f"{ours.seconds:.3f}", *shown))
    write_page(
        given.out,
        "Kemeny with ties",
        "DATA --corankco PYTHON",
        "Every fourth instance of up to 70 items, by size. corankco runs `ExactAlgorithmPulp` (CBC) under "
        "its induced "
        f"measure with p = ½, which is our objective; its process is capped at {given.cap:.0f} s.",
        f"The values are equal on {same} of the {len(ratios)} instances that it finished. There it takes "
        f"{geometric_mean(ratios):.0f} times as long, in the geometric mean.",
        table(("Instance", "Items", "obop", "Status", "Seconds", "corankco", "Seconds", "Ratio"), lines),
    )


if __name__ == "__main__":
    main()
