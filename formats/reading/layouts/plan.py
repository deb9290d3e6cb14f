"""A reading of a table, spelled out. Detectors propose one, and readers do nothing but carry it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ....problem.instance import Instance
from ....runtime.errors import listing
from ..votes.ballots import described
from .columns.sheet import Column, Sheet

Roles = Mapping[str, Sequence[Column | None]]


@dataclass
class Plan:
    """The sheet's `marks` say which cells mean "not ranked".

    Attributes
    ----------
    roles
        The columns of each role, in the sequence in which they count. All other columns are ignored.
    items_in, best
        Where the layout has them: the items' axis, and the good end of the numbers.
    ends
        Voters, by name, whose good end is given on its own.
    """

    sheet: Sheet
    layout: str
    roles: Roles
    items_in: str | None = None
    best: str | None = None
    ends: dict[str, str] = field(default_factory=dict)

    def columns(self, role: str) -> list[Column]:
        return [column for column in self.roles.get(role, ()) if column is not None]

    def column(self, role: str) -> Column | None:
        return next(iter(self.columns(role)), None)

    def role_of_each(self) -> dict[Column, str]:
        taken = {column: role for role in reversed(list(self.roles)) for column in self.columns(role)}
        return {column: taken.get(column, "ignored") for column in self.sheet.columns}

    def described(self, instance: Instance, layout: str, direction: str = "") -> Instance:
        """The instance, with this plan as its origin."""
        roles, context = self.role_of_each(), self.sheet.context
        idle = [column for column, role in roles.items() if role == "ignored" and column.kind != "empty"]
        if ignored := [column.name for column in self.sheet.chosen(idle)]:
            context.notice(f"not read: {listing(ignored)}")
        if others := [name for name, end in self.ends.items() if end != self.best]:
            direction += f", but not in {listing(others, 5)}"
        columns = tuple((column.header or column.name, role) for column, role in roles.items())
        return described(instance, layout, direction, context, columns)
