"""The parameters of a heuristic, which users can list and set."""

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from ..runtime.errors import InputError


def tunable(default: float, least: float, most: float = math.inf) -> Any:
    """Declare a parameter and its range. If the default is a whole number, so must be every value."""
    return field(default=default, metadata={"least": least, "most": most})


@dataclass(frozen=True)
class Parameters:
    """A heuristic's tuning. A subclass declares each field with `tunable`, and its values are checked here."""

    def __post_init__(self) -> None:
        for parameter in fields(self):
            value = getattr(self, parameter.name)
            least = parameter.metadata["least"]
            most = parameter.metadata["most"]
            is_whole = isinstance(parameter.default, int)
            is_number = isinstance(value, Integral if is_whole else Real) and not isinstance(value, bool)
            if not (is_number and least <= value <= most and value < math.inf):
                limits = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
                raise InputError(f"{parameter.name} must be a {'whole ' * is_whole}number, {limits}, not {value!r:.80}")
            object.__setattr__(self, parameter.name, int(value) if is_whole else float(value))
