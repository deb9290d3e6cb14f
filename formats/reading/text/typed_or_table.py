"""Tell typed rankings from the tables that hold the same signs."""

import re
from collections import Counter

from ..layouts.columns import header_words
from ..numbers import is_missing, looks_numeric
from .separators import AFTER, ARROW, PROTECTED, holds, split

_SAMPLE = 200  # lines that are looked at
_MARKDOWN_RULE = re.compile(r"\|? ?:?-+:? ?(?:[|+] ?:?-+:? ?)+\|?")
_LEAD = re.compile(r'^[^:>|="]{1,60}:\s*')
_SIGN = re.compile(rf"{PROTECTED}|(->|>+|[≻=~])")


def looks_typed(lines: list[tuple[int, str]]) -> bool:
    texts = [text for _, text in lines[:_SAMPLE] if not text.startswith("#")]
    ranked = [parts for text in texts if len(parts := split(AFTER, text)) > 1]
    if not ranked or 2 * (len(ranked) + sum(" = " in text for text in texts)) < len(texts):
        return False
    if any(_MARKDOWN_RULE.fullmatch(text) for text in texts) or (len(texts) == 1 and _is_header(texts[0])):
        return False
    if all(text.startswith("|") for text in texts if "|" in text) and any("|" in text for text in texts):
        return False
    if any(">" in text or "≻" in text for text in texts):
        return not any(_has_columns(texts, delimiter) for delimiter in "\t;,|")
    return not _bars_make_a_table(ranked)


def _is_header(text: str) -> bool:
    cells = re.split(r"[|,;\t]|::", text)
    return " > " not in text and len(cells) > 1 and header_words.name_roles(cells)


def _has_columns(texts: list[str], delimiter: str) -> bool:
    """Whether the lines are rows of one width, in which the rankings fill only some of the cells."""
    cutter = re.compile(rf"{PROTECTED}|\{{[^{{}}]*\}}|({re.escape(delimiter)})")
    texts = [_LEAD.sub("", text).rstrip(",;") for text in texts]
    rows = [split(cutter, text) for text in texts]
    widths = Counter(len(row) for row, text in zip(rows, texts, strict=True) if holds(ARROW, text))
    if not widths or min(widths) == 1:
        return False
    if any(delimiter in name for name in _moving_names(texts)):  # such as "Paris, Texas"
        return False
    width = widths.most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    rankings = [cell for row in rows for cell in row if holds(_SIGN, cell)]
    items = {name for cell in rankings for name in split(_SIGN, cell)}
    beside = {cell for row in rows for cell in row} - {"", *rankings}
    if len(rows) == 1 or "" in items or beside <= items:
        return False
    ranked = [any(holds(_SIGN, cell) for cell in row) for row in rows]
    if not ranked[0] or not any(ranked[1:]):  # a header above rankings, or a header such as "Avg>2.5"
        return True
    spaced = any(f"{delimiter} " in text for text in texts)
    return beside.isdisjoint(items) and (not spaced or (len(beside) > 1 and bool(_moving_names(rankings))))


def _moving_names(texts: list[str]) -> set[str]:
    """The names that stand at more than one kind of place in a ranking: first, last, between or alone."""
    seen: set[tuple[str, bool, bool]] = set()
    for text in texts:
        names = split(_SIGN, text)
        seen.update((name, at == 0, at == len(names) - 1) for at, name in enumerate(names))
    return {name for name, places in Counter(name for name, _, _ in seen).items() if places > 1}


def _bars_make_a_table(rows: list[list[str]]) -> bool:
    if len({len(row) for row in rows}) > 1:
        return False
    cells = [cell for row in rows[1:] for cell in row]
    if any("." in cell and looks_numeric(cell) for cell in cells):
        return True
    new_first_row = set(rows[0]).isdisjoint(cells)
    if new_first_row and len(rows) > 2 and all(re.search(r"[^\W\d]{2}", cell) for cell in rows[0][1:]):
        return True
    values = [cell for row in rows[1:] for cell in row[1:] if not is_missing(cell)]
    if not values or not all(map(looks_numeric, values)):
        return False
    labels = {row[0] for row in rows if not _is_numbers(row[0])}
    return len(labels) == len(rows) or (new_first_row and not any(map(_is_numbers, rows[0])))


def _is_numbers(cell: str) -> bool:
    """One number or a tie of several, perhaps after a count or a voter's name."""
    return all(map(looks_numeric, re.findall("[^ ,=~{}]+", _LEAD.sub("", cell))))
