"""Find values of a user's own variables that meet the rows, once the order is given.

HiGHS proposes values, and the rows themselves judge them. Where they refuse a proposal, the real variables are solved
for in exact fractions, and failing that the search branches on an integer variable.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import highspy
import numpy as np

from ....runtime.errors import InputError
from .exact_simplex import feasible_point
from .solver_rows import Range, SolverRow, for_solver
from .user_rows import Inequality, Key

Ranges = dict[Key, Range]
Values = dict[Key, float]

_MOST_PROPOSALS = 2000  # for one order; only rows at the edge of what floats can tell apart need more than one


class SmallModel:
    """Variables and rows for HiGHS, without Pyomo in between."""

    def __init__(self, ranges: Ranges, costs: Mapping[Key, float] | None = None) -> None:
        self._ranges = ranges
        self._column_of = {key: column for column, key in enumerate(ranges)}
        self._highs = highspy.Highs()
        self._highs.silent()
        for key, (low, high, is_whole) in ranges.items():
            self._highs.addCol((costs or {}).get(key, 0.0), low, high, 0, [], [])
            if is_whole:
                self._highs.changeColIntegrality(self._column_of[key], highspy.HighsVarType.kInteger)
        self._highs.addCol(0, 0, 0, 0, [], [])  # HiGHS does not look at the rows of a model without columns

    def add(self, row: SolverRow | None) -> None:
        if row is not None:
            columns = np.array([self._column_of[key] for key in row.factors], np.int32)
            self._highs.addRow(-math.inf, row.limit, len(columns), columns, np.array(list(row.factors.values()), float))

    def solve(self, seconds: float = math.inf) -> Values | None:
        """The best values, each within its range, or None if HiGHS found none."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + seconds)
        self._highs.run()
        self._highs.resetGlobalScheduler(False)  # or a later model could not choose its number of threads
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        found = zip(self._ranges.items(), self._highs.getSolution().col_value, strict=False)
        return {key: nearest(value, own) for (key, own), value in found}

    @property
    def is_infeasible(self) -> bool:
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def nearest(value: float, values: Range) -> float:
    """The nearest value that a variable may take."""
    return float(min(max(round(value) if values.is_whole else value, values.low), values.high)) + 0.0  # never -0.0


def completion(sides: Sequence[Inequality], ranges: Ranges) -> Values | None:
    """Values within the ranges that meet all inequalities, or None if there are none.

    Raises
    ------
    InputError
        If that cannot be decided, with the name of a row that is in the way.
    """
    pending = [ranges]
    broken = list(sides)
    for _ in range(_MOST_PROPOSALS):
        if not pending:
            return None
        ranges = pending.pop()
        if (proposal := _proposal(sides, ranges)) is None:
            continue
        if not (broken := [side for side in sides if not side.holds(proposal)]):
            return proposal
        whole = {key: Range(proposal[key], proposal[key], True) for key, own in ranges.items() if own.is_whole}
        mended = _exact_point(sides, ranges | whole, proposal)
        if mended is not None and all(side.holds(mended) for side in sides):
            return mended
        if (key := _to_branch_on([*broken, *sides], ranges)) is None:
            if mended is not None:
                break
        elif _exact_point(sides, ranges, proposal) is not None:
            low, high, _ = ranges[key]
            value = proposal[key]
            parts = Range(value + 1, high, True), Range(low, value - 1, True), Range(value, value, True)
            pending += [ranges | {key: part} for part in parts]
    raise InputError(f"floats are too coarse to decide the row {broken[0].name!r}; rescale it, or bound its variables")


def _proposal(sides: Sequence[Inequality], ranges: Ranges) -> Values | None:
    """Values that come near to meeting the inequalities, or None if surely none meet them."""
    if any(own.low > own.high for own in ranges.values()):
        return None
    settled = _settled(ranges)
    model = SmallModel(ranges)
    for side in sides:
        model.add(for_solver(side.given(settled), ranges))
    if (values := model.solve()) is None and not model.is_infeasible:
        return {key: nearest(0.0, own) for key, own in ranges.items()}
    return values


def _settled(ranges: Ranges) -> Values:
    return {key: own.low for key, own in ranges.items() if own.low == own.high}


def _exact_point(sides: Sequence[Inequality], ranges: Ranges, start: Values) -> Values | None:
    """A point that meets the inequalities if no variable has to be whole, or None if there is none."""
    number_of = {key: number for number, key in enumerate(ranges)}
    settled = _settled(ranges)
    rows = []
    for side in sides:
        rest = side.given(settled)
        factors = {
            number_of[key]: Fraction(term.factor) - _usable_allowance(ranges[key]) * Fraction(term.allowance)
            for key, term in rest.terms.items()
        }
        rows.append((factors, rest.limit + rest.allowance))
    limits = [(_end(own.low), _end(own.high)) for own in ranges.values()]
    point = feasible_point(rows, limits, [start[key] for key in ranges])
    return None if point is None else {key: float(value) for key, value in zip(ranges, point, strict=True)}


def _usable_allowance(values: Range) -> Fraction:
    """The signed share of a term's allowance that a linear row can hold.

    An allowance grows with the absolute value, which is linear only if the sign is known. A real variable keeps a
    part back for being rounded to a float.
    """
    sign = 1 if values.low >= 0 else -1 if values.high <= 0 else 0
    return Fraction(sign) if values.is_whole else Fraction(3 * sign, 4)


def _end(end: float) -> Fraction | None:
    return Fraction(end) if math.isfinite(end) else None


def _to_branch_on(sides: Sequence[Inequality], ranges: Ranges) -> Key | None:
    """The open integer variable with the largest factor, in the first inequality that has one."""
    for side in sides:
        sizes = {
            key: abs(term.factor)
            for key, term in side.terms.items()
            if ranges[key].is_whole and ranges[key].low < ranges[key].high
        }
        if sizes:
            return max(sizes, key=sizes.__getitem__)
    return None
