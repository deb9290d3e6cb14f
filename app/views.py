"""The library's objects as JSON for the page. Stages and bounds go only into the figures."""

import math
from collections.abc import Mapping
from typing import Any

from .. import (
    READING_OPTIONS,
    Advice,
    InputError,
    Inspection,
    Preview,
    Progress,
    Result,
    UnclearError,
    recipe,
    verification,
)
from .glances import Glance
from .wording import options_in_words, without_flags

CERTIFICATE_FILE = "certificate.json"  # as the page names the download

_NAMES_IN_A_CHOICE = 4
_LEADERS = 3


def reading(found: Preview, options: Mapping[str, Any]) -> dict[str, Any]:
    view: dict[str, Any] = {
        "columns": [
            column._asdict() | {"label": label} for column, label in zip(found.columns, found.labels, strict=True)
        ],
        "rows": found.rows,
        "relevant": found.relevant_options,
    }
    if found.instance is None:
        assert found.error is not None
        return view | _unread(found.error, options)
    return view | {
        "summary": str(found.instance),
        "notices": [without_flags(notice) for notice in found.instance.origin.notices],
        "items": found.instance.names,
        "votes": Inspection(found.instance).vote_lines,
    }


def _unread(error: InputError, options: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(error, UnclearError):
        place = f"line {error.line}: " if error.line else ""
        return {"doubt": place + without_flags(error.cause), "choices": _choices(error)}
    # While a person points at columns, a complaint about the table as a whole only means that more is to come.
    if error.line is None and any(READING_OPTIONS[name].roles for name in options):
        return {"doubt": without_flags(error.cause), "choices": []}
    return {"error": without_flags(str(error))}


def _choices(unclear: UnclearError) -> list[dict[str, Any]]:
    """Merge the offers that differ only in which end is good, as the page asks for that afterwards."""
    choices: dict[str, dict[str, Any]] = {}
    for offer in unclear.readings:
        options = {name: value for name, value in offer.options.items() if name != "best"}
        words = options_in_words(options)
        names = offer.labels
        choice = {
            "options": options,
            "words": words,
            "count": len(names),
            "names": sorted(names)[:_NAMES_IN_A_CHOICE],
            "leaders": names[:_LEADERS],
        }
        if good_end := offer.options.get("best"):
            other_end = "low" if good_end == "high" else "high"
            choice["ends"] = {good_end: names[:_LEADERS], other_end: names[::-1][:_LEADERS]}
        choices.setdefault(words, choice)
    return list(choices.values())


def progress(now: Progress) -> dict[str, str]:
    return {"text": _on_the_gap(now.gap) if now.objective is not None else "", "figures": now.in_words}


def answer(result: Result, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """`name` and `options` say how the data was read."""
    steps = recipe(result, name, **options)
    return {
        "status": result.status,
        "glance": Glance.of(result).text,
        "sentences": _in_plain_words(result),
        "tiers": result.tiers,
        "leads": result.leads_in_words,
        "board": _leaderboard(result),
        "findings": result.sentences[len(result.headline) :],
        "figures": result.figures,
        "stability": result.stability and {"text": result.stability.in_words, "items": result.stability.shown},
        "certificate": _certificate(result, name, options),
        "command": steps.command,
        "python": steps.python,
    }


def advice(one: Advice) -> dict[str, Any]:
    return {"reason": one.reason, "action": one.action, "options": one.options}


def _in_plain_words(result: Result) -> list[str]:
    if result.status == "infeasible":
        clashing = [one.in_words for one in result.constraints if str(one) in result.conflict]
        return ["No tiers fit your pins and limit.", f"This cannot be: {'; '.join(clashing)}." if clashing else ""]
    if result.order is None:
        return ["The search stopped before it had any tiers."]
    sentences = result.headline
    if result.status == "feasible":
        sentences.insert(1, _on_the_gap(result.gap))
    return [*sentences, _on_the_price(result), *map(without_flags, result.notices)]


def _on_the_gap(gap: float | None) -> str:
    return "" if gap is None else f"No other tiers can fit the data more than {_percent(gap)} better."


def _on_the_price(result: Result) -> str:
    if result.price is None:
        return ""
    if result.relative_price is None:
        return "Without your pins and limit, the tiers would fit the data perfectly."
    about = "" if result.price_proven else "about "
    loss = f"{about}{_percent(result.relative_price)} worse than" if result.relative_price else f"{about}as well as"
    return f"With your pins and limit, the tiers fit the data {loss} without them."


def _percent(share: float) -> str:
    """Rounded up, so that a limit stays true and a tiny share does not read as none."""
    decimals = 0 if share >= 0.1 else 1 if share >= 0.01 else 2
    return f"{math.ceil(share * 10 ** (2 + decimals) - 1e-9) / 10**decimals:,.{decimals}f} %"


def _leaderboard(result: Result) -> dict[str, Any] | None:
    if result.evidence is None or result.evidence.scores is None:
        return None
    spans = zip(result.evidence.scores, result.evidence.intervals, strict=True)
    return {
        "columns": result.item_figures,
        "legend": result.item_legend,
        "spans": {name: [low, score, high] for name, (score, (low, high)) in zip(result.names, spans, strict=True)},
    }


def _certificate(result: Result, name: str, options: Mapping[str, Any]) -> dict[str, str] | None:
    if result.certificate is None:
        return None
    verdict = result.certificate.verdict
    return {
        "text": "The certificate proves these tiers optimal."
        if verdict.optimal
        else "The certificate is no full proof.",
        "figures": str(verdict),
        "command": verification(CERTIFICATE_FILE, name, **options),
    }
