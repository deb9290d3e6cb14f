"""A certificate as JSON values: the type that each value must have, and the two hashes.

A large certificate does not fit into memory as Python's lists. So any object within its `parts` may be a *piece*: a
function without arguments that returns the object, and is called again whenever that is needed.
"""

import hashlib
import json
import secrets
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...problem.problem import Problem
from .refutation import Refuted, require

FORMAT = "obop-certificate"
VERSIONS = (1, 2, 3, 4, 5)


class Kind(NamedTuple):
    """The types that a value may have, and what is wrong if it has another. To Python, True is not of the type int."""

    types: set[type]
    fault: str


def _whole(what: str) -> Kind:
    return Kind({int}, f"{what} is not a whole number")


_ITEM = _whole("an item")
_MULTIPLIER = _whole("a multiplier")
_COEFFICIENT = _whole("a coefficient")
_INDEX = _whole("an index")
_NUMBER = Kind({int, float}, "a claimed value or a strength is not a number")
_WHOLE_OR_LEVEL = Kind({int, str, type(None)}, "an item, a level or a multiplier is not a whole number")

# The forms of a certificate's objects. A list stands for any number of its one entry. The checker takes every object
# through `opened`, so the rest of it can rely on these types. A key that is missing fails where it is needed.
CERTIFICATE = {
    "version": _whole("its version"),
    "claim": {"objective": _NUMBER, "lower_bound": _NUMBER},
    "strengths": [_NUMBER],
    "chances": [_whole("one of its chances")],
    "order": [[Kind({str, int}, "an item of its order is not a name")]],
    "scale": _whole("its scale"),
    "without_ties": Kind({bool}, "without_ties is neither true nor false"),
    "groups": [[_ITEM]],
    "rows": [
        {
            "item": _ITEM,
            "other": _ITEM,
            "edges": [[_ITEM]],
            "group": _INDEX,
            "constraint": _INDEX,
            "level": _whole("a level"),
            "levels": [_WHOLE_OR_LEVEL],
            "split": _WHOLE_OR_LEVEL,
            "factors": [_COEFFICIENT],
            "limits": [_COEFFICIENT],
            "divisor": _whole("a row's divisor"),
        }
    ],
}
PART = {"items": [_ITEM]}
NODE = {
    "split": [_ITEM],
    "indicator": [_WHOLE_OR_LEVEL],
    "links": [[_WHOLE_OR_LEVEL]],
    "rows": [[_whole("an index or a multiplier")]],
}
INEQUALITY = {"coefficients": [[_COEFFICIENT]], "limit": _COEFFICIENT, "rows": [[_whole("an item or a multiplier")]]}
SQUARE = {"items": [_ITEM], "vectors": [[_whole("a vector's entry")]], "multiplier": _MULTIPLIER}
CROWDING = {"pair": [_ITEM], "case": [_COEFFICIENT], "multiplier": _MULTIPLIER}
CROWDING_TERM = {"items": [_ITEM], "factors": [_COEFFICIENT]}


def opened(value: Any, form: dict[str, Any]) -> dict[str, Any]:
    """Return an object, or the one that a piece stands for, after checking that it has this form."""
    fields: dict[str, Any] = value() if callable(value) else value
    _require_form([fields], form)
    return fields


def _require_form(values: list[Any], form: Any) -> None:
    """Check that all these values have one form. Taking them together is many times quicker than one by one."""
    types = set(map(type, values))
    if isinstance(form, Kind):
        require(types <= form.types, form.fault)
    elif isinstance(form, list):
        require(types <= {list, tuple}, "it is malformed: a list was expected")
        _require_form(list(chain.from_iterable(values)), form[0])
    else:
        require(types <= {dict}, "it is malformed: an object was expected")
        for key, inner_form in form.items():
            _require_form([fields[key] for fields in values if key in fields], inner_form)


def fingerprint(problem: Problem) -> str:
    """Return the SHA-256 of the item names and of all costs in lowest terms."""
    hashed = hashlib.sha256(json.dumps(problem.instance.names).encode())
    for units, denominator in problem.costs.fractions:
        divisor = np.gcd(units, denominator)
        hashed.update(np.stack([units // divisor, denominator // divisor]).astype("<i8").tobytes())
    return hashed.hexdigest()


def digest(certificate: dict[str, Any]) -> str:
    """Return the SHA-256 of all other fields. It shows edits that leave the proof valid; no claim rests on it."""
    hashed = hashlib.sha256()
    for text in canonical_text({key: value for key, value in certificate.items() if key != "digest"}):
        hashed.update(text.encode())
    return hashed.hexdigest()


def canonical_text(fields: dict[str, Any]) -> Iterator[str]:
    """Yield an object as compact JSON with sorted keys, with no more than one piece's text at a time."""
    pieces = []
    marker = secrets.token_hex(16)  # stands in for each piece; no item has it for a name

    def set_aside(piece: Any) -> str:
        if not callable(piece):
            raise Refuted(f"it holds a {type(piece).__name__}, which is no JSON value")
        pieces.append(piece)
        return marker

    first, *others = json.dumps(fields, sort_keys=True, separators=(",", ":"), default=set_aside).split(f'"{marker}"')
    del fields
    yield first
    for piece, following in zip(pieces, others, strict=True):
        yield from canonical_text(piece())
        yield following
