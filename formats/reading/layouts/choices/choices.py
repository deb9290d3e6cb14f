"""Items in order of choice, as forms and cast vote records have them: in a row, a column or one cell for each voter."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .....runtime.errors import listing
from .....runtime.wording import options
from ...questions import Choice
from ...votes.ballots import Ballots, entries_of
from ..columns import header_words
from ..columns.cells import ANSWERS
from ..columns.sheet import Column, Sheet, are_unique
from ..plan import Read, Roles, TablePlan
from .cell_lists import list_columns, may_be_ticked_boxes, parts_of, separator_of
from .choice_columns import NO_VOTE, could_be_lists, holds_names, numbered_choices, rows_repeat, sharing_names
from .marks import is_mark, items_of_cells

NAMES: tuple[str, ...] = ("choices", "rankings")
NAMED_BY: tuple[str, ...] = ()
TAKES: tuple[str, ...] = ("items_in", "voter_column", "weights", "split")
WORDS = "a table of choices"
FORM = options(layout="choices", only="PATTERN")

_FEWEST_SHARING = 3  # columns with the same names; two are more often the sides of a match


def fits(sheet: Sheet) -> bool:
    if list_columns(sheet):
        return True
    if questions := numbered_choices(sheet):
        return any(holds_names(sheet, columns) for columns in questions)
    rows = [[cell for cell in row if cell] for row in sheet.sample_rows]
    if (
        sheet.has_header
        or any(column.kind != "text" for column in sheet.columns)
        or sharing_names(sheet) != sheet.columns
    ):
        return False
    complete = len({frozenset(row) for row in rows}) == 1
    return complete or not could_be_lists(sheet.columns) or any(" = " in cell for row in rows for cell in row)


def guesses(sheet: Sheet) -> list[Choice]:
    if questions := _evident_questions(sheet):
        return [{"layout": "choices", "only": sheet.patterns_for(columns)} for columns in questions]
    # The rows of a form's grid are the items, and its cells are answers about them.
    pool = [column for column in sharing_names(sheet) if column.heading.question is None]
    pool = [
        column for column in pool if 2 * sum(cell.lower() in ANSWERS for cell in column.values) <= len(column.values)
    ]
    if len(pool) < _FEWEST_SHARING or any(column not in pool for column in sheet.columns[1:]):
        return []
    only = {} if pool == sheet.columns else {"only": sheet.patterns_for(pool)}
    by_row = {"layout": "choices", **only}
    by_column = {"layout": "choices", "items_in": "rows", **only}
    are_lists = could_be_lists(pool) and (len(sheet.body.rows) > len(pool) or rows_repeat(pool))
    return [by_column, by_row] if are_lists else [by_row, by_column]


def is_likely(sheet: Sheet) -> bool:
    if questions := _evident_questions(sheet):
        return not _are_ticks(questions[0])
    return len(pool := sharing_names(sheet)) >= _FEWEST_SHARING and (could_be_lists(pool) or not rows_repeat(pool))


def _evident_questions(sheet: Sheet) -> list[list[Column]]:
    """The columns of each question whose answers are names in order; ticked boxes last."""
    questions = [columns for columns in numbered_choices(sheet) if holds_names(sheet, columns)]
    return questions + sorted(([column] for column in list_columns(sheet)), key=_are_ticks)


def _are_ticks(columns: list[Column]) -> bool:
    return len(columns) == 1 and may_be_ticked_boxes(columns[0])


def propose(sheet: Sheet) -> TablePlan:
    context = sheet.context
    if context.items_in == "rows":
        context.refuse("one list in each column", "weights", "by")
        lists = sheet.chosen(sheet.columns) if context.only else _lists(sheet)
        if not lists:
            raise context.error("no column is left that could hold a list")
        return TablePlan(sheet, "choices", {"voter": lists}, "rows", stated=_stated(lists) | {"items_in": "rows"})
    weight = sheet.weight_column(sheet.columns)
    questions = [columns for columns in numbered_choices(sheet) if context.layout or holds_names(sheet, columns)]
    if not (context.split and (questions or context.only)):  # there, the parts of a cell tie
        questions += sorted(([column] for column in list_columns(sheet)), key=_are_ticks)
    if len(questions) > 1:
        choices = [{"only": sheet.patterns_for(columns)} for columns in questions]
        raise context.question(f"the table holds {len(questions)} questions", choices)
    if questions:
        columns = questions[0]
    else:
        columns = [column for column in sheet.chosen(sheet.columns) if column not in (weight, *sheet.stated_voters)]
        columns = [column for column in columns if context.only or not column.means(NO_VOTE)]
        _ask_about_strangers(sheet, columns)
    if not columns:
        raise context.error("no column is left that could hold choices")
    _refuse_stray_cells(sheet, columns)
    is_list = len(columns) == 1 and bool(context.split or columns[0] in list_columns(sheet))
    if is_list and not (context.only or context.layout or context.split) and may_be_ticked_boxes(columns[0]):
        cause = f"the lists in {columns[0].name!r} all follow one sequence, as ticked boxes do"
        raise context.question(cause, [{"only": [columns[0].name]}])
    if not is_list:
        _ask_about_dropped_choices(sheet, columns)
    if weight is None:
        others = [column for column in sheet.columns if column not in columns and column.kind != "empty"]
        sheet.ask_about_counts(others, whatever_the_header=_may_be_a_tally(columns, others))
    roles: Roles = {"list" if is_list else "choice": columns, "weight": [weight], "voter": sheet.stated_voters}
    return TablePlan(sheet, "choices", roles, "columns", stated=_stated(columns))


def _stated(columns: list[Column]) -> dict[str, Any]:
    return {"layout": "choices", "only": columns[0].sheet.patterns_for(columns)}


def read(plan: TablePlan) -> Read:
    sheet, weight = plan.sheet, plan.column("weight")
    lines = sheet.body.lines
    ballots: list[Sequence[str]]
    if listed := plan.column("list"):
        separator = sheet.context.split or separator_of(listed) or ";"
        ballots = [parts_of(cell, separator) for cell in listed.cells]
    elif plan.items_in == "rows":
        ballots, lines = [column.cells for column in plan.columns("voter")], lines[:1] * len(plan.columns("voter"))
    else:
        ballots = list(zip(*(column.cells for column in plan.columns("choice")), strict=True))
    weights = None if weight is None else weight.weights()
    places = items_of_cells(ballots, weights, sheet)
    rankings = [
        (line, [places[cell] for cell in ballot if places[cell]]) for line, ballot in zip(lines, ballots, strict=True)
    ]
    names, entries = entries_of(rankings, sheet.context)
    found = Ballots(names, entries, None if weights is None else weights.tolist(), entries.voter)
    layout = "a list in each column" if plan.items_in == "rows" else "a row of choices for each voter"
    return plan.counted(found, layout, "best first")


def _lists(sheet: Sheet) -> list[Column]:
    """Places, scores or one remark in every row may stand beside the lists."""
    columns = [column for column in sheet.chosen(sheet.columns) if not column.counts_rows]
    columns = [column for column in columns if len(column.values) > 1 or len(column.filled) <= 1]
    return [column for column in columns if column.kind == "text"] or columns


def _may_be_a_tally(columns: list[Column], others: list[Column]) -> bool:
    """Whether each ballot is listed once, beside a single column of unknown meaning."""
    known = NO_VOTE | header_words.FACTS | header_words.POSSIBLE_FACTS
    if len(others) != 1 or others[0].means(known) or header_words.is_id(others[0].header):
        return False
    return are_unique(columns)


def _ask_about_strangers(sheet: Sheet, columns: list[Column]) -> None:
    """Where no header numbers the choices, a column of voters or weights must not pass for one."""
    if sheet.context.only or len(columns) < 2 or len(sheet.body.rows) < 2:
        return
    held = Counter(cell for column in columns for cell in column.values)
    for column in columns:
        alone = all(held[cell] == 1 for cell in column.values) and len(column.values) > 1
        if (
            alone
            and not any(" = " in cell for cell in column.values)
            and (sheet.has_header or not sheet.context.layout)
        ):
            choices: list[Choice] = [{"ignore": [column.name]}, {"weights": column.name}, {"only": ["*"]}]
            raise sheet.context.question(f"{column.name!r} shares no name with the other choices", choices)


def _ask_about_dropped_choices(sheet: Sheet, columns: list[Column]) -> None:
    """A column such as `Last choice` holds items that no ballot has placed yet."""
    names = {cell for column in columns for cell in column.values}
    for other in sheet.chosen(sheet.columns):
        held = {cell for cell in other.values if not is_mark(cell)}
        if other in columns or other.kind != "text" or not held or 2 * len(held & names) < len(held):
            continue
        rows = zip(other.sample, *(column.sample for column in columns), strict=True)
        adds_items = any(cell in held and cell not in ballot for cell, *ballot in rows)
        if adds_items and not sheet.context.only and not other.means(NO_VOTE):
            cause = f"{other.name!r} holds items too, but its header gives it no place; rename it as the others are"
            raise sheet.context.question(cause, [{"ignore": [other.name]}])


def _refuse_stray_cells(sheet: Sheet, columns: list[Column]) -> None:
    last = max(column.index for column in columns)
    for column in sheet.chosen(sheet.columns[last + 1 :]):
        if sheet.has_header and not column.header and any(column.cells):
            line = next(line for line, cell in zip(sheet.body.lines, column.cells, strict=True) if cell)
            raise sheet.context.error(f"{listing([column.name])} has a value, but no header", line)
