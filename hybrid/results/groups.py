"""The results for the groups of one file, in plain words."""

from collections import Counter
from collections.abc import Mapping

from ...problem.instance import Instance
from ...problem.notation import printable
from ...problem.objective import Objective
from . import summary
from .facts import Facts
from .text import number

_STATES = {
    "optimal": "proven optimal",
    "feasible": "not proven",
    "infeasible": "infeasible",
    "unknown": "without an order",
}


def on_source(instance: Instance) -> str:
    """How the file was read, from any one of its groups."""
    origin = instance.origin
    column = [f"by {name!r}" for name in origin.roles.get("group", ())]
    return f"{origin.source}: {', '.join(filter(None, [origin.layout, origin.direction, *column]))}"


def overview(results: Mapping[str, Facts]) -> list[str]:
    """What holds for all groups."""
    counts = Counter[str](result.status for result in results.values())
    states = ", ".join(f"{counts[status]:,} {words}" for status, words in _STATES.items() if counts[status])
    sentences = [f"{len(results):,} group{'s' * (len(results) != 1)}: {states}."]
    flat = [one for one in results.values() if len(one.order or ()) == 1 < len(one.names) and not one.constraints]
    objective = Objective.named(flat[0].objective_name) if flat else None
    if objective is not None and objective.has_confidence:
        sentences.append(f"In {len(flat):,} of them the data cannot tell the items apart.")
    elif objective is not None and objective.has_majority and objective.majority > 0.5:
        remedies = "--confidence 0.9 asks which differences are real, and a lower --majority separates more"
        sentences.append(f"In {len(flat):,} of them all items share one tier; {remedies}.")
    return sentences + list(dict.fromkeys(text for one in results.values() for text in summary.caveats(one)))


def findings(result: Facts) -> list[str]:
    """A plain proof needs no more words than the headline's."""
    is_plain = result.status == "optimal" and result.optima is None and result.price is None
    details = [] if is_plain else [one for one in summary.findings(result) if one not in summary.caveats(result)]
    value = [] if result.objective is None else [f"Objective {number(result.objective)}."]
    return [*summary.headline(result), *value, *details]


def as_text(results: Mapping[str, Facts]) -> str:
    blocks = [list(map(printable, overview(results)))]
    for label, result in results.items():
        optima = [order.notation(result.collapsed_tail) for order in (result.optima or ())[1:]]
        blocks.append([printable(f"{label}: {' '.join(findings(result))}")])
        blocks[-1] += summary.tier_lines(result) if result.order else []
        blocks[-1] += [f"Also optimal: {order}" for order in optima]
    blocks.append(list(dict.fromkeys(line for result in results.values() for line in summary.legend(result))))
    return "\n\n".join("\n".join(block) for block in blocks if block)
