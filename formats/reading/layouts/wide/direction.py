"""Which end is good, where that differs between the measures of one table."""

import re
from collections.abc import Sequence
from typing import Any

from .....runtime.errors import listing
from .....runtime.wording import option_with_text
from ...context import Context
from ...questions import Choice
from ...votes.names import matching
from ..columns import header_words
from ..columns.cells import worth_of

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
    for pattern in context.low:
        if not (found := matching([[name] for name in voters], [pattern])):
            raise context.error(
                f"{option_with_text('low', pattern)} matches none of the measures {listing(voters, 30)}"
            )
        ends |= {voters[at]: "low" for at in found}
    return ends


def best_end(voters: Sequence[str], ends: dict[str, str], context: Context) -> str | None:
    """The good end of all other voters, as far as the flags and arrows settle it."""
    if context.best or context.low:
        return context.best or "high"
    if ends and all(name in ends for name in voters):
        return "high" if "high" in ends.values() else "low"
    return None


def stated(best: str, ends: dict[str, str]) -> dict[str, Any]:
    """The keywords for these ends. Arrows in names need none."""
    return {"best": best, "low": [name for name, end in ends.items() if end != best and not marked_end(name)]}


def ask_about_mixed_ends(voters: Sequence[str], ends: dict[str, str], best: str, context: Context) -> None:
    """A table of accuracy and latency has no single good end."""
    usual = {name: usual_end(name) for name in voters if name not in ends}
    low = [name for name, end in usual.items() if end == "low"]
    mixed = 0 < len(low) < len(usual) if best == "high" else bool(low) and "high" in usual.values()
    if mixed and not (context.low or context.only):
        choices: list[Choice] = [{"best": "high", "low": low}, {"ignore": low}, {"only": ["*"]}]
        raise context.question(f"low values are usually good in {listing(low)}, unlike in the other measures", choices)
