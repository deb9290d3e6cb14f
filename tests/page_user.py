"""What a person does on the page, in Chromium."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
expect.set_options(timeout=120_000)  # a kernel may have to be compiled

EXAMPLES = Path(__file__).parents[1] / "examples"
LUNCH = EXAMPLES / "lunch.txt"


def drop(page, name, text):
    carrying = (
        "([name, text]) => { const all = new DataTransfer(); all.items.add(new File([text], name)); return all; }"
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": page.evaluate_handle(carrying, [name, text])})


def offer(page, text):
    page.locator("#offers button", has_text=text).click()


def open_the_settings(page):
    for fold, line in {"#reading": "#reading-line", "#more": "#more-settings"}.items():
        if page.locator(fold).get_attribute("open") is None:
            page.locator(line).click()


def run_in_a_shell(line, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-c", line + " --json"]
    ended = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, check=True)
    return json.loads(ended.stdout)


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
    shown = list(map(set, tiers(page)))
    assert list(map(set, run_in_a_shell(copied(page, "command"), folder)["buckets"])) == shown
    monkeypatch.chdir(folder)
    exec(copied(page, "Python"), names := {})
    assert list(map(set, names["result"].buckets)) == shown
