"""Find the row or column of a wide table that holds no votes, or the votes that would be dropped, and ask."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .....runtime.errors import listing
from ...questions import Choice
from ..columns import header_words
from ..columns.cells import measure_of
from ..columns.sheet import SAMPLE, Column
from . import oddities
from .block import Block
from .oddities import Suspicion
from .places import are_permutations, are_rankings, share_of_rankings

_MOST_SUSPECTS = 300  # among more lines, one intruder hardly changes the answer, and the tests would take long
_FEW_ROWS = 4  # so few may run 1, 2, 3 by chance
_FEW_COLUMNS = 3  # fewer may run 0, 1 or 1, 2, 3 by chance
_MOST_HEADINGS = 8  # of groups of rows
_WEIGHT_LIKE = (header_words.COUNT_LIKE | {"w", "wk", "wt"}) - {"n"}
_COUNTING = ("num ", "number of ", "n ", "no of ")
_MAY_BE_ITEMS = {"email", "run", "row", "split", "index", "note", "progress", "mean", "median"}


@np.errstate(over="ignore", invalid="ignore")  # sums of huge values only fail a test
def ask_about(block: Block, items_in: str) -> None:
    """--only is the user's word on which rows and columns count, and ends all these questions."""
    context = block.sheet.context
    if context.only:
        return
    _ask_about_questions(block, items_in)
    _ask_about_dropped_columns(block)
    if items_in == "rows":
        _ask_about_labels(block)
        _ask_about_subheadings(block)
    else:
        _ask_about_dropped_items(block)
        if block.weights is None:
            block.sheet.ask_about_counts(column for column in block.sheet.columns if column not in block.columns)
    values = block.values[:SAMPLE]
    for axis, lines in (("columns", values.T), ("rows", block.values[:, :SAMPLE])):
        names = [column.name for column in block.columns] if axis == "columns" else block.names("rows")
        if not 2 <= len(names) <= _MOST_SUSPECTS or (axis == "rows" and block.label is None):
            continue
        are_items = axis == items_in
        for at, reason in _suspicions(block, lines, names, axis, are_items):
            choices: list[Choice] = [{"ignore": [names[at]]}, {"only": ["*"]}]
            if are_items and (lines[at] >= 0).all() and not context.weights:
                others = np.delete(lines, at, 0).T
                is_likelier = header_words.words(names[at]) in _WEIGHT_LIKE or (
                    names[at] == "n" and are_rankings(others)
                )
                choices.insert(0 if is_likelier else 1, {"items_in": items_in, "weights": names[at]})
            raise context.question(f"{names[at]!r} may be no {'item' if are_items else 'voter'}: {reason}", choices)


def ask_about_header(block: Block) -> None:
    """A header of numbers, such as the judges' or the years', looks like a row of votes."""
    sheet = block.sheet
    if sheet.has_header or sheet.context.only or block.label is None or min(block.values.shape) < 2:
        return
    values = block.values[:SAMPLE]
    top = values[0]
    if (top % 1).any() or not (np.diff(top) > 0).all() or share_of_rankings(values) == 1 or are_rankings(values.T):
        return
    counts_columns = (np.diff(top) == 1).all() and top[0] in (0, 1) and top.size >= _FEW_COLUMNS + top[0]
    if counts_columns or not oddities.blends_in(values, 0):
        line = sheet.body.lines[0]
        cause = f"{block.label.cells[0]!r} and its rising numbers may be the header, or a row like the others"
        raise sheet.context.question(cause, [{"header_row": line}, {"only": ["*"]}], line)


def _suspicions(block: Block, lines: np.ndarray, names: list[str], axis: str, are_items: bool) -> Iterator[Suspicion]:
    """The surest first."""
    if not (are_items and axis == "rows"):
        yield from _by_name(lines, names, are_items, axis)
    if axis == "columns":
        yield from _by_column(block, lines, are_items)
    if are_items:
        yield from oddities.among_items(lines, axis == "columns", block.sheet.context.best != "high")
    else:
        yield from oddities.among_voters(lines)
    yield from oddities.summaries(lines, are_items)
    yield from oddities.weighted_sums(lines)


def _ask_about_subheadings(block: Block) -> None:
    """One empty row may be an item that nobody ranked. At the top, or with others, it heads a group of rows."""
    empty = [at for at, row in enumerate(block.sheet.body.rows) if not any(row[c.index] for c in block.columns)]
    if block.label is not None and empty[:1] and (empty[0] == 0 or len(empty) > 1) and len(empty) <= _MOST_HEADINGS:
        names = [block.label.cells[at] for at in empty]
        cause = f"{listing(names)} may head a group of rows, or be ranked by nobody"
        raise block.sheet.context.question(cause, [{"ignore": names}, {"only": ["*"]}])


def _ask_about_questions(block: Block, items_in: str) -> None:
    questions = list(block.questions().values())
    if items_in == "columns" and questions and len(questions[0]) < len(block.columns):
        choices: list[Choice] = [{"only": block.sheet.patterns_for(columns)} for columns in questions]
        raise block.sheet.context.question("the columns belong to more than one question", [*choices, {"only": ["*"]}])


def _ask_about_dropped_columns(block: Block) -> None:
    sheet = block.sheet
    questions, stems = block.questions(), Counter(_stem(column.header) for column in block.columns)
    for column in sheet.chosen(sheet.columns):
        is_known = column.means(
            header_words.BOOKKEEPING
            | header_words.SUMMARY
            | header_words.VOTER
            | header_words.ITEM
            | header_words.ROW_NUMBER
        )
        if (
            column.kind != "text"
            or column in (block.label.parts if block.label else ())
            or is_known
            or header_words.is_id(column.header)
        ):
            continue
        has_numbers = any(sheet.is_measure(cell) or re.match(r"[\d.]+ ?/", cell) for cell in column.values)
        stem = _stem(column.header)
        if has_numbers or column.heading.question in questions or (stem is not None and stems[stem]):
            words = [cell for cell in dict.fromkeys(column.filled) if not sheet.is_measure(cell)] or column.filled[:1]
            choices: list[Choice] = [{"ignore": [column.name]}]
            if len(words) <= 3 and not any(map(str.isdigit, "".join(words))):
                choices.insert(0, {"missing": words})
            line = sheet.body.lines[column.cells.index(words[0])]
            raise sheet.context.question(
                f"{column.name!r} may hold votes, but {words[0][:60]!r} is not a number", choices, line
            )


def _ask_about_dropped_items(block: Block) -> None:
    """A header such as `Email` or `Median` may name an item, unless it stands where bookkeeping or summaries do."""
    sheet = block.sheet
    dropped = [column for column in sheet.chosen(sheet.columns) if header_words.words(column.header) in _MAY_BE_ITEMS]
    dropped = [column for column in dropped if column not in (*block.columns, block.label) and column.kind == "number"]
    dropped = [column for column in dropped if not column.counts_rows and column.index < block.columns[-1].index]
    for column in dropped:
        if not all(map(sheet.is_measure, set(column.cells))):
            continue
        lines = np.vstack([column.numbers(), block.values.T])[:, :SAMPLE]
        is_summary = any(at == 0 for at, _ in oddities.summaries(lines, are_items=False))
        if oddities.blends_in(lines, 0) and not is_summary:
            choices = [{"only": [one.name for one in [*dropped, *block.columns]]}, {"ignore": [column.name]}]
            raise sheet.context.question(f"{column.name!r} may be an item, as its values are like the others", choices)


def _ask_about_labels(block: Block) -> None:
    sheet, label = block.sheet, block.label
    if sheet.context.item_column or (label is not None and label.means(header_words.ITEM | {"name"})):
        return
    if label is None and sheet.has_header:
        name = block.columns[0].name
        sheet.context.notice(f"the items were numbered by row; if {name!r} names them, use --item-column")
    rivals = [column for column in sheet.chosen(sheet.columns) if column.kind == "text" and not column.repeats]
    rivals = [column for column in rivals if not column.means(header_words.BOOKKEEPING)]
    if len(rivals) > 1 and len(sheet.body.rows) > 1:
        choices = [{"items_in": "rows", "item_column": column.name} for column in rivals]
        raise sheet.context.question(
            f"any of {listing(column.name for column in rivals)} could name the items", choices
        )


def _stem(header: str) -> str | None:
    """`judge` for `Judge 3`."""
    found = header_words.numbered(header)
    return found[0] if found and found[0] else None


def _by_name(lines: np.ndarray, names: Sequence[str], are_items: bool, axis: str) -> Iterator[Suspicion]:
    """Names such as `Year`, `Place` or `Friedman rank`."""
    if are_items and are_permutations(lines.T):
        return  # every voter gave each of them a place
    sure = header_words.FINAL_PLACE | (header_words.FACTS if axis == "columns" else {"p value", "best"})
    possible = header_words.POSSIBLE_FACTS | ({"time"} if are_items else set())
    speak_of_ranks = ["rank" in header_words.words(name).split() for name in names]
    for at, name in enumerate(map(header_words.without_remarks, names)):
        may_be_fact = header_words.find([name], possible) is not None or header_words.words(name).startswith(_COUNTING)
        if header_words.find([name], sure) is not None or (speak_of_ranks[at] and 2 * sum(speak_of_ranks) < len(names)):
            yield at, "its name is that of a fact, or of a final place"
        elif header_words.words(name) in ("min", "max"):
            if oddities.is_extreme(lines, at) and lines.shape[1] > 2 and not are_rankings(lines):
                yield at, "it is the least or the greatest of the others"
        elif axis == "columns" and may_be_fact and not oddities.blends_in(lines, at):
            yield at, "its name is that of a fact, and its values are unlike the others"


def _by_column(block: Block, lines: np.ndarray, are_items: bool) -> Iterator[Suspicion]:
    """What the other headers and the look of the cells give away."""
    columns = block.columns
    family = _family(columns)
    units = [_unit(column) for column in columns]
    for at, column in enumerate(columns):
        is_outsider = 2 * len(family) >= len(columns) and column not in family
        if is_outsider and not (are_items and oddities.blends_in(lines, at)):
            yield at, f"the others are called {_stem(family[0].header)!r} and a number"
        elif units[at] and units.count("") > len(units) / 2:
            yield at, "it alone has a unit, or holds times"
        elif column.counts_rows and column not in family and _is_only_a_row_number(block, at, are_items):
            yield at, "it counts the rows"


def _family(columns: list[Column]) -> list[Column]:
    """The columns whose headers are numbered through, as `Judge 1`, `Judge 2` and `Judge 3` are."""
    stem = Counter(_stem(column.header) for column in columns).most_common(1)[0][0]
    numbers = {
        column: found[1] for column in columns if (found := header_words.numbered(column.header)) and found[0] == stem
    }
    if len(numbers) < 2:
        return []
    first, last = min(numbers.values()), max(numbers.values())
    return list(numbers) if first <= 1 and last - first == len(numbers) - 1 else []


def _unit(column: Column) -> str:
    return next((measure.unit for cell in column.filled[:1] if (measure := measure_of(cell))), "")


def _is_only_a_row_number(block: Block, at: int, are_items: bool) -> bool:
    """Among ranks, the rows may just be sorted by one voter; and in a few rows, an item may get 1, 2, 3."""
    values, column, label = block.values[:SAMPLE], block.columns[at], block.label
    if are_items:
        return share_of_rankings(values) < 1 and (len(values) > 3 or column.index == 0 or values[0, at] == 0)
    is_ranks = are_rankings(values.T)
    if label is None or column.index < label.index:
        return label is not None or not is_ranks
    if not is_ranks:
        stands_out = values[0, at] <= 1 and np.nanmax(values) > 5
        return bool(len(values) > 3 or stands_out or values[0, at] > np.nanmax(np.delete(values, at, 1), initial=0))
    if not label.header or label.means(header_words.ITEM | {"name"}):
        return at == len(block.columns) - 1 and len(values) > _FEW_ROWS
    # Under an unknown header, only the first voter may have sorted the rows.
    return at > 0 and len(values) > 2
