"""What a study measures its runs against: an optimum, a best known value, or a lower bound."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import PurePath
from typing import NamedTuple

from ...problem.problem import Problem
from ...runtime.errors import InputError, listing

_PRINTED = 0.005  # published values are often rounded to two decimals


class Reference(NamedTuple):
    """The `value` that an instance's runs are measured against, and a `bound` that no order is below.

    The value is the optimum if `proven`, some order's if `best_known`, and otherwise the bound.
    """

    value: float
    bound: float
    proven: bool = False
    best_known: bool = False


def instances_named(mention: str, names: Iterable[str]) -> list[str]:
    """The instances that a table means: by their whole name, or else by their file's, with or without its suffix."""
    exact = [name for name in names if mention == name]
    return exact or [name for name in names if PurePath(mention).name in (PurePath(name).name, PurePath(name).stem)]


def best_known_values(table: Mapping[str, float], problems: dict[str, Problem]) -> dict[str, float]:
    """The table's values for these instances."""
    if not isinstance(table, Mapping):
        raise InputError(f"the best known values must map names to numbers, not be a {type(table).__name__}")
    values: dict[str, float] = {}
    for mention, value in table.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"the best known value of {mention!r} must be a number, not {value!r}")
        names = instances_named(str(mention), problems)
        if len(names) > 1 or (names and values.get(names[0], value) != value):
            raise InputError(f"the best known value of {mention!r} does not belong to one instance alone")
        values |= dict.fromkeys(names, float(value))
    if not values:
        raise InputError(f"no best known value is for one of the instances, which are {listing(problems)}")
    for name, value in values.items():
        costs = problems[name].costs
        if value > (mean := float(costs.before.sum()) / 2) + _PRINTED:
            raise InputError(
                f"the best known value of {name}, {value:g}, is worse than a random order's {mean:g}. It must be a "
                f"value of the {costs.name} objective, where less is better; for Kemeny's, subtract a LOLIB score from "
                "the sum of the matrix off its diagonal"
            )
    return values


def with_best_known(name: str, found: Reference, values: dict[str, float]) -> Reference:
    """Put the user's best known value in place of a reference that is no optimum, unless that is a better record."""
    if name not in values or found.proven or (found.best_known and found.value <= values[name]):
        return found
    if values[name] < found.bound - _PRINTED:
        bound = f"{found.bound:g}"
        raise InputError(f"the best known value of {name}, {values[name]:g}, is below the proven bound {bound}")
    return found._replace(value=values[name], best_known=True)
