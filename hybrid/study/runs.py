"""The runs of a study, and the log that lets a killed study resume."""

import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...heuristics.search import Improvement
from ...problem.order import OrderLike
from ...runtime.errors import InputError
from ...runtime.files import AnyPath, write_text

_HEADER = {"format": "obop-run-log", "version": 1}


class Submitted(NamedTuple):
    """A result made elsewhere, for `compare`.

    Attributes
    ----------
    instance, algorithm
        Their names.
    order
        In any form that `Instance.order` takes.
    seed, seconds
        Of the run, if known.
    """

    instance: str
    algorithm: str
    order: OrderLike
    seed: int | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Run:
    """One algorithm on one instance with one seed.

    Attributes
    ----------
    instance, algorithm, seed
        Their names, and the seed, which a submitted result may lack.
    objective, order, seconds
        The value of its best order, that order as text, and the time of the run. None if it failed.
    reference, proven
        What the run is measured against: the optimum if `proven`, or else a best known value or a lower bound.
    gap
        (objective − reference) / reference. None if the run failed; infinite if the reference is 0 and it is not.
    hit, time_to_target
        Whether it reached the optimum, and after how many seconds.
    error
        Why the run gave no order.
    best_known
        Whether the reference is a best known value, in place of a lower bound.
    trace
        The `seconds`, `evaluations` and `objective` at each improvement within its time.
    late
        Whether its first order came past the time limit and a small allowance. It then is no hit, and ranks last.
    time_is_upper_limit
        Whether only the end of the run is known, so that it may have found its order earlier than the trace says.
    optimal, proof_seconds
        For `solve` and `mip`: whether the run proved its own order optimal, and after how long. Without a proof, that
        is its time limit. None for a heuristic.
    lower_bound, nodes
        For those too: the run's own bound at its end, and its MIP solver's nodes if one ran.
    """

    instance: str
    algorithm: str
    seed: int | None
    objective: float | None
    reference: float
    proven: bool
    gap: float | None
    hit: bool
    seconds: float | None
    time_to_target: float | None
    error: str | None = None
    order: str | None = None
    best_known: bool = False
    trace: tuple[Improvement, ...] = ()
    late: bool = False
    time_is_upper_limit: bool = False
    optimal: bool | None = None
    proof_seconds: float | None = None
    lower_bound: float | None = None
    nodes: int | None = None

    @property
    def counts(self) -> bool:
        """Whether it gave an order in time."""
        return self.gap is not None and not self.late


class Setup(NamedTuple):
    """What a paper must state about a study.

    Attributes
    ----------
    seeds, time_limit
        The runs of each algorithm on each instance, and the seconds for each, or None.
    budget
        What each run could spend, in words.
    machines, versions
        Where the runs were made, and with what. There are several on a mixed cluster, or if a log is resumed elsewhere.
    """

    seeds: int
    time_limit: float | None
    budget: str
    machines: tuple[str, ...]
    versions: tuple[str, ...]


class RunLog:
    """Outcomes by key. With a path, each is on disk as one JSON line before the study goes on."""

    def __init__(self, path: AnyPath | None) -> None:
        self.path = None if path is None else Path(path)
        self.outcomes: dict[str, dict[str, Any]] = {}
        if self.path is not None and self.path.exists() and self.path.stat().st_size:
            self._load(self.path)
        elif self.path is not None:
            write_text(self.path, json.dumps(_HEADER) + "\n")
        self.had_content = bool(self.outcomes)

    def add(self, key: str, outcome: dict[str, Any]) -> None:
        self.outcomes[key] = outcome
        if self.path is not None:
            try:
                with self.path.open("a", encoding="utf-8") as file:
                    if not file.tell():  # another study of the same files has ended, and removed it
                        file.write(json.dumps(_HEADER) + "\n")
                    file.write(json.dumps({"key": key, "outcome": outcome}) + "\n")
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                warnings.warn(f"{self.path}: the study goes on without its log: {error.strerror}", stacklevel=1)
                self.path = None

    def _load(self, path: Path) -> None:
        try:
            *lines, torn = path.read_text(encoding="utf-8", errors="replace").split("\n")
        except OSError as error:
            raise InputError(f"cannot read the run log: {error.strerror}", str(path)) from None
        if lines[:1] != [json.dumps(_HEADER)]:
            raise InputError(f"this is not a run log of version {_HEADER['version']}", str(path), 1)
        for number, line in enumerate(lines[1:], 2):
            try:
                entry = json.loads(line)
                self.outcomes[entry["key"]] = dict(entry["outcome"])
            except ValueError, KeyError, TypeError:
                raise InputError(
                    "the run log is damaged; delete this line to redo its run", str(path), number
                ) from None
        if torn:  # the study was killed while it wrote
            write_text(path, "".join(line + "\n" for line in lines))
