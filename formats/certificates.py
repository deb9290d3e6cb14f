"""Read a certificate, and hand it to the checker with the problem that it names."""

import os
from dataclasses import replace
from typing import Any

from ..exact.certificate import Certificate
from ..exact.checker import argument
from ..problem.chances import fit_of
from ..problem.constraints import Constraint, Constraints
from ..problem.costs import PairCosts
from ..problem.instance import Instance
from ..problem.objective import Objective, objective_of
from ..problem.problem import Problem
from ..problem.rationals import ExactNumber
from ..problem.records import constraint_from_record
from ..problem.smoothing import is_fit_of
from ..runtime.errors import InputError
from ..runtime.files import AnyPath
from ..runtime.memory import collector_paused
from .stored import read_document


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

    Returns
    -------
    Verdict
        True if the certificate holds. Its `statement` says what it proves, or why it fails.

    Raises
    ------
    InputError
        If this is no certificate of a known version, or the costs that it is for are not given.

    Examples
    --------
    >>> instance = obop.read("examples/lunch.txt")
    >>> result = obop.solve(instance, certificate=True)
    >>> verdict = obop.verify(instance, result.certificate, constraints=())
    >>> verdict.valid, verdict.optimal
    (True, True)
    """
    costs = objective if costs is None and isinstance(objective, PairCosts) else costs
    source = os.fspath(certificate) if isinstance(certificate, str | os.PathLike) else None
    document = getattr(certificate, "document", certificate) if source is None else read_document(source)
    if not isinstance(document, dict) or document.get("format") != argument.FORMAT:
        raise InputError("this is not an obop certificate", source)
    if document.get("version") not in argument.VERSIONS:
        raise InputError(f"this release reads certificates of versions 1 to 5, not {document.get('version')!r}", source)
    wanted = None
    if any(part is not None for part in (objective, majority, smooth, confidence)):
        wanted = objective_of(objective or "obop", majority, smooth, confidence)
    if not isinstance(instance, Instance | PairCosts):
        raise InputError(f"expected an Instance, from obop.read or obop.Instance, not {type(instance).__name__}")
    if isinstance(wanted, Objective) and isinstance(instance, Instance):
        wanted = wanted.meant_for(instance)
    expected = None if constraints is None else Problem.of(instance, constraints)
    is_own = document.get("objective") == "custom" and not isinstance(instance, PairCosts)
    if is_own and costs is None and wanted is None:
        raise InputError("it is for costs of one's own; check it with obop.verify(instance, path, costs)", source)
    try:
        name = str(document["objective"])
        stated = tuple(constraint_from_record(record) for record in document["constraints"])
        given = costs or (wanted if is_own else _with_stored_fit(name, document, instance))
        problem = Problem.of(instance, stated, given)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        return argument.Verdict(False, f"The certificate fails: its problem does not fit the data: {error}.")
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
    return replace(verdict, constraints=stated, objective_name=name)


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
    return bool(document.get("fingerprint") == argument.fingerprint(Problem.of(problem.instance, (), wanted)))


def _scope(constraints: tuple[Constraint, ...]) -> str:
    return f"the orders that meet {'; '.join(map(str, constraints))}" if constraints else "all orders"
