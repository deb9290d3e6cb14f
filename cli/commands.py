"""One function for each command. Each returns the exit status."""

import hashlib
import math
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..exact.vipr.requirements import Unexportable, why_unexportable
from ..formats.certificates import verify
from ..formats.reading.context import Context
from ..formats.reading.inspection import Inspection
from ..formats.reading.side_files import read_best_known, read_submitted
from ..formats.reading.source import read_bytes
from ..hybrid.analysis.sweep import sweep
from ..hybrid.analysis.why import why
from ..hybrid.long.checkpoint import Checkpoint
from ..hybrid.results.facts import Progress
from ..hybrid.results.text import number, percent
from ..hybrid.solve import certify, solve
from ..problem.constraints import Constraint
from ..problem.instance import Instance
from ..problem.notation import printable
from ..problem.problem import Problem
from ..runtime.clock import Clock
from ..runtime.errors import InputError
from ..runtime.files import write_text
from . import delivery, grouped
from .algorithms import algorithms_from, heuristic_from, solver_options_from
from .inputs import constraints_from, groups_from, instance_from, mixture_from, objective_from, order_from, start_from
from .outputs import check_outputs
from .terminal import live_line, say, show


def run_inspect(options: Namespace) -> int:
    return delivery.deliver_inspection(Inspection(instance_from(options.file, options)), options)


def run_app(options: Namespace) -> int:
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError('the page needs Starlette and uvicorn; in the checkout, run pip install ".[app]"')
    from ..app.server import serve
    from ..app.tab import Data as PageData

    def announce(address: str) -> None:
        show(address)
        say("the page is at this address; Ctrl-C ends it")

    first = None if options.file is None else PageData(options.file, read_bytes(options.file, Context()))
    serve(first, options.port, not options.no_browser, announce)
    return 0


def run_compile(options: Namespace) -> int:
    from ..hybrid.compiling import compile

    compile(options.workers, lambda done, total, part: say(f"{done} of {total}: {part}"))
    return 0


def run_solve(options: Namespace) -> int:
    if options.by is not None:
        grouped.refuse_options(options)
        instances = _read_in_time(groups_from, options)
        with live_line() as status:
            results = grouped.solve_groups(instances, options, status)
        return delivery.deliver_groups(results, instances, options)
    instance, constraints = _problem(options)
    _refuse_a_hopeless_export(constraints, options)
    start = start_from(options, instance)
    checkpoint = _checkpoint(options)
    with live_line() as status:
        given: dict[str, Any] = {
            "start": start,
            "warm_start": not options.no_warm_start,
            "heuristic": heuristic_from(options),
        }
        result = solve(instance, constraints, **given, checkpoint=checkpoint, **_solving(options, status))
    return delivery.deliver_result(result, instance, options, checkpoint)


def run_certify(options: Namespace) -> int:
    instance, constraints = _problem(options)
    _refuse_a_hopeless_export(constraints, options)
    order = order_from(options.order, options, instance)
    checkpoint = _checkpoint(options)
    with live_line() as status:
        result = certify(instance, order, constraints, checkpoint=checkpoint, **_solving(options, status))
    return delivery.deliver_result(result, instance, options, checkpoint)


def run_verify(options: Namespace) -> int:
    check_outputs(options)
    instance = instance_from(options.file, options)
    constraints = constraints_from(options, instance)
    if constraints and options.no_constraints:
        raise InputError(f"--no-constraints and {constraints[0]} contradict each other")
    expected = constraints if constraints or options.no_constraints else None
    order = None if options.order is None else order_from(options.order, options, instance)
    verdict = verify(instance, options.certificate, constraints=expected, order=order, **objective_from(options))
    return delivery.deliver_verdict(verdict, instance, options)


def run_why(options: Namespace) -> int:
    instance, constraints = _problem(options)
    with live_line() as status:
        explanation = why(instance, options.first, options.second, constraints, **_common(options, status))
    return delivery.deliver_explanation(explanation, instance, options)


def run_sweep(options: Namespace) -> int:
    instance, constraints = _problem(options)
    with live_line() as status:
        curve = sweep(instance, options.over, constraints, **_common(options, status))
    return delivery.deliver_sweep(curve, instance, options)


def run_mixture(options: Namespace) -> int:
    from ..hybrid.mixtures.solve import mixture

    instance, constraints = _problem(options)
    start = None if options.start is None else mixture_from(options.start, options, instance)
    with live_line() as status:
        given = {"start": start, "engine": options.engine}
        result = mixture(instance, options.orders, constraints, **given, **_common(options, status))
    return delivery.deliver_mixture(result, instance, options)


def run_compare(options: Namespace) -> int:
    from ..hybrid.study.compare import by_name, compare
    from ..hybrid.study.suites import suite

    if not options.file and options.suite is None:
        raise InputError("compare needs files, or --suite hard")
    check_outputs(options)
    algorithms = algorithms_from(options)
    instances = by_name([instance_from(path, options) for path in options.file])
    if options.suite is not None:
        instances = suite(options.suite) | instances
    subject = repr(options.file if options.suite is None else [*options.file, options.suite])
    log = Path(options.log or f"obop-runs-{hashlib.sha256(subject.encode()).hexdigest()[:8]}.jsonl")
    with live_line() as status:
        study = compare(
            instances,
            algorithms,
            constraints=lambda instance: constraints_from(options, instance),
            seeds=options.seeds,
            **objective_from(options),
            time_limit=options.time_limit,
            max_evaluations=options.evaluations,
            proof_time_limit=options.proof_time_limit,
            run_timeout=options.run_timeout,
            submitted=read_submitted(options.results) if options.results else (),
            best_known=read_best_known(options.best_known) if options.best_known else None,
            log=log,
            bundle=options.bundle,
            workers=options.workers,
            scheduler=options.scheduler,
            progress=lambda done, total: status(f"{done} of {total} runs"),
        )
    if options.bundle is not None:
        say(f"the bundle is in {options.bundle}; its README.md says how to check it")
    if exit_status := delivery.deliver_study(study, options):
        say(f"the runs so far are in {log}; the same command resumes from them")
    elif not options.log:
        with suppress(OSError):
            log.unlink()
    return exit_status


def run_generate(options: Namespace) -> int:
    from ..formats.writing.preflib import preflib_kind, to_preflib
    from ..problem.families import generate

    check_outputs(options)
    settings = {name: getattr(options, name) for name in ("voters", "seed", "noise", "buckets", "length")}
    instance = generate(options.family, options.items, **settings)
    if Path(options.out).suffix.lower() not in ("", ".txt", ".soc", ".soi", ".toc", ".toi"):
        cause = f"the votes are written in PrefLib's format, so let the name end in .{preflib_kind(instance)} or .txt"
        raise InputError(cause, options.out)
    write_text(options.out, to_preflib(instance))
    return 0


def run_model(options: Namespace) -> int:
    from ..hybrid.models import model_for_file, set_start, write_model

    if options.start_file is None and (options.start is not None or options.start_format != "highs"):
        flag = "--start-format" if options.start is None else "--start"
        raise InputError(f"{flag} goes with --start-file, which names where to write it")
    instance, constraints = _problem(options)
    problem = Problem.of(instance, constraints, **objective_from(options))
    model = model_for_file(problem, options.formulation, options.out)
    if options.start is not None:
        set_start(model, start_from(options, instance))
    write_model(model, options.out, options.start_file, options.start_format)
    return 0


def run_fetch(options: Namespace) -> int:
    from ..formats.fetch import BASE_URL, fetch

    for dataset in options.dataset:
        show("\n".join(printable(str(path)) for path in fetch(dataset, options.to, options.base_url or BASE_URL)))
    return 0


def _problem(options: Namespace) -> tuple[Instance, list[Any]]:
    instance = _read_in_time(instance_from, options)
    return instance, constraints_from(options, instance)


def _read_in_time[Data](read: Callable[[list[str], Namespace], Data], options: Namespace) -> Data:
    """Reading counts towards the time limit, but leaves the search at least half of it."""
    check_outputs(options)
    clock = Clock(getattr(options, "time_limit", None))
    data = read(options.file, options)
    if math.isfinite(clock.limit):
        options.time_limit = max(clock.remaining, clock.limit / 2)
    return data


def _checkpoint(options: Namespace) -> Checkpoint | None:
    return None if options.checkpoint is None else Checkpoint(options.checkpoint)


def _common(options: Namespace, status: Callable[[str], None]) -> dict[str, Any]:
    def progress(now: Progress) -> None:
        gap = "" if now.gap is None else f"  gap {percent(now.gap)}"
        status(f"{now.stage}  best {number(now.objective)}  bound {now.lower_bound:.4f}{gap}")

    search = {name: getattr(options, name) for name in ("time_limit", "seed", "threads")}
    return objective_from(options) | search | {"progress": progress}


def _refuse_a_hopeless_export(constraints: Iterable[Constraint], options: Namespace) -> None:
    if options.vipr is not None and (reason := why_unexportable(constraints)):
        raise Unexportable(f"{reason}. --certificate writes a proof that obop verify checks")


def _solving(options: Namespace, status: Callable[[str], None]) -> dict[str, Any]:
    names = ("engine", "formulation", "solver", "all_optima", "max_optima", "stability", "workers", "scheduler")
    certificate = "linear" if options.vipr is not None else options.certificate is not None
    extras: dict[str, Any] = {"certificate": certificate, "advice": True}
    extras |= {"solver_options": solver_options_from(options), "solver_log": options.solver_log}
    return _common(options, status) | {name: getattr(options, name) for name in names} | extras
