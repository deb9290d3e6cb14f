"""The library's messages name flags. The page has none, so it names its own controls in their place."""

import re
from collections.abc import Mapping
from typing import Any

from .. import READING_OPTIONS

_QUOTED_OR_FLAG = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")|(?<![\w-])--([a-z][a-z-]+)""")
_OTHER_CONTROLS = {"buckets": "At most", "position": "Pin at position", "stability": "How stable is it?"}


def without_flags(text: str) -> str:
    """Put each flag's label in its place. A user's text is in quotes, and stays as it is."""
    return _QUOTED_OR_FLAG.sub(lambda found: found[1] or _label_of(found[2].replace("-", "_")), text)


def options_in_words(options: Mapping[str, Any]) -> str:
    """Say what some keywords of `read` set, as the page's controls would show it."""
    phrases = []
    for name, value in options.items():
        option = READING_OPTIONS[name]
        values = [value] if isinstance(value, str | int) else list(value)
        shown = ["all columns" if one == "*" else str(one) if option.choices else f"“{one}”" for one in values]
        phrases.append(option.label if value is True else f"{option.label}: {', '.join(shown)}")
    return " · ".join(phrases)


def _label_of(name: str) -> str:
    if name in READING_OPTIONS:
        return f"“{READING_OPTIONS[name].label}”"
    return f"“{_OTHER_CONTROLS[name]}”" if name in _OTHER_CONTROLS else name.replace("_", " ")
