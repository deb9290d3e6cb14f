"""Find facets that cut off fractional points of the dual method, and print the most useful as lines of the catalogue.

For a few items that share heavy rows, a linear program over all their orders gives the facet that the point breaks
most, if there is one. The facets found are then tried out together, and ranked by the weight that they carry.
"""

import argparse
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.optimize import linprog

import obop
from obop.exact.dual import pairs
from obop.exact.dual.relaxation import Relaxation
from obop.exact.dual.rows.cuts import Cuts
from obop.exact.dual.rows.inequalities import SIGNS, inequalities, signature
from obop.exact.dual.rows.templates import Templates
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.workers import Workers

Inequality = tuple[np.ndarray, int]

ROUNDS = 60  # of the dual method, for each kind of row
ROWS_PER_STEP = 40  # orders that join the linear program at a time
MOST_ROLES = {True: 8, False: 7}  # without ties and with them; all their orders are listed
LARGEST_COEFFICIENT = 2


def graph(random: np.random.Generator) -> Problem:
    arcs = (random.random((60, 60)) < 0.07).astype(int)
    return Problem.of(obop.PairCosts.from_arrays(arcs, np.zeros((60, 60))), obop.Strict())


def weighted(random: np.random.Generator) -> Problem:
    costs = np.rint(random.lognormal(2, 1.5, (50, 50))) * (random.random((50, 50)) < 0.5)
    return Problem.of(obop.PairCosts.from_arrays(costs, np.zeros((50, 50))), obop.Strict())


def tournament(random: np.random.Generator) -> Problem:
    wins = np.triu(random.random((26, 26)) < 0.5, 1)
    return Problem.of(obop.Instance.from_matrix(wins + np.tril(1 - wins.T, -1) + np.eye(26) / 2))


def partial_rankings(random: np.random.Generator) -> Problem:
    rankings = (np.arange(50) + random.normal(0, 15, (12, 50))).argsort(axis=1)
    return Problem.of(
        obop.Instance.from_rankings([row[random.random(50) < 0.4].tolist() for row in rankings], range(50))
    )


def few_voters(random: np.random.Generator) -> Problem:
    return Problem.of(obop.Instance.from_rankings([random.permutation(35).tolist() for _ in range(5)], range(35)))


FAMILIES: dict[str, Callable[[np.random.Generator], Problem]] = {
    family.__name__: family for family in (graph, weighted, tournament, partial_rankings, few_voters)
}


def relaxed(problem: Problem, rows: list[Inequality]) -> Relaxation:
    """The dual method after some rounds with transitivity, and as many with these rows."""
    allowed = pairs.pair_states(problem.rules.allowed)
    relaxation = Relaxation(problem.costs, allowed, np.arange(problem.size), Workers())
    for index in range(2 * ROUNDS):
        if index == ROUNDS and rows:
            relaxation.cuts = Cuts(Templates.of(rows), np.ones(len(rows), bool), relaxation.workers)
            relaxation.seeks_cuts = True
        relaxation.round(Clock())
    return relaxation


def item_sets(relaxation: Relaxation, roles: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Sets that grow along the fractional pairs on which weight rests."""
    load = pairs.square_of(relaxation.load(), relaxation.size)
    point = pairs.square_of(relaxation.centre, relaxation.size)
    link = load * np.minimum(point, 1 - point)
    link = link + link.T + 1e-12
    while True:
        items = [random.choice(relaxation.size, p=link.sum(axis=1) / link.sum())]
        while len(items) < roles:
            odds = np.sqrt(link[items]).sum(axis=0) ** 6
            odds[items] = 0
            items.append(random.choice(relaxation.size, p=odds / odds.sum()))
        yield np.array(items)


@cache
def vertices(roles: int, strict: bool) -> np.ndarray:
    """The coordinates of all orders."""
    if strict:
        ranks = np.array(list(itertools.permutations(range(roles))))
    else:
        ranks = np.indices((roles,) * roles, np.int8).reshape(roles, -1).T
        ranks = ranks[(np.diff(np.sort(ranks), prepend=-1) <= 1).all(axis=1)]
    return coordinates((ranks[:, :, None] <= ranks[:, None, :]).astype(float), strict)


def coordinates(x: np.ndarray, strict: bool) -> np.ndarray:
    """In which the orders span all dimensions: x_rs − x_sr for r < s without ties, and else every x_rs."""
    r, s = cells(x.shape[-1], strict)
    return x[..., r, s] - x[..., s, r] if strict else x[..., r, s]


def cells(roles: int, strict: bool) -> tuple[np.ndarray, ...]:
    return np.triu_indices(roles, 1) if strict else np.nonzero(1 - np.eye(roles))


def broken_facet(x: np.ndarray, strict: bool) -> Inequality | None:
    """The facet through which the ray from the polytope's centre to x leaves it, if x lies outside."""
    orders = vertices(len(x), strict)
    centre = orders.mean(axis=0)
    direction = normal = coordinates(x, strict) - centre
    known = np.empty(0, int)
    while (heights := orders @ normal - centre @ normal).max() > 1 + 1e-7 or not known.size:
        known = np.union1d(known, np.argpartition(-heights, ROWS_PER_STEP)[:ROWS_PER_STEP])
        normal = linprog(-direction, orders[known] - centre, np.ones(known.size), bounds=(-50, 50), method="highs-ds").x
        if normal @ direction < 1.001:
            return None
    ratios = [Fraction(value).limit_denominator(20) for value in normal / np.abs(normal).max()]
    whole = np.array([int(ratio * math.lcm(*(ratio.denominator for ratio in ratios))) for ratio in ratios])
    matrix = np.zeros(x.shape, int)
    matrix[cells(len(x), strict)] = whole
    matrix = matrix - matrix.T if strict else matrix
    used = np.flatnonzero(np.abs(matrix + 9 * matrix.T).sum(axis=1))
    if np.abs(whole).max() > LARGEST_COEFFICIENT or used.size <= 3:
        return None
    return matrix[np.ix_(used, used)], round((orders @ whole).max())


def with_mirrors(rows: list[Inequality]) -> list[Inequality]:
    return [*rows, *((matrix.T, limit) for matrix, limit in rows)]


def search(problems: list[Problem], known: list[Inequality], tries: int, seed: int) -> list[tuple[float, Inequality]]:
    """New facets for problems that all need ties, or all do not, each with its mean share of the rows' weight."""
    strict, random = problems[0].needs_no_ties, np.random.default_rng(seed)
    seen, found = {repr(signature(matrix)) for matrix, _ in known}, list[Inequality]()
    for problem in problems:
        relaxation = relaxed(problem, known)
        point = pairs.square_of(relaxation.centre, problem.size)
        for items in itertools.islice(item_sets(relaxation, MOST_ROLES[strict], random), tries):
            facet = broken_facet(point[np.ix_(items, items)], strict)
            if facet is not None and repr(signature(facet[0])) not in seen:
                seen |= {repr(signature(facet[0])), repr(signature(facet[0].T))}
                found.append(facet)
    shares = np.zeros(len(found))
    for problem in problems if found else ():
        cuts = relaxed(problem, with_mirrors(found) + known).cuts
        weights = np.bincount(cuts.rows[:, 0], cuts.weight, 2 * len(found))
        shares += weights[: 2 * len(found)].reshape(2, -1).sum(axis=0) / (weights.sum() or 1) / len(problems)
    return sorted(zip(shares.tolist(), found, strict=True), key=lambda entry: -entry[0])


def line_of(matrix: np.ndarray, limit: int) -> str:
    return f'    ("{" ".join("".join(SIGNS[entry + 2] for entry in row) for row in matrix)}", {limit}),'


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", help=f"families ({', '.join(FAMILIES)}), or files")
    parser.add_argument("--objective", default="obop", help="for files")
    parser.add_argument("--instances", type=int, default=3, help="of each family")
    parser.add_argument("--tries", type=int, default=100, help="sets of items, for each instance")
    parser.add_argument("--keep", type=int, default=12, help="lines to print, with ties and without")
    parser.add_argument("--from-scratch", action="store_true", help="start from transitivity, not from the catalogue")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args(arguments)
    random, problems = np.random.default_rng(given.seed), []
    for source in given.sources:
        if source in FAMILIES:
            problems += [FAMILIES[source](random) for _ in range(given.instances)]
        else:
            problems.append(Problem.of(obop.read(source), objective=given.objective))
    for strict in sorted({problem.needs_no_ties for problem in problems}):
        known = [row for row in inequalities() if np.array_equal(row[0], -row[0].T) == strict]
        chosen = [problem for problem in problems if problem.needs_no_ties == strict]
        ranked = search(chosen, [] if given.from_scratch else known, given.tries, given.seed)
        print(f"# {len(ranked)} new facets {'without' if strict else 'with'} ties")
        for share, (matrix, limit) in ranked[: given.keep]:
            print(f"{line_of(matrix, limit)}  # {100 * share:.1f} % of the weight")


if __name__ == "__main__":
    main()
