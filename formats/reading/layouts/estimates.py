"""League tables: a row for each item, with an estimate and its standard error or its 95 % interval."""

import re
from statistics import NormalDist

import numpy as np

from ....problem.instance import Instance
from ....runtime.errors import listing
from ....runtime.wording import option, option_name, options
from ..context import Context
from ..questions import Choice
from ..votes.ballots import check_count, check_declared
from ..votes.names import edited
from .columns import header_words
from .columns.cells import band_start, measure_of
from .columns.sheet import Column, Sheet, names_of
from .plan import Read, Roles, TablePlan
from .wide import direction
from .wide.block import label_column

NAMES: tuple[str, ...] = ("estimates",)
NAMED_BY: tuple[str, ...] = ("error_column", "interval")
TAKES: tuple[str, ...] = ("item_column", "value_column", "best")
WORDS = "a table of estimates"
FORM = (
    options(item_column="NAME", value_column="NAME", error_column="NAME")
    + " (or "
    + option("interval", "LOW", "HIGH")
    + ")"
)

_PLUS_MINUS = r"(?:±|\+/?[-−]|\\pm)"
_WITH_MARGIN = re.compile(rf"(?P<value>.*\d ?%?) ?\(? ?{_PLUS_MINUS} ?(?P<margin>[^()]*?) ?\)?")
_MARGIN = re.compile(rf"{_PLUS_MINUS}? ?(.*)")
_UP_AND_DOWN = re.compile(r"\+ ?([^/]+?) ?/ ?[-−] ?(.+)")  # as arenas give an interval: +5/-6
_RANGE = re.compile(r"[(\[] ?(.+?)(?:; ?|, |,(?=[^,]*$))(.+?) ?[)\]]|(.*?[\d%]) ?(?:(?<![eE])[-–—]|to) ?(.+)")
_SAYS_INTERVAL = re.compile(r"\b(ci|interval|margin of error|moe)\b")
_LEVEL = re.compile(r"(?<![\d.])([5-9]\d(?:\.\d+)?) ?%")  # of an interval, in its header
_MOST_MEASURES = 3  # beside more columns of numbers, one called SE may well be a voter
_USUAL_LEVEL = 95.0  # percent
_MIXED_PERCENT = "some of the numbers are in percent, and others are not"
_ERROR_WORDS = {"se", "sem", "stderr", "std err", "std error", "standard error"}
_ABOUT_A_ROW = header_words.FINAL_PLACE | header_words.COUNT_LIKE | {"vote", "game", "battle", "matches", "count"}


def fits(sheet: Sheet) -> bool:
    """Each item has one cell such as `1250 ± 7`, and no other column could be a vote."""
    context = sheet.context
    if context.voter_column or context.low or context.weights or context.scale:
        return False
    columns = _measures(sheet) if context.value_column is None else [sheet.column(context.value_column, "value_column")]
    if len(columns) != 1 or not _has_margins(columns[0]):
        return False
    label = label_column(sheet)
    return label is not None and not label.repeats and not label.means(header_words.VOTER)


def is_likely(sheet: Sheet) -> bool:
    return True


def guesses(sheet: Sheet) -> list[Choice]:
    """Only headers that name a standard error or an interval are reason enough. The estimate stands before them."""
    label = label_column(sheet)
    if label is None or label.repeats or label.means(header_words.VOTER):
        return []
    columns = sheet.chosen(sheet.columns)
    errors = [one for one in columns if (one.means(_ERROR_WORDS) or _says_interval(one)) and not _has_margins(one)]
    words = [set(header_words.words(one.header).split()) for one in errors]
    roles: Choice
    if len(errors) == 1 and len({*_measures(sheet), *errors}) <= _MOST_MEASURES:
        roles = {"error_column": errors[0].name}
    elif len(errors) == 2 and words[0] & {"low", "lower"} and words[1] & {"high", "upper"}:
        roles = {"interval": names_of(errors)}
    else:
        return []
    values = [one for one in _measures(sheet) if one.index == errors[0].index - 1]
    return [{"item_column": names_of(label.parts), "value_column": value.name, **roles} for value in values]


def propose(sheet: Sheet) -> TablePlan:
    context = sheet.context
    context.refuse(WORDS, "most_rated", "unranked_last", "repeats")
    if context.error_column and context.interval:
        raise context.error(f"{option_name('error_column')} and {option('interval')} contradict each other")
    errors = [] if context.error_column is None else [sheet.column(context.error_column, "error_column")]
    ends = [sheet.column(name, "interval") for name in context.interval]
    value = _value_column(sheet, [*errors, *ends])
    item = label_column(sheet)
    if item is None or (sheet.stated_item is None and item in (value, *errors, *ends)):
        raise context.error(
            f"the table does not show which column names the items; say so with {option('item_column')}"
        )
    taken = [*item.parts, *filter(None, [value]), *errors, *ends]
    if len(set(taken)) < len(taken):
        raise context.error("the item, the estimate and its error need a column each")
    if value is not None and not (errors or ends or _has_margins(value)):
        raise context.error(
            f"the estimates in {value.name!r} need errors: give {option('error_column')} or {option('interval')}"
        )
    best = _good_end(value or ends[0])
    roles: Roles = {"item": [item], "value": [value], "error": errors, "interval": ends}
    stated = {"item_column": names_of(item.parts), "value_column": value and value.name, "best": best}
    return TablePlan(sheet, "estimates", roles, best=best, stated=stated)


def read(plan: TablePlan) -> Read:
    context = plan.sheet.context
    describe = plan.describer("table of estimates", f"{plan.best} is good")
    mentions = plan.columns("item")[0].required("item")
    distinct = list(dict.fromkeys(mentions))
    if not context.only and len(distinct) > len(summaries := header_words.summaries(distinct)) > 0:
        context.notice(f"left out the rows {listing(sorted(summaries))}; --only '*' keeps them")
        distinct = [name for name in distinct if name not in summaries]
    names, new_index = edited(distinct, context)
    index_of = dict(zip(distinct, new_index.tolist(), strict=True))
    rows = np.array([row for row, mention in enumerate(mentions) if index_of.get(mention, -1) >= 0])
    values, errors = _estimates(plan, rows.tolist())

    def read_part(entries: np.ndarray | None, own: Context) -> Instance:
        entries = np.arange(rows.size) if entries is None else entries
        own_names = [names[index_of[mentions[row]]] for row in rows[entries]]
        check_count(len(own_names), own)
        check_declared(own_names, [plan.sheet.body.lines[row] for row in rows[entries]], own)
        instance = Instance.from_estimates(values[entries], errors[entries], own_names, best=plan.best or "high")
        return describe(instance, own)

    return plan.each_group(rows, read_part)


def _measures(sheet: Sheet) -> list[Column]:
    """The columns of numbers, but for those that only number, place or count the rows."""
    numbers = [one for one in sheet.chosen(sheet.columns) if one.kind == "number" or _has_margins(one)]
    return [
        one
        for one in numbers
        if _has_margins(one) or not (one.is_identifier or one.counts_rows or one.means(_ABOUT_A_ROW))
    ]


def _has_margins(column: Column) -> bool:
    found = (_WITH_MARGIN.fullmatch(cell) for cell in column.filled)
    return 2 * sum(bool(one and measure_of(one["value"].strip())) for one in found) > len(column.filled)


def _value_column(sheet: Sheet, taken: list[Column]) -> Column | None:
    """None if the middle of each interval has to stand in."""
    context = sheet.context
    if context.value_column is not None:
        return sheet.column(context.value_column, "value_column")
    label = label_column(sheet)
    others = [one for one in _measures(sheet) if one not in (*taken, *(label.parts if label else ()))]
    others = others if taken else list(filter(_has_margins, others))
    if len(others) == 1:
        return others[0]
    if not others and context.interval:
        context.notice("the middle of each interval was read as the estimate")
        return None
    cause = f"the table does not show which column holds the estimates ({option('value_column')})"
    raise context.question(cause, [{"value_column": column.name} for column in others])


def _good_end(value: Column) -> str:
    context = value.sheet.context
    if end := context.best or direction.marked_end(value.header):
        return end
    if direction.usual_end(value.header) == "low" or value.means(header_words.LOW_IS_GOOD):
        raise context.question(f"low values are usually good in {value.name!r}", [{"best": "low"}, {"best": "high"}])
    return "high"


def _estimates(plan: TablePlan, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The values and their standard errors in these rows of the table."""
    sheet = plan.sheet.keeping(rows)
    value, error = (column and sheet.columns[column.index] for column in map(plan.column, ("value", "error")))
    if ends := [sheet.columns[column.index] for column in plan.columns("interval")]:
        return _from_intervals(sheet, value, ends[0].cells, ends[1].cells, ends[0])
    assert value is not None
    return _from_error_column(sheet, value, error) if error else _from_cells(sheet, value)


def _from_intervals(
    sheet: Sheet, value: Column | None, low_cells: list[str], high_cells: list[str], named_by: Column
) -> tuple[np.ndarray, np.ndarray]:
    cells = {"lower end": low_cells, "upper end": high_cells} | ({"estimate": value.cells} if value else {})
    lows, highs, *given = _numbers(sheet, cells)
    values = given[0] if given else (lows + highs) / 2
    _refuse(sheet, lows > highs, "the interval is reversed: its lower end is above its upper one")
    _refuse(sheet, (values < lows) | (values > highs), "the estimate lies outside its interval")
    return values, _as_errors((highs - lows) / 2, named_by)


def _from_error_column(sheet: Sheet, value: Column, error: Column) -> tuple[np.ndarray, np.ndarray]:
    """A plain number is a standard error. An interval is written as `[4, 9]`, `+5/-6`, or `±5` below its name."""
    two_sided = [_UP_AND_DOWN.fullmatch(cell) for cell in error.cells]
    ranges = [_RANGE.fullmatch(cell) for cell in error.cells]
    if any(ranges) and not any(two_sided):
        lows, highs = ([found[end] or found[end + 2] if found else "" for found in ranges] for end in (1, 2))
        return _from_intervals(sheet, value, lows, highs, error)
    margins = [_MARGIN.sub(r"\1", cell, count=1) for cell in error.cells]
    ups = [found[1] if found else margin for found, margin in zip(two_sided, margins, strict=True)]
    downs = [found[2] if found else margin for found, margin in zip(two_sided, margins, strict=True)]
    values, up, down = _numbers(sheet, {"estimate": value.cells, "error": ups, "lower margin": downs})
    _refuse(sheet, (up < 0) | (down < 0), "the error is negative")
    if any(two_sided) or (margins != error.cells and _says_interval(error)):
        return values, _as_errors((up + down) / 2, error)
    if _says_interval(error):
        sheet.context.notice(f"{error.name!r} was read as standard errors; for an interval's half, write it as ±5")
    return values, up


def _from_cells(sheet: Sheet, value: Column) -> tuple[np.ndarray, np.ndarray]:
    """For cells such as `1250 ± 7`. Unless the header says otherwise that is a standard error, which claims less."""
    estimates, margins = [], []
    for cell in value.cells:
        found = _WITH_MARGIN.fullmatch(cell)
        estimates.append(found["value"].strip() if found else cell)
        margins.append(found["margin"].strip("*_ ") if found else "")
    # In 85 ± 1% the sign holds for both numbers. In 1250 ± 1% or 0.85 ± 1% it cannot.
    may_be_relative = np.array(
        ["%" in margin and "%" not in one for one, margin in zip(estimates, margins, strict=True)]
    )
    is_percent = np.array(["%" in cell for cell in value.cells])
    _refuse(sheet, is_percent != is_percent[0], _MIXED_PERCENT)
    plain = {"estimate": estimates, "error": margins}
    values, errors = _numbers(sheet, {what: [cell.rstrip("% ") for cell in cells] for what, cells in plain.items()})
    _refuse(sheet, errors < 0, "the error is negative")
    if not 1 < np.abs(values).max() <= 100:
        _refuse(sheet, may_be_relative, "the error is in percent, and the estimate is not; give both in one unit")
    if _says_interval(value):
        return values, _as_errors(errors, value)
    sheet.context.notice(f"± in {value.name!r} was read as a standard error; for a 95 % interval, put CI in its header")
    return values, errors


def _says_interval(column: Column) -> bool:
    return bool(_SAYS_INTERVAL.search(header_words.words(column.header)) or "95%" in column.header.replace(" ", ""))


def _as_errors(margins: np.ndarray, column: Column) -> np.ndarray:
    """Turn half the lengths of intervals into standard errors. The column's header may give their level."""
    level = float(found[1]) if (found := _LEVEL.search(column.header)) else _USUAL_LEVEL
    if level != _USUAL_LEVEL or not column.sheet.context.interval:
        column.sheet.context.notice(f"{column.name!r} was read as giving {level:g} % intervals")
    return margins / NormalDist().inv_cdf(0.5 + level / 200)


def _numbers(sheet: Sheet, columns: dict[str, list[str]]) -> np.ndarray:
    """Read columns of cells that share a unit and a decimal sign. The keys say what a missing one is."""
    cells = [cell for row in zip(*columns.values(), strict=True) for cell in row]
    for what, own_cells in columns.items():
        _refuse(sheet, np.array([bool(band_start(cell)) for cell in own_cells]), f"the {what} is a range, not a number")
    numbers = sheet.numbers(cells).reshape(-1, len(columns)).T
    for what, own in zip(columns, numbers, strict=True):
        _refuse(sheet, np.isnan(own), f"the {what} is missing; {option('drop')} leaves an item out")
    is_percent = np.array(["%" in cell for cell in cells]).reshape(-1, len(columns))
    _refuse(sheet, (is_percent != is_percent[0, 0]).any(axis=1), _MIXED_PERCENT)
    if len(units := {measure.unit for measure in map(measure_of, set(cells)) if measure} - {"", "clock"}) > 1:
        raise sheet.context.error(f"values that are compared have different units: {listing(sorted(units))}")
    return numbers


def _refuse(sheet: Sheet, is_bad: np.ndarray, fault: str) -> None:
    """Raise for the first marked row, naming its line and its item."""
    if is_bad.any():
        row = int(is_bad.argmax())
        label = label_column(sheet)
        assert label is not None
        raise sheet.context.error(f"for {label.cells[row]!r}, {fault}", sheet.body.lines[row])
