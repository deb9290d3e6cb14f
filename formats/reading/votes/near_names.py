"""Point out names that may be two spellings of one item."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..context import Context
from ..questions import Reading
from ..source import folded

_SHORTEST_WORD = 5  # letters; shorter words that differ in one are often different names
_LONGEST_NAME = 60  # characters; in longer names, no slips are sought
_LARGEST_FAMILY = 3  # names that resemble each other; more are a series, and no slip
_MOST_SHOWN = 5  # pairs of names in the notice
_LATER_LETTER = re.compile(r"(?<=[^\W\d])[^\W\d]")
_WORD = re.compile(r"[\w+#]+|(?<=\d)[.,-](?=\d)")


def notice_near_names(names: Sequence[str], voter: np.ndarray, item: np.ndarray, context: Context) -> None:
    """Give the --alias for names that differ in accents, signs or one letter, and that no voter has both of."""
    pairs = [pair for pair in _near_pairs(names) if folded(names[pair[0]]) != folded(names[pair[1]])]
    if not pairs:
        return
    voters_of: dict[int, set[int]] = defaultdict(set)
    is_suspect = np.isin(item, pairs)
    for one_voter, one_item in zip(voter[is_suspect].tolist(), item[is_suspect].tolist(), strict=True):
        voters_of[one_item].add(one_voter)
    spellings = []
    for first, second in pairs:
        if voters_of[first] and voters_of[second] and voters_of[first].isdisjoint(voters_of[second]):
            rarer, usual = sorted((second, first), key=lambda one: len(voters_of[one]))
            spellings.append((names[rarer], names[usual]))
    if shown := spellings[:_MOST_SHOWN]:
        listed = ", ".join(f"{rarer!r} and {usual!r}" for rarer, usual in shown)
        more = f" (and {len(spellings) - len(shown)} more pairs)" if len(spellings) > len(shown) else ""
        aliases = Reading({"alias": [f"{rarer}={usual}" for rarer, usual in shown]})
        context.notice(f"names that nearly match count as two items: {listed}{more}; to join them, add {aliases}")


def _near_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Two names are near if they share a key. That finds them without comparing all pairs."""
    holders: dict[str, set[int]] = defaultdict(set)
    for at, name in enumerate(names):
        if not name.isdecimal():
            for key in _keys(name):
                holders[key].add(at)
    families = (sorted(family) for key, family in holders.items() if key and 1 < len(family) <= _LARGEST_FAMILY)
    return sorted({pair for family in families for pair in combinations(family, 2)})


def _keys(name: str) -> Iterator[str]:
    """The name without accents and signs, and that without any one letter that does not start its word."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    words = _WORD.findall(plain.replace("_", " "))
    yield "".join(words)
    for at, word in enumerate(words if len(name) <= _LONGEST_NAME else ()):
        if len(word) >= _SHORTEST_WORD:
            before = "".join(words[:at])
            after = "".join(words[at + 1 :])
            for letter in _LATER_LETTER.finditer(word):
                yield before + word[: letter.start()] + word[letter.end() :] + after
