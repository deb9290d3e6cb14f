"""The MIP solver that a user has asked for, with its options and its log."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ....runtime.errors import InputError
from ....runtime.files import AnyPath
from ....runtime.wording import option_name
from .backend import SolverFailure
from .session import Session
from .table import Family, family_of

_INTERFACE_WORDS = {"direct", "persistent", "appsi", "v2"}  # by which Pyomo's names for one Python package differ


@dataclass(frozen=True)
class Solver:
    """A checked choice. Make one with `Solver.of`, unless it is HiGHS as it stands.

    Attributes
    ----------
    options
        The user's, which prevail over ours.
    log
        The file to which the solver's own log is added, or `-` for standard error.
    unsafe_options
        Those of the options with which the solver's bound cannot be trusted.
    """

    name: str = "highs"
    options: dict[str, Any] = field(default_factory=dict)
    log: str | None = None
    unsafe_options: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, options: Mapping[str, Any] | None = None, log: AnyPath | None = None) -> Solver:
        """Check that the solver is installed and knows the options, and begin its log."""
        if not isinstance(name, str):
            raise InputError(f"{option_name('solver')} must be a name, such as gurobi, not {name!r:.80}")
        if not (options is None or (isinstance(options, Mapping) and all(isinstance(key, str) for key in options))):
            raise InputError(f"the solver's options must map names to values, not be {options!r:.80}")
        solver = cls(name, dict(options or {}), None if log is None else os.fspath(log))
        if name != "highs" or options:
            solver = replace(solver, unsafe_options=tuple(filter(solver._is_unsafe, solver._checked_options())))
        if solver.log not in (None, "-"):
            try:
                Path(str(solver.log)).write_text("")
            except OSError as error:
                raise InputError(f"cannot write: {error.strerror}", solver.log) from None
        return solver

    @property
    def family(self) -> Family:
        return family_of(self.name)

    @property
    def is_embedded(self) -> bool:
        """Whether it runs through its Python package. All of Pyomo's names for that then mean the same."""
        family = self.family
        if family.package is None or not set(self.name.split("_")) <= {family.name, *_INTERFACE_WORDS}:
            return False
        # Our own way to HiGHS has the plain name, so Pyomo's way keeps the other.
        return self.name != "appsi_highs" and find_spec(family.package) is not None

    def new_session(self, log_path: str | None = None) -> Session:
        """Start the package of an embedded solver."""
        session: Session = import_module(f".{self.family.session}", __package__).open_session(log_path)
        return session

    def in_pyomo(self) -> Any:
        """Return Pyomo's interface of this name."""
        import pyomo.environ as pyo  # Pyomo loads slowly
        from pyomo.common.log import LoggingIntercept

        with LoggingIntercept(module="pyomo", level=logging.CRITICAL), suppress(Exception):
            solver = pyo.SolverFactory(self.name)
            if solver.available(exception_flag=False):
                return solver
        package = self.family.package
        remedy = f"; pip install {package} brings it" if package and find_spec(package) is None else ""
        raise InputError(f"the solver {self.name!r} is not installed, or Pyomo does not know it{remedy}")

    def _is_unsafe(self, option: str) -> bool:
        """Through Pyomo, a solution within a loose gap can come back as its own bound."""
        return self.family.is_unsafe(option) or (not self.is_embedded and bool(re.search("gap|stop", option.lower())))

    def _checked_options(self) -> list[str]:
        """Return the options' names as the solver spells them. Only an embedded one can be asked."""
        if not self.is_embedded:
            self.in_pyomo()
            return list(self.options)
        try:
            session = self.new_session()
        except (SolverFailure, ImportError) as error:
            raise InputError(f"the solver {self.name!r} cannot be used: {error}") from None
        names = []
        for name, value in self.options.items():
            try:
                names.append(session.set_option(name, value))
            except SolverFailure as error:
                raise InputError(f"{self.family.name} refuses the option {name}={value!r:.80}: {error}") from None
        session.close()
        return names


class LogRelay:
    """Gives a solver a file of its own to log to, and passes on what arrives there.

    Attributes
    ----------
    path
        That file, or None if no log is wanted.
    """

    def __init__(self, destination: str | None) -> None:
        self._destination = destination
        self._passed_on = 0  # bytes
        self._folder = None if destination is None else tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.path = None if self._folder is None else os.path.join(self._folder.name, "solver.log")

    def pass_on(self) -> None:
        """Pass on what the solver has written since the last call."""
        if self.path is not None and os.path.exists(self.path):
            with open(self.path, "rb") as file:
                file.seek(self._passed_on)
                news = file.read()
            self._passed_on += len(news)
            self._write(news.decode(errors="replace"))

    def remark(self, text: str) -> None:
        """Add a line of our own."""
        self.pass_on()
        self._write(f"obop: {text}\n")

    def close(self) -> None:
        self.pass_on()
        if self._folder is not None:
            self._folder.cleanup()

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a log that cannot be written must not cost the result
            if self._destination == "-":
                print(text, end="", file=sys.stderr, flush=True)
            elif self._destination is not None and text:
                with open(self._destination, "a", encoding="utf-8") as file:
                    file.write(text)
