"""Which columns of a table of matches say who won."""

from typing import NamedTuple

import numpy as np

from ...questions import Choice
from ..columns import header_words
from ..columns.sheet import Column, Sheet
from . import outcomes
from .sides import Pair, paired, tallies

FEW = 4  # alternatives to try


class ResultColumns(NamedTuple):
    """One way in which a table may say who won: two columns of scores, or one column."""

    scores: Pair | None = None
    outcome: Column | None = None

    def choice(self, sides: Pair) -> Choice:
        if self.scores:
            end = {"best": "low"} if _are_places(self.scores) else {}
            return {"sides": sides.names, "scores": self.scores.names, **end}
        return {"sides": sides.names, "outcome": (self.outcome or sides.first).name}


def _are_places(pair: Pair) -> bool:
    return bool(pair.stem & header_words.LOW_IS_GOOD)


def possible_results(sheet: Sheet, sides: Pair, named: bool) -> list[ResultColumns]:
    """The columns whose headers say who won. Unless `named`, also places, a nested score, and outcomes in words."""
    others = [
        column for column in sheet.chosen(sheet.columns) if column not in sides.columns and column.kind != "empty"
    ]
    found = []
    if (tally := tallies(sheet)) and not sides.winner_first and all(column in others for column in tally.columns):
        found.append(ResultColumns(tally))
    for pair in paired(sheet):
        same_sides = sides.words is not None and pair.words is not None
        if same_sides and all(column in others and outcomes.is_amount(column) for column in pair.columns):
            initials, own = ([word[0] for word in one.words or ()] for one in (pair, sides))
            if sorted(initials) == sorted(own) and (pair.decides or (not named and _are_places(pair))):
                found.append(ResultColumns(pair if initials == own else pair.swapped()))
            elif pair.words == ("0", "1") and not named and pair.decides:  # a nested list of two
                found.insert(0, ResultColumns(pair))
    in_pairs = {column for result in found if result.scores for column in result.scores.columns}
    for column in others:
        is_named = column.means(header_words.OUTCOME) or outcomes.side_named_by(column.header, sides)
        may_be_outcome = is_named or (not named and column.kind == "text")
        if column not in in_pairs and may_be_outcome and outcomes.leads(column, sides) is not None:
            found.append(ResultColumns(outcome=column))
    return found


def unread_outcomes(sheet: Sheet, sides: Pair) -> list[Column]:
    """Columns whose header promises the outcome, but whose cells are not understood."""
    named = [column for column in sheet.chosen(sheet.columns) if column.means({"winner", "result", "outcome"})]
    named = [column for column in named if column not in sides.columns and column.kind != "empty"]
    return [column for column in named if outcomes.leads(column, sides) is None]


def evident_result(sheet: Sheet, sides: Pair) -> ResultColumns:
    """The result that the headers name, if all such columns agree and none can be read the other way round."""
    named = possible_results(sheet, sides, named=True)
    if sides.winner_first:
        drawn = [result for result in named if _shows_draws(_leads(result, sides))]
        if not drawn:
            return ResultColumns()
        choices = [*(result.choice(sides) for result in drawn), ResultColumns().choice(sides)]
        raise sheet.context.question("some matches have a winner and a loser, but look drawn", choices)
    sure = [result for result in named if result.outcome is None or _is_sure(result.outcome, sides)]
    if sure and all(np.array_equal(_leads(one, sides), _leads(sure[0], sides), equal_nan=True) for one in sure[1:]):
        return sure[0]
    if sheet.context.sides and len(sheet.columns) - bool(sheet.context.weights) == 2:
        return ResultColumns()
    unread = [column for column in sheet.chosen(sheet.columns) if column.means(header_words.OUTCOME)]
    if unread and not named and unread[0] not in sides.columns:
        return ResultColumns(outcome=unread[0])  # the reader names the cell that it cannot read
    raise sheet.context.question("the table does not show for sure who won", readings_of(sheet, sides))


def _shows_draws(leads: np.ndarray) -> bool:
    """Numbers in which the winner is now ahead and now behind, as in ranking points, are not the match's score."""
    return bool((leads == 0).any() and not ((leads > 0).any() and (leads < 0).any()))


def _is_sure(outcome: Column, sides: Pair) -> bool:
    if outcomes.side_named_by(outcome.header, sides):  # a 0 is a loss only if no other column holds the other's wins
        others = [column for column in outcome.sheet.chosen(outcome.sheet.columns) if column is not outcome]
        flags = [column for column in others if column.values and all(len(cell) == 1 for cell in column.values)]
        return not any(outcomes.is_amount(column) and not column.counts_rows for column in flags)
    if not outcomes.depends_on_sequence(outcome, sides):
        return True
    in_sequence = sides.first.index < sides.second.index or sides.words == ("white", "black")
    ordered = bool(outcome.sheet.context.sides) or (sides.words is not None and in_sequence)
    return ordered and not outcomes.is_doubtful_code(outcome)


def _leads(result: ResultColumns, sides: Pair) -> np.ndarray:
    if result.scores:
        return score_leads(result.scores.first, result.scores.second)
    found = None if result.outcome is None else outcomes.leads(result.outcome, sides)
    return np.ones(len(sides.first.cells)) if found is None else found


def score_leads(own: Column, other: Column) -> np.ndarray:
    if own.kind == "number":
        return np.sign(own.numbers() - other.numbers())
    return np.sign(outcomes.amounts(own) - outcomes.amounts(other))


def readings_of(sheet: Sheet, sides: Pair) -> list[Choice]:
    in_one_cell = any(column.values and outcomes.holds_scores(column) for column in sheet.columns)
    if in_one_cell and sides.first.index > sides.second.index and sides.words != ("white", "black"):
        sides = sides.swapped()  # such a score most often follows the columns
    results = possible_results(sheet, sides, named=True) or possible_results(sheet, sides, named=False)
    votes = [result for result in results if result.scores and "vote" in result.scores.stem]
    choices: list[Choice] = [{"layout": "counts", **result.choice(sides)} for result in votes]
    choices += [result.choice(sides) for result in results[:FEW]]
    choices += [
        result.choice(sides.swapped())
        for result in results[:2]
        if result.outcome and outcomes.depends_on_sequence(result.outcome, sides)
    ]
    if sides.winner_first and not results and not unread_outcomes(sheet, sides):
        choices.append(ResultColumns().choice(sides))
    return choices
