"""Find the Markdown and LaTeX tables of a document, and choose one."""

import re

from ....runtime.wording import option
from ..context import Context
from . import latex, markdown
from .delimited import GLANCE, without_quoted
from .spans import CellGrid

_JSON = re.compile(r"""\s*+[\[{][\s\[{]*+["]""")
_MOST_CHOICES = 20  # that a question lists


def recognises(text: str) -> bool:
    """Whether the text holds such a table, other than inside a JSON string or a quoted cell."""
    glance = text[:GLANCE]
    if ("|" not in glance and "\\" not in glance) or _JSON.match(glance):
        return False
    glance = without_quoted(glance)
    return bool(markdown.find_tables(glance) or latex.find_tables(glance))


def read_grid(text: str, context: Context) -> CellGrid:
    """The only table, or the one whose number `context.sheet` gives."""
    tables: list[markdown.MarkdownTable | latex.LatexTable] = [*markdown.find_tables(text), *latex.find_tables(text)]
    tables.sort(key=lambda table: table.line)
    numbered = {str(number): table for number, table in enumerate(tables, 1)}
    if not tables:
        raise context.error("the table's markup is damaged")
    if context.sheet is None and len(tables) == 1:
        return tables[0].grid(context)
    if str(context.sheet) in numbered:
        return numbered[str(context.sheet)].grid(context)
    listed = list(numbered)[:_MOST_CHOICES]
    places = ", ".join(f"{number} on line {numbered[number].line}" for number in listed)
    cause = f"there are {len(tables)} tables" if context.sheet is None else f"there is no table {context.sheet!r}"
    raise context.question(
        f"{cause}; choose one with {option('sheet')}: {places}", [{"sheet": number} for number in listed]
    )
