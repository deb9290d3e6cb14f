"""The options of a read, and the notices that it collects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...runtime.errors import InputError
from ...runtime.wording import option, option_name
from .options import CHOICES, PAIRED, READING_OPTIONS, REPEATABLE, Options
from .questions import Choice, UnclearError

_MOST_NOTICES = 20


@dataclass
class Context(Options):
    """One read of one source, with the values of its options.

    Where several files are joined, their lines run on, and `files` has each one's name with the lines before it.
    `given` keeps the user's options, which the steps of a read may change or use up.
    """

    source: str = ""
    progress: Callable[[str], None] | None = None
    notices: list[str] = field(default_factory=list)
    files: Sequence[tuple[int, str]] = ()
    given: Choice = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            if getattr(self, name) not in (None, *known):
                raise InputError(f"{option_name(name)} must be one of {', '.join(known)}, not {getattr(self, name)!r}")
        for name in (*REPEATABLE, *PAIRED):
            setattr(self, name, _texts(getattr(self, name)))
        for name in REPEATABLE:
            setattr(self, name, tuple(dict.fromkeys(getattr(self, name))))
        for name in PAIRED:
            if (names := getattr(self, name)) and (len(names) != 2 or names[0] == names[1]):
                raise InputError(f"{option_name(name)} needs two different names, not {list(names)!r}")
        if malformed := [condition for condition in self.where if "=" not in condition]:
            raise InputError(f"{option_name('where')} needs NAME=VALUE, not {malformed[0]!r}")
        if malformed := [alias for alias in self.alias if "=" not in alias.strip()[1:-1]]:
            raise InputError(f"{option_name('alias')} needs OLD=NEW, not {malformed[0]!r}")
        if self.most_rated is not None and not (isinstance(self.most_rated, int) and self.most_rated > 0):
            raise InputError(f"{option_name('most_rated')} needs a whole number, 1 or more, not {self.most_rated!r}")
        if self.layout == "ranks" and self.best == "high":
            raise InputError(
                f"{option('layout', 'ranks')} and {option('best', 'high')} contradict each other; "
                f"use {option('layout', 'scores')}"
            )

    def given_options(self) -> Choice:
        """The keywords of `read` that are set, as far as they decide what one instance holds."""
        return {name: getattr(self, name) for name in READING_OPTIONS if name != "by" and getattr(self, name)}

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, *self._place_of(line))

    def question(self, cause: str, choices: Sequence[Choice], line: int | None = None) -> UnclearError:
        """An error that lists the answers, each as options to add, such as `{"repeats": "first"}`."""
        return UnclearError(cause, *self._place_of(line), choices)

    @contextmanager
    def placing_errors(self, line: int | None = None) -> Iterator[None]:
        """Add the source, and the line if given, to errors that name no source."""
        try:
            yield
        except UnclearError:
            raise
        except InputError as error:
            if not error.source:
                error.source, error.line = self._place_of(line or error.line)
            raise

    def notice(self, text: str, line: int | None = None) -> None:
        if len(self.notices) < _MOST_NOTICES:
            self.notices.append(f"{self.line_in_words(line)}: {text}" if line else text)
        elif len(self.notices) == _MOST_NOTICES:
            self.notices.append("further notices are left out")

    def line_in_words(self, line: int) -> str:
        source, own = self._place_of(line)
        return f"line {own} of {source}" if self.files else f"line {own}"

    def _place_of(self, line: int | None) -> tuple[str, int | None]:
        for before, name in reversed(self.files):
            if line is not None and line > before:
                return name, line - before
        return self.source, line

    def report(self, step: str) -> None:
        """Say what a long read is doing."""
        if self.progress:
            self.progress(step)

    def refuse(self, layout: str, *names: str) -> None:
        """Stop if an option was given that the layout would ignore."""
        for name in names:
            if getattr(self, name):
                raise self.error(f"{option_name(name)} does not apply to {layout}")


def _texts(given: Any) -> tuple[str, ...]:
    """One value or several as a tuple of text; a mapping as NAME=VALUE."""
    if isinstance(given, Mapping):
        return tuple(f"{name}={value}" for name, value in given.items())
    if given is None:
        return ()
    return tuple(map(str, given)) if isinstance(given, list | tuple | set) else (str(given),)
