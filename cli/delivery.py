"""Print what a command found, write its files, and return its exit status."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

from ..exact.certificate import Certificate
from ..exact.checker.argument import Verdict
from ..formats import stored
from ..formats.certificates import write_vipr
from ..formats.reading.inspection import Inspection
from ..formats.writing import tables
from ..formats.writing.recipes import verification
from ..formats.writing.save import save, save_figure
from ..hybrid.analysis.sweep import Sweep
from ..hybrid.analysis.why import Explanation
from ..hybrid.long.checkpoint import Checkpoint
from ..hybrid.mixtures.result import MixtureResult
from ..hybrid.results import groups, summary
from ..hybrid.results.facts import relative_excess
from ..hybrid.results.result import Result
from ..hybrid.study.statistics import Study
from ..problem.instance import Instance
from ..problem.notation import printable
from ..problem.records import constraint_to_record
from ..runtime.errors import InputError
from ..runtime.files import is_stream, write_text
from .inputs import reading_options
from .outputs import INTERRUPTED, Outputs
from .terminal import say

_EXIT = {"optimal": 0, "feasible": 0, "unknown": 4, "infeasible": 3}


def deliver_result(result: Result, instance: Instance, options: Namespace, checkpoint: Checkpoint | None) -> int:
    """The quick outputs go first."""
    outputs = Outputs(options)
    _print(result, instance, outputs)
    if checkpoint is not None and checkpoint.failure:
        outputs.failed = True
        say(f"error: {checkpoint.path}: {checkpoint.failure}")
    elif checkpoint is not None and result.status in ("feasible", "unknown"):
        say(f"the state is in {checkpoint.path}; the same command goes on from it")
    if result.order is None and (options.certificate or options.vipr or options.plot):
        say("there is no order, so no certificate or plot was written")
        options.plot = options.certificate = options.vipr = None
    _write_table_and_plot(result, instance, outputs)
    is_certified = outputs.write("certificate", lambda path: _save_certificate(result, path, options))
    is_certified |= outputs.write("vipr", lambda path: _save_vipr(instance, result.certificate, path))
    if not is_certified:
        result = replace(result, certificate=None)  # or the report would check it again
    outputs.write("report", lambda path: save(result, path, instance, "html"))
    return outputs.exit_status(INTERRUPTED if result.interrupted else _EXIT[result.status])


def deliver_groups(results: dict[str, Result], instances: dict[str, Instance], options: Namespace) -> int:
    """The exit status is that of the group that fared worst."""
    outputs, first = Outputs(options), next(iter(instances.values()))

    def record() -> dict[str, Any]:
        whole = stored.to_dict(results) | {"by": options.by}
        for label, instance in instances.items():
            whole["groups"][label]["input"] = stored.input_record(instance)
        return whole

    outputs.print(record, lambda: f"{printable(groups.on_source(first))}\n\n{groups.as_text(results)}")
    _write_table_and_plot(results, first, outputs)
    outputs.write("report", lambda path: save(results, path, first, "html"))
    if any(result.interrupted for result in results.values()):
        return INTERRUPTED
    return outputs.exit_status(max(_EXIT[result.status] for result in results.values()))


def deliver_explanation(explanation: Explanation, instance: Instance, options: Namespace) -> int:
    outputs = Outputs(options)
    _print(explanation, instance, outputs)
    return outputs.exit_status(INTERRUPTED if explanation.interrupted else _EXIT[explanation.result.status])


def deliver_sweep(curve: Sweep, instance: Instance, options: Namespace) -> int:
    outputs = Outputs(options)
    _print(curve, instance, outputs)
    _write_table_and_plot(curve, instance, outputs)
    exits = [_EXIT[result.status] for result in curve.results.values()]
    if curve.interrupted:
        return INTERRUPTED
    return outputs.exit_status(0 if 0 in exits else max(exits, default=0))


def deliver_mixture(result: MixtureResult, instance: Instance, options: Namespace) -> int:
    outputs = Outputs(options)
    _print(result, instance, outputs)
    _write_table_and_plot(result, instance, outputs)
    outputs.write("report", lambda path: save(result, path, instance, "html"))
    return outputs.exit_status(INTERRUPTED if result.interrupted else 0)


def deliver_verdict(verdict: Verdict, instance: Instance, options: Namespace) -> int:
    outputs = Outputs(options)
    opening = "The certificate holds. " if verdict else ""
    outputs.print(lambda: _verdict_record(verdict), lambda: opening + printable(verdict.statement))
    if not verdict:
        return 1
    outputs.write("vipr", lambda path: _save_vipr(instance, options.certificate, path))
    return outputs.exit_status(0)


def deliver_study(study: Study, options: Namespace) -> int:
    outputs = Outputs(options)
    outputs.print(lambda: stored.to_dict(study), lambda: str(study))
    outputs.write("summary_csv", lambda path: write_text(path, tables.standings_csv(study)))
    outputs.write("traces", lambda path: write_text(path, tables.traces_csv(study)))
    outputs.write("latex", lambda path: save(study, path, kind="tex"))
    _write_table_and_plot(study, None, outputs)
    for flag in ("diagram", "convergence", "targets"):
        outputs.write(flag, partial(_save_study_plot, study, flag))
    outputs.write("report", lambda path: save(study, path, kind="html"))
    return outputs.exit_status(INTERRUPTED if study.interrupted else 0)


def deliver_inspection(inspection: Inspection, options: Namespace) -> int:
    outputs = Outputs(options)
    outputs.print(lambda: {"schema_version": stored.SCHEMA_VERSION} | inspection.to_dict(), lambda: str(inspection))
    return outputs.exit_status(0)


def _verdict_record(verdict: Verdict) -> dict[str, Any]:
    value, bound = (None if exact is None else float(exact) for exact in (verdict.objective, verdict.lower_bound))
    given = verdict.given_objective
    return {
        "schema_version": stored.SCHEMA_VERSION,
        "valid": verdict.valid,
        "status": "invalid" if not verdict else "optimal" if verdict.optimal else "feasible",
        "objective": value,
        "lower_bound": bound,
        "gap": 0.0 if verdict.optimal else relative_excess(value, bound, value),
        "statement": verdict.statement,
        "constraints": [constraint_to_record(constraint) for constraint in verdict.constraints],
        "objective_name": verdict.objective_name,
        "given_objective": None if given is None else float(given),
        "excess": None if given is None else float(given - (verdict.lower_bound or 0)),
    }


def _save_certificate(result: Result, path: str, options: Namespace) -> None:
    if result.certificate is None:
        raise InputError("it was not written, as the solve could not make it", path)
    result.certificate.save(path)
    message = f"certificate {path}: {result.certificate.verdict}"
    if result.status == "optimal" and not result.certificate.verdict.optimal:
        message += f" The full proof rests on {summary.proof_in_words(result.proved_by)}."
    say(message)
    if not is_stream(path):
        files = [options.file] if isinstance(options.file, str) else options.file
        say(f"check it with: {verification(path, *files, **reading_options(options))}")


def _save_vipr(instance: Instance, certificate: Certificate | str | None, path: str) -> None:
    if certificate is None:
        raise InputError("it was not written, as the solve could not make a proof", path)
    low, high = write_vipr(instance, certificate, path)
    claim = f"is {float(high):.6f}"
    if low != high:
        claim = f"lies from {float(low):.6f} to {float(high):.6f}, a range of {float(high - low):.2g}"
    say(f"VIPR file {path}: it proves that the optimum {claim}")


def _save_study_plot(study: Study, flag: str, path: str) -> None:
    from ..formats.writing import study_plots, time_plots  # Matplotlib loads slowly

    plots = {
        "diagram": study_plots.plot_ranks,
        "convergence": time_plots.plot_convergence,
        "targets": time_plots.plot_targets,
    }
    save_figure(plots[flag](study), path, _plot_kind(path))


def _print(subject: Any, instance: Instance, outputs: Outputs) -> None:
    outputs.print(
        lambda: stored.to_dict(subject) | {"input": stored.input_record(instance)},
        lambda: f"{printable(str(instance))}\n\n{subject}",
    )


def _write_table_and_plot(subject: Any, instance: Instance | None, outputs: Outputs) -> None:
    outputs.write("csv", lambda path: save(subject, path, instance, "csv"))
    outputs.write("plot", lambda path: save(subject, path, instance, _plot_kind(path)))


def _plot_kind(path: str) -> str | None:
    return "svg" if is_stream(path) and "." not in path else None
