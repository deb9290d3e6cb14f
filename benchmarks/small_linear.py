"""Small problems with random linear rows, beside a plain model in HiGHS."""

import math
import time
from itertools import combinations, permutations
from typing import NamedTuple

import highspy
import numpy as np
from common import options, table, warm_up, write_page

import obop

SIZES = range(6, 14)
LEAST_ALLOWANCE = 2.0  # seconds
TIMES_HIGHS = 3
TIME_LIMIT = 120.0  # seconds for either side


class Measurement(NamedTuple):
    seed: int
    size: int
    has_equality: bool
    status: str
    proved_by: str | None
    seconds: float
    highs_seconds: float

    @property
    def is_in_time(self) -> bool:
        return self.seconds <= max(LEAST_ALLOWANCE, TIMES_HIGHS * self.highs_seconds)


def random_problem(seed: int) -> tuple[obop.PairCosts, list[obop.Linear]]:
    random = np.random.default_rng(seed)
    size = SIZES[seed % len(SIZES)]
    scores = np.arange(size) + random.normal(0, random.choice([0.3, 1, 10]) * size, (7, size))
    instance = obop.Instance.from_rankings((scores.argsort() + 1).tolist(), names=range(1, size + 1))
    costs = obop.PairCosts.obop(instance) if random.integers(2) else obop.PairCosts.kemeny(instance)
    ranks = random.integers(size, size=size)
    pairs = list(permutations(range(1, size + 1), 2))
    rows = []
    for _ in range(random.integers(1, 4)):
        chosen = random.choice(len(pairs), random.integers(3, 3 * size + 1), replace=False)
        largest = random.choice([3, 9, 50])
        terms = {pairs[at]: int(random.choice([-1, 1]) * random.integers(1, largest + 1)) for at in chosen}
        limit = sum(factor for (r, s), factor in terms.items() if ranks[r - 1] <= ranks[s - 1])
        limit += int(random.choice([0, 0, 0, 1, -largest]))
        low, high = [(limit, limit), (limit, None), (None, limit)][random.integers(3)]
        rows.append(obop.Linear(terms, low, high))
    return costs, rows


def plain_optimum(costs: obop.PairCosts, rows: list[obop.Linear]) -> float | None:
    """The textbook model with all transitivity rows. None if HiGHS does not end in time."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": TIME_LIMIT}.items():
        highs.setOptionValue(name, value)
    items = range(costs.size)
    x = {pair: highs.addBinary() for pair in permutations(items, 2)}
    for r, s in combinations(items, 2):
        highs.addConstr(x[r, s] + x[s, r] >= 1)
    for r, s, t in permutations(items, 3):
        highs.addConstr(x[r, s] + x[s, t] - x[r, t] <= 1)
    for row in rows:
        total = sum(float(factor) * x[int(r) - 1, int(s) - 1] for (r, s), factor in row.terms.items())
        if row.low is not None:
            highs.addConstr(total >= float(row.low))
        if row.high is not None:
            highs.addConstr(total <= float(row.high))
    all_tied = float(np.triu(costs.tie, 1).sum())
    highs.minimize(all_tied + sum(float(costs.before[s, r] - costs.tie[r, s]) * (1 - x[r, s]) for r, s in x))
    highs.resetGlobalScheduler(True)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def measure(seed: int) -> Measurement:
    costs, rows = random_problem(seed)
    started = time.perf_counter()
    optimum = plain_optimum(costs, rows)
    highs_seconds = time.perf_counter() - started
    result = obop.solve(costs, rows, time_limit=TIME_LIMIT)
    if optimum is not None and result.status in ("optimal", "infeasible"):
        value = math.inf if result.objective is None else result.objective
        assert math.isclose(value, optimum, abs_tol=1e-5), (seed, value, optimum)
    has_equality = any(row.low == row.high for row in rows)
    return Measurement(seed, costs.size, has_equality, result.status, result.proved_by, result.seconds, highs_seconds)


def line(kind: str, runs: list[Measurement]) -> tuple[object, ...]:
    own = [run.seconds for run in runs]
    plain = [run.highs_seconds for run in runs]
    times = (f"{figure:.2f}" for figure in (np.median(own), max(own), np.median(plain), max(plain)))
    return kind, len(runs), sum(run.proved_by == "mip" for run in runs), *times


def main() -> None:
    given = options(__doc__, data=False, problems=200)
    warm_up()
    runs = [measure(seed) for seed in range(given.problems)]
    settled = sum(run.status in ("optimal", "infeasible") for run in runs)
    late = [
        f"Problem {run.seed} takes {run.seconds:.1f} s, and {run.highs_seconds:.1f} s in HiGHS."
        for run in runs
        if not run.is_in_time
    ]
    write_page(
        given.out,
        "Small problems with linear rows",
        "",
        f"{len(runs)} seeded problems of 6 to 13 items and 7 voters. Each has one to three `Linear` rows of up to 3n "
        "terms, with whole factors of up to 3, 9 or 50. A row is an equality or an inequality, and its limit is at or "
        "near the sum of a random order. The plain model has all transitivity rows, and goes straight to HiGHS.",
        " ".join(
            [
                f"{settled} are settled, each with the plain model's answer. {len(runs) - len(late)} take at most "
                f"{LEAST_ALLOWANCE:.0f} s or {TIMES_HIGHS} times as long as the plain model.",
                *late,
            ]
        ),
        table(
            ("Rows", "Problems", "By the MIP", "Median (s)", "Longest (s)", "Plain: median (s)", "Longest (s)"),
            [
                line("with an equality", [run for run in runs if run.has_equality]),
                line("only inequalities", [run for run in runs if not run.has_equality]),
            ],
        ),
    )


if __name__ == "__main__":
    main()
