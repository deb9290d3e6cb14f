"""One function for each command. Each returns the exit status."""

import hashlib
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..exact.checker import Verdict
from ..formats import stored
from ..formats.certificates import verify
from ..formats.reading.inspection import Inspection
from ..formats.reading.side_files import read_best_known, read_submitted
from ..formats.writing import tables
from ..formats.writing.save import save, save_figure
from ..hybrid import summary
from ..hybrid.facts import Progress, relative_excess
from ..hybrid.result import Result
from ..hybrid.solve import certify, solve
from ..hybrid.study.statistics import Study
from ..hybrid.sweep import sweep
from ..hybrid.why import why
from ..problem.instance import Instance
from ..problem.notation import printable
from ..problem.records import constraint_to_record
from ..runtime.errors import InputError
from ..runtime.files import is_stream, write_text
from .inputs import constraints_from, instance_from, mixture_from, order_from
from .outputs import INTERRUPTED, Outputs, check_outputs
from .terminal import live_line, say, show

_EXIT = {"optimal": 0, "feasible": 0, "unknown": 4, "infeasible": 3}


def run_inspect(options: Namespace) -> int:
    inspection, outputs = Inspection(instance_from(options.file, options)), Outputs(options)
    outputs.print(lambda: {"schema_version": stored.SCHEMA_VERSION} | inspection.to_dict(), lambda: str(inspection))
    return outputs.exit_status(0)


def run_solve(options: Namespace) -> int:
    instance, constraints = _problem(options)
    start = None if options.start is None else order_from(options.start, options, instance)
    with live_line() as status:
        given = {"start": start, "warm_start": not options.no_warm_start, "heuristic": options.heuristic}
        result = solve(instance, constraints, **given, **_solving(options, status))
    return _deliver(result, instance, options)


def run_certify(options: Namespace) -> int:
    instance, constraints = _problem(options)
    order = order_from(options.order, options, instance)
    with live_line() as status:
        result = certify(instance, order, constraints, **_solving(options, status))
    return _deliver(result, instance, options)


def run_verify(options: Namespace) -> int:
    instance = instance_from(options.file, options)
    constraints = constraints_from(options, instance)
    if constraints and options.no_constraints:
        raise InputError(f"--no-constraints and {constraints[0]} contradict each other")
    expected = constraints if constraints or options.no_constraints else None
    verdict = verify(instance, options.certificate, constraints=expected, **_objective(options))
    outputs = Outputs(options)
    opening = "The certificate holds. " if verdict else ""
    outputs.print(lambda: _verdict_record(verdict), lambda: opening + printable(verdict.statement))
    return outputs.exit_status(0) if verdict else 1


def run_why(options: Namespace) -> int:
    instance, constraints = _problem(options)
    with live_line() as status:
        explanation = why(instance, options.first, options.second, constraints, **_common(options, status))
    outputs = Outputs(options)
    _print(explanation, instance, outputs)
    return outputs.exit_status(INTERRUPTED if explanation.interrupted else _EXIT[explanation.result.status])


def run_sweep(options: Namespace) -> int:
    instance, constraints = _problem(options)
    with live_line() as status:
        curve = sweep(instance, options.over, constraints, **_common(options, status))
    outputs = Outputs(options)
    _print(curve, instance, outputs)
    _write_table_and_plot(curve, outputs)
    exits = [_EXIT[result.status] for result in curve.results.values()]
    if curve.interrupted:
        return INTERRUPTED
    return outputs.exit_status(0 if 0 in exits else max(exits, default=0))


def run_mixture(options: Namespace) -> int:
    from ..hybrid.mixtures.solve import mixture

    instance, constraints = _problem(options)
    start = None if options.start is None else mixture_from(options.start, options, instance)
    with live_line() as status:
        given = {"start": start, "engine": options.engine}
        result = mixture(instance, options.orders, constraints, **given, **_common(options, status))
    outputs = Outputs(options)
    _print(result, instance, outputs)
    _write_table_and_plot(result, outputs)
    outputs.write("report", lambda path: save(result, path, instance, "html"))
    return outputs.exit_status(INTERRUPTED if result.interrupted else 0)


def run_compare(options: Namespace) -> int:
    from ..hybrid.study.compare import compare

    check_outputs(options)
    instances = [instance_from(path, options) for path in options.file]
    names = None if options.algorithms is None else [name.strip() for name in options.algorithms.split(",") if name]
    log = Path(options.log or f"obop-runs-{hashlib.sha256(repr(options.file).encode()).hexdigest()[:8]}.jsonl")
    with live_line() as status:
        study = compare(
            instances,
            names,
            seeds=options.seeds,
            **_objective(options),
            time_limit=options.time_limit,
            max_evaluations=options.evaluations,
            proof_time_limit=options.proof_time_limit,
            run_timeout=options.run_timeout,
            submitted=read_submitted(options.results) if options.results else (),
            best_known=read_best_known(options.best_known) if options.best_known else None,
            log=log,
            workers=options.workers,
            scheduler=options.scheduler,
            progress=lambda done, total: status(f"{done} of {total} runs"),
        )
    outputs = Outputs(options)
    outputs.print(lambda: stored.to_dict(study), lambda: str(study))
    outputs.write("summary_csv", lambda path: write_text(path, tables.standings_csv(study)))
    outputs.write("latex", lambda path: save(study, path, kind="tex"))
    _write_table_and_plot(study, outputs)
    outputs.write("diagram", lambda path: _save_diagram(study, path))
    outputs.write("report", lambda path: save(study, path, kind="html"))
    if exit_status := outputs.exit_status(INTERRUPTED if study.interrupted else 0):
        say(f"the runs so far are in {log}; the same command resumes from them")
    elif not options.log:
        with suppress(OSError):
            log.unlink()
    return exit_status


def run_model(options: Namespace) -> int:
    from ..hybrid.models import build_model, write_model

    instance, constraints = _problem(options)
    write_model(build_model(instance, constraints, **_objective(options), formulation=options.formulation), options.out)
    return 0


def run_fetch(options: Namespace) -> int:
    from ..formats.fetch import BASE_URL, fetch

    for dataset in options.dataset:
        show("\n".join(printable(str(path)) for path in fetch(dataset, options.to, options.base_url or BASE_URL)))
    return 0


def _problem(options: Namespace) -> tuple[Instance, list[Any]]:
    check_outputs(options)
    instance = instance_from(options.file, options)
    return instance, constraints_from(options, instance)


def _common(options: Namespace, status: Callable[[str], None]) -> dict[str, Any]:
    def progress(now: Progress) -> None:
        gap = "" if now.gap is None else f"  gap {summary.percent(now.gap)}"
        status(f"{now.stage}  best {summary.number(now.objective)}  bound {now.lower_bound:.4f}{gap}")

    search = {name: getattr(options, name) for name in ("time_limit", "seed", "threads")}
    return _objective(options) | search | {"progress": progress}


def _objective(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("objective", "majority", "smooth")}


def _solving(options: Namespace, status: Callable[[str], None]) -> dict[str, Any]:
    names = ("engine", "formulation", "solver", "all_optima", "max_optima", "stability")
    extras = {"certificate": options.certificate is not None, "advice": True}
    return _common(options, status) | {name: getattr(options, name) for name in names} | extras


def _verdict_record(verdict: Verdict) -> dict[str, Any]:
    value, bound = (None if exact is None else float(exact) for exact in (verdict.objective, verdict.lower_bound))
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
    }


def _deliver(result: Result, instance: Instance, options: Namespace) -> int:
    """The quick outputs go first."""
    outputs = Outputs(options)
    _print(result, instance, outputs)
    if result.order is None and (options.certificate or options.plot):
        say("there is no order, so no certificate or plot was written")
        options.plot = options.certificate = None
    _write_table_and_plot(result, outputs)
    if not outputs.write("certificate", lambda path: _save_certificate(result, path)):
        result = replace(result, certificate=None)  # or the report would check it again
    outputs.write("report", lambda path: save(result, path, instance, "html"))
    return outputs.exit_status(INTERRUPTED if result.interrupted else _EXIT[result.status])


def _save_certificate(result: Result, path: str) -> None:
    if result.certificate is None:
        raise MemoryError
    result.certificate.save(path)
    message = f"certificate {path}: {result.certificate.verdict}"
    if result.status == "optimal" and not result.certificate.verdict.optimal:
        message += f" The full proof rests on {summary.proof_in_words(result)}."
    say(message)


def _save_diagram(study: Study, path: str) -> None:
    from ..formats.writing.study_plots import plot_ranks  # Matplotlib loads slowly

    save_figure(plot_ranks(study), path, _plot_kind(path))


def _print(subject: Any, instance: Instance, outputs: Outputs) -> None:
    outputs.print(
        lambda: stored.to_dict(subject) | {"input": stored.input_record(instance)},
        lambda: f"{printable(str(instance))}\n\n{subject}",
    )


def _write_table_and_plot(subject: Any, outputs: Outputs) -> None:
    outputs.write("csv", lambda path: save(subject, path, kind="csv"))
    outputs.write("plot", lambda path: save(subject, path, kind=_plot_kind(path)))


def _plot_kind(path: str) -> str | None:
    return "svg" if is_stream(path) and "." not in path else None
