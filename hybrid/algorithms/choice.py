"""Turn what a user gives as a heuristic into an algorithm of the right kind."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...heuristics.catalogue import CATALOGUE
from ...problem.order import OrderLike
from ...runtime.errors import InputError
from .algorithm import Algorithm, OwnHeuristic
from .calls import parse_call
from .functions import Function, imported, name_of, signature_of
from .programs import Program, ProgramAlgorithm

Heuristic = str | Callable[..., OrderLike | None] | Program


def algorithm_of(given: Any) -> Algorithm:
    """Check a heuristic: one of ours or a `module:function`, each with any settings; a function; or a program."""
    if isinstance(given, Algorithm):
        return given
    if isinstance(given, Program):
        return ProgramAlgorithm.of(given)
    if callable(given):
        return Function(name_of(given), given)
    if isinstance(given, str):
        kind, settings = parse_call(given)
        if kind in CATALOGUE:
            return OwnHeuristic.of(given.strip(), kind, settings)
        if ":" in kind:
            _check_settings(kind, settings)
            return Function(given.strip(), kind, settings)
    raise InputError(f"unknown heuristic {given!r:.80}; choose from {', '.join(CATALOGUE)}, or give module:function")


def _check_settings(reference: str, settings: dict[str, Any]) -> None:
    """Import a user's function, and make sure that it takes these keywords."""
    function = imported(reference)
    try:
        with suppress(ValueError):  # one that is written in C may not tell
            signature_of(function).bind_partial(**settings)
    except TypeError as error:
        raise InputError(f"the heuristic {reference} {error}") from None
