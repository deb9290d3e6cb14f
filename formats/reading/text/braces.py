"""One list of buckets on each line, as corankco writes them: `[{1}, {2, 3}]` or `r1 := [[1],[2,3]]`."""

import json
import re

from ....problem.instance import Instance
from ..context import Context
from ..numbers import looks_numeric
from ..source import numbered_lines
from ..votes.ballots import count_rankings, described

_LINE = re.compile(r"(?:([^\[\]{}:\"]*):(=?)\s*)?\[(.*)\]")
_OPENING = re.compile(r"\s*([\[{])")
_NAME = re.compile(r"""\s*(?:"([^"]+)"\s*|'([^']+)'\s*|([^\s,"\[\]{}][^,"\[\]{}]*))([,\]}])""")
_BETWEEN = re.compile(r"\s*(?:,(?=.)|$)")
_CLOSING = {"[": "]", "{": "}"}
_BLANK = ("", "[]", "{}")


def recognises(name: str, glance: list[tuple[int, str]]) -> bool:
    lines = _rankings(glance)
    if name.endswith(".json") or not lines:
        return False
    found = _LINE.fullmatch(lines[0][1])
    if not found or _buckets(found[3]) is None:
        return False
    return len(glance) > 1 or not _is_json(glance[0][1])


def read(text: str, context: Context) -> Instance:
    rankings = []
    for line, content in _rankings(numbered_lines(text)):
        found = _LINE.fullmatch(content)
        if not found or (buckets := _buckets(found[3])) is None:
            raise context.error(f"expected a list of buckets such as [{{1}}, {{2, 3}}], not {content[:60]!r}", line)
        if found[1] and not found[2] and looks_numeric(found[1].strip()):
            raise context.error("a number before ':' may be a name or a count; write := after a ranking's name", line)
        rankings.append((line, buckets))
    return described(count_rankings(rankings, None, context), "lists of buckets", "best first", context)


def _rankings(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Drop the comments, and join a line that ends in a backslash to the next."""
    pieces: list[tuple[int, list[str]]] = []
    runs_on = False
    for line, text in lines:
        if not runs_on:
            pieces.append((line, []))
        pieces[-1][1].append(text.removesuffix("\\"))
        runs_on = text.endswith("\\")
    return [(line, "".join(texts)) for line, texts in pieces if not texts[0].startswith(("%", "#"))]


def _buckets(text: str) -> list[list[str]] | None:
    """The buckets in the text between the outer brackets, or None if it holds anything else."""
    text = text.strip()
    buckets: list[list[str]] = []
    at = len(text) if text in _BLANK else 0
    while at < len(text):
        if not (opening := _OPENING.match(text, at)):
            return None
        buckets.append([])
        at, after = opening.end(), ","
        while after == "," and (name := _NAME.match(text, at)):
            buckets[-1].append(name[1] or name[2] or name[3].strip())
            at, after = name.end(), name[4]
        if after != _CLOSING[opening[1]] or not (between := _BETWEEN.match(text, at)):
            return None
        at = between.end()
    return buckets


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True
