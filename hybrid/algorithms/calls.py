"""Read and write an algorithm with its settings, as in `memetic(max_size=30)`. Nothing is evaluated."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from ...runtime.errors import InputError

_CALL = re.compile(r"\s*([^()]*?)\s*(?:\((.*)\))?\s*", re.DOTALL)
_SETTING = re.compile(r"([A-Za-z_]\w*)\s*=\s*(.+)", re.DOTALL)
_QUOTED_OR_SIGN = re.compile(r"""'[^']*'|"[^"]*"|[][(){},]""")
_LONGEST_VALUE = 40  # characters in a name


def split_at_commas(text: str) -> list[str]:
    """Split a list at the commas that stand outside all brackets and quotes. Empty entries are dropped."""
    entries = []
    depth = 0
    start = 0
    for found in _QUOTED_OR_SIGN.finditer(text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] == "," and depth == 0:
            entries.append(text[start : found.start()])
            start = found.end()
    return [entry.strip() for entry in (*entries, text[start:]) if entry.strip()]


def parse_call(text: str) -> tuple[str, dict[str, Any]]:
    """Return the name and the settings. A value is a Python literal, or else it stays text."""
    call = _CALL.fullmatch(text)
    if call is None:
        raise InputError(f"cannot read the algorithm {text!r:.80}; write it as in memetic(max_size=30)")
    settings: dict[str, Any] = {}
    for entry in split_at_commas(call[2] or ""):
        setting = _SETTING.fullmatch(entry)
        if setting is None:
            raise InputError(f"in {call[1]}: expected NAME=VALUE, not {entry!r:.80}")
        if setting[1] in settings:
            raise InputError(f"in {call[1]}: {setting[1]} is given twice")
        settings[setting[1]] = literal_or_text(setting[2])
    return call[1], settings


def literal_or_text(text: str) -> Any:
    """Return the number, string or other Python literal that a text is, or else the text."""
    try:
        return ast.literal_eval(text)
    except ValueError, SyntaxError, TypeError, MemoryError, RecursionError:
        return text


def as_call(name: str, settings: Mapping[str, Any]) -> str:
    """Write a name with its settings, if it has any."""
    entries = [f"{setting}={value!r:.{_LONGEST_VALUE}}" for setting, value in settings.items()]
    return f"{name}({', '.join(entries)})" if entries else name
