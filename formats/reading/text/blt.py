"""BLT, the ballot file of STV programs: `candidates seats`, ballots such as `3 1 4=2 0`, a lone 0, and the names."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ....problem.instance import Instance
from ..context import Context
from ..source import numbered_lines
from ..votes.ballot_box import BallotBox, distinct_names, without_items
from ..votes.ballots import check_count, count_entries, described

Lines = list[tuple[int, str]]

_COMMENT = re.compile(r'("[^"\n]*"|\([^()\n]*\))|(?<![^\W\d])#[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_HEADER = re.compile(r"(\d{1,9})\s+\d{1,9}(?:\s+|$)", re.ASCII)
_WORD = re.compile(r'"[^"]*"|\([^()]*\)|[^\s"]+|"')
_QUOTED = re.compile(r'"([^"]*)"')
_WEIGHT = re.compile(r"\d{1,18}(?:\.\d{0,30}|/[1-9]\d{0,17})?|\.\d{1,30}", re.ASCII)
_WITHDRAWN = re.compile(r"-\d+")
_BALLOT_LINE = re.compile(r"(?:\([^()]*\))?[-\d.=/\s]*\s0")
_AFTER_THE_NAMES = 3  # texts: the title, and in some programs a source and a comment
_MANY_BALLOTS = 1_000  # that show the format even where the names are out of sight


class _Ballot(NamedTuple):
    line: int
    has_id: bool
    words: list[str]  # the weight and the places, without the id and the closing 0


def recognises(name: str, glance: Lines) -> bool:
    if name.endswith(".blt"):
        return True
    texts = [text for _, text in _lines("\n".join(text for _, text in glance))]
    if not texts or not _HEADER.fullmatch(texts[0]):
        return False
    if "0" in texts[:-1]:
        return any(character.isalpha() or character == '"' for character in texts[texts.index("0") + 1])
    return len(texts) > _MANY_BALLOTS and all(map(_BALLOT_LINE.fullmatch, texts[2:-1]))


def read(text: str, context: Context) -> Instance:
    lines = _lines(text)
    if not lines or not (header := _HEADER.match(lines[0][1])):
        raise context.error("expected the numbers of candidates and of seats", lines[0][0] if lines else None)
    count = int(header[1])
    check_count(count, context, lines[0][0])
    lines[0] = lines[0][0], lines[0][1][header.end() :]
    index = {str(item + 1): item for item in range(count)}
    parts = _Parts(lines, index, context)
    box, with_ids = BallotBox(context), []
    for ballot in parts.ballots():
        if ballot.has_id:
            with_ids.append(ballot)
        else:
            _add(box, ballot.words, ballot.line, index, context)
    unit = [] if _ids_have_weights(with_ids, index, context) else ["1"]
    if unit:
        context.notice("each ballot with an id counts once, and the number after the id is its first choice")
    for ballot in with_ids:
        _add(box, unit + ballot.words, ballot.line, index, context)
    names = distinct_names(_declared(parts.rest, count, lines[-1][0], context), context)
    names, entries = without_items(names, box.entries(), context, parts.withdrawn)
    box.notice_blanks(entries)
    return described(count_entries(names, entries, box.weights, context), "BLT ballots", "best first", context)


def _lines(text: str) -> Lines:
    if "#" in text or "/*" in text:
        text = _COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)
    return numbered_lines(text)


class _Parts:
    """Cuts the lines after the header into the withdrawn candidates, the ballots and the rest."""

    def __init__(self, lines: Lines, index: dict[str, int], context: Context) -> None:
        self.withdrawn: set[int] = set()
        self.rest: Lines = []
        self._lines, self._index, self._context = lines, index, context

    def ballots(self) -> Iterator[_Ballot]:
        closed: bool | None = None  # whether this file's ballots end in 0; unknown before the first
        for at, (line, text) in enumerate(self._lines):
            words = _WORD.findall(text) if "(" in text or '"' in text else text.split()
            start = 0
            while closed is None and start < len(words) and _WITHDRAWN.fullmatch(words[start]):
                self.withdrawn.add(_candidate(words[start][1:], line, self._index, self._context))
                start += 1
            while start < len(words):
                if words[start] == "0" and (start > 0 or len(words) == 1 or not _BALLOT_LINE.fullmatch(text)):
                    after = " ".join(words[start + 1 :])
                    if after[:1].isdecimal():
                        raise self._context.error("a 0 ends the ballots, but more follow; write - for a skip", line)
                    self.rest = [(line, after)] if after else []
                    self.rest += self._lines[at + 1 :]
                    return
                has_id = words[start].startswith("(") and words[start].endswith(")")
                end = _next_zero(words, start + 1)
                if words[start].startswith("["):
                    raise self._context.error(f"options such as {words[start][:20]}] are not supported", line)
                if words[start].startswith('"'):
                    raise self._context.error("expected a line with only 0 between the ballots and the names", line)
                if closed is not None and closed != (end < len(words)):
                    # Programs disagree on whether a ballot without its 0 runs on in the next line.
                    raise self._context.error(
                        "some ballots end in 0 and others do not; end each in 0 on its line", line
                    )
                closed = end < len(words)
                yield _Ballot(line, has_id, words[start + has_id : end])
                start = end + 1
        raise self._context.error("the file ends before the 0 that closes the ballots", self._lines[-1][0])


def _next_zero(words: list[str], start: int) -> int:
    try:
        return words.index("0", start)
    except ValueError:
        return len(words)


def _ids_have_weights(ballots: list[_Ballot], index: dict[str, int], context: Context) -> bool:
    """OpenSTV writes a weight after a ballot's id, and Droop writes the id in its place."""
    if not all(ballot.words and _WEIGHT.fullmatch(ballot.words[0]) for ballot in ballots):
        return False
    if all(ballot.words[0] == "1" for ballot in ballots):
        return True
    if any(ballot.words[0] not in index for ballot in ballots):
        return True
    repeats = [ballot.words[0] in "=".join(ballot.words[1:]).split("=") for ballot in ballots]
    if not any(repeats):
        return False
    if 2 * sum(repeats) > len(repeats):
        return True
    raise context.error(
        "the number after a ballot's id may be its weight or its first choice; remove the ids, and give weights",
        ballots[repeats.index(True)].line,
    )


def _add(box: BallotBox, words: list[str], line: int, index: dict[str, int], context: Context) -> None:
    if not _WEIGHT.fullmatch(words[0]):
        raise context.error(f"a ballot starts with its weight, 0 or more, not {words[0][:40]!r}", line)
    places = [place.split("=") for place in words[1:] if place != "-"]
    box.add([[_candidate(label, line, index, context) for label in place] for place in places], words[0], line)


def _candidate(label: str, line: int, index: dict[str, int], context: Context) -> int:
    if label not in index:
        raise context.error(f"{label[:40]!r} is not the number of one of the {len(index)} candidates", line)
    return index[label]


def _declared(lines: Lines, count: int, last_line: int, context: Context) -> list[tuple[int, int, str]]:
    """The names stand one on each line, or run on as words and quoted texts. The title follows them."""
    one_on_each = len(lines) > count or (len(lines) == count and not any('" ' in text for _, text in lines))
    texts = lines if one_on_each else [(line, word) for line, text in lines for word in _WORD.findall(text)]
    if not count <= len(texts) <= count + _AFTER_THE_NAMES or (not one_on_each and _runs_over(texts, count)):
        raise context.error(f"expected the {count} candidates' names, in quotes, and then a title", last_line)
    if len(texts) == count:
        context.notice(f"the title is missing, so {texts[-1][1][:60]} was read as the last candidate", last_line)
    return [(line, item + 1, _name(text, line, context)) for item, (line, text) in enumerate(texts[:count])]


def _runs_over(words: Lines, count: int) -> bool:
    """Whether bare words are left after the title, as when a name of several words has no quotes."""
    return any(not word.startswith('"') for _, word in words[count + 1 :])


def _name(text: str, line: int, context: Context) -> str:
    if text[0] + text[-1] == "“”":
        return text[1:-1].strip()
    if not text.startswith('"'):
        return text
    if len(text) == 1 or not text.endswith('"'):
        raise context.error(f"a quote must close the name {text[:60]!r}", line)
    if text.count('"') == 4 and '" "' in text:  # a name and a party
        name, party = (part.strip() for part in _QUOTED.findall(text))
        return f"{name} ({party})" if party else name
    return text[1:-1].replace('""', '"').strip()
