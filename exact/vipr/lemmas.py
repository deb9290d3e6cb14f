"""Find how a row on a few whole variables follows from others, by branch and bound on linear programs.

VIPR has no lemmas. So a derivation is found once, for variables that stand for any items, and replayed at each use.
The linear programs only suggest multipliers. Those are rounded to fractions, and checked exactly.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .derivation import Derivation
from .model import Fact, Terms
from .requirements import Unexportable

_DIVISORS = (1, 2, 3, 4, 6, 12, 60, 840, 10**5, 10**8)  # the smaller, the shorter the file
_CANDIDATES = 12  # variables whose branches are tried
_LEAST_WEIGHT = 0.1  # of a variable when those are chosen
_GROWTH = 8.0  # of a subtree, for each unit by which its linear program misses the row
_MOST_NODES = 5000
_NOISE = 1e-6


class System(NamedTuple):
    """The rows `matrix @ v <= limits`, on whole numbers v from 0 to `uppers`.

    A branch is on one variable, or on one of the sums `sums @ v`.
    """

    matrix: np.ndarray
    limits: np.ndarray
    uppers: np.ndarray
    sums: np.ndarray | None = None


class Sum(NamedTuple):
    """A leaf. It has multipliers for `rows` by their index, and for the `cases` above it by their depth."""

    rows: list[tuple[int, int]]
    cases: list[tuple[int, int]]
    divisor: int


class Split(NamedTuple):
    """A branch on whether the sum of some variables is at most a value."""

    variables: list[int]
    value: int
    at_most: Lemma
    above: Lemma


type Lemma = Sum | Split


class Instance(NamedTuple):
    """What a system stands for in one use: each variable as terms and a constant, and each row as a sum of facts."""

    form_of: Callable[[int], tuple[Terms, int]]
    facts_of: Callable[[int], Iterable[Fact]]


def find_lemma(system: System, factors: np.ndarray, limit: int) -> Lemma:
    """Show that `factors @ v <= limit`, or raise Unexportable."""
    return _Search(system, factors, limit).subtree(())


def replay(lemma: Lemma, instance: Instance, derivation: Derivation, label: str, terms: Terms, limit: int) -> Fact:
    """Derive the row that a lemma stands for in one use.

    A tree would repeat the row at each node. It is shorter to assume the opposite, and to derive contradictions.
    """

    def uses_of(leaf: Sum, assumed: list[Fact]) -> list[tuple[Fact, int]]:
        uses = [(fact, multiplier) for row, multiplier in leaf.rows for fact in instance.facts_of(row)]
        return uses + [(assumed[depth], multiplier) for depth, multiplier in leaf.cases]

    def refute(node: Lemma, opposite: Fact, assumed: list[Fact]) -> Fact:
        if isinstance(node, Sum):
            return derivation.conclude("no", {}, -1, [(opposite, node.divisor), *uses_of(node, assumed)])
        forms = [instance.form_of(variable) for variable in node.variables]
        total = {variable: factor for form, _ in forms for variable, factor in form.items()}
        cases = derivation.cases(total, node.value - sum(constant for _, constant in forms))
        first = refute(node.at_most, opposite, [*assumed, cases[0]])
        second = refute(node.above, opposite, [*assumed, cases[1]])
        return derivation.join("no", cases, first, second)

    if isinstance(lemma, Sum):
        return derivation.conclude(label, terms, limit, uses_of(lemma, []), lemma.divisor)
    holds, opposite = derivation.cases(terms, limit, are_kept=False)
    return derivation.join(label, (opposite, holds), refute(lemma, opposite, []), holds)


class _Case(NamedTuple):
    """That the sum with this index is at most the value, or above it."""

    index_of_sum: int
    value: int
    is_above: bool


class _Search:
    """The linear program has a row for each of the system's, and then one for each sum that may be branched on."""

    def __init__(self, system: System, factors: np.ndarray, limit: int) -> None:
        import highspy  # only a proof with cutting planes or constraints needs it

        size = system.uppers.size
        self._system = system
        self._factors = factors
        self._limit = limit
        self._nodes = 0
        self._sums = np.vstack([np.eye(size, dtype=np.int64), *([] if system.sums is None else [system.sums])])
        self._first_sum = len(system.matrix)
        self._promise = _LEAST_WEIGHT + (self._sums @ factors).clip(min=0)  # to fix what raises the row does the most
        self._cases: tuple[_Case, ...] = ()
        matrix = np.vstack([system.matrix, self._sums])
        rows, columns = np.nonzero(matrix)
        entries = (np.searchsorted(rows, range(len(matrix))), columns, matrix[rows, columns])
        limits = np.append(system.limits, np.full(len(self._sums), np.inf))
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(size, np.zeros(size), system.uppers)
        self._highs.changeColsCost(size, range(size), -factors)
        self._highs.addRows(len(matrix), np.full(len(matrix), -np.inf), limits, rows.size, *entries)
        self._infeasible = highspy.HighsModelStatus.kInfeasible

    def subtree(self, cases: tuple[_Case, ...]) -> Lemma:
        """Prove the row in these cases."""
        self._nodes += 1
        value = self._solve(cases)
        if value < self._limit + 1 and (leaf := self._exact_sum(cases, is_infeasible=value == -math.inf)):
            return leaf
        point = self._sums @ np.array(self._highs.getSolution().col_value)
        distance = np.abs(point - point.round())
        by_promise = np.argsort(-distance * self._promise, kind="stable").tolist()
        candidates = [at for at in by_promise if distance[at] > _NOISE][:_CANDIDATES]
        if not candidates or value == -math.inf or self._nodes > _MOST_NODES:
            raise Unexportable("no derivation was found for one of its rows")

        def sides(at: int) -> list[tuple[_Case, ...]]:
            return [(*cases, _Case(at, math.floor(point[at]), is_above)) for is_above in (False, True)]

        work = {}
        for at in candidates:
            excesses = [self._solve(side) - self._limit - 1 + _NOISE for side in sides(at)]
            work[at] = sum(_GROWTH ** min(excess, 100) for excess in excesses if excess > 0)
            if not work[at]:
                break
        best = min(work, key=work.__getitem__)
        at_most, above = map(self.subtree, sides(best))
        return Split(np.flatnonzero(self._sums[best]).tolist(), math.floor(point[best]), at_most, above)

    def _solve(self, cases: tuple[_Case, ...]) -> float:
        """Return the largest left side in the linear program, or −∞ if that has no solution."""
        for at in {case.index_of_sum for case in set(cases) ^ set(self._cases)}:
            own = [case for case in cases if case.index_of_sum == at]
            low = max((case.value + 1 for case in own if case.is_above), default=-math.inf)
            high = min((case.value for case in own if not case.is_above), default=math.inf)
            self._highs.changeRowBounds(self._first_sum + at, low, high)
        self._cases = cases
        self._highs.run()
        if self._highs.getModelStatus() == self._infeasible:
            return -math.inf
        return float(-self._highs.getObjectiveValue())

    def _exact_sum(self, cases: tuple[_Case, ...], is_infeasible: bool) -> Sum | None:
        """Round the duals as coarsely as still proves the row. None if no rounding does."""
        matrix, limits, uppers, _ = self._system
        duals = -np.array(self._highs.getDualRay()[-1] if is_infeasible else self._highs.getSolution().row_dual)
        of_rows = duals[: self._first_sum].clip(min=0)
        used = np.flatnonzero(of_rows)
        # Each case is a further row. Of several on one side of one sum, the deepest is the one that binds.
        deepest = list({(case.index_of_sum, case.is_above): depth for depth, case in enumerate(cases)}.values())
        binding = [cases[depth] for depth in deepest]
        signs = np.array([-1 if case.is_above else 1 for case in binding], np.int64)
        sums = np.array([case.index_of_sum for case in binding], np.int64)
        values = np.array([case.value + case.is_above for case in binding], np.int64)
        rows = np.vstack([matrix[used], signs[:, None] * self._sums[sums]])
        sides = np.append(limits[used], signs * values)
        duals = np.append(of_rows[used], (signs * duals[self._first_sum + sums]).clip(min=0))
        # Rows that contradict each other give any row, if they are taken often enough.
        for times, divisor in (
            [(2**power, 1) for power in range(40)] if is_infeasible else zip(_DIVISORS, _DIVISORS, strict=True)
        ):
            multipliers = np.rint(duals * times).astype(np.int64).astype(object)
            left = divisor * self._factors.astype(object) - multipliers @ rows
            if multipliers @ sides + left.clip(min=0) @ uppers < divisor * (self._limit + 1):
                on_rows = zip(used.tolist(), multipliers[: used.size], strict=True)
                on_cases = zip(deepest, multipliers[used.size :], strict=True)
                return Sum([one for one in on_rows if one[1]], [one for one in on_cases if one[1]], divisor)
        return None
