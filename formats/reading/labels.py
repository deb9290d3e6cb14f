"""Names for display. A survey puts its whole question in front of each item, which hides the item in a short line."""

import re
from collections.abc import Sequence
from itertools import takewhile

_SHORTEST_QUESTION = 16  # characters
_WHOLE_WORDS = re.compile(r".*[\s\[_]", re.DOTALL)


def common_start(names: Sequence[str]) -> str:
    agreeing = takewhile(lambda chars: len(set(chars)) == 1, zip(*names, strict=False))
    return "".join(chars[0] for chars in agreeing)


def without_shared_question(names: Sequence[str]) -> list[str]:
    """Cut off the words that all names start with, if they are long enough to be a question."""
    start = _WHOLE_WORDS.match(common_start(names))
    if len(names) < 2 or start is None or start.end() < _SHORTEST_QUESTION:
        return list(names)
    closing = "]" if start[0].endswith("[") else ""
    labels = [name[start.end() :].removesuffix(closing) for name in names]
    return labels if all(labels) else list(names)


def column_labels(headers: Sequence[str]) -> list[str]:
    """Cut a shared question from the long headers. Short ones, such as a timestamp's, may stand beside them."""
    long_headers = [header for header in headers if len(header) > _SHORTEST_QUESTION]
    label_of = dict(zip(long_headers, without_shared_question(long_headers), strict=True))
    return [label_of.get(header, header) for header in headers]
