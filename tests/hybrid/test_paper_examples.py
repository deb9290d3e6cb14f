"""The worked examples of Aledo, Domínguez, Jaime-Alcántara and Landete."""

import numpy as np
import pytest
from samples import EIGHT_ITEMS, FOUR_ITEMS, TEN_ITEMS

import obop

FAIR = obop.proportional({"G1": [1, 3, 4, 8], "G2": [2, 5, 6, 7]})


@pytest.mark.parametrize("route", [{}, {"formulation": "paper"}], ids=str)
@pytest.mark.parametrize(
    "matrix, constraints, order, value",
    [
        (EIGHT_ITEMS, [], "1 3 | 2 4 7 | 8 | 5 6", 10.78),
        (EIGHT_ITEMS, obop.Buckets(2), "1 2 3 4 7 | 5 6 8", 12.14),
        (EIGHT_ITEMS, obop.Buckets(4), "1 3 | 2 4 7 | 8 | 5 6", 10.78),
        (EIGHT_ITEMS, obop.Buckets(5), "1 3 | 4 7 | 2 | 8 | 5 6", 11.34),
        (EIGHT_ITEMS, obop.EqualSizes(4), "1 3 4 7 | 2 5 6 8", 13.14),
        (EIGHT_ITEMS, obop.EqualSizes(2), "1 3 | 4 7 | 2 8 | 5 6", 11.46),
        (EIGHT_ITEMS, obop.Sizes((1, 3, 4)), "3 | 1 4 7 | 2 5 6 8", 13.66),
        (EIGHT_ITEMS, obop.Sizes((1, 2, 2, 3)), "3 | 1 4 | 2 7 | 5 6 8", 13.78),
        (EIGHT_ITEMS, obop.Sizes((2, 3, 1, 2)), "1 3 | 2 4 7 | 8 | 5 6", 10.78),
        (EIGHT_ITEMS, obop.Top(4), "1 3 | 4 7 || 2 5 6 8", 12.66),
        (EIGHT_ITEMS, obop.Top(6), "1 3 | 2 4 7 | 8 || 5 6", 10.78),
        (EIGHT_ITEMS, obop.Top(7), "1 3 | 2 4 7 | 8 | 5 || 6", 11.58),
        (EIGHT_ITEMS, FAIR, "3 | 1 2 4 7 | 5 8 | 6", 11.86),
        (TEN_ITEMS, obop.Top(6), "9 | 3 | 1 6 7 | 4 || 2 5 8 10", 28.9),
        (TEN_ITEMS, obop.Top(3), "6 | 9 | 5 || 1 2 3 4 7 8 10", 30.1),
        (TEN_ITEMS, obop.Sizes((3, 7)), "6 7 9 | 1 2 3 4 5 8 10", 31.38),
    ],
)
def test_the_printed_optimum(matrix, constraints, order, value, route):
    result = obop.solve(obop.Instance.from_matrix(matrix), constraints, all_optima=True, **route)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))
    assert order in [optimum.notation(result.collapsed_tail) for optimum in result.optima]


@pytest.mark.parametrize("constraints", [[], FAIR])
def test_the_running_example_has_one_optimum(constraints):
    result = obop.solve(obop.Instance.from_matrix(EIGHT_ITEMS), constraints, all_optima=True)
    assert (len(result.optima), result.optima_complete) == (1, True)
    assert result.price == (pytest.approx(1.08) if constraints else None)


@pytest.mark.parametrize("formulation", ["representative", "representative-alt"])
def test_equal_sizes_by_representatives(formulation):
    result = obop.solve(obop.Instance.from_matrix(EIGHT_ITEMS), obop.EqualSizes(2), formulation=formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(11.46))


def test_the_ten_item_example_has_two_optima_at_26_26_not_the_printed_13_14():
    result = obop.solve(obop.Instance.from_matrix(TEN_ITEMS), all_optima=True)
    assert result.objective == pytest.approx(26.26)
    assert set(map(str, result.optima)) == {f"6 | 9 | 5 | {pair} | 1 | 4 | 2 | 10 | 8" for pair in ("3 7", "3 | 7")}


def test_truncating_an_optimum_is_worse_than_a_collapsed_tail():
    instance = obop.Instance.from_matrix(TEN_ITEMS)
    tail = [obop.Top(6), obop.Count(obop.Group("tail", (2, 4, 8, 10)), 4, tail=True)]
    result = obop.solve(instance, tail, all_optima=True)
    assert (result.objective, len(result.optima)) == (pytest.approx(29.1), 2)
    assert instance.distance("5 6 9 | 1 2 3 4 7 8 10") == pytest.approx(32.06)


def test_the_four_item_example_has_no_optimum_with_three_buckets():
    result = obop.solve(obop.Instance.from_matrix(FOUR_ITEMS), all_optima=True)
    assert sorted(map(len, result.optima)) == [2, 2, 2, 4]
    curve = obop.sweep(obop.Instance.from_matrix(FOUR_ITEMS), "buckets")
    assert [point.objective for point in curve.results.values()] == pytest.approx([3.4, 2.6, 2.8, 2.6])


def test_fairness_is_rounded_and_cumulative():
    instance, group = obop.Instance.from_matrix(np.full((6, 6), 0.5)), obop.Group("G1", (1, 2, 3))

    def fair(order):
        return all(obop.Share(group, 0.5, 0.5, prefix).violation(instance.order(order)) is None for prefix in (1, 2))

    assert fair("1 4 | 2 | 3 5 6") and fair("1 | 4 | 5 | 2 | 3 | 6")
    assert not fair("4 | 5 | 6 | 1 | 2 | 3")
