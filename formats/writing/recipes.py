"""The command and the Python that give a result's order again."""

from typing import Any, NamedTuple

from ...hybrid.results.result import Result
from ...problem.constraints import Before, Buckets, Constraint, Tied
from ...problem.items import item_lookup
from ...problem.objective import Objective
from ...problem.rationals import as_text
from ...problem.requirements import Apart, Position
from ...runtime.errors import InputError
from ...runtime.wording import python_text
from ..reading.questions import Reading
from ..reading.quoting import for_shell


class Recipe(NamedTuple):
    """Text to paste. Names are quoted, so that none can act as code.

    Attributes
    ----------
    command, python
        A line for this platform's shell, and a program.
    """

    command: str
    python: str


def recipe(result: Result, path: str, **options: Any) -> Recipe:
    """Say how to get the order of a solve that had the default seed and engine.

    A solve that had a start or a checkpoint, or has no proof, cannot be repeated. Its recipe starts from its order.
    Without a proof, it then stops at once.

    Parameters
    ----------
    result
        Its constraints may be `Buckets`, `Before`, `Tied`, `Apart` and `Position`.
    path, **options
        What `read` was given.

    Returns
    -------
    Recipe
        The `command` and the `python`.

    Raises
    ------
    InputError
        For another constraint, or costs of one's own.

    Examples
    --------
    >>> result = obop.solve(obop.read("examples/lunch.txt"), obop.Buckets(1, 3), majority=0.6)
    >>> obop.recipe(result, "lunch.txt").command
    'obop solve lunch.txt --majority 0.6 --buckets 1:3'
    """
    path = _as_argument(path)
    reading, settings = Reading(options), Reading(_settings(result))
    forms = [_forms(constraint, result.names) for constraint in result.constraints]
    words = [*reading.flags, *settings.flags, *(word for flags, _ in forms for word in flags)]
    arguments = ["instance", f"[{', '.join(code for _, code in forms)}]" if forms else "", settings.keywords]
    lines = [
        "import obop",
        "",
        f"instance = obop.read({', '.join(filter(None, [python_text(path), reading.keywords]))})",
        f"result = obop.solve({', '.join(filter(None, arguments))})",
        "print(result)",
    ]
    return Recipe(for_shell(["obop", "solve", path, *words]), "\n".join(lines))


def verification(certificate: str, *paths: str, **options: Any) -> str:
    """Give the command that checks a certificate against its data.

    Parameters
    ----------
    certificate
        The path that it is saved under.
    *paths, **options
        What `read` was given.

    Returns
    -------
    str
        A line for this platform's shell.

    Examples
    --------
    >>> obop.verification("proof.json", "scores.csv", best="high")
    'obop verify scores.csv proof.json --best high'
    """
    return for_shell(["obop", "verify", *map(_as_argument, [*paths, certificate]), *Reading(options).flags])


def _as_argument(path: str) -> str:
    """The command would take a path that starts with a dash for a flag."""
    return f"./{path}" if path.startswith("-") and path != "-" else path


def _settings(result: Result) -> dict[str, Any]:
    if (objective := Objective.named(result.objective_name)) is None:
        raise InputError("a recipe cannot hold costs of one's own")
    usual, settings = Objective(), dict[str, Any]()
    if objective.has_confidence:
        settings["confidence"] = as_text(objective.confidence)
    elif objective.kind != usual.kind:
        settings["objective"] = objective.kind
    for name in ("majority", "smooth"):
        if getattr(objective, name) != getattr(usual, name):
            settings[name] = as_text(getattr(objective, name))
    if result.order is not None and (result.status != "optimal" or result.stages.keys() & {"start", "checkpoint"}):
        settings["start"] = result.order.notation()
        settings |= {} if result.status == "optimal" else {"time_limit": 0}
    if result.stability is not None and result.status == "optimal":
        settings["stability"] = result.stability.requested
    return settings


def _forms(constraint: Constraint, names: tuple[str, ...]) -> tuple[list[str], str]:
    """Its flags and its code."""
    if not isinstance(constraint, Buckets | Before | Tied | Apart | Position):
        raise InputError(f"a recipe cannot hold {constraint.in_messages}")
    values = constraint.flag_values
    item_count = 0 if isinstance(constraint, Buckets) else 1 if isinstance(constraint, Position) else 2
    items = [_mention(item, names) for item in values[:item_count]]
    return [str(constraint.flag), *items, *values[item_count:]], f"obop.{constraint.in_python}"


def _mention(item: str, names: tuple[str, ...]) -> str:
    """The command would take a name that starts with a dash for a flag."""
    lookup = item_lookup(names)
    number = str(lookup[item] + 1)
    return number if item.startswith("-") and lookup.get(number) == lookup[item] else item
