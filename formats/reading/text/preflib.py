"""PrefLib's ordinal and categorical files, in today's format and the one from before September 2022."""

import re
from array import array

import numpy as np

from ....problem.instance import Instance
from ..context import Context
from ..source import numbered_lines
from ..votes.ballot_box import distinct_names, without_items
from ..votes.ballots import LONG_LINE, Entries, check_count, check_pairs, count_with_blanks, described

SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")

Lines = list[tuple[int, str]]
_HEADER = re.compile(r"#\s*(DATA TYPE|NUMBER [A-Z ]+?|ALTERNATIVE NAME\s+\S+?)\s*:\s*(.*)", re.IGNORECASE)
_WHOLE = re.compile(r"\d{1,18}", re.ASCII)
_REPORT_EVERY = 100_000  # lines


def recognises(name: str, glance: Lines) -> bool:
    if name.endswith(SUFFIXES):
        return True
    if any(_HEADER.fullmatch(text) for _, text in glance if text.startswith("#")):
        return True
    if len(glance) < 3 or not _WHOLE.fullmatch(glance[0][1]):
        return False
    totals = glance[min(int(glance[0][1]) + 1, len(glance) - 1)][1]
    return bool(re.match(r"1\s*,", glance[1][1]) and re.fullmatch(r"\d+\s*,\s*\d+\s*,\s*\d+", totals))


def read(text: str, context: Context) -> Instance:
    context.refuse("a PrefLib file", "items_in", "best", "weights")
    if not (lines := numbered_lines(text)):
        raise context.error("the file is empty")
    comments = [line for line in lines if line[1].startswith("#")]
    body = [line for line in lines if not line[1].startswith("#")]
    first_line, first_text = lines[0]
    lines.clear()  # so that the body can be freed once it is read
    if first_text.isdecimal():
        return _read_legacy(body, context)
    header: dict[str, tuple[int, str]] = {}
    declared: list[tuple[int, int, str]] = []
    for number, comment in comments:
        if found := _HEADER.fullmatch(comment):
            key = " ".join(found[1].upper().split())
            if key.startswith("ALTERNATIVE NAME"):
                declared.append((number, _whole(key.split()[2], "an item's number", number, context), found[2]))
            header[key] = number, found[2]
    kind_line, kind = header.get("DATA TYPE", (None, ""))
    if kind and f".{kind.lower()}" not in SUFFIXES:
        raise context.error(f"the data type {kind!r} holds no rankings; obop reads {' '.join(SUFFIXES)}", kind_line)
    if "NUMBER ALTERNATIVES" in header:
        line, stated = header["NUMBER ALTERNATIVES"]
        count = _whole(stated, "the number of items", line, context)
        check_count(count, context, line)
        if declared and count != len(declared):
            raise context.error(f"the header counts {count} items, but {len(declared)} are named", line)
        declared = declared or [(line, label, "") for label in range(1, count + 1)]
    if not declared:
        raise context.error("expected a PrefLib header, such as '# NUMBER ALTERNATIVES: 4'", first_line)
    unique = header.get("NUMBER UNIQUE ORDERS") or header.get("NUMBER UNIQUE PREFERENCES")
    instance = _count(declared, body, ":", kind.lower(), header.get("NUMBER VOTERS"), unique, context)
    return described(instance, f"PrefLib {kind}".strip(), "best first", context)


def _read_legacy(lines: Lines, context: Context) -> Instance:
    count = _whole(lines[0][1], "the number of items", lines[0][0], context)
    check_count(count, context, lines[0][0])
    if len(lines) < count + 2:
        raise context.error(f"the header counts {count} items, but the file ends before them", lines[0][0])
    declared: list[tuple[int, int, str]] = []
    for position, (number, text) in enumerate(lines[1 : count + 1]):
        label, comma, name = text.partition(",")
        if not comma or (declared and label.strip() != str(declared[0][1] + position)):
            raise context.error(f"expected item {position + 1} of the {count} that line {lines[0][0]} counts", number)
        declared.append((number, _whole(label, "an item's number", number, context), name.strip()))
    number, text = lines[count + 1]
    if len(totals := text.split(",")) != 3:
        raise context.error(f"expected 'voters,votes,distinct rankings' after the {count} items", number)
    del lines[: count + 2]
    instance = _count(declared, lines, ",", "", (number, totals[1]), (number, totals[2]), context)
    return described(instance, "legacy PrefLib", "best first", context)


def _count(
    declared: list[tuple[int, int, str]],
    body: Lines,
    separator: str,
    kind: str,
    voters: tuple[int, str] | None,
    unique: tuple[int, str] | None,
    context: Context,
) -> Instance:
    check_count(len(declared), context)
    index: dict[str, int] = {}
    for number, label, _ in declared:
        if str(label) in index:
            raise context.error(f"item {label} is declared twice", number)
        index[str(label)] = len(index)
    if not (context.most_rated or context.missing or context.drop):
        check_pairs([text.count(",") - text.count("{}") for _, text in body if len(text) > LONG_LINE], context)
    weights, entries = _ballots(body, separator, index, kind, context)
    if voters and _whole(voters[1], "the number of voters", voters[0], context) != sum(weights):
        raise context.error(f"the header counts {voters[1].strip()} voters, but the body has {sum(weights)}", voters[0])
    if unique and unique[1].strip() != str(len(body)):
        context.notice(
            f"the header counts {unique[1].strip()} distinct rankings, but the body has {len(body)}", unique[0]
        )
    body.clear()
    names, entries = without_items(distinct_names(declared, context), entries, context)
    return count_with_blanks(names, entries, weights, context)


class _Pieces(dict[str, int]):
    """Maps the text between two commas, such as ` {3`, to one number that tells its item and its braces."""

    OPENS, CLOSES, BRACES = 1, 2, 4
    EMPTY, UNREADABLE, UNKNOWN = -1, -2, -3  # in the place of an item

    def __init__(self, index: dict[str, int]) -> None:
        self._index = index

    def __missing__(self, piece: str) -> int:
        text, label = piece.strip(), _label(piece)
        braces = self.OPENS * text.startswith("{") + self.CLOSES * text.endswith("}")
        if not label:
            item = self.EMPTY if braces == self.OPENS + self.CLOSES else self.UNREADABLE
        else:
            item = self._index.get(label, self.UNREADABLE if re.search(r"[\s{}]", label) else self.UNKNOWN)
        self[piece] = item * self.BRACES + braces
        return self[piece]


def _label(piece: str) -> str:
    return piece.strip().removeprefix("{").removesuffix("}").strip()


def _ballots(
    body: Lines, separator: str, index: dict[str, int], kind: str, context: Context
) -> tuple[list[int], Entries]:
    """Lines are only cut at their commas here. The braces are then followed through all lines at once."""
    code_of, codes, weights, lengths = _Pieces(index).__getitem__, array("i"), [], []
    for number, text in body:
        weight, found, ranking = text.partition(separator)
        if not found:
            raise context.error(f"expected a count, then {separator!r} and a ranking", number)
        weights.append(_whole(weight, "a ranking's count", number, context))
        pieces = ranking.removesuffix(",").split(",") if ranking else []
        codes.extend(map(code_of, pieces))
        lengths.append(len(pieces))
        if len(weights) % _REPORT_EVERY == 0:
            context.report(f"read {len(weights):,} of {len(body):,} rankings")
    voter = np.repeat(np.arange(len(body), dtype=np.int32), np.array(lengths, np.int64))
    item = np.asarray(codes) // _Pieces.BRACES
    opens, closes = (np.asarray(codes) & brace > 0 for brace in (_Pieces.OPENS, _Pieces.CLOSES))
    depth = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int8)  # after each piece
    ends_line = np.diff(voter, append=np.int32(len(body))) > 0
    wrong = (item < _Pieces.EMPTY) | (depth < 0) | (depth + closes > 1) | (ends_line & (depth > 0))
    if wrong.any():
        at = int(wrong.argmax())
        number, text = body[voter[at]]
        rest = text.partition(separator)[2].split(",")[at - int(np.searchsorted(voter, voter[at])) :]
        if item[at] == _Pieces.UNKNOWN:
            raise context.error(f"{_label(rest[0])[:40]!r} is not the number of one of the {len(index)} items", number)
        raise context.error(f"cannot read the ranking from {','.join(rest).strip()[:20]!r} on", number)
    rank = np.cumsum(np.roll(depth, 1) == 0, dtype=np.int32)
    entries = Entries(voter, item, rank, np.array([number for number, _ in body], np.int32)[voter])
    if (item == _Pieces.EMPTY).any():
        entries = entries.only(item != _Pieces.EMPTY)
    if kind in ("soc", "toc"):
        ranked = np.bincount(entries.voter, minlength=len(body))
        if (short := np.flatnonzero(ranked < len(index))).size:
            cause = f"a {kind} file ranks all {len(index)} items, but this line has {ranked[short[0]]}"
            raise context.error(cause, body[short[0]][0])
    return weights, entries


def _whole(text: str, what: str, line: int, context: Context) -> int:
    if not _WHOLE.fullmatch(text.strip()):
        raise context.error(f"{what} must be a whole number, not {text.strip()[:40]!r}", line)
    return int(text)
