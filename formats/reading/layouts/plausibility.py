"""A last look at a reading of a table: are these items, and does anybody compare them?"""

from collections.abc import Sequence

from ....problem.instance import Instance
from ....runtime.errors import listing
from ..numbers import looks_numeric
from .columns import header_words
from .columns.cells import ANSWERS, may_be_name, place_of
from .plan import Plan
from .wide.block import form_permutations
from .wide.direction import MEASURE_WORDS, marked_end


def fault_of(instance: Instance, plan: Plan) -> str | None:
    """Why the instance is unlikely to be what the table means."""
    names, context = instance.names, plan.sheet.context
    if instance.size < 2:
        return None if context.most_rated else f"there is only one item, {names[0]!r}"
    if not (instance.wins.any() or instance.ties.any()) and not context.most_rated:
        return "no voter compares two items"
    if context.only or context.item_column or context.sides:
        return None
    for kind, odd in _odd_names(names, plan).items():
        if odd:
            return f"the items would be {kind}, such as {listing(odd, 3)}"
    return None


def _odd_names(names: Sequence[str], plan: Plan) -> dict[str, list[str]]:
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
