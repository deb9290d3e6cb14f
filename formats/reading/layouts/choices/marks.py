"""The cells of a ballot that name no item, or several: blanks, undervotes, overvotes and ties."""

import re
from collections.abc import Sequence

import numpy as np

from ...numbers import looks_numeric
from ..columns.sheet import Sheet

_EMPTY = {"", "-", "–", "—", "n/a", "#n/a"}
_EMPTY_AT_THE_END = {"na", "nan", "null", "none"}  # elsewhere they may be names
_OVERVOTE = re.compile(r"\W*over( ?vote[ds]?)?\W*")
_UNDERVOTE = re.compile(
    r"\W*(under( ?vote[ds]?)?|skip(ped)?|blank|unranked|not ranked"
    r"|no (selection|vote|choice|preference|opinion|ranking|answer))\W*"
)
_PADDING = {"0", "-1", "-99"}


def items_of_cells(ballots: list[Sequence[str]], weights: np.ndarray | None, sheet: Sheet) -> dict[str, list[str]]:
    """The items that each distinct cell stands for. Notices say how many ballots each mark has touched."""
    cells = {cell for ballot in ballots for cell in ballot}
    empty = {cell for cell in cells if cell.lower() in _EMPTY}
    for cell in (cell for cell in cells if cell.lower() in _EMPTY_AT_THE_END):
        if all(set(ballot[ballot.index(cell) :]) <= {cell, *empty} for ballot in ballots if cell in ballot):
            empty.add(cell)
    padding = (cells & _PADDING).difference(sheet.context.missing)
    if not any(map(looks_numeric, cells - padding)):
        empty |= padding
    else:  # among ids, it may be one
        for cell in sorted(padding):
            if sheet.context.repeats is None and any(ballot.count(cell) > 1 for ballot in ballots):
                raise sheet.context.question(f"{cell!r} is repeated, as a mark for no choice is", [{"missing": [cell]}])
            rests = (ballot[ballot.index(cell) :] for ballot in ballots if cell in ballot)
            if not sheet.context.only and all(set(rest) <= {cell, *empty} for rest in rests):
                cause = f"{cell!r} only ever ends a list, so it may be a mark for no choice, or an item"
                raise sheet.context.question(cause, [{"missing": [cell]}, {"only": ["*"]}])
    given = {mark.casefold() for mark in sheet.context.missing}
    rules = {
        "an overvote, whose place was skipped": {cell for cell in cells if _OVERVOTE.fullmatch(cell.lower())},
        "an undervote or a skipped place": {cell for cell in cells if _UNDERVOTE.fullmatch(cell.lower())},
        "a cell that --missing names": {cell for cell in cells if cell.casefold() in given},
    }
    counted = np.ones(len(ballots)) if weights is None or (weights % 1).any() else weights
    for rule, marks in rules.items():
        if marks:
            touched = int(counted[[not marks.isdisjoint(ballot) for ballot in ballots]].sum())
            sheet.context.notice(f"{touched:,} {'ballot has' if touched == 1 else 'ballots have'} {rule}")
            empty |= marks
    places = {cell: [] if cell in empty else cell.split(" = ") for cell in cells}
    for cell in cells - empty:  # some tabulators write an overvote as its candidates
        if len(parts := [part.strip() for part in re.split(r"[|=]", cell)]) > 1 and cells.issuperset(parts):
            places[cell] = parts
    return places


def is_mark(cell: str) -> bool:
    return bool(_OVERVOTE.fullmatch(cell.lower()) or _UNDERVOTE.fullmatch(cell.lower()))
