"""How soon the page answers, as Chromium sees it."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import ROOT, options, table, write_page
from playwright.sync_api import Page, sync_playwright

sys.path.append(str(ROOT / "tests"))
from page_server import serving

VOTERS = 20
STEPS = {"majority": [*range(74, 49, -1), *range(51, 96)], "confidence": [*range(89, 49, -1), *range(51, 100)]}
PATIENCE = 120_000  # milliseconds
MOVE = """([name, value]) => new Promise(done => {
    const slider = document.getElementById(name), start = performance.now(), seen = {};
    const watcher = new MutationObserver(() => {
        const kind = document.getElementById("stop").hidden ? "proof" : "tiers";
        requestAnimationFrame(() => {
            seen[kind] ??= performance.now() - start;
            if (kind === "proof") { watcher.disconnect(); done([seen.tiers ?? seen.proof, seen.proof]); }
        });
    });
    watcher.observe(document.getElementById("tiers"), { childList: true });
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
})"""


def rankings(size: int) -> str:
    scores = np.arange(size) + np.random.default_rng(0).normal(0, 0.2 * size, (VOTERS, size))
    return "\n".join(" > ".join(f"item {item}" for item in ranking) for ranking in scores.argsort().tolist())


def ratings(rows: int) -> str:
    random = np.random.default_rng(0)
    item = np.tile(np.arange(50), rows // 50)
    stars = (5 - item / 12 + random.normal(0, 1, rows)).round().clip(1, 5).astype(int)
    return "user,item,rating\n" + "\n".join(f"u{row // 50},film {item[row]},{stars[row]}" for row in range(rows))


def first_tiers(page: Page, address: str, name: str, text: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_text(text)
        page.goto(address)
        started = time.perf_counter()
        page.locator("#file").set_input_files(path)
        page.locator(".tier").first.wait_for(timeout=PATIENCE)
        return time.perf_counter() - started


def main() -> None:
    given = options(__doc__, data=False)
    with sync_playwright() as driver, serving() as server:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        first_tiers(page, server.address, "small.txt", rankings(50))
        page.locator("#stability:enabled").wait_for(timeout=PATIENCE)
        moves = {
            name: np.array([page.evaluate(MOVE, [name, percent]) for percent in steps]) for name, steps in STEPS.items()
        }
        loads = {
            "2,000 items": first_tiers(page, server.address, "large.txt", rankings(2000)),
            "a million ratings of 50 items": first_tiers(page, server.address, "long.csv", ratings(10**6)),
        }
    times = [
        (name, what, each)
        for name, both in moves.items()
        for what, each in zip(("new tiers", "proven tiers"), both.T, strict=True)
    ]
    write_page(
        given.out,
        "The page",
        "",
        f"Headless Chromium on the server's machine, with kernels cached. Rankings are {VOTERS} by position plus "
        f"Gaussian noise of 0.2n. At 50 items each slider moves step by step over its whole range, and "
        "each move is timed to the frame that shows its tiers.",
        table(
            ("Slider", "From a move to", "Median (ms)", "Slowest (ms)"),
            [(name, what, f"{np.median(each):.0f}", f"{each.max():.0f}") for name, what, each in times],
        ),
        table(
            ("From choosing a file to its first tiers", "Seconds"), [(what, f"{s:.1f}") for what, s in loads.items()]
        ),
    )


if __name__ == "__main__":
    main()
