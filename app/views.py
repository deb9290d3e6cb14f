"""The library's objects as JSON for the page. The words are the library's."""

from typing import Any

from .. import Inspection, Preview, Recipe, Result, UnclearError


def reading(found: Preview) -> dict[str, Any]:
    view: dict[str, Any] = {"columns": [column._asdict() for column in found.columns], "rows": found.rows}
    if isinstance(error := found.error, UnclearError):
        offers = [{"options": one.options, "flags": str(one), "outcome": one.outcome} for one in error.readings]
        return view | {"question": error.question, "offers": offers}
    if found.instance is None:
        return view | {"error": str(error)}
    return view | {
        "summary": str(found.instance),
        "notices": found.instance.origin.notices,
        "items": found.instance.names,
        "votes": Inspection(found.instance).vote_lines,
    }


def answer(result: Result, steps: Recipe) -> dict[str, Any]:
    return {
        "status": result.status,
        "sentences": result.sentences,
        "tiers": result.tiers,
        "leads": result.leads_in_words,
        "figures": result.figures,
        "stability": result.stability and {"text": result.stability.in_words, "items": result.stability.shown},
        "certificate": result.certificate and str(result.certificate.verdict),
        "command": steps.command,
        "python": steps.python,
    }
