"""The chances that one item is really better than another."""

import numpy as np
import pandas as pd
import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from samples import noisy_instance, sparse_instance
from scipy import optimize, stats

import obop
from obop.problem import bradley_terry
from obop.problem.chances import _p_value_of_equal_items
from obop.problem.meetings import Meetings

from_rankings = obop.Instance.from_rankings


@st.composite
def ballots(draw):
    """Rankings of some of the items, with ties, and their weights."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    size, noise = draw(st.integers(2, 8)), draw(st.sampled_from([0.1, 1, 5]))
    rankings = []
    for _ in range(draw(st.integers(1, 40))):
        items = random.choice(size, random.integers(1, size + 1), replace=False)
        places = np.rint(items + random.normal(0, noise, items.size))
        rankings.append([items[places == place].tolist() for place in np.unique(places)])
    return rankings, list(range(size)), random.choice(draw(st.sampled_from([[1], [1, 7], [0.3, 2.5]])), len(rankings))


@examples(60)
@given(case=ballots(), unranked_last=st.booleans(), seed=st.integers(0, 100))
def test_chances_do_not_depend_on_the_sequence_of_rows_or_items(case, unranked_last, seed):
    rankings, names, weights = case
    random = np.random.default_rng(seed)
    rows, items = random.permutation(len(rankings)), random.permutation(len(names))
    chances = obop.chances(from_rankings(rankings, names, weights, unranked_last))
    shuffled = from_rankings([rankings[row] for row in rows], items.tolist(), weights[rows], unranked_last)
    assert np.array_equal(obop.chances(shuffled), chances[np.ix_(items, items)])
    assert np.allclose(chances + chances.T, 1) and chances.min() >= 0


@examples(60)
@given(
    size=st.integers(2, 9), voters=st.integers(3, 60), noise=st.sampled_from([0.1, 0.3, 1]), seed=st.integers(0, 999)
)
def test_twice_the_votes_never_lower_a_clear_pairs_chance(size, voters, noise, seed):
    rankings = (
        (np.arange(size) + np.random.default_rng(seed).normal(0, noise * size, (voters, size))).argsort().tolist()
    )
    once, twice = from_rankings(rankings), from_rankings(rankings * 2)
    is_clear = (obop.chances(once) >= 0.9) & (once.matrix >= 0.75)
    assert (obop.chances(twice) >= obop.chances(once))[is_clear].all()


def test_a_clear_majority_beats_the_model():
    instance = from_rankings([list("abcde"), list("bcdea")], weights=[600, 400])
    result = obop.solve(instance, confidence=0.9)
    assert str(result.order) == "a | b | c | d | e" and obop.chances(instance)[0, 1] > 0.999
    assert result.evidence.scores[1] > result.evidence.scores[0]


def test_a_weight_that_is_a_count_equals_so_many_ballots():
    rankings = [list("abc"), list("bca"), list("ca")]
    repeated = [rankings[0]] * 9 + [rankings[1]] * 4 + [rankings[2]] * 2
    assert np.array_equal(
        obop.chances(from_rankings(rankings, weights=[9, 4, 2])), obop.chances(from_rankings(repeated))
    )


@pytest.mark.parametrize("weight", [0.001, 0.5, 1000.5])
def test_other_weights_do_not_pass_for_voters(weight):
    rankings = [list("abc")] * 6 + [list("bac")] * 3
    weighted = from_rankings(rankings, weights=[weight] * 9)
    assert np.array_equal(obop.chances(weighted), obop.chances(from_rankings(rankings)))
    result = obop.solve(weighted, confidence=0.9)
    assert result.evidence.comparisons == (9, 9, 9) and "no ballot counts as more than one voter" in result.notices[0]


def test_one_heavy_ballot_is_one_voter():
    instance = from_rankings([list("ab")] * 500 + [list("xy")], weights=[0.1] * 500 + [40.5])
    assert obop.chances(instance)[2, 3] < 0.9


@pytest.mark.parametrize("voters", [10, 10**14])
def test_voters_who_all_agree_separate_every_pair(voters):
    assert len(obop.solve(from_rankings([range(30)], weights=[voters]), confidence=0.9).order) == 30


@pytest.mark.parametrize("rankings", [[["a"]], [["a"], ["b"]], [[["a", "b", "c"]]] * 50, [["a", "b"]]], ids=str)
def test_next_to_no_evidence_gives_one_tier(rankings):
    assert len(obop.solve(from_rankings(rankings), confidence=0.9).order) == 1


def test_noise_is_seldom_split():
    noise = [noisy_instance(8, seed, voters=20, noise=1e6) for seed in range(100)]
    assert (obop.solve_many(noise, confidence=0.9).ranks.max(axis=1) == 1).mean() >= 0.85


@pytest.mark.parametrize("levels", [3, 1000])
def test_the_test_for_any_difference_is_friedmans(levels):
    marks = np.random.default_rng(0).integers(levels, size=(25, 5))
    rankings = [[np.flatnonzero(row == mark).tolist() for mark in np.unique(row)] for row in marks]
    p_value = _p_value_of_equal_items(Meetings.of(from_rankings(rankings)), 1)
    assert p_value == pytest.approx(stats.friedmanchisquare(*marks.T).pvalue, rel=1e-6)


@pytest.mark.parametrize("most_for_dense", [0, 300])
def test_the_fit_agrees_with_a_general_optimiser(most_for_dense, monkeypatch):
    monkeypatch.setattr(bradley_terry, "_MOST_ITEMS_FOR_DENSE", most_for_dense)
    wins = sparse_instance(12, 80).wins.astype(float)
    scores, covariance, variance = bradley_terry.posterior(bradley_terry.Record.of(wins))

    def loss(point):
        return (wins * np.logaddexp(0, point - point[:, None])).sum() + point @ point / (2 * variance)

    assert scores == pytest.approx(optimize.minimize(loss, np.zeros(12)).x, abs=1e-4)
    hessian = optimize.approx_fprime(scores, lambda point: optimize.approx_fprime(point, loss, 1e-4), 1e-4)
    assert covariance == pytest.approx(np.linalg.inv(hessian), abs=1e-3)
    assert variance == pytest.approx((scores @ scores + 1) / (12 - covariance.trace() / variance + 1))


def test_groups_that_never_meet_get_a_notice():
    instance = from_rankings([list("abc"), list("xy")] * 5)
    assert "2 groups that never meet each other" in obop.solve(instance, confidence=0.9).notices[0]


def test_a_bare_matrix_is_refused_with_the_reason():
    with pytest.raises(obop.InputError, match="needs counts"):
        obop.chances(obop.Instance.from_matrix([[0.5, 0.7], [0.3, 0.5]]))


def test_estimates_that_lie_far_apart_are_hardly_drawn_together():
    values, errors = np.array([0, 2, 1000, 2000]), np.array([1, 1.5, 1, 1])
    chances = obop.chances(obop.Instance.from_estimates(values, errors))
    assert chances[1, 0] == pytest.approx(stats.norm.cdf(2 / np.hypot(1, 1.5)), abs=1e-3)
    assert np.array_equal(obop.chances(obop.Instance.from_estimates(-values, errors, best="low")), chances)
    assert np.array_equal(obop.chances(obop.Instance.from_estimates(1e200 * values, 1e200 * errors)), chances)


@pytest.mark.parametrize("outlier", [1e9, -1e9, 1e15, 1e100, -1e300])
@pytest.mark.parametrize("relative_error", [0, 1e-11, 0.01])
def test_an_outlier_does_not_blur_the_other_estimates(outlier, relative_error):
    instance = obop.Instance.from_estimates([outlier, 2, 1, 1.02], [relative_error * abs(outlier), 0.01, 0.01, 0.01])
    assert obop.chances(instance)[3, 2] == pytest.approx(stats.norm.cdf(2**0.5), abs=1e-4)
    assert str(obop.solve(instance).order) == ("1 | 2 | 4 | 3" if outlier > 0 else "2 | 4 | 3 | 1")


def test_hundreds_of_millions_of_meetings_are_fitted():
    lopsided = obop.Instance.from_counts([[0, 272478665], [913033193, 0]])
    assert str(obop.solve(lopsided, confidence=0.9).order) == "2 | 1"
    for seed in range(200):
        counts = np.random.default_rng(seed).integers(10**8, 10**9, (2, 2))
        assert obop.chances(obop.Instance.from_counts(counts))[0, 1] == (counts[0, 1] > counts[1, 0])


@pytest.mark.parametrize(
    "values, errors, order",
    [([3, 1, 3], [0, 0, 0], "1 3 | 2"), ([5, 5], [1, 1], "1 2"), ([1], [1], "1"), ([9, 1], [1e300, 0], "1 2")],
)
def test_estimates_at_the_edge(values, errors, order):
    assert str(obop.solve(obop.Instance.from_estimates(values, errors)).order) == order


def test_a_series_brings_its_names():
    instance = obop.Instance.from_estimates(pd.Series({"a": 1, "b": 9}), pd.Series({"b": 2, "a": 1}))
    assert instance.names == ("a", "b") and instance.estimates.errors.tolist() == [1, 2]


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: obop.Instance.from_estimates([1, 2], [1, -1], "ab"), "the error of 'b' is negative"),
        (lambda: obop.Instance.from_estimates([1, 2], [None, 1], "ab"), "the error of 'a' is missing"),
        (lambda: obop.Instance.from_estimates([1, np.inf], [1, 1]), "the estimate of '2' is missing or infinite"),
        (lambda: obop.Instance.from_estimates([1, 2], [1]), "one estimate and one error"),
        (lambda: obop.Instance.from_estimates(["x"], [1]), "lists of numbers"),
        (lambda: obop.Instance.from_chances([[0.5, 0.7], [0.4, 0.5]], "ab"), "row 'a', column 'b'.* add up to 1"),
    ],
)
def test_bad_input_names_its_place(make, message):
    with pytest.raises(obop.InputError, match=message):
        make()
