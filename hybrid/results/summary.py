"""A result in plain words, for terminals, notebooks and reports."""

import html
import os
import textwrap
from itertools import accumulate
from typing import NamedTuple

from ...problem.constraints import Constraint
from ...problem.fairness import Count, Group, Share
from ...problem.linear import LinearConstraint
from ...problem.notation import printable
from ...problem.objective import Objective
from ...problem.order import BucketOrder
from ...problem.requirements import as_meant
from ..engine.stages import STAGES
from . import evidence
from .facts import Facts, Interval
from .mip_story import figures_in_words, on_the_mip
from .text import LINE_WIDTH, aligned, count_in_words, number, percent, time_in_words, wrapped_names

COLUMN_MEANINGS = {
    "Lead": "the share of their comparisons that a tier's items win against the next tier's",
    "Holds": "how often a tier's items stay ahead of the next tier's when the votes are resampled",
}
_MOST_SHOWN = 20
_CONSTRAINTS_NAMED = 6  # in the headline; the figures list all


class PrefixShare(NamedTuple):
    """A group's items among those of the first `prefix` buckets."""

    prefix: int
    length: int
    held: int


def groups_of(result: Facts) -> list[Group]:
    return list(dict.fromkeys(c.group for c in result.constraints if isinstance(c, Share | Count)))


def prefix_shares(group: Group, order: BucketOrder) -> list[PrefixShare]:
    counts = zip(accumulate(map(len, order.buckets)), accumulate(group.count_by_bucket(order)), strict=True)
    return [PrefixShare(prefix, *count) for prefix, count in enumerate(counts, 1)]


def findings(result: Facts) -> list[str]:
    """What was found and what is proven, the main sentence first."""
    return [*_on_the_order(result), *on_the_mip(result), *caveats(result)]


def caveats(result: Facts) -> list[str]:
    return [*on_smoothing(result.objective_name), *evidence.on_the_chances(result), *result.notices]


def on_smoothing(objective_name: str) -> list[str]:
    objective = Objective.named(objective_name)
    if objective is None or not objective.smooth:
        return []
    added = f"each pair got {number(float(objective.smooth))} imagined comparisons from a Bradley–Terry model"
    return [f"The matrix is partly estimated: {added}. Bounds and proofs are for that matrix."]


def headline(result: Facts) -> list[str]:
    """The answer in a sentence; for `certify`, after the verdict on the given order."""
    if result.order is None:
        return []
    count = len(result.order)
    tiers = "All items share one tier" if count == 1 else f"{count} tiers, best first"
    verdict = [] if result.given_order is None else [_on_given_order(result)]
    answer = f"{tiers} ({standing(result)})."
    if result.evidence is not None and evidence.tells_nothing(result):
        answer = f"These data cannot tell the items apart at a confidence of {100 * result.evidence.confidence:.6g} %"
        answer += "." if result.status == "optimal" else ", as far as an unfinished search shows."
    doubts = [*evidence.on_unmet_pairs(result), *_on_other_optima(result)]
    return [*verdict, answer, *on_constraints(result), *evidence.on_separation(result), *doubts]


def standing(result: Facts) -> str:
    """Whether the order is proven, and among which orders."""
    if result.status != "optimal":
        return "the best found, not proven optimal"
    return "proven optimal under the constraints" if result.constraints else "proven optimal"


def subject(result: Facts, source: str = "") -> str:
    """Say which file an order comes from, and which question it answers. A file's folder is nobody else's business."""
    objective = Objective.named(result.objective_name)
    question = "the order of least cost" if objective is None else objective.in_words
    return f"{os.path.basename(source)}: {question}." if source else f"{question[0].upper()}{question[1:]}."


def on_constraints(result: Facts) -> list[str]:
    """Say what was imposed on the order, so that nobody takes it for what the votes alone say."""
    imposed = [constraint.in_words for constraint in result.constraints[:_CONSTRAINTS_NAMED]]
    if len(result.constraints) > _CONSTRAINTS_NAMED:
        imposed.append(f"and {len(result.constraints) - _CONSTRAINTS_NAMED} more")
    return [f"Imposed on this order: {'; '.join(imposed)}."] if imposed else []


def _on_other_optima(result: Facts) -> list[str]:
    if result.order is None or (other := result.equally_good) is None:
        return []
    moves = f"moves {_some(result.order.differing_items(other))}"
    if other.buckets[0] != result.order.buckets[0]:
        winners = _some(other.named_buckets[0])
        return [f"The winner is a toss-up: an order that is just as good has {winners} first. It {moves}."]
    return [f"Another order is just as good: it {moves}."]


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_SHOWN]) + (
        f" and {len(names) - _MOST_SHOWN} more" if len(names) > _MOST_SHOWN else ""
    )


def tier_sizes(result: Facts) -> str:
    sizes = [str(len(bucket)) for bucket in result.buckets or []]
    return " ".join(sizes[:_MOST_SHOWN]) + (f" … ({len(sizes)} tiers)" if len(sizes) > _MOST_SHOWN else "")


def tier_columns(result: Facts) -> dict[str, list[str]]:
    """How clearly each tier leads the next, by the headings of `COLUMN_MEANINGS`. The last tier's entry is empty."""
    columns = {"Lead": None if result.evidence else result.leads, "Holds": result.stability and result.stability.ahead}
    return {
        heading: [*("–" if share is None else f"{100 * share:.0f} %" for share in shares), ""]
        for heading, shares in columns.items()
        if shares
    }


def leads_in_words(result: Facts) -> list[str]:
    columns = tier_columns(result)
    sentences = []
    for at, lead in enumerate(result.leads or ()):
        count = f" of {count_in_words(result.lead_counts[at], 'comparison')}" if result.lead_counts else ""
        text = "never met the next tier" if lead is None else f"wins {100 * lead:.0f} %{count} against the next tier"
        if result.stability and "Holds" in columns:
            resamples = count_in_words(result.stability.resamples, "resample")
            text += f", and stays ahead in {columns['Holds'][at]} of {resamples}"
        sentences.append(text)
    return sentences


def span(interval: Interval) -> str:
    return f"{interval.low:g}" if interval.low == interval.high else f"{interval.low:g}–{interval.high:g}"


def proof_in_words(name: str | None) -> str:
    """A stored result may name a stage that this release does not have."""
    return STAGES.get(name or "") or f"the stage {name!r}"


def _on_the_order(result: Facts) -> list[str]:
    stop = "Interrupted" if result.interrupted else "Stopped"
    among = " that meets the constraints" if result.constraints else ""
    if result.status == "infeasible":
        sentences = ["Infeasible: no order meets the constraints."]
        if result.conflict:
            clash = "These cannot hold together" if len(result.conflict) > 1 else "This cannot hold"
            sentences.append(f"{clash}: {'; '.join(result.conflict)}.")
        return sentences
    if result.status == "unknown":
        return [f"{stop} before any order{among} was found. None is below {number(result.lower_bound)}."]
    if result.status == "optimal":
        opening = "The better order is optimal" if result.given_is_optimal is False else "Optimal"
        sentences = [f"{opening}: no order{among} is better. Proven by {proof_in_words(result.proved_by)}."]
    else:
        sentences = [
            f"{stop} without a proof: this is the best order found, at most {percent(result.gap)} off the optimum."
        ]
    if result.unconstrained and result.price is not None:
        price = number(max(result.price, 0))
        free = number(result.unconstrained.objective)
        if result.relative_price:
            price += f" ({percent(result.relative_price)} more)"
        if result.price_proven:
            sentences.append(f"The constraints cost {price}: without them, the optimum is {free}.")
        else:
            sentences.append(f"The constraints cost {price}, unproven: without them, the best value found is {free}.")
    if result.optima is not None:
        count = f"{len(result.optima)} optimal order{'s' * (len(result.optima) != 1)}"
        sentences.append(f"{count} in all." if result.optima_complete else f"{count} listed; there may be more.")
    return sentences


def figures(result: Facts) -> dict[str, str]:
    """The numbers of a result, by label."""
    rows = {}
    if result.objective is not None:
        rows["Objective"] = f"{number(result.objective)} ({result.objective_name})"
        rows["Lower bound"] = f"{number(result.lower_bound)} (gap {percent(result.gap)})"
    if result.heuristic_objective is not None:
        label = "Given order" if result.given_order else "Heuristic"
        rows[label] = f"{number(result.heuristic_objective)} (gap {percent(result.heuristic_gap)})"
    if result.mip_start is not None:
        rows["MIP start"] = number(result.mip_start)
    if result.mip is not None:
        rows["MIP"] = figures_in_words(result.mip)
    if result.constraints:
        rows["Constraints"] = "; ".join(_with_attained(one, result) for one in result.constraints)
    if result.found_by:
        rows["Found by"] = result.found_by
    return rows | {"Time": time_in_words(result.seconds, result.stages)}


def _with_attained(constraint: Constraint, result: Facts) -> str:
    meant = as_meant(constraint, result.constraints)
    if result.order is None or not isinstance(meant, LinearConstraint):
        return str(constraint)
    return f"{constraint} ({meant.measure(result.order)[1]})"


def tier_labels(result: Facts) -> list[str]:
    count = len(result.order or ())
    return ["tail" if result.collapsed_tail and tier == count else str(tier) for tier in range(1, count + 1)]


def share_table(result: Facts) -> list[list[str]]:
    """Each group's share by prefix, with a header row; empty without groups."""
    if result.order is None or not (groups := groups_of(result)):
        return []
    rows = zip(*(prefix_shares(group, result.order) for group in groups), strict=True)
    body = [
        [str(row[0].prefix), str(row[0].length), *(f"{s.held} ({s.held / s.length:.0%})" for s in row)] for row in rows
    ]
    return [["Prefix", "Items", *(group.name for group in groups)], *body]


def score_table(result: Facts) -> list[list[str]]:
    """A row for each item with its score, below a header row; empty without scores or without an order."""
    if result.order is None or not (by_item := evidence.item_cells(result)):
        return []
    if result.stability and result.stability.shown:
        by_item["Places"] = {name: span(interval) for name, interval in result.stability.shown.items()}
    by_tier = tier_columns(result)
    rows = [["Tier", "Item", *by_item, *by_tier]]
    for at, (label, tier) in enumerate(zip(tier_labels(result), result.tiers, strict=True)):
        for name in tier:
            opens_tier = name == tier[0]
            of_tier = [column[at] if opens_tier else "" for column in by_tier.values()]
            rows.append([label if opens_tier else "", name, *(cells[name] for cells in by_item.values()), *of_tier])
    return rows


def legend(result: Facts) -> list[str]:
    """Explain the columns of `tier_lines`."""
    lines = evidence.legend(result)
    if lines and result.stability and result.stability.shown:
        lines.append("Places: those that the item's tier covers in 90 % of the resamples.")
    return lines + [f"{heading}: {COLUMN_MEANINGS[heading]}." for heading in tier_columns(result)]


def tier_lines(result: Facts) -> list[str]:
    if table := score_table(result):
        return [line.rstrip() for line in aligned(table, to_left=2)]
    columns, intervals = tier_columns(result), result.stability.shown if result.stability else {}
    cells = zip(tier_labels(result), *columns.values(), strict=True)
    margins = ["".join(f"{cell:>5}  " for cell in row)[1:] for row in (["Tier", *columns], *cells)]
    lines = [
        margins[0] + ("Items, with the places that their tier covers in 90 % of resamples" if intervals else "Items")
    ]
    for margin, tier in zip(margins[1:], result.tiers, strict=True):
        names = [printable(name) + (f" [{span(intervals[name])}]" if intervals else "") for name in tier]
        lines += wrapped_names(margin, names, LINE_WIDTH)
    return lines


def as_text(result: Facts) -> str:
    """The answer, the advice, and then the proof and its figures."""
    blocks = [[printable(sentence) for sentence in headline(result)]]
    if result.order is not None:
        blocks += [tier_lines(result), legend(result) + ([result.stability.in_words] if result.stability else [])]
    wrapper = textwrap.TextWrapper(LINE_WIDTH, "- ", "  ", break_long_words=False, break_on_hyphens=False)
    advice = [wrapper.fill(printable(one.text)) for one in result.advice]
    plain = textwrap.TextWrapper(LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
    story = on_the_mip(result)
    found = [plain.fill(sentence) if sentence in story else printable(sentence) for sentence in findings(result)]
    blocks += [["Advice:", *advice] if advice else [], found]
    rows = figures(result)
    if result.order is not None and (result.collapsed_tail or len(str(result.order)) < 100):
        rows = {"Order": result.order.notation(result.collapsed_tail)} | rows
    blocks += [[f"{label:<12} {printable(value)}" for label, value in rows.items()], aligned(share_table(result))]
    if result.optima and len(result.optima) > 1:
        shown = [order.notation(result.collapsed_tail) for order in result.optima[:_MOST_SHOWN]]
        if len(result.optima) > _MOST_SHOWN:
            shown.append("… (--json lists all)")
        blocks.append(["Optimal orders:", *shown])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def as_html(result: Facts) -> str:
    tiers = zip(tier_labels(result), map(", ".join, result.tiers), strict=True)
    sentences = [*headline(result), *(one.text for one in result.advice), *findings(result)]
    paragraphs = "".join(f"<p>{html.escape(printable(sentence))}</p>" for sentence in sentences)
    cells = [[html.escape(printable(cell)) for cell in row] for row in (*tiers, *figures(result).items())]
    rows = "".join(f'<tr><th>{label}</th><td style="text-align:left">{value}</td></tr>' for label, value in cells)
    return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}<table>{rows}</table></div>'


def _on_given_order(result: Facts) -> str:
    if result.given_is_optimal:
        return "The given order is optimal."
    if result.given_is_optimal is None:
        return "Undecided: no better order than the given one was found, but one may exist."
    amount = number(result.excess) if result.status == "optimal" else f"at least {number(result.excess)}"
    moved = _some(result.moved_items)
    return f"The given order is not optimal: it misses by {amount}. The better order below moves {moved}."
