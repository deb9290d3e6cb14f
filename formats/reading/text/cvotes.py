"""The Condorcet Election Format: parameters such as `#/Candidates: A; B`, then votes `tags || A > B = C ^2 * 3`."""

import re
from dataclasses import replace

import numpy as np

from ....problem.instance import Instance
from ....runtime.errors import listing
from ..context import Context
from ..source import numbered_lines
from ..votes.ballot_box import BallotBox, without_items
from ..votes.ballots import check_declared, count_entries, count_with_blanks, described, number_items

Lines = list[tuple[int, str]]
Parameters = dict[str, tuple[int, str]]  # each one's line and value

_PARAMETER = re.compile(r"#/([^:]+):(.*)")
_NEEDED = ("candidates", "implicit ranking", "weight allowed")
_STANDARD = (*_NEEDED, "number of seats", "number of seat", "voting method", "voting methods")
_VOTE = re.compile(r"([^*^]*)(?:\^\s*([0-9]{1,18})\s*)?(?:\*\s*([0-9]{1,18}))?")
_BLANK = ("/EMPTY_RANKING/", "/EMPTY/")  # the second is the older spelling
_RESERVED = re.compile(r"[<;,/]|\|\|")


def recognises(name: str, glance: Lines) -> bool:
    if name.endswith(".cvotes"):
        return True
    return any(_BLANK[0] in text or _parameter(text)[0] in _STANDARD for _, text in glance)


def read(text: str, context: Context) -> Instance:
    parameters, votes = _sections(numbered_lines(text), context)
    declared = _candidates(parameters, context)
    box, first_line = _collect(votes, declared, _switch(parameters, "weight allowed", False, context), context)
    names, entries = list(first_line), box.entries()
    if not declared:
        names, item = number_items(names, list(first_line.values()), context)
        entries = entries._replace(item=item[entries.item])
    names, entries = without_items(names, entries, context)
    if _switch(parameters, "implicit ranking", True, context):
        lengths = np.bincount(entries.voter)
        if "implicit ranking" not in parameters and not context.unranked_last and (lengths < len(names)).any():
            context.notice("unranked candidates tie last, unless the file has the line '#/Implicit Ranking: false'")
        context = replace(context, unranked_last=True)
        box.notice_blanks(entries, "all candidates tie on {} with no item, as the ranking is implicit")
        instance = count_with_blanks(names, entries, box.weights, context)
    else:
        box.notice_blanks(entries)
        instance = count_entries(names, entries, box.weights, context)
    return described(instance, "Condorcet votes", "best first", context)


def _parameter(text: str) -> tuple[str, str]:
    found = _PARAMETER.fullmatch(text)
    return (found[1].strip().lower(), found[2].strip()) if found else ("", "")


def _sections(lines: Lines, context: Context) -> tuple[Parameters, Lines]:
    """The parameters that bear on the rankings, and the votes without their comments."""
    parameters: Parameters = {}
    votes: Lines = []
    for line, text in lines:
        key, value = _parameter(text)
        if key in _NEEDED:
            if votes or key in parameters:
                raise context.error(f"the parameter {key!r} must stand once, before the first vote", line)
            if "#" in value:
                raise context.error("a parameter's line cannot hold a comment", line)
            parameters[key] = line, value
        elif key and key not in _STANDARD:
            context.notice(f"ignored the unknown parameter {key[:60]!r}", line)
        elif vote := text.partition("#")[0].rstrip():
            votes.append((line, vote))
    return parameters, votes


def _switch(parameters: Parameters, key: str, default: bool, context: Context) -> bool:
    line, value = parameters.get(key, (None, str(default)))
    if value.lower() not in ("true", "false"):
        raise context.error(f"the parameter {key!r} must be true or false, not {value[:40]!r}", line)
    return value.lower() == "true"


def _candidates(parameters: Parameters, context: Context) -> dict[str, int]:
    """The declared candidates, each with its line."""
    if "candidates" not in parameters:
        return {}
    line, value = parameters["candidates"]
    names = [name.strip() for name in value.rstrip(";").split(";")]
    check_declared(names, [line] * len(names), context)
    for name in names:
        _check_name(name, line, context)
    return dict.fromkeys(names, line)


def _check_name(name: str, line: int, context: Context) -> None:
    if not name:
        raise context.error("a candidate is missing next to a separator", line)
    if found := _RESERVED.search(name):
        raise context.error(f"a candidate's name cannot hold {found[0]!r}, as {name[:60]!r} does", line)


def _collect(
    votes: Lines, declared: dict[str, int], weighted: bool, context: Context
) -> tuple[BallotBox, dict[str, int]]:
    """The ballots, and the candidates with the line that first names each."""
    box, first_line = BallotBox(context), dict(declared)
    index = {name: item for item, name in enumerate(declared)}
    strangers: dict[str, int] = {}
    unused_weight = None
    for line, text in votes:
        if not (vote := _VOTE.fullmatch(text.split("||", 1)[-1])):
            raise context.error("a vote may end in ^weight and then in *count, both whole numbers", line)
        ranking = vote[1].strip()
        places = [] if ranking in _BLANK else ranking.split(">")
        buckets = [[name.strip() for name in place.split("=")] for place in places]
        for name in (name for bucket in buckets for name in bucket if name not in index):
            _check_name(name, line, context)
            if declared:
                strangers.setdefault(name, line)
            else:
                index[name], first_line[name] = len(index), line
        if vote[2] and not weighted:
            unused_weight = unused_weight or line
        weight = int(vote[2]) if vote[2] and weighted else 1
        known = [[index[name] for name in bucket if name in index] for bucket in buckets]
        box.add(known, weight * int(vote[3] or 1), line)
    if strangers:
        context.notice(f"left out, as they are not among the candidates: {listing(strangers)}", min(strangers.values()))
    if unused_weight:
        context.notice("the weights after ^ were ignored, as the file has no '#/Weight Allowed: true'", unused_weight)
    return box, first_line
