"""Choose a table's layout and read it, or ask."""

from dataclasses import replace
from typing import Protocol

from ....runtime.errors import InputError
from ....runtime.wording import Worded, option
from ..context import Context
from ..options import LAYOUT_OPTIONS, SQUARE_LAYOUTS
from ..questions import Choice, Reading, UnclearError
from ..tables.table import Table
from . import best_worst, estimates, joined_names, long, one_hot, plausibility, square
from .choices import choices
from .choices.cell_lists import list_columns
from .columns.scale import with_scale
from .columns.sheet import Sheet
from .matches import matches
from .plan import Read, TablePlan, largest_of
from .wide import wide

FOR_ALL_LAYOUTS = ("join", "only", "ignore", "where", "by")


class Layout(Protocol):
    """A module that reads one family of tables.

    Attributes
    ----------
    NAMES, NAMED_BY
        The values of --layout, and the other options, that ask for it.
    TAKES
        The further options that it honours. Any other is refused.
    WORDS, FORM
        What messages call it, and its flags as a form to fill in.
    """

    NAMES: tuple[str, ...]
    NAMED_BY: tuple[str, ...]
    TAKES: tuple[str, ...]
    WORDS: str
    FORM: Worded

    def fits(self, sheet: Sheet) -> bool:
        """Whether the table shows that it has this layout."""

    def is_likely(self, sheet: Sheet) -> bool:
        """Whether its guesses rest on more than the kinds of the columns."""

    def guesses(self, sheet: Sheet) -> list[Choice]:
        """Roles that the columns could have, likelier ones first."""

    def propose(self, sheet: Sheet) -> TablePlan:
        """The stated roles, and the others as far as the table shows them. A doubt is a question."""

    def read(self, plan: TablePlan) -> Read:
        """Carry out the plan."""


LAYOUTS: tuple[Layout, ...] = (best_worst, one_hot, estimates, choices, wide, long, matches)
_UNMISTAKABLE = LAYOUTS[:3]


class SenselessError(UnclearError):
    """The reading went through, but its items are unlikely."""


def read_table(table: Table, context: Context) -> tuple[Read, TablePlan | None]:
    """Columns that the source holds in reserve are looked at only if the others cannot be read."""
    if table.in_full is not None:
        try:
            return _read(table, replace(context, notices=[*context.notices, *table.left_out]))
        except InputError as error:
            if error.line is not None and not isinstance(error, SenselessError):
                raise
            table = table.in_full()
    return _read(table, context)


def named_layout(context: Context) -> Layout | None:
    """The layout that the flags ask for."""
    for layout in LAYOUTS:
        if context.layout in layout.NAMES:
            return layout
    for layout in (LAYOUTS[-1], *LAYOUTS):
        if any(getattr(context, option) for option in layout.NAMED_BY) and (layout is matches or not context.layout):
            return layout
    if context.layout is not None:
        raise context.error(f"{option('layout', context.layout)} needs a text file in that format")
    return None


def guesses(sheet: Sheet, likely: bool | None = None) -> list[Choice]:
    """Those of the `likely` layouts or of the others, or both."""
    if likely is None:
        return [*guesses(sheet, True), *guesses(sheet, False)]
    layouts = LAYOUTS if likely else (long, matches, *LAYOUTS[:-2])
    return [choice for layout in layouts if layout.is_likely(sheet) == likely for choice in layout.guesses(sheet)]


def _read(table: Table, context: Context) -> tuple[Read, TablePlan | None]:
    given = [option for option in LAYOUT_OPTIONS if getattr(context, option)]
    if context.layout in SQUARE_LAYOUTS and not context.sides:
        return square.read_square(table, context.layout, context), None
    if context.layout is None and not given and (kind := square.square_layout(table)):
        return square.read_square(table, kind, context), None
    sheet = Sheet(*with_scale(table, context))
    layout = named = named_layout(context)
    if named is long and context.layout is None and estimates.fits(sheet):
        layout = estimates
    elif named is long and context.layout is None and wide.has_a_row_for_each_item(sheet) and not long.fits(sheet):
        layout = wide
    layout = layout or _evident_layout(sheet)
    context.refuse(
        layout.WORDS, *(one for one in given if one not in (*FOR_ALL_LAYOUTS, *layout.NAMED_BY, *layout.TAKES))
    )
    if layout is not wide:
        sheet.refuse_idle_patterns()
    try:
        plan = layout.propose(sheet)
    except UnclearError as unclear:
        if layout is wide and named is None and any("items_in" in one.options for one in unclear.readings[:1]):
            unclear.readings += map(Reading, guesses(sheet))
        raise
    plan.refuse_lacking_columns()
    context.report("counting the votes")
    read = layout.read(plan)
    if "split" in layout.TAKES:
        joined_names.ask_about(read, plan)
    if fault := plausibility.fault_of(instance := largest_of(read), plan):
        insisting: list[Choice] = [{"only": ["*"]}] if instance.size > 1 else []
        cause = f"read as {instance.origin.layout}, {fault}"
        raise SenselessError(cause, context.source, None, [*guesses(sheet), *insisting])
    return read, plan


def _evident_layout(sheet: Sheet) -> Layout:
    """The one layout that explains the table. Any table with numbers is wide, so that counts only where no other does,
    or where it is a question of its own in a survey."""
    context = sheet.context
    if unmistakable := [layout for layout in _UNMISTAKABLE if layout.fits(sheet)]:
        return unmistakable[0]
    if as_estimates := estimates.guesses(sheet):
        raise context.question("the table seems to hold estimates with their errors, and no votes", as_estimates)
    fitting: list[Layout] = [layout for layout in (matches, long) if layout.fits(sheet)]
    if matches not in fitting and not (context.best or context.low) and choices.fits(sheet):
        fitting.append(choices)
        if list_columns(sheet) and matches.has_named_opponents(sheet):  # the lists may be code or prose
            fitting.append(matches)
    if (not fitting or wide.is_likely(sheet)) and wide.fits(sheet):
        fitting.append(wide)
    if len(fitting) == 1:
        return fitting[0]
    cause = "the table can be read in several ways" if fitting else "the table does not show what its columns mean"
    if not sheet.has_header and sheet.columns[0].kind == "text" and not sheet.columns[0].repeats:
        cause += "; the first column may hold voters"
    raise context.question(cause, guesses(sheet))
