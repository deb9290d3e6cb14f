"""A last look at a reading of a table, by the data that it gives: are these items, and does anybody compare them?"""

from collections.abc import Sequence

import numpy as np

from ....problem.instance import Instance
from ....runtime.errors import listing
from ..numbers import looks_numeric
from .columns import header_words
from .columns.cells import ANSWERS, is_date, may_be_name, measure_of, place_of
from .columns.sheet import SAMPLE, Column
from .plan import TablePlan
from .wide.block import form_permutations
from .wide.direction import MEASURE_WORDS, marked_end
from .wide.oddities import blends_in
from .wide.places import are_rankings

_MEASURES = {"rank", "position", "points", "score", "rating", "value"}
_FEW_BALLOTS, _RECURRING = 3, 1.5  # beyond so many ballots, an item is expected on so many on average


def fault_of(instance: Instance, plan: TablePlan) -> str | None:
    """Why the instance is unlikely to be what the table means."""
    names, context = instance.names, plan.sheet.context
    if instance.size < 2:
        return None if context.most_rated or context.drop else f"there is only one item, {names[0]!r}"
    if not (instance.wins.any() or instance.ties.any()) and not context.most_rated:
        return "no voter compares two items"
    if context.only or context.item_column or context.sides:
        return None
    for kind, odd in _odd_names(names, plan).items():
        if odd:
            return f"the items would be {kind}, such as {listing(odd, 3)}"
    if not context.items_in and (names_left := _recurring_names_left_out(plan)):
        return f"the recurring names in {names_left!r} would be left out"
    return None


def is_poor(instance: Instance, plan: TablePlan) -> bool:
    """Whether a guess is not worth offering."""
    if instance.votes is None:
        return False
    sheet = plan.sheet
    if sheet.table.title and not sheet.has_header:  # the header may be among the lines that were skipped
        return True
    by_column = plan.layout == "wide" and plan.items_in == "columns"
    lengths, mentions = np.diff(instance.votes.offsets), np.bincount(instance.votes.items)
    if (
        np.median(lengths) < 2
        or (lengths.size > _FEW_BALLOTS and mentions.mean() < _RECURRING)
        or not instance.wins.any()
    ):
        return True
    if any(_odd_names(instance.names, plan).values()) or 2 * sum(map(is_date, instance.names)) > instance.size:
        return True
    item_columns = [] if by_column else [part for column in plan.columns("item") for part in column.parts]
    are_voters = any(one.means(header_words.VOTER) for one in item_columns)
    if (lengths.size > 1 and mentions.max() == 1) or (are_voters and (plan.layout == "long" or len(item_columns) > 1)):
        return True
    value_role = "value" if plan.layout != "wide" else "item" if by_column else "voter"
    values = [column for role in (value_role, "score", "wins") for column in plan.columns(role)]
    if any(column.kind == "number" and column.is_identifier for column in values):
        return True
    if plan.layout != "wide" and any(map(_holds_clock_times, values)):
        return True
    metrics = [column for column in plan.unread_columns() if column.means({"metric", "measure"})]
    if plan.layout == "long" and any(len(column.values) > 1 for column in metrics):
        return True  # the measures may differ in their good end
    has_names = any(column.kind == "text" and column.repeats for column in plan.sheet.columns)
    if has_names and any(
        one.kind == "number" and one.repeats and not one.means(header_words.ITEM) for one in item_columns
    ):
        return True
    measures = [name for name in instance.names if by_column and _MEASURES & set(header_words.words(name).split())]
    if 0 < len(measures) < instance.size:
        return True
    return bool(_recurring_names_left_out(plan)) or (by_column and len(values) > 2 and not _are_alike(values))


def _holds_clock_times(column: Column) -> bool:
    """They may be times of day, and no results."""
    return any((measure := measure_of(cell)) and measure.unit == "clock" for cell in column.values)


def _are_alike(columns: list[Column]) -> bool:
    lines = np.array([column.numbers()[:SAMPLE] for column in columns])
    return are_rankings(lines.T) or all(blends_in(lines, at) for at in range(len(lines)))


def _recurring_names_left_out(plan: TablePlan) -> str | None:
    """A survey may well have a column such as `Region`. But its rows are voters, or its columns are alike."""
    if plan.layout != "wide":
        return None
    sheet, roles = plan.sheet, plan.role_of_each()
    texts = [column for column in sheet.chosen(sheet.columns) if column.kind == "text" and len(column.values) > 1]
    left_out = [one for one in texts if roles[one] == "ignored" and 2 * len(one.values) <= len(one.filled)]
    if plan.items_in == "rows":
        return left_out[0].name if left_out and plan.column("item") is None else None
    items, label = plan.columns("item"), plan.column("voter")
    if form_permutations(items) or all(column.heading.question for column in items):
        return None
    are_records = bool(left_out) and label is not None and label.repeats and not _are_alike(items)
    return next((one.name for one in left_out if one.means(header_words.ITEM) or are_records), None)


def _odd_names(names: Sequence[str], plan: TablePlan) -> dict[str, list[str]]:
    def if_most(found: list[str]) -> list[str]:
        return found if 2 * len(found) > len(names) else []

    if plan.layout == "wide" and plan.items_in == "columns":
        if plan.sheet.context.items_in:
            return {}
        measures = if_most([name for name in names if marked_end(name) or _is_measure(name)])
        return {
            "measures": [] if measures and form_permutations(plan.columns("item")) else measures,
            "voters": if_most(
                [name for name in names if header_words.words(name).rstrip("0123456789 ") in header_words.VOTER]
            ),
            "places": if_most([name for name in names if header_words.choice_number(name)]),
        }
    odd = {
        "outcomes or answers": if_most([name for name in names if name.lower() in ANSWERS]),
        "places": if_most([name for name in names if place_of(name) and not may_be_name(name)]),
        "scores": if_most([name for name in names if not name.isdecimal() and (looks_numeric(name) or "±" in name)]),
    }
    if plan.layout == "choices":  # its cells become items whatever they hold
        header = {column.header for column in plan.sheet.columns if not column.header.isdecimal()}
        odd["headers"] = [name for name in names if name in header]
        odd["outcomes"] = [name for name in names if name.lower() in ("tie", "draw")]
    return odd


def _is_measure(name: str) -> bool:
    return header_words.meaning(name) in MEASURE_WORDS or name.lower() in MEASURE_WORDS
