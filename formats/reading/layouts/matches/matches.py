"""Tables with one match a row, or with the counts of one pair."""

from typing import Any

import numpy as np

from .....runtime.errors import listing
from .....runtime.wording import option, option_name, options
from ...numbers import is_missing
from ...questions import Choice
from ...votes.ballots import Ballots, Entries, number_items
from ..columns import header_words
from ..columns.sheet import Column, Sheet, names_of
from ..plan import SELF_MATCH, Read, Roles, TablePlan
from . import outcomes, teams
from .result_columns import (
    FEW,
    ResultColumns,
    evident_result,
    possible_results,
    readings_of,
    score_leads,
    unread_outcomes,
)
from .sides import Pair, named_sides, paired, pooled, tallies, tokens

NAMES: tuple[str, ...] = ("matches",)
NAMED_BY: tuple[str, ...] = ("sides", "scores", "outcome", "wins", "draw")
TAKES: tuple[str, ...] = ("best", "weights", "split")
WORDS = "match results"
FORM = (
    options(sides=("A", "B"), scores=("A", "B"))
    + ", or "
    + options(sides=("A", "B"), outcome="NAME", wins=("A", "B"), draw="TEXT")
)

_DRAWS = {"tie", "draw", "drawn", "tied", "bothbad"}
_BESIDE_DRAWS = {"is", "wa", "n", "num", "number", "of", "count", "total", "winner", "vote", "flag", "game", "match"}
_TIMES = {"n", "time", "num", "number", "freq", "win", "game", "matche", "match"}
_MOST_PLACES, _MANY = 10, 6  # a place's number, and the matches among which a 0 would be expected


def fits(sheet: Sheet) -> bool:
    for sides in named_sides(sheet):
        are_choices = all(header_words.choice_number(column.header) for column in (sides.first, sides.second))
        results = possible_results(sheet, sides, named=True)
        if sides.winner_first or any(result.outcome or not are_choices for result in results):
            return True
        if sides.first.kind == "text" and not are_choices and unread_outcomes(sheet, sides):
            return True
    return any(possible_results(sheet, sides, named=True) for sides in pooled(sheet)[:FEW])


def has_named_opponents(sheet: Sheet) -> bool:
    """Whether two columns such as `model_a` and `model_b` draw on the same names, whoever won."""
    return any(
        sides.stem and sides.first.kind == "text" and sides.first.values & sides.second.values
        for sides in named_sides(sheet)
    )


def guesses(sheet: Sheet) -> list[Choice]:
    found: list[Choice] = []
    for sides in (named_sides(sheet) or pooled(sheet))[:FEW]:
        found += readings_of(sheet, sides)
    return found


def is_likely(sheet: Sheet) -> bool:
    return bool(named_sides(sheet))


def propose(sheet: Sheet) -> TablePlan:
    context = sheet.context
    context.refuse(WORDS, "unranked_last")
    if context.layout == "matches" and not (context.sides or fits(sheet)):
        return _in_plain_sequence(sheet)
    sides = _sides(sheet)
    teams.ask_about_unread_parts(sheet, sides)
    if (complete := _with_two_sides(*sides.columns)) is not sheet:
        return propose(complete)
    result = _given_result(sheet) or evident_result(sheet, sides)
    if (context.wins or context.draw) and (result.outcome is None or result.outcome in sides.columns):
        raise context.error(
            f"{option_name('wins')} and {option('draw')} give the cells of an outcome; "
            f"name its column with {option('outcome')}"
        )
    scores = [result.scores.first, result.scores.second] if result.scores else []
    taken = [sides.first, sides.second, result.outcome, *scores]
    others = [column for column in sheet.chosen(sheet.columns) if column not in taken and column.kind != "empty"]
    weight = sheet.weight_column(others)
    others = [column for column in others if column is not weight]
    draws = [column for column in others if _holds_draws(column, result)]
    if sides.winner_first and result.outcome and not (context.wins or context.draw) and _flags_draws(result.outcome):
        draws, result = [result.outcome], ResultColumns()
    if context.scores and context.outcome:
        draws = [sheet.column(context.outcome, "outcome")]
    roles: dict[str, list[Column | None]] = {"side": [sides.first, sides.second], "weight": [weight]}
    if result.scores and _are_counts(result.scores, draws, sides):
        roles |= {"wins": [*scores], "draws": [*draws]}
    elif result.scores:
        roles["score"] = [*scores]
        _ask_about_places(result.scores)
    else:
        outcome = result.outcome or sides.first
        roles["outcome"] = [outcome]
        if outcome is sides.first or outcomes.side_named_by(outcome.header, sides):
            roles["draws"] = [*draws]
    plan = _plan(sheet, roles)
    if result.outcome and not (draws or context.draw):
        _ask_about_blanks(result.outcome, sides)
    if weight is None and "wins" not in roles:
        sheet.ask_about_counts(others)
    _ask_about_dropped_counts(plan, [column for column in others if column not in draws])
    return plan


def read(plan: TablePlan) -> Read:
    context, lines = plan.sheet.context, np.array(plan.sheet.body.lines)
    first, second = plan.columns("side")
    counts, direction = _counts(plan)
    if (unplayed := np.flatnonzero(np.isnan(counts).any(axis=0))).size:
        context.notice(f"{unplayed.size} matches without a result were left out", int(lines[unplayed[0]]))
    row_of_pairing, mentions = teams.pairings(first, second)
    names, item = number_items(mentions, lines[row_of_pairing].tolist() * 2, context)
    pairing, kind = np.nonzero(counts.T[row_of_pairing] > 0)
    row = row_of_pairing[pairing]
    ranks = np.array([[0, 1], [0, 0], [1, 0]])[kind]
    items = item.reshape(2, -1).T[pairing]
    entries = Entries(np.arange(row.size).repeat(2), items.ravel(), ranks.ravel(), lines[row].repeat(2))
    weights = counts[kind, row]
    ballots = Ballots(names, entries, None if (weights == 1).all() else weights.tolist(), row.repeat(2))
    return plan.counted(ballots, "match results", direction)


def _with_two_sides(first: Column, second: Column) -> Sheet:
    """Skip some rows that are no match, before their results are looked at. If there are none, it is the same sheet."""
    sheet = first.sheet
    if (complete := sheet.without_blank([first, second], "a side")) is not sheet:
        return complete
    equal = [row for row, (one, other) in enumerate(zip(first.cells, second.cells, strict=True)) if one == other]
    return sheet.skipping(equal, SELF_MATCH) if len(equal) < len(first.cells) else sheet


def _counts(plan: TablePlan) -> tuple[np.ndarray, str]:
    """The first side's wins, draws and losses in each row, and how they were found in words."""
    sides = _pair_of(plan.sheet, *plan.columns("side"))
    good = -1 if plan.best == "low" else 1
    weight, draws = plan.column("weight"), plan.columns("draws")
    times = 1 if weight is None else weight.weights()
    drawn = sum(map(outcomes.amounts, draws), np.zeros(len(sides.first.cells)))
    if wins := plan.columns("wins"):
        return times * np.stack([outcomes.amounts(wins[0]), drawn, outcomes.amounts(wins[1])]), "wins on each side"
    if scores := plan.columns("score"):
        lead, direction = good * score_leads(*scores), f"the {plan.best}er score wins"
    else:
        (outcome,) = plan.columns("outcome")
        direction = "the winner first" if outcome is sides.first else f"the winner by {outcome.name!r}"
        lead = _all_leads(outcome, sides) * (good if outcomes.holds_scores(outcome) else 1)
        in_plural = any(header_words.words(column.header).endswith("s") for column in draws)
        if drawn.max() > 1 or (weight and in_plural):  # a count of draws beside the row's wins, and no flag
            return np.stack([times * (lead > 0), drawn + times * (lead == 0), times * (lead < 0)]), direction
        lead = np.where(drawn > 0, 0, lead)
    return times * np.where(np.isnan(lead), np.nan, np.stack([lead > 0, lead == 0, lead < 0])), direction


def _all_leads(outcome: Column, sides: Pair) -> np.ndarray:
    if (found := outcomes.leads(outcome, sides)) is not None:
        return found
    row = outcomes.first_stranger(outcome, sides)
    cell = outcome.cells[row]
    remedies = f"{option('wins', 'A', 'B')}, {option('draw', 'TEXT')} or {option('missing', 'TEXT')}"
    cause = f"the outcome {cell[:60]!r} names no side, and is no draw and no score; say what it is with {remedies}"
    raise outcome.sheet.context.question(cause, [], outcome.sheet.body.lines[row])


def _holds_draws(column: Column, result: ResultColumns) -> bool:
    """`draw_size` and `draw_odds` do not."""
    words = set(tokens(column.header))
    if words == {"d"}:
        return result.scores is not None and result.scores == tallies(column.sheet)
    if not words & _DRAWS or not outcomes.is_amount(column):
        return False
    return words <= _DRAWS | _BESIDE_DRAWS or outcomes.is_flag(column)


def _flags_draws(outcome: Column) -> bool:
    """Beside a winner and a loser, a yes or no that --outcome names can only tell a draw."""
    return (
        outcomes.is_flag(outcome)
        and not outcome.means(header_words.OUTCOME)
        and outcome.sheet.context.outcome is not None
    )


def _pair_of(sheet: Sheet, first: Column, second: Column) -> Pair:
    """The two columns, with what their headers say of them."""
    for pair in filter(None, [tallies(sheet), *paired(sheet)]):
        if {pair.first, pair.second} == {first, second}:
            return pair if pair.first is first else pair.swapped()
    return Pair(first, second)


def _sides(sheet: Sheet) -> Pair:
    if names := sheet.context.sides:
        return _pair_of(sheet, sheet.column(names[0], "sides"), sheet.column(names[1], "sides"))
    found = named_sides(sheet) or pooled(sheet)
    if len(found) == 1:
        return found[0]
    choices = [{"sides": sides.names} for sides in found[:FEW]]
    raise sheet.context.question(
        f"the table does not show which two columns hold the sides ({option('sides')})", choices
    )


def _in_plain_sequence(sheet: Sheet) -> TablePlan:
    """Winner and loser; then a count, or two scores. That is --layout matches where no header says otherwise."""
    sides, rest = sheet.columns[:2], sheet.columns[2:]
    is_plain = len(sides) == 2 and len(rest) <= 2 and all(column.kind == "number" for column in rest)
    if not is_plain or sides[0].kind != sides[1].kind or sheet.context.scores or sheet.context.outcome:
        raise sheet.context.question("the table does not show the sides and who won", guesses(sheet))
    if (complete := _with_two_sides(*sides)) is not sheet:
        return _in_plain_sequence(complete)
    if len(rest) == 1 and sheet.context.weights is None and _may_be_outcomes(rest[0], Pair(sides[0], sides[1])):
        as_outcomes = {"sides": [side.name for side in sides], "outcome": rest[0].name}
        choices: list[Choice] = [as_outcomes, {"weights": rest[0].name}]
        raise sheet.context.question(f"column {rest[0].name!r} may hold outcomes, or counts", choices)
    roles = {"side": sides, "score": rest} if len(rest) == 2 else {"side": sides, "outcome": sides[:1], "weight": rest}
    return _plan(sheet, roles)


def _plan(sheet: Sheet, roles: Roles) -> TablePlan:
    plan = TablePlan(sheet, "matches", roles, best=sheet.context.best or "high")
    wins, scores, draws = map(plan.columns, ("wins", "score", "draws"))
    stated: dict[str, Any] = {"sides": names_of(plan.columns("side")), "scores": names_of(wins or scores)}
    if outcome := plan.column("outcome"):
        stated["outcome"] = sheet.context.outcome or outcome.name
    elif len(draws) == 1:
        stated["outcome"] = draws[0].name
    plan.stated = stated | {"layout": "counts" if wins else None, "best": plan.best if scores else None}
    return plan


def _ask_about_places(scores: Pair) -> None:
    """Goals are often 0, and points soon large."""
    context, cells = scores.first.sheet.context, scores.first.values | scores.second.values
    is_named = all(header_words.LOW_IS_GOOD & set(tokens(column.header)) for column in scores.columns)
    are_small = cells <= set(map(str, range(1, _MOST_PLACES + 1))) and "1" in cells and not scores.measures
    if context.best is None and (
        is_named or (are_small and (len(scores.first.filled) >= _MANY or cells == {"1", "2"}))
    ):
        raise context.question(
            f"{listing(scores.names)} look like places, where low is good", [{"best": "low"}, {"best": "high"}]
        )


def _may_be_outcomes(column: Column, sides: Pair) -> bool:
    """Counts are seldom below 1."""
    return outcomes.leads(column, sides) is not None and bool((column.numbers() < 1).any())


def _given_result(sheet: Sheet) -> ResultColumns | None:
    context = sheet.context
    if context.scores:
        return ResultColumns(_pair_of(sheet, *(sheet.column(name, "scores") for name in context.scores)))
    return ResultColumns(outcome=sheet.column(context.outcome, "outcome")) if context.outcome else None


def _are_counts(scores: Pair, draws: list[Column], sides: Pair) -> bool:
    """Whether two columns count wins, as one-hot columns do too, rather than hold one match's scores."""
    context = scores.first.sheet.context
    if context.layout == "counts" or (context.scores and context.outcome):
        return True
    if "win" in scores.stem or any("win" in tokens(column.header) for column in scores.columns):
        return True
    if draws:
        return bool(scores.stem & {"winner", "won", "vote"})
    if "vote" in scores.stem and not (context.scores or context.layout):
        as_scores = ResultColumns(scores).choice(sides)
        cause = "each vote may count on its own, or only who got more"
        raise context.question(cause, [{"layout": "counts", **as_scores}, as_scores])
    return False


def _ask_about_blanks(outcome: Column, sides: Pair) -> None:
    """Some tables give no winner for a draw. Matches that are still to be played stand at the end."""
    if sides.winner_first or not outcome.means({"winner"}) or any(map(outcomes.says_draw, outcome.values)):
        return
    context = outcome.sheet.context
    blank = [is_missing(cell) and cell not in context.missing for cell in outcome.cells]
    if True in blank and not all(blank[(row := blank.index(True)) :]):
        cause = "a match without a winner may be drawn or not played"
        raise context.question(
            cause, [{one: [outcome.cells[row]]} for one in ("missing", "draw")], outcome.sheet.body.lines[row]
        )


def _ask_about_dropped_counts(plan: TablePlan, ignored: list[Column]) -> None:
    """A column of draws or of repetitions changes the answer, whatever its header."""
    context, (first, second) = plan.sheet.context, plan.columns("side")
    sides, wins = [first.name, second.name], plan.columns("wins")
    winner_first = plan.column("outcome") is first
    if context.only or not (wins or winner_first):
        return
    whole = [column for column in ignored if all(map(str.isdecimal, column.values)) and not column.counts_rows]
    whole = [column for column in whole if not (header_words.is_id(column.header) or column.means(header_words.FACTS))]
    for column in ignored:
        choices: list[Choice] = []
        may_repeat = column.means(_TIMES) or whole == ignored
        as_outcome = {"sides": sides, "outcome": column.name}
        if winner_first and any(len(cell) > 1 and outcomes.says_draw(cell) for cell in column.values):
            choices = [as_outcome]
        elif wins and column in whole and not plan.column("draws"):
            choices = [{**as_outcome, "scores": [side.name for side in wins]}]
        elif winner_first and column in whole and may_repeat and not plan.column("weight"):
            choices = [as_outcome] if "0" in column.values and outcomes.is_flag(column) else []
            choices.append({"weights": column.name})
        if choices:
            cause = f"{listing([column.name])} may count draws or repeated matches"
            raise context.question(cause, [*choices, {"ignore": [column.name]}])
