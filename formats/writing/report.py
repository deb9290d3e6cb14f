"""The page for a result: the answer first, then how sure it is, and then the solver's figures. It has no script."""

import os
import re
from dataclasses import replace

from ...hybrid.analysis.sweep import neighbouring_thresholds
from ...hybrid.results import evidence, summary
from ...hybrid.results.result import Result
from ...problem.instance import Instance
from ...problem.objective import KINDS, Objective
from ...runtime.errors import listing
from . import plots
from .figures import BLUE, ORANGE
from .page import escaped, folded, heading, image, note, page, table, verdict

_FLAG = re.compile(r"--[a-z][a-z-]+(?: \d+(?:\.\d+)?)?")
_ON_THE_CHANCES = "Blue: the row's item is likely to be better. Red: it is likely to be worse. Boxes are tiers."
_ON_THE_MATRIX = (
    "Blue: the row's item wins. Red: it loses. White: an even split. Grey: they never met. "
    "Boxes are tiers. Red above them is overruled."
)
_OPEN_TIERS, _OPEN_NAMES, _OPEN_RANGES, _MOST_OPTIMA = 25, 40, 40, 20


def result_page(result: Result, instance: Instance | None = None) -> str:
    """With the instance, it also shows other thresholds, the matrix, and how the data was read."""
    good = result.status == "optimal" and result.given_is_optimal is not False and not evidence.tells_nothing(result)
    parts = [note(without_folder(str(instance), instance))] if instance else []
    parts.append(note(summary.subject(result)))
    parts.append(
        verdict(
            [*summary.headline(result), *summary.caveats(result)] if result.order else summary.findings(result), good
        )
    )
    if result.order:
        parts += [*_answer(result), *_advice(result), *_scores(result), *_stability(result)]
        parts += [*_thresholds(result, instance), *_groups(result), *_optima(result)]
    if instance:
        parts += _data(result, instance)
    title = "Check of a given order" if result.given_order else "Consensus ranking"
    return page(f"{title} under constraints" if result.constraints else title, [*parts, *_proof(result)])


def _answer(result: Result) -> list[str]:
    moved = set(result.moved_items)
    first = "best score" if result.evidence and result.evidence.scores else "highest mean share"
    hint = "Items in one tier are tied" + (f"; the {first} comes first." if result.mean_shares else ".")
    parts = [note(hint + (" Items that moved are orange." if moved else ""))]
    parts.append(tier_rows(summary.tier_labels(result), result.tiers, moved, result.leads_in_words))
    if moved and result.given_order:
        labels = [str(tier + 1) for tier in range(len(result.given_order))]
        parts += [heading("The given order"), tier_rows(labels, result.given_order.named_buckets, moved)]
    return parts


def tier_rows(labels: list[str], tiers: list[list[str]], moved: set[str], leads: list[str] | None = None) -> str:
    rows = []
    for at, (label, tier) in enumerate(zip(labels, tiers, strict=True)):
        chips = [f"<span{' class=moved' if name in moved else ''}>{escaped(name)}</span> " for name in tier]
        rows.append(f'<div class="tier"><b>{label}</b><div>{folded(chips, _OPEN_NAMES, "items")}</div></div>')
        if leads and at < len(leads):
            rows[-1] += f'<p class="lead">↓ {leads[at]}</p>'
    return folded(rows, _OPEN_TIERS, "tiers")


def score_rows(result: Result) -> list[str]:
    """The table of the items' scores, if there are any."""
    rows = summary.score_table(result)
    return [table(rows, "headed pairs")] if rows else []


def _scores(result: Result) -> list[str]:
    if not (rows := score_rows(result)):
        return []
    picture = image(plots.plot_tiers(result), "Each item's score and interval, by tier")
    if len(result.names) > _OPEN_NAMES:
        rows = [f"<details><summary>Show the table of all {len(result.names)} items</summary>{rows[0]}</details>"]
    return [heading("Scores"), picture, *rows, *map(note, summary.legend(result))]


def _advice(result: Result) -> list[str]:
    texts = (_FLAG.sub(r"<code>\g<0></code>", escaped(one.text)) for one in result.advice)
    entries = "".join(f"<li>{text}</li>" for text in texts)
    return [heading("Advice"), f'<ul class="advice">{entries}</ul>'] if entries else []


def _stability(result: Result) -> list[str]:
    if (stability := result.stability) is None:
        return []
    parts = [heading("How sure is each position?"), note(stability.in_words)]
    if not stability.items:
        return parts
    size, ahead, rows = len(result.names), 0, []

    def across(position: float) -> str:
        return f"{100 * (position - 0.5) / size:.2f}%"

    for tier in result.tiers:
        for name in tier:
            low, high = interval = stability.shown[name]
            bar = f'<line x1="{across(low)}" x2="{across(high)}" y1="50%" y2="50%" stroke="{BLUE}" stroke-width="8"'
            dot = f'<circle cx="{across(ahead + (len(tier) + 1) / 2)}" cy="50%" r="3.5" fill="{ORANGE}"/>'
            picture = f'<svg aria-hidden="true">{bar} stroke-linecap="round" opacity=".45"/>{dot}</svg>'
            kind = "range first" if name == tier[0] else "range"
            rows.append(
                f'<div class="{kind}"><span>{escaped(name)}</span>{picture}<span>{summary.span(interval)}</span></div>'
            )
        ahead += len(tier)
    legend = (
        f"A bar covers the places of an item's tier in 90 % of the resamples, from 1 on the left to {size} on the "
        "right. The dot is the middle of its tier in the consensus."
    )
    return [*parts, note(legend), folded(rows, _OPEN_RANGES, "items")]


def _thresholds(result: Result, instance: Instance | None) -> list[str]:
    """Radio buttons and a rule of style for each choose the section that shows."""
    if instance is None or (others := neighbouring_thresholds(instance, result)) is None or len(others.results) < 2:
        return []
    buttons, sections, rules = [], [], []
    for at, (value, other) in enumerate(others.results.items()):
        checked = " checked" if other is result else ""
        buttons.append(f'<input type="radio" name="{others.over}" id="m{at}"{checked}>')
        buttons.append(f'<label for="m{at}">{100 * value:.4g} %</label>')
        answer = [summary.headline(replace(other, given_order=None))[0], *evidence.on_separation(other)]
        caption = note(f"--{others.over} {value:.6g}: {' '.join(answer)}")
        if other is result:
            tiers = note("These are the tiers at the top of this page.")
        else:
            tiers = tier_rows(summary.tier_labels(other), other.tiers, set())
        sections.append(f'<section id="s{at}">{caption}{tiers}</section>')
        rules.append(f"#m{at}:checked ~ #s{at}")
    return [
        heading("Finer or coarser tiers"),
        note(f"Choose the {others.over} from which a pair is worth separating. A smaller one gives more tiers."),
        f"<style>{', '.join(rules)} {{ display: block }}</style>",
        f'<div class="steps" role="radiogroup" aria-label="{others.over.title()}">{"".join(buttons + sections)}</div>',
    ]


def _groups(result: Result) -> list[str]:
    if not (shares := summary.share_table(result)):
        return []
    intro = note("Each group's share of the first tiers, taken together.")
    return [heading("Groups"), intro, image(plots.plot_shares(result), "Group shares by prefix"), table(shares)]


def _optima(result: Result) -> list[str]:
    if not result.optima or len(result.optima) < 2:
        return []
    shown = result.optima[:_MOST_OPTIMA]
    title = "Optimal orders" + (f" (the first {len(shown)})" if len(shown) < len(result.optima) else "")
    rows = [(str(number), order.notation(result.collapsed_tail)) for number, order in enumerate(shown, 1)]
    return [heading(title), table(rows, "facts")]


def on_reading(instance: Instance) -> list[str]:
    lines = [f"Notice: {notice}" for notice in instance.origin.notices]
    if roles := instance.origin.roles:
        lines.insert(0, "Columns: " + "; ".join(f"{role} {listing(names, 6)}" for role, names in roles.items()))
    return [note(without_folder(line, instance)) for line in lines]


def _data(result: Result, instance: Instance) -> list[str]:
    parts = [heading("The data"), *on_reading(instance)]
    if result.order:
        parts.append(note(_ON_THE_CHANCES if instance.holds_chances else _ON_THE_MATRIX))
        parts.append(image(plots.plot_matrix(result, instance), "The pair order matrix in consensus order"))
    return parts if len(parts) > 1 else []


def _proof(result: Result) -> list[str]:
    objective = Objective.named(result.objective_name)
    measure = KINDS[objective.kind].meaning if objective else "adds up the given pair costs"
    meaning = f"The objective {measure}. Lower is better."
    if objective and objective.majority != Objective().majority:
        meaning += " It includes the charge on each tied or untied pair that sets the majority."
    findings = [one for one in summary.findings(result) if result.order and one not in summary.caveats(result)]
    parts = [
        heading("The proof"),
        *map(note, findings),
        table(list(summary.figures(result).items()), "facts"),
        note(meaning),
    ]
    if result.certificate is not None:
        parts.append(note(f"The certificate, which needs no solver to check, shows: {result.certificate.verdict}"))
    if result.order:
        parts.append(note("The optimum lies between the two lines. Where they meet, it is proven."))
        parts.append(image(plots.plot_progress(result), "The best order and the lower bound over time"))
    return parts


def without_folder(text: str, instance: Instance) -> str:
    """A page is passed on, and the path of its data is nobody else's business."""
    folder = os.path.dirname(instance.origin.source)
    return text.replace(os.path.join(folder, ""), "") if folder.strip(os.sep) else text
