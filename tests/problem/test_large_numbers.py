"""Whole numbers above 2⁵³ are kept exact, or refused."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obop

LARGE = 2**53
FORMS = {
    "list": lambda rows: rows,
    "array": np.array,
    "unsigned": lambda rows: np.array(rows, np.uint64),
    "beside floats": lambda rows: [[0.0, rows[0][1]], [rows[1][0], 0.0]],
    "frame": lambda rows: pd.DataFrame(rows, index=["a", "b"], columns=["a", "b"]).loc[["b", "a"]],
    "fractions": lambda rows: [list(map(Fraction, row)) for row in rows],
}


@pytest.mark.parametrize("form", FORMS)
def test_the_dearer_order_is_not_called_optimal(form):
    before = FORMS[form]([[0, LARGE + 1], [LARGE, 0]])
    costs = obop.PairCosts.from_arrays(before, FORMS[form]([[0, 2 * LARGE], [2 * LARGE, 0]]))
    assert [costs.exact_value(np.array(order)) for order in ([0, 1], [1, 0])] == [LARGE + 1, LARGE]
    result = obop.certify(costs, "1 | 2", certificate=True)
    assert not result.given_is_optimal
    verdict = obop.verify(costs, result.certificate)
    assert verdict.lower_bound == LARGE and verdict.optimal == (str(result.order) == "2 | 1")


@given(st.lists(st.integers(-(10**18), 10**18), min_size=2, max_size=2), st.sampled_from([1, 0.5, 0.3, np.pi]))
def test_whole_costs_stay_exact_beside_any_others(numbers, tie):
    costs = obop.PairCosts.from_arrays([[0, numbers[0]], [numbers[1], 0]], [[0, tie], [tie, 0]])
    assert [costs.exact_value(np.array(order)) for order in ([0, 1], [1, 0])] == numbers


@pytest.mark.parametrize("cost", [1e15 + 0.25, 2.0**51 + 0.5, 1e12 + 2**-12])
def test_a_large_float_is_not_taken_for_a_whole_number(cost):
    costs = obop.PairCosts.from_arrays([[0, cost], [cost // 1, 0]], np.zeros((2, 2)))
    assert costs.exact_value(np.array([0, 1])) > costs.exact_value(np.array([1, 0]))


def test_ties_that_differ_only_in_the_last_digit_are_not_symmetric():
    with pytest.raises(obop.InputError, match="differs from its mirror"):
        obop.PairCosts.from_arrays([[0, 1], [1, 0]], [[0, LARGE + 1], [LARGE, 0]])


@pytest.mark.parametrize(
    "make",
    [
        lambda: obop.Instance.from_counts([[0, LARGE + 1], [LARGE, 0]]),
        lambda: obop.Instance.from_counts([[0, 4 * 10**15 + 1], [4 * 10**15, 0]]),
        lambda: obop.Instance.from_rankings([[1, 2], [2, 1]], weights=[LARGE + 1, LARGE]),
    ],
)
def test_kemeny_refuses_counts_that_have_lost_a_vote(make):
    with pytest.raises(obop.InputError, match="rescale"):
        obop.solve(make(), objective="kemeny")


@pytest.mark.parametrize(
    "call",
    [
        lambda: obop.solve_many(ranks=np.array([[[LARGE + 1, LARGE]]])),
        lambda: obop.solve_many(ranks=[[[LARGE + 1, LARGE, np.nan]]]),
        lambda: obop.BucketOrder.from_ranks([LARGE + 1, LARGE, 0.5]),
        lambda: obop.Instance.from_estimates([LARGE + 1, LARGE], [0, 0]),
        lambda: obop.read(pd.DataFrame({"item": ["a", "b"], "x": [LARGE + 1, LARGE], "y": [1, 2]}), best="high"),
    ],
)
def test_numbers_that_rounding_would_tie_are_refused(call):
    with pytest.raises(obop.InputError, match=f"{LARGE + 1} and {LARGE} are too large to be told apart"):
        call()


def test_large_numbers_that_stay_apart_are_ranked():
    assert obop.solve_many(ranks=np.array([[[LARGE + 3, LARGE, LARGE]]])).ranks.tolist() == [[2, 1, 1]]
