"""A table as named columns, and which of its columns and records the options select."""

import glob
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .....runtime.errors import listing
from .....runtime.wording import option, option_name, option_with_text
from ...context import Context
from ...labels import common_start
from ...numbers import is_missing, parse_numbers, parse_weights
from ...patterns import matching
from ...tables.table import Table
from . import header_words
from .cells import NOT_RANKED, band_start, is_date, may_be_name, measure_of
from .header_rows import ONLY_A_HEADER, Heading, split_heading
from .joins import JOINT, joined_cells, with_joined_column

SAMPLE = 500  # rows, spread over the table, that show what a column holds
_FRACTION_BOTTOM = 12  # a larger one, as in 90/95, is a second measure, unless it is a usual full mark
_FULL_MARKS = (20, 50, 100)


@dataclass(eq=False)
class Column:
    index: int
    heading: Heading
    sheet: Sheet = field(repr=False)

    @property
    def header(self) -> str:
        """Empty where there is none."""
        return self.heading.name

    @cached_property
    def name(self) -> str:
        """What flags call it: its header, or else its number."""
        if self.header and self.sheet.header_counts[self.header] == 1:
            return self.header
        return f"column {self.index + 1}" if self.sheet.has_header else str(self.index + 1)

    @property
    def parts(self) -> list[Column]:
        """The table's own columns that it stands for."""
        return [self]

    @property
    def aliases(self) -> list[str]:
        return [name for name in (self.name, self.header, self.heading.code) if name]

    @cached_property
    def cells(self) -> list[str]:
        return self.sheet.body.column(self.index)

    @cached_property
    def sample(self) -> list[str]:
        return [row[self.index] for row in self.sheet.sample_rows]

    @cached_property
    def filled(self) -> list[str]:
        """The sample without the cells that mean "not ranked"."""
        return [cell for cell in self.sample if not self.sheet.is_missing(cell)]

    @cached_property
    def values(self) -> set[str]:
        return set(self.filled)

    @cached_property
    def kind(self) -> str:
        """`empty`, `date`, `number` or `text`, by most of the cells."""
        if not self.filled:
            return "empty"
        if all(map(may_be_name, self.values)):
            return "text"
        dates = {cell for cell in self.values if is_date(cell)}
        numbers = {cell for cell in self.values - dates if self.sheet.is_measure(cell)}
        numbers |= {cell for cell in self.values if numbers and band_start(cell)}
        for kind, cells in (("number", numbers), ("date", dates)):
            if 2 * sum(cell in cells for cell in self.filled) >= len(self.filled):
                return kind
        return "text"

    @cached_property
    def repeats(self) -> bool:
        return not are_unique([self])

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it holds whole numbers that rise by one from row to row."""
        cells = self.cells[:SAMPLE]
        if len(cells) < 2 or not all(cell.isascii() and cell.isdecimal() and len(cell) < 18 for cell in cells):
            return False
        return bool((np.diff([int(cell) for cell in cells]) == 1).all())

    @cached_property
    def is_identifier(self) -> bool:
        """Whether its numbers name, date or locate a row, and measure nothing."""
        if self.kind != "number" or header_words.words(self.header).rpartition(" ")[2] in header_words.IDENTIFYING:
            return self.kind != "empty"
        whole = [int(cell) for cell in self.values if cell.isascii() and cell.isdecimal()]
        are_dates = all(1900 <= number <= 2100 or number >= 10**9 for number in whole)
        return len(whole) == len(self.values) and (are_dates or (self.counts_rows and min(whole) != 1))

    def means(self, meanings: set[str]) -> bool:
        return header_words.find([self.header], meanings) is not None

    def numbers(self) -> np.ndarray:
        return self.sheet.numbers(self.cells)

    def weights(self) -> np.ndarray:
        body = self.sheet.body
        return np.array(parse_weights(self.cells, body.lines, self.sheet.context, body.delimiter))

    def required(self, what: str) -> list[str]:
        """The cells, none of which may be empty."""
        if "" in self.cells:
            raise self.sheet.context.error(f"the {what} is missing", self.sheet.body.lines[self.cells.index("")])
        return self.cells


@dataclass(eq=False)
class _Joined(Column):
    """Several columns that name an item together."""

    joined: Sequence[Column] = ()

    @property
    def parts(self) -> list[Column]:
        return list(self.joined)

    @cached_property
    def name(self) -> str:
        return JOINT.join(column.name for column in self.joined)

    @cached_property
    def cells(self) -> list[str]:
        return joined_cells(part.cells for part in self.joined)

    @cached_property
    def sample(self) -> list[str]:
        return self.cells[:: -(-len(self.cells) // SAMPLE)]


class _Hidden(Column):
    """Stands in for the column of --by, which no layout may take for anything else."""

    @cached_property
    def cells(self) -> list[str]:
        return [""] * len(self.sheet.body.rows)

    @cached_property
    def sample(self) -> list[str]:
        return [""] * len(self.sheet.sample_rows)

    @cached_property
    def repeats(self) -> bool:
        return False


class Sheet:
    """`table` is as it came; `body` is without the header rows, and without the records that --where leaves out.

    `group` is the column of --by.
    """

    def __init__(
        self,
        table: Table,
        context: Context,
        parts: tuple[list[Heading], Table] | None = None,
        is_filtered: bool = False,
    ) -> None:
        self.table, self.context = table, context
        self.marks = NOT_RANKED | {mark.casefold() for mark in context.missing}
        self._headings, self.body = parts or split_heading(table, context)
        headings = self._headings
        self.has_header = any(heading.name and not heading.sources for heading in headings)
        self.header_counts = Counter(heading.name for heading in headings)
        self.columns = [Column(index, heading, self) for index, heading in enumerate(headings)]
        if not self.body.rows:
            raise context.error(ONLY_A_HEADER, table.lines[0])
        if context.join and parts is None:
            self._add_joined_columns()
        if context.where and not is_filtered:
            self._keep_matching_records()
        self.group = None if context.by is None else self.column(context.by, "by")
        if self.group is not None:
            self.columns[self.group.index] = _Hidden(self.group.index, Heading(""), self)

    @cached_property
    def summaries(self) -> set[str]:
        """The headers of totals, means and spreads."""
        return header_words.summaries(self.header_counts)

    @property
    def sample_rows(self) -> list[list[str]]:
        return self.body.rows[:: -(-len(self.body.rows) // SAMPLE)]

    def keeping(self, rows: Sequence[int]) -> Sheet:
        return Sheet(self.table, self.context, (self._headings, self._subset(rows)), is_filtered=True)

    def is_missing(self, cell: str) -> bool:
        return is_missing(cell) or cell.casefold() in self.marks

    def is_measure(self, cell: str) -> bool:
        measure = measure_of(cell)
        if measure is None or "/" not in measure.number:
            return measure is not None
        bottom = measure.number.rpartition("/")[2].strip()
        return bottom.isdecimal() and (int(bottom) <= _FRACTION_BOTTOM or int(bottom) in _FULL_MARKS)

    def numbers(self, cells: list[str]) -> np.ndarray:
        """Cells that run row by row as floats, with NaN for "not ranked"."""
        lines, plain, band = self.body.lines, {}, ""
        for cell in dict.fromkeys(cells):
            if self.is_missing(cell):
                plain[cell] = ""
            elif self.is_measure(cell) and (measure := measure_of(cell)):
                plain[cell] = measure.number
            elif start := band_start(cell):
                plain[cell], band = start, cell
            else:
                choices = [] if any(map(str.isdigit, cell)) else [{"missing": [cell]}]
                line = lines[cells.index(cell) * len(lines) // len(cells)]
                raise self.context.question(f"{cell[:60]!r} is not a number", choices, line)
        if (
            band
            and (text := "a band of places, such as 11-20 or 21+, counts as its first number")
            not in self.context.notices
        ):
            self.context.notice(text)
        texts = [plain[cell] for cell in cells]
        values = parse_numbers(texts, lines, self.context, self.body.delimiter, are_ranked=True)
        marks = [float(mark) for mark in self.context.missing if mark.removeprefix("-").isdecimal()]
        return np.where(np.isin(values, marks), np.nan, values)

    def column(self, name: str, keyword: str) -> Column:
        """The column that the option with this keyword names."""
        for spelled in (str, str.casefold):
            for column in self.columns:
                if spelled(name) in map(spelled, column.aliases):
                    return column
        if keyword != "by" and name == self.context.by and any(isinstance(one, _Hidden) for one in self.columns):
            raise self.context.error(f"{option_name('by')} and {option(keyword)} both name {name!r}")
        known = listing((column.name for column in self.columns), 30)
        raise self.context.error(f"{option_name(keyword)} names {name!r}, but the headers are {known}")

    @cached_property
    def stated_item(self) -> Column | None:
        """What --item-column names."""
        columns = [self.column(name, "item_column") for name in self.context.item_column]
        return (
            _Joined(columns[0].index, columns[0].heading, self, columns) if columns[1:] else next(iter(columns), None)
        )

    @cached_property
    def stated_voters(self) -> list[Column]:
        return [self.column(name, "voter_column") for name in self.context.voter_column]

    def matching(self, patterns: Iterable[str]) -> list[Column]:
        return [self.columns[at] for at in matching([column.aliases for column in self.columns], patterns)]

    @cached_property
    def set_aside(self) -> set[Column]:
        """The columns that get no role by detection: those of --ignore, and those that another option has used."""
        sources = [self.columns[index] for column in self.columns for index in column.heading.sources]
        return {*self.matching(self.context.ignore), *sources, *self.conditions("succeeded")}

    def chosen(self, columns: Iterable[Column]) -> list[Column]:
        """Those of the columns that --only leaves, and that are not set aside."""
        only = set(self.matching(self.context.only))
        return [column for column in columns if column not in self.set_aside and (column in only or not only)]

    def refuse_idle_patterns(self, row_names: Sequence[str] = ()) -> None:
        """A pattern that matches nothing is a slip of the pen, and would leave a wrong column in."""
        self.refuse_idle("only", self.context.only, row_names)
        self.refuse_idle("ignore", self.context.ignore, row_names)

    def refuse_idle(self, keyword: str, patterns: Sequence[str], row_names: Sequence[str] = ()) -> None:
        for pattern in patterns:
            if not (self.matching([pattern]) or matching([[name] for name in row_names], [pattern])):
                known = listing((column.name for column in self.columns), 30)
                raise self.context.error(
                    f"{option_with_text(keyword, pattern)} matches nothing; the headers are {known}"
                )

    def patterns_for(self, columns: Sequence[Column]) -> list[str]:
        """Patterns that match just these columns; a single one where that is possible."""
        names = [column.name for column in columns]
        pattern = glob.escape(common_start(names).rstrip(" [-")) + "*"
        return [pattern] if len(names) > 1 and set(self.matching([pattern])) == set(columns) else names

    def weight_column(self, among: Iterable[Column]) -> Column | None:
        """The one that --weights names, or else one with a header such as `weight`."""
        if self.context.weights is not None:
            return self.column(self.context.weights, "weights")
        for column in among:
            if column.means(header_words.WEIGHT) and column.kind == "number" and column not in self.set_aside:
                self.context.notice(f"{column.name!r} was read as the weights")
                return column
        return None

    def ask_about_counts(self, unread: Iterable[Column], whatever_the_header: bool = False) -> None:
        """A column that says how often each row was cast must not be dropped."""
        if self.context.only or self.context.weights:
            return
        for column in self.chosen(unread):
            is_whole = column.kind == "number" and all(map(str.isdecimal, column.values))
            is_named = header_words.words(column.header) in header_words.COUNT_LIKE
            if is_whole and len(column.values) > 1 and not column.counts_rows and (is_named or whatever_the_header):
                choices = [{"weights": column.name}, {"ignore": column.name}]
                raise self.context.question(f"{column.name!r} may count how often each row was cast", choices)

    def conditions(self, keyword: str, texts: Sequence[str] | None = None) -> dict[Column, set[str]]:
        """The values that an option's texts of the form NAME=VALUE ask for, by their column."""
        wanted: dict[Column, set[str]] = {}
        for condition in getattr(self.context, keyword) if texts is None else texts:
            name, _, value = condition.partition("=")
            wanted.setdefault(self.column(name.strip(), keyword), set()).add(value.strip())
        return wanted

    def meeting(self, keyword: str, texts: Sequence[str] | None = None) -> np.ndarray:
        """Mark the records that meet all of these conditions. Values given for one column are alternatives."""
        # Programs spell TRUE or OK in their own ways, but a filter may be meant to tell such names apart.
        spelled = str if keyword == "where" else str.casefold
        marked = np.ones(len(self.body.rows), bool)
        for column, values in self.conditions(keyword, texts).items():
            held = dict.fromkeys(column.cells)
            if absent := [value for value in values if spelled(value) not in map(spelled, held)]:
                cause = f"{option_name(keyword)}: {column.name!r} is never {min(absent)!r}; it holds {listing(held)}"
                raise self.context.error(cause)
            wanted = {cell for cell in held if spelled(cell) in map(spelled, values)}
            marked &= [cell in wanted for cell in column.cells]
        return marked

    def without_blank(self, columns: Sequence[Column], what: str) -> Sheet:
        """Skip the rows in which one of these columns is empty, as they can be no votes."""
        blanks = Counter(
            at for column in columns if "" in column.cells for at, cell in enumerate(column.cells) if not cell
        )
        blank = sorted(blanks)
        # Where a name stands only in the first row of its group, the rows below it are votes all the same.
        partly_blank = [at for at in blank if blanks[at] < len(columns)]
        if 2 * len(partly_blank) >= len(self.body.rows) or len(blank) == len(self.body.rows):
            cause = f"{what} is missing, here and in {len(blank):,} of the {len(self.body.rows):,} rows"
            raise self.context.error(cause, self.body.lines[(partly_blank or blank)[0]])
        return self.skipping(blank, f"{what} is missing")

    def skipping(self, rows: Sequence[int], reason: str) -> Sheet:
        """Return the sheet without some rows, and count them in a notice. Without any, it is the same sheet."""
        if not rows:
            return self
        self.context.notice_skipped([self.body.lines[row] for row in rows], reason)
        return self.keeping(np.delete(np.arange(len(self.body.rows)), rows).tolist())

    def _add_joined_columns(self) -> None:
        for text in self.context.join:
            heading, self.body = with_joined_column(
                text, self._headings, self.body, lambda name: self.column(name, "join").index, self.context
            )
            self._headings = [*self._headings, heading]
            self.header_counts[heading.name] = 1
            self.columns.append(Column(len(self.columns), heading, self))

    def _keep_matching_records(self) -> None:
        rows = np.flatnonzero(self.meeting("where")).tolist()
        if not rows:
            raise self.context.error(f"no record meets all of {option('where')}")
        self.context.notice(f"--where kept {len(rows):,} of {len(self.body.rows):,} records")
        self.body = self._subset(rows)
        self.columns = [Column(column.index, column.heading, self) for column in self.columns]

    def _subset(self, rows: Sequence[int]) -> Table:
        body = self.body
        return replace(body, rows=[body.rows[at] for at in rows], lines=[body.lines[at] for at in rows])


def names_of(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def are_unique(columns: Sequence[Column]) -> bool:
    """Whether no two records of one group agree in all these columns."""
    cells = [column.cells for column in (*columns, columns[0].sheet.group) if column is not None]
    return len(set(cells[0] if len(cells) == 1 else zip(*cells, strict=True))) == len(cells[0])
