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
    label
        What a form calls it.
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
    more_pairs
        Whether a `pair` can be repeated. Its texts are then given in one list, pair after pair.
    """

    kind: Kind
    label: str
    meaning: str
    placeholders: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    for_tables: bool = False
    names_columns: bool = False
    more_pairs: bool = False

    @property
    def is_repeatable(self) -> bool:
        """Whether a further value joins the earlier ones, rather than replacing them."""
        return self.kind == "texts" or self.more_pairs


def _option(kind: Kind, label: str, placeholders: str, meaning: str, **more: Any) -> Any:
    """Declare an option of any format, as a field that is unset by default."""
    unset = {"texts": (), "pair": (), "switch": False}.get(kind)
    declared = ReadingOption(kind, label, meaning, tuple(placeholders.split()), **more)
    return field(default=unset, metadata={"option": declared})


def _for_tables(kind: Kind, label: str, placeholders: str, meaning: str, **more: Any) -> Any:
    """Declare an option that only a table can honour."""
    return _option(kind, label, placeholders, meaning, for_tables=True, **more)


def _role(kind: Kind, label: str, placeholders: str, meaning: str, *roles: str, **more: Any) -> Any:
    """Declare an option that can be set by pointing at columns. One with a single role has its label for it."""
    return _for_tables(kind, label, placeholders, meaning, roles=roles or (label,), **more)


def _columns(kind: Kind, label: str, placeholders: str, meaning: str, *roles: str) -> Any:
    """Declare an option that gives columns the roles that decide the layout, by their headers."""
    return _role(kind, label, placeholders, meaning, *roles, names_columns=True)


@dataclass(kw_only=True)
class Options:
    """The values of all options in one read."""

    layout: str | None = _option(
        "text", "The file holds", "LAYOUT", "what the file holds", choices=(*TABLE_LAYOUTS, *_TEXT_LAYOUTS)
    )

    # How the table is cut out of the file, before any layout sees it.
    header_row: int | None = _for_tables(
        "number", "Header is line", "N", "the line, or the row of a sheet, that holds the header"
    )
    delimiter: str | None = _for_tables(
        "text", "Cells are parted by", "X", "what parts the cells: a character, tab, or space for any run of blanks"
    )
    join: Sequence[str] = _for_tables(
        "texts", "Joined column", "NAME=A+B", "a new column that joins the cells of several others"
    )

    # The roles of a table's columns.
    item_column: Sequence[str] = _columns("texts", "Item names", "NAME", "the column that names the items")
    voter_column: Sequence[str] = _columns("texts", "Voter names", "NAME", "the column that names the voters")
    value_column: str | None = _columns(
        "text", "Rank or score", "NAME", "the column with the ranks, scores or estimates"
    )
    error_column: str | None = _columns("text", "Standard error", "NAME", "the column with the estimates' errors")
    interval: Sequence[str] = _columns(
        "pair",
        "Interval",
        "LOW HIGH",
        "the columns with the ends of their 95 % intervals",
        "Interval from",
        "Interval to",
    )
    sides: Sequence[str] = _columns(
        "pair", "Sides", "A B", "the columns with a match's two sides", "First side", "Second side"
    )
    scores: Sequence[str] = _columns(
        "pair", "Scores", "A B", "the columns with the sides' scores", "First side's score", "Second side's score"
    )
    outcome: str | None = _columns("text", "Outcome", "NAME", "the column that says who won")
    picked: Sequence[str] = _columns(
        "pair", "Picks", "BEST WORST", "the columns with a best-worst task's picks", "Best pick", "Worst pick"
    )
    shown: Sequence[str] = _role("texts", "Item shown", "PATTERN", "the columns with the items that it showed")

    # What a table's cells mean.
    wins: Sequence[str] = _for_tables(
        "pair",
        "Words for a win",
        "A B",
        "the outcomes which mean that the first, or the second, side won",
        more_pairs=True,
    )
    draw: Sequence[str] = _for_tables("texts", "Word for a draw", "TEXT", "an outcome that means a draw")
    scale: str | None = _for_tables(
        "text", "Scale of words", "WORDS", 'words as ratings, best first, such as "Great > Good > Fair"'
    )
    split: str | None = _for_tables(
        "text", "Names in a cell are parted by", "TEXT", "what parts several names in one cell"
    )
    succeeded: Sequence[str] = _for_tables(
        "texts", "A run succeeded if", "NAME=VALUE", "the records that succeeded; a voter's others tie last"
    )

    # Which parts of a table count, and how.
    only: Sequence[str] = _role("texts", "Holds votes", "PATTERN", "the columns or rows that hold votes")
    ignore: Sequence[str] = _role("texts", "Ignore", "PATTERN", "columns or rows that hold no votes")
    where: Sequence[str] = _for_tables("texts", "Only records with", "NAME=VALUE", "the records that count")
    low: Sequence[str] = _role(
        "texts", "Low is good", "PATTERN|NAME=VALUE", "the measures, or the records, on which low is good"
    )
    items_in: str | None = _for_tables(
        "text", "Items are in", "", "where a table of ranks or scores has its items", choices=("rows", "columns")
    )
    best: str | None = _for_tables(
        "text", "Good numbers are", "", "which end of the numbers is good", choices=("high", "low")
    )
    weights: str | None = _role("text", "Weight", "HEADER", "the column or row with the voters' weights")
    by: str | None = _for_tables("text", "Groups", "NAME", "a column, each of whose values gets an instance of its own")

    # The items and the ballots, in any format.
    alias: Sequence[str] = _option("texts", "Other spelling", "OLD=NEW", "another spelling of an item")
    drop: Sequence[str] = _option("texts", "Leave out", "PATTERN", "items to leave out")
    missing: Sequence[str] = _option("texts", "Means not ranked", "TEXT", 'a cell that means "not ranked"')
    repeats: str | None = _option(
        "text",
        "Repeated items",
        "",
        "for an item twice on a ballot: keep its best place, or drop the ballot",
        choices=("first", "skip"),
    )
    most_rated: int | None = _option(
        "number", "Most items", "N", "keep only so many items, those with the most entries"
    )
    unranked_last: bool = _option(
        "switch", "Count unlisted items as last", "", "tie the items that a voter left out behind the others"
    )
    case: str | None = _option(
        "text", "Upper and lower case are", "", "what names that differ only in case are", choices=("distinct", "same")
    )

    # The file.
    encoding: str | None = _option(
        "text", "Encoding", "NAME", "the text's encoding, such as cp1250; Unicode is recognised"
    )
    decimal: str | None = _option("text", "Decimal sign", "", "the decimal sign", choices=("point", "comma"))
    sheet: str | None = _option("text", "Sheet", "NAME", "the sheet of a workbook, or the list in a JSON file")
    member: str | None = _option("text", "File in the archive", "NAME", "the file in a zip archive")


READING_OPTIONS: Mapping[str, ReadingOption] = MappingProxyType(
    {one.name: one.metadata["option"] for one in fields(Options)}
)
CHOICES = {name: option.choices for name, option in READING_OPTIONS.items() if option.choices}
REPEATABLE = tuple(name for name, option in READING_OPTIONS.items() if option.is_repeatable)
PAIRED = tuple(name for name, option in READING_OPTIONS.items() if option.kind == "pair")
TABLE_OPTIONS = tuple(name for name, option in READING_OPTIONS.items() if option.for_tables)
GRID_OPTIONS = ("header_row", "delimiter")
LAYOUT_OPTIONS = tuple(name for name in TABLE_OPTIONS if name not in GRID_OPTIONS)
COLUMN_OPTIONS = tuple(name for name, option in READING_OPTIONS.items() if option.names_columns)
ROLE_OPTIONS = {*COLUMN_OPTIONS, "layout", "items_in"}


def flat_texts(given: Any) -> tuple[str, ...]:
    """Turn the value of an option into a tuple of texts. A mapping gives NAME=VALUE, and pairs follow each other."""
    if isinstance(given, Mapping):
        return tuple(f"{name}={value}" for name, value in given.items())
    if given is None:
        return ()
    if not isinstance(given, list | tuple | set):
        return (str(given),)
    return tuple(str(text) for entry in given for text in (entry if isinstance(entry, list | tuple) else [entry]))
