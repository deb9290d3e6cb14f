"""Sides that are more than one cell's name: partners in doubles, and names that take two columns."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from .....runtime.errors import listing
from ...questions import Choice
from ...votes.split_names import names_in
from ..columns.joins import JOINT
from ..columns.sheet import Column, Sheet, names_of
from .sides import Pair, paired, tokens

# Words in the header of a column that completes a name.
_NAME_PARTS = {"version", "variant", "level", "size", "setting", "config", "surname", "last", "lastname", "family"}
_MOST_STRANGERS = 0.5  # share of a partner column's cells that never stand in a side's column


def pairings(first: Column, second: Column) -> tuple[np.ndarray, list[str]]:
    """The row of each pair of opponents, and their names: those of all first sides, and then those of all second ones.

    With --split, each member of a side meets each member of the other.
    """
    separator = first.sheet.context.split
    if not separator:
        return np.arange(len(first.cells)), first.cells + second.cells
    rows = []
    firsts = []
    seconds = []
    for row, cells in enumerate(zip(first.cells, second.cells, strict=True)):
        for one, other in product(*(names_in(cell, separator) or [cell] for cell in cells)):
            rows.append(row)
            firsts.append(one)
            seconds.append(other)
    return np.array(rows), firsts + seconds


def ask_about_unread_parts(sheet: Sheet, sides: Pair) -> None:
    """Ask about further columns that belong to the two sides, as the items would be wrong without them."""
    if sheet.context.only or any(column.heading.sources for column in sides.columns):
        return
    if partners := _partners(sheet, sides):
        cause = f"{listing(names_of(partners))} name items too, as partners in doubles do"
        joining: list[Choice] = [{**choice, "split": JOINT} for choice in _joining(sides, _teams(sides, partners))]
        raise sheet.context.question(cause, [*joining, {"ignore": names_of(partners)}])
    for pair in paired(sheet):
        parts = pair if pair.words == sides.words else pair.swapped()
        if parts.words == sides.words and _completes_names(parts, sides):
            cause = f"{listing(parts.names)} may be a second part of the sides' names"
            joining = _joining(sides, list(zip(sides.columns, parts.columns, strict=True)))
            raise sheet.context.question(cause, [*joining, {"ignore": parts.names}])


def _partners(sheet: Sheet, sides: Pair) -> list[Column]:
    """The columns that draw on the sides' names, and never repeat one of them in a row, if they come in pairs."""
    names = sides.first.values | sides.second.values
    in_pairs = {column for pair in paired(sheet) for column in pair.columns}
    found = []
    for column in sheet.chosen(sheet.columns):
        if column in sides.columns or column not in in_pairs or not column.kind == sides.first.kind == "text":
            continue
        rows = zip(column.sample, sides.first.sample, sides.second.sample, strict=True)
        is_third = all(not cell or cell not in opponents for cell, *opponents in rows)
        is_alike = _without_numbers(column) in map(_without_numbers, sides.columns)
        strangers = sum(cell not in names for cell in column.filled)
        if is_third and (is_alike or strangers <= _MOST_STRANGERS * len(column.filled)):
            found.append(column)
    return found if len(found) > 1 else []


def _without_numbers(column: Column) -> list[str]:
    return [word for word in tokens(column.header) if not word.isdecimal()]


def _teams(sides: Pair, partners: list[Column]) -> list[Sequence[Column]]:
    """The columns of each side, if the headers and the columns' sequence agree on them."""
    columns = sorted([*sides.columns, *partners], key=lambda column: column.index)
    words = sides.words or ()
    side_of = {column: next((word for word in tokens(column.header) if word in words), None) for column in columns}
    teams: list[Sequence[Column]] = [[column for column in columns if side_of[column] == word] for word in words]
    halves = columns[: len(columns) // 2], columns[len(columns) // 2 :]
    return teams if teams and all(team in halves for team in teams) else []


def _completes_names(parts: Pair, sides: Pair) -> bool:
    """Whether one name of a side goes with several values in these columns, and they tell items apart."""
    if set(parts.columns) & set(sides.columns) or parts.measures or "winner" in parts.stem:
        return False
    rows = list(zip(sides.first.sample, sides.second.sample, *(part.sample for part in parts.columns), strict=True))
    own_parts = {(name, part) for row in rows for name, part in ((row[0], row[2]), (row[1], row[3])) if part}
    if len(own_parts) == len({name for name, _ in own_parts}):
        return False
    # Prose, such as two models' answers, differs in every row.
    are_labels = 2 * len(parts.first.values | parts.second.values) <= len(rows) + 2
    in_self_matches = [own != other for first, second, own, other in rows if first and first == second]
    if are_labels and len(in_self_matches) > 1 and all(in_self_matches):
        return True
    return bool(parts.stem & _NAME_PARTS) and "sides" not in sides.first.sheet.context.given


def _joining(sides: Pair, teams: list[Sequence[Column]]) -> list[Choice]:
    """The choice that joins the columns of each side, if they are known. The new headers keep the sides' words."""
    if not teams or sides.words is None:
        return []
    names = [f"side_{word}" for word in sides.words]
    joins = [f"{name}={'+'.join(names_of(team))}" for name, team in zip(names, teams, strict=True)]
    winner_first = {"outcome": names[0]} if sides.first.sheet.context.outcome == sides.first.name else {}
    return [{"join": joins, "sides": names, **winner_first}]
