"""Check where a command will write, and then write each output on its own."""

import json
import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..formats.writing import PLOT_SUFFIXES
from ..runtime.errors import InputError
from ..runtime.files import is_standard_output, is_stream, same_file
from .terminal import remark, say, show

BAD_INPUT, INTERRUPTED = 2, 130

_INPUTS = ("file", "groups", "fair", "start", "order", "near", "results", "best_known")
_READ_BACK = {"log": "the run log", "checkpoint": "a checkpoint"}
_PLOTS = ("plot", "diagram", "convergence", "targets")
_OUTPUTS = (
    *("csv", "summary_csv", "traces", "latex", "report", "certificate", "vipr", "out", "start_file", "solver_log"),
    *_PLOTS,
    *_READ_BACK,
)


def check_outputs(options: Namespace) -> None:
    """Refuse a path that cannot or should not be written, before any work is spent."""
    taken: list[str | int] = []
    for name in _INPUTS:
        value = getattr(options, name, None) or []
        taken += [0 if path == "-" else path for path in ([value] if isinstance(value, str) else value)]
    if options.command == "verify":
        taken.append(options.certificate)
    if len(_on_standard_output(options)) + getattr(options, "json", False) > 1:
        raise InputError("only one output can go to standard output; --json is one")
    for name, path in _paths(options).items():
        if is_stream(path):
            if name in _READ_BACK:
                raise InputError(f"{_READ_BACK[name]} is read back, so it must be a file", path)
            continue
        if not _can_write(path):
            raise InputError("cannot write: it is a folder, or its folder is missing or read-only", path)
        if any(same_file(path, other) for other in taken):
            raise InputError("it would overwrite another file of this command", path)
        if name in _PLOTS and Path(path).suffix.lower() not in PLOT_SUFFIXES:
            raise InputError("a plot's file name must end in .png, .svg or .pdf", path)
        taken.append(path)


class Outputs:
    """One that fails, or is cut short by Ctrl-C, does not keep the others from being written."""

    def __init__(self, options: Namespace) -> None:
        self.options = options
        self.failed = self.interrupted = False

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            if self.interrupted:
                raise
            self.interrupted = True
            say(f"interrupted: {what} was not written")
        except InputError as error:
            self.failed = True
            say(f"error: {error}")
        except Exception as error:
            self.failed = True
            say(f"error: {what} was not written: {_cause_of(error)}")

    def print(self, record: Callable[[], dict[str, Any]], text: Callable[[], str]) -> None:
        """The JSON or the text. The text makes way for a file that goes to standard output."""
        with self.attempt("the result"):
            if self.options.json:
                show(json.dumps(record()))
            else:
                (remark if _on_standard_output(self.options) else show)(text())

    def write(self, flag: str, writer: Callable[[str], None]) -> bool:
        """Call `writer` with the flag's path, if it has one. Return whether that worked."""
        if path := getattr(self.options, flag, None):
            with self.attempt(path):
                writer(path)
                return True
        return False

    def exit_status(self, otherwise: int) -> int:
        if self.interrupted or otherwise == INTERRUPTED:
            return INTERRUPTED
        return BAD_INPUT if self.failed else otherwise


def _cause_of(error: Exception) -> str:
    if isinstance(error, OSError | MemoryError | ImportError):
        return str(error) or "there is not enough memory"
    return f"a fault in obop: {type(error).__name__}: {error}"


def _paths(options: Namespace) -> dict[str, str]:
    names = [name for name in _OUTPUTS if (options.command, name) != ("verify", "certificate")]
    return {name: path for name in names if (path := getattr(options, name, None)) is not None}


def _on_standard_output(options: Namespace) -> list[str]:
    paths = _paths(options).items()
    return [name for name, path in paths if is_standard_output(path) and (name, path) != ("solver_log", "-")]


def _can_write(path: str) -> bool:
    try:
        target = os.path.realpath(path)
    except OSError:  # the current folder is gone
        return False
    return not os.path.isdir(target) and os.access(os.path.dirname(target), os.W_OK)
