"""A table from records, as JSON and JSON Lines hold them."""

import re
import sys
from collections.abc import Sequence
from typing import Any

from ....runtime.errors import listing
from ..context import Context
from ..numbers import looks_numeric
from .cell_limit import check_cells
from .table import Table, cell_text, rectangular

Record = dict[Any, str | None]  # None stands for a value that fits no cell

_LONGEST_NAME = 200  # longer texts in a list are prose, such as the turns of a conversation


def flattened(record: dict[Any, Any]) -> Record:
    return {sys.intern(key) if type(key) is str else key: _cell(value) for key, value in record.items()}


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
    keys = _flat_keys(records, lines, context)
    check_cells(len(keys) * len(records), context)
    rows = [list(map(cell_text, keys)), *([record.get(key) or "" for key in keys] for record in records)]
    if labels is not None:
        rows = [[cell_text(label), *row] for label, row in zip(("", *labels), rows, strict=True)]
    kept_lines = [line for line, row in zip((header_line, *lines), rows, strict=True) if any(row)]
    if not kept_lines:
        raise context.error("the table is empty")
    return rectangular([row for row in rows if any(row)], kept_lines, context)


def _flat_keys(records: list[Record], lines: Sequence[int], context: Context) -> list[Any]:
    keys = dict.fromkeys(key for record in records for key in record)
    nested: dict[Any, int] = {}
    for line, record in zip(lines, records, strict=True):
        for key, cell in record.items():
            if cell is None:
                nested.setdefault(key, line)
    if not nested:
        return list(keys)
    for key, line in nested.items():
        cells = [cell for record in records if (cell := record.get(key))]
        if cells and all(map(looks_numeric, cells)):  # leaving it out would lose votes
            raise context.error(f"{key!r} is nested here, but a number in other records", line)
    if len(nested) == len(keys):
        raise context.error("the records hold only nested values; put rankings in a list under the key 'rankings'")
    context.notice(f"left out, as they hold nested values: {listing([str(key) for key in nested])}")
    return [key for key in keys if key not in nested]
