"""All heuristics on the paper's first table, beside scikit-lr and the best published values."""

import re

import numpy as np
from common import first_table, options, table, write_page
from rival import run_rival

import obop


def main() -> None:
    given = options(__doc__, scikit_lr=None, seeds=10)
    rows = first_table(given.data)
    instances = {row["instance"]: obop.read(row.path) for row in rows}
    submitted = []
    for row in rows if given.scikit_lr else ():
        if answer := run_rival(given.scikit_lr, "run_scikit_lr.py", row.path, int(row["items"]), 120):
            submitted.append(obop.Submitted(row["instance"], "scikit-lr", np.array(answer["ranks"])))
    study = obop.compare(instances, seeds=given.seeds, time_limit=1, submitted=submitted)
    slowest = {
        name: max((run.time_to_target or 0 for run in study.runs if run.algorithm == name), default=0)
        for name in study.algorithms
    }
    header, *body = study.table()
    standings = [[*line, f"{slowest[line[0]]:.3f} s" if slowest[line[0]] else "–"] for line in body]
    lines = []
    for row, gaps in zip(rows, study.mean_gaps, strict=True):
        noted = re.search(r"best published heuristic value ([\d.]+)", row["note"])
        published = noted[1] if noted else row["published"]
        lines.append((row["instance"], f"{row.expected:.2f}", published, *(f"{100 * gap:.2f}" for gap in gaps)))
    against = [test for test in study.pair_tests if {test.first, test.second} == {"lia", "scikit-lr"}]
    write_page(
        given.out,
        "Heuristics",
        "DATA --scikit-lr PYTHON",
        f"`obop.compare` with {given.seeds} seeds and 1 s a run, one run on each core. scikit-lr's "
        f"`DummyPartialLabelRanker` "
        "ran once on each instance, and its order was valued here.",
        table([*header, "Slowest hit"], standings),
        " ".join(
            [
                *study.notes(),
                *(f"Wilcoxon test of `lia` against scikit-lr: p = {test.p_value:.2g}." for test in against),
            ]
        ),
        "## Mean gap in % on each instance",
        "The published value is the best of the 270 runs of Aledo et al. (2018), as the paper gives it. That of "
        "ED-15-77 "
        "cannot be for this file: it is not on the grid that four complete rankings force.",
        table(("Instance", "Optimum", "Best published", *study.algorithms), lines),
    )


if __name__ == "__main__":
    main()
