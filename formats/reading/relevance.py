"""Which reading options can matter for some data, so that a form need not show them all."""

from contextlib import suppress
from pathlib import PurePath

from ...problem.instance import Instance
from ...runtime.errors import InputError
from .context import Context
from .layouts import detect, estimates
from .options import LAYOUT_OPTIONS, READING_OPTIONS

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_JSON = (".json", ".jsonl")
_MARKUP = (".md", ".tex")
_FOR_BALLOTS = ("missing", "repeats", "most_rated", "case")


def relevant_options(source: str, is_table: bool, instance: Instance | None) -> list[str]:
    """The names of the options that apply. Without an `instance`, that is all that the kind of file allows."""
    names = {"layout", *_for_the_file(source, is_table or instance is None)}
    if instance is None:
        names.update(_FOR_BALLOTS, LAYOUT_OPTIONS if is_table else ())
    else:
        names.update(_for_the_votes(instance), _for_the_table(instance) if is_table else ())
    return [name for name in READING_OPTIONS if name in names and name != "by"]


def _for_the_file(source: str, is_table: bool) -> list[str]:
    suffix = PurePath(source).suffix.lower()
    names = ["member"] if ".zip" in source.lower() else []  # the member's name follows the archive's
    if suffix in (*_WORKBOOKS, *_JSON):
        names.append("sheet")
    if suffix not in _WORKBOOKS:
        names += ["encoding", "decimal"] if is_table else ["encoding"]
    if suffix not in (*_JSON, ".arff") and is_table:
        names += ["header_row"] if suffix in (*_WORKBOOKS, *_MARKUP) else ["header_row", "delimiter"]
    return names


def _for_the_votes(instance: Instance) -> list[str]:
    names = ["alias", "drop"]
    if (votes := instance.votes) is None:
        return names
    if votes.kind == "matches":
        return [*names, *(name for name in _FOR_BALLOTS if name != "repeats")]
    leaves_items_out = votes.items.size < len(votes) * votes.size
    return [*names, *_FOR_BALLOTS, *(["unranked_last"] if leaves_items_out else [])]


def _for_the_table(instance: Instance) -> list[str]:
    layout = None
    with suppress(InputError):  # a square table has no layout that takes options
        layout = detect.named_layout(Context(**dict(instance.origin.options)))  # type: ignore[arg-type]
    if layout is None:
        return []
    layout = estimates if instance.holds_chances else layout
    return [*detect.FOR_ALL_LAYOUTS, *layout.NAMED_BY, *layout.TAKES]
