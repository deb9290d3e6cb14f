"""Give `read` the signature and the documentation of the table of options, for `help` and for editors."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .options import READING_OPTIONS, ReadingOption

_TYPES = {
    "text": str | None,
    "texts": str | Sequence[str] | Mapping[str, object] | None,
    "pair": Sequence[object] | None,
    "number": int | None,
    "switch": bool,
}


def with_reading_options[Function: Callable[..., Any]](function: Function) -> Function:
    """Spell out a function's `**options`, in its signature and where its docstring names them."""
    signature = inspect.signature(function)
    own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
    keywords = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if option.kind == "switch" else None,
            annotation=_TYPES[option.kind],
        )
        for name, option in READING_OPTIONS.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])
    entries = "".join(f"{name}\n    {_description(option)}\n" for name, option in READING_OPTIONS.items())
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options\n", entries)
    return function


def _description(option: ReadingOption) -> str:
    text = option.meaning[0].upper() + option.meaning[1:]
    if option.choices:
        return f"{text}: {', '.join(f'`{choice}`' for choice in option.choices)}."
    if option.kind == "texts":
        mapping = ", or a mapping" if "=" in option.placeholders[0] else ""
        return f"{text}, as a {option.placeholders[0]} or a list of them{mapping}."
    return f"{text}, as a pair or a list of pairs." if option.more_pairs else f"{text}."
