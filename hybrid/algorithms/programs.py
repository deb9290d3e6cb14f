"""A program in any language as an algorithm. It reads the costs from a file, and prints a line for each improvement."""

import math
import os
import queue
import shlex
import shutil
import signal
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...heuristics.search import Search
from ...problem.costs import PairCosts
from ...runtime.clock import allowance_for
from ...runtime.errors import InputError
from ...runtime.programs import Running
from .algorithm import Algorithm
from .identity import digest_of_command

USUAL_SECONDS = 1.0  # for a run that needs a time and is given none

_POLL = 0.005  # seconds between two looks at whether a program has ended
_SHOWN = 60  # characters of a line that is no order


@dataclass(frozen=True)
class Program:
    """A program as an algorithm, wherever a heuristic can be given. No shell runs it.

    For each improvement it prints a line of n numbers, which are the items' buckets, lowest first. Lines that start
    with `#` are ignored. It is ended at its time limit with all its children, and keeps the orders that it had printed.

    Parameters
    ----------
    command
        As text, which is split as a shell would, or as a list of words. In it, `{costs}` is replaced by a text file
        with n, the n × n costs of r before s, and those of a tie. `{seed}` and `{seconds}` are replaced too.
    name
        What results call it; by default the name of its file.

    Raises
    ------
    InputError
        If the command is empty, or its quotes do not match.

    Examples
    --------
    >>> obop.Program("./anneal {costs} --seed {seed}").words
    ('./anneal', '{costs}', '--seed', '{seed}')
    """

    command: str | Sequence[str | os.PathLike[str]]
    name: str | None = None

    def __post_init__(self) -> None:
        if not self.words:
            raise InputError("a program needs a command")

    @property
    def words(self) -> tuple[str, ...]:
        """The program's file and its arguments."""
        try:
            if not isinstance(self.command, str):
                return tuple(map(str, self.command))
            # On Windows, a backslash is part of a path, and no escape.
            return tuple(shlex.split(self.command.replace("\\", "\\\\") if os.name == "nt" else self.command))
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot read the command {self.command!r:.200}: {error}") from None


@dataclass(frozen=True)
class ProgramAlgorithm(Algorithm):
    """Runs the `words` of a `Program`."""

    words: tuple[str, ...]

    @classmethod
    def of(cls, program: Program) -> ProgramAlgorithm:
        """Check that the program exists."""
        file = program.words[0]
        if shutil.which(file) is None:
            hint = f"; for a file in this folder, write ./{file}" if os.sep not in file and os.path.isfile(file) else ""
            raise InputError(f"the program {file!r} was not found, or is not executable{hint}")
        return cls(program.name or Path(file).name, program.words)

    def identity(self) -> str | None:
        digest = digest_of_command(self.words)
        return digest and f"program {digest}"

    def budget_in_words(self, seconds: float | None, evaluations: int | None) -> str:
        needs_a_time = seconds is None and self._asks_for("{seconds}")
        return super().budget_in_words(USUAL_SECONDS if needs_a_time else seconds, None)

    def run(self, search: Search) -> None:
        with tempfile.TemporaryDirectory(prefix="obop-") as folder:
            costs_file = Path(folder, "costs.txt")
            seconds = search.clock.remaining
            if seconds == math.inf and self._asks_for("{seconds}"):
                seconds = USUAL_SECONDS
            if self._asks_for("{costs}"):
                with search.clock.paused():
                    _write_costs(search.problem.costs, costs_file)
            values = {"{costs}": str(costs_file), "{seed}": str(search.seed), "{seconds}": f"{round(seconds, 3):.12g}"}
            try:
                self._follow(self._started(values, search), search, seconds)
            except InputError as error:
                raise InputError(f"the program {self.name} {error}") from None

    def _asks_for(self, placeholder: str) -> bool:
        return any(placeholder in word for word in self.words)

    def _started(self, values: dict[str, str], search: Search) -> Running:
        words = list(self.words)
        for placeholder, value in values.items():
            words = [word.replace(placeholder, value) for word in words]
        try:
            return Running(words, lambda: search.clock.elapsed)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be started: {getattr(error, 'strerror', error)}") from None

    def _follow(self, program: Running, search: Search, seconds: float) -> None:
        """Offer the program's orders until it ends, reaches the target or runs out of time.

        One that keeps to the time by its own clock is a little late by ours, so it gets the allowance to end itself.
        """
        clock = search.clock
        deadline = clock.elapsed + seconds + allowance_for(seconds)
        lines = _Lines(search)
        try:
            while program.status is None and clock.elapsed < deadline and not (program.flood or clock.interrupted):
                if search.objective <= search.target:
                    break
                with suppress(queue.Empty):
                    lines.take(*program.lines.get(timeout=_POLL))
            status = program.status
        finally:
            with clock.paused():
                program.end()
        if program.flood:
            raise InputError(f"flooded its output with more than {program.flood}; it should print only improvements")
        if status:
            cause = f": {program.last_error_line:.200}" if program.last_error_line else ""
            raise InputError(f"{_ending_in_words(status)}{cause}")
        with clock.paused():
            while not program.lines.empty():
                lines.take(*program.lines.get())
        if search.best is None and not clock.interrupted:
            raise InputError(lines.why_none(was_killed=status is None))


class _Lines:
    """Reads a program's lines as orders, and offers them to a search."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._count = 0
        self._last_order: np.ndarray | None = None

    def take(self, seconds: float, line: bytes) -> None:
        """Take the line that came after so many seconds, or raise InputError if it is no order."""
        self._count += 1
        words = line.removeprefix(b"\xef\xbb\xbf").split()
        if not words or words[0].startswith(b"#"):
            return
        size = self._search.problem.size
        try:
            ranks = np.array(words, np.float64)
        except ValueError:
            ranks = np.array([np.nan])
        if ranks.size != size or not np.isfinite(ranks).all():
            shown = line[:_SHOWN].decode(errors="replace").strip() + "…" * (len(line) > _SHOWN)
            fault = f"it has {ranks.size} numbers" if np.isfinite(ranks).all() else "it holds more than numbers"
            raise InputError(f"printed no order of {size} items in line {self._count}, as {fault}: {shown!r}")
        self._last_order = np.unique(ranks, return_inverse=True)[1].astype(np.int64)
        self._search.offer(self._last_order, seconds=seconds)

    def why_none(self, was_killed: bool) -> str:
        """Say why the search has no order."""
        problem = self._search.problem
        if self._last_order is not None:
            broken = "; ".join(problem.violations(problem.order(self._last_order)))
            return f"printed only orders that break the constraints, the last one {broken}"
        return "printed no order" + " within its time; it must flush its output after each line" * was_killed


def _ending_in_words(status: int) -> str:
    if status > 0:
        return f"ended with the exit status {status}"
    return f"crashed with the signal {-status} ({signal.strsignal(-status)})"


def _write_costs(costs: PairCosts, path: Path) -> None:
    """Write n and the two matrices, with a line for each row. Each number has the fewest digits that give its float."""
    with path.open("w", encoding="ascii") as file:
        file.write(f"{costs.size}\n")
        for units, denominators in costs.fractions:
            matrix = units if (denominators == 1).all() else units / denominators
            values, position = np.unique(matrix, return_inverse=True)  # most problems have few
            texts = np.array([repr(value).removesuffix(".0") for value in values.tolist()], object)
            file.writelines(" ".join(texts[row]) + "\n" for row in position.reshape(matrix.shape))
