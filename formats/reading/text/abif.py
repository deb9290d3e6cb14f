"""ABIF, the Aggregated Ballot Information Format: `=A:[Ann Lee]` names a token, and `3:A>B=C` or `3:A/5,B/2` votes."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ....problem.instance import Instance
from ....runtime.errors import listing
from ..context import Context
from ..source import numbered_lines
from ..votes.ballot_box import BallotBox, without_items
from ..votes.ballots import count_entries, described, number_items

_LETTER = r'[^\s\[\]{}"#/*<>=,:]'
_NAME = rf'\[[^\[\]]*\]|"(?:[^"\\]|\\.)*"|{_LETTER}+(?: {_LETTER}+)*'
_COMMENT = r"(?:#.*)?"
_DECLARATION = re.compile(rf"(?:=|(?![\d\[]))\s*({_NAME})\s*:\s*({_NAME})\s*{_COMMENT}")
_METADATA = re.compile(rf"\{{(?:[^:]*:.*|\s*)\}}\s*{_COMMENT}")
_COUNT = re.compile(r"([0-9]{1,18})\s*:")
_CHOICE = re.compile(rf"\s*({_NAME})\s*(?:[/*]\s*(-?[0-9]{{1,18}}(?:\.[0-9]+)?)\s*)?([>=,]?)")
_END = re.compile(rf"\s*(?::\s*\{{.*\}}\s*)?{_COMMENT}")  # a ballot may carry JSON, such as its precinct
_RATED = re.compile(r'([^\W\d]\w*|\[[^\[\]]*\]|"[^"]*")/(\d+)\s*(?:[>=,]|$)')
_SAMPLE = 200  # lines that are searched for ratings


class _Choice(NamedTuple):
    name: str
    rating: Decimal | None
    separator: str  # the one after it


def recognises(name: str, glance: list[tuple[int, str]]) -> bool:
    """Plain lines such as `3: a > b` are left to the typed rankings, which read them alike."""
    if name.endswith(".abif"):
        return True
    texts = [text for _, text in glance if not text.startswith("#")]
    first_vote = next((at for at, text in enumerate(texts) if _COUNT.match(text)), None)
    if first_vote is None:
        return False
    if header := texts[:first_vote]:
        marked = any(text[0] in "={" or text.endswith("]") for text in header)
        return marked and all(_DECLARATION.fullmatch(text) or _METADATA.fullmatch(text) for text in header)
    ratings = {found for text in texts[:_SAMPLE] for found in _RATED.findall(text)}
    return len(ratings) > len({candidate for candidate, _ in ratings})  # or the slash may belong to a name


def read(text: str, context: Context) -> Instance:
    lines = [line for line in numbered_lines(text) if not line[1].startswith("#")]
    name_of, first_line = _declarations(lines, context)
    index = {name: item for item, name in enumerate(first_line)}
    box, bare_commas = BallotBox(context), None
    for line, content in lines:
        if count := _COUNT.match(content):
            choices = _choices(content, count.end(), line, context)
            if any(choice.separator == "," and choice.rating is None for choice in choices):
                bare_commas = bare_commas or line
            buckets = [[name_of.get(token, token) for token in bucket] for bucket in _buckets(choices, line, context)]
            for name in (name for bucket in buckets for name in bucket if name not in index):
                index[name], first_line[name] = len(index), line
            box.add([[index[name] for name in bucket] for bucket in buckets], int(count[1]), line)
    if bare_commas:
        context.notice("commas between candidates without ratings were read as ties", bare_commas)
    if name_of and (undeclared := list(index)[len(name_of) :]):
        context.notice(f"not declared, but counted as items: {listing(undeclared)}", first_line[undeclared[0]])
    names, item = number_items(list(first_line), list(first_line.values()), context)
    entries = box.entries()
    names, entries = without_items(names, entries._replace(item=item[entries.item]), context)
    box.notice_blanks(entries)
    return described(count_entries(names, entries, box.weights, context), "ABIF ballots", "best first", context)


def _declarations(lines: list[tuple[int, str]], context: Context) -> tuple[dict[str, str], dict[str, int]]:
    """Each token's name, and each name's line. Every line that is no vote is checked here."""
    name_of: dict[str, str] = {}
    line_of: dict[str, int] = {}
    for line, text in lines:
        if _COUNT.match(text) or _METADATA.fullmatch(text):
            continue
        if not (found := _DECLARATION.fullmatch(text)):
            raise context.error(
                f"expected a candidate such as =A:[Ann Lee] or a vote such as 3:A>B, not {text[:60]!r}", line
            )
        token, name = _bare(found[1], line, context), _bare(found[2], line, context)
        if token in name_of or name in line_of:
            raise context.error(f"{(token if token in name_of else name)!r} is declared twice", line)
        name_of[token], line_of[name] = name, line
    return name_of, line_of


def _bare(name: str, line: int, context: Context) -> str:
    if name[0] == '"':
        name = re.sub(r'\\(["\\])', r"\1", name[1:-1])
    elif name[0] == "[":
        name = name[1:-1]
    if not name.strip():
        raise context.error("a candidate has no name", line)
    return name.strip()


def _choices(text: str, at: int, line: int, context: Context) -> list[_Choice]:
    choices: list[_Choice] = []
    while (not choices or choices[-1].separator) and (found := _CHOICE.match(text, at)):
        choices.append(_Choice(_bare(found[1], line, context), Decimal(found[2]) if found[2] else None, found[3]))
        at = found.end()
    if not _END.fullmatch(text, at):
        raise context.error(f"cannot read the vote from {text[at : at + 20]!r} on", line)
    if choices and choices[-1].separator:
        raise context.error("a candidate is missing after the last separator", line)
    return choices


def _buckets(choices: list[_Choice], line: int, context: Context) -> list[list[str]]:
    """The signs > and = give the order. Between commas the ratings give it, and high is good."""
    for first, second in pairwise(choices):
        if first.rating is None or second.rating is None or first.separator == ",":
            continue
        if first.rating < second.rating or (first.rating > second.rating and first.separator == "="):
            raise context.error(f"the ratings of {first.name!r} and {second.name!r} contradict their order", line)
    rated: dict[Decimal, list[str]] = {}
    if any(choice.separator == "," for choice in choices):
        for choice in choices:
            if choice.rating is not None:
                rated.setdefault(choice.rating, []).append(choice.name)
    if rated:
        if any(choice.rating is None for choice in choices):
            raise context.error("a vote with commas must rate all of its candidates, or none", line)
        return [rated[rating] for rating in sorted(rated, reverse=True)]
    buckets: list[list[str]] = [[]]
    for choice in choices:
        buckets[-1].append(choice.name)
        if choice.separator == ">":
            buckets.append([])
    return buckets
