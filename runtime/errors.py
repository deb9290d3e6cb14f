"""The errors that bad input raises, and what their messages share."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where known, the file and line.

    Parameters
    ----------
    cause
        What is wrong, without the place.
    source
        The file, or other place, that the input came from.
    line
        The line there, from 1.
    """

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self._cause = cause
        self.source = source
        self.line = line

    @property
    def cause(self) -> str:
        """What is wrong, without the place."""
        return self._cause

    def __repr__(self) -> str:
        return f"{type(self).__name__}{(self.cause, self.source, self.line)}"

    def __str__(self) -> str:
        place = [part for part in (self.source, self.line and f"line {self.line}") if part]
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class ContradictionError(InputError):
    """Requirements on the shape of the order that exclude each other, whatever the data.

    Parameters
    ----------
    cause, source, line
        As for `InputError`.
    """


class InfeasibleError(InputError):
    """No order meets the constraints, and the call has no result that could say so."""


def listing(values: Iterable[object], most: int = 10) -> str:
    """Quote the first few values for a message."""
    shown = [repr(str(value)) for value in values]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def whole_number(value: Any, least: int, what: str) -> int:
    """Check that a parameter is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {value!r}")
    return int(value)
