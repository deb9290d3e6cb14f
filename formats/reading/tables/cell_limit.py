"""Refuse a table with too many cells while it is still bytes, as splitting it would take gigabytes."""

import codecs
import re

import numpy as np

from ..context import Context
from ..options import TABLE_LAYOUTS
from .delimited import GLANCE, find_delimiter, sample_lines

MAX_CELLS = 120_000_000  # each row counts as one more
_CHUNK = 2**20  # characters counted at once, so that the temporary arrays stay in the cache
_BALLOT_SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat", ".blt", ".abif", ".cvotes")
_BALLOT_LINE = re.compile(r"[>≻]| = |^\s*[\[{]|^\s*\d+\s*:(?![:\d]\d)(?!:)")


def check_cells(count: int, context: Context, line: int | None = None) -> None:
    if count > MAX_CELLS:
        raise context.error(f"the table has more than the limit of {MAX_CELLS:,} cells", line)


def check_encoded_cells(content: bytes, encoding: str, context: Context) -> None:
    """Count the cells of delimited text. Rankings and JSON pass, as only the limit on bytes holds for them."""
    if 2 * len(content) <= MAX_CELLS:
        return
    head = re.sub("\r\n?", "\n", content[:GLANCE].decode(encoding, "replace"))
    delimiter = find_delimiter(head)
    if not delimiter.isascii() or not _is_table(sample_lines(head), delimiter, context):
        return
    units = _code_units(content, encoding)
    newline = ord("\n") if ord("\n") in units[:GLANCE] else ord("\r")
    cells, in_quotes = 0, False
    for start in range(0, len(units), _CHUNK):
        chunk = units[start : start + _CHUNK]
        ends, marks, quotes = chunk == newline, chunk == ord(delimiter[0]), chunk == ord('"')
        if delimiter == " ":
            marks[1:] &= chunk[:-1] > ord(" ")
        elif delimiter == "::":
            marks[1:] &= chunk[:-1] == ord(":")
        if in_quotes or quotes.any():
            outside = np.logical_xor.accumulate(quotes) == in_quotes
            ends, marks, in_quotes = ends & outside, marks & outside, not outside[-1]
        cells += int(np.count_nonzero(marks) + 2 * np.count_nonzero(ends))
        check_cells(cells, context)


def _is_table(lines: list[str], delimiter: str, context: Context) -> bool:
    if context.layout:
        return context.layout in TABLE_LAYOUTS
    if not lines or context.source.lower().endswith(_BALLOT_SUFFIXES) or lines[0].lstrip().startswith(("[", "{")):
        return False
    if lines[0].strip().isdigit() and any(delimiter in line for line in lines):
        return False  # the number of items, as in PrefLib's first format
    if 2 * sum(bool(_BALLOT_LINE.search(line)) for line in lines) >= len(lines):
        return False
    if delimiter == "|":  # typed rankings have neither a header nor decimals
        first, rest = re.findall(r"[^|\s]+", lines[0]), "\n".join(lines[1:])
        return bool(re.search(r"\d\.\d", rest)) or not set(first) & set(re.findall(r"[^|\s]+", rest))
    return True


def _code_units(content: bytes, encoding: str) -> np.ndarray:
    name = codecs.lookup(encoding).name
    size = {"utf-16": 2, "utf-32": 4}.get(name[:6], 1)
    big_endian = name.endswith("be") or content.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    return np.frombuffer(content, f"{'>' if big_endian else '<'}u{size}", len(content) // size)
