"""Mixtures of orders: the published problems, brute force, planted camps and a large problem."""

import csv
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import ROOT, options, peak_megabytes, table, warm_up, write_page
from scipy.stats import kendalltau

import obop
from obop.exact.mip.solvers.embedded import Embedded
from obop.exact.mixtures.model import MixtureDraft
from obop.problem.mixtures import margins_of
from obop.runtime.clock import Clock

sys.path.append(str(ROOT / "tests"))
from mixture_oracle import all_mixtures, value_of_result
from samples import planted_camps, random_matrix

ROUNDING = 0.000501  # the published values have three decimals


class Case(NamedTuple):
    """A published problem, with the best value and bound of its source."""

    name: str
    instance: obop.Instance
    orders: int
    best: float
    bound: float
    is_open: bool


class Outcome(NamedTuple):
    """`last` is the longer run, where there was one."""

    case: Case
    first: obop.MixtureResult
    last: obop.MixtureResult


def cases(folder: Path) -> list[Case]:
    with (folder / "published.csv").open(encoding="utf-8") as file:
        return [
            Case(
                name=Path(row["instance"]).stem,
                instance=obop.read(folder / row["instance"]),
                orders=int(row["orders"]),
                best=float(row["best_published"]),
                bound=float(row["published_bound"]),
                is_open=row["proven"] != "yes",
            )
            for row in csv.DictReader(file)
        ]


def checked_run(case: Case, limit: float) -> obop.MixtureResult:
    result = obop.mixture(case.instance, case.orders, time_limit=limit)
    assert abs(value_of_result(case.instance.matrix, result) - result.objective) < 1e-8
    assert len(result.components) <= case.orders and math.isclose(result.mixture.weights.sum(), 1)
    assert result.lower_bound <= case.best + ROUNDING and result.objective >= case.bound - ROUNDING
    print(case.name, case.orders, case.best, result.objective, result.lower_bound, result.seconds, flush=True)
    return result


def outcome_of(case: Case, limit: float, proof_limit: float) -> Outcome:
    first = checked_run(case, limit)
    if first.status == "optimal" or (case.is_open and case.orders > 3):
        return Outcome(case, first, first)
    return Outcome(case, first, checked_run(case, proof_limit))


def by_orders(outcomes: list[Outcome]) -> str:
    lines = []
    for orders, is_open in sorted({(case.orders, case.is_open) for case, *_ in outcomes}, key=lambda key: key[::-1]):
        own = [one for one in outcomes if (one.case.orders, one.case.is_open) == (orders, is_open)]
        gains = [one.case.best - one.first.objective for one in own]
        better, worse = sum(gain > ROUNDING for gain in gains), sum(gain < -ROUNDING for gain in gains)
        times = [one.last.seconds for one in own if one.last.status == "optimal"]
        slowest = f"{max(times):.1f}" if times else ""
        kind = "open" if is_open else "proven by Gurobi"
        lines.append((kind, orders, len(own), better, len(own) - better - worse, worse, len(times), slowest))
    return table(("Problems", "Orders", "Count", "Better", "Equal", "Worse", "Proven", "Slowest proof (s)"), lines)


def open_problems(outcomes: list[Outcome]) -> str:
    lines = []
    for case, first, last in outcomes:
        if case.is_open:
            value = f"**{first.objective:.3f}**" if first.objective < case.best - ROUNDING else f"{first.objective:.3f}"
            if last.objective < first.objective - ROUNDING:
                value += f", then {last.objective:.3f}"
            published = f"{case.best:.3f}", f"{100 * (1 - case.bound / case.best):.0f} %"
            gap = "proven" if last.status == "optimal" else f"{100 * last.gap:.1f} %"
            lines.append((case.name, case.instance.size, case.orders, *published, value, gap, f"{last.seconds:.1f}"))
    return table(("Instance", "Items", "Orders", "Published", "Its gap", "obop", "Its gap", "Seconds"), lines)


def against_relaxation(outcomes: list[Outcome]) -> str:
    small = [one for one in outcomes if one.case.orders == 2 and one.case.instance.size <= 24]
    relaxed = []
    for case, *_ in small:
        draft = MixtureDraft(margins_of(case.instance), case.orders, Clock(None))
        relaxed.append(Embedded(draft, 1, 0).run(True, False, lambda *_: None).bound)
    bounds = [one.first.lower_bound for one in small]
    return (
        f"On the {len(small)} problems of two orders and up to 24 items, the relaxation of the MIP gives at most "
        f"{max(0.0, *relaxed):.3f}. The tree's bounds are {min(bounds):.3f} to {max(bounds):.3f}."
    )


def against_brute_force(count: int) -> str:
    agreeing = 0
    for seed in range(count):
        matrix = random_matrix(2 + seed // 3 % 3, seed, [None, [0, 0.25, 0.5, 0.75, 1], [0, 1]][seed % 3])
        optimum = all_mixtures(matrix, 2)[0][0]
        results = [obop.mixture(obop.Instance.from_matrix(matrix), 2, engine=engine) for engine in ("auto", "mip")]
        agreeing += all(result.status == "optimal" and abs(result.objective - optimum) < 1e-6 for result in results)
    return (
        f"On {agreeing} of {count} random matrices of 2 to 4 items, both engines prove the value that is found by "
        "trying every two orders, with a linear program for their weights."
    )


def camps_line(voters: tuple[int, int], noise: float, seeds: int, limit: float) -> tuple[str, ...]:
    """Each camp is matched with the order that is most like its own."""
    weight_errors, voter_errors, likenesses = [], [], []
    for seed in range(seeds):
        instance, camps = planted_camps(30, voters, seed, noise)
        result = obop.mixture(instance, 2, time_limit=limit)
        taus = np.array([[kendalltau(camp, order).statistic for order in result.mixture.orders] for camp in camps])
        matched, shares = taus.argmax(axis=1), np.divide(voters, sum(voters))
        weight_errors.append(np.abs(result.mixture.weights[matched] - shares).max())
        voter_errors.append(np.abs(np.take(result.nearest.voters, matched) - voters).max())
        likenesses.append(taus.max(axis=1).min())
    worst = f"{100 * max(weight_errors):.1f}", f"{max(voter_errors):.0f}", f"{min(likenesses):.2f}"
    return f"{voters[0]} and {voters[1]}", f"{30 * noise:.1f}", *worst


def large_problem(limit: float) -> str:
    """As a command, so that the time and the memory are those of a whole process."""
    instance, _ = planted_camps(200, (100, 60, 40))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "camps.json"
        path.write_text(json.dumps({"matrix": instance.matrix.tolist()}), encoding="utf-8")
        command = [sys.executable, "-m", "obop", "mixture", path, "--orders", "3", "--time-limit", str(limit), "--json"]
        began = time.perf_counter()
        record = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    weights = ", ".join(f"{100 * component['weight']:.1f}" for component in record["components"])
    return (
        f"Three camps of 100, 60 and 40 voters on 200 items, with three orders and a limit of {limit:.0f} s: the "
        f"command takes {time.perf_counter() - began:.1f} s and {peak_megabytes(of_children=True):.0f} MB. The weights "
        f"are {weights} %, and the gap is {100 * record['gap']:.0f} %."
    )


def main() -> None:
    given = options(__doc__, limit=10.0, proof_limit=120.0, small=90, seeds=5)
    warm_up()
    obop.mixture(planted_camps(8, (30, 20))[0], 3, time_limit=given.limit)
    large = large_problem(3 * given.limit)  # first, as a child process starts with its parent's peak
    outcomes = [outcome_of(case, given.limit, given.proof_limit) for case in cases(given.data / "mixtures")]
    splits = (100, 100), (120, 80), (160, 40)
    camps = [camps_line(split, noise, given.seeds, given.limit / 2) for split in splits for noise in (0.05, 0.1)]
    write_page(
        given.out,
        "Mixtures of orders",
        "DATA",
        f"{len(outcomes)} problems from the authors' note (Zenodo record 21720842). A published value is the better of "
        "Gurobi's, after up to two hours, and their matheuristic's.",
        f"Each problem gets {given.limit:.0f} s, and that run's value is compared, after it is recomputed from the "
        f"orders and weights. Without a proof, a second run gets {given.proof_limit:.0f} s, except on the open "
        "problems of four orders, whose bounds are too far off.",
        by_orders(outcomes),
        against_relaxation(outcomes),
        against_brute_force(given.small),
        "## Planted camps",
        "Each camp has a random order of 30 items, and its voters add normal noise to the positions. The figures are "
        f"the worst of {given.seeds} profiles, with two orders in {given.limit / 2:.0f} s. τ is Kendall's, between a "
        "camp's order and the one found for it.",
        table(("Voters", "Noise (positions)", "Error of a weight (points)", "Error of its voters", "τ"), camps),
        large,
        "## The open problems",
        "New records are bold. A gap is (value − bound) / value.",
        open_problems(outcomes),
    )


if __name__ == "__main__":
    main()
