"""A mixture in plain words and tables, for terminals, notebooks and reports."""

import html
import textwrap
from itertools import zip_longest

from ...exact.mixtures.bounds import SLACK
from ...problem.notation import printable
from ..results.summary import on_smoothing, proof_in_words
from ..results.text import LINE_WIDTH, aligned, number, percent, time_in_words, wrapped_names
from .facts import MixtureFacts

CAVEAT = (
    "A mixture fits the shares of the pairs. It does not prove that such camps exist: other voters can give the same "
    "shares, and further orders fit noise too."
)
ITEM_COLUMNS = ["order", "weight", "item", "bucket"]
STEPS_TITLE = "What each further order removes of the one-order distance"
DISAGREEMENTS_TITLE = "Where the orders disagree most"
_PROOFS = {"zero": "an exact fit", "cycles": "the bound from the cycles in the data"}
_LEAST_COLUMN, _GUTTER = 24, 3  # characters


def in_short(result: MixtureFacts) -> str:
    count = len(result.components)
    subject = "One order" if count == 1 else f"A mixture of {count} orders"
    proof = "proven optimal" if result.status == "optimal" else "the best found, not proven optimal"
    return f"{subject}, best first ({proof})"


def headline(result: MixtureFacts) -> list[str]:
    sentences = [] if result.given is None else [_on_given(result)]
    sentences.append(f"{in_short(result)}.")
    if len(result.components) < result.orders:
        verb = "exists" if result.status == "optimal" else "was found"
        sentences.append(f"No better mixture of up to {result.orders} orders {verb}.")
    return sentences


def findings(result: MixtureFacts) -> list[str]:
    """What is proven, and what to bear in mind."""
    if result.status == "optimal":
        rivals = "order" if result.orders == 1 else f"mixture of up to {result.orders} orders"
        proof = _PROOFS.get(result.proved_by or "") or proof_in_words(result.proved_by)
        first = f"Optimal: no {rivals} is better. Proven by {proof}."
    else:
        between = f"the optimum lies between {number(result.lower_bound)} and {number(result.objective)}"
        first = f"Stopped without a proof: {between}. A longer --time-limit can narrow that."
        if result.interrupted:
            first = f"Interrupted without a proof: {between}."
    return [first, *on_smoothing(result.objective_name), *result.notices]


def column_heads(result: MixtureFacts) -> list[list[str]]:
    """The lines above each order."""
    heads = [[f"Order {at}", f"weight {100 * weight:.1f} %"] for at, (weight, _) in enumerate(result.components, 1)]
    if result.nearest is not None and len(heads) > 1:
        for head, voters in zip(heads, result.nearest.voters, strict=True):
            head.append(f"nearest to {_voters(voters)}")
    return heads


def on_undecided(result: MixtureFacts) -> list[str]:
    if result.nearest is None or not result.nearest.undecided:
        return []
    return [f"Equally near to several orders: {_voters(result.nearest.undecided)}."]


def step_table(result: MixtureFacts) -> list[list[str]]:
    """With a header row; empty for one order."""
    rows = [
        [str(orders), number(value), f"{100 * removed:.1f} %" if orders > 1 else "–", "yes" if proven else "no"]
        for (orders, value, proven), removed in zip(result.steps, result.removed, strict=True)
    ]
    return [["Orders", "Distance", "Removes", "Proven"], *rows] if len(rows) > 1 else []


def disagreement_table(result: MixtureFacts) -> list[list[str]]:
    """With a header row; empty for one order."""
    words = {"before": "A first", "tied": "tied", "after": "B first"}
    rows = [
        [first, second, f"{100 * share:.0f} %", *(words[relation] for relation in relations)]
        for first, second, share, relations in result.disagreements
    ]
    return [["A", "B", "Prefer A", *(head[0] for head in column_heads(result))], *rows] if rows else []


def item_rows(result: MixtureFacts) -> list[tuple[int, float, str, int]]:
    """The rows under `ITEM_COLUMNS`."""
    return [
        (order, component.weight, name, tier)
        for order, component in enumerate(result.components, 1)
        for tier, bucket in enumerate(component.buckets, 1)
        for name in bucket
    ]


def figures(result: MixtureFacts) -> dict[str, str]:
    """The numbers of a result, by label."""
    first = "Heuristic" if result.given is None else "Given"
    return {
        "Objective": f"{number(result.objective)} ({result.objective_name})",
        "Lower bound": f"{number(result.lower_bound)} (gap {percent(result.gap)})",
        first: f"{number(result.heuristic_objective)} (gap {percent(result.heuristic_gap)})",
        "Time": time_in_words(result.seconds, result.stages),
    }


def as_text(result: MixtureFacts) -> str:
    """The answer, how to read it, and then the proof and its figures."""
    blocks = [headline(result), *_side_by_side(result), on_undecided(result)]
    for title, rows, names in (
        (DISAGREEMENTS_TITLE, disagreement_table(result), 2),
        (STEPS_TITLE, step_table(result), 0),
    ):
        blocks.append([f"{title}:", *aligned(rows, names)] if rows else [])
    blocks += [textwrap.wrap(CAVEAT, LINE_WIDTH), [printable(sentence) for sentence in findings(result)]]
    blocks.append([f"{label:<12} {printable(value)}" for label, value in figures(result).items()])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def as_html(result: MixtureFacts) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore"><pre>{html.escape(as_text(result))}</pre></div>'


def _side_by_side(result: MixtureFacts) -> list[list[str]]:
    """Blocks of as many columns as fit a line."""
    across = min(len(result.components), LINE_WIDTH // (_LEAST_COLUMN + _GUTTER))
    columns = []
    for head, component in zip(column_heads(result), result.components, strict=True):
        digits, lines = len(str(len(component.order))), [*head, ""]
        for tier, bucket in enumerate(component.buckets, 1):
            names = [printable(name) for name in bucket]
            lines += wrapped_names(f"{tier:>{digits}}  ", names, LINE_WIDTH // across - _GUTTER)
        width = max(map(len, lines)) + _GUTTER
        columns.append([line.ljust(width) for line in lines])
    return [_joined(columns[first : first + across]) for first in range(0, len(columns), across)]


def _joined(columns: list[list[str]]) -> list[str]:
    return [
        "".join(cell or " " * len(column[0]) for cell, column in zip(row, columns, strict=True)).rstrip()
        for row in zip_longest(*columns)
    ]


def _voters(count: float) -> str:
    return f"{count:.12g} voter{'s' * (count != 1)}"


def _on_given(result: MixtureFacts) -> str:
    value, excess = number(result.heuristic_objective), result.heuristic_objective - result.objective
    if excess >= SLACK:
        amount = number(excess) if result.status == "optimal" else f"at least {number(excess)}"
        return f"The given mixture has the distance {value}, and misses the optimum by {amount}."
    if result.status == "optimal":
        return f"The given mixture has the distance {value}, and is optimal."
    return f"The given mixture has the distance {value}. No better one was found, but one may exist."
