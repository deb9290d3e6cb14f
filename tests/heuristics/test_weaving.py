import numpy as np
import oracle
import pytest
from effort import examples
from hypothesis import given
from samples import constrained, noisy_instance

import obop
from obop.heuristics.search import Landscape
from obop.heuristics.weaving import Prefixes, weave
from obop.problem.problem import Problem


@examples(60)
@given(constrained(6))
def test_weaving_finds_the_best_order_that_keeps_each_class_in_sequence(case):
    matrix, constraints = case
    size, instance = len(matrix), obop.Instance.from_matrix(matrix)
    constraints = [one for one in constraints if not isinstance(one, obop.Before | obop.Tied)]
    constraints += obop.proportional({"odd": range(1, size + 1, 2)})
    try:
        problem = Problem.of(instance, constraints)
    except obop.ContradictionError:
        return
    landscape, woven, member = Landscape.of(problem), np.zeros(size, np.int64), problem.rules.tables.member
    orders, fits = oracle.weak_orders(size), oracle.satisfying(size, constraints)
    for r, s in zip(*np.triu_indices(size, 1), strict=True):
        if (member[r] == member[s]).all():
            fits = fits & (orders[:, r] <= orders[:, s])
    found = landscape.prefixes and weave(
        landscape.ahead, problem.rules.tables, landscape.prefixes, np.arange(size), woven
    )
    assert bool(found) == fits.any()
    if found:
        assert problem.admits(woven)
        assert problem.costs.value(woven) == pytest.approx(oracle.distances(matrix)[fits].min())


def test_loose_shares_of_many_groups_leave_too_many_prefixes():
    groups = [obop.Group(str(part), tuple(range(1 + part, 121, 6))) for part in range(6)]
    assert Prefixes.of(Problem.of(noisy_instance(120), [obop.Share(group, 0, 0.9) for group in groups]).rules) is None
    assert Prefixes.of(Problem.of(noisy_instance(120), obop.proportional(groups)).rules) is not None
