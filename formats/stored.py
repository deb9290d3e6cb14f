"""Everything that obop returns as JSON. Results and mixtures load back."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..hybrid.analysis.sweep import Sweep
from ..hybrid.analysis.why import Explanation
from ..hybrid.batch.results import Results
from ..hybrid.mixtures.result import MixtureResult
from ..hybrid.results.result import Result
from ..hybrid.study.statistics import Study
from ..problem.instance import Instance
from ..runtime.errors import InputError
from ..runtime.files import AnyPath
from . import stored_mixtures, stored_results
from .stored_results import SCHEMA_VERSION

Groups = Results | Mapping[str, Result]

_GROUPS = "groups"


def to_dict(subject: Result | Groups | MixtureResult | Sweep | Study | Explanation) -> dict[str, Any]:
    """A result, those of groups, a mixture, a sweep, a study or an explanation as JSON values.

    Parameters
    ----------
    subject
        What `solve`, `certify`, `solve_many`, `mixture`, `sweep`, `compare` or `why` returned.

    Returns
    -------
    dict
        With `schema_version`, and the keys of the command's `--json`.
    """
    if isinstance(subject, Sweep):
        points = [{"value": value} | to_dict(result) for value, result in subject.results.items()]
        fields = {
            "over": subject.over,
            "complete": subject.complete,
            "interrupted": subject.interrupted,
            "results": points,
        }
    elif isinstance(subject, Study):
        fields = {
            "standings": [_finite(standing._asdict()) for standing in subject.standings],
            "proofs": [row._asdict() for row in subject.proofs],
            "friedman_p_value": subject.friedman_p_value,
            "pair_tests": [test._asdict() for test in subject.pair_tests],
            "groups": subject.groups,
            "interrupted": subject.interrupted,
            "runs": [_finite(vars(run)) | {"trace": list(map(list, run.trace))} for run in subject.runs],
            "setup": subject.setup and {key: _listed(value) for key, value in subject.setup._asdict().items()},
        }
    elif isinstance(subject, Results | Mapping):
        groups = {label: to_dict(result) for label, result in subject.items()}
        fields = {"kind": _GROUPS, "groups": groups, "interrupted": any(one["interrupted"] for one in groups.values())}
    elif isinstance(subject, Explanation):
        fields = _explanation_fields(subject)
    elif isinstance(subject, MixtureResult):
        fields = stored_mixtures.to_fields(subject)
    else:
        fields = stored_results.to_fields(subject)
    return {"schema_version": SCHEMA_VERSION} | fields


def input_record(instance: Instance) -> dict[str, Any]:
    """How the instance was read."""
    columns = [{"name": name, "role": role} for name, role in instance.origin.columns]
    return (
        {"items": instance.size, "voters": instance.voters}
        | asdict(instance.origin)
        | {"columns": columns, "options": dict(instance.origin.options)}
    )


def load_result(source: AnyPath | dict[str, Any]) -> Result | MixtureResult | dict[str, Result]:
    """A result, that of a mixture, or those of groups, from its JSON file or dictionary.

    Parameters
    ----------
    source
        A file that `save` or `--json` wrote, or what `to_dict` returned.

    Returns
    -------
    Result, MixtureResult or dict
        Equal to what was stored.

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, or has another schema version.

    Examples
    --------
    >>> result = obop.solve(obop.read("examples/lunch.txt"))
    >>> obop.load_result(obop.to_dict(result)) == result
    True
    """
    record, place = (source, None) if isinstance(source, dict) else (read_document(source), os.fspath(source))
    if not isinstance(record, dict) or record.get("schema_version") != SCHEMA_VERSION:
        raise InputError(f"this is not a result of schema version {SCHEMA_VERSION}", place)
    kind = stored_mixtures if record.get("kind") == stored_mixtures.KIND else stored_results
    try:
        if record.get("kind") == _GROUPS:
            return {label: stored_results.from_fields(one) for label, one in dict(record["groups"]).items()}
        return kind.from_fields(record)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the result is damaged: {type(error).__name__}: {error}", place) from None


def read_document(path: AnyPath) -> Any:
    """The JSON in a file that obop wrote."""
    with reading_json(path):
        return json.loads(Path(path).read_bytes())


@contextmanager
def reading_json(path: AnyPath, has_lines: bool = True) -> Iterator[None]:
    """Turn a failure to read or to parse this file into an InputError. `has_lines` says that all of it is parsed."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", os.fspath(path)) from None
    except (ValueError, RecursionError) as error:
        cause = f"this is not valid JSON: {getattr(error, 'msg', error)}"
        raise InputError(cause, os.fspath(path), getattr(error, "lineno", None) if has_lines else None) from None


def _explanation_fields(explanation: Explanation) -> dict[str, Any]:
    alternatives = [
        one._asdict() | {"result": to_dict(one.result), "buckets": one.result.buckets}
        for one in explanation.alternatives
    ]
    return vars(explanation) | {
        "head_to_head": explanation.head_to_head and explanation.head_to_head._asdict(),
        "result": to_dict(explanation.result),
        "alternatives": alternatives,
    }


def _finite(record: dict[str, Any]) -> dict[str, Any]:
    return {key: None if value == math.inf else value for key, value in record.items()}


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
