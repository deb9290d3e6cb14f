"""Rankings typed one a line: `a > b = c`, or `a | b c`, with an optional count in front, as in `3: a > b`."""

import re
from collections import defaultdict
from functools import cache

import numpy as np

from ....problem.instance import Instance
from ....runtime.wording import option
from ..context import Context
from ..numbers import looks_numeric, parse_weights
from ..source import numbered_lines
from ..votes.ballots import LONG_LINE, check_pairs, described, missing_marks
from ..votes.mentions import PLACE, TIE, Mentions, count_mentions
from .separators import AFTER, ARROW, COMMA, PROTECTED, SPACE, holds, split, split_rankings
from .typed_or_table import looks_typed

Lines = list[tuple[int, str]]

_LEAD = re.compile(r"([^:>|=\"]{1,60}):\s*(.*)")
_DOUBLE_BAR = re.compile(rf"{PROTECTED}|(\|\|)")
_COUNT_BEHIND = re.compile(r"( ?)([*^]) ?\d+$")
_COUNT_IN_FRONT = re.compile(r"\d+ ?\* ?\D")


def recognises(name: str, glance: Lines) -> bool:
    return looks_typed(glance)


def read(text: str, context: Context) -> Instance:
    return _read(*_without_comments(numbered_lines(text)), context)


def read_typed(lines: Lines, context: Context) -> Instance:
    """Read lines that are already numbered, such as a workbook's only column."""
    return _read(*_without_comments(lines), context)


def _without_comments(lines: Lines) -> tuple[list[str], np.ndarray]:
    lines = [line for line in lines if line[1] and not line[1].startswith("#")]
    return [text for _, text in lines], np.array([number for number, _ in lines], np.int32)


def _read(texts: list[str], lines: np.ndarray, context: Context) -> Instance:
    context.refuse("typed rankings", "items_in", "best", "weights")
    if not texts:
        raise context.error("there are no rankings")
    _check_long_lines(texts, context)
    weights = _take_off_leads(texts, lines, context)
    arrows = any(">" in text for text in texts)
    _refuse_tags(texts, lines, context)
    mentions = split_rankings(texts, lines, context)
    _refuse_quantifiers(mentions, lines, context)
    mentions = _split_commas(mentions, bars=not arrows)
    if not arrows and not any(mark in text for text in texts for mark in "≻=,"):
        mentions = _split_spaces(mentions, context)
    mentions = mentions.replaced([_unquoted(name)] for name in mentions.names)
    titles = _count_titles(mentions, texts, lines, context)
    texts.clear()  # to make room for the counting
    instance = count_mentions(mentions.only(slice(titles, None)), lines[titles:], weights and weights[titles:], context)
    return described(instance, "typed rankings", "best first", context)


def _check_long_lines(texts: list[str], context: Context) -> None:
    """Refuse too many pairs from a count of the separators, before any line is split."""
    if not (context.most_rated or context.missing or context.drop):
        unquoted = ("".join(text.split('"')[::2]) for text in texts if len(text) > LONG_LINE and "<" not in text)
        check_pairs([1 + sum(map(text.count, ">≻|=~")) - text.count("||") for text in unquoted], context)


def _take_off_leads(texts: list[str], lines: np.ndarray, context: Context) -> list[float] | None:
    """Take the counts off the front of the texts and return them, or take off the voters' names."""
    if not any(":" in text for text in texts):
        return None
    count_in = cache(lambda lead: lead.strip() if looks_numeric(lead.strip()) else None)
    counts: list[str | None] = [None] * len(texts)
    for index, text in enumerate(texts):
        if (lead := _LEAD.fullmatch(text)) and lead[2] and (count := count_in(lead[1])):
            counts[index], texts[index] = count, lead[2]
    if any(counts):
        context.notice("the numbers before ':' were read as counts of voters")
        return parse_weights([count or "1" for count in counts], lines.tolist(), context)
    if _leads_name_voters(texts):
        context.notice("the words before ':' were read as the voters' names")
        for index, text in enumerate(texts):
            if (lead := _LEAD.fullmatch(text)) and lead[2]:
                texts[index] = lead[2]
    return None


def _leads_name_voters(texts: list[str]) -> bool:
    """Whether each ranking has a lead of its own."""
    names: set[str] = set()
    for text in texts:
        if holds(AFTER, text):
            lead = _LEAD.fullmatch(text)
            if not lead or ":" in lead[2] or lead[1] in names:
                return False
            names.add(lead[1])
    return len(names) > 1


def _refuse_tags(texts: list[str], lines: np.ndarray, context: Context) -> None:
    """Among bars, || sets off the last bucket. Among arrows it ends the tags of a Condorcet file."""
    tagged = next((index for index, text in enumerate(texts) if "||" in text and holds(_DOUBLE_BAR, text)), None)
    if tagged is not None and any(holds(ARROW, text) for text in texts if ">" in text):
        raise context.error(
            f"|| is no part of a ranking with >; if it ends a vote's tags, use {option('layout', 'cvotes')}",
            int(lines[tagged]),
        )


def _refuse_quantifiers(mentions: Mentions, lines: np.ndarray, context: Context) -> None:
    """A name such as `b *2` that only ever ends a line is an item and a count."""
    firsts, lasts = mentions.firsts(), mentions.lasts()
    not_first, not_last = mentions.named(~firsts), mentions.named(~lasts)
    known = set(mentions.names)
    for code in np.flatnonzero(not_first != not_last).tolist():
        name = mentions.names[code]
        if not_last[code]:
            counted = bool(_COUNT_IN_FRONT.match(name))
        else:
            found = _COUNT_BEHIND.search(name)
            counted = bool(found and (found[1] or found[2] == "*" or name[: found.start()] in known))
        if counted:
            raise context.error(
                f"{name[:60]!r} seems to hold a count; put counts in front, as in '2: a > b', "
                f"put such a name in quotes, or use {option('layout', 'cvotes')}",
                int(lines[mentions.rankings()[np.argmax(mentions.code == code)]]),
            )


def _split_commas(mentions: Mentions, bars: bool) -> Mentions:
    """Commas make a tie between bars; elsewhere only in braces, or if each part is an item of its own."""
    if not any("," in name or "{" in name for name in mentions.names):
        return mentions
    known = set(mentions.names)

    def parts(name: str) -> list[str]:
        braced = name[0] + name[-1] == "{}"
        found = split(COMMA, name[1:-1] if braced else name)
        return found if all(found) and (bars or braced or known.issuperset(found)) else [name]

    # A name alone on its line may be a title. It refers to a second copy of the names, which stays whole.
    code = mentions.code.copy()
    code[mentions.firsts() & mentions.lasts()] += len(mentions.names)
    whole = [[name] for name in mentions.names]
    return Mentions(mentions.names * 2, code, mentions.opens).replaced([*map(parts, mentions.names), *whole])


def _split_spaces(mentions: Mentions, context: Context) -> Mentions:
    """Between bars, a space sets tied items apart, unless the words are seen to belong to one name."""
    if not any(" " in name for name in mentions.names):
        return mentions
    words_of = [split(SPACE, name) for name in mentions.names]
    words = mentions.replaced(words_of)
    if (repeating := _first_with_a_repeat(words)) is not None:
        return words if all(map(_is_label, repeating)) else mentions
    phrases_of: dict[str, set[str]] = defaultdict(set)
    for code in np.flatnonzero(mentions.named(mentions.opens != TIE)).tolist():
        for word in words_of[code]:
            phrases_of[word].add(mentions.names[code])
    if all(_is_label(word) or phrases == {word} for word, phrases in phrases_of.items()):
        return words
    ties = any(len(phrases) > 1 for phrases in phrases_of.values())
    context.notice(
        f"spaces between bars were read as {'ties' if ties else 'part of names'}; use > and = to be explicit"
    )
    return words if ties else mentions


def _is_label(word: str) -> bool:
    return len(word) == 1 or word.isdecimal()


def _first_with_a_repeat(words: Mentions) -> list[str] | None:
    """The words of the first ranking that has several places and holds a word twice."""
    ranking = words.rankings()
    keys = np.sort(ranking.astype(np.int64) * len(words.names) + words.code)
    repeating = keys[1:][keys[1:] == keys[:-1]] // len(words.names)
    repeating = repeating[np.isin(repeating, ranking[words.opens == PLACE])]
    return [words.names[code] for code in words.code[ranking == repeating[0]]] if repeating.size else None


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 2 and name[0] + name[-1] in ('""', "“”") else name


def _count_titles(mentions: Mentions, texts: list[str], lines: np.ndarray, context: Context) -> int:
    """The lines at the top whose only name is never compared. Further down, prose is an error."""
    compared = mentions.named(~(mentions.firsts() & mentions.lasts()))
    if not compared.any():
        return 0
    leading, missing = mentions.code[mentions.firsts()], missing_marks(context)
    titles = 0
    for index in np.flatnonzero(~compared[leading]).tolist():
        name, text, line = mentions.names[leading[index]], texts[index], int(lines[index])
        if index == titles:
            context.notice(f"skipped as a title: {text[:60]!r}", line)
            titles += 1
        elif (" " in name or "," in text) and name.casefold() not in missing:
            raise context.error(f"{text[:60]!r} is not a ranking; put > between items, or # before a comment", line)
    return titles
