"""Export proofs to VIPR, and have the real viprchk check them. Its path is the argument --checker."""

import resource
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import outside_sets as sets
from common import Row, first_table, options, reference_rows, table, warm_up, write_page

import obop

HEADER = ("Instance", "Items", "Solve (s)", "Size (MB)", "Export (s)", "Check (s)", "Proves")


class Export(NamedTuple):
    """The times of exporting and checking are CPU seconds. The first includes our own check of the certificate."""

    items: int
    solve_seconds: float
    megabytes: float
    export_seconds: float
    check_seconds: float
    outcome: str


def exported(subject: Any, constraints: list[Any], checker: str, limit: float, objective: str = "obop") -> Export:
    result = obop.solve(subject, constraints, objective=objective, certificate="linear", time_limit=limit)
    with tempfile.TemporaryDirectory() as folder:
        certificate = Path(folder, "certificate.json")
        path = Path(folder, "proof.vipr")
        result.certificate.save(certificate)
        started = time.process_time()
        try:
            low, high = obop.write_vipr(subject, certificate, path)
        except obop.InputError as error:
            return Export(subject.size, result.seconds, 0, 0, 0, f"nothing: {error}")
        export_seconds = time.process_time() - started
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        ended = subprocess.run([checker, path], capture_output=True, text=True, check=False)
        check_seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        megabytes = path.stat().st_size / 1e6
    if ended.returncode or "Successfully verified" not in ended.stdout:
        outcome = "NOTHING: viprchk rejects it"
    else:
        outcome = "the optimum" if low == high else "a range below 1e-6" if high - low < 1e-6 else "a range"
    found = Export(subject.size, result.seconds, megabytes, export_seconds, check_seconds, outcome)
    print(constraints, found, flush=True)
    return found


def line(name: str, export: Export) -> tuple[Any, ...]:
    return name, f"{export.items:.0f}", *(f"{figure:.2f}" for figure in export[1:5]), export.outcome


def summary(name: str, exports: list[Export]) -> list[tuple[Any, ...]]:
    """A line with the median of each column, and one with its largest entry."""
    outcomes = "; ".join(f"{count}: {outcome}" for outcome, count in Counter(one.outcome for one in exports).items())
    columns = list(zip(*exports, strict=True))[:5]
    return [
        line(f"{name}, median", Export(*map(statistics.median, columns), outcomes)),
        line(f"{name}, largest", Export(*map(max, columns), "")),
    ]


def other_instances(data: Path, checker: str, limit: float) -> list[tuple[Any, ...]]:
    arrays = {
        "the same, with ties as dear as both ways": sets.flow_costs(sets.flow_matrix(data / "lolib/p40-07")),
        "CP-Lib `ce50-20`": sets.clique_costs(sets.clique_weights(data / "partitions/ce50-20.txt")),
        "PACE no. 68": sets.crossing_costs(sets.pace_neighbours(data / "pace/68.gr")),
    }
    return [
        line("LOLIB `p40-07`", exported(obop.read(data / "lolib/p40-07"), [], checker, limit, "kemeny")),
        *(line(name, exported(obop.PairCosts.from_arrays(*one), [], checker, limit)) for name, one in arrays.items()),
        line("ED-10-50", exported(obop.read(data / "legacy/00010-00000050.soi"), [], checker, limit)),
    ]


def constrained_lines(rows: list[Row], checker: str, limit: float) -> list[tuple[Any, ...]]:
    by_kind: dict[str, list[Export]] = {}
    for row in rows:
        export = exported(obop.read(row.path), row.constraints(), checker, limit)
        by_kind.setdefault(row.variant.split()[0], []).append(export)
    return [line for kind, exports in by_kind.items() for line in summary(f"{len(exports)} with `--{kind}`", exports)]


def main() -> None:
    given = options(__doc__, checker="viprchk", time_limit=300.0, constrained_limit=10.0)
    warm_up()
    plain = [exported(obop.read(row.path), [], given.checker, given.time_limit) for row in first_table(given.data)]
    others = other_instances(given.data, given.checker, given.time_limit)
    constrained = [row for row in reference_rows(given.data) if row.variant]
    on_shapes = [row for row in constrained if not row["groups"]]
    write_page(
        given.out,
        "Proofs in VIPR",
        "DATA --checker VIPRCHK",
        'Each problem is solved with `certificate="linear"`, exported from the stored certificate by `write_vipr`, '
        "and checked by `viprchk` of commit 2e2bb52. *Proves* says what `viprchk` has accepted. The times of the "
        "export and of the check are CPU seconds, and the export includes obop's own check of the certificate.",
        "## Without constraints",
        table(HEADER, [*summary(f"The paper's {len(plain)}", plain), *others]),
        "## The paper's constrained rows",
        f"Of these {len(constrained)} rows, {len(constrained) - len(on_shapes)} ask for fairness, and are refused. The "
        f"other {len(on_shapes)} get {given.constrained_limit:g} s each.",
        table(HEADER, constrained_lines(on_shapes, given.checker, given.constrained_limit)),
    )


if __name__ == "__main__":
    main()
