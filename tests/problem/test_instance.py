from fractions import Fraction

import numpy as np
import oracle
import pytest
from hypothesis import given
from samples import matrices

import obop


def test_a_tie_counts_a_half_and_an_uncompared_pair_is_even():
    instance = obop.Instance.from_rankings([["a", ["b", "c"]], ["c", "b"], ["d"]])
    assert instance.names == ("a", "b", "c", "d")
    assert instance.matrix[1].tolist() == [0, 0.5, 0.25, 0.5]


def test_unranked_items_can_go_last_and_tie():
    instance = obop.Instance.from_rankings([["a"], ["b", "c", "a"]], weights=[0.75, 0.25], unranked_last=True)
    assert (instance.matrix[0, 1], instance.matrix[1, 2], instance.voters) == (0.75, 0.625, 1)


def test_decimals_and_simple_fractions_stay_exact():
    costs = obop.PairCosts.obop(obop.Instance.from_matrix([[0.5, 1 / 3, 0.1], [2 / 3, 0.5, 0.07], [0.9, 0.93, 0.5]]))
    assert costs.exact_value(np.array([0, 1, 2])) == Fraction(4, 3) + Fraction(18, 10) + Fraction(186, 100)


@given(matrices(most=5))
def test_costs_give_the_distance_and_all_values_lie_on_the_grid(matrix):
    costs, orders = obop.PairCosts.obop(obop.Instance.from_matrix(matrix)), oracle.weak_orders(len(matrix))
    assert [costs.value(order) for order in orders] == pytest.approx(oracle.distances(matrix))
    values = [costs.exact_value(order) for order in orders[::7]]
    assert not costs.grid.step or all((value - values[0]) % costs.grid.step == 0 for value in values)
    assert costs.utopian_bound - 1e-9 <= min(values) <= max(values) <= costs.ceiling + 1e-9


def test_a_bound_a_whole_step_below_proves_nothing():
    costs = obop.PairCosts.obop(obop.Instance.from_rankings([[1, 2, 3], [2, 1, 3]], weights=[3, 2]))
    assert costs.grid.step == Fraction(1, 5)
    assert costs.grid.round_up(9.8, 10) == pytest.approx(9.8)
    assert costs.grid.round_up(9.80001, 10) == 10


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: obop.Instance.from_matrix([[0.5, 0.7], [0.7, 0.5]]), "row '1', column '2'.*add up to 1"),
        (lambda: obop.Instance.from_matrix([[0.5, 1.5], [-0.5, 0.5]]), "between 0 and 1"),
        (lambda: obop.Instance.from_matrix([[0.5, np.nan], [0.5, 0.5]]), "finite"),
        (lambda: obop.Instance.from_matrix([[0.5, 0.5]]), "square"),
        (lambda: obop.Instance.from_matrix(np.full((2, 2), 0.5), ["a", "a"]), "repeated: 'a'"),
        (lambda: obop.Instance.from_rankings([["a", "b", "a"]]), "ranking 1 repeats 'a'"),
        (lambda: obop.Instance.from_rankings(["a > b"]), "must be a list"),
        (lambda: obop.Instance.from_rankings([]), "no items"),
        (lambda: obop.Instance.from_rankings([["a"]], weights=[-1]), "negative"),
        (lambda: obop.Instance.from_rankings([["a"]], weights=[1, 2]), "2 weights"),
        (lambda: obop.PairCosts.from_arrays(np.eye(2), [[0, 1], [2, 0]]), "mirror"),
    ],
)
def test_bad_data_is_refused(build, message):
    with pytest.raises(obop.InputError, match=message):
        build()
