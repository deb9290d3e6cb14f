"""Find out what a source holds, and read it."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any, overload

import numpy as np

from ...problem.instance import Instance
from ...runtime.files import AnyPath
from ...runtime.memory import collector_paused
from . import nested_values, source
from .context import Context
from .keywords import with_reading_options
from .layouts.offers import read_or_ask
from .layouts.plan import Read
from .multiple_files import read_several
from .options import READING_OPTIONS, TABLE_OPTIONS
from .questions import MOST_OFFERS, UnclearError
from .tables import arff, markup
from .tables.excel import table_from_workbook
from .tables.table import Table, is_stated_to_be_a_table, table_from_text, table_from_values
from .text import abif, benchmark_matrices, blt, braces, cvotes, preflib, trec, typed

if TYPE_CHECKING:
    from pandas import DataFrame

type Data = AnyPath | IO[str] | IO[bytes] | DataFrame | np.ndarray | Sequence[object] | Mapping[str, object]

_GLANCE = 1_000_000  # characters that decide between the formats
# The formats that say what they hold, in the sequence in which they are tried, under their names for --layout.
_FORMATS = (
    ("preflib", preflib.recognises, preflib.read),
    ("blt", blt.recognises, blt.read),
    ("cvotes", cvotes.recognises, cvotes.read),
    ("dat", benchmark_matrices.recognises_dat, benchmark_matrices.read_dat),
    ("lolib", benchmark_matrices.recognises_lolib, benchmark_matrices.read_lolib),
    ("trec", trec.recognises, trec.read),
    ("rankings", typed.recognises, typed.read),
)


@overload
def read(data: Data, *, by: str, **options: Any) -> dict[str, Instance]: ...


@overload
def read(data: Data, *, by: None = None, **options: Any) -> Instance: ...


@with_reading_options
def read(data: Data, *, progress: Callable[[str], None] | None = None, **options: Any) -> Read:
    """Read an instance. Its `origin` says how it was read; where that is unclear, UnclearError lists the readings.

    Parameters
    ----------
    data
        A path or a list of paths, `-` for standard input, an open file, a DataFrame, a NumPy array, or the lists and
        dictionaries that a JSON file may hold. Among the options, a PATTERN is a header, a name or a shell pattern.
    **options
    progress
        Called with a few words at each step of a long read.

    Returns
    -------
    Instance
        The items, the votes and their pair order matrix. With `by`, a dictionary of them, for `solve_many`.

    Raises
    ------
    UnclearError
        If the data can be read in several ways. Its `readings` hold the keywords that settle it.
    InputError
        If the data cannot be read, or a keyword does not apply to it.

    Examples
    --------
    >>> instance = obop.read("examples/accuracy.csv", best="high", ignore="stump")
    >>> instance.origin.layout
    'table of scores with items in rows'
    >>> obop.read([["tea", ["milk", "juice"]], ["milk", "tea"]]).size
    3
    """
    if unknown := options.keys() - READING_OPTIONS.keys():
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    return read_in(Context(progress=progress, **options), data)


def read_in(context: Context, data: Data, on_table: Callable[[Table], None] | None = None) -> Read:
    """`on_table` gets to see a table before it is read."""
    context.given = context.given_options()
    with context.placing_errors(), collector_paused():
        try:
            found = _open(data, context)
            if on_table and isinstance(found, Table):
                on_table(found)
            instance = read_or_ask(found, context) if isinstance(found, Table) else found
        except UnclearError as unclear:
            del unclear.readings[MOST_OFFERS:]
            raise
        del found  # before the collector resumes
        return instance


def _open(data: Any, context: Context) -> Read | Table:
    if hasattr(data, "columns") and hasattr(data, "itertuples"):
        return _table_from_frame(data, context)
    if isinstance(data, list | tuple) and data and all(map(_is_path, data)):
        return _open(data[0], context) if len(data) == 1 else read_several(data, context)
    if isinstance(data, list | tuple | dict | np.ndarray):
        plain = data.tolist() if isinstance(data, np.ndarray) else list(data) if isinstance(data, tuple) else data
        return _without_table_options(nested_values.read_structure(plain, context), context)
    if not (isinstance(data, str | os.PathLike) or hasattr(data, "read")):
        raise context.error(f"cannot read a {type(data).__name__}; give a path, a file, a DataFrame or lists")
    context.report("reading")
    content = source.read_bytes(data, context)
    if source.is_zip(content) and not source.is_workbook(content):
        content = source.unpack(content, context)
    if source.is_workbook(content):
        table = table_from_workbook(content, context)
        if not _holds_typed_lines(table, context):
            return table
        return _without_table_options(
            typed.read_typed(list(zip(table.lines, table.column(0), strict=True)), context), context
        )
    text = source.decode(content, context)
    del content
    return _read_text(text, context)


def _is_path(entry: Any) -> bool:
    """A list of texts such as `a > b` is no list of files."""
    return isinstance(entry, os.PathLike) or (isinstance(entry, str) and ">" not in entry)


def _holds_typed_lines(table: Table, context: Context) -> bool:
    if table.width > 1 or context.split or context.header_row:
        return False
    lines = list(zip(table.lines, table.column(0), strict=True))
    return context.layout == "rankings" or (context.layout is None and typed.recognises("", lines))


def _read_text(text: str, context: Context) -> Read | Table:
    name, glance = context.source.lower(), source.numbered_lines(text[:_GLANCE])
    if not glance:
        raise context.error("the file is empty")
    if arff.recognises(text):
        return arff.table_from_arff(text, context)
    if is_stated_to_be_a_table(text, context) and not nested_values.recognises(text, context):
        return table_from_text(text, context)
    # These two may start as JSON does.
    if context.layout in (None, "rankings") and braces.recognises(name, glance):
        return _without_table_options(braces.read(text, context), context)
    if context.layout == "abif" or (context.layout is None and abif.recognises(name, glance)):
        return _without_table_options(abif.read(text, context), context)
    if nested_values.recognises(text, context):
        return _without_table_options(nested_values.read(text, context), context)
    if context.layout != "rankings" and markup.recognises(text):
        return table_from_text(text, context)
    for layout, recognises, read_format in _FORMATS:
        if context.layout == layout or (context.layout is None and recognises(name, glance)):
            instance = read_format(text, context)
            return instance if layout == "trec" else _without_table_options(instance, context)
    return table_from_text(text, context)


def _without_table_options(found: Read | Table, context: Context) -> Read | Table:
    """An option that had no effect must not look as if it had."""
    if isinstance(found, Instance):
        context.refuse(found.origin.layout, *TABLE_OPTIONS)
    return found


def _table_from_frame(frame: Any, context: Context) -> Table:
    """An index or column labels that only count from 0 are no names."""
    context.source = "DataFrame"
    if frame.empty:
        raise context.error("there is a header, but no rows" if len(frame.columns) else "the table is empty")
    counted_rows, counted_columns = (
        axis.name is None and list(axis) == list(range(len(axis))) for axis in (frame.index, frame.columns)
    )
    with_index = not counted_rows
    if with_index and frame.index.name is None and frame.index.dtype.kind == "i":
        # Such numbers name the rows of a wide table. Elsewhere they are left over from filtering.
        only_numbers = all(dtype.kind in "iuf" for dtype in frame.dtypes)
        with_index = only_numbers and context.layout not in ("long", "matches", "choices")
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=with_index, name=None)
    if counted_columns and not with_index:
        return table_from_values(list(rows), context)
    header = [frame.index.name, *frame.columns] if with_index else list(frame.columns)
    return table_from_values([header, *rows], context)
