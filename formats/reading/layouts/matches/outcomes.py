"""How a match ended, from the many ways in which tables say it. A *lead* is 1, 0 or −1 for the first side."""

import math
import re
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ...numbers import is_missing
from ..columns import header_words
from ..columns.sheet import Column
from .sides import Pair, paired, tokens

_DRAW = re.compile(r"(?:tie|tied|draw|drawn|both|neither|equal|same|no preference)\b.*|[dtx=]|bothbad")
_COMPARISON = re.compile(r"(.*?) ?(>+|<+|=) ?(.*)")
_NOUNS = ("model", "team", "player", "response", "option", "system")
_OTHER_SPELLINGS = {
    frozenset({"home", "away"}): {"home": ["h"], "away": ["a"]},
    frozenset({"home", "visitor"}): {"home": ["h"], "visitor": ["a", "v", "away"]},
    frozenset({"r", "b"}): {"r": ["red"], "b": ["blue"]},
}
_FILLERS = {"win", "won", "is", "better", "vote"}
_WON, _LOST = {"w", "win", "won"}, {"l", "loss", "lost", "lose"}
_UNPLAYED = {"*", "postponed", "cancelled", "canceled", "abandoned", "void", "no result", "skip", "skipped"}
_SCORE = re.compile(r"(\d{1,4}(?:\.5)?|1/2|½) ?[-–:] ?(\d{1,4}(?:\.5)?|1/2|½)(?: ?\(.*\)| [a-zA-Z. ]+)?")
_LETTER_AND_SCORE = re.compile(r"([wldt]),? \(?\d+ ?[-–:] ?\d+.*")
_TRUTH = {"true": 1, "yes": 1, "y": 1, "false": 0, "no": 0, "n": 0, "": 0}
_MOST_CODES = 6  # distinct cells, as one number may be spelled in two ways
_NUMBER_CODES = (
    {1.0: 1, 0.5: 0, 0.0: -1},
    {1.0: 1, 0.0: 0, -1.0: -1},
    {1.0: 1, 0.0: 0, 2.0: -1},
    {1.0: 1, 1.5: 0, 2.0: -1},
)


def says_draw(cell: str) -> bool:
    return bool(_DRAW.fullmatch(header_words.words(cell) or cell))


def holds_scores(outcome: Column) -> bool:
    return all(map(_SCORE.fullmatch, outcome.values))


def leads(outcome: Column, sides: Pair) -> np.ndarray | None:
    """The lead in each row, NaN where no match was played; None unless every cell is understood."""
    sides = _ids_of(sides, outcome) or sides
    found = np.empty(len(outcome.cells))
    known: dict[str, float | None] = {}
    codes = _stated_code(outcome) or _number_code(outcome, sides)
    are_names = not (codes or outcome.sheet.context.wins)
    codes |= {cell: 0 for cell in set(outcome.cells) if _is_among(cell, outcome.sheet.context.draw)}
    rows = zip(outcome.cells, sides.first.cells, sides.second.cells, strict=True)
    for at, (cell, first, second) in enumerate(rows):
        if cell and cell in (first, second) and are_names:
            found[at] = 1 if cell == first else -1
            continue
        if cell not in known:
            known[cell] = codes[cell] if cell in codes else _lead(cell, outcome, sides)
        if (lead := known[cell]) is None:
            return None
        found[at] = lead
    return None if np.isnan(found).all() else found


def _stated_code(outcome: Column) -> dict[str, float]:
    """By --wins."""
    leads_of = zip(outcome.sheet.context.wins, cycle((1, -1)))
    return {cell: lead for text, lead in leads_of for cell in set(outcome.cells) if _is_among(cell, [text])}


def _is_among(cell: str, texts: Sequence[str]) -> bool:
    return any(cell.casefold().removesuffix(".0") == text.strip().casefold().removesuffix(".0") for text in texts)


def _ids_of(sides: Pair, outcome: Column) -> Pair | None:
    """The sides' ids, where the outcome gives the winner's id rather than its name."""
    if sides.words is None or not header_words.is_id(outcome.header):
        return None
    pairs = [one for pair in paired(outcome.sheet) if "id" in pair.stem for one in (pair, pair.swapped())]
    return next((pair for pair in pairs if pair.words == sides.words and outcome not in pair.columns), None)


def first_stranger(outcome: Column, sides: Pair) -> int:
    """The first row whose outcome is not understood."""
    rows = enumerate(zip(outcome.cells, sides.first.cells, sides.second.cells, strict=True))
    stated = [*outcome.sheet.context.wins, *outcome.sheet.context.draw]
    rows_left = ((at, cell, names) for at, (cell, *names) in rows if not _is_among(cell, stated))
    return next((at for at, cell, names in rows_left if cell not in names and _lead(cell, outcome, sides) is None), 0)


def depends_on_sequence(outcome: Column, sides: Pair) -> bool:
    """Whether the outcomes would change with the sides given the other way round."""
    given, swapped = leads(outcome, sides), leads(outcome, sides.swapped())
    return given is None or swapped is None or not np.array_equal(given, -swapped, equal_nan=True)


def is_doubtful_code(outcome: Column) -> bool:
    """A 0 under `winner` may be the first side's index, a draw, or the first side's loss."""
    if not {"0", "0.0"} & outcome.values or {"-1", "-1.0"} & outcome.values:
        return False
    return not outcome.means({"result", "score", "outcome"}) or bool({"2", "2.0"} & outcome.values)


def is_flag(column: Column) -> bool:
    return bool(column.values) and all(cell.lower() in (*_TRUTH, "0", "1") for cell in column.values)


def amounts(column: Column) -> np.ndarray:
    """Counts, in which true is 1, and false or an empty cell 0."""
    if all(cell.lower() in _TRUTH or says_draw(cell) for cell in set(column.cells)):
        return np.array([_TRUTH.get(cell.lower(), 1) for cell in column.cells], float)
    numbers = np.nan_to_num(column.numbers())
    if (negative := np.flatnonzero(numbers < 0)).size:
        raise column.sheet.context.error("a count cannot be negative", column.sheet.body.lines[negative[0]])
    return numbers


def is_amount(column: Column) -> bool:
    return column.kind == "number" or all(cell.lower() in _TRUTH or says_draw(cell) for cell in column.values)


def side_named_by(header: str, sides: Pair) -> int:
    """1 or −1 for a header such as `home_win` or `b_won`; otherwise 0."""
    words = set(tokens(header))
    if sides.words is None or not words & {"win", "won", "winner"}:
        return 0
    return (sides.words[0] in words) - (sides.words[1] in words)


def _number_code(outcome: Column, sides: Pair) -> dict[str, float]:
    """The leads of a column of 1, 0.5 and 0, or the like. Empty for other columns, and where the cells are ids."""
    cells = {cell for cell in set(outcome.cells) if not outcome.sheet.is_missing(cell)}
    cells = {cell for cell in cells if not _is_among(cell, outcome.sheet.context.draw)}
    rows = zip(outcome.sample, sides.first.sample, sides.second.sample, strict=True)
    if (
        outcome.sheet.context.wins
        or len(cells) > _MOST_CODES
        or all(cell in names for cell, *names in rows if cell in cells)
    ):
        return {}
    spelled = {"true": "1", "false": "0", "½": ".5", "1/2": ".5"}
    try:
        numbers = {
            cell: float(spelled.get(cell.lower(), cell.replace(",", "."))) for cell in cells if not says_draw(cell)
        }
    except ValueError:
        return {}
    code = next((code for code in _NUMBER_CODES if set(numbers.values()) <= code.keys()), {})
    view = side_named_by(outcome.header, sides) or 1
    return {cell: view * code[number] for cell, number in numbers.items() if code}


def _lead(cell: str, outcome: Column, sides: Pair) -> float | None:
    text = cell.lower()
    if is_missing(cell) and sides.winner_first:
        return 1
    if is_missing(cell) or text in _UNPLAYED or text in outcome.sheet.marks:
        return math.nan
    if outcome.sheet.context.wins:
        return 0 if says_draw(cell) and not outcome.sheet.context.draw else None
    if side := _side_in(cell, sides):
        return side
    if says_draw(cell):
        return 0
    if (lettered := _LETTER_AND_SCORE.fullmatch(text)) is not None:
        return {"w": 1, "l": -1}.get(lettered[1], 0)
    if score := _SCORE.fullmatch(cell):
        own, other = (0.5 if part in ("1/2", "½") else float(part) for part in score.groups())
        return (own > other) - (own < other)
    if compared := _COMPARISON.fullmatch(cell):
        left, sign, right = compared.groups()
        side = _side_in(left, sides) if left or right else 1
        if side and (not right or _side_in(right, sides) == -side):
            return side * {">": 1, "=": 0, "<": -1}[sign[0]]
    return 1 if text in _WON else -1 if text in _LOST else None


def _side_in(cell: str, sides: Pair) -> int:
    """1 or −1 for a cell such as `model_a`, `H` or `Away win`; otherwise 0."""
    words = [word for word in tokens(cell) if word not in _FILLERS]
    for at, lead in enumerate((1, -1)):
        spellings = [tokens(sides.columns[at].header)]
        if sides.words:
            word = sides.words[at]
            spellings += [[word], [word + "vote"], [word, "team"], *([noun, word] for noun in _NOUNS)]
            spellings += [[other] for other in _OTHER_SPELLINGS.get(frozenset(sides.words), {}).get(word, ())]
        if words and words in spellings:
            return lead
    return 0
