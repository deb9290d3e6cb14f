"""A referee's bundle: a folder with each instance's exact costs, its proofs and every run's order."""

import hashlib
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from ...exact.vipr.export import export
from ...exact.vipr.requirements import Requirements, Unexportable, why_unexportable
from ...problem.notation import printable
from ...problem.problem import Problem
from ...runtime.clock import Clock
from ...runtime.errors import InputError
from ...runtime.files import AnyPath, replacing, write_text
from ..engine.settings import Settings
from ..extras import Extras, solve_problem
from ..results.result import Result
from .runs import Run

_SCRIPT = Path(__file__).with_name("bundle_check.py")
_PAGE = Path(__file__).with_name("bundle_page.md")
_LONGEST_NAME = 60  # characters of an instance's name in that of its folder
_PROOFS = ("certificate.json", "proof.vipr")


class Bundle:
    """Writes the folder. The proofs come before the runs, and one that is already there is not made again."""

    def __init__(self, folder: AnyPath) -> None:
        self._folder = Path(folder)
        self._summaries: dict[str, dict[str, Any]] = {}
        try:
            self._folder.mkdir(exist_ok=True)
            is_foreign = any(self._folder.iterdir()) and not self._is_a_bundle()
        except OSError as error:
            raise InputError(f"cannot make the bundle's folder: {error.strerror}", str(folder)) from None
        if is_foreign:
            raise InputError("a bundle needs a new or empty folder, or that of an earlier bundle", str(folder))
        write_text(self._folder / "check.py", _SCRIPT.read_text(encoding="utf-8"))
        self._write_page()

    def prove(self, name: str, problem: Problem, identity: str, seconds: float, clock: Clock) -> dict[str, Any]:
        """Write an instance's costs and proofs. Return what `tasks.find_reference` would."""
        folder = self._folder_of(name)
        summary = _stored_summary(folder, identity, seconds)
        if summary is None:
            extras = Extras(certificate=True if why_unexportable(problem.constraints) else "linear")
            result = solve_problem(problem, Settings.of(), clock.within(seconds), extras)
            if result.status == "infeasible":
                return {"conflict": result.conflict}
            summary = {"format": "obop-bundle-summary", "version": 1, "problem": identity}
            summary |= {"seconds": 0 if clock.interrupted else seconds}
            summary |= {"reference": result.lower_bound, "proven": result.status == "optimal"}
            summary |= _write_proofs(folder, name, problem, result)
            write_text(folder / "summary.json", json.dumps(summary, indent=1) + "\n")
        if summary["without_vipr"]:
            warnings.warn(f"The bundle has no VIPR file for {name}: {summary['without_vipr']}.", stacklevel=1)
        self._summaries[name] = summary
        return {"reference": summary["reference"], "proven": summary["proven"]}

    def add_runs(self, runs: tuple[Run, ...], problems: dict[str, Problem]) -> None:
        """Write every run's order, and the page that lists the instances."""
        for name in self._summaries:
            records = [_record_of(run, problems[name]) for run in runs if run.instance == name]
            lines = ",\n".join(map(json.dumps, records))
            text = f'{{"format": "obop-bundle-orders", "version": 1, "runs": [\n{lines}\n]}}\n'
            write_text(self._folder_of(name) / "orders.json", text)
        self._write_page()

    def _is_a_bundle(self) -> bool:
        page = self._folder / "README.md"
        title = _PAGE.read_text(encoding="utf-8").partition("\n")[0]
        return page.is_file() and page.read_text(encoding="utf-8", errors="replace").startswith(title)

    def _folder_of(self, name: str) -> Path:
        """A hash keeps names apart that differ only in case, or in signs that a folder's name cannot have."""
        plain = re.sub(r"[^A-Za-z0-9]+", "-", name)[-_LONGEST_NAME:].strip("-")
        hashed = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:6]
        return self._folder / f"{plain or 'instance'}-{hashed}"

    def _write_page(self) -> None:
        entries = []
        for name, summary in self._summaries.items():
            lines = [f"instance: {name}", summary["certificate"]]
            lines += [f"There is no VIPR file: {summary['without_vipr']}."] * bool(summary["without_vipr"])
            # Indented lines are shown as they are, whatever a name holds.
            entries.append(
                f"\n### {self._folder_of(name).name}\n\n" + "".join(f"    {printable(line)}\n" for line in lines)
            )
        write_text(self._folder / "README.md", _PAGE.read_text(encoding="utf-8") + "".join(entries))


def _stored_summary(folder: Path, identity: str, seconds: float) -> dict[str, Any] | None:
    """Return that of an earlier proof of this problem, unless its files are gone or more time might improve it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        is_enough = summary["certified_optimal"] or summary["seconds"] >= seconds
        if summary["problem"] == identity and is_enough and all((folder / name).is_file() for name in summary["files"]):
            return dict(summary)
    return None


def _write_proofs(folder: Path, name: str, problem: Problem, result: Result) -> dict[str, Any]:
    """Write the costs, the certificate and the VIPR file, and say what those show."""
    try:
        folder.mkdir(exist_ok=True)
        for stale in ("summary.json", "orders.json", *_PROOFS):
            (folder / stale).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", str(folder)) from None
    with replacing(folder / "problem.json") as scratch, scratch.open("w", encoding="ascii") as file:
        file.writelines(_problem_text(name, problem))
    shown: dict[str, Any] = {"certificate": "There is no certificate.", "certified_optimal": False}
    shown["without_vipr"] = why_unexportable(problem.constraints) or "the solve made no certificate"
    if (certificate := result.certificate) is not None:
        try:
            certificate.save(folder / "certificate.json")
            shown |= {"certificate": str(certificate.verdict), "certified_optimal": certificate.verdict.optimal}
            export(problem, certificate._in_pieces(), certificate.verdict, folder / "proof.vipr")
            shown["without_vipr"] = None
        except Unexportable as error:
            shown["without_vipr"] = error.reason
        except MemoryError:
            shown["without_vipr"] = "there was not enough memory"
    return shown | {"files": [name for name in ("problem.json", *_PROOFS) if (folder / name).exists()]}


def _problem_text(name: str, problem: Problem) -> Iterator[str]:
    """Yield a JSON object with a line for each row of the costs, which are exact fractions as text."""
    head = {
        "format": "obop-bundle-problem",
        "version": 1,
        "instance": name,
        "objective": problem.costs.name,
        "items": problem.instance.names,
        "constraints": list(map(str, problem.constraints)),
        "requirements": Requirements.of(problem).record(),
        "requirements_are_complete": why_unexportable(problem.constraints) is None,
    }
    yield "{" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items())
    as_text = cache(lambda numerator, denominator: str(Fraction(numerator, denominator)))
    for key, (numerators, denominators) in zip(("before", "tie"), problem.costs.fractions, strict=True):
        yield f',\n"{key}": ['
        for r in range(problem.size):
            row = map(as_text, numerators[r].tolist(), denominators[r].tolist(), strict=True)
            yield f"{',' * bool(r)}\n{json.dumps(list(row), separators=(',', ':'))}"
        yield "]"
    yield "}\n"


def _record_of(run: Run, problem: Problem) -> dict[str, Any]:
    buckets = None if run.order is None else [bucket + 1 for bucket in problem.feasible_order(run.order).bucket_of]
    return {
        "algorithm": run.algorithm,
        "seed": run.seed,
        "value": run.objective,
        "error": run.error,
        "buckets": buckets,
    }
