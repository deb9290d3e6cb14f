"""A study's runs, and what they say about the algorithms."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...problem.grid import PROMISE
from ...problem.notation import printable
from ..results.text import aligned, number, percent
from .runs import Run

if TYPE_CHECKING:
    from pandas import DataFrame

_FAILED, _UNBOUNDED = 1e12, 1e9  # stand-ins for gaps, so that such runs rank last
SIGNIFICANCE = 0.05


class Standing(NamedTuple):
    """One algorithm over all instances and seeds. The gaps are those of the runs that gave an order."""

    algorithm: str
    runs: int
    failures: int
    mean_gap: float | None
    worst_gap: float | None
    hit_rate: float
    median_time_to_target: float | None
    mean_rank: float | None


class PairTest(NamedTuple):
    """A Wilcoxon signed-rank test over the instances, before and after Holm's correction."""

    first: str
    second: str
    p_value: float
    holm_p_value: float


@dataclass(frozen=True)
class Study:
    """The runs of `compare`, and what they say about the algorithms. `str` gives the standings.

    Attributes
    ----------
    runs
        One for each instance, algorithm and seed, and each submitted result.
    interrupted
        Whether Ctrl-C came, so that runs are missing.
    resumed
        How many runs came from the log.
    """

    runs: tuple[Run, ...]
    interrupted: bool = False
    resumed: int = 0

    @cached_property
    def algorithms(self) -> list[str]:
        """Their names, in the sequence of the runs."""
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    @cached_property
    def instances(self) -> list[str]:
        """Their names, in the sequence of the runs."""
        return list(dict.fromkeys(run.instance for run in self.runs))

    @cached_property
    def mean_gaps(self) -> np.ndarray:
        """By instance and algorithm, for the instances on which every algorithm ran."""
        gaps: dict[tuple[str, str], list[float]] = {}
        for run in self.runs:
            gaps.setdefault((run.instance, run.algorithm), []).append(
                _FAILED if run.gap is None else min(run.gap, _UNBOUNDED)
            )
        shared = [name for name in self.instances if all((name, other) in gaps for other in self.algorithms)]
        means = [[np.mean(gaps[name, algorithm]) for algorithm in self.algorithms] for name in shared]
        return np.round(means, 12).reshape(len(shared), len(self.algorithms))

    @cached_property
    def standings(self) -> list[Standing]:
        """Best mean rank first."""
        from scipy.stats import rankdata

        ranks = rankdata(self.mean_gaps, axis=1).mean(axis=0).tolist() if self.mean_gaps.size else None
        standings = []
        for index, algorithm in enumerate(self.algorithms):
            runs = [run for run in self.runs if run.algorithm == algorithm]
            gaps = [run.gap for run in runs if run.gap is not None]
            times = [run.time_to_target for run in runs if run.time_to_target is not None]
            mean, worst = (float(np.mean(gaps)), max(gaps)) if gaps else (None, None)
            hit_rate, time = sum(run.hit for run in runs) / len(runs), float(np.median(times)) if times else None
            rank = ranks[index] if ranks else None
            standings.append(Standing(algorithm, len(runs), len(runs) - len(gaps), mean, worst, hit_rate, time, rank))
        return sorted(standings, key=lambda standing: standing.mean_rank or 0)

    @cached_property
    def friedman_p_value(self) -> float | None:
        """None with fewer than three algorithms or two instances."""
        from scipy.stats import friedmanchisquare

        gaps = self.mean_gaps
        if len(gaps) < 2 or len(self.algorithms) < 3:
            return None
        return 1.0 if (gaps == gaps[:, :1]).all() else float(friedmanchisquare(*gaps.T).pvalue)

    @cached_property
    def pair_tests(self) -> list[PairTest]:
        """Smallest p-value first; empty with fewer than two instances."""
        from scipy.stats import wilcoxon

        if len(self.mean_gaps) < 2:
            return []
        tests = []
        for first, second in combinations(range(len(self.algorithms)), 2):
            differences = self.mean_gaps[:, first] - self.mean_gaps[:, second]
            p_value = float(wilcoxon(differences[differences != 0]).pvalue) if differences.any() else 1.0
            tests.append((p_value, self.algorithms[first], self.algorithms[second]))
        tests.sort()
        corrected = np.maximum.accumulate(
            [min(1.0, (len(tests) - index) * test[0]) for index, test in enumerate(tests)]
        )
        return [
            PairTest(first, second, p, float(holm)) for (p, first, second), holm in zip(tests, corrected, strict=True)
        ]

    @cached_property
    def groups(self) -> list[list[str]]:
        """The longest runs of algorithms, by mean rank, in which no pair test tells two apart. They may overlap."""
        apart = {frozenset(test[:2]) for test in self.pair_tests if test.holm_p_value < SIGNIFICANCE}
        names, groups, reached = [standing.algorithm for standing in self.standings], [], 0
        for first in range(len(names)) if self.pair_tests else ():
            end = first + 1
            while end < len(names) and not any(frozenset((name, names[end])) in apart for name in names[first:end]):
                end += 1
            if end > reached:
                groups.append(names[first:end])
                reached = end
        return groups

    def group_lines(self) -> list[str]:
        """The groups as text.

        Returns
        -------
        list of str
            A heading and a line for each group; empty without groups.
        """
        if not self.groups:
            return []
        lines = [
            f"Groups that cannot be told apart, best first (Wilcoxon tests with Holm's correction, at {SIGNIFICANCE}):"
        ]
        lines += [f"  {at}. {', '.join(group)}" for at, group in enumerate(self.groups, 1)]
        if 2.0 ** (1 - len(self.mean_gaps)) * len(self.pair_tests) >= SIGNIFICANCE:
            lines.append(f"{len(self.mean_gaps)} instances are too few for these tests to tell any two apart.")
        return lines

    def table(self) -> list[list[str]]:
        """The standings as text.

        Returns
        -------
        list of list of str
            A header and a row for each algorithm. A star marks gaps that are partly not to an optimum.
        """
        star = "" if all(run.proven for run in self.runs) else "*"
        header = [
            "Algorithm",
            "Runs",
            "Failed",
            f"Mean gap{star}",
            f"Worst gap{star}",
            "Hit rate",
            "Time to target",
            "Mean rank",
        ]
        return [header] + [
            [
                *(row.algorithm, str(row.runs), str(row.failures)),
                *("–" if gap is None else percent(gap) for gap in (row.mean_gap, row.worst_gap)),
                f"{100 * row.hit_rate:.0f} %",
                "–" if row.median_time_to_target is None else f"{row.median_time_to_target:.4f} s",
                "–" if row.mean_rank is None else f"{row.mean_rank:.2f}",
            ]
            for row in self.standings
        ]

    def test_table(self) -> list[list[str]]:
        """The pair tests as text.

        Returns
        -------
        list of list of str
            A header and a row for each pair; empty without tests.
        """
        rows = [
            [f"{test.first} vs {test.second}", f"{test.p_value:.2g}", f"{test.holm_p_value:.2g}"]
            for test in self.pair_tests
        ]
        return [["Wilcoxon test", "p", "p after Holm"], *rows] if rows else []

    def notes(self) -> list[str]:
        """What the table rests on.

        Returns
        -------
        list of str
            Sentences on proofs, records, the Friedman test and failures.
        """
        open_ones = list(dict.fromkeys(run.instance for run in self.runs if not run.proven))
        notes = [f"Proven optima for {len(self.instances) - len(open_ones)} of {len(self.instances)} instances."]
        tabled = list(dict.fromkeys(run.instance for run in self.runs if run.best_known))
        for kind, names in (
            ("a lower bound", [n for n in open_ones if n not in tabled]),
            ("the best known value", tabled),
        ):
            if names:
                notes.append(f"* Gaps are to {kind}, not to a proven optimum, on: {', '.join(names)}.")
        notes += self._records()
        if self.friedman_p_value is not None:
            notes.append(f"Friedman test over {len(self.mean_gaps)} instances: p = {self.friedman_p_value:.2g}.")
        first_errors = {run.algorithm: run for run in reversed(self.runs) if run.error}
        notes += [f"{name} failed on {run.instance}: {run.error}" for name, run in first_errors.items()]
        if self.resumed:
            notes.append(f"{self.resumed} runs were taken from the log.")
        if self.interrupted:
            notes.append("Interrupted: some runs are missing.")
        return notes

    def _records(self) -> list[str]:
        records: dict[str, tuple[float, str]] = {}
        for run in self.runs:
            if run.best_known and run.objective is not None and run.objective < run.reference - PROMISE:
                found = run.objective, run.algorithm
                records[run.instance] = min(records.get(run.instance, found), found)
        return [
            f"{algorithm} beat the best known value on {instance}, with {number(value)}."
            for instance, (value, algorithm) in records.items()
        ]

    def to_frame(self) -> "DataFrame":
        """The runs as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each run, and a column for each field of `Run`.
        """
        import pandas

        return pandas.DataFrame([asdict(run) for run in self.runs])

    def __str__(self) -> str:
        blocks = (
            aligned(self.table()),
            *(list(map(printable, lines)) for lines in (self.notes(), self.group_lines())),
        )
        return "\n\n".join("\n".join(block) for block in blocks if block)


def gap_to(reference: float, objective: float, tolerance: float) -> float:
    if objective <= reference + tolerance:
        return 0.0
    return (objective - reference) / abs(reference) if reference else math.inf
