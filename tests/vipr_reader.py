"""A small, strict reader of VIPR 1.0, written from its specification. It shares no code with obop.

Beyond the specification, it wants one derivation a line, no decimals and no rule `sol`.
"""

import math
import re
import shutil
import subprocess
from fractions import Fraction
from typing import NamedTuple

SIGNS = {"L": -1, "E": 0, "G": 1}


class Rejected(Exception):
    pass


class Row(NamedTuple):
    sign: int
    limit: Fraction
    terms: dict
    assumptions: frozenset = frozenset()

    def holds_for(self, values):
        excess = sum(factor * values.get(variable, 0) for variable, factor in self.terms.items()) - self.limit
        return excess * self.sign >= 0 if self.sign else excess == 0

    def dominates(self, other):
        if not self.terms and not self.holds_for({}):
            return True
        is_as_strong = (self.limit - other.limit) * other.sign >= 0 if other.sign else self.limit == other.limit
        return self.terms == other.terms and self.sign in (0, other.sign) and is_as_strong


def require(condition, reason):
    if not condition:
        raise Rejected(reason)


class Words:
    def __init__(self, text):
        self.left = text.split()[::-1]

    def take(self):
        require(self.left, "it ends too early")
        return self.left.pop()

    def expect(self, *words):
        require([self.take() for _ in words] == list(words), f"{words} was expected")

    def number(self):
        word = self.take()
        require(re.fullmatch(r"-?\d+(/\d+)?", word) and str(Fraction(word)) == word, f"{word} is no plain fraction")
        return Fraction(word) if "/" in word else int(word)

    def index(self, count):
        index = self.number()
        require(index in range(count), "an index is out of range")
        return index

    def entries(self, count):
        listed = [(self.index(count), self.number()) for _ in range(self.number())]
        require(len(dict(listed)) == len(listed), "an index is repeated")
        return {index: value for index, value in listed if value}


class Proof:
    """Reading it checks it."""

    def __init__(self, text):
        model, _, derivations = re.sub(r"\A(% .*\n)*", "", text).partition("\nDER ")
        self.names = set()
        self.rows = []
        self.read_model(Words(model))
        count, *lines = derivations.splitlines()
        require(int(count) == len(lines), "the derivations are miscounted")
        for line in lines:
            self.rows.append(self.derived(Words(line)))
        last = self.rows[-1]
        require(not last.assumptions and last.dominates(Row(1, self.low, self.objective)), "the claim is not derived")

    def read_model(self, words):
        words.expect("VER", "1.0", "VAR")
        self.variables = [words.take() for _ in range(words.number())]
        words.expect("INT")
        self.integers = {words.index(len(self.variables)) for _ in range(words.number())}
        words.expect("OBJ", "min")
        self.objective = words.entries(len(self.variables))
        words.expect("CON")
        count = words.number()
        bounds = words.number()
        self.rows = [self.row(words) for _ in range(count)]
        self.model = list(self.rows)
        require(all(len(row.terms) == 1 for row in self.rows[:bounds]), "the bounds do not come first")
        words.expect("RTP", "range")
        self.low = words.number()
        self.high = words.number()
        words.expect("SOL", "1", "order")
        solution = words.entries(len(self.variables))
        require(not words.left and self.low <= self.high, "the model's end is misshapen")
        require(all(Fraction(solution.get(one, 0)).denominator == 1 for one in self.integers), "a value is fractional")
        require(all(row.holds_for(solution) for row in self.rows), "the solution breaks a row")
        require(Row(-1, self.high, self.objective).holds_for(solution), "the solution misses the claim")

    def row(self, words):
        name = words.take()
        require(name not in self.names, "two rows have one name")
        self.names.add(name)
        sign = SIGNS[words.take()]
        limit = words.number()
        if words.left[-1] == "OBJ":
            words.take()
            return Row(sign, limit, self.objective)
        return Row(sign, limit, words.entries(len(self.variables)))

    def derived(self, words):
        row = self.row(words)
        words.expect("{")
        rule = words.take()
        if rule == "asm":
            assumptions = {len(self.rows)}
        elif rule == "uns":
            assumptions = self.unsplit(row, [words.index(len(self.rows)) for _ in range(4)])
        else:
            require(rule in ("lin", "rnd"), "a rule is unknown")
            total = self.combination(words.entries(len(self.rows)))
            require((self.rounded(total) if rule == "rnd" else total).dominates(row), "a row does not follow")
            assumptions = total.assumptions
        words.expect("}", "-1")
        require(not words.left, "a line goes on")
        return row._replace(assumptions=frozenset(assumptions))

    def combination(self, multipliers):
        used = [(self.rows[index], multiplier) for index, multiplier in multipliers.items()]
        signs = {row.sign * (1 if multiplier > 0 else -1) for row, multiplier in used} - {0}
        require(len(signs) <= 1, "a multiplier has the wrong sign")
        terms = {}
        for row, multiplier in used:
            for variable, factor in row.terms.items():
                terms[variable] = terms.get(variable, 0) + multiplier * factor
        limit = sum(multiplier * row.limit for row, multiplier in used)
        assumptions = frozenset().union(*(row.assumptions for row, _ in used))
        return Row(sum(signs), limit, {variable: factor for variable, factor in terms.items() if factor}, assumptions)

    def is_whole(self, terms):
        return all(variable in self.integers and factor == int(factor) for variable, factor in terms.items())

    def rounded(self, row):
        require(row.sign and self.is_whole(row.terms), "a row cannot be rounded")
        return row._replace(limit=math.ceil(row.limit) if row.sign > 0 else math.floor(row.limit))

    def unsplit(self, row, indices):
        first, first_case, second, second_case = (self.rows[index] for index in indices)
        at_most, above = sorted((first_case, second_case), key=lambda case: case.sign)
        require(first.dominates(row) and second.dominates(row), "a case does not give the row")
        require((at_most.sign, above.sign, at_most.terms) == (-1, 1, above.terms), "the cases are not opposite")
        require(self.is_whole(above.terms) and above.limit == int(at_most.limit) + 1 == at_most.limit + 1, "a gap")
        return (first.assumptions - {indices[1]}) | (second.assumptions - {indices[3]})


def viprchk_accepts(path):
    """None if the real checker is not on the path."""
    if not shutil.which("viprchk"):
        return None
    ended = subprocess.run(["viprchk", str(path)], capture_output=True, text=True)
    return ended.returncode == 0 and "Successfully verified" in ended.stdout


def accepted(path):
    """Return the checked proof. The real checker must agree, where it is on the path."""
    proof = Proof(path.read_text(encoding="ascii"))
    require(viprchk_accepts(path) in (None, True), "viprchk does not accept it")
    return proof
