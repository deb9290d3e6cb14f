"""The errors that bad input raises."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where known, the file and line."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause = cause
        self.source = source
        self.line = line

    def __str__(self) -> str:
        place = [part for part in (self.source, self.line and f"line {self.line}") if part]
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class ContradictionError(InputError):
    """Requirements on the shape of the order that exclude each other, whatever the data."""


def listing(values: Iterable[object], most: int = 10) -> str:
    """Quote the first few values for a message."""
    shown = [repr(str(value)) for value in values]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
