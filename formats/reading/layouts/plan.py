"""A reading of a table, spelled out. Detectors propose one, and readers do nothing but carry it out."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ....problem.instance import Instance
from ....runtime.errors import listing
from ....runtime.wording import option
from ..context import Context
from ..questions import Choice, cut_short
from ..votes.ballots import Ballots, count_entries, described, missing_marks, with_edits
from ..votes.split_names import with_tied_parts
from .columns.sheet import Column, Sheet

Read = Instance | dict[str, Instance]  # the latter with --by, for each of that column's values
Roles = Mapping[str, Sequence[Column | None]]

SELF_MATCH = "an item meets itself"  # why a row is skipped

_FEW_VALUES = 4  # up to so many, a notice counts the values of a column that is not read
_VALUE_WIDTH = 20  # characters that it shows of each


@dataclass
class TablePlan:
    """The sheet's `marks` say which cells mean "not ranked".

    Attributes
    ----------
    roles
        The columns of each role, in the sequence in which they count. All other columns are ignored.
    items_in, best
        Where the layout has them: the items' axis, and the good end of the numbers.
    ends
        Voters, by name, whose good end is given on its own.
    low_rows
        Marks the rows on which low is good by --low NAME=VALUE.
    stated
        Keywords of `read` that state the roles, but for the weights.
    """

    sheet: Sheet
    layout: str
    roles: Roles
    items_in: str | None = None
    best: str | None = None
    ends: dict[str, str] = field(default_factory=dict)
    stated: Choice = field(default_factory=dict)
    low_rows: np.ndarray | None = field(default=None, kw_only=True)

    def row_weights(self) -> list[float] | None:
        return weight.weights().tolist() if (weight := self.column("weight")) else None

    def columns(self, role: str) -> list[Column]:
        return [column for column in self.roles.get(role, ()) if column is not None]

    def column(self, role: str) -> Column | None:
        return next(iter(self.columns(role)), None)

    def role_of_each(self) -> dict[Column, str]:
        taken = {part: role for role in reversed(list(self.roles)) for one in self.columns(role) for part in one.parts}
        columns = list(self.sheet.columns)
        for column, role in list(taken.items()):
            taken = {columns[index]: role for index in column.heading.sources} | taken
        if (group := self.sheet.group) is not None:
            columns[group.index], taken[group] = group, "group"
        return {column: taken.get(column, "ignored") for column in columns}

    def unread_columns(self) -> list[Column]:
        """The columns that have no role, and that no option has left out."""
        return self.sheet.chosen(column for column, role in self.role_of_each().items() if role == "ignored")

    def refuse_lacking_columns(self) -> None:
        """Files that are read together may differ only in columns that are not used."""
        for column, role in self.role_of_each().items():
            if role != "ignored" and (line := self.sheet.table.lacking.get(column.header)) is not None:
                cause = f"its header differs from the others: it lacks {column.header!r}, which is read as {role!r}"
                raise self.sheet.context.error(cause, line)

    @cached_property
    def group_numbers(self) -> tuple[list[str], np.ndarray]:
        """The values in the column of --by, as they first appear, and each row's index among them."""
        assert self.sheet.group is not None
        cells = self.sheet.group.required(f"value of {self.sheet.group.name!r} ({option('by')})")
        index = {value: number for number, value in enumerate(dict.fromkeys(cells))}
        return list(index), np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))

    def counted(self, ballots: Ballots, layout: str, direction: str) -> Read:
        """Groups are split off only now, so that a cell means the same in all of them."""
        describe = self.describer(layout, direction)
        if self.sheet.context.split and self.layout != "matches":
            ballots = with_tied_parts(ballots, self.sheet.context)
        ballots = self._edited(ballots)

        def count(entries: np.ndarray | None, context: Context) -> Instance:
            part = ballots if entries is None else ballots.only(entries)
            instance = count_entries(part.names, part.entries, part.weights, context)
            if self.layout == "matches" and instance.votes is not None:
                instance = replace(instance, voters=None, votes=replace(instance.votes, kind="matches"))
            return describe(instance, context)

        return self.each_group(ballots.rows, count)

    def describer(self, layout: str, direction: str) -> Callable[[Instance, Context], Instance]:
        """Give notice of the columns that are not read, and return what adds this reading to an instance."""
        roles = self.role_of_each()
        if unread := [column for column in self.unread_columns() if column.kind != "empty"]:
            self.sheet.context.notice(f"not read: {_with_few_values(unread)}")
        if others := [name for name, end in self.ends.items() if end != self.best]:
            direction += f", but not in {listing(others, 5)}"
        if self.low_rows is not None:
            direction += f", but not in {self.low_rows.sum():,} of the {self.low_rows.size:,} rows"
        columns = tuple((column.header or column.name, role) for column, role in roles.items())
        voters = [column.name for column in self.columns("voter")] if self.items_in == "rows" else []
        options = {**self.stated, "weights": weight.name if (weight := self.column("weight")) else None}
        return lambda instance, context: described(instance, layout, direction, context, columns, voters, options)

    def each_group(self, rows: np.ndarray, read_part: Callable[[np.ndarray | None, Context], Instance]) -> Read:
        """Read each group of --by, given the table's row of each entry. The caller has applied --alias and --drop.

        `read_part` gets the indices of a group's entries, or None for all of them.
        """
        context = replace(self.sheet.context, alias=(), drop=())
        if self.sheet.group is None or not rows.size:
            return read_part(None, context)
        values, group_of_row = self.group_numbers
        group_of = group_of_row[rows]
        ends = np.bincount(group_of, minlength=len(values)).cumsum()
        parts = dict(zip(values, np.split(np.argsort(group_of, kind="stable"), ends[:-1]), strict=True))
        if blank := [value for value, part in parts.items() if not part.size]:
            context.notice(f"--by left out {listing(blank)}, without any vote")
        return {
            value: read_part(part, replace(context, notices=list(context.notices)))
            for value, part in parts.items()
            if part.size
        }

    def _edited(self, ballots: Ballots) -> Ballots:
        """A text of --missing that is no value may name an item. A match with one side is none."""
        context, values = (
            self.sheet.context,
            [one for role in ("value", "score", "outcome", "wins") for one in self.columns(role)],
        )
        marks = missing_marks(context) if values else set()
        absent = [name for name in ballots.names if name.casefold() in marks]
        if absent := [
            name
            for name in absent
            if not (name.isdecimal() and any(name in one.cells for one in values if one not in self.columns("side")))
        ]:
            context = replace(context, drop=[*context.drop, *absent])
        names, entries, kept = with_edits(ballots.names, ballots.entries, context)
        ballots = ballots._replace(names=names, entries=entries, rows=ballots.rows[kept])
        if self.layout == "matches" and context.drop:
            whole = np.bincount(entries.voter)[entries.voter] == 2
            ballots = ballots._replace(entries=entries.only(whole), rows=ballots.rows[whole])
        return _without_self_matches(ballots, context) if self.layout == "matches" else ballots


def _without_self_matches(ballots: Ballots, context: Context) -> Ballots:
    """Skip the matches of an item against itself that show only after --alias, --case or --split."""
    first, second = ballots.entries.item.reshape(-1, 2).T
    is_self_match = (first == second).repeat(2)
    if not is_self_match.any():
        return ballots
    lines = np.unique(ballots.entries.line[is_self_match]).tolist()
    if is_self_match.all():
        raise context.error(f"{ballots.names[first[0]]!r} meets itself, and no match has two different sides", lines[0])
    context.notice_skipped(lines, SELF_MATCH)
    return ballots.only(~is_self_match)


def _with_few_values(columns: list[Column]) -> str:
    """List the columns. Those with only a few values may divide the votes, so they come first and show them."""
    tallied = []
    others = []
    for column in columns:
        is_few = len(set(column.sample)) <= _FEW_VALUES
        times = Counter(column.cells) if is_few else Counter()
        if is_few and len(times) <= min(_FEW_VALUES, len(column.cells) - 1):
            values = (f"{cut_short(cell, _VALUE_WIDTH) or 'empty'} {count:,}" for cell, count in times.most_common())
            tallied.append(f"{column.name} ({', '.join(values)})")
        else:
            others.append(column.name)
    return listing([*tallied, *others])


def largest_of(read: Read) -> Instance:
    """The one that stands for all groups."""
    return read if isinstance(read, Instance) else max(read.values(), key=lambda instance: instance.wins.sum())
