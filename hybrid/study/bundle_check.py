"""Check a referee's bundle with nothing but Python's standard library, from version 3.9.

    python3 check.py [BUNDLE]

It counts each run's value again. It also confirms that the model in each VIPR file is the bucket order problem of the
costs: the objective is the order's value, every row holds for every allowed order, and no defining row is missing. The
file's derivation is left to a VIPR checker. Items and buckets count from 1.
"""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

# For each kind of row, what the numbers in its name are: i an item, b a bucket, c a constraint.
ARGUMENTS = {
    **dict.fromkeys(["unit", "top", "leaders"], ""),
    **dict.fromkeys(["size", "level", "late", "latest", "led"], "i"),
    **dict.fromkeys(["any", "pos", "strict", "last", "head"], "ii"),
    **dict.fromkeys(["tri", "joins"], "iii"),
    **dict.fromkeys(["filled", "gapless", "prefix"], "b"),
    **dict.fromkeys(["cut", "same"], "iib"),
    **dict.fromkeys(["low", "high"], "c"),
    "steps": "ib",
}


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def summed(terms: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    total: dict[str, Any] = {}
    for variable, factor in terms:
        total[variable] = total.get(variable, 0) + factor
    return {variable: factor for variable, factor in total.items() if factor and variable != "zero"}


def x(r: int, s: int) -> str:
    """The variable that is 1 if item r is before or tied with item s."""
    return f"x{r}_{s}"


def both(r: int, s: int) -> list[tuple[str, int]]:
    """A sum that is 2 if r and s are tied, and else 1."""
    return [(x(r, s), 1), (x(s, r), 1)]


class Problem:
    """The content of `problem.json`, and the rows that hold for its orders."""

    def __init__(self, record: dict[str, Any]) -> None:
        needs = record["requirements"]
        self.n = len(record["items"])
        self.items = range(1, self.n + 1)
        self.fewest = needs["fewest"]  # buckets
        self.most = needs["most"]
        self.sizes = needs["sizes"]
        self.top = needs["top"]  # items ahead of the last bucket
        self.max_size = needs["max_size"]  # of any bucket, but for the last under a top
        self.rules = {int(number): rule for number, rule in needs["rules"].items()}
        self.costs = {  # of r before s, of a tie, and of s before r
            (r + 1, s + 1): [
                Fraction(record[key][a][b]) for key, a, b in (("before", r, s), ("tie", r, s), ("before", s, r))
            ]
            for r, s in combinations(range(self.n), 2)
        }

    def value(self, buckets: list[int]) -> Fraction:
        """Return the value of an order, after checking that it is allowed."""
        bucket = dict(zip(self.items, buckets))
        sizes = [buckets.count(number) for number in range(1, max(buckets) + 1)]
        require(len(buckets) == sum(sizes) == self.n and all(sizes), "an order does not number its buckets from 1")
        require(self.fewest <= len(sizes) <= self.most and self.sizes in (None, sizes), "an order has other buckets")
        require(self.top in (None, self.n - sizes[-1]), "an order has another top")
        require(max(sizes[:-1] if self.top else sizes) <= (self.max_size or self.n), "a bucket is too large")
        for number, rule in self.rules.items():
            total = sum(factor for r, s, factor in rule["terms"] if bucket[r] <= bucket[s])
            is_met = (rule["low"] is None or rule["low"] <= total) and (rule["high"] is None or total <= rule["high"])
            require(is_met, f"an order breaks constraint {number}")
        states = (costs[(bucket[r] >= bucket[s]) + (bucket[r] > bucket[s])] for (r, s), costs in self.costs.items())
        return sum(states, Fraction(0))

    def objective(self) -> dict[str, Fraction]:
        """A pair's three states have the indicators 1 - x_sr, x_rs + x_sr - 1 and 1 - x_rs."""
        terms = []
        for (r, s), (before, tied, after) in self.costs.items():
            terms += [(x(r, s), tied - after), (x(s, r), tied - before), ("one", before + after - tied)]
        return summed(terms)

    def z(self, r: int, u: int) -> str:
        """The variable that is 1 if r is after bucket u."""
        return "one" if u == 0 else "zero" if u >= self.most else f"z{r}_{u}"

    def tail(self, r: int) -> str:
        """The variable that is 1 if r is in the last bucket."""
        return self.z(r, self.most - 1) if self.fewest == self.most else f"tail{r}"

    def in_bucket(self, u: int, factor: int) -> list[tuple[str, int]]:
        return [term for r in self.items for term in ((self.z(r, u - 1), factor), (self.z(r, u), -factor))]

    def row(self, kind: str, r: int = 0, s: int = 0, t: int = 0) -> tuple[list[tuple[str, int]], str, int]:
        """Return a row's terms, sense and limit. p is a bucket less 1, and lead_rs is 1 if s leads r's bucket."""
        n = self.n
        z = self.z
        tail = self.tail
        rows: dict[str, Any] = {
            "any": lambda: (both(r, s), "G", 1),
            "tri": lambda: ([(x(r, s), 1), (x(s, t), 1), (x(r, t), -1)], "L", 1),
            "pos": lambda: ([(f"p{r}", 1), (f"p{s}", -1), (x(r, s), n), (x(s, r), -1)], "L", n - 1),
            "strict": lambda: self.fewest == n and (both(r, s), "L", 1),
            "low": lambda: ([(x(a, b), factor) for a, b, factor in self.rules[r]["terms"]], "G", self.rules[r]["low"]),
            "high": lambda: (
                [(x(a, b), factor) for a, b, factor in self.rules[r]["terms"]],
                "L",
                self.rules[r]["high"],
            ),
            "size": lambda: (
                [term for other in self.items if other != r for term in both(r, other)]
                + [(tail(r), -max(n - (self.top or n) - self.max_size, 0))],
                "L",
                n - 2 + self.max_size,
            ),
            "level": lambda: ([(f"p{r}", 1)] + [(z(r, u), -1) for u in range(1, self.most)], "E", 0),
            "steps": lambda: ([(z(r, s + 1), 1), (z(r, s), -1)], "L", 0),
            "filled": lambda: r <= self.fewest and (self.in_bucket(r, 1), "G", 1),
            "gapless": lambda: ([(z(item, r), 1) for item in self.items] + self.in_bucket(r, -n), "L", 0),
            "prefix": lambda: ([(z(item, r), 1) for item in self.items], "E", sum(self.sizes[r:])),
            "cut": lambda: ([(x(r, s), 1), (z(r, t), 1), (z(s, t), -1)], "L", 1),
            "same": lambda: ([(z(s, t - 1), 1), (z(r, t), -1), (x(r, s), -1)], "L", 0),
            "top": lambda: ([(tail(item), 1) for item in self.items], "E", n - self.top),
            "last": lambda: ([(tail(s), 1), (x(r, s), -1)], "L", 0),
            "head": lambda: ([(x(r, s), 1), (tail(r), 1), (tail(s), -1)], "L", 1),
            "late": lambda: ([(tail(r), 1), (z(r, self.fewest - 1), -1)], "L", 0),
            "latest": lambda: ([(z(r, self.most - 1), 1), (tail(r), -1)], "L", 0),
            "led": lambda: ([(f"lead{r}_{leader}", 1) for leader in self.items], "E", 1),
            "joins": lambda: ([(f"lead{r}_{t}", 1), (f"lead{s}_{t}", -1), *both(r, s)], "L", 2),
            "leaders": lambda: ([(f"lead{item}_{item}", 1) for item in self.items], "G", self.fewest),
        }
        terms, sense, limit = rows[kind]()
        return terms, sense, limit

    def named_row(self, name: str) -> tuple[dict[str, int], str, int]:
        """Return the row that a name stands for, with its constants on the right side."""
        if name == "unit":
            return {"one": 1}, "E", 1
        if re.fullmatch(r"(hi|lo)_(x|z|tail|lead)[\d_]+", name):
            return ({name[3:]: 1}, "L", 1) if name.startswith("hi") else ({name[3:]: 1}, "G", 0)
        kind = name.rstrip("0123456789_")
        numbers = [int(number) for number in name[len(kind) :].split("_") if number]
        largest = {"i": self.n, "b": self.most, "c": max(self.rules, default=0)}
        require(len(numbers) == len(ARGUMENTS[kind]), "a row's name is misshapen")
        require(all(1 <= numbers[at] <= largest[what] for at, what in enumerate(ARGUMENTS[kind])), "no such number")
        items = numbers[: ARGUMENTS[kind].count("i")][: 2 if kind == "joins" else 3]
        require(len(set(items)) == len(items), "a row names an item twice")
        terms, sense, limit = self.row(kind, *numbers)
        total = summed(terms)
        constant = total.pop("one", 0)
        return total, sense, limit - constant

    def defining_rows(self) -> Iterator[str]:
        """Yield the rows without which the model would have solutions that are no allowed orders."""
        yield "unit"
        for r, s in permutations(self.items, 2):
            yield from [f"hi_{x(r, s)}", f"pos{r}_{s}"] + [f"last{r}_{s}", f"head{r}_{s}"] * bool(self.top)
            yield from [f"any{r}_{s}"] * (r < s) + [f"strict{r}_{s}"] * (r < s and self.fewest == self.n)
        for number, rule in self.rules.items():
            yield from (f"{side}{number}" for side in ("low", "high") if rule[side] is not None)
        yield from (f"size{r}" for r in self.items if self.max_size)
        yield from ["top"] * bool(self.top)
        if (self.fewest > 1 or self.most < self.n) and (self.fewest < self.n or self.top):
            levels = range(1, self.most)
            yield from (f"level{r}" for r in self.items)
            yield from (f"{side}_z{r}_{u}" for side in ("lo", "hi") for r in self.items for u in levels)
            yield from (f"steps{r}_{u}" for r in self.items for u in levels[:-1])
            yield from (f"filled{u}" for u in range(1, self.fewest + 1) if levels)
            yield from (f"prefix{u}" for u in levels if self.sizes)


def check_model(lines: Iterable[str], problem: Problem) -> tuple[Fraction, Fraction]:
    """Compare a VIPR file's model with the problem, and return the range that the file claims."""
    words = (word for line in lines if not line.startswith("% ") for word in line.split())

    def expect(*keywords: str) -> None:
        require([next(words) for _ in keywords] == list(keywords), f"{' '.join(keywords)} was expected")

    def terms() -> dict[str, Fraction]:
        listed = [(variables[int(next(words))], Fraction(next(words))) for _ in range(int(next(words)))]
        require(len(dict(listed)) == len(listed), "a row names a variable twice")
        return dict(listed)

    expect("VER", "1.0", "VAR")
    variables = {index: next(words) for index in range(int(next(words)))}
    require(len(set(variables.values())) == len(variables), "two variables have one name")
    expect("INT", str(len(variables)), *map(str, variables), "OBJ", "min")
    require(terms() == problem.objective(), "the objective is not that of the costs")
    expect("CON")
    count = int(next(words))
    next(words)  # how many of the rows are bounds
    names = set()
    for _ in range(count):
        name = next(words)
        sense = next(words)
        limit = Fraction(next(words))
        try:
            expected = problem.named_row(name)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"the problem has no row {name!a}") from error
        require((terms(), sense, limit) == expected, f"the row {name} is not what its name says")
        names.add(name)
    missing = next((name for name in problem.defining_rows() if name not in names), None)
    require(missing is None, f"the row {missing} is missing")
    expect("RTP", "range")
    return Fraction(next(words)), Fraction(next(words))


def check_instance(folder: Path) -> None:
    record = json.loads((folder / "problem.json").read_text(encoding="utf-8"))
    problem = Problem(record)
    print(f"{folder.name!a}: {problem.n} items; constraints: {record['constraints']!a}")
    if not record["requirements_are_complete"]:
        print("  NOT CHECKED: the constraints on groups, and those of a user's own class.")
    low = None
    if (folder / "proof.vipr").exists():
        with (folder / "proof.vipr").open(encoding="ascii") as file:
            low, high = check_model(file, problem)
        claim = f"is {low}" if low == high else f"lies from {float(low)} to {float(high)}"
        print(f"  The model in proof.vipr is this problem. If a VIPR checker accepts it, the optimum {claim}.")
    else:
        print("  There is no VIPR file, so no bound is checked here.")
    for run in json.loads((folder / "orders.json").read_text(encoding="utf-8"))["runs"]:
        who = f"{run['algorithm']!a}, seed {run['seed']!a}"
        if run["buckets"] is None:
            print(f"  {who}: failed")
            continue
        value = problem.value(run["buckets"])
        is_same = abs(float(value) - run["value"]) <= 1e-9 * max(1.0, abs(float(value)))
        require(is_same, f"{who} has the value {float(value)}, and not {run['value']!a}")
        require(low is None or value >= low, f"{who} is below the claimed bound")
        verdict = (
            "" if low is None else ", at the bound" if value == low else f", {float(value - low):.6g} above the bound"
        )
        print(f"  {who}: {float(value):.6f}{verdict}")


def main(arguments: list[str]) -> int:
    bundle = Path(arguments[0]) if arguments else Path(__file__).parent
    folders = sorted(path.parent for path in bundle.glob("*/problem.json"))
    failures = 0
    for folder in folders:
        try:
            check_instance(folder)
        except (ArithmeticError, LookupError, OSError, StopIteration, TypeError, ValueError) as error:
            failures += 1
            print(f"  FAILS in {folder.name!a}: {error!a}")
    without_proof = sum(not (folder / "proof.vipr").exists() for folder in folders)
    print(
        f"Instances: {len(folders)}. Failing: {failures}. Without a VIPR file, and so unproven here: {without_proof}."
    )
    return 1 if failures or not folders else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
