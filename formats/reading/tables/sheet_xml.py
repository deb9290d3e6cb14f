"""What a sheet's XML says beyond its values, which are all that calamine reports.

Patterns do the search, as an XML parser would take longer than reading the values does.
"""

import re
from collections.abc import Iterator

_FILLED = re.compile(rb'<c r="([A-Z]++)(\d++)"[^>]*+(?<!/)>(?!\s*</c>)')
_ERROR = re.compile(rb"""<c r="([A-Z]+)(\d+)"[^>]*\st=["']e["'][^>]*(?<!/)>(.*?)</c>""", re.DOTALL)
_UNCOMPUTED = re.compile(
    rb'<c r="[A-Z]++(\d++)"([^>]*+)>\s*<f\b[^>]*+(?:(?<=/)>|>[^<]*+</f>)\s*(<v\s*/>|<v>\s*</v>)?\s*</c>'
)
_HIDDEN = rb"""\shidden=["'](?:1|true)["']"""
_CHUNK = 2**22  # bytes whose cells are listed at once


class SheetXml:
    """Rows and columns count from 1."""

    def __init__(self, xml: bytes) -> None:
        if re.search(rb"<[\w.-]+:(?:c|row)[\s/>]", xml):
            xml = re.sub(rb"<(/?)[\w.-]+:", rb"<\1", xml)
        if re.search(rb'<c(?=[\s/>])(?! r="[A-Z]+\d+")', xml) or re.search(rb'<row(?=[\s/>])(?! r="\d+")', xml):
            xml = _with_addresses(xml)
        self.xml = xml

    def extent(self) -> tuple[int, int, int]:
        """The last row and the last column that hold anything, and the number of filled cells."""
        height = width = count = start = 0
        while start < len(self.xml):
            end = self.xml.find(b"</c>", start + _CHUNK) + 1 or len(self.xml)
            cells = _FILLED.findall(self.xml, start, end + len(b"/c>"))
            height = max([height, *map(int, {row for _, row in cells})])
            width = max([width, *map(column_number, {column for column, _ in cells})])
            count, start = count + len(cells), end
        return height, width, count

    def has_two_columns(self) -> bool:
        rows = [row for _, row in _FILLED.findall(self.xml)]
        return len(rows) > len(set(rows))

    def uncomputed_row(self) -> int | None:
        """The first row with a formula whose value was never stored. An empty text is a value."""
        if b"</f>" in self.xml:
            for found in _UNCOMPUTED.finditer(self.xml):
                if not re.search(rb"""\st=["']str["']""", found[2]):
                    return int(found[1])
        return None

    def errors(self) -> Iterator[tuple[int, int, str]]:
        """The row, column and text of cells such as #DIV/0!."""
        if b't="e"' in self.xml or b"t='e'" in self.xml:
            for found in _ERROR.finditer(self.xml):
                value = re.search(rb"<v>([^<]+)", found[3])
                yield int(found[2]), column_number(found[1]), value[1].decode() if value else "#ERROR"

    def hidden_rows(self) -> list[int]:
        return list(map(int, re.findall(rb'<row r="(\d+)"[^>]*' + _HIDDEN, self.xml)))

    def hidden_columns(self, width: int) -> list[int]:
        columns: set[int] = set()
        for tag in re.findall(rb"<col(?=\s)[^>]*" + _HIDDEN + rb"[^>]*", self.xml):
            limits = dict(re.findall(rb"""\s(min|max)=["'](\d+)""", tag))
            columns.update(range(max(int(limits[b"min"]), 1), min(int(limits[b"max"]), width) + 1))
        return sorted(columns)


def _with_addresses(xml: bytes) -> bytes:
    """Put each row's and cell's address first. Where it is left out, it follows from the one before."""
    row = column = 0

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = re.search(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""", tag[2])
        if tag[1] == b"row":
            row, column = int(stated[2]) if stated else row + 1, 0
            return b'<row r="%d"%s' % (row, tag[2])
        column = column_number(stated[1].upper()) if stated else column + 1
        return b'<c r="%s%d"%s' % (column_letters(column).encode(), int(stated[2]) if stated else row, tag[2])

    return re.sub(rb"<(row|c)(?=[\s/>])([^>]*)", addressed, xml)


def column_number(letters: bytes) -> int:
    if len(letters) > len("XFD"):
        raise ValueError("a cell lies beyond the last column")
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def column_letters(number: int) -> str:
    letters = ""
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters
