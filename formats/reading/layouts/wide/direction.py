"""Which end is good, where that differs between the measures of one table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .....runtime.errors import listing
from .....runtime.wording import option_name, option_with_text
from ...context import Context
from ...patterns import matching
from ...questions import Choice
from ...votes.ballots import Entries
from ..columns import header_words
from ..columns.cells import worth_of
from ..columns.sheet import Sheet
from ..plan import TablePlan

_LOW_WORDS = {
    *("error", "err", "loss", "latency", "runtime", "time", "second", "cost", "price", "perplexity", "ppl"),
    *("rmse", "mse", "mae", "mape", "wer", "cer", "fid", "regret"),
}
_HIGH_WORDS = {"accuracy", "acc", "f1", "auc", "precision", "recall", "bleu", "rouge", "ndcg", "score", "rating"}
_KEY = re.compile(r"\b(\d{1,3}) ?(?:=|is|being|means|for|as) ?((?:[a-z]+ ?){1,3})")  # as in "5 = best"
MEASURE_WORDS = _LOW_WORDS | _HIGH_WORDS


def marked_end(name: str) -> str | None:
    """The good end that an arrow or a remark in a header shows."""
    text = header_words.words(name)
    if any(mark in name for mark in "↓⬇▼") or "lower is better" in text or "lower better" in text:
        return "low"
    if any(mark in name for mark in "↑⬆▲") or "higher is better" in text or "higher better" in text:
        return "high"
    return None


def stated_end(question: str) -> str | None:
    """The good end that a question's wording gives, as in "from 1 to 5, 5 being the best"."""
    ends = set()
    for number, remark in _KEY.findall(question.lower()):
        if worth := worth_of(remark):
            ends.add("low" if (int(number) <= 1) == (worth > 0) else "high")
    return ends.pop() if len(ends) == 1 else None


def usual_end(name: str) -> str | None:
    """The good end that a measure of this name usually has."""
    words = {header_words.meaning(word) for word in header_words.words(name).split()} | {name.lower()}
    return "low" if words & _LOW_WORDS else "high" if words & _HIGH_WORDS else None


def own_ends(voters: Sequence[str], context: Context) -> dict[str, str]:
    """The good end of each voter that --low matches, or whose name has an arrow."""
    ends = {name: end for name in voters if (end := marked_end(name))}
    conditions = low_conditions(voters, context)
    for pattern in context.low:
        if pattern in conditions:
            continue
        if not (found := matching([[name] for name in voters], [pattern])):
            raise context.error(
                f"{option_with_text('low', pattern)} matches none of the measures {listing(voters, 30)}"
            )
        ends |= {voters[at]: "low" for at in found}
    return ends


def low_conditions(voters: Sequence[str], context: Context) -> list[str]:
    """The texts of --low that have the form NAME=VALUE. One that matches a measure's name is a pattern."""
    return [text for text in context.low if "=" in text and not matching([[name] for name in voters], [text])]


def low_rows(conditions: Sequence[str], sheet: Sheet) -> np.ndarray | None:
    """Mark the rows that meet any of the conditions of --low, if it has some."""
    return np.any([sheet.meeting("low", [text]) for text in conditions], axis=0) if conditions else None


def low_first(entries: Entries, rows: np.ndarray, is_low: np.ndarray | bool, plan: TablePlan) -> Entries:
    """Turn the entries' values into ranks, by a change of sign where high is good.

    `rows` has each entry's row in the table. `is_low` says where low is good, but for the rows that the plan marks.
    """
    if plan.low_rows is not None:
        is_low = is_low | plan.low_rows[rows]
        if (mixed := np.flatnonzero(~is_low & np.isin(entries.voter, entries.voter[is_low]))).size:
            cause = f"{option_name('low')} holds for some of this voter's values, and not for this one"
            raise plan.sheet.context.error(cause, int(entries.line[mixed[0]]))
    return entries._replace(rank=np.where(is_low, entries.rank, -entries.rank))


def best_end(voters: Sequence[str], ends: dict[str, str], context: Context) -> str | None:
    """The good end of all other voters, as far as the flags and arrows settle it."""
    if context.best or context.low:
        return context.best or "high"
    if ends and all(name in ends for name in voters):
        return "high" if "high" in ends.values() else "low"
    return None


def stated(best: str, ends: dict[str, str], conditions: Sequence[str]) -> dict[str, Any]:
    """The keywords for these ends. Arrows in names need none."""
    measures = [name for name, end in ends.items() if end != best and not marked_end(name)]
    return {"best": best, "low": [*measures, *conditions]}


def ask_about_mixed_ends(voters: Sequence[str], ends: dict[str, str], best: str, context: Context) -> None:
    """A table of accuracy and latency has no single good end."""
    usual = {name: usual_end(name) for name in voters if name not in ends}
    low = [name for name, end in usual.items() if end == "low"]
    mixed = 0 < len(low) < len(usual) if best == "high" else bool(low) and "high" in usual.values()
    if mixed and not (context.low or context.only):
        choices: list[Choice] = [{"best": "high", "low": low}, {"ignore": low}, {"only": ["*"]}]
        raise context.question(f"low values are usually good in {listing(low)}, unlike in the other measures", choices)
