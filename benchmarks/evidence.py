"""Whether `--confidence` keeps its word: real against expected errors, pure noise, and large files."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import options, peak_megabytes, table, warm_up, write_page

import obop

CONFIDENCES = (0.8, 0.9, 0.95)
REPEATS = 200
NOISE_REPEATS = 400
SAMPLED_FILES = {"00014-00000001.soc": (8, 30, 200), "00001-00000001.soi": (30, 500)}  # and their samples' sizes
SOLVE_SECONDS = 1.0

# Gives an instance, and a matrix that is 1 where the row's item is really better than the column's, and ½ for a draw.
Trial = Callable[[np.random.Generator], tuple[obop.Instance, np.ndarray]]


class Tally(NamedTuple):
    """Numbers of pairs."""

    pairs: float
    separated: float
    expected_wrong: float
    wrong: float


def sample_of(instance: obop.Instance, voters: int) -> Trial:
    """Draw voters from a file, and take the majority of all the others for the truth."""

    def trial(random: np.random.Generator) -> tuple[obop.Instance, np.ndarray]:
        votes = replace(instance.votes, units=random.multivariate_hypergeometric(instance.votes.units, voters))
        wins, ties = votes.count_pairs()
        others = instance.wins - wins
        return replace(instance, wins=wins, ties=ties, votes=votes), (np.sign(others - others.T) + 1) / 2

    return trial


def planted(size: int, ballots: int, length: int, spread: float = 1, listed: int | None = None) -> Trial:
    """Each ballot orders `length` random items by their scores plus Gumbel noise, and may list only the first few."""

    def trial(random: np.random.Generator) -> tuple[obop.Instance, np.ndarray]:
        scores = random.normal(0, spread, size)
        shown = random.random((ballots, size)).argsort(axis=1)[:, :length]
        seen = scores[shown] + random.gumbel(size=shown.shape)
        rankings = np.take_along_axis(shown, (-seen).argsort(axis=1), 1)[:, :listed]
        instance = obop.Instance.from_rankings(rankings.tolist(), range(size), unranked_last=listed is not None)
        return instance, (scores[:, None] > scores).astype(float)

    return trial


def estimated(size: int, spread: float = 1) -> Trial:
    def trial(random: np.random.Generator) -> tuple[obop.Instance, np.ndarray]:
        scores = random.normal(0, spread, size)
        errors = random.uniform(0.2, 1, size)
        return obop.Instance.from_estimates(random.normal(scores, errors), errors), 1.0 * (scores[:, None] > scores)

    return trial


def tally(instance: obop.Instance, truth: np.ndarray, confidence: float | None) -> Tally:
    ranks = obop.solve_many([instance], confidence=confidence, time_limit=SOLVE_SECONDS).ranks[0]
    is_before = ranks[:, None] < ranks
    expected = 0 if confidence is None else (1 - obop.chances(instance)[is_before]).sum()
    return Tally(instance.size * (instance.size - 1) / 2, is_before.sum(), expected, (1 - truth[is_before]).sum())


def calibration(trials: dict[str, Trial]) -> list[str]:
    rows, misses = [], []
    for name, trial in trials.items():
        drawn = [trial(np.random.default_rng(seed)) for seed in range(REPEATS)]
        cells = []
        for confidence in (*CONFIDENCES, None):
            if confidence is None and drawn[0][0].holds_chances:
                cells.append("")
                continue
            total = Tally(*np.sum([tally(*one, confidence) for one in drawn], axis=0))
            expected, real = (100 * count / max(total.separated, 1) for count in (total.expected_wrong, total.wrong))
            errors = f"{real:.1f}" if confidence is None else f"{expected:.1f}, {real:.1f}"
            cells.append(f"{100 * total.separated / total.pairs:.0f}" + (f" ({errors})" if total.separated else ""))
            misses += [] if confidence is None else [real - expected]
        rows.append((name, *cells))
    return [
        "## Expected and real errors",
        "A cell has the percentage of pairs that are separated. In brackets are the percentages of those that are "
        "expected to be, and that really are, the wrong way round. The paper's distance expects nothing, so it has "
        f"only the real one. Each row pools {REPEATS} seeded runs. A sample of a PrefLib file's voters is judged by "
        "the majority of all the others. Planted scores are standard normal, or a fifth of that for close items, and "
        "voters see them with Gumbel noise. One constant of the method was chosen on the two files, so their rows "
        "are in-sample.",
        f"The real error is at most {max(misses):.1f} points above the expected one, and at most {-min(misses):.1f} "
        "below it.",
        table(("Data", *(f"C = {confidence}" for confidence in CONFIDENCES), "The paper's distance"), rows),
    ]


def noise(trials: dict[str, Trial]) -> list[str]:
    rows = []
    for name, trial in trials.items():
        instances = (trial(np.random.default_rng(seed))[0] for seed in range(NOISE_REPEATS))
        in_one_tier = [len(obop.solve(one, confidence=0.9, time_limit=SOLVE_SECONDS).order) == 1 for one in instances]
        rows.append((name, f"{np.mean(in_one_tier):.1%}"))
    return [
        "## Pure noise",
        f"All items are equally good. Each row has {NOISE_REPEATS} seeded runs at C = 0.9.",
        table(("Data", "Runs with one tier"), rows),
    ]


def large_files(folder: Path) -> Iterator[tuple[object, ...]]:
    for name in ("internationals.csv", "futures_2023.csv"):
        command = [sys.executable, "-m", "obop", "solve", str(folder / name), "--confidence", "0.9"]
        record = json.loads(subprocess.run([*command, "--time-limit", "30", "--json"], capture_output=True).stdout)
        instance = obop.read(folder / name)
        started = time.perf_counter()
        obop.chances(instance)
        fit = time.perf_counter() - started
        evidence = record["evidence"]
        yield (
            f"`{name}`",
            f"{instance.size:,}",
            len(record["buckets"]),
            f"{evidence['separated']:.0%}",
            f"{evidence['expected_error']:.1%}",
            f"{fit:.1f}",
            f"{record['seconds']:.1f}",
            "proven" if record["status"] == "optimal" else f"{100 * record['gap']:.2g}%",
            f"{peak_megabytes(of_children=True):.0f}",
        )


def main() -> None:
    given = options(__doc__)
    warm_up()
    obop.chances(planted(5, 5, 2)(np.random.default_rng(0))[0])  # loads SciPy
    large = list(large_files(given.data / "matches"))
    sampled = {
        f"`{name}`, {voters} voters": sample_of(obop.read(given.data / "evidence" / name), voters)
        for name, sizes in SAMPLED_FILES.items()
        for voters in sizes
    }
    shapes = {
        "20 items, 15 complete ballots": (20, 15, 20),
        "40 items, 100 ballots of 5": (40, 100, 5),
        "60 items, 600 matches": (60, 600, 2),
    }
    favourites = "30 items, 100 lists of 3 favourites, `--unranked-last`"
    made_up = {name: planted(*shape) for name, shape in shapes.items()}
    made_up["30 close items, 100 complete ballots"] = planted(30, 100, 30, spread=0.2)
    made_up |= {favourites: planted(30, 100, 30, listed=3), "40 estimates": estimated(40)}
    equal = {name: planted(*shape, spread=0) for name, shape in (shapes | {"5 items, 30 ballots": (5, 30, 5)}).items()}
    equal |= {favourites: planted(30, 100, 30, 0, listed=3), "40 estimates": estimated(40, 0)}
    header = ("File", "Items", "Tiers", "Separated", "Expected error", "Fit (s)", "In all (s)", "Gap", "Memory (MB)")
    write_page(
        given.out,
        "Tiers that the evidence supports",
        "DATA",
        *calibration(sampled | made_up),
        *noise(equal),
        "## Large files",
        "`obop solve FILE --confidence 0.9 --time-limit 30` on football teams and on tennis players. The time in all "
        "includes the fit, the advice and the look for another optimum. Memory is the process's peak.",
        table(header, large),
    )


if __name__ == "__main__":
    main()
