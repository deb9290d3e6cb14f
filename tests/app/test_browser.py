"""What a person does on the page, in Chromium."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from page_server import hard_table, serving

import obop

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=120_000)  # a kernel may have to be compiled

LUNCH = Path(__file__).parents[2] / "examples/lunch.txt"
UNCLEAR = "p,q,r,s\nAsh,Elm,3,1\nElm,Oak,2,0\nAsh,Oak,4,1\nOak,Elm,1,2\nOak,Ash,0,2\nElm,Ash,1,3\n"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver, serving() as server:
        yield driver.chromium.launch(executable_path=program), server.address


@pytest.fixture
def page(browser):
    chromium, address = browser
    context, faults = chromium.new_context(permissions=["clipboard-read", "clipboard-write"]), []
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request.url))
    page.goto(address)
    yield page
    context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    page.locator("#file").set_input_files(folder / name)


def tiers(page):
    expect(page.locator("#stability")).to_be_enabled()
    while (folds := page.locator("#tiers .link")).count():
        folds.first.click()
    return page.eval_on_selector_all(
        ".tier", "rows => rows.map(r => [...r.querySelectorAll('.chip')].map(c => c.value))"
    )


def downloaded(page, name):
    with page.expect_download(timeout=120_000) as download:
        press(page, name)
    return download.value.path()


def copied(page, what):
    press(page, f"Copy the {what}")
    expect(page.locator("#copied")).to_contain_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def assert_the_code_gives_the_same_order(page, folder, monkeypatch):
    shown, path = list(map(set, tiers(page))), f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-c", copied(page, "command") + " --json"]
    ended = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, check=True)
    assert list(map(set, json.loads(ended.stdout)["buckets"])) == shown
    monkeypatch.chdir(folder)
    exec(copied(page, "Python"), names := {})
    assert list(map(set, names["result"].buckets)) == shown


def test_from_a_dropped_ballot_file_to_the_downloads(page, tmp_path, monkeypatch):
    instance, status = obop.read(shutil.copy(LUNCH, tmp_path)), page.locator("#status")
    carrying = "text => { const all = new DataTransfer(); all.items.add(new File([text], 'lunch.txt')); return all; }"
    page.dispatch_event("#drop", "drop", {"dataTransfer": page.evaluate_handle(carrying, LUNCH.read_text())})
    assert tiers(page) == obop.solve(instance).tiers
    expect(status).to_contain_text("4 tiers, best first (proven optimal)")
    expect(page.locator("#votes li")).to_have_count(5)

    page.locator("#majority").focus()
    for _ in range(20):
        page.keyboard.press("ArrowLeft")
    assert tiers(page) == obop.solve(instance, majority=0.55).tiers
    page.locator("#most-tiers").fill("3")
    expect(status).to_contain_text("The constraints cost")
    press(page, "Salad"), press(page, "Pizza"), press(page, "Why?")
    expect(page.locator("#explanation")).to_contain_text("Salad is after Pizza")
    press(page, "Pin A ahead of B")
    page.locator("#high").fill("2"), page.locator("#first").fill("Curry"), press(page, "Pin A at position")
    wanted = [obop.Buckets(1, 3), obop.Before("Salad", "Pizza"), obop.Position("Curry", high=2)]
    result = obop.solve(instance, wanted, majority=0.55)
    assert tiers(page) == result.tiers
    expect(status).to_contain_text(result.sentences[-1])

    press(page, "How stable is it?")
    expect(page.locator("#tiers small")).to_have_count(instance.size)
    assert b"Curry" in downloaded(page, "Table").read_bytes()
    assert downloaded(page, "Plot").read_bytes().startswith(b"\x89PNG")
    assert "How sure is each position?" in downloaded(page, "Report").read_text()
    verdict = obop.verify(instance, downloaded(page, "Certificate"), constraints=wanted)
    assert verdict.optimal and float(verdict.objective) == pytest.approx(result.objective)
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)


def test_an_unclear_table_is_settled_by_an_offer_or_by_pointing(page, tmp_path, monkeypatch):
    choose(page, tmp_path, "trees.csv", UNCLEAR)
    expect(page.locator("#question")).to_be_visible()
    expect(page.locator("#work")).to_be_hidden()
    page.locator("#offers button").first.click()
    expect(page.locator("#items .chip")).not_to_have_count(0)

    choose(page, tmp_path, "trees.csv", UNCLEAR)
    expect(page.locator("#question")).to_be_visible()
    page.get_by_label("Role of p").select_option("First side")
    expect(page.locator("#reading-error")).to_contain_text("needs two different names")
    expect(page.locator("#role-0 option:checked")).to_have_text("First side")
    for column, role in {"q": "Second side", "s": "First side's score", "r": "Second side's score"}.items():
        page.get_by_label(f"Role of {column}").select_option(role)
    page.get_by_label("Good numbers are").select_option("high")
    expect(page.locator("#votes li").first).to_have_text("Elm > Ash")
    assert tiers(page) == [["Oak"], ["Elm"], ["Ash"]]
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
    page.locator("#offers button").first.click()
    assert len(tiers(page)) > 2


def test_names_stay_text(page, tmp_path, monkeypatch):
    names = ["<img src=x onerror=alert(1)>", "$(touch made) it's", "-x", "__proto__"]
    rows = [f"{name}\t{9 - at}\t{8 - at}" for at, name in enumerate(names)]
    (tmp_path / "pasted.txt").write_text(text := "\n".join(["item\t<b>score</b> 1\tscore 2", *rows]))
    press(page, "Paste a table"), page.locator("#pasted").fill(text), press(page, "Read it")
    expect(page.locator("#table th")).to_have_count(3)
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
    expect(page.locator("#status")).to_contain_text("The best order so far")
    expect(page.locator(".tier").first).to_be_visible()
    press(page, "Stop")
    expect(page.locator("#status")).to_contain_text("not proven optimal")
    assert sum(map(len, tiers(page))) == 120
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert_the_code_gives_the_same_order(page, tmp_path, monkeypatch)
    press(page, "How stable is it?")
    expect(page.locator("#take-error")).not_to_be_empty()
    expect(page.locator("#status")).to_contain_text("not proven optimal")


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


def test_a_setting_gets_a_field_that_fits_it(page):
    page.locator("#file").set_input_files(LUNCH)
    tiers(page)
    page.locator("#more-settings").click()
    page.locator("#setting-name").select_option("most_rated")
    page.locator("#setting-value").press_sequentially("many"), press(page, "Add")
    expect(page.locator("#settings .chip")).to_have_count(0)
    page.locator("#setting-value").fill("5"), press(page, "Add")
    expect(page.locator("#items .chip")).to_have_count(5)
    page.locator("#setting-name").select_option("unranked_last")
    expect(page.locator("#setting-value")).to_be_hidden()
    press(page, "Add")
    page.get_by_label("Remove: unranked last").press("Enter")
    expect(page.locator("#settings .chip")).to_have_count(1)
    expect(page.locator("#more-settings")).to_be_focused()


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
