"""Which columns of a table hold choices: those whose headers number them, or that share their names."""

from collections import Counter
from collections.abc import Sequence

from .....runtime.wording import option_with_text
from ...numbers import looks_numeric
from ..columns import header_words
from ..columns.sheet import Column, Sheet
from .marks import is_mark

NO_VOTE = header_words.VOTER | header_words.BOOKKEEPING | header_words.ROW_NUMBER | {"name"}
_PLACE_STEMS = {"", "v", "p", "r", "pos", "top", "vote", "option", "item"}  # before a number, as in `V1`


def numbered_choices(sheet: Sheet) -> list[list[Column]]:
    """The sets of columns whose headers number the choices, each best first."""
    groups: dict[str, list[tuple[int, Column]]] = {}
    numbered: dict[tuple[str, str], list[tuple[int, Column]]] = {}
    for column in sheet.chosen(sheet.columns):
        heading = column.heading
        name = heading.part or heading.name
        if column.kind == "number" and header_words.words(name) in header_words.MEDALS:
            continue
        if found := header_words.choice_in(name):
            groups.setdefault(f"{heading.question or ''} {found[1]}", []).append((found[0], column))
        elif column.kind != "number" and (plain := header_words.numbered(name)):
            numbered.setdefault((heading.question or "", plain[0]), []).append((plain[1], column))
    for (question, stem), group in numbered.items():
        is_plain = stem in _PLACE_STEMS and any(column.kind == "text" for _, column in group)
        if is_plain or (not groups and _look_like_choices(stem, [column for _, column in group])):
            groups.setdefault(question if is_plain else stem, []).extend(group)
    numbers = [number for group in groups.values() for number, _ in group]
    if len(set(numbers)) == len(numbers):  # the wording may differ from one choice to the next
        groups = {"": [entry for group in groups.values() for entry in group]}
    found_groups = [sorted(group, key=lambda entry: entry[0]) for group in groups.values() if len(group) > 1]
    for group in found_groups:
        if len({number for number, _ in group}) < len(group):
            each = option_with_text("only", "column N")
            cause = f"two columns stand for the same choice; keep one question with {each} for each column"
            with_names = [column for _, column in group if column.kind == "text"]
            choices = [{"layout": "choices", "only": sheet.patterns_for(with_names)}] if with_names else []
            raise sheet.context.question(cause, choices, sheet.table.lines[0])
    return [[*_unnumbered_first(*group[0]), *(column for _, column in group)] for group in found_groups]


def _unnumbered_first(number: int, column: Column) -> list[Column]:
    """The column such as `Favourite` that stands before a question which starts with its second choice."""
    before = column.sheet.chosen(column.sheet.columns[: column.index][-1:]) if number == 2 else []
    return [other for other in before if other.kind == column.kind == "text" and not other.means(NO_VOTE)]


def _look_like_choices(stem: str, columns: list[Column]) -> bool:
    """Under headers such as `Mayor_1`, only the cells tell choices from lists, or from the players of a game."""
    if len(columns) < 3 or header_words.find([stem], header_words.ITEM | header_words.VOTER) is not None:
        return False
    return not could_be_lists(columns) and not rows_repeat(columns)


def rows_repeat(columns: Sequence[Column]) -> bool:
    """Whether some row holds a name twice."""
    rows = zip(*(column.sample for column in columns), strict=True)
    names = {cell for column in columns for cell in column.values if not is_mark(cell)}
    return any(len(held := [cell for cell in row if cell in names]) > len(set(held)) for row in rows)


def holds_names(sheet: Sheet, columns: list[Column]) -> bool:
    """Under headers such as `rank1`, numbers may be the items' ids, or ranks and scores of the rows."""
    names = [column.heading.part or column.header for column in columns]
    may_be_lists = could_be_lists(columns) and columns[0].heading.question is None
    if not all(map(header_words.choice_in, names)):
        pool = sharing_names(sheet)
        strangers = [column for column in columns if column not in pool and len(column.values) > 1]
        is_tall = len(sheet.body.rows) > len(columns)
        return bool(pool) and not strangers and not (may_be_lists and (is_tall or rows_repeat(columns)))
    if may_be_lists and header_words.words(names[0]).startswith("rank") and rows_repeat(columns):
        return False
    if all(column.kind in ("text", "empty") for column in columns):
        return True
    labels = [column for column in sheet.columns if column.kind == "text" and not column.repeats]
    by_item = any(column not in columns and not column.means(NO_VOTE - {"name"}) for column in labels)
    return not by_item and all(cell.isdecimal() or not looks_numeric(cell) for c in columns for cell in c.values)


def sharing_names(sheet: Sheet) -> list[Column]:
    """The columns of text that share names with another."""
    texts = [column for column in sheet.chosen(sheet.columns) if column.kind == "text"]
    names = {
        column: {name for cell in column.values if not is_mark(cell) for name in cell.split(" = ")} for column in texts
    }
    columns_with = Counter(name for held in names.values() for name in held)
    if len({tuple(row) for row in sheet.sample_rows}) == 1 and not sheet.has_header:
        return texts
    shared = [column for column in texts if any(columns_with[name] > 1 for name in names[column])]
    if shared and not sheet.has_header:  # an item that is always first or last is in one column only
        return [column for column in texts if column in shared or len(column.values) == 1]
    return shared


def could_be_lists(columns: Sequence[Column]) -> bool:
    return all(len(column.values) == len(column.filled) for column in columns)
