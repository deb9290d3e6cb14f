"""Find a point that meets linear inequalities, in exact fractions. It is slow, and only settles what floats cannot."""

from collections.abc import Sequence
from fractions import Fraction

Limits = tuple[Fraction | None, Fraction | None]


def feasible_point(
    rows: Sequence[tuple[dict[int, Fraction], Fraction]], limits: Sequence[Limits], start: Sequence[float]
) -> list[Fraction] | None:
    """Move from `start` to a point with Σ factor · variable ≤ limit in each row, or return None if there is none.

    This is the simplex method for bounded variables. Each row's sum is a further variable, and a basic variable
    that is out of its limits changes places with one that can bring it back. Always taking the lowest number
    (Bland's rule) rules out cycling.
    """
    values = [_clipped(Fraction(value), own) for value, own in zip(start, limits, strict=True)]
    all_limits = list(limits)
    basic: dict[int, dict[int, Fraction]] = {}  # each basic variable as a sum of the others
    for factors, limit in rows:
        basic[len(values)] = {number: factor for number, factor in factors.items() if factor}
        values.append(sum((factor * values[number] for number, factor in factors.items()), Fraction(0)))
        all_limits.append((None, limit))
    while outside := [number for number in basic if _clipped(values[number], all_limits[number]) != values[number]]:
        leaving = min(outside)
        needed = _clipped(values[leaving], all_limits[leaving]) - values[leaving]
        movable = [
            number
            for number, factor in basic[leaving].items()
            if values[number] != all_limits[number][1 if needed * factor > 0 else 0]
        ]
        if not movable:
            return None
        entering = min(movable)
        step = needed / basic[leaving][entering]
        values[entering] += step
        for number, factors in basic.items():
            values[number] += step * factors.get(entering, 0)
        _pivot(basic, leaving, entering)
    return values[: len(limits)]


def _clipped(value: Fraction, limits: Limits) -> Fraction:
    low, high = limits
    if low is not None and value < low:
        return low
    return high if high is not None and value > high else value


def _pivot(basic: dict[int, dict[int, Fraction]], leaving: int, entering: int) -> None:
    """Solve the row of `leaving` for `entering`, and put the result into all other rows."""
    row = basic.pop(leaving)
    pivot = row.pop(entering)
    solved = {number: -factor / pivot for number, factor in row.items()} | {leaving: 1 / pivot}
    for factors in basic.values():
        if weight := factors.pop(entering, 0):
            for number, factor in solved.items():
                factors[number] = factors.get(number, 0) + weight * factor
                if not factors[number]:
                    del factors[number]
    basic[entering] = solved
