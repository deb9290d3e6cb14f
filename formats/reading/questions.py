"""The error for a file that can be read in several ways. It lists them as flags or keywords to paste."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...problem.notation import printable
from ...runtime.errors import InputError
from ...runtime.wording import Worded, flag_of, option, python_text
from .labels import without_shared_question
from .options import PAIRED, flat_texts
from .quoting import for_shell

Choice = Mapping[str, Any]  # keywords of `read`
MOST_OFFERS = 3

_MOST_COLUMNS, _SAMPLE_WIDTH = 40, 50  # that a form shows

# The way out for a table that no layout fits.
_RESHAPING = (
    'table = pandas.read_csv("FILE")',
    'votes = table.melt(id_vars="ITEMS", value_vars=["VOTER 1", "VOTER 2"], var_name="voter")',
    'obop.read(votes, item_column="ITEMS", voter_column="voter", value_column="value", best="high")',
)


class ColumnFacts(NamedTuple):
    """What flags call a column, what its cells are, how many of them differ, and the first few."""

    name: str
    kind: str
    distinct: int
    cells: list[str]

    def __str__(self) -> str:
        sample = ", ".join(dict.fromkeys(filter(None, self.cells)))
        shown = cut_short(sample, _SAMPLE_WIDTH)
        return printable(f"{self.name!r:<24} {self.kind:<7}{self.distinct:>8,}  {shown}")


class _Offer(NamedTuple):
    options: Choice
    outcome: str = ""


class Reading(_Offer):
    """One way to read a file: the keywords to add to `read`, and what they give, where that was tried.

    It unpacks as `options` and `outcome`. `items` has the names that the trial gave, roughly best first.
    """

    items: tuple[str, ...] = ()

    def giving(self, outcome: str, items: tuple[str, ...]) -> Reading:
        """The same reading, with what a trial gave."""
        tried = Reading(self.options, outcome)
        tried.items = items
        return tried

    @property
    def labels(self) -> list[str]:
        """The `items` for display, without a question that all their names start with."""
        return without_shared_question(self.items)

    @property
    def flags(self) -> list[str]:
        """The words to add to the command."""
        words = []
        for keyword, value in self.options.items():
            flag = flag_of(keyword)
            values = flat_texts(value)
            if isinstance(value, bool):
                words += [flag] * value
            elif keyword in PAIRED:
                for at in range(0, len(values), 2):
                    words += [flag, *values[at : at + 2]]
            else:
                for one in values:
                    words += [f"{flag}={one}"] if one.startswith("-") else [flag, one]
        return words

    def __str__(self) -> str:
        return str(Worded(for_shell(self.flags), self.keywords))

    @property
    def keywords(self) -> str:
        """The arguments to add to `read`."""
        return ", ".join(f"{keyword}={_literal(value)}" for keyword, value in self.options.items())


class UnclearError(InputError):
    """The data does not show how it is meant.

    Parameters
    ----------
    cause, source, line
        As for `InputError`.
    choices
        The likely ways to read it, most likely first, each as keywords of `read`.

    Attributes
    ----------
    readings
        One for each choice, with `options` for `read`, `flags` for the command, the `outcome` in words, and
        the `items` that it gives, roughly best first.
    columns, forms
        Where no reading is good enough to offer: the table's columns, and the flags of each layout.
    """

    def __init__(
        self, cause: str, source: str | None = None, line: int | None = None, choices: Sequence[Choice | Reading] = ()
    ) -> None:
        super().__init__(cause, source, line)
        self.readings = [choice if isinstance(choice, Reading) else Reading(choice) for choice in choices]
        self.columns: list[ColumnFacts] = []
        self.forms: dict[str, str] = {}
        self._forms: Mapping[str, Worded] = {}

    @property
    def question(self) -> str:
        """The message without the answers."""
        return super().__str__()

    def lines(self) -> list[str]:
        """The message, line by line.

        Returns
        -------
        list of str
            The question; then for each reading what to add and, where it was tried, what that gives.
        """
        question = self.question
        if self.forms:
            columns = [f"    {column}" for column in self.columns[:_MOST_COLUMNS]]
            more = [f"    and {len(self.columns) - _MOST_COLUMNS} more"] * (len(self.columns) > _MOST_COLUMNS)
            forms = [f"    {words + ':':<32} {form}" for words, form in self._forms.items()]
            heading = f"    {'Column':<24} {'Kind':<7}{'Distinct':>8}  Sample"
            return [
                f"{question}. The table has:",
                heading,
                *columns,
                *more,
                "Say what they are, with one of these:",
                *forms,
                f"If the columns are cut wrongly, give {option('header_row', 'N')} or {option('delimiter', 'X')}.",
                "If nothing fits, reshape the table to one value a row in pandas, and pass the DataFrame:",
                *(f"    {line}" for line in _RESHAPING),
            ]
        if not self.readings:
            return [question]
        advice = "Add one of these:" if len(self.readings) > 1 else "If this is the right reading, add:"
        lines = [f"{question}. {advice}"]
        for reading in self.readings:
            lines += [f"  {reading}", f"      {printable(reading.outcome)}"] if reading.outcome else [f"  {reading}"]
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def _show_forms(self, columns: list[ColumnFacts], forms: Mapping[str, Worded]) -> None:
        """In place of offers, show the table's columns and each layout's options to fill in."""
        self.columns = columns
        self.forms = {words: form.command for words, form in forms.items()}
        self._forms = forms


def cut_short(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def _literal(value: str | int | Sequence[str]) -> str:
    if isinstance(value, int):
        return repr(value)
    return python_text(value) if isinstance(value, str) else f"[{', '.join(map(python_text, flat_texts(value)))}]"
