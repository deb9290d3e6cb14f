"""Find the delimiter of a text, and split it into rows."""

import csv
import io
import re
from collections.abc import Iterator

from ....runtime.wording import option
from ..context import Context
from ..numbers import looks_numeric
from ..patterns import match_all
from .margins import MOST_TITLES

GLANCE = 2_000_000  # characters that detection looks at
_SAMPLE = 200  # and lines
_CHUNK = 2**20  # characters split into lines at once; StringIO takes four bytes for each
_MOST_SHARED = 2**20  # distinct cells that are remembered
_QUOTED = re.compile(r'(?<![^\n,;\t|: ])"(?:[^"]++|"")*+"(?![^\n,;\t|: ])')
_LEADING_COMMENT = re.compile(r" *(?:#+|%+|//+) +")
_BARE_COMMA = re.compile(r"(?<!\d),(?! )|,(?![\d ])")  # neither a decimal sign nor punctuation


def without_quoted(text: str) -> str:
    """With a placeholder for each quoted cell, whose delimiters and line breaks are only text."""
    return _QUOTED.sub("_", text)


def sample_lines(text: str) -> list[str]:
    lines = [line for line in without_quoted(text[:GLANCE]).split("\n", 2 * _SAMPLE)[: 2 * _SAMPLE] if line.strip()]
    return [line for line in lines if not line.startswith("# ")][:_SAMPLE]


def from_header_row(text: str, context: Context) -> str:
    """Blank the lines above the one that --header-row names, as they may be anything, and drop its comment mark."""
    if context.header_row is None:
        return text
    *above, rest = text.split("\n", min(context.header_row - 1, len(text)))
    header, _, below = rest.partition("\n")
    if len(above) < context.header_row - 1 or not header.strip():
        raise context.error(f"{option('header_row', context.header_row)} names a line that holds nothing")
    # Among blanks, a mark that stands alone may as well head a column. Then the rows are no narrower than the header.
    is_header_of_column = len(header.split()) == len(below.lstrip().partition("\n")[0].split()) > 2
    if (mark := _LEADING_COMMENT.match(rest)) and not (is_header_of_column and choose_delimiter(below, context) == " "):
        rest = rest[mark.end() :]
    return "\n" * len(above) + rest


def choose_delimiter(text: str, context: Context) -> str:
    """The stated delimiter; or else one that gives the headers that the options name; or else the likeliest."""
    if context.delimiting_character is not None:
        return context.delimiting_character
    likeliest = find_delimiter(text)
    if not (named := context.named_headers()):
        return likeliest
    top = text[:GLANCE].split("\n", MOST_TITLES)[:MOST_TITLES]
    for delimiter in (likeliest, ",", "\t", ";", "|"):
        if any(
            match_all([cell.strip('" ') for cell in line.split(delimiter)], named) for line in top if delimiter in line
        ):
            return delimiter
    return likeliest


def find_delimiter(text: str) -> str:
    """The declared one, or the one that most lines hold. A comma loses a draw, as it may be a decimal sign."""
    if declared := _declaration(text):
        return declared[1]
    lines = sample_lines(text)
    words = [line.split() for line in lines]
    if words and all(_is_run_line(row) and row[1].upper() == "Q0" for row in words):
        return " "
    held = {delimiter: sum(delimiter in line for line in lines) for delimiter in ("::", "\t", ";", ",", "|")}
    delimiter = max(held, key=lambda delimiter: held[delimiter] + (delimiter != ",") * (held[delimiter] > 2))
    if 2 * held[delimiter] < len(lines) and _are_columns(words):
        return " "
    if not held[delimiter] or (delimiter != "\t" and _is_inside_commas(delimiter, lines)):
        return ","
    return delimiter


def _declaration(text: str) -> re.Match[str] | None:
    return re.match(r'"?sep=([^"\n])"?(?=\n)', text)


def _is_run_line(words: list[str]) -> bool:
    """TREC's six fields: query, a constant, document, rank, score and run."""
    return len(words) == 6 and words[3].isdigit() and looks_numeric(words[4])


def _are_columns(rows: list[list[str]]) -> bool:
    """Whether words are cells, rather than parts of names such as `Team 1`."""
    words = [word for row in rows for word in row]
    if len(words) > len(rows) and 2 * sum(map(looks_numeric, words)) > len(words):
        return True
    if len(rows) < 2 or len(rows[0]) < 3 or len(set(map(len, rows))) > 1:
        return False
    numbers_below_header = any(
        not looks_numeric(header) and all(map(looks_numeric, cells)) for header, *cells in zip(*rows, strict=True)
    )
    return numbers_below_header or all(map(_is_run_line, rows))


def _is_inside_commas(mark: str, lines: list[str]) -> bool:
    """Whether the mark only separates lists in the cells of a table of commas."""
    marked = [line for line in lines if mark in line]
    commas = {line.count(",") for line in marked}
    if 0 in commas:
        return False
    if any(line.count(",") >= max(commas) for line in lines[: lines.index(marked[0])]):
        return True  # a header without the mark
    uneven = len({line.count(mark) for line in marked}) > 1
    return mark == ";" and uneven and len(commas) == 1 and all(map(_BARE_COMMA.search, marked))


class _Trimmed(dict[str, str]):
    """One trimmed string for all equal cells: a million ballots name the same few items."""

    def __missing__(self, cell: str) -> str:
        if len(self) > _MOST_SHARED:
            self.clear()
        self[cell] = trimmed = cell.strip()
        return trimmed


def split_rows(text: str, delimiter: str, context: Context) -> Iterator[tuple[int, list[str]]]:
    """The trimmed cells of each row, with the line on which it starts."""
    if declared := _declaration(text):
        text = text[declared.end() :]
    if delimiter == "::":
        text, delimiter = text.replace("::", "\t"), "\t"
    elif delimiter == " ":
        text = _with_whole_comments(text.replace("\t", " "))
    taken: list[str] = []  # the lines of the row at hand
    trim, line = _Trimmed().__getitem__, 1
    try:
        for row in csv.reader(_lines(text, taken), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1 and _has_open_quote(taken, row, delimiter):
                raise context.error("a quote is opened and not closed", line)
            yield line, list(map(trim, row))
            line += len(taken)
            taken.clear()
    except csv.Error as error:
        cause = "a quote is opened and not closed" if len(taken) > 1 else error
        raise context.error(f"the table cannot be split into cells: {cause}", line) from None


def _lines(text: str, taken: list[str]) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        for line in io.StringIO(text[start:end]):
            taken.append(line)
            yield line
        start = end


def _with_whole_comments(text: str) -> str:
    """Quote the comments above a table of spaces, unless `#` heads one of its columns."""
    found = re.match(r"((?:# .*\n+)++)(.*)", text)
    if not found:
        return text
    comments = found[1].split("\n")
    last = max(index for index, comment in enumerate(comments) if comment)
    is_header = len(comments[last].split()) == len(found[2].split()) > 2
    for index, comment in enumerate(comments[: last if is_header else None]):
        if comment:
            comments[index] = '"' + comment.replace('"', '""') + '"'
    return "\n".join(comments) + text[found.end(1) :]


def _has_open_quote(lines: list[str], row: list[str], delimiter: str) -> bool:
    """A stray quote swallows the following rows into one cell. Free text with line breaks is closed properly."""
    if delimiter != " ":
        lines = [re.sub('" +', '"', line) for line in lines]
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    # A second stray quote may close the first. Then each line is a whole row, without the spaces of prose.
    whole_rows = len(row) > 2 and all(line.count(delimiter) == len(row) - 1 for line in lines)
    return whole_rows and not any(f"{delimiter} " in cell for cell in row)
