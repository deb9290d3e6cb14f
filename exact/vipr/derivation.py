"""The derived rows of a VIPR file.

They are numbered after the model's rows, whose count is known only at the end. So they wait in a temporary file.

Only the rules `asm`, `lin`, `rnd` and `uns` are used, and a split is always at a whole number. `viprchk` can be misled
by the rule `sol`, and by a split at a fraction.
"""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import IO, NamedTuple

from .model import Fact, Model, Terms, turned
from .requirements import Unexportable

_FIRST_DERIVED = 2**40  # a derived row's provisional number is from here on
_BATCH = 200_000  # references that are kept in memory

Uses = Iterable[tuple[Fact, int]]  # facts with their multipliers, which are not negative


class _Line(NamedTuple):
    """A derived row as text, its rule, and the rows that this takes. Each multiplier is divided by the `divisor`."""

    row: str
    rule: str
    refs: Sequence[int] = ()
    multipliers: Sequence[int] = ()
    divisor: int = 1


def terms_text(terms: Terms) -> str:
    return " ".join([str(len(terms)), *[f"{variable} {factor}" for variable, factor in terms.items()]])


@lru_cache(maxsize=100_000)
def fraction_text(numerator: int, denominator: int) -> str:
    return str(Fraction(numerator, denominator))


class Derivation:
    """Collects the derived rows.

    Attributes
    ----------
    count
        Their number so far.
    """

    def __init__(self, model: Model, spool: IO[bytes]) -> None:
        self.model = model
        self.count = 0
        self._spool = spool
        self._batches = 0
        self._waiting: list[_Line] = []
        self._waiting_refs = 0
        self._cases: dict[tuple[tuple[tuple[int, int], ...], int], tuple[Fact, Fact]] = {}

    def cases(self, terms: Terms, limit: int, are_kept: bool = True) -> tuple[Fact, Fact]:
        """Assume that a sum is at most the limit, and that it is above. If they `are_kept`, later splits share them."""
        key = (tuple(terms.items()), limit)
        if key in self._cases:
            return self._cases[key]
        text = terms_text(terms)
        at_most = self._add("if", _Line(f"L {limit} {text}", "asm"))
        above = self._add("else", _Line(f"G {limit + 1} {text}", "asm"))
        cases = Fact(at_most, terms, limit), Fact(~above, turned(terms), -limit - 1)
        if are_kept:
            self._cases[key] = cases
        return cases

    def join(self, label: str, cases: tuple[Fact, Fact], first: Fact, second: Fact) -> Fact:
        """Conclude the `second` fact from both cases. The `first` is the same, or a contradiction."""
        refs = [first.ref, cases[0].ref, second.ref, cases[1].ref]
        if second.ref < 0:
            row = f"G {-second.limit} {terms_text(turned(second.terms))}"
            return second._replace(ref=~self._add(label, _Line(row, "uns", refs)))
        row = f"L {second.limit} {terms_text(second.terms)}"
        return second._replace(ref=self._add(label, _Line(row, "uns", refs)))

    def conclude(self, label: str, terms: Terms, limit: int, uses: Uses, divisor: int = 1) -> Fact:
        """Derive a row by adding facts, dividing, and rounding down. Bounds make up for any terms that differ."""
        missing = {variable: divisor * factor for variable, factor in terms.items()}
        refs = []
        multipliers = []
        total = 0
        for fact, multiplier in uses:
            for variable, factor in fact.terms.items():
                missing[variable] = missing.get(variable, 0) - multiplier * factor
            total += multiplier * fact.limit
            refs.append(fact.ref)
            multipliers.append(multiplier)
        for variable, factor in missing.items():
            if factor:
                refs.append(self.model.number(("hi", variable)) if factor > 0 else ~self.model.number(("lo", variable)))
                multipliers.append(abs(factor))
                total += max(factor, 0)
        if total // divisor > limit:
            raise Unexportable(f"no derivation was found for one of its rows ({label})")
        rule = "lin" if total <= divisor * limit else "rnd"
        line = _Line(f"L {limit} {terms_text(terms)}", rule, refs, multipliers, divisor)
        return Fact(self._add(label, line), terms, limit)

    def contradict(self, label: str, refs: Sequence[int], multipliers: Sequence[int]) -> Fact:
        """Derive 0 ≤ −1. The caller has made sure that the rows add up to that."""
        return Fact(self._add(label, _Line("L -1 0", "lin", refs, multipliers)), {}, -1)

    def claim(self, bound: Fraction, refs: Sequence[int], multipliers: Sequence[int], divisor: int) -> None:
        """Derive the objective's bound. The caller has made sure that the rows add up to its negative."""
        self._add("claim", _Line(f"G {bound} OBJ", "lin", [~ref for ref in refs], multipliers, divisor))

    def lines(self, place_of: list[int]) -> Iterator[str]:
        """Yield the rows as the file has them. `place_of` says where each of the model's rows stands there."""
        shift = _FIRST_DERIVED - len(place_of)

        def place(ref: int) -> int:
            number = ~ref if ref < 0 else ref
            return place_of[number] if number < _FIRST_DERIVED else number - shift

        self._flush()
        self._spool.seek(0)
        for _ in range(self._batches):
            for line in pickle.load(self._spool):
                if line.rule in ("asm", "uns"):
                    reason = [str(place(ref)) for ref in line.refs]
                else:
                    reason = _combination(line, map(place, line.refs))
                yield " ".join([line.row, "{", line.rule, *reason, "} -1\n"])

    def _add(self, label: str, line: _Line) -> int:
        self.count += 1
        self._waiting.append(line._replace(row=f"{label}{self.count} {line.row}"))
        self._waiting_refs += 1 + len(line.refs) + len(line.row) // 10
        if self._waiting_refs > _BATCH:
            self._flush()
        return _FIRST_DERIVED + self.count - 1

    def _flush(self) -> None:
        pickle.dump(self._waiting, self._spool)
        self._batches += 1
        self._waiting = []
        self._waiting_refs = 0


def _combination(line: _Line, places: Iterable[int]) -> list[str]:
    """Return the words that list a line's rows and multipliers. A row that was named twice would count only once."""
    merged: dict[int, int] = {}
    for place, ref, multiplier in zip(places, line.refs, line.multipliers, strict=True):
        merged[place] = merged.get(place, 0) + (-multiplier if ref < 0 else multiplier)
    if line.divisor == 1:
        entries = [f"{place} {multiplier}" for place, multiplier in merged.items() if multiplier]
    else:
        entries = [f"{place} {fraction_text(amount, line.divisor)}" for place, amount in merged.items() if amount]
    return [str(len(entries)), *entries]
