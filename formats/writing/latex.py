"""A study's tables for LaTeX. They compile with pdflatex and no package, whatever the names hold."""

import unicodedata

from ...hybrid.study.by_instance import LEGEND, Cell, table_by_instance
from ...hybrid.study.statistics import Study
from ...problem.notation import printable

_LINE_WIDTH = 78  # characters of a table's small type that fit across an article's page
_SMALL_TYPE = r"\footnotesize\setlength{\tabcolsep}{3pt}"
_SIGNS = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "†": r"\dag{}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
}
_LETTERS = dict(zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True))
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_MATHEMATICS = {
    **{"±": "pm", "×": "times", "·": "cdot", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"},
    **{"→": "rightarrow", "←": "leftarrow", "↑": "uparrow", "↓": "downarrow"},
    **{
        letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
}
_MATHEMATICS |= {letter.upper(): _MATHEMATICS[letter].capitalize() for letter in "γδθλξπσυφψω"}


def to_latex(study: Study) -> str:
    """The standings, the proofs, the tests and the values by instance as `tabular` environments, then the notes."""
    plain_tables = filter(None, (study.table(), study.proof_table(), study.test_table()))
    parts = [part for table in plain_tables for part in _in_parts([list(map(Cell, row)) for row in table], repeated=1)]
    parts += _in_parts(table_by_instance(study.runs, [row.algorithm for row in study.standings]), repeated=2)
    blocks = [f"\\noindent{{{_SMALL_TYPE}%\n{_tabular(part)}}}\\medskip" for part in parts]
    return "\n\n".join([*blocks, *map(escaped, [LEGEND, *study.notes(), *study.group_lines()])]) + "\n"


def _in_parts(table: list[list[Cell]], repeated: int) -> list[list[list[Cell]]]:
    """Split a table that is too wide for the page. Each part begins with the first, `repeated` columns."""
    widths = [max(len(cell.text) for cell in column) + 2 for column in zip(*table, strict=True)]
    parts: list[list[int]] = []
    for column in range(repeated, len(widths)):
        if not parts or sum(widths[at] for at in (*parts[-1], column)) > _LINE_WIDTH:
            parts.append(list(range(repeated)))
        parts[-1].append(column)
    return [[[row[at] for at in part] for row in table] for part in parts]


def _tabular(table: list[list[Cell]]) -> str:
    header, *body = (" & ".join(map(_cell, row)) + r" \\" for row in table)
    columns = "l" + "r" * (len(table[0]) - 1)
    return "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    )


def _cell(cell: Cell) -> str:
    return rf"\textbf{{{escaped(cell.text)}}}" if cell.is_best else escaped(cell.text)


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFKC", printable(text))))


def _character(char: str) -> str:
    if char.isascii() or char in _SIGNS:
        return _SIGNS.get(char, char)
    if char in _MATHEMATICS:
        return f"$\\{_MATHEMATICS[char]}$"
    if char in _LETTERS:
        return f"{{\\{_LETTERS[char]}}}"
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{_character(base)}}}"
    # XeTeX and LuaTeX set the character itself, and pdfTeX its code.
    return rf'\ifdefined\Umathchar\symbol{{"{ord(char):X}}}\else(U+{ord(char):04X})\fi{{}}'
