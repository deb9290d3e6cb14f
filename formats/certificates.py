"""Read a certificate, and hand it to the checker with the problem that it names, or export it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..exact.certificate import Certificate
from ..exact.checker import argument
from ..exact.checker.document import CERTIFICATE, FORMAT, VERSIONS, fingerprint, opened
from ..exact.checker.refutation import Refuted, require
from ..problem.chances import fit_of
from ..problem.constraints import Constraint, Constraints
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.objective import Objective, objective_of
from ..problem.order import OrderLike
from ..problem.problem import Problem
from ..problem.rationals import ExactNumber
from ..problem.records import constraint_from_record, why_uncheckable
from ..problem.smoothing import is_fit_of
from ..runtime.errors import InputError
from ..runtime.files import AnyPath
from ..runtime.memory import collector_paused
from .large_json import in_pieces


@collector_paused()
def verify(
    instance: Instance | PairCosts,
    certificate: AnyPath | Certificate | dict[str, Any],
    costs: PairCosts | None = None,
    *,
    constraints: Constraints | None = None,
    objective: str | PairCosts | None = None,
    majority: ExactNumber | None = None,
    smooth: ExactNumber | None = None,
    confidence: ExactNumber | None = None,
    order: OrderLike | None = None,
) -> argument.Verdict:
    """Check a certificate without any solver. The verdict is true if it holds, and says what it proves.

    A certificate states its own problem. Give `constraints` and `objective` to make sure that it is yours.

    Parameters
    ----------
    instance
        The data that the certificate is about, or bare pair costs.
    certificate
        A path, a result's `certificate`, or the same as a dictionary.
    costs
        The pair costs, if the certificate is for costs of one's own.
    constraints
        The constraints that it must be for, no more and no fewer; `()` for none.
    objective, majority, smooth, confidence
        The objective that it must be for, as `solve` takes it.
    order
        Another order, such as a heuristic's. The verdict then says how far that is from the certified bound.

    Returns
    -------
    Verdict
        True if the certificate holds. Its `statement` says what it proves, or why it fails.

    Raises
    ------
    InputError
        If this is no certificate of a known version, the costs that it is for are not given, or `order` is not valid.

    Examples
    --------
    >>> instance = obop.read("examples/lunch.txt")
    >>> result = obop.solve(instance, certificate=True)
    >>> verdict = obop.verify(instance, result.certificate, constraints=())
    >>> verdict.valid, verdict.optimal
    (True, True)
    """
    costs = objective if costs is None and isinstance(objective, PairCosts) else costs
    wanted = None
    if any(part is not None for part in (objective, majority, smooth, confidence)):
        wanted = objective_of(objective or "obop", majority, smooth, confidence)
    with document_of(certificate) as document:
        verdict, problem = _verdict_on(document, _source_of(certificate), instance, costs, constraints, wanted)
    if order is None or not verdict or problem is None:
        return verdict
    return argument.with_given_order(verdict, problem, order)


@collector_paused()
def write_vipr(
    instance: Instance | PairCosts,
    certificate: AnyPath | Certificate | dict[str, Any],
    path: AnyPath,
    costs: PairCosts | None = None,
) -> tuple[Fraction, Fraction]:
    """Write a certificate's proof in VIPR 1.0, so that a checker of others can read it.

    Parameters
    ----------
    instance, certificate, costs
        As in `verify`. Get the certificate from `solve(..., certificate="linear")`.
    path
        The file, which is replaced atomically, or `-` for standard output.

    Returns
    -------
    tuple of Fraction
        The range in which the file proves the optimum to lie. Its ends are equal if the order is optimal.

    Raises
    ------
    InputError
        If the certificate fails, cannot be exported, or cannot be written. The message says why.

    Examples
    --------
    >>> instance = obop.read("examples/four.txt")
    >>> obop.write_vipr(instance, obop.solve(instance, certificate="linear").certificate, "four.vipr")
    (Fraction(4, 5), Fraction(4, 5))
    """
    from ..exact.vipr.export import export

    source = _source_of(certificate)
    with document_of(certificate) as document:
        verdict, problem = _verdict_on(document, source, instance, costs, None, None)
        if not verdict or problem is None:
            raise InputError(verdict.statement, source)
        return export(problem, document, verdict, path)


@contextmanager
def document_of(certificate: AnyPath | Certificate | dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a certificate as the checker takes it, or raise InputError if it is none of a known version."""
    source = _source_of(certificate)
    given = certificate._in_pieces() if isinstance(certificate, Certificate) else certificate
    with nullcontext(given) if source is None else in_pieces(source, "parts") as document:
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("this is not an obop certificate", source)
        if document.get("version") not in VERSIONS:
            known = f"versions {VERSIONS[0]} to {VERSIONS[-1]}"
            raise InputError(f"this release reads certificates of {known}, not {document.get('version')!r}", source)
        yield document


def _source_of(certificate: object) -> str | None:
    return os.fspath(certificate) if isinstance(certificate, str | os.PathLike) else None


def _verdict_on(
    document: dict[str, Any],
    source: str | None,
    instance: Instance | PairCosts,
    costs: PairCosts | None,
    constraints: Constraints | None,
    wanted: Objective | PairCosts | None,
) -> tuple[argument.Verdict, Problem | None]:
    """Set up the problem that a certificate names, make sure that it is the wanted one, and check the proof."""
    if not isinstance(instance, Instance | PairCosts):
        raise InputError(f"expected an Instance, from obop.read or obop.Instance, not {type(instance).__name__}")
    if isinstance(wanted, Objective) and isinstance(instance, Instance):
        wanted = wanted.meant_for(instance)
    expected = None if constraints is None else Problem.of(instance, constraints)
    is_own = document.get("objective") == "custom" and not isinstance(instance, PairCosts)
    if is_own and costs is None and wanted is None:
        raise InputError("it is for costs of one's own; check it with obop.verify(instance, path, costs)", source)
    try:
        name = str(opened(document, CERTIFICATE)["objective"])
        stated = tuple(constraint_from_record(record) for record in document["constraints"])
        require(not (reason := why_uncheckable(stated)), str(reason))
        given = costs or (wanted if is_own else _with_stored_fit(name, document, instance))
        problem = Problem.of(instance, stated, given)
    except Refuted as error:
        return argument.Verdict(False, f"The certificate fails: {error}."), None
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        return argument.Verdict(False, f"The certificate fails: its problem does not fit the data: {error}."), None
    if wanted is not None and not _is_for(wanted, problem, document):
        wanted_name = wanted.name if isinstance(wanted, PairCosts) else str(wanted)
        other = f"the {name} objective, not for {wanted_name}" if name != wanted_name else "other data"
        verdict = argument.Verdict(False, f"The certificate fails: it was made for {other}.")
    elif expected is not None and problem.rules.meaning() != expected.rules.meaning():
        other = f"{_scope(stated)}, not for {_scope(expected.constraints)}"
        verdict = argument.Verdict(False, f"The certificate fails: it was made for {other}.")
    elif verdict := argument.check(problem, document):
        name = problem.costs.name
        statement = f"Among {_scope(stated)}, for the {name} objective: {verdict.statement}"
        if document.get("chances") and problem.objective is not None and problem.objective.has_confidence:
            statement += " This holds for the estimated chances, which were checked against the data."
        verdict = replace(verdict, statement=statement)
    return replace(verdict, constraints=stated, objective_name=name), problem


def _with_stored_fit(name: str, document: dict[str, Any], instance: Instance | PairCosts) -> Objective | str:
    """The costs are made from the stored fit, as this machine's own may round another way. The two must agree."""
    objective = Objective.named(name)
    if objective is None or not objective.needs_fit or isinstance(instance, PairCosts):
        return name
    if objective.has_confidence:
        return replace(objective, fit=fit_of(instance).rounded_as(document["chances"]))
    strengths = tuple(map(float, document["strengths"]))
    if not is_fit_of(strengths, instance):
        raise InputError("its strengths are not those of a Bradley–Terry model of these votes")
    return replace(objective, strengths=strengths)


def _is_for(wanted: Objective | PairCosts, problem: Problem, document: dict[str, Any]) -> bool:
    if problem.objective is not None and problem.objective == wanted and document["objective"] == str(wanted):
        return True  # the checker compares these costs with the fingerprint
    return bool(document.get("fingerprint") == fingerprint(Problem.of(problem.instance, (), wanted)))


def _scope(constraints: tuple[Constraint, ...]) -> str:
    return f"the orders that meet {'; '.join(map(str, constraints))}" if constraints else "all orders"
