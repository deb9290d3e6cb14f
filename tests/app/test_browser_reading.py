"""How a person settles the reading of a table."""

from page_user import (
    LUNCH,
    assert_the_code_gives_the_same_order,
    choose,
    expect,
    offer,
    open_the_settings,
    press,
    tiers,
)

MATCHES = "p,q,r,s\nAsh,Elm,3,1\nElm,Oak,2,0\nAsh,Oak,4,1\nOak,Elm,1,2\nOak,Ash,0,2\nElm,Ash,1,3\n"
LONG_NAME = "A tree whose name is a good deal longer than a column"
SCORES = f"tree,Ann,Bob,Cy\n{LONG_NAME},9.5,8,9\nElm,6,7.5,5\nOak,2,3,4.5\nYew,1,1.5,2\n"


def labels(page):
    return [text.strip() for text in page.locator("#settings label").all_text_contents()]


def test_an_unclear_table_is_two_plain_questions(page, tmp_path, monkeypatch):
    question = page.locator("#question-text")
    choose(page, tmp_path, "trees.csv", SCORES)
    expect(question).to_have_text("What is being ranked?")
    expect(page.locator("#offers button")).to_contain_text(["Ann, Bob, Cy", f"{LONG_NAME}, Elm, Oak, Yew"])
    expect(page.locator("#work")).to_be_hidden()
    offer(page, "Ann"), press(page, "Back"), offer(page, "Elm")
    expect(question).to_have_text("Is higher better?")
    expect(question).to_be_focused()
    offer(page, "At the top: Yew")
    assert tiers(page) == [["Yew"], ["Oak"], ["Elm"], [LONG_NAME]]
    expect(page.locator("#table")).to_be_hidden()
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)


def test_a_doubt_about_something_else_than_the_items_says_so(page, tmp_path):
    choose(page, tmp_path, "ballots.txt", "Ash > Elm > Ash\nAsh > Elm\nAsh > Elm\n")
    expect(page.locator("#question-text")).to_have_text("How is it meant?")
    expect(page.locator("#doubt")).to_contain_text("Line 1: the item 'Ash' is repeated")
    offer(page, "Repeated items: skip")
    assert tiers(page) == [["Ash"], ["Elm"]]


def test_a_half_finished_choice_of_roles_is_no_error(page, tmp_path, monkeypatch):
    choose(page, tmp_path, "trees.csv", MATCHES)
    expect(page.locator("#question")).to_be_visible()
    page.get_by_label("Role of p").select_option("First side")
    expect(page.locator("#question-text")).to_have_text("Now choose the column for “Second side”.")
    expect(page.locator("#role-0 option:checked")).to_have_text("First side")
    for column, role in {"q": "Second side", "s": "First side's score", "r": "Second side's score"}.items():
        page.get_by_label(f"Role of {column}").select_option(role)
        expect(page.locator("#summary")).not_to_contain_text("Reading")
        expect(page.locator("#reading-error")).to_be_hidden()
    open_the_settings(page)
    page.get_by_label("Good numbers are").select_option("high")
    expect(page.locator("#votes li").first).to_have_text("Elm > Ash")
    assert tiers(page) == [["Oak"], ["Elm"], ["Ash"]]
    expect(page.locator("#table")).to_be_visible()
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)


def test_the_settings_are_those_that_apply(page):
    press(page, "matches"), tiers(page), open_the_settings(page)
    assert "Word for a draw" in labels(page)
    assert not {"Sheet", "Items are in", "Count unlisted items as last", "Scale of words"} & set(labels(page))
    page.locator("#file").set_input_files(LUNCH)
    expect(page.locator("#items")).to_contain_text("Ramen")
    assert "Count unlisted items as last" in labels(page)
    assert not {"Word for a draw", "Good numbers are", "Decimal sign"} & set(labels(page))


def test_a_setting_gets_a_control_that_fits_it(page):
    items = page.locator("#items .chip")
    page.locator("#file").set_input_files(LUNCH)
    count = sum(map(len, tiers(page)))
    open_the_settings(page)
    most = page.get_by_label("Most items", exact=True)
    most.press_sequentially("many")
    expect(most).to_have_value("")
    most.fill("5"), most.press("Enter")
    expect(items).to_have_count(5)
    expect(most).to_be_focused()
    most.fill(""), most.press("Enter")
    expect(items).to_have_count(count)

    page.get_by_label("Leave out", exact=True).fill("Ramen"), press(page, "Add: Leave out")
    expect(items).to_have_count(count - 1)
    page.get_by_label("Remove: Ramen").press("Enter")
    expect(items).to_have_count(count)
    expect(page.get_by_label("Leave out", exact=True)).to_be_focused()

    page.get_by_label("Count unlisted items as last").check()
    expect(page.locator("#summary")).to_contain_text("unranked items last")
    page.get_by_label("Count unlisted items as last").uncheck()
    expect(page.locator("#summary")).to_contain_text("typed rankings")
    expect(page.locator("#summary")).not_to_contain_text("unranked items last")


def test_the_general_options_are_offered_where_they_apply(page, tmp_path, monkeypatch):
    table = "Saved games\nAsh~Elm\nhome~away~result\nAsh~Elm~up\nElm~Oak~far up\nOak~Ash~far down\n"
    choose(page, tmp_path, "games.txt", table)
    expect(page.locator("#reading")).to_have_attribute("open", "")
    open_the_settings(page)
    page.get_by_label("Header is line", exact=True).fill("3"), press(page, "Set: Header is line")
    expect(page.locator("#summary")).not_to_contain_text("Reading")
    page.get_by_label("Cells are parted by", exact=True).fill("~"), press(page, "Set: Cells are parted by")
    expect(page.get_by_label("Role of result")).to_be_visible()
    for count, (first, second) in enumerate([("up", "down"), ("far up", "far down"), ("yes", "no")], 1):
        page.get_by_label("Words for a win", exact=True).fill(first)
        page.get_by_label("Words for a win: the second").fill(second)
        press(page, "Add: Words for a win")
        expect(page.locator("#settings .chip")).to_have_count(count)
    page.get_by_label("Remove: yes or no").press("Enter")
    expect(page.locator("#settings .chip")).to_have_count(2)
    expect(page.locator("#votes li")).to_have_text(["Ash > Elm", "Elm > Oak", "Ash > Oak"])
    assert "Joined column" in labels(page) and "A run succeeded if" not in labels(page)
    tiers(page)
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)


def test_a_failed_run_is_a_question_on_the_page(page, tmp_path):
    choose(page, tmp_path, "runs.csv", "task,solver,error,solved\np,Ash,0,no\np,Elm,2,yes\nq,Ash,0,no\nq,Elm,3,yes\n")
    offer(page, "A run succeeded if")
    expect(page.locator("#summary")).to_contain_text("2 failed runs last")
    open_the_settings(page)
    assert {"A run succeeded if", "Low is good"} <= set(labels(page))
