"""Constraints as plain JSON values, for results and certificates."""

import dataclasses
import json
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NoReturn

from ..runtime.errors import InputError
from .constraints import Before, Buckets, Constraint, EqualSizes, Sizes, Strict, Tied, Top
from .fairness import Count, Group, Share
from .linear import Linear
from .order import BucketOrder
from .requirements import Apart, MaxSize, Near, Parity, Position
from .rules import Rules

_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Before, Buckets, Count, EqualSizes, Share, Sizes, Strict, Tied, Top),
        *(Apart, Linear, MaxSize, Near, Parity, Position),
    )
}


@dataclasses.dataclass(frozen=True)
class StoredConstraint(Constraint):
    """What a file says of a constraint of a user's own class. It describes that, but lacks its code."""

    record: dict[str, Any] = dataclasses.field(hash=False)

    def restrict(self, rules: Rules) -> None:
        self._refuse()

    def violation(self, order: BucketOrder) -> str | None:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError(f"{self} is a constraint of one's own class, of which a file holds only the name and fields")

    def __str__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.record.items() if name != "kind")
        return f"{self.record['kind']}({fields})"


def is_built_in(constraint: Constraint) -> bool:
    """Whether obop knows what it means. A subclass of one of our kinds may mean anything."""
    return type(constraint) in _KINDS.values()


def why_uncheckable(constraints: Iterable[Constraint]) -> str | None:
    """Say why no certificate can be made under these constraints, or return None if one can."""
    own = next((constraint for constraint in constraints if not is_built_in(constraint)), None)
    if own is None:
        return None
    return f"{own} is a constraint of one's own class, which the checker cannot know; obop.Linear may express it"


def constraint_to_record(constraint: Constraint) -> dict[str, Any]:
    if isinstance(constraint, StoredConstraint):
        return constraint.record
    kind = type(constraint)
    has_our_name = kind.__name__ in _KINDS and not is_built_in(constraint)
    record: dict[str, Any] = {"kind": f"{kind.__module__}.{kind.__name__}" if has_our_name else kind.__name__}
    for name, value in _fields_of(constraint).items():
        if isinstance(constraint, Linear) and name == "coefficients":
            value = [[list(pair), str(coefficient)] for pair, coefficient in constraint.terms.items()]
        elif isinstance(value, Group):
            value = dataclasses.asdict(value)
        elif isinstance(value, Fraction):
            value = str(value)
        elif not is_built_in(constraint):
            value = _plain(value)
        record.setdefault(name, value)
    return record


def constraint_from_record(record: Any) -> Constraint:
    try:
        fields = dict(record)
        kind = fields.pop("kind")
        if isinstance(kind, str) and kind not in _KINDS:
            return StoredConstraint(dict(record))
        if "group" in fields:
            fields["group"] = Group(**fields["group"])
        return _KINDS[kind](**fields)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"not a stored constraint: {record!r:.200} ({error})") from None


def _fields_of(constraint: Constraint) -> dict[str, Any]:
    if dataclasses.is_dataclass(constraint):
        return {field.name: getattr(constraint, field.name) for field in dataclasses.fields(constraint)}
    return vars(constraint)


def _plain(value: Any) -> Any:
    """A field of a user's class as it is, if JSON can hold it, or else as text."""
    try:
        json.dumps(value)
    except TypeError, ValueError:
        return repr(value)
    return value
