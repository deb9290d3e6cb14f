"""What a question about a table offers: a few readings that were tried and judged, or else a form to fill in."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from ....problem.instance import Instance
from ....runtime.errors import InputError
from ..context import Context
from ..labels import without_shared_question
from ..options import REPEATABLE, ROLE_OPTIONS
from ..questions import MOST_OFFERS, Choice, ColumnFacts, Reading, UnclearError
from ..tables.table import Table
from . import detect, plausibility
from .columns.sheet import Sheet
from .plan import Read, largest_of

_MOST_TRIALS = 60
_MOST_VOTERS_SHOWN = 10**12
_TRIAL_CELLS = 60_000  # of a larger table, the first rows stand for all in a trial
_CONFIRMING_CELLS = 5_000_000  # that the trials on the whole of it may read together, beyond one for each offer


def read_or_ask(table: Table, context: Context) -> Read:
    untouched = replace(context, notices=[], progress=None)
    try:
        return detect.read_table(table, context)[0]
    except UnclearError as unclear:
        head = table.head(max(_TRIAL_CELLS // table.width, 50))
        readings = _offers(unclear, head, untouched)
        if len(head.rows) < len(table.rows):
            context.report("trying other readings")
            readings = _confirmed(readings or unclear.readings, table, untouched)
        asked = UnclearError(unclear.cause, unclear.source, unclear.line, readings)
        if not asked.readings and (unclear.line is None or detect.named_layout(context) is None):
            with suppress(InputError):
                columns = columns_of(table.whole(), untouched)
                asked._show_forms(columns, {layout.WORDS: layout.FORM for layout in reversed(detect.LAYOUTS)})
        raise asked from None


def columns_of(table: Table, context: Context) -> list[ColumnFacts]:
    columns = Sheet(table, replace(context, notices=[], where=(), by=None)).columns
    return [ColumnFacts(one.name, one.kind, len(set(one.cells) - {""}), one.cells[:8]) for one in columns]


def _offers(unclear: UnclearError, table: Table, context: Context) -> list[Reading]:
    """Where a likely layout has a reading, those of the others would only mislead."""
    answers = [reading.options for reading in unclear.readings]
    likely: list[Choice] = []
    others: list[Choice] = []
    if detect.named_layout(context) is None:
        with suppress(InputError):
            sheet = Sheet(table.whole(), replace(context, notices=[]))
            likely, others = detect.guesses(sheet, True), detect.guesses(sheet, False)
    # If no answer works, the layout was mistaken. These two would drop the very cells that could not be read.
    instead = [
        one for one in (*likely, *others) if "only" not in one and one.get("outcome") not in one.get("sides", ())
    ]
    trials = _Trials(table, context)
    is_about_the_layout = all(one in answers for one in (*likely, *others))
    for choices in (likely if is_about_the_layout else [], answers, instead):
        if readings := list(islice(trials.complete(choices, {}), MOST_OFFERS)):
            return readings
    return []


def _confirmed(readings: list[Reading], table: Table, context: Context) -> list[Reading]:
    """Try readings on the whole of a large table. Its first rows may not show the doubt, or a fault."""
    affordable = _CONFIRMING_CELLS // (table.width * len(table.rows))
    trials = _Trials(table, context, min(max(affordable, MOST_OFFERS), _MOST_TRIALS))
    return list(islice(trials.complete([reading.options for reading in readings], {}), MOST_OFFERS))


class _Trials:
    """Tries choices on a table, and answers each further question in its likeliest ways."""

    def __init__(self, table: Table, context: Context, most: int = _MOST_TRIALS) -> None:
        self.table = table
        self.context = context
        self.left = most
        self._seen: set[object] = set()

    def complete(self, choices: list[Choice], earlier: Choice) -> Iterator[Reading]:
        for choice in choices:
            options = _joined(earlier, choice)
            if self.left <= 0 or options == earlier:
                continue
            self.left -= 1
            try:
                read, plan = detect.read_table(self.table, self._with(options))
            except detect.SenselessError:
                continue
            except UnclearError as unclear:
                further = [reading.options for reading in unclear.readings if _follows(reading.options, options)]
                yield from islice(self.complete(further, options), MOST_OFFERS - (len(choices) > 1))
            except InputError:
                continue
            else:
                instance = largest_of(read)
                key = instance.names, instance.voters, instance.wins.tobytes() + instance.ties.tobytes()
                is_guess = plan is not None and options.keys() & ROLE_OPTIONS
                if key not in self._seen and not (plan and is_guess and plausibility.is_poor(instance, plan)):
                    self._seen.add(key)
                    yield _tried(options, instance)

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
    if "join" in later:  # the joined columns take the place of the sides
        return True
    if earlier.keys() == {"missing"} and later.keys() & {"layout", "sides"}:  # the marks have wiped out a column
        return False
    return all(option in REPEATABLE or earlier.get(option, value) == value for option, value in later.items())


def _tried(options: Choice, instance: Instance) -> Reading:
    ranked = tuple(instance.names[item] for item in (-instance.matrix.sum(axis=1)).argsort(kind="stable"))
    names = ", ".join(name[:24] for name in without_shared_question(ranked)[:4]) + (", …" if instance.size > 4 else "")
    voters = ""
    if instance.voters is not None and instance.voters < _MOST_VOTERS_SHOWN:
        voters = f" by {instance.voters:.12g} voter{'' if instance.voters == 1 else 's'}"
    return Reading(options).giving(f"{instance.origin.layout}: {names}{voters}", ranked)
