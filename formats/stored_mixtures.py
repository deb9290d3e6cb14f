"""The result of a search for a mixture as JSON values, and back."""

from typing import Any

from ..hybrid.mixtures.camps import Disagreement, Nearest
from ..hybrid.mixtures.facts import Step
from ..hybrid.mixtures.result import MixtureResult
from ..hybrid.results.facts import Progress
from ..problem.mixtures import Component, Mixture
from ..problem.order import BucketOrder

KIND = "mixture"
_AS_THEY_ARE = (
    *("status", "objective", "lower_bound", "heuristic_objective", "seconds", "orders", "objective_name"),
    *("found_by", "proved_by", "stages", "interrupted"),
)


def to_fields(result: MixtureResult) -> dict[str, Any]:
    components = _component_records(result.mixture)
    for at, record in enumerate(components):
        record["nearest_voters"] = result.nearest and result.nearest.voters[at]
    steps = zip(result.steps, result.removed, strict=True)
    return {
        "kind": KIND,
        **{key: getattr(result, key) for key in (*_AS_THEY_ARE, "gap", "heuristic_gap")},
        "components": components,
        "undecided_voters": result.nearest and result.nearest.undecided,
        "steps": [step._asdict() | {"removed": removed} for step, removed in steps],
        "disagreements": [pair._asdict() | {"relations": list(pair.relations)} for pair in result.disagreements],
        "given_components": result.given and _component_records(result.given),
        "notices": list(result.notices),
        "items": list(result.names),
        "history": list(map(list, result.history)),
    }


def from_fields(record: dict[str, Any]) -> MixtureResult:
    """Raises KeyError, TypeError or ValueError if they are damaged."""
    names, components, nearest = tuple(record["items"]), record["components"], None
    if record["undecided_voters"] is not None:
        nearest = Nearest(tuple(one["nearest_voters"] for one in components), record["undecided_voters"])
    return MixtureResult(
        **{key: record[key] for key in _AS_THEY_ARE},
        mixture=_mixture(components, names),
        names=names,
        steps=tuple(Step(one["orders"], one["objective"], one["proven"]) for one in record["steps"]),
        disagreements=tuple(
            Disagreement(one["first"], one["second"], one["share"], tuple(one["relations"]))
            for one in record["disagreements"]
        ),
        nearest=nearest,
        given=record["given_components"] and _mixture(record["given_components"], names),
        history=tuple(Progress(*entry) for entry in record["history"]),
        notices=tuple(record["notices"]),
    )


def _component_records(mixture: Mixture) -> list[dict[str, Any]]:
    return [{"weight": one.weight, "buckets": one.buckets, "order": str(one.order)} for one in mixture.components]


def _mixture(records: list[dict[str, Any]], names: tuple[str, ...]) -> Mixture:
    """With the very weights that were stored, which `Mixture.of` would scale."""
    Mixture.of(records, names)
    return Mixture(
        tuple(Component(float(one["weight"]), BucketOrder.from_buckets(one["buckets"], names)) for one in records)
    )
