"""The exact method for small problems."""

import math

import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from samples import constrained, hard_instance, random_constraint, random_matrix

import obop
from obop.exact.bounds import Bounds
from obop.exact.subsets import Subsets
from obop.problem.problem import Problem
from obop.runtime.clock import Clock
from obop.runtime.errors import ContradictionError
from obop.runtime.workers import Workers


def check(matrix, constraints, best):
    try:
        problem = Problem.of(obop.Instance.from_matrix(matrix), constraints)
    except ContradictionError:
        assert best == math.inf
        return
    bounds = Bounds(problem, Clock())
    sum(Subsets(problem).solve(bounds, Workers(2)))
    assert bounds.closed and bounds.upper == pytest.approx(best) and bounds.lower <= best + 1e-9


@examples(250)
@given(constrained())
def test_it_agrees_with_brute_force(case):
    matrix, constraints = case
    check(matrix, constraints, oracle.optima(oracle.distances(matrix), len(matrix), constraints)[0])


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_oracle_on_more_items(seed):
    random, matrix = np.random.default_rng(seed), random_matrix(10, seed, [0, 1] if seed % 3 == 0 else None)
    constraints = [random_constraint(random, 10) for _ in range(seed % 3)]
    check(matrix, constraints, oracle.constrained_optimum_by_subsets(matrix, constraints))


@pytest.mark.parametrize("name, removed", [("pal19", 64), ("pal23", 92)])
def test_paley_tournaments_are_proven(data, name, removed):
    result = obop.solve(obop.read(data / "lolib" / name), objective="kemeny")
    assert (result.status, result.objective, result.proved_by) == ("optimal", removed, "subsets")


def test_it_is_not_chosen_where_it_would_not_finish():
    assert Subsets.of(Problem.of(hard_instance(26))) is None
    assert Subsets.of(Problem.of(hard_instance(22), obop.Strict())) is not None
