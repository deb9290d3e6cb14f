"""The result of a solve as JSON values, and back."""

from typing import Any

from ..exact.mip.solvers.backend import MipFigures
from ..hybrid.results import summary
from ..hybrid.results.facts import Advice, Evidence, Interval, Progress, Stability
from ..hybrid.results.result import Result
from ..problem.order import BucketOrder
from ..problem.records import constraint_from_record, constraint_to_record

SCHEMA_VERSION = 1
_AS_THEY_ARE = (
    *("status", "objective", "lower_bound", "heuristic_objective", "seconds", "objective_name"),
    *("found_by", "proved_by", "stages", "interrupted"),
)


def from_fields(record: dict[str, Any]) -> Result:
    """Raises KeyError, TypeError or ValueError if they are damaged."""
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
        unconstrained=from_fields(record["unconstrained"]) if "unconstrained" in record else None,
        conflict=tuple(record.get("conflict", ())),
        notices=tuple(record.get("notices", ())),
        mean_shares=_tuple(record.get("mean_shares")),
        leads=_tuple(record.get("leads")),
        lead_counts=_tuple(record.get("lead_counts")),
        advice=tuple(Advice(one["text"], tuple(one["flags"]), tuple(one["sizes"])) for one in record.get("advice", ())),
        stability=_load_stability(record["stability"]) if "stability" in record else None,
        unique=record.get("unique"),
        mip_start=record.get("mip_start"),
        mip_runs=record.get("mip_runs"),
        mip=MipFigures(**record["mip"]) if record.get("mip") else None,
        equally_good=order(record.get("equally_good")),
        evidence=_load_evidence(record["evidence"]) if "evidence" in record else None,
        unmet_pairs=_tuple(record.get("unmet_pairs")),
        given_order=order(record.get("given_buckets")),
    )


def to_fields(result: Result) -> dict[str, Any]:
    fields = {
        "status": result.status,
        "buckets": result.buckets,
        "gap": result.gap,
        "heuristic_gap": result.heuristic_gap,
    }
    record: dict[str, Any] = fields | {key: getattr(result, key) for key in _AS_THEY_ARE}
    record["order"] = result.order and result.order.notation(result.collapsed_tail)
    record |= {"unique": result.unique, "equally_good": result.equally_good and result.equally_good.named_buckets}
    record |= {"mip_start": result.mip_start, "mip_runs": result.mip_runs, "mip": result.mip and result.mip._asdict()}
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
    for key in ("mean_shares", "leads", "lead_counts", "unmet_pairs"):
        if (shares := getattr(result, key)) is not None:
            record[key] = list(shares)
    if (stability := result.stability) is not None:
        record["stability"] = vars(stability) | {"ahead": list(stability.ahead)}
        for key in ("items", "places"):
            record["stability"][key] = {name: interval._asdict() for name, interval in getattr(stability, key).items()}
    if result.evidence is not None:
        figures = vars(result.evidence).items()
        record["evidence"] = {key: list(value) if isinstance(value, tuple) else value for key, value in figures}
    if result.notices:
        record["notices"] = list(result.notices)
    if result.status == "infeasible":
        record["conflict"] = list(result.conflict)
    if result.unconstrained is not None:
        record |= {
            "price": result.price,
            "price_proven": result.price_proven,
            "unconstrained": {"schema_version": SCHEMA_VERSION} | to_fields(result.unconstrained),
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


def _load_stability(record: dict[str, Any]) -> Stability:
    items, places = (
        {name: Interval(**interval) for name, interval in dict(intervals).items()}
        for intervals in (record["items"], record.get("places", {}))
    )
    return Stability(record["resamples"], record["requested"], record["proven"], items, tuple(record["ahead"]), places)


def _load_evidence(record: dict[str, Any]) -> Evidence:
    by_item = {key: _tuple(record[key]) for key in ("scores", "errors", "comparisons")}
    return Evidence(record["confidence"], record["separated"], record["expected_error"], **by_item, best=record["best"])


def _tuple(values: Any) -> Any:
    return None if values is None else tuple(values)
