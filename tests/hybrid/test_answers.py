"""Advice, reasons and confidence."""

import os
import signal

import numpy as np
import oracle
import pytest
from hypothesis import given
from readings import options_of
from samples import constrained, noisy_instance, sparse_instance

import obop
from obop.hybrid.analysis import stability

CLOSE = obop.Instance.from_rankings([list("abcd"), list("dcba"), list("badc")], weights=[6, 4, 1])


def test_advice_on_one_tier_is_true_and_its_flags_give_its_sizes():
    result = obop.solve(CLOSE, advice=True)
    assert result.order == obop.solve(CLOSE).order and not obop.solve(CLOSE).advice
    first, second = result.advice
    assert "All items share one tier" in first.text and "'a' over 'c' with 63.6 %" in first.text
    assert (first.flags, first.sizes) == (("--confidence", "0.9"), (4,)) and "cannot tell the items apart" in first.text
    assert second.flags == ("--majority", "0.6") and "2 tiers of 2, 2 items" in second.text
    assert tuple(map(len, obop.solve(CLOSE, majority=0.6).buckets)) == second.sizes
    assert obop.advise(CLOSE, result, time_limit=30) == result.advice
    assert obop.load_result(obop.to_dict(result)) == result


def test_no_advice_where_the_answer_is_clear_or_its_shape_was_asked_for():
    for instance, constraints in ((noisy_instance(10, noise=0.1), ()), (CLOSE, obop.Buckets(1))):
        assert obop.solve(instance, constraints, advice=True).advice == ()


def test_sparse_data_is_led_to_the_evidence():
    instance = sparse_instance(30, 150)
    best = obop.advise(instance, obop.solve(instance), time_limit=30)[0]
    never_met = np.triu(instance.wins + instance.wins.T == 0, 1).sum() / 435
    assert best.text.startswith(f"{100 * never_met:.0f} % of the 435 pairs never met")
    assert best.flags == ("--confidence", "0.9") and len(best.sizes) > 1
    assert tuple(map(len, obop.solve(instance, confidence=0.9).buckets)) == best.sizes


def test_a_bare_matrix_is_only_offered_a_majority():
    instance = obop.Instance.from_matrix(CLOSE.matrix)
    (advice,) = obop.advise(instance, obop.solve(instance), time_limit=30)
    assert advice.flags == ("--majority", "0.6") and advice.text.startswith("All items share one tier")


def test_lists_of_favourites_get_both_flags():
    random = np.random.default_rng(0)
    ballots = [[*map(str, random.choice(15, 3, replace=False)), "Star"] for _ in range(60)]
    instance, whole = obop.read(ballots), obop.read(ballots, unranked_last=True)
    best = obop.advise(instance, obop.solve(instance), time_limit=30)[0]
    assert best.flags == ("--confidence", "0.9", "--unranked-last")
    tiers = obop.solve(whole, confidence=0.9).buckets
    assert tiers[0] == ["Star"] and tuple(map(len, tiers)) == best.sizes
    later = obop.advise(instance, obop.solve(instance, confidence=0.9), time_limit=30)[0]
    assert later.flags == ("--unranked-last",) and "'Star' is on 100 % of the 60 ballots, yet in tier 2" in later.text


def test_an_item_that_nobody_ranked_is_named_and_can_go_last():
    ballots = {"rankings": [list("abc")] * 5, "items": list("abcz")}
    advice = obop.solve(obop.read(ballots), advice=True).advice
    assert "No vote compares 'z'" in advice[0].text and advice[1].flags == ("--unranked-last",)
    assert obop.solve(obop.read(ballots, **options_of(advice[1].flags))).buckets[-1] == ["z"]


def test_advice_without_time_offers_no_untried_flag():
    assert [one.flags for one in obop.advise(CLOSE, obop.solve(CLOSE), time_limit=0)] == [()]


@given(constrained(6))
def test_why_gives_each_relations_true_extra_cost(case):
    matrix, constraints = case
    values, size = oracle.distances(matrix), len(matrix)
    if not (optimum := oracle.optima(values, size, constraints))[1]:
        return
    explanation = obop.why(obop.Instance.from_matrix(matrix), 1, 2, constraints)
    demands = {"before": obop.Before(1, 2), "tied": obop.Tied(1, 2), "after": obop.Before(2, 1)}
    assert demands[explanation.relation].violation(explanation.result.order) is None
    assert explanation.head_to_head.share == pytest.approx(matrix[0, 1]) and len(explanation.alternatives) == 2
    for other in explanation.alternatives:
        extra = oracle.optima(values, size, [*constraints, demands[other.relation]])[0] - optimum[0]
        assert other.proven and other.extra_cost == (None if extra == np.inf else pytest.approx(extra, abs=1e-7))


def test_why_in_words():
    text = str(obop.why(obop.Instance.from_rankings([list("abcd")] * 3 + [["d", ["a", "c"], "b"]]), "a", "c"))
    assert "a is before c" in text and "3 for a, 0 for c, 1 tied" in text and "a after c costs" in text
    with pytest.raises(obop.InputError, match="two items"):
        obop.why(CLOSE, "a", 1)


def test_intervals_follow_the_voters_numbers():
    def intervals(voters):
        instance = obop.Instance.from_rankings([list("abc"), list("bac")], weights=[4 * voters, voters])
        return obop.solve(instance, stability=100).stability

    few, many = intervals(2), intervals(2000)
    assert (few.resamples, few.proven, few.items["a"], few.items["c"]) == (100, 100, (1, 1.5), (3, 3))
    assert 0.3 < few.ahead[0] < 0.9 and few.ahead[1] == 1
    assert (many.items["a"], many.ahead) == ((1, 1), (1, 1))
    assert (few.places["a"], many.places["a"]) == ((1, 2), (1, 1))


def test_a_tie_in_every_resample_does_not_pass_for_certainty():
    result = obop.solve(obop.Instance.from_rankings([["a", list("bcd")]] * 5), stability=10)
    assert (result.stability.items["c"], result.stability.places["c"]) == ((3, 3), (2, 4))
    assert "c [2–4]" in str(result) and b"c,2,3.0,3.0,2,4" in obop.render(result, "csv")


@pytest.mark.parametrize("goal", [{}, {"objective": "kemeny"}, {"smooth": 1}, {"confidence": 0.9}], ids=str)
def test_a_tier_whose_pairs_never_met_says_so(goal):
    instance = obop.Instance.from_rankings([["a", other] for other in "bcd"] * 20)
    result = obop.solve(instance, obop.Buckets(2), **goal)
    assert result.unmet_pairs == (0, 3) and "Most pairs within tier 2 never met (3 of 3)" in str(result)
    image = obop.plot_matrix(result, instance).axes[0].images[0]
    assert image.get_array().mask.sum() == 6 and tuple(image.cmap.get_bad()) != image.cmap(0.5)


@pytest.mark.parametrize("options", [{}, {"constraints": obop.Buckets(2)}, {"smooth": 2, "majority": 0.6}], ids=str)
def test_resampling_is_seeded_whatever_the_threads(options):
    instance = noisy_instance(9, voters=9, noise=0.3)
    one, two, other = (
        obop.solve(instance, stability=20, seed=seed, threads=threads, **options)
        for seed, threads in ((1, 1), (1, 2), (2, 2))
    )
    assert one.stability == two.stability != other.stability
    assert obop.load_result(obop.to_dict(one)) == one


def test_fractional_weights_stay_with_their_voters():
    instance = obop.Instance.from_rankings([list("ab")] * 30 + [list("ba")] * 30, weights=[0.9] * 30 + [0.01] * 30)
    assert obop.solve(instance, stability=30).stability.ahead == (1,)


def test_a_bare_matrix_cannot_be_resampled():
    for instance in (obop.Instance.from_matrix(CLOSE.matrix), obop.Instance.from_counts(CLOSE.wins)):
        with pytest.raises(obop.InputError, match="bare matrix"):
            obop.solve(instance, stability=5)


def test_ctrl_c_keeps_the_samples_so_far(monkeypatch):
    votes = stability.Resamples._votes

    def interrupting(samples, at):
        if samples.numbers[at] == 7:
            os.kill(os.getpid(), signal.SIGINT)
        return votes(samples, at)

    monkeypatch.setattr(stability.Resamples, "_votes", interrupting)
    monkeypatch.setattr("obop.hybrid.batch.chunks._ENTRIES", 1)
    result = obop.solve(noisy_instance(8), stability=500, threads=1)
    assert result.interrupted and result.status == "optimal" and result.stability.resamples in (7, 8)
    assert "of the 500 asked for" in str(result)


def test_tiers_lead_the_text_with_their_strongest_item_first():
    instance = obop.Instance.from_rankings([list("abc"), list("bac"), list("bac"), list("cba")], weights=[4, 3, 2, 1])
    result = obop.solve(instance)
    assert (result.buckets, result.tiers, result.leads) == ([["a", "b"], ["c"]], [["b", "a"], ["c"]], (0.9,))
    assert str(result).startswith("2 tiers") and str(result).index("90 %  b, a") < str(result).index("Objective")
