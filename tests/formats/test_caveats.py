"""Plots and reports say what they leave out, and claim no more than the data shows."""

import html
import io
import re

import pytest
from PIL import Image

import obop


def tied(*tiers):
    """The result whose tiers are the given lists of names."""
    return obop.solve(obop.read(io.StringIO(" > ".join(" = ".join(tier) for tier in tiers) + "\n")))


def names(prefix, count):
    return [f"{prefix}{number:04}" for number in range(count)]


def plotted(result):
    return " ".join(text.get_text() for text in obop.plot_tiers(result).axes[0].texts)


def test_a_long_tier_is_plotted_whole_where_there_is_room():
    text = plotted(tied(["winner"], names("item", 351)))
    assert all(name in text for name in names("item", 351)) and "more" not in text


def test_a_crowded_plot_cuts_only_its_longest_tier_and_counts_the_rest():
    text = plotted(tied(names("long", 1100), names("short", 200)))
    (left_out,) = re.findall(r"and (\d+) more", text)
    assert text.count("long") + int(left_out) == 1100 and text.count("short") == 200


@pytest.mark.parametrize(("name", "has_footnote"), [("寿司", True), ("Ωmega", False)])
def test_a_picture_says_if_its_font_lacks_a_character(name, has_footnote):
    plain, other = (Image.open(io.BytesIO(obop.render(tied([one], ["b"]), "png"))) for one in ("a", name))
    assert (other.height > plain.height) == has_footnote
    assert b"font lacks" not in obop.render(tied([name], ["b"]), "svg")


def test_a_report_lists_its_own_tiers_once():
    instance = obop.Instance.from_rankings([["a", "b", "c"]] * 7 + [["b", "a", "c"]] * 3)
    report = obop.render(obop.solve(instance), "html", instance).decode()
    own = re.search(r'id="m(\d+)" checked', report)[1]
    sections = dict(re.findall(r'<section id="s(\d+)">(.*?)</section>', report))
    assert len(sections) > 1
    assert [at for at, section in sections.items() if 'class="tier"' not in section] == [own]


@pytest.mark.parametrize(
    ("instances", "gaps", "said"),
    [
        (1, {"a": 0, "b": 0.1}, "a. One instance cannot show"),
        (3, {"a": 0, "b": 0.1}, "a. No two algorithms differ significantly"),
        (12, {"a": 0, "b": 0.1}, "a. It differs significantly from each of the others."),
        (12, {"a": 0, "b": 0, "c": 0.1}, "a, b. a does not differ significantly from b."),
    ],
)
def test_a_comparison_says_whether_its_leader_is_significantly_ahead(instances, gaps, said):
    runs = [
        obop.Run(f"i{index}", name, 0, 1 + gap, 1, True, gap, gap == 0, 0.1, None if gap else 0.1)
        for index in range(instances)
        for name, gap in gaps.items()
    ]
    assert f"Best mean rank: {said}" in obop.render(obop.Study(tuple(runs)), "html").decode()


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (obop.Buckets(1), "exactly 1 tier"),
        (obop.Buckets(1, 3), "at most 3 tiers"),
        (obop.Buckets(2, 3), "2 to 3 tiers"),
        (obop.Sizes([1, 3]), "tiers of the sizes 1, 3"),
        (obop.EqualSizes(2), "tiers of size 2"),
        (obop.MaxSize(2), "tiers of size 2 or less"),
        (obop.Top(2), "a top 2, with all others tied last"),
        (obop.Strict(), "no ties"),
        (obop.Before("d", "a"), "'d' ahead of 'a'"),
        (obop.Tied("d", "a"), "'d' tied with 'a'"),
        (obop.Apart("d", "a"), "'d' not tied with 'a'"),
        (obop.Position("d", 1, 1), "'d' at position 1"),
        (obop.Position("d", high=2), "'d' at position 1 to 2"),
        (obop.Near("d | c | b | a", 2), "a distance of at most 2 from a given order"),
        (obop.Parity(obop.Group("g", ("a",)), 0.5), "group 'g' winning half of its pairs, give or take 0.5"),
    ],
    ids=str,
)
@pytest.mark.parametrize("confidence", [None, 0.9])
def test_text_report_and_plot_say_at_their_top_what_was_imposed(constraint, words, confidence):
    instance = obop.Instance.from_rankings([list("abcd")] * 9)
    result = obop.solve(instance, constraint, confidence=confidence)
    sentence = f"Imposed on this order: {words}."
    figure = obop.plot_tiers(result)
    assert str(result).splitlines()[1] == sentence
    assert (figure.get_suptitle() or figure.axes[0].get_title("left")).splitlines()[2] == sentence
    assert sentence in html.unescape(obop.render(result, "html").decode()).partition('class="tier"')[0]


def test_many_constraints_are_counted_and_their_names_stay_text():
    items = [f"$\\{number}$ <b>" for number in range(9)]
    result = obop.solve(obop.Instance.from_rankings([items]), [obop.Before(items[-1], item) for item in items[:-1]])
    assert result.sentences[1].endswith("; and 2 more.")
    assert obop.render(result, "png") and "$ <b>" not in obop.render(result, "html").decode()
