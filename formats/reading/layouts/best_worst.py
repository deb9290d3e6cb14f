"""Best-worst tasks: a row shows a few items, and picks the best and the worst of them. The others tie in between."""

from collections import defaultdict

from ....runtime.wording import option_name, options
from ..questions import Choice
from ..votes.ballots import Ballots, entries_of
from .columns import header_words
from .columns.sheet import Column, Sheet
from .plan import Read, Roles, TablePlan

NAMES: tuple[str, ...] = ("best-worst",)
NAMED_BY: tuple[str, ...] = ("shown", "picked")
TAKES: tuple[str, ...] = ("weights", "split")
WORDS = "best-worst tasks"
FORM = options(shown="PATTERN", picked=("BEST", "WORST"))

_OPPOSITES = {"best": "worst", "most": "least", "pos": "neg", "positive": "negative", "top": "bottom"}
_MOST_STRANGERS = 0.1  # of the picks, in a table that is guessed to have this layout


def fits(sheet: Sheet) -> bool:
    return bool(guesses(sheet))


def is_likely(sheet: Sheet) -> bool:
    return True


def guesses(sheet: Sheet) -> list[Choice]:
    by_words = {tuple(header_words.words(column.header).split()): column for column in sheet.chosen(sheet.columns)}
    opposed = [
        (one, by_words.get(tuple(_OPPOSITES.get(word, word) for word in words))) for words, one in by_words.items()
    ]
    pairs = [(best, worst) for best, worst in opposed if worst not in (None, best) and best.values]
    families: dict[tuple[str, ...], list[Column]] = defaultdict(list)
    for words, column in by_words.items() if pairs else ():
        if column.values and not any(column in pair for pair in pairs):
            families[tuple(word for word in words if len(word) > 1 and not word.isdecimal())].append(column)
    return [
        {"shown": sheet.patterns_for(shown), "picked": [best.name, worst.name]}
        for shown in sorted(families.values(), key=lambda family: family[0].kind != "text")
        for best, worst in pairs
        if len(shown) > 2
        and worst
        and all(_picks(one, shown).count(-1) <= _MOST_STRANGERS * len(one.cells) for one in (best, worst))
    ]


def propose(sheet: Sheet) -> TablePlan:
    context = sheet.context
    options: Choice = {"shown": context.shown, "picked": context.picked}
    if not (context.shown and context.picked):
        found = guesses(sheet)
        if len(found) != 1 or context.shown or context.picked:
            raise context.question("the table does not show which items were shown, and which picks count", found)
        options = found[0]
    picked = [sheet.column(name, "picked") for name in options["picked"]]
    sheet.refuse_idle("shown", options["shown"])
    shown = [column for column in sheet.matching(options["shown"]) if column not in picked]
    if len(shown) < 2:
        raise context.error(f"{option_name('shown')} needs two columns or more, each with an item that was shown")
    weight = sheet.weight_column(column for column in sheet.columns if column not in shown)
    roles: Roles = {"shown": shown, "best": picked[:1], "worst": picked[1:], "weight": [weight]}
    return TablePlan(sheet, "best-worst", roles, stated=options)


def read(plan: TablePlan) -> Read:
    sheet, shown, rankings, torn = plan.sheet, plan.columns("shown"), [], []
    picked = [*plan.columns("best"), *plan.columns("worst")]
    rows = zip(*(column.cells for column in shown), strict=True)
    picks = zip(*(_picks(column, shown) for column in picked), strict=True)
    for at, (line, names, (best, worst)) in enumerate(zip(sheet.body.lines, rows, picks, strict=True)):
        if -1 in (best, worst):
            cell = picked[best != -1].cells[at]
            raise sheet.context.question(
                f"the pick {cell[:60]!r} is none of the items shown", [{"missing": [cell]}], line
            )
        between = [
            name for place, name in enumerate(names) if place not in (best, worst) and not sheet.is_missing(name)
        ]
        first, last = ([] if pick is None else [names[pick]] for pick in (best, worst))
        rankings.append((line, [] if best == worst else [first, between, last]))
        torn += [line] * (best == worst)
    if torn:
        sheet.context.notice(f"{len(torn)} tasks with no pick, or the same one twice, were left out", torn[0])
    names_of_all, entries = entries_of(rankings, sheet.context)
    return plan.counted(Ballots(names_of_all, entries, plan.row_weights(), entries.voter), WORDS, "the others tie")


def _picks(picked: Column, shown: list[Column]) -> list[int | None]:
    """For each row, the place among the shown columns; None for no pick, and −1 for one that is none of them.

    Picks are names if most of them can be. Otherwise they are the ends of the headers, or letters or numbers in turn.
    """
    rows = list(zip(picked.cells, zip(*(column.cells for column in shown), strict=True), strict=True))
    made = [cell in names for cell, names in rows if not picked.sheet.is_missing(cell)]
    are_names = sum(made) >= (1 - _MOST_STRANGERS) * len(made) or not any(len(one) <= 2 for one in picked.values)
    codes = {code: at for at in range(len(shown)) for code in (str(at + 1), chr(ord("a") + at))}
    ends = [header_words.words(column.header).rpartition(" ")[2] for column in shown]
    codes |= {end: at for at, end in enumerate(ends) if ends.count(end) == 1}
    codes |= {column.header.casefold(): at for at, column in enumerate(shown)}
    found: list[int | None] = []
    for cell, names in rows:
        at = names.index(cell) if are_names and cell in names else codes.get(cell.casefold(), -1)
        found.append(None if picked.sheet.is_missing(cell) else -1 if picked.sheet.is_missing(names[at]) else at)
    return found
