"""From a file to the downloads, and what can go wrong on the way."""

import json
import shutil
import signal

import pytest
from page_server import hard_table, serving
from page_user import (
    LUNCH,
    assert_the_code_gives_the_same_order,
    choose,
    downloaded,
    drop,
    expect,
    offer,
    open_the_settings,
    press,
    run_in_a_shell,
    tiers,
)

import obop


def test_from_a_dropped_ballot_file_to_the_downloads(page, tmp_path, monkeypatch):
    instance, status = obop.read(shutil.copy(LUNCH, tmp_path)), page.locator("#status")
    drop(page, "lunch.txt", LUNCH.read_text())
    assert tiers(page) == obop.solve(instance).tiers
    expect(status).to_contain_text("4 tiers, best first (proven optimal)")
    expect(page.locator("#votes li")).to_have_count(5)

    page.locator("#majority").focus()
    for _ in range(20):
        page.keyboard.press("ArrowLeft")
    assert tiers(page) == obop.solve(instance, majority=0.55).tiers
    page.locator("#most-tiers").fill("3")
    expect(status).to_contain_text("With your pins and limit, the tiers fit the data")
    press(page, "Salad"), press(page, "Pizza"), press(page, "Why?")
    expect(page.locator("#explanation")).to_contain_text("Salad is after Pizza")
    press(page, "Pin A ahead of B")
    page.locator("#high").fill("2"), page.locator("#first").fill("Curry"), press(page, "Pin A at position")
    wanted = [obop.Buckets(1, 3), obop.Before("Salad", "Pizza"), obop.Position("Curry", high=2)]
    result = obop.solve(instance, wanted, majority=0.55)
    assert tiers(page) == result.tiers
    expect(status).to_contain_text(result.headline[1])

    press(page, "How stable is it?")
    expect(page.locator("#tiers small")).to_have_count(instance.size)
    table = downloaded(page, "Table").read_text()
    assert "lunch.txt: what these voters said, from a majority of 55 %" in table and "'Salad' ahead of 'Pizza'" in table
    assert downloaded(page, "Plot").read_bytes().startswith(b"\x89PNG")
    assert "How sure is each position?" in downloaded(page, "Report").read_text()
    certificate = shutil.copy(downloaded(page, "Certificate"), tmp_path / "certificate.json")
    assert run_in_a_shell(page.locator("#verification").text_content(), tmp_path)["status"] == "optimal"
    verdict = obop.verify(instance, certificate, constraints=wanted)
    assert verdict.optimal and float(verdict.objective) == pytest.approx(result.objective)
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)


def test_bad_input_is_explained_beside_its_cause(page, tmp_path):
    press(page, "matches")
    before = tiers(page)
    page.locator("#first").fill("Nobody"), page.locator("#second").fill("Rooks"), press(page, "Tie them")
    expect(page.locator("#pair-error")).to_contain_text("'Nobody'")
    expect(page.locator("#first")).to_have_value("Nobody")
    assert tiers(page) == before
    page.locator("#most-tiers").fill("0")
    expect(page.locator("#tiers-error")).to_contain_text("1 or more")
    page.locator("#most-tiers").fill("2")
    choose(page, tmp_path, "scan.pdf", b"%PDF-1.7\n\x00\x01")
    expect(page.locator("#reading-error")).to_contain_text("scan.pdf: this is a PDF")
    expect(page.locator("#work")).to_be_hidden()
    press(page, "a table of scores")
    offer(page, "Brie"), offer(page, "Yes")
    assert len(tiers(page)) > 2


def test_names_stay_text(page, tmp_path, monkeypatch):
    names = ["<img src=x onerror=alert(1)>", "$(touch made) it's", "-x", "__proto__"]
    rows = [f"{name}\t{9 - at}\t{8 - at}" for at, name in enumerate(names)]
    (tmp_path / "pasted.txt").write_text(text := "\n".join(["item\t<b>score</b> 1\tscore 2", *rows]))
    press(page, "Paste a table"), page.locator("#pasted").fill(text), press(page, "Read it")
    expect(page.locator("#table th")).to_have_count(3)
    open_the_settings(page)
    page.get_by_label("Good numbers are").select_option("high")
    page.get_by_label("Items are in").select_option("rows")
    assert tiers(page) == [[name] for name in names]
    press(page, names[2]), press(page, names[1]), press(page, "Pin A ahead of B")
    assert tiers(page)[1] == ["-x"]
    press(page, names[0]), press(page, names[3]), press(page, "Why?")
    expect(page.locator("#explanation")).to_contain_text(f"{names[0]} is before __proto__")
    assert page.locator("main img, #table b").count() == 0
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)
    assert not (tmp_path / "made").exists()


def test_stop_keeps_the_best_so_far(page, tmp_path, monkeypatch):
    page.set_viewport_size({"width": 360, "height": 700})
    choose(page, tmp_path, "hard.csv", hard_table())
    expect(page.locator("#status")).to_contain_text("No other tiers can fit the data more than")
    expect(page.locator(".tier").first).to_be_visible()
    press(page, "Stop")
    expect(page.locator("#status")).to_contain_text("not proven optimal")
    assert sum(map(len, tiers(page))) == 120
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)
    press(page, "How stable is it?")
    expect(page.locator("#take-error")).not_to_be_empty()
    expect(page.locator("#status")).to_contain_text("not proven optimal")


def test_continue_goes_on_from_the_tiers_that_stop_kept(page, tmp_path):
    def objective():
        return float(page.locator("#figures td").first.text_content().split()[0])

    choose(page, tmp_path, "hard.csv", hard_table())
    expect(page.locator("#status")).to_contain_text("No other tiers can fit")
    page.locator("#stop").press("Enter")
    expect(page.locator("#continue")).to_be_focused()
    before = objective()
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_contain_text("Searching")
    expect(page.locator("#status")).to_contain_text("No other tiers can fit")
    page.keyboard.press("Enter")
    expect(page.locator("#continue")).to_be_visible()
    assert objective() <= before and "checkpoint" in page.locator("#figures tr", has_text="Time").text_content()


def test_one_number_pins_that_position_and_a_removed_pin_passes_the_focus_on(page):
    page.locator("#file").set_input_files(LUNCH)
    tiers(page)
    press(page, "Canteen"), page.locator("#low").fill("1"), press(page, "Pin A at position")
    assert tiers(page)[0] == ["Canteen"]
    page.locator("#first").fill("Ramen"), page.locator("#second").fill("Salad"), press(page, "Tie them")
    tiers(page)
    page.get_by_label("Remove: Canteen at 1", exact=True).press("Enter")
    expect(page.get_by_label("Remove: Ramen tied with Salad")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#first")).to_be_focused()
    assert tiers(page) == obop.solve(obop.read(LUNCH)).tiers


def test_a_new_file_starts_without_the_picks_and_limits_of_the_last(page):
    press(page, "matches")
    press(page, tiers(page)[0][0]), page.locator("#low").fill("2"), page.locator("#most-tiers").fill("1")
    assert len(tiers(page)) == 1
    page.locator("#file").set_input_files(LUNCH)
    expect(page.locator("#items")).to_contain_text("Ramen")
    assert tiers(page) == obop.solve(obop.read(LUNCH)).tiers
    press(page, "Ramen")
    for field, value in {"#first": "Ramen", "#second": "", "#low": "", "#most-tiers": ""}.items():
        expect(page.locator(field)).to_have_value(value)


@pytest.mark.parametrize(("ending", "said"), [(signal.SIGINT, "has been stopped"), (signal.SIGKILL, "is lost")])
def test_the_tiers_so_far_stay_when_the_server_ends(browser, tmp_path, ending, said):
    chromium, _ = browser
    with serving() as server, chromium.new_page() as page:
        page.goto(server.address)
        choose(page, tmp_path, "hard.csv", hard_table())
        expect(page.locator(".tier").first).to_be_visible()
        server.process.send_signal(ending)
        expect(page.locator("#status")).to_contain_text(said)
        expect(page.locator("#status")).to_contain_text("not proven optimal")
        expect(page.locator("#stop")).to_be_hidden()
        expect(page.locator(".tier").first).to_be_visible()


def test_without_a_solved_resample_no_ranges_are_promised(page):
    def without_resamples(route):
        lines = [json.loads(line) for line in route.fetch().text().splitlines()]
        answer = next(line["answer"] for line in lines if "answer" in line)
        answer["stability"] = {"text": none_solved.in_words, "items": none_solved.shown}
        route.fulfill(body=json.dumps({"answer": answer}) + "\n")

    none_solved = obop.Stability(0, 100, 0, {}, ())
    page.route("**/extend", without_resamples)  # a real stop may come too late
    press(page, "matches"), tiers(page), press(page, "How stable is it?")
    expect(page.locator("#stability-note")).to_have_text("None of the 100 resamples was solved in time.")


def test_a_table_can_be_pasted_anywhere_but_into_a_field(page):
    page.locator("h1").click()
    page.evaluate("navigator.clipboard.writeText('tea > milk > juice')")
    page.keyboard.press("ControlOrMeta+V")
    assert tiers(page) == [["tea"], ["milk"], ["juice"]]
    page.evaluate("navigator.clipboard.writeText('milk')")
    page.locator("#first").press("ControlOrMeta+V")
    expect(page.locator("#first")).to_have_value("milk")
    page.locator("#second").fill("tea"), press(page, "Pin A ahead of B")
    expect(page.locator("#status")).to_contain_text("Imposed on this order: 'milk' ahead of 'tea'.")


def test_the_browser_asks_before_a_reload_discards_data(browser):
    chromium, address = browser
    with chromium.new_page() as page:
        page.goto(address)
        press(page, "matches")
        before = tiers(page)
        with page.expect_event("dialog") as asked:
            page.evaluate("setTimeout(() => location.reload())")
        assert asked.value.type == "beforeunload"
        asked.value.dismiss()
        page.locator("#most-tiers").fill("99")
        assert tiers(page) == before
