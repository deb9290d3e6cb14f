"""The answer comes first, for the question that says more, and in the person's words."""

import re

import numpy as np
import pytest
from page_server import hard_table
from page_user import LUNCH, assert_the_code_gives_the_same_order, choose, drop, expect, press, tiers

import obop

JARGON = re.compile(r"--[a-z]|\b(bounds?|dual|MIP|heuristic|stage|gap|objective)\b", re.IGNORECASE)


def sparse_matches(teams=80, matches=1200):
    """Most pairs never meet, so the majorities give one tier."""
    random = np.random.default_rng(0)
    pairs = [random.choice(teams, 2, replace=False) for _ in range(matches)]
    in_order = [pair if random.logistic() < (pair[1] - pair[0]) / 12 else pair[::-1] for pair in pairs]
    return "winner,loser\n" + "\n".join(f"team {winner},team {loser}" for winner, loser in in_order)


def lists_of_favourites():
    """Nearly everybody lists Tea, but always second."""
    others = ["Milk", "Juice", "Cola", "Water", "Cocoa", "Cider"]
    return "\n".join(f"{others[at % 6]} > Tea" for at in range(60))


def tiers_on_the_screen(page):
    return page.eval_on_selector_all(
        ".tier", "all => all.filter(t => t.getBoundingClientRect().bottom < innerHeight).length"
    )


def test_the_reading_folds_and_the_controls_stay_in_view(page, tmp_path):
    choose(page, tmp_path, "league.csv", sparse_matches())
    expect(page.locator("#stability")).to_be_enabled()
    expect(page.locator("#table")).to_be_hidden()
    assert page.locator("#reading").bounding_box()["height"] < 40 and tiers_on_the_screen(page) >= 3
    tiers(page)
    page.locator("#tiers .chip").last.scroll_into_view_if_needed()
    assert page.evaluate("scrollY") > 768
    for control in ("#confidence", "#majority", "#most-tiers", "#why", "#certificate"):
        expect(page.locator(control)).to_be_in_viewport()
    page.locator("#reading-line").click()
    expect(page.locator("#table")).to_be_visible()
    press(page, "Show the tiers")
    expect(page.locator("#table")).to_be_hidden()


def test_real_matches_give_several_tiers_on_the_first_screen(page, data):
    drop(page, "internationals.csv", (data / "matches/internationals.csv").read_text())
    expect(page.locator("#status")).to_contain_text("tiers, best first (proven optimal)")
    expect(page.locator("#advice")).not_to_be_empty()
    assert tiers_on_the_screen(page) >= 3


def test_it_opens_on_the_question_that_separates_more_and_shows_both(page, tmp_path, monkeypatch):
    choose(page, tmp_path, "league.csv", sparse_matches())
    instance = obop.read(tmp_path / "league.csv")
    result = obop.solve(instance, confidence=0.9)
    assert tiers(page) == result.tiers
    expect(page.get_by_label("What the evidence supports")).to_be_checked()
    expect(page.locator("#confidence-tiers")).to_have_text(f"{len(result.tiers)} tiers")
    expect(page.locator("#majority-tiers")).to_have_text("1 tier")
    expect(page.locator("#status")).to_contain_text(re.compile("of the 3,160 pairs.*expected to be the wrong way"))
    leader = result.tiers[0][0]
    figures = [result.item_figures[heading][leader] for heading in ("Score", "95 % interval", "Comparisons")]
    expect(page.locator(".tier tr").first.locator(".number")).to_have_text(figures)

    page.locator("#confidence").fill("70")
    assert tiers(page) == obop.solve(instance, confidence=0.7).tiers
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)
    page.locator("#most-tiers").fill("2")
    page.get_by_label("What these voters said").check()
    assert len(tiers(page)) == 1
    expect(page.locator("#confidence-tiers")).to_have_text("2 tiers")
    expect(page.locator("#verdict")).not_to_have_class(re.compile("good"))

    page.locator("#file").set_input_files(LUNCH)
    expect(page.get_by_label("What these voters said")).to_be_checked()
    expect(page.locator("#confidence-shown")).to_have_text("90 %")


@pytest.mark.parametrize(
    ("text", "asked", "barred", "reason"),
    [
        ("model,estimate,standard error\na,9,1\nb,5,1\nc,1,1\n", "confidence", "majority", "no votes"),
        (hard_table(6), "majority", "confidence", "without their counts"),
    ],
    ids=["estimates", "shares"],
)
def test_a_question_that_the_data_does_not_allow_says_why(page, tmp_path, text, asked, barred, reason):
    choose(page, tmp_path, "data.csv", text)
    page.locator("#offers button:visible, .tier").first.wait_for()
    while page.locator("#question").is_visible() and (offers := page.locator("#offers button:visible")).count():
        offers.first.click()
        page.locator("#offers button:visible, .tier").first.wait_for()
    assert len(tiers(page)) > 1
    expect(page.locator(f"#ask-{asked}")).to_be_checked()
    expect(page.locator(f"#ask-{barred}")).to_be_disabled()
    expect(page.locator(f"#{barred}-tiers")).to_contain_text(reason)


def test_advice_is_a_button_that_does_what_it_says(page, tmp_path, monkeypatch):
    choose(page, tmp_path, "drinks.txt", lists_of_favourites())
    button = page.locator("#advice button", has_text="Count unlisted items as last").first
    promised = int(re.search(r"(\d+) tiers$", button.text_content())[1])
    expect(page.locator("#advice")).to_contain_text("71 % of the 21 pairs never met")
    assert not JARGON.search(page.locator("body").inner_text())
    button.click()
    expect(page.locator("#summary")).to_contain_text("unranked items last")
    assert len(tiers(page)) == promised and tiers(page)[0] == ["Tea"]
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)


def test_only_the_figures_name_a_stage_or_a_bound(page):
    page.locator("#file").set_input_files(LUNCH)
    tiers(page)
    expect(page.locator(".lead").first).to_contain_text(re.compile(r"wins \d+ % of \d+ comparisons"))
    press(page, "Salad"), press(page, "Pizza"), press(page, "Pin A ahead of B")
    expect(page.locator("#status")).to_contain_text(re.compile(r"fit the data \d+ % worse than without them"))
    press(page, "Why?")
    expect(page.locator("#explanation")).to_contain_text("the constraints rule it out")
    assert not JARGON.search(page.locator("body").inner_text())
    page.locator("#proof summary").click()
    expect(page.locator("#proof")).to_contain_text(re.compile("Proven by.*Lower bound"))
    page.locator("#proof summary").click()
    page.locator("#most-tiers").fill("1")
    expect(page.locator("#status, #tiers-error").filter(has_text="ahead of")).to_contain_text("cannot be")
    assert not JARGON.search(page.locator("body").inner_text())
