import numpy as np
import pytest

import obop
from obop.formats.reading.context import Context
from obop.formats.reading.questions import UnclearError
from obop.formats.reading.votes import ballots


def count(rankings, weights=None, **options):
    """Each ranking is a string of one-letter names."""
    context = Context("votes", **options)
    numbered = [(line, [[name] for name in ranking]) for line, ranking in enumerate(rankings, 1)]
    return ballots.described(ballots.count_rankings(numbered, weights, context), "", "", context)


def kept(instance):
    votes = instance.votes
    return [
        ("".join(instance.names[item] for bucket in votes.ranking(index) for item in bucket), votes.weight(index))
        for index in range(len(votes))
    ]


@pytest.mark.parametrize("weights, voters", [(None, 2), ([9, 2, 9, 3, 9], 5)])
def test_blank_ballots_are_no_voters(weights, voters):
    instance = count(["", "ab", "", "b", ""], weights, unranked_last=True)
    assert (instance.voters, len(instance.votes), instance.ties.any()) == (voters, 2, False)


def test_a_ballot_emptied_by_most_rated_stays():
    assert kept(count(["ab", "c", "ba"], most_rated=2)) == [("ab", 1), ("", 1), ("ba", 1)]


def test_missing_marks_are_dropped_in_any_case():
    assert kept(count(["axb", "X", "ba"], missing=["x"])) == [("ab", 1), ("ba", 1)]


@pytest.mark.parametrize(
    "weights, touched", [(None, "2 ballots"), ([3, 1, 4], "7 ballots"), ([3, 0.5, 4], "2 ballots")]
)
def test_repeats_are_settled_and_counted(weights, touched):
    rankings = ["abaca", "cb", "bbc"]
    first, skip = (count(rankings, weights, repeats=rule) for rule in ("first", "skip"))
    assert [ranking for ranking, _ in kept(first)] == ["abc", "cb", "bc"]
    assert kept(skip) == [("cb", weights[1] if weights else 1)]
    assert touched in first.origin.notices[0] and touched in skip.origin.notices[0]


def test_the_best_place_is_kept_wherever_it_stands():
    entries = ballots.Entries(*np.array([[0, 0, 0], [0, 1, 0], [3, 2, 1], [1, 2, 3]]))
    assert kept(ballots.count_entries("ab", entries, None, Context(repeats="first"))) == [("ab", 1)]


def test_skipping_every_ballot_is_an_error():
    with pytest.raises(obop.InputError, match="leaves none"):
        count(["aa"], repeats="skip")


@pytest.mark.parametrize(
    "rankings, flags",
    [(["ab", "bab"], ['repeats="first"', 'repeats="skip"']), (["ab", "bA"], ['case="same"', 'case="distinct"'])],
)
def test_doubts_list_their_answers(rankings, flags):
    with pytest.raises(UnclearError) as caught:
        count(rankings)
    assert (caught.value.line, [str(reading) for reading in caught.value.readings]) == (2, flags)


def test_limits_come_before_repeats_and_after_most_rated(monkeypatch):
    monkeypatch.setattr(ballots, "_MOST_COMPARISONS", 20)
    with pytest.raises(obop.InputError, match="limit of 20 pairs"):
        count(["abca", "abcd"])
    assert count(["abcd", "abcd"], most_rated=3).size == 3


def test_the_roles_of_columns_are_kept():
    instance = ballots.described(count(["ab"]), "", "", Context(), [("Name", "item")])
    assert instance.origin.columns == (("Name", "item"),)
