"""A page in Chromium, on a server of its own."""

import shutil

import pytest
from page_server import serving


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver, serving() as server:
        yield driver.chromium.launch(executable_path=program), server.address


@pytest.fixture
def page(browser):
    chromium, address = browser
    context, faults = (
        chromium.new_context(
            viewport={"width": 1366, "height": 768}, permissions=["clipboard-read", "clipboard-write"]
        ),
        [],
    )
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request.url))
    page.goto(address)
    yield page
    context.close()
    assert faults == []
