"""Rankings as a long array of mentions, so that the work on names is done once for each distinct name."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....problem.instance import Instance
from ..context import Context
from .ballots import Entries, count_entries, missing_marks, number_items

TIE, PLACE, RANKING = range(3)  # what a mention opens: nothing, the next place, or the next ranking


class Mentions(NamedTuple):
    """Mention k is of `names[code[k]]`. No ranking is empty; some names may be unused."""

    names: list[str]
    code: np.ndarray
    opens: np.ndarray

    def rankings(self) -> np.ndarray:
        """The ranking that each mention belongs to."""
        return np.cumsum(self.opens == RANKING, dtype=np.int32) - 1

    def firsts(self) -> np.ndarray:
        """Mark the first mention of each ranking."""
        return self.opens == RANKING

    def lasts(self) -> np.ndarray:
        return np.roll(self.firsts(), -1)

    def named(self, marked: np.ndarray) -> np.ndarray:
        """Mark the names that have one of the marked mentions."""
        found = np.zeros(len(self.names), bool)
        found[self.code[marked]] = True
        return found

    def only(self, kept: np.ndarray | slice) -> Mentions:
        return Mentions(self.names, self.code[kept], self.opens[kept])

    def replaced(self, parts: Iterable[Sequence[str]]) -> Mentions:
        """Put each name's parts in its place, tied."""
        index: dict[str, int] = {}
        codes = [[index.setdefault(part, len(index)) for part in of_name] for of_name in parts]
        flat = np.array([code for of_name in codes for code in of_name], np.int32)
        if flat.size == len(codes):
            return Mentions(list(index), flat[self.code], self.opens)
        sizes = np.array([len(of_name) for of_name in codes], np.int32)
        source, starts = parts_in_turn(sizes, self.code)
        opens = np.full(source.size, TIE, np.uint8)
        opens[starts] = self.opens
        return Mentions(list(index), flat[source], opens)


def parts_in_turn(sizes: np.ndarray, code: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the parts of the mentioned names, where name k has `sizes[k]` parts and all parts are numbered through.

    Return those numbers, and where each mention begins among them.
    """
    lengths = sizes[code]
    starts = np.cumsum(lengths, dtype=np.int32) - lengths
    numbers = np.repeat((np.cumsum(sizes, dtype=np.int32) - sizes)[code] - starts, lengths)
    numbers += np.arange(numbers.size, dtype=np.int32)
    return numbers, starts


def count_mentions(mentions: Mentions, lines: np.ndarray, weights: Sequence[Any] | None, context: Context) -> Instance:
    """As `count_rankings`. `lines` has an entry for each ranking."""
    voter, code, rank = mentions.rankings(), mentions.code, np.cumsum(mentions.opens != TIE, dtype=np.int32)
    if missing := missing_marks(context):
        kept = np.array([name.casefold() not in missing for name in mentions.names])[code]
        voter, code, rank = voter[kept], code[kept], rank[kept]
    first = np.full(len(mentions.names), code.size, np.int32)
    np.minimum.at(first, code, np.arange(code.size, dtype=np.int32))
    used = np.argsort(first)[: np.count_nonzero(first < code.size)]
    item = np.zeros(len(mentions.names), np.int32)
    names, item[used] = number_items([mentions.names[at] for at in used], lines[voter[first[used]]].tolist(), context)
    return count_entries(names, Entries(voter, item[code], rank, lines[voter]), weights, context)
