"""The options of a read, and the notices that it collects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

from ...runtime.errors import InputError
from .questions import Choice, UnclearError, flag_of

SQUARE_LAYOUTS = ("matrix", "counts", "chances")
TABLE_LAYOUTS = (*SQUARE_LAYOUTS, "choices", "ranks", "scores", "long", "matches", "best-worst", "one-hot", "estimates")
CHOICES = {
    "layout": (*TABLE_LAYOUTS, "rankings", "preflib", "blt", "abif", "cvotes", "trec", "dat", "lolib"),
    "items_in": ("rows", "columns"),
    "best": ("high", "low"),
    "decimal": ("point", "comma"),
    "case": ("distinct", "same"),
    "repeats": ("first", "skip"),
}
REPEATABLE = (
    "item_column",
    "voter_column",
    "only",
    "ignore",
    "where",
    "low",
    "missing",
    "draw",
    "shown",
    "alias",
    "drop",
)
PAIRED = ("sides", "scores", "wins", "picked", "interval")
COLUMN_OPTIONS = (
    *("item_column", "voter_column", "value_column", "error_column", "interval"),
    *("sides", "scores", "outcome", "picked"),
)
ROLE_OPTIONS = {*COLUMN_OPTIONS, "layout", "items_in"}
TABLE_OPTIONS = (
    *(*COLUMN_OPTIONS, "shown", "wins", "draw", "scale"),
    *("only", "ignore", "where", "low", "items_in", "best", "weights", "by"),
)
_NO_READING_OPTIONS = ("source", "by", "progress", "notices", "files", "given")
_MOST_NOTICES = 20


@dataclass
class Context:
    """One read of one source. `read` documents the options.

    Where several files are joined, their lines run on, and `files` has each one's name with the lines before it.
    `given` keeps the user's options, which the steps of a read may change or use up.
    """

    source: str = ""
    layout: str | None = None
    items_in: str | None = None
    best: str | None = None
    weights: str | None = None
    most_rated: int | None = None
    unranked_last: bool = False
    encoding: str | None = None
    decimal: str | None = None
    case: str | None = None
    sheet: str | None = None
    member: str | None = None
    item_column: Sequence[str] = ()
    voter_column: Sequence[str] = ()
    value_column: str | None = None
    error_column: str | None = None
    interval: Sequence[str] = ()
    sides: Sequence[str] = ()
    scores: Sequence[str] = ()
    outcome: str | None = None
    only: Sequence[str] = ()
    ignore: Sequence[str] = ()
    where: Sequence[str] = ()
    low: Sequence[str] = ()
    missing: Sequence[str] = ()
    repeats: str | None = None
    by: str | None = None
    wins: Sequence[str] = ()
    draw: Sequence[str] = ()
    shown: Sequence[str] = ()
    picked: Sequence[str] = ()
    scale: str | None = None
    alias: Sequence[str] = ()
    drop: Sequence[str] = ()
    progress: Callable[[str], None] | None = None
    notices: list[str] = field(default_factory=list)
    files: Sequence[tuple[int, str]] = ()
    given: Choice = field(default_factory=dict)

    def __post_init__(self) -> None:
        for option, known in CHOICES.items():
            if getattr(self, option) not in (None, *known):
                raise InputError(f"{flag_of(option)} must be one of {', '.join(known)}, not {getattr(self, option)!r}")
        for option in (*REPEATABLE, *PAIRED):
            setattr(self, option, _texts(getattr(self, option)))
        for option in REPEATABLE:
            setattr(self, option, tuple(dict.fromkeys(getattr(self, option))))
        for option in PAIRED:
            if (names := getattr(self, option)) and (len(names) != 2 or names[0] == names[1]):
                raise InputError(f"{flag_of(option)} needs two different names, not {list(names)!r}")
        if malformed := [condition for condition in self.where if "=" not in condition]:
            raise InputError(f"--where needs NAME=VALUE, not {malformed[0]!r}")
        if malformed := [alias for alias in self.alias if "=" not in alias.strip()[1:-1]]:
            raise InputError(f"--alias needs OLD=NEW, not {malformed[0]!r}")
        if self.most_rated is not None and not (isinstance(self.most_rated, int) and self.most_rated > 0):
            raise InputError(f"--most-rated needs a whole number, 1 or more, not {self.most_rated!r}")
        if self.layout == "ranks" and self.best == "high":
            raise InputError("--layout ranks and --best high contradict each other; use --layout scores")

    def options(self) -> Choice:
        """The keywords of `read` that are set, as far as they decide what one instance holds."""
        names = (one.name for one in fields(self) if one.name not in _NO_READING_OPTIONS)
        return {name: getattr(self, name) for name in names if getattr(self, name)}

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

    def refuse(self, layout: str, *options: str) -> None:
        """Stop if an option was given that the layout would ignore."""
        for option in options:
            if getattr(self, option):
                raise self.error(f"{flag_of(option)} does not apply to {layout}")


def _texts(given: Any) -> tuple[str, ...]:
    """One value or several as a tuple of text; a mapping as NAME=VALUE."""
    if isinstance(given, Mapping):
        return tuple(f"{name}={value}" for name, value in given.items())
    if given is None:
        return ()
    return tuple(map(str, given)) if isinstance(given, list | tuple | set) else (str(given),)
