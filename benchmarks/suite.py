"""All heuristics on the suite `hard` at equal time, and a DEAP loop on the toolbox beside `memetic`."""

import time

import numpy as np
from common import options, table, write_page
from deap import algorithms

import obop
from obop.hybrid.study.suites import entries_of

LOOP_ITEMS = 200


def instance_lines(study: obop.Study, names: list[str]) -> list[tuple[str, ...]]:
    lines = []
    for instance, entry in entries_of("hard").items():
        runs = [run for run in study.runs if run.instance == instance]
        open_gap = 100 * (1 - entry["lower_bound"] / entry["value"])
        cells = []
        for name in names:
            gaps = [100 * run.gap for run in runs if run.algorithm == name and run.counts]
            cells.append(f"{np.mean(gaps):.3f}" if gaps else "late")
        hits = sum(run.hit for run in runs if run.algorithm == "ils")
        known = "proven" if entry["proven"] else f"{open_gap:.3g} %"
        lines.append((instance, f"{entry['value']:.2f}", known, *cells, str(hits)))
    return lines


def descents_of_a_deap_loop(instance: obop.Instance, seconds: float) -> float:
    """Descents a second of `eaMuPlusLambda`, which improves every child."""
    toolbox = obop.toolbox(instance, seed=0)
    toolbox.register("evaluate", lambda individual: toolbox.improve(individual)[0].fitness.values)
    population = toolbox.population(30)
    descents = 0
    started = time.perf_counter()
    while time.perf_counter() - started < seconds:
        _, logbook = algorithms.eaMuPlusLambda(population, toolbox, 30, 30, 0.6, 0.4, ngen=5, verbose=False)
        descents += sum(logbook.select("nevals"))
    return descents / (time.perf_counter() - started)


def loop_lines(seconds: float) -> list[tuple[str, ...]]:
    lines = []
    for family, settings in (("mallows", {}), ("planted", {}), ("sparse", {"length": 30}), ("tournament", {})):
        instance = obop.generate(family, LOOP_ITEMS, **settings)
        obop.run_heuristic(instance, "ga", max_evaluations=100)  # loads the kernels
        memetic = obop.run_heuristic(instance, "memetic", time_limit=seconds)
        ours = memetic.evaluations / memetic.seconds
        theirs = descents_of_a_deap_loop(instance, seconds)
        lines.append((family, f"{ours:,.0f}", f"{theirs:,.0f}", f"{theirs / ours:.2f}"))
    return lines


def main() -> None:
    given = options(__doc__, data=False, seeds=5, time_limit=1.0, loop_seconds=3.0)
    study = obop.compare(obop.suite("hard"), seeds=given.seeds, time_limit=given.time_limit)
    header, *standings = study.table()
    leaders = [row.algorithm for row in study.standings if row.algorithm in ("ils", "memetic", "ga", "anneal", "es")]
    lines = instance_lines(study, leaders)
    proven = sum(entry["proven"] for entry in entries_of("hard").values())
    never_hit = sum(line[-1] == "0" for line in lines)
    always_hit = sum(line[-1] == str(given.seeds) for line in lines)
    write_page(
        given.out,
        "The suite `hard`",
        "",
        f"`obop.compare` with {given.seeds} seeds and {given.time_limit:g} s a run, one run on each core. All "
        "heuristics have their default parameters. A star marks gaps that are partly to a best known value.",
        table(header, standings),
        "\n".join([study.group_lines()[0], "", *(line.strip() for line in study.group_lines()[1:])]),
        "## Mean gap in % on each instance",
        f"{proven} of the {len(lines)} references are proven optima. For the others, the table gives the distance to "
        f"the proven bound. `ils` misses the reference in every run on {never_hit} instances, and in some runs on "
        f"{len(lines) - never_hit - always_hit} more. The instances were chosen for that, so they favour its rivals. "
        "[A tool](../../tools/make_suite.py) has their arguments, and found the references.",
        table(("Instance", "Reference", "Bound", *leaders, "Hits of ils"), lines),
        "## A DEAP loop",
        f"Local searches a second at {LOOP_ITEMS} items, over {given.loop_seconds:g} s on one thread. The loop is "
        "`eaMuPlusLambda` on `obop.toolbox`, with 30 parents and 30 children, each of which is improved.",
        table(("Family", "`memetic`", "DEAP loop", "Ratio"), loop_lines(given.loop_seconds)),
    )


if __name__ == "__main__":
    main()
