"""Whether a table has a header, of how many rows, and what each column is called."""

import re
from dataclasses import replace
from typing import NamedTuple

from ...context import Context
from ...numbers import is_missing, looks_numeric
from ...patterns import match_all
from ...tables.margins import MOST_TITLES
from ...tables.table import Table
from . import header_words
from .cells import NOT_RANKED, may_be_name, measure_of, place_of

ONLY_A_HEADER = "there is a header, but no rows; if it is meant as a ranking, write it as a > b > c"

_GRID = re.compile(r"([^\[]*)\[(.+)\]", re.DOTALL)  # Google Forms and LimeSurvey: `Question [row]`
_CODE = re.compile(r"[QV]\d+[\w.]*")  # Qualtrics
_UNIT = re.compile(r"[(\[].*[)\]]|[%↑↓]|[mµ]?s|sec|points|pts")
_QUALTRICS_START = ["StartDate", "EndDate"]
_GENERIC = {"response", "open-ended response"}  # SurveyMonkey


class Heading(NamedTuple):
    """A column's header. In a survey, it is a `part` of a `question`, and may have a `code` as well.

    A column that --join has made has the indices of its `sources`.
    """

    name: str = ""
    question: str | None = None
    part: str = ""
    code: str = ""
    sources: tuple[int, ...] = ()


def split_heading(table: Table, context: Context) -> tuple[list[Heading], Table]:
    """The columns' headings, which are blank without a header, and the rows below."""
    if table.has_header or context.header_row == table.lines[0]:
        return list(map(_single, table.rows[0])), table.body()
    context.refuse("records, whose keys are their header", "header_row")
    headings, body = _detected_heading(table, context)
    named = context.named_headers()
    if match_all([name for heading in headings for name in (heading.name, heading.code)], named):
        return headings, body
    # Titles may look like rows, but the options say what the header holds.
    tops = [at for at, row in enumerate(table.rows[: 2 * MOST_TITLES]) if match_all(row, named)]
    if len(tops) != 1 or not 0 < tops[0] <= MOST_TITLES:
        return headings, body
    (top,) = tops
    context.notice("this is the header that the options name, so the lines above it were skipped", table.lines[top])
    return _detected_heading(replace(table, rows=table.rows[top:], lines=table.lines[top:]), context)


def _detected_heading(table: Table, context: Context) -> tuple[list[Heading], Table]:
    body = table.body()
    if not _has_header(table.rows[0], body.rows[:200], len(table.rows), context):
        return [Heading()] * table.width, table
    top, below = table.rows[0], body.rows[:200]
    if any(cell.startswith('{"ImportId"') for row in below[1:2] for cell in row):
        headings, depth = list(map(_qualtrics, top, below[0], strict=False)), 2
    elif top[:2] == _QUALTRICS_START and any(row[0] == "Start Date" for row in below[:1]):
        headings, depth = list(map(_qualtrics, top, below[0], strict=False)), 1
    elif below and _is_second_header(top, below[0], below[1:], context):
        headings, depth = _merged(top, below[0]), 1
    else:
        return list(map(_single, top)), body
    context.notice(f"the header takes {depth + 1} rows", table.lines[0])
    return headings, replace(body, rows=body.rows[depth:], lines=body.lines[depth:])


def refuse_lone_header(cells: list[str], context: Context, line: int | None = None) -> None:
    """For the only line of a source, where that would pass for a ranking."""
    if context.layout not in ("choices", "rankings") and len(cells) > 1 and header_words.name_roles(cells):
        raise context.error(ONLY_A_HEADER, line)


def _has_header(top: list[str], below: list[list[str]], height: int, context: Context) -> bool:
    named = {*context.named_headers(), context.weights}
    if any(cell in named and not cell.isdecimal() for cell in top):
        return True
    if not below:
        # The header of a table of ranks looks just like one ballot.
        could_be_votes = height > 1 or context.layout in ("choices", "rankings") or any(map(looks_numeric, top))
        return _names_columns(top, height) or not could_be_votes
    if sum(header_words.choice_number(cell) is not None for cell in top) > 1:
        places_below = any(place_of(cell) and not may_be_name(cell) for cell in below[0])
        return not (places_below and all(map(measure_of, top[1:])))
    above_numbers = [top[at] for at in _number_columns(below, context) if not _is_blank(top[at], context)]
    if not all(map(measure_of, above_numbers)):
        return True
    if above_numbers and _are_labels(above_numbers, below):
        return True
    if above_numbers:
        is_corner = not looks_numeric(top[0]) and header_words.is_corner(top[0]) and all(top[1:])
        return is_corner or (_are_years(top[1:]) and not any(_are_years(row[1:]) for row in below))
    names = set(filter(None, top))
    recurring = {at for row in below for at, cell in enumerate(row) if cell in names}
    if len(recurring) == 1:  # an outcome may be given as a side's header
        (at,) = recurring
        outcomes = {row[at] for row in below}
        return top[at] not in outcomes and (
            len(outcomes & names) > 1 or header_words.words(top[at]) in header_words.OUTCOME
        )
    return not recurring


def _names_columns(row: list[str], copies: int) -> bool:
    """Equal rows are a unanimous vote, unless files without rows were joined."""
    if copies == 1:
        return header_words.name_roles(row)
    return sum(header_words.name_roles([cell]) for cell in row) > 1


def _are_labels(cells: list[str], below: list[list[str]]) -> bool:
    """Headers such as `T1` or `7B` read as numbers, but are not written as the bare numbers below them are."""
    if any(map(looks_numeric, cells)):
        return False
    return all(looks_numeric(cell) or not measure_of(cell) for row in below for cell in row[1:])


def _number_columns(rows: list[list[str]], context: Context) -> list[int]:
    found = []
    for at, cells in enumerate(zip(*rows[:50], strict=True)):
        filled = [cell for cell in cells if not _is_blank(cell, context)]
        if not all(map(may_be_name, filled)) and 2 * sum(measure_of(cell) is not None for cell in filled) >= len(
            filled
        ):
            found.append(at)
    return found


def _is_blank(cell: str, context: Context) -> bool:
    return is_missing(cell) or cell.casefold() in NOT_RANKED or cell in context.missing


def _are_years(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) > 1 and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)


def _is_second_header(top: list[str], second: list[str], below: list[list[str]], context: Context) -> bool:
    if _GENERIC & {cell.lower() for cell in second} and not all(top):
        return True
    if not below:
        return False
    later = {cell for row in below for cell in row}
    if sum(cell not in later and header_words.choice_number(cell) is not None for cell in second) > 1:
        return not any(place_of(cell) or cell.isdecimal() for cell in below[0][-2:])
    above_numbers = [second[at] for at in _number_columns(below, context) if not _is_blank(second[at], context)]
    if not above_numbers or any(measure_of(cell) or cell in later for cell in above_numbers):
        return False
    if all(map(_UNIT.fullmatch, above_numbers)) or {cell.lower() for cell in above_numbers} & header_words.SPREAD:
        return True
    spans = not all(top[1:]) or len(set(top)) < len(top) or any(map(_CODE.fullmatch, top))
    return len(set(above_numbers)) > 1 and (spans or second[0] in ("", top[0]))


def _single(header: str) -> Heading:
    grid = _GRID.fullmatch(header)
    if grid is None or _UNIT.fullmatch(grid[2]):
        return Heading(header)
    return Heading(header, grid[1].strip(), grid[2])


def _qualtrics(code: str, text: str) -> Heading:
    question, dash, part = text.partition(" - ") if " - " in text else text.rpartition("-")
    if dash and (found := re.fullmatch(r"(.*)_\d+(_RANK)?", code)):
        return Heading(text, f"{found[1]} {question}", part.removesuffix(" - Rank") if found[2] else part, code)
    return Heading(text or code, code=code)


def _merged(top: list[str], second: list[str]) -> list[Heading]:
    headings, group = [], ""
    is_coded = 2 * sum(bool(_CODE.fullmatch(cell)) for cell in top) >= sum(map(bool, top)) and all(top)
    for upper, lower in zip(top, second, strict=True):
        group = upper or group
        if is_coded or (_CODE.fullmatch(upper) and "-" in lower):
            headings.append(_qualtrics(upper, lower))
        elif group and lower.lower() in header_words.SPREAD:
            headings.append(Heading(f"{group} {lower.lower()}"))
        elif upper and lower.lower() == "mean" and header_words.SPREAD & {cell.lower() for cell in second}:
            headings.append(Heading(upper))
        elif lower.lower() in ("", upper.lower(), *_GENERIC) or not group:
            headings.append(Heading(upper or lower))
        elif upper and _UNIT.fullmatch(lower):
            headings.append(Heading(f"{upper} {lower}" if lower in "↑↓" else upper))
        else:
            headings.append(Heading(f"{group} - {lower}", group, lower, lower))
    return headings
