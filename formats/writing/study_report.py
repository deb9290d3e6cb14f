"""The page for a comparison of algorithms."""

from ...hybrid.results.text import number
from ...hybrid.study import by_instance
from ...hybrid.study.runs import Run
from ...hybrid.study.significance import SIGNIFICANCE
from ...hybrid.study.statistics import Study
from . import study_plots, time_plots
from .page import heading, image, note, page, table, verdict

_ON_THE_TABLE = (
    "A gap is a run's excess over the reference. A hit reaches that; the time to target is the median over hits. The "
    "primal integral is the mean area under a run's gap over {horizon} s, where the gap is 1 until the first order."
)


def study_page(study: Study) -> str:
    """The page for `compare`."""
    if not study.runs:
        return page("Comparison of algorithms", [verdict(["No run has finished."], False)])
    references = {run.instance: (number(run.reference), _kind(run)) for run in study.runs}
    parts = [
        verdict(
            [_on_the_leaders(study), *study.notes()], all(run.proven for run in study.runs) and not study.interrupted
        ),
        table(study.table()),
        note(_ON_THE_TABLE.format(horizon=f"{study.horizon:.3g}")),
        *([heading("Proofs"), table(study.proof_table())] if study.proofs else []),
        heading("Over time"),
        note("The mean gap. A line begins once all of an algorithm's runs have an order. Lower is better."),
        image(time_plots.plot_convergence(study), "The mean gap over time"),
        note("Each run has ten targets: the gaps 10, 3.2, 1, … 0.001 % and the reference itself. Higher is better."),
        image(time_plots.plot_targets(study), "The share of targets reached over time"),
        heading("Gaps"),
        image(study_plots.plot_gaps(study), "The gap of each run"),
        heading("Performance profiles"),
        note("Higher and further left is better."),
        image(study_plots.plot_profiles(study), "Performance profiles"),
    ]
    if study.pair_tests:
        parts += [
            heading("Are the differences real?"),
            image(study_plots.plot_ranks(study), "Critical-difference diagram"),
            *map(note, study.group_lines()),
            table(study.test_table()),
        ]
    cells = by_instance.table_by_instance(study.runs, [row.algorithm for row in study.standings])
    best = {(row, column) for row, line in enumerate(cells) for column, cell in enumerate(line) if cell.is_best}
    parts += [
        heading("Instances"),
        note(by_instance.LEGEND),
        table([[cell.text for cell in line] for line in cells], bold=best),
        heading("References"),
        table([("Instance", "Reference", "Kind"), *((n, *r) for n, r in references.items())]),
    ]
    return page("Comparison of algorithms", parts)


def _on_the_leaders(study: Study) -> str:
    """Name the algorithms with the best mean rank, and say whether the tests support their lead."""
    first, *others = study.standings
    if first.mean_rank is None:
        return "The algorithms share no instance, so they are not ranked."
    leaders = [row.algorithm for row in study.standings if row.mean_rank == first.mean_rank]
    lead = f"Best mean rank: {', '.join(leaders)}."
    if not others:
        return lead
    if not study.pair_tests:
        return f"{lead} One instance cannot show whether a difference is significant."
    different = [{test.first, test.second} for test in study.pair_tests if test.holm_p_value < SIGNIFICANCE]
    if not different:
        return f"{lead} No two algorithms differ significantly after Holm's correction, so this may be chance."
    rivals = [row.algorithm for row in others if {first.algorithm, row.algorithm} not in different]
    if not rivals:
        return f"{lead} It differs significantly from each of the others."
    return f"{lead} {first.algorithm} does not differ significantly from {', '.join(rivals)}."


def _kind(run: Run) -> str:
    if run.proven:
        return "optimum"
    return "best known" if run.best_known else "lower bound"
