"""Nested lists and mappings, from JSON or from Python."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from ...problem.instance import Instance
from ...problem.items import item_names
from ...runtime.errors import listing
from ...runtime.wording import option
from .context import Context
from .layouts.columns.header_rows import refuse_lone_header
from .numbers import is_missing, looks_numeric
from .source import tidy
from .tables.records import flattened, table_from_records
from .tables.table import Table, cell_text, table_from_values
from .votes.ballots import count_entries, described, entries_of

_DATA_KEYS = {"rankings", "matrix", "counts"}
_KEYS = {*_DATA_KEYS, "ties", "items", "names", "weights"}
_JSON = re.compile(r'\s*(\[\s*[\[{]|\{\s*")')
_REPORT_LINES = 50_000  # between two reports of progress


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        counts = Counter(key for key, _ in pairs)
        raise ValueError(f"the key {next(key for key in found if counts[key] > 1)!r} is repeated")
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def parse_json(text: str, context: Context, line: int | None = None) -> Any:
    """`line` is the place of a text that is one line of its source."""
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise context.error(f"this is not valid JSON: {error.msg}", line or error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise context.error(f"this is not usable JSON: {error}", line) from None


def recognises(text: str, context: Context) -> bool:
    """Whether a text is JSON or JSON Lines."""
    name = context.source.lower()
    return name.endswith(".json") or bool(_JSON.match(text)) or looks_like_json_lines(name, text)


def read(text: str, context: Context) -> Instance | Table:
    context.refuse("JSON", "delimiter")
    if looks_like_json_lines(context.source, text):
        return read_json_lines(text, context)
    return read_structure(parse_json(text, context), context)


def looks_like_json_lines(name: str, text: str) -> bool:
    """By its name, or as the first line is a whole list or object and another follows."""
    if name.lower().endswith((".jsonl", ".ndjson")):
        return True
    if not re.match(r"\s*[\[{]", text):
        return False
    lines = [found[0] for found in islice(re.finditer(r"\S.*", text), 2)]
    try:
        return len(lines) == 2 and lines[1][0] in "[{" and isinstance(json.loads(lines[0]), list | dict)
    except ValueError, RecursionError:
        return False


def read_json_lines(text: str, context: Context) -> Instance | Table:
    """A record on each line, or a list on each line."""
    entries: list[Any] = []
    lines = []
    for line, found in enumerate(re.finditer(r"(?m)^.*", text), 1):
        if line % _REPORT_LINES == 0:
            context.report(f"reading line {line:,}")
        if not found[0].strip():
            continue
        entry = parse_json(found[0], context, line)
        if not isinstance(entry, list | dict) or (entries and type(entry) is not type(entries[0])):
            raise context.error("either every line must hold an object, or every line a list", line)
        # Conversations are most of some files, and are let go at once. The first line may be a whole document.
        entries.append(flattened(entry) if entries and isinstance(entry, dict) else entry)
        lines.append(line)
    if not entries:
        raise context.error("the file is empty")
    if len(entries) == 1 and _is_document(entries[0]):
        return read_structure(entries[0], context)
    if isinstance(entries[0], dict):
        return table_from_records([flattened(entries[0]), *entries[1:]], context, lines=lines)
    return _read_lists(entries, lines, context)


def _is_document(entry: Any) -> bool:
    if isinstance(entry, dict):
        return bool(
            entry.keys() & _DATA_KEYS or _wraps_records(entry) or any(len(one) > 2 for _, one in _lists_in(entry))
        )
    return all(isinstance(part, list | dict) for part in entry)


def _wraps_records(data: dict[Any, Any]) -> bool:
    return len(data) == 1 and _are_records(next(iter(data.values())))


def _are_scores(data: Any) -> bool:
    """Whether it is an object that gives each name one value, and most of those that it has are numbers."""
    if not isinstance(data, dict) or any(isinstance(value, dict | list | tuple) for value in data.values()):
        return False
    cells = [cell for cell in map(cell_text, data.values()) if not is_missing(cell)]
    return len(data) > 1 and 2 * sum(map(looks_numeric, cells)) > len(cells)


def _are_records(entries: Any) -> bool:
    return isinstance(entries, list) and bool(entries) and all(isinstance(entry, dict) for entry in entries)


def _are_alike(values: Iterable[Any]) -> bool:
    """Whether an object's values may be records, or rankings, under their labels."""
    listed = list(values)
    if _are_records(listed):
        return not any(len(records) > 2 for value in listed for _, records in _lists_in(value))
    return all(isinstance(value, list | tuple) and not _are_records(value) for value in listed)


def _lists_in(data: dict[Any, Any], depth: int = 4) -> Iterator[tuple[str, list[dict[Any, Any]]]]:
    """The lists of records, with their paths. A conversation is none."""
    for key, value in data.items():
        if _are_records(value) and "role" not in value[0]:
            yield str(key), value
        elif isinstance(value, dict) and depth:
            yield from ((f"{key}.{path}", records) for path, records in _lists_in(value, depth - 1))


def _only_list(data: dict[Any, Any], context: Context) -> Any:
    lists = dict(sorted(_lists_in(data), key=lambda entry: -len(entry[1])))
    if len(lists) > 1 and context.sheet not in lists:
        cause = f"choose one of the lists {listing(lists)} with {option('sheet')}"
        raise context.question(cause, [{"sheet": path} for path in lists])
    return lists.get(context.sheet or "") or next(iter(lists.values()), data)


def _inner_records(records: list[dict[Any, Any]]) -> list[dict[Any, Any]]:
    """Where records hold more than a pair of others, as rounds hold matches: those, with the outer ones' values."""
    paths = {path for record in records for path, inner in _lists_in(record, 0) if len(inner) > 2}
    if len(paths) != 1:
        return []
    (path,) = paths
    found = []
    for record in records:
        outer = {key: value for key, value in record.items() if key != path}
        for inner in record[path] if _are_records(record.get(path)) else ():
            found.append(outer | {f"{path}.{key}": value for key, value in inner.items()})
    return found


def read_structure(data: Any, context: Context) -> Instance | Table:
    """An instance where the structure says what it is; otherwise a table, whose layout is still to be found."""
    if _are_scores(data):
        return table_from_records([flattened({"item": name, "value": score}) for name, score in data.items()], context)
    if isinstance(data, dict) and data.keys() & _DATA_KEYS and not _wraps_records(data):
        return _read_named(data, context)
    if isinstance(data, dict) and (_wraps_records(data) or not _are_alike(data.values())):
        data = _only_list(data, context)
    if _are_records(data) and (inner := _inner_records(data)):
        outer = table_from_records(list(map(flattened, data)), context)
        return replace(outer, in_full=cache(lambda: table_from_records(list(map(flattened, inner)), context).whole()))
    entries = list(data.values()) if isinstance(data, dict) else data
    if not isinstance(entries, list) or not entries:
        raise context.error("expected a list of rankings or records, or an object with 'rankings' or 'matrix'")
    if _are_records(entries):
        labels = list(data) if isinstance(data, dict) else None
        return table_from_records(list(map(flattened, entries)), context, labels=labels)
    return _read_lists(entries, range(1, len(entries) + 1), context)


def _read_lists(entries: list[Any], lines: Sequence[int], context: Context) -> Instance | Table:
    flat_numbers = all(
        isinstance(entry, list | tuple) and all(cell is None or isinstance(cell, int | float) for cell in entry)
        for entry in entries
    )
    if flat_numbers and context.layout != "rankings":
        table = table_from_values(entries, context)
        table.lines = [lines[number - 1] for number in table.lines]
        return table
    if len(entries) == 1 and isinstance(entries[0], list) and all(isinstance(cell, str) for cell in entries[0]):
        refuse_lone_header(entries[0], context)
    return _read_named({"rankings": entries}, context, lines)


def _read_named(data: dict[str, Any], context: Context, lines: Sequence[int] = ()) -> Instance:
    context.refuse("this structure", "items_in", "best", "weights")
    if context.layout == "estimates" or (context.layout == "chances" and "matrix" not in data):
        context.refuse("this structure", "layout")
    if unknown := data.keys() - _KEYS:
        context.notice(f"not read: the keys {listing(sorted(unknown))}")
    names, weights = data.get("items", data.get("names")), data.get("weights")
    for key, value in (("items", names), ("weights", weights)):
        if value is not None and (not isinstance(value, list) or any(isinstance(v, list | dict) for v in value)):
            raise context.error(f"{key!r} must be a flat list")
    if "rankings" not in data:
        context.refuse("a square table", "most_rated", "unranked_last")
        if "matrix" in data and context.layout == "chances":
            return described(Instance.from_chances(data["matrix"], names), "matrix of chances", "", context)
        if "matrix" in data:
            return described(Instance.from_matrix(data["matrix"], names), "pair order matrix", "", context)
        return described(Instance.from_counts(data["counts"], names, data.get("ties")), "pairwise counts", "", context)
    rankings = list(data["rankings"].values()) if isinstance(data["rankings"], dict) else data["rankings"]
    if not isinstance(rankings, list):
        raise context.error("'rankings' must be a list")
    lines = lines or range(1, len(rankings) + 1)
    checked = [_buckets(ranking, number, context) for number, ranking in zip(lines, rankings, strict=True)]
    if weights is not None and len(weights) != len(checked):
        raise context.error(f"{len(weights)} weights were given for {len(checked)} rankings")
    found, entries = entries_of(
        list(zip(lines, checked, strict=True)), context if names is None else replace(context, case="distinct")
    )
    if names is not None:
        declared = {name: at for at, name in enumerate(item_names(map(_name, names)))}
        if strangers := [name for name in found if name not in declared]:
            raise context.error(f"the rankings hold items that are not among the names: {listing(strangers)}")
        found, entries = (
            list(declared),
            entries._replace(item=np.array([declared[name] for name in found])[entries.item]),
        )
    instance = count_entries(found, entries, weights, context)
    return described(instance, "list of rankings", "best first", context)


def _name(label: Any) -> str:
    return tidy(str(label)).strip()


def _buckets(ranking: Any, number: int, context: Context) -> list[list[str]]:
    if not isinstance(ranking, list | tuple):
        raise context.error(f"ranking {number} must be a list of items, not {ranking!r:.60}")
    buckets = [list(place) if isinstance(place, list | tuple | set) else [place] for place in ranking]
    for label in (label for bucket in buckets for label in bucket):
        if isinstance(label, bool) or not isinstance(label, str | int) or not _name(label):
            raise context.error(f"ranking {number} holds {label!r:.60}, which is no item's name")
    return [[_name(label) for label in bucket] for bucket in buckets]
