"""Constraints as plain JSON values, for results and certificates."""

import dataclasses
from fractions import Fraction
from typing import Any

from ..runtime.errors import InputError
from .constraints import Before, Buckets, Constraint, EqualSizes, Sizes, Strict, Tied, Top
from .fairness import Count, Group, Share
from .linear import Linear
from .requirements import Apart, MaxSize, Near, Parity, Position

_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Before, Buckets, Count, EqualSizes, Share, Sizes, Strict, Tied, Top),
        *(Apart, Linear, MaxSize, Near, Parity, Position),
    )
}


def constraint_to_record(constraint: Constraint) -> dict[str, Any]:
    record: dict[str, Any] = {"kind": type(constraint).__name__}
    for field in dataclasses.fields(constraint):  # type: ignore[arg-type]
        value = getattr(constraint, field.name)
        if isinstance(constraint, Linear) and field.name == "coefficients":
            value = [[list(pair), str(coefficient)] for pair, coefficient in constraint.terms.items()]
        elif isinstance(value, Group):
            value = dataclasses.asdict(value)
        record[field.name] = str(value) if isinstance(value, Fraction) else value
    return record


def constraint_from_record(record: Any) -> Constraint:
    try:
        fields = dict(record)
        if "group" in fields:
            fields["group"] = Group(**fields["group"])
        return _KINDS[fields.pop("kind")](**fields)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"not a stored constraint: {record!r:.200} ({error})") from None
