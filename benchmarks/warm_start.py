"""What a warm start is worth to HiGHS and SCIP, how five solvers compare, and what rows within one tree gain."""

import re
from unittest.mock import patch

from common import Row, first_table, geometric_mean, options, reference_rows, table, warm_up, write_page

import obop
from obop.exact.mip.solvers.table import FAMILIES

OPEN_SOLVERS = ("highs", "scip")
ALL_SOLVERS = ("highs", "scip", "gurobi", "cplex", "xpress")
STARTS = {"cold": "none", "warm": "auto"}
SLOW = 1.0  # seconds


def mip(solver: str, formulation: str, start: str) -> str:
    return f"mip(solver={solver}, formulation={formulation}, start={start})"


def cold_against_warm(study: obop.Study, models: list[tuple[str, str]]) -> str:
    """A row for each solver and formulation, with the gain where the cold run is slow."""
    standings = {row.algorithm: row for row in study.proofs}
    lines = []
    for model in models:
        cold, warm = (standings[mip(*model, start)] for start in STARTS.values())
        times = [[run.proof_seconds for run in study.runs if run.algorithm == row.algorithm] for row in (cold, warm)]
        gains = [without / given for without, given in zip(*times, strict=True) if without > SLOW]
        lines.append(
            (
                *model,
                *(f"{round(row.proven_share * row.runs)}" for row in (cold, warm)),
                *(f"{row.seconds:.2f}" for row in (cold, warm)),
                " / ".join("–" if row.mean_nodes is None else f"{row.mean_nodes:.1f}" for row in (cold, warm)),
                " / ".join(f"{100 * row.mean_final_gap:.2f}" for row in (cold, warm)),
                f"{geometric_mean(gains):.1f} on {len(gains)}" if gains else "–",
            )
        )
    header = ("Proven cold", "Proven warm", "Cold (s)", "Warm (s)", "Nodes", "Final gap (%)", "Gain")
    failures = [note for note in study.notes() if " failed on " in note and "found no order" not in note]
    return "\n\n".join([table(("Solver", "Formulation", *header), lines), *failures])


def study_of(instances: dict[str, obop.Instance], models: list[tuple[str, str]], cap: float, **more) -> str:
    algorithms = [mip(*model, start) for model in models for start in STARTS.values()]
    study = obop.compare(instances, algorithms, seeds=1, time_limit=cap, **more)
    return cold_against_warm(study, models)


def study_of_rows(rows: list[Row], models: list[tuple[str, str]], cap: float) -> str:
    instances = {f"{row['instance']} {row.variant}": obop.read(row.path) for row in rows}
    constraints = {id(instance): row.constraints() for instance, row in zip(instances.values(), rows, strict=True)}
    return study_of(instances, models, cap, constraints=lambda instance: constraints[id(instance)])


def tree_against_restarts(instances: list[obop.Instance], cap: float) -> str:
    """Solve with rows on demand, from a callback and by starting again. A study's workers would not see the patch."""
    lines = []
    for solver in ("gurobi", "scip"):
        for start, keywords in (("cold", {"warm_start": False}), ("warm", {})):
            settings = {"solver": solver, "formulation": "cumulative", "threads": 1, "time_limit": cap, **keywords}
            ways = []
            for family in (
                FAMILIES[solver]._replace(adds_rows_in_its_tree=False, solves_relaxations=True),
                FAMILIES[solver],
            ):
                with patch.dict(FAMILIES, {solver: family}):
                    ways.append([obop.solve(instance, **settings) for instance in instances])
            pairs = [pair for pair in zip(*ways, strict=True) if not any(map(_is_refused, pair))]
            if pairs:
                lines.append((solver, start, len(pairs), *map(_in_short, zip(*pairs, strict=True))))
    return table(("Solver", "Start", "Runs", "Starting again", "Within one tree"), lines)


def _is_refused(result: obop.Result) -> bool:
    return any(re.search("solver .* failed", notice) for notice in result.notices)


def _in_short(results: tuple[obop.Result, ...]) -> str:
    proven = sum(result.status == "optimal" for result in results)
    return f"{proven} proven, {geometric_mean(result.seconds for result in results):.2f} s"


def tournaments(*sizes: int) -> dict[str, obop.Instance]:
    return {f"{n}-{seed}": obop.generate("tournament", n, voters=1, seed=seed) for n in sizes for seed in range(3)}


def main() -> None:
    given = options(__doc__, cap=10.0, every=1)
    warm_up()
    plain = first_table(given.data)[:: given.every]
    constrained = [row for row in reference_rows(given.data) if row.variant and 17 <= int(row["items"]) <= 55]
    constrained = constrained[:: 13 * given.every]
    for_the_dual = [(solver, "auto") for solver in OPEN_SOLVERS]
    smaller = {row.path.name: obop.read(row.path) for row in constrained if int(row["items"]) >= 30}
    small = tournaments(20, 22)
    write_page(
        given.out,
        "Cold against warm MIP",
        "DATA",
        f"`obop.compare` with `mip(…)`, one seed and {given.cap:g} s a run, on one thread. *Warm* starts from the "
        "memetic algorithm's order, whose time counts. Times are geometric means with a shift of 1 s, in which a run "
        "without a proof counts with its limit. Nodes and final gaps are means, cold before warm. The *gain* is the "
        f"geometric mean of cold over warm, on the instances where cold takes over {SLOW:g} s.",
        "With `paper-lazy` the solver works alone, so the gain is that of the start. With `auto` the dual method picks "
        "the rows first. A good order then also lets it rule out most states of the pairs, and often ends the proof.",
        f"## The paper's {len(plain)} PrefLib instances",
        study_of_rows(plain, for_the_dual, given.cap),
        f"## {len(constrained)} constrained rows of 17 to 55 items",
        study_of_rows(constrained, for_the_dual, given.cap),
        "## The paper's lazy formulation",
        f"That model proves none of the 45 within this limit. So these are the {len(smaller)} instances of "
        "those constrained rows that have at least 30 items, without their constraints.",
        study_of(smaller, [(solver, "paper-lazy") for solver in OPEN_SOLVERS], given.cap),
        f"## Five solvers on {len(small)} tournaments of 20 and 22 items",
        "These fit the licences that come with the packages of Gurobi, CPLEX and Xpress.",
        study_of(small, [(solver, "auto") for solver in ALL_SOLVERS], given.cap),
        "## Rows within one tree",
        "`cumulative`, which starts without transitivity rows, on the same tournaments and one thread. Times are "
        "geometric means. Runs that a licence refuses are left out.",
        tree_against_restarts(list(small.values()), given.cap),
    )


if __name__ == "__main__":
    main()
