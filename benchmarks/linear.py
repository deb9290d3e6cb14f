"""Linear requirements on 100 to 242 items: as constraints of `solve`, and as rows of a user's Pyomo model."""

import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from common import options, peak_megabytes, table, warm_up, write_page

import obop

INSTANCES = ("ML-100-1", "ED-14-02", "ED-15-14", "ED-11-02")


def sequence_of(order: obop.BucketOrder) -> list[int]:
    return [item + 1 for bucket in order.buckets for item in bucket]


def one_of_two(sequence: list[int]) -> dict[tuple[int, int], int]:
    return {(sequence[-1], sequence[0]): 1, (sequence[-2], sequence[1]): 1}


def requirements(instance: obop.Instance, free: obop.BucketOrder) -> dict[str, Any]:
    size, sequence = instance.size, sequence_of(free)
    by_number = instance.order(np.arange(size))
    return {
        "one of two pairs": obop.Linear(one_of_two(sequence), low=1),
        "position": obop.Position(sequence[size // 2], high=10),
        "largest bucket": obop.MaxSize(size // 5),
        "near": obop.Near(by_number, int(np.abs(by_number.matrix() - free.matrix()).sum()) // 2),
        "parity": obop.Parity(obop.Group("last fifth", range(4 * size // 5 + 1, size + 1)), 0.025),
    }


def first_order(result: obop.Result) -> float:
    return next(step.seconds for step in result.history if step.objective is not None)


def checked_solve(instance: obop.Instance, constraint: Any, time_limit: float) -> tuple[obop.Result, bool, float]:
    """It gets a process of its own, for its peak of memory."""
    obop.solve(instance, constraint, time_limit=1)  # loads the kernels
    result = obop.solve(instance, constraint, time_limit=time_limit, certificate=True)
    return replace(result, certificate=None), obop.verify(instance, result.certificate).optimal, peak_megabytes()


def requirements_report(instances: dict[str, obop.Instance], time_limit: float) -> list[str]:
    lines, gaps, firsts, certified, peak = [], [], [], 0, 0.0
    for name, instance in instances.items():
        for kind, constraint in requirements(instance, obop.solve(instance).order).items():
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                result, is_certified, memory = process.submit(checked_solve, instance, constraint, time_limit).result()
            peak = max(peak, memory)
            gaps.append(100 * result.gap)
            firsts.append(first_order(result))
            certified += is_certified
            figures = f"{firsts[-1]:.2f}", f"{result.objective:.2f}", f"{gaps[-1]:.3f}", f"{result.seconds:.1f}"
            lines.append((name, kind, *figures, result.proved_by or "open", "yes" if is_certified else "no"))
    header = ("Instance", "Requirement", "First order (s)", "Objective", "Gap (%)", "Seconds", "Proved by", "Certified")
    return [
        f"{certified} of {len(lines)} are proven with a certificate that verifies. The median gap is "
        f"{np.median(gaps):.3f} %, the largest {max(gaps):.2f} %. The slowest first order takes {max(firsts):.2f} s. "
        f"A process that solves and verifies takes at most {peak:.0f} MB.",
        table(header, lines),
    ]


def position(model: Any, item: int) -> Any:
    return 1 + sum(model.x[s, item] - model.x[item, s] + 1 for s in model.item_numbers if s != item) / 2


def model_line(name: str, instance: obop.Instance, time_limit: float) -> tuple[str, ...]:
    sequence = sequence_of(obop.solve(instance).order)
    direct = obop.solve(instance, obop.Linear(one_of_two(sequence), low=1))
    started = time.perf_counter()
    model = obop.build_model(instance)
    model.one_of_two = pyo.Constraint(expr=sum(model.x[pair] for pair in one_of_two(sequence)) >= 1)
    assert abs(obop.solve_model(model).objective - direct.objective) < 1e-6
    through_model = time.perf_counter() - started

    model, three = obop.build_model(instance), [sequence[instance.size * quarter // 4 - 1] for quarter in (2, 3, 4)]
    model.inside = pyo.Var(three, domain=pyo.Binary)
    model.top = pyo.Constraint(three, rule=lambda m, r: position(m, r) <= 10 + instance.size * (1 - m.inside[r]))
    model.two = pyo.Constraint(expr=sum(model.inside.values()) >= 2)
    own = obop.solve_model(model, time_limit=time_limit)
    figures = direct.seconds, through_model, first_order(own), 100 * own.gap, own.seconds
    return name, *(f"{figure:.2f}" for figure in figures)


def main() -> None:
    given = options(__doc__, time_limit=30.0)
    warm_up()
    instances = {name: obop.read(Path(given.data, "authors", f"{name}.dat")) for name in INSTANCES}
    write_page(
        given.out,
        "Linear requirements",
        "DATA",
        f"One solve with a certificate for each of the authors' matrices (100, 100, 163 and 242 items), in "
        f"{given.time_limit:.0f} s. Each requirement goes against the optimum without it. *One of two pairs*: its "
        "last item is not after its first, or its last but one not after its second. *Position*: its middle item is in "
        "the first ten. *Largest bucket*: n/5. *Near*: half of its distance to the order by item number. *Parity*: "
        "± 0.025 for the last fifth of the item numbers.",
        *requirements_report(instances, given.time_limit),
        "## Pyomo models",
        "*Rows on x* is one of two pairs. *Own variables* are three binaries: of the items that end the optimum's "
        "second, third and last quarter, two are in the first ten.",
        table(
            (
                "Instance",
                "Rows on x: `solve` (s)",
                "`build_model` and `solve_model` (s)",
                "Own variables: first order (s)",
                "Gap (%)",
                "Seconds",
            ),
            [model_line(name, instances[name], given.time_limit) for name in INSTANCES[:2]],
        ),
    )


if __name__ == "__main__":
    main()
