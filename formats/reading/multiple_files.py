"""Several files as one source: a list in each, tables with the same columns, or lines of one format."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, groupby
from operator import itemgetter
from pathlib import PurePath
from types import ModuleType

from ...problem.instance import Instance
from ...runtime.errors import listing
from ...runtime.files import AnyPath
from . import nested_values, source
from .context import Context
from .layouts import long
from .layouts.columns import header_words
from .layouts.columns.header_rows import refuse_lone_header, split_heading
from .layouts.columns.sheet import Sheet
from .layouts.detect import LAYOUTS
from .layouts.offers import read_or_ask
from .layouts.plan import Read
from .layouts.wide import wide
from .numbers import looks_numeric
from .options import TABLE_OPTIONS
from .questions import Choice
from .tables import arff
from .tables.cell_limit import check_cells
from .tables.excel import table_from_workbook
from .tables.table import Table, is_stated_to_be_a_table, table_from_text
from .text import trec, typed
from .votes.ballots import count_rankings, described

_EXPECTED = "several files hold one list each, or tables with one header"
_GLANCE = 100_000  # characters that show what a file holds
_LIST_HEADERS = header_words.ITEM | {"name", "gene", "id", "symbol", "x", "title", "list", "ranking"}
_BULLET = re.compile(r"[-*•] +(.+)")
_NUMBERING = re.compile(r"(\d{1,6})[.)]? +(.+)")


def read_several(paths: Sequence[AnyPath], context: Context) -> Read:
    parts = [replace(context, notices=[]) for _ in paths]
    contents = [source.read_bytes(path, part) for path, part in zip(paths, parts, strict=True)]
    names = [part.source for part in parts]
    context.source = f"{names[0]} and {len(names) - 1} more"
    source.check_size(sum(map(len, contents)), "together, the files are", context)
    if len(set(names)) < len(names):
        raise context.error(f"files are given twice: {listing({name for name in names if names.count(name) > 1})}")
    loaded = [_load(content, part) for content, part in zip(contents, parts, strict=True)]
    texts = [text for text in loaded if isinstance(text, str)]
    for format_ in (trec, typed) if len(texts) == len(loaded) else ():
        if all(format_.recognises("", source.numbered_lines(text[:_GLANCE])) for text in texts):
            return _read_joined(format_, texts, parts, context)
    tables = [_table(one, part) for one, part in zip(loaded, parts, strict=True)]
    _pass_notices(parts, context)
    headers_with_rows = [table.rows[0] for table in tables if len(table.rows) > 1]
    for table, part in zip(tables, parts, strict=True):
        if table.rows[0] not in headers_with_rows:
            refuse_lone_header(table.rows[0], part, table.lines[0])
    differ = len({tuple(table.rows[0]) for table in tables}) > 1
    if not tables[0].has_header and (differ or any(map(looks_numeric, tables[0].rows[0]))):
        tables = [_as_list(table) for table in tables]
    if all(table.width == 1 and not (table.has_header or context.split) for table in tables):
        return _read_lists(tables, names, context)
    return _read_tables(tables, names, context)


def _load(content: bytes, context: Context) -> str | Table:
    """Give a table where the file is known to hold one, and otherwise its text."""
    if source.is_workbook(content):
        return table_from_workbook(content, context)
    text = source.decode(content, context)
    if arff.recognises(text):
        return arff.table_from_arff(text, context)
    if nested_values.recognises(text, context):
        table = nested_values.read(text, context)
        if not isinstance(table, Table):
            raise context.error("JSON can be one of several files only if it holds records, or names with scores")
        return table.whole()
    if is_stated_to_be_a_table(text, context):
        return table_from_text(text, context)
    return text


def _table(loaded: str | Table, context: Context) -> Table:
    """A line is one name, commas and spaces included, unless most lines have a delimiter."""
    if isinstance(loaded, Table):
        return loaded
    lines = [(number, line) for number, line in source.numbered_lines(loaded) if not line.startswith("#")]
    if 2 * sum(bool(re.search(r'[,;\t|"]', line)) for _, line in lines) > len(lines) or not lines:
        return table_from_text(loaded, context)
    return Table([[line] for _, line in lines], [number for number, _ in lines])


def _as_list(table: Table) -> Table:
    """One column of names for a table without a header that holds one row, or a place before each name."""
    if len(table.rows) == 1 and not any(map(looks_numeric, table.rows[0])):
        return Table([[name] for name in table.rows[0]], table.lines * table.width)
    places = [str(place + 1) for place in range(len(table.rows))]
    return table.columns([1]) if table.width == 2 and table.column(0) == places else table


def _pass_notices(parts: list[Context], context: Context) -> None:
    for part in parts:
        for notice in part.notices:
            context.notice(f"{part.source}: {notice}")


def _read_joined(format_: ModuleType, texts: list[str], parts: list[Context], context: Context) -> Read:
    _pass_notices(parts, context)
    _run_on([text.count("\n") + 1 for text in texts], [part.source for part in parts], context)
    if format_ is trec:
        return trec.read("\n".join(texts), context)
    context.refuse("typed rankings", *TABLE_OPTIONS)
    return typed.read("\n".join(texts), context)


def _run_on(lengths: list[int], names: list[str], context: Context) -> list[int]:
    """Number the files' lines through. Return how many come before each file."""
    before = list(accumulate(lengths[:-1], initial=0))
    context.files = list(zip(before, names, strict=True))
    return before


def _read_lists(tables: list[Table], names: list[str], context: Context) -> Instance:
    context.refuse("one list in each file", *TABLE_OPTIONS)
    columns = [_without_bullets(table.column(0)) for table in tables]
    numbered = [_places_and_names(column) for column in columns]
    lists = [one[1] for one in numbered]
    firsts, later = {one[0] for one in lists}, {name for one in lists for name in one[1:]}
    if firsts.isdisjoint(later) and firsts.isdisjoint(context.missing) and context.layout is None:
        if all(map(_is_header, firsts)):
            context.notice(f"{listing(firsts)} was read as the lists' header")
            lists = [one[1:] for one in lists]
        elif len(firsts) == len(lists):
            options: list[Choice] = [{"missing": sorted(firsts)}, {"layout": "choices"}]
            raise context.question("each list starts with a name that no other has, as a header would", options)
    if len({name for one in lists for name in one}) == sum(map(len, lists)):
        raise context.error(f"the files share no item; {_EXPECTED}")
    for name, table, one in zip(names, tables, lists, strict=True):
        if context.repeats is None and len(set(one)) < len(one):
            at = next(at for at, item in enumerate(one) if item in one[:at])
            options = [{"repeats": "first"}, {"repeats": "skip"}]
            raise replace(context, source=name).question(
                f"{one[at]!r} is listed twice", options, table.lines[at - len(one)]
            )
    before = _run_on([1] * len(names), names, context)
    rankings = [
        (at + 1, _buckets(places[-len(one) :], one))
        for at, (places, _), one in zip(before, numbered, lists, strict=True)
    ]
    instance = count_rankings(rankings, None, context)
    return described(
        instance, "a list in each file", "best first", context, tuple((name, "voter") for name in names), names
    )


def _is_header(line: str) -> bool:
    """`Gene symbol` or `My list`, but not `Team Blue` or `Player 1`."""
    last_word = header_words.words(line).split()[-1:]
    return header_words.find([line], _LIST_HEADERS) is not None or last_word in (["list"], ["symbol"], ["ranking"])


def _without_bullets(lines: list[str]) -> list[str]:
    found = [match[1] for match in map(_BULLET.fullmatch, lines) if match]
    return found if len(found) == len(lines) else lines


def _places_and_names(lines: list[str]) -> tuple[list[int], list[str]]:
    """Lines may be numbered from 1, with equal numbers for a tie."""
    found = [match for match in map(_NUMBERING.fullmatch, lines) if match]
    places = [int(match[1]) for match in found]
    is_in_step = all(place <= at for at, place in enumerate(places, 1)) and places == sorted(places)
    if len(found) == len(lines) and is_in_step:
        return places, [match[2] for match in found]
    return list(range(len(lines))), lines


def _buckets(places: list[int], names: list[str]) -> list[list[str]]:
    return [[name for _, name in tied] for _, tied in groupby(zip(places, names, strict=True), itemgetter(0))]


def _stacked(tables: list[Table], names: list[str], context: Context) -> Table:
    """Put the tables' rows below each other. Where the headers differ, columns go by their names."""
    before = _run_on([table.lines[-1] for table in tables], names, context)
    header = tables[0].rows[0]
    if differing := [at for at, table in enumerate(tables) if table.rows[0] != header]:
        shared = set(header).intersection(*(table.rows[0] for table in tables))
        if len(shared) < 2 or not all(_has_plain_header(table, context) for table in tables):
            line = before[differing[0]] + tables[differing[0]].lines[0]
            raise context.error(f"its header differs from that of {names[0]!r}; {_EXPECTED}", line)
        header = list(dict.fromkeys(name for table in tables for name in table.rows[0]))
    check_cells(len(header) * sum(len(table.rows) for table in tables), context)
    rows = [header]
    lines = tables[0].lines[:1]
    lacking: dict[str, int] = {}
    for lines_before, table in zip(before, tables, strict=True):
        rows += _rows_under(header, table)
        lines += [lines_before + line for line in table.lines[1:]]
        for name in set(header).difference(table.rows[0]):
            lacking.setdefault(name, lines_before + table.lines[0])
    return replace(tables[0], rows=rows, lines=lines, lacking=lacking)


def _has_plain_header(table: Table, context: Context) -> bool:
    """Whether the first row alone gives each column a name of its own."""
    headings, _ = split_heading(table, replace(context, notices=[]))
    header = table.rows[0]
    return [heading.name for heading in headings] == header and len(set(header)) == len(header)


def _rows_under(header: list[str], table: Table) -> list[list[str]]:
    """The table's rows with the columns of this header, which are empty where it has no such column."""
    own_header, *rows = table.rows
    if own_header == header:
        return rows
    places = [own_header.index(name) if name in own_header else None for name in header]
    return [["" if place is None else row[place] for place in places] for row in rows]


def _read_tables(tables: list[Table], names: list[str], context: Context) -> Read:
    if all(table.width == 2 and not table.has_header and looks_numeric(table.rows[0][1]) for table in tables):
        tables = [replace(one, rows=[["item", "value"], *one.rows], lines=[1, *one.lines]) for one in tables]
    joined = _stacked(tables, names, context)
    if "file" in joined.rows[0]:
        return read_or_ask(joined, context)
    stems = [PurePath(name).stem for name in names]
    files = [
        stem
        for stem, table in zip(stems if len(set(stems)) == len(stems) else names, tables, strict=True)
        for _ in table.rows[1:]
    ]
    joined.in_full = cache(
        lambda: replace(
            joined, rows=[[*row, file] for row, file in zip(joined.rows, ["file", *files], strict=True)], in_full=None
        )
    )
    sheet = Sheet(joined, replace(context, notices=[], where=(), by=None))
    has_voters = any(column.means(header_words.VOTER) for column in sheet.columns) or context.items_in or context.sides
    texts = [column for column in sheet.columns if column.kind == "text"]
    is_stated = "file" in (*context.item_column, context.by) or context.shown
    if texts and not (
        has_voters or is_stated or any(layout.fits(sheet) for layout in LAYOUTS if layout not in (wide, long))
    ):
        context.voter_column = context.voter_column or ("file",)
        context.item_column = context.item_column or [column.name for column in texts if len(texts) == 1]
    return read_or_ask(joined, context)
