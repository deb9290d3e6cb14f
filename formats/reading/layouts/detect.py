"""Choose a table's layout and read it, or ask. Every reading that a question offers has been tried."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from types import ModuleType
from typing import Any

from ....problem.instance import Instance
from ....runtime.errors import InputError, listing
from ..context import REPEATABLE, TABLE_OPTIONS, Context
from ..questions import Choice, Reading, UnclearError
from ..tables.table import Table
from . import long, plausibility, square
from .choices import choices
from .columns.sheet import Sheet
from .matches import matches
from .plan import Read, largest_of
from .wide import wide

_BY_NAME = {"choices": choices, "rankings": choices, "long": long, "matches": matches, "ranks": wide, "scores": wide}
_MOST_READINGS, _MOST_TRIALS = 8, 60
_MOST_VOTERS_SHOWN = 10**12
_TRIAL_CELLS = 60_000  # of a larger table, the first rows stand for all in a trial


class _SenselessError(UnclearError):
    """The reading went through, but its items are unlikely. Such a reading is never offered."""


def read_table(table: Table, context: Context) -> Read:
    untouched = replace(context, notices=[], progress=None)
    try:
        return _read(table, context)
    except UnclearError as unclear:
        rows = max(_TRIAL_CELLS // table.width, 50)
        head = replace(table, rows=table.rows[:rows], lines=table.lines[:rows])
        found = _Trials(head, untouched).complete([reading.options for reading in unclear.readings], {})
        readings = list(islice(found, _MOST_READINGS))
        if not readings and _named_layout(context) is None:  # no answer works, so the layout was mistaken
            readings = _other_readings(head, untouched)
        if len(table.rows) > rows:  # the first rows may not show what the question is about
            readings = [Reading(one.options, one.outcome.partition(" by ")[0]) for one in readings] or unclear.readings
        raise UnclearError(unclear.cause, unclear.source, unclear.line, readings) from None


def _other_readings(table: Table, context: Context) -> list[Reading]:
    try:
        guesses = _guesses(Sheet(table, replace(context, notices=[])))
    except InputError:
        return []
    # These two would drop the very cells that could not be read.
    guesses = [one for one in guesses if "only" not in one and one.get("outcome") not in one.get("sides", ())]
    return list(islice(_Trials(table, context).complete(guesses, {}), _MOST_READINGS))


def _read(table: Table, context: Context) -> Read:
    given = any(getattr(context, option) for option in TABLE_OPTIONS)
    if context.layout in ("matrix", "counts") and not context.sides:
        return square.read_square(table, context.layout, context)
    if context.layout is None and not given and (kind := square.square_layout(table)):
        return square.read_square(table, kind, context)
    sheet = Sheet(table, context)
    named = _named_layout(context)
    layout = named or _evident_layout(sheet)
    if layout is not wide:
        sheet.refuse_idle_patterns()
    try:
        plan = layout.propose(sheet)
    except UnclearError as unclear:
        if layout is wide and named is None and "items_in" in next(iter(unclear.readings), Reading({})).options:
            unclear.readings += map(Reading, _guesses(sheet, without=wide))
        raise
    context.report("counting the votes")
    read: Read = layout.read(plan)
    instance = largest_of(read)
    if fault := plausibility.fault_of(instance, plan):
        insisting: list[Choice] = [{"only": ["*"]}] if instance.size > 1 else []
        cause = f"read as {instance.origin.layout}, {fault}"
        raise _SenselessError(cause, context.source, None, [*_guesses(sheet, without=layout), *insisting])
    return read


def _named_layout(context: Context) -> ModuleType | None:
    """The layout that the flags ask for."""
    if context.layout in _BY_NAME:
        return _BY_NAME[context.layout]
    if context.sides or context.scores or context.outcome:
        return matches
    if context.layout is not None:
        raise context.error(f"--layout {context.layout} needs a text file in that format")
    if context.items_in:
        return wide
    return long if context.item_column or context.voter_column or context.value_column else None


def _evident_layout(sheet: Sheet) -> ModuleType:
    """The one layout that explains the table. Any table with numbers is wide, so that counts only where no other does,
    or where it is a question of its own in a survey."""
    context = sheet.context
    fitting: list[ModuleType] = [layout for layout in (matches, long) if layout.fits(sheet)]
    if matches not in fitting and not (context.best or context.low) and choices.fits(sheet):
        fitting.append(choices)
    if (not fitting or wide.holds_a_ranking_question(sheet)) and wide.fits(sheet):
        fitting.append(wide)
    if len(fitting) == 1:
        return fitting[0]
    cause = "the table can be read in several ways" if fitting else "the table does not show what its columns mean"
    if not sheet.has_header and sheet.columns[0].kind == "text" and not sheet.columns[0].repeats:
        cause += "; the first column may hold voters"
    if not (found := _guesses(sheet)):
        headers = listing(column.name for column in sheet.columns)
        raise context.error(f"found no votes in the columns {headers}; the options for reading name them (see --help)")
    raise context.question(cause, found)


def _guesses(sheet: Sheet, without: ModuleType | None = None) -> list[Choice]:
    """Likelier ones first. Any two columns of names could be winner and loser, so that comes late."""
    likely: dict[ModuleType, bool] = {
        choices: choices.are_likely(sheet),
        wide: wide.holds_a_ranking_question(sheet),
        matches: matches.are_likely(sheet),
    }
    layouts = [*(layout for layout in likely if likely[layout]), long, matches, choices, wide]
    found = [choice for layout in dict.fromkeys(layouts) if layout is not without for choice in layout.guesses(sheet)]
    return sorted(found, key=lambda choice: choice.get("outcome") in choice.get("sides", ()))


class _Trials:
    """Tries choices on a table, and answers each further question in all its ways."""

    def __init__(self, table: Table, context: Context) -> None:
        self.table, self.context, self.left = table, context, _MOST_TRIALS
        self._seen: set[object] = set()

    def complete(self, choices: list[Choice], earlier: Choice) -> Iterator[Reading]:
        for choice in choices:
            options = _joined(earlier, choice)
            if self.left <= 0 or options == earlier:
                continue
            self.left -= 1
            try:
                instance = largest_of(_read(self.table, self._with(options)))
            except _SenselessError:
                continue
            except UnclearError as unclear:
                further = [reading.options for reading in unclear.readings if _follows(reading.options, options)]
                yield from islice(self.complete(further, options), _MOST_READINGS // min(len(choices), 3))
            except InputError:
                continue
            else:
                key = instance.names, instance.voters, instance.wins.tobytes() + instance.ties.tobytes()
                if key not in self._seen:
                    self._seen.add(key)
                    yield Reading(options, _in_words(instance))

    def _with(self, options: Choice) -> Context:
        given = {option: getattr(self.context, option) for option in REPEATABLE}
        return replace(self.context, notices=[], **_joined(given, options))


def _joined(earlier: Choice, later: Choice) -> dict[str, Any]:
    """As on the command line: a repeatable option adds to what is there, and any other replaces it."""
    joined = {**earlier, **later}
    for option in REPEATABLE:
        if option in earlier and option in later:
            values = ([one] if isinstance(one, str) else one for one in (earlier[option], later[option]))
            joined[option] = list(dict.fromkeys(value for some in values for value in some))
    return joined


def _follows(later: Choice, earlier: Choice) -> bool:
    """Whether an answer fits those before it. Repeated items show that a guessed layout is wrong."""
    if "repeats" in later and earlier.keys() & {"layout", "item_column"}:
        return False
    if earlier.keys() == {"missing"} and later.keys() & {"layout", "sides"}:  # the marks have wiped out a column
        return False
    return all(option in REPEATABLE or earlier.get(option, value) == value for option, value in later.items())


def _in_words(instance: Instance) -> str:
    ahead = (-instance.matrix.sum(axis=1)).argsort(kind="stable")
    names = ", ".join(instance.names[item][:24] for item in ahead[:4]) + (", …" if instance.size > 4 else "")
    voters = ""
    if instance.voters is not None and instance.voters < _MOST_VOTERS_SHOWN:
        voters = f" by {instance.voters:.12g} voter{'' if instance.voters == 1 else 's'}"
    return f"{instance.origin.layout}: {names}{voters}"
