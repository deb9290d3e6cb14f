"""The files that go with an instance: groups, bounds on them, orders, and results made elsewhere."""

from collections.abc import Sequence
from typing import Any

from ...hybrid.study.runs import Submitted
from ...problem.constraints import Constraint
from ...problem.fairness import Count, Group, Share
from ...problem.instance import Instance
from ...problem.items import item_lookup
from ...problem.notation import inert_cell
from ...problem.order import BucketOrder, MissingItemsError, to_order
from ...runtime.errors import InputError, listing
from ...runtime.files import AnyPath
from . import source
from .context import Context
from .layouts.columns import header_words
from .nested_values import parse_json
from .numbers import is_missing, parse_numbers
from .tables.excel import table_from_workbook
from .tables.table import Table, table_from_text

_BEST_KNOWN = {"best_known", "best known", "best", "value", "objective"}

_BOUND_COLUMNS = {
    "group": {"group"},
    "prefix": {"prefix"},
    "bucket": {"bucket"},
    "min_share": {"min share", "lambda", "λ"},
    "max_share": {"max share", "mu", "μ"},
    "min_count": {"min count"},
    "max_count": {"max count"},
}


def read_groups(path: AnyPath, instance: Instance, encoding: str | None = None) -> list[Group]:
    """Groups from a table with the columns item and group. An item may be in several groups, or in none.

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
    list of Group
        In the sequence in which the file first names them.

    Raises
    ------
    InputError
        If the file cannot be read, names an unknown item, or holds no group.
    """
    context = Context(encoding=encoding)
    table, lookup = _table(path, context), item_lookup(instance.names)
    if table.width < 2:
        raise context.error("expected the columns item and group", table.lines[0])
    header = table.rows[0]
    group, item = header_words.find(header, {"group"}), header_words.find(header, header_words.ITEM)
    if table.width > 2 and None in (group, item):
        raise context.error("among more than two columns, two need the headers item and group", table.lines[0])
    body = table if group is None and item is None else table.body()
    item = item if item is not None else 0 if group is None else 1 - group
    group = 1 - item if group is None else group
    members: dict[str, list[str]] = {}
    spelling: dict[str, str] = {}
    for line, row in zip(body.lines, body.rows, strict=True):
        if row[item] not in lookup:
            raise context.error(f"{row[item]!r} is not an item; the items are {listing(instance.names, 5)}", line)
        if spelling.setdefault(source.folded(row[group]), row[group]) != row[group]:
            raise context.error(f"the group {row[group]!r} differs only in case or form from an earlier one", line)
        if row[group]:
            members.setdefault(row[group], []).append(instance.names[lookup[row[item]]])
    if not members:
        raise context.error("there are no groups")
    return [Group(name, tuple(dict.fromkeys(items))) for name, items in members.items()]


def read_bounds(path: AnyPath, groups: Sequence[Group], encoding: str | None = None) -> list[Constraint]:
    """Bounds from a table with `group`, `prefix` or `bucket`, and `min_`/`max_share` or `min_`/`max_count`.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook; `-` is standard input.
    groups
        The groups that the table names, as `read_groups` returns them.
    encoding
        The text's encoding. Unicode is recognised without it.

    Returns
    -------
    list of Constraint
        A `Share`, a `Count` or both for each row.

    Raises
    ------
    InputError
        If the file cannot be read, or has an unknown header, an unknown group or a row without a valid bound.
    """
    context = Context(encoding=encoding)
    table, by_name = _table(path, context), {group.name: group for group in groups}
    column = {name: header_words.find(table.rows[0], meanings) for name, meanings in _BOUND_COLUMNS.items()}
    strange = [cell for index, cell in enumerate(table.rows[0]) if index not in column.values()]
    if strange or column["group"] is None:
        raise context.error(f"the headers must be among {', '.join(column)}; found {listing(strange)}", table.lines[0])
    body, bounds = table.body(), []
    for line, row in zip(body.lines, body.rows, strict=True):
        cells = {name: row[index] for name, index in column.items() if index is not None and row[index]}
        name = cells.pop("group", "")
        if name not in by_name:
            raise context.error(f"{name!r} is not one of the groups {listing(by_name)}", line)
        with context.placing_errors(line):
            bounds += _bounds(by_name[name], cells, line, context)
    if not bounds:
        raise context.error("there are no bounds")
    return bounds


def read_order(path: AnyPath, instance: Instance, encoding: str | None = None) -> BucketOrder:
    """An order from a file: the notation, one bucket a line, a result's JSON, or a table of item and bucket.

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
    BucketOrder
        To give to `certify`, or to `solve` as its `start`.

    Raises
    ------
    InputError
        If the file cannot be read, or does not hold each item once.
    """
    context = Context(encoding=encoding)
    content = source.read_bytes(path, context)
    with context.placing_errors():
        if source.is_workbook(content):
            return order_from_table(table_from_workbook(content, context), instance, context)
        text = source.decode(content, context)
        if text.lstrip().startswith(('{"', "{\n", "[[", "[\n", '["')) or context.source.endswith(".json"):
            data = parse_json(text, context)
            return to_order(data.get("buckets") if isinstance(data, dict) else data, instance.names)
        lines = [line for _, line in source.numbered_lines(text) if not line.startswith("# ")]
        if any({"item"} < set(header_words.words(line).split()) and "|" not in line for line in lines[:5]):
            table = table_from_text(text, context)
            if header_words.find(table.rows[0], {"item"}) is not None:
                return order_from_table(table, instance, context)
        barred = [index for index, line in enumerate(lines) if "|" in line]
        if not barred:
            return instance.order(" | ".join(lines))
        try:
            return instance.order(" ".join(lines))
        except InputError as error:
            if not barred[0] or isinstance(error, MissingItemsError):
                raise
            return instance.order(" ".join(lines[barred[0] :]))  # below a title


def read_submitted(path: AnyPath) -> list[Submitted]:
    """Results made elsewhere, from a table with instance, algorithm and order, and optionally seed and seconds.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook; `-` is standard input.

    Returns
    -------
    list of Submitted
        One for each row, to give to `compare` as `submitted`.

    Raises
    ------
    InputError
        If the file cannot be read, lacks a column, or has a seed or a time that is no number.
    """
    context = Context()
    table = _table(path, context)
    column = {name: header_words.find(table.rows[0], {name}) for name in Submitted._fields}
    if missing := [name for name in ("instance", "algorithm", "order") if column[name] is None]:
        raise context.error(f"there is no column {listing(missing)}", table.lines[0])
    body, results = table.body(), []
    for line, row in zip(body.lines, body.rows, strict=True):
        cells = {name: row[index] for name, index in column.items() if index is not None and row[index]}
        seed = _whole(cells["seed"], line, context) if "seed" in cells else None
        seconds = cell_number(cells["seconds"], line, context) if "seconds" in cells else None
        results.append(
            Submitted(cells.get("instance", ""), cells.get("algorithm", ""), cells.get("order", ""), seed, seconds)
        )
    return results


def read_best_known(path: AnyPath) -> dict[str, float]:
    """Best known objective values, from a table with the columns instance and best_known.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook; `-` is standard input.

    Returns
    -------
    dict
        Each instance's value by its name, to give to `compare` as `best_known`.

    Raises
    ------
    InputError
        If the file cannot be read, lacks a column, or gives an instance two values.
    """
    context = Context()
    table = _table(path, context)
    name_at, value_at = (header_words.find(table.rows[0], names) for names in ({"instance"}, _BEST_KNOWN))
    if name_at is None or value_at is None:
        raise context.error(f"there is no column {'instance' if name_at is None else 'best_known'}", table.lines[0])
    body, values = table.body(), dict[str, float]()
    for line, row in zip(body.lines, body.rows, strict=True):
        value = cell_number(row[value_at], line, context)
        if value is not None and values.setdefault(row[name_at], value) != value:
            raise context.error(f"{row[name_at]!r} has a second, different value", line)
    return values


def _table(path: AnyPath, context: Context) -> Table:
    content = source.read_bytes(path, context)
    if source.is_workbook(content):
        return table_from_workbook(content, context)
    return table_from_text(source.decode(content, context), context)


def cell_number(cell: str, line: int, context: Context) -> float | None:
    return None if is_missing(cell) else float(parse_numbers([cell], [line], context)[0])


def _whole(cell: str, line: int, context: Context) -> int | None:
    number = cell_number(cell, line, context)
    if number is not None and not number.is_integer():
        raise context.error(f"{cell!r} is not a whole number", line)
    return None if number is None else int(number)


def _bounds(group: Group, cells: dict[str, str], line: int, context: Context) -> list[Constraint]:
    place: dict[str, Any] = {}
    if cells.get("bucket", "").lower() in ("tail", "last"):
        place["tail"] = True
    elif "bucket" in cells:
        place["bucket"] = _whole(cells["bucket"], line, context)
    if cells.get("prefix", "all").lower() not in ("all", "every", "*"):
        place["prefix"] = _whole(cells["prefix"], line, context)
    shares = [cell_number(cells.get(name, ""), line, context) for name in ("min_share", "max_share")]
    low, high = (_whole(cells.get(name, ""), line, context) for name in ("min_count", "max_count"))
    bounds: list[Constraint] = []
    if shares != [None, None]:
        if place.keys() - {"prefix"}:
            raise context.error("a share applies to a prefix, not to a bucket", line)
        bounds.append(Share(group, shares[0], shares[1], place.get("prefix")))
    if (low, high) != (None, None):
        bounds.append(Count(group, low or 0, high, **place))
    if not bounds:
        raise context.error("the row gives no share and no count", line)
    return bounds


def order_from_table(table: Table, instance: Instance, context: Context) -> BucketOrder:
    item, bucket = (
        header_words.find(table.rows[0], {"item"}),
        header_words.find(table.rows[0], {"bucket", "tier", "rank"}),
    )
    if item is None or bucket is None:
        raise context.error("an order as a table needs the columns item and bucket", table.lines[0])
    body = table.body()
    known = {inert_cell(name): name for name in instance.names} | {name: name for name in instance.names}
    buckets: dict[float, list[str]] = {}
    for line, row in zip(body.lines, body.rows, strict=True):
        if (number := cell_number(row[bucket], line, context)) is None:
            raise context.error(f"{row[item]!r} has no bucket", line)
        buckets.setdefault(number, []).append(known.get(row[item], row[item].removeprefix("'")))
    return instance.order([buckets[number] for number in sorted(buckets)])
