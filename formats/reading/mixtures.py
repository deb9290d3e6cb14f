"""A user's own mixture, as text or in a file."""

import re

from ...problem.instance import Instance
from ...problem.mixtures import Mixture
from ...runtime.errors import InputError
from ...runtime.files import AnyPath
from . import source
from .context import Context
from .layouts.columns import header_words
from .nested_values import parse_json
from .side_files import cell_number, order_from_table
from .tables.excel import table_from_workbook
from .tables.table import Table, table_from_text

_WEIGHT = r"\s*([-+]?[\d.][\d./eE+-]*)\s*%?\s*:"
_ENTRY = re.compile(_WEIGHT + "(.*)", re.DOTALL)
_QUOTED_OR_BREAK = re.compile(rf'"(?:[^"\\]|\\.)*"|;(?={_WEIGHT}|\s*$)')
_COLUMNS = ("order", "weight", "item", "bucket")
_MOST_TITLE_LINES = 5


def mixture_from_text(text: str, instance: Instance) -> Mixture:
    """From entries such as `0.6: A | B C`, which semicolons or lines separate."""
    lines = _QUOTED_OR_BREAK.sub(lambda found: "\n" if found[0] == ";" else found[0], text).splitlines()
    entries = []
    for line in filter(str.strip, lines):
        if not (entry := _ENTRY.fullmatch(line)):
            raise InputError(
                f"each order of a mixture needs its weight, as in '0.6: A | B C', not {line.strip()!r:.80}"
            )
        entries.append((entry[1], entry[2]))
    return Mixture.of(entries, instance.names)


def read_mixture(path: AnyPath, instance: Instance, encoding: str | None = None) -> Mixture:
    """A mixture from a file: its JSON, a table of order, weight, item and bucket, or lines such as `0.6: A | B C`.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook; `-` is standard input.
    instance
        Whose items the file names, by name or by number from 1.
    encoding
        The text's encoding. Unicode is recognised without it.

    Returns
    -------
    Mixture
        To give to `mixture` as its `start`.

    Raises
    ------
    InputError
        If the file cannot be read, a weight is missing, or an order does not hold each item once.
    """
    context = Context(encoding=encoding)
    content = source.read_bytes(path, context)
    with context.placing_errors():
        if source.is_workbook(content):
            return _from_table(table_from_workbook(content, context), instance, context)
        text = source.decode(content, context)
        if text.lstrip().startswith(("{", "[")):
            return Mixture.of(parse_json(text, context), instance.names)
        lines = [line for _, line in source.numbered_lines(text) if not line.startswith("# ")]
        if any(map(_is_header, lines[:_MOST_TITLE_LINES])):
            return _from_table(table_from_text(text, context), instance, context)
        return mixture_from_text("\n".join(lines), instance)


def _is_header(line: str) -> bool:
    return not _ENTRY.match(line) and not {"item", "weight"}.isdisjoint(header_words.words(line).split())


def _header_of(table: Table, context: Context) -> tuple[int, int, int]:
    """Its row, and the columns of the order and of the weight."""
    for top, row in enumerate(table.rows[:_MOST_TITLE_LINES]):
        order, weight, item = (header_words.find(row, {name}) for name in _COLUMNS[:3])
        if order is not None and weight is not None and item is not None:
            return top, order, weight
    raise context.error(f"a mixture as a table needs the columns {', '.join(_COLUMNS)}", table.lines[0])


def _from_table(table: Table, instance: Instance, context: Context) -> Mixture:
    top, order, weight = _header_of(table, context)
    rows: dict[str, list[int]] = {}
    weights: dict[str, float] = {}
    for at in range(top + 1, len(table.rows)):
        row, line = table.rows[at], table.lines[at]
        rows.setdefault(row[order], []).append(at)
        own = cell_number(row[weight], line, context)
        if own is None:
            raise context.error("the weight is missing", line)
        if weights.setdefault(row[order], own) != own:
            raise context.error(f"the order {row[order]!r} needs the same weight in each of its rows", line)
    entries = []
    for name, own_rows in rows.items():
        with context.placing_errors(table.lines[own_rows[0]]):
            part = Table([table.rows[at] for at in (top, *own_rows)], [table.lines[at] for at in (top, *own_rows)])
            entries.append((weights[name], order_from_table(part, instance, context)))
    return Mixture.of(entries, instance.names)
