"""A study's runs, and what they say about the algorithms."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...problem.grid import PROMISE
from ...problem.notation import printable
from ..results.text import aligned, count_in_words, number
from . import proof_standings, significance
from .over_time import horizon_of
from .proof_standings import ProofStanding
from .runs import Run, Setup
from .significance import SIGNIFICANCE, PairTest
from .standings import Standing, standings_table

if TYPE_CHECKING:
    from pandas import DataFrame

# Stand-ins for gaps, so that such runs rank last.
_FAILED = 1e12
_UNBOUNDED = 1e9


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
    setup
        The `seeds`, `time_limit`, `budget`, `machines` and `versions` of the runs.
    """

    runs: tuple[Run, ...]
    interrupted: bool = False
    resumed: int = 0
    setup: Setup | None = None

    @cached_property
    def algorithms(self) -> list[str]:
        """Their names, in the sequence of the runs."""
        return list(dict.fromkeys(run.algorithm for run in self.runs))

    @cached_property
    def instances(self) -> list[str]:
        """Their names, in the sequence of the runs."""
        return list(dict.fromkeys(run.instance for run in self.runs))

    @cached_property
    def horizon(self) -> float:
        """The seconds over which the runs are followed: their time limit, or else the time of the longest."""
        return horizon_of(self.runs, self.setup and self.setup.time_limit)

    @cached_property
    def mean_gaps(self) -> np.ndarray:
        """By instance and algorithm, for the instances on which every algorithm ran. A beaten record is below 0."""
        gaps: dict[tuple[str, str], list[float]] = {}
        for run in self.runs:
            gaps.setdefault((run.instance, run.algorithm), []).append(_gap_for_ranking(run))
        shared = [name for name in self.instances if all((name, other) in gaps for other in self.algorithms)]
        means = ([np.mean(gaps[name, algorithm]) for algorithm in self.algorithms] for name in shared)
        rows = [significance.without_noise(np.array(row)) for row in means]
        return np.reshape(rows, (len(shared), len(self.algorithms)))

    @cached_property
    def standings(self) -> list[Standing]:
        """Best mean rank first."""
        from scipy.stats import rankdata  # SciPy loads slowly

        has_ranks = self.mean_gaps.size > 0
        ranks = rankdata(self.mean_gaps, axis=1).mean(axis=0).tolist() if has_ranks else [None] * len(self.algorithms)
        standings = [
            Standing.of([run for run in self.runs if run.algorithm == algorithm], rank, self.horizon)
            for algorithm, rank in zip(self.algorithms, ranks, strict=True)
        ]
        return sorted(standings, key=lambda standing: standing.mean_rank or 0)

    @cached_property
    def proofs(self) -> list[ProofStanding]:
        """For `solve` and `mip`, most proofs first: `proven_share`, `seconds`, `mean_nodes` and `mean_final_gap`."""
        return proof_standings.proof_standings(self.runs)

    @cached_property
    def friedman_p_value(self) -> float | None:
        """None with fewer than three algorithms or two instances."""
        return significance.friedman_p_value(self.mean_gaps)

    @cached_property
    def pair_tests(self) -> list[PairTest]:
        """Smallest p-value first; empty with fewer than two instances."""
        return significance.pair_tests(self.mean_gaps, self.algorithms)

    @cached_property
    def groups(self) -> list[list[str]]:
        """The longest runs of algorithms, by mean rank, in which no pair test tells two apart. They may overlap."""
        return significance.groups_of([standing.algorithm for standing in self.standings], self.pair_tests)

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
        return standings_table(self.standings, star="" if all(run.proven for run in self.runs) else "*")

    def proof_table(self) -> list[list[str]]:
        """The proofs as text.

        Returns
        -------
        list of list of str
            A header and a row for each of `solve` and `mip`; empty without those.
        """
        return proof_standings.proof_table(self.proofs)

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
            Sentences on proofs, records, the Friedman test, failures, times, the budget and the machine.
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
        for name, run in first_errors.items():
            others = sum(one.algorithm == name and bool(one.error) for one in self.runs) - 1
            more = f" ({count_in_words(others, 'other run')} failed too)" if others else ""
            notes.append(f"{name} failed on {run.instance}: {run.error}{more}")
        notes += self._on_times()
        if self.resumed:
            notes.append(f"{self.resumed} runs were taken from the log.")
        if self.interrupted:
            notes.append("Interrupted: some runs are missing.")
        return [*notes, *self._on_the_setup()]

    def _on_times(self) -> list[str]:
        notes = []
        if late := [row.algorithm for row in self.standings if row.late]:
            notes.append(f"Late runs gave their first order past the time limit, and rank last: {', '.join(late)}.")
        if vague := [row.algorithm for row in self.standings if row.time_is_upper_limit and row.primal_integral]:
            notes.append(f"≤ marks upper limits, as only the end of each run is known: {', '.join(vague)}.")
        return [*notes, proof_standings.LEGEND] if self.proofs else notes

    def _on_the_setup(self) -> list[str]:
        setup = self.setup
        if setup is None or not setup.machines:
            return []
        return [
            f"Budget of a run: {setup.budget}. Seeds: {setup.seeds}.",
            f"Machine: {'; '.join(setup.machines)}.",
            f"Versions: {'; '.join(setup.versions)}.",
        ]

    def _records(self) -> list[str]:
        records: dict[str, tuple[float, str]] = {}
        for run in self.runs:
            if run.objective is not None and _beats_a_record(run):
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

        return pandas.DataFrame([vars(run) for run in self.runs])

    def __str__(self) -> str:
        blocks = (
            *map(aligned, filter(None, (self.table(), self.proof_table()))),
            *(list(map(printable, lines)) for lines in (self.notes(), self.group_lines())),
        )
        return "\n\n".join("\n".join(block) for block in blocks if block)


def _beats_a_record(run: Run) -> bool:
    return run.best_known and run.objective is not None and run.objective < run.reference - PROMISE


def _gap_for_ranking(run: Run) -> float:
    if run.gap is None or run.objective is None or run.late:
        return _FAILED
    if _beats_a_record(run):
        return (run.objective - run.reference) / (abs(run.reference) or 1)
    return min(run.gap, _UNBOUNDED)
