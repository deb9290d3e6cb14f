"""Cast vote records with a column of marks for each candidate and place, such as `Ash (rank 1)` or `Ash(1)`."""

import re
from collections import defaultdict

import numpy as np

from ....runtime.wording import options
from ..questions import Choice
from ..votes.ballots import Ballots, Entries, how_many_ballots, number_items
from .columns.sheet import Column, Sheet
from .plan import Read, TablePlan

NAMES: tuple[str, ...] = ("one-hot",)
NAMED_BY: tuple[str, ...] = ()
TAKES: tuple[str, ...] = ("weights",)
WORDS = "a mark for each item and place"
FORM = options(layout="one-hot", only="PATTERN")

_WORD = r"(?:rank|choice|place|preference)"
_PLACE = rf"(?:{_WORD}[ _#]*(\d{{1,3}})|(\d{{1,3}})(?:st|nd|rd|th)(?:[ _]{_WORD})?)"
_BOXES = (
    re.compile(rf"(?P<name>.+?) ?[(\[](?:{_PLACE}|(\d{{1,3}}))[)\]]", re.IGNORECASE),
    re.compile(rf"(?P<name>.+?)[ _:.-]+{_PLACE}", re.IGNORECASE),
    re.compile(rf"{_PLACE}[ _:.-]+(?P<name>.+)", re.IGNORECASE),
)
_BRACKETS = str.maketrans("（）［］：", "()[]:")
_MARKED, _BLANK = {"1", "1.0", "x", "true", "yes"}, {"0", "0.0", "false", "no"}


def fits(sheet: Sheet) -> bool:
    return any(
        all(cell.lower() in _MARKED | _BLANK for column in boxes for cell in column.values)
        for boxes in _contests(sheet)
    )


def is_likely(sheet: Sheet) -> bool:
    return True


def guesses(sheet: Sheet) -> list[Choice]:
    return [{"layout": "one-hot", "only": sheet.patterns_for(boxes)} for boxes in _contests(sheet) if fits(sheet)]


def propose(sheet: Sheet) -> TablePlan:
    if not (contests := _contests(sheet)):
        raise sheet.context.error("found no headers that name an item and a place, such as 'Ash (rank 1)'")
    if len(contests) > 1:
        raise sheet.context.question(f"the table holds {len(contests)} contests", guesses(sheet))
    weight = sheet.weight_column(others := [column for column in sheet.columns if column not in contests[0]])
    if weight is None:
        sheet.ask_about_counts(others)
    stated = {"layout": "one-hot", "only": sheet.patterns_for(contests[0])}
    return TablePlan(sheet, "one-hot", {"mark": contests[0], "weight": [weight]}, stated=stated)


def read(plan: TablePlan) -> Read:
    sheet, boxes, weights = plan.sheet, plan.columns("mark"), plan.row_weights()
    mentions, places = zip(*filter(None, map(_box, boxes)), strict=True)
    names, item = number_items(mentions, sheet.table.lines[:1] * len(boxes), sheet.context)
    row, box = np.nonzero(np.array([_marks(column) for column in boxes]).T)
    entries = Entries(row, item[box], np.array(places)[box], np.array(sheet.body.lines)[row])
    _, inverse, sharing = np.unique(row * (max(places) + 1) + entries.rank, return_inverse=True, return_counts=True)
    if (overvoted := sharing[inverse] > 1).any():
        ballots = how_many_ballots(np.unique(row[overvoted]), weights)
        sheet.context.notice(f"an overvote's place was skipped on {ballots}")
    ballots_left = Ballots(names, entries.only(~overvoted), weights, row[~overvoted], are_declared=True)
    return plan.counted(ballots_left, WORDS, "best first")


def _box(column: Column) -> tuple[str, int] | None:
    """The item and the place."""
    for header in (column.heading.part, column.header):
        for found in filter(None, (pattern.fullmatch(header.translate(_BRACKETS)) for pattern in _BOXES)):
            (place,) = (text for at, text in enumerate(found.groups(), 1) if text and at != found.re.groupindex["name"])
            return found["name"], int(place)
    return None


def _contests(sheet: Sheet) -> list[list[Column]]:
    """The sets of columns that have several items, each in several places."""
    groups: dict[str | None, dict[Column, tuple[str, int]]] = defaultdict(dict)
    for column in sheet.chosen(sheet.columns):
        if box := _box(column):
            is_whole = any(pattern.fullmatch(column.heading.part) for pattern in _BOXES)
            groups[column.heading.question if is_whole else None][column] = box
    return [list(boxes) for boxes in groups.values() if 1 < len({name for name, _ in boxes.values()}) < len(boxes)]


def _marks(column: Column) -> list[bool]:
    sheet, cells = column.sheet, dict.fromkeys(column.cells)
    for cell in (cell for cell in cells if not (cell.lower() in _MARKED | _BLANK or sheet.is_missing(cell))):
        line = sheet.body.lines[column.cells.index(cell)]
        raise sheet.context.question(f"{cell[:60]!r} is no mark such as 1 or 0", [{"missing": [cell]}], line)
    marked = {cell for cell in cells if cell.lower() in _MARKED and not sheet.is_missing(cell)}
    return [cell in marked for cell in column.cells]
