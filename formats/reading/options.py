"""The options of reading, each declared once.

The keywords of `read`, their documentation, the command's flags and the page's fields all come from this table. It
imports nothing heavy, so that `obop --help` is quick.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

SQUARE_LAYOUTS = ("matrix", "counts", "chances")
TABLE_LAYOUTS = (*SQUARE_LAYOUTS, "choices", "ranks", "scores", "long", "matches", "best-worst", "one-hot", "estimates")
_TEXT_LAYOUTS = ("rankings", "preflib", "blt", "abif", "cvotes", "trec", "dat", "lolib")

Kind = Literal["text", "texts", "pair", "number", "switch"]


class ReadingOption(NamedTuple):
    """How one keyword of `read` is given, for programs that build a form from `READING_OPTIONS`.

    Attributes
    ----------
    kind
        `text`, `texts` for one that can be repeated, `pair` for two texts, `number` or `switch`.
    meaning
        What it says, as the command's help gives it.
    placeholders
        What the help calls its values.
    choices
        The values that it may take, if there are only a few.
    roles
        If a person can set it by pointing at columns: what each of its values makes of a column.
    for_tables, names_columns
        Whether only a table can honour it, and whether its values are the headers that decide a table's layout.
    """

    kind: Kind
    meaning: str
    placeholders: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    for_tables: bool = False
    names_columns: bool = False


def _option(kind: Kind, placeholders: str, meaning: str, **more: Any) -> Any:
    """Declare an option of any format, as a field that is unset by default."""
    unset = {"texts": (), "pair": (), "switch": False}.get(kind)
    return field(default=unset, metadata={"option": ReadingOption(kind, meaning, tuple(placeholders.split()), **more)})


def _for_tables(kind: Kind, placeholders: str, meaning: str, *roles: str, **more: Any) -> Any:
    """Declare an option that only a table can honour."""
    return _option(kind, placeholders, meaning, roles=roles, for_tables=True, **more)


def _columns(kind: Kind, placeholders: str, meaning: str, *roles: str) -> Any:
    """Declare an option that gives columns their roles, by their headers."""
    return _for_tables(kind, placeholders, meaning, *roles, names_columns=True)


@dataclass(kw_only=True)
class Options:
    """The values of all options in one read."""

    layout: str | None = _option("text", "LAYOUT", "what the file holds", choices=(*TABLE_LAYOUTS, *_TEXT_LAYOUTS))

    # The roles of a table's columns.
    item_column: Sequence[str] = _columns("texts", "NAME", "the column that names the items", "Item names")
    voter_column: Sequence[str] = _columns("texts", "NAME", "the column that names the voters", "Voter names")
    value_column: str | None = _columns(
        "text", "NAME", "the column with the ranks, scores or estimates", "Rank or score"
    )
    error_column: str | None = _columns("text", "NAME", "the column with the estimates' errors", "Standard error")
    interval: Sequence[str] = _columns(
        "pair", "LOW HIGH", "the columns with the ends of their 95 % intervals", "Interval from", "Interval to"
    )
    sides: Sequence[str] = _columns("pair", "A B", "the columns with a match's two sides", "First side", "Second side")
    scores: Sequence[str] = _columns(
        "pair", "A B", "the columns with the sides' scores", "First side's score", "Second side's score"
    )
    outcome: str | None = _columns("text", "NAME", "the column that says who won", "Outcome")
    picked: Sequence[str] = _columns(
        "pair", "BEST WORST", "the columns with a best-worst task's picks", "Best pick", "Worst pick"
    )
    shown: Sequence[str] = _for_tables("texts", "PATTERN", "the columns with the items that it showed", "Item shown")

    # What a table's cells mean.
    wins: Sequence[str] = _for_tables("pair", "A B", "the outcomes which mean that the first, or the second, side won")
    draw: Sequence[str] = _for_tables("texts", "TEXT", "an outcome that means a draw")
    scale: str | None = _for_tables("text", "WORDS", 'words as ratings, best first, such as "Great > Good > Fair"')

    # Which parts of a table count, and how.
    only: Sequence[str] = _for_tables("texts", "PATTERN", "the columns or rows that hold votes", "Holds votes")
    ignore: Sequence[str] = _for_tables("texts", "PATTERN", "columns or rows that hold no votes", "Ignore")
    where: Sequence[str] = _for_tables("texts", "NAME=VALUE", "the records that count")
    low: Sequence[str] = _for_tables("texts", "PATTERN", "measures on which low is good", "Low is good")
    items_in: str | None = _for_tables(
        "text", "", "where a table of ranks or scores has its items", choices=("rows", "columns")
    )
    best: str | None = _for_tables("text", "", "which end of the numbers is good", choices=("high", "low"))
    weights: str | None = _for_tables("text", "HEADER", "the column or row with the voters' weights", "Weight")
    by: str | None = _for_tables("text", "NAME", "a column, each of whose values gets an instance of its own")

    # The items and the ballots, in any format.
    alias: Sequence[str] = _option("texts", "OLD=NEW", "another spelling of an item")
    drop: Sequence[str] = _option("texts", "PATTERN", "items to leave out")
    missing: Sequence[str] = _option("texts", "TEXT", 'a cell that means "not ranked"')
    repeats: str | None = _option(
        "text", "", "for an item twice on a ballot: keep its best place, or drop the ballot", choices=("first", "skip")
    )
    most_rated: int | None = _option("number", "N", "keep only so many items, those with the most entries")
    unranked_last: bool = _option("switch", "", "tie the items that a voter left out behind the others")
    case: str | None = _option("text", "", "what names that differ only in case are", choices=("distinct", "same"))

    # The file.
    encoding: str | None = _option("text", "NAME", "the text's encoding, such as cp1250; Unicode is recognised")
    decimal: str | None = _option("text", "", "the decimal sign", choices=("point", "comma"))
    sheet: str | None = _option("text", "NAME", "the sheet of a workbook, or the list in a JSON file")
    member: str | None = _option("text", "NAME", "the file in a zip archive")


READING_OPTIONS: Mapping[str, ReadingOption] = MappingProxyType(
    {one.name: one.metadata["option"] for one in fields(Options)}
)
CHOICES = {name: option.choices for name, option in READING_OPTIONS.items() if option.choices}
REPEATABLE = tuple(name for name, option in READING_OPTIONS.items() if option.kind == "texts")
PAIRED = tuple(name for name, option in READING_OPTIONS.items() if option.kind == "pair")
TABLE_OPTIONS = tuple(name for name, option in READING_OPTIONS.items() if option.for_tables)
COLUMN_OPTIONS = tuple(name for name, option in READING_OPTIONS.items() if option.names_columns)
ROLE_OPTIONS = {*COLUMN_OPTIONS, "layout", "items_in"}
