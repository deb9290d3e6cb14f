"""Tables with one value a row: a voter's rating of an item."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from ....runtime.errors import listing
from ....runtime.wording import option, options
from ..context import Context
from ..questions import Choice
from ..source import folded
from ..votes.ballots import Ballots, Entries, number_items
from . import failed_runs
from .columns import header_words
from .columns.cells import place_of
from .columns.joins import joined_cells
from .columns.sheet import Column, Sheet, are_unique, names_of
from .matches.sides import tokens
from .plan import Read, Roles, TablePlan
from .wide import direction
from .wide.places import question_about_mark

NAMES: tuple[str, ...] = ("long",)
NAMED_BY: tuple[str, ...] = ("item_column", "voter_column", "value_column")
TAKES: tuple[str, ...] = ("best", "low", "weights", "scale", "succeeded", "split")
WORDS = "a long table"
FORM = options(item_column="NAME", voter_column="NAME", value_column="NAME", best="high")

_VALUE = header_words.LOW_IS_GOOD | header_words.HIGH_IS_GOOD | {"value", "result", "grade"}
_PLACES = {"rank", "ranking", "position", "place", "preference"}
_SUMMARIES = {"average", "avg", "mean", "total"}
_MOVIELENS = re.compile(r"\d+ \d+ [0-5](\.\d)? \d{9,10}")  # user, item, rating and a Unix time
_FEW = 4  # alternatives to offer for one column


def fits(sheet: Sheet) -> bool:
    voters, items = _named(sheet, header_words.VOTER), _named(sheet, header_words.ITEM)
    if not (voters and items):
        return _is_movielens(sheet)
    values = _value_candidates(sheet, [*voters, *items])
    is_rating = len(values) == 1 or any(column.means(_VALUE) for column in values)
    return bool(values) and (is_rating or any(column.repeats for column in voters))


def is_likely(sheet: Sheet) -> bool:
    return False


def guesses(sheet: Sheet) -> list[Choice]:
    """The header of the item, the voter or the value must speak for its role."""
    keys = [column for column in sheet.columns if _may_be_a_key(column)]
    keys.sort(key=lambda column: (not column.means(header_words.ITEM), column.kind != "text", -column.index))
    runs = _named(sheet, header_words.REPETITION)
    found: list[Choice] = []
    for item, voter in permutations(keys[:_FEW], 2):
        is_named = item.means(header_words.ITEM) or voter.means(header_words.VOTER)
        voters = [voter] if are_unique([item, voter]) else [voter, *runs]
        if item.means(header_words.VOTER) or voter.means(header_words.ITEM) or not are_unique([item, *voters]):
            continue
        values = _value_candidates(sheet, [item, *voters])
        found += [
            {"item_column": item.name, "voter_column": names_of(voters), "value_column": value.name}
            for value in values[:2]
            if value.means(_VALUE) or (is_named and len(values) <= 2)
        ]
    return found


def _may_be_a_key(column: Column) -> bool:
    """Whether it could name the items or the voters."""
    is_label = column.kind == "text" or column.means(header_words.VOTER | header_words.ITEM)
    is_in_survey = column.heading.question is not None or header_words.choice_number(column.header)
    return is_label and not is_in_survey and column.repeats and len(column.values) > 1


def propose(sheet: Sheet) -> TablePlan:
    context = sheet.context
    if len(sheet.columns) < 3:
        raise context.error("a long table needs the columns voter, item and rating")
    sheet = _without_summaries(sheet)
    item, voters = sheet.stated_item, sheet.stated_voters
    value = sheet.column(context.value_column, "value_column") if context.value_column else None
    if item is None and not voters and value is None and _is_in_plain_sequence(sheet):
        voters, item, value = sheet.columns[:1], sheet.columns[1], sheet.columns[2]
    item = item or _the_one(sheet, header_words.ITEM, "item", [*voters, value])
    voters = voters or [_the_one(sheet, header_words.VOTER, "voter", [*item.parts, value])]
    value = value or _value_column(sheet, item, voters)
    if len({*item.parts, value, *voters}) < 1 + len(item.parts) + len(voters):
        raise context.error("the item, the voter and the value need a column each")
    if (complete := sheet.without_blank([item, *voters], "the item or the voter")) is not sheet:
        return propose(complete)
    others = [column for column in sheet.columns if column not in (*item.parts, value, *voters)]
    weight = sheet.weight_column(others)
    if context.repeats is None and not are_unique([item, *voters]):
        _ask_about_repeats(item, voters, [column for column in others if column is not weight])
    names = list(dict.fromkeys(voter_names(voters)))
    ends = direction.own_ends(names, context) if context.low or len(names) < 1000 else {}
    best = direction.best_end(names, ends, context) or _implied_end(value)
    if voters[-1].means({"metric", "measure", "criterion"}):
        direction.ask_about_mixed_ends(names, ends, best, context)
    if best == "low" and value.means(_PLACES) and not context.succeeded:
        _ask_about_zeros(value, voters)
    conditions = direction.low_conditions(names, context)
    roles: Roles = {
        "item": [item],
        "voter": voters,
        "value": [value],
        "weight": [weight],
        "success": list(sheet.conditions("succeeded")),
        "direction": list(sheet.conditions("low", conditions)),
    }
    stated = {"item_column": names_of(item.parts), "voter_column": names_of(voters), "value_column": value.name}
    stated |= direction.stated(best, ends, conditions)
    low_rows = direction.low_rows(conditions, sheet)
    return TablePlan(sheet, "long", roles, best=best, ends=ends, stated=stated, low_rows=low_rows)


def read(plan: TablePlan) -> Read:
    context, lines = plan.sheet.context, plan.sheet.body.lines
    has_failed = ~plan.sheet.meeting("succeeded")
    values = failed_runs.values_of(plan.columns("value")[0], has_failed)
    voters = voter_names(plan.columns("voter"))
    index = {name: number for number, name in enumerate(dict.fromkeys(voters))}
    if len({folded(name) for name in index}) < len(index):
        _, voter = number_items(voters, lines, context)
    else:
        voter = np.fromiter(map(index.__getitem__, voters), np.int64, len(voters))
    names, item = number_items(plan.columns("item")[0].cells, lines, context)
    if plan.sheet.group is not None:  # a voter's name, and with it a weight, holds only within a group
        voter = np.unique(voter * len(lines) + plan.group_numbers[1], return_inverse=True)[1]
    weights = None
    if weight := plan.column("weight"):
        by_row = weight.weights()
        by_voter = by_row[np.unique(voter, return_index=True)[1]]
        if (differing := np.flatnonzero(by_voter[voter] != by_row)).size:
            raise context.error(f"voter {voters[differing[0]]!r} has two different weights", lines[differing[0]])
        weights = by_voter.tolist()
    low = np.array([plan.ends.get(name, plan.best) == "low" for name in voters]) if plan.ends else plan.best == "low"
    entries = direction.low_first(Entries(voter, item, values, np.array(lines)), np.arange(len(lines)), low, plan)
    failed_runs.ask_about(entries, plan)
    entries.rank[has_failed] = failed_runs.LAST
    rows = np.flatnonzero(~np.isnan(entries.rank))
    ballots = Ballots(names, entries.only(rows), weights, rows)
    failures = f", {has_failed.sum():,} failed runs last" if has_failed.any() else ""
    return plan.counted(ballots, "long table of voter, item and value", f"{plan.best} is good{failures}")


def voter_names(columns: Sequence[Column]) -> list[str]:
    """The voters' names, where several columns together give them."""
    cells = [column.required("voter") for column in columns]
    return cells[0] if len(cells) == 1 else joined_cells(cells)


def _without_summaries(sheet: Sheet) -> Sheet:
    """Without the records of a voter such as `Average`."""
    context = sheet.context
    for column in () if context.only else sheet.stated_voters or _named(sheet, header_words.VOTER - {"metric"}):
        names = set(column.cells) if column.kind == "text" else set()
        summaries = {name for name in names if name.lower().rstrip(".") in _SUMMARIES}
        if summaries and summaries != names:
            context.notice(f"{listing(sorted(summaries))} was left out as a summary of the others")
            return sheet.keeping([at for at, name in enumerate(column.cells) if name not in summaries])
    return sheet


def _ask_about_zeros(value: Column, voters: list[Column]) -> None:
    """A 0 or a −1 for "not ranked" would win. Where places count from 0, there are as many of 0 as of 1."""
    places, times = np.unique(value.numbers(), return_counts=True)
    if value.sheet.context.only or not places[0] < 1 or places[0] % 1:
        return
    counts_from_zero = places[0] == 0 and times.size > 1 and times[0] == times[1]
    if not counts_from_zero:
        names = np.array(voter_names(voters))
        all_have_it = set(names[value.numbers() == places[0]]) == set(names)
        choices: list[Choice] = [{"missing": [f"{places[0]:.0f}"]}, {"only": ["*"]}]
        raise question_about_mark(places[0], all_have_it, choices, value.sheet.context)


def _named(sheet: Sheet, meanings: set[str]) -> list[Column]:
    return [column for column in sheet.columns if column.means(meanings) and column not in sheet.set_aside]


def _is_movielens(sheet: Sheet) -> bool:
    return len(sheet.columns) == 4 and all(_MOVIELENS.fullmatch(" ".join(row)) for row in sheet.table.rows[:200])


def _is_in_plain_sequence(sheet: Sheet) -> bool:
    """Voter, item and value come first, as --layout long has it where no header says otherwise."""
    voter, item, value, *rest = sheet.columns
    if _named(sheet, header_words.VOTER) and _named(sheet, header_words.ITEM):
        return False
    contradicted = voter.means(header_words.ITEM | _VALUE) or item.means(header_words.VOTER | _VALUE)
    rivals = [column for column in _value_candidates(sheet, [voter, item]) if column in rest]
    return value.kind == "number" and not contradicted and (not rivals or not sheet.has_header)


def _is_measured(column: Column) -> bool:
    return column.kind == "number" and (
        bool(_VALUE & set(tokens(column.header))) or not all(map(str.isdecimal, column.values))
    )


def _the_one(sheet: Sheet, meanings: set[str], role: str, taken: Sequence[Column | None]) -> Column:
    """The column with such a header. Of an id and a name for the same thing, it is the name."""
    named = [column for column in _named(sheet, meanings) if column not in taken]
    if role == "voter":
        named = [column for column in named if column.repeats] or named
    distinct = [len(set(column.cells)) for column in named]
    together = len(set(zip(*(column.cells for column in named), strict=True)))
    if named and (min(distinct) == together or (role == "voter" and max(distinct) == together)):
        finest = [column for column, count in zip(named, distinct, strict=True) if count == together]
        return min(finest, key=lambda column: column.kind != "text")
    others = [column for column in sheet.columns if column not in taken and not _is_measured(column)]
    candidates = named or sorted(others, key=lambda column: (not column.repeats, column.kind != "text"))
    choices: list[Choice] = [{f"{role}_column": column.name} for column in candidates[:_FEW]]
    if role == "voter" and named:
        choices.insert(0, {"voter_column": [column.name for column in named]})
    raise sheet.context.question(f"the table does not show which column holds the {role}s", choices)


def _value_candidates(sheet: Sheet, taken: Sequence[Column]) -> list[Column]:
    numbers = [column for column in sheet.chosen(sheet.columns) if column.kind == "number" and column not in taken]
    numbers = [column for column in numbers if column.name != sheet.context.weights]
    idle = header_words.BOOKKEEPING | header_words.ROW_NUMBER | header_words.REPETITION | header_words.WEIGHT | {"year"}
    likely = [column for column in numbers if not column.means(idle) and not header_words.is_id(column.header)]
    likely.sort(key=lambda column: not column.means(_VALUE))
    return likely or [column for column in numbers if column.means({"time", *header_words.WEIGHT})]


def _value_column(sheet: Sheet, item: Column, voters: list[Column]) -> Column:
    candidates = _value_candidates(sheet, [*item.parts, *voters])
    named = [column for column in candidates if column.means(_VALUE)]
    if len(named) == 1 and sheet.context.best == "low" and named[0].means(header_words.HIGH_IS_GOOD):
        named += [column for column in candidates if direction.usual_end(column.header) == "low"]
        named.reverse()  # beside an accuracy, --best low speaks for the error
    if len(named) == 1 or len(candidates) == 1:
        return (named or candidates)[0]
    if named and _agree(named, voters):
        return named[0]
    if not candidates:
        raise sheet.context.error(f"no column holds numbers; name the values with {option('value_column')}")
    choices = [{"value_column": column.name} for column in (named or candidates)[: 2 * _FEW]]
    raise sheet.context.question("several columns could hold the values", choices)


def _agree(columns: list[Column], voters: list[Column]) -> bool:
    """Whether a rank and a score, say, give every voter the same order."""
    voter = np.unique(voter_names(voters), return_inverse=True)[1]
    keys = [column.numbers() * (1 if column.means(header_words.LOW_IS_GOOD) else -1) for column in columns]
    sequence = np.lexsort((keys[0], voter))
    same_voter = np.diff(voter[sequence]) == 0
    steps = [np.sign(np.diff(key[sequence]))[same_voter] for key in keys]
    return all(np.array_equal(step, steps[0], equal_nan=True) for step in steps)


def _ask_about_repeats(item: Column, voters: list[Column], others: list[Column]) -> None:
    """Repeated runs or further metrics tell the records apart in some other column."""
    context, given = item.sheet.context, [column.name for column in voters]
    varied = [column for column in others if len(column.values) > 1 and column.repeats and not _is_measured(column)]
    telling = [[column] for column in varied if are_unique([item, *voters, column])]
    if not telling and len(varied) > 1 and are_unique([item, *voters, *varied]):
        telling = [varied]
    choices: list[Choice] = []
    for columns in telling[:_FEW]:
        choices.append({"voter_column": [*given, *(column.name for column in columns)]})
        for value in list(dict.fromkeys(columns[0].cells))[:2]:
            choices.append({"where": [f"{columns[0].name}={value}"]})
    if choices:
        differing = listing(column.name for column in telling[0])
        raise context.question(f"an item has several values for one {listing(given)}, by {differing}", choices)


def _implied_end(value: Column) -> str:
    context: Context = value.sheet.context
    if end := direction.marked_end(value.header):
        return end
    if value.means(header_words.LOW_IS_GOOD) or all(
        (place := place_of(cell)) and place.ordinal for cell in value.values
    ):
        return "low"
    if value.means(header_words.HIGH_IS_GOOD) or _is_movielens(value.sheet):
        return "high"
    are_times = any(":" in cell for cell in value.values)
    is_low = are_times or value.means(_PLACES) or direction.usual_end(value.header) == "low"
    ends = ["low", "high"] if is_low else ["high", "low"]
    raise context.question(f"the table does not show which end of {value.name!r} is good", [{"best": e} for e in ends])
