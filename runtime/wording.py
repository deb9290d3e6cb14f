"""Name an option in a message as its reader would write it: as a flag in the command, and as a keyword in Python.

>>> f"use {option('best', 'high')}"
'use best="high"'
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_in_command = False  # for the whole process, as the command's threads report errors too


@dataclass(frozen=True)
class Worded:
    """A text in two forms. `str` gives the one for the present reader, and `+` joins it to other texts."""

    command: str
    python: str

    def __str__(self) -> str:
        return self.command if _in_command else self.python

    def __add__(self, other: Worded | str) -> Worded:
        more = Worded(other, other) if isinstance(other, str) else other
        return Worded(self.command + more.command, self.python + more.python)


@contextmanager
def naming_flags() -> Iterator[None]:
    """While the command runs, messages name its flags."""
    global _in_command
    before = _in_command
    _in_command = True
    try:
        yield
    finally:
        _in_command = before


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def option_name(keyword: str) -> Worded:
    """Name an option as the subject of a sentence."""
    return Worded(flag_of(keyword), keyword)


def option(keyword: str, *values: str | float) -> Worded:
    """Name an option with values of our own choosing. A value in capitals stands for one that the user fills in."""
    in_python = [python_text(one) if isinstance(one, str) and not one.isupper() else str(one) for one in values]
    written = f"({', '.join(in_python)})" if len(values) > 1 else "".join(in_python)
    return Worded(" ".join([flag_of(keyword), *map(str, values)]), f"{keyword}={written}")


def option_with_text(keyword: str, text: str) -> Worded:
    """Name an option with a user's text, which is always quoted."""
    return Worded(f"{flag_of(keyword)} {text!r}", f"{keyword}={python_text(text)}")


def options(**values: str | tuple[str, ...]) -> Worded:
    """Name several options that are given together, each as `option` does."""
    parts = [option(keyword, *([one] if isinstance(one, str) else one)) for keyword, one in values.items()]
    return Worded(" ".join(part.command for part in parts), ", ".join(part.python for part in parts))


def python_text(text: str) -> str:
    """Quote a text as `repr` does, but in double quotes where that needs no more escapes."""
    return repr(text) if '"' in text else f'"{repr(text)[1:-1]}"'
