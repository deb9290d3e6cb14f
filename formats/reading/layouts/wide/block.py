"""The numbers of a wide table: which rows and columns hold them, and what names the rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from .....runtime.errors import listing
from .....runtime.wording import option_name
from ...patterns import matching
from ..columns import header_words
from ..columns.sheet import Column, Sheet

_MOST_DOUBTFUL = 6  # columns, whose subsets are tried
_NO_VOTES = (header_words.BOOKKEEPING - {"time"}) | header_words.ROW_NUMBER | header_words.REPETITION


@dataclass
class Block:
    """`weights` has one for each voter; `weight_column` is where they stood, unless they were a row."""

    sheet: Sheet
    label: Column | None
    columns: list[Column]
    weights: list[float] | None = None
    weight_column: Column | None = None

    @cached_property
    def values(self) -> np.ndarray:
        indices = [column.index for column in self.columns]
        cells = [row[index] for row in self.sheet.body.rows for index in indices]
        return self.sheet.numbers(cells).reshape(-1, len(indices))

    def by_voter(self, items_in: str) -> np.ndarray:
        return self.values.T if items_in == "rows" else self.values

    def names(self, axis: str) -> list[str]:
        if axis == "columns":
            has_header = self.sheet.has_header
            return [column.header if has_header else str(at) for at, column in enumerate(self.columns, 1)]
        return self.label.cells if self.label else [str(at + 1) for at in range(len(self.sheet.body.rows))]

    def item_names(self, by_row: bool) -> list[str]:
        """The columns of a form's grid are named after its rows, without the question."""
        if by_row:
            return self.names("rows")
        if list(self.questions().values()) != [self.columns]:
            return self.names("columns")
        parts = [column.heading.part for column in self.columns]
        # Qualtrics sets the item off with a dash, and the question may hold dashes of its own.
        while all(" - " in part for part in parts) and len({part.partition(" - ")[0] for part in parts}) == 1:
            parts = [part.partition(" - ")[2] for part in parts]
        return parts

    def questions(self) -> dict[str | None, list[Column]]:
        """The columns of each question that has several."""
        found: dict[str | None, list[Column]] = {}
        for column in self.columns:
            found.setdefault(column.heading.question, []).append(column)
        return {question: columns for question, columns in found.items() if question is not None and len(columns) > 1}

    def weights_in(self, axis: str) -> int | None:
        """Where along an axis the weights stand. `weight` is a common criterion too, so only the items' axis counts."""
        context, names = self.sheet.context, self.names(axis)
        if context.weights is not None:
            folded = [name.casefold() for name in names]
            return folded.index(context.weights.casefold()) if context.weights.casefold() in folded else None
        return None if context.only and axis == "rows" else header_words.find(names, header_words.WEIGHT)

    def without_weights(self, items_in: str) -> Block:
        sheet = self.sheet
        if items_in == "columns":
            others = [column for column in self.columns if not column.means(header_words.WEIGHT)]
            is_item = form_permutations(self.columns) and not form_permutations(others)
            weight = sheet.weight_column([] if is_item else sheet.columns)
            columns = [column for column in self.columns if column is not weight]
            if not columns:
                raise sheet.context.error("no column of numbers is left beside the weights")
            weights = None if weight is None else weight.weights().tolist()
            return replace(self, columns=columns, weight_column=weight, weights=weights)
        if (at := self.weights_in("rows")) is None:
            if sheet.context.weights is not None:
                raise sheet.context.error(
                    f"{option_name('weights')} names {sheet.context.weights!r}, but no row has that name"
                )
            return self
        if sheet.group is not None:
            raise sheet.context.error(f"{option_name('by')} does not go with a row of weights", sheet.body.lines[at])
        if not (self.values[at] >= 0).all():
            raise sheet.context.error("a weight or count must be a number, 0 or more", sheet.body.lines[at])
        if sheet.context.weights is None:
            sheet.context.notice(f"{self.names('rows')[at]!r} was read as the weights")
        rest = sheet.keeping([row for row in range(len(self.values)) if row != at])
        label = rest.stated_item or (self.label and rest.columns[self.label.index])
        return Block(rest, label, [rest.columns[column.index] for column in self.columns], self.values[at].tolist())


def find_block(sheet: Sheet) -> Block:
    label, context = label_column(sheet), sheet.context
    sheet.refuse_idle_patterns(label.cells if label else ())
    if label is not None and len(rows := _rows_that_count(label)) < len(label.cells):
        sheet = sheet.keeping(rows)
        label = sheet.stated_item or sheet.columns[label.index]
    columns = value_columns(sheet)
    if not columns:
        raise context.error("found no rankings, and no table of numbers")
    summaries = [
        column.name
        for column in sheet.chosen(sheet.columns)
        if column not in columns and column.header in sheet.summaries
    ]
    if summaries:
        context.notice(f"{listing(summaries)} was left out as a summary of the others")
    if sheet.has_header and (unnamed := [column for column in columns if not column.header]):
        line = next(line for line, cell in zip(sheet.body.lines, unnamed[0].cells, strict=True) if cell)
        raise context.error(f"{unnamed[0].name} has a value, but no header", line)
    return Block(sheet, label, columns)


def label_column(sheet: Sheet) -> Column | None:
    """The column that names the rows: by its header, or else the first with a different text in each row."""
    if sheet.stated_item:
        return sheet.stated_item
    named = _named_by_only(sheet)
    others = [column for column in sheet.columns if column not in named and column.kind != "empty"]
    texts = [column for column in others if column.kind == "text" and not column.means(header_words.BOOKKEEPING)]
    first_numbers = min((column.index for column in others if _holds_votes(column)), default=len(sheet.columns))
    ids = [column for column in others if column.kind == "number" and column.index < first_numbers]
    ids = [column for column in ids if sheet.has_header and header_words.is_corner(column.header)]
    for candidates in (
        [column for column in texts if column.means(header_words.VOTER | header_words.ITEM | {"name"})],
        [column for column in ids if column.means(header_words.VOTER | header_words.ITEM)],
        [column for column in texts if not column.repeats],
        texts,
        ids,
    ):
        if candidates:
            return min(candidates, key=lambda column: column.repeats)
    return None


def value_columns(sheet: Sheet) -> list[Column]:
    label, named = label_column(sheet), _named_by_only(sheet)
    taken = [*sheet.stated_voters, *(label.parts if label else ())]
    chosen = [column for column in sheet.chosen(sheet.columns) if column not in taken]
    if named:
        return [column for column in chosen if column in named]
    columns = [column for column in chosen if _holds_votes(column)]
    # An item may be called `Email` or `Run`. It then takes the places that the others leave.
    numbers = [column for column in chosen if column.kind == "number" and len(column.values) > 1]
    doubtful = [column for column in numbers if column not in columns][:_MOST_DOUBTFUL]
    if doubtful and not form_permutations(columns):
        for count in range(1, len(doubtful) + 1):
            for some in combinations(doubtful, count):
                if form_permutations([*columns, *some]):
                    return sorted([*columns, *some], key=lambda column: column.index)
    return columns


def form_permutations(columns: list[Column]) -> bool:
    """Whether each row holds every place once."""
    places = {str(place + 1) for place in range(len(columns))}
    return len(columns) > 1 and all(set(row) == places for row in zip(*(c.sample for c in columns), strict=True))


def _named_by_only(sheet: Sheet) -> list[Column]:
    """The user's word counts, even against a header such as `Total`. A bare `*` only says that all is well."""
    named = sheet.matching(pattern for pattern in sheet.context.only if pattern != "*")
    return [column for column in named if column.kind != "text" or any(map(str.isdigit, "".join(column.values)))]


def _holds_votes(column: Column) -> bool:
    sheet = column.sheet
    if column.kind == "empty":
        return _is_unranked_item(column)
    if column.kind != "number" or column.header in sheet.summaries or header_words.is_id(column.header):
        return False
    if column.means(_NO_VOTES) and not (column.header.lower() == "no" and not column.counts_rows):
        return False
    is_first = all(other.kind != "number" for other in sheet.columns[: column.index])
    names_rows = is_first and sheet.has_header and header_words.is_corner(column.header)
    if names_rows and column.header and any(other.kind == "text" for other in sheet.columns[: column.index]):
        return not column.counts_rows or any(map(str.isdigit, column.header))
    return not (names_rows and not any(map(str.isdigit, column.header)))


def _is_unranked_item(column: Column) -> bool:
    """Whether an empty column stands among those that hold votes."""
    if not column.header or column.means(_NO_VOTES | header_words.VOTER | {"name"}):
        return False
    before = (other for other in column.sheet.columns[: column.index] if other.kind == "number")
    after = (other for other in column.sheet.columns[column.index :] if other.kind == "number")
    question = column.heading.question
    neighbours = before if question is None else chain(before, after)
    return any(other.heading.question == question and _holds_votes(other) for other in neighbours)


def _rows_that_count(label: Column) -> list[int]:
    context = label.sheet.context
    names = [[name] for name in label.cells]
    for_rows = [[one for one in given if not label.sheet.matching([one])] for given in (context.only, context.ignore)]
    only, ignored = (set(matching(names, patterns)) for patterns in for_rows)
    if only and context.weights:
        only.update(matching(names, [context.weights]))
    summaries = set() if only else header_words.summaries(label.cells)
    for name in sorted(summaries):
        context.notice(f"{name!r} was left out as a summary of the others")
    rows = [at for at, name in enumerate(label.cells) if name not in summaries and at not in ignored]
    if not (rows := [at for at in rows if at in only or not only]):
        raise context.error("no row is left that could hold votes")
    return rows
