"""Get a source's bytes and text, within the stated limits."""

import codecs
import io
import lzma
import os
import re
import sys
import unicodedata
import zipfile
import zlib
from contextlib import suppress
from pathlib import PurePosixPath
from typing import IO

from ...runtime.errors import InputError, listing
from ...runtime.files import AnyPath
from ...runtime.wording import option
from .context import Context
from .documents import describe_binary, describe_zipped, is_spreadsheet
from .tables.cell_limit import check_encoded_cells

MAX_BYTES = 512 * 2**20  # of a file, and of what an archive unpacks to
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)

_MOVIELENS = ("ratings.csv", "ratings.dat", "u.data")
_DATA_SUFFIXES = (
    *(".soc", ".soi", ".toc", ".toi", ".cat", ".blt", ".abif", ".cvotes"),
    *(".csv", ".tsv", ".xlsx", ".ods", ".json", ".jsonl", ".arff", ".txt", ".dat", ".md", ".tex"),
)
_DOCUMENT_SUFFIXES = (".md", ".tex")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(source: AnyPath | IO[bytes] | IO[str], context: Context) -> bytes:
    """The content of a path, of `-` for standard input, or of an open file."""
    try:
        if not isinstance(source, str | os.PathLike):
            context.source = str(getattr(source, "name", "input"))
            content = read_within_limit(source)
        elif source == "-":
            context.source = "standard input"
            content = read_within_limit(sys.stdin.buffer)
        else:
            context.source = os.fspath(source)
            check_size(os.stat(source).st_size, "the file is", context)
            with open(source, "rb") as file:
                content = read_within_limit(file)
    except (OSError, UnicodeError) as error:
        raise context.error(f"cannot read: {getattr(error, 'strerror', None) or error}") from None
    check_size(len(content), "the input is", context)
    return _unless_document(content, context)


def _unless_document(content: bytes, context: Context) -> bytes:
    what = describe_binary(content)
    if is_zip(content):
        with suppress(*ZIP_ERRORS):  # unpacking reports the damage
            what = describe_zipped(zipfile.ZipFile(io.BytesIO(content)))
    if what:
        raise context.error(f"this is {what}")
    return content


def read_within_limit(stream: IO[bytes] | IO[str]) -> bytes:
    """All of a stream, or just more than the limit. A single read would reserve memory for the whole limit."""
    content = io.BytesIO()
    while content.tell() <= MAX_BYTES and (chunk := stream.read(2**22)):
        content.write(chunk.encode("utf-8", "replace") if isinstance(chunk, str) else chunk)
    return content.getvalue()


def check_size(size: int, subject: str, context: Context) -> None:
    if size > MAX_BYTES:
        raise context.error(f"{subject} larger than the limit of {MAX_BYTES // 2**20} MiB")


def is_zip(content: bytes) -> bool:
    return content[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def is_workbook(content: bytes) -> bool:
    try:
        return is_zip(content) and is_spreadsheet(zipfile.ZipFile(io.BytesIO(content)))
    except ZIP_ERRORS:
        return False


def unpack(content: bytes, context: Context) -> bytes:
    """The chosen member of a zip archive, or its only data file."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except ZIP_ERRORS as error:
        raise context.error(f"the zip archive is damaged: {error}") from None
    paths = {name: PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")}
    paths = {name: path for name, path in paths.items() if not path.name.startswith(".")}
    data = [name for name, path in paths.items() if path.suffix.lower() in _DATA_SUFFIXES]
    data = [name for name in data if paths[name].stem.lower() not in ("info", "readme", "license", "metadata")]
    if context.member:
        chosen = [name for name, path in paths.items() if context.member in (name, path.name)]
        if context.member in paths:
            chosen = [context.member]
    else:
        # Beside a file of data, a document only describes it.
        plain = [name for name in data if paths[name].suffix.lower() not in _DOCUMENT_SUFFIXES]
        chosen = [name for name, path in paths.items() if path.name in _MOVIELENS] or plain or data or list(paths)
    if len(chosen) != 1:
        raise context.question(
            f"choose one file of the archive with {option('member')}; it holds {listing(data or paths, 30) or 'none'}",
            [{"member": name} for name in chosen or data or list(paths)],
        )
    if not context.member and len(data) > 1 and paths[chosen[0]].name not in _MOVIELENS:
        context.notice(f"read {chosen[0]!r}, as the archive's other files are documents; --member chooses another")
    context.source += f":{chosen[0]}"
    check_size(archive.getinfo(chosen[0]).file_size, "unpacked, the file is", context)
    try:
        with archive.open(chosen[0]) as member:
            content = member.read(archive.getinfo(chosen[0]).file_size + 1)
    except ZIP_ERRORS as error:
        raise context.error(f"cannot unpack: {error}") from None
    return _unless_document(content, context)


def decode(content: bytes, context: Context) -> str:
    """Text with plain newlines, and without what editors add unseen."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or context.encoding
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        check_encoded_cells(content, encoding or "utf-8", context)
        text = content.decode(encoding or "utf-8")
    except InputError:
        raise
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding or not _looks_western(content):
            raise context.error(
                f"the text is not {encoding or 'UTF-8'}; correct it or name its {option('encoding')}", line
            ) from None
        text = content.decode("cp1252")
        context.notice("the text is not UTF-8 and was read as Windows-1252; if names look wrong, use --encoding", line)
    except LookupError, ValueError:
        raise context.error(f"unknown encoding {encoding!r}") from None
    text = text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise context.error("this is not a text file", text.count("\n", 0, text.index("\0")) + 1)
    if "```" in text:  # pasted with a Markdown fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    if not text or text.isspace():
        raise context.error("the file is empty")
    return text


def _looks_western(content: bytes) -> bool:
    """Western text has few accents in a row, and hardly ever bytes that happen to be UTF-8."""
    return not re.search(rb"[\x80-\xff]{4}|[\xc3-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", content)


def folded(name: str) -> str:
    """A key under which names meet that differ only in case, letter width or a final full stop."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents, and single plain spaces."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b\u2060\u00ad]", "", unicodedata.normalize("NFC", text))
        text = re.sub("[\u00a0\u2007\u2009\u202f]", " ", text)
    return re.sub("  +", " ", text) if "  " in text else text


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed, with their numbers."""
    return [(number, line.strip()) for number, line in enumerate(tidy(text).split("\n"), 1) if line.strip()]
