"""The errors that bad input raises. Messages are written with the command's flags, and Python shows its keywords.

In a message, a user's text stands in the quotes of `repr`, and nothing between those is rewritten.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*(?:'|\\?$)|"(?:[^"\\]|\\.)*(?:"|\\?$))"""  # a long text may be cut short
_NUMBER = r"-?\d+(?:[./]\d+)?(?:e-?\d+)?"
_VALUE = rf"{_QUOTED}|(?:(?:{_NUMBER})?:{_NUMBER}|{_NUMBER}(?::|(?:,\d+)*)|[A-Z]+)(?!\w)"  # capitals stand for a value
_FLAG_OR_QUOTED = re.compile(
    rf"(?<!\w){_QUOTED}|(?<![^ (])--(?P<name>[a-z]+(?:-[a-z]+)*)(?P<values>(?: (?:{_VALUE}))*)"
    r"(?P<word> [a-z]+(?:-[a-z]+)?\b)?(?=[ ,;:)]|\.(?!\S)|$)",
    re.DOTALL,
)
# The bare words that are values of a flag, and not the rest of its sentence.
_WORDS = {
    "layout": "matrix counts chances estimates choices ranks scores long matches best-worst one-hot rankings "
    "preflib blt abif cvotes trec dat lolib",
    "items-in": "rows columns",
    "best": "high low",
    "decimal": "point comma",
    "case": "distinct same",
    "repeats": "first skip",
    "objective": "obop kemeny evidence",
    "over": "buckets top majority confidence",
    "engine": "auto mip",
}
_CONSTRAINTS = {
    **{name: name.title().replace("-", "") + "({})" for name in ("buckets", "equal-sizes", "max-size", "top")},
    **{name: name.title() + "({})" for name in ("before", "tied", "apart", "position")},
    "sizes": "Sizes([{}])",
    "parity": "Parity(group, {})",
    "near": "Near(order, {})",
}
_OTHERWISE = {
    "strict": "Strict()",
    "unranked-last": "unranked_last=True",
    "all-optima": "all_optima=True",
    "no-warm-start": "warm_start=False",
    "help": "help(obop.read)",
}
_in_command = False  # for the whole process, as the command's threads report errors too


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where known, the file and line.

    Parameters
    ----------
    cause
        What is wrong. Where it names a flag of the command, Python shows the keyword or constraint instead.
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
        if _in_command:
            return self._cause
        # The text of an error that this one reports is final: it may hold a file's name, or come from a user's code.
        nested = str(self.__cause__ or self.__context__)
        parts = self._cause.split(nested) if "--" in nested else [self._cause]
        return nested.join(_FLAG_OR_QUOTED.sub(_in_python, part) for part in parts)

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


@contextmanager
def naming_flags() -> Iterator[None]:
    """While the command runs, errors name its flags."""
    global _in_command
    before, _in_command = _in_command, True
    try:
        yield
    finally:
        _in_command = before


def names_flags() -> bool:
    return _in_command


def python_text(text: str) -> str:
    """As `repr`, but in double quotes where that needs no more escapes."""
    return repr(text) if '"' in text else f'"{repr(text)[1:-1]}"'


def _in_python(found: re.Match[str]) -> str:
    if not (name := found["name"]):
        return found[0]
    values, rest = re.findall(_VALUE, found["values"]), found["word"] or ""
    if values and values[-1].endswith(":") and name != "position":  # no other range has an open end
        values[-1], rest = values[-1][:-1], f":{rest}"
    values = [value if '"' in value else re.sub(r"^'(.*)'$", r'"\1"', value) for value in values]
    if not values and rest.strip() in _WORDS.get(name, "").split():
        values, rest = [python_text(rest.strip())], ""
    if not rest and found.string.startswith(" --", found.end()):
        rest = ","
    if name in _OTHERWISE:
        return _OTHERWISE[name] + found["values"] + rest
    if name in _CONSTRAINTS:
        return _constraint(name, values) + rest
    keyword = name.replace("-", "_")
    if not values:  # as a sentence's subject it is plainly a name
        return (f"{keyword}=" if found.start() else keyword) + rest
    return f"{keyword}={values[0] if len(values) == 1 else '(' + ', '.join(values) + ')'}{rest}"


def _constraint(name: str, values: list[str]) -> str:
    if not values:
        return _CONSTRAINTS[name].partition("(")[0]
    *items, last = values
    if name == "position" and items:
        low, colon, high = last.partition(":")
        ends = {"low": low, "high": high if colon else low}
        last = ", ".join(f"{end}={number}" for end, number in ends.items() if number)
    elif name in ("buckets", "sizes"):
        last = re.sub("[:,]", ", ", last)
    return _CONSTRAINTS[name].format(last if name == "near" else ", ".join([*items, last]))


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
