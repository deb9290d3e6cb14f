"""A table from records, as JSON and JSON Lines hold them. A nested value's column is named by its path."""

import re
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from ....runtime.errors import listing
from ..context import Context
from ..numbers import looks_numeric
from .cell_limit import check_cells
from .table import Table, cell_text, rectangular

Record = dict[Any, str | None]  # None stands for a value that fits no cell; its parts have their paths as keys

_LONGEST_NAME = 200  # longer texts in a list are prose, such as the turns of a conversation
_DEEPEST, _LONGEST_LIST = 5, 30


def flattened(record: dict[Any, Any]) -> Record:
    flat: Record = {}
    for key, value in record.items():
        flat[sys.intern(key) if type(key) is str else key] = _cell(value)
        if isinstance(value, dict | list | tuple):
            flat.update(_parts((key,), value))
    return flat


def _parts(path: tuple[Any, ...], value: Any) -> Iterator[tuple[tuple[Any, ...], str]]:
    if isinstance(value, dict):
        entries = [] if "role" in value and "content" in value else list(value.items())
    else:
        entries = list(enumerate(value)) if len(value) <= _LONGEST_LIST else []
    for key, part in entries if len(path) < _DEEPEST else ():
        if isinstance(part, dict | list | tuple):
            yield from _parts(_path(path, key), part)
        elif not isinstance(part, str) or _is_name(part):
            yield _path(path, key), sys.intern(cell_text(part))


@cache
def _path(start: tuple[Any, ...], key: Any) -> tuple[Any, ...]:
    """All records share one object for each."""
    return *start, key


def _cell(value: Any) -> str | None:
    if isinstance(value, dict):
        return None if value else ""
    if not isinstance(value, list | tuple):
        return sys.intern(cell_text(value))
    buckets = [place if isinstance(place, list | tuple) else [place] for place in value]
    # A list of numbers may hold items, ranks or scores, so it is not taken for a ranking.
    if not all(_is_name(name) for bucket in buckets for name in bucket):
        return None
    return " > ".join(" = ".join(map(_quoted, bucket)) for bucket in buckets if bucket)


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and 0 < len(value.strip()) <= _LONGEST_NAME and "\n" not in value


def _quoted(name: str) -> str:
    return f'"{cell_text(name)}"' if re.search("[>=]", name) else cell_text(name)


def table_from_records(
    records: list[Record], context: Context, *, lines: Sequence[int] = (), labels: Sequence[Any] | None = None
) -> Table:
    """The keys are the header. Without `lines`, the header counts as line 1 and each record as one more."""
    header_line, lines = (lines[0], lines) if lines else (1, range(2, len(records) + 2))
    _path.cache_clear()

    def table_of(keys: list[Any]) -> Table:
        check_cells(len(keys) * len(records), context)
        header = [".".join(map(cell_text, key)) if type(key) is tuple else cell_text(key) for key in keys]
        rows = [header, *([record.get(key) or "" for key in keys] for record in records)]
        if labels is not None:
            rows = [[cell_text(label), *row] for label, row in zip(("", *labels), rows, strict=True)]
        kept_lines = [line for line, row in zip((header_line, *lines), rows, strict=True) if any(row)]
        if not kept_lines:
            raise context.error("the table is empty")
        return rectangular([row for row in rows if any(row)], kept_lines, context)

    nested = _nested_keys(records, lines, context)
    keys = [key for key in dict.fromkeys(key for record in records for key in record) if key not in nested]
    table = table_of(plain if (plain := [key for key in keys if type(key) is not tuple]) else keys)
    if plain and (nested or len(plain) < len(keys)):
        table.in_full = cache(lambda: table_of(keys))
        table.left_out = [f"left out, as they hold nested values: {listing(nested)}"] if nested else []
    return table


def _nested_keys(records: list[Record], lines: Sequence[int], context: Context) -> dict[Any, int]:
    nested: dict[Any, int] = {}
    for line, record in zip(lines, records, strict=True):
        for key, cell in record.items():
            if cell is None:
                nested.setdefault(key, line)
    for key, line in nested.items():
        cells = [cell for record in records if (cell := record.get(key))]
        if cells and all(map(looks_numeric, cells)):  # leaving it out would lose votes
            raise context.error(f"{key!r} is nested here, but a number in other records", line)
    return nested
