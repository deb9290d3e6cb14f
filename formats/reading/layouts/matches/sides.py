"""Which two columns hold the sides of a match, and which others belong to them in pairs."""

import re
from itertools import combinations
from typing import NamedTuple

from ..columns import header_words
from ..columns.sheet import Column, Sheet

_WORDS = (
    ("winner", "loser"),
    ("winning", "losing"),
    ("win", "lose"),
    ("w", "l"),
    ("home", "away"),
    ("home", "visitor"),
    ("host", "guest"),
    ("h", "a"),
    ("h", "v"),
    ("red", "blue"),
    ("r", "b"),
    ("white", "black"),
    ("left", "right"),
    ("team", "opponent"),
    ("player", "opponent"),
    ("team", "opp"),
    ("a", "b"),
    ("1", "2"),
    ("0", "1"),
    ("first", "second"),
)
_WINNER_FIRST = _WORDS[:4]
_MEASURES = {"score", "goal", "point", "pt", "win", "won", "run", "vote", "g"}
_FINAL = {"final", "ft", "full", "time", "total", "n", "num", "number", "of", "count", "is", "scored", "winner"}
_NAMING = header_words.ITEM | {"name", "side", "club", "system", "fighter", "country", "agent", "bot"}
_WINS, _LOSSES = {"wins", "win", "won", "w"}, {"losses", "loss", "lost", "l"}
_MOST_PLAIN = 8  # columns, among which bare headers such as `a` and `b` may stand above ids
_MOST_COLUMNS = 60  # whose cells are compared pair by pair


class Pair(NamedTuple):
    """Two columns whose headers differ only in the `words` for the sides. `stem` is what the headers share."""

    first: Column
    second: Column
    words: tuple[str, str] | None = None
    stem: frozenset[str] = frozenset()

    @property
    def columns(self) -> tuple[Column, Column]:
        return self.first, self.second

    @property
    def names(self) -> list[str]:
        return [self.first.name, self.second.name]

    @property
    def winner_first(self) -> bool:
        return self.words in _WINNER_FIRST

    @property
    def measures(self) -> bool:
        return bool(self.stem & _MEASURES)

    @property
    def decides(self) -> bool:
        """Whether the headers name a match's own score or wins, unlike `home_points_per_game` or `w_1stWon`."""
        return (self.measures or "winner" in self.stem) and self.stem <= _MEASURES | _FINAL | _NAMING

    def swapped(self) -> Pair:
        return Pair(self.second, self.first, self.words and self.words[::-1], self.stem)


def tokens(header: str) -> list[str]:
    """A header's words. Codes are taken apart: `FTHG` is full time, home, goals, and `WTeam` the winning team."""
    if code := re.fullmatch(r"(ft|ht|)([ha])(g)", header.lower()):
        return [part for part in code.groups() if part]
    if code := re.fullmatch(r"([hav]|home|away)(goal|score|team)s?", header.lower()):
        return list(code.groups())
    if header.lower() in ("winner/tie", "loser/tie", "visitor/neutral", "home/neutral"):
        header = header.partition("/")[0]
    spaced = re.sub(
        r"^([WLHA])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z]{2})(?!st|nd|rd|th)", r"\1 ", header
    )
    return [word if len(word) < 3 else word.removesuffix("s") for word in header_words.words(spaced).split()]


def paired(sheet: Sheet) -> list[Pair]:
    """All pairs that the headers show."""
    by_tokens = {tuple(tokens(column.header)): column for column in sheet.columns if column not in sheet.set_aside}
    found = []
    for words, column in by_tokens.items():
        for one, other in _WORDS:
            partner = by_tokens.get(tuple(other if word == one else word for word in words))
            if one in words and partner is not None and (one != "0" or len(words) > 1):
                found.append(Pair(column, partner, (one, other), frozenset(words) - {one}))
    numbered_from_one = {pair.first for pair in found if pair.words == ("1", "2")}
    return [pair for pair in found if pair.words != ("0", "1") or pair.second not in numbered_from_one]


def named_sides(sheet: Sheet) -> list[Pair]:
    """The pairs whose headers say that they are sides. Names win over ids, and both over other facts."""
    pairs = [pair for pair in paired(sheet) if not (pair.measures or "winner" in pair.stem)]
    if len(sheet.columns) > _MOST_PLAIN:  # in a wide table of numbers, `Red` and `Blue` are items
        pairs = [pair for pair in pairs if pair.stem or pair.winner_first or pair.first.kind == "text"]
    distinct = [pair for pair in pairs if pair.first.kind != "empty" and _seldom_equal([pair])]
    of_text = [pair for pair in distinct if pair.first.kind == pair.second.kind == "text"]
    names = [pair for pair in of_text if pair.stem <= _NAMING]
    ids = [pair for pair in distinct if pair.stem <= _NAMING | {"id"} and all(map(_is_label, pair.columns))]
    if ids and not names:
        taken = {column for pair in ids for column in pair.columns}
        return [*ids, *(pair for pair in pooled(sheet) if pair.first.kind == "text" and pair.first not in taken)]
    overlapping = [pair for pair in of_text if pair.first.values & pair.second.values]
    return names or overlapping or [pair for pair in pairs if _starts_a_name(pair, pairs)][:1]


def tallies(sheet: Sheet) -> Pair | None:
    """The first side's wins and losses, where each has a column."""
    numbers = [column for column in sheet.chosen(sheet.columns) if column.kind == "number"]
    won, lost = ([c for c in numbers if header_words.words(c.header) in names] for names in (_WINS, _LOSSES))
    return Pair(won[0], lost[0], stem=frozenset({"win"})) if won and lost else None


def pooled(sheet: Sheet) -> list[Pair]:
    """The pairs whose cells look like sides: they draw on the same names, and are never equal."""
    columns = [column for column in sheet.columns if column.kind == "text" and column.heading.question is None]
    columns = columns[:_MOST_COLUMNS]
    if len(sheet.columns) <= 4 and len(columns) < 2:
        columns = [column for column in sheet.columns[:2] if _is_label(column)]
    return [
        Pair(first, second)
        for first, second in combinations(columns, 2)
        if first.values & second.values
        and all(a != b or not a for a, b in zip(first.sample, second.sample, strict=True))
    ]


def _is_label(column: Column) -> bool:
    return column.kind == "text" or all(map(str.isdecimal, column.values))


def _starts_a_name(pair: Pair, pairs: list[Pair]) -> bool:
    """Whether the columns draw on the same names, and tell the sides apart together with another pair."""
    if not pair.first.kind == pair.second.kind == "text" or not pair.first.values & pair.second.values:
        return False
    return any(_seldom_equal([pair, other]) for other in pairs if other != pair and other.words == pair.words)


def _seldom_equal(pairs: list[Pair]) -> bool:
    """A match of a side against itself is skipped later, unless that is so common that these are no sides."""
    firsts = list(zip(*(pair.first.sample for pair in pairs), strict=True))
    seconds = zip(*(pair.second.sample for pair in pairs), strict=True)
    equal = sum(first == second and any(first) for first, second in zip(firsts, seconds, strict=True))
    return equal <= max(1, len(firsts) // 10)
