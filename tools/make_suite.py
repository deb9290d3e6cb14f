"""Solve the instances of the suite `hard`, and write their best orders and bounds to the file that obop ships.

    python tools/make_suite.py [--seconds S] [NAME...]

An instance keeps its stored order and bound where those are better, and one that is proven is not solved again. Every
bound that is stored has been confirmed by the checker.
"""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import obop
from obop.exact.checker.document import fingerprint
from obop.problem.problem import Problem
from obop.runtime.files import write_text

FILE = Path(__file__).resolve().parents[1] / "hybrid" / "study" / "hard.json"
SEEDS = 2  # of the memetic algorithm, for a record where the proof does not end

# Large and nearly strict ones can be proven and still be missed. Those with many upsets are far from any proof.
INSTANCES: dict[str, dict[str, Any]] = {
    "mallows-2000": {"family": "mallows", "items": 2000, "voters": 2, "noise": 0.8},
    "league-800": {"family": "league", "items": 800, "voters": 2, "noise": 7},
    "league-1500": {"family": "league", "items": 1500, "voters": 1, "noise": 4},
    "sparse-700": {"family": "sparse", "items": 700, "voters": 5, "noise": 0.007, "length": 450},
    "sparse-1000": {"family": "sparse", "items": 1000, "voters": 10, "noise": 0.005, "length": 500},
    "sparse-1200": {"family": "sparse", "items": 1200, "voters": 20, "noise": 0.005, "length": 400},
    "sparse-1300": {"family": "sparse", "items": 1300, "voters": 4, "noise": 0.004, "length": 1050},
    "sparse-2000": {"family": "sparse", "items": 2000, "voters": 4, "noise": 0.0025, "length": 1650},
    "sparse-2500": {"family": "sparse", "items": 2500, "voters": 6, "noise": 0.002, "length": 1800},
    "tournament-150": {"family": "tournament", "items": 150, "voters": 1, "noise": 1},
    "tournament-250": {"family": "tournament", "items": 250, "voters": 1, "noise": 0.9},
    "tournament-400": {"family": "tournament", "items": 400, "voters": 1, "noise": 1},
    "league-500": {"family": "league", "items": 500, "voters": 1, "noise": 100},
    "sparse-900": {"family": "sparse", "items": 900, "voters": 2, "noise": 0.04, "length": 750},
}


def solved(arguments: dict[str, Any], stored: dict[str, Any], seconds: float) -> dict[str, Any]:
    """Return an instance's entry, from what was `stored` and so many seconds of solving."""
    instance = obop.generate(**arguments)
    costs = fingerprint(Problem.of(instance))
    stored = stored if stored.get("fingerprint") == costs else {}
    if stored.get("proven"):
        return stored
    start = np.array(stored["order"].split(), np.int64) if stored else None
    result = obop.solve(instance, time_limit=seconds, start=start, certificate=True)
    verdict = obop.verify(instance, result.certificate, constraints=())
    assert verdict.valid

    def search(seed: int) -> obop.HeuristicResult:
        return obop.run_heuristic(instance, "memetic", seed=seed, time_limit=seconds / 2)

    with ThreadPoolExecutor(SEEDS) as threads:
        found = [result, *threads.map(search, range(0 if verdict.optimal else SEEDS))]
    best = min(found, key=lambda one: one.objective)
    return {
        "generate": arguments,
        "fingerprint": costs,
        "value": round(best.objective, 6),
        "lower_bound": max(float(verdict.lower_bound), stored.get("lower_bound", 0)),
        "proven": verdict.optimal,
        "order": " ".join(map(str, best.order.bucket_of)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(INSTANCES))
    parser.add_argument("--seconds", type=float, default=120)
    given = parser.parse_args()
    entries = json.loads(FILE.read_text(encoding="utf-8"))["instances"]
    for name in given.names:
        entries[name] = entry = solved(INSTANCES[name], entries.get(name, {}), given.seconds)
        print(name, entry["value"], entry["lower_bound"], "proven" if entry["proven"] else "open", flush=True)
        instances = {name: entries[name] for name in INSTANCES if name in entries}
        write_text(FILE, json.dumps({"instances": instances}, indent=1) + "\n")


if __name__ == "__main__":
    main()
