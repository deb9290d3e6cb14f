"""Split typed rankings at their separators."""

import re
from collections.abc import Sequence

import numpy as np

from ..context import Context
from ..votes.mentions import PLACE, RANKING, TIE, Mentions

_LONGEST_QUOTE = 500
_BATCH = 2_000  # lines split at once; one line that needs care slows its whole batch
_REPORT_EVERY = 50 * _BATCH

# Quoted names and tags such as <b> may hold a separator that is none.
PROTECTED = rf'"[^"]{{0,{_LONGEST_QUOTE}}}"|</?\w[^<>]{{0,80}}>'
AFTER = re.compile(rf"{PROTECTED}|(->|>|≻|\|\|?)")
ARROW = re.compile(rf"{PROTECTED}|(->|>|≻)")
COMMA = re.compile(rf"{PROTECTED}|(,)")
SPACE = re.compile(rf"{PROTECTED}|( )")
_TIE = re.compile(rf"{PROTECTED}|(?<=\S)(\s*[=~]\s*)")

_SYNONYMS = (("->", ">"), ("≻", ">"), ("||", ">"), ("|", ">"), ("~", "="))
_OPENS = {"^": RANKING, ">": PLACE, "=": TIE}
_NEEDS_CARE = -1


def split(separator: re.Pattern[str], text: str) -> list[str]:
    edges = [0, *(edge for found in separator.finditer(text) if found[1] for edge in found.span()), len(text)]
    return [text[start:end].strip() for start, end in zip(edges[::2], edges[1::2], strict=True)]


def holds(separator: re.Pattern[str], text: str) -> bool:
    return any(found[1] for found in separator.finditer(text))


def split_rankings(texts: Sequence[str], lines: np.ndarray, context: Context) -> Mentions:
    """One ranking for each text. Names keep their quotes, commas and spaces."""
    tokens, batches = _Tokens(), []
    for start in range(0, len(texts), _BATCH):
        if start and start % _REPORT_EVERY == 0:
            context.report(f"read {start:,} of {len(texts):,} rankings")
        batch = texts[start : start + _BATCH]
        codes = _split_quickly(batch, tokens)
        if codes.min() == _NEEDS_CARE:
            numbered = zip(batch, lines[start : start + _BATCH].tolist(), strict=True)
            careful = [code for text, line in numbered for code in _split_with_care(text, line, tokens, context)]
            codes = np.array(careful, np.int32)
        batches.append(codes)
    code, opens = np.divmod(np.concatenate(batches), len(_OPENS))
    return Mentions(list(tokens.names), code, opens.astype(np.uint8))


class _Tokens(dict[str, int]):
    """Maps a separator and the name after it to one number that tells both."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}

    def code(self, name: str, opens: int) -> int:
        return self.names.setdefault(name, len(self.names)) * len(_OPENS) + opens

    def __missing__(self, token: str) -> int:
        name = token[1:].strip()
        quotes = name.count('"')
        whole = quotes == 0 or (quotes % 2 == 0 and len(name) <= _LONGEST_QUOTE)
        plain = name and whole and "<" not in name and token[0] in _OPENS
        self[token] = self.code(name, _OPENS[token[0]]) if plain else _NEEDS_CARE
        return self[token]


def _split_quickly(texts: Sequence[str], tokens: _Tokens) -> np.ndarray:
    """Take every separator for one. A token shows where that was wrong."""
    joined = "^" + "\0^".join([text.rstrip(",;") for text in texts])
    for synonym, separator in _SYNONYMS:
        joined = joined.replace(synonym, separator)
    pieces = joined.replace(">", "\0>").replace("=", "\0=").split("\0")
    return np.fromiter(map(tokens.__getitem__, pieces), np.int32, len(pieces))


def _split_with_care(text: str, line: int, tokens: _Tokens, context: Context) -> list[int]:
    if " < " in re.sub(PROTECTED, "", text) or " >= " in text:
        raise context.error("write rankings best first, with > between items and = for a tie", line)
    if text[0] == text[-1] == '"' and text.count('"') == 2 and re.search("[>≻|=~]", text):
        text = text[1:-1]  # a spreadsheet quoted the whole line
    codes: list[int] = []
    for part in split(AFTER, text.rstrip(",;")):
        opens = PLACE if codes else RANKING
        for name in split(_TIE, part):
            if not name:
                raise context.error("an item is missing next to a separator", line)
            codes.append(tokens.code(name, opens))
            opens = TIE
    return codes
