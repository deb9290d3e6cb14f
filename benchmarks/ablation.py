"""What each stage and each family of rows is worth: a fixed mix of problems, solved without each in turn."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from common import ROOT, Row, options, table, warm_up, write_page
from large_constrained import noisy_profile, random_profile

import obop
from obop.exact.dual.rows import cuts, links, rule_rows
from obop.exact.dual.rows.templates import Templates
from obop.hybrid.engine.settings import Settings
from obop.hybrid.engine.stages import ALL_STAGES, Selection
from obop.hybrid.extras import Extras, solve_problem
from obop.problem.problem import Problem
from obop.runtime.clock import Clock

sys.path.append(str(ROOT / "tests"))
from samples import random_matrix, sparse_instance

OPTIONAL = ("subsets", "evolution", "tail", "prefixes", "squares", "cuts", "branching", "mip")
STRICT: dict[str, Any] = {"objective": "kemeny", "constraints": obop.Strict()}
HEADER = ("Left out", "Problems that reach it", "Proven", "Seconds", "Mean gap (%)", "Worst loss", "On")


class Variant(NamedTuple):
    """It can differ from the full engine only on a problem that reaches its `stage`."""

    name: str
    stage: str
    selection: Selection = ALL_STAGES
    change: Callable[[], AbstractContextManager[Any]] = nullcontext


def problems(data: Path) -> Iterator[tuple[str, Problem]]:
    def shaped(name: str, size: int, **variant: str) -> tuple[str, Problem]:
        row = Row(variant | {"file": f"authors/{name}.dat", "items": str(size)}, data)
        return f"{name}, {row.variant or 'free'}", Problem.of(obop.read(row.path), row.constraints())

    yield shaped("ED-11-02", 242)
    for variant in ({"buckets": "5"}, {"top": "10"}, {"sizes": "10 20 30 40"}, {"groups": "residue"}):
        yield shaped("ML-100-1", 100, **variant)
    movies = obop.read(data / "authors/ML-100-1.dat")
    yield "ML-100-1, a position", Problem.of(movies, obop.Position(50, high=10))
    for name in ("pal19", "p40-05", "sgb75.01"):
        yield name, Problem.of(obop.read(data / "lolib" / name), **STRICT)
    yield "00010-00000001, majority 0.6", Problem.of(obop.read(data / "preflib/00010-00000001.soi"), majority=0.6)
    matches = obop.read(data / "matches/internationals.csv", most_rated=40)
    yield "internationals, 40 teams, majority 0.6", Problem.of(matches, majority=0.6)
    yield "wines", Problem.of(obop.read(ROOT / "examples/wines.txt"))
    for size in (60, 150):
        yield f"{size} items, sparse", Problem.of(sparse_instance(size, size**2 // 2))
    tournament = obop.Instance.from_matrix(random_matrix(17, 1, [0, 1]))
    yield "tournament of 17, 3 buckets", Problem.of(tournament, obop.Buckets(3))
    yield "30 random, 20 buckets", Problem.of(random_profile(30), obop.Buckets(20))
    yield "20 random, equal sizes 4", Problem.of(random_profile(20), obop.EqualSizes(4))
    yield "500 noisy, top 10", Problem.of(noisy_profile(500), obop.Top(10))
    yield "2,000 noisy, top 3", Problem.of(noisy_profile(2000), obop.Top(3))
    thirds = {str(rest): range(rest, 41, 3) for rest in (1, 2, 3)}
    yield "40 noisy, fair", Problem.of(noisy_profile(40), obop.proportional({"late": range(31, 41)}))
    yield "40 noisy, fair, 6 buckets", Problem.of(noisy_profile(40), [obop.Buckets(6), obop.proportional(thirds)])
    late = obop.Count(obop.Group("first", range(1, 9)), low=3, bucket=6)
    yield "40 noisy, a count in bucket 6", Problem.of(noisy_profile(40), late)
    clash = [obop.Position(3, high=1), obop.Position(5, high=1)]
    yield "40 noisy, infeasible", Problem.of(noisy_profile(40), clash)


def without_templates(are_left_out: Callable[[Templates], np.ndarray]) -> AbstractContextManager[Any]:
    plain = cuts.Cuts.__init__

    def fewer(pool: cuts.Cuts, templates: Templates, sought: np.ndarray, workers: Any) -> None:
        left = sought & ~are_left_out(templates)
        plain(pool, templates, left if left.any() else sought, workers)

    return patch.object(cuts.Cuts, "__init__", fewer)


def without_statements(is_left_out: Callable[[dict[str, Any]], bool]) -> AbstractContextManager[Any]:
    plain = rule_rows.rows_of
    return patch.object(rule_rows, "rows_of", lambda *rules: (r for r in plain(*rules) if not is_left_out(r.statement)))


def variants() -> Iterator[Variant]:
    yield from (Variant(f"`{stage}`", stage, ALL_STAGES.without(stage)) for stage in OPTIONAL)
    templates: dict[str, Callable[[Templates], np.ndarray]] = {
        "rows on four items": lambda all_: ~all_.is_strict & (all_.roles == 4),
        "rows on five or more": lambda all_: ~all_.is_strict & (all_.roles > 4),
        "rows of strict orders": lambda all_: all_.is_strict,
    }
    for name, picks in templates.items():
        yield Variant(name, "cuts", change=lambda picks=picks: without_templates(picks))
    statements: dict[str, Callable[[dict[str, Any]], bool]] = {
        "counts of numbered places": lambda one: one["kind"] == "count" and "item" not in one,
        "counts of an item's places": lambda one: one["kind"] == "count" and "item" in one,
        "ties": lambda one: one["kind"] == "ties",
    }
    for name, picks in statements.items():
        yield Variant(name, "rows", change=lambda picks=picks: without_statements(picks))
    yield Variant("forests", "rows", change=lambda: patch.object(rule_rows, "_MOST_FORESTS", 0))
    yield Variant("links", "rows", change=lambda: patch.object(links.Links, "refresh", lambda *_: None))


def solved(problem: Problem, variant: Variant, cap: float) -> obop.Result:
    with variant.change():
        return solve_problem(problem, Settings.of(), Clock(cap), Extras(), selection=variant.selection)


def is_settled(result: obop.Result) -> bool:
    return result.status in ("optimal", "infeasible")


def gap_of(result: obop.Result) -> float:
    return 0.0 if is_settled(result) else 100 * (1.0 if result.gap is None else result.gap)


def loss(full: obop.Result, less: obop.Result) -> tuple[tuple[float, float], str]:
    """A lost proof or a wider gap counts before lost time."""
    if not is_settled(less):
        return (gap_of(less) - gap_of(full), 0), f"gap {gap_of(less):.3f} % for {gap_of(full):.3f} %"
    return (0, less.seconds - full.seconds), f"{less.seconds:.2f} s for {full.seconds:.2f} s"


def against(full: dict[str, obop.Result], less: dict[str, obop.Result]) -> tuple[str, ...]:
    def both(figure: Callable[[obop.Result], float], digits: int, share: float = 1) -> str:
        totals = (share * sum(figure(results[name]) for name in less) for results in (less, full))
        return " for ".join(f"{total:.{digits}f}" for total in totals)

    if not less:
        return "0", "", "", "", "", ""
    worst = max(less, key=lambda name: loss(full[name], less[name]))
    figures = both(is_settled, 0), both(lambda result: result.seconds, 1), both(gap_of, 3, 1 / len(less))
    return str(len(less)), *figures, loss(full[worst], less[worst])[1], worst


def main() -> None:
    given = options(__doc__, cap=5.0)
    obop.compile()
    warm_up()
    mix = dict(problems(given.data))
    full = {name: solved(problem, Variant("", ""), given.cap) for name, problem in mix.items()}
    lines = []
    for variant in variants():
        reaching = [name for name, result in full.items() if variant.stage in result.stages]
        lines.append((variant.name, *against(full, {name: solved(mix[name], variant, given.cap) for name in reaching})))
        print(*lines[-1], flush=True)
    closers = Counter(result.proved_by for result in full.values() if result.proved_by).most_common()
    write_page(
        given.out,
        "What each stage is worth",
        "DATA",
        f"{len(mix)} problems, each solved once with a cap of {given.cap:.0f} s. A row compares the engine without one "
        "part with the full engine (*for*), on the problems whose full solve reaches that part. The other stages "
        "give the first order and the first bound, so they cannot be left out.",
        table(HEADER, lines),
        "## The full engine",
        "Optima were proven by " + ", ".join(f"`{stage}` ({count})" for stage, count in closers) + ".",
        table(
            ("Problem", "Status", "Gap (%)", "Seconds", "Closed by"),
            [(name, r.status, f"{gap_of(r):.3f}", f"{r.seconds:.2f}", r.proved_by or "") for name, r in full.items()],
        ),
    )


if __name__ == "__main__":
    main()
