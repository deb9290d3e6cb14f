"""The page for a mixture: the orders first, then what sets them apart, and then the proof. It has no script."""

from ...hybrid.mixtures import summary
from ...hybrid.mixtures.result import MixtureResult
from ...problem.instance import Instance
from .mixture_plots import plot_mixture
from .page import escaped, heading, image, note, page, table, verdict
from .plots import plot_progress
from .report import on_reading, tier_rows, without_folder

_MEANING = (
    "The objective is the distance between the voters' pairwise preferences and the weighted mean of the orders. "
    "Lower is better."
)


def mixture_page(result: MixtureResult, instance: Instance | None = None) -> str:
    """With the instance, it also says how the data was read."""
    parts = [note(without_folder(str(instance), instance))] if instance else []
    parts.append(verdict([*summary.headline(result), summary.CAVEAT], result.status == "optimal"))
    parts += [_side_by_side(result), *map(note, summary.on_undecided(result))]
    if pairs := summary.disagreement_table(result):
        picture = image(plot_mixture(result), "The orders side by side, with a line for each item")
        parts += [heading(summary.DISAGREEMENTS_TITLE), table(pairs, "headed pairs"), picture]
    if steps := summary.step_table(result):
        parts += [heading(summary.STEPS_TITLE), table(steps)]
    if instance and (reading := on_reading(instance)):
        parts += [heading("The data"), *reading]
    parts += [heading("The proof"), *map(note, summary.findings(result))]
    parts += [table(list(summary.figures(result).items()), "facts"), note(_MEANING)]
    parts.append(image(plot_progress(result), "The best mixture and the lower bound over time"))
    return page("Mixture of rankings", parts)


def _side_by_side(result: MixtureResult) -> str:
    sections = []
    for (title, *facts), component in zip(summary.column_heads(result), result.components, strict=True):
        labels = [str(tier + 1) for tier in range(len(component.order))]
        tiers = tier_rows(labels, component.buckets, set())
        sections.append(f"<section><h2>{escaped(title)}</h2>{note(', '.join(facts))}{tiers}</section>")
    return f'<div class="orders">{"".join(sections)}</div>'
