"""Tables in GitHub Flavored Markdown: a header, a row of hyphens, and rows with bars between their cells."""

import html
import re
from dataclasses import dataclass

from ..context import Context
from .latex_text import MARK, raised, render, settle_marks, subscript
from .spans import CellGrid

Lines = list[tuple[int, str]]

_BAR = re.compile(r"(?<!\\)\|")
_RULE = re.compile(r"\|? *+:?-++:? *+(?:[|+] *+:?-++:? *+)*+\|?")
_QUOTE_MARKS = re.compile(r"^(?:> ?)+")
_HEADING = re.compile(r"#{1,6} (?!\|)")
_LITERAL = re.compile(r"\\([!-/:-@\[-`{-~])|(`{1,3})(.{1,500}?)\2|\$([^$]{1,500})\$(?!\d)")
_LINK = re.compile(r"!?\[([^\[\]]*)\](?:\((?:[^()]|\([^()]*\))*+\)|\[[^\[\]]*\])")
_EMPHASIS = re.compile(r"(?<![^\W_])(?<!\*)(\*{1,3}|_{1,3})(?=[^\s*])(.{1,500}?)(?<=\S)\1(?![^\W_]|\*)")
_SCRIPT = re.compile(r"<(sup|sub)>(.{0,500}?)</\1>", re.IGNORECASE)
_TAG = re.compile(r"</?(?:a|b|i|u|em|strong|ins|mark|code|span|font|small|div|p|img)(?:\s[^<>]*)?/?>", re.IGNORECASE)
_HIDDEN = 0xF0000  # punctuation that is only text waits in this private plane while the marks are removed
_HIDE = {code: _HIDDEN + code for code in map(ord, "*_[]<>&")}
_SHOW = {hidden: code for code, hidden in _HIDE.items()}


@dataclass
class MarkdownTable:
    """A table's place: the lines that are not blank, from its header to the next table."""

    title: str
    header: Lines
    rule: tuple[int, str]
    below: Lines

    @property
    def line(self) -> int:
        return self.header[0][0]

    def grid(self, context: Context) -> CellGrid:
        width = len(_cells(self.rule[1].replace("+", "|")))
        if (headers := len(_cells(self.header[-1][1]))) != width:
            raise context.error(f"the header has {headers} cells, but the row of hyphens has {width}", self.rule[0])
        grid = CellGrid(title=settle_marks([[_plain(self.title)]])[0][0])
        for line, text in (*self.header, *self._body(width, context)):
            cells = _cells(text)
            if any(cells[width:]):  # a browser would hide the rest
                raise context.error(f"the row has {len(cells)} cells, but the header has {width}", line)
            grid.rows.append([_plain(cell) for cell in cells])
            grid.lines.append(line)
        grid.rows = settle_marks(grid.rows)
        return grid

    def _body(self, width: int, context: Context) -> Lines:
        """The rows. A blank line ends a table, but whole rows after it were surely meant to count."""
        body: Lines = []
        last, ended = self.rule[0], False
        for line, text in self.below:
            framed = text.startswith("|") == self.header[-1][1].startswith("|")
            is_whole = framed and len(_cells(text)) == width and "|" in text
            is_near = line == last + 1 or (framed and text.startswith("|"))
            if ended:
                if is_whole and (text.startswith("|") or width > 2):
                    raise context.error("this row is cut off from its table by other text", line)
            elif _BAR.search(text) and (is_whole or is_near) and not _HEADING.match(text):
                last = line
                if not (_RULE.fullmatch(text) and "---" in text):
                    body.append((line, text))
            else:
                ended = True
                if line == last + 1:
                    context.notice(f"skipped as a title or note: {text[:60]!r}", line)
        return body


def find_tables(text: str) -> list[MarkdownTable]:
    if "|" not in text or "-" not in text:
        return []
    lines = [(number, _QUOTE_MARKS.sub("", line.strip()).strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line.replace("\t", " ")) for number, line in lines if line]
    places: list[tuple[int, int]] = []  # where each header starts, and where its rule is
    for at in range(1, len(lines)):
        rule = lines[at][1]
        if "|" not in lines[at - 1][1] or not ("|" in rule or "+" in rule) or not _RULE.fullmatch(rule):
            continue
        start, floor = at - 1, places[-1][1] if places else -1
        while start > max(floor, 0) and "|" in lines[start - 1][1] and lines[start - 1][0] == lines[start][0] - 1:
            start -= 1
        # Further down in a table, hyphens are a rule between groups of rows, or missing values.
        if start > floor and (start == at - 1 or ("---" in rule and at - start == 2)):
            places.append((start, at))
    ends = [start for start, _ in places[1:]] + [len(lines)]
    return [
        MarkdownTable(_title(lines[:start]), lines[start:at], lines[at], lines[at + 1 : end])
        for (start, at), end in zip(places, ends, strict=False)
    ]


def _title(above: Lines) -> str:
    """The nearest heading, and the line directly above the table."""
    prose: list[str] = []
    for _, text in reversed(above):
        if _HEADING.match(text):
            return " ".join([text.strip("# "), *prose[:1]])
        if "|" in text:
            break
        if text.strip("-="):
            prose.append(text)
    return "".join(prose[:1])


def _cells(text: str) -> list[str]:
    cells = _BAR.split(text.removeprefix("|"))
    if len(cells) > 1 and not cells[-1]:
        cells.pop()
    return [cell.replace("\\|", "|").strip() for cell in cells]


def _plain(cell: str) -> str:
    cell = _LITERAL.sub(_literal, cell)
    cell = _LINK.sub(r"\1", re.sub(r"\[\^(\w+)\]", rf"{MARK}^\1{MARK}", cell))
    cell = _SCRIPT.sub(lambda found: (raised if found[1].lower() == "sup" else subscript)(found[2]), cell)
    cell = _TAG.sub("", re.sub(r"(?i)<br ?/?>", " ", cell))
    for _ in range(2):  # italics inside bold
        cell = _EMPHASIS.sub(r"\2", cell)
    cell = re.sub(r"&#?\w{1,10};", lambda found: html.unescape(found[0]), cell)
    return cell.translate(_SHOW)


def _literal(found: re.Match[str]) -> str:
    text = found[1] or found[3] or render(found[4]).text
    return text.translate(_HIDE)
