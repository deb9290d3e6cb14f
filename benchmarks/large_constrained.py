"""Constraints on 100 to 1,000 items, and small problems whose constraints go against the data."""

from pathlib import Path
from typing import Any

import numpy as np
from common import Row, options, peak_megabytes, table, warm_up, write_page

import obop

INSTANCES = {"ED-14-02": 100, "ML-100-1": 100, "ED-15-14": 163, "ED-11-02": 242}
HEADER = ("Instance", "Constraints", "Objective", "Gap (%)", "Seconds", "Proved by")

Solved = tuple[str, str, obop.Result]


def shapes(size: int) -> list[dict[str, str]]:
    sizes = [size * tenths // 10 for tenths in (1, 2, 3)]
    sizes.append(size - sum(sizes))
    return [{"buckets": "3"}, {"buckets": "5"}, {"top": "10"}, {"sizes": " ".join(map(str, sizes))}]


def fairness(_: int) -> list[dict[str, str]]:
    return [{"groups": "threshold"}, {"groups": "residue"}, {"groups": "residue", "top": "10"}]


def solve_variants(folder: Path, variants: Any, time_limit: float) -> list[Solved]:
    solved = []
    for name, size in INSTANCES.items():
        for variant in variants(size):
            row = Row(variant | {"file": f"authors/{name}.dat", "items": str(size)}, folder)
            solved.append(
                (name, row.variant, obop.solve(obop.read(row.path), row.constraints(), time_limit=time_limit))
            )
    return solved


def solve_quotas(folder: Path, time_limit: float) -> list[Solved]:
    """The groups follow the items' mean shares, with noise, so that the later ones are scarce in the top."""
    solved = []
    for name, size in INSTANCES.items():
        instance = obop.read(folder / f"authors/{name}.dat")
        places = np.argsort(np.argsort(-instance.matrix.sum(axis=1), kind="stable"))
        group_of = np.argsort(np.argsort(places + np.random.default_rng(0).normal(0, size / 2, size))) * 8 // size
        groups = [obop.Group(str(group), (np.flatnonzero(group_of == group) + 1).tolist()) for group in range(8)]
        constraints = [obop.Strict(), *(obop.Count(group, 3, 4, prefix=30) for group in groups)]
        result = obop.solve(instance, constraints, objective="kemeny", time_limit=time_limit)
        solved.append((name, "strict, 8 quotas", result))
    return solved


def random_profile(size: int) -> obop.Instance:
    random = np.random.default_rng(0)
    return obop.Instance.from_rankings([(random.permutation(size) + 1).tolist() for _ in range(5)])


def noisy_profile(size: int) -> obop.Instance:
    scores = np.arange(size) + np.random.default_rng(0).normal(0, 0.2 * size, (7, size))
    return obop.Instance.from_rankings((scores.argsort(axis=1) + 1).tolist())


def solve_synthetic(time_limit: float) -> list[Solved]:
    problems = [
        ("20 random", random_profile(20), "equal sizes 4", obop.EqualSizes(4)),
        ("30 random", random_profile(30), "buckets 20", obop.Buckets(20)),
        ("1,000 noisy", noisy_profile(1000), "buckets 5", obop.Buckets(5)),
        ("1,000 noisy", noisy_profile(1000), "top 10", obop.Top(10)),
    ]
    return [(name, text, obop.solve(data, rule, time_limit=time_limit)) for name, data, text, rule in problems]


def report(solved: list[Solved]) -> list[str]:
    gaps = [100 * result.gap for *_, result in solved]
    proven = sum(result.status == "optimal" for *_, result in solved)
    lines = [
        (name, variant, f"{result.objective:.2f}", f"{gap:.3f}", f"{result.seconds:.1f}", result.proved_by or "open")
        for (name, variant, result), gap in zip(solved, gaps, strict=True)
    ]
    return [
        f"{proven} of {len(solved)} are proven. The mean gap is {np.mean(gaps):.3f} %, the largest {max(gaps):.3f} %.",
        table(HEADER, lines),
    ]


def main() -> None:
    given = options(__doc__, time_limit=30.0, synthetic_limit=120.0)
    warm_up()
    shape, fair = (solve_variants(given.data, variants, given.time_limit) for variants in (shapes, fairness))
    quotas = solve_quotas(given.data, given.time_limit)
    memory = peak_megabytes()
    synthetic = solve_synthetic(given.synthetic_limit)
    write_page(
        given.out,
        "Constraints at larger sizes",
        "DATA",
        f"One default solve of each of the authors' matrices (100 to 242 items), with a limit of "
        f"{given.time_limit:.0f} s. Peak memory of the process over all of them: {memory:.0f} MB.",
        "## Bucket count, sizes, top-k",
        *report(shape),
        "## Proportional fairness",
        *report(fair),
        "## Quotas in the top of a strict order",
        "Each of 8 equal groups has 3 or 4 of the first 30 places, under Kemeny's objective. The groups are the "
        "eighths of the items by mean share, after Gaussian noise of n/2 on their places.",
        *report(quotas),
        "## Synthetic profiles",
        "*Random* is five uniformly random rankings. *Noisy* is seven rankings by position plus Gaussian noise of "
        f"0.2n. The limit is {given.synthetic_limit:.0f} s. Peak memory: {peak_megabytes():.0f} MB.",
        *report(synthetic),
    )


if __name__ == "__main__":
    main()
