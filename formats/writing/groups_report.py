"""The page for the groups of one file: how they stand together, and then each one's tiers."""

from collections.abc import Mapping

from ...hybrid.results import groups, summary
from ...hybrid.results.result import Result
from ...problem.instance import Instance
from .page import folded, heading, note, page, table, verdict
from .report import on_reading, score_rows, tier_rows, without_folder

_OPEN_GROUPS, _FIRST_NAMES = 50, 5


def groups_page(results: Mapping[str, Result], instance: Instance | None) -> str:
    """The `instance` is any one of the groups. It says how the file was read."""
    parts = [note(without_folder(groups.on_source(instance), instance))] if instance else []
    parts += [note(summary.subject(result)) for result in list(results.values())[:1]]
    parts.append(verdict(groups.overview(results), all(result.status == "optimal" for result in results.values())))
    rows = [(label, _first_tier(result), summary.tier_sizes(result)) for label, result in results.items()]
    parts.append(table([("Group", "First tier", "Tier sizes"), *rows], "headed pairs"))
    parts.append(folded([_section(label, result) for label, result in results.items()], _OPEN_GROUPS, "groups"))
    return page("Consensus by group", [*parts, *([heading("The data"), *on_reading(instance)] if instance else ())])


def _first_tier(result: Result) -> str:
    first = result.tiers[0] if result.order else []
    return ", ".join(first[:_FIRST_NAMES]) + (", …" if len(first) > _FIRST_NAMES else "")


def _section(label: str, result: Result) -> str:
    ranges = result.stability.shown if result.stability else {}
    tiers = [[name + (f" [{summary.span(ranges[name])}]" if ranges else "") for name in tier] for tier in result.tiers]
    rows = "".join(score_rows(result)) or tier_rows(summary.tier_labels(result), tiers, set(), result.leads_in_words)
    return heading(label) + note(" ".join(groups.findings(result))) + rows
