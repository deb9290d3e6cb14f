"""The options of a read, and the notices that it collects."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from ...runtime.errors import InputError
from ...runtime.wording import option, option_name
from .options import CHOICES, COLUMN_OPTIONS, PAIRED, READING_OPTIONS, REPEATABLE, Options, flat_texts
from .questions import Choice, UnclearError

_MOST_NOTICES = 20
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}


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
            texts = flat_texts(getattr(self, name))
            setattr(self, name, texts if name in PAIRED else tuple(dict.fromkeys(texts)))
        for name in PAIRED:
            self._check_pair(name)
        for name in ("where", "succeeded"):
            if malformed := [condition for condition in getattr(self, name) if "=" not in condition]:
                raise InputError(f"{option_name(name)} needs NAME=VALUE, not {malformed[0]!r}")
        for name in ("alias", "join"):
            if malformed := [text for text in getattr(self, name) if "=" not in text.strip()[1:-1]]:
                form = READING_OPTIONS[name].placeholders[0]
                raise InputError(f"{option_name(name)} needs {form}, not {malformed[0]!r}")
        for name in ("most_rated", "header_row"):
            if (number := getattr(self, name)) is not None and not (isinstance(number, int) and number > 0):
                raise InputError(f"{option_name(name)} needs a whole number, 1 or more, not {number!r}")
        character = self.delimiting_character
        if character is not None and not (
            isinstance(character, str) and len(character) == 1 and character not in '"\r\n'
        ):
            raise InputError(f"{option_name('delimiter')} needs one character, tab or space, not {self.delimiter!r}")
        if self.layout == "ranks" and self.best == "high":
            raise InputError(
                f"{option('layout', 'ranks')} and {option('best', 'high')} contradict each other; "
                f"use {option('layout', 'scores')}"
            )

    def _check_pair(self, name: str) -> None:
        texts = getattr(self, name)
        pairs = set(zip(texts[::2], texts[1::2], strict=False))
        has_right_length = len(texts) % 2 == 0 if name in REPEATABLE else len(texts) in (0, 2)
        if not has_right_length or {first for first, _ in pairs} & {second for _, second in pairs}:
            raise InputError(f"{option_name(name)} needs two different names, not {list(texts)!r}")

    @property
    def delimiting_character(self) -> str | None:
        """The character that --delimiter stands for."""
        return _DELIMITER_WORDS.get(str(self.delimiter).lower(), self.delimiter)

    def named_headers(self) -> list[str]:
        """The headers, or patterns for them, that the options expect the file to have."""
        named = [name for keyword in (*COLUMN_OPTIONS, "by", "shown") for name in flat_texts(getattr(self, keyword))]
        if self.layout in ("choices", "one-hot"):  # elsewhere, a pattern may stand for rows
            named += [pattern for pattern in self.only if pattern != "*"]
        joins = [text.partition("=") for text in self.join]
        named += [part.strip() for _, _, parts in joins for part in parts.split("+")]
        new_names = {name.strip() for name, _, _ in joins}
        return [name for name in named if name not in new_names and not name.isdecimal()]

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

    def notice_skipped(self, lines: Sequence[int], reason: str) -> None:
        """Count the rows on these lines, which can be no votes."""
        self.notice(f"skipped {len(lines):,} {'row' if len(lines) == 1 else 'rows'} in which {reason}", lines[0])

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
