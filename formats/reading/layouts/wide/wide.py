"""Find a wide table's axis and good end, and count its numbers as votes."""

import re
from dataclasses import dataclass

import numpy as np

from .....runtime.errors import listing
from .....runtime.wording import option, option_with_text, options
from ...questions import Choice
from ...votes.ballots import Ballots, Entries, check_declared
from ..columns import header_words
from ..columns.cells import NOT_RANKED, measure_of, place_of
from ..columns.sheet import Column, Sheet, are_unique, names_of
from ..long import voter_names
from ..matches.sides import pooled
from ..plan import Read, Roles, TablePlan
from . import direction, intruders
from .block import Block, find_block, label_column, value_columns
from .places import MOSTLY, are_permutations, are_rankings, ask_about_zeros, share_of_rankings

NAMES: tuple[str, ...] = ("ranks", "scores")
NAMED_BY: tuple[str, ...] = ("items_in",)
TAKES: tuple[str, ...] = ("item_column", "voter_column", "best", "low", "weights", "scale")
WORDS = "a table of ranks or scores"
FORM = (
    options(items_in="rows", only="PATTERN", best="high")
    + " (or columns, low; for words, "
    + option_with_text("scale", "Good > Fair")
    + ")"
)

_ASKING = re.compile(r"\?|\b(please|your?)\b|^(Q\d+\b|(rank|rate|order) (the|these|each)\b)", re.IGNORECASE)


@dataclass
class WidePlan(TablePlan):
    """The block holds the rows that count, and their numbers."""

    block: Block | None = None


def fits(sheet: Sheet) -> bool:
    """There are columns of numbers, and the text beside them does not make each row a record or a match."""
    columns, label = value_columns(sheet), label_column(sheet)
    if len(columns) < (1 if sheet.context.best else 2):
        return False
    if sum(column.heading.question is not None for column in columns) > 1:
        return True
    keys = [column for column in sheet.columns if column.kind == "text" and column.repeats and column is not label]
    keys = [column for column in keys if len(column.values) > 1]
    is_long = label is not None and label.repeats and any(are_unique([label, column]) for column in keys)
    return not is_long and not _has_opponents(sheet)


def _has_opponents(sheet: Sheet) -> bool:
    return any(pair.first.kind == pair.second.kind == "text" for pair in pooled(sheet))


def has_a_row_for_each_item(sheet: Sheet) -> bool:
    """Whether --item-column names the rows of a wide table."""
    is_alone = not (sheet.context.voter_column or sheet.context.value_column)
    return is_alone and sheet.stated_item is not None and not sheet.stated_item.repeats


def is_likely(sheet: Sheet) -> bool:
    """Whether some columns of numbers are a rival to a question in another layout."""
    columns = [column for column in value_columns(sheet) if not header_words.choice_number(column.header)]
    return sum(column.heading.question is not None for column in columns) > 1


def guesses(sheet: Sheet) -> list[Choice]:
    columns = value_columns(sheet)
    if not columns:
        return []
    if is_likely(sheet):
        questions = Block(sheet, None, columns).questions().values()
        return [{"items_in": "columns", "only": sheet.patterns_for(question)} for question in questions]
    label = label_column(sheet)
    if label is None or label.repeats or _has_opponents(sheet):
        return []
    ruled_out = {"columns": header_words.ITEM, "rows": header_words.VOTER}
    return [{"items_in": axis} for axis, words in ruled_out.items() if not label.means(words)]


def propose(sheet: Sheet) -> TablePlan:
    context = sheet.context
    block = find_block(sheet)
    intruders.ask_about_header(block)
    items_in = context.items_in or _axis(block)
    block = block.without_weights(items_in)
    if context.best != "high" and not context.low:
        ask_about_zeros(block.by_voter(items_in), context)
    runs = _run_columns(block) if items_in == "rows" else []
    intruders.ask_about(block, items_in)
    voters = block.names("columns" if items_in == "rows" else "rows")
    ends = direction.own_ends(voters, context)
    best = direction.best_end(voters, ends, context) or _implied_end(block, items_in)
    direction.ask_about_mixed_ends(voters, ends, best, context)
    label_role, value_role = ("item", "voter") if items_in == "rows" else ("voter", "item")
    roles: Roles = {label_role: [block.label], value_role: block.columns, "run": runs, "weight": [block.weight_column]}
    conditions = direction.low_conditions(voters, context)
    roles = {**roles, "direction": list(block.sheet.conditions("low", conditions))}
    stated = {"items_in": items_in, "only": block.sheet.patterns_for(block.columns), "voter_column": names_of(runs)}
    stated["item_column"] = names_of(block.label.parts) if block.label and items_in == "rows" else []
    stated |= direction.stated(best, ends, conditions)
    low_rows = direction.low_rows(conditions, block.sheet)
    return WidePlan(block.sheet, "wide", roles, items_in, best, ends, stated, block, low_rows=low_rows)


def read(plan: TablePlan) -> Read:
    assert isinstance(plan, WidePlan) and plan.block is not None
    block, context, lines = plan.block, plan.sheet.context, np.array(plan.sheet.body.lines)
    by_row = plan.items_in == "rows"
    _refuse_mixed_units(block, by_row)
    row, column = np.nonzero(~np.isnan(block.values))
    voter, item = (column, row) if by_row else (row, column)
    voters, names, weights = block.names("columns" if by_row else "rows"), block.item_names(by_row), block.weights
    is_low = np.array([plan.ends.get(name, plan.best) == "low" for name in voters])[voter]
    if runs := [*plan.columns("run"), *filter(None, [plan.sheet.group if by_row else None])]:
        run = np.unique(voter_names(runs), return_inverse=True)[1]
        index = {name: at for at, name in enumerate(dict.fromkeys(names))}
        voter, item = run[row] * len(voters) + voter, np.array([index[name] for name in names])[item]
        names, weights = list(index), weights and weights * (int(run.max()) + 1)
    check_declared(names, lines[: len(names)].tolist() if by_row else plan.sheet.table.lines[:1] * len(names), context)
    if marks := sorted({cell for column in block.columns for cell in column.sample if cell.casefold() in NOT_RANKED}):
        context.notice(f"{listing(marks)} count{'s' if len(marks) == 1 else ''} as not ranked")
    entries = direction.low_first(Entries(voter, item, block.values[row, column], lines[row]), row, is_low, plan)
    ballots = Ballots(names, entries, weights, row, are_declared=not by_row)
    kind = (
        "ranks"
        if context.layout == "ranks" or not (context.layout or context.best or context.low or plan.ends)
        else "scores"
    )
    return plan.counted(ballots, f"table of {kind} with items in {plan.items_in}", f"{plan.best} is good")


def _axis(block: Block) -> str:
    """The items' axis, from the headers, or else from where the numbers form rankings."""
    sheet, label = block.sheet, block.label
    column_names = block.names("columns")
    if sheet.stated_item or (label is not None and label.means(header_words.ITEM)):
        return "rows"
    if label is not None and label.means(header_words.VOTER):
        return "columns"
    if sheet.context.weights and block.weights_in("columns") is not None:
        return "columns"
    if any(map(direction.marked_end, column_names)):
        return "rows"
    if len(named := _axes_in_two_header_rows(block)) == 1:
        return named.pop()
    if not named and _is_form(block):
        return "columns"
    shares = {"columns": share_of_rankings(block.values), "rows": share_of_rankings(block.values.T)}
    labelled = {"columns": sheet.has_header, "rows": label is not None}
    clearest = [axis for axis, share in shares.items() if share >= MOSTLY and share == max(shares.values())]
    if len(clearest) > 1:
        clearest = [axis for axis in clearest if are_permutations(block.by_voter(axis))]
    if len(clearest) == 1 and min(block.values.shape) > 1 and (labelled[clearest[0]] or sheet.context.layout):
        return clearest[0]
    words = {word for column in sheet.columns for word in header_words.words(column.header).split()}
    sums_up_rows = label is not None and not label.repeats and (words & {"rank", "overall"} or sheet.summaries)
    names_rows = label is not None and (not sheet.has_header or words & header_words.VOTER)
    axes = ["rows", "columns"] if sums_up_rows or names_rows else ["columns", "rows"]
    cause = "the table does not show which axis holds the items"
    if not (any(labelled.values()) or sheet.context.layout):
        cause += f", or whether it has another {option('layout')}"
    raise sheet.context.question(cause, [{"items_in": a} for a in axes])


def _axes_in_two_header_rows(block: Block) -> set[str]:
    """Where the items are, by the words above the rows' names and the word that spans the columns."""
    label = block.label
    of_rows = [label.heading.question or "", label.heading.part] if label else []
    of_columns = [question for question in block.questions() if question]
    signs = {
        "rows": ((of_rows, header_words.ITEM), (of_columns, header_words.VOTER)),
        "columns": ((of_rows, header_words.VOTER), (of_columns, header_words.ITEM)),
    }
    return {axis for axis in signs if any(header_words.find(*sign) is not None for sign in signs[axis])}


def _is_form(block: Block) -> bool:
    """Above rows with names, a header that spans the columns may as well be a measure, unless it asks something."""
    if any(column.means({"timestamp"}) for column in block.sheet.columns):
        return True
    questions, has_names = list(block.questions()), block.label is not None and block.label.kind == "text"
    return len(questions) == 1 and (not has_names or bool(_ASKING.search(questions[0] or "")))


def _implied_end(block: Block, items_in: str) -> str:
    sheet, context = block.sheet, block.sheet.context
    if context.layout == "ranks":
        return "low"
    places = [place for column in block.columns for cell in column.values if (place := place_of(cell))]
    good, bad = ([place.number for place in places if place.worth == worth] for worth in (1, -1))
    if good or bad:
        middle = (np.nanmin(block.values) + np.nanmax(block.values)) / 2
        lows = {number < middle for number in good} | {number > middle for number in bad}
        if len(lows) == 1:
            return "low" if lows.pop() else "high"
    elif any(place.ordinal for place in places):
        return "low"
    if stated := direction.stated_end(" ".join([sheet.table.title, *filter(None, block.questions())])):
        return stated
    caption = header_words.words(f"{sheet.table.title} {block.label.header if block.label else ''}").split()
    asked = header_words.words(" ".join(filter(None, block.questions()))).split()
    speaks_of_points = header_words.find(caption + asked, header_words.HIGH_IS_GOOD | {"rate"}) is not None
    if context.layout is None and not speaks_of_points:
        labelled = sheet.has_header if items_in == "columns" else block.label is not None
        if labelled and min(block.values.shape) > 1 and are_rankings(block.by_voter(items_in)):
            context.notice("the voters' numbers form rankings, so 1 was read as best; for points, use --best high")
            return "low"
        if {"rank", "ranks"} & set(caption):
            return "low"
    remedies = f"{option('best', 'low')}, or {option('best', 'high')}"
    cause = f"the table does not show whether these are ranks or scores ({remedies})"
    raise context.question(cause, [{"best": "high"}, {"best": "low"}])


def _run_columns(block: Block) -> list[Column]:
    """With repeated runs, each item has several rows, and a column tells them apart."""
    sheet, label = block.sheet, block.label
    given = sheet.stated_voters
    if not given and label is not None and label.repeats:
        others = [column for column in sheet.columns if column not in (*label.parts, *block.columns)]
        telling = [column for column in others if column.repeats and are_unique([label, column])]
        if telling:
            choices: list[Choice] = []
            for column in telling:
                as_runs = {"items_in": "rows", "voter_column": [column.name]}
                as_names = {"items_in": "rows", "item_column": names_of([*label.parts, column])}
                are_runs = column.kind != "text" or len(label.values) * len(column.values) == len(label.cells)
                choices += [as_runs, as_names] if are_runs else [as_names, as_runs]
            raise sheet.context.question(f"the items have several rows, which differ in {telling[0].name!r}", choices)
    return given


def _refuse_mixed_units(block: Block, by_row: bool) -> None:
    for columns in [[column] for column in block.columns] if by_row else [block.columns]:
        measures = (measure_of(cell) for column in columns for cell in set(column.cells))
        if len(units := {measure.unit for measure in measures if measure} - {"", "clock"}) > 1:
            raise block.sheet.context.error(f"values that are compared have different units: {listing(sorted(units))}")
