"""Results as JSON, which loads back."""

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..hybrid import summary
from ..hybrid.facts import Advice, Interval, Progress, Stability
from ..hybrid.mixtures.result import MixtureResult
from ..hybrid.result import Result
from ..hybrid.study.statistics import Study
from ..hybrid.sweep import Sweep
from ..hybrid.why import Explanation
from ..problem.instance import Instance
from ..problem.order import BucketOrder
from ..problem.records import constraint_from_record, constraint_to_record
from ..runtime.errors import InputError
from . import stored_mixtures

SCHEMA_VERSION = 1
_AS_THEY_ARE = (
    *("status", "objective", "lower_bound", "heuristic_objective", "seconds", "objective_name"),
    *("found_by", "proved_by", "stages", "interrupted"),
)


def to_dict(subject: Result | MixtureResult | Sweep | Study | Explanation) -> dict[str, Any]:
    """A result, a mixture, a sweep, a study or an explanation as JSON values."""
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
            "friedman_p_value": subject.friedman_p_value,
            "pair_tests": [test._asdict() for test in subject.pair_tests],
            "groups": subject.groups,
            "interrupted": subject.interrupted,
            "runs": [_finite(asdict(run)) for run in subject.runs],
        }
    elif isinstance(subject, Explanation):
        fields = _explanation_fields(subject)
    elif isinstance(subject, MixtureResult):
        fields = stored_mixtures.to_fields(subject)
    else:
        fields = _result_fields(subject)
    return {"schema_version": SCHEMA_VERSION} | fields


def input_record(instance: Instance) -> dict[str, Any]:
    """How the instance was read."""
    columns = [{"name": name, "role": role} for name, role in instance.origin.columns]
    return {"items": instance.size, "voters": instance.voters} | asdict(instance.origin) | {"columns": columns}


def load_result(source: str | os.PathLike[str] | dict[str, Any]) -> Result | MixtureResult:
    """A result, or that of a mixture, from its JSON file or dictionary."""
    record, place = (source, None) if isinstance(source, dict) else (read_document(source), os.fspath(source))
    if not isinstance(record, dict) or record.get("schema_version") != SCHEMA_VERSION:
        raise InputError(f"this is not a result of schema version {SCHEMA_VERSION}", place)
    try:
        return (
            stored_mixtures.from_fields(record) if record.get("kind") == stored_mixtures.KIND else _result_from(record)
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the result is damaged: {type(error).__name__}: {error}", place) from None


def read_document(path: str | os.PathLike[str]) -> Any:
    """The JSON in a file that obop wrote."""
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", os.fspath(path)) from None
    except (ValueError, RecursionError) as error:
        cause = f"this is not valid JSON: {getattr(error, 'msg', error)}"
        raise InputError(cause, os.fspath(path), getattr(error, "lineno", None)) from None


def _result_from(record: dict[str, Any]) -> Result:
    names = tuple(record["items"])

    def order(buckets: Any) -> Any:
        return None if buckets is None else BucketOrder.from_buckets(buckets, names)

    return Result(
        **{key: record[key] for key in _AS_THEY_ARE},
        order=order(record["buckets"]),
        names=names,
        constraints=tuple(map(constraint_from_record, record["constraints"])),
        history=tuple(Progress(*entry) for entry in record["history"]),
        optima=tuple(map(order, record["optima"])) if "optima" in record else None,
        optima_complete=record.get("optima_complete"),
        unconstrained=_result_from(record["unconstrained"]) if "unconstrained" in record else None,
        conflict=tuple(record.get("conflict", ())),
        notices=tuple(record.get("notices", ())),
        mean_shares=_tuple(record.get("mean_shares")),
        leads=_tuple(record.get("leads")),
        advice=tuple(Advice(one["text"], tuple(one["flags"]), tuple(one["sizes"])) for one in record.get("advice", ())),
        stability=_load_stability(record["stability"]) if "stability" in record else None,
        given_order=order(record.get("given_buckets")),
    )


def _result_fields(result: Result) -> dict[str, Any]:
    fields = {
        "status": result.status,
        "buckets": result.buckets,
        "gap": result.gap,
        "heuristic_gap": result.heuristic_gap,
    }
    record: dict[str, Any] = fields | {key: getattr(result, key) for key in _AS_THEY_ARE}
    record["order"] = result.order and result.order.notation(result.collapsed_tail)
    if result.optima is not None:
        record |= {
            "optima": [order.named_buckets for order in result.optima],
            "optima_complete": result.optima_complete,
        }
    if result.given_order is not None:
        record["given_buckets"] = result.given_order.named_buckets
        record |= {key: getattr(result, key) for key in ("given_is_optimal", "excess", "moved_items")}
    record["advice"] = [
        {"text": text, "flags": list(flags), "sizes": list(sizes)} for text, flags, sizes in result.advice
    ]
    for key in ("mean_shares", "leads"):
        if (shares := getattr(result, key)) is not None:
            record[key] = list(shares)
    if (stability := result.stability) is not None:
        items = {name: interval._asdict() for name, interval in stability.items.items()}
        record["stability"] = vars(stability) | {"items": items, "ahead": list(stability.ahead)}
    if result.notices:
        record["notices"] = list(result.notices)
    if result.status == "infeasible":
        record["conflict"] = list(result.conflict)
    if result.unconstrained is not None:
        record |= {
            "price": result.price,
            "price_proven": result.price_proven,
            "unconstrained": to_dict(result.unconstrained),
        }
    if result.order is not None and (groups := summary.groups_of(result)):
        shares = {group.name: summary.prefix_shares(group, result.order) for group in groups}
        record["group_shares"] = {name: [row.held / row.length for row in rows] for name, rows in shares.items()}
    constraints = [constraint_to_record(constraint) for constraint in result.constraints]
    return record | {
        "items": list(result.names),
        "constraints": constraints,
        "history": list(map(list, result.history)),
    }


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


def _load_stability(record: dict[str, Any]) -> Stability:
    items = {name: Interval(**interval) for name, interval in dict(record["items"]).items()}
    return Stability(record["resamples"], record["requested"], record["proven"], items, tuple(record["ahead"]))


def _tuple(values: Any) -> Any:
    return None if values is None else tuple(values)


def _finite(record: dict[str, Any]) -> dict[str, Any]:
    return {key: None if value == math.inf else value for key, value in record.items()}
